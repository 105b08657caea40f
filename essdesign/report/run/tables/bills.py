"""The utility's bills, month by month, with the plan and without it."""

from essdesign.case.types import Floats
from essdesign.report.run.subject import Row, Subject, month_name, of_one_year, total_of, used
from essdesign.report.views.table import Column, Table
from essdesign.result.whole_bill import export_prices, netted_bills

SCALED = "The case's hours are scaled to a year, so a month's row counts as more or less than one bill."
_PARTS = {
    "energy": "Energy",
    "peak": "Peak charges",
    "fixed": "Fixed charges",
    "minimum": "Top-up to the minimum",
    "sales": "Sales",
}
_SUMMED = (*_PARTS, "total", "import_mwh", "export_mwh", "surplus_mwh")
_MONTH = Column("month", "Month")


def sides(run: Subject) -> dict[str, str]:
    """The record's prefix for each side of the comparison, and its name."""
    return ({"no_storage_": run.without} if _compares(run) else {}) | {"": run.with_plan}


def parts(run: Subject) -> list[Column]:
    """Those that add up to a bill on either side. An energy charge that credit cancels is still one of them."""
    every = [row for side in sides(run) for row in run.record[f"{side}bills"]]
    netted = {bill.connection for bill in netted_bills(run.case)}
    titles = _PARTS | ({"sales": "Surplus paid"} if netted >= set(run.connections) else {})
    columns = [run.amount(key, title, "cents") for key, title in titles.items()]
    return [column for column in columns if used([column], every) or (netted and column.key == "energy")]


def is_billed(run: Subject, side: str) -> bool:
    keys = (*_PARTS, "export_credit")
    return any(abs(row[key]) > run.negligible for row in run.record[f"{side}bills"] for key in keys)


def _compares(run: Subject) -> bool:
    """A new plant has no bill before it is built."""
    return run.compares and is_billed(run, "no_storage_")


def by_month(run: Subject, side: str) -> list[Row]:
    """All connections together. Their peaks fall at different times, so only a single one has a peak."""
    months: dict[str, list[Row]] = {}
    for row in run.record[f"{side}bills"]:
        months.setdefault(row["month"], []).append(row)
    return [
        (rows[0] if len(rows) == 1 else {"times_a_year": rows[0]["times_a_year"]})
        | {key: sum(row[key] for row in rows) for key in _SUMMED}
        | {"month": month_name(month)}
        for month, rows in sorted(months.items())
    ]


@of_one_year
def comparison(run: Subject) -> Table:
    pairs = zip(by_month(run, "no_storage_"), by_month(run, ""), strict=True) if _compares(run) else ()
    rows: list[Row] = [
        {"month": new["month"], "before": old["total"], "after": new["total"], "less": old["total"] - new["total"]}
        | {"peak_before": old.get("peak_mw"), "peak_after": new.get("peak_mw")}
        for old, new in pairs
    ]
    columns = [_MONTH, run.amount("before", f"Bill {run.without.lower()}", "cents")]
    columns += [run.amount("after", "Bill with the plan", "cents"), run.amount("less", "Lower by", "cents")]
    if _connections(run) == 1 and any(row["peak_before"] or row["peak_after"] for row in rows):
        columns.append(run.power("peak_before", f"Peak {run.without.lower()}"))
        columns.append(run.power("peak_after", "Peak with the plan"))
    notes = [_bridge(run, sum(row["less"] for row in rows)), *_notes(run)] if rows else []
    total = total_of(rows, "month", "before", "after", "less")
    return Table("The bill before and after", columns, rows, " ".join(notes), total)


def _bridge(run: Subject, lower_by: float) -> str:
    """From the fall in the bill to the saving in the headline."""
    fall = f"The year's bill {'falls' if lower_by >= 0 else 'rises'} by {run.money(abs(lower_by))}."
    if run.whole:
        return f"{fall} That is this one year, in its own money, before paying for what is built."
    saving = run.record["saving"]
    others = lower_by - run.yearly_cost_of_new - saving
    steps = f"What is built costs {run.money(run.yearly_cost_of_new)} a year"
    if abs(others) > 10 * run.negligible:
        words = "other running costs take {}" if others > 0 else "other income and costs saved add {}"
        steps += ", and " + words.format(run.money(abs(others)))
    return f"{fall} {steps}, which leaves the {'saving' if saving >= 0 else 'loss'} of {run.money(abs(saving))}."


@of_one_year
def bill(run: Subject, side: str, *, each_connection: bool = False) -> Table:
    """Both sides have the same columns, so that they can be read against each other."""
    every = [row for prefix in sides(run) for row in run.record[f"{prefix}bills"]]
    apart = each_connection and _connections(run) > 1
    rows = [row | {"month": month_name(row["month"])} for row in run.record[f"{side}bills"]]
    rows = [row | {"peak_time": _when(row)} for row in (rows if apart else by_month(run, side))]
    columns = [*([Column("node", "Node")] if apart else []), _MONTH]
    columns += [Column("times_a_year", "Counts as", "reading", "bills")] if is_scaled(every) else []
    buys = any(row["import_mwh"] for row in every)
    columns += [run.energy("import_mwh", "Bought", "reading")] if buys else []
    if any(row["sales"] or row["export_credit"] for row in every):
        columns.append(run.energy("export_mwh", "Exported" if netted_bills(run.case) else "Sold", "reading"))
    columns += used([run.energy("surplus_mwh", "Surplus", "reading")], every)
    if buys and (apart or _connections(run) == 1):
        columns += _peak_columns(run)
    columns += parts(run)
    columns.append(run.amount("total", "Total", "cents"))
    note = "" if _compares(run) else " ".join(_notes(run))
    return Table(f"The bill {sides(run)[side].lower()}", columns, rows, note, total_of(rows, columns[0].key, *_SUMMED))


@of_one_year
def peaks(run: Subject, side: str) -> Table:
    given = sorted(run.record[f"{side}peaks"], key=lambda row: (row["node"], row["future"] or "", row["month"] or ""))
    year = ("Billing year {year}" if run.whole else "Year {year}") if len(run.case.timeline.years) > 1 else "The year"
    rows = [
        row | {"month": month_name(row["month"]) if row["month"] else year.format(**row), "peak_time": _when(row)}
        for row in given
    ]
    columns = [Column("node", "Node")] if _connections(run) > 1 else []
    columns += [Column("future", "Future")] if run.case.timeline.futures else []
    columns += [_MONTH, Column("window", "Charge"), *_peak_columns(run)]
    ratchets = any(charge.ratchet.any() for charge in run.case.grid.peak_charges)
    columns += [run.power("billed_mw", "Billed", "reading")] if ratchets else []
    tiers = dict.fromkeys(title for row in rows for title in by_tier(row["tier_mw"]))
    rows = [row | by_tier(row["tier_mw"]) for row in rows]
    columns += [run.power(tier, tier, "reading") for tier in tiers]
    columns.append(run.unit_price("price_per_mw", "Price", run.units.power))
    columns += [Column("times_a_year", "Counts", "reading", "times")] if is_scaled(rows) else []
    columns += [run.amount("tiers", "Tiers add", "cents")] if tiers else []
    columns.append(run.amount("cost", "Cost", "cents"))
    notes = ["Billed is the month's peak or, if more, the ratchet's share of an earlier one."] * ratchets
    notes += ["Price is the first tier's, on all that is billed, and the higher tiers add to that."] * bool(tiers)
    title = f"Peak charges {sides(run)[side].lower()}"
    return Table(title, columns, rows, " ".join(notes), total_of(rows, columns[0].key, "tiers", "cost"))


def has_intricate_peaks(run: Subject) -> bool:
    """Whether a peak charge is more than the month's highest import times a price, which the bill shows already."""
    charges = run.case.grid.peak_charges
    return len(charges) > 1 or any(
        one.per_year or one.ratchet.any() or one.tiers or not one.covered.all() for one in charges
    )


def by_tier(amounts: list[float]) -> Row:
    """By the title of each one's column."""
    return {f"Tier {at}": amount for at, amount in enumerate(amounts, 1)}


def tariff_prices(run: Subject) -> dict[str, Floats]:
    """The name and the values, by step and connection, of the price of an import and then of an export."""
    tiers = " before tiers" * run.has_tiers
    export = f"Export credit{tiers}" if netted_bills(run.case) else "Selling price"
    return {f"Buying price{tiers}": run.case.grid.buy_price, export: export_prices(run.case)}


def accrual_note(run: Subject) -> str:
    """For a table of months that, under yearly netting, are not those of the bills."""
    note = "Export credit counts in the month that earns it, and not in the one whose bill it lowers."
    return note * any(bill.netting == "year" for bill in run.case.grid.whole_bills)


def _peak_columns(run: Subject) -> list[Column]:
    return [run.power("peak_mw", "Peak", "reading"), Column("peak_time", "Peak fell on")]


def _when(row: Row) -> str | None:
    return row["peak_time"] if row.get("peak_mw") else None


def _connections(run: Subject) -> int:
    return len({row["node"] for row in run.record["bills"]})


def is_scaled(rows: list[Row]) -> bool:
    return any(abs(row["times_a_year"] - 1) > 1e-6 for row in rows)


def _notes(run: Subject) -> list[str]:
    notes = [f"The {_connections(run):,} connections are added together."] * (_connections(run) > 1)
    if is_scaled(run.record["bills"]):
        notes.append(SCALED)
    if run.year > 1:
        notes.append("Months are named by the first year's calendar, on which every year is run.")
    return notes + ["The futures are weighted by their probability."] * bool(run.case.timeline.futures)
