"""A table of figures, and how each figure is written. The terminal, CSV, workbook and page are views of it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Decimal
from typing import Any, Literal, get_args

# "percent" and "gap" hold percentages, so 5 is 5 %. A "gap" and "money_at_most" are never rounded down.
# A "rate" holds a fraction, as a spreadsheet does. An "exact" figure is one that a user typed, and keeps its digits.
# A "reading" has five digits and "cents" has two decimals, so that a bill can be checked by multiplying.
# A "size" has four digits and is rounded up, so that what is bought by it keeps a guarantee.
Money = Literal["money", "money_at_most", "cents"]
Kind = Literal["text", "integer", "number", "exact", "percent", "rate", "gap", "years", "reading", "size", Money]
MISSING = "-"
_MOST_DECIMALS = 9
_LAST_DIGITS = 1e-7  # of a size: well within what the audit of a blackout forgives
NO_USEFUL_BOUND = "no useful bound yet"
WIDEST_GAP_PERCENT = 100


@dataclass(frozen=True)
class Link:
    """A text cell that the page links to a file. ``path`` is relative, with / between its parts, and not quoted."""

    text: str
    path: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Cell:
    """A figure that differs in kind from its column, or that a workbook keeps alive.

    A formula is ours, never a user's text. In it, ``{key}`` is the cell of that column in the same row,
    ``{key:above}`` the one above that, and ``{key:all}`` the column without its total.
    """

    value: float | None
    kind: Kind | None = None
    formula: str = ""
    name: str = ""  # by which formulas know this cell
    is_input: bool = False  # a reader may type over it


@dataclass(frozen=True)
class Column:
    key: str  # its name in a row, and its header in a CSV file
    title: str
    kind: Kind = "text"
    unit: str = ""
    scale: float = 1.0  # turns a row's value into this unit
    name: str = ""  # by which a workbook's formulas know this column
    dust: float = 0.0  # a row's value that is no larger is shown as 0

    def of(self, row: Mapping[str, Any]) -> Any:
        value: Any = row.get(self.key)
        value = value.value if isinstance(value, Cell) else value
        if (self.scale == 1 and not self.dust) or not is_number(value):
            return value
        return value * self.scale if abs(value) > self.dust else 0.0

    @property
    def shown_unit(self) -> str:
        return self.unit or ("%" if self.kind in ("percent", "gap") else "")


@dataclass(frozen=True)
class Table:
    """Rows are mappings by column key. A value that is absent or None is shown as missing."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Mapping[str, Any]]
    note: str = ""
    total: Mapping[str, Any] | None = None  # a last row, set apart; a key that it lacks is left blank

    def only(self, *keys: str) -> "Table":
        return replace(self, columns=[column for column in self.columns if column.key in keys])

    def without(self, key: str) -> "Table":
        return replace(self, columns=[column for column in self.columns if column.key != key])

    def first(self, count: int) -> "Table":
        return replace(self, rows=self.rows[:count])

    def abridged(self, count: int, whole: str) -> "Table":
        """The first rows, with a note that names where the ``whole`` table is."""
        if len(self.rows) <= count:
            return self
        total = "" if self.total is None else ", and the total is of all"
        note = f"These are the first {count:,} of {len(self.rows):,} rows{total}: {whole} has the rest."
        return replace(self.first(count), note=f"{note} {self.note}".rstrip())

    def values(self, key: str) -> list[Any]:
        return [row.get(key) for row in self.rows]

    def decimals(self, column: Column) -> int:
        """One count for a column, so that its digits line up, and for all sums of money that are read together."""
        look = (column.kind, column.unit, column.scale)
        alike = [other for other in self.columns if (other.kind, other.unit, other.scale) == look]
        together = alike if column.kind in ("money", "cents") else [column]
        values = (each.of(row) for each in together for row in self.rows)
        return decimals_for(column.kind, [abs(value) for value in values if is_number(value) and value])

    def formats(self, column: Column) -> list[tuple[Kind, int]]:
        """The kind and the decimals of each cell of a column, with its total last."""
        shared = (column.kind, self.decimals(column))
        return [
            (cell.kind, decimals_for(cell.kind, [abs(cell.value)] if cell.value else []))
            if isinstance(cell := row.get(column.key), Cell) and cell.kind
            else shared
            for row in self.rows_and_total
        ]

    def texts(self, column: Column) -> list[str]:
        """The column as a reader sees it, with its total last."""
        return [
            "" if row is self.total and column.key not in row else cell_text(column.of(row), *look)
            for row, look in zip(self.rows_and_total, self.formats(column), strict=True)
        ]

    @property
    def rows_and_total(self) -> list[Mapping[str, Any]]:
        return [*self.rows, *([] if self.total is None else [self.total])]


def by_key(*columns: Column) -> dict[str, Column]:
    return {column.key: column for column in columns}


def facts(title: str, values: Mapping[str, str | None]) -> Table:
    """A table of names and words, without those that are None."""
    rows = [{"item": item, "value": value} for item, value in values.items() if value is not None]
    return Table(title, [Column("item", "Item"), Column("value", "Value")], rows)


def is_number(value: Any) -> bool:
    return hasattr(value, "__float__") and not isinstance(value, bool) and math.isfinite(value)


def decimals_for(kind: Kind, sizes: Sequence[float]) -> int:
    """At least three digits of the largest size, and where it takes few more, the first digit of the smallest."""
    if kind in ("text", "integer") or not sizes:
        return 0
    if kind in ("exact", "rate"):
        typed = [Decimal(f"{round(100 * size, 7):.3g}" if kind == "rate" else f"{size:.7g}") for size in sizes]
        return min(max(0, *(-int(size.as_tuple().exponent) for size in typed)), _MOST_DECIMALS)
    if kind == "years":
        return 1 if min(sizes) >= 0.1 else 2
    if kind == "percent":
        return 1 if max(sizes) >= 1 else 2
    three_digits = min(2 - math.floor(math.log10(max(sizes))), _MOST_DECIMALS)
    if kind == "reading":
        return max(three_digits + 2, 0)
    if kind == "cents" and 0.01 <= max(sizes) < 1e7:
        return 2
    if kind in get_args(Money):
        return 0 if max(sizes) >= 100 else 2 if max(sizes) >= 0.01 else three_digits
    for_largest = 0 if max(sizes) >= 1000 else max(three_digits + (kind == "size"), 1)
    return max(for_largest, min(-math.floor(math.log10(min(sizes))), for_largest + 2))


def round_up(value: float, decimals: int) -> float:
    # Twelve digits drop the noise of binary fractions, by which 0.1 + 0.2 would be rounded up to 0.31.
    return float(Decimal(f"{value:.12g}").scaleb(decimals).to_integral_value(ROUND_CEILING).scaleb(-decimals))


def gap_text(percent: float) -> str:
    """Two significant digits, rounded up, with no sign of percent."""
    if percent <= 0:
        return "0"
    decimals = min(max(1 - math.floor(math.log10(percent)), 0), 4)
    text = f"{round_up(percent, decimals):,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def stored(value: float, kind: Kind, decimals: int) -> float:
    """A workbook rounds to the nearest, so a figure that must never look smaller is stored rounded up."""
    if kind == "gap":
        return float(gap_text(value).replace(",", ""))
    if kind == "size":
        return round_up(value * (1 - _LAST_DIGITS), decimals)
    return round_up(value, decimals) if kind == "money_at_most" else value


def cell_text(value: Any, kind: Kind, decimals: int) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return MISSING
    if isinstance(value, bool):
        return "yes" if value else "no"
    if kind == "text" or not is_number(value):
        return str(value)
    if kind == "gap":
        return gap_text(value) if value <= WIDEST_GAP_PERCENT else NO_USEFUL_BOUND
    if kind == "rate":
        return f"{100 * value:z,.{decimals}f} %"
    return f"{stored(value, kind, decimals):z,.{decimals}f}"


def figure(value: float, kind: Kind = "number", unit: str = "") -> str:
    """One figure for a sentence, such as ``1,250 EUR``."""
    text = cell_text(value, kind, decimals_for(kind, [abs(value)] if value else []))
    if kind in ("number", "size") and "." in text:
        text = text.rstrip("0").rstrip(".")
    return f"{text} {unit}".rstrip()


def size_kind(has_guarantee: bool) -> Kind:
    return "size" if has_guarantee else "number"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that none can steer a terminal or break a file."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() or char in "\xa0\u202f\u3000" else ascii(char)[1:-1] for char in text)


def is_useful(lower_bound: float | None, gap_percent: float | None) -> bool:
    """A gap wider than the whole cost tells a reader nothing, and looks like a fault."""
    return lower_bound is not None and math.isfinite(lower_bound) and (gap_percent or 0) <= WIDEST_GAP_PERCENT
