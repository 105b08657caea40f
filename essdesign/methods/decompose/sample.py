"""A few days that stand for a long horizon. The first, wildest rounds are run on them, where they are cheap."""

import os
from dataclasses import replace

import numpy as np

from essdesign.case.subset import as_a_year
from essdesign.case.types import Case, Period

STRETCH_HOURS = float(os.environ.get("STRETCH", 48))
SHARE = float(os.environ.get("SHARE", 0.15))
FEWEST = 4


def sample_case(case: Case) -> Case | None:
    """Stretches spread evenly over the year's weight. None where the horizon is too short to gain from it."""
    timeline = case.timeline
    length = max(round(STRETCH_HOURS / timeline.step_hours), 2)
    count = max(round(SHARE * len(timeline) / length), FEWEST)
    if count * length > len(timeline) / 3:
        return None
    weight = np.cumsum(timeline.hours_a_year)
    middles = np.searchsorted(weight, (np.arange(count) + 0.5) / count * weight[-1])
    stretches = []
    for number, middle in enumerate(middles.tolist()):
        period = timeline.periods[timeline.period_of_step[middle]]
        # Each is moved by some days, so that they do not all fall on the same days of the week.
        day = max(round(24 / timeline.step_hours), 1)
        start = period.start + ((middle - period.start - length // 2) // day + number * 2 % 5 - 2) * day
        start = max(min(start, period.stop - length), period.start)
        stop = min(start + length, period.stop)
        stretches.append(Period(start, stop, 1 / (stop - start)))
    return replace(as_a_year(case, stretches), name="sample")
