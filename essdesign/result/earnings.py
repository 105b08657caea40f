"""What each asset of a plan earns, by source and month.

An asset's trades at its node's prices are a marginal figure: they value every MWh as the last one, and so fall short
of what the plan really saves. Where the baseline is known, the rest of each month's saving is shared among the new
assets, so that their earnings add up to the headline.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from essdesign.case.storage_plants import storage_plants
from essdesign.case.types import Case, Floats, Ints
from essdesign.result.assets import Asset, assets_of, running_saving
from essdesign.result.costs import PER_HOUR, yearly
from essdesign.result.outcome import Audited
from essdesign.result.peaks import peak_charges_by_month
from essdesign.result.plant_parts import parts_of
from essdesign.result.stores import Stores, paid_firm_mw
from essdesign.result.whole_bill import accrued_by_month, export_prices, netted_bills, statement

Source = tuple[str, str | None]  # its name, and the id of a service
ENERGY, PEAKS, CAPACITY, RUNNING = ("energy", None), ("peaks", None), ("capacity", None), ("running_cost", None)


@dataclass(frozen=True, eq=False)
class Earnings:
    asset: Asset
    yearly_value: float  # at the plan's prices
    yearly_saving: float | None  # its share of the running costs saved; None for a given site, or with no baseline
    amounts: dict[Source, Floats]  # by month. They add up to yearly_saving where there is one, else to yearly_value


def earnings_of(case: Case, best: Audited, baseline: Audited | None) -> list[Earnings]:
    assets = assets_of(case, best.plan)
    if not assets:
        return []
    amounts = _at_prices(case, best, assets)
    values = np.sum(list(amounts.values()), axis=(0, 1))
    shares = np.array([baseline is not None and not asset.given for asset in assets])
    if baseline is not None and shares.any():
        saved = running_saving([asset for asset in assets if not asset.given], baseline.total_cost - best.total_cost)
        amounts[ENERGY] += shares * _sold_above_prices(case, best, len(assets))
        _share_the_saving(amounts, np.flatnonzero(shares), *_saved_by_month(case, best, baseline, saved))
    totals = np.sum(list(amounts.values()), axis=(0, 1))
    earnings = []
    for at, asset in enumerate(assets):
        own = {source: each[:, at] for source, each in amounts.items() if np.abs(each[:, at]).sum() > best.rounding}
        earnings.append(Earnings(asset, values[at], totals[at] if shares[at] else None, own))
    return earnings


def earning_rows(case: Case, earnings: list[Earnings]) -> list[dict[str, Any]]:
    months = case.timeline.months.month_labels
    return [
        {
            "asset": each.asset.id,
            "kind": each.asset.kind,
            "source": source,
            "service": service,
            "month": month,
            "amount": amount,
            "basis": "prices" if each.yearly_saving is None else "saving",
        }
        for each in earnings
        for (source, service), amounts in each.amounts.items()
        for month, amount in zip(months, amounts.tolist(), strict=True)
    ]


def saved_by_source(case: Case, run: Audited, other: Audited) -> dict[str, dict[str, float]]:
    """The running costs that a whole plan saves in a year against another: by source, and then by service."""
    fuel, *earned = fuel_and_services(case, run) - fuel_and_services(case, other)
    saved = {part: other.costs[part] - cost for part, cost in run.costs.items()}
    sources = {"peaks": saved["peak_charges"], "service": saved["services"], "capacity": saved["capacity_payments"]}
    sources["running_cost"] = saved["wear"] - fuel
    sources = {"energy": other.running_cost - run.running_cost - sum(sources.values())} | sources
    services = dict(zip(case.services.ids, earned, strict=True))
    return {
        name: {key: float(amount) if abs(amount) > run.rounding else 0.0 for key, amount in amounts.items()}
        for name, amounts in (("earnings", sources), ("service_earnings", services))
    }


def fuel_and_services(case: Case, run: Audited) -> Floats:
    """What its costs by part do not tell of a year: the fuel of its new plant, and then what each service pays."""
    if run.estimate is not None:
        return run.estimate
    hours, plants = case.timeline.hours_a_year, np.flatnonzero(run.plan.new_mw > 0)
    fuel = (hours @ _fuel(case, plants, _new_output(case, run, plants))).sum()
    return np.append(fuel, hours @ (case.services.price * run.schedule.reserve_mw.sum(axis=1)))


def costs_by_month(case: Case, run: Audited) -> Floats:
    """The running costs that belong to a month."""
    per_hour = np.sum([cost(case, run.plan, run.schedule) for cost in PER_HOUR.values()], axis=0)
    peaks = peak_charges_by_month(case, run.schedule).sum(axis=1)
    return case.timeline.months.expected(per_hour) + peaks + accrued_by_month(case, run.schedule)


def _fuel(case: Case, plants: Ints, output: Floats) -> Floats:
    generators = case.generators
    return (generators.cost_per_mwh[:, plants] + case.co2_price * generators.co2_per_mwh[:, plants]) * output


def _at_prices(case: Case, best: Audited, assets: list[Asset]) -> dict[Source, Floats]:
    """For each source, an array by month and asset."""
    plan, schedule, stores = best.plan, best.schedule, Stores.of(case, best.plan)
    months, grown, upgraded = case.timeline.months, np.flatnonzero(plan.new_mw > 0), np.flatnonzero(plan.added_mw > 0)

    def padded(by_month: Floats) -> Floats:
        return np.pad(by_month, ((0, 0), (0, len(assets) - by_month.shape[1])))

    output, generators = _new_output(case, best, grown), case.generators
    given = np.hstack([schedule.discharge_mw - schedule.charge_mw, output])
    nodes = np.append(stores.sites.node, generators.node[grown])
    connection = np.full(len(case.nodes.ids), -1)
    connection[case.grid.node] = np.arange(len(case.grid.node))
    metered, peak_price = connection[nodes] >= 0, np.zeros_like(given)
    peak_price[:, metered] = schedule.peak_price[:, connection[nodes[metered]]]
    traded = (schedule.price[:, nodes] - peak_price) * given
    if len(schedule.cap_price):  # its tonnes leave less of the cap for the others
        a_tonne = np.nan_to_num(schedule.cap_price)[case.timeline.future_of_step, None]
        traded[:, len(stores.ids) :] -= a_tonne * generators.co2_per_mwh[:, grown] * output
    relieved = schedule.line_value[:, upgraded].toarray() * plan.added_mw[upgraded]
    fuel = _fuel(case, grown, output)
    wear = stores.sites.wear_cost_per_mwh * schedule.discharge_mw
    reserves = months.expected((schedule.reserve_mw * case.services.price[:, None, :]).reshape(len(given), -1))
    reserves = reserves.reshape(len(months), *schedule.reserve_mw.shape[1:])
    energy = months.expected(np.hstack([traded, relieved]))
    shaved = _shaved_by_plants(case, best, assets, energy)
    return {
        ENERGY: energy - shaved,
        PEAKS: padded(months.expected(peak_price * given)) + shaved,
        **{("service", name): padded(reserves[:, :, at]) for at, name in enumerate(case.services.ids)},
        CAPACITY: padded(np.outer(months.share, stores.sites.capacity_payment_per_mw_year * paid_firm_mw(case, plan))),
        RUNNING: padded(-months.expected(np.hstack([wear, fuel]))),
    }


def _shaved_by_plants(case: Case, best: Audited, assets: list[Asset], energy: Floats) -> Floats:
    """By month and asset: what of its ``energy`` a storage plant's part earns from the peak charges at its home."""
    shaved, flow, indices = np.zeros(energy.shape), best.schedule.flow_mw, [asset.index for asset in assets]
    for plant in storage_plants(case) if case.grid.peak_charges else ():
        weights = np.isin(indices, parts_of(case, plant)) * np.abs(energy.sum(axis=0))
        if weights.any():
            price = best.schedule.peak_price[:, case.grid.node == plant.home].sum(axis=1)
            net = plant.net_mw(case, flow)
            shaved += np.outer(case.timeline.months.expected(price * net), weights / weights.sum())
    return shaved


def _sold_above_prices(case: Case, best: Audited, assets: int) -> Floats:
    """By month and asset: its part of what sales fetch above their node's price, by what it gives in those steps.

    Behind a full connection, or at the cap on sales, one more MWh is worth nothing, though each MWh sold is paid for.
    """
    schedule, grid, fetched = best.schedule, case.grid, export_prices(case)
    for bill in netted_bills(case):
        own, exported = statement(case, schedule, bill), yearly(case, schedule.export_mw[:, bill.connection])
        short = (own.credit_lapsed + own.surplus).sum(axis=1) / np.where(exported > 0, exported, np.inf)
        fetched[:, bill.connection] -= short[case.timeline.future_of_step]
    above = (np.maximum(fetched - schedule.price[:, grid.node], 0.0) * schedule.export_mw).sum(axis=1)
    given = np.hstack([schedule.discharge_mw, _new_output(case, best, np.flatnonzero(best.plan.new_mw > 0))])
    sources = (schedule.discharge_mw, schedule.generation_mw, schedule.import_mw, -case.nodes.demand_mw)
    supply = np.sum([each.sum(axis=1, where=each > 0) for each in sources], axis=0)
    per_mwh = np.divide(above, supply, out=np.zeros_like(above), where=supply > 0)
    return np.pad(case.timeline.months.expected(per_mwh[:, None] * given), ((0, 0), (0, assets - given.shape[1])))


def _new_output(case: Case, best: Audited, grown: Ints) -> Floats:
    """By step: the part of each enlarged plant's output that its new capacity gives, by its share of what is there."""
    new = np.maximum(case.generators.profile[:, grown] * best.plan.new_mw[grown], 0.0)
    whole = new + np.maximum(case.generators.available_mw[:, grown], 0.0)
    share = np.divide(new, whole, out=np.zeros_like(new), where=whole > 0)
    return share * np.maximum(best.schedule.generation_mw[:, grown], 0.0)


def _saved_by_month(case: Case, best: Audited, baseline: Audited, saved: float) -> tuple[Floats, Floats]:
    """The peak charges saved, and all the running costs saved. What belongs to no month is spread over them."""
    peaks = (peak_charges_by_month(case, baseline.schedule) - peak_charges_by_month(case, best.schedule)).sum(axis=1)
    whole = costs_by_month(case, baseline) - costs_by_month(case, best)
    return peaks, whole + case.timeline.months.share * (saved - whole.sum())


def _share_the_saving(amounts: dict[Source, Floats], new: Ints, peaks: Floats, whole: Floats) -> None:
    """Brings the new assets' peaks, and then their energy, up to what was saved, each by what it earns at prices."""

    def add(source: Source, missing: Floats) -> None:
        choices = (np.abs(amounts[each][:, new].sum(axis=0)) for each in (source, ENERGY))
        weights = next((each for each in choices if each.sum() > 1e-6 * np.abs(missing).sum()), np.ones(len(new)))
        amounts[source][:, new] += np.outer(missing, weights / weights.sum())

    add(PEAKS, peaks - amounts[PEAKS][:, new].sum(axis=1))
    add(ENERGY, whole - sum(each[:, new].sum(axis=1) for each in amounts.values()))
