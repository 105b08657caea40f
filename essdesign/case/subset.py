"""Cases made from a case: some of its steps, one of its futures, their average, or the same with no costs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from essdesign.case.steady import is_steady
from essdesign.case.types import Case, Floats, Ints, Period, Timeline
from essdesign.formats.schema import fields_of


def year_cases(case: Case) -> tuple[Case, ...]:
    """The case of each year that is run, or the case itself where all years are alike."""
    return case.life.cases if case.life else (case,)


def in_every_year(case: Case, change: Callable[[Case], Case]) -> Case:
    """The change is made to the case itself, and to each year of its life."""
    if case.life is None:
        return change(case)
    changed = {year: change(year) for year in dict.fromkeys(case.life.cases)}
    life = replace(case.life, cases=tuple(changed[year] for year in case.life.cases))
    return replace(change(replace(case, life=None)), life=life)


def with_settings(case: Case, **settings: Any) -> Case:
    return in_every_year(case, lambda year: replace(year, **settings))


def with_backup_hours(case: Case, hours: Floats | float) -> Case:
    """By row of ``backup``. The sites keep their ends."""
    hours = np.broadcast_to(hours, len(case.backup)).astype(float)
    return in_every_year(case, lambda year: replace(year, backup=replace(year.backup, hours=hours)))


def without_guarantee(case: Case) -> Case:
    """The case that the baseline runs."""
    return with_backup_hours(case, 0.0) if case.has_guarantee else case


def with_periods(case: Case, periods: Sequence[Period]) -> Case:
    """The case over only these stretches of its steps. Each counts ``weight`` times a year, and futures are gone."""
    steps = np.concatenate([np.arange(period.start, period.stop) for period in periods])
    stops = np.cumsum([period.stop - period.start for period in periods]).tolist()
    whole = case.timeline
    timeline = Timeline(
        whole.step_hours,
        whole.local_time[steps],
        None if whole.utc_offset_minutes is None else whole.utc_offset_minutes[steps],
        whole.month_hours[steps],
        tuple(map(Period, [0, *stops], stops, [period.weight for period in periods])),
    )
    return in_every_year(case, lambda year: _with_series(year, timeline, itemgetter(steps), steps))


def as_a_year(case: Case, periods: Sequence[Period]) -> Case:
    """The case over these stretches, with their weights scaled so that together they stand for the whole year."""
    steps = sum(period.weight * (period.stop - period.start) for period in periods)
    scale = case.timeline.hours_a_year.sum() / (steps * case.timeline.step_hours)
    return with_periods(case, [replace(period, weight=period.weight * scale) for period in periods])


def one_future(case: Case, future: int) -> Case:
    return with_periods(case, [period for period in case.timeline.periods if period.future == future])


def average_future(case: Case) -> Case:
    """Every series replaced by its mean over the futures, by their probabilities."""
    probabilities = np.array([future.probability for future in case.timeline.futures])
    timeline, average = one_future(case, 0).timeline, partial(_average, probabilities)
    return in_every_year(case, lambda year: _with_series(year, timeline, average, np.arange(len(timeline))))


def _average(probabilities: Floats, series: Floats) -> Floats:
    by_future = series.reshape(len(probabilities), len(series) // len(probabilities), series.shape[1])
    by_future = by_future[probabilities > 0]
    mean = np.average(by_future, axis=0, weights=probabilities[probabilities > 0])
    return np.clip(mean, by_future.min(axis=0), by_future.max(axis=0))


def without_prices(case: Case) -> Case:
    """Nothing costs or earns anything in a year. The prices of building stay, since a budget counts them."""

    def free(part: Any) -> Any:
        names = [name for name in vars(part) if name.endswith("yearly_rate")] + running_prices(part)
        return replace(part, **{name: np.broadcast_to(0.0, getattr(part, name).shape) for name in names})

    settings: dict[str, Any] = {name: 0.0 for name in running_prices(case) if getattr(case, name) is not None}
    return with_parts(replace(case, grid=replace(case.grid, peak_charges=(), whole_bills=()), **settings), free)


def running_prices(part: Any) -> list[str]:
    return [name for name, field in fields_of(part).items() if field.price == "running"]


def _with_series(case: Case, timeline: Timeline, change: Callable[[Floats], Floats], steps: Ints) -> Case:
    """A part's arrays by step are those with two axes."""

    def changed(part: Any) -> Any:
        by_step = {name: array for name, array in vars(part).items() if getattr(array, "ndim", 0) == 2}
        return replace(part, **{name: by_steps(array) for name, array in by_step.items()}) if by_step else part

    def by_steps(array: Floats) -> Floats:
        return np.broadcast_to(array[:1], (len(timeline), array.shape[1])) if is_steady(array) else change(array)

    peak_charges = tuple(replace(charge, covered=charge.covered[steps]) for charge in case.grid.peak_charges)
    grid, origins = replace(case.grid, peak_charges=peak_charges), case.origins.then(change)
    return with_parts(replace(case, timeline=timeline, grid=grid, origins=origins), changed)


def with_parts(case: Case, change: Callable[[Any], Any]) -> Case:
    return replace(case, **{name: change(part) for name, part in vars(case).items() if hasattr(part, "SECTIONS")})
