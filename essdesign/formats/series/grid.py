"""Lays rows on a regular grid of real steps, and reports those that do not fit it."""

from dataclasses import replace

import numpy as np

from essdesign._errors import InputError
from essdesign.formats.series.clashes import refuse_clashes
from essdesign.formats.series.realtime import RealTimes, real_times
from essdesign.formats.series.summary import duration_text
from essdesign.formats.series.table import Table
from essdesign.formats.series.types import DAY, HOUR, MAX_STEPS, Floats, Ints, Labels, Reading, Request
from essdesign.formats.series.zones import fixed_zone, time_text

_LONG_RUN = 20  # rows evenly spaced for this long show a resolution, and not a pattern of gaps


def on_grid(table: Table, labels: Labels, values: Floats, request: Request) -> Reading:
    """Each row of ``table`` has a time."""
    labels = _tidied(labels)
    step = _step(labels)
    if labels.has_date and labels.has_year:
        times = real_times(labels, values, step, request)
    else:
        times = _yearless_times(labels, values, step, request)
    refuse_clashes(table, labels, values, times, request)

    # Of rows at one time, the one with a value comes first, and the blank ones are dropped.
    rows = np.flatnonzero(times.exists)
    rows = rows[np.lexsort((np.isnan(values[rows]), times.start[rows]))]
    rows = rows[np.diff(times.start[rows], prepend=times.start[rows[0]] - 1) > 0]
    rows, doubts = _on_the_step(table, times.start, rows, step)
    start, length = times.start[rows], _row_lengths(times.start[rows], labels.length[rows], step, labels.ending)
    if labels.ending:
        start = start + step - length
    first, count = int(start[0]), int(start[-1] + length[-1] - start[0]) // step
    if count > MAX_STEPS:
        raise InputError(
            f"from {time_text(first, times.zone)} to {time_text(int(start[-1]), times.zone)} "
            f"({table.rows_text(rows[[0, -1]])}) there are {count:,} steps of {duration_text(step)}, and the limit is "
            f"{MAX_STEPS:,}.",
            table.place,
        )

    repeats = length // step
    slots = np.repeat((start - first) // step - np.cumsum(repeats) + repeats, repeats) + np.arange(repeats.sum())
    gridded, lines, seconds = np.full(count, np.nan), np.zeros(count, np.int64), np.full(count, step)
    for target, by_row in ((gridded, values[rows]), (lines, table.lines[rows]), (seconds, length)):
        target[slots] = np.repeat(by_row, repeats)
    notes = [*labels.notes, *times.notes]
    if mixed := bool((repeats > 1).any()):
        notes.append(
            f"{(repeats > 1).sum():,} rows last longer than {duration_text(step)}, and hold through their steps"
        )
    if not labels.has_date and first % DAY:
        doubts.append(
            f"it has no dates, so its first row, at {time_text(first)[11:]}, is laid on the case's first step"
        )
    edge = "" if labels.count_step else f", the {'end' if labels.ending else 'start'} of each step"
    return Reading(
        gridded,
        table.place,
        lines=lines,
        start=first if labels.has_date else None,
        step=step,
        row_seconds=seconds if mixed else None,
        zone=times.zone,
        has_year=labels.has_year,
        time_source=labels.source + edge,
        notes=tuple(notes),
        doubts=(*labels.doubts, *times.doubts, *doubts),
    )


def _tidied(labels: Labels) -> Labels:
    """Loggers stamp a few seconds late, spreadsheets drift, and some intervals end at 00:59."""
    seconds = labels.seconds
    if (seconds % 60).any():
        steps = np.diff(np.unique(labels.midnight + seconds))
        if len(steps) and np.median(steps) >= 55 and (np.median(steps) >= 295 or ((seconds + 2) % 60 <= 4).all()):
            seconds = (seconds + 30) // 60 * 60
            labels = labels.noting("stamps are rounded to the minute")
    if labels.ending and (seconds % 300 == 240).all():
        seconds = seconds + 60
    return replace(labels, seconds=seconds)


def _step(labels: Labels) -> int:
    """The finest spacing that is usual in the file, or that its rows state."""
    wall, first = np.unique(labels.midnight + labels.seconds, return_index=True)
    lengths = labels.length[first]
    if len(wall) == 1:
        return int(lengths[0]) or HOUR
    if _is_monthly(wall):
        return DAY
    steps = np.diff(wall)
    sizes, counts = np.unique(steps, return_counts=True)
    usual = int(sizes[np.argmax(counts)])
    finer = {*lengths[:-1][lengths[:-1] == steps].tolist(), *steps[_run_lengths(steps) >= _LONG_RUN].tolist()}
    finer.add(int(np.sort(lengths)[len(lengths) // 2]))
    if len(steps) < _LONG_RUN and not (steps % sizes[0]).any():  # in a short file, gaps may be the usual spacing
        finer.add(int(sizes[0]))
    return min(size for size in (usual, *finer) if size and usual % size == 0)


def _run_lengths(steps: Ints) -> Ints:
    """For each entry, how many equal ones stand together with it."""
    edges = np.flatnonzero(np.diff(steps, prepend=-1, append=-1))
    return np.repeat(np.diff(edges), np.diff(edges))


def _is_monthly(times: Ints) -> bool:
    moments = times.astype("datetime64[s]")
    on_firsts = (moments == moments.astype("datetime64[M]")).all()
    return len(times) > 1 and bool(on_firsts) and np.diff(times).min() <= 31 * DAY


def _row_lengths(start: Ints, stated: Ints, step: int, ending: bool) -> Ints:
    """A row lasts one step, but where a market moved from hours to quarters partway through the file, or in months."""
    if step == DAY and _is_monthly(start + ending * DAY):
        months = (start + ending * DAY).astype("datetime64[s]").astype("datetime64[M]") - int(ending)
        return ((months + 1).astype("datetime64[s]") - months.astype("datetime64[s]")).astype(np.int64)
    steps = np.diff(start)
    if not len(steps):
        return np.array([step])
    run = np.where((_run_lengths(steps) >= _LONG_RUN) & (steps <= HOUR), steps, step)
    if ending:
        return np.append(run[0], run)
    if not stated.any():
        return np.append(run, run[-1])
    # Across a clock change a stated length is an hour out, so the spacing must confirm one of over an hour.
    short = (stated > 0) & (stated <= HOUR) & (stated % step == 0)
    before_a_gap = short[:-1] & (run < stated[:-1]) & (stated[:-1] < steps)
    lengths = np.where((stated[:-1] == steps) | before_a_gap, stated[:-1], run)
    return np.append(lengths, stated[-1] if short[-1] or stated[-1] == lengths[-1] else step)


def _on_the_step(table: Table, start: Ints, rows: Ints, step: int) -> tuple[Ints, list[str]]:
    """Leaves out a few extra readings between the steps. Any other row that is off the step is an error."""
    phases, counts = np.unique(start[rows] % step, return_counts=True)
    if len(phases) == 1:
        return rows, []
    off = start[rows] % step != phases[np.argmax(counts)]
    kept = rows[~off]
    after = np.searchsorted(start[kept], start[rows[off]]).clip(1, max(len(kept) - 1, 1))
    if off.mean() <= 0.1 and len(kept) > _LONG_RUN and (start[kept[after]] - start[kept[after - 1]] == step).all():
        return kept, [f"readings between its steps of {duration_text(step)} are left out: {table.rows_text(rows[off])}"]
    raise InputError(
        f"its rows are mostly {duration_text(step)} apart, but the time on {table.rows_text(rows[off])} falls between "
        "those steps. A series needs evenly spaced times.",
        table.place_of(int(rows[off][0])),
    )


def _yearless_times(labels: Labels, values: Floats, step: int, request: Request) -> RealTimes:
    """With no year there are no dates of change, so the clock is winter time unless the file shows its changes."""
    zone = (request.timezone or labels.named_zone) if labels.has_date else None
    bare = replace(labels, named_zone=None)
    unzoned = Request(request.path)
    first = int(labels.midnight.min())
    winter = fixed_zone(zone.standard_offset(first)) if zone else None
    times = real_times(bare, values, step, replace(unzoned, timezone=winter or fixed_zone(0)))
    if not labels.has_date or not 0 < times.repeats <= HOUR // step:
        return replace(times, zone=winter, notes=())
    year = np.datetime64(first, "s").astype("datetime64[Y]")
    shifts = ((year + np.arange(8, 36)).astype("datetime64[s]") - year).astype(np.int64)  # every calendar there is
    for shift in shifts.tolist():
        found = real_times(replace(bare, midnight=bare.midnight + shift), values, step, unzoned)
        if found.zone is not None and found.faults == (0, 0):
            start = found.start - shift + found.zone.standard_offset(first) - (winter.offset(0) if winter else 0)
            return replace(found, start=start, zone=winter, notes=("its summer time is turned into winter time",))
    return replace(times, zone=winter, notes=())
