"""Checks a schedule against the case by plain arithmetic. It shares no code with the compiler, on purpose."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from essdesign._errors import EssdesignError
from essdesign.case.plan import Plan, Schedule
from essdesign.case.types import Case, Floats
from essdesign.result.costs import price_schedule, site_prices, upgrade_prices
from essdesign.result.outcome import Audited

ABSOLUTE, RELATIVE = 1e-5, 1e-7  # what a rule may be missed by: MW or MWh, and a share of the figures in it

# A rule: its words, the ids of its columns, and two arrays of which the first may not exceed the second.
Rule = tuple[str, Sequence[str], Floats | float, Floats | float]


class AuditFailure(EssdesignError):
    """A schedule breaks a rule of the model."""


def audit(case: Case, plan: Plan, schedule: Schedule) -> Audited:
    for words, ids, value, most in _rules(case, plan, schedule):
        value, most = np.broadcast_arrays(value, most)
        kept = np.isfinite(value) & (value <= most + ABSOLUTE + RELATIVE * np.abs(value))
        if not kept.all():
            at = tuple(np.argwhere(~kept)[0])
            when = f" at {case.timeline.labels(np.array(at[:1]))[0]}" if len(at) == 2 else ""
            raise AuditFailure(f"{ids[at[-1]]}{when}: {words} ({value[at]:.9g} against {most[at]:.9g})")
    return Audited(plan, schedule, *price_schedule(case, plan, schedule))


def _rules(case: Case, plan: Plan, schedule: Schedule) -> Iterator[Rule]:
    yield from _investment(case, plan)
    yield from _storage(case, plan, schedule)
    yield from _supply(case, schedule)
    yield from _network(case, plan, schedule)


def _between(words: str, ids: Sequence[str], value: Floats, low: Floats | float, high: Floats | float) -> list[Rule]:
    return [(f"{words} is too high", ids, value, high), (f"{words} is too low", ids, -value, -low)]


def _investment(case: Case, plan: Plan) -> Iterator[Rule]:
    sites, built = case.sites, plan.built
    low = np.where(sites.given, sites.energy_mwh, sites.min_energy_mwh * built)
    high = np.where(sites.given, sites.energy_mwh, sites.max_energy_mwh)
    yield from _between("the size", case.site_ids, plan.energy_mwh, low, high)
    yield from _between("the rating", case.site_ids, plan.power_mw, 0.0, np.where(built, np.inf, 0.0))
    yield from _between("the upgrade", case.lines.ids, plan.added_mw, 0.0, case.lines.max_upgrade_mw)
    if case.max_sites is not None:
        yield "too many sites are built", ["the plan"], np.array([built.sum()], float), case.max_sites
    if case.budget is not None:
        spent = site_prices(case, plan).sum() + upgrade_prices(case, plan).sum()
        yield "the budget is overspent", ["the plan"], np.array([spent]), case.budget


def _storage(case: Case, plan: Plan, schedule: Schedule) -> Iterator[Rule]:
    sites, built, hours = case.sites, np.flatnonzero(plan.built), case.timeline.step_hours
    ids = [case.site_ids[site] for site in built]
    size, rating = plan.energy_mwh[built], plan.power_mw[built]
    charge, discharge, stored = schedule.charge_mw, schedule.discharge_mw, schedule.stored_mwh
    drawn = discharge / sites.discharge_efficiency[built]
    yield from _between("the charge", ids, charge, 0.0, np.minimum(sites.max_charge_mw[built], rating))
    yield from _between("the discharge", ids, discharge, 0.0, np.minimum(sites.max_discharge_mw[built], rating))
    yield from _between("the stored energy", ids, stored, 0.0, size)
    yield "it runs faster than its duration allows", ids, (charge + drawn) * sites.min_duration_hours[built], size
    yield "it charges and discharges at once", ids, np.minimum(charge, discharge), 0.0

    fill = sites.initial_fill[built] * size
    before, due = np.roll(stored, 1, axis=0), stored.copy()
    for period in case.timeline.periods:
        before[period.start] = due[period.stop - 1] = fill
    kept = before * (1 - sites.self_discharge_per_hour[built]) ** hours
    expected = kept + (sites.charge_efficiency[built] * charge - drawn) * hours
    yield from _between("the stored energy, against the step before,", ids, stored, expected, expected)
    yield from _between("the stored energy at the period's end", ids, stored, due, due)


def _supply(case: Case, schedule: Schedule) -> Iterator[Rule]:
    generators, grid = case.generators, case.grid
    output = schedule.generation_mw
    yield from _between("the output", generators.ids, output, generators.min_mw, generators.available_mw)
    ids = [case.nodes.ids[node] for node in grid.node]
    yield from _between("the import", ids, schedule.import_mw, 0.0, grid.import_mw)
    yield from _between("the export", ids, schedule.export_mw, 0.0, grid.export_mw)
    yield "it imports and exports at once", ids, np.minimum(schedule.import_mw, schedule.export_mw), 0.0
    if case.sales_limited:
        sold, available = (each.sum(axis=1, keepdims=True) for each in (schedule.export_mw, generators.available_mw))
        yield "more is sold than the generators could give", ["the system"], sold, np.maximum(available, 0)
    sheddable = 0.0 if case.unserved_cost_per_mwh is None else np.maximum(case.nodes.demand_mw, 0)
    yield from _between("the unserved demand", case.nodes.ids, schedule.unserved_mw, 0.0, sheddable)


def _network(case: Case, plan: Plan, schedule: Schedule) -> Iterator[Rule]:
    lines = case.lines
    capacity = lines.capacity_mw + plan.added_mw
    yield from _between("the flow", lines.ids, schedule.flow_mw, -capacity, capacity)
    supply = schedule.unserved_mw.copy()
    for nodes, power in (
        (case.generators.node, schedule.generation_mw),
        (case.grid.node, schedule.import_mw - schedule.export_mw),
        (case.sites.node[plan.built], schedule.discharge_mw - schedule.charge_mw),
        (lines.to_node, schedule.flow_mw),
        (lines.from_node, -schedule.flow_mw),
    ):
        for column, node in enumerate(nodes):
            supply[:, node] += power[:, column]
    demand = case.nodes.demand_mw
    yield from _between("the supply, against the demand,", case.nodes.ids, supply, demand, demand)
    yield from _angles(case, schedule)


def _angles(case: Case, schedule: Schedule) -> Iterator[Rule]:
    """Works out the angles along a spanning tree, and sees whether every other branch's flow agrees with them."""
    lines, grid, central = case.lines, case.grid, len(case.nodes.ids)
    ids = [*lines.ids, *(f"the connection at {case.nodes.ids[node]}" for node in grid.node)]
    reactance = np.append(lines.reactance_pu, grid.reactance_pu)
    bound = np.flatnonzero(~np.isnan(reactance))
    if not len(bound):
        return
    start = np.append(lines.from_node, np.full(len(grid.node), central))[bound]
    end = np.append(lines.to_node, grid.node)[bound]
    flow = np.hstack([schedule.flow_mw, schedule.import_mw - schedule.export_mw])[:, bound]
    shift = np.radians(np.append(lines.phase_shift_deg, np.zeros(len(grid.node))))[bound]
    across = flow * reactance[bound] / case.base_mva + shift

    graph = sparse.csr_array((np.ones(len(bound)), (start, end)), (central + 1, central + 1))
    branch_of = {pair: branch for branch, pair in enumerate(zip(start.tolist(), end.tolist(), strict=True))}
    island_of = connected_components(graph, directed=False)[1]
    angle = np.zeros((len(flow), central + 1))
    for island in np.unique(island_of[start]):
        order, parent = breadth_first_order(graph, np.argmax(island_of == island), directed=False)
        for node, above in zip(order[1:].tolist(), parent[order[1:]].tolist(), strict=True):
            along = (above, node) in branch_of
            step = -across[:, branch_of[above, node]] if along else across[:, branch_of[node, above]]
            angle[:, node] = angle[:, above] + step
        if case.max_angle_deg is not None:
            nodes = order[order != central]
            half_spread = np.degrees(np.ptp(angle[:, nodes], axis=1, keepdims=True)) / 2
            yield "the angles pass their limit", [case.nodes.ids[nodes[0]]], half_spread, case.max_angle_deg
    # The mismatch, as the MW that it would drive through the largest reactance.
    mismatch = (angle[:, start] - angle[:, end] - across) * case.base_mva / np.abs(reactance[bound]).max()
    yield "the flow disagrees with the angles", [ids[branch] for branch in bound], np.abs(mismatch), 0.0
