from dataclasses import replace

import pytest

from essdesign.case.options import Options
from essdesign.result.alternatives import future_rows, gain_over_average
from essdesign.runs.hindsight import with_hindsight
from essdesign.runs.solve import evaluate_plan, solve_case
from tests.solving import TIMES, solved, two_futures


def either_order():
    """The dear hour is the first or the second, so their average is flat and builds nothing."""
    data = two_futures()
    data["series"][0]["values"] = [50, 10]
    data["futures"] = [future | {"probability": 0.5} for future in data["futures"]]
    data["storage_types"][0] |= {"initial_fill": 0.5, "energy_cost_per_mwh": 1000}
    return data


def plainly(part, plan, near, share, title=""):
    return evaluate_plan(part, plan, Options()) if plan else solve_case(part, Options(), start=near)


def test_regret_is_against_each_future_s_own_plan(tmp_path):
    rows = future_rows(solved(two_futures(), tmp_path, regret=True))
    assert [row["regret"] for row in rows] == pytest.approx([10 * (TIMES * 40 - 60_000), 0], abs=1e-3)


def test_what_planning_for_all_futures_gains_over_their_average(tmp_path):
    outcome = solved(either_order(), tmp_path, regret=True)
    assert not outcome.hindsight.average_plan.built.any()
    assert gain_over_average(outcome) == pytest.approx(TIMES * 400 - 20_000)


def test_a_gap_in_a_future_s_own_run_gives_no_negative_regret(tmp_path):
    def poorly(*arguments):
        found = plainly(*arguments)
        return replace(found, best=found.baseline)

    hindsight = with_hindsight(solved(either_order(), tmp_path), poorly).hindsight
    assert hindsight.best_cost_by_future == pytest.approx([TIMES * 200 + 20_000] * 2)


def test_the_average_s_plan_is_taken_where_it_beats_the_one_found(tmp_path):
    data = two_futures()
    data["storage_types"][0]["energy_cost_per_mwh"] = 1000
    best = solved(data, tmp_path)
    outcome = with_hindsight(replace(best, best=best.baseline, status="feasible"), plainly)
    assert (outcome.status, gain_over_average(outcome)) == ("optimal", 0)
    assert outcome.best.total_cost == pytest.approx(TIMES * 500 + 10_000)


@pytest.mark.parametrize("during_a_run", [False, True])
def test_ctrl_c_keeps_the_plan_and_starts_no_other_run(during_a_run, tmp_path):
    main, titles = solved(two_futures(), tmp_path), []

    def interrupted(*arguments):
        titles.append(arguments[-1])
        if not during_a_run:
            raise KeyboardInterrupt
        return replace(plainly(*arguments), stopped_by="interrupt")

    outcome = with_hindsight(main, interrupted)
    assert (outcome.best, titles, outcome.hindsight.best_cost_by_future[1]) == (
        main.best,
        ["Future spread alone"],
        None,
    )
    assert "Ctrl-C" in outcome.notes[-1]


def test_no_run_starts_after_the_time_limit(tmp_path):
    late = replace(solved(two_futures(), tmp_path, time_limit_s=600), seconds=600)
    outcome = with_hindsight(late, lambda *_: pytest.fail("a run was started"))
    assert (outcome.hindsight.best_cost_by_future, outcome.seconds >= 600) == ((None, None), True)
    assert "time limit" in outcome.notes[-1]


def test_a_bound_above_the_average_s_plan_is_thrown_away(tmp_path):
    data = two_futures()
    data["storage_types"][0]["energy_cost_per_mwh"] = 1000
    best = solved(data, tmp_path)
    outcome = with_hindsight(replace(best, best=best.baseline, lower_bound=best.baseline.total_cost), plainly)
    assert (outcome.status, outcome.lower_bound, "thrown away" in outcome.notes[-1]) == ("feasible", None, True)
