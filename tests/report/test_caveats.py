"""What the answer must not hide: shed load, unused output, and sizes or prices that would mislead."""

import pytest

from essdesign.report.run.subject import Subject
from essdesign.report.run.tables import costs
from tests.report.worked import page, solved, terminal

# Gas may give 4,380 of the 8,760 MWh. Half a MW of wind, at 1,000 a MW, serves the rest, and 0.1 MW a fifth of it.
SHORT = """
format: 1
settings: {steps: 1, max_co2_tonnes: 2190, unserved_cost_per_mwh: 1000}
nodes: [{id: Isle, demand_mw: 1}]
generators:
  - {id: Gas, node: Isle, capacity_mw: 1, cost_per_mwh: 50, co2_per_mwh: 0.5}
  - {id: Wind, node: Isle, max_new_mw: 0.5, capacity_cost_per_mw: 1000}
"""
BY_A_GENERATOR = SHORT.replace(", unserved_cost_per_mwh: 1000", "")
BY_A_GENERATOR += "  - {id: Isle load, node: Isle, capacity_mw: 9, cost_per_mwh: 1000}\n"
WINDY = """
format: 1
series: [{id: wind, values: [1, 0.5]}]
nodes: [{id: Isle, demand_mw: 1}]
generators: [{id: Wind, node: Isle, profile: wind, max_new_mw: 9, capacity_cost_per_mw: 1000, cost_per_mwh: 2}]
"""
# One more tonne lets 2 MWh of gas at 50 replace oil at 80, where there is demand for it.
BUSY_OR_NOT = """
format: 1
settings: {max_co2_tonnes: 2190}
futures: [{id: calm, probability: 0.75}, {id: busy, probability: 0.25}]
series: [{id: use, values: [0.1]}, {id: use, future: busy, values: [1]}]
nodes: [{id: Isle, demand_mw: 1, demand_profile: use}]
generators:
  - {id: Gas, node: Isle, capacity_mw: 1, cost_per_mwh: 50, co2_per_mwh: 0.5}
  - {id: Oil, node: Isle, capacity_mw: 1, cost_per_mwh: 80}
"""


@pytest.mark.parametrize("case", [SHORT, BY_A_GENERATOR])
def test_shed_load_is_in_the_answer(case):
    said = terminal(solved(case))
    assert "shed load: with nothing new, the case leaves 4,380,000 kWh unserved a year (50.0 % of demand)" in said
    assert "The plan itself costs 219,500 a year." in said and "The plan leaves" not in said
    short = terminal(solved(case.replace("max_new_mw: 0.5", "max_new_mw: 0.1")))
    assert "The plan leaves 3,504,000 kWh unserved a year (40.0 % of demand)" in short


def test_a_dear_fuel_is_no_shed_load():
    assert "unserved" not in terminal(solved(BY_A_GENERATOR.replace("Isle load", "Baseload")))


def test_wind_with_a_running_cost_is_not_said_to_use_all():
    said = terminal(solved(WINDY))
    assert (
        "leave 4,380,000 kWh a year unused" in said and "Nothing is curtailed" not in said and "Curtailed" not in said
    )


def test_a_run_says_that_it_is_not_pypsas_answer():
    described = "description: Converted from the PyPSA network a.nc. It does not model ramps.\n"
    assert "This is not PyPSA's answer. The case does not model ramps." in terminal(solved(WINDY + described))


def test_a_futures_price_is_its_part_of_the_average_saving():
    run = Subject(*solved(BUSY_OR_NOT))
    assert [row["co2_shadow_price"] for row in costs.cap(run)[1].rows] == pytest.approx([0, 0.25 * 60])


def test_the_page_of_a_life_has_its_highest_price():
    life = BUSY_OR_NOT.replace("2190}", "8760, project_years: 2, years: [1, 2], discount_rate: 0}")
    life += "trends: [{of: settings.max_co2_tonnes, year: 2, factor: 25%}]\n"
    assert "Each further tonne allowed would save 15.00, in year 2." in page(solved(life))
