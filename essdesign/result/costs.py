"""Prices a plan and its schedule by plain arithmetic. Like the audit, it shares no code with the compiler."""

import numpy as np

from essdesign.case.plan import Plan, Schedule
from essdesign.case.types import Case, Floats, Period
from essdesign.result.outcome import RUNNING_PARTS


def site_prices(case: Case, plan: Plan) -> Floats:
    """What each site costs to build, before the annuity."""
    sites = case.sites
    sized = sites.energy_cost_per_mwh * plan.energy_mwh + sites.power_cost_per_mw * plan.power_mw
    return sites.fixed_cost * plan.built + sized


def upgrade_prices(case: Case, plan: Plan) -> Floats:
    return case.lines.upgrade_fixed_cost * (plan.added_mw > 0) + case.lines.upgrade_cost_per_mw * plan.added_mw


def price_schedule(case: Case, plan: Plan, schedule: Schedule) -> tuple[dict[str, float], tuple[float, ...]]:
    """The yearly cost by its parts, and the whole yearly cost in each future."""
    timeline = case.timeline
    costs = {
        "storage": float(site_prices(case, plan) @ case.sites.yearly_rate),
        "line_upgrades": float(upgrade_prices(case, plan) @ case.lines.upgrade_yearly_rate),
    }
    by_future = [sum(costs.values())] * len(timeline.futures)
    costs |= dict.fromkeys(RUNNING_PARTS, 0.0)
    for period in timeline.periods:
        for part, cost in _running_costs(case, plan, schedule, period).items():
            costs[part] += timeline.probability(period) * period.weight * cost
            if by_future:
                by_future[period.future] += period.weight * cost
    return costs, tuple(by_future)


def _running_costs(case: Case, plan: Plan, schedule: Schedule, period: Period) -> dict[str, float]:
    steps, timeline, grid = slice(period.start, period.stop), case.timeline, case.grid
    per_hour = {
        "purchases": grid.buy_price[steps] * schedule.import_mw[steps],
        "sales": -grid.sell_price[steps] * schedule.export_mw[steps],
        "generation": case.generators.cost_per_mwh[steps] * schedule.generation_mw[steps],
        "wear": case.sites.wear_cost_per_mwh[plan.built] * schedule.discharge_mw[steps],
        "unserved": (case.unserved_cost_per_mwh or 0.0) * schedule.unserved_mw[steps],
    }
    costs = {part: float(cost.sum()) * timeline.step_hours for part, cost in per_hour.items()}
    months = timeline.local_time[steps].astype("datetime64[M]")
    costs["peak_charges"] = 0.0
    for month in np.unique(months):
        inside = months == month
        share = (timeline.step_hours / timeline.month_hours[steps][inside]).sum()
        highest = schedule.import_mw[steps][inside].max(axis=0)
        costs["peak_charges"] += float(share * (highest @ grid.peak_charge_per_mw_month))
    return costs
