"""Parts of the network that are cut off or unused, and outages that are not what they seem."""

from collections.abc import Iterator

import numpy as np

from essdesign._errors import Fault
from essdesign.case.fields import ids_of
from essdesign.case.loaded import Loaded
from essdesign.case.slips.graph import island_of, islands, supplied_nodes
from essdesign.case.types import Case
from essdesign.formats.names import quoted
from essdesign.formats.schema import tables

_TOTALS = ("total", "totals", "sum", "grand total")


def _unreached(loaded: Loaded) -> Iterator[Fault]:
    """Nodes that no generator, grid connection or inflow can feed, over any lines."""
    case, joined = loaded.case, islands(loaded.case)
    fed = np.isin(joined, joined[supplied_nodes(case)])
    used = set(np.concatenate([case.lines.from_node, case.lines.to_node, case.grid.node, case.backup.node]).tolist())
    held = {*used, *case.generators.node.tolist(), *case.sites.node.tolist()}
    for at, row in enumerate(loaded.document.rows("nodes")):
        name = quoted(row.values["id"])
        if row.has("pypsa_name") and not case.nodes.demand_mw[:, at].any() and at not in held:
            continue  # an empty bus
        if not fed[at]:
            why = "no generator or grid connection is at it or joined to it by lines"
            yield Fault(row.place, f"nothing reaches the node {name}: {why}.")
        elif at not in used and not row.has("demand_mw") and not row.has("demand_profile"):
            yield Fault(row.place, f"no line reaches the node {name}, so what is generated there cannot be used.")


def _totals(loaded: Loaded) -> Iterator[Fault]:
    document = loaded.document
    for table in ("nodes", "generators"):
        for name, row in ids_of(document, table).items():
            if name.casefold().rstrip(":") in _TOTALS and len(document.rows(table)) > 2:
                message = f"{quoted(name)} counts as one of the {table}. If it adds up the others, remove it."
                yield Fault(row.place, message)


def _no_way_to_sell(loaded: Loaded) -> Iterator[Fault]:
    """A store alone at a grid connection is most likely meant to trade."""
    document, case = loaded.document, loaded.case
    alone = not case.generators.ids and len(case.sites) and not (case.nodes.demand_mw.any() or case.has_guarantee)
    if alone and len(case.grid.node) and not len(case.inflows) and not document.settings.has("sales_limit"):
        message = "with no generators nothing can be sold. To let a store trade, set settings.sales_limit to none."
        yield Fault(document.rows("grid")[0].place, message)


def _unused(loaded: Loaded) -> Iterator[Fault]:
    document = loaded.document
    for target, what in (("series", "series"), ("tariffs", "tariff")):
        used = {
            row.values.get(field.name)
            for name, section in tables().items()
            if target != "tariffs" or name == "grid"
            for field in section.fields.values()
            if field.refers_to == target
            for row in document.rows(name)
        }
        for name, row in ids_of(document, target).items():
            # A base case may well hold more than the case that extends it needs.
            if name not in used and row.source == document.top.source:
                yield Fault(row.place, f"nothing uses the {what} {quoted(name)}.")


def _any_can_be_lost(case: Case) -> bool:
    """With the lines that are never lost laid first, whether one that may be closes a loop, or has a second circuit."""
    lines, joined_to = case.lines, list(range(len(case.nodes.ids)))

    for line in sorted(np.flatnonzero(~np.isnan(lines.reactance_pu)), key=lambda line: lines.outage[line]):
        one, other = island_of(lines.from_node[line], joined_to), island_of(lines.to_node[line], joined_to)
        if lines.outage[line] and (one == other or lines.circuits[line] > 1):
            return True
        joined_to[one] = other
    return False


def _outages(loaded: Loaded) -> Iterator[Fault]:
    settings, lines = loaded.document.settings, loaded.case.lines
    rows, loops = loaded.document.rows("lines"), ~np.isnan(lines.reactance_pu)
    if not loaded.case.outages:
        asking = [row for row in rows if row.values.get("outage") and not settings.has("outages")]
        for row in asking[:1]:
            yield row.fault(
                "outage", "outage has no effect unless outages are studied. Under settings, add outages: lines."
            )
    elif not (loops & lines.outage).any():
        why = "every line with a reactance has outage: false" if loops.any() else "no line has a reactance_pu"
        yield settings.fault("outages", f"outages has no effect, since {why}. Only such a line can be lost.")
    elif not _any_can_be_lost(loaded.case):
        yield settings.fault(
            "outages",
            "outages has no effect, since each line that may be lost is the only way between its ends. Such a loss "
            "would split the network, and is not tested. If a line has two circuits, give it circuits: 2 and leave "
            "its outage out.",
        )
    elif not np.isfinite(lines.emergency_capacity_mw[loops]).any():
        yield settings.fault("outages", "outages has no effect, since no line with a reactance has a capacity_mw.")


def _outage_fields(loaded: Loaded) -> Iterator[Fault]:
    for row in loaded.document.rows("lines") if loaded.case.outages and _any_can_be_lost(loaded.case) else ():
        if not row.has("reactance_pu"):
            for name in (name for name in ("outage", "emergency_capacity_mw", "circuits") if row.values.get(name)):
                message = "has no effect: a line with no reactance_pu is never lost, and keeps its flow in an outage."
                yield row.fault(name, f"{row.spelling(name)} {message}")
        elif row.values.get("outage") and row.values.get("circuits", 1) > 1:
            message = "is typed as true, so this line is lost with all its circuits. To lose one, leave outage out."
            yield row.fault("outage", f"outage {message}")


def _low_emergency_ratings(loaded: Loaded) -> Iterator[Fault]:
    name = "emergency_capacity_mw"
    for row in loaded.document.rows("lines") if loaded.case.outages else ():
        if row.has(name) and row.values[name] < row.values.get("capacity_mw", 0):
            yield row.fault(
                name,
                f"{row.told(name)}, which is below the {row.spelling('capacity_mw')} of "
                f"{row.typed('capacity_mw'):g}, so this line may carry less after an outage than before. It is the "
                "whole rating, not what is added. Leave it out to keep the normal one.",
            )


def _shut_in_a_loop(loaded: Loaded) -> Iterator[Fault]:
    """A line that carries nothing holds its two ends at one angle, and so holds back every other way between them."""
    lines = loaded.case.lines
    wires = ~np.isnan(lines.reactance_pu)
    joined = islands(loaded.case, wires & (lines.capacity_mw > 0))
    for line in np.flatnonzero(wires & (lines.capacity_mw == 0)):
        if joined[lines.from_node[line]] == joined[lines.to_node[line]]:
            row = loaded.document.rows("lines")[line]
            yield row.fault(
                "capacity_mw",
                f"the line {quoted(lines.ids[line])} has a reactance and no capacity, so it is not absent: it holds "
                "its two ends at one angle, and blocks the other lines between them. That is so with nothing built "
                "too, which can make a saving far too high. If it is not there yet, compare a case with it and one "
                "without, or leave out its reactance_pu.",
            )


CHECKS = (
    _unreached,
    _shut_in_a_loop,
    _totals,
    _no_way_to_sell,
    _outages,
    _outage_fields,
    _low_emergency_ratings,
    _unused,
)
