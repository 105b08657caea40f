"""Compares two results by their costs, what they build and when, their finance, bills, outages, backup and futures."""

import json
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from essdesign._errors import InputError, Place
from essdesign.case.units import Units, units_for
from essdesign.formats.text import read_text
from essdesign.report.diff import BACKUP, CARBON, FINANCE, LOSSES_AND_CAP, MONEY, OPERATED, Comparison, Difference
from essdesign.report.totals import broken_rules, plant_line_roles, with_plants_as_storage
from essdesign.report.views.table import figure, is_number

Record = dict[str, Any]

_WORDS = ("case", "status", "currency", "method", "solver", "version")
# Each list of a result: the keys that name a row, and those that are compared.
_LISTS = {
    "sites": (("node", "type"), ("energy_mwh", "power_mw")),
    "best_sites": (("node", "type"), ("energy_mwh", "power_mw")),
    "storage_plants": (("node",), ("charger_mw", "discharger_mw")),
    "line_upgrades": (("line",), ("added_mw",)),
    "new_generators": (("generator",), ("added_mw",)),
    "bills": (("node", "month"), ("energy", "peak", "fixed", "minimum", "sales", "total", "peak_mw")),
    "binding_outages": (("lost", "line"), ("hours", "yearly_cost")),
    "backup": (("node",), tuple(BACKUP)),
    "operated_backup": (("node",), ("share_held",)),
    "futures": (("future",), ("probability", "total_cost", "saving")),
    "builds": (("year", "asset", "kind"), ("energy_mwh", "power_mw", "added_mw", "price")),
    "years": (("year",), ("running_cost", "running_saving", "usable_mwh")),
}
_OF_ONE_YEAR = ("bills", "binding_outages")  # over a project's life, these and the carbon are its detail_year's


def compare_results(a: Path, b: Path) -> Comparison:
    first, second = _read(a), _read(b)
    differences = list(_changed("result", None, first, second, (*_WORDS, *MONEY)))
    if _has_plan(first) and _has_plan(second):
        # An older version knew fewer parts of the cost, and so paid none of them.
        none = dict.fromkeys(first["costs"] | second["costs"], 0.0)
        differences += _changed("costs", None, none | first["costs"], none | second["costs"], none)
        in_full = _is_in_full(first) and _is_in_full(second)
        for name in _comparable(first, second):
            differences += _rows(name, first, second)
        if in_full:
            differences += _changed("finance", None, first["finance"], second["finance"], FINANCE)
        if first["operated"] and second["operated"]:
            differences += _changed("operated", None, first["operated"], second["operated"], OPERATED)
        if in_full and _detail_year(first) == _detail_year(second):
            differences += _changed("carbon", None, first, second, CARBON)
            differences += _changed("losses_and_cap", None, first, second, LOSSES_AND_CAP)
    currency = first.get("currency") or "" if first.get("currency") == second.get("currency") else ""
    notes, lives = [*_life_notes(first, second), *_notes(first, second, currency)], _lives(first, second)
    return Comparison("results", str(a), str(b), differences, notes, currency, _units(first, second), lives)


def _comparable(a: Record, b: Record) -> list[str]:
    lives, left_out = _lives(a, b), set()
    if not (_is_in_full(a) and _is_in_full(b)):
        left_out.add("bills")
    if _detail_year(a) != _detail_year(b):
        left_out.update(_OF_ONE_YEAR)
    # Where both build only in year 1, the other lists say it all. A version that listed no builds gave no years.
    if not (lives and a["years"] and b["years"]):
        left_out.add("builds")
    if not (a["operated"] and b["operated"]):
        left_out.update(("best_sites", "operated_backup"))
    if len(lives) < 2:
        left_out.add("years")
    return [name for name in _LISTS if name not in left_out]


def _lives(a: Record, b: Record) -> tuple[str, ...]:
    """Those with a plan whose years differ."""
    return tuple(name for name, record in (("A", a), ("B", b)) if _has_plan(record) and "detail_year" in record)


def _detail_year(record: Record) -> int:
    return record.get("detail_year", 1)


def _has_plan(record: Record) -> bool:
    """A result with no plan must not be read as one that builds nothing."""
    return record["status"] not in ("infeasible", "no_plan")


def _is_in_full(record: Record) -> bool:
    """Version 0.1 gave no finance, bills or carbon."""
    return "co2_tonnes" in record


def _units(*records: Record) -> Units:
    """A result does not hold its case, so its size is judged by its mean demand, its peaks and what it builds."""
    mw = [(record["energy"].get("demand_mwh") or 0) / 8760 for record in records]
    for name, (_, fields) in _LISTS.items():
        mw += [row.get(key) or 0 for record in records for row in record[name] for key in fields if key.endswith("_mw")]
    return units_for(max(mw))


def _read(path: Path) -> Record:
    file = path / "result.json" if path.is_dir() else path
    try:
        record = json.loads(read_text(file))
    except json.JSONDecodeError as error:
        raise InputError(f"this is not JSON: {error.msg}.", Place(str(file), error.lineno)) from None
    except (RecursionError, ValueError):
        record = None
    try:
        empty: Record = {"costs": {}, "finance": {}, "energy": {}, "operated": {}, **dict.fromkeys(_LISTS, ())}
        empty |= {"line_losses_mwh": 0.0, "spilt_mwh": 0.0}  # an older version had neither
        record = empty | {key: value for key, value in record.items() if value is not None}
        record["finance"] = _finance(record)
        record["bills"] = [{"minimum": 0.0} | row for row in record["bills"]]  # an older version knew none
        if operated := record["operated"]:
            record["operated"] = operated | {"broken_rules": broken_rules(operated)}
            record["best_sites"] = operated["best_sites"]
            record["operated_backup"] = operated.get("backup") or ()
        record |= _plants_apart(record)
        words = [record["status"], *(record.get(key, "") for key in _WORDS)]
        figures = [
            *map(record.get, (*MONEY, *CARBON, *LOSSES_AND_CAP)),
            *record["costs"].values(),
            *map(record["operated"].get, OPERATED),
        ]
        figures += [*map(record["finance"].get, FINANCE), record["energy"].get("demand_mwh"), _detail_year(record)]
        figures += [row["last_year"] + row["year"] for row in record["years"]]
        for name, (keys, fields) in _LISTS.items():
            words += [f"{row[key]:d}" if key == "year" else row[key] for row in record[name] for key in keys]
            figures += [row.get(field) for row in record[name] for field in fields]
        if all(isinstance(word, str) for word in words) and all(each is None or is_number(each) for each in figures):
            return record
    except (AttributeError, KeyError, TypeError, OverflowError, ValueError):
        pass
    raise InputError("this is not a result.json as essdesign writes it.", Place(str(file)))


def _plants_apart(record: Record) -> Record:
    """A storage plant's lines are no part of the network, and they say what its power is."""
    roles, nodes = plant_line_roles(record), {plant["node"] for plant in record["storage_plants"]}
    return {
        "costs": with_plants_as_storage(record, record["costs"]),
        "line_upgrades": [row for row in record["line_upgrades"] if row["line"] not in roles],
        "sites": [row | {"power_mw": None} if row["node"] in nodes else row for row in record["sites"]],
        "builds": [
            row | {"asset": f"{row['asset']} ({roles[row['asset']]})"}
            if row["kind"] == "line" and row["asset"] in roles
            else row
            for row in record["builds"]
        ],
    }


def _finance(record: Record) -> Record:
    """With the figures that a life has even where it has no finance. An older version knew no tax."""
    own = {key: record.get(key) for key in ("price", "present_cost")}
    own["npv_against_no_storage"] = record.get("without_storage", {}).get("npv")
    return own | ({"tax_rate": 0.0} if record["finance"] else {}) | record["finance"]


def _changed(section: str, name: str | None, a: Record, b: Record, fields: Iterable[str]) -> Iterator[Difference]:
    for field in fields:
        first, second = a.get(field), b.get(field)
        # Two solves of one case agree only to the solver's tolerance.
        close = is_number(first) and is_number(second) and math.isclose(a[field], b[field], rel_tol=1e-9, abs_tol=1e-6)
        if first != second and not close:
            yield Difference(section, name, "changed", field, first, second)


def _rows(section: str, a: Record, b: Record) -> Iterator[Difference]:
    keys, fields = _LISTS[section]
    first, second = (
        {tuple(row[key] for key in keys): {field: row.get(field) for field in fields} for row in record[section]}
        for record in (a, b)
    )
    for key in first | second:
        name = "/".join(map(str, key[:2]))
        if key in first and key in second:
            yield from _changed(section, name, first[key], second[key], fields)
        elif section == "years":
            continue  # the other result did not operate that year, which says nothing of its costs
        elif key in first:
            yield Difference(section, name, "removed", None, first[key], None)
        else:
            yield Difference(section, name, "added", None, None, second[key])


def _life_notes(a: Record, b: Record) -> Iterator[str]:
    if not (lives := _lives(a, b)):
        return
    lengths = {name: max((row["last_year"] for row in each["years"]), default=1) for name, each in (("A", a), ("B", b))}
    over = " and ".join(f"{lengths[name]:,} years in {name}" for name in lives)
    yield f"The yearly totals are level figures before tax, over {over}. Sizes add up the builds of all years."
    if not (_has_plan(a) and _has_plan(b)):
        return
    if len(lives) == 1:
        plain = "B" if lives == ("A",) else "A"
        yield f"Those of {plain} are of one year that repeats, with no trend, inflation or tax: not like for like."
    years = _detail_year(a), _detail_year(b)
    if years[0] == years[1]:
        yield f"Bills, carbon and outages are those of year {years[0]}."
    else:
        yield f"Bills, carbon and outages are of year {years[0]} in A and {years[1]} in B, so they are not compared."


def _notes(a: Record, b: Record, currency: str) -> Iterator[str]:
    if without := [name for name, record in (("A", a), ("B", b)) if not _has_plan(record)]:
        yield f"There is no plan in {' or '.join(without)}, so sites and costs are not compared."
    elif _is_in_full(a) != _is_in_full(b):
        older = "B" if _is_in_full(a) else "A"
        yield f"{older} was saved by a version that gave no finance, bills or carbon, so those are not compared."
    if not without and bool(a["operated"]) != bool(b["operated"]):
        yield f"Only {'A' if a['operated'] else 'B'} was operated with no foresight, so those figures are not compared."
    if a.get("currency") != b.get("currency"):
        yield "The currencies differ, and nothing was converted."
    if not (a.get("inputs_sha256") and b.get("inputs_sha256")):
        return
    same_inputs = a["inputs_sha256"] == b["inputs_sha256"]
    yield f"The two were solved from {'the same' if same_inputs else 'different'} inputs."
    if same_inputs or "total_cost" not in a or "total_cost" not in b:
        return
    cheaper, dearer = sorted((a, b), key=lambda record: record["total_cost"])
    apart = dearer["total_cost"] - cheaper["total_cost"]
    if apart > 0.005 and dearer.get("lower_bound", math.inf) < cheaper["total_cost"]:
        gap = figure(dearer["total_cost"] - dearer["lower_bound"], "money_at_most", currency)
        yield (
            f"The dearer plan may be up to {gap} a year above its case's best, which is more than the two differ by. "
            "Solve with a smaller --gap before you draw a conclusion."
        )
