"""Whether the cap on sales decides a case's answer, and the warnings that say so."""

import numpy as np

from essdesign._errors import Fault
from essdesign.case.types import Case, Flags
from essdesign.formats.names import quoted
from essdesign.result.alternatives import without_sales_cap
from essdesign.result.assets import new_assets
from essdesign.result.outcome import Audited, Outcome
from essdesign.result.rules.supply import available_mw, sales_cap_mw
from essdesign.result.scale import power_scale, price_scale
from essdesign.result.whole_bill import export_prices
from essdesign.result.years import runs_by_year

_MATTERS = 0.05  # the share of the yearly cost, or of the sales, that is worth a warning
_LIFT = 'If a store may sell at any time, put "sales_limit: none" under settings.'


def held_by_cap(case: Case, best: Audited) -> Flags:
    """By step and connection: whether sales are at their cap, though the connection has room for more."""
    grid, schedule = case.grid, best.schedule
    if case.sales_limit == "none" or not grid.export_mw.any():
        return np.zeros(schedule.export_mw.shape, bool)
    margin = 1e-6 * power_scale(case, schedule)
    reached = schedule.export_mw.sum(axis=1) >= sales_cap_mw(case, best.plan, schedule, case.sales_limit) - margin
    return reached[:, None] & (schedule.export_mw < grid.export_mw - margin)


def cap_may_cost(case: Case, best: Audited) -> bool:
    """Whether the cap is reached in a step where a connection has room, and pays more than energy sometimes costs."""
    if case.life:
        return any(cap_may_cost(own, year) for _, own, year in runs_by_year(case, best))
    if not (held := held_by_cap(case, best)).any():
        return False
    cheapest = min(case.grid.buy_price.min(), best.schedule.price.min())
    return bool((export_prices(case)[held] > max(cheapest, 0.0) + 1e-6 * price_scale(case)).any())


def cap_warnings(outcome: Outcome) -> list[Fault]:
    """``sales_limit: output`` does what it says, so whoever typed it gets no warning."""
    case, best = outcome.case, outcome.best
    if best is None or case.sales_limit != "generation":
        return []
    idle = next(filter(None, (_idle_plant(own, year) for _, own, year in runs_by_year(case, best))), None)
    return [Fault(None, message) for message in (_holds_back(outcome, best), idle) if message]


def _holds_back(outcome: Outcome, best: Audited) -> str | None:
    case, free = outcome.case, without_sales_cap(outcome)
    builds = bool(new_assets(case, best.plan))
    cap = f"sales_limit is {_limit(case)} so no more is sold in a step than the generators could give then."
    if free is None:
        untried = outcome.alternatives.without_sales_cap is None and outcome.method != "evaluate"
        if untried and not builds and not case.sites.given.all() and cap_may_cost(case, best):
            return f"{cap} Sales reach that cap, which may be why nothing is built. {_LIFT}"
        return None
    gain = best.total_cost - free["total_cost"]
    lower = f"the yearly cost would be lower by {_money(case, gain)}"
    if free["decides"]:
        if free["energy_mwh"]:
            lower = f"{case.units.energy_text(free['energy_mwh'])} of storage would be built, and {lower}"
        return f"{cap} That cap is why {'so little' if builds else 'nothing'} is built: without it, {lower}. {_LIFT}"
    if gain > outcome.doubt + _MATTERS * best.cost_scale:
        return f"{cap} Without that cap, {lower}. {_LIFT}"
    return None


def _idle_plant(case: Case, best: Audited) -> str | None:
    """Sales that pass the cap only because a plant which is too dear to run counts as if it ran."""
    schedule, hours = best.schedule, case.timeline.hours_a_year
    plants = case.generators
    dear = np.flatnonzero(plants.cost_per_mwh.any(axis=0) | (case.co2_price * plants.co2_per_mwh).any(axis=0))
    sold = schedule.export_mw.sum(axis=1)
    if not len(dear) or not sold.any():
        return None
    counted = np.maximum(available_mw(case, best.plan), 0.0)
    running = np.maximum(schedule.generation_mw[:, dear], 0.0)
    idle, counted[:, dear] = counted[:, dear] - running, running
    injected = -case.nodes.demand_mw.sum(axis=1, where=case.nodes.demand_mw < 0)
    resold = np.maximum(sold - counted.sum(axis=1) - injected, 0.0)
    if hours @ resold <= _MATTERS * (hours @ sold) + 1e-6 * power_scale(case, schedule) * hours.sum():
        return None
    plant = plants.ids[dear[(hours @ np.minimum(idle, resold[:, None])).argmax()]]
    return (
        f"{case.units.energy_text(hours @ resold)} a year are sold only because sales_limit is {_limit(case)} which "
        f"counts what an idle plant such as {quoted(plant)} could give. To sell no more than is really generated, put "
        '"sales_limit: output" under settings. If any sale is allowed, put "sales_limit: none".'
    )


def _limit(case: Case) -> str:
    return "generation," if case.sources.sales_limit_typed else "generation, its default,"


def _money(case: Case, amount: float) -> str:
    return f"{f'{amount:,.0f}' if amount >= 100 else f'{amount:.3g}'} {case.currency}".rstrip()
