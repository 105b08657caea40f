"""Plans whose rows have years."""

import numpy as np
import openpyxl
import pytest

import essdesign
from essdesign._errors import InputError
from essdesign.case.given_plan import with_plan
from essdesign.formats.plan_file import plan_table, read_plan
from tests.case.helpers import case_from

CASE = """
settings: {step_minutes: 720, project_years: 4, build_years: [1, 3], start: 2030-01-01}
series: [{id: load, values: [0, 1]}, {id: price, values: [10, 30]}]
nodes: [{id: Town, demand_profile: load}]
generators: [{id: Gas, node: Town, cost_per_mwh: 99, max_new_mw: 3, capacity_cost_per_mw: 1000}]
tariffs: [{id: Spot, buy_price: price}]
grid: [{node: Town, tariff: Spot}]
storage_types: [{id: Cell, min_energy_mwh: 2, max_energy_mwh: 30, fixed_cost: 100, energy_cost_per_mwh: 18000,
                 lifetime_years: 4, initial_fill: 0}]
trends: [{of: storage_types.Cell, year: 3, factor: 0.5}, {of: nodes.Town, year: 2, factor: 1},
         {of: nodes.Town, year: 3, factor: 2}]
"""


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return case_from(tmp_path_factory.mktemp("case"), CASE)


def cell(year, energy=None, power=None):
    return {"type": "Cell", "year": year, "energy_mwh": energy, "power_mw": power}


def test_rows_of_different_years_add_up(case, tmp_path):
    (tmp_path / "plan.csv").write_text(
        "Year,Type,Energy (MWh),Power (MW),Generator,Added (MW),Cycles per year\n"
        "2032,Cell,1,,,,9\n,Cell,4,2,,,9\n3,,,,Gas,2,\n"
    )
    plan = with_plan(case, read_plan(tmp_path / "plan.csv"))[1]
    np.testing.assert_equal([build.sizes for build in plan.builds], [[[4, 2], [0, 0]], [[1, np.nan], [2, 0]]])
    assert (plan.energy_mwh[0], plan.new_mw[0]) == (5, 2)
    assert with_plan(case, plan_table([cell(1, 4, 1), cell(3, power=2)]))[1].builds[1].sizes[0].tolist() == [0, 2]
    assert with_plan(case, plan_table([cell(1, 4)]))[1].builds[1].sizes[0].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([cell(2, 4)], "give it build_years: [1-3]"),
        ([cell(5, 4)], "past the project's end"),
        ([cell(3, 11), cell(1, 20)], "added to the earlier 20 MWh, but the max_energy_mwh"),
        ([cell(3, 1)], "the min_energy_mwh"),
        ([cell(3, power=1)], "nothing of 'Town/Cell' stands"),
        ([cell(1, 4), cell(3, 4, 1)], "leaves its rating to be chosen"),
        ([cell(3, 4), cell(2032, 4)], "given twice for year 3"),
        ([{"generator": "Gas", "added_mw": 2, "year": year} for year in (1, 3)], "may gain at most 3 MW"),
    ],
)
def test_refusals(case, rows, words):
    with pytest.raises(InputError) as refusal:
        with_plan(case, plan_table(rows))
    assert words in str(refusal.value)


def test_the_budget_counts_each_build_at_its_years_price(tmp_path):
    table = plan_table([cell(1, 2), cell(3, 3)])
    assert with_plan(case_from(tmp_path, CASE, "settings.budget=63100"), table)[1].energy_mwh[0] == 5
    with pytest.raises(InputError, match=r"price is at least 63,100\.00"):
        with_plan(case_from(tmp_path, CASE, "settings.budget=63099"), table)


def test_a_case_with_no_life_builds_in_year_1_alone(tmp_path):
    plain = case_from(tmp_path, CASE.partition("trends")[0], "settings.build_years=")
    assert with_plan(plain, plan_table([cell(2030, 4)]))[1].builds == ()
    with pytest.raises(InputError, match=r"only in year 1\. Under settings, give it build_years: \[1, 3\]"):
        with_plan(plain, plan_table([cell(3, 4)]))


def test_a_result_and_its_report_give_their_builds(case, tmp_path):
    # A MWh saves 14,600 in years 1 and 2, and waiting saves 18,000 - 4,500. In year 3 the evening's 12 MWh double.
    result = essdesign.solve(case, out=tmp_path / "run", gap_percent=0)
    report = tmp_path / "run" / "report.xlsx"
    for table in (read_plan(tmp_path / "run" / "result.json"), read_plan(report)):
        checked, plan = with_plan(case, table)
        assert [build.energy_mwh[0] for build in plan.builds] == pytest.approx([12, 12])
        assert checked.warnings == case.warnings
    assert np.isnan(with_plan(case, plan_table(result.to_dict()))[1].builds[0].power_mw[0])

    record = result.to_dict()
    assert "added up" in with_plan(case, plan_table(record["sites"]))[0].warnings[-1].message
    record["sites"][0]["energy_mwh"] = 20
    assert "no longer add up" in with_plan(case, plan_table(record))[0].warnings[-1].message
    book = openpyxl.load_workbook(report)
    del book["Builds"]
    book.save(report)
    assert "added up" in with_plan(case, read_plan(report))[0].warnings[-1].message
