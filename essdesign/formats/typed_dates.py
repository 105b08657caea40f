"""Dates and times as a person typed them: 6 Jan 2025, 31.01.2025 or 2025-01-31 18:00.

They are taken apart as a series' stamps are. One that can be read two ways is refused.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone

from essdesign.formats.numbers import TwoWays
from essdesign.formats.series.stamps import NONE, Stamps, parse_stamps

_ISO = re.compile(r"[1-8]\d{3}-\d\d-\d\d(?: \d\d:\d\d)?", re.ASCII)
# A comma parts two dates, unless it stands before a year or after the name of a day.
_BETWEEN_DATES = re.compile(r"[;\n]|(?<=[\d.]),(?! ?\d{4} *(?:[,;\n]|$|[-–—] |to ))")
_LONGEST_RANGE_DAYS = 366


class NoYear(ValueError):
    """Such as 25 Dec."""


def read_time(text: str) -> datetime:
    """It has a zone only where the text gives one. Otherwise a ValueError."""
    if _ISO.fullmatch(text):  # the usual spelling, which need not wait for the patterns of all the others
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    stamps = _parsed(text)
    if stamps.end is not None:
        raise ValueError
    day = _only(_readings(stamps, text))
    zone = None if stamps.offset[0] == NONE else timezone(timedelta(seconds=int(stamps.offset[0])))
    if zone is None and stamps.labels:
        raise ValueError
    seconds = int(stamps.seconds[0]) if stamps.timed[0] else 0
    return datetime(day.year, day.month, day.day, tzinfo=zone) + timedelta(seconds=seconds)


def split_dates(text: str) -> list[str]:
    return [part.strip() for part in _BETWEEN_DATES.split(text) if part.strip()]


def order_shown(texts: Sequence[str]) -> str | None:
    """``dmy`` or ``mdy``, where some of these dates, such as 25/12/2025, fit one order and none fits only the other."""
    shown: set[str] = set()
    for text in texts:
        with suppress(ValueError):
            if (stamps := _parsed(text)).open[0] and len(found := _readings(stamps, text)) == 1:
                shown.update(found)
    return shown.pop() if len(shown) == 1 else None


def read_days(text: str, order: str | None) -> list[date]:
    """One day, or each day of a range such as 24 Dec 2025 - 26 Dec 2025. Otherwise a ValueError."""
    stamps = _parsed(text)
    if not stamps.timed[0] and len(re.findall(r"\d+|[^\W\d]{3,}", text)) < 3 and not text.isdecimal():
        raise ValueError  # a whole month
    ends = [_readings(end, text) for end in (stamps, stamps.end or stamps)]
    first, last = (found[order] if order in found else _only(found) for found in ends)
    if not 0 <= (last - first).days <= _LONGEST_RANGE_DAYS:
        raise ValueError
    return [first + timedelta(days) for days in range((last - first).days + 1)]


def _parsed(text: str) -> Stamps:
    stamps = parse_stamps([" ".join(re.sub(r"(?i)\b(?:the|of|de)\b", " ", text[:200]).split())])
    if not stamps.dated[0]:
        raise ValueError
    if NONE in (stamps.year[0], (stamps.end or stamps).year[0]):
        raise NoYear
    return stamps


def _readings(stamps: Stamps, text: str) -> dict[str, date]:
    """The days that it may be, by the order of its parts. As in a series, a date with dots has the day first."""
    orders = ["dmy"]
    if stamps.open[0] and not (stamps.dotted and stamps.month[0] <= 12):
        orders += ["mdy", "ymd"] if stamps.short_year and "-" in text[:3] else ["mdy"]
    found = {}
    for order in orders:
        year, month, day = (int(part[0]) for part in stamps.ordered(order))
        with suppress(ValueError):
            if 1000 <= year < 9000:
                found[order] = date(year, month, day)
    return found


def _only(readings: dict[str, date]) -> date:
    days = list(dict.fromkeys(readings.values()))
    if len(days) > 1:
        raise TwoWays(" or ".join(f"{day.day} {day:%B} {day.year} ({day})" for day in days))
    if not days:
        raise ValueError
    return days[0]
