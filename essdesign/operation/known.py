"""What the controller is handed. Only the Feed sees the series, and it lets each value out when its time has come."""

from dataclasses import dataclass, replace

import numpy as np

from essdesign.case.knowledge import Knowledge, inputs_of
from essdesign.case.origins import ALWAYS, DAY_AHEAD, NOW, TWO_DAYS, Input, Origins
from essdesign.case.types import Case, Floats, Ints, Period, Timeline

PUBLISHED_AT = np.timedelta64(13, "h")  # tomorrow's day-ahead values
FORECAST_HOURS = 48
ENDLESS_MW = 1e30  # a generator with no capacity given. Unlike inf, it can be multiplied by 0
POWERS: tuple[Input, ...] = (("nodes", "demand_mw"), ("generators", "available_mw"), ("generators", "profile"))
LIMITS: tuple[Input, ...] = (("lines", "capacity_profile"), ("inflows", "inflow_mw"))  # all other inputs are prices


@dataclass(eq=False)
class Known:
    """Some inputs side by side, by (step, column), with nan for all that is not yet known."""

    columns: dict[Input, slice]
    values: Floats
    forecast: Floats | None  # the user's own, if there is any
    uncertain: Ints  # the columns that are not known in whole
    news: int = 0  # counts the times that more became known

    def sure_changes(self) -> Floats:
        """By (step, column): how far each column that is known in whole lies from its first value. Else 0."""
        values = np.where(self.values < ENDLESS_MW, self.values, 0.0)
        values[:, self.uncertain] = 0
        return values - values[0]


class Feed:
    """For some inputs of one future."""

    def __init__(self, case: Case, knowledge: Knowledge, inputs: list[Input], steps: Ints) -> None:
        arrays = inputs_of(case)
        shapes = {key: (len(case.timeline), arrays[key].shape[1]) for key in inputs}

        def side_by_side(given: dict[Input, np.ndarray], left_out: float) -> np.ndarray:
            return np.hstack([np.broadcast_to(given.get(key, left_out), shapes[key])[steps] for key in inputs])

        values, forecast = side_by_side(arrays, np.nan), side_by_side(knowledge.forecast, np.nan)
        reach = side_by_side(knowledge.reach, ALWAYS)
        values[np.isinf(values)] = ENDLESS_MW
        stops = np.cumsum([arrays[key].shape[1] for key in inputs]).tolist()
        self.known = known = Known(
            dict(zip(inputs, map(slice, [0, *stops], stops), strict=True)),
            np.where(reach == ALWAYS, values, np.nan),
            np.full(values.shape, np.nan) if np.isfinite(forecast).any() else None,
            np.flatnonzero((reach != ALWAYS).any(axis=0)),
        )
        sources = [(kind, known.values, values, reach == kind) for kind in (NOW, DAY_AHEAD, TWO_DAYS)]
        if known.forecast is not None:
            sources.append((TWO_DAYS, known.forecast, forecast, ~np.isnan(forecast)))
        self._sources = [source for source in sources if source[3].any()]

    def begin(self, timeline: Timeline, period: Period) -> None:
        self._first = period.start
        self._stops = [[period.start, *_known_until(timeline, period, kind).tolist()] for kind, *_ in self._sources]

    def advance(self, step: int) -> None:
        """To the start of the period's next step."""
        for stops, (_, known, truth, where) in zip(self._stops, self._sources, strict=True):
            start, stop = stops[step - self._first : step - self._first + 2]
            if start < stop:
                np.copyto(known[start:stop], truth[start:stop], where=where[start:stop])
                self.known.news += 1


def _known_until(timeline: Timeline, period: Period, kind: int) -> Ints:
    """By step of the period: the first step that is not known at its start."""
    steps = np.arange(period.start, period.stop)
    if kind == DAY_AHEAD:
        times = np.maximum.accumulate(timeline.local_time[steps])  # the clocks go back once a year
        days = times.astype("datetime64[D]")
        return period.start + np.searchsorted(days, days + (times - days >= PUBLISHED_AT), side="right")
    ahead = 1 if kind == NOW else max(int(FORECAST_HOURS / timeline.step_hours), 1)
    return np.minimum(steps + ahead, period.stop)


def with_inputs(case: Case, arrays: dict[Input, Floats]) -> Case:
    changes: dict[str, dict[str, Floats]] = {}
    for (part, name), array in arrays.items():
        changes.setdefault(part, {})[name] = array
    return replace(case, **{part: replace(getattr(case, part), **own) for part, own in changes.items()})


def blinded(case: Case) -> Case:
    """The case with nothing left of its series: a MW of each demand, output and inflow, whole lines, and no price."""
    ones = POWERS + LIMITS
    blank = {key: np.broadcast_to(float(key in ones), array.shape) for key, array in inputs_of(case).items()}
    return with_inputs(replace(case, origins=Origins()), blank)
