"""What ``study --plan`` found: how a design's worth moves with each assumption, and where it crosses 0."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from essdesign.report.study.findings import Row
from essdesign.report.totals import in_currency
from essdesign.report.views.table import Column, Table, by_key, figure

# What the design is set against: building nothing or, where that is infeasible, the best plan with no new storage.
Against = Literal["nothing", "no_storage"] | None
FIGURES = (
    *("status", "npv", "saving", "present_cost", "total_cost", "irr", "equity_npv", "min_dscr"),
    *("gap_percent", "repriced", "message"),
)
_COLUMNS = by_key(
    Column("npv", "NPV", "money"),
    Column("saving", "Saving", "money", "a year"),
    Column("present_cost", "Present cost", "money"),
    Column("total_cost", "Total cost", "money", "a year"),
    Column("irr", "IRR", "rate"),
    Column("equity_npv", "Equity NPV", "money"),
    Column("min_dscr", "Least debt cover", "number"),
)
_WORDS = {"npv": "NPV", "saving": "saving", "present_cost": "present cost", "total_cost": "total cost"}
_WHY_NONE = {"infeasible": "infeasible", "invalid": "invalid", "not_run": "not run", "no_plan": "not found"}


@dataclass
class Varied:
    """One assumption, whose first three rows are at its own value, the lower and the higher; or one named study."""

    study: str
    name: str
    about: str
    shown_as: str
    keys: Sequence[str] = ()
    rows: list[Row] = field(default_factory=list)
    crossing: dict[str, Any] | None = None


@dataclass
class HeldStudy:
    case: str
    currency: str
    base: Row
    after_tax: bool
    has_guarantee: bool
    against: Against = None
    varied: list[Varied] = field(default_factory=list)
    interrupted: bool = False
    warnings: Sequence[str] = ()  # of the case

    @property
    def rows(self) -> list[Row]:
        return [self.base, *(row for each in self.varied for row in each.rows)]

    @property
    def exit_code(self) -> int:
        """A variation in which the design is infeasible is a finding. So is the end of a search for a crossing."""
        if self.base["status"] == "infeasible":
            return 3
        fine = (row["status"] in ("optimal", "feasible", "infeasible") or _is_ours(row) for row in self.rows)
        return 0 if all(fine) and not self.interrupted else 1

    def column(self, key: str) -> Column:
        return in_currency(_COLUMNS[key], self.currency)


def _is_ours(row: Row) -> bool:
    """A value that the user did not ask for, and that the case refuses."""
    return row["status"] == "invalid" and bool(row["searched"] or row["assumption"])


def measure_of(study: HeldStudy) -> str:
    """The key of the figure that is followed. Prices with no lifetime give a yearly one."""
    keys = ("npv", "saving") if study.against else ("present_cost", "total_cost")
    return keys[study.base[keys[0]] is None]


def measure_words(study: HeldStudy) -> str:
    return _WORDS[measure_of(study)]


def value_text(value: float, shown_as: str) -> str:
    if shown_as == "rate":
        return f"{100 * value:z.4g} %"
    return f"x{value:.3g}" if shown_as == "factor" else f"{float(f'{value:.4g}'):z,.10g}"


def headline(study: HeldStudy) -> str:
    measure, words = measure_of(study), measure_words(study)
    if study.base[measure] is None:
        verdict = "cannot run this case" if study.base["status"] == "infeasible" else "was not priced"
        return f"The plan {verdict}, so nothing was varied. {study.base['message'] or ''}".strip()
    amount = figure(study.base[measure], "money", study.column(measure).unit)
    text = f"The plan's {words} is {amount}, {'after' if study.after_tax else 'before'} tax"
    text += {
        "nothing": ", against building nothing.",
        "no_storage": ". Building nothing is infeasible, so that is against the best plan with no new storage, "
        "which is found afresh for each row.",
        None: ". Building nothing is infeasible, and there is no plan with less storage to set it against.",
    }[study.against]
    if study.has_guarantee and study.against == "nothing":
        text += " That has no guarantee of backup, so this is after paying for the backup, which is given no value."
    ranked = assumptions(study)
    if study.interrupted:
        text += " The study was stopped, so what follows is incomplete."
    elif ranked and ranked[0]["swing"]:
        text += f" Of the changes below, this moves it most: {ranked[0]['assumption']}."
    if failing := [each["assumption"] for each in ranked if "infeasible" in (each["status_low"], each["status_high"])]:
        fails = "no longer holds its backup, or cannot run," if study.has_guarantee else "cannot run the case at all"
        text += f" The plan {fails} after a change of: {'; '.join(failing)}."
    return text


def assumptions(study: HeldStudy) -> list[Row]:
    """Each with the figure at its lower and higher value, the widest swing first."""
    measure, found = measure_of(study), []
    for each in (each for each in study.varied if each.study == "assumptions"):
        own, low, high = each.rows[:3]
        known = [row[measure] for row in (own, low, high) if row[measure] is not None]
        found.append(
            {"assumption": each.name, "keys": list(each.keys), "shown_as": each.shown_as}
            | {"value": own["value"], "low": low["value"], "high": high["value"]}
            | {"at_low": low[measure], "at_high": high[measure], "swing": max(known) - min(known)}
            | {"status_low": low["status"], "status_high": high["status"], "crossing": each.crossing}
        )
    return sorted(found, key=lambda row: -row["swing"])


def why_none(status: str) -> str:
    """For a cell with no figure. Where the plan itself runs, it is what it is set against that does not."""
    return _WHY_NONE.get(status, "failed" if status == "error" else "no baseline")


def swings_table(study: HeldStudy) -> Table:
    money, rows = study.column(measure_of(study)), []
    for each in assumptions(study):
        texts = {key: value_text(each[key], each["shown_as"]) for key in ("low", "high")}
        gaps = {f"at_{end}": why_none(each[f"status_{end}"]) for end in texts if each[f"at_{end}"] is None}
        rows.append(each | texts | gaps)
    columns = [Column("assumption", "Assumption"), Column("low", "Low"), Column("high", "High")]
    columns += [replace(money, key=f"at_{end}", title=f"{money.title} at {end}") for end in ("low", "high")]
    note = "Each is changed alone, and the design is run at its best. x0.8 is 0.8 times the case's own figure."
    return Table(f"What moves the {measure_words(study)}", columns, rows, note)


def crossings_table(study: HeldStudy) -> Table:
    rows = [
        {"assumption": each["assumption"], "value": value_text(each["value"], each["shown_as"])}
        | {"crossing": crossing_text(each["crossing"], each["shown_as"])}
        for each in assumptions(study)
        if each["crossing"]
    ]
    columns = [Column("assumption", "Assumption"), Column("value", "As it is"), Column("crossing", "Crosses 0")]
    note = "Every value here was run."
    if study.base["irr"] is not None and any(row["assumption"] == "Discount rate" for row in rows):
        note += " The discount rate need not cross at the IRR, since any value left changes with it."
    return Table(f"Where the {measure_words(study)} crosses 0", columns, rows, note)


def crossing_text(crossing: Row, shown_as: str) -> str:
    low, high = (value_text(crossing[end], shown_as) for end in ("from", "to"))
    between = f"near {low}" if low == high else f"between {low} and {high}"  # it may jump there
    texts = {"at": f"at {low}", "between": between, "none": f"not from {low} to {high}"}
    return texts[crossing["found"]]


def runs_table(study: HeldStudy, rows: Sequence[Row]) -> Table:
    measure = measure_of(study)
    keys = [measure, *(key for key in ("irr", "equity_npv", "min_dscr") if any(row[key] is not None for row in rows))]
    columns = [Column("assumption", "Assumption")] if rows[0]["assumption"] else []
    columns += [Column("label", "Value"), *map(study.column, keys)]
    shown = [row if row[measure] is not None else row | {measure: why_none(row["status"])} for row in rows]
    return Table("", columns, shown)


def remarks(study: HeldStudy, rows: Sequence[Row]) -> list[str]:
    """Why a row that was asked for has no figure, or an uncertain one."""
    told = [row for row in rows if row["message"] and not row["searched"] and row["message"] != study.base["message"]]
    names = (", ".join(filter(None, (row["assumption"], row["label"]))) for row in told)
    return list(dict.fromkeys(f"{name}: {row['message']}" for name, row in zip(names, told, strict=True)))
