"""Tells the rows that are steps from totals, comments and legends, and refuses one that is neither."""

import re
from dataclasses import replace

import numpy as np

from essdesign._errors import InputError
from essdesign.formats.series.columns import TimeColumns
from essdesign.formats.series.grid import on_grid
from essdesign.formats.series.joins import doubts_of_joins
from essdesign.formats.series.stamps import NONE
from essdesign.formats.series.summary import duration_text
from essdesign.formats.series.table import Table, Unreadable
from essdesign.formats.series.types import MAX_STEPS, Flags, Ints, Labels, Reading, Request
from essdesign.formats.series.untimed import doubts_of_order, elapsed_step, ends_with_its_sum
from essdesign.formats.series.values import (
    Values,
    not_a_number,
)
from essdesign.formats.words import fold, is_total


def _is_no_step(table: Table, row: int) -> bool:
    """A total, a comment or the header again."""
    cells = table.row(row)
    is_header = [fold(cell) for cell in cells if cell] == [fold(name) for name in table.names if name]
    if is_header or (cells and cells[0].startswith("# ")):
        return True
    return any(is_total(cell) for cell in cells[:8] if not isinstance(cell, Unreadable))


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
        if _is_no_step(table, row):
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
    return replace(reading, notes=(*reading.notes, *notes), doubts=(*reading.doubts, *doubts))


def _refuse_unreadable(table: Table, columns: tuple[int, ...], rows: Ints) -> None:
    """A row of formulas that were never calculated has neither time nor value, and must not pass for a blank one."""
    for row in rows.tolist():
        cells = table.row(row)
        for column in columns:
            if column < len(cells) and isinstance(cells[column], Unreadable) and not _is_no_step(table, row):
                raise InputError(f"the cell holds {cells[column]}.", table.place_of(row, column))


def _end_of_table(table: Table, values: Values, timed: Flags) -> tuple[int, list[str]]:
    """Where the rows stop being this table's: at a second table, or at a legend that may hold a date of its own."""
    valued = np.flatnonzero(timed & ~np.isnan(values.numbers))
    if not len(valued):
        return len(table), []
    for row in np.flatnonzero(~timed & values.text).tolist():
        cells = table.row(row)
        is_header = sum(map(bool, cells)) > 1 and not cells[0].startswith("#") and not _is_no_step(table, row)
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


def in_row_order(table: Table, column: int, values: Values) -> Reading:
    """Every row is a step, so nothing but totals, comments and a legend at the foot may be passed over."""
    cells = table.cells(column)
    labelled = [at for at in range(min(len(table.names), 3)) if at != column]
    suspects = set(np.flatnonzero(values.text).tolist())
    for at in labelled:
        own = table.cells(at)
        words = {cell for cell in set(own) if cell[:1] == "#" or (not cell[:1].isdigit() and is_total(cell))}
        found = [row for row, cell in enumerate(own) if cell in words]
        suspects.update(found if 2 * len(found) <= len(own) else ())
    passed = sorted(row for row in suspects if _is_no_step(table, row))
    rows: Ints = np.setdiff1d(np.arange(len(table)), passed)
    if len(table.names) > 1 and table.separator:  # an empty line has not even separators, so it is no row
        rows = np.array([row for row in rows.tolist() if cells[row] or len(table.row(row)) > 1], dtype=np.int64)

    numbers = rows[~np.isnan(values.numbers[rows])]
    last = numbers[-1] if len(numbers) else len(table)
    bad = [
        row
        for row in rows[values.text[rows]].tolist()
        if row < last or isinstance(cells[row], Unreadable) or cells[row][0].isdigit() or " " not in cells[row]
    ]
    if bad:
        raise not_a_number(table, column, values, bad)
    filled = [at for at, row in enumerate(rows.tolist()) if cells[row] and not values.text[row]]
    if not filled:
        raise InputError(f"{table.name(column)!r} has no values.", table.place)
    rows, doubts = rows[: filled[-1] + 1], []
    if ends_with_its_sum(values.numbers[rows]):
        doubts.append(f"the last number, on {table.rows_text(rows[-1:])}, is the sum of the others, and is left out")
        rows = rows[: filled[-2] + 1]
    if len(rows) > MAX_STEPS:
        raise InputError(f"it has {len(rows):,} steps, and the limit is {MAX_STEPS:,}.", table.place)
    notes = [f"totals and comments are left out: {table.rows_text(passed)}"] if passed else []
    kept = table.take(rows)
    if step := elapsed_step(kept, column):
        notes.append(f"it counts the time since its start, in steps of {duration_text(step)}")
    doubts += doubts_of_order(kept, column, step)
    return Reading(
        values.numbers[rows], table.place, lines=kept.lines, step=step, notes=tuple(notes), doubts=tuple(doubts)
    )
