"""How far ahead each input is known, and its forecast."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from essdesign.case.knowledge import knowledge_of
from essdesign.case.load import load_case, load_with_sources
from essdesign.case.origins import ALWAYS, DAY_AHEAD, NOW, TWO_DAYS
from essdesign.case.subset import average_future, one_future
from essdesign.report.check.record import check_record
from essdesign.report.data_sheets import known
from tests.case.helpers import case_from, faults_of, write_case

CASE = """
settings: {step_minutes: 360, start: 2027-01-04}
series:
  - {id: load, values: [1, 2, 3, 4], forecast: load_ahead}
  - {id: load_ahead, values: [2, 2, 2, 3]}
  - {id: spot, values: [10, -20, 30, 40], forecast: spot_ahead}
  - {id: spot_ahead, values: [20, -10, 30, 30]}
  - {id: sun, values: [0, 1, 1, 0], forecast: sun_ahead}
  - {id: sun_ahead, values: [-0.25, 0.5, 1, 0]}
  - {id: flat, values: [0.5, 0.5, 0.5, 0.5]}
nodes:
  - {id: A, demand_mw: 0.5, demand_profile: load}
  - {id: B, demand_mw: 1}
  - {id: C, demand_profile: flat}
lines: [{id: AB, from: A, to: B}, {id: BC, from: B, to: C}]
generators:
  - {id: PV, node: A, capacity_mw: 2, profile: sun, max_new_mw: 1, capacity_cost_per_mw: 1}
tariffs: [{id: T, price: spot, buy_markup: 50%, sell_markdown: 10%, buy_fee_per_mwh: 5}]
tariff_bands: [{tariff: T, hours: 12-18, buy_price: 99}]
grid: [{node: A, tariff: T}]
"""
DEMAND, BUY, SELL = ("nodes", "demand_mw"), ("grid", "buy_price"), ("grid", "sell_price")
STANDING, PER_MW = ("generators", "available_mw"), ("generators", "profile")


def with_rows(*rows, text=CASE):
    return text.replace("nodes:", "".join(f"  - {row}\n" for row in rows) + "nodes:")


def forecast(case, key):
    return knowledge_of(case).forecast[key][:, 0].tolist()


def test_reach_follows_from_where_a_value_comes_from(tmp_path):
    reach = knowledge_of(case_from(tmp_path, CASE)).reach
    assert set(reach) == {DEMAND, STANDING, PER_MW, BUY, SELL}
    assert reach[DEMAND].tolist() == [[NOW, ALWAYS, NOW]] * 4
    assert reach[BUY][:, 0].tolist() == [DAY_AHEAD, DAY_AHEAD, ALWAYS, DAY_AHEAD]
    assert (reach[SELL] == DAY_AHEAD).all() and (reach[PER_MW] == NOW).all()


@pytest.mark.parametrize(
    ("change", "key", "column", "expected"),
    [
        ("series.flat.known=always", DEMAND, 2, ALWAYS),
        ("series.load.known=Day-ahead", DEMAND, 0, DAY_AHEAD),
        ("series.spot.known=now", SELL, 0, NOW),
        ("nodes.C.demand_profile=spot", SELL, 0, NOW),  # no longer only a price
        ("nodes.C.demand_profile=load_ahead", DEMAND, 2, TWO_DAYS),
        ("tariffs.T.co2_per_mwh=flat", ("grid", "co2_per_mwh"), 0, NOW),
        ("generators.PV.cost_per_mwh=spot", ("generators", "cost_per_mwh"), 0, DAY_AHEAD),
    ],
)
def test_known_and_its_default(tmp_path, change, key, column, expected):
    assert (knowledge_of(case_from(tmp_path, CASE, change)).reach[key][:, column] == expected).all()


def test_a_forecast_is_built_as_its_input_is(tmp_path):
    case = pickle.loads(pickle.dumps(replace(case_from(tmp_path, CASE), budget=5.0)))
    assert forecast(case, DEMAND) == [1, 1, 1, 1.5]
    assert np.isnan(knowledge_of(case).forecast[DEMAND][:, 1:]).all()
    assert forecast(case, BUY) == pytest.approx([35, 0, np.nan, 50], nan_ok=True)
    assert forecast(case, SELL) == pytest.approx([18, -11, 27, 27])
    assert forecast(case, STANDING) == [-0.5, 1, 2, 0]
    assert forecast(case, PER_MW) == [0, 0.5, 1, 0]
    assert not [each for each in case.warnings if "ahead" in each.message]


LIFE = CASE.replace("2027-01-04", "2027-01-04, project_years: 3").replace("max_new", "fade_per_year: 10%, max_new")
LIFE = LIFE.replace("capacity_cost_per_mw: 1", "capacity_cost_per_mw: 1, lifetime_years: 3")
TRENDS = """trends:
  - {of: series.load, per_year: 10%}
  - {of: nodes.A, per_year: 20%}
  - {of: tariffs.T.price, per_year: 10%}
  - {of: tariffs.T, per_year: -50%}
"""


def test_a_forecast_follows_trends_and_fade(tmp_path):
    case = pickle.loads(pickle.dumps(case_from(tmp_path, LIFE + TRENDS)))
    last = case.life.cases[2]
    assert forecast(last, DEMAND) == pytest.approx(np.array([1, 1, 1, 1.5]) * 1.1**2 * 1.2**2)
    assert forecast(last, SELL) == pytest.approx(np.array([18, -11, 27, 27]) * 1.1**2 / 4)
    assert forecast(last, STANDING) == pytest.approx(np.array([-0.5, 1, 2, 0]) * 0.9**2)
    assert knowledge_of(last).reach[BUY][:, 0].tolist() == [DAY_AHEAD, DAY_AHEAD, ALWAYS, DAY_AHEAD]


@pytest.mark.parametrize(("rate", "factor"), [("50%", 2.25), ("0", 1)])
def test_a_forecasts_own_trend_replaces_that_of_its_series(tmp_path, rate, factor):
    case = case_from(tmp_path, f"{LIFE}{TRENDS}  - {{of: series.load_ahead, per_year: {rate}}}")
    assert forecast(case.life.cases[2], DEMAND) == pytest.approx(np.array([1, 1, 1, 1.5]) * factor * 1.2**2)
    assert not [each for each in case.warnings if "no effect" in each.message]


def test_nothing_depends_on_what_really_happens(tmp_path):
    changes = [f"series.{name}.values=[0, 0.7, 0.1, 0.3]" for name in ("load", "spot", "sun")]
    one, other = (case_from(tmp_path, LIFE + TRENDS, *each).life.cases for each in ([], changes))
    for pair in zip(one, other, strict=True):
        first, second = map(knowledge_of, pair)
        for own, others in ((first.reach, second.reach), (first.forecast, second.forecast)):
            assert {key: own[key].tobytes() for key in own} == {key: others[key].tobytes() for key in others}


def test_years_that_differ_only_in_their_forecast(tmp_path):
    text = with_rows("{id: load_ahead, year: 3, values: [4, 4, 2, 2]}", text=LIFE.replace("fade_per_year: 10%, ", ""))
    years = case_from(tmp_path, text).life.cases
    assert [forecast(year, DEMAND) for year in years] == [[1, 1, 1, 1.5]] * 2 + [[2, 2, 1, 1]]
    assert years[0] is years[1]


def test_futures(tmp_path):
    rows = "{id: load, future: high, values: [2, 3, 4, 5]}", "{id: load_ahead, future: high, values: [4, 4, 4, 4]}"
    case = case_from(
        tmp_path, with_rows(*rows) + "futures: [{id: low, probability: 0.5}, {id: high, probability: 0.5}]"
    )
    assert forecast(case, DEMAND) == [1, 1, 1, 1.5, 2, 2, 2, 2]
    assert forecast(pickle.loads(pickle.dumps(one_future(case, 1))), DEMAND) == [2, 2, 2, 2]
    assert forecast(pickle.loads(pickle.dumps(average_future(case))), DEMAND) == [1.5, 1.5, 1.5, 1.75]


def test_the_hash_counts_what_is_known_but_no_name(tmp_path):
    changes = [], ["series.flat.known=always"], ["series.load_ahead.scale=1.1"], ["series.load.forecast=flat"]
    hashes = [case_from(tmp_path, CASE, *each).inputs_sha256 for each in changes]
    assert len(set(hashes)) == len(changes)
    assert case_from(tmp_path, CASE.replace("load_ahead", "z")).inputs_sha256 == hashes[0]


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        (CASE.replace("forecast: load_ahead", "forecast: load_ahaed"), 3, "not an id in series. Did you mean"),
        (CASE.replace("forecast: load_ahead", "forecast: load"), 3, "cannot be its own forecast"),
        (CASE.replace("forecast: load_ahead", "forecast: sun"), 3, "which has a forecast of its own"),
        (CASE.replace("forecast: load_ahead", "known: tomorrow"), 3, "now, day_ahead or always"),
        (with_rows("{id: load, year: 2, values: [1, 1, 1, 1], forecast: flat}", text=LIFE), 10, "but load_ahead at"),
    ],
)
def test_faults(tmp_path, text, line, message):
    (fault,) = faults_of(tmp_path, text)
    assert fault.place.line == line and message in fault.message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CASE.replace("[2, 2, 2, 3]", "[2500, 2500, 2500, 2500]"), "is on average 1,000 times load"),
        (CASE.replace("[2, 2, 2, 3]", "[-2, -2, -2, -3]"), "has the opposite sign"),
        (CASE.replace("[2, 2, 2, 3]", "[1, 2, 3, 4]"), "is the same as load in every step"),
        (CASE.replace("[2, 2, 2, 3]", "[2, 2, 2, 3], known: now"), "known has no effect"),
        (CASE.replace("[1, 2, 3, 4]", "[1, 2, 3, 4], known: always"), "has no effect, since load has known: always"),
        (with_rows("{id: load, year: 2, values: [1, 1, 1, 1]}", text=LIFE), "has no row for year 2"),
    ],
)
def test_warnings(tmp_path, text, message):
    (warning,) = (each for each in case_from(tmp_path, text).warnings if "ahead" in each.message)
    assert message in warning.message


def test_check_shows_what_is_known(tmp_path):
    path = write_case(tmp_path, CASE)
    rows = [(each["id"], each["known"], each["forecast"]) for each in check_record(load_with_sources(path))["series"]]
    assert rows[:3] == [
        ("load", "now", "load_ahead"),
        ("load_ahead", "48_hours", None),
        ("spot", "day_ahead", "spot_ahead"),
    ]
    assert known(load_case(path)).rows[0] == {
        "series": "load",
        "known": "up to the present step",
        "forecast": "load_ahead",
    }
