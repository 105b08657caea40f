"""The lines of a paper bill that make up its energy charge: the use in each tier, the fees, and the credit."""

from dataclasses import replace

from essdesign.report.run.subject import Row, Subject, month_name, of_one_year, total_of, used
from essdesign.report.run.tables.bills import bill, by_tier, sides
from essdesign.report.views.table import Column, Table

_LINES = {
    "fees": "Fees",
    "tiers": "Tiers add",
    "export_credit": "Export credit",
    "credit_brought": "Credit brought",
    "credit_carried": "Credit carried",
    "credit_lapsed": "Credit lapsed",
    "true_up": "True-up",
}
_MOVED = ("credit_brought", "credit_carried", "true_up")  # between months, so together they come to 0
_DUST = 1e-6  # of the largest line. A plan that just uses its credit up leaves a solver's rounding to lapse
_NOTES = {
    "tiers": "All that is bought is priced as the first tier, and the higher tiers add to that.",
    "credit_carried": "Credit that a month cannot use is carried to the next, and is settled in the year's last.",
    "credit_lapsed": "Credit lapses where it would take the energy charge below 0.",
    "true_up": "The true-up pays back earlier months' energy charges from the credit that is left.",
}


def tables(run: Subject, side: str) -> list[Table]:
    return [_use_by_tier(run, side), _energy_charge(run, side)]


def as_on_paper(run: Subject, side: str) -> list[Table]:
    """The meter, how it is priced, and the sums to pay. In one table a whole bill is too wide for a page."""
    whole = bill(run, side)
    money = [column.key for column in whole.columns if column.kind == "cents"]
    readings = [column.key for column in whole.columns if column.key not in money]
    meter = replace(whole.only(*readings), title=whole.title.replace("The bill", "The meter", 1), note="")
    return [*[meter] * (len(readings) > 1), *tables(run, side), whole.only("month", *money)]


@of_one_year
def _use_by_tier(run: Subject, side: str) -> Table:
    rows: list[Row] = [
        row | by_tier(row["tier_mwh"]) | {"Use": sum(row["tier_mwh"])} for row in _rows(run, side) if row["tier_mwh"]
    ]
    titles = [*dict.fromkeys(title for row in rows for title in by_tier(row["tier_mwh"])), "Use"]
    labels, nets = _labels(run), any(one.netting and one.tiers for one in run.case.grid.whole_bills)
    columns = [*labels, *(run.energy(title, title, "reading") for title in titles)]
    note = "Under net metering, use is the month's import less its export, and at least 0." * nets
    return Table(f"Use by tier {sides(run)[side].lower()}", columns, rows, note, total_of(rows, labels[0].key, *titles))


@of_one_year
def _energy_charge(run: Subject, side: str) -> Table:
    """A side whose charge is only its import at its prices has none."""
    rows, labels = _rows(run, side), _labels(run)
    dust = _DUST * max((abs(row[key]) for row in rows for key in ("energy_at_prices", *_LINES)), default=0.0)
    lines = used([replace(run.amount(key, title, "cents"), dust=dust) for key, title in _LINES.items()], rows)
    figures = [
        run.amount("energy_at_prices", "Import at its prices", "cents"),
        *lines,
        run.amount("energy", "Energy", "cents"),
    ]
    note = " ".join(_NOTES[line.key] for line in lines if line.key in _NOTES)
    total = total_of(rows, labels[0].key, *(column.key for column in figures if column.key not in _MOVED))
    return Table(f"The energy charge {sides(run)[side].lower()}", [*labels, *figures], rows * bool(lines), note, total)


def _rows(run: Subject, side: str) -> list[Row]:
    """Only a whole bill has its fees apart."""
    return [row | {"month": month_name(row["month"])} for row in run.record[f"{side}bills"] if row["fees"] is not None]


def _labels(run: Subject) -> list[Column]:
    return [*[Column("node", "Node")] * (len(run.case.grid.node) > 1), Column("month", "Month")]
