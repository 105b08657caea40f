"""The figures that a case gives, as ``check`` and a run's report list them.

A setting, or a field of a store, generator or service, that has an ``x-label`` is listed where a case uses it.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from essdesign.case.origins import ALWAYS, DAY_AHEAD, NOW, TWO_DAYS
from essdesign.case.steady import compact
from essdesign.case.types import Case, Flags, Floats, Ints, Terms
from essdesign.formats.schema import Field, View, fields_of, sections
from essdesign.report.views.table import Cell, Column, Kind, Table, count, figure

_ENDS = {"fixed": "as it starts", "cyclic": "as it starts, at any level", "free": "at any level"}
_KNOWN = {
    NOW: "up to the present step",
    DAY_AHEAD: "today, and tomorrow from 13:00",
    TWO_DAYS: "48 hours ahead, as a forecast",
    ALWAYS: "in whole",
}
_LINE_LABELS = {
    "efficiency": "Efficiency",
    "capacity_mw": "Capacity",
    "cost_per_mwh": "Mean cost",
    "max_upgrade_mw": "Up to",
    "upgrade_fixed_cost": "Fixed price",
    "upgrade_cost_per_mw": "Price",
    "upgrade_lifetime_years": "Lifetime",
}


@dataclass(frozen=True)
class Figure:
    column: Column
    values: Floats  # by row of its table; the mean of one that varies by step
    place: float
    used: Flags | bool = True


def figures(case: Case, part: Any, view: View) -> list[Figure]:
    """Those of one part of the case, or of the case itself, that this view lists."""
    found, terms = [], terms_of(case, part)
    fields = fields_of(part) | {name: sections()[part.SECTIONS[-1]].fields[name] for name in terms}

    def values_of(field: Field) -> tuple[Floats, Flags]:
        values = np.asarray(terms[field.name] if field.name in terms else getattr(part, field.name), float)
        if field.part_of:
            values = np.where(values_of(fields[field.part_of])[1], values, np.nan)
        used = ~np.isnan(values) & ((values != field.off) | bool(field.part_of))
        if field.by_step:
            return np.average(values, axis=0, weights=case.timeline.hours_a_year), used.any(axis=0)
        return values, used

    for field in fields.values():
        if shown := field.shown_in(view):
            values, used = values_of(field)
            if used.any() or shown.get("always"):
                found.append(Figure(_column(case, field, view, shown), values, shown.get("place", math.inf), used))
    return sorted(found, key=lambda each: each.place)


def terms_of(case: Case, part: Any) -> dict[str, np.ndarray]:
    """By field: the terms in year 1 that only a project's life gives its sites or its generators."""
    if case.life is None or not (part is case.sites or part is case.generators):
        return {}
    terms, stores = case.life.terms, len(case.sites)
    own = slice(stores) if part is case.sites else slice(stores + len(case.lines.ids), None)
    found = {"fade_per_year": terms.fade_per_year, "grant": terms.grant[0], "tax_credit": terms.tax_credit[0]}
    return {name: values[own] for name, values in found.items()} | {"depreciation": _written_off(case, terms, own)}


def _written_off(case: Case, terms: Terms, assets: slice) -> np.ndarray:
    """In words. Empty where it has no effect."""
    words = [
        ""
        if not case.tax_rate or math.isnan(lifetime)
        else method.replace("macrs", "MACRS ")
        if method.startswith("macrs")
        else f"evenly, {count(int(method or lifetime), 'year')}"
        for method, lifetime in zip(terms.depreciation[assets].tolist(), terms.lifetime_years[assets], strict=True)
    ]
    return np.array(words, str)


def _column(case: Case, field: Field, view: View, shown: dict[str, Any]) -> Column:
    """A unit such as money/MW/year reads "EUR per kW and year", and fraction/hour "% an hour"."""
    units, (amount, *per) = case.units, field.unit.split("/")
    scales = {"MW": units.per_mw, "MWh": units.per_mw, "fraction": 100}
    words = {"MW": units.power, "MWh": units.energy, "fraction": "%", "money": case.currency}
    words |= {"hours": "h"} if view == "check" else {}
    scale = scales.get(amount, 1) / math.prod(scales.get(each, 1) for each in per)
    first, *others = (words.get(each, each) for each in (amount, *per))
    if amount == "money" and per:
        unit = f"{first} per {' and '.join(others)}"
    else:
        unit = " ".join([first, *("an hour" if each == "hour" else f"a {each}" for each in others)])
    if "unit" in shown:
        unit = shown["unit"].format(currency=case.currency)
    kind: Kind = "exact" if view == "report" else "money" if amount == "money" else "number"
    kind = "integer" if field.kind == "integer" and view == "check" else kind
    return Column(field.name, shown["label"].format(power=units.power), kind, unit.strip(), scale)


def settings(case: Case, view: View) -> dict[str, str]:
    """In words, by label."""
    columns = ((each.column, float(each.values)) for each in figures(case, case, view))
    return {column.title: figure(value * column.scale, column.kind, column.unit) for column, value in columns}


def listing(title: str, own: Sequence[tuple[Column, Any]], listed: list[Figure], at: Ints | range) -> Table:
    """A row for each of ``at``: first its ``own`` columns, each with its values by row, and then the figures."""
    columns = [*own, *((each.column, each.values.tolist()) for each in listed)]
    rows = [
        {column.key: limit(values[row]) if column.kind == "exact" else values[row] for column, values in columns}
        for row in at
    ]
    return Table(title, [column for column, _ in columns], rows)


def services(case: Case, view: View, title: str, mean_price: Column) -> Table:
    of, hours = case.services, case.timeline.hours_a_year
    directions = np.where(of.up & of.down, "both", np.where(of.up, "up", "down")).tolist()
    own = [
        (Column("service", "Service"), of.ids),
        (Column("direction", "Direction"), directions),
        (mean_price, hours @ of.price / hours.sum()),
    ]
    return listing(title, own, figures(case, of, view), range(len(of.ids)))


def backup_need(case: Case, row: int) -> str:
    """Such as "50% of its demand", or "a constant 3 kW"."""
    if np.isnan(mw := case.backup.critical_mw[row]):
        return f"{100 * case.backup.critical_share[row]:.6g}% of its demand"
    return f"a constant {case.units.power_text(mw)}"


def backup(case: Case) -> Table:
    rows = [
        {"node": case.nodes.ids[node], "hours": hours, "need": backup_need(case, row)}
        for row, (node, hours) in enumerate(zip(case.backup.node, case.backup.hours.tolist(), strict=True))
    ]
    columns = [Column("node", "Node"), Column("hours", "Must last", "exact", "hours"), Column("need", "Need")]
    note = "0 hours asks for no guarantee." * (not case.backup.hours.all())
    return Table(f"Backup asked for{_as_typed(case)}", columns, rows, note)


def known(case: Case) -> Table:
    forecasts = dict(case.sources.forecasts)
    rows = [
        {"series": name, "known": _KNOWN[case.origins.reach[name]], "forecast": forecasts.get(name)}
        for name in dict.fromkeys(each.id for each in case.sources.series)
    ]
    columns = [Column("series", "Series"), Column("known", "Known"), Column("forecast", "Its forecast")]
    return Table("What a controller with no foresight knows", columns if forecasts else columns[:2], rows)


def generators(case: Case) -> Table:
    of, nodes = case.generators, case.nodes.ids
    own = [(Column("generator", "Generator"), of.ids), (Column("node", "Node"), tuple(nodes[at] for at in of.node))]
    listed, buildable = figures(case, of, "report"), np.flatnonzero(of.max_new_mw)
    own = own if len(nodes) > 1 else own[:1]
    if any(written_off := terms_of(case, of).get("depreciation", np.zeros(0)).tolist()):
        own.append((Column("depreciation", "Depreciation"), tuple(written_off)))
    return listing("Generators that may be built", own, listed, buildable)


def network(case: Case) -> list[Table]:
    """The one-way lines, the limits that vary and the inflows. A table may have no rows."""
    return [_one_way_lines(case), _lines_to_build(case), _varying_limits(case), _inflows(case)]


def _as_typed(case: Case) -> str:
    return ", before trends" * bool(case.life)


def _mean(case: Case, by_step: Floats) -> Floats:
    own = compact(by_step)
    return own[0] if len(own) == 1 else np.average(own, axis=0, weights=case.timeline.hours_a_year)


def _of_lines(case: Case, *names: str) -> list[tuple[Column, Any]]:
    """The columns of these fields, after the line's id."""
    columns: list[tuple[Column, Any]] = [(Column("line", "Line"), case.lines.ids)]
    for name in names:
        field, values = sections()["lines"].fields[name], getattr(case.lines, name)
        column = _column(case, field, "report", {"label": _LINE_LABELS[name]})
        if field.by_step:
            column, values = replace(column, kind="number"), _mean(case, values)
        columns.append((column, values.tolist()))
    return columns


def _one_way_lines(case: Case) -> Table:
    lines, nodes = case.lines, case.nodes.ids
    costs = ["cost_per_mwh"] * bool(compact(lines.cost_per_mwh).any())
    first, *others = _of_lines(case, "efficiency", "capacity_mw", *costs)
    ends = [
        (Column("from", "From"), [nodes[at] for at in lines.from_node]),
        (Column("to", "To"), [nodes[at] for at in lines.to_node]),
    ]
    table = listing(f"One-way lines{_as_typed(case)}", [first, *ends, *others], [], np.flatnonzero(lines.one_way))
    return replace(table, note="Capacity and cost are of what a line is sent.")


def _lines_to_build(case: Case) -> Table:
    lines = case.lines
    at = np.flatnonzero(lines.one_way & (lines.max_upgrade_mw > 0))
    names = ("max_upgrade_mw", "upgrade_fixed_cost", "upgrade_cost_per_mw", "upgrade_lifetime_years")
    used = [name for name in names if np.nan_to_num(getattr(lines, name)[at]).any()]
    return listing(f"One-way lines that may be built{_as_typed(case)}", _of_lines(case, *used), [], at)


def _spread(case: Case, by_step: Floats, unit: str, scale: float) -> list[tuple[Column, Any]]:
    own = compact(by_step)
    values = {"Lowest": own.min(axis=0), "Mean": _mean(case, by_step), "Highest": own.max(axis=0)}
    return [(Column(title.lower(), title, "number", unit, scale), each) for title, each in values.items()]


def _varying_limits(case: Case) -> Table:
    profile = case.lines.capacity_profile
    at = np.flatnonzero((compact(profile) != 1).any(axis=0))
    own = [*_of_lines(case, "capacity_mw"), *_spread(case, profile, "%", 100)] if len(at) else []
    return listing(f"Lines whose limit varies, as a share of their capacity{_as_typed(case)}", own, [], at)


def _inflows(case: Case) -> Table:
    inflow, units, own = case.inflows.inflow_mw, case.units, []
    if len(case.inflows):
        yearly = Column("yearly", "In all", "number", f"{units.energy} a year", units.per_mw)
        own = [
            (Column("site", "Site"), [case.site_ids[site] for site in case.inflows.site]),
            *_spread(case, inflow, units.power, units.per_mw),
            (yearly, case.timeline.hours_a_year @ inflow),
        ]
    return listing(f"Inflow{_as_typed(case)}", own, [], range(len(case.inflows)))


def storage_types(case: Case, most: int) -> Table:
    """A column for each type, and one more for each way in which sites override it."""
    lines = _storage_lines(case)
    by_line = [[_cell(value) for value in values.tolist()] for _, _, values in lines]
    kinds = Counter(zip(case.sites.type, *by_line, strict=True))
    shown = {str(place): each for place, each in enumerate(kinds.most_common(most))}
    rows: list[dict[str, Any]] = [
        {"item": item, "unit": unit} | {key: kind[at] for key, (kind, _) in shown.items()}
        for at, (item, unit, _) in enumerate(lines, start=1)
    ]
    if len(case.nodes.ids) > 1 and rows:
        rows.insert(0, {"item": "Sites allowed", "unit": ""} | {key: sites for key, (_, sites) in shown.items()})
    columns = [Column(key, kind[0], "integer") for key, (kind, _) in shown.items()]
    note = f"{len(kinds) - len(shown):,} rarer sets of figures are not shown." if len(kinds) > len(shown) else ""
    return Table("Storage types", [Column("item", "Item"), Column("unit", "Unit"), *columns], rows, note)


def _storage_lines(case: Case) -> list[tuple[str, str, np.ndarray]]:
    """Each line's name, unit and value by site. A line is left out where it says nothing for any site."""
    of = case.sites
    # Over a project's life the yearly cost is no fixed share of the price.
    yearly, round_trip = (
        100 * of.yearly_rate * (case.life is None),
        100 * of.charge_efficiency * of.discharge_efficiency,
    )
    # The schema's places leave 6 and 8 for these.
    worked_out = [
        Figure(Column("", "Annuity and upkeep", unit="% of price a year"), yearly.round(3), place=6),
        Figure(Column("", "Round trip", unit="%"), round_trip.round(2), place=8),
    ]
    lines = [
        (each.column.title, each.column.unit, each.values * each.column.scale)
        for each in sorted([*figures(case, of, "report"), *worked_out], key=lambda each: each.place)
        if (np.isfinite(each.values) & (each.values != 0)).any()
    ]
    if any(written_off := terms_of(case, of).get("depreciation", np.zeros(0))):
        lines.append(("Depreciation", "", written_off))
    starts = np.where(of.ends == "cyclic", np.nan, 100 * of.initial_fill)
    ends = [("Starts at", "% full", starts), ("Ends", "", np.array([_ENDS[each] for each in of.ends.tolist()]))]
    return lines + ends if len(of) else []


def _cell(value: float | str) -> Cell | str | None:
    if isinstance(value, str):
        return value
    return Cell(value, "exact") if math.isfinite(value) else None if math.isnan(value) else "no limit"


def limit(value: float) -> float | str:
    return "no limit" if math.isinf(value) else value
