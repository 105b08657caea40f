"""A workbook's sheet as rows of text."""

import math
from datetime import date, datetime, time, timedelta
from typing import Any

from essdesign._errors import Place
from essdesign.formats.cells import Broken
from essdesign.formats.numbers import Exact, is_gap, narrow
from essdesign.formats.series.cutting import Rows, listed_rows
from essdesign.formats.series.table import Unreadable
from essdesign.formats.sheets import Workbook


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
