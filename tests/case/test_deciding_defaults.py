"""Each change to a well-typed project brings one warning, and the line that it gives ends it."""

import json

import pytest

from essdesign.case.load import load_case
from tests.case.helpers import case_from
from tests.case.tariffs.test_utility_rates import RATE

PROJECT = f"""
settings: {{start: 2025-06-02, discount_rate: 0.06, co2_price: 80, outages: lines, holidays: 2025-12-25}}
series: [{{id: sun, values: {[0, 0.3, 0.9, 0.2] * 6}}}]
nodes: [{{id: A, demand_kw: 300}}, {{id: B}}]
lines:
  - {{id: One, from: A, to: B, reactance_pu: 0.1, capacity_kw: 500, outage: true}}
  - {{id: Two, from: A, to: B, reactance_pu: 0.1, capacity_kw: 500}}
generators:
  - {{id: Sun, node: A, profile: sun, max_new_kw: 900, capacity_cost_per_kw: 800, lifetime_years: 25}}
  - {{id: Gas, node: B, capacity_kw: 100, cost_per_kwh: 0.3, co2_per_mwh: 0.6}}
tariffs: [{{id: T, buy_price_per_kwh: 0.2, sell_price_per_kwh: 0.05, co2_per_mwh: 0.3}}]
tariff_bands: [{{tariff: T, days: Mon-Fri, hours: 17-21, buy_price_per_kwh: 0.3}}]
grid: [{{node: A, tariff: T, import_kw: 400, export_kw: 400}}]
services: [{{id: FCR, direction: both, price: 12, duration_hours: 0.5, max_kw: 200, block_hours: 4}}]
storage_types:
  - {{id: Cell, max_energy_kwh: 1000, energy_cost_per_kwh: 300, power_cost_per_kw: 100, lifetime_years: 15,
     round_trip_efficiency: 0.88, ends: cyclic, capacity_payment_per_kw_year: 20, capacity_hours: 2}}
"""
CELL = "storage_types.Cell"


def messages(folder, *changes):
    return [warning.message for warning in case_from(folder, PROJECT, *changes).warnings]


def test_a_well_typed_project_has_no_warning(tmp_path):
    assert messages(tmp_path) == []


@pytest.mark.parametrize(
    ("changes", "line", "where"),
    [
        (["settings.discount_rate="], "discount_rate: 7%", "settings"),
        (["settings.start="], "start: 2025-01-01 00:00", "settings"),
        (["settings.outages="], "outages: lines", "settings"),
        (["generators.Sun.lifetime_years="], "lifetime_years: 25", "generators.Sun"),
        ([f"{CELL}.round_trip_efficiency="], "round_trip_efficiency: 88%", CELL),
        ([f"{CELL}.round_trip_efficiency=", f"{CELL}.charge_efficiency=0.9"], "discharge_efficiency: 0.9", CELL),
        ([f"{CELL}.max_discharge_kw=950"], "min_duration_hours: 0", CELL),
        ([f"{CELL}.max_charge_kw=1001"], "min_duration_hours: 0", CELL),
        ([f"{CELL}.ends="], "ends: cyclic", CELL),
        ([f"{CELL}.capacity_hours="], "capacity_hours: 4", CELL),
        ([f"{CELL}.min_duration_hours=0", "services.FCR.duration_hours="], "duration_hours: 0.5", "services.FCR"),
        (["tariffs.T.sell_price="], "export_kw: 0", "grid.A"),
        (["grid.A.export_kw="], "export_kw: 400", "grid.A"),
        (["tariffs.T.co2_per_mwh="], "co2_per_mwh: 0.4", "tariffs.T"),
        (["generators.Gas.co2_per_kwh=0.4"], "co2_per_mwh: 0.4", "generators.Gas"),
        (["series.sun.scale=40"], "normalize: peak", None),
        (["series.sun.unit=kW"], "normalize: peak", "series.sun"),
    ],
)
def test_a_warning_gives_the_line_that_ends_it(tmp_path, changes, line, where):
    (message,) = messages(tmp_path, *changes)
    assert line in message
    if where:
        assert messages(tmp_path, *changes, f"{where}.{line.replace(': ', '=')}") == []


@pytest.mark.parametrize(
    "changes",
    [
        ["settings.discount_rate=0"],
        [f"{CELL}.max_discharge_kw=930", f"{CELL}.max_charge_kw=1000"],
        [f"{CELL}.max_discharge_kw=2000", f"{CELL}.duration_hours=0.5"],
        [f"{CELL}.capacity_hours=", f"{CELL}.duration_hours=6"],
        ["services.FCR.duration_hours="],
        ["services.FCR.max_kw=", "services.FCR.price=4"],
        ["tariffs.T.sell_price=", "generators.Sun.max_new_kw=300"],
        ["settings.start=", "tariff_bands.1.days="],
        ["settings.currency=JPY", "tariffs.T.buy_price_per_kwh=31"],
        ["settings.outages=none", "lines.One.emergency_capacity_kw=400"],
    ],
)
def test_a_default_that_cannot_decide_is_not_named(tmp_path, changes):
    assert messages(tmp_path, *changes) == []


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (["generators.Sun.capacity_cost_per_kw="], "has no price, so it is free. Give it capacity_cost_per_kw"),
        (["generators.Sun.profile=", "generators.Gas.profile=sun"], "day and night"),
        (["generators.Gas.min_kw=150"], "gives all of that in every step"),
        # 12 x 8,760 a MW, against (300 x 1.066 h + 100) x the annuity of 0.10296 a kW
        (["services.FCR.max_kw="], "pays 105 a year for a kW, and one of 'Cell' costs 43"),
        (["services.FCR.block_hours=0.5"], "only once a step"),
        (["services.FCR.block_hours=5"], "last block is only 4 h"),
        ([f"{CELL}.duration_hours=2", f"{CELL}.min_duration_hours=4"], "converter is never used"),
        ([f"{CELL}.min_fill=1"], "can store nothing"),
        (["lines.Two.emergency_capacity_kw=100"], "below the capacity_kw of 500"),
        (["lines.*.outage=false"], "every line with a reactance has outage: false"),
        (["lines.*.reactance_pu="], "no line has a reactance_pu"),
        (["lines.One.reactance_pu=", "lines.Two.circuits=2"], "never lost"),
        (["lines.One.reactance_pu="], "the only way between its ends"),
        ([f"{CELL}.ends=free"], "given for nothing"),
        (["lines.One.circuits=2"], "lost with all its circuits"),
        (["tariffs.T.co2_per_mwh=", "generators.Gas.co2_per_mwh="], "co2_price has no effect"),
        (["tariffs.T.buy_price_per_kwh=31"], "cents"),
        ([f"{CELL}.energy_cost_per_kwh=300000"], "name the field energy_cost_per_mwh"),
        (["settings.holidays=2024-12-25"], "no holiday falls in 2025"),
        (["nodes.B.demand_profile=sun"], "unit: kW"),
    ],
)
def test_a_likely_slip_in_a_project_is_one_warning(tmp_path, changes, words):
    (message,) = messages(tmp_path, *changes)
    assert words in message


def test_a_price_to_buy_with_no_lifetime_anywhere(tmp_path):
    none = ("settings.discount_rate=", "generators.Sun.lifetime_years=", f"{CELL}.lifetime_years=")
    assert ["looks like a price to buy it" in message for message in messages(tmp_path, *none)] == [True, True]
    assert messages(tmp_path, *none, f"{CELL}.energy_cost_per_kwh=30", "generators.Sun.capacity_cost_per_kw=60") == []


def test_a_plant_that_draws_at_night_can_still_be_built(tmp_path):
    case = case_from(tmp_path, PROJECT, f"series.sun.values={[-0.01, 0.9] * 12}")
    assert case.generators.profile[:2, 0].tolist() == [0, 0.9]
    assert ["counts as 0" in warning.message for warning in case.warnings] == [True]


def test_a_record_is_held_against_the_case(tmp_path):
    (tmp_path / "rate.json").write_text(json.dumps(RATE | {"demandwindow": 15, "dgRules": "Net Metering"}))
    rate = (f"tariffs.T.urdb={tmp_path / 'rate.json'}", "tariffs.T.buy_price=", "tariffs.T.sell_price=")
    found = messages(tmp_path, *rate, "settings.currency=EUR", "tariffs.T.fixed_charge_per_month=5")
    expected = ("other prices in Jul-May", "demandwindow", "is in USD", "fixed charge already", "netting: month")
    assert [words in message for words, message in zip(expected, found, strict=True)] == [True] * 5


@pytest.mark.parametrize("name", ["rts24-weeks", "gmlc73-weeks", "grid118-weeks"])
def test_the_benchmark_cases_have_no_warning(shared, name):
    assert load_case(shared / "cases" / f"{name}.yaml").warnings == ()
