"""A program over some of the steps, which starts from what the earlier ones left."""

from dataclasses import replace

import numpy as np
import pytest

from essdesign.model.candidates import Candidates
from essdesign.model.compile import compile_program
from essdesign.model.scope import Scope, State
from essdesign.solvers.highs import Highs
from essdesign.solvers.protocol import Request
from tests.model.test_peaks_over_years import works
from tests.random_cases import loaded
from tests.solving import TIMES, solved, town

GIVEN = [{"node": "Town", "type": "Battery", "energy_mwh": 8}]


def cost_of(candidates, start, stop, state):
    scope = replace(Scope.whole(candidates.during(start, stop), relaxed=True), state=state)
    return Highs().solve(compile_program(scope), Request(threads=1)).objective


@pytest.mark.parametrize("ends", ["fixed", "cyclic", "free"])
def test_a_store_starts_from_the_state_and_may_end_empty(ends, tmp_path):
    """Of the 6 MWh that it holds, half are lost in the hour, and the rest serve the demand at 50."""
    battery = {"ends": ends, "initial_fill": 1, "energy_cost_per_mwh": 0, "self_discharge_per_hour": 0.5}
    table = Candidates.of(loaded(town(battery, sites=GIVEN), tmp_path))
    assert cost_of(table, 1, 2, State(np.array([6.0]), np.zeros(0))) == pytest.approx(TIMES * 50 * (10 - 3))


@pytest.mark.parametrize("split", range(1, 6))
def test_the_rest_of_a_best_schedule_is_the_best_from_its_state(split, tmp_path):
    battery = {"ends": "free", "initial_fill": 0.25, "round_trip_efficiency": 0.9, "self_discharge_per_hour": 0.01}
    prices = np.array([10, 60, 20, 15, 90, 70])
    data = town(battery, tariff={"peak_charge_per_mw_month": 5000}, prices=prices.tolist(), sites=GIVEN)
    outcome = solved(data, tmp_path)
    table, best = Candidates.of(outcome.case), outcome.best
    so_far = 8760 / 6 * prices[:split] @ best.schedule.import_mw[:split, 0]
    rest = cost_of(table, split, 6, State.after(split, table, best.plan, best.schedule))
    assert so_far + rest == pytest.approx(best.total_cost)


@pytest.mark.parametrize(("reached", "billed"), [(0, 3), (2, 3), (3, 3), (5, 5)])
def test_a_peak_is_paid_once_and_at_the_whole_month_s_price(reached, billed, tmp_path):
    """The one day takes 3 MW. The eleven months after it are billed for half of January's peak."""
    table = Candidates.of(loaded(works(365, {20: 3}, {"price_per_mw": 100, "ratchet": 0.5}), tmp_path))
    state = State(np.zeros(0), reached * np.eye(12)[0])
    assert cost_of(table, 20, 21, state) == pytest.approx(100 * billed * (1 + 11 / 2))


def test_the_steps_lie_in_one_period(tmp_path):
    data = town(futures=[{"id": "wet", "probability": 0.25}, {"id": "dry", "probability": 0.75}], storage_types=[])
    table = Candidates.of(loaded(data, tmp_path))
    assert cost_of(table, 3, 4, None) == pytest.approx(0.75 * TIMES * 50 * 10)
    with pytest.raises(AssertionError, match="one period"):
        table.during(1, 3)
