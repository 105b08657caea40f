"""The findings of studies, and the table of each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from essdesign.case.units import Units
from essdesign.report.totals import (
    BACKUP_NOTE,
    BACKUP_TOTALS,
    LEVEL_NOTE,
    LIFE_TOTALS,
    OPERATED_NOTE,
    OPERATED_TOTALS,
    TOTALS,
    in_currency,
    in_units,
    rounded_up,
)
from essdesign.report.views.table import Column, Table, by_key, figure

Row = dict[str, Any]
# Every row has these, so that a script need not ask whether its point has a plan.
FIGURES = (
    *("status", "total_cost", "lower_bound", "gap_percent", "no_storage_cost", "saving", "investment_cost", "spent"),
    *(*TOTALS, "curtailed_mwh", "co2_shadow_price", "sites_by_type", "energy_mwh_by_type"),
    *("method", "seconds", "stopped_by", "message", *LIFE_TOTALS),
    *(*BACKUP_TOTALS, "mean_backup_hours"),
)
GAP_NOTE = (
    "The best possible cost of each row is at most its gap below the cost shown, so a smaller difference between rows "
    "is no finding. Plans that cost nearly the same can differ in sites and sizes. Each saving is against building "
    "nothing new in that row's own case, so the row that saves most need not be the cheapest."
)
_HOURS_NOTE = (
    "Each further hour is the rise in total cost from the next shorter backup that has a plan, over the hours between "
    "them. A row for 0 hours gives each backup's whole cost too."
)

_YEARLY = "a year"
_COLUMNS = by_key(
    Column("h", "h", "integer"),
    Column("label", "Case"),
    Column("factor", "Factor", "number"),
    Column("status", "Status"),
    Column("total_cost", "Total cost", "money", _YEARLY),
    Column("gap_percent", "Gap", "gap"),
    Column("saving", "Saving", "money", _YEARLY),
    *TOTALS.values(),
    *LIFE_TOTALS.values(),
    *OPERATED_TOTALS.values(),
    *(replace(column, key=f"base_{key}") for key, column in OPERATED_TOTALS.items()),
    Column("co2_shadow_price", "One more tonne saves", "number"),
    Column("hours", "Hours", "exact"),
    *BACKUP_TOTALS.values(),
    Column("cost_per_further_hour", "Each further hour", "money", _YEARLY),
    Column("mean_backup_hours", "On average", "number", "hours"),
    Column("budget", "Budget", "money"),
    Column("spent", "Spent", "money"),
    Column("base_cost", "With the best plan", "money", _YEARLY),
    Column("base_gap_percent", "Its gap", "gap"),
    Column("base_saving", "Saving", "money", _YEARLY),
    Column("base_saving_percent", "Saving", "percent"),
    Column("nodes", "Nodes", "integer"),
    Column("nodes_with_storage", "With storage", "integer"),
    Column("share_percent", "Share", "percent"),
    Column("demand_mw", "Mean demand", "number", "MW"),
    Column("deviation_mw", "Its standard deviation", "number", "MW"),
    Column("above_best_bound_percent", "Above the best bound", "gap"),
    Column("against_anneal_percent", "Against anneal", "number", "%"),
    Column("seconds", "Time", "number", "s"),
)
_USUAL = ("total_cost", "gap_percent", "saving", "sites", "energy_mwh")
# Each of these is shown where some row has it. A terminal has room only for the first two.
_BUILT = ("added_line_mw", "added_generation_mw")
_IN_FULL = ("power_mw", *_BUILT, "npv", "payback_years", "min_dscr", "co2_tonnes", "co2_shadow_price")
_SHOWN = {
    "S0": ("label", *_USUAL),
    "S1": ("total_cost", "gap_percent", "base_cost", "base_gap_percent", "base_saving", "base_saving_percent"),
    **dict.fromkeys(("S2", "S3", "S4", "S5"), ("h", "factor", *_USUAL)),
    "availability": ("label", *_USUAL),
    "siting": ("label", "nodes", "nodes_with_storage", "share_percent", "demand_mw", "deviation_mw", "gap_percent"),
    "methods": ("label", "total_cost", "gap_percent", "above_best_bound_percent", "against_anneal_percent", "seconds"),
    "wires": ("label", *_USUAL, "added_line_mw"),
    "hybrid": ("label", *_USUAL, "added_generation_mw"),
    "budget": ("budget", "spent", *_USUAL),
    "backup": ("hours", *_USUAL),
    "vary": _USUAL,
}
_LASTING = ("least_backup_hours", "mean_backup_hours")
_OF_HOURS = ("backup_cost", "cost_per_further_hour")
_LABELS = {"availability": "Sites allowed", "siting": "Group", "methods": "Method"}
_LABELS |= dict.fromkeys(("wires", "hybrid"), "May build")
_STOPS = {"time_limit": "Stopped by the time limit.", "interrupt": "Stopped by Ctrl-C."}


@dataclass(frozen=True)
class Findings:
    name: str
    title: str
    about: str
    rows: Sequence[Row]

    @property
    def heading(self) -> str:
        return self.title if self.name == "vary" else f"{self.title} ({self.name})"

    @property
    def varies_hours(self) -> bool:
        return "hours" in self.rows[0]

    @property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(kind for row in self.rows for kind in row["sites_by_type"] or ()))

    def remarks(self) -> list[str]:
        """Why a row has no plan, and what else its run had to say. What all rows share is said once."""
        texts = [" ".join(filter(None, (_STOPS.get(row["stopped_by"]), row["message"]))) for row in self.rows]
        if len(set(texts)) == 1:
            return list(filter(None, texts[:1]))
        return [f"{_row_name(row)}: {text}" for row, text in zip(self.rows, texts, strict=True) if text]


def _row_name(row: Row) -> str:
    """What the table shows in its first column."""
    if row["study"] == "budget":
        return "No budget" if row.get("budget") is None else f"Budget {figure(row['budget'], 'money')}"
    return str(row["label"] or f"h = {row['h']}")


@dataclass(frozen=True)
class Studies:
    case: str
    currency: str
    units: Units
    findings: Sequence[Findings]
    interrupted: bool = False
    warnings: Sequence[str] = ()  # of the case

    @property
    def rows(self) -> list[Row]:
        return [row for each in self.findings for row in each.rows]

    @property
    def notes(self) -> list[str]:
        lives, operated = any(row["life_years"] for row in self.rows), any("operated_cost" in row for row in self.rows)
        guaranteed = any(row["backup_hours"] for row in self.rows)
        return [*[LEVEL_NOTE] * lives, GAP_NOTE, *[BACKUP_NOTE] * guaranteed, *[OPERATED_NOTE] * operated]

    @property
    def exit_code(self) -> int:
        """An infeasible point among others is a finding, and so is a method that finds no plan where another does."""
        rows = self.rows
        if all(row["status"] == "infeasible" for row in rows) and not any(row.get("base_cost") for row in rows):
            return 3
        solved = any(row["total_cost"] is not None for row in rows if row["study"] == "methods")
        rows = [row for row in rows if not (solved and row["study"] == "methods" and row["status"] == "no_plan")]
        return 0 if all(row["status"] in ("optimal", "feasible", "infeasible") for row in rows) else 1

    def table(self, findings: Findings, *, in_full: bool = False) -> Table:
        rows, keys = [flat(row) for row in findings.rows], list(_SHOWN[findings.name])
        if "sites" in keys:
            more: tuple[str, ...] = _IN_FULL if in_full else _BUILT
            more += ("first_build_year",) * any((row["first_build_year"] or 1) > 1 for row in rows)
            keys += [key for key in more if key not in keys and any(row[key] for row in rows)]
            keys += [key for key in _LASTING if in_full and any(row[key] is not None for row in rows)]
        if findings.varies_hours:
            at = keys.index("saving")
            keys[at:at] = [key for key in _OF_HOURS if any(row[key] is not None for row in rows)]
            keys = keys if in_full else [key for key in keys if key not in ("saving", "sites")]
        if any(row["total_cost"] is None for row in rows):
            keys.append("status")
        if findings.name == "budget" and not in_full and all(row["saving"] is not None for row in rows):
            keys.remove("total_cost")
        columns = self._columns(findings, keys)
        if "sites" in keys and (findings.name in ("availability", "S0") or (in_full and len(findings.kinds) > 1)):
            columns += [Column(f"sites_by_type.{kind}", kind, "integer", "sites") for kind in findings.kinds]
        return Table("", columns, rows, _HOURS_NOTE * findings.varies_hours)

    def tables(self, findings: Findings, *, in_full: bool = False) -> list[Table]:
        """The figures with no foresight have a table of their own, since a terminal has no room for both."""
        table, own = self.table(findings, in_full=in_full), _SHOWN[findings.name]
        if "operated_cost" not in findings.rows[0] or not {"saving", "base_saving"}.intersection(own):
            return [table]
        keys = [key for key in own if key in ("h", "factor", "label", "budget", "hours")]
        keys += [f"base_{key}" for key in OPERATED_TOTALS] if "base_saving" in own else OPERATED_TOTALS
        title = "The best plan, with no foresight" if "base_saving" in own else "With no foresight"
        return [table, Table(title, self._columns(findings, keys), table.rows)]

    def _columns(self, findings: Findings, keys: list[str]) -> list[Column]:
        varied = [Column(f"values.{key}", key.replace(".", " ")) for key in findings.rows[0].get("values", ())]
        return varied + [self._column(findings, key) for key in keys]

    def _column(self, findings: Findings, key: str) -> Column:
        column = in_currency(in_units(_COLUMNS[key], self.units), self.currency)
        column = rounded_up(column, any(row["backup_hours"] for row in findings.rows))
        return replace(column, title=_LABELS.get(findings.name, column.title)) if key == "label" else column


def flat(row: Row) -> Row:
    flat: dict[str, Any] = {}
    for key, value in row.items():
        flat |= {f"{key}.{part}": each for part, each in value.items()} if isinstance(value, dict) else {key: value}
    return flat
