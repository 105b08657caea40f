"""Numbers that stand for a missing value, and cells that a status beside them gives another meaning."""

import re

import numpy as np

from essdesign.formats.series.table import NUMBER, Table
from essdesign.formats.series.types import Flags, Floats
from essdesign.formats.words import fold, is_status, is_total

_LOW = (-999, -999.9, -999.99, -9900, -9999, -9999.9, -9999.99, -99999, -999999)
_HIGH = (9999, 9999.9, 99999, 999999, 9999999, 2**16 - 1, 2**31 - 1, 2**32 - 1)
_WEATHER = re.compile(r"\b(?:ghi|dni|dhi)\b|wh?/m\^?2|m/s\b|° ?c\b|wind speed|temperature|dew point")
_NOTHING_USED = ("geen verbruik", "no consumption", "pas de consommation")
_NOT_READ = ("missing", "no data", "geen gegevens", "pas de donnees")


def with_gaps_marked(table: Table, column: int, numbers: Floats, text: Flags) -> tuple[Floats, list[str], list[str]]:
    """The numbers, what was assumed of them, and what is in doubt."""
    numbers, notes, doubts = numbers.copy(), [], []
    above = " ".join(cell for row in table.above for cell in row)
    is_weather = _WEATHER.search(fold(table.header(column)))
    present = set(numbers[np.isin(numbers, (*_LOW, *_HIGH))].tolist())
    for code in (code for code in (*_LOW, *_HIGH) if code in present):
        rows = np.flatnonzero(numbers == code)
        # A large number is in doubt only where it stands far above all the others.
        others = np.nanmax(np.abs(numbers), initial=0, where=~np.isin(numbers, (*_LOW, *_HIGH)))
        if code > 0 and (code < 5 * others or any(map(is_total, table.row(int(rows[0]))[:8]))):
            continue
        if code < 0 and re.search(rf"{code}(?!\.?0*[1-9])", above):
            notes.append(f"{code} marks a missing value, as the lines above the table say")
        elif code == table.known.gap_code or is_weather or (code < 0 and table.known.weather):
            notes.append(f"{code} marks a missing value")
        else:
            doubts.append(f"{code} on {table.rows_text(rows)} is taken as a value. If it marks a gap, empty the cell")
            continue
        numbers[rows] = np.nan
    for at in (at for at, name in enumerate(table.names) if table.kinds[at] != NUMBER and is_status(name)):
        cells = table.cells(at)
        for status in sorted(cell for cell in set(cells) if fold(cell) in (*_NOTHING_USED, *_NOT_READ)):
            old, new, told = (
                (np.isnan(numbers) & ~text, 0, f"an empty cell marked {status!r} is 0")
                if fold(status) in _NOTHING_USED
                else (numbers == 0, np.nan, f"a 0 marked {status!r} is a gap")
            )
            if (marked := old & np.array([cell == status for cell in cells])).any():
                numbers[marked] = new
                notes.append(told)
    return numbers, notes, doubts
