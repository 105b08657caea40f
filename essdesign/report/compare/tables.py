"""A comparison's figures, and its tables."""

from dataclasses import dataclass
from typing import Any

from essdesign.case.types import Case
from essdesign.formats.names import listed
from essdesign.report.views.table import Column, Table, count, figure
from essdesign.result.outcome import EXIT_CODES

Row = dict[str, Any]
NOTHING, NO_STORAGE = "Doing nothing", "No storage"
_CHOICE = Column("choice", "Choice")
_RETURNS = (Column("irr", "IRR", "percent", scale=100), Column("payback_years", "Payback", "years", "years"))
_AGAINST_NO_STORAGE = (
    f'Each is set against the row "{NO_STORAGE}". So IRR and payback are on what it costs beyond that plan, and one '
    "that costs less has paid back at once."
)


@dataclass(frozen=True)
class Comparison:
    case: Case
    figures: Row
    notes: list[str]  # of the runs, each after the names of those that it concerns
    interrupted: bool = False

    @property
    def quotes(self) -> list[Row]:
        """Those that have a plan, the best first."""
        return [quote for quote in self.figures["quotes"] if "total_cost" in quote]

    @property
    def choices(self) -> list[Row]:
        """With their names. What the quotes are set against comes first."""
        nothing, no_storage = self.figures["nothing"], self.figures["no_storage"]
        rows = [nothing | {"choice": NOTHING}] if nothing else []
        rows += [no_storage | {"choice": NO_STORAGE}] if self.figures["against"] == "no_storage" else []
        return rows + [quote | {"choice": quote["type"]} for quote in self.quotes]

    def size(self, quote: Row) -> str:
        return (
            count(quote["modules"], "module") if quote["modules"] else self.case.units.energy_text(quote["energy_mwh"])
        )

    @property
    def operated_choices(self) -> list[Row]:
        """A quote that breaks a limit is followed by its size that keeps them."""
        rows = []
        for choice in self.choices:
            larger = choice.get("larger")
            rows += [choice, *([larger | {"choice": f"{larger['type']}, {self.size(larger)}"}] if larger else [])]
        return rows

    @property
    def is_operated(self) -> bool:
        return any(quote["operated"] for quote in self.quotes)

    @property
    def measure(self) -> str:
        """With no lifetime and no project_years, there is no term for an NPV."""
        return "npv" if self.figures["years"] else "saving"

    @property
    def exit_code(self) -> int:
        """A quote that cannot serve the case is an answer. One that was not solved leaves the comparison open."""
        statuses = {row["status"] for row in (self.figures["no_storage"], *self.figures["quotes"])}
        if "no_plan" in statuses:
            return EXIT_CODES["no_plan"]
        return EXIT_CODES["infeasible"] if statuses == {"infeasible"} else 0

    def money(self, key: str, title: str, per: str = "") -> Column:
        return Column(key, title, "money", f"{self.case.currency} {per}".strip())

    @property
    def measure_column(self) -> Column:
        return self.money("npv", "NPV") if self.measure == "npv" else self.money("saving", "Saving", "a year")


def sizes(of: Comparison) -> Table:
    units, rows = of.case.units, [quote | {"choice": quote["type"]} for quote in of.quotes]
    columns = [
        Column("choice", "Quote"),
        Column("modules", "Modules", "integer"),
        Column("energy_mwh", "Size", "number", units.energy, units.per_mw),
        Column("power_mw", "Power", "number", units.power, units.per_mw),
        Column("lifetime_years", "Life", "exact", "years"),
        of.money("price", "Price"),
    ]
    if len(of.case.nodes.ids) > 1:
        rows = [row | {"nodes": _nodes([site["node"] for site in row["sites"]])} for row in rows]
        columns.append(Column("nodes", "At"))
    notes = ["What has no life has its price per year."] * any(row["is_rented"] for row in rows)
    if of.case.life and len(of.case.life.build_years) > 1:
        notes.append(f"Each is built in year {of.figures['bill_year']}. Size and price include any later builds.")
    return _used(Table("Each quote alone, at its best size", columns, rows, " ".join(notes)))


def returns(of: Comparison, *, operated: bool = False) -> Table:
    """A quote's figures are those of its storage alone, against the best plan with none."""
    rows, against = [], of.figures["against"]
    for choice in of.operated_choices if operated else of.choices:
        own = (choice["operated"] or {}) if operated else choice
        shown = own if "type" in choice else {key: own.get(key) for key in ("bill", "running_cost", "total_cost")}
        rows.append(shown | {"choice": choice["choice"]})
    if against:
        rows[len(of.choices) - len(of.quotes) - 1] |= {"npv": 0.0, "saving": 0.0}
    year = f"in year {of.figures['bill_year']}" if of.case.life else "a year"
    columns = [_CHOICE, of.money("bill", "Bill", year)]
    if any(row.get("running_cost") and not _is_the_bill(row) for row in rows):
        columns.append(of.money("running_cost", "Running costs", year))
    columns += [of.measure_column] if against else [of.money("total_cost", "Total cost", "a year")]
    columns += [*_RETURNS, of.money("break_even_price", "Break-even price")]
    if operated and any(row.get("keeps_limits") is False for row in rows):
        columns.append(Column("keeps_limits", "Keeps limits"))
    title = "As operated, with no foresight" if operated else "With perfect foresight"
    note = _AGAINST_NO_STORAGE + _resized(of) if against == "no_storage" and not operated else ""
    return _used(Table(f"{title}{': what the storage adds' * (against == 'no_storage')}", columns, rows, note))


def whole_plans(of: Comparison) -> Table:
    """Empty where storage is all that is built."""
    rows = [
        choice["whole_plan"]
        | {
            "choice": choice["choice"],
            "also": also_built(of, choice) or "nothing",
            "price": choice["price"] + sum(each["price"] for each in choice["also_built"]),
            "total_cost": choice["total_cost"],
            "operated": choice["operated"] and choice["operated"]["whole_plan"][of.measure],
        }
        for choice in of.choices
        if "also_built" in choice
    ]
    columns = [_CHOICE, Column("also", "Besides storage"), of.money("price", "Price of all")]
    if of.figures["nothing"]:
        own = of.measure_column
        columns += [own, *_RETURNS, Column("operated", f"{own.title} as operated", own.kind, own.unit)]
    else:
        columns.append(of.money("total_cost", "Total cost", "a year"))
    title = f"The whole plans{', against doing nothing' * bool(of.figures['nothing'])}"
    is_wanted = any(choice.get("also_built") for choice in of.choices)
    return _used(Table(title, columns, rows * is_wanted, "The rest of the plan is sized anew for each choice."))


def also_built(of: Comparison, choice: Row) -> str:
    return ", ".join(
        f"{each['id']} +{figure(each['added_mw'] * of.case.units.per_mw, unit=of.case.units.power)}"
        + f" in year {each['first_year']}" * (each["first_year"] > 1)
        for each in choice["also_built"]
    )


def monthly_bills(of: Comparison, *, operated: bool = False) -> Table:
    bills = [
        (choice["choice"], ((choice["operated"] or {}) if operated else choice).get("bills")) for choice in of.choices
    ]
    shown = {str(at): (name, own) for at, (name, own) in enumerate(bills) if own}
    months: dict[str, float] = next((own for _, own in shown.values()), {})
    rows = [{"month": month} | {key: own[month] for key, (_, own) in shown.items()} for month in months]
    total = {"month": "Year"} | {key: sum(own.values()) for key, (_, own) in shown.items()}
    columns = [Column("month", "Month"), *(of.money(key, name) for key, (name, _) in shown.items())]
    year = f" in year {of.figures['bill_year']}" * bool(of.case.life)
    return Table(f"Bills{year}, {'as operated' if operated else 'with perfect foresight'}", columns, rows, total=total)


def cash_flows(of: Comparison, *, operated: bool = False) -> Table:
    flows = [
        (quote["type"], ((quote["operated"] or {}) if operated else quote).get("cash_flow")) for quote in of.quotes
    ]
    shown = {str(at): (name, flow) for at, (name, flow) in enumerate(flows) if flow}
    by_year = zip(*(flow for _, flow in shown.values()), strict=True)
    rows = [{"year": year, **dict(zip(shown, amounts, strict=True))} for year, amounts in enumerate(by_year)]
    columns = [Column("year", "Year", "integer"), *(of.money(key, name) for key, (name, _) in shown.items())]
    note = f"Against {'the best plan with no storage' if of.figures['against'] == 'no_storage' else 'doing nothing'}."
    note += _resized(of)
    note += " The last year includes what is left of a life." * (of.case.residual_value != "none")
    return Table(f"Cash flow, {'as operated' if operated else 'with perfect foresight'}", columns, rows, note)


def _resized(of: Comparison) -> str:
    """Why a quote's bill may be the higher one, and its outlay not its price."""
    if of.figures["against"] != "no_storage":
        return ""
    plan = of.figures["no_storage"]
    others = [quote["type"] for quote in of.quotes if also_built(of, quote) != also_built(of, plan)]
    words = "the rest of the plan has another size. The figures include what that changes in its price and in the bill."
    return f" With {listed(others)}, {words}" if others else ""


def _is_the_bill(row: Row) -> bool:
    return row["bill"] is not None and abs(row["running_cost"] - row["bill"]) <= 1e-6 * abs(row["bill"])


def _nodes(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 3 else f"{len(names):,} nodes"


def _used(table: Table) -> Table:
    return table.only(*(each.key for each in table.columns if any(v is not None for v in table.values(each.key))))
