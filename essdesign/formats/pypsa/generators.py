"""Generators, as rows of ``generators``."""

import numpy as np

from essdesign.formats.pypsa.cap import Emissions
from essdesign.formats.pypsa.components import Components, Floats
from essdesign.formats.pypsa.draft import CaseDraft, Fields
from essdesign.formats.pypsa.sizes import range_of, set_dispatch, sizes_of, times
from essdesign.formats.pypsa.snapshots import Steps

_LEAST_YIELD = 0.01  # a lower mean profile does not raise a missing limit any further


def add_generators(plants: Components, draft: CaseDraft, emissions: Emissions, ample_mw: float) -> None:
    sign = plants.numbers("sign")
    plants.refuse((sign == 0) | np.isinf(sign), "a sign that is 0 or infinite")
    sign = np.where((sign == 0) | np.isinf(sign), 1, sign)
    least_pu, most_pu = np.broadcast_arrays(plants.by_snapshot("p_min_pu"), plants.by_snapshot("p_max_pu"))
    plants.refuse((least_pu > most_pu + 1e-9).any(axis=0) & ~plants.idle, "a p_min_pu above the p_max_pu")
    plants.check_ramps(least_pu, most_pu)
    plants.check_commitment(least_pu, most_pu)
    _check_totals(plants, draft.steps, least_pu, most_pu)
    mean_yield = np.minimum(most_pu.mean(axis=0), np.where(sign > 0, np.inf, -least_pu.mean(axis=0)))
    sizes = sizes_of(plants, draft, ample_mw / abs(sign) / np.maximum(mean_yield, _LEAST_YIELD), may_be_endless=False)
    set_mw = set_dispatch(plants, sizes, least_pu * sizes.standing, most_pu * sizes.standing) * sign

    # From here on, all is in MW fed into the bus: PyPSA's p times its sign.
    least_pu, most_pu = np.where(sign > 0, least_pu, -most_pu), np.where(sign > 0, most_pu, -least_pu)
    standing, new = sizes.standing * abs(sign), sizes.new * abs(sign)
    bound_below = sizes.extendable & least_pu.any(axis=0)
    plants.unmodelled(bound_below, "a p_min_pu or a negative sign on new capacity", "New capacity may stand idle")
    least, most = (np.where(np.isnan(set_mw), share * standing, set_mw) for share in (least_pu, most_pu))
    cost = plants.by_snapshot("marginal_cost") / sign * draft.steps.column(draft.steps.cost_factor)
    tonnes = emissions.of_generators / sign

    split = np.zeros(len(plants), bool)
    for at, (name, bus) in enumerate(zip(plants.names, plants.static("bus"), strict=True)):
        source, low, high = plants.pypsa_name(at), least[:, at], most[:, at]
        row: Fields = {"node": bus, "cost_per_mwh": draft.cost(name, cost[:, at])}
        row["co2_per_mwh"] = draft.series.number_or_id("co2", name, tonnes[:, at]) or None
        own: Fields = {"pypsa_scale": abs(sign[at]) if abs(sign[at]) != 1 else None}
        if sizes.endless[at]:
            reached = {"capacity_mw": (high > 0).any(), "min_mw": (low < 0).any()}
            names = ["max_new_mw"] if sizes.extendable[at] else [field for field, can in reached.items() if can]
            own["stand_in"] = " and ".join(names) or None
        if sizes.extendable[at]:
            own |= {"max_new_mw": new[at], "capacity_cost_per_mw": sizes.price[at] / abs(sign[at])}
            own |= {"capacity_mw": standing[at] or None, "min_mw": low.min() or None}
            own |= _profile(name, most_pu[:, at], draft)
        elif (low == np.minimum(low.max(), high)).all():
            own |= draft.output(name, high, low.max(), standing[at])
        else:
            split[at] = True
            own |= draft.output(name, high - low, 0, standing[at])
        draft.add("generators", source, "", row | own)
        if split[at]:
            draft.add(
                "generators", source, "minimum", row | draft.output(f"{name} minimum", low, low.max(), standing[at])
            )
    plants.note(split, "A least output that varies became a second generator, NAME minimum")


def _profile(name: str, share: Floats, draft: CaseDraft) -> Fields:
    return {} if (share == 1).all() else {"profile": draft.series.id_of("profile", name, share.clip(0))}


def _check_totals(plants: Components, steps: Steps, least_pu: Floats, most_pu: Floats) -> None:
    """A limit on a generator's total output never binds if every dispatch keeps it."""
    largest = range_of(plants)[1]
    for name, what, share, way in (("e_sum_min", "a least", least_pu, -1), ("e_sum_max", "a cap on", most_pu, 1)):
        limit = plants.numbers_by_scenario(name, may_be_empty=True) * way
        if (given := (limit < np.inf).any(axis=0)).any():
            size = np.where(share * way > 0, largest, range_of(plants)[0])
            binds = (steps.totals(times(share * way, size), steps.generators) > limit).any(axis=0)
            plants.unmodelled(binds, f"{what} total output ({name})", "The total is free", even_idle=True)
            plants.note(given & ~binds, f"{name} is left out, as it cannot bind")
