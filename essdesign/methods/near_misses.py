"""Ranks the sites that a plan does not build. Building one would flatten the prices, so these values only rank."""

import numpy as np

from essdesign.case.types import Case, Floats, Ints
from essdesign.methods.decompose.fast_path import KNOWN_ROWS, profit_slopes
from essdesign.methods.parameters import DEFAULTS
from essdesign.model.assets.ratings import SIZE
from essdesign.model.builder import Builder
from essdesign.model.candidates import STORE, Candidates
from essdesign.model.compile import compile_assets
from essdesign.model.investment import size_columns
from essdesign.model.links import add_links
from essdesign.model.program import Blocks
from essdesign.model.scope import Scope
from essdesign.result.outcome import Audited
from essdesign.solvers.highs import Highs
from essdesign.solvers.interior.solver import Interior
from essdesign.solvers.protocol import Request
from essdesign.solvers.scaling import Scaled

LISTED = 10
_COARSE = 2.0 ** np.arange(8)  # the durations that are tried first, in multiples of a site's shortest
_FINE = 2.0 ** (np.arange(-4, 5) / 6)  # and then, for the best sites, in multiples of the best of those
_MOST_STEPS = 2_000_000  # sites × steps: past this, only the nodes whose prices swing most are tried
_IMPLIED_ROWS = {"room_to_charge", "energy_to_discharge", "through_node"}  # they only tighten the relaxation


def near_misses(case: Case, best: Audited) -> dict[int, float]:
    """The best sites first, each with the MWh at which it comes nearest to paying, alone at the plan's prices."""
    table, sites = Candidates.of(case), case.sites
    reach = np.minimum(_reach_mw(case, best)[sites.node], np.maximum(sites.max_charge_mw, sites.max_discharge_mw))
    at = np.flatnonzero(table.may[table.kind == STORE] & ~best.plan.built)
    swing = (case.timeline.hours_a_year[1:] @ np.abs(np.diff(best.schedule.price, axis=0)))[sites.node[at]]
    at = np.sort(at[np.argsort(-swing, kind="stable")[: max(_MOST_STEPS // len(case.timeline), 10 * LISTED)]])
    if not len(at):
        return {}
    shortest = np.maximum(sites.min_duration_hours, case.timeline.step_hours * sites.charge_efficiency)
    hours = np.column_stack(
        [shortest[at, None] * _COARSE, table.upper[at, SIZE] / np.where(reach > 0, reach, np.inf)[at]]
    )
    at, hours, *_ = _ranked(table, best, at, hours, shortest, reach, 2 * LISTED)
    at, _, sizes, values = _ranked(table, best, at, hours[:, None] * _FINE, shortest, reach, LISTED)
    if len(case.services.ids) or _beyond_trading(table, at):
        values = _by_own_rows(table, best, at, sizes)
    covered = _covered(values, (table.yearly_cost[at] * sizes).sum(axis=1))
    return {int(at[row]): float(sizes[row, SIZE]) for row in np.lexsort((at, -covered)) if values[row] > best.rounding}


def _beyond_trading(table: Candidates, at: Ints) -> bool:
    """Whether any of these sites has a rule or a revenue that the store kernel does not know."""
    program = compile_assets(Scope(table, np.sort(at), True), {}, np.zeros(0), KNOWN_ROWS | _IMPLIED_ROWS)
    # No energy is priced in this program, so whatever earns in it is another revenue.
    return bool(program.rows.keys() - program.investment or (program.cost < 0).any())


def _covered(values: Floats, yearly_cost: Floats) -> Floats:
    """The share of its cost that a site's value pays, rounded so that equal sites keep the case's order."""
    return np.divide(values, yearly_cost, out=np.ones(values.shape), where=yearly_cost > 0).round(9)


def _reach_mw(case: Case, best: Audited) -> Floats:
    """By node: the most that a store there could give or take, through its connection and lines or on the spot."""
    count, lines, grid = len(case.nodes.ids), case.lines, case.grid
    wires = lines.capacity_mw + best.plan.added_mw
    by_lines = np.bincount(lines.from_node, wires, count) + np.bincount(lines.to_node, wires, count)
    sold = grid.export_mw if case.sales_limit == "none" or len(case.generators.ids) else np.zeros(len(grid.node))
    outlet = np.bincount(grid.node, sold, count) + case.nodes.demand_mw.max(axis=0).clip(0)
    inlet = np.bincount(grid.node, grid.import_mw, count) - case.nodes.demand_mw.min(axis=0).clip(max=0)
    inlet += np.bincount(case.generators.node, best.schedule.generation_mw.max(axis=0).clip(0), count)
    reach = by_lines + np.minimum(outlet, inlet)
    return np.where(reach > 0, reach, np.inf)  # a site on its own can still stand ready


def _ranked(
    table: Candidates, best: Audited, at: Ints, hours: Floats, shortest: Floats, reach: Floats, count: int
) -> tuple[Ints, Floats, Floats, Floats]:
    """The sites, best first, each with the best of its durations, its sizes, and what it earns by trading.

    It is the largest store of that duration: at fixed prices, only a fixed cost does not grow with size.
    """
    case, of = table.case, table.case.sites
    hours = np.where(
        np.isnan(of.duration_hours[at, None]), np.maximum(hours, shortest[at, None]), of.duration_hours[at, None]
    )
    # A rating that is free is never held back, so there the size itself must keep within the node's reach.
    free = ~table.rated & np.isnan(of.duration_hours) & (reach < np.maximum(of.max_charge_mw, of.max_discharge_mw))
    hours = np.where(free[at, None], shortest[at, None], hours)
    energy = np.clip(reach[at, None] * hours, table.lower[at, SIZE, None], table.upper[at, SIZE, None])
    sizes = np.stack(
        [np.ones(energy.shape), energy, np.minimum(energy / hours, reach[at, None]) * table.rated[at, None]], axis=2
    )
    price = case.timeline.hours_a_year[:, None] * best.schedule.price[:, of.node[at]]
    wear = case.timeline.hours_a_year[:, None] * of.wear_cost_per_mwh[at]
    place = np.repeat(np.arange(len(at)), hours.shape[1])
    slopes = profit_slopes(table, price, wear - price, place, at[place], sizes.reshape(-1, 3))
    values = (slopes.reshape(sizes.shape) * sizes).sum(axis=2)
    covered = _covered(values, (table.yearly_cost[at, None] * sizes).sum(axis=2))
    order = np.lexsort((at, -covered.max(axis=1)))[:count]
    chosen = order, covered.argmax(axis=1)[order]
    return at[order], hours[chosen], sizes[chosen], values[chosen]


def _by_own_rows(table: Candidates, best: Audited, at: Ints, sizes: Floats) -> Floats:
    """What the sites earn with every rule and revenue. One that cannot run at its size earns nothing."""
    scope, (rows, prices) = Scope.whole(table, relaxed=True), _plan_prices(table, best)
    values = np.zeros(len(at))
    for row, site in enumerate(at.tolist()):
        program = compile_assets(Scope(scope.candidates, at[[row]], True), rows, prices)
        columns = size_columns(program, len(table))[site]
        program.lower[columns] = program.upper[columns] = sizes[row]
        solution = Scaled(Interior(Highs())).solve(
            program, Request(interior=program.matrix.nnz >= DEFAULTS.interior_nonzeros, relative_gap=1e-5)
        )
        values[row] = 0.0 if solution.values is None else table.yearly_cost[site] @ sizes[row] - solution.objective
    return values


def _plan_prices(table: Candidates, best: Audited) -> tuple[Blocks, Floats]:
    """The nodes' prices. A reserve market, or a connection, that the plan fills pays a newcomer nothing."""
    case, schedule, scope = table.case, best.schedule, Scope.whole(table)
    builder = Builder()
    links = add_links(builder, scope)
    program = builder.finish()
    prices, paid = np.zeros(len(program.row_lower)), scope.hours * np.maximum(case.services.price, 0)
    prices[links.balance] = scope.hours * schedule.price
    full = schedule.reserve_mw.sum(axis=1) >= 0.999 * case.services.max_mw
    prices[links.depth.rows] = -(paid * full)[:, links.depth.members]
    for room, serves, sign in ((links.room_up, case.services.up, 1), (links.room_down, case.services.down, -1)):
        used = np.zeros(schedule.price.shape)
        used[:, case.grid.node] = sign * (schedule.export_mw - schedule.import_mw)
        np.add.at(used.T, case.sites.node[best.plan.built], schedule.reserve_mw[..., serves].sum(axis=2).T)
        full = used[:, room.members] >= 0.999 * program.row_upper[room.rows]
        prices[room.rows] = -paid[:, serves].max(axis=1, initial=0.0)[:, None] * full
    return program.rows, prices
