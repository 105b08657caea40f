"""Reads one table of a case from a sheet, and tells of what is read there but cannot be seen."""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from essdesign._errors import Fault, Place
from essdesign.formats.case_files.table import Line, Locator, TableReader
from essdesign.formats.cells import Covered, Sheet, column_letters
from essdesign.formats.document import Row
from essdesign.formats.names import listed
from essdesign.formats.schema import Section


def read_table_sheet(
    sheet: Sheet, lines: list[Line], section: Section, faults: list[Fault], notes: list[Fault]
) -> list[Row]:
    """The rows among ``lines``, which are some or all of the sheet's filled ones."""
    rows = TableReader(section, Path(sheet.file), locator(sheet), faults, notes).rows(lines)
    notes.extend(hidden_notes(sheet, (row.place_of(name) for row in rows for name in row.values)))
    return rows


def filled_lines(sheet: Sheet) -> list[Line]:
    """The rows that are not blank, with text unpadded.

    A cell merged downwards holds its value in each of its rows. The cells to the right in its range are ``Covered``.
    """
    rows = [[cell.strip() if isinstance(cell, str) else cell for cell in cells] for cells in sheet.rows]
    filled = [any(cell != "" for cell in cells) for cells in rows]
    for (top, left), (bottom, right) in sheet.merged:
        if top < len(rows) and left < len(rows[top]) and rows[top][left] != "":
            covered = Covered()
            covered.first_column = left
            covered.span = f"{column_letters(left)}{top + 1}:{column_letters(right)}{bottom + 1}"
            for cells in rows[top : bottom + 1]:
                cells[left : right + 1] = [rows[top][left], *[covered] * (min(right + 1, len(cells)) - left - 1)]
    return [(index + 1, cells) for index, cells in enumerate(rows) if filled[index]]


def locator(sheet: Sheet) -> Locator:
    return partial(_place_of_cell, Sheet(sheet.file, sheet.name, []))


def _place_of_cell(sheet: Sheet, line: int, column: int | None) -> Place:
    return sheet.place(line - 1, column)


def hidden_notes(sheet: Sheet, read: Iterable[Place]) -> Iterator[Fault]:
    """``read`` are the cells that count. Hiding or filtering looks like a way to leave something out, and is none."""
    if not (sheet.hidden or sheet.hidden_rows or sheet.hidden_columns) or not (places := list(read)):
        return
    if sheet.hidden:
        message = "this sheet is hidden, and is read all the same. To leave it out, start its name with #."
        yield Fault(Place(sheet.file, sheet=sheet.name), message)
    if rows := sorted({place.line for place in places if place.line and place.line - 1 in sheet.hidden_rows}):
        what = "this row is" if len(rows) == 1 else f"rows {listed(rows, 8)} are"
        message = f"{what} hidden or filtered out, and read all the same. To leave a row out, delete it."
        yield Fault(sheet.place(rows[0] - 1), message)
    letters = {column_letters(column) for column in sheet.hidden_columns}
    first = {str(place.cell).rstrip("0123456789"): place for place in reversed(places)}
    for column in sorted(first.keys() & letters):
        message = f"column {column} is hidden, and is read all the same. To leave it out, start its header with #."
        yield Fault(first[column], message)
