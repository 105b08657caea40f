"""Bills that are not convex, and whole modules, worked out on paper. The decomposition gets no help from the MILP."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from essdesign.methods.decompose import monthly_cuts
from essdesign.methods.decompose.benders_master import solve_small
from essdesign.model.builder import Builder
from essdesign.solvers.protocol import Request
from tests.cross_check import solve_by
from tests.random_cases import loaded
from tests.solving import town

each_way = pytest.mark.parametrize("way", ["milp", "alone", "large"])


def works(tariff, *tiers, engine=None, connection=None):
    """A steady MW through January and February, which stand for the year, beside an engine at 65."""
    return {
        "format": 1,
        "settings": {"start": "2025-01-01 00:00", "step_minutes": 1440, "steps": 59},
        "nodes": [{"id": "Works", "demand_mw": 1}],
        "generators": [{"id": "Engine", "node": "Works", "cost_per_mwh": 65} | (engine or {"capacity_mw": 1})],
        "tariffs": [{"id": "Rate", "buy_price": 100} | tariff],
        "tariff_tiers": [{"tariff": "Rate"} | tier for tier in tiers],
        "grid": [{"node": "Works", "tariff": "Rate"} | (connection or {})],
    }


TIMES = 365 / 59
FALLING = works({}, {"above_mwh": 300, "extra_per_mwh": -60})
# January is cheaper from the grid, at 300 × 100 + 444 × 40, and February from the engine.
FALLING_COST = TIMES * (47_760 + 672 * 65)


def proven(data, way, tmp_path):
    outcome = solve_by(loaded(data, tmp_path), way)
    assert (outcome.status, outcome.notes) == ("optimal", ())
    return outcome.best


@each_way
def test_each_month_takes_its_own_side_of_a_falling_block(way, tmp_path):
    assert proven(FALLING, way, tmp_path).total_cost == pytest.approx(FALLING_COST, rel=1e-4)


@each_way
def test_a_roof_is_built_past_the_sizes_that_earn_nothing_where_its_surplus_pays(way, tmp_path):
    # Its first MW would save only the bill above the minimum. Each later one earns 60 for a cost of 50.
    roof = {"cost_per_mwh": 0, "max_new_mw": 11, "capacity_cost_per_mw": 50 * 8760}
    data = works({"netting": "month", "sell_price": 60, "minimum_per_month": 60_000}, engine=roof)
    best = proven(data, way, tmp_path)
    assert best.plan.new_mw == pytest.approx([11], rel=1e-3)
    assert best.total_cost == pytest.approx(TIMES * 120_000 + 8760 * (11 * 50 - 10 * 60), rel=1e-3)


@each_way
def test_a_size_is_the_best_whole_number_of_modules_and_not_the_nearest(way, tmp_path):
    # 10 MWh can be shifted, for 175,200 each. The second module of 8 is used by a quarter, and still pays.
    best = proven(town({"module_mwh": 8}), way, tmp_path)
    assert best.plan.energy_mwh == pytest.approx([16])
    assert best.total_cost == pytest.approx(4380 * 200 + 16_000)


@pytest.mark.parametrize("way", ["milp", "alone"])
def test_no_free_power_is_wasted_where_a_minimum_makes_imports_free(way, tmp_path):
    data = works({"minimum_per_month": 90_000}, engine={"capacity_mw": 0.4, "cost_per_mwh": 0})
    assert proven(data, way, tmp_path).schedule.import_mw == pytest.approx(0.6)


@pytest.mark.parametrize("way", ["milp", "alone"])
def test_a_surplus_without_end_is_unbounded(way, tmp_path):
    data = works({"netting": "month", "sell_price": 70}, engine={"cost_per_mwh": 65})
    assert "unbounded" in solve_by(loaded(data, tmp_path), way).message


def test_a_month_s_credit_earned_in_one_step_is_not_taken_for_a_trade_without_end(tmp_path):
    data = works({"netting": "month", "buy_price": "price"}, engine={"cost_per_mwh": 65})
    data["settings"] |= {"step_minutes": 60, "steps": 168}
    data["series"] = [{"id": "price", "values": [100] + [99] * 167}]
    # The engine runs only in the dearest hour, until the credit covers the other 167.
    assert proven(data, "milp", tmp_path).total_cost == pytest.approx(8760 / 168 * 65 * (1 + 167 * 0.99))


def test_a_month_s_cut_that_is_too_high_is_caught(monkeypatch, tmp_path):
    add = monthly_cuts.MonthlyCuts._add

    def too_high(cuts, program, duals):
        add(cuts, program, duals)
        cuts._cuts[-1][1][0] += 0.1 * FALLING_COST

    monkeypatch.setattr(monthly_cuts.MonthlyCuts, "_add", too_high)
    outcome = solve_by(loaded(FALLING, tmp_path), "alone")
    assert (outcome.status, outcome.lower_bound) == ("feasible", None)


def test_a_master_on_which_presolve_fails_gets_its_true_bound():
    """A depot's Benders master. Its optimum is the least over its two yes/no decisions and its number of modules."""
    of = {
        name: np.array(values)
        for name, values in json.loads((Path(__file__).parents[1] / "data/benders-master.json").read_text()).items()
    }
    builder, each = Builder(), np.arange(len(of["cost"]))
    builder.columns("x", "", None, each, of["lower"], of["upper"], of["cost"], integer=of["integer"])
    builder.rows("r", "", None, np.arange(len(of["row_lower"])), of["row_lower"], of["row_upper"])
    builder.add(of["row"], of["column"], of["entry"])
    program, whole, costs = builder.finish(), np.flatnonzero(of["integer"]), []
    for values in itertools.product(*(range(int(of["lower"][at]), int(of["upper"][at]) + 1) for at in whole)):
        lower, upper = of["lower"].copy(), of["upper"].copy()
        lower[whole] = upper[whole] = values
        rows = LinearConstraint(program.matrix, of["row_lower"], of["row_upper"])
        costs.append(milp(of["cost"], constraints=rows, bounds=Bounds(lower, upper)).fun)
    assert solve_small(program, Request()).bound == pytest.approx(min(filter(None, costs)), rel=1e-4)


@pytest.mark.parametrize("extra", [40, -40])
def test_a_node_s_price_holds_its_tier_where_the_demand_leaves_no_choice(extra, tmp_path):
    data = works({}, {"above_mwh": 100, "extra_per_mwh": extra}) | {"generators": []}
    assert proven(data, "milp", tmp_path).schedule.price == pytest.approx(100 + extra)


def test_buying_under_a_tier_to_sell_elsewhere_without_end_is_not_called_optimal(tmp_path):
    data = works({}, {"above_mwh": 100, "extra_per_mwh": 10}) | {"lines": [{"id": "L", "from": "Works", "to": "Port"}]}
    data["settings"]["sales_limit"] = "none"
    data["nodes"].append({"id": "Port"})
    data["tariffs"].append({"id": "Dear", "buy_price": 500, "sell_price": 400})
    data["grid"].append({"node": "Port", "tariff": "Dear"})
    assert "unbounded" in solve_by(loaded(data, tmp_path), "milp").message


def test_the_months_master_has_room_for_a_bill_of_any_size(tmp_path):
    # The minimum is far above all else in the case, and the engine would save nothing.
    data = works({"minimum_per_month": 1e8}, {"above_mwh": 300, "extra_per_mwh": -60})
    assert proven(data, "alone", tmp_path).total_cost == pytest.approx(TIMES * 2e8)
