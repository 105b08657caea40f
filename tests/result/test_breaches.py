"""A controller's schedule, written by hand: what it breaks is named, and what cannot happen is refused."""

from dataclasses import replace

import pytest

from essdesign.result.audit import AuditFailure, audit
from essdesign.result.outcome import Breach
from tests.random_cases import loaded
from tests.result.by_hand import operation, written
from tests.solving import line, network, town

TIMES = 1095  # four steps of two hours stand for the year
STORE = {"energy_mwh": 20, "power_mw": 5}
OVERDRAWN = STORE | {
    "charge_mw": [3, 0, 5, 0],
    "discharge_mw": [0, 3, 0, 5],
    "stored_mwh": [6, 0, 10, 0],
    "import_mw": [13, 7, 15, 5],
}
# From 8 MWh down to 2.
EMPTIED = STORE | {"discharge_mw": [0, 3, 0, 0], "stored_mwh": [8, 2, 2, 2], "import_mw": [10, 7, 10, 10]}


def at(hour):
    return f"2025-01-01 {hour:02}:00"


@pytest.fixture
def day(tmp_path):
    def make(battery=None, settings=None, connection=None, **tables):
        settings = {"step_minutes": 120} | (settings or {})
        return loaded(town(battery, settings, None, connection, (10, 50, 20, 40), **tables), tmp_path)

    return make


def test_a_schedule_that_keeps_the_rules_is_priced_as_the_audit_prices_it(day):
    case = day()
    run = operation(case, **OVERDRAWN)
    assert (run.breaches, run.owed, run.keeps_rules) == ((), 0, True)
    assert run.priced.costs == audit(case, *written(case, **OVERDRAWN)).costs


def test_an_import_past_its_limit_is_named_and_paid_for(day):
    case = day(connection={"import_mw": 12})
    run = operation(case, **OVERDRAWN)
    assert run.breaches == (Breach("limit", "Town", "the import is too high", "MW", 3, at(4), at(0), 2, 2 * (1 + 3)),)
    assert run.priced.costs["purchases"] == pytest.approx(TIMES * 2 * (130 + 350 + 300 + 200))
    assert not run.keeps_limits
    with pytest.raises(AuditFailure, match="Town at 2025-01-01 00:00: the import is too high"):
        audit(case, *written(case, **OVERDRAWN))


@pytest.mark.parametrize("price", [None, 900])
def test_demand_that_is_shed_is_named_whether_or_not_it_is_allowed(day, price):
    case = day(settings={"unserved_cost_per_mwh": price} if price else {})
    run = operation(case, import_mw=[10, 9, 6, 6], unserved_mw=[0, 1, 4, 4])
    (shed,) = run.breaches
    assert replace(shed, rule="") == Breach("shed", "Town", "", "MW", 4, at(4), at(2), 3, 18, allowed=bool(price))
    assert (run.keeps_rules, run.priced.costs["unserved"]) == (bool(price), TIMES * 18 * (price or 0))


def test_a_surplus_is_named_in_its_own_future(day):
    case = day(futures=[{"id": "wet", "probability": 0.5}, {"id": "dry", "probability": 0.5}])
    (breach,) = operation(case, import_mw=[10, 10, 10, 10, 10, 10, 10, 12.5]).breaches
    assert (breach.kind, breach.future, breach.time, breach.most, breach.mwh) == ("limit", "dry", at(6), 2.5, 5)


def test_a_line_past_its_capacity_is_named(tmp_path):
    case = loaded(network(line("CA", 30)), tmp_path)
    (breach,) = operation(case, generation_mw=[[40], [0]], flow_mw=-40).breaches
    assert (breach.id, breach.most, breach.mwh) == ("CA", 10, 10)


def test_an_offer_that_changes_inside_its_block_is_named(day):
    case = day(services=[{"id": "Down", "direction": "down", "price": 1, "block_hours": 4}])
    (breach,) = operation(case, **STORE, import_mw=10, reserve_mw=[2, 2, 3, 1]).breaches
    assert (breach.kind, breach.id, breach.time, breach.most) == ("limit", "Town/Battery/Down", at(6), 2)


@pytest.mark.parametrize("battery", [{"ends": "cyclic"}, {"initial_fill": 0.4}])
def test_a_missed_end_is_told_as_that_and_owes_its_energy_at_the_dearest_price(day, battery):
    run = operation(day(battery | {"charge_efficiency": 0.75}), 8, **EMPTIED)
    words = "the stored energy at the period's end is too low"
    assert run.breaches == (Breach("end_level", "Town/Battery", words, "MWh", 6, at(6), at(6), 1, None),)
    assert run.owed == pytest.approx(TIMES * 6 / 0.75 * 50)
    assert (run.keeps_rules, run.keeps_limits) == (False, True)


def test_a_free_end_owes_nothing(day):
    run = operation(day({"ends": "free", "initial_fill": 0.4}), 8, **EMPTIED)
    assert (run.breaches, run.owed) == ((), 0)


@pytest.mark.parametrize(
    ("battery", "start", "figures", "words"),
    [
        ({}, 0, OVERDRAWN | {"stored_mwh": [6, 1, 11, 1]}, "02:00: the stored energy, against the step before, is too"),
        ({}, 8, EMPTIED, "00:00: the stored energy, against the step before"),  # it was to start empty
        ({"ends": "cyclic"}, 2, EMPTIED, "00:00: the stored energy, against the step before"),
        ({"ends": "cyclic"}, 22, STORE | {"discharge_mw": 1, "stored_mwh": [20, 18, 16, 14], "import_mw": 9}, "start"),
        ({}, 0, OVERDRAWN | {"power_mw": 4}, "the charge is too high"),
        ({"max_cycles_per_day": 0.5}, 0, OVERDRAWN, "it cycles more"),
        ({}, 0, {"import_mw": [10, 9, 10, 10]}, "02:00: the supply, against the demand, is too low"),
        ({}, 0, {"import_mw": 11, "unserved_mw": -1}, "the unserved demand is too low"),
        ({}, 0, {"import_mw": float("nan")}, "not a number"),
    ],
)
def test_what_cannot_happen_is_a_fault_of_ours(day, battery, start, figures, words):
    with pytest.raises(AuditFailure, match=words):
        operation(day(battery), start, **figures)
