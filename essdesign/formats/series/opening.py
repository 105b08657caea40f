"""From the files that a series names to one table, whatever their endings say that they are."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from essdesign._errors import Fault, InputError, Place
from essdesign.formats.document import collecting
from essdesign.formats.names import listed
from essdesign.formats.series.archives import Download, Unpacker
from essdesign.formats.series.blocks import with_blocks_named
from essdesign.formats.series.cutting import Rows, sheet_rows, text_rows
from essdesign.formats.series.epw import epw_table
from essdesign.formats.series.green_button import green_button_table
from essdesign.formats.series.half_days import with_half_days
from essdesign.formats.series.header import find_table
from essdesign.formats.series.nem12 import nem12_table
from essdesign.formats.series.paths import is_pattern, located
from essdesign.formats.series.portals import as_served, pvgis_json_rows
from essdesign.formats.series.several_files import joined
from essdesign.formats.series.table import Table, choices_text
from essdesign.formats.series.types import Request
from essdesign.formats.series.web_page import page_rows
from essdesign.formats.sheets import SIGNATURES, Workbook
from essdesign.formats.text import decode
from essdesign.formats.words import fold

T = TypeVar("T")


class Once:
    """Does each piece of work once, and remembers a refusal as it does a result."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Any] = {}

    def __call__(self, key: Hashable, work: Callable[[], T]) -> T:
        if key not in self._known:
            try:
                self._known[key] = work()
            except InputError as error:
                self._known[key] = error
        if isinstance(self._known[key], InputError):
            raise self._known[key]
        return self._known[key]


def open_table(request: Request, once: Once) -> Table:
    paths = (request.path, *request.more_paths)
    tables: list[Table] = []
    left_out = []
    for files in once(paths, lambda: _downloads(paths)):
        found = _tables_in(files, request, once)
        tables += found.values()
        left_out += [file.path.name for file in files if file not in found]
    whole = once(tuple(tables), lambda: joined(tables))
    if not left_out:
        return whole
    doubt = f"these files in the archive hold no such table, and are left out: {listed(left_out, 8)}"
    return once((whole, doubt), lambda: whole.doubting(doubt))


def _downloads(paths: Sequence[Path]) -> list[list[Download]]:
    """For each file on disk, the data files that it is or holds."""
    found = []
    for path in paths:
        files = located(path)
        if is_pattern(str(path)) and files != [(path, "")]:
            files = [(file, inside) for file, inside in files if not file.is_dir()]
        if not files and is_pattern(path.name):
            raise InputError("there is no such file, and none that matches it as a pattern.", Place(str(path)))
        found += files or [(path, "")]
    unpacker = Unpacker()
    return [unpacker.downloads(file, inside) for file, inside in dict.fromkeys(found)]


def _tables_in(files: list[Download], request: Request, once: Once) -> dict[Download, Table]:
    """An archive may hold notes and other tables beside the one that is wanted, or beside its parts."""
    if not any(file.is_one_of_many for file in files):
        return {file: _table_in(file, request, once) for file in files}
    tables = {}
    faults: list[Fault] = []
    for file in files:
        with collecting(faults):
            tables[file] = _table_in(file, request, once)
    if not tables:
        raise InputError(faults[:5])
    if fitting := {file: table for file, table in tables.items() if request.column and table.matches(request.column)}:
        return fitting
    if len({tuple(map(fold, table.names)) for table in tables.values()}) > 1:
        paths = [Path(*file.path.parts[len(request.path.parts) - 1 :] or [file.path]).as_posix() for file in tables]
        raise InputError(
            f"the archive holds different tables. Set column, or name one as the file: {listed(paths, 8, 'or')}.",
            Place(str(request.path)),
        )
    return tables


def _table_in(file: Download, request: Request, once: Once) -> Table:
    place = Place(str(file.path))
    if not file.content.startswith(SIGNATURES):
        table = once(file, lambda: _table_of_text(file.content, place))
        if request.sheet is not None:
            raise InputError("this is a text file, which has no sheets. Leave out sheet.", place)
        return table
    book = once(file, lambda: Workbook(file.path, file.content))

    def on_sheet(name: str) -> Table:
        return once((file, name), lambda: _table_of([sheet_rows(book, name)]))

    if request.sheet is None:
        return on_sheet(book.names[0] if len(book.names) == 1 else _only_sheet(book, on_sheet, request.column))
    found = [name for name in book.names if name == request.sheet]
    found = found or [name for name in book.names if fold(name) == fold(request.sheet)]
    if not found:
        known = choices_text(request.sheet, book.names, "The sheets are")
        raise InputError(f"there is no sheet {request.sheet!r}. {known}", place)
    return on_sheet(found[0])


def _table_of_text(content: bytes, place: Place) -> Table:
    text, encoding = decode(content, place, mend=True)
    if (table := green_button_table(text, place)) is not None:
        return table
    rows = page_rows(text, place) or pvgis_json_rows(text, place)
    return _table_of(text_rows(text, encoding, place) if rows is None else [rows])


def _table_of(ways: Sequence[Rows]) -> Table:
    table = epw_table(ways) or nem12_table(ways)
    return with_blocks_named(with_half_days(as_served(find_table(ways)))) if table is None else table


def _only_sheet(book: Workbook, on_sheet: Callable[[str], Table], column: str | None) -> str:
    tables = {}
    for name in book.names:
        with suppress(InputError):
            tables[name] = on_sheet(name)
    fitting = [name for name, table in tables.items() if column and table.matches(column)]
    # A sheet of notes may hold a few numbers too.
    longest = max(map(len, tables.values()), default=0)
    fitting = fitting or [name for name, table in tables.items() if len(table) > 20 or longest < 100]
    if len(fitting) == 1:
        return fitting[0]
    problem = "several sheets hold a table" if fitting else "no sheet holds a table of numbers"
    choices = listed([repr(name) for name in fitting or book.names], 20, "or")
    raise InputError(f"{problem}. Set sheet to {choices}.", Place(str(book.path)))
