"""The folder operated/, and the workbook's sheets for an operation."""

import pytest

from essdesign import InputError, Result
from essdesign.case.given_plan import with_plan
from essdesign.formats.plan_file import read_plan
from essdesign.runs.saving import check_writable, save
from tests.report.test_saving import names, rows
from tests.report.worked import solved
from tests.result.lives import TOWN
from tests.result.operations import operated
from tests.result.test_operated import LONG


@pytest.fixture
def no_reports(monkeypatch):
    monkeypatch.setattr("essdesign.report.run.page.run_page", lambda *_: b"page")
    monkeypatch.setattr("essdesign.report.run.workbook.run_workbook", lambda *_: b"book")


def test_it_has_the_schedule_s_files_for_the_years_run(tmp_path, no_reports):
    outcome = operated(TOWN, *LONG)[0]
    save(outcome, tmp_path)
    assert names(tmp_path / "operated") == names(tmp_path / "schedule")
    mornings = [row[1:] for row in rows(tmp_path / "operated/stored_mwh.csv")[1::2]]
    assert mornings == [["1", "9"], ["4", "6"], ["8", "3"]]
    stored = Result(outcome).operated_schedule["stored_mwh"]["Town/Battery"]
    assert stored.groupby("year").max().to_dict() == {1: 9, 4: 6, 8: 3}


def test_a_run_that_is_not_operated_takes_ours_away(tmp_path, no_reports):
    save(operated(TOWN)[0], tmp_path)
    save(solved(TOWN)[0], tmp_path)
    assert not (tmp_path / "operated").exists()
    result = Result(solved(TOWN)[0])
    assert (result.operated, result.operated_schedule) == (None, {})


@pytest.mark.parametrize("name", ["operated", "operated/price.csv"])
def test_a_user_s_own_stops_only_a_run_that_would_replace_it(tmp_path, no_reports, name):
    own = tmp_path / "out" / name
    own.parent.mkdir(parents=True)
    own.write_text("mine")
    check_writable(tmp_path / "out")
    assert save(solved(TOWN)[0], tmp_path / "out").notes == ()
    before = names(tmp_path)
    with pytest.raises(InputError, match="will not replace"):
        check_writable(tmp_path / "out", operate=True)
    with pytest.raises(InputError, match="will not replace"):
        save(operated(TOWN)[0], tmp_path / "out")
    assert names(tmp_path) == before
    assert save(operated(TOWN)[0], tmp_path / "out", checked=True).folder == tmp_path / "out-new"
    assert own.read_text() == "mine"


@pytest.mark.parametrize("changes", [(), LONG])
def test_the_plan_read_back_is_the_optimised_one_though_nothing_is_best(tmp_path, monkeypatch, changes):
    monkeypatch.setattr("essdesign.report.run.page.run_page", lambda *_: b"page")
    outcome, record = operated(TOWN, *changes)
    assert record["operated"]["best_sites"] == []
    save(outcome, tmp_path, record)
    for name in ("report.xlsx", "result.json"):
        assert with_plan(outcome.case, read_plan(tmp_path / name))[1].energy_mwh == pytest.approx([12])
