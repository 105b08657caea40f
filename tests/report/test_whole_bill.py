"""What a report shows and says of tiers, net metering, a minimum and modules."""

import io
from dataclasses import replace

import openpyxl
import pytest

from essdesign.case.plan import Plan, Schedule
from essdesign.report.run.page import run_page
from essdesign.report.run.workbook import run_workbook
from essdesign.result.audit import audit
from essdesign.result.bills import bills
from essdesign.result.record import record_of
from essdesign.result.years import outcome_in
from tests.report.test_answer import said
from tests.result.by_hand import audited, outcome_of
from tests.result.test_whole_bill import TIER, by_month, metered, rate_case

STORE = {"id": "Store", "max_energy_mwh": 20, "energy_cost_per_mwh": 1, "initial_fill": 0}


def outcome(*given, **terms):
    case = rate_case(*given, **terms)
    run = metered(case)
    return outcome_of(case, run, run)


@pytest.mark.parametrize(
    ("load", "terms", "words"),
    [
        (
            [1] * 11,
            {"minimum_per_month": 1344},
            "at its minimum in 2 of the 12 months, and is topped up by 1,344 a year.",
        ),
        ([1], {"minimum_per_month": 124, "netting": "year"}, "at its minimum for the year. More generation or storage"),
        ([1, -3], {"netting": "year"}, "cancels the whole energy charge for the year, and 2,544 a year of it lapses."),
        ([1, 0, -1], {"netting": "year", "sell_price": 0}, "for the year. Past that point an export earns no credit"),
        ([2, -1], {"netting": "year", "tables": {"storage_types": [STORE]}}, "so storing that energy saves nothing."),
    ],
)
def test_the_answer_says_why_no_more_would_be_earned(tmp_path, load, terms, words):
    assert words in said(outcome(tmp_path, by_month(*load), **terms))


def test_a_floor_that_is_not_reached_is_not_mentioned(tmp_path):
    text = said(outcome(tmp_path, by_month(2, -1), netting="year", minimum_per_month=100))
    assert "Dec 2025 0.00 0.00 -1,344.00 1,344.00 -1,344.00 -1,344.00" in text
    assert not any(words in text for words in ("minimum", "cancels", "lapse", "Tier"))


@pytest.mark.parametrize("tiers", [[], [TIER]])
def test_only_a_case_with_tiers_shows_them(tmp_path, tiers):
    found = outcome(tmp_path, by_month(1), tiers)
    record = record_of(found)
    sheets = openpyxl.load_workbook(io.BytesIO(run_workbook(found, record)), read_only=True).sheetnames
    shown = ["Jan 2025 700,000 44,000 744,000" in said(found), b"Use by tier" in run_page(found, record)]
    assert [*shown, "Energy charge" in sheets] == [bool(tiers)] * 3


def test_a_year_of_a_life_has_every_term_in_its_own_money(tmp_path):
    settings, peak = {"inflation": 0.5, "project_years": 2}, {"window": "All", "above_mw": 0.5, "extra_per_mw": 40}
    case = rate_case(tmp_path, by_month(1), [TIER, peak], [{}], settings, minimum_per_month=10, buy_fee_per_mwh=0.25)
    first = metered(case.life.cases[0])
    run = audit(case, Plan.of_builds(case, [first.plan]), Schedule.of_years([first.schedule] * 2))
    year = outcome_in(outcome_of(case, run), 2)
    january, february, *_ = bills(year.case, year.best.schedule)
    found = [*(january[key] for key in ("fees", "tiers", "peak")), february["minimum"]]
    assert found == pytest.approx([1.5 * 186, 1.5 * 44, 1.5 * 120, 15])


def test_a_plan_counts_its_modules(tmp_path):
    case = rate_case(tmp_path, [1], tables={"storage_types": [STORE | {"module_mwh": 2.5}]})
    found = outcome_of(case, audited(case, energy_mwh=7.5, power_mw=1, import_mw=1), metered(case))
    record = record_of(found)
    assert [row["modules"] for row in record["sites"] + record["builds"]] == [3, 3]
    assert "(3 modules, 7,500 kWh, 1,000 kW)" in said(found)
    assert "Store 3 7,500" in said(found)


@pytest.mark.parametrize("types", [[], [STORE]])
def test_a_plan_of_a_roof_alone_says_so_and_shows_no_dust(tmp_path, types):
    roof = {"id": "Roof", "node": "Works", "profile": "load", "max_new_mw": 1, "capacity_cost_per_mw": 1000}
    case = rate_case(tmp_path, [1], tables={"generators": [roof], "storage_types": types})
    best = audited(case, new_mw=1, generation_mw=1 - 1e-9, import_mw=1e-9)
    text = said(replace(outcome_of(case, best, metered(case)), lower_bound=best.total_cost - 0.002))
    assert ("The plan builds no storage." in text) == bool(types)
    assert "Roof 1,000 1,000 8,760,000 0 " in text
    assert "(0.01 a year) of the best plan" in text


@pytest.mark.parametrize("days", [365, 396, 731])
def test_thirteen_months_of_readings_are_said_to_be_scaled_down(tmp_path, days):
    assert ("For one year, type steps: 365 under" in said(outcome(tmp_path, [1] * days))) == (days == 396)
