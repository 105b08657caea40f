"""Runs a whole command in a process of its own, and notes its time and peak memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Measured:
    seconds: float
    megabytes: float
    printed: dict[str, Any]  # the JSON on its standard output; empty if there was none

    def figure(self, key: str, pattern: str) -> str:
        value = self.printed.get(key)
        return "none" if value is None else format(value, pattern)


def measure(*arguments: str | Path, code: Path | None = None) -> Measured:
    """``arguments`` follow ``python``. With ``code``, it is run in that checkout, and imports essdesign from there."""
    environment = os.environ | ({"PYTHONPATH": str(code)} if code else {})
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=output, cwd=code, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
        output.seek(0)
        text = output.read()
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Measured(seconds, megabytes, json.loads(text[text.index("{") :]) if "{" in text else {})


def measure_run(
    case: Path, *flags: str, code: Path | None = None, plan: Path | None = None, operate: bool = False
) -> Measured:
    """``essdesign run`` with HiGHS, or ``evaluate`` with a ``plan``, from reading the case to writing its reports."""
    command = ("evaluate", case, "--plan", plan) if plan else ("run", case)
    if code is None or (code / "essdesign" / "runs" / "operate.py").exists():  # an earlier commit has no such flag
        flags += ("--operate" if operate else "--no-operate",)
    with tempfile.TemporaryDirectory() as folder:
        quietly = "--json", "--quiet", "--solver", "highs", "--out", Path(folder) / "out"
        return measure("-m", "essdesign", *command, *quietly, *flags, code=code)


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def print_header(*titles: str) -> None:
    print_row(*titles)
    print_row(*["---"] * len(titles))
