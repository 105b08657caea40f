import pytest

from tests.case.helpers import case_from

SOUND = """
series: [{id: spot, values: [40, 90]}, {id: wind, values: [0.2, 1]}]
nodes: [{id: Hill}, {id: Port, demand_mw: 40}]
generators: [{id: Farm, node: Hill, capacity_mw: 90, profile: wind}]
lines: [{id: Main, from: Hill, to: Port, capacity_mw: 35}]
tariffs: [{id: T, price: spot}]
tariff_bands: [{tariff: T, hours: 1-2, buy_price: 150}]
grid: [{node: Port, tariff: T}]
storage_types:
  - {id: Cell, max_energy_mwh: 9, energy_cost_per_mwh: 150000, lifetime_years: 15}
  - {id: Dam, max_energy_mwh: 9, fixed_cost: 1e6, lifetime_years: 60}
"""


def test_a_sound_case_has_no_warning(tmp_path):
    assert case_from(tmp_path, SOUND).warnings == ()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("tariff_bands.1.buy_price=0.15", "write 150"),
        ("series.spot.scale=0.001", "scale: 1000"),
        ("storage_types.Cell.energy_cost_per_mwh=150", "per kWh"),
        ("storage_types.Cell.power_cost_per_mw=90", "per kW,"),
        ("series.wind.scale=1000", "1,000 times"),
        ("storage_types.Dam.lifetime_years=", "other investments have one"),
        ("tariffs.T.buy_markup=20", "write 20%"),
        ("tariff_bands.1.months=Jul", "no effect"),
        ("tariff_bands.1.hours=00:30-02:00", "inside a step"),
        ("lines.Main.max_upgrade_mw=5", "free"),
        ("storage_types.Dam.everywhere=false", "nowhere"),
        ("generators.Farm.profile=", "nothing uses the series 'wind'"),
    ],
)
def test_a_likely_slip_is_one_warning(tmp_path, change, words):
    (warning,) = case_from(tmp_path, SOUND, change).warnings
    assert words in warning.message


@pytest.mark.parametrize(("main", "warnings"), [("reactance_pu: 0.1, ", 1), ("", 0)])
def test_a_line_of_no_capacity_blocks_only_a_loop_of_reactances(tmp_path, main, warnings):
    new = "{id: New, from: Port, to: Hill, reactance_pu: 0.1, capacity_mw: 0}"
    found = case_from(tmp_path, SOUND.replace("capacity_mw: 35}", f"{main}capacity_mw: 35}}, {new}")).warnings
    assert ["'New' has a reactance and no capacity" in each.message for each in found] == [True] * warnings


def test_a_node_that_nothing_reaches(tmp_path):
    (warning,) = case_from(tmp_path, SOUND.replace("{id: Hill},", "{id: Hill}, {id: Isle, demand_mw: 1},")).warnings
    assert (warning.place.line, "nothing reaches the node 'Isle'" in warning.message) == (2, True)


def test_a_row_of_totals_and_a_tariff_with_no_price(tmp_path):
    text = "nodes: [{id: A}, {id: B}, {id: Total}]\ntariffs: [{id: T}]\ngrid: [{node: all, tariff: T}]"
    totals, free = case_from(tmp_path, text).warnings
    assert "adds up" in totals.message
    assert "free in 24 of the steps" in free.message


def test_endless_free_power_and_a_store_that_may_not_trade(tmp_path):
    (free,) = case_from(tmp_path, "nodes: [{id: A, demand_mw: 1}]\ngenerators: [{id: G, node: A}]").warnings
    assert "free and endless" in free.message
    trader = """
        nodes: [{id: A}]
        tariffs: [{id: T, price: 50}]
        grid: [{node: A, tariff: T}]
        storage_types: [{id: Cell, max_energy_mwh: 9, fixed_cost: 5}]
    """
    assert ["sales_limit" in warning.message for warning in case_from(tmp_path, trader).warnings] == [True]
    assert case_from(tmp_path, trader, "settings.sales_limit=none").warnings == ()


def test_a_slip_in_every_row_is_told_a_few_times(tmp_path):
    warnings = case_from(tmp_path, f"nodes: [{', '.join(f'{{id: {n}}}' for n in range(50))}]").warnings
    assert len(warnings) == 3
    assert "47 more" in warnings[-1].message
