"""The business case of each site and line upgrade that a plan builds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from essdesign.case.plan import Plan
from essdesign.case.types import Case
from essdesign.result.costs import site_prices, upgrade_prices
from essdesign.result.outcome import Audited, Outcome

_REACHED = 1 - 1e-4  # this share of a limit counts as the limit


def built_sites(case: Case, best: Audited) -> list[dict[str, Any]]:
    """A row for each site built, in the case's order. Its value is marginal: its trades at its node's prices."""
    plan, schedule, sites = best.plan, best.schedule, case.sites
    built = np.flatnonzero(plan.built)
    hours = case.timeline.hours_a_year
    prices = site_prices(case, plan)[built]
    discharged = hours @ schedule.discharge_mw
    trades = hours @ (schedule.price[:, sites.node[built]] * (schedule.discharge_mw - schedule.charge_mw))
    values = trades - sites.wear_cost_per_mwh[built] * discharged
    shared_limits = _shared_limits(case, len(built), prices.sum() + upgrade_prices(case, plan).sum())
    rows = []
    for column, site in enumerate(built.tolist()):
        energy, power, price = plan.energy_mwh[site], plan.power_mw[site], prices[column]
        net_value = values[column] - sites.upkeep_rate[site] * price
        pays_back = net_value > 0 and not np.isnan(sites.lifetime_years[site])
        rows.append(
            {
                "node": case.nodes.ids[sites.node[site]],
                "type": sites.type[site],
                "energy_mwh": energy,
                "power_mw": power,
                "hours": energy / power if power > 0 else None,
                "given": sites.given[site],
                "price": price,
                "lifetime_years": sites.lifetime_years[site],
                "yearly_cost": sites.yearly_rate[site] * price,
                "yearly_value": values[column],
                "payback_years": price / net_value if pays_back else None,
                "cycles_a_year": discharged[column] / sites.discharge_efficiency[site] / energy,
                "limits": _site_limits(case, best, site, column) + ([] if sites.given[site] else shared_limits),
            }
        )
    return rows


def _site_limits(case: Case, best: Audited, site: int, column: int) -> list[str]:
    """The fields of the case that this site is up against."""
    sites, energy = case.sites, best.plan.energy_mwh[site]
    charge, discharge = best.schedule.charge_mw[:, column], best.schedule.discharge_mw[:, column]
    fastest = (charge + discharge / sites.discharge_efficiency[site]).max()
    reached = {
        "max_energy_mwh": not sites.given[site] and energy >= _REACHED * sites.max_energy_mwh[site],
        "min_energy_mwh": not sites.given[site] and _REACHED * energy <= sites.min_energy_mwh[site],
        "max_charge_mw": charge.max() >= _REACHED * sites.max_charge_mw[site],
        "max_discharge_mw": discharge.max() >= _REACHED * sites.max_discharge_mw[site],
        "min_duration_hours": fastest * sites.min_duration_hours[site] >= _REACHED * energy,
    }
    return [name for name, binds in reached.items() if binds]


def _shared_limits(case: Case, sites_built: int, spent: float) -> list[str]:
    reached = {
        "budget": case.budget is not None and spent >= _REACHED * case.budget,
        "max_sites": case.max_sites is not None and sites_built >= case.max_sites,
    }
    return [name for name, binds in reached.items() if binds]


def line_upgrades(case: Case, plan: Plan) -> list[dict[str, Any]]:
    lines, prices = case.lines, upgrade_prices(case, plan)
    return [
        {
            "line": lines.ids[line],
            "added_mw": plan.added_mw[line],
            "from": case.nodes.ids[lines.from_node[line]],
            "to": case.nodes.ids[lines.to_node[line]],
            "capacity_mw": lines.capacity_mw[line] + plan.added_mw[line],
            "price": prices[line],
            "yearly_cost": lines.upgrade_yearly_rate[line] * prices[line],
        }
        for line in np.flatnonzero(plan.added_mw > 0)
    ]


@dataclass(frozen=True)
class Payback:
    price: float
    years: float | None  # None for never


def plan_payback(outcome: Outcome) -> Payback | None:
    """The price of all that is new, over the running costs that it saves a year after upkeep.

    There is none where the saving is not known, or where some price has no lifetime and so is already per year.
    """
    if outcome.best is None or outcome.saving is None:
        return None
    case, plan, sites = outcome.case, outcome.best.plan, outcome.case.sites
    stores, wires = site_prices(case, plan) * ~sites.given, upgrade_prices(case, plan)
    price = float(stores.sum() + wires.sum())
    per_year = (
        np.isnan(sites.lifetime_years[stores > 0]).any() or (case.lines.upgrade_yearly_rate[wires > 0] == 1).any()
    )
    if per_year or price <= 0:
        return None
    annuities = stores @ (sites.yearly_rate - sites.upkeep_rate) + wires @ case.lines.upgrade_yearly_rate
    returned = float(outcome.saving + annuities)
    return Payback(price, price / returned if returned > 1e-6 * price else None)
