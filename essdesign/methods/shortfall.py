"""Finds out why a case has no answer."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from essdesign.case.plan import OutageValues
from essdesign.case.subset import in_every_year, with_periods, without_prices
from essdesign.case.types import Case, Floats, Period
from essdesign.methods.lazy_constraints import solve_lazily
from essdesign.methods.one_way import NODES, directed_by_binaries, runs_one_way
from essdesign.methods.search import Nearest, Search, ShortBlackout
from essdesign.model.backup.blackouts import SLACK
from essdesign.model.candidates import Candidates
from essdesign.model.compile import compile_lazily, compile_relaxation
from essdesign.model.life import LifeCandidates
from essdesign.model.limits import NO_LIMITS, LazyProgram, Limits
from essdesign.model.market import boundless_mw
from essdesign.model.one_way import idle_on_ties
from essdesign.model.readback import Prices, by_member, slack_mw
from essdesign.model.scope import Scope
from essdesign.solvers.protocol import LARGE

# Unmet demand costs 1. Any other slack is dearer, so that a shortfall is put at a node that has the demand.
SLACK_COST = 50.0


def blackout_cost(case: Case) -> float | None:
    """It is less than demand that is shed to charge a store, so that the blame goes to the blackout."""
    return 0.1 * float(case.timeline.hours_a_year.mean()) if case.has_guarantee else None


def without_costs(table: Candidates) -> Candidates:
    """The candidates of the case in which only a shortfall costs anything. The budget is still spent at real prices."""
    unserved = 1.0 if table.case.unserved_cost_per_mwh is None else 0.0
    free = table.on(
        in_every_year(table.case, lambda case: replace(without_prices(case), unserved_cost_per_mwh=unserved))
    )
    return replace(free, yearly_cost=0 * free.yearly_cost)


def least_shortfall(search: Search) -> Nearest | None:
    """With whatever may be built. None where slack at the nodes does not help."""
    if isinstance(table := search.candidates, LifeCandidates) and table.settled:
        return first_shortfall(table, [least_shortfall(replace(search, candidates=own)) for own in table.tables])
    scope = Scope.whole(without_costs(table))
    scope = replace(scope, slack_cost_per_mwh=SLACK_COST, blackout_cost_per_mwh=blackout_cost(table.case))
    lazy = compile_lazily(scope, Limits(scope.case, shift_factors=False))
    program = lazy.program
    if program.matrix.nnz > 10 * LARGE:
        program = replace(program, integer=np.zeros_like(program.integer))
    lazy = replace(lazy, program=idle_on_ties(program))
    request = search.request(relative_gap=1e-4, node_limit=NODES)
    solved = solve_lazily(lazy, NO_LIMITS, search.solver, request)
    if solved is None:
        return None
    if program.integer.any():  # a linear program has duals, and a finer tolerance
        whole, bounds = solved.values.round(), (lazy.program.lower, lazy.program.upper)
        lower, upper = (np.where(program.integer, whole, bound) for bound in bounds)
        linear = replace(lazy.program, lower=lower, upper=upper, integer=np.zeros_like(program.integer))
        solved = solve_lazily(replace(lazy, program=linear), solved.enforced, search.solver, request) or solved
    if not runs_one_way(solved) and program.matrix.nnz < 10 * LARGE:
        solved = directed_by_binaries(solved, search.solver, request) or solved
    runs = zip(scope.years or [scope], solved.years or [solved], strict=True)
    found = [nearest_of(own, part.lazy, part.values, part.prices) for own, part in runs]
    return first_shortfall(table, found) if isinstance(table, LifeCandidates) else found[0]


def first_shortfall(table: LifeCandidates, by_year: Sequence[Nearest | None]) -> Nearest | None:
    """That of the first year which has one. An interior point leaves a trace in them all."""
    if len(found := list(filter(None, by_year))) < len(by_year):
        return None
    worst = np.array([nearest.worst for nearest in found])
    first = int(np.argmax(worst >= 0.01 * worst.max()))
    return replace(found[first], year=table.years[first].number)


def nearest_of(scope: Scope, lazy: LazyProgram, values: Floats, prices: Prices) -> Nearest:
    """In a case ``without_costs``, where unserved demand has a price only if the real case forbids it."""
    limits, nodes = lazy.limits, np.arange(len(scope.case.nodes.ids))
    unmet = by_member(scope, lazy.program, values, "unserved_mw", nodes) * bool(scope.case.unserved_cost_per_mwh)
    blackouts, prices = tuple(_short_blackouts(lazy, values, prices)), prices.of_lines(limits)
    step, outage, line, _ = limits.decode(prices.enforced)
    full = outage > 0
    if full.any():
        full &= limits.loading(prices.enforced, lazy.flows(values), lazy.steps, lazy.upgrades(values)) > 0.9999
    lost = limits.lines[limits.lost[outage[full] - 1]]
    outages = OutageValues(step[full], lost, limits.lines[line[full]], -prices.limits[full])
    return Nearest(slack_mw(scope, lazy.program, values) + unmet, outages, blackouts)


def _short_blackouts(lazy: LazyProgram, values: Floats, prices: Prices) -> Iterator[ShortBlackout]:
    """The start is that of the cut which holds the slack up most. Other starts may be as short only by a tie."""
    limits, chosen = lazy.limits, ~lazy.limits.of_lines(prices.enforced)
    if not (slack := lazy.program.columns.get(SLACK)):
        return
    (step, number), duals = limits.decode_cuts(prices.enforced[chosen]), prices.limits[chosen]
    for at in np.flatnonzero(slack.of(values) > 1e-6 * limits.unit).tolist():
        island, own = limits.cuts.islands[at], np.flatnonzero(limits.cuts.island_of(number) == at)
        if len(own):
            start = island.steps_after(step[own[[duals[own].argmin()]]], 1)
            yield ShortBlackout(island.node, int(start[0, 0]), float(slack.of(values)[at]))


def endless_trade(search: Search) -> tuple[int, int] | None:
    """The first step in which a connection sells without end, and that connection."""
    table, cap = search.candidates, boundless_mw(search.candidates)
    table = table.deciding(table.must & ~table.invested, table.may & (table.kind > 0))
    for period in search.case.timeline.periods:
        for start in range(period.start, period.stop, 168):
            week = table.on(with_periods(search.case, [Period(start, min(start + 168, period.stop), period.weight)]))
            scope = Scope.whole(week, relaxed=True)
            program = compile_relaxation(replace(scope, slack_cost_per_mwh=1e5 * scope.units.price))
            program = replace(program, lower=np.maximum(program.lower, -cap), upper=np.minimum(program.upper, cap))
            if (values := search.solver.solve(program, search.request()).values) is not None:
                each = np.arange(len(search.case.grid.node))
                net = by_member(scope, program, values, "export_mw", each) - by_member(
                    scope, program, values, "import_mw", each
                )
                if len(endless := np.argwhere(net > cap / 100)):
                    return start + int(endless[0, 0]), int(endless[0, 1])
    return None
