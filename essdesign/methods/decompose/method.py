"""``--method decompose``: column generation over the candidates, a Lagrangian bound, rounding, and Benders cuts."""

import copy
import math
from contextlib import suppress
from dataclasses import replace

from essdesign.methods.blackouts import lasts_when_full
from essdesign.methods.decompose.benders_master import solve_benders_master
from essdesign.methods.decompose.column_generation import (
    ActiveSet,
    Relaxation,
    are_few,
    generate_columns,
    lagrangian_bound,
    split_by_prices,
)
from essdesign.methods.decompose.convex_concave import convex_concave
from essdesign.methods.decompose.dispatch import steps_stand_alone
from essdesign.methods.decompose.fleets import Fleets, fleets_among, followers
from essdesign.methods.decompose.life_master import LifeMaster, master_for
from essdesign.methods.decompose.monthly_cuts import has_falling_tiers, prove_month_by_month
from essdesign.methods.decompose.outer_approximation import drop_sites, outer_approximation
from essdesign.methods.decompose.primal_recovery import (
    check_cuts,
    dispatch_plan,
    made_whole,
    recover,
    size_and_dispatch,
)
from essdesign.methods.decompose.restricted_master import MasterSolution, RestrictedMaster
from essdesign.methods.decompose.rounding import round_off, round_up
from essdesign.methods.decompose.typical_days import locate_on_typical_days, plan_on_typical_days
from essdesign.methods.decompose.typical_years import prove_year_by_year, typical_years
from essdesign.methods.memory import program_fits, round_fits
from essdesign.methods.milp import branch_and_bound
from essdesign.methods.search import Infeasible, Search
from essdesign.methods.shortfall import SLACK_COST, blackout_cost, without_costs
from essdesign.methods.tighten import tightened
from essdesign.model.candidates import STORE
from essdesign.model.compile import compile_program
from essdesign.model.units import units_of
from essdesign.solvers.protocol import SolverGaveUp

NO_ROOM = (
    "The horizon was solved a few weeks at a time, which did not close the gap, and all its steps at once would not "
    "fit in memory."
)


def decompose(search: Search) -> None:
    if not lasts_when_full(search.candidates):
        _raise_if_infeasible(search, proven=True)
    table = tightened(search, ~search.candidates.always_open)
    parameters, master = search.parameters, master_for(replace(search, candidates=table))
    if isinstance(master, LifeMaster) and _settled_on_typical_years(master):
        return
    _without_slack(master, search)
    if master.in_weeks and master.nonzeros and search.incumbent.best:
        check_cuts(master, search.incumbent.best)  # the strongest may have come after the last plan
        search.incumbent.notes += [NO_ROOM] * (not search.within_gap)
    if search.nonzeros > parameters.milp_nonzeros:
        convex_concave(search, decompose)
    suits_the_tree = not search.case.grid.whole_bills or search.nonzeros <= parameters.billed_handover_nonzeros
    if search.nonzeros <= parameters.handover_nonzeros and suits_the_tree:
        nodes = min(parameters.handover_nodes, round(parameters.handover_work / max(search.nonzeros, 1)))
        branch_and_bound(search, node_limit=nodes)


def _without_slack(master: RestrictedMaster, search: Search) -> MasterSolution | None:
    """The best plan, with slack made dearer for as long as that plan uses it."""
    parameters = search.parameters
    for raises in range(1 + parameters.slack_raises):
        best = _best_plan(master)
        if not (best and best.uses_slack) or search.within_gap:
            break
        if not raises and not (search.incumbent.best or master.only_steers):
            _raise_if_infeasible(search)
        master.make_slack_dearer()
    return best


def _best_plan(master: RestrictedMaster) -> MasterSolution | None:
    """A relaxed falling tier is far too cheap. Only the months' cuts count a whole one, and they take all sites."""
    search = master.search
    large = search.nonzeros > search.parameters.milp_nonzeros
    by_month = large and not master.only_steers and has_falling_tiers(master.table)
    if by_month and are_few(search):
        return prove_month_by_month(master)
    best = _run_the_only_plan(master) if master.table.settled else _choose_a_plan(master)
    if by_month and not search.within_gap and search.nonzeros <= search.parameters.whole_nonzeros:
        return prove_month_by_month(master) or best
    return best


def _settled_on_typical_years(master: LifeMaster) -> bool:
    """False where the whole life must still be solved as one program."""
    search, parameters = master.search, master.parameters
    must_build = search.baseline is None or search.case.has_guarantee
    if not (weights := typical_years(master.table, search.nonzeros, parameters, with_last=must_build)):
        return False
    if has_falling_tiers(master.table) and round_fits(master.table):
        return False  # a year's cut sees those only relaxed
    sample = master.of_years(weights)
    if (typical := _without_slack(sample, sample.search)) and not typical.uses_slack:
        master.slack_cost, master.blackout_cost = sample.slack_cost, sample.blackout_cost
        prove_year_by_year(master, weights, typical)
    if search.within_gap or round_fits(master.table):
        return search.within_gap
    search.incumbent.notes.append(
        "The typical years did not close the gap, and all years at once would not fit in memory. List fewer in "
        "settings.years."
    )
    return True


def _leaves_the_weeks(master: RestrictedMaster) -> bool:
    """Whether the search goes on with the whole horizon as one program, since its parts have left a gap."""
    if not master.in_weeks or master.search.within_gap:
        return False
    master.in_weeks = not program_fits(master.nonzeros)
    return not master.in_weeks


def _choose_a_plan(master: RestrictedMaster, resumed: Relaxation | None = None) -> MasterSolution | None:
    search, parameters = master.search, master.parameters
    relaxation = _relax(master, resumed)
    if search.within_gap and search.cannot_gain_from(relaxation.solution.cost):
        return None
    if relaxation.solution.uses_slack and not search.incumbent.best:
        return _choose_a_plan(master, relaxation) if _leaves_the_weeks(master) else relaxation.solution
    sites = round_off(master, relaxation.solution, parameters.slope_scaling_passes)
    precision = parameters.fine * master.negligible(relaxation.solution)
    best = size_and_dispatch(master, sites, precision, sized=_if_whole(relaxation.solution, sites, precision))
    # Sites at like prices were pooled, but a limit that has no price yet may keep one from doing another's work.
    every, most = round_up(master, relaxation.solution)
    if best and not search.within_gap and best.cost > most + relaxation.solution.overloads + master.allowed_gap(best):
        best = min(best, size_and_dispatch(master, every, precision) or best, key=lambda each: each.cost)
    relaxation = _refine(master, relaxation)
    if master.in_weeks:  # one site more or less is lost in what the parts differ by
        best = best and _size_again(master, best, precision)
        return _choose_a_plan(master, relaxation) if _leaves_the_weeks(master) else best
    best = outer_approximation(master, relaxation.solution, relaxation.cut, best and drop_sites(master, best))
    if master.only_steers and best and best.uses_slack:
        # Slack was cheaper than a fixed cost. To steer by, the relaxation's own sites will do, and they need none.
        return size_and_dispatch(master, round_off(master, relaxation.solution, 0), best.precision)
    return best


def _size_again(master: RestrictedMaster, best: MasterSolution, precision: float) -> MasterSolution:
    """The mean of the parts' sizes can be off by more than they seemed to differ. Its own prices then say which way."""
    search, before = master.search, math.inf
    while not search.within_gap and best.cost + search.negligible < search.incumbent.cost < before - search.negligible:
        before = search.incumbent.cost
        best = size_and_dispatch(master, ActiveSet(best.in_use, best.fleets), precision) or best
    return best


def _if_whole(solution: MasterSolution, sites: ActiveSet, precision: float) -> MasterSolution | None:
    """With no yes/no to decide, and no trace to take out, the relaxation has sized its sites already."""
    whole = solution.table.always_open[solution.active].all() and not solution.fleets
    clean = not solution.precision or ((sites.sites == solution.active).all() and solution.precision < 2 * precision)
    return replace(solution, active=sites.sites) if whole and clean else None


def _relax(master: RestrictedMaster, resumed: Relaxation | None) -> Relaxation:
    search, (first, later) = master.search, master.parameters.reserve_shares
    limit, due, before = search.limit, search.limit.share(first), search.incumbent.cost
    if last := resumed or (plan_on_typical_days(master) if master.in_weeks else None):
        if search.within_gap and search.cannot_gain_from(last.bound):
            return last
        rounds = generate_columns(master, last.active, last)
        relaxation = next(rounds)
    else:
        rounds = generate_columns(master, ActiveSet.first(search))
        if located := locate_on_typical_days(master, relaxation := next(rounds)):
            rounds = generate_columns(master, located, relaxation)
    if resumed or search.incumbent.cost < before:  # that plan will do as the first in reserve
        due = limit.share(later)
    while True:
        if due.reached and not (relaxation.converged or master.only_steers):
            _keep_a_plan_in_reserve(master, relaxation.solution)
            due = limit.share(later)
        if (following := next(rounds, None)) is None:
            return relaxation
        relaxation = following


def _refine(master: RestrictedMaster, relaxation: Relaxation) -> Relaxation:
    """Where the whole plan took more of the gap than was left for it, the relaxation may make do with less."""
    search, share = master.search, master.parameters.refined_share
    if not share or search.within_gap or search.incumbent.cost - relaxation.solution.cost > search.allowed_gap:
        return relaxation
    master.search = search.with_gap(share * search.options.gap_percent)
    for refined in generate_columns(master, relaxation.active, relaxation):
        relaxation = refined
        if search.within_gap:
            break
    master.search = search
    return relaxation


def _keep_a_plan_in_reserve(master: RestrictedMaster, solution: MasterSolution) -> None:
    """It is made on a copy, and counts only if the run is stopped. So a limit that is not reached changes nothing."""
    aside = copy.copy(master)
    aside.parameters = replace(master.parameters, sizing_passes=2, thorough=False)
    aside.search = master.search.subsearch(master.table, show_stages=True, baseline=master.search.baseline)
    aside.search.incumbent.on_better = master.search.incumbent.hold_in_reserve
    with suppress(SolverGaveUp):
        size_and_dispatch(aside, round_off(aside, solution, 0), aside.parameters.coarse * aside.allowed_gap(solution))


def _run_the_only_plan(master: RestrictedMaster) -> MasterSolution | None:
    search, table = master.search, master.table
    only = replace(master.scope(table.may), candidates=table.pinned(table.least()))
    stores = table.may[table.kind == STORE].any() and len(search.case.timeline) > len(search.case.timeline.periods)
    if not (master.years or stores) and steps_stand_alone(compile_program(only)):
        if not dispatch_plan(master, table.least(), 0.0, thorough=True) and not search.incumbent.rejected:
            raise Infeasible
        search.incumbent.prove(solve_benders_master(master.pricer, table, master.cuts, 0.0).bound)
        return None
    # The dispatch mostly mends overloads far more cheaply than their estimate, so that is tried first.
    fleets, share = fleets_among(table, table.may, master.parameters.fleet_sites), master.parameters.coarse
    while True:
        solution = _run_in_fleets(master, fleets, share)
        if not solution.uses_slack:
            recover(master, made_whole(master, solution, table, 0.0) or solution)
        if not search.within_gap and share < 1 and solution.overloads > master.allowed_gap(solution):
            fleets, share = solution.fleets, 1.0
        elif _leaves_the_weeks(master):
            search.incumbent.set_aside()  # even where it is the best schedule, its prices are not
        elif solution.fleets and not search.within_gap:
            fleets = ()  # at negative prices, like stores gain by running opposite ways
        else:
            break
    if not search.within_gap:
        search.incumbent.fall_back()
    return solution


def _run_in_fleets(master: RestrictedMaster, fleets: Fleets, share: float) -> MasterSolution:
    """Like stores run as one, and are split where their prices differ, until that loses next to nothing.

    Overloads count for this ``share`` of their estimate.
    """
    table, overloads = master.table, math.inf
    while solution := master.solve(table, 0.0, fleets=fleets, overloads=overloads):
        allowed = master.allowed_gap(solution)
        lost = solution.cost - lagrangian_bound(master, solution, solution.cost).bound
        if fleets and lost > master.parameters.relaxation_share * allowed:
            fleets = split_by_prices(master, solution, fleets, max(master.parameters.entering, 2 * len(fleets)))
            if followers(fleets, len(table)).sum() == followers(solution.fleets, len(table)).sum():
                fleets = ()  # prices tell none of them apart
        elif share * solution.overloads <= allowed or overloads < math.inf:
            return solution
        else:
            overloads = allowed / 2
    if fleets:
        return _run_in_fleets(master, (), share)
    raise Infeasible


def _raise_if_infeasible(search: Search, *, proven: bool = False) -> None:
    """Phase one: with no cost but that of a shortfall, any bound above 0 proves that no plan can run the case."""
    # The gap only brings the shortfall that is shown near the least.
    inner = search.subsearch(without_costs(search.candidates), show_stages=True).with_gap(2.0)
    master = master_for(inner, "Looking for a shortfall, round")
    master.slack_cost, master.blackout_cost = SLACK_COST, blackout_cost(search.case)
    *_, relaxation = generate_columns(master, ActiveSet.first(inner))
    if _leaves_the_weeks(master):  # the parts' shortfall may be less than the whole's
        *_, relaxation = generate_columns(master, relaxation.active)
    if proven or inner.incumbent.bound > 1e3 * units_of(search.case).trickle * search.case.timeline.hours_a_year.max():
        raise Infeasible(relaxation.solution.nearest)
