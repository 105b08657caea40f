"""Sites as StorageUnits, as Stores, or as Stores on a Bus of their own with two Links."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from essdesign.case.types import Floats
from essdesign.tools.pypsa_out.draft import Attributes, NetworkDraft, rated
from essdesign.tools.pypsa_out.sites import Built


def add_storage(draft: NetworkDraft, stores: list[Built]) -> None:
    for part in stores:
        bus, key = draft.buses[part.node], draft.case.site_ids[part.site]
        from_pypsa = draft.typed.name("sites", key)[0]
        carrier = draft.typed.carrier("sites", key, "" if from_pypsa else draft.case.sites.type[part.site])
        if part.form == "StorageUnit":
            _add_units(draft, part, bus, carrier)
        elif part.form == "Store":
            _add_stores(draft, part, bus=bus, carrier=carrier, marginal_cost=part.cost)
        else:
            own = draft.add_bus_beside(bus, part.name, carrier or "storage")
            _add_stores(draft, part, bus=own, carrier=carrier)
            _add_converters(draft, part, bus, own)
            what = "A site with a range of fills, or a Store with a converter, is a Store with two Links"
            draft.changed[what].append(part.name)


def _scale(draft: NetworkDraft, part: Built) -> float:
    return abs(draft.typed.scale("sites", draft.case.site_ids[part.site]))


def _add_units(draft: NetworkDraft, part: Built, bus: str, carrier: str) -> None:
    nominal = part.nominal_mw or (part.power_mw or part.energy_mwh) / _scale(draft, part)
    hours = part.energy_mwh / nominal if nominal else np.nan_to_num(draft.case.sites.duration_hours[part.site], nan=1)
    charge, discharge = (mw / nominal if nominal else 1.0 for mw in (part.charge_mw, part.discharge_mw))
    for own, runs, levels in _stretches(draft, part):
        draft.add(
            "StorageUnit",
            own,
            bus=bus,
            carrier=carrier,
            p_nom=nominal,
            max_hours=hours,
            p_min_pu=-charge * runs + 0.0,
            p_max_pu=discharge * runs,
            efficiency_store=part.charge_efficiency,
            efficiency_dispatch=part.discharge_efficiency,
            marginal_cost=part.cost,
            inflow=part.inflow_mw * runs,
            standing_loss=levels["loss"],
            cyclic_state_of_charge=levels["cyclic"],
            state_of_charge_initial=levels["initial"],
            state_of_charge_set=levels["set"],
        )


def _add_stores(draft: NetworkDraft, part: Built, **attributes: Any) -> None:
    sites, at, scale = draft.case.sites, part.site, _scale(draft, part)
    for own, runs, levels in _stretches(draft, part):
        draft.add(
            "Store",
            own,
            **attributes,
            e_nom=part.energy_mwh / scale,
            e_min_pu=sites.min_fill[at] * scale,
            e_max_pu=sites.max_fill[at] * scale,
            p_set=np.where(runs, np.nan, 0.0),
            standing_loss=levels["loss"],
            e_cyclic=levels["cyclic"],
            e_initial=levels["initial"],
            e_set=levels["set"],
        )


def _add_converters(draft: NetworkDraft, part: Built, bus: str, own: str) -> None:
    """A Link's limit and cost are of what it takes in, and a site's are at its terminals."""
    name, carrier = part.name, draft.parts["Bus"][own]["carrier"]
    into, out_of = part.charge_efficiency, part.discharge_efficiency
    draft.add("Link", f"{name} charger", bus0=bus, bus1=own, carrier=carrier, p_nom=part.charge_mw, efficiency=into)
    sent = {"p_nom": part.discharge_mw / out_of, "marginal_cost": part.cost * out_of}
    draft.add("Link", f"{name} discharger", bus0=own, bus1=bus, carrier=carrier, efficiency=out_of, **sent)
    if part.inflow_mw.any():
        draft.add("Generator", f"{name} inflow", bus=own, carrier="inflow", **rated(0.0, part.inflow_mw))


def _stretches(draft: NetworkDraft, part: Built) -> Iterator[tuple[str, Floats, Attributes]]:
    """Each component's name, 1 in the steps in which it runs, and how its level starts, ends and falls.

    PyPSA's stores run on through all snapshots. Fixed ends part the periods anyway. With other ends each period has a
    component of its own, which rests with no loss through the others.
    """
    sites, timeline, at, name = draft.case.sites, draft.case.timeline, part.site, part.name
    ends, loss = sites.ends[at], sites.self_discharge_per_hour[at]
    count = len(timeline.periods) // len(timeline.probabilities)
    apart = count > 1 and ends != "fixed" and part.energy_mwh > 0
    if apart:
        draft.changed["No store runs on between periods, so each period has its own, NAME period N"].append(name)
    levels = np.full(len(timeline), np.nan)
    levels[timeline.lasts] = part.initial_mwh if ends == "fixed" else np.nan
    for period in range(count if apart else 1):
        runs = 1.0 * ((timeline.period_of_step % count == period) | (not apart))
        losses, initial = loss * runs, part.initial_mwh * (ends != "cyclic")
        if period == 0:  # PyPSA takes no loss from the initial level
            initial = initial * (1 - loss * sites.initial_loss[at]) ** timeline.step_hours + part.brought_mwh
        elif not sites.initial_loss[at]:
            losses[timeline.firsts] = 0
        own = f"{name} period {period + 1}" if period else name
        yield own, runs, {"loss": losses, "cyclic": bool(ends == "cyclic"), "initial": initial, "set": levels}
