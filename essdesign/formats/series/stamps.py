"""Dates, times of day and ranges as printed, taken apart a whole column at a time.

As with numbers, a pattern is matched once for each shape of cell. It gives the positions of the digits, which are
then gathered from all cells of that shape at once.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from essdesign.formats.numbers import marks_of, shapes_of
from essdesign.formats.series.types import HOUR, Flags, Ints
from essdesign.formats.series.zones import CHANGING, OFFSETS
from essdesign.formats.words import WEEKDAYS, fold, month_number

NONE = -(10**9)  # in any part that a cell does not have
FIRST, SECOND = 1, 2  # the marks that tell apart the two hours with one label in autumn

_NAME = r"(?P<name>[^\W\d_]{3,12})\.?"
_YEAR = r"(?P<year>0000|00(?![0:]))"
_DATES = (
    r"(?P<year>0000)(?P<dot>[-/._ ]|\. |年)(?P<month>00?)(?:(?P=dot)|月)(?P<day>00?)[.日]?",
    rf"(?P<one>00?)(?P<dot>[-/.]|\. )(?P<other>00?)(?P=dot){_YEAR}\.?",
    rf"(?P<day>00?)(?:st|nd|rd|th|\.)?[-/ ]?{_NAME}(?:,?[-/ ]?{_YEAR})?",
    rf"{_NAME}[-/ ] ?(?P<day>00?)(?:st|nd|rd|th)?(?:,?[-/ ]{_YEAR})?",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ](?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    r"--(?P<month>00)-(?P<day>00)",
    r"(?P<one>00?)(?P<dot>[-/]|\.(?=00?\.|00? +00?:))(?P<other>00?)\.?(?= +00?:|$(?<=\.)|$(?<=/00)|$(?<=/0))",
)
_MONTHS = (r"(?P<year>0000)[-/M](?P<month>00)", rf"{_NAME}[- ](?P<year>0000)", r"(?P<month>00?)/(?P<year>0000)")
_CLOCK = r"(?P<hour>00?)(?P<inner>[ABab])?[:h](?P<minute>00)(?::(?P<second>00)(?:[.,]0+)?)?"
_CLOCKS_AFTER_DATE = (
    _CLOCK,
    r"(?P<hour>00?)\.(?P<minute>00)(?:\.(?P<second>00))?",
    r"(?P<hour>00)(?P<minute>00)(?P<second>00)?",
    r"(?:HE? ?)?(?P<hour>00?)[hH]?",
)
_TAIL = (
    r" ?(?:(?P<half>[AaPp])\.? ?[Mm]\.?|Uhr)? ?(?P<mark>[*XxABab](?![A-Z])|\(?DST\)?)?"
    r" ?\(?(?P<zone>Z|[A-Z]{2,4}(?:/[A-Z]{3,4})?)?"
    r"(?: ?(?P<sign>[-+−])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?)?\)?(?: ?\[[\w/]+\]| UTC| \([\w ]+\))?"
)
_BEFORE_CLOCK = r"(?:,? +|[T_:]| - | at | klo | [Kk]l\.? |(?<=0{8})(?=0))"
_RANGE = re.compile(r" ?[-–—] ?| (?:to|bis|à) |/")
_NUMBERS = ("year", "month", "day", "one", "other", "hour", "minute", "second", "zone_hour", "zone_minute")


@dataclass(frozen=True)
class Layout:
    """Where each part lies in cells of one shape, and the parts that are words."""

    digits: dict[str, tuple[int, int]]
    words: dict[str, str]
    end: "Layout | None" = None  # of the second half of a range
    otherwise: "Layout | None" = None  # where that half may instead be an offset from UTC

    @property
    def has_date(self) -> bool:
        return not self.digits.keys().isdisjoint(("year", "day", "one"))


def _patterns(shape: str, start: int, stop: int) -> Iterator[str]:
    """Those that it may fit. Compiling them all would take longer than reading a year of hours."""
    dates = [date for date in _DATES if re.compile(date).match(shape, start, stop)]
    yield from dates
    if timed := bool(re.match(r"00?[ABab]?[:h]00|00? ?[AaPp]", shape[start:stop])):
        yield from (_CLOCK + _TAIL, rf"(?P<hour>00?)(?= ?[AaPp]\.?[Mm]){_TAIL}")
    yield from (f"{date}{_BEFORE_CLOCK}{clock}{_TAIL}" for clock in _CLOCKS_AFTER_DATE for date in dates)
    yield from (f"{_CLOCK},? {date}" for date in _DATES[:3] if timed)
    yield from _MONTHS


@lru_cache(maxsize=4096)
def layout_of(shape: str) -> Layout | None:
    if not 3 <= len(shape) <= 90 or "0" not in shape or shape.count("0,0") > 2:  # the last is a whole row of numbers
        return None
    shape = re.sub(r"\s", " ", shape)
    if hours := re.fullmatch(r"(00?)h? ?[-–] ?(00?)h?", shape):
        return Layout({"hour": hours.span(1)}, {}, Layout({"hour": hours.span(2)}, {}))
    # "00:00-01:00" is a range, while "2025-01-01T00:00:00-01:00" has an offset from UTC.
    whole = _single(shape, 0, len(shape))
    if whole and (whole.words.get("sign") != "-" or "zone" in whole.words or _takes_offset(whole, shape)):
        return whole
    if hours := re.fullmatch(r"(.* 00?) ?[-–] ?(00?)", shape):  # "2025-01-01 04-05"
        first = _single(shape, *hours.span(1))
        if first and first.has_date and "hour" in first.digits:
            return Layout(first.digits, first.words, Layout({"hour": hours.span(2)}, {}), whole)
    for cut in _RANGE.finditer(shape):
        first, last = _single(shape, 0, cut.start()), _single(shape, cut.end(), len(shape))
        if first and last and ("hour" in first.digits) == ("hour" in last.digits):
            return Layout(first.digits, first.words, last, whole if first.has_date else None)
    return whole


def _takes_offset(layout: Layout, shape: str) -> bool:
    return layout.has_date and ("second" in layout.digits or "0T0" in shape)


def _single(shape: str, start: int, stop: int) -> Layout | None:
    if (weekday := re.match(r"([^\W\d]+)\.?,? +", shape[start:stop])) and fold(weekday[1]) in WEEKDAYS:
        start += weekday.end()
    for pattern in _patterns(shape, start, stop):
        if match := re.compile(pattern).fullmatch(shape, start, stop):
            found = {name: text for name, text in match.groupdict().items() if text}
            is_no_month = "name" in found and not month_number(found["name"])
            if is_no_month or found.get("zone", "Z") not in OFFSETS | CHANGING:
                continue
            digits = {name: match.span(name) for name in found if name in _NUMBERS}
            return Layout(digits, {name: text for name, text in found.items() if name not in _NUMBERS})
    return None


def is_stamp(shape: str) -> bool:
    """Plain numbers such as 20250101 need a header, or their neighbours, to tell."""
    return not marks_of(shape) and layout_of(shape) is not None


@dataclass(eq=False)
class Stamps:
    """The parts of each cell. Where the order of day and month is ``open``, ``day`` is the one printed first."""

    year: Ints
    month: Ints
    day: Ints
    seconds: Ints  # since midnight
    offset: Ints  # from UTC
    mark: Ints
    open: Flags
    end: "Stamps | None" = None
    labels: set[str] = field(default_factory=set)  # the zones named
    dotted: bool = False
    short_year: bool = False
    bare_hour: bool = False  # hours with no minutes, which may be counted from 1

    @classmethod
    def empty(cls, count: int) -> "Stamps":
        year, month, day, seconds, offset = (np.full(count, NONE) for _ in range(5))
        return cls(year, month, day, seconds, offset, np.zeros(count, np.int64), np.zeros(count, bool))

    @property
    def dated(self) -> Flags:
        return self.day != NONE

    @property
    def timed(self) -> Flags:
        return self.seconds != NONE

    def ordered(self, order: str) -> tuple[Ints, Ints, Ints]:
        """Year, month and day, with the ``open`` dates read as dmy, mdy or ymd."""
        year, month, day, swap = self.year, self.month, self.day, self.open
        if order == "mdy":
            return year, np.where(swap, day, month), np.where(swap, month, day)
        if order == "ymd":
            return np.where(swap, 2000 + day, year), month, np.where(swap, year % 100, day)
        return year, month, day


def parse_stamps(cells: Sequence[str]) -> Stamps:
    stamps = Stamps.empty(len(cells))
    known: dict[str, int] = {}
    shape_ids = np.array([known.setdefault(shape, len(known)) for shape in shapes_of(cells)], dtype=np.int64)
    order = np.argsort(shape_ids, kind="stable")
    edges = np.searchsorted(shape_ids[order], np.arange(len(known) + 1))
    for at, shape in enumerate(known):
        if (layout := layout_of(shape)) is None:
            continue
        rows = order[edges[at] : edges[at + 1]]
        text = "".join(cells if len(rows) == len(cells) else [cells[row] for row in rows.tolist()])
        chars = np.frombuffer(text.encode("ascii", "replace"), np.uint8).reshape(len(rows), -1)
        if layout.otherwise is not None and not _is_range(chars, layout):
            layout = layout.otherwise
        _fill(stamps, rows, chars, layout)
        if layout.end is not None:
            stamps.end = stamps.end or Stamps.empty(len(cells))
            _fill(stamps.end, rows, chars, layout.end)
    return stamps


def _is_range(chars: np.ndarray, layout: Layout) -> bool:
    """In "2025-01-01 04:00-05:00", an end moves on with the start, and an offset does not."""
    assert layout.end is not None
    start, end = (_number(chars, half.digits["hour"]) for half in (layout, layout.end))
    return len(np.unique(end)) > 2 or bool(((end - start) % 24 <= 1).all())


def _number(chars: np.ndarray, span: tuple[int, int]) -> Ints:
    start, stop = span
    return (chars[:, start:stop].astype(np.int64) - ord("0")) @ 10 ** np.arange(stop - start)[::-1]


def _fill(stamps: Stamps, rows: Ints, chars: np.ndarray, layout: Layout) -> None:
    parts = {name: _number(chars, span) for name, span in layout.digits.items()}
    words = layout.words
    if layout.has_date:
        stamps.open[rows] = "one" in parts
        stamps.dotted |= "one" in parts and words["dot"].startswith(".")
        stamps.day[rows] = parts.get("day", parts.get("one", 1))
        named = month_number(words["name"]) if "name" in words else None
        stamps.month[rows] = named or parts["month" if "month" in parts else "other"]
    if "year" in parts:
        short = layout.digits["year"][1] - layout.digits["year"][0] == 2
        stamps.short_year |= short
        stamps.year[rows] = parts["year"] + (np.where(parts["year"] < 70, 2000, 1900) if short else 0)
    if "hour" in parts:
        hour, minute, second = parts["hour"], parts.get("minute", 0), parts.get("second", 0)
        if "half" in words:
            hour = np.where(hour > 12, hour, hour % 12 + 12 * (words["half"] in "Pp"))
        seconds = hour * HOUR + minute * 60 + second
        possible = (seconds <= 25 * HOUR) & (minute < 60) & (second <= 60)
        stamps.seconds[rows] = np.where(possible, seconds, NONE)
        stamps.day[rows[~possible]] = NONE
        stamps.bare_hour |= "minute" not in parts and "half" not in words and layout.end is None
    if mark := words.get("mark", words.get("inner")):
        stamps.mark[rows] = FIRST if mark in "Aa" else SECOND
    if "sign" in words:
        size = parts["zone_hour"] * HOUR + parts.get("zone_minute", 0) * 60
        stamps.offset[rows] = np.where(size < 20 * HOUR, size if words["sign"] == "+" else -size, NONE)
    elif "zone" in words:
        stamps.labels.add(words["zone"])
        stamps.offset[rows] = OFFSETS[words["zone"]] * HOUR if words["zone"] in OFFSETS else NONE


def stamps_at(times: Ints, known: Flags, offset: int = NONE) -> Stamps:
    """From seconds since 1970."""
    stamps = Stamps.empty(len(times))
    days = times[known].astype("datetime64[s]").astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    stamps.year[known], stamps.month[known] = months.astype(np.int64) // 12 + 1970, months.astype(np.int64) % 12 + 1
    stamps.day[known] = (days - months).astype(np.int64) + 1
    stamps.seconds[known], stamps.offset[known] = times[known] % (24 * HOUR), offset
    return stamps
