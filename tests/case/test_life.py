"""A project's life, from a case file to its years and terms. The figures are worked by hand."""

import json

import numpy as np
import pytest

from essdesign.case.conversion import convert_case
from essdesign.case.load import load_case, load_with_sources
from essdesign.report.check.facts import case_facts
from essdesign.report.check.record import check_record
from essdesign.report.check.tables import check_tables
from essdesign.report.data_sheets import generators, storage_types
from tests.case.helpers import faults_in, write_case

BASE = """
settings: {step_minutes: 720, project_years: 4, start: 2030-01-01}
series: [{id: load, values: [1, 2]}, {id: spot, values: [10, 30]}, {id: sun, values: [1, 0]}]
nodes: [{id: Town, demand_profile: load}, {id: St. Ives, demand_kw: 500}]
lines: [{id: Main, from: Town, to: St. Ives, capacity_mw: 5, max_upgrade_mw: 2, upgrade_cost_per_mw: 700,
         upgrade_lifetime_years: 8}]
generators: [{id: Roof, node: Town, profile: sun, capacity_mw: 1, max_new_mw: 3, capacity_cost_per_mw: 9000,
              lifetime_years: 4}]
tariffs: [{id: Rate, buy_price: spot, sell_price: 4, buy_fee_per_mwh: 2, fixed_charge_per_month: 50}]
tariff_bands: [{tariff: Rate, hours: 12-24, sell_price: 6}]
peak_charges: [{tariff: Rate, price_per_mw: 1000}]
grid: [{node: Town, tariff: Rate}]
storage_types: [{id: Cell, max_energy_mwh: 9, min_energy_mwh: 1, fixed_cost: 100, energy_cost_per_mwh: 2000,
                 lifetime_years: 2, round_trip_efficiency: 0.81}]
sites: [{node: St. Ives, type: Cell, energy_cost_per_mwh: 3000}]
"""
TRENDS_LINE = 15
CELL = "storage_types.Cell"


@pytest.fixture
def path(tmp_path):
    return lambda *trends: write_case(tmp_path, f"{BASE}trends: [{', '.join(f'{{{row}}}' for row in trends)}]")


def test_fields_with_no_effect_make_no_life(path):
    plain = load_case(path())
    idle = ["settings.inflation=0", "settings.tax_rate=0", "settings.build_years=2030", f"{CELL}.fade_per_year=0"]
    case = load_case(path("of: nodes.*, per_year: 0"), [*idle, f"{CELL}.depreciation=macrs5", "settings.years=1 3"])
    assert case.life is None
    assert case.inputs_sha256 == plain.inputs_sha256
    assert [each.message[:19] for each in case.warnings] == ["years has no effect"]
    loan = load_case(path(), ["settings.loan_share=60%", "settings.loan_rate=5%", "settings.loan_years=3"])
    assert (loan.life, loan.loan_share, loan.loan_rate, loan.loan_years) == (None, 0.6, 0.05, 3)


def test_each_field_of_a_life_changes_the_hash(path):
    changes = ["settings.inflation=2%", "settings.tax_rate=2%", "settings.build_years=2", "settings.build_years=3"]
    changes += [f"{CELL}.{name}=2%" for name in ("fade_per_year", "grant", "tax_credit")]
    cases = [load_case(path(), [change]) for change in [*changes, "settings.residual_value=none"]]
    cases += [load_case(path(f"of: {of}, per_year: 2%")) for of in ("nodes.Town", CELL)]
    assert all(case.life for case in cases)
    assert len({case.inputs_sha256 for case in cases}) == len(cases)


def test_trends_multiply_and_what_is_alike_is_shared(path):
    trends = "of: nodes.*, per_year: 10%", "of: series.load, year: 2032, factor: 2", "of: tariffs.Rate, per_year: -50%"
    case = load_case(path(*trends), ["settings.inflation=0.1", "settings.budget=1e6", "settings.max_sites=1"])
    years = case.life.cases
    peaks = np.array([year.nodes.demand_mw[1] for year in years])
    assert peaks == pytest.approx(np.array([[2, 0.5], [3.3, 0.55], [4.84, 0.605], [5.324, 0.6655]]))
    grid = years[2].grid
    assert (grid.buy_price[:, 0].tolist(), grid.sell_price[:, 0].tolist()) == ([3, 8], [1, 1.5])
    assert (grid.fixed_charge_per_month[0], grid.peak_charges[0].price_per_mw[0]) == (12.5, 250)
    for year in years:
        assert (year.lines, year.generators, year.timeline) == (case.lines, case.generators, case.timeline)
        assert (year.life, year.budget, year.max_sites, year.project_years, year.inflation) == (*[None] * 4, 0)
        assert not year.sites.min_energy_mwh.any()
    assert case.nodes.demand_mw[1].tolist() == [2, 0.5]


def test_a_field_that_names_a_series_is_scaled_alone(path):
    rows = "of: tariffs.Rate.buy_price, year: 1, factor: 2", "of: nodes.St. Ives.demand_kw, year: 2, factor: 3"
    life = load_case(path(*rows), ["generators.Roof.cost_per_mwh=spot"]).life
    assert life.cases[0].grid.buy_price[:, 0].tolist() == [22, 62]
    assert life.cases[0].generators.cost_per_mwh[:, 0].tolist() == [10, 30]
    assert [year.nodes.demand_mw[0, 1] for year in life.cases] == [0.5, 1.5, 1.5, 1.5]
    assert len(set(life.cases)) == 2


def test_a_trend_of_a_tariff_scales_its_utility_rate(tmp_path):
    day = [[0] * 24] * 12
    rate = {"name": "Flat", "energyratestructure": [[{"rate": 0.1}]], "fixedmonthlycharge": 30}
    rate |= {"energyweekdayschedule": day, "energyweekendschedule": day}
    rate |= {"flatdemandstructure": [[{"rate": 5}]], "flatdemandmonths": [0] * 12}
    (tmp_path / "rate.json").write_text(json.dumps(rate))
    text = """
        settings: {steps: 1, project_years: 2}
        nodes: [{id: A, demand_mw: 1}]
        tariffs: [{id: T, urdb: rate.json, buy_fee_per_mwh: 10}]
        grid: [{node: A, tariff: T}]
        trends: [{of: tariffs.T, per_year: 0.5}, {of: tariffs.T.buy_fee_per_kwh, year: 2, factor: 2}]
    """
    grid = load_case(write_case(tmp_path, text)).life.cases[1].grid
    found = grid.buy_price[0, 0], grid.fixed_charge_per_month[0], grid.peak_charges[0].price_per_mw[0]
    assert found == pytest.approx((1.5 * 120, 45, 7500))


def test_trends_of_purchases_go_into_the_terms_alone(path):
    rows = f"of: {CELL}, year: 3, factor: 0.5", "of: sites.St. Ives/Cell.fixed_cost, year: 2, factor: 4"
    rows += "of: lines.Main.upgrade_cost_per_mw, per_year: 0.1", "of: generators.Roof.grant, year: 3, factor: 0"
    life = load_case(path(*rows), ["generators.Roof.grant=0.4", "settings.years=1", "settings.build_years=3"]).life
    assert (life.operated, life.build_years, len(set(life.cases))) == ((1, 3), (1, 3), 1)
    expected = [[75, 1500, 0], [300, 2250, 0], [0, 770, 0], [0, 9000, 0]]
    assert life.terms.price[1] == pytest.approx(np.array(expected))
    assert life.terms.grant[:, 3] == pytest.approx([0.4, 0.2, 0, 0])
    assert life.cases[1].sites.energy_cost_per_mwh.tolist() == [2000, 3000]


def test_a_sites_trend_scales_what_it_inherits_after_its_types(path):
    rows = (f"of: {of}.round_trip_efficiency, year: 2, factor: 0.81" for of in (CELL, "sites.St. Ives/Cell"))
    assert load_case(path(*rows)).life.cases[1].sites.charge_efficiency == pytest.approx([0.81, 0.729])


def test_what_stands_fades_and_a_given_site_is_renewed(path):
    changes = [f"{CELL}.fade_per_year=0.1", f"{CELL}.duration_hours=4", "sites.St. Ives/Cell.energy_mwh=8"]
    years = load_case(path(), [*changes, "generators.Roof.fade_per_year=0.5"]).life.cases
    assert [year.sites.energy_mwh[1] for year in years] == pytest.approx([8, 7.2, 8, 7.2])
    assert [year.generators.available_mw[0, 0] for year in years] == [1, 0.5, 0.25, 0.125]
    sites = years[1].sites
    assert (sites.power_mw[1], sites.min_duration_hours[1], np.isnan(sites.duration_hours).all()) == (2, 0, True)
    assert years[3].sites is sites


def test_a_fade_typed_as_what_is_kept_is_warned_of(path):
    assert "To keep 98%, write 2%" in str(load_case(path(), [f"{CELL}.fade_per_year=98%"]).warnings)


def test_the_longest_lifetime_is_the_life(path):
    assert load_case(path(), ["settings.project_years=", "settings.tax_rate=0.2"]).life.length == 8


@pytest.mark.parametrize(
    ("typed", "years"),
    [("3", (1, 3)), ("[4, 2]", (1, 2, 4)), ("2 to 3", (1, 2, 3)), ("2031; 2033", (1, 2, 4)), ("All", (1, 2, 3, 4))],
)
def test_years_as_typed(path, typed, years):
    assert load_case(path(), [f"settings.build_years={typed}"]).life.build_years == years


@pytest.mark.parametrize(
    ("trend", "words"),
    [
        ("of: nodes.Twon, per_year: 2%", "Did you mean 'Town'?"),
        ("of: Town, per_year: 2%", "Did you mean 'nodes.Town'?"),
        ("of: tariffs.Rate.buy_prize, per_year: 2%", "Did you mean 'buy_price'?"),
        ("of: generators.Roof, per_year: 2%", "as in generators.Roof.capacity_mw"),
        ("of: nodes.Town, per_year: -3", "For -3%, write -3% or -0.03."),
        ("of: nodes.Town, per_year: 2%, year: 3", "this has per_year and year"),
        ("of: nodes.Town, year: 3", "needs factor"),
        ("of: nodes.Town, year: 5, factor: 2", "past the project's end: its last year is 4."),
        ("of: nodes.Town, year: 2029, factor: 2", "before the project's start: its year 1 is 2030."),
        ("of: nodes.Town, year: 2, factor: 2}, {of: nodes.Town.demand_mw, year: 2031, factor: 3", "two points"),
        ("of: settings.discount_rate, per_year: 2%", "discount_rate cannot have a trend"),
        ("of: sites.*.max_energy_kwh, per_year: 2%", "max_energy_kwh cannot have a trend"),
        ("of: grid.Town.import_mw, per_year: 2%", "no value for a trend to multiply"),
        (f"of: {CELL}.round_trip_efficiency, per_year: 0.1", "in year 4 the trend"),
    ],
)
def test_a_bad_trend_is_refused_at_its_line(path, trend, words):
    (fault,) = faults_in(path(trend))
    assert words in fault.message
    assert fault.place.line == TRENDS_LINE


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ("settings.inflation=3", "For 3%, write 3%"),
        ("settings.inflation=1.02", "For a factor of 1.02 each year, write 2%"),
        (f"{CELL}.tax_credit=30", "For 30%, write 30%"),
        ("settings.build_years=1, 6", "build_years has 6, which is past"),
        ("settings.years=1.6", "must be whole years"),
        (f"{CELL}.depreciation=macrs9", "or macrs5, macrs7 or macrs15"),
        (f"{CELL}.fade_per_year=2%&{CELL}.lifetime_years=", "fade_per_year needs lifetime_years"),
        ("generators.Roof.grant=2%&generators.Roof.lifetime_years=", "grant needs lifetime_years"),
        (f"settings.tax_rate=20%&{CELL}.lifetime_years=2.5", "Give a whole number"),
        ("settings.loan_share=0.5&settings.loan_years=3", "has no loan_rate"),
        ("settings.loan_share=0.5&settings.loan_years=5&settings.loan_rate=0", "ends after 4 years"),
    ],
)
def test_bad_fields_of_a_life(path, changes, words):
    (fault,) = faults_in(path(), *changes.split("&"))
    assert words in fault.message


def test_a_contradiction_is_refused_with_its_year(path):
    (fault,) = faults_in(path(f"of: {CELL}.max_fill, per_year: -20%"), f"{CELL}.min_fill=0.7")
    assert fault.message.startswith("in year 3, with the trends, min_fill is 0.7, which is above the max_fill of 0.64")


def test_an_old_plant_fades_with_no_lifetime_but_the_project_needs_an_end(tmp_path):
    path = write_case(tmp_path, "nodes: [{id: A}]\ngenerators: [{id: G, node: A, capacity_mw: 2, fade_per_year: 10%}]")
    assert "Set settings.project_years" in faults_in(path)[0].message
    assert load_case(path, ["settings.project_years=2"]).life.cases[1].generators.available_mw[0, 0] == 1.8


def test_the_memory_check_counts_the_years_that_differ(path, monkeypatch):
    monkeypatch.setattr("essdesign.case.build.usable_memory", lambda: 6 * 3000)
    assert load_case(path(), ["settings.tax_rate=0.2"]).life
    assert "4 different years of 2 steps" in faults_in(path("of: nodes.Town, per_year: 2%"))[0].message


@pytest.mark.parametrize(
    ("trend", "changes", "words"),
    [
        ("of: tariffs.Rate.sell_price, per_year: 2%", "", "leaves the bands of 'Rate'"),
        ("of: series.spot, per_year: 2%", "settings.inflation=2%", "rises by 4.04% a year"),
        ("of: nodes.Town, per_year: 10%", "settings.years=1, 2", "another 21% after year 2"),
        ("of: tariffs.Rate, per_year: 10%", "settings.years=1", "comes to 1 in place of 1.16"),
        ("of: tariffs.Rate, year: 4, factor: 0", "", "add a row with year: 3 and factor: 1"),
        ("of: generators.Roof.capacity_cost_per_mw, per_year: -5%", f"{CELL}.lifetime_years=4", "bought in year 1"),
        ("of: tariff_bands.1.sell_price, year: 4, factor: 7", "", "in year 4, with the trends, 'Rate' pays more"),
        ("of: nodes.Town, per_year: 2%}, {of: nodes.Town, per_year: 3%", "", "the two multiply"),
        ("of: nodes.Town, per_year: 2%", f"{CELL}.depreciation=MACRS 7", "no effect without settings.tax_rate"),
    ],
)
def test_likely_slips(path, trend, changes, words):
    (warning,) = load_case(path(trend), filter(None, [changes])).warnings
    assert words in warning.message


def test_percentages_without_their_sign_and_a_real_discount_rate(tmp_path):
    text = """
        settings: {project_years: 3, inflation: 3%, discount_rate: 2%}
        nodes: [{id: A, demand_mw: 1}]
        generators: [{id: G, node: A, capacity_mw: 9, cost_per_mwh: 50, fade_per_year: 0.5}]
        trends: [{of: nodes.A, per_year: 0.5}]
    """
    fade, rate, growth = (each.message for each in load_case(write_case(tmp_path, text)).warnings)
    assert fade.endswith("write 0.5%.")
    assert rate.endswith("write discount_rate: 5.06%.")
    assert "multiplies by 2.25 in the last year" in growth


def test_check_and_the_data_sheets_show_the_life(path):
    changes = ["settings.tax_rate=21%", "settings.build_years=1 3", f"{CELL}.fade_per_year=2%"]
    changes += [f"{CELL}.depreciation=5-year MACRS", "generators.Roof.tax_credit=30%"]
    loaded = load_with_sources(path("of: nodes.*, year: 3, factor: 2"), changes)
    case, facts, life = loaded.case, dict(case_facts(loaded)), check_record(loaded)["life"]
    assert not case.warnings
    assert (facts["Life"], facts["Builds"]) == ("4 years; year 1 is 2030", "at the start of years 1, 3")
    assert (life["years"], life["distinct_years"], life["trends"][0]["factors"]) == ([1, 2, 3, 4], 3, (1, 1.5, 2, 2))
    (row,) = check_tables(case)[0].rows
    assert (row["hit"], row["1"], row["2"], row["4"]) == ("demand of Town and St. Ives", 1, 1.5, 2)
    sheet = {row["item"]: row["0"] for row in storage_types(case, 4).rows}
    assert (sheet["Fade"].value, sheet["Depreciation"]) == (2, "MACRS 5")
    (plant,) = generators(case).rows
    assert (plant["tax_credit"], plant["depreciation"]) == (0.3, "evenly, 4 years")


def test_a_life_converts_with_nothing_lost(path, tmp_path):
    source = path("of: nodes.*, per_year: 1.5%", f"of: {CELL}, year: 2032, factor: 0.6")
    text = source.read_text().replace(
        "project_years: 4", "project_years: 4, years: 1-3, build_years: [3], tax_rate: 0.2"
    )
    text = text.replace("series: [", "series: [{id: spot, year: 2, values: [5, 6]}, ")
    source.write_text("name: Mine\n" + text.replace("lifetime_years: 2,", "lifetime_years: 2, depreciation: 3,"))
    convert_case(source, tmp_path / "a.xlsx")
    convert_case(tmp_path / "a.xlsx", tmp_path / "b.yaml")
    assert len({load_case(each).inputs_sha256 for each in (source, tmp_path / "a.xlsx", tmp_path / "b.yaml")}) == 1
