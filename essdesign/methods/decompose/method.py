"""``--method decompose``: column generation over the candidates, a Lagrangian bound, rounding, and Benders cuts."""

import copy
from dataclasses import replace

from essdesign.methods.decompose.benders_master import solve_benders_master
from essdesign.methods.decompose.column_generation import (
    ActiveSet,
    Relaxation,
    generate_columns,
    lagrangian_bound,
    stand_ins,
)
from essdesign.methods.decompose.dispatch import steps_stand_alone
from essdesign.methods.decompose.off import off
from essdesign.methods.decompose.outer_approximation import drop_sites, outer_approximation
from essdesign.methods.decompose.primal_recovery import dispatch_plan, recover, size_and_dispatch
from essdesign.methods.decompose.restricted_master import MasterSolution, RestrictedMaster
from essdesign.methods.decompose.rounding import round_off
from essdesign.methods.decompose.typical_days import typical_days
from essdesign.methods.milp import branch_and_bound
from essdesign.methods.search import Infeasible, Search
from essdesign.methods.shortfall import SLACK_COST, without_costs
from essdesign.methods.tighten import tightened
from essdesign.model.compile import compile_program
from essdesign.model.market import import_cost, selling_pays_more
from essdesign.model.units import units_of


def decompose(search: Search) -> None:
    master = RestrictedMaster(replace(search, candidates=tightened(search)))
    for _ in range(1 + search.parameters.slack_raises):
        best = _run_the_only_plan(master) if master.table.settled else _choose_a_plan(master)
        if not (best and best.uses_slack and master.slack_cost) or search.within_gap:
            break
        _raise_if_infeasible(master)
        master.slack_cost *= search.parameters.slack_factor  # the cuts stay valid, as this makes no plan cheaper
    if search.nonzeros > min(search.parameters.milp_nonzeros, search.parameters.handover_nonzeros):
        _convex_concave(search)
    if search.nonzeros <= search.parameters.handover_nonzeros:
        branch_and_bound(search, node_limit=round(search.parameters.handover_work / max(search.nonzeros, 3000)))


def _choose_a_plan(master: RestrictedMaster) -> MasterSolution | None:
    search, parameters = master.search, master.parameters
    relaxation = _relax(master)
    if search.within_gap and search.cannot_gain_from(relaxation.solution.cost):
        return None
    if relaxation.solution.uses_slack and not search.incumbent.best:
        return relaxation.solution
    sites = round_off(master, relaxation.solution, parameters.slope_scaling_passes)
    best = size_and_dispatch(master, sites, parameters.fine * master.negligible(relaxation.solution))
    if best and not search.within_gap:
        best = drop_sites(master, best)
    return outer_approximation(master, relaxation.cut, best)


def _relax(master: RestrictedMaster) -> Relaxation:
    """Where the first round's fleets do not settle where to build, typical days do."""
    search = master.search
    rounds = generate_columns(master, ActiveSet.first(search))
    relaxation, due = next(rounds), search.limit.share(master.parameters.reserve_share)
    solution = relaxation.solution
    if (
        not relaxation.converged
        and stand_ins(master, solution) >= solution.spent / 2
        and (active := _on_typical_days(master, solution))
    ):
        rounds = generate_columns(master, active, relaxation)
    for relaxation in rounds:
        if due.reached and not relaxation.converged:
            _keep_a_plan_in_reserve(master, relaxation.solution)
            due = search.limit.share(2 * master.parameters.reserve_share)
    return relaxation


def _on_typical_days(master: RestrictedMaster, first: MasterSolution) -> ActiveSet | None:
    """The active set that they end with. Their plan is sized and run on the whole horizon, so that one is in hand."""
    search, table = master.search, master.table
    if len(first.point.values) < master.parameters.typical_columns or not (
        found := typical_days(search.case, master.parameters)
    ):
        return None
    days, steps = found
    sample = RestrictedMaster(search.subsearch(table.on(days), show_stages=True), "Typical days, round")
    if search.baseline:
        sample.start_from(search.baseline.schedule.price[steps], search.baseline.schedule.flow_mw[steps])
    for relaxation in generate_columns(sample, ActiveSet.first(sample.search)):
        if relaxation.stalled and not stand_ins(sample, relaxation.solution):
            break

    def on_the_horizon(active: ActiveSet) -> ActiveSet:
        sites = table.must
        sites[table.invested] = active.sites[sample.table.invested]
        return ActiveSet(sites, active.fleets)

    if not off("early"):
        size_and_dispatch(
            master,
            on_the_horizon(round_off(sample, relaxation.solution, 1)),
            master.parameters.coarse * master.allowed_gap(first),
        )
    return on_the_horizon(relaxation.active)


def _keep_a_plan_in_reserve(master: RestrictedMaster, solution: MasterSolution) -> None:
    """It is made on a copy, and counts only if the run is stopped. So a limit that is not reached changes nothing."""
    aside = copy.copy(master)
    aside.search = master.search.subsearch(master.table, baseline=master.search.baseline)
    aside.search.incumbent.on_better = master.search.incumbent.hold_in_reserve
    size_and_dispatch(aside, round_off(aside, solution, 0), master.parameters.coarse * master.allowed_gap(solution))


def _run_the_only_plan(master: RestrictedMaster) -> MasterSolution | None:
    search, table = master.search, master.table
    if not table.may.any() and steps_stand_alone(compile_program(master.scope(table.may)), len(search.case.timeline)):
        if not dispatch_plan(master, table.least(), 0.0, binaries=True) and not search.incumbent.rejected:
            raise Infeasible
        search.incumbent.prove(solve_benders_master(master.pricer, table, master.cuts, 0.0).bound)
        return None
    solution = master.solve(table, 0.0)
    if solution and solution.overloads > master.allowed_gap(solution):
        solution = master.solve(table, 0.0, overloads=master.allowed_gap(solution) / 2)
    if solution is None:
        raise Infeasible
    lagrangian_bound(master, solution, solution.cost)
    if not solution.uses_slack:
        recover(master, solution)
    return solution


def _raise_if_infeasible(master: RestrictedMaster) -> None:
    """Phase one: with no cost but that of a shortfall, any bound above 0 proves that no plan can run the case."""
    search = master.search
    if search.incumbent.best:
        return
    # The gap only brings the shortfall that is shown near the least.
    inner = search.subsearch(without_costs(search.candidates), show_stages=True).with_gap(2.0)
    phase_one = RestrictedMaster(inner, "Looking for a shortfall, round")
    phase_one.slack_cost = SLACK_COST
    *_, relaxation = generate_columns(phase_one, ActiveSet.first(inner))
    if relaxation.bound > 1e3 * units_of(search.case).trickle * search.case.timeline.hours_a_year.max():
        raise Infeasible(relaxation.solution.nearest)


def _convex_concave(search: Search) -> None:
    """Where selling pays more than buying costs, the relaxation sees a trade that is banned, and steers badly.

    So the search is run again with one price in each such step: that of the way the best schedule runs. This case has
    no such trade, never costs less than the real one, and costs the same for that schedule. Its bound is not kept.
    """
    case, incumbent = search.case, search.incumbent
    grid, tempted = case.grid, selling_pays_more(case)
    for _ in range(search.parameters.direction_passes if tempted.any() else 0):
        if incumbent.best is None or search.within_gap:
            return
        before, sells = incumbent.cost, incumbent.best.schedule.export_mw > 0
        premium = (grid.sell_price - import_cost(case)) * tempted
        convex = replace(
            grid, buy_price=grid.buy_price + premium * sells, sell_price=grid.sell_price - premium * ~sells
        )
        inner = search.subsearch(
            search.candidates.on(replace(case, grid=convex)), show_stages=True, start=incumbent.best.plan
        )
        inner.incumbent.on_better = lambda found: incumbent.offer(found.plan, found.schedule)
        decompose(inner)
        if before - incumbent.cost <= search.negligible:
            return
