"""Chooses the column of values and the rows that ``where`` keeps, and reads the numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from essdesign._errors import InputError
from essdesign.formats.names import listed
from essdesign.formats.numbers import decimal_mark, parse_numbers, two_way_cell
from essdesign.formats.series.columns import spare_time_columns
from essdesign.formats.series.gap_codes import with_gaps_marked
from essdesign.formats.series.named_zone import settings_in
from essdesign.formats.series.table import NUMBER, STAMP, TEXT, Table, Unreadable, choices_text
from essdesign.formats.series.types import Flags, Floats, Remarks
from essdesign.formats.series.units import other_unit_in, unit_in, unit_named
from essdesign.formats.words import fold, is_identifier, is_money

DECIMALS = {"point": ".", "comma": ","}


@dataclass(frozen=True, eq=False)
class Values(Remarks):
    numbers: Floats  # nan for a gap, and for text
    text: Flags
    mark: str


def conditions_of(where: Sequence[str], table: Table) -> list[tuple[int, str]]:
    """``where`` as columns and values. One text may hold several, as in ``Node=Hub, Type=LMP``."""
    found = []
    for text in where:
        pieces = re.split(r"\s*[,;&]\s*(?=[^,;&=]+=)", text)
        if not all(table.matches(piece.partition("=")[0].strip()) for piece in pieces[1:]):
            pieces = [text]
        for piece in pieces:
            name, equals, value = piece.partition("=")
            if not equals:
                raise InputError(
                    f"where is {text!r}, and must be a column and a value, such as Zone=North.", table.place
                )
            found.append((table.find(name.strip(), "where"), value.removeprefix("=").strip()))
    return found


def keep_rows(table: Table, conditions: Sequence[tuple[int, str]]) -> Table:
    def loosely(text: str) -> str:
        return re.sub(r"(?<=\d)\.0+$", "", fold(text.strip("\"'")))

    for column, value in conditions:
        cells = table.cells(column)
        seen = dict.fromkeys(cells)
        wanted = {value} if value in seen else {cell for cell in seen if loosely(cell) == loosely(value)}
        if not wanted:
            known = choices_text(value, [cell for cell in seen if cell], "Its values are")
            raise InputError(f"no row has {table.name(column)}={value}. {known}", table.place)
        table = table.take(np.flatnonzero([cell in wanted for cell in cells]))
    return table


def value_columns(table: Table, used: Sequence[int]) -> list[int]:
    """The columns of numbers that are no part of the time and do not just number the rows."""
    numeric = [at for at in table.columns_of(NUMBER) if at not in used]
    spare = spare_time_columns(table)
    measured = [at for at in numeric if at not in spare and not is_identifier(table.names[at])]
    if len(measured) > 1 and not table.names[0] and any(table.names):
        first = parse_numbers(table.sample.cells(0)[:20], ".")[0]
        measured = [at for at in measured if at > 0 or not (np.diff(first) == 1).all()]
    if all(is_money(table.names[at]) for at in measured):  # a cost must not stand in for readings that are spoilt
        spoilt = (at for at in table.columns_of(TEXT) if unit_in(table.names[at]))
        measured += [at for at in spoilt if table.sample.cells(at)[0][:1].isdigit()]
    return measured or numeric


def only_value_column(table: Table, used: Sequence[int]) -> int:
    choices = value_columns(table, used)
    if len(choices) == 1:
        return choices[0]
    if not choices:
        # One mistyped cell in a short column makes it look like text: reading it names that cell.
        rest = [at for at, kind in enumerate(table.kinds) if at not in used and kind != STAMP and table.names[at]]
        if len(rest) == 1:
            return rest[0]
        raise InputError("it has no column of numbers.", table.place)
    names = listed([repr(table.name(at)) for at in choices], 30)
    or_solar = " Or, for the output of solar panels in this weather, set tilt_deg and azimuth_deg."
    message = f"it has {len(choices)} columns of numbers. Set column to one of {names}."
    raise InputError(message + or_solar * bool(table.known.weather), table.place)


def read_values(table: Table, column: int, decimal: str | None, used: Sequence[int]) -> Values:
    cells = table.cells(column)
    notes, doubts = [], []
    mark = DECIMALS[decimal] if decimal else decimal_mark(cells)
    if mark is None and (row := two_way_cell(cells)) is not None:
        mark, is_guess = _mark_by_context(table, column, row, used)
        told = f"{cells[row]} is read as {parse_numbers([cells[row]], mark)[0][0]:g}; set decimal if that is wrong"
        if is_guess:
            doubts.append(told)
        elif "," in cells[row] or mark == ",":
            notes.append(told)
    numbers, text = parse_numbers(cells, mark or ".")
    numbers, said, unsure = with_gaps_marked(table, column, numbers, text)
    return Values(numbers, text, mark or ".", notes=(*notes, *said), doubts=(*doubts, *unsure))


def units_beside(table: Table) -> list[str]:
    """Those that a column of its own gives for the rows, or else a setting above the table."""
    key = r"units?|uom|unit ?of ?measure|einheit|eenheid|unite|unidad|unita"
    cells = {cell for at, name in enumerate(table.names) if re.fullmatch(key, fold(name)) for cell in table.cells(at)}
    cells = cells or {value for name, value in settings_in(table.above).items() if re.fullmatch(key, name)}
    return sorted({unit for cell in cells if (unit := unit_named(cell) or ("/" not in cell and other_unit_in(cell)))})


def _mark_by_context(table: Table, column: int, row: int, used: Sequence[int]) -> tuple[str, bool]:
    """The decimal mark of a column that does not show it, and whether that rests only on its country's custom."""
    sample, cell = table.sample, table.cells(column)[row]
    others = [at for at in table.columns_of(NUMBER) if at not in used]
    shown = {decimal_mark(sample.cells(at)) for at in others[:200]} - {None}
    if len(shown) == 1:
        return str(shown.pop()), False
    dates = [sample.cells(at)[0] for at in used]
    continental = any(re.match(r"\d\d?\.\d\d?\.\d", date) for date in dates)
    if "." in cell and table.separator != ";" and (table.separator == "," or not continental):
        return ".", False
    if "," in cell and table.separator == ";":
        return ",", False
    if continental and ("," in cell or table.separator == ";"):
        return ",", True
    if "," in cell and table.separator == "," and (len(table) > 20 or any("/" in date for date in dates)):
        return ".", True
    small, large = sorted(abs(parse_numbers([cell], mark)[0][0]) for mark in ".,")
    raise InputError(
        f"{cell!r} could be {small:g} or {large:g}, and nothing in the file settles which. "
        "Set decimal to point or comma, whichever is its decimal mark.",
        table.place_of(row, column),
    )


def not_a_number(table: Table, column: int, values: Values, rows: Sequence[int]) -> InputError:
    cell = table.cells(column)[rows[0]]
    if isinstance(cell, Unreadable):
        problem = f"the cell holds {cell}."
    elif not parse_numbers([cell], "," if values.mark == "." else ".")[1][0]:
        mark = "point" if values.mark == "." else "comma"
        problem = f"{cell!r} does not have the decimal {mark} of the other numbers."
    else:
        cure = "For a gap, leave the cell empty or write N/A."
        problem = f"{cell[:60]!r} in {table.name(column)} is not a number. {cure}"
    more = f" See also {table.rows_text(rows[1:])}." if len(rows) > 1 else ""
    return InputError(problem + more, table.place_of(rows[0], column))


def refuse_split_numbers(table: Table) -> None:
    """An unquoted 1,5 or 1,234 in a comma-separated file becomes two cells, and pushes the rest of its row along."""
    if table.separator != "," or not any(table.names):
        return
    named = max(at for at, name in enumerate(table.names) if name) + 1
    for row, cell in enumerate(table.cells(named)):
        if cell[:1].isdigit() and re.search(r"(?:^|;)-?[0-9]+;[0-9.]+(?:;|$)", ";".join(table.row(row))):
            raise InputError(
                f"this row has more numbers than the header has names ({named}). If its numbers hold commas, save the "
                "file with semicolons between the cells. Otherwise give each column a name.",
                table.place_of(row),
            )
