"""A new field needs its schema entry and one typed line. A copy of the package is given just those, and is run."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import essdesign
from essdesign._files import bundled
from essdesign.case.load import load_case
from tests.case.helpers import write_case

NUMBER = {"$ref": "#/$defs/number", "description": "A new field.", "minimum": 0}
SERIES = {"$ref": "#/$defs/price", "description": "A new field.", "x-refers-to": "series", "default": 0}
# Each with its section, the line of types.py that it follows, its type there and its entry.
NEW = {
    "max_ramp_mw": (
        "storage_types",
        "initial_loss: Flags",
        "Floats",
        NUMBER | {"x-unit": "MW", "x-left-out": "inf", "x-label": "Steepest ramp"},
    ),
    "max_water_tonnes": (
        "settings",
        "project_years: int",
        "float | None = None",
        NUMBER | {"x-unit": "tonnes/year", "x-label": "Most water"},
    ),
    "levy_per_mwh": (
        "generators",
        "upkeep_rate: Floats",
        "Floats",
        SERIES | {"x-unit": "money/MWh", "x-price": "running", "x-label": "Levy"},
    ),
}
CASE = """
settings: {currency: EUR, steps: 4}
series: [{id: levy, values: [1, 2, 3, 6]}]
nodes: [{id: Hill, demand_kw: 30}, {id: Port}]
generators: [{id: Mill, node: Hill, max_new_kw: 50, capacity_cost_per_kw: 100, cost_per_mwh: 50}]
lines: [{id: Main, from: Hill, to: Port}]
storage_types: [{id: Cell, max_energy_kwh: 80, energy_cost_per_kwh: 35}]
"""
USED = """
extends: plain.yaml
settings: {max_water_tonnes: 1500}
sites: [{node: Port, type: Cell, max_ramp_kw: 12}]
set: {generators.Mill.levy_per_mwh: levy}
"""
SCRIPT = """
import contextlib, io, json, runpy
from essdesign.case.load import load_case
from essdesign.case.subset import with_periods, without_prices
from essdesign.case.types import Period
from essdesign.cli.main import main

def printed(*arguments):
    with contextlib.redirect_stdout(text := io.StringIO()), contextlib.redirect_stderr(text):
        with contextlib.suppress(SystemExit):
            main(list(arguments))
    return " ".join(text.getvalue().split())

runpy.run_module("essdesign.formats.generated", run_name="__main__")
plain, used = load_case("plain.yaml"), load_case("used.yaml")
changes = ["storage_types.Cell.max_ramp_mw=0", "settings.max_water_tonnes=0", "generators.Mill.levy_per_mwh=1"]
printed("run", "used.yaml", "--method", "milp", "--out", "out")
print(json.dumps({
    "left out": [plain.sites.max_ramp_mw.tolist(), plain.max_water_tonnes, plain.generators.levy_per_mwh.max()],
    "given": [used.sites.max_ramp_mw.tolist(), used.max_water_tonnes],
    "hashes": [plain.inputs_sha256, *(load_case("plain.yaml", [change]).inputs_sha256 for change in changes)],
    "cut": with_periods(used, [Period(2, 4, 1)]).generators.levy_per_mwh.tolist(),
    "free": without_prices(used).generators.levy_per_mwh.max(),
    "faults": printed("check", "plain.yaml", "--set", "storage_types.Cell.max_ramp_kw=-1"),
    "check plain": printed("check", "plain.yaml"),
    "check": printed("check", "used.yaml"),
    "diff": printed("diff", "plain.yaml", "used.yaml"),
}))
"""
INF = float("inf")


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copy")
    shutil.copytree(Path(essdesign.__file__).parent, folder / "essdesign")
    shutil.copytree(bundled("schemas"), folder / "schemas")
    for name in ("templates", "docs"):
        (folder / name).mkdir()
    schema_file, types_file = folder / "schemas/case.schema.json", folder / "essdesign/case/types.py"
    schema, types = json.loads(schema_file.read_bytes()), types_file.read_text(encoding="utf-8").splitlines()
    for name, (section, after, annotation, entry) in NEW.items():
        part = schema["properties"][section]
        part.get("items", part)["properties"][name] = entry
        at = next(at for at, line in enumerate(types) if line.strip().startswith(after))
        types.insert(at + 1, f"    {name}: {annotation}")
    schema_file.write_text(json.dumps(schema))
    types_file.write_text("\n".join(types), encoding="utf-8")
    write_case(folder, CASE, "plain.yaml")
    write_case(folder, USED, "used.yaml")
    return folder


@pytest.fixture(scope="module")
def seen(copy):
    environment = os.environ | {"PYTHONPATH": str(copy), "COLUMNS": "160"}
    ran = subprocess.run([sys.executable, "-c", SCRIPT], cwd=copy, env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    return json.loads(ran.stdout)


def test_it_is_validated_and_defaulted_and_has_a_spelling_in_kw_and_an_override(seen):
    assert "max_ramp_kw must be at least 0, not -1." in seen["faults"]
    assert seen["left out"] == [[INF, INF], None, 0]
    assert seen["given"] == [[INF, 0.012], 1500]


def test_it_is_in_the_hash_only_where_it_is_used(seen, copy):
    assert seen["hashes"][0] == load_case(copy / "plain.yaml").inputs_sha256
    assert len(set(seen["hashes"])) == 4


def test_a_series_is_cut_with_the_steps_and_a_price_is_known_for_one(seen):
    assert (seen["cut"], seen["free"]) == ([[3], [6]], 0)


def test_it_is_in_the_template_the_reference_and_the_editors_schema(seen, copy):
    for name in ("templates/case.yaml", "docs/reference.md"):
        assert all(field in (copy / name).read_text(encoding="utf-8") for field in NEW)
    sites = json.loads((copy / "schemas/case.schema.json").read_bytes())["properties"]["sites"]["items"]["properties"]
    assert {"max_ramp_mw", "max_ramp_kw"} <= sites.keys()


def test_check_and_the_report_show_it_where_it_is_used(seen, copy):
    page = (copy / "out/report.html").read_text(encoding="utf-8")
    for text in ("Steepest ramp", "Most water", "1,500 tonnes a year", "Levy", "EUR per kWh"):
        assert text in seen["check"] and text in page and text not in seen["check plain"]
    assert "Cell 0-100 fixed, 50% 1.00 12.0" in seen["check"]


def test_diff_compares_it(seen):
    assert all(name in seen["diff"] for name in ("max_ramp_kw", "max_water_tonnes", "levy_per_mwh"))
