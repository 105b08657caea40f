"""Runs cases end to end with this checkout and with an earlier commit, in turn, and sets the two side by side.

    python -m benchmarks.beside COMMIT CASE:GAP:SECONDS [...] [--set settings.outages=lines]

GAP is in per cent, and SECONDS is the time limit. The exit code is 1 if a case has become over 15 % slower, or is no
longer proven.
"""

import argparse
import subprocess
import tarfile
import tempfile
from pathlib import Path

from benchmarks.measure import measure_run, print_header, print_row

HERE = Path(__file__).resolve().parents[1]


def check_out(commit: str, folder: Path) -> Path:
    subprocess.run(["git", "archive", "--output", folder / "code.tar", commit], cwd=HERE, check=True)
    with tarfile.open(folder / "code.tar") as archive:
        archive.extractall(folder / "code", filter="data")
    return folder / "code"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("commit")
    parser.add_argument("cases", nargs="+")
    parser.add_argument("--set", action="append", default=[])
    arguments, met = parser.parse_args(), True
    print_header("Case", "Seconds", "MB", "Cost", "Gap %", "Earlier: seconds", "MB", "Cost", "Gap %", "× its time")
    with tempfile.TemporaryDirectory() as folder:
        checkouts = HERE, check_out(arguments.commit, Path(folder))
        for code in checkouts:  # so that neither pays for compiling its loops
            measure_run(code / "cases" / "rts24-weeks.yaml", code=code)
        for case in arguments.cases:
            path, gap, seconds = case.rsplit(":", 2)
            flags = ["--gap", gap, "--time-limit", seconds, *(f"--set={change}" for change in arguments.set)]
            now, earlier = (measure_run(Path(path).resolve(), *flags, code=code) for code in checkouts)
            cells = [Path(path).stem]
            for run in (now, earlier):
                cells += [f"{run.seconds:.1f}", f"{run.megabytes:,.0f}"]
                cells += [run.figure("total_cost", ",.0f"), run.figure("gap_percent", ".3f")]
            print_row(*cells, f"{now.seconds / earlier.seconds:.2f}")
            proven = now.printed.get("status") == "optimal" or earlier.printed.get("status") != "optimal"
            met &= proven and now.seconds <= 1.15 * earlier.seconds
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
