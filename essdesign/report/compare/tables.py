"""A comparison's figures, and its tables."""

from dataclasses import dataclass
from typing import Any

from essdesign.case.types import Case
from essdesign.formats.names import listed
from essdesign.report.totals import rounded_down
from essdesign.report.views.table import Column, Kind, Table, count, figure, size_kind
from essdesign.result.outcome import EXIT_CODES

Row = dict[str, Any]
NOTHING, NO_STORAGE = "Doing nothing", "No storage"
_NO_BACKUP = ", no backup"
_CHOICE = Column("choice", "Choice")
_RETURNS = (Column("irr", "IRR", "percent", scale=100), Column("payback_years", "Payback", "years", "years"))
_LASTING = {"least": "At least", "mean": "On average"}
_AGAINST_NO_STORAGE = (
    'Each is set against the row "{}". So IRR and payback are on what it costs beyond that plan, and one '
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
        is_own = self.figures["against"] == "no_storage"
        unguaranteed = self.must_build or (self.case.has_guarantee and self.figures["against"] != "nothing")
        rows = [nothing | {"choice": NOTHING + _NO_BACKUP * unguaranteed}] if nothing else []
        rows += [no_storage | {"choice": self.no_storage_name}] if is_own else []
        return rows + [quote | {"choice": quote["type"]} for quote in self.quotes]

    @property
    def must_build(self) -> bool:
        """Whether only new storage can hold the backup, so that what the quotes are set against is no choice."""
        return bool(self.figures["needs_storage_for_backup"])

    @property
    def no_storage_name(self) -> str:
        return NO_STORAGE + _NO_BACKUP * self.must_build

    @property
    def size_kind(self) -> Kind:
        return size_kind(self.case.has_guarantee)

    def size(self, quote: Row) -> str:
        units, mwh = self.case.units, quote["energy_mwh"]
        if quote["modules"]:
            return count(quote["modules"], "module")
        return figure(mwh * units.per_mw, "size", units.energy) if self.case.has_guarantee else units.energy_text(mwh)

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
        own, statuses = self.figures["no_storage"]["status"], {row["status"] for row in self.figures["quotes"]}
        if "no_plan" in {own, *statuses}:
            return EXIT_CODES["no_plan"]
        statuses |= set() if self.must_build else {own}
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
        Column("energy_mwh", "Size", of.size_kind, units.energy, units.per_mw),
        Column("power_mw", "Power", of.size_kind, units.power, units.per_mw),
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
    note = (_AGAINST_NO_STORAGE.format(of.no_storage_name) + _resized(of)) * (against == "no_storage" and not operated)
    return _used(Table(f"{title}{': what the storage adds' * (against == 'no_storage')}", columns, rows, note))


def backups(of: Comparison) -> Table:
    """Empty with no backup table. A quote that cannot hold the guarantee has a row too."""
    case, rows = of.case, []
    other = of.figures["no_storage"] | {"choice": of.no_storage_name}
    for choice in [other, *(quote | {"choice": quote["type"]} for quote in of.figures["quotes"])]:
        if choice is not other and choice["status"] == "infeasible" and case.has_guarantee:
            rows.append({"choice": choice["choice"], "holds": False})
        operated = (choice.get("operated") or {}).get("backup")
        for at, own in enumerate(choice.get("backup", ())):
            asked, real = case.backup.hours[at], _rounded(operated[at]) if operated else {}
            rows.append(
                _rounded(own)
                | {"choice": choice["choice"], "holds": bool(own["least_hours"] >= asked) if asked else None}
                | {f"operated_{key}_hours": real.get(f"{key}_hours") for key in _LASTING}
                | {"share_held": real.get("share_held") if own["hours"] else None}
            )
    columns = [_CHOICE, *[Column("node", "Node")] * (len(case.backup) > 1), Column("holds", "Holds the guarantee")]
    columns += [Column(f"{key}_hours", title, "number", "hours") for key, title in _LASTING.items()]
    if case.has_guarantee:
        columns.append(Column("share_held", "Starts held as operated", "percent", scale=100))
    else:
        columns += [
            Column(f"operated_{key}_hours", f"{title} as operated", "number", "hours")
            for key, title in _LASTING.items()
        ]
    counted = max((row.get("counted_hours", 0) for row in rows), default=0)
    note = f"A blackout may start in any step, and is followed for up to {counted:,g} hours."
    note += " No hours are asked for, so nothing is kept in reserve." * (not case.has_guarantee)
    note += " With several stores, some may last longer." * any(row.get("exact") is False for row in rows)
    return _used(Table("How long each lasts in a blackout", columns, rows, note))


def _rounded(backup: Row) -> Row:
    """A share that is just short of all must not read as all."""
    least, held = rounded_down(backup["least_hours"], backup["hours"]), backup["share_held"]
    return backup | {"least_hours": least, "share_held": min(held, 0.999) if held < 1 else held}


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
        f"{each['id']} +{figure(each['added_mw'] * of.case.units.per_mw, of.size_kind, of.case.units.power)}"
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
