"""``--operate`` in batches and studies, and the operated figures in ``diff``."""

import json
import pickle

import numpy as np
import pytest

from essdesign._errors import InputError
from essdesign.case.knowledge import inputs_of, knowledge_of
from essdesign.case.load import options_for
from essdesign.tools.study import variants
from tests.case.helpers import case_from
from tests.case.test_knowledge import CASE
from tests.tools.batch_cases import best_cost, summary_rows, write_case

pytestmark = pytest.mark.usefixtures("in_this_process", "no_further_solves")
KNOWN = "--set", "series.spot.known=always"
SAVING = 8760 * 30 * 10 - best_cost(10)  # with no store, 10 MW costs the mean price


def test_the_option_is_a_flag(tmp_path):
    case = case_from(tmp_path, CASE)
    assert [options_for(case, operate=each).operate for each in (None, True, False)] == [None, True, False]
    with pytest.raises(InputError, match="true or false"):
        options_for(case, operate="sometimes")


def test_a_batch_notices_the_flag(cli, tmp_path):
    write_case(tmp_path / "a.yaml")

    def row(*flags):
        ran = cli("batch", tmp_path, "--out", tmp_path / "out", "--json", "--solver", "highs", *KNOWN, *flags)
        return json.loads(ran.out)["rows"][0]

    assert "operated_cost" not in row()
    assert not row("--operate")["reused"]
    assert row("--operate")["reused"]
    saved = summary_rows(tmp_path / "out")["a.yaml"]
    figures = [float(saved[f"operated_{key}"]) for key in ("cost", "saving", "breaches")]
    assert figures == pytest.approx([best_cost(10), SAVING, 0])


def test_a_study_gains_the_operated_figures(cli, tmp_path):
    case = write_case(tmp_path / "a.yaml")
    ran = cli("study", case, "S0", "S1", "--operate", "--solver", "highs", *KNOWN, "--out", tmp_path / "out")
    base, nothing = json.loads((tmp_path / "out/study.json").read_text())["rows"]
    assert (base["operated_saving"], nothing["base_operated_saving"]) == pytest.approx((SAVING, SAVING))
    assert nothing["operated_cost"] == pytest.approx(8760 * 30 * 10)
    assert f"{SAVING:,}" in ran.out.partition("With no foresight")[2]


@pytest.mark.parametrize("flags", [("methods", "siting"), ("--plan", "a.yaml")])
def test_a_study_with_nothing_to_operate_refuses_the_flag(cli, tmp_path, monkeypatch, flags):
    monkeypatch.chdir(tmp_path)
    ran = cli("study", write_case(tmp_path / "a.yaml"), *flags, "--operate")
    assert ran.code == 2 and ran.err.startswith("--operate: ")


@pytest.mark.parametrize("name", ["demand", "demand_swing", "generation", "generation_costs", "energy_prices"])
def test_a_variant_changes_a_forecast_as_it_does_the_series(tmp_path, name):
    change, cost = getattr(variants, f"with_{name}"), "generators.PV.cost_per_mwh=spot"
    ahead = "nodes.A.demand_profile=load_ahead", "generators.PV.profile=sun_ahead", "tariffs.T.price=spot_ahead"
    expected = inputs_of(change(case_from(tmp_path, CASE, *ahead, f"{cost}_ahead"), 1.5))
    found = knowledge_of(pickle.loads(pickle.dumps(change(case_from(tmp_path, CASE, cost), 1.5)))).forecast
    assert len(found) == 6
    for key, forecast in found.items():
        assert forecast[~np.isnan(forecast)] == pytest.approx(expected[key][~np.isnan(forecast)])


def write_result(path, saving=None, energy_mwh=None, breaches=()):
    record = {"status": "optimal", "total_cost": 900, "costs": {}}
    if saving is not None:
        best = [{"node": "A", "type": "B", "energy_mwh": energy_mwh, "power_mw": 1}]
        record["operated"] = {"saving": saving, "breaches": breaches, "best_sites": best}
    path.write_text(json.dumps(record))
    return path


def test_diff_compares_the_operated_figures(cli, tmp_path):
    breaches = [{"id": "A", "rule": "import limit", "allowed": False, "year": year} for year in (1, 2)]
    a, b = write_result(tmp_path / "a.json", 70, 4), write_result(tmp_path / "b.json", 50, 3, breaches)
    found = {
        (each["section"], each["field"]): (each["a"], each["b"])
        for each in json.loads(cli("diff", a, b, "--json").out)["differences"]
    }
    assert found == {
        ("operated", "saving"): (70, 50),
        ("operated", "broken_rules"): (0, 1),
        ("best_sites", "energy_mwh"): (4, 3),
    }
    assert "As operated, with no foresight" in cli("diff", a, b).out

    said = cli("diff", write_result(tmp_path / "old.json"), b).out
    assert "No differences." in said and "Only B was operated" in said
    assert "not a result.json" in cli("diff", a, write_result(tmp_path / "bad.json", "much")).err
