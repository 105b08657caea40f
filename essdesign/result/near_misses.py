"""The best sites that a plan does not build, and how far their price must fall before they would pay."""

from typing import Any

import numpy as np

from essdesign.case.types import Case, Floats, Ints
from essdesign.methods.decompose.trading import trading_profit
from essdesign.result.investments import site_prices
from essdesign.result.outcome import Audited

_LISTED = 10
_DURATIONS = 2.0 ** np.arange(8)  # the hours that are tried, in multiples of a site's shortest


def near_misses(case: Case, best: Audited) -> list[dict[str, Any]]:
    """Each site is priced at the size that comes nearest to paying, trading alone at the plan's prices."""
    unbuilt = np.flatnonzero(~best.plan.built & (case.sites.max_energy_mwh > 0))
    sites, energy, power = _sizes_to_try(case, unbuilt)
    if not len(sites) or not np.isfinite(best.schedule.price).all():
        return []
    value = trading_profit(case, best.schedule.price, sites, energy, power)
    price = site_prices(case, sites, energy, power)
    cost = case.sites.yearly_rate[sites] * price
    covered = np.where(value > 1e-6, value / np.maximum(cost, 1e-9), 0.0).round(9)
    best_trial: dict[int, int] = {}
    for trial in np.argsort(-covered, kind="stable").tolist():
        if covered[trial] > 0:
            best_trial.setdefault(int(sites[trial]), trial)
    return [
        {
            "node": case.nodes.ids[case.sites.node[site]],
            "type": case.sites.type[site],
            "energy_mwh": energy[trial],
            "power_mw": power[trial],
            "price": price[trial],
            "yearly_cost": cost[trial],
            "yearly_value": value[trial],
            "price_fall_percent": 100 * max(1 - covered[trial], 0.0),
        }
        for site, trial in list(best_trial.items())[:_LISTED]
    ]


def _sizes_to_try(case: Case, candidates: Ints) -> tuple[Ints, Floats, Floats]:
    """For each duration, the largest store allowed: at fixed prices only a fixed cost does not grow with size."""
    of, trials = case.sites, []
    for site in candidates.tolist():
        largest, least = of.max_energy_mwh[site], of.min_energy_mwh[site]
        rating = max(of.max_charge_mw[site], of.max_discharge_mw[site])
        if rating <= 0:
            continue
        shortest = max(of.min_duration_hours[site], case.timeline.step_hours * of.charge_efficiency[site])
        sizes = set()
        for hours in (*shortest * _DURATIONS, max(largest / rating, shortest)):
            energy = min(max(rating * hours, least), largest)
            rated_for = (
                hours if of.power_cost_per_mw[site] > 0 else shortest
            )  # a rating that is free is never held back
            sizes.add((energy, min(energy / rated_for, rating)))
        trials += [(site, *size) for size in sorted(sizes)]
    table = np.array(trials, dtype=float).reshape(-1, 3)
    return table[:, 0].astype(np.int64), table[:, 1].copy(), table[:, 2].copy()
