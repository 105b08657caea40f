"""Runs cases by decomposition, as one plain MILP and in PyPSA, one after another, and prints a table.

Usage: python -m benchmarks.compare CASE [CASE ...] [--time-limit SECONDS] [--rivals pypsa milp]

It exits 1 if, with no storage, PyPSA's cost is not ours. Run nothing else on the machine meanwhile.
"""

import argparse
import math
from pathlib import Path

from benchmarks.measure import Measured, measure, measure_run, print_header, print_row

RIVALS = ("pypsa", "milp")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", type=Path)
    parser.add_argument("--time-limit", default="1500", help="seconds for each run")
    parser.add_argument("--rivals", nargs="*", choices=RIVALS, default=RIVALS)
    arguments = parser.parse_args()
    limit = "--time-limit", arguments.time_limit
    print_header("Case", "Run", "Seconds", "× decompose", "× first case", "MB", "Cost", "Bound", "Gap %")
    first, agreed = math.nan, True
    for case in arguments.cases:
        ours = measure_run(case, "--method", "decompose", *limit)
        first = ours.seconds if math.isnan(first) else first
        _print(case, "decompose", ours, ours, first)
        if "milp" in arguments.rivals:
            _print(case, "milp", measure_run(case, "--method", "milp", *limit), ours, first)
        if "pypsa" in arguments.rivals:
            _print(case, "PyPSA", measure("-m", "benchmarks.pypsa_side", case, *limit), ours, first)
            bare = measure("-m", "benchmarks.pypsa_side", case, "--no-storage", *limit)
            theirs, mine = bare.printed.get("total_cost"), ours.printed.get("no_storage_cost")
            if theirs is not None and mine is not None:
                agreed &= math.isclose(theirs, mine, rel_tol=1e-6)
                _print(case, f"PyPSA, no storage (ours {mine:,.0f})", bare, ours, first)
    return 0 if agreed else 1


def _print(case: Path, name: str, run: Measured, ours: Measured, first: float) -> None:
    times = f"{run.seconds:.1f}", f"{run.seconds / ours.seconds:.1f}", f"{run.seconds / first:.1f}"
    costs = run.figure("total_cost", ",.0f"), run.figure("lower_bound", ",.0f"), run.figure("gap_percent", ".3f")
    print_row(case.stem, name, *times, f"{run.megabytes:.0f}", *costs)


if __name__ == "__main__":
    raise SystemExit(main())
