"""The years of a project's life, one at a time. A plain case has one, which stands for all."""

from bisect import bisect_right
from dataclasses import replace
from typing import Any

import numpy as np

from essdesign.case.life.money import inflation_by_year, life_of
from essdesign.case.plan import Plan
from essdesign.case.steady import is_steady
from essdesign.case.subset import running_prices, with_parts
from essdesign.case.tariffs.scaling import with_terms_times
from essdesign.case.types import Case
from essdesign.result.outcome import INVESTMENT_PARTS, Audited, Outcome


def outcome_in(outcome: Outcome, year: int | None) -> Outcome:
    """One year as a plain Outcome, in that year's money. A year left out is run as the last operated one.

    Its plan is what is usable then. What is built costs nothing in it, since no one year bears a purchase: so its
    ``total_cost`` is the running cost, and its ``saving`` the running costs saved. A plain Outcome is its own year.
    """
    life = outcome.case.life
    if life is None:
        return outcome
    if year is None or not 1 <= year <= life.length:
        raise ValueError(f"the project has no year {year}")
    place, factor = bisect_right(life.operated, year) - 1, float(inflation_by_year(outcome.case)[year])
    best = outcome.best and _run_in(outcome.best.years[place], factor)
    baseline = outcome.baseline and _run_in(outcome.baseline.years[place], factor)
    year_alone = outcome.of_other_runs(best, best if outcome.baseline is outcome.best else baseline)
    return replace(year_alone, case=_case_in(life.cases[place], factor))


def detail_year(outcome: Outcome) -> int | None:
    """The year whose bills and schedule are shown. None for a plain case."""
    if outcome.case.life is None:
        return None
    return first_year_built(outcome.case, outcome.best.plan) if outcome.best else 1


def first_year_built(case: Case, plan: Plan) -> int:
    """The first year in which something new stands, or else year 1."""
    builds = zip(life_of(case).build_years, plan.builds, strict=False)
    given = np.flatnonzero(case.sites.given)
    return next((year for year, build in builds if np.delete(build.sizes, given, axis=0).any()), 1)


def runs_by_year(case: Case, run: Audited) -> list[tuple[int, Case, Audited]]:
    """Each year operated, with its own case and its run, before inflation. Years that are alike share both."""
    return list(zip(case.life.operated, case.life.cases, run.years, strict=True)) if case.life else [(1, case, run)]


def runs_beside_baseline(outcome: Outcome) -> list[tuple[Case, Audited, Audited | None]]:
    """By year operated: its case, the plan's run and the baseline's, before inflation."""
    runs, baseline = runs_by_year(outcome.case, outcome.audited), outcome.baseline
    others = [run for *_, run in runs_by_year(outcome.case, baseline)] if baseline else [None] * len(runs)
    return [(case, run, other) for (_, case, run), other in zip(runs, others, strict=True)]


def every_year(case: Case, operated: Any) -> Any:
    """Money by year operated and before inflation, as money by year from 0, each year in its own."""
    life = life_of(case)
    places = np.searchsorted(life.operated, np.arange(life.length + 1), side="right") - 1
    return (np.asarray(operated)[places].T * inflation_by_year(case)).T


def _case_in(case: Case, factor: float) -> Case:
    def inflated(part: Any) -> Any:
        prices = running_prices(part)
        changes = {name: _times(getattr(part, name), factor) for name in prices if getattr(part, name) is not None}
        free = {name: np.zeros_like(rate) for name, rate in vars(part).items() if name.endswith("yearly_rate")}
        return replace(part, **changes, **free)

    grid = with_terms_times(case.grid, factor)
    case = replace(case, grid=replace(grid, peak_charges=tuple(map(inflated, grid.peak_charges))))
    return inflated(with_parts(case, inflated))


def _run_in(run: Audited, factor: float) -> Audited:
    schedule, outages = run.schedule, run.schedule.outage_values
    names = "price", "line_value", "peak_price", "cap_price"
    prices = {name: _times(getattr(schedule, name), factor) for name in names}
    return Audited(
        run.plan,
        replace(schedule, **prices, outage_values=replace(outages, value=outages.value * factor)),
        {name: 0.0 if name in INVESTMENT_PARTS else cost * factor for name, cost in run.costs.items()},
        tuple((cost - run.investment_cost) * factor for cost in run.cost_by_future),
        run.rounding * factor,
    )


def _times(price: Any, factor: float) -> Any:
    """A price that is constant in time stays a view of one row."""
    if isinstance(price, np.ndarray) and price.ndim == 2 and is_steady(price):
        return np.broadcast_to(price[:1] * factor, price.shape)
    return price if factor == 1 else price * factor
