"""Generators, grid connections, the markets and unserved demand."""

from collections.abc import Iterator

import numpy as np

from essdesign.case.plan import Plan, Schedule
from essdesign.case.types import Case, Floats
from essdesign.result.rules.rule import Rule, between


def available_mw(case: Case, plan: Plan) -> Floats:
    """By step and generator: what its old and new capacity together can give."""
    generators, grown = case.generators, plan.new_mw > 0
    if not grown.any():
        return generators.available_mw
    available = generators.available_mw.copy()
    available[:, grown] += generators.profile[:, grown] * plan.new_mw[grown]
    return available


def sales_cap_mw(case: Case, plan: Plan, schedule: Schedule, sales_limit: str) -> Floats:
    """By step: the most that all connections together may export, under "generation" or "output"."""
    if sales_limit == "generation":
        own = available_mw(case, plan)
    else:
        own = schedule.generation_mw[:, case.generators.min_mw >= 0]
    demand = case.nodes.demand_mw
    return own.sum(axis=1, where=own > 0) - demand.sum(axis=1, where=demand < 0)


def generator_rules(case: Case, plan: Plan, schedule: Schedule) -> Iterator[Rule]:
    generators = case.generators
    least = np.minimum(generators.min_mw, generators.available_mw)
    yield from between("the output", generators.ids, schedule.generation_mw, least, available_mw(case, plan))


def connection_rules(case: Case, plan: Plan, schedule: Schedule) -> Iterator[Rule]:
    grid, bought, sold = case.grid, schedule.import_mw, schedule.export_mw
    ids = [case.nodes.ids[node] for node in grid.node]
    yield from between("the import", ids, bought, 0.0, grid.import_mw, above="limit")
    yield from between("the export", ids, sold, 0.0, grid.export_mw, above="limit")
    yield Rule("it imports and exports at once", ids, np.minimum(bought, sold), 0.0, among=np.maximum(bought, sold))
    if case.sales_limit != "none" and sold.any():
        cap = sales_cap_mw(case, plan, schedule, case.sales_limit)
        words = f"more is sold than the generators {'could give' if case.sales_limit == 'generation' else 'give'}"
        yield Rule(words, ["the system"], sold.sum(axis=1, keepdims=True), cap[:, None], kind="limit")


def service_rules(case: Case, plan: Plan, schedule: Schedule) -> Iterator[Rule]:
    services, offers, grid = case.services, schedule.reserve_mw, case.grid
    if not offers.size:
        return
    yield Rule("more is offered than the market takes", services.ids, offers.sum(axis=1), services.max_mw)
    built = np.flatnonzero(plan.built)
    for service, name in enumerate(services.ids):
        ids, offer = [f"{case.site_ids[site]}/{name}" for site in built], offers[:, :, service]
        yield Rule("the offer is below 0", ids, 0.0, offer)
        if not np.isnan(services.block_hours[service]):
            inside = np.flatnonzero(~case.timeline.starts_block(services.block_hours[service]))
            before, words = offer[inside - 1], "the offer, against the rest of its block,"
            yield from between(words, ids, offer[inside], before, before, above="limit", below="limit", steps=inside)

    shared = np.flatnonzero(np.isin(grid.node, case.sites.node[built]))
    behind = (case.sites.node[built][:, None] == grid.node[shared]) * 1.0
    ids = [case.nodes.ids[node] for node in grid.node[shared]]
    net = schedule.export_mw[:, shared] - schedule.import_mw[:, shared]
    up, down = offers @ (services.up * 1.0) @ behind, offers @ (services.down * 1.0) @ behind
    for way, offer, flow, limit in (("up", up, net, grid.export_mw), ("down", down, -net, grid.import_mw)):
        # A flow that passes the limit by itself is the connection's own breach.
        most, words = np.maximum(limit[shared], flow), f"the offers {way} do not fit through the connection"
        yield Rule(words, ids, offer + flow, most, among=offer, kind="limit")


def unserved_rules(case: Case, plan: Plan, schedule: Schedule) -> Iterator[Rule]:
    sheddable = 0.0 if case.unserved_cost_per_mwh is None else np.maximum(case.nodes.demand_mw, 0)
    yield from between("the unserved demand", case.nodes.ids, schedule.unserved_mw, 0.0, sheddable, above="shed")
