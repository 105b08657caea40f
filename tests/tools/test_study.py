import csv
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from essdesign._errors import SolverError
from essdesign.case.plan import Plan
from essdesign.tools.study import variants
from essdesign.tools.study.points import Built, Point
from tests.random_cases import loaded, write
from tests.solving import TIMES, line, network, town

FAST = ("--solver", "highs", "--gap", "0.0001", "--threads", "1")
NOTHING = TIMES * 10 * (10 + 50)
BUILT = TIMES * 20 * 10 + 10 * 1000  # 10 MWh move the dear hour's demand to the cheap one


@pytest.fixture
def study(cli, in_this_process, tmp_path):
    def run(data, *arguments, code=0):
        ran = cli("study", write(data, tmp_path), *arguments, *FAST, "--json")
        assert ran.code == code, ran.err
        return json.loads(ran.out)["rows"]

    return run


def column(rows, key, study=None):
    return [row[key] for row in rows if study in (None, row["study"])]


def wind_behind_a_line(**line):
    """8 MW of free power, 3 MW of line, and 10 MW of demand at a flat price of 20."""
    return town(
        prices=(20, 20),
        nodes=[{"id": "Town", "demand_mw": 10}, {"id": "Hill"}],
        generators=[{"id": "Wind", "node": "Hill", "capacity_mw": 8}],
        lines=[{"id": "Main", "from": "Hill", "to": "Town", "capacity_mw": 3, **line}],
    )


def test_no_storage_and_cheaper_storage(study):
    rows = study(town(), "S1", "s2")
    assert column(rows, "study") == ["S1"] + ["S2"] * 11
    assert (rows[0]["total_cost"], rows[0]["base_saving"]) == pytest.approx((NOTHING, NOTHING - BUILT))
    assert column(rows, "h", "S2") == list(range(11))
    assert column(rows, "total_cost", "S2") == pytest.approx([BUILT - 10 * 1000 * h / 15 for h in range(11)])


def test_lines_and_siting(study):
    rows = study(wind_behind_a_line(), "S3", "siting")
    assert column(rows, "total_cost", "S3") == pytest.approx([8760 * 20 * (10 - 3 * (1 + h / 15)) for h in range(11)])
    assert column(rows, "nodes", "siting") == [1, 1, 0, 2]
    assert column(rows, "demand_mw", "siting") == [0, 10, None, 5]


def test_demand_swing_and_generation(study):
    data = town(nodes=[{"id": "Town", "demand_profile": "load"}], storage_types=[])
    data["series"].append({"id": "load", "values": [10, 30]})
    data["generators"] = [{"id": "Sun", "node": "Town", "capacity_mw": 1}]
    rows = study(data, "S4", "S5")
    assert column(rows, "h") == [*range(-4, 5), *range(9)]
    swings = [(h + 2) / 4 * 10 for h in range(-4, 5)]
    assert column(rows, "total_cost", "S4") == pytest.approx([TIMES * (10 * (19 - s) + 50 * (19 + s)) for s in swings])
    assert column(rows, "total_cost", "S5") == pytest.approx([TIMES * (1600 - 60 * (1 + h / 4)) for h in range(9)])


def test_demand_swings_about_each_futures_own_mean_and_stops_at_zero(tmp_path):
    data = town(nodes=[{"id": "Town", "demand_profile": "load"}])
    data["series"] += [{"id": "load", "values": [1, 9]}, {"id": "load", "future": "big", "values": [90, 110]}]
    data["futures"] = [{"id": "small", "probability": 0.5}, {"id": "big", "probability": 0.5}]
    swung = variants.with_demand_swing(loaded(data, tmp_path), 1.5)
    assert swung.nodes.demand_mw.ravel() == pytest.approx([0, 11, 85, 115])


def test_availability_is_seeded_nested_and_keeps_given_sites(tmp_path):
    data = town(nodes=[{"id": "Town"}, *({"id": f"N{number}"} for number in range(10))])
    data["storage_types"].append({"id": "Hydro", "max_energy_mwh": 50})
    data["sites"] = [{"node": "Town", "type": "Hydro", "energy_mwh": 5}]
    case = loaded(data, tmp_path)
    half, fifth, other = (
        set(variants.with_share_of_sites(case, "Battery", share, seed).site_ids)
        for share, seed in ((0.5, 0), (0.2, 0), (0.5, 1))
    )
    assert (len(half), len(fifth)) == (11 + 1 + 5, 11 + 1 + 2)
    assert "Town/Hydro" in fifth
    assert fifth < half != other


def test_wires(study):
    rows = study(wind_behind_a_line(max_upgrade_mw=9, upgrade_cost_per_mw=100), "wires")
    assert column(rows, "label") == ["nothing", "storage alone", "upgrades alone", "both"]
    saving = 5 * (8760 * 20 - 100)
    assert column(rows, "saving") == pytest.approx([0, 0, saving, saving], abs=1e-3)


def sunny_town(**more):
    """The sun shines only in the cheap hour. Each MW costs 4,380 a year, a tenth of what it saves, and up to 4 fit."""
    data = town(**more)
    data["series"].append({"id": "sun", "values": [1, 0]})
    data["generators"] = [
        {"id": "Sun", "node": "Town", "profile": "sun", "max_new_mw": 4, "capacity_cost_per_mw": TIMES}
    ]
    return data


def test_new_generators_are_in_every_study(study):
    rows = study(sunny_town(), "S1", "S5", "hybrid", "wires", "budget")
    sun, store = 4 * TIMES * (10 - 1), NOTHING - BUILT
    assert column(rows, "total_cost", "S1") == pytest.approx([NOTHING])
    assert column(rows, "saving", "S5") == pytest.approx([store + 4 * TIMES * (10 * (1 + h / 4) - 1) for h in range(9)])
    assert column(rows, "saving", "hybrid") == pytest.approx([0, store, sun, sun + store], abs=1e-3)
    assert column(rows, "added_generation_mw", "hybrid") == pytest.approx([0, 0, 4, 4])
    assert column(rows, "label", "wires")[0] == "neither"
    assert column(rows, "spent", "budget") == pytest.approx((10_000 + 4 * TIMES) / 10 * np.arange(11), abs=1e-3)


def test_a_warm_start_carries_new_generators_within_their_limit(tmp_path):
    case = loaded(sunny_town(), tmp_path)
    built = Built.of(case, replace(Plan.nothing_new(case), new_mw=np.array([3.0])))
    assert (built.plan(case).new_mw, built.plan(variants.without_new_generators(case)).new_mw) == ([3], [0])


def test_more_generation_does_not_lift_a_plant_to_its_minimum_in_the_dark(tmp_path):
    data = sunny_town()
    data["generators"] = [{"id": "Sun", "node": "Town", "profile": "sun", "capacity_mw": 4, "min_mw": 1}]
    assert variants.with_generation(loaded(data, tmp_path), 2).generators.available_mw.ravel().tolist() == [8, 0]


def test_stronger_lines_are_stronger_after_an_outage_too(study):
    twins = (line(name, 20, 0.1, emergency_capacity_mw=21) for name in ("AC1", "AC2"))
    rows = study(network(*twins, settings={"outages": "lines"}), "S3")
    cheap = [21 * (1 + h / 15) for h in range(11)]
    assert column(rows, "total_cost") == pytest.approx([8760 * (10 * mw + 50 * (40 - mw)) for mw in cheap])


def test_a_small_case_is_swept_and_shown_in_kw(cli, tmp_path):
    data = town(nodes=[{"id": "Town", "demand_kw": 10}], peak_charges=[{"tariff": "Market", "price_per_kw": 1}])
    ran = cli("study", write(data, tmp_path), "--vary", "peak_charges.1.price_per_kw=1,100", *FAST)
    shown = " ".join(ran.out.split())
    months = 8760 / 744  # two hours of January stand for the year
    # At 1 a kW and month the store pays for doubling the peak, and at 100 it does not.
    assert f"1 {BUILT / 1000 + months * 20:,.0f} " in shown
    assert f"100 {NOTHING / 1000 + 100 * months * 10:,.0f} " in shown
    assert ("kWh" in shown, "MWh" in shown, " 10.0" in shown) == (True, False, True)


def test_a_method_that_refuses_the_case_is_a_finding():
    point = Point("anneal", list, timed=True)
    point.entry.error = SolverError("It does not handle services.")
    assert point.figures == {"status": "no_plan", "message": "It does not handle services."}


def test_budget_sets_the_cases_own_aside(study):
    rows = study(town(settings={"budget": 500}), "budget")
    assert column(rows, "spent") == pytest.approx(1000.0 * np.arange(11))
    assert column(rows, "saving") == pytest.approx((NOTHING - BUILT) / 10 * np.arange(11), abs=1e-3)
    assert rows[-1]["budget"] is None


def test_methods(study):
    rows = study(town(), "methods")
    assert column(rows, "method") == ["anneal", "decompose", "milp", "three-stage", "three-stage"]
    assert column(rows, "total_cost") == pytest.approx([BUILT] * 5)
    assert column(rows, "above_best_bound_percent") == pytest.approx([0] * 5, abs=1e-3)


def test_a_grid_in_which_a_point_that_fails_costs_only_its_row(study):
    data = town({"min_energy_mwh": 2})
    sizes, demands = "storage_types.Battery.max_energy_mwh=4,1,x1", "nodes.Town.demand_mw=10,x2"
    rows = study(data, "--vary", sizes, "--vary", demands, code=1)
    assert column(rows, "status") == ["optimal"] * 2 + ["invalid"] * 2 + ["optimal"] * 2
    gain = 4 * (TIMES * 40 - 1000)
    assert column(rows, "total_cost") == pytest.approx(
        [NOTHING - gain, 2 * NOTHING - gain, None, None, BUILT, 2 * BUILT]
    )
    assert rows[1]["values"] == {"storage_types.Battery.max_energy_mwh": "4", "nodes.Town.demand_mw": "x2"}


def test_an_infeasible_point_is_a_finding_unless_all_are(study):
    assert column(study(town(), "--vary", "grid.Town.import_mw=1,50"), "status") == ["infeasible", "optimal"]
    assert "Town" in study(town(connection={"import_mw": 1}), "S0", code=3)[0]["message"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["S9"], "S1, S2"),
        (["S2", "--type", "Batery"], "Battery"),
        (["--vary", "nodes.Town.demand_mw"], "KEY=a,b,c"),
        (["--vary", "nodes.Town.demand_mw=1,,2"], "KEY=a,b,c"),
        (["--vary", "nodes.Town.demand_mw=1,lots"], "lots"),
        (["--vary", "nodes.Twon.demand_mw=1,2"], "Town"),
        (["--vary", "settings.budget=1"] * 2, "must differ"),
        (["--vary", "settings.budget=1"] * 3, "two as a grid"),
    ],
)
def test_bad_usage_is_refused_before_anything_is_solved(cli, tmp_path, arguments, words):
    ran = cli("study", write(town(), tmp_path), *arguments)
    assert (ran.code, ran.out) == (2, "")
    assert words in ran.err


def test_the_table_the_files_and_the_page(cli, in_this_process, tmp_path):
    kind, out = "=1+<b>x</b>", tmp_path / "out"
    names = ("availability", "wires", "budget", "--vary", "settings.budget=1000,2000", "--vary", "settings.max_sites=1")
    ran = cli("study", write(town({"id": kind}), tmp_path), *names, *FAST, "--out", out)
    assert ran.code == 0
    assert f"{BUILT:,}" in ran.out
    assert max(map(len, ran.out.splitlines()[:-1])) <= 80
    with (out / "study.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 3 + 4 + 11 + 2
    assert (float(rows[0]["total_cost"]), rows[0][f"sites_by_type.{kind}"]) == (pytest.approx(BUILT), "1")

    chromium = shutil.which("chromium") or pytest.skip("chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        page, errors = playwright.chromium.launch(executable_path=chromium).new_page(), []
        page.on("pageerror", errors.append)
        page.goto((out / "study.html").as_uri(), timeout=120_000)
        assert (page.locator(".js-plotly-plot").count(), errors) == (4, [])
        assert kind in page.locator("svg text").all_text_contents()


@pytest.mark.parametrize("values", ["100,000,200,000", "0,05", "x1,05"])
def test_a_comma_inside_a_number_is_not_swept_as_two_values(cli, tmp_path, values):
    ran = cli("study", write(town(), tmp_path), "--vary", f"storage_types.Battery.energy_cost_per_mwh={values}")
    assert (ran.code, "would be two values" in ran.err) == (2, True)


def test_a_budget_that_is_too_small_is_named_by_its_amount(cli, in_this_process, tmp_path):
    # Demand is 10 MW and then 25, on 20 MW of import. 5 MWh at 1,000 each close that, and a budget of 500 buys 0.5.
    nodes = [{"id": "Town", "demand_profile": "price"}]
    data = town({"max_energy_mwh": 5}, connection={"import_mw": 20}, prices=(10, 25), nodes=nodes)
    shown = " ".join(cli("study", write(data, tmp_path), "budget", *FAST).out.split())
    assert "Budget 500: Whatever is built within the budget, Town is short of 4.5 MW" in shown
