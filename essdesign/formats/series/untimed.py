"""Files with no times, whose rows are taken in order: where they begin and end, and what casts doubt on that."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from essdesign._errors import InputError
from essdesign.formats.names import listed, word_set
from essdesign.formats.numbers import numbers_in
from essdesign.formats.series.columns import parts_of
from essdesign.formats.series.stamps import NONE
from essdesign.formats.series.summary import duration_text
from essdesign.formats.series.table import NUMBER, TEXT, Table, Unreadable
from essdesign.formats.series.time_cells import counts_in
from essdesign.formats.series.types import DAY, HOUR, MAX_STEPS, Floats, Ints, Reading, Request, too_many_steps
from essdesign.formats.series.values import Values, not_a_number
from essdesign.formats.words import fold, is_total, tokens

_PLACES = word_set("zone node area region country bus site location name id scenario")
_ELAPSED = re.compile(r"(?:(?:elapsed|time|t|zeit)[ _]*)*[(\[]?(s|sec|seconds?|min|minutes?|h|hours?)[)\]]?")


def in_row_order(table: Table, column: int, values: Values, request: Request) -> Reading:
    """Every row is a step, so nothing but totals, comments and a legend at the foot may be passed over."""
    cells = table.cells(column)
    labelled = [at for at in range(min(len(table.names), 3)) if at != column]
    suspects = set(np.flatnonzero(values.text).tolist())
    for at in labelled:
        own = table.cells(at)
        words = {cell for cell in set(own) if cell[:1] == "#" or (not cell[:1].isdigit() and is_total(cell))}
        found = [row for row, cell in enumerate(own) if cell in words]
        suspects.update(found if 2 * len(found) <= len(own) else ())
    passed = sorted(row for row in suspects if table.is_no_step(row))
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
    if _ends_with_its_sum(values.numbers[rows]):
        doubts.append(f"the last number, on {table.rows_text(rows[-1:])}, is the sum of the others, and is left out")
        rows = rows[: filled[-2] + 1]
    if len(rows) > MAX_STEPS:
        raise too_many_steps(len(rows), table.place)
    notes = [f"totals and comments are left out: {table.rows_text(passed)}"] if passed else []
    kept = table.take(rows)
    if step := _elapsed_step(kept, column):
        notes.append(f"it counts the time since its start, in steps of {duration_text(step)}")
    doubts += _doubts_of_order(kept, column, step)
    reading = Reading(values.numbers[rows], table.place, lines=kept.lines, step=step)
    return _with_first_step(reading.noting(*notes).doubting(*doubts), table, column, request)


def _ends_with_its_sum(values: Floats) -> bool:
    """A spreadsheet's total under a column, with no label."""
    rest = values[:-1][~np.isnan(values[:-1])]
    if np.count_nonzero(rest) < 12 or abs(values[-1]) < 3 * np.abs(rest).max():
        return False
    return bool(np.isclose(values[-1], rest.sum(), rtol=1e-4))


def _elapsed_step(table: Table, value: int) -> int | None:
    """The step in seconds, where a column gives the time since the start: 0, 15, 30 under "minutes"."""
    for column, name in enumerate(table.names[:3]):
        if column != value and table.kinds[column] == NUMBER and (match := _ELAPSED.fullmatch(fold(name))):
            seconds = numbers_in(table.cells(column)) * {"s": 1, "m": 60, "h": HOUR}[match[1][0]]
            steps = np.diff(seconds)
            # A count that goes up by 1 may only number the rows.
            if len(steps) > 1 and 300 <= steps[0] < DAY and steps[0] != HOUR and (steps == round(steps[0])).all():
                return int(steps[0])
    return None


def _doubts_of_order(table: Table, value: int, step: int | None) -> Iterator[str]:
    if step is None:
        yield from _miscounts(table, value)
    for column, kind in enumerate(table.kinds[:12]):
        if kind == TEXT and column != value and not _PLACES.isdisjoint(tokens(table.names[column])):
            counts = Counter(table.cells(column))
            if 1 < len(counts) <= len(table) / 2 and len(set(counts.values())) == 1:
                name = table.name(column)
                yield (
                    f"rows are taken in order as one series, but they differ in {name} ({listed(list(counts), 5)}). "
                    f"To choose one, set where: {name}={next(iter(counts))[:80]}"
                )
                return


def _miscounts(table: Table, value: int) -> Iterator[str]:
    """A count of hours with no date is no time, but it can show that rows are missing, doubled or out of order."""
    for column, part in enumerate(parts_of(table)):
        if column != value and (part in ("hour", "period", "time") or fold(table.names[column]) == "step"):
            counts = counts_in(table.cells(column))[0]
            steps = np.diff(counts)
            odd = np.flatnonzero((steps != 1) & ~((counts[1:] <= 1) & (counts[:-1] >= 22))) + 1
            if len(odd) and (counts != NONE).all():
                yield f"rows are taken in order, but {table.name(column)} does not count on at {table.rows_text(odd)}"
            return


def _with_first_step(reading: Reading, table: Table, column: int, request: Request) -> Reading:
    """A first value that is blank or a word looks like spacing or like a header, and passing over it would move every
    other value a step earlier. The reading that makes whole days of hours is the likelier. Where neither does, there
    is a warning."""
    assert reading.lines is not None
    count, blank, word = len(reading.values), table.blank_lines, table.place.line_word
    if blank:
        lines = f"{word} {blank[0]} is" if len(blank) == 1 else f"{word}s {blank[0]} to {blank[-1]} are"
        alone_under_header = len(table.names) == 1 and table.names[0] and not _whole_days(count)
        if _whole_days(count + len(blank)) or alone_under_header:
            doubt = f"{lines} blank, so the series starts with a gap. Delete any {word} that is only spacing"
            values, numbered = np.append(np.full(len(blank), np.nan), reading.values), np.append(blank, reading.lines)
            return replace(reading, values=values, lines=numbered).doubting(doubt)
        told = f"{lines} blank, and taken as spacing. If the series starts with a gap, write N/A there"
        return reading.noting(told) if _whole_days(count) else reading.doubting(told)
    if request.column is None and _header_may_be_a_value(table, column, count):
        return reading.doubting(
            f"{table.names[column][:60]!r} is taken as the header. If it stands for the first value, write a number "
            "or N/A there; if not, set column to it"
        )
    return reading


def _whole_days(count: int) -> bool:
    return count % 24 == 0


def _header_may_be_a_value(table: Table, column: int, count: int) -> bool:
    name = table.names[column]
    if len(table.names) > 1 or not name or table.below or _whole_days(count):
        return False
    under_a_name = bool(table.above) and not table.above[-1][0].startswith("#")
    return under_a_name or _whole_days(count + 1) or bool(re.match(r"[-<>~]? ?[0-9]", name))
