"""A name holds for a whole workbook, so a second sheet of the same live formulas needs names of its own."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from essdesign.report.views.statement import Statement
from essdesign.report.views.table import Cell, Table

Part = str | Table | Statement
_WORD = re.compile(r"\{[^}]*\}|\w+")  # what is in braces is a key, and no name


def with_prefix(parts: Sequence[Part], prefix: str) -> list[Part]:
    """Each name that these parts give gets the prefix, in their formulas too."""
    names = {name: prefix + name for part in parts for name in _names(part) if name}

    def new(text: str) -> str:
        return _WORD.sub(lambda word: names.get(word[0], word[0]), text)

    def new_row(row: Any) -> Any:
        cells = {key: cell for key, cell in row.items() if isinstance(cell, Cell)}
        return row | {key: replace(cell, name=new(cell.name), formula=new(cell.formula)) for key, cell in cells.items()}

    def renamed(part: Part) -> Part:
        if isinstance(part, Statement):
            lines = [replace(one, name=new(one.name), formulas=list(map(new, one.formulas))) for one in part.lines]
            return replace(part, lines=lines)
        if isinstance(part, Table):
            columns = [replace(column, name=new(column.name)) for column in part.columns]
            rows, total = list(map(new_row, part.rows)), part.total and new_row(part.total)
            return replace(part, columns=columns, rows=rows, total=total)
        return part

    return list(map(renamed, parts))


def _names(part: Part) -> Iterator[str]:
    if isinstance(part, Statement):
        yield from (line.name for line in part.lines)
    elif isinstance(part, Table):
        yield from (column.name for column in part.columns)
        yield from (cell.name for row in part.rows_and_total for cell in row.values() if isinstance(cell, Cell))
