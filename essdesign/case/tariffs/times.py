"""The months, days and hours that a band or a peak charge covers, and each step's place in the calendar."""

from calendar import isleap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from essdesign._errors import Fault
from essdesign.case.types import Flags, Floats, Ints, Timeline
from essdesign.formats.document import Row
from essdesign.formats.names import quoted
from essdesign.formats.typed_times import DAYS, MINUTES, MONTHS, SIZES, Unclear, read_spans

_EXAMPLES = {
    "months": "Nov-Mar, 5-8 or Jan and Jul",
    "days": "Mon-Fri or Sat, Sun",
    "hours": "17-21, 07:30-09:00 or 4-9pm",
}


class Calendar(NamedTuple):
    """By step, on the local clock and counted from 0."""

    month: Ints
    day: Ints  # of the week, from Monday; a holiday is a Sunday
    minute: Ints  # of the day
    february_days: float = 28  # the mean of the Februaries that the steps reach


def calendar_of(timeline: Timeline, holidays: Sequence[str] = ()) -> Calendar:
    minutes = timeline.local_time.astype("datetime64[m]").astype(np.int64)
    months = timeline.local_time.astype("datetime64[M]").astype(np.int64)
    days = (minutes // MINUTES + 3) % 7  # 1 January 1970 was a Thursday
    days[np.isin(timeline.local_time.astype("datetime64[D]"), np.array(holidays, "datetime64[D]"))] = 6
    years = np.unique(months[months % 12 == 1]) // 12 + 1970
    return Calendar(months % 12, days, minutes % MINUTES, 28 + sum(map(isleap, years.tolist())) / max(len(years), 1))


def month_days(february_days: float = 28) -> Floats:
    return np.array([31, february_days, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31], float)


@dataclass(frozen=True, eq=False)
class Times:
    months: Flags
    days: Flags
    minutes: Flags  # of the day

    def covers(self, calendar: Calendar) -> Flags:
        return self.months[calendar.month] & self.days[calendar.day] & self.minutes[calendar.minute]

    def overlap(self, other: "Times") -> str | None:
        """A time that both cover, whether or not the case's horizon reaches it."""
        months, days, minutes = self.months & other.months, self.days & other.days, self.minutes & other.minutes
        if not (months.any() and days.any() and minutes.any()):
            return None
        return f"{DAYS[days.argmax()]}s in {MONTHS[months.argmax()]} at {_clock(int(minutes.argmax()))}"

    def __str__(self) -> str:
        """Such as ``Jun-Sep, Mon-Fri, 12:00-18:00``."""
        hours = " and ".join(f"{_clock(first)}-{_clock(last + 1)}" for first, last in _runs(self.minutes))
        parts = (range_text(self.months, MONTHS), range_text(self.days, DAYS), hours)
        return ", ".join(filter(None, parts)) or "all hours"


ALWAYS = Times(np.ones(12, bool), np.ones(7, bool), np.ones(MINUTES, bool))


def times_text(rows: Iterable[Times]) -> str:
    """Several rows' times, with those joined that differ only in their months."""
    joined: dict[bytes, Times] = {}
    for times in rows:
        key = times.days.tobytes() + times.minutes.tobytes()
        joined[key] = replace(times, months=times.months | joined.get(key, times).months)
    return "; ".join(map(str, joined.values()))


def range_text(covered: Flags, names: list[str]) -> str:
    """Such as ``Nov-Mar and Jul``. Empty where all are covered."""
    return " and ".join("-".join(names[end][:3] for end in dict.fromkeys(run)) for run in _runs(covered))


def _runs(covered: Flags) -> list[tuple[int, int]]:
    """The first and the last of each unbroken run, which may go round the end."""
    firsts, lasts = (np.flatnonzero(covered & ~np.roll(covered, step)).tolist() for step in (1, -1))
    return list(zip(firsts, lasts if lasts[:1] >= firsts[:1] else lasts[1:] + lasts[:1], strict=True))


def _clock(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"


def read_times(row: Row, faults: list[Fault]) -> Times | None:
    months, days, minutes = (read_range(row, name, name, faults) for name in _EXAMPLES)
    return None if months is None or days is None or minutes is None else Times(months, days, minutes)


def read_range(row: Row, name: str, kind: str, faults: list[Fault]) -> Flags | None:
    """What the field ``name`` covers of the ``kind``: months, days or hours."""
    if name in row.faulty:
        return None
    text, covered = row.values.get(name, "all"), np.zeros(SIZES[kind], bool)
    try:
        for span in read_spans(text, kind):
            covered[(span.first + np.arange(span.length)) % len(covered)] = True
    except ValueError as error:
        cause = f" {error}" if isinstance(error, Unclear) else ""
        faults.append(row.fault(name, f"{name} must be such as {_EXAMPLES[kind]}, not {quoted(text)}.{cause}"))
        return None
    return covered
