"""``--method three-stage``: the rival of the paper's section 4.2, after Pandžić and others.

Each day chooses its own sites, and those that enough days choose are kept. Each day then sizes them, and the sizes
are averaged. Last, that plan is run on the whole case like any other.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from essdesign.case.plan import Plan
from essdesign.case.types import Case, Floats, Period
from essdesign.methods.exact import solve_exactly
from essdesign.methods.heuristics.weeks import (
    best_among,
    each_alone,
    is_sampled,
    note_if_beaten,
    raise_if_infeasible,
    shares_of,
    weeks_of,
)
from essdesign.methods.search import Infeasible, Search
from essdesign.model.assets.ratings import YES
from essdesign.model.candidates import Candidates
from essdesign.solvers.protocol import OutOfTime

PAPERS_DAYS = 28  # the threshold counts days out of so many, whatever the case's length
GOLDEN = 0.618034
DAY_GAP_PERCENT = 1.0  # among nodes that tie, closing a day's gap takes far longer than the rest of the method


def three_stage(search: Search) -> None:
    case, days = search.case, days_of(search.case)
    sited, sized = _each_day(search, search.candidates, days, "Siting", 0.45), []
    if sited:
        built = np.array([search.candidates.sizes_of(plan)[:, YES] for plan, _ in sited])
        counts = PAPERS_DAYS * np.average(built, axis=0, weights=[share for _, share in sited])
        kept = keep_sites(search.candidates, counts, search.options.three_stage_days)
        sized = _each_day(search, kept, days, "Sizing", 0.7)
    if min(len(sited), len(sized)) < len(days):
        search.incumbent.notes.append(
            f"Of {len(days)} days, {len(sited)} chose sites and {len(sized)} sized them. "
            "The others ran out of time, or cannot be run on their own."
        )
    if sized:
        search.incumbent.report("Pricing the plan on the whole case")
        cost = best_among(search, Candidates.of(case, _averaged(kept, sized)))
        note_if_beaten(search, cost, "The three-stage plan")
    if is_sampled(case):
        search.incumbent.notes.append(
            f"The plan was chosen on {len(days)} sample days, and priced on every step of the case."
        )
    raise_if_infeasible(search)


def days_of(case: Case) -> list[Period]:
    """The days of the annealing's weeks. A day has at least two steps, or no store could earn in it."""
    length = max(round(24 / case.timeline.step_hours), 2)
    days = []
    for week in weeks_of(case):
        count = max(round((week.stop - week.start) / length), 1)
        starts = [week.start + day * length for day in range(count)]
        days += [Period(start, stop, week.weight) for start, stop in zip(starts, [*starts[1:], week.stop], strict=True)]
    return [day for day in days if day.weight > 0]


def keep_sites(table: Candidates, counts: Floats, threshold: int) -> Candidates:
    """What more than ``threshold`` days build. Under a budget or ``max_sites``, the most often built come first."""
    is_open = np.zeros(len(counts), bool)
    for candidate in np.argsort(-counts.round(9), kind="stable")[: (counts > threshold + 1e-9).sum()]:
        is_open[candidate] = True
        is_open[candidate] = table.within_limits(table.opening(is_open).least())
    return table.opening(is_open)


def _each_day(
    search: Search, table: Candidates, days: Sequence[Period], stage: str, share_of_time: float
) -> list[tuple[Plan, float]]:
    """Each day's best plan, with the day's share of the year. A day that has none is left out."""

    # Should time run out, the days that were finished are spread over the year.
    days = [days[number] for number in np.argsort(np.arange(len(days)) * GOLDEN % 1)]

    def plan_day(day: Search, _: int) -> Plan | None:
        day = replace(day, candidates=table.on(day.case))
        with suppress(Infeasible, OutOfTime):
            day.limit.check()
            solve_exactly(day)
        return day.incumbent.best.plan if day.incumbent.best else None

    found = []
    search.incumbent.report(f"{stage} each of {len(days)} days")
    plans = each_alone(search, days, plan_day, search.limit.share(share_of_time), DAY_GAP_PERCENT)
    for number, (plan, share) in enumerate(zip(plans, shares_of(days), strict=True), 1):
        search.incumbent.report(f"{stage}: day {number} of {len(days)}")
        if plan is not None:
            found.append((plan, share))
    return found


def _averaged(kept: Candidates, sized: Sequence[tuple[Plan, float]]) -> Plan:
    """Every day's plan keeps to the budget and to each site's range, so their average does too."""
    shares = [share for _, share in sized]
    mean = np.average([plan.sizes for plan, _ in sized], axis=0, weights=shares)
    return kept.plan(kept.sizes_of(Plan.of_sizes(kept.case, mean)))
