"""Files that hold more than one table: downloads joined end to end, and tables pasted side by side."""

import re
from collections.abc import Iterator
from itertools import islice, pairwise

from essdesign._errors import InputError
from essdesign.formats.numbers import is_gap
from essdesign.formats.series.table import EMPTY, NUMBER, STAMP, Table, kind_of
from essdesign.formats.words import fold, is_about_the_report

_HEADERS_CHECKED = 400


def side_of(table: Table, column: int) -> range | None:
    """The columns of the table that ``column`` is in, where several with times of their own stand side by side."""
    stamps = table.columns_of(STAMP)
    names = [re.sub(r"[\W\d_]", "", fold(table.names[at])) for at in stamps]
    starts = [0]
    for (before, at), name in zip(pairwise(stamps), names[1:], strict=True):
        set_apart = table.kinds[at - 1] == EMPTY and not table.names[at - 1]
        between_numbers = NUMBER in table.kinds[before:at] and NUMBER in table.kinds[at:]
        if between_numbers and (set_apart or (name and name == names[0])):
            starts.append(at)
    sides = (range(*ends) for ends in pairwise([*starts, len(table.names)]))
    return next(side for side in sides if column in side) if len(starts) > 1 else None


def refuse_moved_column(table: Table, column: int, filtered: bool) -> None:
    """A later download may have its columns in another order, so that another quantity carries on under this name."""
    name, cells = table.names[column], table.cells(column)
    words = {cell for cell in set(cells) if cell[:1].isalpha() and cell != name and not is_gap(cell)}
    if not name or not words:
        return
    for row in islice((row for row, cell in enumerate(cells) if cell in words), _HEADERS_CHECKED):
        header = set(table.row(row)) - {""}
        # After a blank line it is another table, which is left out with a warning.
        if name in header and len(header.intersection(table.names)) > 1 and (filtered or any(table.row(row - 1))):
            raise InputError(
                f"the header comes again here with {name!r} in another column. Give every part of the file the same "
                "columns in the same order.",
                table.place_of(row, column),
            )


def doubts_of_joins(table: Table, columns: tuple[int, ...], untimed: list[int]) -> Iterator[str]:
    """``columns`` are those of the time and, last, of the values. ``untimed`` are the rows that may be headers."""
    data = [row for row in table.above if {STAMP, NUMBER} <= set(map(kind_of, row[:20]))]
    if sum(not is_about_the_report(" ".join(row)) for row in data) > 12:
        yield "rows with times and numbers stand above its header, in other columns, and are left out"
    for row in untimed[:_HEADERS_CHECKED]:
        cells = [table.cells(column)[row] for column in columns]
        same = [
            any(fold(known).endswith(fold(cell)) for known in (table.names[at], *(under[at] for under in table.below)))
            for at, cell in zip(columns, cells, strict=True)
        ]
        if all(cells) and any(same) and not all(same):
            at = same.index(False)
            yield (
                f"the header on {table.rows_text([row])} has {cells[at][:60]!r} in place of "
                f"{table.name(columns[at])!r}, but the rows under it are read as those before"
            )
            return
