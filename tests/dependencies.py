"""Checks the dependencies in pyproject.toml. It needs uv and the network, so it is no part of the test suite.

    python tests/dependencies.py [wheels] [floors]

wheels: on each system, the versions that an installer would pick all come as wheels, so that no compiler is needed.
floors: with the lowest version of each direct dependency, every command runs.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
UV = shutil.which("uv") or shutil.which("uv", path=Path(sys.executable).parent) or "uv"
SYSTEMS = (
    "x86_64-pc-windows-msvc",
    "aarch64-apple-darwin",
    "x86_64-apple-darwin",
    "x86_64-manylinux_2_28",
    "aarch64-manylinux_2_28",
)
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
NO_NUMBA = ("x86_64-apple-darwin", "3.14")  # its last wheels for Intel Macs came before this Python
EXTRAS = ("--extra", "cluster", "--extra", "solar")
TESTS = ("tests/cli", "tests/formats", "tests/report", "tests/solvers", "tests/tools", "tests/test_api.py")


def run(*command, **settings):
    return subprocess.run(command, cwd=ROOT, text=True, check=False, **settings)


def wheels():
    failed = False
    for system, python in product(SYSTEMS, PYTHONS):
        if (system, python) == NO_NUMBA:
            continue
        resolve = (UV, "pip", "compile", "--quiet", "--python-platform", system, "--python-version", python)
        # pip takes the newest version even if it has no wheel, so the versions are picked before wheels are asked for.
        found = run(*resolve, "pyproject.toml", *EXTRAS, capture_output=True)
        if not found.returncode:
            found = run(*resolve, "-", "--only-binary", ":all:", input=found.stdout, capture_output=True)
        print(f"{system}, Python {python}: {found.stderr if found.returncode else 'all wheels'}")
        failed = failed or bool(found.returncode)
    return not failed


def floors():
    with tempfile.TemporaryDirectory() as folder:
        python = Path(folder, "Scripts" if os.name == "nt" else "bin", "python")
        install = (UV, "pip", "install", "--quiet", "--only-binary", ":all:", "--python", python)
        steps = [
            (UV, "venv", "--quiet", "--python", PYTHONS[0], folder),
            (*install, "--resolution", "lowest-direct", "--requirement", "pyproject.toml", *EXTRAS),
            (UV, "pip", "install", "--quiet", "--python", python, "--no-deps", "--editable", "."),
            (*install, "pytest", "hypothesis", "numpy-financial", "playwright"),
            (python, "-m", "pytest", "--quiet", "-p", "no:cacheprovider", *TESTS),
        ]
        return all(not run(*step).returncode for step in steps)


if __name__ == "__main__":
    checks = {"wheels": wheels, "floors": floors}
    passed = [checks[name]() for name in sys.argv[1:] or checks]
    sys.exit(not all(passed))
