"""Reads a plan that a user gives: a result.json, a report.xlsx, or a table of what is built in CSV, Excel or YAML."""

import json
import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from essdesign._errors import Fault, InputError, Place
from essdesign.formats.case_files.headers import find_field, is_note, read_header
from essdesign.formats.case_files.table import read_table_file
from essdesign.formats.case_files.table_sheet import filled_lines, read_table_sheet
from essdesign.formats.case_files.yaml_tree import Null, Pairs, parse_yaml
from essdesign.formats.document import Row
from essdesign.formats.field_names import meant
from essdesign.formats.names import advice, quoted
from essdesign.formats.plan_report import BUILDS, is_added_up, is_report, lost_header, plan_lines, require_plan
from essdesign.formats.schema import Field, Section
from essdesign.formats.sheets import Workbook, is_workbook
from essdesign.formats.text import read_text

_UNITS = {"energy_mwh": "MWh", "power_mw": "MW", "added_mw": "MW"}
_TABLES = {
    "sites": ("node", "type", "energy_mwh", "power_mw"),
    "line_upgrades": ("line", "added_mw"),
    "new_generators": ("generator", "added_mw"),
}
_PARTS = (*_TABLES, "builds")
_ROWS = "node, type and energy_mwh, or line and added_mw, or generator and added_mw"
_SHAPE = f"A plan is a result.json, a report.xlsx, or a table of {_ROWS}."


def _plan_section() -> Section:
    """One section holds every kind of row, so that a single CSV file can be a whole plan."""
    fields, in_kilo = {}, {}
    for name in (name for names in _TABLES.values() for name in names):
        if name in _UNITS:
            fields[name] = Field(name, "number", False, {"x-unit": _UNITS[name], "minimum": 0})
            rules = {"x-unit": _UNITS[name].replace("M", "k"), "minimum": 0}
            in_kilo[name] = Field(name.replace("_mw", "_kw"), "number", False, rules, fields[name])
        else:
            fields[name] = Field(name, "id", False, {"x-unit": "none"})
    fields["year"] = Field("year", "integer", False, {"x-unit": "none", "minimum": 1, "maximum": 9000})
    return Section("a plan", _SHAPE, fields, {}, in_kilo=in_kilo)


PLAN = _plan_section()


@dataclass(frozen=True)
class PlanTable:
    """Rows as typed, with what was found wrong or doubtful in reading them."""

    place: Place
    rows: list[Row] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    notes: list[Fault] = field(default_factory=list)
    sums: list[Row] = field(default_factory=list)  # those of a life's result that add up its rows, and are not read
    summed: list[Place] = field(default_factory=list)  # of the rows that are such sums, given without their builds


def read_plan(path: Path) -> PlanTable:
    table = PlanTable(Place(str(path)))
    if is_workbook(path):
        book = Workbook(path)
        (_read_report if is_report(book) else _read_workbook)(book, table)
        return table
    text = read_text(path)
    if not text.strip():
        raise InputError(f"the file is empty. {_SHAPE}", table.place)
    if path.suffix.lower() in (".yaml", ".yml"):
        _read_tree(parse_yaml(text, str(path), table.faults), table)
    elif path.suffix.lower() == ".json" or text.lstrip()[0] in "{[":
        _read_tree(_parse_json(text, path), table)
    else:
        table.rows.extend(read_table_file(path, PLAN, path, table.faults, table.notes))
    return table


def plan_table(plan: Any) -> PlanTable:
    """From Python's values: the content of a result.json, or a list of rows."""
    table = PlanTable(Place("the plan"))
    is_rows = isinstance(plan, Iterable) and not isinstance(plan, Mapping)
    _read_tree(list(plan) if is_rows else plan, table)
    return table


def _parse_json(text: str, path: Path) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"this cannot be read as JSON: {error.msg}.", Place(str(path), error.lineno)) from None
    except (RecursionError, ValueError):
        raise InputError(f"this cannot be read as a plan. {_SHAPE}", Place(str(path))) from None


def _read_report(book: Workbook, table: PlanTable) -> None:
    for name in (name for name in book.names if not name.startswith("#") and name not in ("Summary", "Dispatch")):
        sheet = book.sheet(name)
        lines = filled_lines(sheet)
        # Its reader may have added a table of their own, above all where the plan builds nothing.
        own = lines if any(_names_a_size(cells) for _, cells in lines[:50]) else None
        if found := plan_lines(sheet, lines, PLAN) or own:
            rows = list(read_table_sheet(sheet, found, PLAN, table.faults, table.notes))
            if is_added_up(lines):
                table.sums.extend(rows)
                continue
            for row in rows if name == "Given sites" else ():
                row.values.pop("power_mw", None)  # the case fixes it, or leaves it to be chosen as in the baseline
            table.rows.extend(rows)
        elif lost_header(sheet, lines):
            message = "this table has lost its header. It needs Type and Size, or Added beside Generator or Line."
            table.faults.append(Fault(Place(sheet.file, sheet=name), message))
    if BUILDS not in book.names and not any(row.has("year") for row in table.rows):
        table.summed.extend(row.place for row in table.sums)
        table.rows.extend(table.sums)
        table.sums.clear()
    if not table.rows:
        require_plan(book)


def _names_a_size(cells: list[Any]) -> bool:
    named = {found.plain.name for cell in cells[:200] if isinstance(cell, str) and (found := find_field(cell, PLAN))}
    return {"type", "energy_mwh"} <= named or ("added_mw" in named and not named.isdisjoint(("line", "generator")))


def _read_workbook(book: Workbook, table: PlanTable) -> None:
    found = False
    for name in book.names:
        if is_note(name):
            continue
        sheet = book.sheet(name)
        lines = filled_lines(sheet)
        table.summed.extend([Place(sheet.file, sheet=name)] * is_added_up(lines))
        lines = plan_lines(sheet, lines, PLAN) or lines  # a sheet may have been copied out of a report
        if any(_is_header(cells) for _, cells in lines[:50]):
            table.rows.extend(read_table_sheet(sheet, lines, PLAN, table.faults, table.notes))
            found = True
        elif lines:
            message = (
                "this sheet has no table of a plan, so it is not read. Start its name with # to mark it as a note."
            )
            table.notes.append(Fault(Place(sheet.file, sheet=name), message))
    if not found:
        raise InputError(f"no sheet holds a plan. {_SHAPE}", table.place)


def _is_header(cells: list[Any]) -> bool:
    """A misspelt name counts, so that its table is refused and not passed over."""
    texts = [cell for cell in cells[:200] if isinstance(cell, str) and cell]
    if not any(find_field(text, PLAN) for text in texts):
        return False
    return sum(read_header(text, PLAN, ()).field not in (None, PLAN.fields["year"]) for text in texts) > 1


def _read_tree(tree: Any, table: PlanTable) -> None:
    if isinstance(tree, list):
        _read_rows(tree, "", table)
        return
    if not isinstance(tree, Mapping) or not any(name in tree for name in _PARTS):
        raise InputError(f"this has no sites, line_upgrades or new_generators. {_SHAPE}", table.place)
    is_result = "status" in tree
    if is_result and tree["status"] in ("infeasible", "no_plan"):
        raise InputError(f"this result holds no plan: its status is {tree['status']}.", table.place)
    of_a_life = is_result and not _is_blank(tree.get("detail_year")) and "builds" in tree
    parts = _TABLES if is_result and not of_a_life else _PARTS
    for name, rows in tree.items():
        place = Place(table.place.file, tree.lines[name] if isinstance(tree, Pairs) else None)
        if name in parts and isinstance(rows, list) and of_a_life and name != "builds":
            _read_rows(rows, f" {name}", sums := PlanTable(table.place), is_result)
            table.sums.extend(row.with_value("year", None, row.place) for row in sums.rows)
        elif name in parts and isinstance(rows, list):
            _read_rows(rows, f" {name}", table, is_result)
        elif name in parts and not _is_blank(rows):
            table.faults.append(Fault(place, f"{name} must be a list of rows."))
        elif name not in (*parts, "format", "name", "description") and not is_result:
            hint = advice(meant(str(name), parts), parts, "parts")
            table.faults.append(Fault(place, f"{quoted(name)} is not a part of a plan. {hint}"))
    if of_a_life and isinstance(tree.get("sites"), list):
        _open_unpriced_ratings(tree["sites"], table.rows)
    elif is_result:
        table.summed.clear()


def _open_unpriced_ratings(sites: list[Any], builds: list[Row]) -> None:
    """Such a rating is only what the site needed in that run, unless someone has changed it."""
    by_site: dict[str, list[Row]] = {}
    for row in builds:
        by_site.setdefault(f"{row.values.get('node')}/{row.values.get('type')}", []).append(row)
    for site in (site for site in sites if isinstance(site, Mapping)):
        rows = by_site.get(f"{site.get('node')}/{site.get('type')}", [])
        with suppress(KeyError, TypeError, ValueError, OverflowError):
            if math.isclose(sum(float(row.values["power_mw"]) for row in rows), float(site["unpriced_power_mw"])):
                for row in rows:
                    del row.values["power_mw"]


def _read_rows(rows: list[Any], name: str, table: PlanTable, is_result: bool = False) -> None:
    file = table.place.file
    for index, row in enumerate(rows):
        place = Place(file, rows.lines[index]) if hasattr(rows, "lines") else Place(f"{file},{name} row {index + 1}")
        if not isinstance(row, Mapping):
            table.faults.append(Fault(place, f"a row must name its fields: {_ROWS}."))
            continue
        places = {key: Place(file, line) for key, line in row.lines.items()} if isinstance(row, Pairs) else {}
        # A result's rows hold more than the plan. In what a person typed, another key is a slip.
        extras_allowed = is_result or "yearly_cost" in row or "renewed_in" in row
        values = {
            str(key): value.item() if hasattr(value, "item") else value
            for key, value in row.items()
            if not _is_blank(value) and (key in (*_keys_of(row), "year") or not extras_allowed)
        }
        if "power_mw" in values and values["power_mw"] == row.get("unpriced_power_mw"):
            del values["power_mw"]  # it is only what the site needed in that run, and nobody has changed it
        if extras_allowed and not _is_blank(row.get("first_year")):
            values.setdefault("year", row["first_year"])
            table.summed.append(place)
        table.rows.append(Row(values, place, places=places))


def _keys_of(row: Mapping[str, Any]) -> tuple[str, ...]:
    """Those that are the plan in a result's row. A new generator's may also name its node and its power."""
    return next((names for names in reversed(_TABLES.values()) if not _is_blank(row.get(names[0]))), _TABLES["sites"])


def _is_blank(value: Any) -> bool:
    return value is None or isinstance(value, Null) or (isinstance(value, float) and math.isnan(value))
