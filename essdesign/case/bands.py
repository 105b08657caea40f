"""The months, days and hours of a tariff band."""

import re
from dataclasses import dataclass

import numpy as np

from essdesign._errors import Fault
from essdesign.case.types import Flags, Ints, Timeline
from essdesign.formats.document import Row
from essdesign.formats.names import quoted

MONTHS = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
]
DAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]
_MINUTES = 24 * 60
_DAY_WORDS = {"weekday": "mon-fri", "weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"}
_EXAMPLES = {"months": "Nov-Mar, 5-8 or Jan, Jul", "days": "Mon-Fri or Sat, Sun", "hours": "17-21, 22-6 or 07:30-09:00"}


@dataclass(frozen=True, eq=False)
class Band:
    row: Row
    months: Flags
    days: Flags
    minutes: Flags  # of the day

    def covers(self, calendar: tuple[Ints, Ints, Ints]) -> Flags:
        month, day, minute = calendar
        return self.months[month] & self.days[day] & self.minutes[minute]

    def overlap(self, other: "Band") -> str | None:
        """A time that both cover, whether or not the case's horizon reaches it."""
        months, days, minutes = self.months & other.months, self.days & other.days, self.minutes & other.minutes
        if not (months.any() and days.any() and minutes.any()):
            return None
        hour, minute = divmod(int(minutes.argmax()), 60)
        return f"{DAYS[days.argmax()]}s in {MONTHS[months.argmax()]} at {hour:02}:{minute:02}"


def calendar_of(timeline: Timeline) -> tuple[Ints, Ints, Ints]:
    """Each step's month, day of the week and minute of the day, by the local clock and counted from 0."""
    minutes = timeline.local_time.astype("datetime64[m]").astype(np.int64)
    months = timeline.local_time.astype("datetime64[M]").astype(np.int64)
    return months % 12, (minutes // _MINUTES + 3) % 7, minutes % _MINUTES  # 1 January 1970 was a Thursday


def read_bands(rows: list[Row], faults: list[Fault]) -> dict[str, list[Band]]:
    """The sound bands of each tariff."""
    bands: dict[str, list[Band]] = {}
    for row in rows:
        if not row.has("buy_price") and not row.has("sell_price"):
            faults.append(Fault(row.place, "this band has no effect: give it a buy_price, a sell_price or both."))
        months, days, minutes = (_covered(row, name, faults) for name in _EXAMPLES)
        if months is None or days is None or minutes is None or "tariff" not in row.values:
            continue
        band, others = Band(row, months, days, minutes), bands.setdefault(row.values["tariff"], [])
        for other in others:
            if when := band.overlap(other):
                message = f"this band overlaps the one at {other.row.place}: both cover {when}."
                faults.append(Fault(row.place, f"{message} A step can have only one band."))
                break
        else:
            others.append(band)
    return bands


def _covered(row: Row, name: str, faults: list[Fault]) -> Flags | None:
    size = {"months": 12, "days": 7, "hours": _MINUTES}[name]
    text = row.values.get(name, "all").casefold()
    if name in row.faulty:
        return None
    covered = np.full(size, text == "all")
    try:
        for part in re.split(r"[,;&]|\band\b", text) if text != "all" else ():
            part = _DAY_WORDS.get(part.strip(), part) if name == "days" else part
            ends = [end.strip() for end in re.split(r"[-–—]|\bto\b", part)]
            first, count = _hours(ends) if name == "hours" else _named(ends, MONTHS if name == "months" else DAYS)
            covered[(first + np.arange(count)) % size] = True
    except ValueError:
        faults.append(row.fault(name, f"{name} must be such as {_EXAMPLES[name]}, not {quoted(row.values[name])}."))
        return None
    return covered


def _named(ends: list[str], names: list[str]) -> tuple[int, int]:
    """The first month or day of a range that includes both its ends, and how many there are."""

    def index(text: str) -> int:
        # Months may be numbers. Days may not, since weeks start on Sunday in some places and on Monday in others.
        if names is MONTHS and text.isdecimal() and 1 <= int(text) <= 12:
            return int(text) - 1
        (found,) = (at for at, name in enumerate(names) if len(text) > 1 and name.lower().startswith(text.rstrip(".")))
        return found

    first, last = map(index, ends * 2 if len(ends) == 1 else ends)
    return first, (last - first) % len(names) + 1


def _hours(ends: list[str]) -> tuple[int, int]:
    """The first minute of a range that excludes its end, and how many there are. A lone 17 is 17-18."""

    def minute(text: str) -> int:
        found = re.fullmatch(r"(\d{1,2})(?::([0-5]\d))?\s*h?", text)
        if not found or (minutes := int(found[1]) * 60 + int(found[2] or 0)) > _MINUTES:
            raise ValueError
        return minutes

    first, end = (minute(ends[0]), minute(ends[0]) + 60) if len(ends) == 1 else map(minute, ends)
    count = _MINUTES if (first, end) == (0, _MINUTES) else (end - first) % _MINUTES
    if count == 0 or (len(ends) == 1 and (first % 60 or first == _MINUTES)):
        raise ValueError
    return first, count
