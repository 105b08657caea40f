"""A case's own magnitudes. Tolerances are shares of these, so that a case in watts or in dong is judged like any."""

import numpy as np

from essdesign.case.plan import Schedule
from essdesign.case.types import Case, Floats
from essdesign.result.outcome import INVESTMENT_PARTS
from essdesign.result.rules.rule import largest

_MONEY_ROUNDING = 1e-9


def power_scale(case: Case, schedule: Schedule) -> float:
    """About the system's peak in MW. It is taken from what is asked for and done, as a limit may be typed as 1e9."""
    supplied = schedule.generation_mw, schedule.import_mw, schedule.discharge_mw, schedule.reserve_mw
    taken = case.nodes.demand_mw, schedule.export_mw, schedule.charge_mw
    return float(max(largest(mw).sum() for mw in (*supplied, *taken)))


def price_scale(case: Case) -> float:
    """A price per MWh that is ordinary in this case: the median of its prices' peaks, so that no penalty sets it."""
    prices = (case.grid.buy_price, case.grid.sell_price, case.generators.cost_per_mwh, case.services.price)
    peaks = np.concatenate([largest(price) for price in prices])
    if not peaks.any():
        sites = case.sites
        peaks = np.append(sites.energy_cost_per_mwh * sites.yearly_rate, sites.capacity_payment_per_mw_year) / 8760
    return float(np.quantile(peaks[peaks > 0], 0.5, method="lower")) if peaks.any() else 0.0


def money_rounding(case: Case, power_mw: float, costs: dict[str, float]) -> float:
    """The yearly sum below which two costs of this case differ only by a solver's rounding."""
    if not power_mw:
        # Nothing runs, as in a merchant's baseline. The least of the limits then says what size is thought of.
        sizes = case.sites.max_energy_mwh, case.generators.max_new_mw, case.grid.import_mw, case.grid.export_mw
        power_mw = min((limit for limit in np.concatenate(sizes) if 0 < limit < np.inf), default=0.0)
    # A penalty must not pass for an ordinary price, or a real gap would pass for rounding.
    prices = (case.grid.buy_price, case.grid.sell_price, case.generators.cost_per_mwh)
    least = min(price_scale(case), *(np.abs(price).min(initial=np.inf, where=price != 0) for price in prices))
    invested = sum(costs[part] for part in INVESTMENT_PARTS)
    return _MONEY_ROUNDING * max(sum(map(abs, costs.values())), min(8760 * power_mw * least, 1e3 * invested or np.inf))


def tidy(values: Floats) -> Floats:
    """Rounded at the tenth figure of the largest, so that a solver's rounding neither shows nor breaks a tie."""
    most = np.abs(values).max(initial=0.0)
    return np.round(values, 9 - int(np.floor(np.log10(most)))) if 1e-200 < most < np.inf else values


def node_power_mw(case: Case, schedule: Schedule) -> float:
    """About the peak of an average node."""
    return power_scale(case, schedule) / len(case.nodes.ids)
