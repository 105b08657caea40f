"""essdesign batch"""

from pathlib import Path
from typing import Annotated

import typer

from essdesign.cli import flags

Folder = Annotated[Path, flags.argument("DIR", "A folder of .yaml and .xlsx cases.")]
Jobs = Annotated[int | None, flags.option("--jobs", "N", "Cases to solve at once (default one a core).", min=1)]
Force = Annotated[
    bool, flags.switch("--force", "Solve every case again, and keep any file that you have changed under another name.")
]


def batch(
    folder: Folder,
    out: flags.Out = None,
    as_json: flags.Json = False,
    jobs: Jobs = None,
    force: Force = False,
    method: flags.Method = None,
    solver: flags.Solver = None,
    gap: flags.Gap = None,
    time_limit: flags.TimeLimit = None,
    threads: flags.SharedThreads = None,
    seed: flags.Seed = None,
    changes: flags.Set = None,
    operate: flags.OperateEach = False,
    scheduler: flags.Scheduler = None,
    quiet: flags.Quiet = False,
) -> None:
    """Run every case in a folder, and print a summary.

    Run again with the same --out, it solves only what has changed. --time-limit holds for each case.
    """
    import json

    from essdesign.cli.messages import print_saved, quieten
    from essdesign.report.batch import print_failures, print_summary, summary_json
    from essdesign.report.batch_progress import BatchProgress
    from essdesign.report.views.terminal import open_console
    from essdesign.tools.batch.run import Batch, run_batch, save_summary

    quieten(quiet)
    options = {"method": method, "solver": solver, "gap_percent": gap, "time_limit_s": time_limit, "seed": seed}
    options["operate"] = operate or None
    asked = Batch(folder, out, changes or (), options, force, jobs, threads, scheduler)
    with BatchProgress(quiet) as progress:
        summary = run_batch(asked, progress)
    try:
        saved = save_summary(asked, summary)
    finally:
        if as_json:
            print(json.dumps(summary_json(summary), indent=2))
        elif not quiet:
            print_summary(open_console(), summary)
        print_failures(open_console(stderr=True), summary)
    print_saved(saved, "index.html or summary.xlsx", quiet or as_json)
    raise typer.Exit(summary.exit_code)
