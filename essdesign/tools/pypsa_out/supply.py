"""Nodes as Buses with their Loads, generators, and what PyPSA can only state as a Generator."""

from collections import defaultdict

import numpy as np

from essdesign.formats.pypsa.components import free_name
from essdesign.tools.pypsa_out.draft import APART, NetworkDraft, alike, rated


def add_buses(draft: NetworkDraft) -> None:
    nodes, typed = draft.case.nodes, draft.typed
    for at, key in enumerate(nodes.ids):
        if at in draft.taken["nodes"]:
            continue
        kind, name = typed.name("nodes", key)
        place = {} if np.isnan(nodes.latitude[at]) else {"x": nodes.longitude[at], "y": nodes.latitude[at]}
        carrier = typed.carrier("nodes", key, "AC")
        bus = draft.buses[at] = draft.add("Bus", name if kind in ("", "Bus") else key, carrier=carrier, **place)
        if (load := typed.value("nodes", key, "pypsa_load")) or nodes.demand_mw[:, at].any():
            draft.add("Load", load or bus, bus=bus, p_set=nodes.demand_mw[:, at])


def add_generators(draft: NetworkDraft) -> None:
    plants, new_mw, typed = draft.case.generators, draft.plan.new_mw, draft.typed

    def add(name: str, rows: list[int]) -> None:
        first, key, available = rows[0], plants.ids[rows[0]], plants.available_mw[:, rows]
        least = np.minimum(plants.min_mw[rows], available).sum(axis=1)
        most = available.sum(axis=1) + plants.profile[:, rows] @ new_mw[rows]
        # Where there is no capacity_mw, and none may be built, the profile is in MW.
        standing = typed.value("generators", key, "capacity_mw", 0.0)
        size = rated(least, most, standing + new_mw[rows].sum())
        if not size["p_nom"] and plants.max_new_mw[first]:
            size["p_max_pu"] = plants.profile[:, first]
        sign = abs(typed.scale("generators", key))
        size |= {"p_nom": size["p_nom"] / sign, "sign": sign}
        cost, tonnes = plants.cost_per_mwh[:, first] * sign, plants.co2_per_mwh[:, first] * sign
        bus, carrier = draft.buses[plants.node[first]], typed.carrier("generators", key)
        draft.add_supply(name, cost, tonnes, bus=bus, carrier=carrier, **size)

    figures = (plants.node[None].astype(np.float64), plants.cost_per_mwh, plants.co2_per_mwh)
    for (kind, name), rows in draft.groups("generators").items():
        if kind == "Generator" and all(alike(figure[:, rows], figure[:, rows[:1]]) for figure in figures):
            add(name, rows)
        elif left := [row for row in rows if row not in draft.taken["generators"]]:
            draft.changed[APART].append(name)
            for row in left:
                add(name if kind == "Generator" and row == rows[0] else plants.ids[row], [row])


def add_unserved(draft: NetworkDraft) -> None:
    demand, cost = draft.case.nodes.demand_mw, draft.case.unserved_cost_per_mwh
    for at in np.flatnonzero((demand.max(axis=0) > 0) & (cost is not None)).tolist():
        bus, size = draft.buses[at], rated(0.0, np.maximum(demand[:, at], 0))
        draft.add("Generator", f"{bus} unserved", bus=bus, carrier="unserved", marginal_cost=cost, **size)


def add_fixed_costs(draft: NetworkDraft, per_hour: float) -> None:
    """PyPSA has no constant in its objective, and refuses an objective with no terms."""
    costs = (part.get("marginal_cost", 0) for parts in draft.parts.values() for part in parts.values())
    if per_hour or not any(map(np.any, costs)):
        name = "Fixed costs"
        bus = draft.add("Bus", name, carrier="money")
        draft.add("Load", name, bus=bus, carrier="money", p_set=1.0 * bool(per_hour))
        name = draft.add("Generator", name, bus=bus, carrier="money", p_nom=1.0, marginal_cost=per_hour or 1.0)
        what = "Fixed charges and capacity payments are the cost of a Generator that serves 1 MW on a Bus of its own"
        draft.changed[what if per_hour else "PyPSA needs some cost, so there is an idle Generator"].append(name)


def add_carriers(draft: NetworkDraft) -> None:
    """PyPSA's tonnes for a MWh are the carrier's over the generator's efficiency. Stores count theirs too."""
    generators, emitting = draft.parts["Generator"], defaultdict(list)
    clean = {part["carrier"] for name, part in generators.items() if name not in draft.tonnes}
    clean |= {part["carrier"] for kind in ("Store", "StorageUnit") for part in draft.parts[kind].values()}
    for name in draft.tonnes:
        carrier = generators[name]["carrier"] or name
        emitting[free_name(f"{carrier} with CO2", clean) if carrier in clean else carrier].append(name)
    for carrier, names in emitting.items():
        least = min(draft.tonnes[name][draft.tonnes[name] > 0].min() for name in names)
        draft.add("Carrier", carrier, co2_emissions=least)
        for name in names:
            with np.errstate(divide="ignore"):
                generators[name] |= {"carrier": carrier, "efficiency": least / draft.tonnes[name]}
    used = [part.get("carrier") for parts in draft.parts.values() for part in parts.values()]
    for carrier in dict.fromkeys(used):
        if carrier and carrier not in emitting:
            draft.add("Carrier", carrier)
