"""Each storage plant as one thing: its stores, its charger and its discharger, measured at its home."""

from typing import Any

import numpy as np

from essdesign.case.life.money import level_weights
from essdesign.case.plan import Plan
from essdesign.case.storage_plants import StoragePlant, storage_plants
from essdesign.case.types import Case, Flags, Floats
from essdesign.result.assets import Asset, assets_of
from essdesign.result.earnings import Earnings, earnings_of
from essdesign.result.finance import payback_years
from essdesign.result.lines import most_flow_mw
from essdesign.result.outcome import Audited, Outcome
from essdesign.result.plant_parts import parts_of, ratings_of
from essdesign.result.pro_forma import flows_of, lines_of, paybacks_of
from essdesign.result.stores import paid_firm_mw
from essdesign.result.years import every_year, runs_beside_baseline

Row = dict[str, Any]


def plant_rows(outcome: Outcome) -> list[Row]:
    """Those of which the plan has any part. Over a life, sizes are before fade and money is level."""
    case, best = outcome.case, outcome.best
    if best is None:
        return []
    sizes = best.plan.sizes[:, 0]
    plants = [plant for plant in storage_plants(case) if sizes[parts_of(case, plant)].any()]
    if not plants:
        return []
    keys = runs_beside_baseline(outcome)
    runs = [(own, run) for own, run, _ in keys]
    earnings = {key: earnings_of(*key) for key in set(keys)}
    assets, paid = assets_of(case, best.plan), {pair: paid_firm_mw(pair[0], pair[1].plan) for pair in set(runs)}
    rows = []
    for plant in plants:
        parts = parts_of(case, plant).tolist()
        once = {pair: _year(*pair, plant, paid[pair]) for pair in paid}
        stands = np.array([run.plan.sizes[parts].any() for _, run in runs])
        years, own = [once[pair] for pair in runs], [asset for asset in assets if asset.index in parts]
        value = float((level_weights(case) if case.life else 1.0) * stands @ [year["value"] for year in years])
        money = _money(case, best.plan, own, value, [earnings[key] for key in keys])
        rows.append(_sizes(case, best.plan, plant) | money | _running(case, best.plan, plant, years, stands))
    return rows


def _sizes(case: Case, plan: Plan, plant: StoragePlant) -> Row:
    lines, sites, into, out = case.lines, case.sites, plant.chargers, plant.dischargers
    built, rating = plant.sites[plan.built[plant.sites]], lines.capacity_mw + plan.added_mw
    given_out, store_mw = sites.discharge_efficiency[built] @ plan.energy_mwh[built], plan.power_mw[built].sum()
    takes, gives = ratings_of(case, plant, rating, store_mw)
    sent = most_flow_mw(case, rating)[:, out].sum(axis=1).max()
    sent = store_mw if np.isinf(sent) else sent
    return {
        "node": case.nodes.ids[plant.node],
        "home": case.nodes.ids[plant.home],
        "types": [sites.type[site] for site in built],
        "chargers": [lines.ids[line] for line in into],
        "dischargers": [lines.ids[line] for line in out],
        "energy_mwh": plan.energy_mwh[built].sum(),
        "charger_mw": takes,
        "discharger_mw": gives,
        "hours": given_out / sent if sent > 0 else None,
        "new_energy_mwh": plan.energy_mwh[built] @ ~sites.given[built],
        "new_charger_mw": plan.added_mw[into].sum(),
        "new_discharger_mw": plan.added_mw[out] @ lines.efficiency[out],
    }


def _year(case: Case, run: Audited, plant: StoragePlant, paid_mw: Floats) -> Row:
    """The MWh a year through each of its parts, its peaks, and what it earns at its home's prices."""
    schedule, hours, lines, sites = run.schedule, case.timeline.hours_a_year, case.lines, case.sites
    built = np.flatnonzero(run.plan.built)
    at = np.flatnonzero(sites.node[built] == plant.node)
    into, out, stores = schedule.flow_mw[:, plant.chargers], schedule.flow_mw[:, plant.dischargers], built[at]
    drawn, delivered = into.sum(axis=1), out @ lines.efficiency[plant.dischargers]
    sending = (lines.cost_per_mwh[:, plant.chargers] * into, lines.cost_per_mwh[:, plant.dischargers] * out)
    per_hour = (
        schedule.price[:, plant.home] * (delivered - drawn)
        - np.hstack(sending).sum(axis=1)
        - schedule.discharge_mw[:, at] @ sites.wear_cost_per_mwh[stores]
        + (schedule.reserve_mw[:, at].sum(axis=1) * case.services.price).sum(axis=1)
    )
    discharged = np.zeros(len(sites))
    discharged[stores] = hours @ schedule.discharge_mw[:, at]
    return {
        "into": hours @ into,
        "out": hours @ out,
        "discharged": discharged[plant.sites],
        "peaks": (drawn.max(), delivered.max()),
        "value": hours @ per_hour + sites.capacity_payment_per_mw_year[stores] @ paid_mw[at],
    }


def _running(case: Case, plan: Plan, plant: StoragePlant, years: list[Row], stands: Flags) -> Row:
    """Over the years in which it stands: the mean of what it does, and the highest peaks."""
    lengths = stands * (case.life.spans if case.life else 1)
    into, out, discharged = (
        np.average([year[key] for year in years], axis=0, weights=lengths) for key in ("into", "out", "discharged")
    )
    peaks = np.max([year["peaks"] for year in years], axis=0)
    charger, discharger = (case.lines.efficiency[each] for each in (plant.chargers, plant.dischargers))
    store = (case.sites.charge_efficiency * case.sites.discharge_efficiency)[plant.sites]
    built = plan.built[plant.sites]
    stages = (charger, into), (store[built], discharged[built]), (discharger, out)
    shares = [np.average(share, weights=mwh if mwh.sum() > 0 else None) for share, mwh in stages if len(share)]
    return {
        "in_mwh": into.sum(),
        "out_mwh": out @ discharger,
        "line_losses_mwh": into @ (1 - charger) + out @ (1 - discharger),
        "peak_in_mw": peaks[0],
        "peak_out_mw": peaks[1],
        "round_trip": np.prod(shares),
    }


def _money(case: Case, plan: Plan, assets: list[Asset], value: float, earnings: list[list[Earnings]]) -> Row:
    """Its saving and its payback are those of its new parts, where it has any."""
    bought = [asset for asset in assets if not asset.given] or assets
    parts = [asset.index for asset in bought]
    own = [[each for each in year if each.asset.index in parts] for year in earnings]
    shares = all(each.yearly_saving is not None for year in own for each in year)
    earned = [sum((each.yearly_saving or 0.0) if shares else each.yearly_value for each in year) for year in own]
    if case.life:
        flows = flows_of(case, plan)[:, parts].sum(axis=1)
        saved, payback = (
            float(level_weights(case) @ earned),
            paybacks_of(case, lines_of(case, flows, every_year(case, earned)))[1],
        )
    else:
        saved, payback = earned[0], payback_years(bought, earned[0])
    return {
        "first_year": min(asset.first_year for asset in bought),
        "price": sum(asset.price for asset in assets),
        "yearly_cost": sum(asset.yearly_cost for asset in assets),
        "yearly_value": value,
        "yearly_saving": saved if shares else None,
        "payback_years": payback,
    }
