"""Tiers, net metering and minimums by arithmetic. A month of 1 MW is its days times 24 MWh, and a MWh costs 2."""

import numpy as np
import pytest

from essdesign.result.bills import ENERGY_PARTS, bills, peak_rows
from essdesign.result.earnings import costs_by_month
from tests.random_cases import loaded
from tests.result.by_hand import BILLED_PARTS, audited, operation

DAYS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
TIER = {"above_mwh": 700, "extra_per_mwh": 1}


def by_month(*mw):
    return np.repeat([*mw, *[0] * (12 - len(mw))], DAYS)


def rate_case(folder, load, tiers=(), peaks=(), settings=(), tables=(), **tariff):
    data = {
        "format": 1,
        "settings": {"start": "2025-01-01 00:00", "step_minutes": 1440} | dict(settings),
        "series": [{"id": "load", "values": list(map(float, load))}],
        "nodes": [{"id": "Works", "demand_profile": "load"}],
        "tariffs": [{"id": "Rate", "buy_price": 2, "sell_price": 0.5} | tariff],
        "peak_charges": [{"tariff": "Rate", "window": "All", "price_per_mw": 100} | row for row in peaks],
        "tariff_tiers": [{"tariff": "Rate"} | row for row in tiers],
        "grid": [{"node": "Works", "tariff": "Rate", "import_mw": 100, "export_mw": 100}],
    }
    return loaded(data | dict(tables), folder)


def metered(case):
    net = case.nodes.demand_mw.T
    return audited(case, import_mw=net.clip(0), export_mw=(-net).clip(0))


def billed(*given, **terms):
    """By key, the months. Every row adds up, and the rows add up to the costs."""
    case = rate_case(*given, **terms)
    run = metered(case)
    rows = bills(case, run.schedule)
    for row in rows:
        assert sum(row[key] for key in ENERGY_PARTS) == pytest.approx(row["energy"], abs=1e-9)
        assert sum(row[key] for key in BILLED_PARTS) == pytest.approx(row["total"], abs=1e-9)
    for key, parts in BILLED_PARTS.items():
        assert sum(row[key] for row in rows) == pytest.approx(sum(run.costs[part] for part in parts), abs=1e-9)
    assert costs_by_month(case, run).sum() == pytest.approx(run.running_cost - run.costs["fixed_charges"])
    return {key: [row[key] for row in rows] for key in rows[0]} | {"run": run, "case": case}


def test_the_use_in_each_tier_goes_by_the_limits_of_its_month(tmp_path):
    daily = {"above_mwh": 10, "per": "day", "months": "Feb", "extra_per_mwh": -0.5}
    found = billed(tmp_path, by_month(1, 2), [TIER, daily], buy_fee_per_mwh=0.25)
    assert np.allclose(found["tier_mwh"][:3], [[700, 44, 0], [280, 420, 644], [0, 0, 0]])
    assert found["tiers"][:2] == pytest.approx([44, 644 - 1064 / 2])
    assert (found["energy_at_prices"][0], found["fees"][0]) == pytest.approx((1488, 186))


def test_credit_is_carried_and_then_pays_back_the_earlier_months(tmp_path):
    found = billed(tmp_path, by_month(2, -1, 0.5), netting="year")
    assert found["export_credit"][1] == pytest.approx(-1344)
    assert found["credit_carried"] == pytest.approx([0, 1344, *[600] * 10])
    assert found["credit_brought"] == pytest.approx([0, 0, -1344, *[-600] * 9])
    assert found["total"] == pytest.approx([2976, *[0] * 10, -600])
    assert (found["true_up"][11], sum(found["credit_lapsed"]), sum(found["sales"])) == pytest.approx((-600, 0, 0))
    assert costs_by_month(found["case"], found["run"]) == pytest.approx([2976, -1344, 744, *[0] * 9])


def test_credit_beyond_the_year_s_charges_lapses_and_the_surplus_is_paid_on_top_of_the_minimum(tmp_path):
    terms = {"minimum_per_month": 30, "fixed_charge_per_month": 10, "buy_fee_per_mwh": 0.25}
    found = billed(tmp_path, by_month(1, -3), netting="year", **terms)
    last = [found[key][11] for key in ("true_up", "credit_lapsed", "surplus_mwh", "sales", "minimum")]
    assert last == pytest.approx([-1488, 4032 - 1488, 1272, -636, 360 - 120 - 186])
    assert found["run"].total_cost == pytest.approx(360 - 636)


def test_a_month_s_credit_lapses_at_once_and_a_surplus_may_cost(tmp_path):
    found = billed(tmp_path, by_month(-1, 1), netting="month", sell_price=-1)
    assert found["credit_lapsed"][:2] == pytest.approx([1488, 0])
    assert found["total"][:2] == pytest.approx([744, 1344])


def test_each_of_two_years_is_settled_alone(tmp_path):
    found = billed(tmp_path, [*by_month(1, -3), *by_month(1)], netting="year", minimum_per_month=10)
    assert found["credit_brought"][12] == 0
    assert found["run"].total_cost == pytest.approx((120 - 636 + 1488) / 2)


def test_a_year_from_mid_month_is_settled_in_its_thirteenth(tmp_path):
    load = [1] * 16 + [0] * 334 + [-1] * 15
    found = billed(tmp_path, load, [TIER], settings={"start": "2025-01-16 00:00"}, netting="year")
    assert found["tiers"][0] == pytest.approx(44 * 16 / 31)
    assert found["true_up"] == pytest.approx([0] * 12 + [-720])


def test_a_week_stands_for_whole_months(tmp_path):
    found = billed(tmp_path, [1] * 7, [TIER], minimum_per_month=1600)
    assert (found["tiers"][0], found["minimum"][0]) == pytest.approx((44 * 365 / 31, 68 * 365 / 31))


def test_each_future_has_its_own_bill(tmp_path):
    loads = {"Busy": by_month(2), "Sunny": by_month(-1)}
    tables = {
        "futures": [{"id": "Busy", "probability": 0.25}, {"id": "Sunny", "probability": 0.75}],
        "series": [{"id": "load", "future": name, "values": load.tolist()} for name, load in loads.items()],
    }
    found = billed(tmp_path, [], [TIER], tables=tables, netting="year", minimum_per_month=10)
    assert found["run"].cost_by_future == pytest.approx((2976 + 788, 120 - 372))
    assert found["tier_mwh"][0] == pytest.approx([175, 197])


@pytest.mark.parametrize(("per", "top_up"), [("month", 5000 - 4464 - 340), ("year", 5000 - 4464)])
def test_a_peak_s_tier_counts_towards_the_minimum_only_if_it_is_monthly(tmp_path, per, top_up):
    tier = {"window": "All", "above_mw": 2, "extra_per_mw": 40}
    found = billed(tmp_path, by_month(3), [tier], [{"per": per}], minimum_per_month=5000)
    assert found["minimum"][0] == pytest.approx(top_up)
    first = next(peak_rows(found["case"], found["run"].schedule))
    assert (first["cost"], first["tiers"], *first["tier_mw"]) == pytest.approx((340, 40, 2, 1))


def test_energy_that_is_owed_is_priced_in_the_tier_that_was_reached(tmp_path):
    store = {"id": "Store", "max_energy_mwh": 48, "initial_fill": 0.5, "fixed_cost": 1}
    case = rate_case(tmp_path, by_month(2), [TIER], tables={"storage_types": [store]})
    given = np.eye(365)[0]
    run = operation(case, 24, energy_mwh=48, power_mw=1, discharge_mw=given, import_mw=by_month(2) - given)
    assert run.owed == pytest.approx(24 * 3)
