"""The report of a project's life, on cases small enough to work out on paper."""

import csv
import json
import re

import pytest

from essdesign.report.check import life as check_life
from essdesign.report.run.answer import answer_of
from essdesign.report.run.life_words import cover_text, years_listed
from essdesign.report.run.page import run_page
from essdesign.report.run.subject import Subject
from essdesign.report.run.tables import life
from essdesign.report.run.tables.earnings import by_asset
from essdesign.report.run.tables.steps import schedule_files
from tests.report.worked import first_screen, page, solved, terminal

# The town takes 12 MWh each evening at 30, and could buy them at 10. So 12 MWh of battery save 87,600 a year.
TOWN = """
format: 1
settings: {currency: EUR, step_minutes: 720, project_years: 4, %s}
series: [{id: load, values: [0, 1]}, {id: price, values: [10, 30]}%s]
nodes: [{id: Town, demand_profile: load}]
tariffs: [{id: Spot, buy_price: price}]
grid: [{node: Town, tariff: Spot}]
storage_types: [{id: Battery, max_energy_mwh: 12, lifetime_years: 2, initial_fill: 0, energy_cost_per_mwh: %s}]
"""
# At 20,000 a MWh it does not pay. At half that in year 3 it costs 120,000 and saves 175,200: 13,800 in each of 4 years.
WAIT = TOWN % ("build_years: [1, 3]", "", 20000) + "trends: [{of: storage_types.Battery, year: 3, factor: 0.5}]"
# Bought in years 1 and 3, for 120,000 each time. Half of the 350,400 - 240,000 goes in tax.
TAXED = TOWN % ("tax_rate: 0.5, loan_share: 0.5, loan_rate: 0, loan_years: 2, years: [1, 2]", "", 10000)
# The evening needs 11 MW, and 13 MW from year 3, behind a line of 10. The store can give 1 MW, and costs 12,000 in each
# of two purchases. At 10 % the line alone costs 1,000,000 now; two years later, with half its life left at the end, it
# costs 1,000,000 x (1 / 1.1^2 - 0.5475 / 1.1^4) = 452,489. With the store's 21,917, waiting is worth 525,594.
FEEDER = """
format: 1
settings: {currency: EUR, step_minutes: 720, project_years: 4, build_years: [1, 3], discount_rate: 0.1}
series: [{id: load, values: [5, 11]}, {id: load, year: 3, values: [5, 13]}]
nodes: [{id: Source}, {id: Town, demand_profile: load}]
generators: [{id: Plant, node: Source, capacity_mw: 99, cost_per_mwh: 10}]
lines:
  - {id: Feeder, from: Source, to: Town, capacity_mw: 10, max_upgrade_mw: %s, upgrade_fixed_cost: 1000000,
     upgrade_lifetime_years: 4}
storage_types: [{id: Battery, max_energy_mwh: 12, energy_cost_per_mwh: 1000, lifetime_years: 2, initial_fill: 0}]
"""


def charts(run):
    """Each chart's traces, by the name of its first."""
    figures = json.loads(re.search(rb'id="page-data">(.*?)</script>', run_page(*run))[1])["figures"]
    return {figure["traces"][0]["name"]: figure["traces"] for figure in reversed(figures)}


def test_the_headline_says_what_to_build_and_when_and_that_its_saving_is_level():
    assert answer_of(Subject(*solved(WAIT))).headline == (
        "The plan builds 12,000 kWh (1,000 kW) of storage in year 3. It saves 13,800 EUR a year (10.5 %) against no "
        "storage, level over 4 years and before tax. Its net present value is 55,200 EUR before tax."
    )


def test_a_table_of_one_year_names_it_and_is_not_squared_with_the_level_saving():
    text = page(solved(WAIT))
    for title in ("The bill before and after", "Earnings by source", "Energy", "How it runs"):
        assert f"{title} in year 3" in text
    assert "The year's bill falls by 87,600 EUR. That is this one year" in text
    assert "Its yearly cost" not in text
    assert "Total 131,400 117,600 -13,800" in text
    assert "Purchase prices of Battery: × 0.5 in year 3" in text


def test_tax_the_loan_and_the_years_left_out_are_told():
    """The loan of 60,000 takes 30,000 a year."""
    run = solved(TAXED)
    for text in (terminal(run), page(run)):
        assert "It saves 27,600 EUR a year" in text
        assert "Its net present value is 55,200 EUR after tax." in text
        assert "The least debt cover is 2.92, in year 1." in text
        assert "Only years 1 and 2 of the 4 were operated." in text
        assert "1 Town/Battery 12,000 1,000 120,000 3 " in text
    assert "Total -240,000 350,400 -55,200 55,200 55,200" in page(run)


def test_the_charts_draw_the_renewal_the_cover_and_every_year():
    drawn = charts(solved(TAXED))
    assert [(bar["base"], bar["x"]) for bar in drawn["Storage"]] == [([0.5], [2]), ([2.5], [2])]
    assert drawn["Debt cover"][0]["y"] == pytest.approx([2.92, 2.92])
    assert drawn["Usable storage"][0]["y"] == pytest.approx([12_000] * 4)
    assert drawn["Energy"][0]["y"] == pytest.approx([87_600] * 4)
    assert [share < 1 for share in drawn["Energy"][0]["marker"]["opacity"]] == [False, False, True, True]


def test_a_cover_below_1_is_in_the_headline_though_the_years_are_all_alike():
    """87,600 against 120,000."""
    run = solved(TOWN % ("loan_share: 1, loan_rate: 0, loan_years: 1", "", 10000))
    answer = answer_of(Subject(*run))
    assert answer.headline.endswith("In year 1 its earnings do not cover the loan's payment: the debt cover is 0.73.")
    assert not answer.settled
    assert "level" not in terminal(run)
    assert cover_text(0.999) == "0.99"


def test_where_nothing_pays_it_says_which_years_were_open_to_a_build():
    text = terminal(solved(WAIT.replace("build_years: [1, 3]", "years: [1, 3]")))
    assert "Nothing is worth building at these prices, over the project's 4 years." in text
    assert "The case allows a build only in year 1." in text


def test_with_no_baseline_the_plan_is_set_against_the_line_alone():
    run = solved(FEEDER % 3)
    for text in (terminal(run), page(run)):
        assert "this one is 525,594 EUR less in present cost, before tax: the value of deferral." in text
        assert "Its price is 1,012,000 EUR." in text
        assert "for a price of 1,000,000 EUR" in text
    assert "Cash flow before tax, against the plan with no storage" in page(run)


def test_it_says_when_no_plan_without_storage_can_run():
    assert "No plan without storage can run the case." in terminal(solved(FEEDER % 2))


def test_a_shortfall_has_its_year():
    assert re.search(r"Node Year Time .* Town [34] 2025-01-01 12:00 ", terminal(solved(FEEDER % 1)))


def test_the_schedule_has_each_year_with_its_futures_and_its_own_prices():
    text = WAIT.replace("[1, 3]", "[1, 3], years: [1, 3], inflation: 0.1") + (
        "\nfutures: [{id: a, probability: 0.5}, {id: b, probability: 0.5}]"
    )
    files = {
        name: list(csv.reader(b"".join(pieces).decode().splitlines()))
        for name, pieces in schedule_files(solved(text)[0])
    }
    header, *rows = files["schedule/stored_mwh.csv"]
    assert header == ["time", "year", "future", "Town/Battery"]
    assert [row[1] + row[2] for row in rows] == ["1a", "1a", "1b", "1b", "3a", "3a", "3b", "3b"]
    assert [float(row[3]) for row in rows] == pytest.approx([0, 0, 0, 0, 12, 0, 12, 0], abs=1e-6)
    prices = [float(row[3]) for row in files["schedule/price.csv"][1:]]
    assert (prices[1], prices[4]) == pytest.approx((30, 12.1))


def test_years_are_listed_in_runs():
    assert years_listed((1, 2, 3, 5, 6, 10)) == "1 to 3, 5, 6 and 10"


def test_a_payback_that_a_renewal_undoes_is_told_beside_the_lasting_one():
    """120,000 / 87,600 = 1.4 years. The renewal leaves 64,800 to earn after year 2, which takes 0.7 more."""
    run = solved(TOWN % ("inflation: 0, build_years: [1, 3]", "", 10000))
    assert (
        "is first paid back in 1.4 years, not discounted. The running total then falls below 0 again, and it is paid "
        "back for good in 2.7 years."
    ) in terminal(run)
    assert "paid back for good in 2.7 years" in first_screen(run)
    assert "Payback (years) 2.7 from the first purchase" in page(run)
    assert "First payback (years) 1.4" in page(run)


def test_the_value_left_is_said_to_be_after_tax_and_not_discounted():
    """Half of the renewal's 120,000 is left after year 3, and half of that goes in tax."""
    text = terminal(solved(TOWN % ("tax_rate: 0.5", "", 10000), "settings.project_years=3"))
    assert "That counts 30,000 EUR, after tax and before discounting, as the value left" in text


def test_a_solvers_dust_is_no_earning_of_a_year():
    outcome, record = solved(WAIT)
    years = [row | {"earnings": row["earnings"] | {"peaks": 0.002}} for row in record["years"]]
    earnings = [row | {"amount": 0.002} for row in record["earnings"]]
    run = Subject(outcome, record | {"years": years, "earnings": earnings})
    assert "Peak charges" not in [column.title for column in life.earnings(run).columns]
    table = by_asset(run, "saving")
    assert table.columns[-1].of(table.rows[0]) == 0


def test_check_calls_a_trend_of_one_point_a_slope():
    case = solved(WAIT)[0].case
    assert "a slope to 0.5 in year 3" in [row["how"] for row in check_life.trends(case).rows]
