"""Nodes, generators and lines."""

from dataclasses import dataclass

import numpy as np

from essdesign.case.types import Case, Floats, Ints
from essdesign.model.investment import ONE, Investment
from essdesign.model.loops import loop_matrix
from essdesign.model.program import Builder
from essdesign.model.scope import Scope


def add_balance(builder: Builder, scope: Scope) -> Ints:
    """At each node, all that comes in less all that goes out is its demand (6). The other parts add their terms."""
    case = scope.case
    nodes, demand = np.arange(len(case.nodes.ids)), case.nodes.demand_mw[scope.span]
    balance = builder.rows("balance", scope.steps, nodes, demand, demand)
    if case.unserved_cost_per_mwh is not None:
        cost = scope.hours * case.unserved_cost_per_mwh
        builder.add(balance, builder.columns("unserved_mw", scope.steps, nodes, 0, np.maximum(demand, 0), cost))
    if scope.slack_cost_per_mwh is not None:
        cost = scope.hours * scope.slack_cost_per_mwh
        builder.add(balance, builder.columns("short_mw", scope.steps, nodes, cost=cost))
        builder.add(balance, builder.columns("surplus_mw", scope.steps, nodes, cost=cost), -1)
    return balance


def add_generators(builder: Builder, scope: Scope, balance: Ints) -> None:
    """A generator gives between its minimum and what is available. The rest is the paper's grounded energy."""
    generators = scope.case.generators
    available, cost = generators.available_mw[scope.span], scope.hours * generators.cost_per_mwh[scope.span]
    members = np.arange(len(generators.ids))
    output = builder.columns("generation_mw", scope.steps, members, generators.min_mw, available, cost)
    builder.add(balance[:, generators.node], output)


def add_lines(builder: Builder, scope: Scope, balance: Ints, investment: Investment | None) -> Ints:
    """A line carries at most its capacity, with any upgrade, either way (2)."""
    lines = scope.case.lines
    if scope.window:
        capacity = lines.capacity_mw + scope.window.ratings.added_mw
    else:
        capacity = np.where(scope.choices.may_upgrade, np.inf, lines.capacity_mw)
    flow = builder.columns("flow_mw", scope.steps, np.arange(len(lines.ids)), -capacity, capacity)
    builder.add(balance[:, lines.from_node], flow, -1)
    builder.add(balance[:, lines.to_node], flow)
    if investment is not None:
        for name, sign in (("forward_limit", 1), ("backward_limit", -1)):
            row = builder.rows(name, scope.steps, investment.lines, upper=lines.capacity_mw[investment.lines])
            builder.add(row, flow[:, investment.lines], sign)
            builder.add(row, investment.added, -1)
    return flow


@dataclass(frozen=True)
class _Branches:
    """All that obeys the flow law: lines with a reactance, then connections with one, from the central grid."""

    lines: Ints
    connections: Ints
    start: Ints
    end: Ints
    reactance: Floats
    shift: Floats  # in radians × base MVA, the unit of flow × reactance


def add_flow_law(builder: Builder, scope: Scope, flow: Ints, imports: Ints, exports: Ints) -> None:
    """Flow × reactance is the angle across a branch, less its phase shift (2).

    Without an angle limit the angles are left out, and only have to add up to zero round each loop: fewer rows,
    and quicker to solve.
    """
    case = scope.case
    branches = _branches(case)
    count = len(branches.reactance)
    if case.max_angle_deg is None:
        loops = loop_matrix(tuple(zip(branches.start.tolist(), branches.end.tolist(), strict=True)))
        law, branch, sign, count = loops.row, loops.col, loops.data, loops.shape[0]
    else:
        law, branch, sign = np.arange(count), np.arange(count), np.ones(count)
    largest = np.zeros(count)
    np.maximum.at(largest, law, np.abs(branches.reactance[branch]))
    coefficient = sign * branches.reactance[branch] / largest[law]
    shift = -np.bincount(law, sign * branches.shift[branch], count) / largest
    rows = builder.rows("flow_law", scope.steps, np.arange(count), shift, shift)
    carried = np.hstack([flow[:, branches.lines], imports[:, branches.connections]])
    builder.add(rows[:, law], carried[:, branch], coefficient)
    to_grid = branch >= len(branches.lines)
    connection = branches.connections[branch[to_grid] - len(branches.lines)]
    builder.add(rows[:, law[to_grid]], exports[:, connection], -coefficient[to_grid])
    if case.max_angle_deg is not None:
        # Angles are in radians × base MVA. The limit (11) is on the nodes' angles; the central grid's is free.
        most = np.radians(case.max_angle_deg) * case.base_mva
        nodes = builder.columns("angle", scope.steps, np.arange(len(case.nodes.ids)), -most, most)
        central = builder.columns("grid_angle", scope.steps, ONE[: len(branches.connections)], -np.inf, np.inf)
        angle = np.hstack([nodes, central])
        builder.add(rows, angle[:, branches.start], -1 / largest)
        builder.add(rows, angle[:, branches.end], 1 / largest)


def _branches(case: Case) -> _Branches:
    lines, grid = case.lines, case.grid
    wires, ties = np.flatnonzero(~np.isnan(lines.reactance_pu)), np.flatnonzero(~np.isnan(grid.reactance_pu))
    return _Branches(
        wires,
        ties,
        start=np.append(lines.from_node[wires], np.full(len(ties), len(case.nodes.ids))),
        end=np.append(lines.to_node[wires], grid.node[ties]),
        reactance=np.append(lines.reactance_pu[wires], grid.reactance_pu[ties]),
        shift=np.append(np.radians(lines.phase_shift_deg[wires]) * case.base_mva, np.zeros(len(ties))),
    )
