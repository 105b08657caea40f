"""Finds out why a case has no answer."""

from dataclasses import replace

import numpy as np

from essdesign.case.types import Case, Floats
from essdesign.methods.one_way import Solved, directed_by_binaries, solve_scope
from essdesign.methods.search import Search
from essdesign.model.choices import Ratings
from essdesign.model.compile import compile_program
from essdesign.model.market import boundless_mw
from essdesign.model.readback import Operation, read_operation
from essdesign.model.scope import Scope, Window

# Unmet demand costs 1. Any other slack is dearer, so that a shortfall is put at a node that has the demand.
SLACK_COST = 50.0
NODES = 200


def without_costs(case: Case) -> Case:
    """The case in which only a shortfall costs anything. The budget is still spent at the real prices."""
    sites, grid, generators = case.sites, case.grid, case.generators
    free = np.zeros(len(sites))
    return replace(
        case,
        sites=replace(sites, yearly_rate=free, wear_cost_per_mwh=free),
        lines=replace(case.lines, upgrade_yearly_rate=0 * case.lines.upgrade_yearly_rate),
        generators=replace(generators, cost_per_mwh=np.broadcast_to(0.0, generators.cost_per_mwh.shape)),
        grid=replace(
            grid,
            buy_price=np.broadcast_to(0.0, grid.buy_price.shape),
            sell_price=np.broadcast_to(0.0, grid.sell_price.shape),
            peak_charge_per_mw_month=0 * grid.peak_charge_per_mw_month,
        ),
        unserved_cost_per_mwh=1.0 if case.unserved_cost_per_mwh is None else 0.0,
    )


def least_unbalanced(search: Search) -> Operation | None:
    """The operation that comes nearest, with whatever may be built. None where slack at the nodes does not help."""
    scope = Scope.whole(without_costs(search.case), search.choices)
    scope = replace(scope, slack_cost_per_mwh=SLACK_COST, idle_on_ties=True)
    request = search.request(relative_gap=1e-4, node_limit=NODES)
    solved = solve_scope(scope, search.solver, request)
    if solved is not None and not solved.one_way:
        solved = directed_by_binaries(solved, search.solver, request) or solved
    return solved.operation if solved else None


def shortfall_mw(case: Case, nearest: Operation) -> Floats:
    """By (step, node): above 0 where demand goes unmet, below 0 where power has nowhere to go."""
    return nearest.slack_mw + (nearest.unserved_mw if case.unserved_cost_per_mwh is None else 0.0)


def endless_trade(search: Search) -> tuple[int, Solved] | None:
    """The first step in which flows grow without end, and its operation with them capped."""
    case, nothing = search.case, np.zeros(len(search.case.sites))
    ratings = Ratings(nothing, nothing, nothing, search.choices.max_added_mw)
    for period in case.timeline.periods:
        for start in range(period.start, period.stop, 168):
            peak = np.zeros((len(case.timeline), len(case.grid.node)))
            window = Window(start, min(start + 168, period.stop), ratings, nothing, nothing, peak)
            scope = Scope(case, search.choices, np.zeros(0, np.int64), window, slack_cost_per_mwh=1e7)
            program, cap = compile_program(scope), boundless_mw(scope)
            program = replace(program, lower=np.maximum(program.lower, -cap), upper=np.minimum(program.upper, cap))
            solution = search.solver.solve(program, search.request(node_limit=NODES))
            if solution.values is not None:
                operation = read_operation(scope, program, solution.values, None)
                endless = np.flatnonzero((operation.export_mw - operation.import_mw).max(axis=1, initial=0) > cap / 100)
                if len(endless):
                    return start + int(endless[0]), Solved(scope, program, solution)
    return None
