"""Times of day that are given as counts of hours or periods."""

from dataclasses import replace

import numpy as np

from essdesign._errors import InputError
from essdesign.formats.series.columns import parts_of
from essdesign.formats.series.stamps import NONE, SECOND, parse_stamps
from essdesign.formats.series.table import STAMP, Table
from essdesign.formats.series.time_cells import counts_in, seconds_in
from essdesign.formats.series.types import DAY, HOUR, Ints, Labels
from essdesign.formats.words import edge_of, tokens

_PERIODS_A_DAY = ((25, HOUR), (50, 1800), (100, 900), (150, 600), (300, 300))


def from_numbers(labels: Labels, table: Table, column: int, finer: int | None, edge: str | None) -> Labels:
    """Times of day from a column of numbers, with perhaps a ``finer`` one of minutes or of intervals in the hour."""
    cells, parts, name = table.cells(column), parts_of(table), table.name(column)
    if (seconds := seconds_in(cells)) is not None:
        return replace(labels, seconds=seconds)
    counts, marks = _with_extra_hour_in_place(*counts_in(cells))
    within = np.zeros(len(table), np.int64) if finer is None else counts_in(table.cells(finer))[0]
    known = (counts != NONE) & (within != NONE) & (labels.midnight != NONE)
    if not known.any():
        return replace(labels, seconds=np.full(len(table), NONE))
    has_minutes = finer is not None and parts[finer] == "minute"
    if has_minutes and counts.max() <= 24 and (counts[known].min() == 0 or counts.max() < 24):
        return replace(labels, seconds=np.where(known & (within < 60), counts * HOUR + within * 60, NONE), mark=marks)

    counts = np.where(known, counts, NONE)
    closing = (counts == 0) & (np.roll(counts, 1) == 23) & (np.roll(labels.midnight, 1) == labels.midnight)
    if not closing[0] and np.array_equal(closing, counts == 0):  # a day of hours 1 to 23, and then 0
        counts = np.where(closing, 24, counts)
    labels, step = _counted_step(labels, table, column, counts)
    labels, first = _first_count(labels, name, counts[known], edge, parts[column] == "period" or step != HOUR)
    if first:
        labels = labels.noting(f"{name} 1 is the first {step // 60} minutes of the day")
    seconds, length = (counts - first) * step, step
    if has_minutes:
        seconds, length = seconds + within % 60 * 60, 0
    elif finer is not None:
        if (top := int(within.max())) > 12:
            raise InputError(f"{table.name(finer)} reaches {top}, which is no part of an hour.", table.place)
        length //= next(count for count in (1, 2, 4, 6, 12) if top <= count)
        seconds = seconds + (within - int(within[known].min(initial=1))) * length
    early = known & (seconds < 0)  # hour 0 that ends at midnight belongs to the day before
    midnight, seconds = labels.midnight - early * DAY, np.where(known, seconds + early * DAY, NONE)
    lengths = np.full(len(table), length)
    return replace(labels, midnight=midnight, seconds=seconds, mark=marks, length=lengths, count_step=step)


def _counted_step(labels: Labels, table: Table, column: int, counts: Ints) -> tuple[Labels, int]:
    """How long each counted period is, from how many a day has."""
    high, name, of_hours = int(counts.max()), table.name(column), parts_of(table)[column] == "hour"
    whole_days = 23 <= high <= 25 and (counts == high).sum() > 1
    if not of_hours and high < 46 and "settlement" in tokens(name) and not whole_days:
        return labels, 1800
    step = next((step for most, step in _PERIODS_A_DAY if high <= most), 0)
    part_of_a_day = (high + 1) * step < DAY - HOUR
    if not step or (of_hours and step != HOUR and part_of_a_day):
        place = table.place_of(int(np.argmax(counts)), column)
        raise InputError(f"{name} is {high}, which is no hour or period of a day.", place)
    if part_of_a_day and not of_hours:
        labels = labels.doubting(f"no day is whole, so each {name} is only guessed to last {step // 60} minutes")
    return labels, step


def _first_count(labels: Labels, name: str, counts: Ints, edge: str | None, of_periods: bool) -> tuple[Labels, int]:
    """The number of the step that starts at midnight."""
    low = int(counts.min())
    if low > 0 and (of_periods or counts.max() >= 24):
        return labels, 1
    if low == 0 or edge is not None:
        return labels, int(edge == "end")
    meant = f"{low} is taken as the hour that {'ends' if low == 1 else 'starts'} at {low}:00"
    return labels.doubting(f"{name} has neither 0 nor 24, so {meant}; set stamps if that is wrong"), int(low == 1)


def _with_extra_hour_in_place(counts: Ints, marks: Ints) -> tuple[Ints, Ints]:
    """Some markets call autumn's repeated hour 25 and list it where it falls: 1, 2, 25, 3."""
    if counts.max() != 25:
        return counts, marks
    counts, marks = counts.copy(), marks.copy()
    edges = np.flatnonzero(np.diff(counts == 25, prepend=False, append=False))
    for first, stop in edges.reshape(-1, 2).tolist():
        if first and stop < len(counts):
            earlier, later = sorted((counts[first - 1], counts[stop]))
            if 1 <= earlier <= 4 and later == earlier + 1:
                counts[first:stop], marks[first:stop] = earlier, SECOND
    return counts, marks


def count_of_hours_ending(table: Table) -> str | None:
    """The column, if there is one, in which hour 1 is stamped 01:00 and hour 24 midnight: the stamps are then ends."""
    sample = table.sample
    counted = [at for at, part in enumerate(parts_of(table)) if part == "hour" and table.kinds[at] != STAMP]
    headers = {at: table.header(at) for at in table.columns_of(STAMP)}
    local = [at for at, header in headers.items() if not edge_of(header) and {"utc", "gmt"}.isdisjoint(tokens(header))]
    for column in counted[:2]:
        counts = counts_in(sample.cells(column))[0]
        if counts.max() not in (24, 25) or (counts == 0).any() or edge_of(table.header(column)) == "start":
            continue
        for stamps in (parse_stamps(sample.cells(at)) for at in local[:6]):
            # A day on which the clocks change is counted an hour out.
            if stamps.offset.max() != 0 and (stamps.seconds == counts % 24 * HOUR).mean() > 0.6:
                return table.name(column)
    return None
