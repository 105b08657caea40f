"""Primal recovery: from a set of open sites to an audited plan, against which every cut is checked."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from essdesign.case.plan import Plan, Schedule
from essdesign.case.types import Floats
from essdesign.methods.blackouts import lasts_when_full
from essdesign.methods.decompose.benders_master import investment_of
from essdesign.methods.decompose.column_generation import ActiveSet, Relaxation, lagrangian_bound
from essdesign.methods.decompose.cuts import cut_from
from essdesign.methods.decompose.dispatch import Dispatch, Dispatcher
from essdesign.methods.decompose.fleets import Fleets, followers, shared_schedule, shared_sizes, with_fleets
from essdesign.methods.decompose.restricted_master import MasterSolution, RestrictedMaster
from essdesign.methods.incumbent import rounding_of
from essdesign.methods.lazy_constraints import Point, solve_lazily
from essdesign.methods.sizing import raise_if_boundless
from essdesign.model.assets.ratings import SIZE, YES
from essdesign.model.candidates import Candidates
from essdesign.model.compile import compile_program
from essdesign.model.life import LifeCandidates, Year
from essdesign.model.limits import LazyProgram
from essdesign.model.one_way import with_directions
from essdesign.model.program import owners
from essdesign.model.readback import Prices, read_schedule, sizes_with_peaks, with_lazy_limits
from essdesign.result.outcome import Audited
from essdesign.solvers.protocol import SolverGaveUp

TRACE = 1e-3  # of a size: a larger build is never taken for a trace


def size_and_dispatch(
    master: RestrictedMaster,
    active: ActiveSet,
    precision: float,
    modules_of: Floats | None = None,
    sized: MasterSolution | None = None,
) -> MasterSolution | None:
    """Sizes one open set. Where that promises a better plan than the best so far, it is dispatched.

    ``modules_of`` are sizes whose numbers of modules are to be kept. ``sized`` saves the first solve.
    """
    is_open, table = active.sites, master.table if modules_of is None else master.table.in_modules(modules_of)
    for _ in range(master.parameters.sizing_passes):
        fleets = [fleet for fleet in active.fleets if is_open[fleet[0]]]
        if not (found := sized or master.solve(table.opening(is_open), precision, fleets=fleets)):
            return None
        solution, negligible, sized = found, master.negligible(found), None
        promising = solution.cost < master.search.incumbent.cost - master.parameters.fine * negligible
        is_open = solution.in_use if solution.precision else is_open
        overloaded = solution.overloads + solution.spread > max(negligible, precision / master.parameters.coarse)
        if (is_open == solution.active).all() and not (overloaded and (promising or solution.uses_slack)):
            break
    if promising or table.module.any():
        if (whole := made_whole(master, solution, table.opening(is_open), precision)) is None:
            return None
        solution, promising = whole, whole.cost < master.search.incumbent.cost - master.parameters.fine * negligible
    if master.only_steers:
        return replace(solution, sizes=solution.sizes * is_open[:, None])
    if promising and not solution.uses_slack:
        sized = replace(solution, sizes=solution.sizes * is_open[:, None])
        (run_in_weeks if master.in_weeks else recover)(master, sized)
    return solution


def run_in_weeks(master: RestrictedMaster, sized: MasterSolution) -> Relaxation | None:
    """Runs all weeks at sizes that were chosen without a schedule for them. That gives a plan, and a bound."""
    sizes, negligible = whole_sizes(sized), master.negligible(sized)
    fleets = [fleet for fleet in sized.fleets if sizes[fleet[0], YES]]
    precision = master.parameters.coarse * negligible
    run = master.solve(master.table.pinned(sizes), precision, fleets=fleets, overloads=negligible)
    if run is None:
        return None
    if not run.uses_slack and run.cost < master.search.incumbent.cost:
        recover(master, run)
    return Relaxation(run, lagrangian_bound(master, run).bound, run.cut, ActiveSet(run.active, fleets), False, False)


def made_whole(
    master: RestrictedMaster, solution: MasterSolution, opened: Candidates, precision: float
) -> MasterSolution | None:
    """Sized again with whole modules, and held to the sides of the falling tiers and the directions that it takes."""
    decisions = {**solution.sides, **solution.directions}
    if not (decisions or opened.modules_to_choose):
        return solution
    found, fleets = None, [fleet for fleet in solution.fleets if opened.may[fleet[0]]]
    for table in opened.roundings(solution.sizes):
        found = master.solve(table, precision, fleets=fleets, overloads=precision, decisions=decisions) or found
        if found and not found.uses_slack:
            break
    return found if opened.modules_to_choose or (found and not found.uses_slack) else solution


def recover(master: RestrictedMaster, solution: MasterSolution) -> None:
    """For a solution whose yes/no decisions are whole."""
    search, tolerance = master.search, master.parameters.coarse * master.allowed_gap(solution)
    search.incumbent.report(f"{master.title} {master.rounds}: making the schedule")
    sizes, points = whole_sizes(solution), [year.point for year in solution.years or [solution]]
    fleets = [fleet for fleet in solution.fleets if sizes[fleet[0], YES]]
    if search.case.has_guarantee and solution.precision:  # such sizes always only just meet their need
        margin = min(master.parameters.margins[0], tolerance / (solution.spent or tolerance))
        sizes = _whole(master.table, sizes * (1 + margin * master.table.backs_up[:, None]))
    found = dispatch_plan(master, sizes, tolerance, points, fleets)
    lost = master.parameters.dispatch_loss * master.allowed_gap(solution)
    # Where the sizes only just meet a need, a point that misses by a hair leaves a shortfall, or pays a penalty for it.
    for margin in master.parameters.margins if solution.precision else ():
        dear = found and found.total_cost > solution.cost + max(solution.overloads, lost)
        if not found or (dear and found.costs["unserved"] > 0):
            larger = [replace(at, values=at.values * (1 + margin * (owners(at.columns) >= 0))) for at in points]
            found = dispatch_plan(master, _whole(master.table, sizes * (1 + margin)), tolerance, larger, fleets)
    if master.parameters.thorough and not search.within_gap and (not found or found.total_cost > solution.cost + lost):
        search.incumbent.report("Choosing directions")
        dispatch_plan(master, sizes, tolerance, points, fleets, thorough=True)


def whole_sizes(solution: MasterSolution) -> Floats:
    """An interior point leaves a trace of every later build too."""
    if not isinstance(table := solution.table, LifeCandidates):
        return _whole(table, solution.sizes)
    sizes, assets = table.whole(solution.sizes), table.is_asset
    trace = 3 * solution.precision
    share = trace / np.maximum(table.spending(sizes)[assets], trace / TRACE or 1.0)
    return _whole(table, table.without_builds_below(sizes, share * sizes[assets]))


def _whole(table: Candidates, sizes: Floats) -> Floats:
    """An interior point that spends the whole budget may pass it by a hair."""
    sizes = table.whole(sizes)
    least = np.where(table.invested[:, None], table.lower * sizes[:, [YES]], sizes)
    least[:, YES] = sizes[:, YES]
    excess = table.spent(sizes) - (math.inf if table.case.budget is None else table.case.budget)
    room = table.spent(sizes - least)
    return sizes - excess / room * (sizes - least) if 0 < excess < room else sizes


def dispatch_plan(
    master: RestrictedMaster,
    sizes: Floats,
    tolerance: float,
    points: Sequence[Point] = (),
    fleets: Fleets = (),
    *,
    thorough: bool = False,
) -> Audited | None:
    """From a point for each year. With none, no row may tie one step to another, and the windows' prices give a cut."""
    if master.search.case.has_guarantee and not lasts_when_full(master.table.pinned(sizes)):
        return None  # the windows would find that out only by growing to the whole horizon
    plan = master.table.plan(sizes)
    if isinstance(table := master.table, LifeCandidates):
        sizes = table.whole(sizes)

        def of_year(own: RestrictedMaster, year: Year, usable: Plan, start: Point) -> Schedule | None:
            master.search.incumbent.report(f"{master.title} {master.rounds}: making the schedule of year {year.number}")
            standing, then = [fleet for fleet in fleets if usable.built[fleet[0]]], year.sizes(sizes)
            return _schedule(own, then, usable, tolerance, _resized(start, then, fleets), standing, thorough)

        years = master.search.over(of_year, master.years, table.years, table.usable_plans(sizes), points)
        schedule = table.schedule(found) if len(found := list(filter(None, years))) == len(years) else None
    else:
        start = _resized(points[0], sizes, fleets) if points else None
        schedule = _schedule(master, sizes, plan, tolerance, start, fleets, thorough)
    if audited := None if schedule is None else master.search.incumbent.offer(plan, schedule):
        check_cuts(master, audited)
    return audited


def _resized(point: Point, sizes: Floats, fleets: Fleets) -> Point:
    """With each store's operation in proportion to the usable size that it now has, which may differ by a hair."""
    if not (block := point.columns.get("energy_mwh")):
        return point
    before, factor = np.zeros((len(sizes), 1)), np.ones(len(sizes) + 1)
    before[block.members, 0] = block.of(point.values)
    before = shared_sizes(before, fleets)[:, 0]
    np.divide(sizes[:, SIZE], before, out=factor[:-1], where=before > 0)
    return replace(point, values=point.values * factor[owners(point.columns)])


def _schedule(
    master: RestrictedMaster,
    sizes: Floats,
    plan: Plan,
    tolerance: float,
    point: Point | None,
    fleets: Fleets,
    thorough: bool,
) -> Schedule | None:
    search, table = master.search, master.table
    scope = replace(master.scope((sizes[:, YES] > 0) & ~followers(fleets, len(table))), candidates=table.pinned(sizes))
    investment = investment_of(scope, sizes, search.request())
    if investment.status == "stopped":
        raise SolverGaveUp("HiGHS could not work out the price of a plan.")
    if (invested := investment.values) is None:
        return None
    program = with_fleets(table, compile_program(scope), fleets)
    lazy, point = with_lazy_limits(scope, program, master.limits), point and point.over(program)
    values = np.append(invested, (point.values if point else np.zeros(len(program.cost)))[len(invested) :])
    values = np.clip(values, program.lower, program.upper)
    prices = point.prices if point else None
    if not (found := Dispatcher(search, lazy, values, prices, master.enforced, tolerance, thorough).run()):
        return None
    with suppress(SolverGaveUp):
        if thorough and prices and (again := _with_these_directions(master, lazy, found.values, prices, tolerance)):
            found = min(found, again, key=lambda each: float(program.cost @ each.values))
    raise_if_boundless(table, program, found.values)
    if point is None:
        master.cuts = (*master.cuts, cut_from(table, scope.assets, lazy, found.relaxed_prices, tolerance))
    return shared_schedule(read_schedule(scope, lazy, found.values, prices or found.prices, plan), plan, fleets)


def _with_these_directions(
    master: RestrictedMaster, lazy: LazyProgram, values: Floats, prices: Prices, tolerance: float
) -> Dispatch | None:
    """The levels between the windows suited running both ways. They are chosen anew, with the directions fixed."""
    search, program, pairs = master.search, lazy.program, lazy.program.one_way
    tempting = program.rows["balance"].of(prices.rows).min(axis=1)[program.step[pairs.inward]] < 0
    lazy = replace(lazy, program=with_directions(program, tempting | ~pairs.is_store, values))
    request = search.request(interior=master.suits_interior_point(program), gap=master.parameters.coarse * tolerance)
    if not (solved := solve_lazily(lazy, master.enforced, search.solver, request, tolerance)):
        return None
    return Dispatcher(search, lazy, solved.values, solved.prices, solved.enforced, tolerance, False).run()


def check_cuts(master: RestrictedMaster, audited: Audited) -> None:
    """Every cut must lie under every audited plan."""
    sizes = sizes_with_peaks(master.table, audited.plan, audited.schedule)
    invested = investment_of(master.scope(sizes[:, YES] > 0), sizes, master.search.request()).objective
    for cut in master.cuts if math.isfinite(invested) else ():
        if invested + cut.running_cost(sizes) > audited.total_cost + 10 * rounding_of(audited):
            master.search.incumbent.distrust("A cut was above the cost of an audited plan")
