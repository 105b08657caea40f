"""Where power can come from and go to, as the warnings need to know it."""

import numpy as np

from essdesign.case.steady import compact
from essdesign.case.types import Case, Flags, Floats, Ints


def island_of(node: int, joined_to: list[int]) -> int:
    """The node that stands for all that are joined to this one, as in union-find."""
    while joined_to[node] != node:
        joined_to[node] = joined_to[joined_to[node]]
        node = joined_to[node]
    return node


def islands(case: Case, lines: Flags | slice = slice(None)) -> Ints:
    """By node: the one that stands for all that these lines join it to, whichever way they run."""
    joined_to = list(range(len(case.nodes.ids)))
    for one, other in zip(case.lines.from_node[lines].tolist(), case.lines.to_node[lines].tolist(), strict=True):
        joined_to[island_of(one, joined_to)] = island_of(other, joined_to)
    return np.array([island_of(node, joined_to) for node in range(len(joined_to))])


def carrying(case: Case) -> Flags:
    """By line: whether it can ever carry anything."""
    lines = case.lines
    return (lines.capacity_mw + lines.max_upgrade_mw > 0) & compact(lines.capacity_profile).any(axis=0)


def supplied_nodes(case: Case) -> Ints:
    """A store that starts with a stock and need not refill is a supply too."""
    sites = case.sites
    stocked = sites.given & (sites.ends == "free") & (sites.initial_fill > sites.min_fill)
    injecting = np.flatnonzero(case.nodes.demand_mw.min(axis=0) < 0)
    stores = sites.node[stocked], sites.node[case.inflows.site]
    return np.concatenate([case.generators.node, case.grid.node, injecting, *stores])


def using_nodes(case: Case) -> Ints:
    pumps = case.generators.node[case.generators.min_mw < 0]
    return np.concatenate([np.flatnonzero(case.nodes.demand_mw.max(axis=0) > 0), case.grid.node, pumps])


def reached(sources: Ints, starts: Ints, ends: Ints) -> list[int]:
    """The nodes that arcs from ``starts`` to ``ends`` lead to from the sources, and those themselves."""
    after: dict[int, list[int]] = {}
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        after.setdefault(start, []).append(end)
    found = sources.tolist()
    for node in found:
        found += after.pop(node, [])
    return found


def negative_loop(starts: Ints, ends: Ints, costs: Floats) -> list[int]:
    """The arcs of one loop whose costs add up below 0, by Bellman and Ford. Empty where there is none."""
    arcs = list(zip(starts.tolist(), ends.tolist(), costs.tolist(), strict=True))
    least: dict[int, float] = {}
    came_by: dict[int, int] = {}
    while True:
        changed = []
        for arc, (start, end, cost) in enumerate(arcs):
            if (offered := least.get(start, 0.0) + cost) < least.get(end, 0.0) - 1e-9 * max(abs(offered), 1):
                least[end], came_by[end] = offered, arc
                changed.append(end)
        if not changed:
            return []
        seen: set[int] = set()
        for node in changed:
            path = []
            while node in came_by and node not in seen:
                seen.add(node)
                path.append(node)
                node = arcs[came_by[node]][0]
            if node in path:
                return [came_by[each] for each in path[path.index(node) :]]
