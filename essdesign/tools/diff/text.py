"""A workbook as lines of text, for git to compare.

Git hands over a lone copy of each version, which may be half finished, and gives up if the command fails. So nothing
is checked, no other file is opened, and a file that cannot be read still gives a line.
"""

import hashlib
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

from essdesign._errors import InputError
from essdesign.formats.case_files.headers import find_field
from essdesign.formats.case_files.workbook_case import case_sheets
from essdesign.formats.cells import Sheet, column_letters
from essdesign.formats.schema import Section, tables
from essdesign.formats.sheets import Workbook
from essdesign.formats.text import read_bytes
from essdesign.report.views.table import printable


def workbook_lines(path: Path) -> list[str]:
    """A line for each row that is not empty, led by its sheet. In a case's tables, each cell has its field's name."""
    content = read_bytes(path)
    try:
        book = Workbook(path)
        sections = {sheet: tables().get(name) for name, sheet in case_sheets(book.names).items()}
        return [printable(line) for name in book.names for line in _lines(book.sheet(name), sections.get(name))]
    except InputError as error:
        return [printable(f"{error.faults[0].message} (SHA-256 {hashlib.sha256(content).hexdigest()})")]


def _lines(sheet: Sheet, section: Section | None) -> Iterator[str]:
    header: list[str] = []
    for row in sheet.rows:
        cells = [_text(cell) for cell in row]
        if not any(cells):
            continue
        if header:
            named = (f"{key}: {cell}" for key, cell in zip(header, cells, strict=True) if cell)
            yield f"{sheet.name}: " + ", ".join(named)
            continue
        yield f"{sheet.name}: " + " | ".join(cells).rstrip(" |")
        if section is not None and any(find_field(cell, section) for cell in cells):
            header = [cell.rstrip(" *") or column_letters(place) for place, cell in enumerate(cells)]


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "seconds" if cell.second else "minutes")
    return str(cell).strip()
