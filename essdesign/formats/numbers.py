"""Numbers as people and programs write them. One that can be read two ways is refused, or settled by its neighbours.

``read_number`` takes one that was typed in a case: 1e3, 7%, 0,5 or 400 000. ``parse_numbers`` takes a download's
column, with its currency signs and gaps. A cell's shape is its text with every digit made 0. A column has few shapes
however long it is, so each rule for columns is tried once a shape rather than once a cell.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

_OTHER_MARK = {".": ",", ",": "."}
_SPACE = " \xa0\u202f\u2009'’"  # these part thousands too

# Of a typed number
_PLAIN = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,4})?")
_SPACED = re.compile(rf"[-+]?[0-9]{{1,3}}([_{_SPACE}][0-9]{{3}})+([.,][0-9]+)?")
_TWO_WAYS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_NARROW = str.maketrans("０１２３４５６７８９．，－＋％", "0123456789.,-+%")
_NOT_DIGITS = re.compile(r"^[^\d.,]+|[^\d]+$")
_SIGNS = re.compile(r"[€$£¥₺₹]")
_UNIT = re.compile(r"(?<=\d)( ?[^\W\d]*Wh?| [^\d]+|[^\d]*/[^\d]+)$")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9][0-9]{0,2}(,[0-9]{2,3})*,[0-9]{3}(\.[0-9]*)?"),
    ",": re.compile(r"[-+]?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]*)?"),
}

# Of the shapes in a column
_ZEROS = str.maketrans("123456789", "000000000")
_GAP = re.compile(
    r"[-–—.?*]{0,3}|#?n[/.]? ?[aedv]\.?|-?nan|nat|null|none|nil|missing|no data|<na>|\\n|k\.? ?a\.?|brak|#yok", re.I
)
_CURRENCY = r"(?: ?[€$£₺¥] ?)?"
_DECORATED = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+−–])? ?{_CURRENCY}(?P<inner>[-−–])?(?P<digits>[0.,][0.,{_SPACE}]*?)"
    rf"(?P<power>[eE][-+]?0{{1,3}})?(?P<after>-)?\s?(?P<percent>%)?{_CURRENCY}(?(open)\))"
)
_DIGITS = {
    mark: re.compile(rf"(?:0+|0{{1,3}}(?:[{group}{_SPACE}]000)+)(?:[{mark}]0*)?|[{mark}]0+")
    for mark, group in _OTHER_MARK.items()
}


class TwoWays(ValueError):
    """Such as 1,500: one and a half, or fifteen hundred."""


class Cell(str):
    """Text from a table, with the decimal mark that the table's other numbers show: ".", ",", or "" for unknown."""

    mark = "."

    @classmethod
    def marked(cls, text: str, mark: str) -> "Cell":
        cell = cls(text)
        cell.mark = mark
        return cell


class Exact(str):
    """The text of a workbook's own number, whose decimal mark is never in doubt."""

    __slots__ = ()


def read_number(text: str) -> tuple[float, bool]:
    """The number, and whether it has a % sign, which has not been applied. Otherwise a ValueError."""
    body, percent = _bare(text)
    mark = text.mark if isinstance(text, Cell) else None
    if _TWO_WAYS.fullmatch(body):
        if mark == "" or (mark is None and "," in body):
            raise TwoWays(f"{re.sub('[.,]', '', body)} or {float(body.replace(',', '.')):g}")
        return float(_with_point(body, mark or ".") or ""), percent
    return float(_with_point(body, ".") or _with_point(body, ",") or ""), percent


def is_two_ways(text: str) -> bool:
    """Whether its value, with or without a currency beside it, depends on the decimal mark."""
    return _TWO_WAYS.fullmatch(_bare(_NOT_DIGITS.sub("", text[:100]))[0]) is not None


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks shown by those of the texts that can be read one way only."""
    plain, with_unit = set[str](), set[str]()
    for text in texts:
        if "." in text or "," in text:
            number, has_unit = _UNIT.subn("", _SIGNS.sub("", text[:100]).strip())
            fitting = [mark for mark in ".," if _with_point(_bare(number)[0], mark)]
            (with_unit if has_unit else plain).update(fitting if len(fitting) == 1 else ())
    # To a spreadsheet 62.5 kWh is text, which keeps its point when the numbers are saved with commas.
    return plain | with_unit if plain else with_unit - {"."}


def narrow(text: str) -> str:
    """With plain digits and signs for the full-width ones of an East Asian keyboard."""
    return text if text.isascii() or not re.search("[０-９]", text) else text.translate(_NARROW)


def shifted(number: float, places: int) -> float:
    """Moves the decimal point, so that 7% is exactly the 0.07 that could have been typed."""
    return float(Decimal(repr(float(number))).scaleb(places))


def _bare(text: str) -> tuple[str, bool]:
    body = narrow(text).strip().replace("−", "-")
    if len(body) > 100:
        return "", False
    percent = body.endswith("%") or body.startswith("%")
    body = (body[:-1] if body.endswith("%") else body.removeprefix("%")).strip()
    return (re.sub(r"[^-+0-9.,]", "", body) if _SPACED.fullmatch(body) else body), percent


def _with_point(body: str, mark: str) -> str | None:
    """The number in Python's spelling, if it can be read with this decimal mark."""
    if (group := _OTHER_MARK[mark]) in body:
        if not _GROUPED[mark].fullmatch(body):
            return None
        body = body.replace(group, "")
    body = body.replace(",", ".")
    return body if _PLAIN.fullmatch(body) else None


def shape_of(cell: str) -> str:
    return cell.translate(_ZEROS)


def shapes_of(cells: Sequence[str]) -> list[str]:
    """The cells must hold no line breaks."""
    return "\n".join(cells).translate(_ZEROS).split("\n") if cells else []


def is_gap(cell: str) -> bool:
    return bool(_GAP.fullmatch(cell))


@lru_cache(maxsize=4096)
def marks_of(shape: str) -> str:
    """The decimal marks with which this shape is a number: none, one or both."""
    match = _DECORATED.fullmatch(shape) if len(shape) < 60 else None
    if not match or sum(bool(match[sign]) for sign in ("open", "sign", "inner", "after")) > 1:
        return ""
    return "".join(mark for mark, digits in _DIGITS.items() if digits.fullmatch(match["digits"]))


def two_way_cell(cells: Sequence[str]) -> int | None:
    """The first cell, such as 1.234, whose value depends on the decimal mark."""
    shapes = shapes_of(cells)
    two_way = {shape for shape in set(shapes) if marks_of(shape) == ".," and ("." in shape or "," in shape)}
    if not two_way:
        return None
    return next((at for at, shape in enumerate(shapes) if shape in two_way and type(cells[at]) is not Exact), None)


def decimal_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark that these cells show, or None if they could have either."""
    typed = [cell for cell in cells if type(cell) is not Exact] if Exact in set(map(type, cells)) else cells
    shapes = shapes_of(typed)
    votes: Counter[str] = Counter()
    for shape, count in Counter(shapes).items():
        if len(marks := marks_of(shape)) == 1:
            votes[marks] += count
    if votes:
        return votes.most_common(1)[0][0]
    text = "\n".join(cell for cell, shape in zip(typed, shapes, strict=True) if marks_of(shape))
    if fraction := re.search(r"(?<![\d.,])0([.,])\d", text):  # thousands never start with 0
        return fraction[1]
    if len(used := {mark for mark in ".," if mark in text}) != 1:
        return None
    (mark,) = used
    if re.search(r"\d{4}", text):  # a thousand printed with no mark
        return mark
    # Were 1.230 printed to three decimals, then 850 would be printed as 850.000.
    if re.search(r"^-?[1-9]\d\d$", text, re.M) and re.search(r"[.,]\d\d0$", text, re.M):
        return _OTHER_MARK[mark]
    return None


def parse_numbers(cells: Sequence[str], mark: str) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """Each cell's value, which is nan for a gap or for text, and which of the cells are text."""
    group, shapes, joined = _OTHER_MARK[mark], shapes_of(cells), "\n".join(cells)
    plain = {
        shape for shape in set(shapes) if re.fullmatch(rf"-?(?:0+|0{{1,3}}(?:[{group}]000)+)(?:[{mark}]0+)?", shape)
    }
    bare = joined.replace(group, "").replace(",", ".").split("\n")
    found: Iterable[float]
    if cells and plain.issuperset(shapes) and (mark == "." or Exact not in set(map(type, cells))):
        found = map(float, bare)
    else:
        found = (
            float(digits) if shape in plain and type(cell) is str else _value(cell, shape, mark)
            for cell, shape, digits in zip(cells, shapes, bare, strict=False)
        )
    values = np.fromiter(found, np.float64, len(cells))
    text = np.abs(values) > 1e100  # past that, even their sum could overflow
    if f"0{group}" in joined:  # thousands never start with 0, so among decimal commas 0.422 is not 422
        text |= [cell.lstrip("+-−").startswith(f"0{group}") and type(cell) is not Exact for cell in cells]
    values[text] = np.nan
    return values, text


def numbers_in(cells: Sequence[str], judged: int | None = None) -> NDArray[np.float64]:
    """With the decimal mark that the cells show, or the first ``judged`` of them, and otherwise a point."""
    return parse_numbers(cells, decimal_mark(cells[:judged]) or ".")[0]


def _value(cell: str, shape: str, mark: str) -> float:
    """inf stands for text."""
    if type(cell) is Exact:
        return float(cell)
    if mark not in marks_of(shape):
        return np.nan if is_gap(cell) else np.inf
    match = _DECORATED.fullmatch(shape)
    assert match
    digits = re.sub(rf"[^\d{mark}]", "", cell[slice(*match.span("digits"))]).replace(",", ".")
    value = float(digits + (cell[slice(*match.span("power"))] if match["power"] else ""))
    negative = match["open"] or match["inner"] or match["after"] or match["sign"] not in (None, "+")
    return (-value if negative else value) / (100 if match["percent"] else 1)
