"""Makes a trial into a schedule, offers it as the answer, and checks every cut against it."""

import math
from dataclasses import replace

import numpy as np

from essdesign.case.plan import Plan, Schedule
from essdesign.case.types import Flags, Floats
from essdesign.methods.decompose.cuts import cut_from
from essdesign.methods.decompose.dispatch import Dispatcher
from essdesign.methods.decompose.fleets import Fleets, followers, shared_schedule, with_fleets
from essdesign.methods.decompose.master import investment_of
from essdesign.methods.decompose.point import Point
from essdesign.methods.decompose.rounds import Rounds, Trial
from essdesign.methods.decompose.windows import Windows
from essdesign.methods.incumbent import rounding_of
from essdesign.methods.lazy_constraints import Solved, solve_lazily
from essdesign.methods.sizing import finish, raise_if_boundless
from essdesign.model.assets.ratings import YES
from essdesign.model.compile import compile_program
from essdesign.model.one_way import idle_on_ties
from essdesign.model.program import owners
from essdesign.model.readback import read_schedule, sizes_with_peaks, with_lazy_limits
from essdesign.model.scope import Scope
from essdesign.result.outcome import Audited

GROWTHS = (1e-5, 5e-4)
LOST = 0.1  # of the gap allowed: what a schedule may cost above its trial without a closer look


def deliver(rounds: Rounds, trial: Trial, is_open: Flags | None = None, *, thorough: bool = False) -> None:
    """For the last trial, whose yes/no decisions must be whole.

    Where the ban on running both ways has cost much of the gap, ``thorough`` lets binaries look for better directions.
    """
    search, point, tolerance = rounds.search, rounds.point, LOST * rounds.allowed_at(trial)
    assert point is not None
    search.incumbent.report(f"{rounds.title} {rounds.count}: making the schedule")
    sizes = rounds.table.whole(trial.sizes * (1 if is_open is None else is_open[:, None]))
    fleets, audited = [fleet for fleet in trial.fleets if sizes[fleet[0], YES]], None
    if point.vertex and not trial.fleets:
        audited = _from_vertex(rounds, rounds.scope(trial.offered, rounds.slack_cost), point.vertex)
    audited = audited or dispatch(rounds, sizes, tolerance, point, fleets, thorough=False)
    # Where the sizes only just meet a need, a point that misses by a hair leaves a shortfall, or pays a penalty for it.
    for growth in GROWTHS if not point.vertex else ():
        if audited is None or (
            audited.costs["unserved"] > 0 and audited.total_cost > trial.cost + 3 * max(trial.overloads, tolerance)
        ):
            larger = 1 + growth * (owners(point.columns) >= 0)
            audited = dispatch(
                rounds,
                rounds.table.whole(sizes * (1 + growth)),
                tolerance,
                replace(point, values=point.values * larger),
                fleets,
                thorough=False,
            )
    if thorough and not search.within_gap and (audited is None or audited.total_cost > trial.cost + 3 * tolerance):
        search.incumbent.report("Choosing directions")
        dispatch(rounds, sizes, tolerance, point, fleets)


def _from_vertex(rounds: Rounds, scope: Scope, solved: Solved) -> Audited | None:
    """In a small program the sizes can still move while the directions are chosen."""
    search, program = rounds.search, replace(solved.program, upper=solved.program.upper.copy())
    for name in {"short_mw", "surplus_mw"} & program.columns.keys():
        program.columns[name].of(program.upper)[:] = 0
    request = search.request(basis=solved.solution.basis)
    again = solve_lazily(replace(solved.lazy, program=idle_on_ties(program)), solved.enforced, search.solver, request)
    sized = finish(scope, again, search.solver, request) if again else None
    return _offer(rounds, sized.plan, sized.schedule) if sized else None


def dispatch(
    rounds: Rounds, sizes: Floats, gap: float, point: Point | None = None, fleets: Fleets = (), *, thorough: bool = True
) -> Audited | None:
    """With no point, nothing may tie one step to another, and the windows' own prices give a cut."""
    search, table = rounds.search, rounds.table
    scope = replace(rounds.scope((sizes[:, YES] > 0) & ~followers(fleets, len(table))), candidates=table.pinned(sizes))
    if (first := investment_of(scope, sizes, search.request()).values) is None:
        return None
    program = with_fleets(table, compile_program(scope), fleets)
    whole, point = with_lazy_limits(scope, program, rounds.limits), point and point.over(program.columns, program.rows)
    values, prices = (point.values, point.prices) if point else (np.zeros(len(program.cost)), None)
    values[: len(first)] = first
    values = np.clip(values, program.lower, program.upper)
    if (found := Dispatcher(search, Windows(whole), values, prices, rounds.enforced, gap, thorough).run()) is None:
        return None
    raise_if_boundless(table, program, found.values)
    if point is None:
        rounds.cuts.append(cut_from(table, scope.assets, whole, found.relaxed_prices, gap))
    plan = table.plan(sizes)
    schedule = read_schedule(scope, whole, found.values, prices or found.prices, plan)
    return _offer(rounds, plan, shared_schedule(schedule, plan, fleets))


def _offer(rounds: Rounds, plan: Plan, schedule: Schedule) -> Audited | None:
    """Every cut must lie under every audited plan."""
    incumbent = rounds.search.incumbent
    if audited := incumbent.offer(plan, schedule):
        sizes = sizes_with_peaks(rounds.table, plan, schedule)
        invested = investment_of(rounds.scope(sizes[:, YES] > 0), sizes, rounds.search.request()).objective
        for cut in rounds.cuts if math.isfinite(invested) else ():
            if invested + cut.running_cost(sizes) > audited.total_cost + 10 * rounding_of(audited):
                incumbent.distrust("A cut was above the cost of an audited plan")
    return audited
