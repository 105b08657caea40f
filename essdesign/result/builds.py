"""What a plan builds and when, and how each of its years goes."""

import math
from typing import Any

import numpy as np

from essdesign.case.life.money import inflation_by_year
from essdesign.case.plan import Plan
from essdesign.case.types import Case, Floats
from essdesign.result.assets import Asset, assets_of, modules, site_names
from essdesign.result.earnings import saved_by_source
from essdesign.result.finance import renewal_years, years_of
from essdesign.result.life import purchases_of
from essdesign.result.operation import co2_tonnes, line_losses_mwh, shadow_price, spilt_mwh
from essdesign.result.outcome import INVESTMENT_PARTS, Audited, Outcome
from essdesign.result.years import runs_beside_baseline

Row = dict[str, Any]


def build_rows(case: Case, plan: Plan) -> list[Row]:
    """By year, and then by asset."""
    assets, sizes = {asset.index: asset for asset in assets_of(case, plan)}, plan.sizes
    if case.life is None:
        years = years_of(case, list(assets.values()))
        return [
            _build(case, asset, 1, sizes[index], asset.price, renewal_years(asset.lifetime_years, years))
            for index, asset in sorted(assets.items())
        ]
    rows, inflation = [], inflation_by_year(case)
    for each in purchases_of(case, plan):
        for at, index in enumerate(each.assets):
            again = np.flatnonzero(each.flows.purchases[at, each.year :]) + each.year + 1
            price = each.price[at] * inflation[each.year]
            rows.append(_build(case, assets[index], each.year, each.sizes[at, 1:], price, again.tolist()))
    return rows


def _build(case: Case, asset: Asset, year: int, sizes: Floats, price: float, renewed: list[int]) -> Row:
    size, mw = sizes
    row: Row = {"year": year, "asset": asset.id, "kind": asset.kind}
    row |= dict.fromkeys(("node", "type", "line", "generator", "energy_mwh", "power_mw", "modules", "added_mw"))
    if asset.kind == "site":
        row |= site_names(case, asset.place) | {"energy_mwh": size, "power_mw": mw}
        row["modules"] = modules(case, asset.place, size)
    else:
        row |= {asset.kind: asset.id, "added_mw": size}
    if asset.kind == "generator":
        row["node"] = case.nodes.ids[case.generators.node[asset.place]]
    return row | {"given": asset.given, "price": price, "renewed_in": renewed}


def year_rows(outcome: Outcome) -> list[Row]:
    """A row for each year operated, in its own money."""
    case, best = outcome.case, outcome.best
    if best is None:
        return []
    years = case.life.operated if case.life else (1,)
    length = case.life.length if case.life else math.ceil(years_of(case, assets_of(case, best.plan)) or 1)
    lasts = [*(year - 1 for year in years[1:]), length]
    rows, once = [], dict[tuple[Case, Audited, Audited | None], tuple[Row, Row]]()
    for year, last, key in zip(years, lasts, runs_beside_baseline(outcome), strict=True):
        if key not in once:
            once[key] = _money(*key), _amounts(*key)
        factor, (money, amounts) = inflation_by_year(case)[year] if case.life else 1.0, once[key]
        rows.append({"year": year, "last_year": last, "price_index": factor, **_times(money, factor), **amounts})
    return rows


def _money(case: Case, run: Audited, other: Audited | None) -> Row:
    def running(of: Audited | None) -> dict[str, float]:
        return {part: cost for part, cost in of.costs.items() if part not in INVESTMENT_PARTS} if of else {}

    return {
        "running_cost": run.running_cost,
        "no_storage_running_cost": other and other.running_cost,
        "running_saving": other and other.running_cost - run.running_cost,
        "costs": running(run),
        "no_storage_costs": running(other),
        **(saved_by_source(case, run, other) if other else {"earnings": {}, "service_earnings": {}}),
        "co2_shadow_price": shadow_price(case, run),
    }


def _amounts(case: Case, run: Audited, other: Audited | None) -> Row:
    plan, hours = run.plan, case.timeline.hours_a_year
    return {
        "usable_mwh": plan.energy_mwh.sum(),
        "power_mw": plan.power_mw.sum(),
        "usable_new_mw": plan.new_mw.sum(),
        "added_mw": plan.added_mw.sum(),
        "discharge_mwh": (hours @ run.schedule.discharge_mw).sum(),
        "unserved_mwh": (hours @ run.schedule.unserved_mw).sum(),
        "co2_tonnes": co2_tonnes(case, run),
        "no_storage_co2_tonnes": other and co2_tonnes(case, other),
        "max_co2_tonnes": case.max_co2_tonnes,
        "line_losses_mwh": line_losses_mwh(case, run),
        "spilt_mwh": spilt_mwh(case, run).sum(),
    }


def _times(money: Any, factor: float) -> Any:
    if isinstance(money, dict):
        return {name: _times(amount, factor) for name, amount in money.items()}
    return None if money is None else money * factor
