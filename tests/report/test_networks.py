"""Reports of storage plants, one-way lines, inflow and a cap on carbon, against arithmetic."""

from dataclasses import replace

import numpy as np
import pytest

import essdesign
from essdesign.report.run import seasons
from essdesign.report.run.dispatch import dispatch_data
from essdesign.report.run.layout import node_positions
from essdesign.report.run.network_map import network_map
from essdesign.report.run.subject import Subject
from essdesign.report.run.tables import costs, operated
from essdesign.report.run.workbook import run_workbook
from tests.report.worked import first_screen, page, solved, terminal, workbook

# The night's 12 MWh take 24 of hydrogen, from 30 of wind: 2.5 MW in, and 2 MW sent for 1 given. They cost 24 x 1,000 +
# 2.5 x 10,000 + 2 x 20,000 = 89,000 a year, against 4,380 x 50 = 219,000 for gas.
# Of the 10,950 MWh taken, 6,570 are lost.
PLANT = """
format: 1
settings: {currency: EUR, step_minutes: 720}
series: [{id: wind, values: [1, 0]}]
nodes: [{id: Isle, demand_mw: 1}, {id: H2}]
generators:
  - {id: Wind, node: Isle, capacity_mw: 5, profile: wind}
  - {id: Gas, node: Isle, capacity_mw: 1, cost_per_mwh: 50, co2_per_mwh: 0.5}
lines:
  - {id: In, from: Isle, to: H2, one_way: true, efficiency: 0.8, capacity_mw: 0,
     max_upgrade_mw: 9, upgrade_cost_per_mw: 10000}
  - {id: Out, from: H2, to: Isle, one_way: true, efficiency: 0.5, capacity_mw: 0,
     max_upgrade_mw: 9, upgrade_cost_per_mw: 20000}
storage_types:
  - {id: Tank, max_energy_mwh: 50, energy_cost_per_mwh: 1000, initial_fill: 0,
     round_trip_efficiency: 1, everywhere: false}
sites: [{node: H2, type: Tank}]
"""
# At 11,000 a MWh of tank the whole plant costs 329,000, so 110,000 more than gas, and avoids 2,190 tonnes: 50.23 each.
DEAR = PLANT.replace("energy_cost_per_mwh: 1000", "energy_cost_per_mwh: 11000")
# The link is full in both hours, at 10 and 5 MW. It sends 7.5 x 8,760 = 65,700 MWh at 2 each, and loses a tenth.
# The dam is full and has no turbine, so it spills all of its 20 x 4,380 MWh.
LINK = """
format: 1
settings: {currency: EUR}
series: [{id: limit, values: [1, 0.5]}, {id: river, values: [20, 0]}]
nodes: [{id: North, latitude: 51, longitude: 0}, {id: South, demand_mw: 12, latitude: 50, longitude: 0}]
generators: [{id: Cheap, node: North, capacity_mw: 99}, {id: Dear, node: South, capacity_mw: 99, cost_per_mwh: 50}]
lines: [{id: Link, from: North, to: South, capacity_mw: 10, capacity_profile: limit,
         one_way: true, efficiency: 0.9, cost_per_mwh: 2}]
storage_types: [{id: Dam, max_energy_mwh: 15, max_charge_mw: 0, max_discharge_mw: 0,
                 initial_fill: 1, everywhere: false}]
sites: [{node: South, type: Dam, energy_mwh: 15, inflow_mw: river}]
"""


def test_a_plant_in_one_town_reads_as_one_site():
    run = solved(PLANT)
    for text in (terminal(run), page(run)):
        assert "saves 130,000 EUR a year" in text
        assert "builds 1 storage plant (24,000 kWh, charger 2,500 kW, discharger 1,000 kW), for 89,000 EUR" in text
        assert "Storage 0 89,000" in text
        assert not any(words in text for words in ("upgrade", "congested", "DC power flow", "Nodes are placed"))
    assert "Isle/Tank 219,000 89,000 130,000" in page(run)
    assert "Lines" not in workbook(run).sheetnames


def test_a_plant_is_charged_and_discharged_at_its_home():
    run = Subject(*solved(PLANT))
    mwh = {row["name"]: row["after"] for row in costs.energy(run).rows}
    expected = {"Demand": 8760, "Generated": 15_330, "Charged": 10_950, "Discharged": 4380, "Lost in storage": 6570}
    assert {name: mwh[name] for name in expected} == pytest.approx(expected)
    (view,) = dispatch_data(run)["views"]
    net = view["panels"][2]["curves"][0]
    assert (view["name"], net["low"]) == ("Isle/Tank", pytest.approx(-2500, abs=1))


def test_the_workbook_of_a_plant_is_still_a_plan(tmp_path):
    (tmp_path / "case.yaml").write_text(PLANT, encoding="utf-8")
    (tmp_path / "report.xlsx").write_bytes(run_workbook(*solved(PLANT)))
    result = essdesign.evaluate(essdesign.load(tmp_path / "case.yaml"), tmp_path / "report.xlsx")
    assert result.total_cost == pytest.approx(89_000)


def test_a_life_builds_a_plant_as_one():
    life = PLANT.replace("720}", "720, project_years: 2, inflation: 0.01}")
    assert "24,000 kWh at storage plant Isle/Tank (charger 2,500 kW, discharger 1,000 kW) in year 1" in page(
        solved(life)
    )


def test_the_cap_and_its_price():
    text = terminal(solved(DEAR, "settings.max_co2_tonnes=1095"))
    assert "cannot be run within the cap of 1,095 tonnes of CO2 a year, so there is no saving to give" in text
    assert "all that the cap allows. Each further tonne allowed would save 50.23 EUR" in text
    loose = solved(DEAR, "settings.max_co2_tonnes=3000")
    assert "emits 2,190 tonnes of CO2 a year, against a cap of 3,000 tonnes. The cap does not bind" in page(loose)


def test_losses_running_costs_and_spill():
    run = solved(LINK)
    text = page(run)
    assert "lines lose 6,570 MWh and cost 131,400 EUR to run" in text
    assert "Of 87,600 MWh of inflow a year, 87,600 MWh (100.0 %) is spilt" in text
    assert "Link North South 10.0 100.0 65,700 6,570 131,400" in text
    (arrows,) = (trace for trace in network_map(Subject(*run)).traces if trace["name"] == "One way")
    assert arrows["marker"]["angle"] == [180]


def test_nodes_of_other_carriers_leave_a_map_geographic():
    heat = "".join(f"{{id: H{n}}}, " for n in range(3))
    pumps = "".join(f"{{id: P{n}, from: South, to: H{n}, one_way: true}}, " for n in range(3))
    case = solved(LINK.replace("nodes: [", f"nodes: [{heat}").replace("lines: [", f"lines: [{pumps}"))[0].case
    points, geographic = node_positions(case)
    assert geographic
    assert np.hypot(*(points[:3] - points[4]).T).max() < 0.1


def test_a_seasonal_store_has_its_level_by_day():
    """Ten windy days fill it for ten calm ones, each of which takes 48 MWh of hydrogen."""
    slow = PLANT.replace("[1, 0]", str([1] * 20 + [0] * 20)).replace("max_energy_mwh: 50", "max_energy_mwh: 900")
    run = Subject(*solved(slow.replace("energy_cost_per_mwh: 1000", "energy_cost_per_mwh: 10")))
    table = seasons.levels(run)
    assert table.columns[1].title == "Isle/Tank"
    assert table.values("1") == pytest.approx([*range(48, 481, 48), *range(432, -1, -48)], abs=1e-4)
    assert not seasons.levels(replace(run, outcome=solved(PLANT)[0])).rows


def test_a_plant_that_is_not_built_is_priced_whole():
    text = terminal(solved(DEAR))
    assert f" {100 * (1 - 219 / 329):.1f} The case was run again" in text  # the fall in price, at any size
    assert "cost and price include its charger and discharger" in text


def test_the_headline_leaves_out_pypsa_s_constant():
    """It is -1,200,000 a year, beside a plan of 89,000 that saves 130,000 of 219,000."""
    constant = """
tariffs: [{id: PyPSA's objective constant, fixed_charge_per_month: -100000}]
grid: [{node: Isle, tariff: PyPSA's objective constant, import_mw: 0, export_mw: 0}]
"""
    assert "saves 130,000 EUR a year (59.4 %)" in terminal(solved(PLANT + constant))
    run = solved(PLANT + constant, "settings.max_co2_tonnes=0")
    for text in (terminal(run), page(run)):
        assert "The plan costs 89,000 EUR a year." in text
        assert "With it the total is -1,111,000 EUR" in text
        assert "PyPSA's objective constant -1,200,000" in text
    assert "the whole case costs 89,000 EUR a year, without PyPSA's constant" in first_screen(run)


def test_a_passed_cap_is_not_said_to_be_billed():
    outcome, record = solved(PLANT)
    cap = {
        "kind": "limit",
        "id": "the year",
        "rule": "the cap",
        "unit": "tonnes",
        "most": 5,
        "mwh": None,
        "allowed": False,
    }
    line = cap | {"id": "In", "rule": "a line's flow", "unit": "MW", "mwh": 60}
    for breach, is_billed in ((cap, False), (line, True)):
        table = operated.breaches.__wrapped__(Subject(outcome, record), {"breaches": [breach]})
        assert ("billed" in table.note) == is_billed


def test_a_label_that_would_lie_on_another_is_left_out():
    """A converter at South has no length, so its label would lie on South's."""
    text = LINK.replace("nodes: [", "nodes: [{id: DC, demand_mw: 1, latitude: 50, longitude: 0}, ")
    text = text.replace("lines: [", "lines: [{id: C, from: South, to: DC, capacity_mw: 0, max_upgrade_mw: 5}, ")
    labels = [label for trace in network_map(Subject(*solved(text))).traces for label in trace.get("text", ())]
    assert sorted(filter(None, labels)) in (["DC", "North"], ["North", "South"])
