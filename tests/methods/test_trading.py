import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from essdesign.methods.decompose.trading import trading_profit
from tests.random_cases import loaded, random_case


def best_profit(case, price, site, size, rating, *, one_way):
    """A program over (charge, discharge, level, direction) by step, a period at a time."""
    kind = {name: values[site] for name, values in vars(case.sites).items()}
    hours, given_out, profit = case.timeline.step_hours, kind["discharge_efficiency"], 0.0
    kept, fill = (1 - kind["self_discharge_per_hour"]) ** hours, kind["initial_fill"] * size
    most_in, most_out = min(kind["max_charge_mw"], rating), min(kind["max_discharge_mw"], rating)
    for period in case.timeline.periods:
        steps = slice(period.start, period.stop)
        paid, count = price[steps, kind["node"]], period.stop - period.start
        each, none, first = np.eye(count), np.zeros((count, count)), np.eye(count)[0] * kept * fill
        carried = each - kept * np.eye(count, k=-1)
        level = np.hstack([-kind["charge_efficiency"] * hours * each, hours / given_out * each, carried, none])
        pace = kind["min_duration_hours"]
        rules = [
            LinearConstraint(level, first, first),
            LinearConstraint(np.eye(4 * count)[3 * count - 1], fill, fill),
            LinearConstraint(np.hstack([pace * each, none, none, none]), ub=size),
            LinearConstraint(np.hstack([none, pace / given_out * each, none, none]), ub=size),
        ]
        if one_way:
            rules.append(LinearConstraint(np.hstack([each, none, none, -most_in * each]), ub=0))
            rules.append(LinearConstraint(np.hstack([none, each, none, most_out * each]), ub=most_out))
        cost = np.concatenate([paid, kind["wear_cost_per_mwh"] - paid, np.zeros(2 * count)])
        bounds = Bounds(0, np.repeat([most_in, most_out, size, 1], count))
        whole = np.repeat([0, 0, 0, one_way], count)
        found = milp(cost, constraints=rules, bounds=bounds, integrality=whole, options={"mip_rel_gap": 0})
        profit -= found.fun * case.timeline.hours_a_year[period.start]
    return profit


@pytest.mark.parametrize("seed", range(10))
def test_trading_profit_against_a_solver(seed, tmp_path):
    """It is exact at positive prices. At negative ones it may count on part of what running both ways would earn."""
    data = random_case(seed)
    for kind in data["storage_types"]:
        kind["everywhere"] = True
    case, random = loaded(data | {"sites": []}, tmp_path), np.random.default_rng(seed)
    sites = random.integers(len(case.sites), size=2)
    sizes, ratings = random.uniform(2, 20, 2), random.uniform(2, 15, 2)
    for lowest in (5, -60):
        price = random.uniform(lowest, 100, case.nodes.demand_mw.shape)
        profits = trading_profit(case, price, sites, sizes, ratings)
        for profit, *store in zip(profits, sites, sizes, ratings, strict=True):
            most = best_profit(case, price, *store, one_way=False)
            least = most if lowest > 0 else best_profit(case, price, *store, one_way=True)
            assert least - 1e-6 * abs(least) - 1e-6 <= profit <= most + 1e-6 * abs(most) + 1e-6
