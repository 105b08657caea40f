import ast
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import essdesign

LAYERS = ["formats", "case", "model", "solvers", "result", "methods", "operation", "report", "runs", "tools", "cli"]
PACKAGE = Path(essdesign.__file__).parent


@cache
def imported_by(path):
    modules = []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module:
            modules += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
    return modules


def imports_from(folders, paths):
    prefixes = tuple(f"essdesign.{folder}" for folder in folders)
    return [(path.name, module) for path in paths for module in imported_by(path) if module.startswith(prefixes)]


def test_each_folder_imports_only_from_those_before_it():
    for number, layer in enumerate(LAYERS):
        assert imports_from(LAYERS[number + 1 :], (PACKAGE / layer).rglob("*.py")) == []


def test_no_modules_import_each_other_in_a_circle():
    modules = {".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}
    graph = {name: set(imported_by(path)) & modules.keys() for name, path in modules.items()}
    assert len(list(TopologicalSorter(graph).static_order())) == len(modules)


def test_the_audit_shares_no_code_with_the_compiler():
    audit = [PACKAGE / "result" / name for name in ("audit.py", "costs.py", "outcome.py")]
    assert imports_from(["model", "solvers", "methods"], audit) == []
