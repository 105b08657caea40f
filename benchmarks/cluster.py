"""Runs a case end to end on a dask.distributed cluster on this machine, with each number of workers of one thread.

    python -m benchmarks.cluster CASE:GAP:SECONDS [--workers 1 2] [--set settings.outages=lines]

It also gives the processor time of the workers. The rest of a run with one worker is what no more of them can shorten
by much. The exit code is 1 unless every run gives the same cost.
"""

import argparse
from pathlib import Path

import psutil
from distributed import LocalCluster

from benchmarks.measure import measure_run, print_header, print_row


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case")
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--set", action="append", default=[])
    arguments, runs = parser.parse_args(), []
    path, gap, seconds = arguments.case.rsplit(":", 2)
    flags = ["--gap", gap, "--time-limit", seconds, *(f"--set={change}" for change in arguments.set)]
    print_header("Workers", "Seconds", "Times as fast", "Workers' processor seconds", "Cost", "Gap %")
    for count in arguments.workers:
        with LocalCluster(n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
            workers = [psutil.Process(each.pid) for each in cluster.workers.values()]
            before = sum(sum(worker.cpu_times()[:2]) for worker in workers)
            runs.append(run := measure_run(Path(path), *flags, "--scheduler", cluster.scheduler_address))
            busy = sum(sum(worker.cpu_times()[:2]) for worker in workers) - before
        times = f"{run.seconds:.0f}", f"{runs[0].seconds / run.seconds:.2f}", f"{busy:.0f}"
        print_row(str(count), *times, run.figure("total_cost", ",.0f"), run.figure("gap_percent", ".3f"))
    costs = {run.printed.get("total_cost") for run in runs}
    return 0 if len(costs) == 1 and None not in costs else 1


if __name__ == "__main__":
    raise SystemExit(main())
