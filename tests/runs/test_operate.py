from dataclasses import replace

import pytest

from essdesign.case.options import Options
from essdesign.case.plan import Plan
from essdesign.operation.controller import Controller
from essdesign.result.operated import operated_record
from essdesign.runs import side_by_side
from essdesign.runs.operate import operates_by_default, with_operation
from essdesign.runs.solve import evaluate_plan
from tests.random_cases import loaded
from tests.solving import solved, town

TWO_DAYS = (10, 50, 10, 50)


def trader(known="day_ahead", **battery):
    data = town(battery, {"step_minutes": 720}, prices=TWO_DAYS)
    data["series"][0]["known"] = known
    return data


def evaluated(folder, mwh, data=None, threads=1):
    case = loaded(data or trader(), folder)
    plan = Plan.nothing_new(case)
    plan = replace(plan, energy_mwh=plan.energy_mwh + mwh, power_mw=plan.power_mw + mwh)
    return evaluate_plan(case, plan, Options(solver="highs", threads=threads))


@pytest.mark.parametrize(
    ("settings", "nodes", "expected"),
    [
        ({"steps": 672}, 10, True),
        ({"steps": 672}, 11, False),
        ({"steps": 648}, 1, False),
        ({"steps": 8064, "step_minutes": 5}, 1, True),
        ({"steps": 40320, "step_minutes": 1}, 1, False),
    ],
)
def test_four_weeks_of_a_small_case_are_operated_unasked(settings, nodes, expected, tmp_path):
    data = {"format": 1, "settings": settings, "nodes": [{"id": f"N{node}"} for node in range(nodes)]}
    assert operates_by_default(loaded(data, tmp_path)) is expected


@pytest.mark.parametrize("threads", [1, 3])
def test_the_next_size_is_tried_beyond_the_best_whichever_process_ran_it(threads, tmp_path, monkeypatch):
    """A MWh earns 40 a day, and costs 1,000 a year."""
    monkeypatch.setattr(side_by_side, "WORTH_A_PROCESS", 1)
    shares = []
    found = operated_record(
        with_operation(evaluated(tmp_path, 20, threads=threads), lambda _, done: shares.append(done))
    )
    assert [size["energy_mwh"] for size in found["sizes"]] == [0, 15, 20, 25, 32]
    assert found["best_saving"] == pytest.approx(32 * (40 * 365 - 1000))
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_knowing_all_it_keeps_all_and_still_sets_a_given_plan_beside_other_sizes(tmp_path):
    found = operated_record(with_operation(evaluated(tmp_path, 20, trader("always"))))
    assert (found["all_known"], found["share_kept"]) == (True, 1)
    assert found["best_saving"] == pytest.approx(32 * (40 * 365 - 1000))


def test_a_smaller_store_is_not_the_best_by_a_year_in_which_it_is_not_needed(tmp_path):
    """Demand falls. In year 1 its peak is 2 MW above the limit for 12 hours, and from year 2 below it."""
    data = town({"lifetime_years": 5}, {"step_minutes": 720, "project_years": 5}, connection={"import_mw": 8})
    data["series"] = [{"id": "price", "values": [10, 10]}, {"id": "load", "values": [0.1, 1], "known": "always"}]
    data["nodes"][0]["demand_profile"] = "load"
    outcome = solved(data | {"trends": [{"of": "nodes.Town", "per_year": -0.25}]}, tmp_path)
    found = operated_record(with_operation(outcome))
    assert found["years_run"] == (1, 3, 5)
    assert found["best_sites"][0]["energy_mwh"] == pytest.approx(24)


def test_with_no_time_left_the_plan_is_kept_and_a_note_says_so(tmp_path):
    outcome = evaluated(tmp_path, 20)
    late = with_operation(replace(outcome, options=replace(outcome.options, time_limit_s=5), seconds=5))
    assert (late.best, late.operated) == (outcome.best, None)
    assert late.notes[-1].startswith("Time ran out before the operation")


@pytest.mark.parametrize(("failure", "words"), [(MemoryError, "out of memory"), (KeyboardInterrupt, "Ctrl-C came")])
def test_a_size_that_fails_or_is_stopped_costs_only_itself(failure, words, tmp_path, monkeypatch):
    start = Controller.__init__

    def only_the_plan(controller, case, plan, *known):
        if plan.energy_mwh[0] != 20:
            raise failure
        start(controller, case, plan, *known)

    monkeypatch.setattr(Controller, "__init__", only_the_plan)
    found = with_operation(evaluated(tmp_path, 20))
    assert found.operated.sizes == ()
    assert words in found.notes[-1]
    assert "other sizes are not operated" in found.notes[-1]
