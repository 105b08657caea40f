"""Storage units and stores, as sites. Those of one carrier share a storage type."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from essdesign.formats.pypsa.components import Components, Flags, Floats, Tables, free_name
from essdesign.formats.pypsa.sizes import Sizes, sizes_of
from essdesign.formats.pypsa.snapshots import Steps

_OF_A_SITE = ("energy_mwh", "power_mw", "stand_in")

Fields = Callable[[int, float, bool], dict[str, Any]]  # of a component, at a nominal size that is new or stands


@dataclass(frozen=True)
class Site:
    name: str
    node: str
    kind: str  # the storage type that it would like to be of
    fields: dict[str, Any]


def storage_rows(units: Components, stores: Components, steps: Steps, peak_mw: float) -> Tables:
    """``storage_types`` and ``sites``."""
    return _tables(_storage_units(units, steps, peak_mw) + _stores(stores, steps, peak_mw))


def _storage_units(units: Components, steps: Steps, peak_mw: float) -> list[Site]:
    hours = units.numbers("max_hours")
    units.refuse(~np.isfinite(hours) | (hours < 0), "a max_hours that is infinite or below 0")
    sizes = sizes_of(units, "p_nom", steps, peak_mw, may_be_endless=False)
    charge, discharge = -units.steady("p_min_pu", np.max, "highest"), units.steady("p_max_pu", np.min, "least")
    units.refuse((charge < 0) | (discharge < 0), "a p_min_pu above 0 or a p_max_pu below 0")
    rating = np.maximum(charge, discharge)
    lopsided = sizes.extendable & (charge != discharge) & (charge * discharge > 0)
    units.unmodelled(lopsided, "unequal limits on new capacity", "The larger limit holds both ways")
    into, out_of = units.steady("efficiency_store"), units.steady("efficiency_dispatch")
    units.unmodelled((into > 1) | (out_of > 1), "an efficiency above 1", "It is taken as 1")
    units.refuse((out_of <= 0) | (into < 0), "an efficiency of 0 or less")
    charge = np.where(into == 0, 0, charge)  # how PyPSA's reservoirs are kept from pumping
    wear = units.steady("marginal_cost")
    units.unmodelled(wear < 0, "a marginal_cost below 0", "It is taken as 0")
    weighted = (wear > 0) & (steps.cost_factor != 1).any()
    units.unmodelled(weighted, "a marginal_cost under unequal objective weightings", "It counts alike in every step")
    units.note(
        into * out_of < 1,
        "PyPSA may waste energy by charging while discharging, and essdesign may not, so its cost can be higher where "
        "a price is below 0",
    )
    empty = np.zeros(len(units))
    levels = _levels(units, steps, sizes, hours, "cyclic_state_of_charge", "state_of_charge_initial", empty, empty + 1)

    def fields(at: int, size: float, new: bool) -> dict[str, Any]:
        own = {
            "charge_efficiency": min(into[at], 1) or 1,
            "discharge_efficiency": min(out_of[at], 1),
            "wear_cost_per_mwh": max(wear[at], 0) or None,
        }
        for name, share in (("max_charge_mw", charge[at]), ("max_discharge_mw", discharge[at])):
            if share == 0 or (share < rating[at] and not new):
                own[name] = share * size
        power = rating[at] or 1
        if new:
            return own | {"duration_hours": hours[at] / power, "power_cost_per_mw": sizes.price[at] / power}
        return own | {"power_mw": power * size}

    return _sites(units, sizes, hours, levels, fields)


def _stores(stores: Components, steps: Steps, peak_mw: float) -> list[Site]:
    sizes = sizes_of(stores, "e_nom", steps, peak_mw * len(steps.snapshot) * steps.seconds / 3600, False)
    least, most = stores.steady("e_min_pu", np.max, "highest"), stores.steady("e_max_pu", np.min, "least")
    stores.unmodelled((least < 0) | (most > 1), "levels below 0 or above e_nom", "They are kept from 0 to e_nom")
    most = most.clip(0, 1)
    least = least.clip(0, most)
    per_unit = np.ones(len(stores))
    levels = _levels(stores, steps, sizes, per_unit, "e_cyclic", "e_initial", least, most)

    def fields(at: int, size: float, new: bool) -> dict[str, Any]:
        # A store has no converter, so nothing limits its power.
        return {"min_duration_hours": 0, "energy_cost_per_mwh": sizes.price[at] if new else None}

    return _sites(stores, sizes, per_unit, levels, fields)


def _levels(
    parts: Components, steps: Steps, sizes: Sizes, hours: Floats, cyclic: str, initial: str, least: Floats, most: Floats
) -> list[dict[str, Any]]:
    """How each starts and ends, and what it loses meanwhile."""
    loss = parts.steady("standing_loss")
    parts.refuse((loss < 0) | (loss >= 1), "a standing_loss below 0, or of 1 or more,")
    parts.unmodelled((loss > 0) & steps.cut, "a standing_loss in snapshots of unequal length", "It acts in each step")
    free: Flags = ~parts.static(cyclic).astype(bool)
    start = np.where(free, parts.numbers(initial), 0)
    parts.unmodelled(sizes.extendable & (start != 0), f"{initial} on new capacity", "New capacity starts empty")
    energy = sizes.standing * hours
    fill = np.divide(start, energy, out=np.where(start > 0, np.inf, 0), where=energy > 0)
    outside = free & (energy + sizes.new > 0) & ~np.isclose(fill.clip(least, most), fill, rtol=1e-12)
    parts.unmodelled(outside, f"{initial} outside its range", "The nearest level is used")
    return [
        {
            "ends": "free" if free[at] else "cyclic",
            "initial_fill": np.clip(fill[at], least[at], most[at]) if free[at] else None,
            "min_fill": least[at] or None,
            "max_fill": most[at] if most[at] < 1 else None,
            "self_discharge_per_hour": loss[at] or None,
            "initial_loss": False if free[at] and loss[at] else None,
        }
        for at in range(len(parts))
    ]


def _sites(parts: Components, sizes: Sizes, hours: Floats, levels: list[dict[str, Any]], fields: Fields) -> list[Site]:
    """A site that must be built has one size, so what stands and what may be added are two."""
    sites = []
    for at, (name, bus, carrier) in enumerate(zip(parts.names, *map(parts.static, ("bus", "carrier")), strict=True)):
        kind = carrier if carrier not in ("", "AC", "DC") else parts.kind
        standing, new = sizes.standing[at], sizes.new[at]
        if energy := standing * hours[at]:
            size = {"energy_mwh": energy, "max_energy_mwh": energy}
            size["stand_in"] = "energy_mwh" if sizes.endless[at] and not new else None
            sites.append(Site(name, bus, kind, size | levels[at] | fields(at, standing, False)))
        if energy := new * hours[at]:
            start = {"initial_fill": levels[at]["min_fill"] or 0} if levels[at]["ends"] == "free" else {}
            own = {"max_energy_mwh": energy} | levels[at] | start | fields(at, new, True)
            own["stand_in"] = "max_energy_mwh" if sizes.endless[at] else None
            sites.append(Site(f"new {name}", bus, f"new {kind}", own))
    useless = (sizes.standing + sizes.new) * hours == 0
    parts.note(useless, "Left out, as they can hold nothing")
    return sites


def _tables(sites: list[Site]) -> Tables:
    members: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)  # by type and node
    taken = {site.kind for site in sites}
    for site in sites:
        kind = free_name(site.name, taken) if site.node in members[site.kind] else site.kind
        taken.add(kind)
        members[kind][site.node] = {name: value for name, value in site.fields.items() if value is not None}
    types, rows = [], []
    for kind, by_node in members.items():
        first, *others = by_node.values()
        shared = {
            name: value
            for name, value in first.items()
            if name not in _OF_A_SITE and all(other.get(name) == value for other in others)
        }
        shared["max_energy_mwh"] = max(own["max_energy_mwh"] for own in by_node.values())
        types.append({"id": kind, **shared, "everywhere": False})
        for node, own in by_node.items():
            rest = {name: value for name, value in own.items() if shared.get(name) != value}
            if "energy_mwh" in own:
                rest.pop("max_energy_mwh", None)
            rows.append({"node": node, "type": kind, **rest})
    return {"storage_types": types, "sites": rows}
