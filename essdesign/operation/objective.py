"""What a window minimises: the case's own costs at the forecast prices, and the controller's penalties."""

import numpy as np

from essdesign.case.types import Case, Flags, Floats
from essdesign.model.assets.generator import generation_cost
from essdesign.model.market import import_cost
from essdesign.operation.window import Window
from essdesign.operation.tuning import T

MONTH_HOURS = 730
TIE = 1e-4  # of the dearest price: it settles ties, and nothing else
# As multiples of more than a rule could save by being broken. So the end level gives way first, and supply last.
END_LEVEL, OFFER, SHED, UNBALANCED = 1, 2, 8, 16


def running_costs(window: Window, priced: Case, step: int, sells: Flags | bool) -> Floats:
    """By column, for a MWh. ``priced`` has the prices from this step on.

    Where selling pays more than buying costs, the cost is not convex. Both ways then have the price of the way that
    the power is expected to go, which ``sells`` gives by (step, connection).
    """
    cost, later = window.cost.copy(), slice(step - window.start, None)
    buy, sell = import_cost(priced), priced.grid.sell_price
    cost[window.columns("import_mw")[later]] = buy = np.where(sells, np.maximum(buy, sell), buy)
    cost[window.columns("export_mw")[later]] = -np.minimum(sell, buy)
    cost[window.columns("generation_mw")[later]] = generation_cost(priced, np.arange(len(priced.generators.ids)))
    for service in range(len(priced.services.ids)):
        cost[window.columns(f"reserve_mw:{service}")[later]] = -priced.services.price[:, [service]]
    cost[window.timeless] /= priced.timeline.hours_a_year[step]
    return cost


def with_penalties(window: Window, cost: Floats, scarce: Flags, is_last: bool) -> float:
    """Adds them in place, and gives the price that they are measured by. ``scarce`` is by step."""
    case, column = window.case, window.columns
    hours, lost_load = case.timeline.step_hours, case.unserved_cost_per_mwh
    cost[column("unserved_mw")] = 0
    peak = cost[window.timeless].max(initial=0)
    price = max(np.abs(cost[window.timeless.stop :]).max(), peak * hours / MONTH_HOURS) or lost_load or 1.0
    breach = 100 * (price + peak) + 10 * (lost_load or 0)
    lead = np.linspace(0, 1, window.stop - window.start)[:, None]

    # A shortage that is only forecast may not come, so it is put off for as long as it can be.
    cost[column("unserved_mw")] = (SHED * breach if lost_load is None else lost_load) * (1 - 1e-3 * lead)
    cost[column("short_mw")] = cost[column("surplus_mw")] = UNBALANCED * breach * (1 - 1e-3 * lead)
    cost[window.slack("withdrawn")] = OFFER * breach
    cost[window.slack("off_aim")] = (END_LEVEL * breach if is_last else 2 * price) / hours
    # The margin is kept against all trading, but gives way to a peak or a shortage that is expected.
    for_peaks, for_supply = price + T.premium * peak * hours, 2 * price + T.scarce * (lost_load or 100 * price)
    cost[column("margin_mw")] = np.where(scarce[:, None], max(for_peaks, for_supply), for_peaks)

    # What can be done now is surer than what is planned for later. Against a peak, a full store is surer still.
    for name in ("charge_mw", "discharge_mw"):
        cost[column(name)] += TIE * price * (1 + lead)
    cost[column("export_mw")] += TIE * price / 10
    if (peak or scarce.any()) and not is_last:
        cost[column("stored_mwh")] -= T.holding * price * hours
    return price
