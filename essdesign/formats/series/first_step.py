"""Where a series with no times begins. A first value that is blank or a word looks like spacing or like a header, and
passing over it would move every other value a step earlier."""

import re
from dataclasses import replace

import numpy as np

from essdesign.formats.series.table import Table
from essdesign.formats.series.types import Reading, Request


def with_first_step(reading: Reading, table: Table, column: int, request: Request) -> Reading:
    """The reading that makes whole days of hours is the likelier. Where neither does, there is a warning."""
    assert reading.lines is not None
    count, blank = len(reading.values), table.blank_lines
    word = "line" if table.place.sheet is None else "row"
    if blank:
        lines = f"{word} {blank[0]} is" if len(blank) == 1 else f"{word}s {blank[0]} to {blank[-1]} are"
        alone_under_header = len(table.names) == 1 and table.names[0] and not _whole_days(count)
        if _whole_days(count + len(blank)) or alone_under_header:
            doubt = f"{lines} blank, so the series starts with a gap. Delete any {word} that is only spacing"
            return replace(
                reading,
                values=np.append(np.full(len(blank), np.nan), reading.values),
                lines=np.append(blank, reading.lines),
                doubts=(*reading.doubts, doubt),
            )
        told = f"{lines} blank, and taken as spacing. If the series starts with a gap, write N/A there"
        if _whole_days(count):
            return replace(reading, notes=(*reading.notes, told))
        return replace(reading, doubts=(*reading.doubts, told))
    if request.column is None and _header_may_be_a_value(table, column, count):
        doubt = (
            f"{table.names[column][:60]!r} is taken as the header. If it stands for the first value, write a number "
            "or N/A there; if not, set column to it"
        )
        return replace(reading, doubts=(*reading.doubts, doubt))
    return reading


def _whole_days(count: int) -> bool:
    return count % 24 == 0


def _header_may_be_a_value(table: Table, column: int, count: int) -> bool:
    name = table.names[column]
    if len(table.names) > 1 or not name or table.below or _whole_days(count):
        return False
    under_a_name = bool(table.above) and not table.above[-1][0].startswith("#")
    return under_a_name or _whole_days(count + 1) or bool(re.match(r"[-<>~]? ?[0-9]", name))
