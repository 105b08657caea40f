"""In a file with times, tells the steps from totals, comments and legends, and refuses a row that is neither."""

import re

import numpy as np

from essdesign._errors import InputError
from essdesign.formats.series.columns import TimeColumns
from essdesign.formats.series.grid import on_grid
from essdesign.formats.series.joins import doubts_of_joins
from essdesign.formats.series.stamps import NONE
from essdesign.formats.series.table import Table, Unreadable
from essdesign.formats.series.types import Flags, Ints, Labels, Reading, Request
from essdesign.formats.series.values import Values, not_a_number


def in_time_order(
    table: Table, column: int, values: Values, times: TimeColumns, labels: Labels, request: Request
) -> Reading:
    if not table.separator:
        _refuse_unreadable(table, (*times.all, column), np.flatnonzero(labels.midnight == NONE))
    stop, doubts = _end_of_table(table, values, labels.midnight != NONE)
    inside = np.arange(len(table)) < stop
    timed = (labels.midnight != NONE) & inside
    rows = np.flatnonzero(timed)
    notes = []
    totals, after = [], []
    for row in np.flatnonzero(~timed & ~np.isnan(values.numbers) & (inside | (not doubts))).tolist():
        cells = [table.cells(at)[row] for at in times.all]
        if table.is_no_step(row):
            totals.append(row)
        elif len(rows) and row > rows[-1] and not re.search(r"\d", cells[-1]):
            after.append(row)
        else:
            raise _not_a_time(table, row, times)
    if not len(rows):
        raise _not_a_time(table, 0, times)
    if len(bad := np.flatnonzero(timed & values.text)):
        raise not_a_number(table, column, values, bad.tolist())
    if totals:
        notes.append(f"totals are left out: {table.rows_text(totals)}")
    if after:
        doubts.append(f"numbers under the table have no time, and are left out: {table.rows_text(after)}")
    headers = np.flatnonzero((~timed & values.text)[: rows[-1]]).tolist()
    doubts += doubts_of_joins(table, (*times.all, column), headers)
    reading = on_grid(table if timed.all() else table.take(rows), labels.take(rows), values.numbers[rows], request)
    return reading.noting(*notes).doubting(*doubts)


def _refuse_unreadable(table: Table, columns: tuple[int, ...], rows: Ints) -> None:
    """A row of formulas that were never calculated has neither time nor value, and must not pass for a blank one."""
    for row in rows.tolist():
        cells = table.row(row)
        for column in columns:
            if column < len(cells) and isinstance(cells[column], Unreadable) and not table.is_no_step(row):
                raise InputError(f"the cell holds {cells[column]}.", table.place_of(row, column))


def _end_of_table(table: Table, values: Values, timed: Flags) -> tuple[int, list[str]]:
    """Where the rows stop being this table's: at a second table, or at a legend that may hold a date of its own."""
    valued = np.flatnonzero(timed & ~np.isnan(values.numbers))
    if not len(valued):
        return len(table), []
    for row in np.flatnonzero(~timed & values.text).tolist():
        cells = table.row(row)
        is_header = sum(map(bool, cells)) > 1 and not cells[0].startswith("#") and not table.is_no_step(row)
        if valued[0] < row < valued[-1] and is_header and not any(table.row(row - 1)):
            return row, [f"another table starts on {table.rows_text([row])}, and is left out"]
    later = np.flatnonzero(~timed[valued[-1] :]) + valued[-1]
    has_legend = len(later) and not (timed & values.text)[later[0] :].any() and timed[later[0] :].sum() <= 2
    return int(later[0]) if has_legend else len(table), []


def _not_a_time(table: Table, row: int, times: TimeColumns) -> InputError:
    cells = [table.cells(column)[row] for column in times.all]
    text = " ".join(cells).strip()
    problem = f"{text[:60]!r} is not a time that can be read." if text else "this row has a value but no time."
    return InputError(problem, table.place_of(row, times.all[-1]))
