"""Reads columns as dates and times of day: printed, in parts, or as plain numbers."""

import re
from dataclasses import replace

import numpy as np

from essdesign.formats.numbers import numbers_in
from essdesign.formats.series.stamps import FIRST, NONE, SECOND, Stamps, parse_stamps, stamps_at
from essdesign.formats.series.table import NUMBER, Cells, Table
from essdesign.formats.series.types import DAY, HOUR, Ints
from essdesign.formats.words import month_number, part_of_time

COUNT = re.compile(r"(?:HE|[HhPQ]|Hour|SP)? ?([0-9]{1,4})(?:\.0+)?\.? ?([A-Ba-bXx*]|DST)?h?")
_HOUR_AND_QUARTER = re.compile(r"H(0?[1-9]|[12][0-9]) ?Q([1-4])")
_EXCEL_1970 = 25569  # the serial number of 1 January 1970


def read_date(table: Table, columns: tuple[int, ...]) -> Stamps:
    if len(columns) == 1:
        cells = table.cells(columns[0])
        numeric = table.kinds[columns[0]] == NUMBER
        return numeric_stamps(cells) if numeric else parse_stamps(cells)
    stamps = Stamps.empty(len(table))
    *before, day = (_calendar_numbers(table.cells(column)) for column in columns)
    known = np.all([part != NONE for part in (*before, day)], axis=0)
    if part_of_time(table.names[columns[-1]]) == "doy":
        known &= (before[0] >= 1700) & (day >= 1) & (day <= 366)
        new_year = (np.where(known, before[0], 1970) - 1970).astype("datetime64[Y]").astype("datetime64[s]")
        return replace(stamps_at(new_year.astype(np.int64) + (day - 1) * DAY, known), seconds=stamps.seconds)
    stamps.month, stamps.day = before[-1], np.where(known, day, NONE)
    if len(before) == 2:
        stamps.year = np.where(known, np.where(before[0] < 100, before[0] + 2000, before[0]), NONE)
    return stamps


def _calendar_numbers(cells: Cells) -> Ints:
    counts = counts_in(cells)[0]
    for row in np.flatnonzero(counts == NONE).tolist():
        counts[row] = month_number(cells[row][:20]) or NONE
    return counts


def numeric_stamps(cells: Cells) -> Stamps:
    """Dates run together as 20250131, seconds or milliseconds since 1970, or a spreadsheet's count of days."""
    numbers = numbers_in(cells, 2000)
    known = numbers[np.isfinite(numbers)]
    middle = float(np.median(known)) if len(known) else 0.0
    if any(1950 <= middle / 10**digits <= 2100 for digits in (4, 6, 8, 10)):
        stamps = parse_stamps(cells)
        if ((stamps.month >= 1) & (stamps.month <= 12) & stamps.dated).sum() >= 0.9 * len(known):
            return stamps
    if 20_000 < middle < 80_000:
        times, offset = (numbers - _EXCEL_1970) * DAY, NONE
    else:
        scale = next((scale for scale in (1, 1e3, 1e6, 1e9) if 3e8 < middle / scale < 4.2e9), np.nan)
        times, offset = numbers / scale, 0
    possible = np.abs(times) < 1e10
    return stamps_at(np.round(np.where(possible, times, 0)).astype(np.int64), possible, offset)


def counts_in(cells: Cells) -> tuple[Ints, Ints]:
    """Whole numbers such as 7, HE 7, 02X or H2Q3 (the 7th quarter), and the marks on those of the repeated hour."""

    def count(cell: str) -> tuple[int, int]:
        if quarter := _HOUR_AND_QUARTER.fullmatch(cell):
            return 4 * (int(quarter[1]) - 1) + int(quarter[2]), 0
        match = COUNT.fullmatch(cell)
        if not match:
            return NONE, 0
        return int(match[1]), 0 if not match[2] else FIRST if match[2] in "Aa" else SECOND

    known = {cell: at for at, cell in enumerate(dict.fromkeys(cells))}
    found = np.array([count(cell) for cell in known], dtype=np.int64).reshape(-1, 2)[[known[cell] for cell in cells]]
    return found[:, 0], found[:, 1]


def seconds_in(cells: Cells) -> Ints | None:
    """Times of day typed as numbers that are no count: a fraction of a day, decimal hours, or 1830 for 18:30."""
    numbers = numbers_in(cells, 2000)
    known = numbers[np.isfinite(numbers)]
    if not len(known) or known.min() < 0 or known.max() > 2400:
        return None
    if (known % 1).any():
        if known.max() > 25:
            return None
        printed = np.isin(np.round(known % 1, 6), (0, 0.15, 0.3, 0.45)).all()  # 18.30 for 18:30
        seconds = numbers // 1 * HOUR + numbers % 1 * 6000 if printed else numbers * (DAY if known.max() <= 1 else HOUR)
    elif known.max() >= 100 and (known % 100 < 60).all() and not (known % 5).any():
        seconds = numbers // 100 * HOUR + numbers % 100 * 60
    else:
        return None
    return np.where(np.isnan(seconds), NONE, np.round(np.nan_to_num(seconds) / 60) * 60).astype(np.int64)
