"""Tables and schedules as CSV files."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from essdesign.report.views.table import Table, is_number

if TYPE_CHECKING:
    from essdesign.case.types import Floats

_STARTS_A_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_VALUES_AT_ONCE = 50_000


def inert(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{text}" if _STARTS_A_FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def table_csv(table: Table) -> bytes:
    """The rows under the columns' keys, with every digit, and without the total."""
    keys = [column.key for column in table.columns]
    lines = [_line(keys), *(_line(row.get(key) for key in keys) for row in table.rows)]
    return "".join(f"{line}\n" for line in lines).encode(errors="backslashreplace")


def array_csv(header: Sequence[str], stretches: Iterable[tuple[Sequence[str], "Floats"]]) -> Iterator[bytes]:
    """Each row is its label, already CSV, and its values to twelve digits: enough to audit them again.

    The file comes in pieces, as a year of a large network is hundreds of megabytes.
    """
    yield f"{_line(header)}\n".encode(errors="backslashreplace")
    for labels, values in stretches:
        yield from _rows(labels, values)


def _rows(labels: Sequence[str], values: "Floats") -> Iterator[bytes]:
    width = values.shape[1]
    at_once = max(_VALUES_AT_ONCE // max(width, 1), 1)
    for start in range(0, len(labels), at_once):
        names, block = labels[start : start + at_once], values[start : start + at_once]
        rows = _figures(block) if block.any() else [",0" * width] * len(names)
        pieces = ["\n"] * (3 * len(names))
        pieces[0::3], pieces[1::3] = names, rows
        yield "".join(pieces).encode(errors="backslashreplace")


def _figures(block: "Floats") -> list[str]:
    """Each row's values, with a comma before each. JSON writes them as CSV does, and many times faster than Python."""
    import numpy as np
    import orjson

    sizes = np.abs(np.where(np.isfinite(block), block, 0.0))
    # A solver's dust becomes 0. In a case of watts, real figures are as small as a larger case's dust.
    finest = 10 - min(int(np.log10(sizes.max() or 1.0)), 0)
    decimals = (11 - np.floor(np.log10(sizes + 1e-300))).clip(0, min(finest, 22)).astype(np.intp)
    unit = (10.0 ** np.arange(23))[decimals]
    rounded = np.ascontiguousarray(np.rint(block * unit) / unit + 0.0)
    text = orjson.dumps(rounded, option=orjson.OPT_SERIALIZE_NUMPY)
    text = (b"," + text[2:-2] + b",").replace(b"],[", b",\n,").replace(b".0,", b",").replace(b"null", b"")
    return text[:-1].decode().split(",\n")


def csv_cell(text: str) -> str:
    return _line([text])


def _line(cells: Iterable[Any]) -> str:
    line = io.StringIO()
    csv.writer(line).writerow(map(_cell, cells))
    return line.getvalue().removesuffix("\r\n")


def _cell(value: Any) -> Any:
    if is_number(value):
        return value
    return "" if value is None or isinstance(value, float) else inert(str(value))
