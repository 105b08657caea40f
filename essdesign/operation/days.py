"""The days of a horizon in order of time, and how far the controller looks from each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from essdesign.case.plan import Plan
from essdesign.case.types import Case, Period, Timeline

HALF_DAY = 12  # hours
MOST_HALF_DAYS = 12


@dataclass(frozen=True)
class Day:
    """Each stop is a step, and none lies past the period's end."""

    steps: range
    number: int  # in its period, from 0
    starts_month: bool
    window_stop: int
    week_stop: int
    month_stop: int
    period_stop: int


def half_days_ahead(case: Case, plan: Plan) -> int:
    """Past midnight: three times as long as the slowest store lasts. A limit on cycles needs whole days."""
    built = plan.built
    hours = (plan.energy_mwh[built] / np.maximum(plan.power_mw[built], 1e-9 * plan.energy_mwh[built])).max(initial=0)
    count = min(max(math.ceil(3 * hours / HALF_DAY - 0.1), 1), MOST_HALF_DAYS)
    return count + count % 2 * bool(np.isfinite(case.sites.max_cycles_per_day[built]).any())


def days_of(timeline: Timeline, period: Period, half_days: int) -> Iterator[Day]:
    def firsts(starts: np.ndarray) -> list[int]:
        return [*(period.start + np.flatnonzero(starts[period.start : period.stop])).tolist(), period.stop]

    def after(steps: list[int], step: int, count: int) -> int:
        return steps[min(int(np.searchsorted(steps, step, "right")) - 1 + count, len(steps) - 1)]

    days, halves = firsts(timeline.starts_block(24)), firsts(timeline.starts_block(HALF_DAY))
    months = firsts(np.diff(timeline.months.of_step, prepend=-1) != 0)
    for number, (start, stop) in enumerate(pairwise(days)):
        stops = after(halves, stop, half_days), after(days, start, 7), after(months, start, 1), period.stop
        yield Day(range(start, stop), number, start in months, *stops)
