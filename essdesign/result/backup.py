"""What a schedule would survive at each node with backup, as the record and the report give it."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from essdesign.case.types import Case, Floats
from essdesign.result.blackouts.island import Island
from essdesign.result.blackouts.lasting import lasting_hours
from essdesign.result.outcome import Audited, Outcome
from essdesign.result.years import runs_by_year

_COUNTED_HOURS = 14 * 24.0
_WORK = 1.5  # seconds, for a node with several stores, over all years


@dataclass(frozen=True, eq=False)
class Survived:
    """At one node."""

    node: str
    asked_hours: float
    counted_hours: float  # no blackout is followed for longer
    years: tuple[int, ...]  # (1,) for a plain case
    hours: Floats  # by (year, start)
    weights: Floats  # likewise: the share of all time that each start stands for
    exact: bool  # if not, some hours are too low. Whether a start lasts ``asked_hours`` is always exact


_KNOWN = WeakKeyDictionary[Audited, dict[tuple[Case, tuple[int, ...]], tuple[Survived, ...]]]()


def hours_survived(case: Case, run: Audited, years: Collection[int] = ()) -> tuple[Survived, ...]:
    """By row of ``backup``, and worked out once. Over a life, in these ``years``, or else in all that are operated."""
    if not len(case.backup):
        return ()
    runs = [each for each in runs_by_year(case, run) if not years or each[0] in years]
    known, key = _KNOWN.setdefault(run, {}), (case, tuple(year for year, _, _ in runs))
    if key not in known:
        known[key] = tuple(_survived(case, row, runs) for row in range(len(case.backup)))
    return known[key]


def _survived(case: Case, row: int, runs: list[tuple[int, Case, Audited]]) -> Survived:
    asked, years = float(case.backup.hours[row]), tuple(year for year, _, _ in runs)
    counted = max(_COUNTED_HOURS, 2 * asked)
    distinct = dict.fromkeys((own, run) for _, own, run in runs)
    found = {
        (own, run): lasting_hours(
            Island.of(own, row, run.plan, run.schedule, run.start_mwh), asked, counted, _WORK / len(distinct)
        )
        for own, run in distinct
    }
    spans = _spans(case, years)
    weights = np.array([span * own.timeline.hours_a_year for span, (_, own, _) in zip(spans, runs, strict=True)])
    hours = np.array([found[own, run][0] for _, own, run in runs])
    exact = all(exact for _, exact in found.values())
    return Survived(case.nodes.ids[case.backup.node[row]], asked, counted, years, hours, weights / weights.sum(), exact)


def _spans(case: Case, years: tuple[int, ...]) -> Floats:
    """How many years each stands for: those left out after it, and the years operated to which it is the nearest."""
    if case.life is None:
        return np.ones(1)
    nearest = np.abs(np.subtract.outer(case.life.operated, years)).argmin(axis=1)
    return np.bincount(nearest, case.life.spans).astype(float)


def backup_rows(case: Case, run: Audited | None, years: Collection[int] = ()) -> list[dict[str, Any]]:
    return [_row(case, survived) for survived in hours_survived(case, run, years)] if run else []


def _row(case: Case, survived: Survived) -> dict[str, Any]:
    hours, weights, timeline = survived.hours.ravel(), survived.weights.ravel(), case.timeline
    year, start = divmod(int(hours.argmin()), len(timeline))
    whole = int(survived.counted_hours)
    # Summed from the longest down, and over their own total, the shares are exactly 1 and 0 where they should be.
    lasting = np.bincount(hours.astype(np.int64), weights, whole + 1)[::-1].cumsum()[::-1]
    held, least = hours >= survived.asked_hours, hours.min()
    return {
        "node": survived.node,
        "hours": survived.asked_hours,
        "least_hours": least,
        "mean_hours": min(least + weights @ (hours - least), hours.max()),
        "survival": (lasting[1:] / lasting[0]).tolist(),
        "worst_start": timeline.labels(np.array([start]))[0],
        "worst_future": timeline.futures[timeline.future_of_step[start]].id if timeline.futures else None,
        "worst_year": survived.years[year] if case.life else None,
        "counted_hours": survived.counted_hours,
        "starts": len(hours),
        "starts_held": held.sum(),
        "share_held": weights[held].sum() / weights.sum(),
        "exact": survived.exact,
    }


def backup_cost(outcome: Outcome) -> float | None:
    """The plan is itself one with no guarantee, so the best of those costs no more, whatever a search found."""
    free = outcome.alternatives.without_backup
    if outcome.best is None or free is None or free.total_cost is None:
        return None
    more = outcome.best.total_cost - free.total_cost
    return more if more > outcome.best.rounding else 0.0
