"""NEM12, Australia's meter file: a 200 record opens a channel, a 300 record is one of its days, and 400 records give
the quality of parts of that day. Its clock is the market's, UTC+10 all year.

It is read here because nemreader 0.9.2 and aemo-mdff-reader 2.2.1 turn missing readings into 0.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from essdesign._errors import InputError, Place
from essdesign.formats.names import listed
from essdesign.formats.numbers import parse_numbers
from essdesign.formats.series.cutting import Rows
from essdesign.formats.series.intervals import interval_table
from essdesign.formats.series.table import Cells, Table
from essdesign.formats.series.types import DAY, HOUR, Flags, Floats
from essdesign.formats.series.units import to_mw, unit_named
from essdesign.formats.series.zones import fixed_zone

_MARKET_TIME = 10 * HOUR
_QUALITY = re.compile(r"[AEFNSV](?:\d\d)?", re.I)


@dataclass(frozen=True)
class _Channel:
    nmi: str
    suffix: str
    unit: str | None  # None for a channel that is neither import nor export of real energy
    step: int


@dataclass(frozen=True, eq=False)
class _Day:
    channel: _Channel
    line: int
    midnight: int
    values: Floats  # nan where the quality is null
    estimated: Flags
    updated: str


def nem12_table(ways: Sequence[Rows]) -> Table | None:
    """None for any other file. Many downloads lack the 100 record that should open them."""
    for rows in ways:
        head = [row for row in map(rows.row, range(min(rows.count, 30))) if len(row) > 1 and any(row)]
        opening = {(row[0], row[1].upper()) for row in head}
        if ("100", "NEM13") in opening:
            message = "this is a NEM13 file, of totals between visits to the meter. Ask for interval data, as NEM12."
            raise InputError(message, rows.place)
        has_channel = any(row[0] == "200" and len(row) > 8 and row[7].isalpha() for row in head)
        if ("100", "NEM12") in opening or (has_channel and any(row[0] == "300" and len(row) > 24 for row in head)):
            return _table(rows, ("100", "NEM12") in opening)
    return None


def _table(rows: Rows, has_opening: bool) -> Table:
    every = list(_days(rows))
    days = _latest([day for day in every if day.channel.unit])
    if not days:
        others = listed(sorted({day.channel.suffix for day in every}))
        held = f", only {others}" if others else ""
        raise InputError(f"it has no readings of an E or B channel in Wh, kWh or MWh{held}.", rows.place)
    channels = [day.channel for day in days for _ in day.values]
    table = interval_table(
        rows.place,
        "NEM12 meter file",
        {"NMI": [channel.nmi for channel in channels], "Channel": [channel.suffix for channel in channels]},
        np.array([day.line for day in days for _ in day.values]),
        np.concatenate([np.arange(0, DAY, day.channel.step) + day.midnight - _MARKET_TIME for day in days]),
        np.array([channel.step for channel in channels]),
        np.concatenate([day.values * to_mw(day.channel.unit, day.channel.step) for day in days]),
        fixed_zone(_MARKET_TIME),
        tuple(dict.fromkeys(day.channel.unit or "" for day in days)),
    )
    notes = ["its clock is the market's, UTC+10 all year"]
    if estimated := sum(int(day.estimated.sum()) for day in days):
        notes.append(f"{estimated:,} of the file's {len(table):,} readings are estimates or substitutes")
    if len(days) < sum(bool(day.channel.unit) for day in every):
        notes.append("of a day that is given twice, the latest version is read")
    if has_opening and not any(rows.row(line)[:1] == ["900"] for line in range(days[-1].line, rows.count)):
        table = table.doubting("no 900 record ends it, so it may have been cut short")
    return table.noting(*notes)


def _days(rows: Rows) -> Iterator[_Day]:
    channel = day = None
    for line in range(1, rows.count + 1):
        cells, place = [*rows.row(line - 1), *[""] * 9], replace(rows.place, line=line)
        if cells[0] == "200":
            channel, day = _channel(cells, place), None
        elif cells[0] == "300" and channel is not None:
            yield (day := _day(cells, channel, place))
        elif cells[0] == "400" and day is not None:
            first, last = (int(cell) if re.fullmatch(r"[0-9]{1,4}", cell) else 0 for cell in cells[1:3])
            if not (1 <= first <= last <= len(day.values) and _QUALITY.fullmatch(cells[3])):
                raise InputError(f"a 400 record must give intervals from 1 to {len(day.values)} and a quality.", place)
            _mark(day, slice(first - 1, last), cells[3])
        elif cells[0] in ("300", "400"):
            raise InputError(f"this {cells[0]} record has no {int(cells[0]) - 100} record above it.", place)
        elif cells[0] not in ("100", "500", "900") and sum(cell[:1].isdigit() for cell in cells) > 2:
            raise InputError(f"{cells[0][:20]!r} is no record of NEM12, which has 100 to 500 and 900.", place)


def _channel(cells: Cells, place: Place) -> _Channel:
    minutes = int(cells[8]) if re.fullmatch(r"[0-9]{1,2}", cells[8]) else 0
    if not minutes or 60 % minutes:
        raise InputError(f"the ninth cell must be the interval in minutes, such as 30, not {cells[8][:20]!r}.", place)
    suffix, unit = cells[4].upper(), unit_named(cells[7])
    if not re.fullmatch(r"[A-Z]\w", suffix):
        raise InputError(f"the fifth cell must name the channel, such as E1, not {cells[4][:20]!r}.", place)
    if suffix[0] in "EB" and unit is None:
        raise InputError(f"channel {suffix} must be in Wh, kWh or MWh, not {cells[7][:20]!r}.", place)
    return _Channel(cells[1], suffix, unit if suffix[0] in "EB" else None, minutes * 60)


def _day(cells: Cells, channel: _Channel, place: Place) -> _Day:
    try:
        midnight = (date.fromisoformat(cells[1][:10] if "-" in cells[1] else cells[1][:8]) - date(1970, 1, 1)).days
    except ValueError:
        raise InputError(f"{cells[1][:20]!r} is not a date such as 20250131.", place) from None
    count = DAY // channel.step
    filled = max(at for at, cell in enumerate(cells) if cell) + 1
    stop = next((at for at in range(2, filled) if _QUALITY.fullmatch(cells[at])), filled)
    if stop - 2 != count:
        raise InputError(
            f"this day has {stop - 2} values, but its 200 record gives {channel.step // 60} minutes, so {count}.", place
        )
    own = cells[2:stop]
    values, text = parse_numbers([cell.replace(",", ".") for cell in own], ".")  # it has no marks for thousands
    if text.any():
        raise InputError(f"{own[int(np.argmax(text))][:20]!r} is not a number.", place)
    day = _Day(channel, place.line or 0, midnight * DAY, values, np.zeros(count, bool), cells[stop + 3])
    _mark(day, slice(None), cells[stop])
    return day


def _mark(day: _Day, intervals: slice, quality: str) -> None:
    day.estimated[intervals] = quality[:1].upper() in ("E", "F", "S")
    if quality[:1].upper() == "N":
        day.values[intervals] = np.nan


def _latest(days: Sequence[_Day]) -> list[_Day]:
    """A day may be sent again. Two versions that differ, and of which neither is the later, are both kept."""
    versions: dict[tuple[str, str, int], list[_Day]] = {}
    for day in days:
        known = versions.setdefault((day.channel.nmi, day.channel.suffix, day.midnight), [])
        if not any(np.array_equal(day.values, other.values, equal_nan=True) for other in known[:9]):
            known.append(day)
    kept = []
    for known in versions.values():
        # When a meter is changed, each has its own part of the day.
        is_whole = all(day.updated.isdecimal() and not np.isnan(day.values).any() for day in known)
        kept += [day for day in known if not is_whole or day.updated == max(one.updated for one in known)]
    return sorted(kept, key=lambda day: day.line)
