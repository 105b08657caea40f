"""The table inside a file: its columns' names, and its rows' cells as text."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from essdesign._errors import InputError, Place
from essdesign.formats.cells import column_letters
from essdesign.formats.names import listed, nearest
from essdesign.formats.numbers import is_gap, marks_of, shape_of
from essdesign.formats.series.stamps import is_stamp
from essdesign.formats.series.types import LINES_A_FILE, Ints, Known, Remarks, line_text
from essdesign.formats.words import fold, is_total

Cells = Sequence[str]
SAMPLE_ROWS = 1500
NUMBER, STAMP, TEXT, EMPTY = "n", "s", "t", " "


class Unreadable(str):
    """Stands for a workbook's cell that has no value, and says why."""

    __slots__ = ()


def kind_of(cell: str) -> str:
    if isinstance(cell, Unreadable):
        return EMPTY
    return _kind_of_shape(shape_of(cell[:100]))


@lru_cache(maxsize=4096)
def _kind_of_shape(shape: str) -> str:
    return NUMBER if marks_of(shape) else EMPTY if is_gap(shape) else STAMP if is_stamp(shape) else TEXT


@dataclass(frozen=True, eq=False)
class Table(Remarks):
    place: Place
    names: tuple[str, ...]  # "" for a column with no header
    lines: Ints  # each row's line in the file, from 1
    cells: Callable[[int], Cells]  # all of one column
    row: Callable[[int], Cells]  # all of one row, which may be shorter or longer than the header
    below: tuple[tuple[str, ...], ...] = ()  # rows between the header and the data, such as units
    above: tuple[tuple[str, ...], ...] = ()  # everything before the header
    blank_lines: tuple[int, ...] = ()  # those straight over the data
    layout: str = ""  # the format, in words
    separator: str = ""
    by_day: bool = False  # the file has a row a day and a column for each time
    files: tuple[Place, ...] = ()  # where it is joined from several
    known: Known = field(default_factory=Known)

    def __len__(self) -> int:
        return len(self.lines)

    def name(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def header(self, column: int) -> str:
        """Its name, with whatever stands under it."""
        under = (row[column] for row in self.below if row[column] and row[column] != self.names[column])
        return " ".join([self.names[column], *(f"({text})" for text in under)]).strip()

    def place_of(self, row: int, column: int | None = None) -> Place:
        file, line = divmod(int(self.lines[row]), LINES_A_FILE)
        place = self.files[file] if self.files else self.place
        if place.sheet is None or column is None:
            return replace(place, line=line)
        return replace(place, line=line, cell=f"{column_letters(column)}{line}")

    def rows_text(self, rows: Sequence[int] | Ints) -> str:
        lines = [line_text(line, self.files) for line in dict.fromkeys(self.lines[rows].tolist())]
        return f"{self.place.line_word}{'s' * (len(lines) > 1)} {listed(lines, 5, 'and')}"

    def is_no_step(self, row: int) -> bool:
        """A total, a comment or the header again."""
        cells = self.row(row)
        is_header = [fold(cell) for cell in cells if cell] == [fold(name) for name in self.names if name]
        if is_header or (cells and cells[0].startswith("# ")):
            return True
        return any(is_total(cell) for cell in cells[:8] if not isinstance(cell, Unreadable))

    def knowing(self, **facts: Any) -> "Table":
        """With these fields of ``known`` set."""
        return replace(self, known=replace(self.known, **facts))

    def take(self, rows: Ints) -> "Table":
        chosen = rows.tolist()

        def cells(column: int) -> Cells:
            whole = self.cells(column)
            return [whole[row] for row in chosen]

        return replace(self, lines=self.lines[rows], cells=cells, row=lambda row: self.row(chosen[row]))

    @cached_property
    def sample(self) -> "Table":
        """Its first rows, and some from all through it, since a column may start empty."""
        size = max(min(SAMPLE_ROWS, 100_000 // len(self.names)), 4)
        spread = np.linspace(0, len(self) - 1, size // 10).astype(np.int64)
        chosen = np.union1d(np.arange(min(size, len(self))), spread)
        rows = [[*self.row(row), *[""] * len(self.names)] for row in chosen.tolist()]
        columns = list(zip(*rows, strict=False))
        return replace(self, lines=self.lines[chosen], cells=columns.__getitem__, row=rows.__getitem__)

    @cached_property
    def kinds(self) -> str:
        """What each column mostly holds."""

        def usual(cells: Cells) -> str:
            found = "".join(map(kind_of, [*cells[:40], *cells[40::10]]))
            counts = {kind: found.count(kind) for kind in (STAMP, NUMBER, TEXT)}
            return max(counts, key=lambda kind: counts[kind]) if any(counts.values()) else EMPTY

        return "".join(usual(self.sample.cells(column)) for column in range(len(self.names)))

    def columns_of(self, kind: str) -> list[int]:
        return [column for column, own in enumerate(self.kinds) if own == kind]

    def matches(self, wanted: str) -> list[int]:
        """The columns that go by this name: as typed, or else in any case, or else without a unit in brackets."""
        if wanted in self._by_name:
            return list(self._by_name[wanted])
        for key, columns in zip((fold(wanted), _bare(wanted), _bare(wanted)), self._by_spelling, strict=True):
            if key and key in columns:
                return list(columns[key])
        return []

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        """Indexed, since a case may name each of thousands of columns."""
        return _indexed({name} for name in self.names)

    @cached_property
    def _by_spelling(self) -> list[dict[str, list[int]]]:
        spellings = [{name, self.header(at), *(row[at] for row in self.below)} for at, name in enumerate(self.names)]
        return [_indexed(set(map(plain, each)) for each in spellings) for plain in (fold, _bare, _without_unit)]

    def find(self, wanted: str, field: str) -> int:
        """The one column that a field names, or whose position from 1 it gives."""
        found = self.matches(wanted)
        if len(found) == 1:
            return found[0]
        if found:
            choices = listed([f"{at + 1} for {self.header(at)!r}" for at in found], 8, "or")
            raise InputError(f"{len(found)} columns are called {wanted!r}. Set {field} to {choices}.", self.place)
        position = re.fullmatch(r"(?:column )?([0-9]{1,5})", wanted)
        if position and 1 <= int(position[1]) <= len(self.names) and not any(map(str.isdigit, self.names)):
            return int(position[1]) - 1
        names = [self.name(at) for at, kind in enumerate(self.kinds) if self.names[at] or kind != EMPTY]
        raise InputError(f"there is no column {wanted!r}. {choices_text(wanted, names, 'The columns are')}", self.place)


def _indexed(keys_by_column: Iterable[set[str]]) -> dict[str, list[int]]:
    columns: dict[str, list[int]] = {}
    for at, keys in enumerate(keys_by_column):
        for key in keys:
            columns.setdefault(key, []).append(at)
    return columns


def _without_unit(name: str) -> str:
    return _bare(re.split(r"[(\[]", name)[0])


def _bare(name: str) -> str:
    return re.sub(r"[\s_()\[\]]", "", fold(name))


def choices_text(wanted: str, names: Sequence[str], heading: str) -> str:
    """The end of a message on a column, a sheet or a value that the file does not have."""
    folded = {fold(re.split(r"[(\[]", name[:100])[0]): name for name in reversed(names[:5000])}
    folded |= {fold(name[:100]): name for name in names[:5000]}
    key = fold(wanted[:100])
    near = nearest(key, folded, 0.7) or next((name for name in folded if key and key in name), None)
    guess = f"Did you mean {folded[near]!r}? " if near else ""
    return f"{guess}{heading} {listed(list(map(repr, names)))}."
