"""Cuts the case's steps out of one series: by real time, by position, by weekday, or by date."""

from dataclasses import replace

import numpy as np

from essdesign._errors import InputError
from essdesign.case.time.clock import Clock
from essdesign.case.time.horizon import Horizon, Source
from essdesign.case.types import Flags, Floats, Ints
from essdesign.formats.document import Row
from essdesign.formats.series.resample import means, steps_used
from essdesign.formats.series.summary import duration_text, gaps_text, step_text
from essdesign.formats.series.types import DAY, HOUR, Reading

_WEEK = 7 * DAY
_YEAR = 365.2425 * DAY


def place_on(source: Source, times: Ints, start: int, clock: Clock) -> tuple[Source, Floats]:
    """The series' mean in the steps that begin at ``times``, and the source with a note of anything assumed."""
    step, values = source.step(clock), source.reading.values
    if source.by_position:
        source, offsets = _noting_position(source, times, start, clock), times - start
    elif source.by_time:
        offsets = source.own_times(times, clock) - (source.reading.start or 0)
    elif source.by_weekday:
        source, offsets = _by_whole_weeks(source, times, clock)
    else:
        source, offsets = _in_typical_year(source, times, clock)
        if source.seconds(clock) in (365 * DAY, 366 * DAY):
            values = np.tile(values, 2)  # a step may reach over the new year
    if offsets.min() < 0 or offsets.max() + clock.step > len(values) * step:
        raise InputError(_uncovered(source, times, start, clock), source.row.place)

    count = len(source.reading.values)
    used = steps_used(len(values), step, offsets, clock.step)
    gaps = (used[:count] | used[-count:]) & np.isnan(source.reading.values)
    if gaps.any():
        raise InputError(_gaps(source, gaps), source.row.place)
    if step != clock.step:
        how = "averaged over" if step < clock.step else "held through"
        source = source.noting(f"steps of {duration_text(step)} are {how} the case's of {duration_text(clock.step)}")
    elif (offsets % step).any():
        source = _unless_solar(source, "its steps straddle the case's, so each of the case's is the mean of two")
    late = _days_late(source, int(clock.wall(times[:1])[0]), int(offsets[0]))
    return replace(source, days_late=late), means(values, step, offsets, clock.step)


def _unless_solar(source: Source, doubt: str) -> Source:
    """Of sunshine, a day used twice or a blend of two hours is as likely as any other, so a note will do."""
    return source.noting(doubt) if source.reading.solar else source.doubting(doubt)


def aligned(row: Row, reading: Reading) -> Source:
    """A year of weather, and a series with ``align: date``, lose their year here, as a typical year has none."""
    align = row.values.get("align", "date" if reading.any_year else "time")
    if align in ("weekday", "date") and (reading.start is None or (align == "weekday" and not reading.has_year)):
        lacks = "dates" if reading.start is None else "year"
        raise InputError(f"it has no {lacks}, so it cannot have align: {align}. Leave that out.", reading.place)
    if align != "date" or reading.start is None or not reading.has_year:
        return Source(row, reading)
    first = np.datetime64(reading.wall(reading.start), "s")
    month = first.astype("datetime64[M]")
    year = slice(-(-int(_seconds(month + 12) - _seconds(month)) // (reading.step or 1)))
    whole = None
    if len(reading.values) > year.stop:
        whole = reading if reading.solar and not row.has("align") else None
        lines = None if reading.lines is None else reading.lines[year]
        reading = replace(reading, values=reading.values[year], lines=lines, row_seconds=None)
        reading = reading.noting("its first year is used")
    return Source(row, replace(reading, has_year=False), has_own_year=not reading.any_year, whole=whole)


def in_own_years(source: Source, horizon: Horizon) -> Source:
    """Several years of weather are read at the case's dates if they have them: a load then meets its own sunshine."""
    if source.whole is None:
        return source
    own, clock = replace(source, reading=source.whole), horizon.clock
    start, end = own.span(clock)
    if start <= horizon.times.min() and horizon.times.max() + clock.step <= end:
        return own
    first, last = (step_text(own.reading, step)[:4] for step in (0, len(own.reading.values) - 1))
    return source.doubting(
        f"its weather of {first} to {last} does not have all of the case's dates, so {first} alone is used. One year "
        "may be sunnier than most, and a typical year (TMY) is safer"
    )


def _days_late(source: Source, wall: int, offset: int) -> int | None:
    """From the time of the case's first step, and that step's place in the series."""
    reading = source.reading
    if reading.start is None or not (reading.has_year or source.has_own_year):
        return None
    return 0 if source.by_time else round((wall - reading.wall(reading.start + offset)) / DAY) % 7


def _by_whole_weeks(source: Source, times: Ints, clock: Clock) -> tuple[Source, Ints]:
    """Seconds from the series' start to the same hour of the same weekday, at the same time of its own year."""
    wall, length = clock.wall(times), source.seconds(clock)

    def offsets_of(weeks: Ints) -> Ints:
        then = wall - weeks * _WEEK
        return source.own_times(clock.zone.to_utc(then)[0] if clock.zone else then, clock) - (source.reading.start or 0)

    years = (int(times.min()) - source.span(clock)[0] + _WEEK) // _YEAR
    moved = round(years * _YEAR / _WEEK)
    weeks = np.full(len(times), moved)
    # A year from July covers a calendar year too. The few days left at either end are taken from the week beside them.
    weeks += 52 * (offsets_of(weeks) >= length + _WEEK)
    offsets = offsets_of(weeks)
    weeks += (offsets + clock.step > length).astype(int) - (offsets < 0)
    note = f"it is moved {abs(moved):,} weeks {'on' if moved >= 0 else 'back'}, so that its weekdays are the case's"
    return source.noting(note), offsets_of(weeks)


def _noting_position(source: Source, times: Ints, start: int, clock: Clock) -> Source:
    reading = source.reading
    if reading.start is None:
        if reading.lines is None:
            return source
        an_hour = next((n for n in (2, 4, 6, 12) if len(reading.values) in (8760 * n, 8784 * n)), 0)
        if an_hour and source.step(clock) == HOUR and reading.step is None:
            return source.doubting(
                f"it has no times, so its rows are taken as hours. If they are one year, set settings.step_minutes: "
                f"{60 // an_hour}"
            )
        return source.noting(f"its rows are the case's steps, from {clock.text(start)}")
    own, laid = step_text(reading, 0), clock.text(start)
    note = f"its first step, {own}, is laid on {laid}"
    if own[4 if reading.has_year else 1 :][:12] != laid[4:16]:
        return source.doubting(f"{note}, which is another date or hour of the year")
    ahead = clock.zone.offset(start) if clock.zone else -source.shift
    if reading.zone and reading.zone.located and (apart := abs(ahead - reading.zone.offset(reading.start))):
        return source.doubting(
            f"{note}, but the case's clock is {duration_text(apart)} from that zone's. To keep its true hours, set "
            "align: date"
        )
    steps = (int(times.max()) - start) // source.step(clock)
    if step_text(reading, steps)[4 if reading.has_year else 1 :][:6] != clock.text(int(times.max()))[4:10]:
        note += "; where only one of the two years has 29 February, later dates are a day apart"
    return source.noting(note)


def _in_typical_year(source: Source, times: Ints, clock: Clock) -> tuple[Source, Ints]:
    """Seconds from the series' start to each step's date and time. Typical years keep winter time all year."""
    first = source.reading.start or 0
    if source.reading.zone is not None:
        own = times + source.shift + source.reading.zone.offset(first)
        first += source.reading.zone.offset(first)
    else:
        own = times + (clock.zone.standard_offset(int(times[0])) if clock.zone else 0)
    months = own.astype("datetime64[s]").astype("datetime64[M]")
    into_month = own - _seconds(months)
    of_the_year = (months.astype(np.int64) % 12).astype("timedelta64[M]")
    its_month = np.datetime64(first, "s").astype("datetime64[Y]") + of_the_year
    its_month = np.where(_seconds(its_month) + into_month < first, its_month + 12, its_month)
    lacks_the_day = _seconds(its_month) + into_month >= _seconds(its_month + 1)
    if lacks_the_day.any():
        source = _unless_solar(source, "it has no 29 February, so 28 February is used twice")
    source = source.noting("it stands for any year, and is laid on the same dates of the case")
    return source, _seconds(its_month) + into_month - lacks_the_day * DAY - first


def _seconds(dates: np.ndarray) -> Ints:
    return dates.astype("datetime64[s]").astype(np.int64)


def _uncovered(source: Source, times: Ints, start: int, clock: Clock) -> str:
    reading, count = source.reading, len(source.reading.values)
    first, last = int(times.min()), int(times.max()) + clock.step
    needed = f"the case runs from {clock.text(first)} to {clock.text(last)}"
    if source.by_position:
        has = f"its {count:,} value{'s' * (count != 1)}{source.rows} reach from {clock.text(start)}"
        has += f" to {clock.text(start + source.seconds(clock))}"
        remedy = "Set settings.start to the time of its first value." if first < start else ""
        remedy = remedy or f"Add values, or shorten the case to steps: {source.seconds(clock) // clock.step}."
    else:
        has = f"it runs from {step_text(reading, 0)} to {step_text(reading, count)}{source.rows}"
        own_first, own_last = source.span(clock)
        remedy = "Use a longer file, or change the case's start, steps or periods."
        if source.by_time and (own_last <= first or own_first >= last):
            remedy = (
                "To lay another year's data on this case, set align: position. For a load, align: weekday keeps its "
                "weekdays, and for weather, align: date keeps its dates and true hours."
            )
    return f"{source.name} does not cover the horizon: {has}, and {needed}. {remedy}"


def _gaps(source: Source, gaps: Flags) -> str:
    reading, count = source.reading, int(gaps.sum())
    remedy = "Set fill to interpolate, previous or zero, or complete the file, or leave those steps out of the case."
    if "fill" in source.row.values:
        remedy = "There is no earlier value for fill to use."
    return (
        f"{source.name} has a gap: {reading.place} has no value for {count:,} step{'s' * (count != 1)}: "
        f"{gaps_text(reading, gaps)}. {remedy}"
    )
