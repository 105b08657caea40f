"""The best sites that a plan does not build, and how far their price must fall before they would pay."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from essdesign.case.types import Case, Floats
from essdesign.methods.decompose.trading import trading_profit
from essdesign.result.outcome import Audited

_LISTED = 10
_COARSE = 2.0 ** np.arange(8)  # the durations that are tried first, in multiples of a site's shortest
_FINE = 2.0 ** (np.arange(-4, 5) / 6)  # and then, for the best sites, in multiples of the best of those

_Size = tuple[int, float, float]  # a site, its MWh and its MW


@dataclass(frozen=True)
class _Trial:
    site: int
    energy_mwh: float
    power_mw: float
    price: float
    yearly_cost: float
    yearly_value: float

    @property
    def covered(self) -> float:
        """The share of its cost that its value pays, rounded so that equal sites keep the case's order."""
        return round(self.yearly_value / max(self.yearly_cost, 1e-9), 9)


def near_misses(case: Case, best: Audited) -> list[dict[str, Any]]:
    """Each site is priced at the size that comes nearest to paying, trading alone at the plan's prices."""
    sites, price = case.sites, best.schedule.price
    usable = (sites.max_energy_mwh > 0) & (sites.max_charge_mw > 0) & (sites.max_discharge_mw > 0)
    unbuilt = np.flatnonzero(~best.plan.built & usable).tolist()
    coarse = _best_trials(case, price, (_size(case, site, hours) for site in unbuilt for hours in _ladder(case, site)))
    around = ((one.site, hours) for one in coarse[: 2 * _LISTED] for hours in _FINE * one.energy_mwh / one.power_mw)
    return [
        {
            "node": case.nodes.ids[sites.node[trial.site]],
            "type": sites.type[trial.site],
            "energy_mwh": trial.energy_mwh,
            "power_mw": trial.power_mw,
            "price": trial.price,
            "yearly_cost": trial.yearly_cost,
            "yearly_value": trial.yearly_value,
            "price_fall_percent": round(100 * max(1 - trial.covered, 0.0), 6),
        }
        for trial in _best_trials(case, price, (_size(case, *each) for each in around))[:_LISTED]
    ]


def _best_trials(case: Case, price: Floats, sizes: Iterable[_Size]) -> list[_Trial]:
    """The best size of each site that earns anything, the best site first."""
    table = np.array(sorted(set(sizes))).reshape(-1, 3)
    if not len(table):
        return []
    sites, energy, power = table[:, 0].astype(np.int64), table[:, 1], table[:, 2]
    of, values = case.sites, trading_profit(case, price, sites, energy, power)
    prices = of.fixed_cost[sites] + of.energy_cost_per_mwh[sites] * energy + of.power_cost_per_mw[sites] * power
    columns = (sites, energy, power, prices, of.yearly_rate[sites] * prices, values)
    trials = [_Trial(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]
    best: dict[int, _Trial] = {}
    for trial in sorted(trials, key=lambda trial: -trial.covered):
        if trial.yearly_value > 1e-6:
            best.setdefault(trial.site, trial)
    return list(best.values())


def _shortest_hours(case: Case, site: int) -> float:
    """No store gains from filling in less than a step."""
    return max(case.sites.min_duration_hours[site], case.timeline.step_hours * case.sites.charge_efficiency[site])


def _most_mw(case: Case, site: int) -> float:
    return max(case.sites.max_charge_mw[site], case.sites.max_discharge_mw[site])


def _ladder(case: Case, site: int) -> list[float]:
    return [*_shortest_hours(case, site) * _COARSE, case.sites.max_energy_mwh[site] / _most_mw(case, site)]


def _size(case: Case, site: int, hours: float) -> _Size:
    """The largest store of this duration: at fixed prices, only a fixed cost does not grow with size."""
    sites, shortest, most_mw = case.sites, _shortest_hours(case, site), _most_mw(case, site)
    hours = max(hours, shortest)
    energy = min(max(most_mw * hours, sites.min_energy_mwh[site]), sites.max_energy_mwh[site])
    rated_for = hours if sites.power_cost_per_mw[site] > 0 else shortest  # a rating that is free is never held back
    return site, round(energy, 9), round(min(energy / rated_for, most_mw), 9)
