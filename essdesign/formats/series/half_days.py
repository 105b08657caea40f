"""Times of day whose AM or PM stands in a column of its own."""

import re
from dataclasses import replace
from functools import cache

from essdesign.formats.series.table import NUMBER, STAMP, TEXT, Cells, Table
from essdesign.formats.words import part_of_time

_HALF = re.compile(r"([ap])\.? ?m\.?|([ap])", re.IGNORECASE)
_CLOCK = re.compile(r"(.*?)(?<![\d:])(0?\d|1[0-2])((?::\d\d){0,2})")
_REACH = 3  # columns from an hour to its AM or PM, past the minutes and seconds


def with_half_days(table: Table) -> Table:
    """The table with those times on the 24-hour clock. The same table if it has none."""
    halves = [column for column in table.columns_of(TEXT) if _holds_halves(table, column)]
    pairs: dict[int, int] = {}
    for half in halves:
        near = [*range(half - 1, max(half - 1 - _REACH, -1), -1), *range(half + 1, len(table.names)), *range(half)]
        clock = next((column for column in near if column not in pairs and _holds_clocks(table, column)), None)
        if clock is not None:
            pairs[clock] = half
    if not pairs:
        return table

    @cache
    def cells(column: int) -> Cells:
        if column in pairs:
            return list(map(_on_24_hours, table.cells(column), table.cells(pairs[column])))
        return [""] * len(table) if column in pairs.values() else table.cells(column)

    def row(at: int) -> Cells:
        own = list(table.row(at))
        for clock, half in pairs.items():
            if max(clock, half) < len(own) and _HALF.fullmatch(own[half]):
                own[clock], own[half] = _on_24_hours(own[clock], own[half]), ""
        return own

    return replace(table, cells=cells, row=row, layout=f"{table.layout}, AM and PM in a column of their own")


def _holds_halves(table: Table, column: int) -> bool:
    """A lone A or P may be a flag for actual or provisional, unless the header says otherwise."""
    cells = [cell for cell in table.sample.cells(column) if cell]
    titled = re.search(r"a\W*m\W*p\W*m|meridi", table.names[column].replace("_", ""), re.IGNORECASE)
    found = [match for cell in cells if (match := _HALF.fullmatch(cell)) and (match[1] or titled)]
    return len(found) > 0.8 * len(cells)


def _holds_clocks(table: Table, column: int) -> bool:
    is_hour = table.kinds[column] == NUMBER and part_of_time(table.names[column]) in ("hour", "time")
    cells = [cell for cell in table.sample.cells(column) if cell[-1:].isdigit()]
    found = [match for cell in cells if (match := _CLOCK.fullmatch(cell)) and (match[3] or (is_hour and not match[1]))]
    return (is_hour or table.kinds[column] == STAMP) and len(found) > 0.9 * len(cells)


def _on_24_hours(clock: str, half: str) -> str:
    """With no AM or PM beside it, a time could be either, and is spoilt so that it is refused at its row."""
    time = _CLOCK.fullmatch(clock)
    if time is None:
        return clock
    if not _HALF.fullmatch(half):
        return f"{clock} {half or 'with no AM or PM'}"
    return f"{time[1]}{int(time[2]) % 12 + 12 * (half[0] in 'Pp'):02}{time[3]}"
