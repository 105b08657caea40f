"""Says how few tonnes could be met, where the cap on carbon cannot.

A life's caps keep the shape that their trends give them, and one plan must keep them in every future. So this
searches for the least multiple of all the caps, which the plan with the fewest tonnes in all need not have.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from essdesign.case.subset import in_every_year, with_settings, without_prices, year_cases
from essdesign.case.types import Case
from essdesign.methods.exact import solve_exactly
from essdesign.methods.search import Infeasible, Search
from essdesign.model.units import units_of
from essdesign.report.views.table import round_up
from essdesign.result.costs import tonnes_per_hour, yearly
from essdesign.result.years import runs_by_year
from essdesign.runs.no_plan import Cause, Tried
from essdesign.solvers.protocol import OutOfTime

GAP_PERCENT = 0.002
NEAR = 2e-4  # the least is known once a cap this much lower cannot be met
FIGURES = 5

# From a year's cap: its share of the multiple that is sought. With 0 it is held to no tonnes, and with None left free.
Share = Callable[[float], float | None]


@dataclass(frozen=True)
class _Worst:
    """The year and future in which a plan needs the highest multiple."""

    multiple: float
    tonnes: float
    cap: float
    when: str
    proven: bool


def without_the_cap(case: Case) -> Case:
    return with_settings(case, max_co2_tonnes=None)


def why_over_the_cap(search: Search) -> Cause | None:
    """Raises Infeasible where no cap would do, and gives None if a plan is found that meets this one."""
    search.incumbent.report("Looking for the least CO2 that can be met")
    case = search.case
    typed, caps = case.max_co2_tonnes or 0.0, {year.max_co2_tonnes for year in year_cases(case)}
    worst, to_type = None, ""
    if 0 in caps:  # no multiple raises these
        worst = _least(search, lambda cap: None if cap else 1.0)
    if worst is None and caps != {0}:
        worst = _least(search, lambda cap: cap / typed)
        if worst and caps != {typed}:
            to_type = f" With its trend, that takes a max_co2_tonnes of {_rounded_up(worst.multiple)}."
    if worst is None:
        return None
    tried = Tried.of(search.candidates)
    limits = " or the budget" * ("budget" in tried.limits) + " or max_sites" * ("max_sites" in tried.limits)
    return tried.cause(
        f"the CO2 cannot be kept to max_co2_tonnes, which allows {float(f'{worst.cap:.8g}'):,.15g} tonnes a "
        f"year{worst.when}. The least that {'can be met' if worst.proven else 'was found'} is "
        f"{_rounded_up(worst.tonnes)} tonnes.{to_type} Raise the cap{limits}, or allow more clean generation, "
        "storage or lines."
    )


def _least(search: Search, share: Share) -> _Worst | None:
    """None where the caps that have a share can be met."""
    worst, low, tries = _cleanest(search, share, None), 0.0, 0
    if search.case.life or len(search.case.timeline.futures) > 1:
        with suppress(OutOfTime):
            while _is_over(search, worst) and low < (nearly := worst.multiple * (1 - NEAR)):
                # Mostly the plan at hand has the least, so every other try is just below it.
                trial, tries = min((low + worst.multiple) / 2, nearly) if tries % 2 else nearly, tries + 1
                worst = replace(worst, proven=False)
                try:
                    worst = _cleanest(search, share, trial)
                except Infeasible:
                    low, worst = trial, replace(worst, proven=True)
    return worst if _is_over(search, worst) else None


def _is_over(search: Search, worst: _Worst) -> bool:
    return worst.tonnes > worst.cap + 8760 * units_of(search.case).trickle / 1000


def _cleanest(search: Search, share: Share, multiple: float | None) -> _Worst:
    """Of the plan with the fewest tonnes, within this multiple."""

    def only_carbon(year: Case) -> Case:
        own = share(year.max_co2_tonnes or 0.0)
        cap = own if not own else None if multiple is None else own * multiple
        return replace(without_prices(year), co2_price=1.0, max_co2_tonnes=cap)

    table = search.candidates.on(in_every_year(search.case, only_carbon))
    inner = search.subsearch(replace(table, yearly_cost=0 * table.yearly_cost)).with_gap(GAP_PERCENT)
    solve_exactly(inner)
    if inner.incumbent.best is None:
        raise OutOfTime
    found = []
    for year, case, run in runs_by_year(search.case, inner.incumbent.best):
        cap, futures = case.max_co2_tonnes or 0.0, case.timeline.futures
        if own := share(cap):
            tonnes = yearly(case, tonnes_per_hour(case, run.schedule))
            when = f" in year {year}" if search.case.life else ""
            when += f" in the future {futures[tonnes.argmax()].id}" if futures else ""
            found.append(_Worst(float(tonnes.max()) / own, float(tonnes.max()), cap, when, inner.within_gap))
    return max(found, key=lambda each: each.multiple)


def _rounded_up(tonnes: float) -> str:
    """So that it can be typed as it is, and then be met. A solver's last digits do not count."""
    return f"{round_up(tonnes * (1 - 1e-9), FIGURES - 1 - math.floor(math.log10(tonnes))):.15g}"
