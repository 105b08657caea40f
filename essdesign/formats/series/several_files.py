"""Joins the tables of several files, such as one a month, end to end.

They are joined before any time is read. So what only one of them shows, such as a clock change or which of day and
month comes first, holds for all.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import chain
from pathlib import PurePath

import numpy as np

from essdesign._errors import InputError, Place
from essdesign.formats.names import listed
from essdesign.formats.series.columns import choose_time_columns
from essdesign.formats.series.named_zone import zone_above
from essdesign.formats.series.table import NUMBER, STAMP, Cells, Table, kind_of
from essdesign.formats.series.types import LINES_A_FILE
from essdesign.formats.words import fold, is_total


def joined(tables: Sequence[Table]) -> Table:
    """It has the columns of the first. One that a later file lacks is refused only if it is used."""
    first = tables[0]
    if len(tables) == 1:
        return first
    _refuse_other_zones(tables)
    doubts = list(dict.fromkeys(doubt for table in tables for doubt in table.doubts))
    parts = [_without_foot(table, doubts) for table in tables]
    columns = [_columns_in(part, first) for part in parts]
    which = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    starts = np.searchsorted(which, np.arange(len(parts)))

    @cache
    def cells(column: int) -> Cells:
        for part, own in zip(parts, columns, strict=True):
            if own[column] is None and first.kinds[column : column + 1].strip():
                raise InputError(
                    f"it has no column {first.header(column) or column + 1!r}, as {first.place.file} has. The files of "
                    "one series must name their columns alike.",
                    part.place,
                )
        found = (
            [""] * len(part) if (at := own[column]) is None else part.cells(at)
            for part, own in zip(parts, columns, strict=True)
        )
        return list(chain.from_iterable(found))

    def row(at: int) -> Cells:
        part = int(which[at])
        own = parts[part].row(at - int(starts[part]))
        if parts[part].names == first.names:
            return own
        return ["" if column is None or column >= len(own) else own[column] for column in columns[part][:-1]]

    names = [PurePath(table.place.file).name for table in tables]
    whole = replace(
        first,
        place=Place(f"{first.place.file} and {len(tables) - 1:,} more", sheet=first.place.sheet),
        lines=np.concatenate([part.lines + at * LINES_A_FILE for at, part in enumerate(parts)]),
        cells=cells,
        row=row,
        files=tuple(table.place for table in tables),
        layout=f"{len(tables):,} files, {names[0]} to {names[-1]}, each {first.layout}",
        known=replace(first.known, any_year=False),
        doubts=tuple(doubts),
    )
    times = choose_time_columns(first, (), None)
    if times is None or not times.date:
        return whole.doubting(f"its rows have no dates, so its files are taken in this order: {listed(names, 14)}")
    return _without_overlaps(whole, times.all, which.tolist())


def _refuse_other_zones(tables: Sequence[Table]) -> None:
    zones = [table.known.zone or zone_above(table, table.names[0]) for table in tables]
    for table, zone in zip(tables, zones, strict=True):
        if zone and zones[0] and zone.rules != zones[0].rules:
            message = f"it is in {zone.name}, but {tables[0].place.file} is in {zones[0].name}."
            raise InputError(f"{message} Download all in one zone.", table.place)


def _columns_in(table: Table, first: Table) -> list[int | None]:
    """Where it has each of the first's columns, and the one past them that shows a row to be too long."""
    with_units = bool(table.below and first.below)
    own, wanted = (
        [fold(one.header(at) if with_units else name) for at, name in enumerate(one.names)] for one in (table, first)
    )
    if own == wanted:
        return [*range(len(own) + 1)]
    once = [name if name and own.count(name) == wanted.count(name) == 1 else None for name in wanted]
    same_place = [at if own[at : at + 1] == [name] and any(own) else None for at, name in enumerate(wanted)]
    return [*(own.index(name) if name else at for name, at in zip(once, same_place, strict=True)), len(own)]


def _without_foot(table: Table, doubts: list[str]) -> Table:
    """A legend, or totals, under each file's rows."""
    stamps = table.columns_of(STAMP)
    wanted, among = (STAMP, stamps) if stamps else (NUMBER, [table.kinds.find(NUMBER)])
    for last in range(len(table) - 1, -1, -1):
        cells = table.row(last)
        is_sum = any(map(is_total, cells[:8]))
        if not is_sum and any(kind_of(cells[at]) == wanted for at in among if 0 <= at < len(cells)):
            return table if last == len(table) - 1 else table.take(np.arange(last + 1))
        if not is_sum and any(kind == kind_of(cell) == NUMBER for kind, cell in zip(table.kinds, cells, strict=False)):
            doubts.append(f"numbers under the table have no time, and are left out: {table.place_of(last)}")
    return table


def _without_overlaps(table: Table, times: tuple[int, ...], which: list[int]) -> Table:
    """Downloads often share their last hour or day. Rows that differ are kept, to be refused as a repeated time."""
    earlier: dict[tuple[str, ...], list[int]] = {}
    again = []
    for row, key in enumerate(zip(*map(table.cells, times), strict=True)):
        rows = earlier.setdefault(key, [])
        in_an_earlier_file = rows and which[rows[0]] != which[row] and all(key)
        if in_an_earlier_file and any(table.row(other) == table.row(row) for other in rows):
            again.append(row)
        else:
            rows.append(row)
    if not again:
        return table
    note = f"rows that an earlier file has too are counted once: {table.rows_text(again)}"
    return table.take(np.setdiff1d(np.arange(len(table)), again)).noting(note)
