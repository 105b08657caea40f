"""The test of the design: a rule or a revenue is written in the model and in the audit, and every method has it."""

import numpy as np
import pytest

from essdesign.model.assets import store
from essdesign.model.assets.ratings import SIZE
from essdesign.model.program import ASSETS, ONE
from essdesign.result import costs
from essdesign.result.rules import storage
from essdesign.result.rules.rule import Rule
from tests.cross_check import WAYS, solve_by
from tests.random_cases import loaded
from tests.solving import line, town

BONUS_PER_MWH, MOST_SHARE, MOST_MW = 25, 0.05, 4
DAY = [10] * 12 + [50] * 12


def pay_a_bonus(stores):
    stores.builder.add_cost(stores.discharge, -BONUS_PER_MWH * stores.scope.hours)


def pay_a_bonus_through_a_column(stores):
    paid = stores.builder.columns(
        "paid_mw", ASSETS, stores.scope.steps, stores.at, cost=-BONUS_PER_MWH * stores.scope.hours
    )
    row = stores.rows("paid_for_discharge")
    stores.builder.add(row, paid)
    stores.builder.add(row, stores.discharge, -1)


def bonus(case, plan, schedule):
    return costs.yearly(case, -BONUS_PER_MWH * schedule.discharge_mw.sum(axis=1))


def discharge_gently(stores):
    row = stores.rows("gentle")
    stores.builder.add(row, stores.discharge)
    stores.builder.add(row, stores.sizes[:, SIZE], -MOST_SHARE)


def gentle(case, stores, schedule):
    yield Rule("it discharges too fast", stores.ids, schedule.discharge_mw, MOST_SHARE * stores.energy_mwh)


def share_one_limit(stores):
    row = stores.builder.rows("all_discharge", "", stores.scope.steps, ONE, upper=MOST_MW)
    stores.builder.add(row, stores.discharge)


def shared_limit(case, stores, schedule):
    yield Rule("they discharge too much", ["all sites"], schedule.discharge_mw.sum(axis=1, keepdims=True), MOST_MW)


@pytest.fixture
def case(tmp_path):
    """Three nodes in a row, with 10 MW of demand at a price of 10 and then of 50."""
    nodes = [{"id": "Town", "demand_mw": 10}, {"id": "B"}, {"id": "C"}]
    lines = [line("BC") | {"from": "Town"}, line("CB")]
    return loaded(
        town(
            {"energy_cost_per_mwh": 11_000, "fixed_cost": 1000, "max_energy_mwh": 300, "wear_cost_per_mwh": 30},
            prices=DAY * 3,
            nodes=nodes,
            lines=lines,
        ),
        tmp_path,
    )


def add(monkeypatch, *, model, rule=None):
    monkeypatch.setattr(store, "RULES", [*store.RULES, *model])
    monkeypatch.setattr(costs, "COST_PARTS", [*costs.COST_PARTS, ("bonus", bonus)])
    monkeypatch.setattr(storage, "STORE_RULES", [*storage.STORE_RULES, *filter(None, [rule])])


def assert_proven(outcome, optimum):
    assert outcome.status == "optimal"
    assert outcome.lower_bound <= optimum * (1 + 1e-7)
    assert outcome.best.total_cost == pytest.approx(optimum, rel=1e-3)


NOTHING_BUILT = 365 * 120 * (10 + 50)
A_MWH_MOVED = 365 * (40 - 30 + BONUS_PER_MWH)  # 12,775 a year, and 3,650 with no bonus


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("revenue", [pay_a_bonus, pay_a_bonus_through_a_column])
def test_a_new_revenue_makes_a_store_pay(revenue, way, case, monkeypatch):
    add(monkeypatch, model=[revenue])
    assert_proven(solve_by(case, way), NOTHING_BUILT + 1000 - 120 * (A_MWH_MOVED - 11_000))


@pytest.mark.parametrize("way", WAYS)
def test_a_new_rule_takes_the_profit_away(way, case, monkeypatch):
    # Only 12 × 0.05 of the size can now be used in an evening: 7,665 for 11,000.
    add(monkeypatch, model=[pay_a_bonus, discharge_gently], rule=gentle)
    assert_proven(solve_by(case, way), NOTHING_BUILT)


@pytest.mark.parametrize("way", WAYS)
def test_a_new_linking_row_is_priced(way, case, monkeypatch):
    add(monkeypatch, model=[pay_a_bonus, share_one_limit], rule=shared_limit)
    assert_proven(solve_by(case, way), NOTHING_BUILT + 1000 - 12 * MOST_MW * (A_MWH_MOVED - 11_000))


def test_a_rule_that_only_the_audit_has_stops_the_plan(case, monkeypatch):
    add(monkeypatch, model=[pay_a_bonus], rule=gentle)
    outcome = solve_by(case, "decompose")
    assert (outcome.status, np.count_nonzero(outcome.best.plan.built)) == ("feasible", 0)
    assert "it discharges too fast" in " ".join(outcome.notes)


def test_a_floor_that_only_a_candidate_outside_the_active_set_can_meet(monkeypatch, tmp_path):
    def discharge_in_the_evening(stores):
        row = stores.builder.rows("floor", "", np.array([20]), ONE, 1, np.inf)
        stores.builder.add(row, stores.discharge[[20]])

    monkeypatch.setattr(store, "RULES", [*store.RULES, discharge_in_the_evening])
    data = town({"energy_cost_per_mwh": 20_000}, prices=DAY)
    data["storage_types"] = [data["storage_types"][0] | {"id": f"T{at}", "fixed_cost": 100 + at} for at in range(3)]
    assert_proven(solve_by(loaded(data, tmp_path), "large"), NOTHING_BUILT + 100 + 20_000 - 365 * 40)
