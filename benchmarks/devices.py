"""Switches each device of the decomposition off in turn, to show which cases miss it.

    python -m benchmarks.devices CASE:GAP:SECONDS [...] [--off NAME ...] [--set settings.outages=lines]

Each run has one thread and a process of its own, and as many run at once as there are cores. The seconds are the
processor's, without reading and reports.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from benchmarks.measure import print_header, print_row
from essdesign._machine import usable_cores
from essdesign.case.load import load_case
from essdesign.case.options import Options
from essdesign.methods.parameters import Parameters
from essdesign.runs.solve import solve_case

NEVER = 10**12
OFF: dict[str, dict[str, Any]] = {
    "interior-point": {"interior_nonzeros": NEVER},
    "fleets": {"fleet_sites": NEVER},
    "typical-days": {"typical_columns": NEVER},
    "typical-years": {"typical_years_nonzeros": NEVER},
    "weeks": {"weeks_from": NEVER},
    "regional-cuts": {"regions": 0},
    "discount": {"discount": 0},
    "shedding": {"shedding_price": 0},
    "pooling": {"pooling_loss": 0},
    "slope-scaling": {"slope_scaling_passes": 0},
    "crossover": {"crossover_price": 0},
    "refinement": {"refined_share": 0},
    "dropping": {"closing_patience": 0},
    "inexact-rounds": {"inexact": False, "early_precision": 0, "fixed_share": 0},
    "plain-rounding": {"whole_sites": NEVER},
    "directions": {"thorough": False},
}


def run_one(case: str, changes: list[str], device: str) -> list[str]:
    path, gap, seconds = case.rsplit(":", 2)
    loaded, options = (
        load_case(Path(path), changes),
        Options("decompose", "highs", float(gap), float(seconds), threads=1),
    )
    started = time.process_time()
    # No plan is put in reserve, so that the limit only ends the run.
    outcome = solve_case(loaded, options, parameters=Parameters(reserve_shares=(1, 1), **OFF.get(device, {})))
    figures = (outcome.best and outcome.best.total_cost, ",.0f"), (outcome.gap_percent, ".3f")
    shown = ["none" if value is None else format(value, pattern) for value, pattern in figures]
    return [Path(path).stem, device, f"{time.process_time() - started:.0f}", *shown, outcome.status]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="+")
    parser.add_argument("--off", nargs="+", choices=["nothing", *OFF], default=["nothing", *OFF])
    parser.add_argument("--set", action="append", default=[])
    arguments = parser.parse_args()
    print_header("Case", "Switched off", "Seconds", "Cost", "Gap %", "Status")
    with ProcessPoolExecutor(usable_cores(), max_tasks_per_child=1) as pool:
        runs = [pool.submit(run_one, case, arguments.set, off) for case in arguments.cases for off in arguments.off]
        for run in runs:
            print_row(*run.result())


if __name__ == "__main__":
    main()
