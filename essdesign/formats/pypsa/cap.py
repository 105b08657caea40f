"""Emissions, and the global constraint on primary energy that becomes ``max_co2_tonnes``.

PyPSA counts a carrier's factor on each generator's fuel, by the ``generators`` weighting, and on what each store that
is not cyclic ends with less than it starts with.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from essdesign.formats.pypsa.components import LARGEST, Components, Floats, counted, ever
from essdesign.formats.pypsa.draft import CaseDraft, Fields
from essdesign.formats.pypsa.sizes import range_of, times
from essdesign.formats.pypsa.snapshots import Steps

CYCLIC = {"StorageUnit": "cyclic_state_of_charge", "Store": "e_cyclic"}
INITIAL = {"StorageUnit": "state_of_charge_initial", "Store": "e_initial"}
_CO2 = "co2_emissions"


@dataclass(frozen=True, eq=False)
class Emissions:
    of_generators: Floats  # by snapshot and generator, for each MWh of PyPSA's p
    of_stores: dict[str, Floats]  # by kind, then by scenario and component, for each MWh used up
    limit: Floats | None = None  # by scenario, over the snapshots
    name: str = ""  # of the constraint

    @property
    def counts_stores(self) -> bool:
        return any(factors.any() for factors in self.of_stores.values())


def emissions_of(
    scenarios: Sequence[Any], limits: Components, plants: Components, storage: Sequence[Components], draft: CaseDraft
) -> Emissions:
    """As the case is to count them. Of the limits on a total, one is carried, and the others must follow from it."""
    steps, kinds = draft.steps, limits.static("type")
    attributes, senses = limits.static("carrier_attribute"), limits.static("sense")
    constants = limits.numbers_by_scenario("constant")
    constants = np.where(constants * steps.times_a_year < LARGEST, constants, np.inf)
    known = scenarios[0].c.carriers.static.columns
    unknown = (kinds == "primary_energy") & ~pd.Index(attributes).isin(known)
    limits.refuse(unknown, "a carrier_attribute that the carriers do not have")
    totals = np.flatnonzero(np.isin(kinds, ["primary_energy", "operational_limit"]) & ~unknown).tolist()
    cap, spare, unmet = None, np.zeros(len(limits), bool), np.zeros(len(limits), bool)
    found = {at: _terms(scenarios, kinds[at], attributes[at], plants, storage, steps) for at in totals}
    slack = {at: _cannot_bind(found[at], senses[at], constants[:, at], plants, storage, steps) for at in totals}
    # One that can bind comes first. A cap on CO2 that cannot is still worth keeping, for what the user adds.
    for at in sorted(totals, key=lambda at: (slack[at], attributes[at] != _CO2)):
        is_cap = kinds[at] == "primary_energy" and senses[at] == "<="
        plain = attributes[at] == _CO2 and (constants[:, at] >= 0).all() and not found[at].counts_stores
        if cap is None and is_cap and np.isfinite(constants[:, at]).all() and (plain or not slack[at]):
            cap, attribute = replace(found[at], limit=constants[:, at], name=limits.names[at]), attributes[at]
        elif slack[at]:
            spare[at] = True
        elif cap and cap.limit is not None and is_cap and attributes[at] == attribute:
            cap = replace(cap, limit=np.minimum(cap.limit, constants[:, at]))
            limits.note(np.arange(len(limits)) == at, f"Merged with {cap.name}, so that the tighter one holds")
        else:
            unmet[at] = True
    limits.note(spare, "Left out, as it cannot bind")
    for at in np.flatnonzero(unmet).tolist():
        second = kinds[at] == "primary_energy" and senses[at] == "<=" and cap is not None
        what = f"a second cap, on {attributes[at]}" if second else f"the type {kinds[at]} and the sense {senses[at]}"
        what += "" if np.isfinite(constants[:, at]).all() else ", in some scenarios only"
        draft.told.unmodelled.append(
            (f"{counted('global constraint', [limits.names[at]])} with {what}", "That is left out")
        )
    if cap is None:
        return replace(_terms(scenarios, "primary_energy", _CO2, plants, storage, steps), of_stores={})
    if attribute != _CO2:
        draft.told.notes.append(f"{cap.name} limits {attribute}, so that is what the case and its results call CO2.")
    emits = ever(_factors(scenarios, "primary_energy", attribute, plants))
    plants.refuse(emits & ever(plants.by_snapshot("efficiency") == 0), "an efficiency of 0 under a cap")
    return _weighted(cap, draft)


def add_cap(emissions: Emissions, draft: CaseDraft) -> Fields:
    """The case's setting. It is one number of at least 0, so a scenario with a lower cap starts with tonnes used up."""
    if emissions.limit is None:
        return {}
    steps, most = draft.steps, max(emissions.limit.max(), 0.0)
    if (used := most - emissions.limit).any():
        source, node = f"GlobalConstraint:{emissions.name}", draft.any_node()
        rate = draft.series.number_or_id("co2", emissions.name, np.repeat(used / steps.hours, len(steps.lengths)))
        draft.inject(source, "offset", node, np.ones(1), co2_per_mwh=rate)
        draft.inject(source, "offset taken", node, -np.ones(1))
        draft.told.notes.append(
            f"A case has one cap, of at least 0. Where {emissions.name} is lower, the generator '{emissions.name} "
            "offset' emits the difference, and the tonnes in the results include that."
        )
    return {"max_co2_tonnes": most * steps.times_a_year, "pypsa_cap": emissions.name}


def _factors(scenarios: Sequence[Any], kind: str, attribute: str, parts: Components) -> Floats:
    """By scenario and component."""
    rows = zip(scenarios, parts.by_scenario("carrier"), strict=True)
    if kind == "operational_limit":
        return np.array([carriers == attribute for _, carriers in rows], np.float64)
    tables = ((network.c.carriers.static[attribute], carriers) for network, carriers in rows)
    return np.array(
        [
            pd.to_numeric(table[~table.index.duplicated()], errors="coerce").reindex(at).fillna(0)
            for table, at in tables
        ],
        np.float64,
    )


def _terms(
    scenarios: Sequence[Any], kind: str, attribute: str, plants: Components, storage: Sequence[Components], steps: Steps
) -> Emissions:
    fuel = _factors(scenarios, kind, attribute, plants)
    fuel = fuel[:1] if (fuel == fuel[0]).all() else np.repeat(fuel, len(steps.lengths), axis=0)
    efficiency = plants.by_snapshot("efficiency") if kind == "primary_energy" else np.ones(1)
    held = {
        parts.kind: _factors(scenarios, kind, attribute, parts)
        * ~parts.flags(CYCLIC[parts.kind])
        / parts.factors.get(INITIAL[parts.kind], 1)
        for parts in storage
    }
    return Emissions(fuel / np.where(efficiency == 0, np.inf, efficiency), held)


def _cannot_bind(
    terms: Emissions, sense: str, limit: Floats, plants: Components, storage: Sequence[Components], steps: Steps
) -> bool:
    if not (terms.of_generators.any() or terms.counts_stores):
        return True  # PyPSA makes no constraint of it
    if sense not in ("<=", ">="):
        return False
    way = 1 if sense == "<=" else -1
    rates = [way * terms.of_generators * plants.by_snapshot(name) for name in ("p_min_pu", "p_max_pu")]
    rate, (least, most) = np.maximum(*rates), range_of(plants)
    total = steps.totals(times(rate, np.where(rate > 0, most, least)), steps.generators).sum(axis=1)
    for parts in storage:
        factors = way * terms.of_stores[parts.kind]
        ends: list[Any] = [parts.numbers("max_hours"), 0] if parts.kind == "StorageUnit" else _level_range(parts)
        lowest = np.minimum(*(times(factors * end, range_of(parts)[1]) for end in ends)).clip(max=0)
        total += (factors * parts.numbers_by_scenario(INITIAL[parts.kind]) - lowest).sum(axis=1)
    return bool((total <= way * limit).all())


def _level_range(stores: Components) -> list[Any]:
    return [stores.by_snapshot("e_max_pu").max(axis=0), stores.by_snapshot("e_min_pu").min(axis=0)]


def _weighted(cap: Emissions, draft: CaseDraft) -> Emissions:
    """A case weights tonnes as it does costs. A steady ratio to PyPSA's goes into the cap, another into the factors."""
    assert cap.limit is not None
    ratio = draft.steps.column(draft.steps.generators / draft.steps.counted_hours)
    if len(ratio) > 1 or ratio[0, 0] <= 0:
        draft.told.notes.append(
            "The generators weightings are not in step with the others, so each step's co2_per_mwh is multiplied by "
            "their ratio. The tonnes a year are those that PyPSA's cap counts."
        )
        return replace(cap, of_generators=cap.of_generators * ratio)
    if not np.isclose(share := ratio[0, 0], 1):
        draft.told.notes.append(
            f"The generators weighting is {share:,.6g} times the objective one, so the cap is divided by that."
        )
    return replace(cap, limit=cap.limit / share, of_stores={kind: own / share for kind, own in cap.of_stores.items()})
