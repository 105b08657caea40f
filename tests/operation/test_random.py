"""A few of the cases of `python -m benchmarks.random_cases --operate`, cut to a few days of long steps."""

from dataclasses import replace

import pytest

from tests.random_cases import random_units
from tests.random_operation import check_operation, disagreements, with_a_store

MOST_STEPS = 14


@pytest.mark.parametrize("seed", [1003, 1004, 1016])
def test_an_operation_agrees_with_the_reference_model_and_does_not_peek(seed, tmp_path):
    checked = check_operation(seed, tmp_path, most_steps=MOST_STEPS)
    assert checked.faults == []
    assert checked.shares["all"] >= 0.99


def test_the_reference_model_sees_a_wrong_cost_and_a_broken_rule(tmp_path):
    data, outcome = with_a_store(1004, tmp_path, most_steps=MOST_STEPS)
    best = outcome.best

    def found(**changes):
        return " ".join(disagreements(data, outcome.case, replace(best, **changes), [], *random_units(1004)))

    assert found() == ""
    assert "running cost" in found(costs=best.costs | {"wear": best.costs["wear"] + 1e-4 * best.cost_scale})
    overfull = replace(best.schedule, stored_mwh=best.schedule.stored_mwh + best.plan.energy_mwh.max())
    assert "no breach is named" in found(schedule=overfull)
