"""What the other cells of a file with no times say about taking its rows in order."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from essdesign.formats.names import listed, word_set
from essdesign.formats.numbers import numbers_in
from essdesign.formats.series.columns import parts_of
from essdesign.formats.series.stamps import NONE
from essdesign.formats.series.table import NUMBER, TEXT, Table
from essdesign.formats.series.time_cells import counts_in
from essdesign.formats.series.types import DAY, HOUR, Floats
from essdesign.formats.words import fold, tokens

_PLACES = word_set("zone node area region country bus site location name id scenario")
_ELAPSED = re.compile(r"(?:(?:elapsed|time|t|zeit)[ _]*)*[(\[]?(s|sec|seconds?|min|minutes?|h|hours?)[)\]]?")


def ends_with_its_sum(values: Floats) -> bool:
    """A spreadsheet's total under a column, with no label."""
    rest = values[:-1][~np.isnan(values[:-1])]
    if np.count_nonzero(rest) < 12 or abs(values[-1]) < 3 * np.abs(rest).max():
        return False
    return bool(np.isclose(values[-1], rest.sum(), rtol=1e-4))


def elapsed_step(table: Table, value: int) -> int | None:
    """The step in seconds, where a column gives the time since the start: 0, 15, 30 under "minutes"."""
    for column, name in enumerate(table.names[:3]):
        if column != value and table.kinds[column] == NUMBER and (match := _ELAPSED.fullmatch(fold(name))):
            seconds = numbers_in(table.cells(column)) * {"s": 1, "m": 60, "h": HOUR}[match[1][0]]
            steps = np.diff(seconds)
            # A count that goes up by 1 may only number the rows.
            if len(steps) > 1 and 300 <= steps[0] < DAY and steps[0] != HOUR and (steps == round(steps[0])).all():
                return int(steps[0])
    return None


def doubts_of_order(table: Table, value: int, step: int | None) -> Iterator[str]:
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
