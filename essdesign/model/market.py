"""Buying from and selling to the grid."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from essdesign.case.types import Case, Flags, Floats, Ints, Timeline
from essdesign.model.choices import Ratings
from essdesign.model.directions import add_one_way, open_limits
from essdesign.model.investment import ONE
from essdesign.model.program import Builder
from essdesign.model.scope import IN, OUT, Scope


@dataclass(frozen=True)
class Billing:
    """A billing month is the part of a calendar month that lies in one period."""

    month_of_step: Ints
    starts: Ints
    times_a_year: Floats  # the share of the month covered × W × probability


_BILLING: WeakKeyDictionary[Timeline, Billing] = WeakKeyDictionary()


def billing(timeline: Timeline) -> Billing:
    if timeline not in _BILLING:
        month = timeline.local_time.astype("datetime64[M]")
        fresh = np.append(True, (month[1:] != month[:-1]) | (np.diff(timeline.period_of_step) > 0))
        number, starts = np.cumsum(fresh) - 1, np.flatnonzero(fresh)
        share = timeline.hours_a_year / timeline.month_hours
        _BILLING[timeline] = Billing(number, starts, np.add.reduceat(share, starts))
    return _BILLING[timeline]


def selling_pays_more(case: Case, span: slice = slice(None)) -> Flags:
    """By step and connection: where buying in order to sell would pay, so that only a binary can forbid it."""
    grid = case.grid
    return (grid.sell_price[span] > grid.buy_price[span]) & (grid.import_mw > 0) & (grid.export_mw > 0)


def add_grid(builder: Builder, scope: Scope, balance: Ints) -> tuple[Ints, Ints]:
    """A connection imports or exports within its limits, at two prices (1), and never both in a step."""
    grid, steps = scope.case.grid, scope.steps
    members = np.arange(len(grid.node))
    import_limit, export_limit = open_limits(scope.grid_directions, grid.import_mw, grid.export_mw)
    imports = builder.columns("import_mw", steps, members, 0, import_limit, scope.hours * grid.buy_price[scope.span])
    exports = builder.columns("export_mw", steps, members, 0, export_limit, -scope.hours * grid.sell_price[scope.span])
    builder.add(balance[:, grid.node], imports)
    builder.add(balance[:, grid.node], exports, -1)
    tempted = selling_pays_more(scope.case, scope.span)
    if scope.grid_directions is not None:
        tempted &= ~np.isin(scope.grid_directions, (IN, OUT))
    if tempted.any():
        most_in, most_out = (np.where(np.isinf(most), boundless_mw(scope), most) for most in exchange_limits(scope))
        add_one_way(builder, scope, "importing", tempted, members, (imports, most_in), (exports, most_out))
    return imports, exports


def limit_sales(builder: Builder, scope: Scope, exports: Ints) -> None:
    """All exports together are at most all generators' available output, so that stores cannot live off trading."""
    if scope.case.sales_limited and exports.size:
        available = _sales_limit_mw(scope)
        limited = np.isfinite(available[:, 0])
        builder.add(builder.rows("sales", scope.steps[limited], ONE, upper=available[limited]), exports[limited])


def add_peak_charges(builder: Builder, scope: Scope, imports: Ints) -> None:
    """Each billing month's highest import is charged for."""
    charge = scope.case.grid.peak_charge_per_mw_month
    charged = np.flatnonzero(charge > 0)
    if not len(charged):
        return
    bills = billing(scope.case.timeline)
    months, first, month = np.unique(bills.month_of_step[scope.span], return_index=True, return_inverse=True)
    paid_for = scope.window.peak_mw[months][:, charged] if scope.window else 0.0
    cost = bills.times_a_year[months, None] * charge[charged]
    peak = builder.columns("peak_mw", scope.steps[first], charged, paid_for, np.inf, cost)
    row = builder.rows("peak", scope.steps, charged)
    builder.add(row, imports[:, charged])
    builder.add(row, peak[month], -1)


def _sales_limit_mw(scope: Scope) -> Floats:
    available = scope.case.generators.available_mw[scope.span].sum(axis=1, keepdims=True)
    return np.maximum(available, 0) if scope.case.sales_limited else np.full(available.shape, np.inf)


def exchange_limits(scope: Scope) -> tuple[Floats, Floats]:
    """By step and connection, the most that any plan could import or export: inf where nothing limits it.

    They hold for every plan among the choices, not only a window's own, or the window's prices would prove nothing
    about the others.
    """
    case, grid = scope.case, scope.case.grid
    generators, lines = case.generators, case.lines
    largest = Ratings.of(case, scope.choices.most())
    demand = case.nodes.demand_mw[scope.span]
    count = demand.shape[1]
    wires = lines.capacity_mw + largest.added_mw
    reach = np.bincount(lines.from_node, wires, count) + np.bincount(lines.to_node, wires, count)

    take = demand + np.bincount(case.sites.node, largest.charge_mw, count)
    take -= np.bincount(generators.node, generators.min_mw, count)
    give = -(np.minimum(demand, 0) if case.unserved_cost_per_mwh is not None else demand)
    give += np.bincount(case.sites.node, largest.discharge_mw, count)
    np.add.at(give.T, generators.node, generators.available_mw[scope.span].T)

    sales = _sales_limit_mw(scope)
    most_in = np.clip((take + reach)[:, grid.node], 0, grid.import_mw)
    most_out = np.minimum(np.clip((give + reach)[:, grid.node], 0, grid.export_mw), sales)
    by_system_in = take.sum(axis=1, keepdims=True) + np.minimum(_of_the_others(most_out), sales)
    most_in = np.clip(by_system_in, 0, most_in)
    return most_in, np.clip(give.sum(axis=1, keepdims=True) + _of_the_others(most_in), 0, most_out)


def _of_the_others(limits: Floats) -> Floats:
    unlimited = np.isinf(limits)
    finite = np.where(unlimited, 0.0, limits)
    others_unlimited = unlimited.sum(axis=1, keepdims=True) > unlimited
    return np.where(others_unlimited, np.inf, finite.sum(axis=1, keepdims=True) - finite)


def boundless_mw(scope: Scope) -> float:
    """A flow far past anything that the case describes. A schedule that reaches it shows the case to be unbounded."""
    case = scope.case
    largest = Ratings.of(case, scope.choices.most())
    parts = [
        np.abs(case.nodes.demand_mw[scope.span]).max(axis=0),
        case.generators.available_mw[scope.span].max(axis=0),
        case.generators.min_mw,
        case.lines.capacity_mw + largest.added_mw,
        case.grid.import_mw,
        case.grid.export_mw,
        largest.charge_mw,
        largest.discharge_mw,
    ]
    known = np.abs(np.concatenate(parts))
    return 100 * float(known[np.isfinite(known)].sum() + 1)
