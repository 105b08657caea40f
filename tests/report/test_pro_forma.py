"""The pro forma is live: LibreOffice works it out again, as it is and with a reader's changes."""

import io
import shutil
import subprocess
from functools import cache

import openpyxl
import pytest

from essdesign.report.run.workbook import run_workbook
from tests.report.worked import solved, workbook
from tests.result.lives import FEEDER, LATER, LOAN, MIXED, TAXED, TOWN
from tests.result.operations import operated

_CASES = {
    "taxed": (TOWN, *TAXED),
    "later": (LATER, *LOAN),
    "mixed": (MIXED,),
    "feeder": (FEEDER,),
    "plain": (TOWN, *LOAN, "settings.project_years=6"),
}
# Each as operated, with the sheet that is worked out again. It must need no name of any other sheet.
_OPERATED = {"operated": ("taxed", "Pro forma as operated"), "plain operated": ("plain", "Finance as operated")}
_SHEETS = dict.fromkeys(_CASES, "Pro forma") | {name: sheet for name, (_, sheet) in _OPERATED.items()}
_TYPED = {"tax_rate": 0.3, "discount_rate": 0.04, "loan_share": 0.8, "loan_rate": 0, "loan_years": 5}
_RESULTS = {"Project NPV": "npv", "Project IRR": "irr", "Payback (": "payback_years", "Equity NPV": "equity_npv"}
_RESULTS |= {"Equity IRR": "equity_irr", "Least debt cover": "min_dscr"}


@cache
def saved(name):
    return run_workbook(*(solved(*_CASES[name]) if name in _CASES else operated(*_CASES[_OPERATED[name][0]])))


@cache
def cached(name):
    return openpyxl.load_workbook(io.BytesIO(saved(name)), data_only=True)


def row_of(sheet, title):
    return next([cell.value for cell in row[1:]] for row in sheet.iter_rows() if str(row[0].value).startswith(title))


def assert_it_shows(sheet, money):
    assert {key: row_of(sheet, title)[0] for title, key in _RESULTS.items()} == pytest.approx(
        {key: money[key] for key in _RESULTS.values()}
    )
    for title, key in (("Project cash flow", "cash_flow"), ("Equity cash flow", "equity_cash_flow")):
        assert row_of(sheet, title)[: len(money[key])] == pytest.approx(money[key])


@pytest.fixture(scope="module")
def recalculated(tmp_path_factory):
    """Each sheet with its formulas, and as it is worked out from a file with no cached values."""
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    folder, live = tmp_path_factory.mktemp("pro-forma"), {}
    for name, kept in _SHEETS.items():
        book = openpyxl.load_workbook(io.BytesIO(saved(name)))
        for sheet in set(book.sheetnames) - {kept}:
            del book[sheet]
        book.save(folder / f"{name}.xlsx")
        live[name] = book[kept]
    for cell, value in _TYPED.items():
        ((_, address),) = live["taxed"].parent.defined_names[cell].destinations
        live["taxed"][address] = value
    live["taxed"].parent.save(folder / "typed.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "out"]
    subprocess.run([*command, *folder.glob("*.xlsx")], check=True, capture_output=True, timeout=300)
    return live, {path.stem: openpyxl.load_workbook(path, data_only=True).active for path in (folder / "out").iterdir()}


@pytest.mark.parametrize("name", _SHEETS)
def test_every_cached_value_is_what_its_formula_gives(recalculated, name):
    live, worked_out = (sheets[name] for sheets in recalculated)
    places = [cell.coordinate for row in live.iter_rows() for cell in row if cell.data_type == "f"]
    assert len(places) > 15
    assert {at: cached(name)[_SHEETS[name]][at].value for at in places} == pytest.approx(
        {at: worked_out[at].value for at in places}, abs=1e-6
    )


def test_on_a_reader_s_terms_it_gives_what_a_run_on_those_terms_does(recalculated):
    record = solved(TOWN, *TAXED, *(f"settings.{name}={value}" for name, value in _TYPED.items()))[1]
    assert_it_shows(recalculated[1]["typed"], record["finance"])


def test_its_cached_values_are_the_record_s_and_ids_stay_text():
    book = cached("mixed")
    assert_it_shows(book["Pro forma"], solved(MIXED)[1]["finance"])
    titles = [cell.value for cell in book["Pro forma"]["A"]]
    assert {"Reserve: =1+{tax}", "=Solar"} <= set(titles)
    assert {"Builds", "Years"} <= set(book.sheetnames)
    assert (book["Dispatch"]["A1"].value, "Finance" in book) == ("How it runs in year 1", False)


@pytest.mark.parametrize(
    ("name", "words"), [("feeder", "against the best plan found with no storage"), ("later", "There is no loan here")]
)
def test_it_says_what_it_is_set_against_and_why_it_has_no_loan(name, words):
    assert any(words in str(cell.value) for cell in cached(name)["Pro forma"]["A"])


def test_an_operated_plan_has_one_for_each_end():
    book, record = cached("operated"), operated(*_CASES["taxed"])[1]
    assert (book["Pro forma"]["A1"].value, "As operated" in book) == ("Pro forma, with perfect foresight", True)
    assert_it_shows(book["Pro forma"], record["finance"])
    assert row_of(book["Pro forma as operated"], "Running costs saved")[1] == pytest.approx(9 * 7300)
    assert row_of(book["Pro forma as operated"], "Equity NPV")[0] == record["operated"]["finance"]["equity_npv"]
    names = {name: next(defined.destinations)[0] for name, defined in book.defined_names.items()}
    assert (names["project_npv"], names["operated_project_npv"]) == ("Pro forma", "Pro forma as operated")


def test_a_plain_case_has_one_only_with_a_loan():
    assert {"Finance", "Pro forma"} <= set(cached("plain").sheetnames)
    assert {"Pro forma", "Builds", "Years"}.isdisjoint(workbook(solved(TOWN)).sheetnames)
