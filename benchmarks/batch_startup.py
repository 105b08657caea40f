"""Shows that a batch pays the start-up once a worker: many small cases take little more than their solves.

Usage: python benchmarks/batch_startup.py [--cases 100]

Every figure is from one worker, so the ratios do not depend on the number of cores.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from essdesign._files import bundled
from essdesign.case.load import load_case, options_for
from essdesign.runs.saving import save
from essdesign.runs.solve import solve_case

FLAGS = ("--solver", "highs", "--threads", "1", "--quiet", "--no-operate")
SINGLE_RUNS = 5


def write_cases(folder: Path, count: int) -> list[Path]:
    example = (bundled("cases") / "two-towns.yaml").read_text(encoding="utf-8")
    paths = [folder / f"case{number:03}.yaml" for number in range(count)]
    folder.mkdir()
    for number, path in enumerate(paths):
        path.write_text(f"{example}\nset:\n  lines.Main.capacity_mw: {20 + 30 * number / count}\n", encoding="utf-8")
    return paths


def seconds_of(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def command(*arguments: str | Path) -> float:
    return seconds_of(lambda: subprocess.run([sys.executable, "-m", "essdesign", *arguments, *FLAGS], check=True))


def in_this_process(paths: list[Path], out: Path | None) -> None:
    for path in paths:
        case = load_case(path)
        outcome = solve_case(case, options_for(case, solver="highs", threads=1))
        if out is not None:
            save(outcome, out / path.stem)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=100)
    count = parser.parse_args().cases
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        paths = write_cases(folder / "cases", count)
        in_this_process(paths[:1], folder / "warm")
        solves = seconds_of(lambda: in_this_process(paths, None))
        saved = seconds_of(lambda: in_this_process(paths, folder / "loop"))
        sample = paths[:: max(1, count // SINGLE_RUNS)]
        singly = count * sum(command("run", path) for path in sample) / len(sample)
        rows = [
            ("read and solve, in one warm process", solves, solves),
            ("batch", command("batch", folder / "cases"), solves),
            (f"a `run` for each (scaled from {len(sample)})", singly, solves),
            ("read, solve and save, in one warm process", saved, saved),
            ("batch --out", command("batch", folder / "cases", "--out", folder / "out"), saved),
            (
                "batch --out again, with nothing changed",
                command("batch", folder / "cases", "--out", folder / "out"),
                saved,
            ),
        ]
    print(f"{f'{count} cases':45}{'seconds':>9}{'ratio':>7}")
    for label, seconds, reference in rows:
        print(f"{label:45}{seconds:9.1f}{seconds / reference:7.2f}")


if __name__ == "__main__":
    main()
