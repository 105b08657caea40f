"""The money of a project's life, worked out once: the objective and the lender's table both come from here.

Money is paid at the end of a year, and a purchase for year y at the end of year y − 1. Arrays by year start at year 0.
"""

from dataclasses import dataclass

import numpy as np

from essdesign.case.annuity import annuity
from essdesign.case.types import Case, Floats, Ints, Life

# Per cent a year, with the half-year convention: IRS Publication 946, table A-1.
MACRS = {
    "macrs5": (20.0, 32.0, 19.2, 11.52, 11.52, 5.76),
    "macrs7": (14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46),
    "macrs15": (5.0, 9.5, 8.55, 7.7, 6.93, 6.23, 5.9, 5.9, 5.91, 5.9, 5.91, 5.9, 5.91, 5.9, 5.91, 2.95),
}


@dataclass(frozen=True, eq=False)
class CashFlows:
    """By (asset, year), in each year's own money. None is below 0, and none has its tax taken off."""

    purchases: Floats  # the first and its renewals, before any grant
    grants: Floats
    tax_credits: Floats
    depreciation: Floats  # no cash: it is set against tax
    upkeep: Floats
    rent: Floats  # a price with no lifetime, which is paid each year
    residual_value: Floats

    def after_tax(self, tax_rate: float) -> Floats:
        """What comes in, less what goes out."""
        taxed = self.residual_value - self.upkeep - self.rent
        return self.grants + self.tax_credits - self.purchases + taxed - tax_rate * (taxed - self.depreciation)


def life_of(case: Case) -> Life:
    assert case.life is not None
    return case.life


def cash_flows(case: Case, assets: Ints, built: int, price: Floats) -> CashFlows:
    """Of a build of each of these assets at the start of the year ``built``.

    ``price`` is by (year from 1, asset): what that same build would cost then, before inflation.
    """
    life, rate = life_of(case), case.discount_rate
    terms, end, inflation = life.terms, life.length, inflation_by_year(case)
    purchases, grants, credits, depreciation, upkeep, rent, residual = np.zeros((7, len(assets), end + 1))
    lifetimes, methods = np.nan_to_num(terms.lifetime_years[assets]).astype(int), terms.depreciation[assets]
    last_paid = np.pad(price.T, ((0, 0), (1, 0)))  # a rent is the year's own price
    rent[lifetimes == 0, built:] = (last_paid * inflation)[lifetimes == 0, built:]
    for lifetime, method in {pair for pair in zip(lifetimes.tolist(), methods.tolist(), strict=True) if pair[0]}:
        at = np.flatnonzero((lifetimes == lifetime) & (methods == method))
        for year in range(built, end + 1, lifetime):
            grant, credit = (share[year - 1, assets[at]] * (year == built) for share in (terms.grant, terms.tax_credit))
            bought = price[year - 1, at] * inflation[year]
            paid = bought * (1 - grant)
            purchases[at, year - 1], grants[at, year - 1], credits[at, year] = bought, bought * grant, paid * credit
            depreciation[at, year:] += np.outer(paid * (1 - credit / 2), _written_off(method, lifetime, end - year + 1))
            last_paid[at, year:] = price[year - 1, at, None]
            if (left := year + lifetime - 1 - end) > 0 and case.residual_value != "none":
                residual[at, end] = paid * (1 - credit) * annuity(rate, lifetime) / annuity(rate, left)
    upkeep[:, built:] = terms.upkeep_rate[built - 1 :, assets].T * (last_paid * inflation)[:, built:]
    return CashFlows(purchases, grants, credits, depreciation, upkeep, rent, residual)


def _written_off(method: str, lifetime: int, years: int) -> Floats:
    """The share in each of the project's remaining years. The last takes what is left."""
    so_far = np.arange(1, years + 1) / int(method or lifetime) if method not in MACRS else np.ones(years)
    if method in MACRS:
        table = np.cumsum(MACRS[method])[:years] / 100
        so_far[: len(table)] = table
    return np.diff(np.append(np.minimum(so_far[:-1], 1), 1), prepend=0)


def inflation_by_year(case: Case) -> Floats:
    """What year 1's money has grown to. Year 0 has none."""
    return np.append(0.0, (1 + case.inflation) ** np.arange(life_of(case).length, dtype=float))


def discount_by_year(case: Case) -> Floats:
    return (1 + case.discount_rate) ** -np.arange(life_of(case).length + 1, dtype=float)


def present_value_factor(case: Case) -> float:
    """(1 − τ) × A(N): the present value after tax of 1 a year before tax."""
    return (1 - case.tax_rate) / annuity(case.discount_rate, life_of(case).length)


def level_cost(case: Case, flows: CashFlows) -> Floats:
    """By asset: the level yearly cost before tax that has the same present value."""
    return -flows.after_tax(case.tax_rate) @ discount_by_year(case) / present_value_factor(case)


def level_weights(case: Case) -> Floats:
    """By year operated: what 1 of its running cost, before inflation, adds to the level cost.

    It stands for the years after it that are left out too.
    """
    life, worth = life_of(case), discount_by_year(case) * inflation_by_year(case)
    return np.add.reduceat(worth, life.operated) * annuity(case.discount_rate, life.length)
