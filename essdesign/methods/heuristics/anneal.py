"""``--method anneal``, the paper's heuristic: construct and anneal a plan for each week, then merge them."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from essdesign.case.plan import Plan
from essdesign.case.subset import with_periods
from essdesign.case.types import Period
from essdesign.methods.construct import construct
from essdesign.methods.heuristics.merge import merge
from essdesign.methods.heuristics.moves import Moves, Temperature
from essdesign.methods.heuristics.relmodel import RelModel, rel_model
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
from essdesign.model.compile import compile_program
from essdesign.model.scope import Scope
from essdesign.solvers.protocol import OutOfTime

WEEK_GAP_PERCENT = 0.5  # a week only puts sites forward, so a large one need not be solved more finely


@dataclass(frozen=True, eq=False)
class _Week:
    plan: Plan | None
    bound: float


def anneal(search: Search) -> None:
    if is_sampled(search.case):
        _by_four_weeks(search)
    else:
        _by_periods(search)
    raise_if_infeasible(search)


def _by_four_weeks(search: Search) -> None:
    """The weeks are a sample, so neither their costs nor their bound say anything of the case."""
    table = search.candidates.on(with_periods(search.case, weeks_of(search.case)))
    sample = search.subsearch(table, show_stages=True, limit=search.limit.share(0.6), start=search.start)
    with suppress(OutOfTime, Infeasible):
        _by_periods(sample)
    if sample.incumbent.best is None:
        note_if_beaten(search, None, "The weeks' plan")
        return
    plan, weeks = sample.incumbent.best.plan, len(sample.case.timeline.periods)
    search.incumbent.report("Pricing the plan on the whole case")
    search.incumbent.notes.append(f"The plan was chosen on {weeks} sample weeks, and priced on every step of the case.")
    cost = best_among(search, Candidates.of(search.case, plan))
    if cost is None and not search.limit.reached:
        cost = best_among(search, search.candidates.opening(search.candidates.sizes_of(plan)[:, YES] > 0), plan)
        if cost is not None:
            search.incumbent.notes.append(
                "The weeks' sizes cannot run the whole case, so the same sites were sized on all of it."
            )
    note_if_beaten(search, cost, "The weeks' plan")


def _by_periods(search: Search) -> None:
    model, random = rel_model(search), _random(search, 0)
    weeks = [week for week in weeks_of(search.case) if week.weight > 0]
    if search.start is not None:
        model.price(search.candidates.sizes_of(search.start)[:, YES] > 0)
    if len(search.case.timeline.periods) > 1 and (plans := _plan_each_week(model, weeks)):
        search.incumbent.report("Merging the weeks' plans")
        merge(model, plans, random)
    if model.best is None or len(search.case.timeline.periods) == 1:
        _construct(model)
    # The merge can only open sites, and only those of some week. The same moves, on all weeks at once, mend that.
    search.incumbent.report("Annealing the plan")
    _anneal(model, random)
    # Moves choose each step's direction quickly. An exact solve of the best open set may cost less.
    if model.best:
        search.incumbent.report("Sizing the plan")
        best_among(search, search.candidates.opening(model.best.is_open), search.candidates.plan(model.best.sizes))


def _plan_each_week(model: RelModel, weeks: list[Period]) -> list[Plan]:
    """Each week may choose its own plan, which relaxes the case. So their bounds, weighted, bound it."""
    search, found = model.search, []
    search.incumbent.report(f"Annealing each of {len(weeks)} weeks")
    for week in each_alone(search, weeks, _plan_week, search.limit.share(0.6), WEEK_GAP_PERCENT):
        found.append(week)
        if week.plan and model.best is None:
            # So that a run that is cut short has a plan to give.
            model.price(search.candidates.sizes_of(week.plan)[:, YES] > 0)
        search.incumbent.report(f"Annealed {len(found)} of {len(weeks)} weeks")
    if _periods_stand_alone(search):
        if any(week.bound == math.inf for week in found):
            raise Infeasible
        search.incumbent.prove(sum(share * week.bound for share, week in zip(shares_of(weeks), found, strict=True)))
    return [week.plan for week in found if week.plan]


def _periods_stand_alone(search: Search) -> bool:
    """Under a yearly cap, say, a week on its own is no relaxation. Nor under a ratchet or a whole bill."""
    table, timeline, grid = search.candidates, search.case.timeline, search.case.grid
    if grid.whole_bills or any(charge.ratchet.any() for charge in grid.peak_charges):
        return False
    invested, peaks = np.flatnonzero(table.may & table.invested), np.flatnonzero(~table.invested)
    chunks = np.array_split(invested, 1 + len(invested) * len(timeline) // search.parameters.kernel_chunk)
    programs = (compile_program(Scope(table, np.append(chunk, peaks), relaxed=True)) for chunk in chunks)
    return not any(program.ties(timeline.period_of_step) for program in programs)


def _plan_week(search: Search, number: int) -> _Week:
    model = None
    try:
        model = rel_model(search)
        _construct(model)
        _anneal(model, _random(search, 1 + number))
    except OutOfTime:
        pass
    except Infeasible:
        return _Week(None, math.inf)
    return _Week(search.candidates.plan(model.best.sizes) if model and model.best else None, search.incumbent.bound)


def _construct(model: RelModel) -> None:
    model.search.incumbent.report("Solving the relaxation")
    relaxed = model.relax()
    model.search.incumbent.report("Rounding, and closing sites")
    for _ in construct(model, relaxed, model.search.options.construct_patience):
        pass


def _anneal(model: RelModel, random: np.random.Generator) -> None:
    """Moves until so many in a row have not bettered the best plan. With no plan yet, it walks until it finds one."""
    options, current = model.search.options, model.best
    moves = Moves(model.candidates, random)
    temperature = Temperature(model.candidates, options.anneal_cooling, random)
    is_open = current.is_open if current else model.candidates.must
    lowest, vain = current.cost if current else math.inf, 0
    while vain < options.anneal_patience:
        moved = moves.draw(is_open)
        vain += 1
        if trial := model.price(moved, temperature.ceiling(current)):
            current, is_open = trial, trial.is_open
            if trial.cost < lowest - model.tolerance:
                lowest, vain = trial.cost, 0
        elif current is None and model.within_limits(moved):
            is_open = moved


def _random(search: Search, stream: int) -> np.random.Generator:
    return np.random.default_rng([search.options.seed % 2**64, stream])
