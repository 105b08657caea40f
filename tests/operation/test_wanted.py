"""The share of the saving that the controller must keep, on real buildings and a real market."""

import pytest

import essdesign
from tests.random_cases import write


@pytest.fixture
def kept(shared, no_further_solves, tmp_path):
    folder = shared / "wanted" / "operation"
    if not folder.is_dir():
        pytest.skip("the reference data has no cases to operate")

    def share(case, plan):
        without = essdesign.evaluate(folder / case, [], solver="highs").total_cost
        # The store is the case's own, so that no other size is run.
        own = write({"format": 1, "extends": str(folder / case), "sites": str(folder / plan)}, tmp_path)
        result = essdesign.evaluate(own, folder / plan, operate=True, solver="highs")
        assert result.operated["breaches"] == []
        return (without - result.operated["total_cost"]) / (without - result.total_cost)

    return share


def test_most_of_the_cut_in_monthly_peaks_is_kept(kept):
    shares = [kept(f"peaks-{name}.yaml", "peaks-plan.csv") for name in ("hospital", "dervet")]
    assert 0.65 <= min(shares) <= max(shares) < 1
    assert sum(shares) / len(shares) >= 0.78


def test_nearly_all_of_day_ahead_trading_is_kept(kept):
    assert 0.99 <= kept("day-ahead.yaml", "day-ahead-plan.csv") <= 1 + 1e-6
