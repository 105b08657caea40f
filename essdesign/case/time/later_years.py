"""Lays the series row of a later year on the first year's calendar."""

from dataclasses import replace

import numpy as np

from essdesign._errors import InputError
from essdesign.case.time.clock import Clock
from essdesign.case.time.horizon import Horizon, Source
from essdesign.case.time.placing import aligned, place_on
from essdesign.case.types import Flags, Floats, Ints
from essdesign.formats.series.summary import step_text
from essdesign.formats.series.types import DAY

_A_YEAR_AND_A_BIT = 400 * DAY  # a download for one year may well run over at both ends


def place_later(source: Source, year: int, horizon: Horizon) -> tuple[Source, Floats]:
    """``source`` is not ``aligned`` yet. A file that has the dates of that year is read there."""
    clock, reading = horizon.clock, source.reading
    if reading.start is None or not reading.has_year:
        return _as_any_row(source, horizon)
    (start, end), _ = _years_on(np.array([horizon.start] * 2), np.array([year - 1, year]), clock)
    own_start, own_end = source.span(clock)
    is_long = own_end - own_start > _A_YEAR_AND_A_BIT
    if year > 1 and horizon.times.max() - horizon.start >= 366 * DAY:
        raise source.row.error(
            "year",
            f"{source.name} has dates, but the case's horizon is longer than a year: it runs from "
            f"{clock.text(horizon.start)} to {clock.text(int(horizon.times.max()) + clock.step)}, so it holds the "
            f"later years already. Make it the first year alone, with settings.steps: {365 * DAY // clock.step}.",
        )
    times, lacks_the_day = _years_on(horizon.times, year - 1, clock)
    by_time = source.by_time and not reading.any_year and source.row.values.get("align") != "date"
    has_that_year = own_start <= times.max() and times.min() < own_end
    has_first_year = own_start <= horizon.times.max() and horizon.times.min() < own_end
    if not is_long and (not by_time or (has_first_year and not _covers(source, times, clock))):
        if by_time:
            source = source.noting("it has the first year's dates, and is read there")
        return _as_any_row(source, horizon)
    if not has_that_year:
        cure = "Give this row a file with that year."
        cure += " To use these dates for it, set align: date, or for a load align: weekday." * (not is_long)
        raise source.row.error(
            "year",
            f"{source.name} runs from {step_text(reading, 0)} to {step_text(reading, len(reading.values))}"
            f"{source.rows}, but year {year} starts at {clock.text(int(start))}. {cure}",
        )
    source = replace(source, read_from=int(start))
    if not by_time:
        spare = 4 * DAY * source.by_weekday  # the nearest same weekday may lie just outside the year
        own = _between(source, int(start) - spare, int(end) + spare, clock)
        return _as_any_row(own.noting(f"it is read in the year from {clock.text(int(start))}"), horizon)
    try:
        source, values = place_on(source, times, int(start), clock)
    except InputError as error:
        message = error.faults[0].message.replace("the case runs", f"year {year} runs")
        raise InputError(message, source.row.place) from None
    if year == 1:
        return source, values
    note = f"it is read from {clock.text(int(start))} on, and laid on the same dates of the first year"
    if lacks_the_day.any():
        note += "; that year has no 29 February, so 28 February is used twice"
    elif times[-1] - times[0] - (horizon.times[-1] - horizon.times[0]) > DAY / 2:
        note += "; its 29 February is left out"
    days_on = (clock.wall(horizon.times[:1]) - clock.wall(times[:1]))[0] / DAY
    return replace(source.noting(note), days_late=round(days_on) % 7), values


def _as_any_row(source: Source, horizon: Horizon) -> tuple[Source, Floats]:
    own = aligned(source.row, source.reading)
    source = replace(source, reading=own.reading, has_own_year=own.has_own_year)
    return place_on(source, horizon.times, horizon.start, horizon.clock)


def _covers(source: Source, times: Ints, clock: Clock) -> bool:
    start, end = source.span(clock)
    return bool(start <= times.min() and times.max() + clock.step <= end)


def _years_on(times: Ints, years: Ints | int, clock: Clock) -> tuple[Ints, Flags]:
    """The same dates and hours so many years later, and which of them fall back from 29 February to the 28th."""
    wall = clock.wall(times).astype("datetime64[s]")
    month = wall.astype("datetime64[M]")
    later = (month + 12 * years) + (wall - month)
    lacks_the_day = later.astype("datetime64[M]") > month + 12 * years
    seconds = later.astype(np.int64) - DAY * lacks_the_day
    moved = clock.zone.to_utc(seconds)[0] if clock.zone else seconds
    return np.where(np.equal(years, 0), times, moved), lacks_the_day


def _between(source: Source, start: int, end: int, clock: Clock) -> Source:
    """Its steps from one time on the case's clock to another."""
    reading, step = source.reading, source.step(clock)
    assert reading.start is not None
    first, last = np.maximum((source.own_times(np.array([start, end]), clock) - reading.start) // step, 0).tolist()
    lines = None if reading.lines is None else reading.lines[first:last]
    own = replace(
        reading, values=reading.values[first:last], lines=lines, row_seconds=None, start=reading.start + first * step
    )
    return replace(source, reading=own)
