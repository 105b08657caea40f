"""Studies and quotes under a guarantee. At a flat price a store earns nothing, and each hour at 2 MW takes 2 MWh."""

import html
import json

import openpyxl
import pytest

from essdesign.case.load import load_case
from essdesign.case.units import MEGA
from essdesign.report.study.charts import charts_of
from essdesign.report.study.findings import Findings
from tests.random_cases import write
from tests.solving import TIMES, town

BILL = 8760 * 10 * 10
A10 = (1 - 1.1**-10) / 0.1


def clinic(hours=4, battery=None, **more):
    data = town(battery, prices=(10, 10), **more)
    del data["storage_types"][0]["initial_fill"]
    return data | {"backup": [{"node": "Town", "hours": hours, "critical_share": 0.2}]}


def quotes(hours=4, count=3, **more):
    data = clinic(hours, settings={"discount_rate": 0.1}, **more)
    data["storage_types"] = [
        {"id": name, "module_cost": price, "module_mwh": mwh, "module_mw": 3, "max_modules": most, "lifetime_years": 10}
        for name, price, mwh, most in (("Small", 100, 3, 2), ("Dear", 9000, 9, 1), ("Stack", 2000, 3, 5))
    ][:count]
    return data


@pytest.fixture
def run(cli, in_this_process, tmp_path):
    def run(command, data, *more, code=0):
        flags = "--solver", "highs", "--threads", 1, "--gap", 1e-4, *["--no-operate"] * (command == "compare")
        ran = cli(command, write(data, tmp_path), *more, *flags, "--json")
        assert ran.code == code, ran.err
        return json.loads(ran.out)

    return run


def column(rows, key):
    return [row[key] for row in rows]


def test_what_each_further_hour_costs(run, tmp_path):
    rows = run("study", clinic(0, {"fixed_cost": 500}), "backup", "--out", tmp_path / "out")["rows"]
    assert column(rows, "hours") == [0, 2, 4, 8, 12, 24, 48, 72]
    assert column(rows, "cost_per_further_hour") == pytest.approx([None, 2250, *[2000] * 5, None])
    assert (rows[-2]["backup_cost"], rows[-2]["least_backup_hours"]) == pytest.approx((96_500, 48), rel=1e-4)
    assert (rows[-1]["status"], rows[-1]["backup_cost"]) == ("infeasible", None)
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "out" / "study.xlsx").active.values for cell in row]
    assert "infeasible" in cells
    assert pytest.approx(2250) in cells
    page = (tmp_path / "out" / "study.html").read_text()
    assert "What each further hour costs" in page
    for chart in charts_of(Findings("backup", "", "", rows), "", MEGA):
        assert chart.traces[0]["x"][:7] == [0, 2, 4, 8, 12, 24, 48]


@pytest.mark.parametrize("more", [(), ("--plan", "plan.csv")])
def test_a_study_s_page_has_the_case_s_warnings(more, run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.csv").write_text("node,type,energy_mwh\nTown,Battery,8\n")
    data = clinic(4000)
    data["backup"][0]["critical_share"] = 0.0001
    (warning, *_) = load_case(write(data, tmp_path)).warnings
    run("study", data, *more, "--vary", "backup.Town.critical_share=0.00015", "--out", "out")
    assert f"Warning: {warning.message}" in html.unescape((tmp_path / "out" / "study.html").read_text())


def test_hours_are_varied_in_a_grid_and_in_any_order(run):
    varied = "--vary", "backup.Town.hours=x2,x1", "--vary", "backup.Town.critical_share=0.1,0.2"
    rows = run("study", clinic(), *varied)["rows"]
    assert column(rows, "hours") == [8, 8, 4, 4]
    assert column(rows, "cost_per_further_hour") == pytest.approx([1000, 2000, None, None])


def test_the_row_for_no_hours_has_the_same_ends(run):
    """Cyclic, 10 MWh move the dear hour's demand. Held half full at the start, that would take 20."""
    data = clinic() | {"series": [{"id": "price", "values": [10, 50]}]}
    rows = run("study", data, "--vary", "backup.Town.hours=0,1")["rows"]
    assert column(rows, "energy_mwh")[0] == pytest.approx(10)
    assert column(rows, "backup_cost") == pytest.approx([0, 2000], abs=5)


def test_the_study_of_hours_needs_a_backup_table(cli, tmp_path):
    ran = cli("study", write(town(), tmp_path), "backup")
    assert (ran.code, "Add a row to its backup table" in " ".join(ran.err.split())) == (2, True)


def test_no_storage_is_run_with_no_guarantee(run):
    (row,) = run("study", clinic(), "S1")["rows"]
    assert (row["total_cost"], row["base_saving"]) == pytest.approx((BILL, -8000))


def test_a_held_plan_fails_its_guarantee_at_a_higher_demand(run, tmp_path):
    (tmp_path / "plan.csv").write_text("node,type,energy_mwh\nTown,Battery,8\n")
    found = run("study", clinic(), "--plan", tmp_path / "plan.csv")
    by_name = {each["assumption"]: each for each in found["assumptions"]}
    assert (by_name["Battery price"]["at_low"], by_name["Battery price"]["at_high"]) == pytest.approx((-6400, -9600))
    assert (by_name["Demand"]["at_low"], by_name["Demand"]["status_high"]) == (pytest.approx(-8000), "infeasible")


def test_quotes_are_ranked_by_what_their_backup_costs(run):
    found = run("compare", quotes())
    stack, dear, small = found["quotes"]
    assert (stack["modules"], stack["npv"], stack["backup"][0]["hours"]) == (3, pytest.approx(-6000), 4)
    assert (dear["npv"], small["type"], small["status"]) == (pytest.approx(-9000), "Small", "infeasible")
    assert "Stack (3 modules) holds the backup at the least cost" in found["headline"]
    assert "pays" not in found["headline"]
    assert found["notes"][0].startswith("Small cannot hold the backup. With Small as the only new storage, Town")
    assert found["notes"][0].endswith("Small is limited to 2 modules at a site: raise its max_modules.")
    assert small["message"] in found["notes"][0]
    assert small["longest_blackout_hours"] == 2 * 3 / 2  # two modules of 3 MWh, at 2 MW


def test_a_quote_for_backup_is_not_credited_with_the_roof_s_saving(run):
    """The roof pays by itself, and covers every other hour of a blackout. Two modules carry the other 4 MWh."""
    roof = {"id": "Roof", "node": "Town", "profile": "sun", "max_new_mw": 2, "capacity_cost_per_mw": 1000}
    data = quotes(count=1, generators=[roof | {"lifetime_years": 10}])
    data["series"].append({"id": "sun", "values": [0, 1]})
    best = run("compare", data)["quotes"][0]
    assert (best["type"], best["npv"]) == ("Small", pytest.approx(-200))
    assert best["whole_plan"]["npv"] == pytest.approx(20 * TIMES * A10 - 2200)


def test_a_generator_that_holds_the_backup_is_a_choice(run):
    plant = {"id": "Diesel", "node": "Town", "max_new_mw": 9, "capacity_cost_per_mw": 20, "lifetime_years": 10}
    found = run("compare", quotes(count=1, generators=[plant | {"cost_per_mwh": 900}]))
    assert (found["against"], found["needs_storage_for_backup"]) == ("no_storage", False)
    assert "That plan holds the backup. No quote pays" in found["headline"]


def test_with_no_quote_that_lasts_there_is_no_choice(run):
    assert "No quote can hold the backup." in run("compare", quotes(count=1), code=3)["headline"]


def test_with_no_hours_asked_each_quote_says_how_long_it_lasts(cli, tmp_path):
    """One that is too dear to use stays full, so Dear's 9 MWh last 4.5 hours."""
    data = quotes(hours=0)
    data["storage_types"] = [data["storage_types"][1] | {"initial_fill": 1, "wear_cost_per_mwh": 99}]
    ran = cli("compare", write(data, tmp_path), "--no-operate", "--solver", "highs", "--threads", 1)
    assert ["Dear", "4.50", "4.50"] in [line.split() for line in ran.out.splitlines()]
