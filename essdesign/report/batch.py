"""A batch's summary, in the terminal and as summary.csv, summary.xlsx and index.html."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from rich.console import Console

from essdesign._errors import EssdesignError, InputError
from essdesign.case.units import MEGA, Units
from essdesign.report.totals import (
    BACKUP_NOTE,
    BACKUP_TOTALS,
    LEVEL_NOTE,
    LIFE_TOTALS,
    OPERATED_NOTE,
    OPERATED_TOTALS,
    TOTALS,
    backup_totals,
    in_currency,
    in_units,
    life_totals,
    operated_totals,
    plan_totals,
    rounded_up,
)
from essdesign.report.views.csv import table_csv
from essdesign.report.views.table import Column, Link, Table, count, printable
from essdesign.report.views.terminal import print_table, print_text

SUMMARY_NAMES = ("index.html", "summary.xlsx", "summary.csv")
_FAULTS_SHOWN = 5
_SIZES = ("sites", "energy_mwh", "power_mw", "added_line_mw")

_COLUMNS = (
    Column("case", "Case"),
    Column("status", "Status"),
    Column("total_cost", "Total cost", "money", "a year"),
    Column("no_storage_cost", "With nothing new", "money", "a year"),
    Column("saving", "Saving", "money", "a year"),
    Column("currency", "Currency"),
    Column("lower_bound", "Lower bound", "money", "a year"),
    Column("gap_percent", "Gap", "gap"),
    *(TOTALS[key] for key in _SIZES),
    Column("method", "Method"),
    Column("solver", "Solver"),
    Column("seconds", "Time", "number", "s"),
    Column("warnings", "Warnings", "integer"),
    Column("name", "Name"),
    Column("folder", "Folder"),
    Column("message", "Message"),
    # Scripts may read the columns above by their places.
    *(column for key, column in TOTALS.items() if key not in _SIZES),
    *LIFE_TOTALS.values(),
)
_FAILURES = {
    "infeasible": "infeasible",
    "no_plan": "with no plan in time",
    "invalid": "with bad input",
    "error": "failed",
    "not_run": "not finished",
}


@dataclass
class Entry:
    """One case of a batch, filled in as the batch goes."""

    case: str  # its path inside the batch's folder
    folder: str | None  # of its results, inside the output folder
    record: dict[str, Any] | None = None
    error: EssdesignError | None = None  # beside a record, it means that the result could not be saved
    reused: bool = False
    units: Units = MEGA

    @property
    def status(self) -> str:
        if self.error is not None:
            return "invalid" if isinstance(self.error, InputError) else "error"
        return "not_run" if self.record is None else self.record["status"]

    @property
    def has_plan(self) -> bool:
        return self.status not in _FAILURES

    @property
    def message(self) -> str:
        return str(self.error or (self.record or {}).get("message") or "")

    def row(self) -> dict[str, Any]:
        record = self.record or {}
        row = {column.key: record.get(column.key) for column in _COLUMNS}
        return row | {
            "case": self.case,
            "status": self.status,
            **plan_totals(record),
            **life_totals(record),
            "warnings": len(record["warnings"]) if record else None,
            "name": record.get("case"),
            "folder": self.folder if record and self.error is None else None,
            "message": self.message or None,
        }


@dataclass
class Summary:
    name: str  # of the batch's folder
    entries: list[Entry]
    not_cases: list[str]  # YAML files and workbooks that are no case, and that no case uses
    notes: list[str] = field(default_factory=list)  # on results that were saved elsewhere, and files set aside
    interrupted: bool = False
    operated: bool = False  # whether that was asked for

    @property
    def exit_code(self) -> int:
        return 0 if all(entry.has_plan for entry in self.entries) and not self.interrupted else 1

    def table(self) -> Table:
        columns = [*_COLUMNS, *(OPERATED_TOTALS.values() if self.operated else ())]
        columns += BACKUP_TOTALS.values() if self.backed_up else ()
        columns = [rounded_up(column, bool(self.backed_up)) for column in columns]
        return Table("", columns, list(map(self.row, self.entries)))

    def row(self, entry: Entry) -> dict[str, Any]:
        record = entry.record or {}
        row = entry.row() | (operated_totals(record) if self.operated else {})
        return row | (backup_totals(record) if self.backed_up else {})

    @property
    def backed_up(self) -> bool:
        return any(entry.record and entry.record.get("backup") for entry in self.entries)

    @property
    def lives(self) -> list[str]:
        """The cases whose years differ."""
        return [entry.case for entry in self.entries if entry.row()["life_years"]]

    def level_notes(self) -> list[str]:
        return [f"The years differ in {', '.join(lives)}. {LEVEL_NOTE}"] if (lives := self.lives) else []

    def operated_notes(self) -> list[str]:
        if not self.operated:
            return []
        left = [entry.case for entry in self.entries if entry.has_plan and self.row(entry)["operated_cost"] is None]
        return [
            OPERATED_NOTE,
            *([f"Not operated, for the reason in each result's notes: {', '.join(left)}."] * bool(left)),
        ]

    def headline(self) -> str:
        counts = Counter(entry.status for entry in self.entries)
        planned = sum(entry.has_plan for entry in self.entries)
        parts = [f"{planned:,} with a plan", *(f"{counts[key]:,} {_FAILURES[key]}" for key in _FAILURES if counts[key])]
        return f"{count(len(self.entries), 'case')}: {', '.join(parts)}."


def summary_json(summary: Summary) -> dict[str, Any]:
    return {"rows": [summary.row(entry) | {"reused": entry.reused} for entry in summary.entries]}


def summary_files(summary: Summary, results_in: str = "") -> Iterator[tuple[str, bytes]]:
    """``results_in`` leads from these files to the cases' folders, where they do not lie together."""
    from essdesign.report.views.workbook import Sheet, workbook_bytes

    title = f"Cases in {summary.name}"
    yield "index.html", _index_page(summary, title, results_in)
    table = _in_one_currency(summary.table())
    # With its header in the first row, the sheet can be sorted, filtered and read by a script.
    yield "summary.xlsx", workbook_bytes([Sheet("Summary", [table])])
    yield "summary.csv", table_csv(summary.table())


def _in_one_currency(table: Table) -> Table:
    """Where all rows share a currency, it moves to the columns' units."""
    currencies = {row["currency"] for row in table.rows if row["total_cost"] is not None}
    if len(currencies) > 1:
        return table
    return replace(table, columns=[in_currency(one, "".join(currencies)) for one in table.columns]).without("currency")


def _brief(summary: Summary, *more: str) -> Table:
    """Of the columns in ``more``, those that hold anything."""
    table = _in_one_currency(summary.table())
    filled = [key for key in more if any(table.values(key))]
    table = table.only("case", "status", "total_cost", "saving", "currency", "gap_percent", "sites", *filled)
    units = min((each.units for each in summary.entries if each.has_plan), key=lambda each: each.per_mw, default=MEGA)
    return replace(table, columns=[in_units(column, units) for column in table.columns])


def _operated_tables(summary: Summary) -> list[Table]:
    table = _in_one_currency(summary.table())
    return [table.only("case", "currency", *OPERATED_TOTALS)] if summary.operated else []


def _backup_tables(summary: Summary) -> list[Table]:
    table = _in_one_currency(summary.table()).only("case", "currency", *BACKUP_TOTALS)
    rows = [row for row in table.rows if row.get("backup_hours") is not None]
    return [replace(table, rows=rows, note=BACKUP_NOTE)] if rows else []


def _index_page(summary: Summary, title: str, results_in: str) -> bytes:
    from essdesign.report.views.page import Section, render_page

    of_lives = ("irr", "first_build_year") if summary.lives else ()
    table = _brief(summary, *(key for key in TOTALS if key != "irr"), "min_dscr", *of_lives)
    rows = [
        {**row, "case": Link(row["case"], f"{results_in}{row['folder']}/report.html")} if row["folder"] else row
        for row in table.rows
    ]
    note = "Each case's name opens its report. summary.xlsx and summary.csv, beside this page, have more columns."
    sections = [Section("", [summary.headline(), replace(table, rows=rows, note=note), *summary.level_notes()])]
    sections += [Section("Backup", [each]) for each in _backup_tables(summary)]
    sections += [Section("With no foresight", [each, *summary.operated_notes()]) for each in _operated_tables(summary)]
    for heading, lines in (("What went wrong", _failures), ("Warnings", _warnings)):
        if found := [{"case": entry.case, "text": line} for entry in summary.entries for line in lines(entry)]:
            sections.append(Section(heading, [Table("", (_COLUMNS[0], Column("text", "Message")), found)]))
    return render_page(title, sections)


def _failures(entry: Entry) -> list[str]:
    lines = [] if entry.has_plan else entry.message.splitlines()
    if len(lines) > _FAULTS_SHOWN + 1:
        lines[_FAULTS_SHOWN:] = [f"There are {len(lines) - _FAULTS_SHOWN:,} more. `essdesign check` lists them all."]
    return lines


def _warnings(entry: Entry) -> list[str]:
    return entry.record["warnings"] if entry.record else []


def print_summary(console: Console, summary: Summary) -> None:
    print_text(console, summary.headline(), "bold")
    console.print()
    print_table(console, _brief(summary, "added_generation_mw"))
    if lives := summary.lives:
        table = _in_one_currency(summary.table()).only("case", "currency", "npv", "irr", "first_build_year", "min_dscr")
        console.print()
        print_table(console, replace(table, rows=[row for row in table.rows if row["case"] in lives]))
    for table in (*_backup_tables(summary), *_operated_tables(summary)):
        console.print()
        print_table(console, table)
    notes = summary.level_notes() + summary.operated_notes()
    if reused := sum(entry.reused for entry in summary.entries):
        notes.append(f"Already up to date, and not solved again: {reused:,}. --force solves them all.")
    if doubtful := [entry.case for entry in summary.entries if _warnings(entry)]:
        notes.append(f"With warnings, which their reports and `essdesign run` show: {', '.join(doubtful)}.")
    if summary.not_cases:
        notes.append(f"Passed over, as they hold no case: {', '.join(summary.not_cases)}.")
    if summary.interrupted:
        notes.append("The batch was stopped. With --out, the same command carries on from here.")
    if notes:
        console.print()
    for note in notes:
        print_text(console, printable(note))


def print_failures(console: Console, summary: Summary) -> None:
    for entry in summary.entries:
        if lines := _failures(entry):
            console.print()
            print_text(console, printable(f"{entry.case}: {entry.status}"), "bold red")
            for line in lines:
                console.print(f"  {printable(line)}", soft_wrap=True)
