"""Lists all that a program could rely on in 0.2.0: names, arguments, flags, exit codes, keys, files and columns.

surface.json is what that release printed for ``python surface.py FOLDER``. A later one may only list more.
"""

import inspect
import json
import os
import re
import shutil
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import essdesign

CASE = Path(__file__).resolve().parent / "case.yaml"
SMALL = """
format: 1
series:
  - {id: spot, file: prices.csv}
  - {id: spot, future: dear, file: prices.csv, scale: 2}
futures: [{id: usual, probability: 0.5}, {id: dear, probability: 0.5}]
nodes: [{id: Home, demand_mw: 1}]
tariffs: [{id: Rate, buy_price: spot}]
grid: [{node: Home, tariff: Rate, import_mw: 5}]
storage_types: [{id: Cell, max_energy_mwh: 9, energy_cost_per_mwh: 2000, ends: cyclic}]
"""
INPUTS = {
    "cases/small.yaml": SMALL,
    "cases/prices.csv": "time,price\n2025-01-01 00:00,10\n2025-01-01 01:00,100\n",
    "broken/case.yaml": "format: 1\nnodes: [{id: Home, demand_mw: lots}]\n",
    "plan.csv": "node,type,energy_mwh,power_mw\nHome,Cell,1,1\n",
}
COMMANDS = ("run", "check", "evaluate", "new", "convert", "export", "series", "batch", "study", "diff")
SOLVE = "--solver highs --gap 0.5% --time-limit 5min --threads 1 --seed 1"
LINES = (
    "--version",
    "new new.yaml --example island",
    "new blank.xlsx --blank",
    "new new.yaml",
    "check depot.yaml --json",
    "check broken/case.yaml --json",
    "convert depot.yaml depot.xlsx --force --quiet",
    "export depot.yaml depot.lp --set settings.co2_price=0",
    "series cases/prices.csv --column price --json",
    "series plan.csv --column nothing",
    f"run cases/small.yaml --method milp {SOLVE} --regret --out run --force --json",
    "run cases/small.yaml --set grid.Home.import_mw=0.1 --json",
    "run cases/small.yaml --method guess",
    "run depot.yaml --time-limit 1e-9 --json",
    f"evaluate cases/small.yaml --plan plan.csv {SOLVE} --json",
    "diff depot.yaml cases/small.yaml --json",
    "diff --textconv depot.xlsx",
    f"batch cases --jobs 1 {SOLVE} --out batch --json",
    "batch broken --jobs 1 --json",
    f"study cases/small.yaml S1 --vary storage_types.Cell.energy_cost_per_mwh=x2 --jobs 1 {SOLVE} --out study --json",
    "study cases/small.yaml S0 --set grid.Home.import_mw=0.1 --jobs 1 --json",
)


def keys_of(value, path=""):
    if isinstance(value, dict):
        return {key for name, item in value.items() for key in {f"{path}.{name}"} | keys_of(item, f"{path}.{name}")}
    return {key for item in value for key in keys_of(item, path)} if isinstance(value, list) else set()


def fields_of(schema, definitions, path=""):
    """Each field, and each value that it may be chosen from."""
    schema = definitions.get(schema.get("$ref", "").rpartition("/")[2], {}) | schema
    found = {f"{path}={choice}" for choice in schema.get("enum", ())}
    for name, field in schema.get("properties", {}).items():
        found |= {f"{path}.{name}"} | fields_of(field, definitions, f"{path}.{name}")
    for part in (schema.get("items"), *schema.get("anyOf", ()), *schema.get("oneOf", ())):
        found |= fields_of(part, definitions, path) if part else set()
    return found


def of_schemas():
    package = Path(str(files("essdesign")))
    for name in ("case", "result"):
        (path,) = (path for root in (package, package.parent) for path in root.glob(f"schemas/{name}.schema.json"))
        schema = json.loads(path.read_bytes())
        yield f"fields of a {name}", fields_of(schema, schema["$defs"])


def of_python():
    yield "names", essdesign.__all__
    for function in (essdesign.load, essdesign.solve, essdesign.evaluate, essdesign.Result.save):
        yield (
            f"arguments of {function.__name__}",
            [
                f"{argument.name}, by name" if argument.kind == argument.KEYWORD_ONLY else f"{argument.name}, {place}"
                for place, argument in enumerate(inspect.signature(function).parameters.values())
                if argument.kind != argument.VAR_KEYWORD
            ],
        )
    case = essdesign.load("cases/small.yaml", set={"name": "Small", "description": "Two hours"})
    yield "a Case", [repr((case.name, case.description, case.currency, len(case.inputs_sha256), list(case.warnings)))]
    flags = {"method": "milp", "solver": "highs", "threads": 1, "seed": 1, "regret": False, "scheduler": None}
    result = essdesign.solve(case, gap=0.01, time_limit=300, quiet=True, anneal_patience=9, **flags)
    yield "a Result", [name for name in dir(result) if not name.startswith("_")]
    yield (
        "its tables",
        [f"{key}.{name}" for key in result.to_dict() for name in getattr(getattr(result, key), "columns", ())],
    )
    yield "its schedule", [f"{name} by {list(table.index.names)}" for name, table in result.schedule.items()]
    plans = {"Result": result, "table": result.sites, "rows": result.sites.to_dict("records"), "file": "plan.csv"}
    yield (
        "plans",
        [
            f"{kind} costs {essdesign.evaluate(case, plan, gap_percent=0.01, time_limit_s=300).total_cost:.0f}"
            for kind, plan in plans.items()
        ],
    )
    try:
        essdesign.solve("cases/small.yaml", set="nodes.Home.demand_mw=lots", out="never")
    except essdesign.InputError as error:
        yield "a fault", [name for name in ("place", "message") if getattr(error.faults[0], name)]
    errors = (essdesign.InputError, essdesign.SolverError)
    yield "errors", [error.__name__ for error in errors if issubclass(error, essdesign.EssdesignError)]


def of_commands(command):
    for name in COMMANDS:
        _, text = command(name, "--help")
        flags = re.findall(r"(?m)^  (?:-h, )?(--[\w-]+)", text)
        choices = re.findall(r"(?m)^  ([\w-]+)  +\w", text.partition("Arguments:")[0])  # examples and studies
        yield f"{name} --help", flags + choices
    for line in LINES:
        code, text = command(*line.split())
        yield line, {f"exit {code}"} | (keys_of(json.loads(text)) if "--json" in line else set())
    for folder in ("run", "batch", "study"):
        saved = [path for path in Path(folder).rglob("[!.]*") if path.is_file()]
        headers = {path: path.read_text("utf-8-sig").partition("\n")[0] for path in saved if path.suffix == ".csv"}
        columns = [f"{path.name}: {name}" for path, header in headers.items() for name in header.split(",")]
        yield f"saved by {folder}", [path.as_posix() for path in saved] + columns


def surface(command):
    """Works in the current folder. ``command`` runs essdesign, and gives its exit code and standard output."""
    shutil.copy(CASE, "depot.yaml")
    for name, text in INPUTS.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")
    return {part: sorted(set(names)) for part, names in (*of_schemas(), *of_python(), *of_commands(command))}


def in_a_process(*arguments):
    ran = subprocess.run([sys.executable, "-m", "essdesign", *arguments], capture_output=True, text=True, check=False)
    return ran.returncode, ran.stdout


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    rows = (f" {json.dumps(part)}: {json.dumps(names)}" for part, names in surface(in_a_process).items())
    print("{\n" + ",\n".join(rows) + "\n}")
