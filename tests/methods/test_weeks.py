"""A long horizon in parts. Here a "week" is a day of four steps, and a part has two of them."""

from dataclasses import replace

import numpy as np
import pytest

from essdesign.case.options import Options
from essdesign.case.plan import Plan
from essdesign.methods.decompose import method, restricted_master
from essdesign.methods.decompose.weeks import Weeks, deal_weeks, shared_cost, with_overlap
from essdesign.runs.solve import evaluate_plan, solve_case
from tests.cross_check import as_if_large, check_claims
from tests.random_cases import loaded, random_case, random_units
from tests.reference_model import best_cost
from tests.solving import line, network, town

DAYS = 12
TIMES = 8760 / (4 * DAYS)
SETTINGS = {"weeks_from": 0, "week_hours": 4, "weeks_a_part": 2, "overlap_hours": 4}


def in_weeks(data, folder, *, plan=None, threads=1):
    case, options = loaded(data, folder), Options("decompose", "highs", 0.1, threads=threads)
    parameters = replace(as_if_large(case), **SETTINGS)
    if plan:
        return evaluate_plan(case, plan, options, parameters=parameters)
    return solve_case(case, options, parameters=parameters)


@pytest.fixture
def no_room(monkeypatch):
    """The parts alone must then find the plan and the proof."""
    monkeypatch.setattr(method, "program_fits", lambda nonzeros: False)


@pytest.fixture
def passes(monkeypatch):
    done, solve = [], Weeks.solve
    monkeypatch.setattr(Weeks, "solve", lambda *arguments: done.append(solve(*arguments)) or done[-1])
    return done


def uneven_days(cost):
    """A MWh earns 10 on eleven days and 400 on one. The demand takes 10 MW in each of a day's two dear hours."""
    prices = [*(10, 10, 20, 20) * 5, 10, 10, 410, 410, *(10, 10, 20, 20) * 6]
    return town({"energy_cost_per_mwh": cost * TIMES}, prices=prices), 10 * sum(prices) * TIMES


@pytest.mark.parametrize("turn", range(4))
def test_every_step_is_dealt_once_and_every_part_gets_each_season(turn):
    parts = deal_weeks(8760, 168, 14, turn)
    assert np.sort(np.concatenate(parts)).tolist() == list(range(8760))
    assert min(np.ptp(part) for part in parts) > 2200
    assert deal_weeks(8760, 168, 14, turn + 1)[0].tolist() != parts[0].tolist()


def test_the_overlap_goes_round_its_own_period(tmp_path):
    periods = [{"start": f"2025-01-01 0{hour}:00", "hours": 4} for hour in (0, 4)]
    timeline = loaded(town(prices=(1,) * 8, periods=periods), tmp_path).timeline
    assert with_overlap(timeline, np.array([4]), 1).tolist() == [4, 5, 7]


def test_a_cost_is_shared_by_what_was_earned_and_the_most_is_cut_most():
    """With an ease of 1/2, 3 becomes 3 / (1 + 3) and 1 becomes 1 / (1 + 1). The second size does not pay."""
    shared = shared_cost(np.array([1.25, 9]), np.array([[3.0, 3], [1, 1]]), np.array([[0.5], [0.5]]))
    assert shared == pytest.approx(np.array([[0.75, 3], [0.5, 1]]))


@pytest.mark.parametrize(("cost", "built"), [(300, 20), (505, 20), (515, 0)])
def test_the_parts_share_a_size_that_one_day_pays_for(cost, built, no_room, passes, tmp_path):
    data, bill = uneven_days(cost)
    outcome = in_weeks(data, tmp_path)
    best = bill - built * (510 - cost) * TIMES
    assert (outcome.status, bool(passes)) == ("optimal", True)
    assert outcome.lower_bound <= best * (1 + 1e-9) <= outcome.best.total_cost * (1 + 2e-9) <= best * 1.001


def test_a_given_plan_is_run_in_overlapping_parts(no_room, passes, tmp_path):
    data, bill = uneven_days(300)
    plan = solve_case(loaded(data, tmp_path), Options("milp", "highs", 1e-6, threads=1)).best.plan
    outcome = in_weeks(data, tmp_path, plan=plan)
    assert (outcome.status, bool(passes)) == ("optimal", True)
    assert outcome.best.total_cost == pytest.approx(bill - 20 * 210 * TIMES, rel=1e-6)


def seasons():
    """Power is 10 in the first half and 50 in the second, so 240 MWh are carried through all the parts."""
    battery = {"energy_cost_per_mwh": 30 * TIMES, "max_energy_mwh": 500, "max_charge_mw": 10}
    return town(battery, prices=(10,) * 24 + (50,) * 24), (10 * 24 * 60 - 240 * 10) * TIMES


def test_a_seasonal_store_sends_the_search_on_to_the_whole_horizon(passes, tmp_path):
    data, best = seasons()
    outcome = in_weeks(data, tmp_path)
    assert (outcome.status, bool(passes)) == ("optimal", True)
    assert outcome.best.total_cost == pytest.approx(best, rel=1e-3)


def test_with_no_room_for_that_the_gap_is_true_and_a_note_says_why(no_room, tmp_path):
    data, best = seasons()
    outcome = in_weeks(data, tmp_path)
    assert (outcome.status, method.NO_ROOM in outcome.notes) == ("feasible", True)
    assert outcome.lower_bound <= best * (1 + 1e-9) < outcome.best.total_cost


def test_a_line_upgrade_that_one_day_pays_for_is_sized_for_all_the_parts(no_room, passes, tmp_path):
    """Only in one hour does C need more than the line's 10 MW. Each MW more then saves 40, and costs 30."""
    upgrade = {"max_upgrade_mw": 100, "upgrade_cost_per_mw": 30 * TIMES}
    data = network(line("AB", 10, 0.1, **upgrade), line("BC", None, 0.1), settings={"steps": 4 * DAYS})
    data["series"] = [{"id": "load", "values": [0.25] * 21 + [1] + [0.25] * 26}]
    data["nodes"][2]["demand_profile"] = "load"
    outcome = in_weeks(data, tmp_path)
    assert (outcome.status, bool(passes)) == ("optimal", True)
    assert outcome.best.total_cost == pytest.approx(TIMES * (10 * (47 * 10 + 40) + 30 * 30), rel=1e-3)


def test_a_given_seasonal_store_gets_the_prices_of_the_whole_horizon(passes, tmp_path):
    """It holds 100 MWh, so the grid still sets the price in both halves."""
    data, _ = seasons()
    case = loaded(data, tmp_path)
    plan = replace(Plan.nothing_new(case), energy_mwh=np.array([100.0]), power_mw=np.array([100.0]))
    outcome = in_weeks(data, tmp_path, plan=plan)
    assert (outcome.status, bool(passes)) == ("optimal", True)
    assert outcome.best.total_cost == pytest.approx((10 * 24 * 60 - 100 * 10) * TIMES, rel=1e-5)
    assert outcome.best.schedule.price[:, 0] == pytest.approx([10] * 24 + [50] * 24, rel=1e-3)


def test_a_false_cut_from_the_parts_is_caught(no_room, monkeypatch, tmp_path):
    cut_from = restricted_master.cut_from

    def too_high(*arguments):
        cut = cut_from(*arguments)
        cut.network_cost *= 1.01
        return cut

    monkeypatch.setattr(restricted_master, "cut_from", too_high)
    outcome = in_weeks(uneven_days(300)[0], tmp_path)
    assert (outcome.status, outcome.lower_bound) == ("feasible", None)


def test_the_number_of_threads_changes_nothing(no_room, tmp_path):
    one, two = (in_weeks(uneven_days(300)[0], tmp_path, threads=count) for count in (1, 3))
    assert (one.best.total_cost, one.lower_bound) == (two.best.total_cost, two.lower_bound)


@pytest.mark.parametrize("seed", [0, 3, 4, 5, 6, 9])
def test_random_cases_in_any_units_agree_with_the_reference(seed, passes, tmp_path):
    data, (mw, money) = random_case(seed), random_units(seed)
    case = loaded(random_case(seed, (), mw, money), tmp_path)
    expected = mw * money * best_cost(data), mw * money * best_cost(data, build=False)
    assert check_claims(case, "weeks", "highs", *expected).faults == []
    assert passes
