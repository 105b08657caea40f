"""One-way lines that lead nowhere or pay for nothing, and limits that vary in another way than they seem to."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from essdesign._errors import Fault
from essdesign.case.loaded import Loaded
from essdesign.case.series_rules import HIGHEST_LINE_PROFILE
from essdesign.case.slips.graph import carrying, islands, negative_loop, reached, supplied_nodes, using_nodes
from essdesign.case.steady import compact
from essdesign.case.types import Case, Flags, Ints
from essdesign.formats.names import listed, quoted

LEAST_FOR_A_CABLE = 0.9  # a line that delivers less of what it is sent is taken for a converter
_MOST_TRIED = 20  # of the steps or the lines that each take a search of the whole network


def _areas(case: Case) -> Ints:
    """By node: the one that stands for all that two-way lines join it to."""
    return islands(case, ~case.lines.one_way)


def _names(ids: tuple[str, ...], at: Iterable[int]) -> str:
    return listed([quoted(ids[each]) for each in at], 4)


def _dead_ends(loaded: Loaded) -> Iterator[Fault]:
    """Only where the lines' directions are to blame: a node that no line joins to any supply has its own warning."""
    case, lines = loaded.case, loaded.case.lines
    if not lines.one_way.any():
        return
    areas, joined, live = _areas(case), islands(case), lines.one_way & carrying(case)
    starts, ends = areas[lines.from_node[live]], areas[lines.to_node[live]]
    supplies, uses = supplied_nodes(case), using_nodes(case)
    unfed = np.isin(joined, joined[supplies]) & ~np.isin(areas, reached(areas[supplies], starts, ends))
    undrained = np.isin(joined, joined[uses]) & ~np.isin(areas, reached(areas[uses], ends, starts))
    has_store, rows = set(case.sites.node.tolist()), loaded.document.rows("nodes")
    needs, plants = case.nodes.demand_mw.max(axis=0) > 0, {*case.generators.node.tolist()}
    plants |= set(case.sites.node[case.inflows.site].tolist())
    cure = "A one_way line carries power only from its from to its to, and only if it has or may gain capacity."
    for node in np.flatnonzero(unfed | undrained).tolist():
        name = quoted(case.nodes.ids[node])
        if unfed[node] and needs[node]:
            what = f"no supply can reach the demand at {name}"
        elif undrained[node] and node in plants:
            what = f"what is supplied at {name} can reach no demand and no grid connection"
        elif node in has_store:
            what = f"a store at {name} can never be {'charged' if unfed[node] else 'discharged'}"
        else:
            continue
        yield Fault(rows[node].place, f"{what}: no line leads {'there' if unfed[node] else 'from there'}. {cure}")


def _half_a_pair(loaded: Loaded) -> Iterator[Fault]:
    """A cable is made one way to give it losses, and the way back is forgotten."""
    case, lines = loaded.case, loaded.case.lines
    cables = lines.one_way & (lines.efficiency >= LEAST_FOR_A_CABLE) & (lines.efficiency < 1)
    if not cables.any():
        return
    areas, rows = _areas(case), loaded.document.rows("lines")
    # Between two areas, any line back will do.
    inside = areas[lines.from_node] == areas[lines.to_node]
    starts, ends = (np.where(inside, nodes, areas[nodes]) for nodes in (lines.from_node, lines.to_node))
    pairs = set(zip(starts[lines.one_way].tolist(), ends[lines.one_way].tolist(), strict=True))
    supplied, needing = set(areas[supplied_nodes(case)]), set(areas[case.nodes.demand_mw.max(axis=0) > 0])
    for line in np.flatnonzero(cables):
        row, start, end = rows[line], lines.from_node[line], lines.to_node[line]
        is_wanted = areas[start] in needing and {areas[start], areas[end]} <= supplied
        if is_wanted and (ends[line], starts[line]) not in pairs and not row.has("pypsa_name"):
            yield row.fault(
                "one_way",
                f"{quoted(lines.ids[line])} carries nothing back from {quoted(case.nodes.ids[end])} to "
                f"{quoted(case.nodes.ids[start])}, though there is supply at the one and demand at the other. A link "
                "with losses that runs both ways is two rows. Add the other, with capacity_mw: 0 if none is meant.",
            )


def _paying_loops(loaded: Loaded) -> Iterator[Fault]:
    case, lines = loaded.case, loaded.case.lines
    if not lines.one_way.any():
        return
    areas, live = _areas(case), np.flatnonzero(lines.one_way & carrying(case))
    starts, ends, costs = areas[lines.from_node[live]], areas[lines.to_node[live]], lines.cost_per_mwh
    rows = loaded.document.rows("lines")
    # In PyPSA a link that runs backwards earns its cost, and the case must too.
    meant = [line for line in live if loaded.is_from_pypsa("lines", rows[line], "cost_per_mwh")]
    if len(meant):
        costs = np.where(np.isin(np.arange(len(rows)), meant), compact(costs).clip(0), compact(costs))
    paid = live[costs.min(axis=0)[live] < 0]
    steps = [costs.sum(axis=1).argmin(), *(costs[:, line].argmin() for line in paid)] if len(paid) else []
    for step in islice(dict.fromkeys(steps), _MOST_TRIED):
        if len(loop := np.sort(live[negative_loop(starts, ends, costs[step, live])])):
            yield rows[loop[costs[step, loop].argmin()]].fault(
                "cost_per_mwh",
                f"power can go round through {_names(lines.ids, loop)}, whose costs add up to "
                f"{costs[step, loop].sum() / case.units.per_mw:g} a {case.units.energy}, so the plan earns by sending "
                "it round. Make the costs of the loop add up to 0 or more.",
            )
            return


def _burning_loops(loaded: Loaded) -> Iterator[Fault]:
    """A store never charges and discharges at once, but two lines may."""
    case, lines = loaded.case, loaded.case.lines
    lossy = (lines.efficiency < 1) & carrying(case)
    if not lossy.any() or min(case.grid.buy_price.min(initial=0), case.generators.cost_per_mwh.min(initial=0)) >= 0:
        return
    areas, live = _areas(case), np.flatnonzero(lines.one_way & carrying(case))
    starts, ends = areas[lines.from_node[live]], areas[lines.to_node[live]]
    if len(loop := np.sort(live[negative_loop(starts, ends, lines.efficiency[live] - 1)])):
        yield loaded.document.rows("lines")[loop[lines.efficiency[loop].argmin()]].fault(
            "efficiency",
            f"some power has a price below 0, and the plan may then be paid to waste it, by sending it round through "
            f"{_names(lines.ids, loop)}. Unlike a store's charge and discharge, lines can run both ways at once.",
        )


def _profiles(loaded: Loaded) -> Iterator[Fault]:
    for row in (row for row in loaded.document.rows("lines") if "capacity_profile" in row.values):
        name, capacity = row.values["capacity_profile"], loaded.spelling(row, "lines", "capacity_mw")
        peak, values = loaded.peaks[name], loaded.time.values[name]
        if not (row.has("capacity_mw") or row.has("emergency_capacity_mw")):
            if np.isin(values, (0, 1)).all():
                continue
            what = f"only shuts this line where it is 0, since there is no limit to multiply. Give the line {capacity}."
        # A rating of 1 is how a limit in MW or kW is given to a row.
        elif peak > HIGHEST_LINE_PROFILE and (row.values.get("max_upgrade_mw") or row.as_typed().get(capacity) != 1):
            what = (
                f"peaks at {peak:,.6g}, so the line may carry {peak:,.6g} times its {capacity}. If it is in per cent, "
                "give the series scale: 0.01. If it is the limit in MW, give the line capacity_mw: 1."
            )
        else:
            continue
        yield row.fault("capacity_profile", f"the capacity_profile {quoted(name)} {what}")


def _shut_in_a_loop(loaded: Loaded) -> Iterator[Fault]:
    case, lines = loaded.case, loaded.case.lines
    passive: Flags = ~np.isnan(lines.reactance_pu)
    rows = loaded.document.rows("lines")
    shut = (
        line
        for line, row in enumerate(rows)
        if passive[line] and row.has("capacity_profile") and not lines.capacity_profile[:, line].all()
    )
    for line in islice(shut, _MOST_TRIED):
        joined = islands(case, passive & (np.arange(len(passive)) != line))
        if joined[lines.from_node[line]] == joined[lines.to_node[line]]:
            yield rows[line].fault(
                "capacity_profile",
                f"a capacity_profile of 0 does not switch {quoted(lines.ids[line])} out. It stays in its loop with no "
                "flow, which holds back the lines beside it too. To study its loss, use settings.outages.",
            )


CHECKS = (_dead_ends, _half_a_pair, _paying_loops, _burning_loops, _profiles, _shut_in_a_loop)
