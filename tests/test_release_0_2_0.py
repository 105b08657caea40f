"""The workbook and the JSON files in tests/data/release-0.2.0 were written by that release. Never make them anew."""

import json
import runpy
from pathlib import Path

import jsonschema
import pytest

from essdesign._files import bundled
from essdesign.case.load import load_case

SAVED = Path(__file__).parent / "data" / "release-0.2.0"
SURFACE = runpy.run_path(str(SAVED / "surface.py"))
keys_of = SURFACE["keys_of"]


def saved(name):
    return json.loads((SAVED / name).read_text(encoding="utf-8"))


def test_its_program_prints_what_it_did_and_finds_every_key(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["program.py", str(tmp_path)])
    runpy.run_path(str(SAVED / "program.py"))
    now, then = json.loads(capsys.readouterr().out), saved("printed.json")
    assert now == {key: pytest.approx(was, rel=1e-5) if isinstance(was, float) else was for key, was in then.items()}
    assert keys_of(saved("result.json")) <= keys_of(json.loads((tmp_path / "result.json").read_bytes()))


def test_its_workbook_and_its_result_open_whole(cli):
    result = saved("result.json")
    jsonschema.validate(result, json.loads((bundled("schemas") / "result.schema.json").read_bytes()))
    assert load_case(SAVED / "case.xlsx").inputs_sha256 == result["inputs_sha256"]
    ran = cli("evaluate", SAVED / "case.xlsx", "--plan", SAVED / "result.json", "--json")
    assert json.loads(ran.out)["total_cost"] == pytest.approx(result["total_cost"], rel=1e-6)


@pytest.mark.usefixtures("in_this_process")
def test_its_names_flags_exit_codes_keys_and_files_are_all_there(cli, tmp_path, monkeypatch):
    def command(*arguments):
        ran = cli(*arguments)
        return ran.code, ran.out

    monkeypatch.chdir(tmp_path)
    now = SURFACE["surface"](command)
    lost = {part: sorted(set(names) - set(now[part])) for part, names in saved("surface.json").items()}
    assert {part: names for part, names in lost.items() if names} == {}
