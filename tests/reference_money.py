"""The reference model's money over a project's life: every payment, in the year at whose end it falls."""

# IRS Publication 946, table A-1, in percent.
MACRS = {
    "macrs5": (20, 32, 19.2, 11.52, 11.52, 5.76),
    "macrs7": (14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46),
    "macrs15": (5, 9.5, 8.55, 7.7, 6.93, 6.23, 5.9, 5.9, 5.91, 5.9, 5.91, 5.9, 5.91, 5.9, 5.91, 2.95),
}


class Money:
    """A flow is a year, from 0, and what is paid at its end, after tax. What is received is negative."""

    def __init__(self, settings, last_year):
        self.last_year = last_year
        self.rate, self.tax = settings.get("discount_rate", 0), settings.get("tax_rate", 0)
        self.inflation, self.resold = settings.get("inflation", 0), settings.get("residual_value") != "none"

    def annuities(self, years):
        return sum((1 + self.rate) ** -year for year in range(1, years + 1))

    def inflated(self, amount, year):
        return amount * (1 + self.inflation) ** (year - 1)

    def level(self, flows):
        present = sum(amount * (1 + self.rate) ** -year for year, amount in flows)
        return present / ((1 - self.tax) * self.annuities(self.last_year))

    def running(self, amount, year):
        return year, (1 - self.tax) * self.inflated(amount, year)

    def owning(self, rows, price, lifetime, built):
        """The flows for one unit of the field ``price``, from the year ``built``. ``rows``: the asset's, by year."""
        if lifetime is None:
            for year in range(built, self.last_year + 1):
                yield self.running(rows[year].get(price, 0) * (1 + rows[year].get("upkeep_rate", 0)), year)
            return
        for bought in range(built, self.last_year + 1, lifetime):
            row = rows[bought]
            grant, credit = (row.get(name, 0) if bought == built else 0 for name in ("grant", "tax_credit"))
            paid = self.inflated(row.get(price, 0), bought) * (1 - grant)
            yield bought - 1, paid
            yield bought, -credit * paid
            for age, share in enumerate(_shares(row.get("depreciation", lifetime))):
                yield min(bought + age, self.last_year), -self.tax * paid * (1 - credit / 2) * share
            for year in range(bought, min(bought + lifetime, self.last_year + 1)):
                yield self.running(rows[year].get("upkeep_rate", 0) * row.get(price, 0), year)
            left = bought + lifetime - 1 - self.last_year
            if left > 0 and self.resold:
                unused = self.annuities(left) / self.annuities(lifetime)
                yield self.last_year, -(1 - self.tax) * paid * (1 - credit) * unused


def _shares(depreciation):
    if depreciation in MACRS:
        return [percent / 100 for percent in MACRS[depreciation]]
    return [1 / depreciation] * depreciation
