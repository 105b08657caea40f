"""Cuts a series file's text, or a workbook's sheet, into rows of cells."""

import csv
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import zip_longest
from typing import Any

from essdesign._errors import InputError, Place
from essdesign.formats.cells import Broken
from essdesign.formats.numbers import Exact, is_gap, narrow
from essdesign.formats.series.table import TEXT, Cells, Unreadable, kind_of
from essdesign.formats.sheets import Workbook
from essdesign.formats.text import SEPARATORS

MAX_LINES = 10_000_000
MAX_COLUMNS = 50_000
_HEAD_LINES = 300
_SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}


@dataclass(frozen=True, eq=False)
class Rows:
    """One way to cut a file into cells. There is a row for each line, blank ones too."""

    place: Place
    layout: str
    count: int
    read: Callable[[int, int], Sequence[Cells]]  # the rows from one line to before another, counted from 0
    separator: str = ""

    def row(self, line: int) -> Cells:
        cells = self.read(line, line + 1)[0]
        return [cell.strip() for cell in cells] if self.separator else cells

    def head(self) -> list[Cells]:
        rows: list[Cells] = []
        cells = 0
        while len(rows) < min(_HEAD_LINES, self.count) and (cells < 30_000 or len(rows) < 12):
            rows.append(self.row(len(rows)))
            cells += len(rows[-1])
            if len(rows[-1]) > MAX_COLUMNS:
                raise InputError(f"it has {len(rows[-1]):,} columns, and the limit is {MAX_COLUMNS:,}.", self.place)
        return rows

    def columns(self, first: int, wanted: range) -> list[list[str]]:
        """Some columns from line ``first`` on, read in blocks so that a wide file is never all in memory as cells."""
        columns: list[list[str]] = [[] for _ in wanted]
        # Larger blocks wake the garbage collector, which walks every line of the file each time.
        block = max(1, min(150, 100_000 // wanted.stop))
        for start in range(first, self.count, block):
            rows = [row[wanted.start : wanted.stop] for row in self.read(start, min(start + block, self.count))]
            found = list(zip_longest(*rows, fillvalue=""))
            for at, column in enumerate(columns):
                cells = found[at] if at < len(found) else [""] * len(rows)
                column.extend(cells if not self.separator else map(str.strip, cells))
        return columns


def text_rows(text: str, encoding: str, place: Place) -> list[Rows]:
    """The file cut by each separator that it may have."""
    if text.count("\n") > MAX_LINES:
        raise InputError(f"it has {text.count(chr(10)):,} lines, and the limit is {MAX_LINES:,}.", place)
    lines = narrow(text).rstrip().split("\n")
    if max(map(len, lines)) > 5_000_000:
        raise InputError("a line is longer than the limit of 5,000,000 characters, so this is no table.", place)
    if '"' in text:
        _mend_quotes(lines)
    head = "\n".join(line[:10_000] for line in lines[:_HEAD_LINES])
    separators = [mark for mark in SEPARATORS if mark in head]
    # A single column may hold decimal commas, so having no separator is one more way to cut.
    return [_delimited(place, lines, mark, encoding) for mark in (*separators, "\0", *" " * (" " in head))]


def _delimited(place: Place, lines: list[str], separator: str, encoding: str) -> Rows:
    def read(start: int, stop: int) -> Sequence[Cells]:
        block = lines[start:stop]
        if separator == " ":
            return [line.replace('"', "").split() for line in block]
        try:
            rows = list(csv.reader(block, delimiter=separator, skipinitialspace=True))
            if len(rows) == len(block):
                return rows
            return [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in block]
        except csv.Error:  # a cell of over 128 kB
            return [line.split(separator, MAX_COLUMNS) for line in block]

    cut = f"separated by {_SEPARATOR_NAMES[separator]}" if separator != "\0" else "in one column"
    return Rows(place, f"{encoding} text {cut}", len(lines), read, separator)


def _mend_quotes(lines: list[str]) -> None:
    """Puts each row on one line, and undoes the quotes that a spreadsheet adds around whole lines."""
    head = [line for line in lines[:50] if line]
    wrapped = re.compile(r'"((?:[^"]|"")*)"[;,]*')
    inner = [match[1] for line in head if len(line) < 100_000 and (match := wrapped.fullmatch(line))]
    if sum(bool(re.search(r"[,;\t]", line)) and kind_of(line) == TEXT for line in inner) > 0.8 * len(head):
        lines[:] = [match[1].replace('""', '"') if (match := wrapped.fullmatch(line)) else line for line in lines]
    for at in [at for at, line in enumerate(lines) if line.count('"') % 2]:
        if lines[at].count('"') % 2 and re.search(r'(?:^|[,;\t|])"[^"]*$', lines[at][-1000:]):
            last = next((end for end in range(at + 1, min(at + 5, len(lines))) if lines[end].count('"') % 2), at)
            # The row keeps the number of its last line, so that a header stays next to its data.
            lines[at : last + 1] = [*[""] * (last - at), " ".join(lines[at : last + 1])]
    if any('="' in line for line in head):  # ="1.5" keeps a spreadsheet from converting a cell
        lines[:] = [re.sub(r'(^|[,;\t|])="', r'\1"', line) for line in lines]


def listed_rows(place: Place, layout: str, rows: list[Cells]) -> Rows:
    return Rows(place, layout, len(rows), lambda start, stop: rows[start:stop])


def sheet_rows(book: Workbook, name: str) -> Rows:
    rows = book.data_sheet(name).rows
    while rows and all(cell == "" for cell in rows[-1]):
        rows.pop()
    for row in rows:
        row[:] = map(_cell_text, row)
    return listed_rows(Place(str(book.path), sheet=name), "workbook", list(rows))


def _cell_text(cell: Any) -> str:
    if type(cell) in (float, int):
        text = repr(float(cell)).removesuffix(".0")
        return Exact(text) if math.isfinite(cell) else text
    if isinstance(cell, str):
        return " ".join(narrow(cell).split())
    if isinstance(cell, Broken):
        return "#N/A" if is_gap(cell.reason.rpartition(" ")[2]) else Unreadable(cell.reason)
    if isinstance(cell, date) and cell.year <= 1900:  # 24:00 in a column of times is the first day of the calendar
        cell = timedelta(days=1, hours=getattr(cell, "hour", 0), minutes=getattr(cell, "minute", 0))
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        seconds = round(cell.total_seconds())
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(cell, datetime) and cell.year < 9999:  # times made by adding 1/24 drift by milliseconds
        return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    return str(cell)
