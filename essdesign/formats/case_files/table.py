"""Turns the lines of a sheet or a CSV file into a table's rows: finds the header, and keeps each cell's place."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import Any

from essdesign._errors import Fault, InputError, Place
from essdesign.formats.case_files.headers import Header, find_field, is_note, plain_name, read_header
from essdesign.formats.case_files.totals import TOTALS_NOTE, totals_among
from essdesign.formats.cells import Broken, Covered, Percent
from essdesign.formats.document import Row
from essdesign.formats.field_names import meant
from essdesign.formats.names import listed, quoted
from essdesign.formats.numbers import Cell, decimal_marks, is_two_ways, read_number, shifted
from essdesign.formats.schema import MAX_ROWS, NUMERIC_KINDS, Section
from essdesign.formats.sheets import is_workbook
from essdesign.formats.text import SEPARATORS, find_separator, read_text, split_rows
from essdesign.formats.typed_money import NUMBER

Line = tuple[int, list[Any]]  # a row's number, and its cells
Locator = Callable[[int, int | None], Place]  # from a row's number and a column's index. It must pickle

ROWS_ABOVE_HEADER = 50
_NUMBER_KINDS = NUMERIC_KINDS | {"price"}


def _fields_named(cells: list[Any], section: Section) -> int:
    return len({find_field(cell, section) for cell in cells[:200] if isinstance(cell, str) and cell} - {None})


def under(header: Header, value: Any) -> Any:
    """A cell's value with the unit that its header gives."""
    if header.in_percent:
        return _in_percent(value)
    if not header.unit or value == "" or isinstance(value, Percent | bool) or not isinstance(value, str | int | float):
        return value
    if not isinstance(value, str):
        return Cell.marked(f"{value!r} {header.unit}", ".")
    if not re.fullmatch(NUMBER, number := value.removesuffix(header.unit).strip()):
        return Broken(f"{quoted(value)} under a header in {header.unit}, where only a number in that unit can stand")
    text = f"{number} {header.unit}"
    return Cell.marked(text, value.mark) if isinstance(value, Cell) else text


def _in_percent(value: Any) -> Any:
    """Under a header that says (%), 88 is 88% but 0.88 may be either."""
    if isinstance(value, Percent | bool) or not isinstance(value, str | int | float):
        return value
    try:
        number, signed = read_number(value) if isinstance(value, str) else (value, False)
    except ValueError:
        return value
    if not signed and 0 < number <= 1:
        return Broken(f"{number:g} under a header in %, which may be {number:g}% or {number * 100:g}%. Type the % sign")
    return Percent(shifted(number, -2))


class _Places(Mapping[str, Place]):
    """A row's cells, named only when asked for: a large table has millions."""

    def __init__(self, locate: Locator, line: int, columns: dict[str, int]) -> None:
        self.locate, self.line, self.columns = locate, line, columns

    def __getitem__(self, name: str) -> Place:
        return self.locate(self.line, self.columns[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)


@dataclass
class TableReader:
    section: Section
    source: Path
    locate: Locator
    faults: list[Fault]
    notes: list[Fault]
    separator: str | None = None  # None for a sheet

    def rows(self, lines: Iterable[Line]) -> list[Row]:
        """Raises InputError where there is no header, or the table is too long."""
        lines = iter(lines)
        head = list(islice(lines, ROWS_ABOVE_HEADER))
        if not head:
            return []
        at = self._find_header(head)
        if head[at + 1 :] and self._holds_units(head[at][1], head[at + 1][1]):
            pairs = zip_longest(head[at][1], head.pop(at + 1)[1], fillvalue="")
            head[at] = head[at][0], [f"{title} ({unit})" if title != "" and unit else title for title, unit in pairs]
        headers, faulty = self._headers(head[at])
        body = list(self._body(chain(head[at + 1 :], lines), head[at], headers))
        self._note_unread(head[at], headers, body)
        used = {column: header.field for column, header in headers.items() if header.field and not header.fault}
        columns = {field.name: column for column, field in used.items()}
        named = {self.section.spellings[name].plain.name for name in (*columns, *faulty)}
        absent = [name for name in self.section.required if name not in named]
        for name in absent if body else ():
            self.faults.append(Fault(self.locate(head[at][0], None), f"{self.section.name} needs a column '{name}'."))
        numeric = [column for column, field in used.items() if field.kind in _NUMBER_KINDS]
        self._settle_numbers(body, numeric)
        body = self._without_totals(body, columns, numeric)
        for column in (column for column in numeric if headers[column].unit or headers[column].in_percent):
            for _, cells in body:
                cells[column] = under(headers[column], cells[column])
        unknown = frozenset([*absent, *faulty]).difference(columns)
        return [
            Row(
                values,
                self.locate(line, None),
                self.source,
                _Places(self.locate, line, columns),
                unknown if self.separator else unknown.union(self._merged_across(line, cells, columns)),
            )
            for line, cells in body
            if (values := {name: cells[column] for name, column in columns.items() if cells[column] != ""})
        ]

    def _find_header(self, head: list[Line]) -> int:
        counts = [_fields_named(cells, self.section) for _, cells in head]
        if not any(counts):
            raise InputError(
                f"no header was found. A row near the top must name the columns of {self.section.name}, "
                f"such as {', '.join(list(self.section.fields)[:3])}.",
                self.locate(head[0][0], None),
            )
        return counts.index(max(counts))

    def _holds_units(self, titles: list[Any], cells: list[Any]) -> bool:
        """Whether the row under the header gives units: it has text under the headers of numbers, and nothing else."""
        if not all(isinstance(cell, str) for cell in cells):
            return False
        pairs = [(find_field(str(title), self.section), cell) for title, cell in zip(titles, cells, strict=False)]
        filled = [(field, cell) for field, cell in pairs if field and cell.strip("-[]()")]
        if not filled:  # a dash stands for no unit
            return any(field and field.kind in NUMERIC_KINDS and cell for field, cell in pairs)
        return all(field.unit and field.kind != "time" and not any(map(str.isdigit, cell)) for field, cell in filled)

    def _headers(self, line: Line) -> tuple[dict[int, Header], set[str]]:
        """Each titled column's meaning, and the fields whose header is at fault."""
        number, cells = line
        texts = {column: str(cell) for column, cell in enumerate(cells) if cell != ""}
        present = {field.name for text in texts.values() if (field := find_field(text, self.section))}
        headers: dict[int, Header] = {}
        seen, faulty = set(), set()
        for column, text in texts.items():
            header = read_header(text, self.section, present)
            if isinstance(cells[column], Broken):
                header = Header(fault=f"this header holds {text}.")
            elif header.field and not header.fault:
                if header.field in seen:
                    header = Header(header.field, f"the column {header.field.name} is given twice. Keep one.")
                seen.add(header.field)
            if header.fault:
                self.faults.append(Fault(self.locate(number, column), header.fault))
                faulty |= {header.field.name} if header.field else set()
            headers[column] = header
        return headers, faulty

    def _body(self, lines: Iterable[Line], header: Line, headers: dict[int, Header]) -> Iterator[Line]:
        width, count = max(headers) + 1, 0
        fields = [column for column, found in headers.items() if found.field]
        for seen, (number, cells) in enumerate(lines):
            filled = [cell for cell in cells if cell != ""]
            # A remark stands alone on its line, which keeps an id such as #1 usable.
            remark = len(filled) == 1 and isinstance(filled[0], str) and filled[0].startswith("# ")
            if remark or cells == header[1]:
                continue
            if self.separator and any(cells[len(header[1]) :]):
                message = "this row has more cells than the header. Put quotes round any value that holds a "
                self.faults.append(Fault(self.locate(number, None), f"{message}{self.separator!r}."))
            cells = cells + [""] * (width - len(cells))
            count += any(cells[column] != "" for column in fields)
            if count > self.section.max_rows or seen > 2 * MAX_ROWS:
                raise InputError(self.section.too_long(), self.locate(number, None))
            yield number, cells

    def _without_totals(self, body: list[Line], columns: dict[str, int], numeric: list[int]) -> list[Line]:
        plain = {self.section.spellings[name].plain.name: column for name, column in columns.items()}
        needed = [plain[name] for name in self.section.required if name in plain]
        naming = [column for name, column in columns.items() if self.section.spellings[name].kind == "id"]
        totals = totals_among([cells for _, cells in body], numeric, needed, naming)
        for at in totals:
            self.notes.append(Fault(self.locate(body[at][0], None), TOTALS_NOTE))
        return [line for at, line in enumerate(body) if at not in totals]

    def _merged_across(self, number: int, cells: list[Any], columns: dict[str, int]) -> list[str]:
        """The fields under a merged cell. It is refused: it may be for each, for the first, or a heading."""
        covered = next((cells[column] for column in columns.values() if isinstance(cells[column], Covered)), None)
        if covered is not None:
            names = [name for name, at in columns.items() if at == covered.first_column or cells[at] is covered]
            message = (
                f"the cells {covered.span} are merged across {'columns, among them ' * (len(names) == 1)}"
                f"{listed(names)}. Unmerge them, and type each column's own value. If this row is a heading, start it "
                "with '# '."
            )
            self.faults.append(Fault(self.locate(number, covered.first_column), message))
        return [name for name, column in columns.items() if isinstance(cells[column], Covered)]

    def _note_unread(self, header: Line, headers: dict[int, Header], body: list[Line]) -> None:
        """A column that is passed over may have been meant to count, unless it says that it is a note."""
        number, titles = header
        for column, title in enumerate(titles):
            if headers.get(column, Header()) != Header() or is_note(str(title)):
                continue
            if any(column < len(cells) and cells[column] != "" for _, cells in body):
                what = f"the column {quoted(title)} is not a field of {self.section.name}"
                if title == "":
                    what = "this column has no header"
                message = f"{what}, so it is not read. Start its header with # to mark it as your own note."
                if found := meant(plain_name(str(title)), self.section.spellings):
                    message += f" If it should count, the field is {found}."
                self.notes.append(Fault(self.locate(number, column), message))

    def _settle_numbers(self, body: list[Line], columns: list[int]) -> None:
        """Gives 1.500 and 1,500 the decimal mark that the table's other numbers show."""
        marks = decimal_marks(cells[at] for _, cells in body for at in columns if isinstance(cells[at], str))
        # With nothing to go by it is read as in YAML, except in the CSV of decimal-comma countries.
        mark = min(marks) if len(marks) == 1 else "" if marks or self.separator == ";" else None
        for _, cells in body:
            for column in columns:
                cell = cells[column]
                if mark is not None and isinstance(cell, str) and ("," in cell or "." in cell) and is_two_ways(cell):
                    cells[column] = Cell.marked(cell, mark)


def _place_of_line(file: str, line: int, _column: int | None) -> Place:
    return Place(file, line)


def read_table_file(path: Path, section: Section, source: Path, faults: list[Fault], notes: list[Fault]) -> list[Row]:
    """The rows of a CSV or TSV table that the case file ``source`` names."""
    place = Place(str(path))
    if is_workbook(path):
        raise InputError("it is a workbook. Save the table as CSV, or start from the workbook with extends.", place)
    text = read_text(path, notes)
    if not text.strip():
        raise InputError("the file is empty.", place)
    head = text.split("\n", 200)[:200]
    # The header settles the separator: titles and decimal commas can outvote it in a short table.
    separator = max(find_separator(head) + SEPARATORS, key=lambda mark: _most_fields(head, mark, section))
    table = TableReader(section, source, partial(_place_of_line, place.file), faults, notes, separator)
    return table.rows(split_rows(text, place, separator))


def _most_fields(lines: list[str], separator: str, section: Section) -> int:
    return max(_fields_named(line.replace('"', "").split(separator), section) for line in lines[:ROWS_ABOVE_HEADER])
