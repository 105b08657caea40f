"""Months, days and hours in a bill's words: June through September, M-F or 4-9pm. What is in doubt is refused."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

from essdesign.formats.names import listed, quoted
from essdesign.formats.words import DAYS, MONTHS

MINUTES = 24 * 60
SIZES = {"months": 12, "days": 7, "hours": MINUTES}

_NOON = MINUTES // 2
_LAST_DAYS = [(31,), (28, 29), (31,), (30,), (31,), (30,), (31,), (31,), (30,), (31,), (30,), (31,)]
_ALL = {
    "months": r"all( months| year( round)?)?|year[- ]?round|every month",
    "days": r"all( days| week)?|every ?day|daily|7 days( a week)?",
    "hours": r"all( hours| day)?|24 ?(h|hrs|hours)( a day)?",
}
_LIST = re.compile(r"[,;&+\n]|\band\b|(?<=[a-z.]) ?/ ?(?=[a-z])")
_RANGE = re.compile(r"[-‐‑‒–—−~]+|(?<![a-z])(?:to|through|thru|until|till?|bis)(?![a-z])")
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:(?P<mark>[:.h]?)(?P<minute>[0-5]\d)(?::00)?)? ?"
    r"(?:(?P<half>[ap])\.? ?(?:m\.?)?|h|hrs?\.?|hours|uhr|o['’]clock)?"
)
_NO_HOLIDAYS = re.compile(r",? ?\(?(?:except|excluding|excl\.?|not) (?:on )?(?:\w+ )?holidays\)?|non-?holiday ")


class Unclear(ValueError):
    """Its text is the cause, as a sentence."""


class Span(NamedTuple):
    """Months, days or minutes, counted from 0. It may go round the end."""

    first: int
    length: int
    lone: bool = False  # one month, day or hour, and not a range


class _Clock(NamedTuple):
    minute: int
    half: str  # what says which half of the day it is in: "suffix", "word", "24" or ""
    padded: bool = False  # as 07:00


def read_spans(text: str, kind: str) -> list[Span]:
    """``kind`` is months, days or hours. Other text is a ValueError, which is Unclear where the cause is known."""
    text = re.sub(r"[^\S\n]+", " ", text.casefold()).strip().removeprefix("[").removesuffix("]")
    if re.fullmatch(_ALL[kind], text):
        return [Span(0, SIZES[kind])]
    if kind == "days":
        return _days(text)
    return [(_hours if kind == "hours" else _months)(ends) for ends in _ranges(text.replace("28/29", "28"))]


def likely_range(text: str, kind: str) -> tuple[str, str] | None:
    """For text that was read, but looks as if another range was meant: that range, and a sure spelling of the text."""
    spans = read_spans(text, kind)
    if kind == "hours" and (bare := re.fullmatch(r"([1-9]|1[0-2]) ?[-–] ?([1-9])", text.strip())):
        start, end = map(int, bare.groups())
        return (f"{start}-{end + 12}", f"{start:02}:00-{end:02}:00") if end < start else None
    if re.search(r"(?i)\band\b|[&+]", text) or not all(span.lone for span in spans):
        return None
    # Every third month is a list, but four scattered hours are the ends of two ranges.
    if len(spans) % 2 or (kind != "hours" and len(spans) > 2):
        return None
    step, size = spans[0].length, SIZES[kind]
    pairs = [(start.first, end.first) for start, end in zip(spans[::2], spans[1::2], strict=True)]
    if any((end - start) % size in (0, step) or start - end == step for start, end in pairs):
        return None

    def name(at: int) -> str:
        return str(at // 60) if kind == "hours" else (MONTHS if kind == "months" else DAYS)[at][:3]

    typed = [end for ends in _ranges(text) for end in ends]
    names = typed if all(map(str.isdecimal, typed)) and kind == "months" else [name(span.first) for span in spans]
    ranges = " and ".join(f"{start}-{end}" for start, end in zip(names[::2], names[1::2], strict=True))
    sure = [f"{name(span.first)}-{name(span.first + 60)}" for span in spans] if kind == "hours" else names
    return ranges, " and ".join(sure)


def _ranges(text: str) -> Iterator[list[str]]:
    """The one or two ends of each part of a list."""
    text = re.sub(r"\bbetween ([^,;]+?) and ", r"\1-", text)
    for part in _LIST.split(re.sub(r", ?(and\b|&)", ",", text)):
        ends = [end.strip() for end in _RANGE.split(re.sub(r"^ *from | \(?inclusive\)? *$", "", part))]
        if len(ends) > 2:
            raise ValueError
        yield ends


def _named(ends: list[str], index: Callable[[str], int], size: int) -> Span:
    """A range of months or days includes both its ends."""
    first, last = index(ends[0]), index(ends[-1])
    return Span(first, (last - first) % size + 1, len(ends) == 1)


def _index(text: str, names: list[str]) -> int:
    found = [name for name in names if name.lower().startswith(text.rstrip(".") or "-")]
    if len(found) > 1:
        raise Unclear(f"{quoted(text.title())} may be {listed(found, last='or')}.")
    (name,) = found
    return names.index(name)


def _days(text: str) -> list[Span]:
    text, without = _NO_HOLIDAYS.subn("", text)
    text = re.sub(r"week ?ends?", "sat-sun", re.sub(r"week ?days?", "mon-fri", text))
    text = re.sub(r"\((mon-fri|sat-sun)\)", r", \1", text)
    parts = [ends for ends in _ranges(text) if not re.fullmatch(r"(\w+ )?holidays?", "-".join(ends))]
    spans = [_named(ends, _day, 7) for ends in parts]
    has_sunday = any(span.first + span.length > 6 for span in spans)
    if "holiday" in text and not has_sunday:
        raise Unclear("Holidays count as Sundays, so they can be covered only together with Sundays.")
    if without and has_sunday:
        raise Unclear("Holidays count as Sundays, so they can be left out only together with Sundays.")
    return spans


def _day(text: str) -> int:
    if text.isdecimal():
        raise Unclear("Days go by name, since weeks start on Sunday in some places and on Monday in others.")
    return _index(re.sub(r"(?<=day)s$|(?<=wed)s\.?$", "", text), DAYS)


def _months(ends: list[str]) -> Span:
    if re.search("summer|winter|spring|autumn|fall", " ".join(ends)):
        raise Unclear("Each utility has its own seasons, so name their months.")
    numbers = [end.isdecimal() for end in ends]
    if any(numbers) and not all(numbers):
        raise Unclear("That looks like a date, which a spreadsheet makes of 6-9. Name both months.")
    if all(numbers) or not re.search(r"\d", "".join(ends)):
        return _named(ends, _month, 12)
    # As 6/1-9/30 or 1.6.-30.9.: only one order of day and month gives whole months.
    for order in (1, -1):
        with suppress(ValueError):
            (first, start), (last, end) = (_date(text, order) for text in ends)
            if start in (None, 1) and end in (None, *_LAST_DAYS[last]):
                return Span(first, (last - first) % 12 + 1)
    raise Unclear("Prices go by whole months, so dates must run from a first day to a last, with no year.")


def _month(text: str) -> int:
    return range(1, 13).index(int(text)) if text.isdecimal() else _index(text, MONTHS)


def _date(text: str, order: int) -> tuple[int, int | None]:
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(the|of)\b", " ", text))
    if len(parts) == 1:
        return _month(parts[0]), None
    month, day = sorted(parts[::order], key=str.isdecimal)
    return _month(month), int(day)


def _hours(ends: list[str]) -> Span:
    """A range excludes its end. A lone 17 is 17-18."""
    clocks = [_clock(end) for end in ends]
    if len(clocks) == 1:
        if clocks[0].minute % 60 or clocks[0].minute == MINUTES:
            raise Unclear("A time alone stands for the hour that it starts. Join the two ends of a range with a dash.")
        return Span(clocks[0].minute, 60, True)
    first, end = _in_their_halves(*clocks)
    # A bill keeps its periods apart with 12:01 or 17:59.
    first, end = first - (first % 30 == 1), end + (end % 30 == 29)
    length = MINUTES if (first, end) == (0, MINUTES) else (end - first) % MINUTES
    if length == 0:
        raise Unclear("It ends when it starts. For the whole day, write 0-24.")
    return Span(first, length)


def _clock(text: str) -> _Clock:
    if word := re.fullmatch(r"(?:12(?:[:.]00)? ?)?(?:(noon|midday)|midnight)", text):
        return _Clock(_NOON if word[1] else 0, "word")
    found = _CLOCK.fullmatch(text)
    if not found:
        raise ValueError
    hour, minute, padded = int(found["hour"]), int(found["minute"] or 0), text[0] == "0"
    if found["half"] and 1 <= hour <= 12:
        return _Clock((hour % 12 + 12 * (found["half"] == "p")) * 60 + minute, "suffix")
    if found["half"] or hour * 60 + minute > MINUTES:
        raise ValueError
    if found["mark"] == "." and minute in (25, 50):
        raise Unclear(f"{text} may be {hour}:{minute} or {hour}:{minute * 60 // 100}.")
    return _Clock(hour * 60 + minute, "" if 1 <= hour <= 12 else "24", padded)


def _in_their_halves(start: _Clock, end: _Clock) -> tuple[int, int]:
    """Beside a time on the twelve-hour clock, a bare one is in the half that gives the shorter range, as in 11-2pm."""
    if {start.half, end.half} not in ({"", "suffix"}, {"", "word"}):
        return start.minute, end.minute
    bare = end if start.half else start
    pairs = [
        (start.minute, minute) if start.half else (minute, end.minute)
        for minute in (bare.minute, (bare.minute + _NOON) % MINUTES)
    ]
    shorter = min(pairs, key=lambda pair: (pair[1] - pair[0]) % MINUTES or MINUTES)
    if shorter != pairs[0] and (bare.padded or (end.half, end.minute) == ("word", 0)):
        raise Unclear(f"{bare.minute // 60}:{bare.minute % 60:02} may be before noon or after. Give it am or pm.")
    return shorter
