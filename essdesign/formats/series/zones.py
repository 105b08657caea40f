"""Time zones, on whole arrays of seconds since 1970."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
from numpy.typing import NDArray

from essdesign.formats.names import nearest

Ints = NDArray[np.int64]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DAY = 86400

# Names that stand for one offset, in hours. IST and others that several countries use are left out.
OFFSETS = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2},
    **{"EET": 2, "EEST": 3, "TRT": 3, "MSK": 3, "JST": 9, "KST": 9, "AWST": 8, "AEST": 10, "AEDT": 11},
    **{"NZST": 12, "NZDT": 13, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
    **{"AKST": -9, "AKDT": -8, "HST": -10},
}
# Names that stand for a clock with summer time. People write CET for the clock in Berlin all year round.
CHANGING = {
    **dict.fromkeys(("CET/CEST", "CET", "CEST", "MEZ/MESZ", "MEZ", "MESZ"), "Europe/Brussels"),
    **dict.fromkeys(("EET/EEST", "EET", "EEST"), "Europe/Athens"),
    **dict.fromkeys(("WET/WEST", "WET"), "Europe/Lisbon"),
    **dict.fromkeys(("GMT/BST", "BST"), "Europe/London"),
    **dict.fromkeys(("EST/EDT", "EPT", "ET", "EDT"), "America/New_York"),
    **dict.fromkeys(("CST/CDT", "CPT", "CT", "CDT"), "America/Chicago"),
    **dict.fromkeys(("MST/MDT", "MPT", "MT", "MDT"), "America/Denver"),
    **dict.fromkeys(("PST/PDT", "PPT", "PT", "PDT"), "America/Los_Angeles"),
}
LOOSE_NAMES = ("CET", "MEZ", "EET", "WET")  # these may mean winter time all year too, and only the rows can tell


@dataclass(frozen=True)
class Zone:
    name: str
    rules: tzinfo
    # False where the file's clock changes give only the rules, as in North America, where every zone changes at 02:00.
    located: bool = True

    def offset(self, utc: int) -> int:
        shift = (_EPOCH + timedelta(seconds=utc)).astimezone(self.rules).utcoffset()
        return int(shift.total_seconds()) if shift else 0

    def offsets(self, utc: Ints) -> Ints:
        """The seconds by which the wall clock is ahead of UTC at each of these times."""
        if isinstance(self.rules, timezone) or not len(utc):
            return np.full(len(utc), self.offset(0))
        changes, offsets = [], []
        for week in np.unique(utc // (7 * _DAY)).tolist():
            low, high = week * 7 * _DAY, (week + 1) * 7 * _DAY
            changes.append(low)
            offsets.append(self.offset(low))
            if self.offset(high) != offsets[-1]:
                while high - low > 1:
                    middle = (low + high) // 2
                    low, high = (middle, high) if self.offset(middle) == offsets[-1] else (low, middle)
                changes.append(high)
                offsets.append(self.offset(high))
        return np.array(offsets)[np.searchsorted(changes, utc, side="right") - 1]

    def to_utc(self, wall: Ints) -> tuple[Ints, Ints, NDArray[np.bool_]]:
        """The first and last real time with each wall time, and whether there is one: spring skips an hour."""
        before, after = wall - self.offsets(wall - _DAY), wall - self.offsets(wall + _DAY)
        fits_before, fits_after = before + self.offsets(before) == wall, after + self.offsets(after) == wall
        first = np.where(fits_before | ~fits_after, before, after)
        return first, np.where(fits_after, after, first), fits_before | fits_after

    def standard_offset(self, utc: int) -> int:
        """The offset in the winter nearest to this time."""
        return min(self.offset(utc + days * _DAY) for days in (0, 120, 240))


def fixed_zone(seconds: int) -> Zone:
    return Zone("UTC" + (offset_text(seconds) if seconds else ""), timezone(timedelta(seconds=seconds)))


def offset_text(seconds: int) -> str:
    return f"{'-' if seconds < 0 else '+'}{abs(seconds) // 3600:02}:{abs(seconds) // 60 % 60:02}"


def time_text(seconds: int, zone: Zone | None = None) -> str:
    """A time as users see it: the wall clock, and the offset where the zone is known."""
    offset = zone.offset(seconds) if zone else 0
    text = str(np.datetime64(seconds + offset, "s")).replace("T", " ").removesuffix(":00")
    return text + offset_text(offset) if zone and zone.located else text


def find_zone(name: str) -> Zone:
    """The zone that a user means by ``Europe/Berlin``, ``CET`` or ``UTC+3``. ValueError says what is wrong."""
    key = name.strip().upper().replace("−", "-")
    if match := re.fullmatch(r"(?:UTC|GMT)? ?([+-]) ?([01]?\d)(?::?([0-5]\d))?", key, re.ASCII):
        return fixed_zone(int(match[1] + "1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60))
    if key in CHANGING:
        return Zone(key, ZoneInfo(CHANGING[key]))
    if key in OFFSETS:
        return fixed_zone(OFFSETS[key] * 3600)
    if re.fullmatch(r"[A-Z][a-z]+(/[A-Z][A-Za-z_]+){1,2}", name):
        with suppress(KeyError, OSError, ValueError):  # listing every zone is slow, so the exact name is tried first
            return Zone(name, ZoneInfo(name))
    known = _zone_names()
    key = key.replace(" ", "_")
    if key in known:
        return Zone(known[key], ZoneInfo(known[key]))
    cities = {upper.rpartition("/")[2]: full for upper, full in known.items() if "/" in upper}
    near = nearest(key.rpartition("/")[2], cities, 0.75)
    hint = f"Did you mean {cities[near]}?" if near else "Use a name such as Europe/Berlin, or UTC, or UTC+3."
    raise ValueError(f"{name!r} is not a time zone. {hint}")


@cache
def _zone_names() -> dict[str, str]:
    return {name.upper(): name for name in sorted(available_timezones() - {"localtime", "Factory"})}
