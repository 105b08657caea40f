"""The reference model's whole bill, and a few of the seeds that benchmarks/random_cases.py runs with --bills."""

import pytest

from tests.cross_check import check_claims
from tests.random_bills import random_billed_life, random_bills
from tests.random_cases import loaded, random_units, rescaled
from tests.reference_life import level_cost
from tests.reference_model import best_cost
from tests.reference_replay import replay

# A meter over two steps of 20 days, which stand for the year: January's, and then February's of 2025.
JANUARY, FEBRUARY = 4380 / 744, 4380 / 672  # how often each counts
WINDOW = {"peak_charges": [{"tariff": "Rate", "window": "All", "price_per_mw": 1000}]}


def meter(tariff, tiers=(), **tables):
    """It takes 2 MW and then gives 1, at 10 to buy and 4 to sell."""
    return {
        "format": 1,
        "settings": {"start": "2025-01-15 00:00", "step_minutes": 20 * 1440},
        "series": [{"id": "load", "values": [2, -1]}],
        "nodes": [{"id": "Site", "demand_profile": "load"}],
        "tariffs": [{"id": "Rate", "buy_price": 10, "sell_price": 4} | tariff],
        "tariff_tiers": [{"tariff": "Rate"} | row for row in tiers],
        "grid": [{"node": "Site", "tariff": "Rate"}],
    } | tables


PLAIN = 4380 * (20 - 4)


@pytest.mark.parametrize(
    ("data", "cost"),
    [
        (meter({}, [{"above_mwh": 1000, "extra_per_mwh": 5}]), PLAIN + JANUARY * 488 * 5),
        (meter({}, [{"above_mwh": 40, "per": "day", "extra_per_mwh": -5}]), PLAIN - JANUARY * 248 * 5),
        (meter({}, [{"above_mwh": 1500, "extra_per_mwh": -5}]), PLAIN),
        (meter({}, [{"above_hours": 700, "extra_per_mwh": -5}]), PLAIN - JANUARY * 88 * 5),
        (meter({}, [{"window": "All", "above_mw": 1.5, "extra_per_mw": -600}], **WINDOW), PLAIN + JANUARY * 1700),
        (meter({"minimum_per_month": 300, "fixed_charge_per_month": 100}), PLAIN + 1200 + FEBRUARY * 200),
        (meter({"netting": "month", "buy_fee_per_mwh": 1}), PLAIN + 8760),
        (meter({"netting": "year", "buy_fee_per_mwh": 1}), 4380 * 10 + 8760),
        (meter({"netting": "year", "minimum_per_month": 5000}), 60_000),
    ],
)
def test_the_reference_and_its_replay_have_the_bill_on_paper(data, cost):
    schedule = {"import_mw": {"Site": [2, 0]}, "export_mw": {"Site": [0, 1]}}
    assert best_cost(data) == pytest.approx(cost)
    assert replay(data, {}, schedule) == pytest.approx((cost, 0), abs=1e-6)


@pytest.mark.parametrize(
    ("life", "seed", "way"),
    [(False, 9, "milp"), (False, 39, "decompose"), (False, 45, "decompose"), (True, 26, "milp")],
)
def test_a_method_agrees_with_the_reference_in_any_units(life, seed, way, tmp_path):
    make, least = (random_billed_life, level_cost) if life else (random_bills, best_cost)
    data, (mw, money) = make(seed), random_units(seed)
    expected = (mw * money * least(data, build=build) for build in (True, False))
    case = loaded(rescaled(data, mw, money), tmp_path)
    checked = check_claims(case, way, "highs", *expected, typed=(data, (mw, money)))
    assert (checked.status, checked.faults) == ("optimal", [])
