"""Prices a plan and its schedule by plain arithmetic. Like the audit, it shares no code with the compiler."""

from collections.abc import Callable

import numpy as np

from essdesign.case.life.money import level_weights
from essdesign.case.plan import Plan, Schedule
from essdesign.case.types import Case, Floats
from essdesign.result.peaks import billed_peaks
from essdesign.result.stores import paid_firm_mw
from essdesign.result.whole_bill import sold_mw, whole_bill_costs

Cost = Callable[[Case, Plan, Schedule], Floats | float]


def site_prices(case: Case, plan: Plan) -> Floats:
    """What each site costs to build, before the annuity."""
    sites = case.sites
    sized = sites.energy_cost_per_mwh * plan.energy_mwh + sites.power_cost_per_mw * plan.power_mw
    return sites.fixed_cost * plan.built + sized


def upgrade_prices(case: Case, plan: Plan) -> Floats:
    return case.lines.upgrade_fixed_cost * (plan.added_mw > 0) + case.lines.upgrade_cost_per_mw * plan.added_mw


def generator_prices(case: Case, plan: Plan) -> Floats:
    return case.generators.fixed_cost * (plan.new_mw > 0) + case.generators.capacity_cost_per_mw * plan.new_mw


def plan_price(case: Case, plan: Plan) -> float:
    """All prices before the annuity, as the budget counts them: those of the case's own sites too."""
    return float(sum(prices(case, plan).sum() for prices in (site_prices, upgrade_prices, generator_prices)))


def pypsa_constant(case: Case) -> float:
    """The part of the yearly fixed charges that only makes the cost match PyPSA's objective. Nobody pays it."""
    if case.life:
        return float(level_weights(case) @ [pypsa_constant(year) for year in case.life.cases])
    return 12 * float(case.grid.fixed_charge_per_month[list(case.sources.pypsa_constant)].sum())


def yearly(case: Case, per_hour: Floats) -> Floats:
    """By future: the yearly sum of a rate that is given by step."""
    timeline = case.timeline
    return np.bincount(timeline.future_of_step, timeline.hours_in_its_future * per_hour).astype(float)


def tonnes_per_hour(case: Case, schedule: Schedule) -> Floats:
    """By step: the CO2 of generation and imports. Exports earn no credit."""
    made = _paid(case.generators.co2_per_mwh, schedule.generation_mw)
    return made + _paid(case.grid.co2_per_mwh, schedule.import_mw)


def _paid(price: Floats | float, mw: Floats) -> Floats:
    return np.einsum("ti,ti->t", np.broadcast_to(price, mw.shape), mw)


# The parts of the cost that arise step by step: each one's money an hour.
PER_HOUR: dict[str, Callable[[Case, Plan, Schedule], Floats]] = {
    "purchases": lambda case, _, run: _paid(case.grid.buy_price, run.import_mw),
    "sales": lambda case, _, run: -_paid(case.grid.sell_price, sold_mw(case, run)),
    "generation": lambda case, _, run: _paid(case.generators.cost_per_mwh, run.generation_mw),
    "line_costs": lambda case, _, run: _paid(case.lines.cost_per_mwh, run.flow_mw),
    "wear": lambda case, plan, run: _paid(case.sites.wear_cost_per_mwh[plan.built], run.discharge_mw),
    "unserved": lambda case, _, run: _paid(case.unserved_cost_per_mwh or 0.0, run.unserved_mw),
    "carbon": lambda case, _, run: case.co2_price * tonnes_per_hour(case, run),
    "services": lambda case, _, run: -_paid(case.services.price, run.reserve_mw.sum(axis=1)),
}


def _over_a_year(name: str) -> tuple[str, Cost]:
    return name, lambda case, plan, schedule: yearly(case, PER_HOUR[name](case, plan, schedule))


def _peak_charges(case: Case, plan: Plan, schedule: Schedule) -> Floats | float:
    return sum(billed_peaks(case, schedule, charge).cost.sum(axis=1) for charge in case.grid.peak_charges)


def _capacity_payments(case: Case, plan: Plan, schedule: Schedule) -> float:
    return -float(case.sites.capacity_payment_per_mw_year[plan.built] @ paid_firm_mw(case, plan))


# Each part of the yearly cost: its name, and what it comes to, by future or alike in all. A revenue is negative.
COST_PARTS: list[tuple[str, Cost]] = [
    ("storage", lambda case, plan, _: site_prices(case, plan) @ case.sites.yearly_rate),
    ("line_upgrades", lambda case, plan, _: upgrade_prices(case, plan) @ case.lines.upgrade_yearly_rate),
    ("new_generators", lambda case, plan, _: generator_prices(case, plan) @ case.generators.yearly_rate),
    *map(_over_a_year, ["purchases", "sales"]),
    *((name, lambda *_: 0.0) for name in ("tiers", "net_metering", "minimum_bills")),  # only a whole bill has these
    ("peak_charges", _peak_charges),
    ("fixed_charges", lambda case, *_: 12 * case.grid.fixed_charge_per_month.sum()),
    *map(_over_a_year, ["generation", "line_costs", "wear", "unserved", "carbon", "services"]),
    ("capacity_payments", _capacity_payments),
]


def price_schedule(case: Case, plan: Plan, schedule: Schedule) -> tuple[dict[str, float], tuple[float, ...]]:
    """The yearly cost by its parts, and the whole yearly cost in each future."""
    chances = case.timeline.probabilities
    parts = {name: cost(case, plan, schedule) for name, cost in COST_PARTS}
    parts |= {name: parts[name] + cost.sum(axis=1) for name, cost in whole_bill_costs(case, schedule).items()}
    costs = {name: float(chances @ cost if np.ndim(cost) else cost) + 0.0 for name, cost in parts.items()}
    by_future = np.zeros(len(chances)) + sum(parts.values())
    return costs, tuple(by_future.tolist()) if case.timeline.futures else ()
