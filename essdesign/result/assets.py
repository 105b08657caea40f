"""What a plan builds, as one list: its sites, then its new generators, then its line upgrades."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from essdesign.case.life.money import inflation_by_year
from essdesign.case.plan import Plan
from essdesign.case.types import Case
from essdesign.result.costs import generator_prices, plan_price, site_prices, upgrade_prices
from essdesign.result.life import level_costs, price_of_builds, purchases_of
from essdesign.result.plant_parts import plant_lines, plant_sites, storage_mw

Kind = Literal["site", "generator", "line"]


@dataclass(frozen=True)
class Asset:
    id: str
    kind: Kind
    place: int  # among the case's sites, generators or lines
    price: float  # over a project's life: the first purchase of each build, in its year's money
    yearly_cost: float  # annuity and upkeep; over a life, the level cost
    lifetime_years: float  # nan where the price is already per year
    upkeep_rate: float
    given: bool  # the case itself builds it, so the baseline has it too
    index: int  # among all sites, lines and generators, as in Plan.sizes
    first_year: int = 1


def assets_of(case: Case, plan: Plan) -> list[Asset]:
    sites, plants, lines = case.sites, case.generators, case.lines
    assets: list[Asset] = []
    prices = site_prices(case, plan)
    for at in np.flatnonzero(plan.built).tolist():
        terms = prices[at], prices[at] * sites.yearly_rate[at], sites.lifetime_years[at], sites.upkeep_rate[at]
        assets.append(Asset(case.site_ids[at], "site", at, *terms, given=sites.given[at], index=at))
    prices = generator_prices(case, plan)
    for at in np.flatnonzero(plan.new_mw > 0).tolist():
        terms = prices[at], prices[at] * plants.yearly_rate[at], plants.lifetime_years[at], plants.upkeep_rate[at]
        assets.append(Asset(plants.ids[at], "generator", at, *terms, False, len(sites) + len(lines.ids) + at))
    prices = upgrade_prices(case, plan)
    for at in np.flatnonzero(plan.added_mw > 0).tolist():
        terms = prices[at], prices[at] * lines.upgrade_yearly_rate[at], lines.upgrade_lifetime_years[at], 0.0
        assets.append(Asset(lines.ids[at], "line", at, *terms, False, len(sites) + at))
    return _over_a_life(case, plan, assets) if case.life else assets


def _over_a_life(case: Case, plan: Plan, assets: list[Asset]) -> list[Asset]:
    costs, inflation = level_costs(case, plan), inflation_by_year(case)
    prices, first = np.zeros(len(costs)), np.ones(len(costs), int)
    for each in purchases_of(case, plan):
        prices[each.assets] += each.price * inflation[each.year]
        first[each.assets[each.sizes[:, 0] > 0]] = each.year
    return [
        replace(asset, price=prices[at], yearly_cost=costs[at], first_year=int(first[at]))
        for asset in assets
        for at in [asset.index]
    ]


def new_assets(case: Case, plan: Plan) -> list[Asset]:
    return [asset for asset in assets_of(case, plan) if not asset.given]


def new_price(case: Case, plan: Plan) -> float:
    return sum((asset.price for asset in new_assets(case, plan)), 0.0)


def budget_spent(case: Case, plan: Plan) -> float:
    """The price of all that it builds, the case's own sites too, before inflation and grants."""
    return price_of_builds(case, plan) if case.life else plan_price(case, plan)


def new_storage(case: Case, plan: Plan) -> list[Asset]:
    """The new sites, and what is added to the plants' chargers and dischargers."""
    own = plant_lines(case)
    return [each for each in new_assets(case, plan) if each.kind == "site" or (each.kind == "line" and own[each.place])]


def running_saving(assets: list[Asset], saving: float) -> float:
    """The running costs that new assets save a year, before they are paid for."""
    return saving + sum(asset.yearly_cost for asset in assets)


def new_totals(case: Case, plan: Plan) -> dict[str, float]:
    """The size and rating of all new stores, and all the generating capacity added."""
    new, lines, grown = ~case.sites.given, case.lines, plant_lines(case) & (plan.added_mw > 0)
    enlarged = plant_sites(case) & np.isin(case.sites.node, [lines.from_node[grown], lines.to_node[grown]])
    energy, power = plan.energy_mwh[new], storage_mw(case, plan, new | enlarged)
    return {"energy_mwh": energy.sum(), "power_mw": power, "added_mw": plan.new_mw.sum()}


def site_names(case: Case, site: int) -> dict[str, Any]:
    return {"node": case.nodes.ids[case.sites.node[site]], "type": case.sites.type[site]}


def sized_site(case: Case, plan: Plan, site: int) -> dict[str, Any]:
    return site_names(case, site) | {"energy_mwh": plan.energy_mwh[site], "power_mw": plan.power_mw[site]}


def modules(case: Case, site: int, energy_mwh: float) -> int | None:
    """None where the site has none, or has a given size that is no whole number of them."""
    module = case.sites.module_mwh[site]
    number = round(energy_mwh / module) if module else None
    return number if number is not None and abs(energy_mwh / module - number) < 1e-3 else None


def line_ends(case: Case, line: int) -> dict[str, Any]:
    return {"from": case.nodes.ids[case.lines.from_node[line]], "to": case.nodes.ids[case.lines.to_node[line]]}
