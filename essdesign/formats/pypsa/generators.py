"""Generators, as rows of ``generators``."""

from typing import Any

import numpy as np
import pandas as pd

from essdesign.formats.pypsa.components import Components, Floats, free_name
from essdesign.formats.pypsa.series import SeriesFiles
from essdesign.formats.pypsa.sizes import sizes_of
from essdesign.formats.pypsa.snapshots import Steps

_LEAST_YIELD = 0.01  # a lower mean profile does not raise a missing limit any further


def generator_rows(
    plants: Components, emissions: pd.Series, steps: Steps, peak_mw: float, series: SeriesFiles
) -> list[dict[str, Any]]:
    """``emissions`` go by carrier, for a MWh of fuel."""
    sign = plants.numbers("sign")
    plants.refuse(sign == 0, "a sign of 0")
    least_pu, most_pu = plants.by_snapshot("p_min_pu"), plants.by_snapshot("p_max_pu")
    plants.refuse((least_pu > most_pu + 1e-9).any(axis=0), "a p_min_pu above the p_max_pu")
    plants.check_ramps(least_pu, most_pu)
    # From here on, all is in MW fed into the bus: PyPSA's p times its sign.
    least_pu, most_pu = np.sort([least_pu * np.sign(sign), most_pu * np.sign(sign)], axis=0)
    ample = peak_mw / abs(sign) / np.maximum(most_pu.mean(axis=0), _LEAST_YIELD)
    sizes = sizes_of(plants, "p_nom", steps, ample, may_be_endless=False)
    standing, new = sizes.standing * abs(sign), sizes.new * abs(sign)
    bound_below = sizes.extendable & least_pu.any(axis=0)
    plants.unmodelled(bound_below, "a p_min_pu or a negative sign on new capacity", "New capacity may stand idle")

    least, most = least_pu * standing, most_pu * standing
    set_mw = plants.by_snapshot("p_set", may_be_empty=True) * sign
    is_set = ~np.isnan(set_mw)
    plants.unmodelled(sizes.extendable & is_set.any(axis=0), "a p_set on new capacity", "That is left out")
    is_set &= ~sizes.extendable
    outside = is_set & ~np.isclose(np.clip(set_mw, least, most), set_mw)
    plants.refuse(outside.any(axis=0), "a p_set outside the limits on output")
    least, most = np.where(is_set, set_mw, least), np.where(is_set, set_mw, most)

    cost = plants.by_snapshot("marginal_cost") / sign
    cost *= np.resize(steps.cost_factor, len(cost))[:, None]
    fuel_tonnes = emissions.reindex(plants.static("carrier")).fillna(0).to_numpy(np.float64) / sign
    efficiency = plants.by_snapshot("efficiency")
    tonnes = np.divide(fuel_tonnes, efficiency, out=np.zeros_like(efficiency), where=efficiency > 0)
    plants.note((tonnes < 0).any(axis=0), "Emissions below 0 are left out")

    rows, split = [], np.zeros(len(plants), bool)
    for at, (name, bus) in enumerate(zip(plants.names, plants.static("bus"), strict=True)):
        row: dict[str, Any] = {"id": name, "node": bus}
        for field, quantity, values in (("cost_per_mwh", "cost", cost), ("co2_per_mwh", "co2", tonnes.clip(0))):
            if values[:, at].any():
                row[field] = series.number_or_id(quantity, name, values[:, at])
        low, high = least[:, at], most[:, at]
        if sizes.endless[at]:
            reached = {"capacity_mw": (high > 0).any(), "min_mw": (low < 0).any()}
            names = ["max_new_mw"] if sizes.extendable[at] else [field for field, can in reached.items() if can]
            row["stand_in"] = " and ".join(names) or None
        if sizes.extendable[at]:
            row |= {"max_new_mw": new[at], "capacity_cost_per_mw": sizes.price[at] / abs(sign[at])}
            rows.append(row | _buildable(name, standing[at], most_pu[:, at], low, series))
        elif (low == np.minimum(low.max(), high)).all():
            rows.append(row | _rated(name, standing[at], high, low.max(), series))
        else:
            split[at] = True
            fixed = free_name(f"{name} minimum", plants.names)
            rows.append(row | _rated(name, standing[at], high - low, 0, series))
            rows.append(row | {"id": fixed, "stand_in": None} | _rated(fixed, standing[at], low, low.max(), series))
    plants.note(split, "A least output that varies became a second generator, NAME minimum")
    return rows


def _buildable(name: str, standing: float, profile: Floats, least: Floats, series: SeriesFiles) -> dict[str, Any]:
    row = {"capacity_mw": standing or None, "min_mw": least.min() or None}
    return row | ({} if (profile == 1).all() else {"profile": series.id_of("profile", name, profile.clip(0))})


def _rated(name: str, rating: float, available: Floats, least: float, series: SeriesFiles) -> dict[str, Any]:
    if (available == available[0]).all():
        return {"capacity_mw": available[0], "min_mw": least or None}
    profile = series.id_of("profile", name, available / rating)
    return {"capacity_mw": rating, "profile": profile, "min_mw": least or None}
