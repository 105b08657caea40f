"""Reads one series from a file: the table, its rows and columns, their times, and the grid of real steps."""

import re
from dataclasses import replace

import numpy as np

from essdesign._errors import InputError
from essdesign.formats.names import listed
from essdesign.formats.series.adding import flow_of
from essdesign.formats.series.blocks import BLOCK
from essdesign.formats.series.columns import TimeColumns, choose_time_columns, refuse_unread_times
from essdesign.formats.series.flows import Part, doubts_of_where, labelled_rows, parts_in_columns, parts_in_rows
from essdesign.formats.series.joins import refuse_moved_column, side_of
from essdesign.formats.series.labels import read_labels
from essdesign.formats.series.opening import Once, open_table
from essdesign.formats.series.rows import in_time_order
from essdesign.formats.series.table import Table
from essdesign.formats.series.types import DAY, MAX_STEPS, Reading, Request
from essdesign.formats.series.units import unit_in
from essdesign.formats.series.untimed import in_row_order
from essdesign.formats.series.values import (
    conditions_of,
    keep_rows,
    only_value_column,
    read_values,
    refuse_split_numbers,
    units_beside,
)
from essdesign.formats.series.wide import doubts_of_one_column, one_row_a_step

_SPARE_ROWS = 10_000  # for totals, legends and blank lines, in a file at the limit of steps


class SeriesReader:
    """Series that share a file share its parsing. Make one for each reading of a case, so that none is ever stale."""

    def __init__(self) -> None:
        self._once = Once()

    def table(self, request: Request) -> Table:
        return open_table(request, self._once)

    def column(self, table: Table, column: int, request: Request) -> Reading:
        return self._read_part(Part(table, column, None), request)

    def read(self, request: Request) -> Reading:
        whole = self.table(request)
        if _names_a_first_cell(whole, request.column):
            whole = _first_row_as_header(whole)
        conditions = tuple(conditions_of(request.where, whole))
        table = self._once((whole, "where", conditions), lambda: _rows_wanted(whole, conditions))
        parts = self._parts(whole, table, conditions, request)
        times = self._times(table, request) if conditions else None
        doubts = tuple(doubts_of_where(whole, conditions, times.all if times else (), request.flow))
        return flow_of(parts, [self._read_part(part, request) for part in parts], request.flow).doubting(*doubts)

    def _parts(
        self, whole: Table, table: Table, conditions: tuple[tuple[int, str], ...], request: Request
    ) -> list[Part]:
        wanted, flow, column = request.column, request.flow, table.known.main_column
        rows, named = self._once((table, "registers"), lambda: labelled_rows(table)), None
        if wanted is None or not table.matches(wanted):
            named = rows.named(wanted) if rows else None
            long = self._once((table, "long"), lambda: one_row_a_step(table))
            if long is not table:
                if wanted is not None and named is None and not request.where:
                    raise InputError(
                        "it has a row for each day and a column for each time of day, so it needs no column. "
                        "To choose among its rows, use where.",
                        table.place,
                    )
                table, column, wanted = long, len(long.names) - 1, None
                rows = rows and self._once((table, "registers"), lambda: labelled_rows(long))
        if wanted is not None and named is None:
            column = table.find(wanted, "column")
            # The header of a file's first block names that block as well.
            named = rows.named(table.names[column]) if rows and len(rows.registers) > 1 else None
        times = self._times(table, request)
        used = (*(times.all if times else ()), *(at for at, _ in conditions))
        if rows and (named or len(rows.registers) > 1 or table.known.units):
            if rows.column in dict(conditions):
                named = rows.registers[0]
            column = only_value_column(table, used) if column is None else column
            parts = parts_in_rows(rows, column, times.all if times else (), named, flow)
        else:
            said = rows.registers[0].flow if rows else None
            parts = parts_in_columns(table, used, column, flow, said)
            parts = parts or [Part(table, only_value_column(table, used), said)]
        if not table.by_day:
            for at in {part.column for part in parts}:
                refuse_moved_column(whole, at, bool(conditions))
        return parts

    def _times(self, table: Table, request: Request) -> TimeColumns | None:
        key = (table, "times", request.time_column)
        return self._once(key, lambda: _time_columns(table, request.time_column, None))

    def _read_part(self, part: Part, request: Request) -> Reading:
        table, column = part.table, part.column
        times = self._times(table, request)
        if request.time_column is None and (side := side_of(table, column)):
            times = choose_time_columns(table, (), column, side) or times
        if times is not None and column in times.all:
            times = _time_columns(table, request.time_column, column)
        used = times.all if times else ()
        values = read_values(table, column, request.decimal, used)
        if times is None:
            refuse_unread_times(table, column)
            reading = in_row_order(table, column, values, request)
        else:
            if table.by_day and not times.date:
                refuse_unread_times(table, column)
            key = (table, times, request.stamps, request.date_order)
            labels = self._once(key, lambda: read_labels(table, times, request))
            reading = in_time_order(table, column, values, times, labels, request)
        if np.isnan(reading.values).all():
            raise InputError(f"{table.name(column)!r} has no values.", table.place)
        units = self._once((table, "units"), lambda: units_beside(table))
        if len(units) > 1:
            reading = reading.doubting(f"its rows are in different units, {listed(units)}, but are all read alike")
        if table.above and re.fullmatch(r"-?[0-9]*[.,][0-9]+", table.names[column]):
            reading = reading.doubting(f"{table.names[column]} is taken as a header. If it is a value, mend its time")
        if reading.step == DAY:
            reading = reading.doubting(*doubts_of_one_column(table, column))
        return replace(
            reading,
            column=_title(part, units),
            units=table.known.units,
            layout=table.layout + (", decimal commas" if values.mark == "," else ""),
            files=table.files,
            any_year=table.known.any_year,
            is_weather=bool(table.known.weather) and column != table.known.main_column,
            rating_mw=table.known.rating_mw if column == table.known.main_column else 0.0,
            notes=(*table.notes, *values.notes, *reading.notes),
            doubts=(*table.doubts, *values.doubts, *reading.doubts),
        )


def _title(part: Part, units: list[str]) -> str:
    """What was read, with its unit where the file gives one."""
    title = part.table.header(part.column) or part.table.name(part.column)
    if part.name:
        in_blocks = part.table.names[-1] == BLOCK and unit_in(part.name) == unit_in(title)
        title = part.name if part.table.known.units or in_blocks else f"{title} of {part.name}"
    return f"{title} ({units[0]})" if len(units) == 1 else title


def _names_a_first_cell(table: Table, column: str | None) -> bool:
    """A header of node numbers alone looks like data, until ``column`` names one of them."""
    first = table.row(0)
    return not any(table.names) and len(table) > 1 and column in first and all(map(str.isdecimal, first))


def _first_row_as_header(table: Table) -> Table:
    names = tuple([*table.row(0), *table.names][: len(table.names)])
    layout = table.layout.replace("no header", "header of numbers")
    return replace(table.take(np.arange(1, len(table))), names=names, layout=layout)


def _rows_wanted(table: Table, conditions: tuple[tuple[int, str], ...]) -> Table:
    kept = keep_rows(table, conditions)
    if len(kept) > MAX_STEPS + _SPARE_ROWS:
        raise InputError(
            f"it has {len(kept):,} rows, and the limit is {MAX_STEPS:,} steps. If it holds several series, choose "
            "one with where.",
            table.place,
        )
    refuse_split_numbers(kept)
    return replace(kept, blank_lines=()) if conditions else kept


def _time_columns(table: Table, time_column: str | None, value: int | None) -> TimeColumns | None:
    if time_column is None:
        return choose_time_columns(table, (), value)
    names = [time_column] if table.matches(time_column) else re.split(r"\s*[,+]\s*", time_column)
    named = [table.find(name, "time_column") for name in names]
    found = choose_time_columns(table, named, value)
    if found is None and not (len(named) == 1 and _numbers_the_rows(table, named[0])):
        example = " ".join(table.sample.cells(column)[0] for column in named)
        raise InputError(
            f"time_column is {time_column!r}, but {example[:60]!r} is not a time that can be read.",
            table.place_of(0, named[0]),
        )
    return found


def _numbers_the_rows(table: Table, column: int) -> bool:
    cells = table.sample.cells(column)[:3]
    return list(cells) in (["0", "1", "2"][: len(cells)], ["1", "2", "3"][: len(cells)])
