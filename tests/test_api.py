import json
import subprocess
import sys

import pandas as pd
import pytest

import essdesign
from tests.report.made import CASE, SAVING, TOTAL, made_outcome


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("api") / "case.yaml"
    path.write_text(CASE)
    return path


@pytest.fixture(scope="module")
def result(path):
    return essdesign.solve(essdesign.load(str(path)), solver="highs", gap=0.001, time_limit=600, threads=1, seed=1)


def test_importing_loads_nothing_heavy():
    script = "import essdesign, sys; print({'numpy', 'pandas', 'rich', 'yaml'} & set(sys.modules))"
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "set()\n"
    )


def test_every_public_name_exists_and_no_other_is_made_up():
    assert all(getattr(essdesign, name) for name in essdesign.__all__)
    assert not hasattr(essdesign, "Outcome")


def test_a_result_has_each_key_of_result_json_and_tables(result):
    assert set(essdesign.Result.__annotations__) == set(result.to_dict())
    assert (result.status, result.solver, result.saving) == ("optimal", "highs", pytest.approx(SAVING))
    assert result.sites.loc[0, ["node", "energy_mwh", "power_mw"]].tolist() == [
        "Port",
        pytest.approx(4),
        pytest.approx(2),
    ]
    assert result.line_upgrades.added_mw.sum() == 0  # an empty table has its columns
    assert result.schedule["stored_mwh"].loc["2025-01-01 01:00", "Port/Battery"] == pytest.approx(4)
    assert "saves 840,720 EUR" in str(result)


def test_what_the_user_does_to_a_table_is_not_saved(tmp_path):
    result = essdesign.Result(made_outcome(futures=("wet", "dry")))
    result.costs["wear"] = 0
    result.schedule["stored_mwh"].loc["dry"] = -1
    result.save(str(tmp_path))
    assert json.loads((tmp_path / "result.json").read_text())["costs"]["wear"] == 8760
    assert pd.read_csv(tmp_path / "schedule/stored_mwh.csv")["Port/Battery"].tolist() == [2, 4, 2, 0] * 2


def test_a_plan_may_be_a_result_a_table_or_rows(path, result):
    for plan in (result, result.sites, [{"node": "Port", "type": "Battery", "energy_mwh": 4}]):
        assert essdesign.evaluate(path, plan, gap_percent=0.001, time_limit_s=600).total_cost == pytest.approx(TOTAL)


@pytest.mark.parametrize(
    "changes", [{"grid.Port.import_mw": 0.5}, ["grid.Port.import_mw=0.5"], "grid.Port.import_mw=0.5"]
)
def test_an_infeasible_case_is_a_result(path, changes):
    result = essdesign.solve(essdesign.load(path, set=changes))
    assert (result.status, result.total_cost, result.schedule) == ("infeasible", None, {})
    assert set(result.shortfalls.node) == {"Port"}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"timelimit": 5}, "Did you mean 'time_limit'"),
        ({"gap": 1, "gap_percent": 2}, "twice"),
        ({"method": "x"}, "milp"),
    ],
)
def test_a_bad_flag_is_an_input_error(path, flags, words):
    with pytest.raises(essdesign.InputError, match=words):
        essdesign.solve(path, **flags)


def test_a_plan_is_operated_only_when_asked_and_its_best_size_can_be_priced(path, result):
    assert (result.operated, result.operated_schedule) == (None, {})
    real = essdesign.evaluate(path, result, operate=True)
    assert real.operated_schedule.keys() == real.schedule.keys()
    (best,) = (size for size in real.operated["sizes"] if size["is_best"])
    for key in ("best_sites", "best_builds"):
        assert essdesign.evaluate(path, real.operated[key]).sites.energy_mwh.sum() == best["energy_mwh"]


def test_new_generators_are_part_of_a_plan_in_every_form(path):
    """Two more MW of wind blow only when the first ten are already too many."""
    case = essdesign.load(path, {"generators.Wind.max_new_mw": 5, "generators.Wind.capacity_cost_per_mw": 30})
    priced = essdesign.evaluate(case, [{"generator": "Wind", "added_mw": 2}])
    assert (priced.saving, list(priced.bills.columns[:2])) == (pytest.approx(-60), ["node", "month"])
    for plan in (priced, priced.new_generators):
        assert essdesign.evaluate(case, plan).new_generators.added_mw.tolist() == [2]
