"""Repeated and impossible times, each with its rows and the field that settles it."""

import numpy as np

from essdesign._errors import InputError
from essdesign.formats.names import listed
from essdesign.formats.series.realtime import RealTimes
from essdesign.formats.series.registers import OTHER, register_of
from essdesign.formats.series.stamps import NONE
from essdesign.formats.series.table import NUMBER, TEXT, Table
from essdesign.formats.series.types import Flags, Floats, Ints, Labels, Request
from essdesign.formats.series.zones import fixed_zone, time_text
from essdesign.formats.words import is_identifier, is_status


def refuse_clashes(table: Table, labels: Labels, values: Floats, times: RealTimes, request: Request) -> None:
    valued, zone = ~np.isnan(values), times.zone
    wall = labels.midnight + labels.seconds
    if times.repeats:
        rows = np.flatnonzero(valued & times.exists)
        starts, first, counts = np.unique(times.start[rows], return_index=True, return_counts=True)
        clashing = np.flatnonzero(counts > 1)
        clash = rows[times.start[rows] == starts[clashing[np.argmin(first[clashing])]]]
        when = time_text(int(wall[clash[0]]))[(0 if labels.has_year else 5) if labels.has_date else 11 :]
        more = f", and {len(clashing) - 1:,} more are too" if len(clashing) > 1 else ""
        remedy = _series_to_choose(table, clash, wall, valued) or _remedy(table, labels, clash)
        raise InputError(
            f"the time {when} is repeated, on {table.rows_text(clash)}{more}. {remedy}",
            table.place_of(int(clash[1])),
        )
    if zone is None:
        return
    stated = request.timezone or labels.named_zone or (labels.offset != NONE).all()
    whose = zone.name if stated else f"{zone.name}, the case's zone"
    winter = fixed_zone(zone.standard_offset(int(wall[0]))).name
    clocks = "UTC" if winter == "UTC" else f"UTC, or {winter} for winter time"
    remedy = f"If the file keeps one clock all year, set this series' timezone to that: {clocks}."
    if table.known.local_time and not times.impossible and zone.located:
        return
    if times.impossible or not times.exists.any():
        rows = np.flatnonzero(~times.exists & (valued | ~times.exists.any()))
        raise InputError(
            f"there is no {time_text(int(wall[rows[0]]))} in {whose}: the clocks go forward over it. {remedy}",
            table.place_of(int(rows[0])),
        )
    if not stated and zone == request.case_zone and times.holes and len(np.unique(np.diff(np.sort(wall[valued])))) == 1:
        raise InputError(
            f"it names no zone, and does not repeat the hour in which the clocks go back in {whose}. {remedy} "
            f"If that hour is only missing, set timezone: {zone.name} and fill.",
            table.place,
        )
    if not zone.located and request.case_zone is not None:
        raise InputError(
            f"it is in {zone.name}, which does not fit the case's zone, {request.case_zone.name}. Set this series' "
            "timezone.",
            table.place,
        )


def _remedy(table: Table, labels: Labels, clash: Ints) -> str:
    if len({table.place_of(row).file for row in clash[:200].tolist()}) > 1:
        return f"If the files hold different series, name only one, such as {table.place_of(int(clash[0])).file}."
    if not labels.seconds.any():
        return "If another column holds the hour, name both in time_column. Otherwise remove the extra rows."
    return "Remove the extra row. If the clocks go back then, set the timezone in which they do."


def _series_to_choose(table: Table, clash: Ints, wall: Ints, valued: Flags) -> str | None:
    """Rows may also differ in a serial number or in their quality. Choosing by that would keep only a few of them."""
    rows = [[*table.row(row), *[""] * len(table.names)] for row in clash[:200].tolist()]
    every, found, partial = len(np.unique(wall[valued])), [], None
    for column, kind in enumerate(table.kinds):
        name, seen = table.name(column), list(dict.fromkeys(row[column] for row in rows))
        is_code = is_identifier(name) or all(cell.isdecimal() and len(cell) > 7 for cell in seen)
        if len(seen) < 2 or not (kind == TEXT or (kind == NUMBER and is_code)):
            continue
        cells = np.array(table.cells(column), dtype=object)
        usable = [cell for cell in seen[:20] if cell and register_of(cell).flow != OTHER] or seen[:20]
        shares = {cell: len(np.unique(wall[valued & (cells == cell)])) / every for cell in usable}
        best = max(shares, key=lambda cell: round(shares[cell], 2))
        if shares[best] > (0.99 if is_status(name) else 0.5):
            advice = f"Its rows differ in {name} ({listed(seen, 8)}). Choose one with where: {name}={best[:80]}"
            found.append(((is_status(name), -round(shares[best], 2), kind != TEXT, column), advice))
        elif not is_status(name):
            partial = partial or (
                f"Its rows differ in {name} ({listed(seen, 8)}), but none of those has a row at most of the times. "
                "Keep only the rows of one series in the file."
            )
    return min(found)[1] if found else partial
