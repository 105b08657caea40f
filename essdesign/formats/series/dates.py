"""From the parts of dates to days: which of day and month comes first, and dates with no year or a made-up one."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from essdesign._errors import InputError
from essdesign.formats.series.stamps import NONE, Stamps
from essdesign.formats.series.types import DAY, Ints, Remarks

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True, eq=False)
class Days(Remarks):
    midnight: Ints  # seconds since 1970; NONE where the row has no date
    has_year: bool = True


def days_of(stamps: Stamps, order: str | None, within_day: bool, fault: Callable[[int, str], InputError]) -> Days:
    """``within_day`` says that a date has several rows. ``fault`` makes the error for a row's date."""
    dated = stamps.dated
    has_year = bool((stamps.year[dated] != NONE).any())
    orders = ["dmy"] if not stamps.open.any() else [order] if order else ["dmy", "mdy", *["ymd"] * stamps.short_year]
    read = {name: _day_numbers(*stamps.ordered(name), has_year) for name in orders}
    fitting = {name: days for name, days in read.items() if (days[dated] != NONE).all()}
    if not fitting:
        best = min(read, key=lambda name: (read[name][dated] == NONE).sum())
        why = "date_order says" if order else "the others are"
        how = f" with the {_ORDERS[best]}, as {why}" if stamps.open.any() else ""
        raise fault(int(np.flatnonzero(dated & (read[best] == NONE))[0]), f"is not a date{how}.")
    chosen, notes = _choose(fitting, stamps, within_day, has_year, fault)
    days = Days(fitting[chosen], has_year, notes=notes)
    if has_year and within_day:
        days = _unswapped(days, stamps, chosen)
        days = _typical_year(days, stamps, chosen)
    return replace(days, midnight=np.where(days.midnight == NONE, NONE, days.midnight * DAY))


def _day_numbers(year: Ints, month: Ints, day: Ints, has_year: bool = True) -> Ints:
    """Days since 1970, and NONE for a date that does not exist."""
    if not has_year:
        dated = day != NONE
        turns = np.zeros(len(day), np.int64)
        change = np.diff(month[dated], prepend=month[dated][:1])
        turns[dated] = np.cumsum((change < -6).astype(int) - (change > 6))
        leap = turns[(month == 2) & (day == 29)]
        year = turns + (2000 - leap[0] if len(leap) else 2001 - turns.min(initial=0))
    possible = (year >= 1700) & (year < 2500) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(possible, (year - 1970) * 12 + month - 1, 0).astype("datetime64[M]")
    first, following = (edge.astype("datetime64[D]").astype(np.int64) for edge in (months, months + 1))
    return np.where(possible & (first + day <= following), first + day - 1, NONE)


def _choose(
    fitting: dict[str, Ints], stamps: Stamps, within_day: bool, has_year: bool, fault: Callable[[int, str], InputError]
) -> tuple[str, tuple[str, ...]]:
    def skipped(order: str) -> int:
        days = fitting[order]
        if stamps.end is not None:
            days = np.append(days, _day_numbers(*stamps.end.ordered(order), has_year))
        used = np.unique(days[days != NONE])
        # One row for the first of each month leaves nothing out.
        monthly = not within_day and (stamps.ordered(order)[2][stamps.dated] == 1).all()
        return 0 if monthly else int(used[-1] - used[0] + 1 - len(used))

    if len(fitting) == 1:
        return next(iter(fitting)), ()
    holes = {order: skipped(order) for order in fitting}
    if "ymd" in holes and holes["ymd"] >= min(count for order, count in holes.items() if order != "ymd"):
        del holes["ymd"]
    first, *others = sorted(holes, key=lambda order: holes[order])
    if all(np.array_equal(fitting[first], fitting[other]) for other in others):
        return first, ()
    if holes[first] <= 2 and holes[others[0]] >= 25:
        return first, (f"dates have the {_ORDERS[first]}, as the days then run on; set date_order if that is wrong",)
    if stamps.dotted and "dmy" in holes:
        return "dmy", ("dates written with dots have the day first; set date_order if that is wrong",)
    row = int(np.flatnonzero(fitting[first] != fitting[others[0]])[0])
    one, other = (np.datetime64(int(fitting[order][row]), "D").item() for order in (first, others[0]))
    raise fault(
        row,
        f"could be {one.day} {one:%B} or {other.day} {other:%B}, and nothing in the file settles which. "
        "Set date_order to dmy (day first) or mdy (month first).",
    )


def _in_order(days: Ints) -> bool:
    steps = np.diff(days[days != NONE])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _unswapped(days: Days, stamps: Stamps, order: str) -> Days:
    """A spreadsheet of another country turns 01/02 into a date the wrong way round, and leaves 13/02 as text.
    Sorted, a whole year of that has every date once, and would pass for good."""
    converted = stamps.dated & ~stamps.open
    if not stamps.open.any() or not converted.any() or _in_order(days.midnight):
        return days
    year, month, day = stamps.ordered(order)
    swapped = _day_numbers(year, np.where(converted, day, month), np.where(converted, month, day))
    if (swapped[converted] == NONE).any() or not _in_order(swapped):
        return days
    doubt = "a spreadsheet has swapped day and month in the dates up to the 12th. They are read swapped back"
    return replace(days, midnight=swapped, doubts=(doubt,))


def _typical_year(days: Days, stamps: Stamps, order: str) -> Days:
    """A typical meteorological year takes each month from another year."""
    dated = stamps.dated
    jumps = np.abs(np.diff(days.midnight[dated])) > 300
    if jumps.sum() < 2:
        return days
    year, month, day = stamps.ordered(order)
    yearless = _day_numbers(year, month, day, has_year=False)
    steps = np.diff(yearless[dated])
    if np.isin(steps, (0, 1)).all() and steps[jumps].all() and steps.sum() <= 366:
        note = "its months come from different years, so it is a typical year and the years are ignored"
        return replace(days, midnight=yearless, has_year=False).noting(note)
    return days
