"""Buying from and selling to the grid."""

import numpy as np

from essdesign.case.steady import compact
from essdesign.case.types import Case, Flags, Floats, Ints
from essdesign.model.assets.ratings import IN, OUT, SIZE, most_power, power_limits
from essdesign.model.bill_terms import bill_terms
from essdesign.model.builder import Builder
from essdesign.model.candidates import GENERATOR, STORE, UPGRADE, Candidates
from essdesign.model.life import LifeCandidates
from essdesign.model.line_limit import limit_mw
from essdesign.model.links import Links
from essdesign.model.program import ONE
from essdesign.model.scope import Scope
from essdesign.model.units import LOOSE, units_of


def import_cost(case: Case) -> Floats:
    """By step and connection, for a MWh with its carbon."""
    return case.grid.buy_price + case.co2_price * case.grid.co2_per_mwh if case.co2_price else case.grid.buy_price


def selling_pays_more(case: Case) -> Flags:
    """By step and connection: where its own prices would pay for buying in order to sell."""
    grid, nets = case.grid, [bill.connection for bill in case.grid.whole_bills if bill.netting]
    tempted = (grid.sell_price > import_cost(case)) & (grid.import_mw > 0) & (grid.export_mw > 0)
    tempted[:, nets] = False
    return tempted


def selling_may_pay_more(case: Case) -> Flags:
    """Where it could pay, so that only a binary can forbid it: past a falling tier too, or under a minimum."""
    grid, tempted = case.grid, selling_pays_more(case)
    if grid.whole_bills:
        terms = bill_terms(case)
        at = terms.connection
        # Under netting the two cancel, but for the fee.
        billed = np.where(terms.nets, terms.fee_per_mwh, grid.buy_price[:, at] - terms.falls_per_mwh)
        least = np.where(terms.has_minimum, np.minimum(billed, 0), billed) + case.co2_price * grid.co2_per_mwh[:, at]
        both_ways = (grid.import_mw[at] > 0) & (grid.export_mw[at] > 0)
        tempted[:, at] = (grid.sell_price[:, at] * ~terms.nets > least) & both_ways
    return tempted


def add_grid(builder: Builder, scope: Scope, links: Links) -> tuple[Ints, Ints]:
    """A connection imports or exports within its limits, at two prices (1), and never both in a step."""
    case, grid, steps = scope.case, scope.case.grid, scope.steps
    each = np.arange(len(grid.node))
    bought, sold = scope.hours * import_cost(case), -scope.hours * grid.sell_price
    for bill in grid.whole_bills:  # bills.py charges for its energy
        bought[:, bill.connection] = scope.hours[:, 0] * case.co2_price * grid.co2_per_mwh[:, bill.connection]
        sold[:, bill.connection] *= not bill.netting
    imports = builder.columns("import_mw", "connections", steps, each, 0, grid.import_mw, bought)
    exports = builder.columns("export_mw", "connections", steps, each, 0, grid.export_mw, sold)
    builder.add(links.balance[:, grid.node], imports)
    builder.add(links.balance[:, grid.node], exports, -1)
    builder.add(links.sales, exports[links.sales_steps])
    for room, sign in ((links.room_up, 1), (links.room_down, -1)):
        rows, has = room.of(grid.node)
        builder.add(rows, exports[:, has], sign)
        builder.add(rows, imports[:, has], -sign)
    if (tempted := selling_may_pay_more(case)).any():
        _run_one_way(builder, scope, tempted, imports[tempted], exports[tempted])
    return imports, exports


def add_fixed_charges(builder: Builder, scope: Scope) -> None:
    if charge := 12 * float(scope.case.grid.fixed_charge_per_month.sum()):
        builder.columns("fixed_charges", "", None, ONE, 1, 1, charge, unit=1)


def _run_one_way(builder: Builder, scope: Scope, where: Flags, imports: Ints, exports: Ints) -> None:
    """The ban, and its relaxation: the shares of their limits that the two directions use add up to at most 1."""
    step, connection = np.nonzero(where)
    most_in, most_out = (
        np.minimum(most, boundless_mw(scope.candidates))[where] for most in exchange_limits(scope.candidates)
    )
    builder.one_way(imports, exports, most_in, most_out, 1.0, False, connection)
    per_in, per_out = (np.maximum(most, scope.units.power / 1000) for most in (most_in, most_out))
    tighter = np.minimum(per_in, per_out)
    row = builder.rows("shared", "connections", step, connection, upper=tighter, paired=True)
    builder.add(row, imports, tighter / per_in)
    builder.add(row, exports, tighter / per_out)


def exchange_limits(candidates: Candidates) -> tuple[Floats, Floats]:
    """By step and connection, the most that any plan among the candidates could import or export, or inf."""
    case, grid = candidates.case, candidates.case.grid
    stores, wires, available = largest_system(candidates)
    take, give, sales = node_limits(case, available)
    take += np.bincount(case.sites.node, stores[:, IN], len(case.nodes.ids))
    give += np.bincount(case.sites.node, stores[:, OUT], len(case.nodes.ids))
    reach = lines_at_nodes_mw(case, wires)
    most_in = np.clip((take + reach)[:, grid.node], 0, grid.import_mw)
    most_out = np.minimum(np.clip((give + reach)[:, grid.node], 0, grid.export_mw), sales)
    lossy = case.lines.efficiency < 1
    lost = wires[lossy] @ (1 - case.lines.efficiency[lossy])
    by_system_in = take.sum(axis=1, keepdims=True) + lost + np.minimum(_of_the_others(most_out), sales)
    most_in = np.clip(by_system_in, 0, most_in)
    return most_in, np.clip(give.sum(axis=1, keepdims=True) + _of_the_others(most_in), 0, most_out)


def node_limits(case: Case, available_mw: Floats, steps: Ints | slice = slice(None)) -> tuple[Floats, Floats, Floats]:
    """By (step, node), the most that its demand and generators can take, and give; as a column, the cap on sales."""
    generators, demand = case.generators, case.nodes.demand_mw[steps]
    take, give = demand.copy(), -(demand if case.unserved_cost_per_mwh is None else np.minimum(demand, 0))
    np.subtract.at(take.T, generators.node, np.minimum(generators.min_mw, generators.available_mw[steps]).T)
    np.add.at(give.T, generators.node, available_mw.T)
    generated = np.maximum(available_mw, 0).sum(axis=1) + np.maximum(-demand, 0).sum(axis=1)
    return take, give, np.where(case.sales_limit == "none", np.inf, generated)[:, None]


def lines_at_nodes_mw(case: Case, line_mw: Floats) -> Floats:
    """By node: the sum over the lines that end there."""
    start, end = (np.bincount(at, line_mw, len(case.nodes.ids)) for at in (case.lines.from_node, case.lines.to_node))
    return (start + end).astype(float)


def largest_system(candidates: Candidates, steps: Ints | slice = slice(None)) -> tuple[Floats, Floats, Floats]:
    """With all built at its largest: MW by (site, direction), by line, and available by (step, generator)."""
    case, most, kind, member = candidates.case, candidates.most(), candidates.kind, candidates.member
    stores = most_power(power_limits(case, candidates.rated), most[kind == STORE])
    wires, available = case.lines.capacity_mw.copy(), case.generators.available_mw[steps].copy()
    wires[member[kind == UPGRADE]] += most[kind == UPGRADE, SIZE]
    wires = limit_mw(wires, compact(case.lines.capacity_profile).max(axis=0, initial=0.0))
    plants = member[kind == GENERATOR]
    available[:, plants] += case.generators.profile[steps][:, plants] * most[kind == GENERATOR, SIZE]
    return stores, wires, available


def _of_the_others(limits: Floats) -> Floats:
    """Summed from both sides, since taking one from the total would lose a small limit beside a huge one."""
    none = np.zeros((len(limits), 1))
    before = np.cumsum(np.hstack([none, limits]), axis=1)[:, :-1]
    return before + np.cumsum(np.hstack([none, limits[:, ::-1]]), axis=1)[:, -2::-1]


def boundless_mw(candidates: Candidates) -> float:
    """A flow far past anything that the case describes. A schedule that reaches it shows the case to be unbounded."""
    if isinstance(candidates, LifeCandidates):
        return max(map(boundless_mw, candidates.tables))
    case, unit = candidates.case, units_of(candidates.case).power
    stores, wires, available = largest_system(candidates)
    reach = lines_at_nodes_mw(case, wires)  # a tank with no limit of its own is held by its lines
    reach[case.grid.node] = np.inf
    stores = np.minimum(stores, reach[case.sites.node, None])
    parts = [np.abs(case.nodes.demand_mw).max(axis=0), available.max(axis=0), case.generators.min_mw, wires]
    parts.append(case.inflows.inflow_mw.max(axis=0))
    known = np.abs(np.concatenate([*parts, case.grid.import_mw, case.grid.export_mw, stores.ravel()]))
    return 100 * float(known[known <= 300 * LOOSE * unit].sum() + unit)
