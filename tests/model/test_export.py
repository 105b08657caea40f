import errno
import re
from types import SimpleNamespace

import highspy
import psutil
import pytest

from essdesign._writing import write_drafts
from essdesign.tools import export
from tests.model.test_on_paper import CASES
from tests.random_cases import random_case, write
from tests.reference_model import best_cost
from tests.solving import TIMES, each_solver, town

each_format = pytest.mark.parametrize("suffix", [".mps", ".lp"])


def read_back(path, solver):
    """The optimum, and the names of the columns and rows."""
    if solver == "highs":
        highs = highspy.Highs()
        highs.silent()
        assert highs.readModel(str(path)) != highspy.HighsStatus.kError
        highs.setOptionValue("mip_rel_gap", 0)
        highs.resetThreadScheduler(True)
        highs.run()
        highs.resetThreadScheduler(True)
        return highs.getObjectiveValue(), highs.getLp().col_names_, highs.getLp().row_names_
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0, "MIPGap": 0}) as env, gurobipy.read(str(path), env) as model:
        model.optimize()
        return model.ObjVal, [each.VarName for each in model.getVars()], [c.ConstrName for c in model.getConstrs()]


@each_solver
@each_format
def test_read_back_it_has_the_same_optimum(cli, solver, suffix, tmp_path):
    awkward = ("never both ways", "a limit of zero", "angle limit, with no reference node", "pump", "nothing at all")
    cases = [CASES[name] for name in awkward] + [(data, best_cost(data)) for data in [random_case(2)]]
    for data, cost in cases:
        assert cli("export", write(data, tmp_path), tmp_path / f"model{suffix}").code == 0
        assert read_back(tmp_path / f"model{suffix}", solver)[0] == pytest.approx(cost, rel=1e-7)


@each_solver
@each_format
def test_names_are_readable_safe_and_unique(cli, solver, suffix, tmp_path):
    ids = [
        "Town",
        "Çeşme",
        "a b",
        "a-b",
        "A_B",
        "a_b#3",
        "北京",
        "上海",
        "x: + y <= 3 \\",
        "1e3",
        "End",
        "x" * 150,
        "x" * 151,
    ]
    data = town(nodes=[{"id": name, "demand_mw": 10} for name in ids], connection={"node": "all"})
    target = tmp_path / f"model{suffix}"
    assert cli("export", write(data, tmp_path), target, "--set", "storage_types.Battery.fixed_cost=500").code == 0
    cost, columns, rows = read_back(target, solver)
    assert cost == pytest.approx(len(ids) * (TIMES * 200 + 10_500))
    assert {"built(Town.Battery)", "charge_mw(Cesme.Battery,t2)", "import_mw(a_b#3,t1)"} <= set(columns)
    assert "balance(Town,t1)" in rows
    assert len({*columns, *rows}) == len(columns) + len(rows)
    assert all(re.fullmatch(r"[a-z][\w().,#]{0,200}", name, re.ASCII) for name in columns + rows)


def test_only_an_earlier_export_is_replaced_unasked(cli, tmp_path):
    case, target = write(town(), tmp_path), tmp_path / "mine.lp"
    target.write_text("my own model")
    ran = cli("export", case, target)
    assert (ran.code, "--force" in ran.err, target.read_text()) == (2, True, "my own model")
    assert cli("export", case, target, "--force").code == 0
    assert cli("export", case, target, "--quiet").out == ""
    assert cli("export", case, case, "--force").code == 2


def test_a_full_disk_leaves_the_earlier_file_as_it_was(cli, monkeypatch, tmp_path):
    def failing():
        yield b"a first line"
        raise OSError(errno.ENOSPC, "No space left on device")

    case, target = write(town(), tmp_path), tmp_path / "model.mps"
    cli("export", case, target)
    before = target.read_bytes()
    monkeypatch.setattr(export, "write_drafts", lambda home, files: write_drafts(home, dict.fromkeys(files, failing())))
    ran = cli("export", case, target)
    assert (ran.code, "No space" in ran.err, target.read_bytes()) == (2, True, before)
    assert sorted(tmp_path.iterdir()) == [case, target]


def test_a_model_too_large_for_memory_is_refused(cli, monkeypatch, tmp_path):
    nodes = [{"id": f"N{node}", "demand_mw": 10} for node in range(100)]
    data = town({}, {"steps": 8760}, {"buy_price": 10}, {"node": "all"}, nodes=nodes, series=[])
    case = write(data, tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=1e9, available=1e9))
    ran = cli("export", case, tmp_path / "model.mps")
    assert (ran.code, "GB of memory" in ran.err, list(tmp_path.iterdir())) == (2, True, [case])
