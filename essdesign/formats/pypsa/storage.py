"""Storage units and stores, as sites.

What a site's own fields cannot say is said round it. The store then stands at a node of its own, where one-way lines
are its charger and discharger, and generators stand for what flows in, what it starts with and what it ends with.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from essdesign.formats.pypsa.cap import CYCLIC, INITIAL, Emissions
from essdesign.formats.pypsa.components import Components, Flags, Floats, ever, varies
from essdesign.formats.pypsa.draft import CaseDraft, Fields
from essdesign.formats.pypsa.sites import Site, site_tables
from essdesign.formats.pypsa.sizes import Sizes, sizes_of

Converter = Callable[[int, float, bool], Fields]  # of a component, at a nominal size that is new or stands


@dataclass(frozen=True, eq=False)
class _Levels:
    """By component: how it starts and ends, and what it loses meanwhile."""

    fields: list[Fields]
    given: Floats  # by scenario too: the MWh at its start that a generator must bring, as no initial_fill can
    counted: Flags  # the cap counts what it ends with
    room: Floats  # the most MWh that it can hold


def add_storage(
    units: Components, stores: Components, draft: CaseDraft, emissions: Emissions, ample_mw: float, ample_mwh: float
) -> None:
    sites = _storage_units(units, draft, emissions, ample_mw) + _stores(stores, draft, emissions, ample_mwh)
    draft.tables |= site_tables(sites)
    if sites:
        draft.told.notes.append(
            "A site is named NODE/TYPE, after its bus and carrier. Its pypsa_name keeps PyPSA's name."
        )


def _storage_units(units: Components, draft: CaseDraft, emissions: Emissions, ample_mw: float) -> list[Site]:
    steps, hours = draft.steps, units.numbers("max_hours")
    units.refuse(~np.isfinite(hours) | (hours < 0), "a max_hours that is infinite or below 0")
    hours = np.nan_to_num(hours, posinf=1).clip(0)
    sizes = sizes_of(units, draft, ample_mw, may_be_endless=False)
    takes, gives = -units.by_snapshot("p_min_pu"), units.by_snapshot("p_max_pu")
    units.refuse((takes < 0).any(axis=0) | (gives < 0).any(axis=0), "a p_min_pu above 0 or a p_max_pu below 0")
    units.only_while(takes > 0, "efficiency_store")
    units.only_while(gives > 0, "efficiency_dispatch")
    into, out_of = (units.steady(f"efficiency_{way}", picked="mean, up to 1,") for way in ("store", "dispatch"))
    gains = ((into > 1) & ever(takes)) | ((out_of > 1) & ever(gives))
    units.unmodelled(gains, "an efficiency above 1", "It is taken as 1")
    units.refuse((out_of <= 0) | (into < 0), "an efficiency of 0 or less")
    into, out_of = into.clip(0, 1), np.where(out_of > 0, out_of, 1).clip(max=1)
    factor = steps.column(steps.cost_factor)
    cost, inflow = units.by_snapshot("marginal_cost") * factor * ever(gives), units.by_snapshot("inflow")
    pays_to_spill = ever((units.by_snapshot("spill_cost") != 0) & (inflow > 0))
    units.unmodelled(pays_to_spill, "a cost of spilling (spill_cost)", "Spilling is free", even_idle=True)
    levels = _levels(
        units, draft, emissions, sizes, hours, np.zeros(len(units)), np.ones(len(units)), ~sizes.extendable
    )

    beyond_a_site = {
        ("p_min_pu or p_max_pu varying in time", "The tightest is used"): varies(takes) | varies(gives),
        ("a marginal_cost that varies or is unequally weighted", "Its mean is used"): varies(cost),
        ("a marginal_cost below 0", "It is taken as 0"): (cost < 0).any(axis=0),
    }
    for (what, instead), which in beyond_a_site.items():
        units.unmodelled(which & sizes.extendable, f"{what} on new capacity", instead)
    flows_in = inflow.any(axis=0)
    units.unmodelled(flows_in & sizes.extendable, "inflow to new capacity", "It flows only into what stands")
    drains, passes = ever(inflow < 0), ever(inflow > 0) & (hours * sizes.standing == 0)
    apart = (
        np.any([*beyond_a_site.values(), drains, passes, *(levels.given != 0), levels.counted], axis=0)
        & ~sizes.extendable
    )
    apart &= ~units.idle | drains

    charge, discharge = np.where(into == 0, 0, takes.min(axis=0)), gives.min(axis=0)
    rating, wear = np.maximum(charge, discharge), np.where(varies(cost), cost.mean(axis=0), cost[0])
    lopsided = sizes.extendable & (charge != discharge) & (charge * discharge > 0)
    units.unmodelled(lopsided, "unequal limits on new capacity", "The larger limit holds both ways")
    dumps = (into == 0) & takes.any(axis=0) & ~sizes.extendable & ~units.idle
    units.note(
        (into * out_of < 1) & takes.any(axis=0) & ~apart & ~dumps & ~units.idle,
        "PyPSA may waste energy by charging while discharging, and essdesign may not, so its cost can be higher where "
        "a price is below 0. Where a surplus cannot be curtailed, it may find no plan",
    )

    nodes = units.static("bus").copy()
    for at in np.flatnonzero(apart | dumps).tolist():
        name, source, bus, size = units.names[at], units.pypsa_name(at), nodes[at], sizes.standing[at]
        if dumps[at]:
            _add_sink(draft, source, "dump", bus, takes[:, at], size, {})
        if not apart[at]:
            continue
        nodes[at] = draft.node_beside(source, "node", bus)
        if into[at] and takes[:, at].any():
            own = draft.limit(f"{name} in", takes[:, at], size) | {"efficiency": into[at]}
            draft.one_way(source, "in", (bus, nodes[at]), np.zeros(1), own)
        own = draft.limit(f"{name} out", gives[:, at] / out_of[at], size) | {"efficiency": out_of[at]}
        draft.one_way(source, "out", (nodes[at], bus), cost[:, at] * out_of[at], own)
        if drains[at]:
            draft.inject(source, "outflow", nodes[at], inflow[:, at].clip(max=0))
        if passes[at]:
            own = draft.output(f"{name} inflow", inflow[:, at].clip(0), 0)
            draft.add("generators", source, "inflow", {"node": nodes[at]} | own)
    units.note(
        apart,
        "A site alone cannot run as this does, so it stands at a new node, NAME node, behind the lines NAME in and "
        "NAME out",
    )
    units.note(dumps, "With an efficiency_store of 0, charging only wastes power, so it is a generator, NAME dump")

    def converter(at: int, size: float, new: bool) -> Fields:
        own: Fields = {}
        if not new:
            own["inflow_mw"] = draft.series.number_or_id("inflow", units.names[at], inflow[:, at].clip(0)) or None
        if apart[at]:
            return own | {"min_duration_hours": 0}
        own |= {"charge_efficiency": into[at] or 1, "discharge_efficiency": out_of[at]}
        own["wear_cost_per_mwh"] = max(wear[at], 0) or None
        for name, share in (("max_charge_mw", charge[at]), ("max_discharge_mw", discharge[at])):
            if share == 0 or (share < rating[at] and not new):
                own[name] = share * size
        power = rating[at] or 1
        own["pypsa_scale"] = power if power != 1 else None
        if new:
            return own | {"duration_hours": hours[at] / power, "power_cost_per_mw": sizes.price[at] / power}
        return own | {"power_mw": power * size}

    _add_ends(units, draft, emissions, levels, list(nodes))
    return _sites(units, list(nodes), sizes, hours, levels, converter, apart)


def _add_sink(draft: CaseDraft, source: str, part: str, node: str, share: Floats, mw: float, fields: Fields) -> None:
    """A generator that may take ``share`` of ``mw``. Its min_mw is steady, so a line to it has any profile."""
    if varies(share):
        start, node = node, draft.node_beside(source, part, node)
        limit = draft.limit(f"{source.partition(':')[2]} {part}", share, mw)
        draft.one_way(source, part, (start, node), np.zeros(1), limit)
    draft.add("generators", source, part, {"node": node, "capacity_mw": 0, "min_mw": -mw * share.max(), **fields})


def _stores(stores: Components, draft: CaseDraft, emissions: Emissions, ample_mwh: float) -> list[Site]:
    sizes = sizes_of(stores, draft, ample_mwh, may_be_endless=False)
    least, most = stores.steady("e_min_pu", np.max, "highest"), stores.steady("e_max_pu", np.min, "least")
    stores.refuse(
        (stores.by_snapshot("e_min_pu") > stores.by_snapshot("e_max_pu")).any(axis=0) & ~stores.idle,
        "an e_min_pu above the e_max_pu",
    )
    stores.unmodelled((least < 0) | (most > 1), "levels below 0 or above e_nom", "They are kept from 0 to e_nom")
    most = most.clip(0, 1)
    least, per_unit = least.clip(0, most), np.ones(len(stores))
    levels = _levels(stores, draft, emissions, sizes, per_unit, least, most, least == 0)

    cost = stores.by_snapshot("marginal_cost") * draft.steps.column(draft.steps.cost_factor)
    by_scenario = (
        cost.reshape(min(len(cost), len(draft.steps.probabilities)), -1, len(stores) or 1)
        if len(stores)
        else cost[None]
    )
    steady = np.isclose(by_scenario, by_scenario[:, :1], rtol=1e-12, atol=0).all(axis=(0, 1))
    cancels = steady & stores.flags("e_cyclic") & ~stores.by_snapshot("standing_loss").any(axis=0)
    priced = cost.any(axis=0) & ~stores.idle
    stores.note(priced & cancels, "The marginal_cost is left out, as it cancels in a cyclic store with no losses")
    stores.note(
        priced & ~cancels,
        "It stands at a new node, NAME node, and the lines NAME out and NAME in carry its marginal_cost",
    )
    nodes = [
        draft.toll(stores.pypsa_name(at), bus, cost[:, at]) if priced[at] and not cancels[at] else bus
        for at, bus in enumerate(stores.static("bus"))
    ]

    def converter(at: int, size: float, new: bool) -> Fields:
        # A store has no converter, so nothing limits its power.
        own = {"min_duration_hours": 0, "energy_cost_per_mwh": sizes.price[at] if new else None}
        return own | {"pypsa_scale": draft.steps.stretch if draft.steps.stretch != 1 else None}

    _add_ends(stores, draft, emissions, levels, nodes)
    return _sites(stores, nodes, sizes, per_unit, levels, converter, ever(levels.given))


def _levels(
    parts: Components,
    draft: CaseDraft,
    emissions: Emissions,
    sizes: Sizes,
    hours: Floats,
    least: Floats,
    most: Floats,
    reachable: Flags,
) -> _Levels:
    """``reachable`` are those that may be empty, and that a generator can fill or empty with no loss and no limit."""
    loss, initial = parts.steady("standing_loss"), INITIAL[parts.kind]
    parts.refuse((loss < 0) | (loss >= 1), "a standing_loss below 0, or of 1 or more,")
    parts.unmodelled(
        (loss > 0) & draft.steps.cut, "a standing_loss in snapshots of unequal length", "It acts in each step"
    )
    free = ~parts.flags(CYCLIC[parts.kind])
    start = np.where(free, parts.numbers_by_scenario(initial), 0)
    parts.refuse(np.isinf(start).any(axis=0), f"an infinite {initial}")
    start = np.nan_to_num(start, posinf=0, neginf=0)
    energy, room = sizes.standing * hours, (sizes.standing + sizes.new) * hours
    fill = np.divide(start[0], energy, out=np.where(start[0] != 0, np.inf, 0), where=energy > 0)
    outside = free & ~parts.idle & ~np.isclose(fill.clip(least, most), fill, rtol=1e-12)
    on_new = sizes.extendable & (start[0] != 0)

    emits = emissions.of_stores.get(parts.kind, np.zeros_like(start)).any(axis=0) & ~parts.idle
    counted = emits & reachable & ~(sizes.extendable & (sizes.price > 0))
    parts.unmodelled(emits & ~counted, "a last level that the cap counts", "The cap does not count it")
    brought = reachable & (outside | on_new | counted | varies(start))
    parts.unmodelled(varies(start) & ~brought, f"another {initial} in each scenario", "The first scenario's is used")
    parts.unmodelled(on_new & ~brought, f"{initial} on new capacity", "New capacity starts empty")
    parts.unmodelled(outside & ~brought, f"{initial} outside its range", "The nearest level is used")
    fields = [
        {
            "ends": "fixed" if counted[at] else "free" if free[at] else "cyclic",
            "initial_fill": 0 if brought[at] else np.clip(fill[at], least[at], most[at]) if free[at] else None,
            "min_fill": least[at] or None,
            "max_fill": most[at] if most[at] < 1 else None,
            "self_discharge_per_hour": loss[at] or None,
            "initial_loss": False if free[at] and loss[at] and not counted[at] else None,
        }
        for at in range(len(parts))
    ]
    return _Levels(fields, start * brought, counted, room * most)


def _add_ends(parts: Components, draft: CaseDraft, emissions: Emissions, levels: _Levels, nodes: list[str]) -> None:
    """One generator brings the first level in the first snapshot, and one takes the last level in the last."""
    steps, brought = draft.steps, ever(levels.given)
    lengths, snapshots = steps.lengths, np.arange(len(steps.lengths))
    for at in np.flatnonzero(brought | levels.counted).tolist():
        name, source = parts.names[at], parts.pypsa_name(at)
        factors = emissions.of_stores[parts.kind][:, at] if levels.counted[at] else np.zeros(len(steps.probabilities))
        # A level counts once, whatever its snapshot's weight.
        first, last = (np.repeat(factors * lengths[end] / steps.counted_hours[end], len(lengths)) for end in (0, -1))
        if brought[at]:
            mw = np.outer(levels.given[:, at] / lengths[0], snapshots == 0).ravel()
            draft.inject(
                source, "start", nodes[at], mw, co2_per_mwh=draft.series.number_or_id("co2", name, first) or None
            )
        if levels.counted[at]:
            when = np.tile(snapshots == snapshots[-1], len(steps.probabilities)).astype(np.float64)
            tonnes = {"co2_per_mwh": draft.series.number_or_id("co2", name, last)}
            _add_sink(draft, source, "end", nodes[at], when, levels.room[at] / lengths[-1], tonnes)
    parts.note(brought, "It starts empty, and the generator NAME start brings its first level")
    parts.note(levels.counted, "The cap counts its last level, so it ends empty, and the generator NAME end takes that")


def _sites(
    parts: Components, nodes: list[str], sizes: Sizes, hours: Floats, levels: _Levels, converter: Converter, acts: Flags
) -> list[Site]:
    """A site that must be built has one size, so what stands and what may be added are two."""
    sites = []
    for at, (name, node, carrier) in enumerate(zip(parts.names, nodes, parts.by_scenario("carrier")[0], strict=True)):
        kind = carrier if carrier not in ("", "AC", "DC") else parts.kind
        standing, new, level = (
            sizes.standing[at],
            sizes.new[at],
            levels.fields[at]
            | {"pypsa_name": parts.pypsa_name(at), "pypsa_carrier": carrier if carrier not in ("", "AC") else None},
        )
        if energy := standing * hours[at]:
            size = {"energy_mwh": energy, "max_energy_mwh": energy}
            size["stand_in"] = "energy_mwh" if sizes.endless[at] and not new else None
            sites.append(Site(name, node, kind, size | level | converter(at, standing, False)))
        if energy := new * hours[at]:
            start = {"initial_fill": level["min_fill"] or 0} if level["ends"] == "free" else {}
            own = {"max_energy_mwh": energy} | level | start | converter(at, new, True)
            own["stand_in"] = "max_energy_mwh" if sizes.endless[at] else None
            sites.append(Site(f"new {name}", node, f"new {kind}", own))
    parts.note(((sizes.standing + sizes.new) * hours == 0) & ~acts, "Left out, as they can hold nothing")
    return sites
