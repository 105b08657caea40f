"""Runs large cases end to end, each in a process of its own, and then evaluates the plan that was found.

    python -m benchmarks.grids CASE:GAP:SECONDS [...] [--set settings.outages=lines] [--scheduler ADDRESS]

GAP is in per cent, and SECONDS is the time limit. The exit code is 1 unless every case is proven within both.
"""

import argparse
import json
import math
import resource
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.measure import measure, print_header, print_row


def run_one(path: str, gap: float, seconds: float, changes: list[str], scheduler: str | None) -> None:
    from essdesign.case.load import load_case
    from essdesign.case.options import Options
    from essdesign.methods.progress import Progress
    from essdesign.runs.saving import save
    from essdesign.runs.solve import evaluate_plan, solve_case

    seen: list[Progress] = []
    case, options = load_case(Path(path), changes), Options("decompose", "highs", gap, seconds, scheduler=scheduler)
    outcome = solve_case(case, options, seen.append)
    with tempfile.TemporaryDirectory() as folder:
        save(outcome, Path(folder) / "out")
    figures = {
        "status": outcome.status,
        "seconds": time.time() - psutil.Process().create_time(),
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3,
        "gap": outcome.gap_percent,
        "saving": outcome.saving,
    }
    if outcome.best is not None:
        unbuilt = outcome.baseline.total_cost if outcome.baseline else math.inf
        figures |= {"cost": outcome.best.total_cost, "sites": int(outcome.best.plan.built.sum())}
        saves = (each.seconds for each in seen if each.total_cost is not None and each.total_cost < unbuilt)
        figures["first"] = next(saves, math.nan) / outcome.seconds
        figures["proven"] = next((each.seconds for each in seen if (each.gap_percent or math.inf) <= gap), None)
        plan, searched = outcome.best.plan, outcome.seconds
        del outcome
        figures["evaluate"] = evaluate_plan(case, plan, options).seconds / searched
    print(json.dumps(figures))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="+")
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--scheduler")
    parser.add_argument("--in-this-process", action="store_true", help=argparse.SUPPRESS)
    arguments, met = parser.parse_args(), True
    if arguments.in_this_process:
        path, gap, seconds = arguments.cases[0].rsplit(":", 2)
        run_one(path, float(gap), float(seconds), arguments.set, arguments.scheduler)
        return 0
    flags = [f"--set={change}" for change in arguments.set] + [f"--scheduler={arguments.scheduler}"] * bool(
        arguments.scheduler
    )
    columns = {"seconds": ".0f", "first": ".0%", "proven": ".0f", "evaluate": ".2f", "megabytes": ",.0f"}
    columns |= {"cost": ",.0f", "saving": ",.0f", "sites": "", "gap": ".3f", "status": ""}
    times = "Seconds", "A saving after", "Within the gap at", "Evaluate, × the search"
    print_header("Case", *times, "MB", "Cost", "Saving", "Sites", "Gap %", "Status")
    for case in arguments.cases:
        run = measure("-m", "benchmarks.grids", case, *flags, "--in-this-process")
        print_row(Path(case.rsplit(":", 2)[0]).stem, *(run.figure(key, pattern) for key, pattern in columns.items()))
        met &= run.printed.get("status") == "optimal"
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
