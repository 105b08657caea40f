"""Studies, batches and comparisons of cases whose years differ."""

import json

import pytest

from essdesign.case.load import load_case
from essdesign.tools.study.variants import with_demand
from tests.random_cases import write
from tests.solving import TIMES, town
from tests.tools.batch_cases import summary_rows

pytestmark = pytest.mark.usefixtures("in_this_process", "no_further_solves")
FAST = ("--solver", "highs", "--gap", "0.0001", "--threads", "1")
NOTHING, SAVED = TIMES * 600, TIMES * 400


def waiting(factor=0.25, **settings):
    """10 MWh save 1,752,000 a year. They cost 4,000,000 a year if bought now, and a quarter of that in year 2."""
    data = town({"energy_cost_per_mwh": 800_000, "lifetime_years": 2}, {"build_years": [1, 2]} | settings)
    return data | {"trends": [{"of": "storage_types.Battery", "year": 2, "factor": factor}]}


def saved_as(data, path):
    path.parent.mkdir(exist_ok=True)
    return write(data, path.parent).rename(path)


def test_studies_change_every_year_and_the_prices_of_later_builds(cli, tmp_path):
    rows = json.loads(cli("study", write(waiting(), tmp_path), "S1", "S2", "--json", *FAST).out)["rows"]
    best = NOTHING - (SAVED - 1e6) / 2
    assert (rows[0]["total_cost"], rows[0]["base_cost"]) == pytest.approx((NOTHING, best))
    assert [row["total_cost"] for row in rows[1:4]] == pytest.approx([best - 5e5 * h / 15 for h in range(3)])
    assert (rows[1]["first_build_year"], rows[1]["spent"]) == pytest.approx((2, 2e6))


def test_a_change_of_operation_reaches_every_year(tmp_path):
    data = town(settings={"project_years": 2}, trends=[{"of": "nodes.Town", "per_year": 0.5}])
    years = with_demand(load_case(write(data, tmp_path)), 2).life.cases
    assert [year.nodes.demand_mw[0, 0] for year in years] == [20, 30]


def test_the_heuristics_study_refuses_a_life(cli, tmp_path):
    ran = cli("study", write(waiting(), tmp_path), "methods")
    assert (ran.code, "years differ" in ran.err) == (2, True)


def test_a_batch_and_a_diff_tell_a_life_from_one_year(cli, tmp_path):
    cases, out = tmp_path / "cases", tmp_path / "out"
    saved_as(town(), cases / "plain.yaml")
    saved_as(waiting(), cases / "later.yaml")
    now = waiting(1, loan_share=0.5, loan_rate=0, loan_years=2)
    now["storage_types"][0]["energy_cost_per_mwh"] = 200_000
    saved_as(now | {"trends": [{"of": "tariffs.Market", "per_year": 0.5}]}, cases / "now.yaml")
    printed = " ".join(cli("batch", cases, "--out", out, *FAST).out.split())
    assert "The years differ in later.yaml, now.yaml. Yearly costs and savings are level" in printed
    rows = summary_rows(out)
    assert list(rows["now.yaml"])[18:23] == ["message", "added_generation_mw", "npv", "irr", "payback_years"]
    assert [(row["first_build_year"], row["life_years"]) for row in rows.values()] == [
        ("2", "2"),
        ("1", "2"),
        ("1", ""),
    ]
    assert [float(rows["now.yaml"][key]) for key in ("npv", "min_dscr")] == pytest.approx(
        [2.5 * SAVED - 2e6, SAVED / 5e5]
    )

    found = json.loads(cli("diff", out / "now", out / "later", "--json").out)
    changes = {(each["section"], each["id"], each["field"] or each["change"]): each for each in found["differences"]}
    assert {("builds", "1/Town/Battery", "removed"), ("builds", "2/Town/Battery", "added")} <= set(changes)
    assert changes["years", "1", "running_cost"]["b"] == pytest.approx(NOTHING)
    assert changes["finance", None, "npv"]["b"] == pytest.approx(SAVED - 1e6)
    assert "bills" not in {section for section, *_ in changes}  # one's are of year 1, and the other's of year 2
    printed = cli("diff", out / "plain", out / "later").out
    assert all(
        text in printed for text in ("Totals, level in B", "2/Town/Battery (only in B)", "Those of A are of one")
    )


def test_two_cases_differ_by_trend_and_by_a_series_year(cli, tmp_path):
    def case(name, later, *trends, **settings):
        (tmp_path / f"{name}.csv").write_text(f"price\n10\n{later}\n")
        data = town(settings={"project_years": 3} | settings, trends=list(trends))
        data["series"].append({"id": "price", "year": 3, "file": f"{name}.csv"})
        return saved_as(data, tmp_path / f"{name}.yaml")

    growth, point = {"of": "nodes.Town", "per_year": 0.02}, {"of": "tariffs.Market", "year": 2, "factor": 0.5}
    a = case("a", 40, growth, point)
    b = case("b", 45, point | {"year": 3}, growth | {"per_year": 0.03}, tax_rate=0.2, build_years=[1, 2])
    found = json.loads(cli("diff", a, b, "--json").out)["differences"]
    changes = {(each["id"], each["field"] or each["change"]): each["b"] for each in found}
    assert changes.pop(("price/3", "values"))["largest_change"] == 5
    assert changes == {
        (None, "build_years"): "1, 2",
        (None, "tax_rate"): 0.2,
        ("price/3", "file"): "b.csv",
        ("nodes.Town", "per_year"): 0.03,
        ("tariffs.Market/2", "removed"): None,
        ("tariffs.Market/3", "added"): point | {"year": 3},
    }
