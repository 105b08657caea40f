"""The one guarded way to open a workbook.

Calamine reads the values, fast. It shows an error, and a formula that was never calculated, as an empty cell, and it
lays out a sheet's whole rectangle in memory. So the sheet's XML is scanned first for those cells and for its extent.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from essdesign._errors import InputError, Place
from essdesign.formats.text import MAX_FILE_BYTES

MAX_UNPACKED_BYTES = 1_000_000_000
MAX_SHEET_CELLS = 30_000_000

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=[\"']([A-Za-z]+)(\d+)[\"'][^>]*(?<!/)>")
_WHOLE_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*)(?<!/)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_ATTRIBUTE = re.compile(rb"(\w+)=[\"']([^\"']*)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_ERROR = re.compile(rb"\st=[\"']e[\"']")
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^>]*)?(?<!/)>([^<]*)")
_CELL_END = re.compile(rb".*</(?:\w+:)?c>", re.DOTALL)
_UNSAVED = "a formula with no saved value. Open the workbook in Excel or LibreOffice, recalculate it and save it"


@dataclass(frozen=True)
class Broken:
    """A cell that has no value to read. ``reason`` completes "the cell holds ..."."""

    reason: str

    def __str__(self) -> str:
        return self.reason


class Percent(float):
    """A fraction that its cell shows as a percentage."""


@dataclass(frozen=True)
class Sheet:
    """``rows`` starts at A1. A cell is text ("" if empty), a number, a flag, a date, a time, or ``Broken``."""

    file: str
    name: str
    rows: list[list[Any]]
    merged: list[tuple[tuple[int, int], tuple[int, int]]] = field(default_factory=list)  # first and last (row, column)

    def place(self, row: int, column: int | None = None) -> Place:
        """Of a row or a cell, both counted from 0."""
        cell = None if column is None else f"{column_letters(column)}{row + 1}"
        return Place(self.file, row + 1, self.name, cell)


def column_letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + letter - ord("A") + 1
    return number - 1


def is_workbook(path: Path) -> bool:
    """By content, since portals give text files the ending .xls."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(4) in (_ZIP, _OLE)
    except (OSError, ValueError):
        return False


class Workbook:
    """An .xlsx, .xlsm, .xls, .xlsb or .ods file. Only the first two reveal ``Broken`` and ``Percent`` cells."""

    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum

        self.path = path
        self._parts: dict[str, str] = {}
        self._percent_styles: set[bytes] = set()
        self._never_calculated = False
        with self._guard():
            self._check_size()
            with path.open("rb") as file:
                self._book = CalamineWorkbook.from_filelike(file)
            self.names = [sheet.name for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]

    @property
    def is_xlsx(self) -> bool:
        return bool(self._parts)

    def unpacked_bytes(self, name: str) -> int:
        """Of one sheet of an .xlsx file."""
        with self._guard(), zipfile.ZipFile(self.path) as archive:
            return archive.getinfo(self._parts[name]).file_size

    def sheet(self, name: str, percents: bool = False) -> Sheet:
        """One of ``names``. With ``percents``, a number shown as a percentage comes as ``Percent``."""
        with self._guard():
            marks = self._scan(name, percents) if name in self._parts else {}
            found = self._book.get_sheet_by_name(name)
            rows: list[list[Any]] = found.to_python(skip_empty_area=False)
            merged = list(found.merged_cell_ranges or ())
        width = max((column + 1 for _, column in marks), default=0)
        height = max((row + 1 for row, _ in marks), default=0)
        width = max(width, len(rows[0]) if rows else 0)
        rows.extend([] for _ in range(height - len(rows)))
        if marks:
            for cells in rows:
                cells.extend([""] * (width - len(cells)))
        for (row, column), mark in marks.items():
            rows[row][column] = mark
        return Sheet(str(self.path), name, rows, merged)

    @contextmanager
    def _guard(self) -> Iterator[None]:
        place = Place(str(self.path))
        try:
            yield
        except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
            raise
        except FileNotFoundError:
            raise InputError("there is no such file.", place) from None
        except BaseException as error:  # a damaged file can raise anything, a Rust panic included
            if isinstance(error, OSError) and error.strerror:
                raise InputError(f"the file cannot be read: {error.strerror}.", place) from None
            raise InputError(
                "this is not a workbook that can be read: it is damaged, has a password, or is another kind of file. "
                "Open it in Excel or LibreOffice and save it as .xlsx.",
                place,
            ) from None

    def _check_size(self) -> None:
        place = Place(str(self.path))
        size = self.path.stat().st_size
        if not self.path.is_file():
            raise InputError("this is not a file.", place)
        if size > MAX_FILE_BYTES:
            raise InputError(f"the file has {size / 1e6:,.0f} MB, and the limit is 200 MB a file.", place)
        if not zipfile.is_zipfile(self.path):
            return
        with zipfile.ZipFile(self.path) as archive:
            unpacked = sum(part.file_size for part in archive.infolist())
            if unpacked > MAX_UNPACKED_BYTES:
                raise InputError(f"the workbook unpacks to {unpacked / 1e6:,.0f} MB, and the limit is 1 GB.", place)
            if "xl/workbook.xml" in archive.namelist():
                self._read_index(archive)

    def _read_index(self, archive: zipfile.ZipFile) -> None:
        targets = {link.get("Id"): link.get("Target", "") for link in _xml(archive, "xl/_rels/workbook.xml.rels")}
        book = _xml(archive, "xl/workbook.xml")
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            self._parts[sheet.get("name")] = posixpath.normpath(posixpath.join("/xl", targets.get(link, "")))[1:]
        # Programs that cannot calculate ask for it on opening, and some save 0 for every formula until then.
        self._never_calculated = any(part.get("fullCalcOnLoad") in ("1", "true") for part in book.iterfind("{*}calcPr"))
        if "xl/styles.xml" in archive.namelist():
            self._percent_styles = _percent_styles(_xml(archive, "xl/styles.xml"))

    def _scan(self, name: str, percents: bool) -> dict[tuple[int, int], Broken | Percent]:
        marks: dict[tuple[int, int], Broken | Percent] = {}
        styles = self._percent_styles if percents else set()
        height = width = 0
        with zipfile.ZipFile(self.path) as archive, archive.open(self._parts[name]) as part:
            for block in _whole_cells(part):
                if filled := _FILLED_CELL.findall(block):
                    letters, numbers = zip(*filled, strict=True)
                    width = max(width, 1 + max(map(_column_number, set(letters))))
                    height = max(height, *map(int, numbers))
                if height * width > MAX_SHEET_CELLS:
                    raise InputError(
                        f"its cells reach to row {height:,} and column {column_letters(width - 1)}, and the limit is "
                        f"{MAX_SHEET_CELLS:,} cells a sheet. Delete any stray cell far from the table.",
                        Place(str(self.path), sheet=name),
                    )
                if styles or _FORMULA.search(block) or _ERROR.search(block):
                    marks.update(self._marks_in(block, styles))
        return marks

    def _marks_in(self, block: bytes, styles: set[bytes]) -> Iterator[tuple[tuple[int, int], Broken | Percent]]:
        for head, body in _WHOLE_CELL.findall(block):
            cell = dict(_ATTRIBUTE.findall(head))
            saved = _VALUE.search(body)
            value, kind = saved[1].strip() if saved else b"", cell.get(b"t", b"n")
            unsaved = (not value and kind not in (b"str", b"inlineStr")) or (value == b"0" and self._never_calculated)
            mark: Broken | Percent
            if kind == b"e":
                mark = Broken(f"the error {value.decode(errors='replace')}".strip())
            elif unsaved and _FORMULA.search(body):
                mark = Broken(_UNSAVED)
            elif kind == b"n" and value and cell.get(b"s") in styles:
                mark = Percent(value)
            else:
                continue
            if where := re.fullmatch(rb"([A-Za-z]+)(\d+)", cell.get(b"r", b"")):
                yield (int(where[2]) - 1, _column_number(where[1])), mark
            elif isinstance(mark, Broken):  # a few programs do not number their cells
                raise InputError(f"a cell holds {mark}.", Place(str(self.path)))


def _xml(archive: zipfile.ZipFile, name: str) -> Any:
    from defusedxml.ElementTree import fromstring

    if archive.getinfo(name).file_size > 50_000_000:
        raise ValueError(f"{name} is far larger than any spreadsheet program writes it")
    return fromstring(archive.read(name))


def _percent_styles(styles: Any) -> set[bytes]:
    formats = {"9", "10"}  # the built-in 0% and 0.00%
    for entry in styles.iterfind("{*}numFmts/{*}numFmt"):
        # A quoted or escaped % is only a label, and does not multiply by 100.
        if "%" in re.sub(r'"[^"]*"|[\\_*].', "", entry.get("formatCode", "")):
            formats.add(entry.get("numFmtId"))
    cells = styles.iterfind("{*}cellXfs/{*}xf")
    return {str(index).encode() for index, style in enumerate(cells) if style.get("numFmtId") in formats}


def _whole_cells(part: IO[bytes]) -> Iterator[bytes]:
    """A sheet's XML in blocks that end between cells."""
    size, rest = 1 << 22, b""
    while more := part.read(size):
        block = rest + more
        whole = _CELL_END.match(block)
        cut = whole.end() if whole else max(0, len(block) - size // 4)
        yield block[:cut]
        rest = block[cut:]
    yield rest
