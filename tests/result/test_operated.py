"""The record of an operation, the choice of a size, and a life of which some years are run."""

import json
from dataclasses import replace

import jsonschema
import numpy as np
import numpy_financial as npf
import pytest

from essdesign.case.plan import Plan
from essdesign.result.life import usable_in
from essdesign.result.operated import best_size
from essdesign.result.operated_life import operation_over_life, years_to_operate
from essdesign.result.outcome import Breach, Operated, Operation
from essdesign.result.record import record_json
from essdesign.runs.solve import evaluate_plan
from tests.report.worked import solved
from tests.result.by_hand import operation
from tests.result.lives import LATER, MIXED, PRICE, SAVED, TOWN
from tests.result.operations import A_MWH, moving, operated, with_runs
from tests.result.test_life import SCHEMA, column

YEARLY = -npf.pmt(0.1, 4, PRICE)
LONG = ("settings.project_years=8", "settings.inflation=0.02", "settings.tax_rate=0.25")


def test_the_saving_npv_and_irr_as_operated():
    found = operated(TOWN)[1]["operated"]
    flows = [-PRICE, *[9 * A_MWH] * 4]
    saving = 9 * A_MWH - YEARLY
    assert [found[key] for key in ("saving", "share_kept", "npv", "irr")] == pytest.approx(
        [saving, saving / (SAVED - YEARLY), npf.npv(0.1, flows), npf.irr(flows)]
    )
    (month,), (bill,) = found["months"], found["bills"]
    assert (month["lost"], bill["total"]) == pytest.approx((3 * A_MWH, 365 * (9 * 10 + 3 * 30)))
    assert found["pays_only_with_foresight"]
    assert (found["best_sites"], found["best_builds"], found["best_saving"], found["best_npv"]) == ([], [], 0, 0)


def test_the_best_size_is_the_cheapest_as_operated():
    outcome = solved(TOWN)[0]
    case = outcome.case
    sizes = (
        moving(case, 9, energy_mwh=9, power_mw=1),
        moving(case, 6, energy_mwh=6, power_mw=1),
        operation(case, import_mw=[0, 1]),
    )
    found = with_runs(outcome, moving(case, 11, outcome.best.plan), sizes=sizes)[1]["operated"]
    rows = found["sizes"]
    assert [(round(row["energy_mwh"], 6), row["is_plan"], row["is_best"]) for row in rows] == [
        (0, False, False),
        (6, False, False),
        (9, False, True),
        (12, True, False),
    ]
    assert found["best_sites"] == [{"node": "Town", "type": "Battery", "energy_mwh": 9, "power_mw": 1}]
    assert found["best_saving"] == pytest.approx(0.75 * (SAVED - YEARLY))
    assert found["best_npv"] == pytest.approx(npf.npv(0.1, [-0.75 * PRICE, *[9 * A_MWH] * 4]))
    assert not found["pays_only_with_foresight"]


def size(cost, kind=None, mwh=1.0, allowed=False, owed=0.0):
    breaches = (Breach(kind, "Town", "", "MW", 1.0, "", "", 1, mwh, allowed),) if kind else ()
    return Operation(replace(solved(TOWN)[0].best, costs={"purchases": cost}, rounding=1e-3), breaches, owed)


@pytest.mark.parametrize(
    ("plan", "other", "plan_wins"),
    [
        ((100,), (100 - 1e-4,), True),
        ((100,), (99,), False),
        ((100,), (50, "limit"), True),
        ((100,), (50, "shed"), True),
        ((100,), (50, "shed", 1.0, True), False),
        ((100, "limit", 1.0), (50, "shed", 2.0), True),
        ((100, "limit", 2.0), (50, "limit", 2.0), True),
        ((100, "limit", 2.0), (150, "limit", 1.0), False),
        ((100,), (90, "end_level", None, False, 11), True),
        ((100,), (90, "end_level", None, False, 9), False),
    ],
)
def test_a_size_does_not_win_by_breaking_a_rule(plan, other, plan_wins):
    plan, other = size(*plan), size(*other)
    assert (best_size([other, plan], Operated(plan, None)) is plan) == plan_wins


@pytest.mark.parametrize("changes", [(), LONG])
def test_the_record_has_the_schema_s_keys_in_order(changes):
    outcome = operated(TOWN, *changes)[0]
    plan = replace(outcome.operated.plan, breaches=size(0, "limit").breaches)
    record = json.loads(record_json(with_runs(outcome, plan, years=outcome.operated.years)[1]))
    jsonschema.Draft202012Validator(SCHEMA).validate(record)
    described = SCHEMA["properties"]["operated"]["properties"]
    assert list(record["operated"]) == list(described)
    for key in ("breaches", "months", "sizes"):
        assert list(record["operated"][key][0]) == list(described[key]["items"]["properties"])


def test_the_years_between_those_run_lose_what_lies_between():
    found = operated(TOWN, *LONG)[1]["operated"]
    moved = np.array([9, 8, 7, 6, 5.25, 4.5, 3.75, 3])
    saved, money = A_MWH * moved * 1.02 ** np.arange(8), found["finance"]
    assert found["years_run"] == [1, 4, 8]
    assert column(money["by_year"], "running_saving") == pytest.approx([0, *saved])
    lost = 0.75 * npf.npv(0.1, [0, *(SAVED * 1.02 ** np.arange(8) - saved)])
    assert money["npv"] == pytest.approx(solved(TOWN, *LONG)[1]["finance"]["npv"] - lost)
    assert money["npv"] == pytest.approx(0.75 * -npf.pv(0.1, 8, found["saving"]))


def test_nothing_is_lost_before_the_store_is_built():
    found = operated(LATER)[1]["operated"]
    assert found["years_run"] == [3, 4, 6]
    assert column(found["finance"]["by_year"], "running_saving") == pytest.approx(
        A_MWH * np.array([0, 0, 0, 9, 6, 4.5, 3])
    )
    assert found["months"][0]["lost"] == pytest.approx(3 * A_MWH)


def test_a_year_with_nothing_new_is_the_baseline_s_own():
    outcome = solved(LATER)[0]
    case, best, nothing = outcome.case, outcome.best, outcome.baseline
    assert years_to_operate(case, nothing.plan) == (1,)
    wasteful = operation(case.life.cases[0], import_mw=[1, 1])
    baseline = operation_over_life(case, nothing, nothing.plan, {1: wasteful})
    assert [breach.year for breach in baseline.breaches] == [1]
    run = {3: moving(case.life.cases[2], 12, best.years[2].plan)}
    years = operation_over_life(case, best, best.plan, run, baseline).priced.years
    assert [year.running_cost for year in years] == pytest.approx(365 * 12 * np.array([40, 40, 10, 10, 10, 10]))


def test_a_smaller_store_that_fades_is_estimated_by_what_stands():
    outcome = solved(TOWN, "storage_types.Battery.fade_per_year=0.02")[0]
    case, best = outcome.case, outcome.best
    half = best.plan.changed(lambda plan: Plan.of_sizes(case, plan.sizes * [0.5, 1]))
    run = {
        year: moving(case.life.cases[year - 1], 4 * 0.98 ** (year - 1), usable_in(case, half, year)) for year in (1, 4)
    }
    priced = operation_over_life(case, evaluate_plan(case, half, outcome.options).best, half, run).priced
    assert [365 * 360 - year.running_cost for year in priced.years] == pytest.approx(4 * A_MWH * 0.98 ** np.arange(4))
    assert priced.costs["storage"] == pytest.approx(YEARLY / 2)


def test_no_line_of_a_year_that_was_not_run_comes_from_the_schedule_that_it_borrows():
    """The controller offers no reserve, which with foresight earns 4 x 0.5 x 8,760 a year."""
    reserve = TOWN + "services: [{id: Down, direction: down, price: 4, max_mw: 0.5, duration_hours: 0}]"
    record = operated(reserve, *LONG)[1]
    earned = 17_520 * 1.02 ** np.arange(8)
    assert [row["service_earnings"]["Down"] for row in record["finance"]["by_year"][1:]] == pytest.approx(earned)
    for row in record["operated"]["finance"]["by_year"]:
        assert (row["service_earnings"]["Down"], row["earnings"]["service"]) == (0, 0)
        assert row["earnings"]["energy"] == pytest.approx(row["running_saving"])


def test_with_no_loss_a_whole_life_is_as_it_was_with_foresight():
    outcome = solved(MIXED)[0]
    case, best = outcome.case, outcome.best
    years = years_to_operate(case, best.plan)
    plan = operation_over_life(case, best, best.plan, {year: Operation(best.years[year - 1]) for year in years})
    record = with_runs(outcome, plan, years=years)[1]
    assert (years, record["operated"]["finance"]) == ((1, 3, 5), record["finance"])
