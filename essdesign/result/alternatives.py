"""How a plan compares with the others that were priced after it: other sizes and sites, and each future's own best."""

from dataclasses import replace
from typing import Any

import numpy as np

from essdesign.case.life.money import present_value_factor
from essdesign.case.types import Case
from essdesign.result.assets import new_assets, new_price, new_totals, running_saving, site_names
from essdesign.result.builds import build_rows
from essdesign.result.costs import site_prices, tonnes_per_hour, upgrade_prices, yearly
from essdesign.result.finance import payback_years
from essdesign.result.outcome import Alternative, Audited, NotBuilt, Outcome
from essdesign.result.plant_parts import storage_mw
from essdesign.result.pro_forma import lines_against, rows_of, with_earnings
from essdesign.result.years import detail_year, outcome_in

_MUCH_MORE = 2.0  # times the yearly investment, or the MWh of new storage


def other_sizes(outcome: Outcome) -> list[dict[str, Any]]:
    """The next size down, the plan and the next size up. Empty where neither of the two was priced."""
    found = outcome.alternatives
    if outcome.best is None or not (found.smaller or found.larger):
        return []
    plan = Alternative(outcome.best.plan, outcome.best.total_cost)
    sizes = {"smaller": found.smaller, "plan": plan, "larger": found.larger}
    return [_size_row(outcome, name, other) for name, other in sizes.items() if other]


def _size_row(outcome: Outcome, name: str, other: Alternative) -> dict[str, Any]:
    # A size that cannot run the case has had no rating chosen for it, and one that is left open has no price.
    rated = replace(other.plan, power_mw=np.nan_to_num(other.plan.power_mw))
    assets, saving = new_assets(outcome.case, rated), _saving(outcome, other)
    return {
        "size": name,
        **new_totals(outcome.case, other.plan),
        "price": sum(asset.price for asset in assets),
        "total_cost": other.total_cost,
        "saving": saving,
        "payback_years": None if saving is None else payback_years(assets, running_saving(assets, saving)),
    }


def parts_alone(outcome: Outcome) -> list[dict[str, Any]]:
    """The plan with no new generation, and with no new storage."""
    found = outcome.alternatives
    return [
        {
            "part": name,
            "total_cost": other.total_cost,
            "saving": _saving(outcome, other),
            "other_adds": None if other.total_cost is None else other.total_cost - outcome.best.total_cost,
        }
        for name, other in (("storage", found.storage_alone), ("generation", found.generation_alone))
        if other and outcome.best
    ]


def sites_not_built(outcome: Outcome) -> list[dict[str, Any]]:
    """Those that were run, the nearest to paying first."""
    rows = [_not_built_row(outcome.case, other) for other in outcome.alternatives.not_built]
    return sorted(rows, key=lambda row: row["price_fall_percent"])


def _not_built_row(case: Case, other: NotBuilt) -> dict[str, Any]:
    site, plan, cost, value = other.site, other.plan, other.yearly_cost, other.yearly_value
    chargers = [line for line in other.lines if case.lines.to_node[line] == case.sites.node[site]]
    return site_names(case, site) | {
        "energy_mwh": plan.energy_mwh[site],
        "power_mw": storage_mw(case, plan, np.arange(len(case.sites)) == site),
        "price": site_prices(case, plan)[site] + upgrade_prices(case, plan)[list(other.lines)].sum(),
        "yearly_cost": cost,
        "yearly_value": value,
        "price_fall_percent": round(100 * (1 - value / cost), 6) if cost > value else 0.0,
        "charger_mw": (case.lines.capacity_mw + plan.added_mw)[chargers].sum() if chargers else None,
    }


def sites_to_try(outcome: Outcome) -> list[dict[str, Any]]:
    return [site_names(outcome.case, site) for site in outcome.near_misses]


def without_sales_cap(outcome: Outcome) -> dict[str, Any] | None:
    """The answer with ``sales_limit: none``, and whether the cap is why nothing, or much less, is built."""
    free, best, case = outcome.alternatives.without_sales_cap, outcome.best, outcome.case
    if best is None or free is None or free.total_cost is None:
        return None
    saving = None if free.no_storage_cost is None else free.no_storage_cost - free.total_cost
    gain = best.total_cost - free.total_cost if saving is None or outcome.saving is None else saving - outcome.saving
    capped, uncapped = (sum(each.yearly_cost for each in new_assets(case, plan)) for plan in (best.plan, free.plan))
    stores, more_stores = (new_totals(case, plan)["energy_mwh"] for plan in (best.plan, free.plan))
    much_more = uncapped > _MUCH_MORE * capped or more_stores > _MUCH_MORE * stores
    return {
        "total_cost": free.total_cost,
        "no_storage_cost": free.no_storage_cost,
        "saving": saving,
        **new_totals(case, free.plan),
        "decides": bool(much_more and gain > outcome.doubt),  # a smaller gain may be the gap's, not the cap's
    }


def whole_cost(case: Case, run: Audited | None) -> dict[str, float | None]:
    """Over a project's life: what the new builds first cost, and the present value of all costs after tax."""
    if case.life is None or run is None:
        return {"price": None, "present_cost": None}
    return {"price": new_price(case, run.plan), "present_cost": run.total_cost * present_value_factor(case)}


def without_storage(outcome: Outcome) -> dict[str, Any] | None:
    """The best plan with no new storage, and what the plan gains against it: the value of deferral."""
    case, best, other = outcome.case, outcome.best, outcome.alternatives.without_storage
    if best is None or not (other or outcome.alternatives.without_storage_infeasible):
        return None
    saving = other.total_cost - best.total_cost if other else None
    return {
        "feasible": other is not None,
        "total_cost": other and other.total_cost,
        **whole_cost(case, other),
        "builds": build_rows(case, other.plan) if other else [],
        "saving": saving,
        "npv": None if saving is None else saving * present_value_factor(case),
        "by_year": with_earnings(case, best, other, rows_of(lines_against(case, best, other))) if other else [],
    }


def _saving(outcome: Outcome, other: Alternative) -> float | None:
    if outcome.baseline is None or other.total_cost is None:
        return None
    return outcome.baseline.total_cost - other.total_cost


def future_rows(outcome: Outcome) -> list[dict[str, Any]]:
    """Over a life, the carbon is that of the year shown in detail."""
    if outcome.best is None or not outcome.best.cost_by_future:
        return []
    year = outcome_in(outcome, detail_year(outcome))
    case, schedule = year.case, year.audited.schedule
    tonnes, price = yearly(case, tonnes_per_hour(case, schedule)), schedule.cap_price
    return [
        _future_row(outcome, place, cost)
        | {"co2_tonnes": tonnes[place], "co2_shadow_price": price[place] if len(price) else None}
        for place, cost in enumerate(outcome.best.cost_by_future)
    ]


def _future_row(outcome: Outcome, place: int, cost: float) -> dict[str, Any]:
    future, hindsight = outcome.case.timeline.futures[place], outcome.hindsight
    baseline = outcome.baseline.cost_by_future[place] if outcome.baseline else None
    own_best = hindsight.best_cost_by_future[place] if hindsight else None
    own_bound = hindsight.lower_bound_by_future[place] if hindsight else None
    if own_best is not None:
        own_best = min(own_best, cost)  # this plan is one of that future's plans, and may beat the one found
    return {
        "future": future.id,
        "probability": future.probability,
        "total_cost": cost,
        "no_storage_cost": baseline,
        "saving": None if baseline is None else baseline - cost,
        "own_best_cost": own_best,
        "regret": None if own_best is None else cost - own_best,
        "regret_at_most": None if own_bound is None else max(cost - own_bound, 0.0),
    }


def gain_over_average(outcome: Outcome) -> float | None:
    """What this plan saves a year, over the real futures, against the plan made for their average."""
    if outcome.best is None or outcome.hindsight is None or outcome.hindsight.average_plan_cost is None:
        return None
    return outcome.hindsight.average_plan_cost - outcome.best.total_cost
