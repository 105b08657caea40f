"""No solve is lost to Ctrl-C, to a file that is held, or to a sync client."""

import json
import zipfile
from dataclasses import replace

import openpyxl
import pytest

import essdesign
from essdesign.runs import solve
from essdesign.tools import export
from essdesign.tools.pool import Pool
from tests.folders import is_intact, refuse_to_move
from tests.tools.batch_cases import best_cost, summary_rows, write_case

pytestmark = pytest.mark.usefixtures("in_this_process", "no_further_solves")
TWICE = ("--set", "nodes.Town.demand_mw=20")


def cost_in(folder):
    assert is_intact(folder)
    return pytest.approx(json.loads((folder / "result.json").read_text())["total_cost"])


def everything(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def interrupt(monkeypatch, name):
    finish = getattr(solve, name)
    monkeypatch.setattr(solve, name, lambda *given, **more: replace(finish(*given, **more), stopped_by="interrupt"))


def interrupt_the_pool(monkeypatch, after):
    run = Pool.run

    def until_ctrl_c(pool, work, *given, **more):
        for count, done in enumerate(run(pool, work, *given, **more)):
            if work.__name__ == "solve" and count == after:
                raise KeyboardInterrupt
            yield done

    monkeypatch.setattr(Pool, "run", until_ctrl_c)


def test_an_interrupted_run_or_evaluation_is_saved_beside_a_result(cli, case, out, monkeypatch):
    cli("run", case, "--out", out)
    before = everything(out)
    interrupt(monkeypatch, "solve_case")
    interrupt(monkeypatch, "evaluate_plan")
    ran = cli("run", case, "--out", out, "--quiet", *TWICE)
    assert (ran.code, f"saved in {out}-interrupted." in ran.err) == (0, True)
    assert f"Saved in {out}-interrupted-2:" in cli("evaluate", case, "--plan", out, "--out", out).out
    with pytest.warns(UserWarning, match="interrupted-3"):
        essdesign.solve(case, out=out)
    assert (everything(out), cost_in(out.with_name("out-interrupted"))) == (before, best_cost(20))
    assert cli("run", case, "--out", out / "first", "--quiet").err == ""


def test_a_workbook_opened_during_the_solve_costs_no_result(cli, case, out, monkeypatch):
    cli("run", case, "--out", out)
    refuse_to_move(monkeypatch, lambda path: path == out / "report.xlsx")
    ran = cli("run", case, "--out", out, "--json", *TWICE)
    assert (ran.code, json.loads(ran.out)["status"], f"saved in {out}-new." in ran.err) == (0, "optimal", True)
    with pytest.warns(UserWarning, match="open in Excel"):
        other = essdesign.solve(case).save(out)
    assert [cost_in(each) for each in (out, out.with_name("out-new"), other)] == list(map(best_cost, (10, 20, 10)))


def test_a_workbook_that_is_open_already_stops_the_run_before_the_solve(cli, case, out, monkeypatch):
    def held(path):
        if path.suffix == ".xlsx":
            raise PermissionError

    cli("run", case, "--out", out)
    refuse_to_move(monkeypatch, lambda _: False)
    monkeypatch.setattr("essdesign.report.folder._try_to_open", held)
    monkeypatch.setattr(solve, "solve_case", None)
    ran = cli("run", case, "--out", out)
    assert (ran.code, "report.xlsx: this file is read-only, or open" in ran.err) == (2, True)


def test_a_sync_clients_properties_are_no_edit_and_a_users_edit_is_kept(cli, case, out):
    cli("run", case, "--out", out)
    with zipfile.ZipFile(out / "report.xlsx", "a") as archive:
        archive.writestr("customXml/item1.xml", "<properties/>")
    assert cli("run", case, "--out", out, "--quiet").err == ""
    book = openpyxl.load_workbook(out / "report.xlsx")
    book.active["Z1"] = "my note"
    book.save(out / "report.xlsx")
    ran = cli("run", case, "--out", out, "--quiet", *TWICE)
    assert (ran.code, "report-edited.xlsx" in ran.err, cost_in(out)) == (0, True, best_cost(20))
    assert openpyxl.load_workbook(out / "report-edited.xlsx").active["Z1"].value == "my note"


@pytest.mark.parametrize(
    ("command", "page"), [("run", "report.html"), ("batch", "a/report.html"), ("study", "study.html")]
)
def test_force_goes_past_any_changed_report_and_keeps_it(cli, case, out, command, page):
    arguments = (command, *{"run": [case], "batch": [case.parent], "study": [case, "S0"]}[command], "--out", out)
    cli(*arguments)
    (out / page).write_text("rewritten")
    assert cli(*arguments, *TWICE).code != 0
    assert cli(*arguments, "--force").code == 0
    assert (out / page.replace(".", "-edited.")).read_text() == "rewritten"


def test_an_interrupted_study_is_saved_beside_a_finished_one(cli, case, out, monkeypatch):
    cli("study", case, "S0", "--out", out)
    before = everything(out)
    interrupt_the_pool(monkeypatch, 0)
    assert cli("study", case, "S0", "--out", out).code == 1
    assert everything(out) == before
    assert (
        json.loads(out.with_name("out-interrupted").joinpath("study.json").read_text())["rows"][0]["status"]
        == "not_run"
    )


@pytest.mark.parametrize("after", [0, 1])
def test_an_interrupted_batch_loses_no_row_of_a_finished_one(cli, case, out, monkeypatch, after):
    write_case(case.with_name("b.yaml"), 20)
    cli("batch", case.parent, "--out", out, "--jobs", 1)
    interrupt_the_pool(monkeypatch, after)
    assert cli("batch", case.parent, "--out", out, "--jobs", 1, "--force").code == 1
    before = everything(out)
    assert [float(row["total_cost"]) for row in summary_rows(out).values()] == pytest.approx(
        [best_cost(10), best_cost(20)]
    )
    if not after:
        cli("batch", case.parent, "--out", out, "--jobs", 1, *TWICE)
        assert everything(out) == before


def test_a_batch_keeps_its_results_and_summary_when_workbooks_are_held(cli, case, out, monkeypatch):
    cli("batch", case.parent, "--out", out)
    refuse_to_move(monkeypatch, lambda path: path in (out / "a" / "report.xlsx", out / "summary.xlsx"))
    ran = cli("batch", case.parent, "--out", out, *TWICE)
    assert (ran.code, "a-new" in ran.err, "summary-new" in ran.err) == (0, True, True)
    assert (summary_rows(out / "summary-new")["a.yaml"]["folder"], cost_in(out / "a-new")) == ("a-new", best_cost(20))
    assert "../a-new/report.html" in (out / "summary-new" / "index.html").read_text(encoding="utf-8")


def test_an_export_goes_beside_a_file_that_is_held(cli, case, tmp_path, monkeypatch):
    refuse_to_move(monkeypatch, lambda path: path.name == "model.lp")
    ran = cli("export", case, tmp_path / "model.lp")
    assert (ran.code, "model-new.lp" in "".join(ran.err.split()), (tmp_path / "model-new.lp").exists()) == (
        0,
        True,
        True,
    )


def test_an_export_that_is_too_large_is_refused_with_its_size(cli, case, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "exact_nonzeros", lambda _: 10**9)
    ran = cli("export", case, tmp_path / "model.lp", "--set", "settings.outages=lines")
    assert (ran.code, "every outage" in ran.err, "1,000,000,000 coefficients" in ran.err) == (2, True, True)
