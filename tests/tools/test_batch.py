import json
import os
import re
import signal
import subprocess
import sys
from urllib.parse import unquote

import openpyxl
import psutil
import pytest

from essdesign.report.batch_progress import BatchProgress
from essdesign.tools.batch import jobs as batch_jobs
from essdesign.tools.batch.files import find_candidates, result_folders
from tests.folders import is_intact
from tests.tools.batch_cases import best_cost, summary_rows, write_case
from tests.tools.test_pool import has_ended, wait_for

pytestmark = pytest.mark.usefixtures("in_this_process", "no_further_solves")


@pytest.fixture
def batch(cli, tmp_path):
    """Runs the batch with its output inside its own folder, and gives the exit code and the rows by case."""

    def batch(*flags):
        ran = cli("batch", tmp_path, "--out", tmp_path / "out", "--json", "--jobs", 1, "--solver", "highs", *flags)
        assert ran.out, ran.err
        return ran.code, {row["case"]: row for row in json.loads(ran.out)["rows"]}

    return batch


def solved(rows):
    return [name for name, row in rows.items() if row["total_cost"] is not None and not row["reused"]]


def test_a_mixed_folder_gives_a_row_for_each_case_and_nothing_else(batch, cli, tmp_path):
    write_case(tmp_path / "a.yaml", 10)
    assert cli("convert", write_case(tmp_path / "north" / "b.yml", 20), tmp_path / "a.xlsx").code == 0
    write_case(tmp_path / "short.yaml", import_mw=5)
    (tmp_path / "broken.yaml").write_text("format: 1\nnodes: [{id: A, demand_mw: lots}]\n")
    (tmp_path / "torn.xlsx").write_bytes(b"PK\x03\x04")
    (tmp_path / "~$a.xlsx").write_bytes(b"locked")
    (tmp_path / "environment.yml").write_text("name: planning\ndependencies: [python]\n")
    (tmp_path / "base.yaml").write_text("format: 1\nsettings: {steps: 2}\n")
    (tmp_path / "empty.yaml").write_text("format: 1\nextends: base.yaml\nnodes: [{id: A}]\n")
    openpyxl.Workbook().save(tmp_path / "data.xlsx")

    code, rows = batch()

    assert code == 1
    assert {name: (row["status"], row["folder"]) for name, row in rows.items()} == {
        "a.xlsx": ("optimal", "a-xlsx"),
        "a.yaml": ("optimal", "a-yaml"),
        "broken.yaml": ("invalid", None),
        "empty.yaml": ("optimal", "empty"),
        "north/b.yml": ("optimal", "north/b"),
        "short.yaml": ("infeasible", "short"),
        "torn.xlsx": ("invalid", None),
    }
    assert "line 2" in rows["broken.yaml"]["message"]
    out = tmp_path / "out"
    sheet = {row[0]: row for row in openpyxl.load_workbook(out / "summary.xlsx").active.values}
    for name, demand in (("a.yaml", 10), ("a.xlsx", 20), ("north/b.yml", 20)):
        saved = json.loads((out / rows[name]["folder"] / "result.json").read_text())
        costs = [saved["total_cost"], float(summary_rows(out)[name]["total_cost"]), sheet[name][2]]
        assert costs == pytest.approx([best_cost(demand)] * 3)
    links = re.findall(r'href="(\./[^"]*)"', (out / "index.html").read_text())
    assert len(links) == 5
    assert all((out / unquote(link)).is_file() for link in links)
    assert not [name for name in find_candidates(tmp_path) if name.startswith("out/")]


def test_only_what_changed_is_solved_again(batch, monkeypatch, tmp_path):
    a, b = write_case(tmp_path / "a.yaml"), write_case(tmp_path / "b.yaml")
    b.write_text(b.read_text().replace("values: [10, 50]", "file: prices.csv"))
    (tmp_path / "prices.csv").write_text("price\n10\n50\n")
    assert solved(batch()[1]) == ["a.yaml", "b.yaml"]

    before = (tmp_path / "out" / "summary.csv").read_bytes()
    a.write_text(f"# Only a comment\n{a.read_text()}")
    assert solved(batch("--threads", 1)[1]) == []
    assert (tmp_path / "out" / "summary.csv").read_bytes() == before

    (tmp_path / "prices.csv").write_text("price\n20\n50\n")
    assert solved(batch()[1]) == ["b.yaml"]
    (tmp_path / "out" / "a" / "report.html").unlink()
    assert solved(batch()[1]) == ["a.yaml"]

    b.unlink()
    assert solved(batch("--force")[1]) == ["a.yaml"]
    monkeypatch.setattr(batch_jobs, "__version__", "99")
    assert solved(batch()[1]) == ["a.yaml"]
    assert solved(batch("--gap", 2)[1]) == ["a.yaml"]
    _, rows = batch("--gap", 2, "--set", "nodes.Town.demand_mw=x3")
    assert rows["a.yaml"]["total_cost"] == pytest.approx(best_cost(30))


def test_a_file_of_the_user_s_costs_its_case_and_is_kept(batch, tmp_path):
    write_case(tmp_path / "a.yaml")
    write_case(tmp_path / "b.yaml")
    mine = tmp_path / "out" / "a" / "report.html"
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    code, rows = batch()
    assert (code, rows["a.yaml"]["status"], solved(rows), mine.read_text()) == (1, "error", ["b.yaml"], "mine")


def test_the_summary_gives_new_generators_and_finance_in_the_units_of_the_cases(batch, cli, tmp_path):
    (tmp_path / "home.yaml").write_text("""\
format: 1
settings: {steps: 1, discount_rate: 0}
nodes: [{id: Home, demand_kw: 5}]
generators: [{id: Hydro, node: Home, max_new_kw: 3, capacity_cost_per_kw: 1752, lifetime_years: 10}]
tariffs: [{id: Flat, buy_price_per_kwh: 0.1, co2_per_mwh: 0.5}]
grid: [{node: Home, tariff: Flat}]
""")
    row = batch()[1]["home.yaml"]
    figures = [row[key] for key in ("added_generation_mw", "npv", "payback_years", "co2_tonnes")]
    assert figures == pytest.approx([0.003, 3 * (10 * 876 - 1752), 2, 0.002 * 8760 * 0.5])
    assert "kW" in cli("batch", tmp_path, "--out", tmp_path / "out").out


def test_the_largest_case_is_solved_first(cli, monkeypatch, tmp_path):
    order = []
    monkeypatch.setattr(BatchProgress, "finish", lambda _, entry: order.append((entry.case, entry.status)))
    write_case(tmp_path / "a.yaml")
    large = write_case(tmp_path / "z.yaml")
    large.write_text(large.read_text().replace("[10, 50]", str([10, 50] * 12)))
    assert cli("batch", tmp_path, "--jobs", 1).code == 0
    assert order == [("z.yaml", "optimal"), ("a.yaml", "optimal")]


def test_a_users_own_script_does_not_stand_in_for_a_module_of_pythons(tmp_path):
    write_case(tmp_path / "a.yaml")
    (tmp_path / "signal.py").write_text("open('imported', 'w').close()")
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "installed").write_text("from essdesign.cli.main import main\nmain()")
    command = [sys.executable, "bin/installed", "batch", ".", "--quiet"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (ran.returncode, ran.stderr, (tmp_path / "imported").exists()) == (0, "", False)


def test_odd_names_stay_text_and_inside_the_folder(cli, tmp_path):
    names = ["=1+2.yaml", "<script>alert(1).yaml", "[/bold].yaml", "x\\..\\..\\y.yaml", "summary.csv.yaml", "a#b?.yaml"]
    for name in names:
        path = write_case(tmp_path / "in" / name)
        path.write_text(f"name: ../../x\n{path.read_text()}")
    out = tmp_path / "out"
    ran = cli("batch", tmp_path / "in", "--out", out, "--jobs", 1, "--solver", "highs")
    assert ran.code == 0, ran.err
    assert "[/bold].yaml" in ran.out
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "out"]
    assert len(list(out.rglob("result.json"))) == len(names)
    page = (out / "index.html").read_text()
    assert "<script>" not in page
    assert all((out / unquote(link)).is_file() for link in re.findall(r'href="(\./[^"]*)"', page))
    assert "'=1+2.yaml" in summary_rows(out)
    assert all(cell.data_type != "f" for row in openpyxl.load_workbook(out / "summary.xlsx").active for cell in row)


def test_no_two_results_share_a_folder_or_lie_in_each_other():
    cases = ["A.yaml", "a.yaml", "a-yaml.yaml", "n.yaml", "n/schedule.yaml", "index.html/c.yaml", "d...yaml"]
    assert list(map(result_folders(cases, ["index.html"]).get, cases)) == [
        *("A-yaml-2", "a-yaml-3", "a-yaml", "n-yaml", "n/schedule", "index.html_/c", "d._")
    ]


@pytest.mark.parametrize(
    ("flags", "said"),
    [(("--gap", -1), "--gap"), (("--set", "nonsense"), "--set"), (("--jobs", 0), "--jobs"), ((), "no .yaml or .xlsx")],
)
def test_bad_usage_stops_the_batch_before_it_writes(cli, tmp_path, flags, said):
    if flags:
        write_case(tmp_path / "a.yaml")
    ran = cli("batch", tmp_path, "--out", tmp_path / "out", *flags)
    assert (ran.code, said in ran.err, (tmp_path / "out").exists()) == (2, True, False)


@pytest.mark.parametrize("how", ["kill", "hang up", "kill a worker"])
def test_a_batch_that_is_really_stopped_leaves_whole_results_and_resumes(batch, tmp_path, how):
    demands = {f"c{demand}.yaml": demand for demand in range(1, 5)}
    for name, demand in demands.items():
        write_case(tmp_path / name, demand)
    out = tmp_path / "out"
    command = [sys.executable, "-m", "essdesign", "batch", tmp_path, "--out", out, "--jobs", "1", "--solver", "highs"]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as running:
        try:
            wait_for((out / "c1" / "result.json").exists)
            (worker,) = (
                each for each in psutil.Process(running.pid).children() if "LokyProcess" in str(each.cmdline())
            )
            if how == "kill a worker":
                # Held still, it is sure to be in the middle of a case when it dies.
                worker.suspend()
                wait_for(lambda: psutil.Process(running.pid).cpu_percent(0.2) == 0)
                worker.kill()
            elif how == "kill":
                running.kill()
            else:
                os.killpg(running.pid, signal.SIGHUP)  # as a terminal does, to the workers too
            assert "Traceback" not in running.communicate(timeout=120)[1]
        finally:
            running.kill()
    wait_for(lambda: has_ended(worker.pid))

    left = [folder for folder in out.iterdir() if folder.is_dir() and not folder.name.startswith(".")]
    assert all(is_intact(folder) and (folder / "result.json").is_file() for folder in left)
    statuses = [row["status"] for row in summary_rows(out).values()]
    if how == "kill a worker":
        assert (running.returncode, statuses.count("error"), statuses.count("optimal")) == (1, 1, 3)
    else:
        assert set(statuses) - {"optimal"} == {"not_run"}
    code, rows = batch()
    assert (code, len(solved(rows))) == (0, len(demands) - len(left))
    assert {name: row["total_cost"] for name, row in rows.items()} == pytest.approx(
        {name: best_cost(demand) for name, demand in demands.items()}
    )
    assert not list(tmp_path.rglob(".essdesign-partial*"))
