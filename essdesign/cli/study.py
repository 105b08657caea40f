"""essdesign study"""

import sys
from typing import Annotated

import typer

from essdesign.cli import flags

Names = Annotated[list[str] | None, flags.argument("NAME", "The studies to run (default the paper's).")]
Vary = Annotated[
    list[str] | None,
    flags.option("--vary", "KEY=a,b,c", "Sweep a field, named as for --set. Give it twice for a grid."),
]
Kind = Annotated[
    str | None,
    flags.option(
        "--type",
        "ID",
        "The storage type that S2 makes cheaper, and that availability leaves alone (default the dearest a MWh).",
    ),
]
Jobs = Annotated[int | None, flags.option("--jobs", "N", "Points to solve at once (default one a core).", min=1)]


def study(
    case_path: flags.CasePath,
    names: Names = None,
    varied: Vary = None,
    kind: Kind = None,
    out: flags.Out = None,
    as_json: flags.Json = False,
    jobs: Jobs = None,
    method: flags.Method = None,
    solver: flags.Solver = None,
    gap: flags.Gap = None,
    time_limit: flags.TimeLimit = None,
    threads: flags.SharedThreads = None,
    seed: flags.Seed = None,
    changes: flags.Set = None,
    scheduler: flags.Scheduler = None,
    force: flags.Force = False,
    quiet: flags.Quiet = False,
) -> None:
    """See how the best plan changes with the case.

    \b
    S0            the case as it is
    S1            no storage
    S2            cheaper storage
    S3            stronger lines
    S4            demand that swings more or less
    S5            more generation
    availability  fewer places to build
    siting        which nodes get storage
    methods       cost, gap and time of every method
    wires         storage against line upgrades
    hybrid        storage against new generators
    budget        the saving against the money spent

    With no name and no --vary, it runs the paper's: S1 to methods. --time-limit holds for each point.
    """
    from essdesign.cli.messages import print_saved, print_warnings, quieten
    from essdesign.cli.paths import case_file
    from essdesign.report.batch_progress import BatchProgress
    from essdesign.report.study.output import print_remarks, print_studies, studies_json
    from essdesign.report.views.terminal import open_console
    from essdesign.tools.study.run import Study, design_study, run_study, save_studies

    quieten(quiet)
    options = {"method": method, "solver": solver, "gap_percent": gap, "time_limit_s": time_limit, "seed": seed}
    path = case_file(case_path)
    asked = Study(path, names or (), varied or (), kind, changes or (), options, jobs, threads, scheduler, out, force)
    case, designs = design_study(asked)
    print_warnings(case, quiet)
    with BatchProgress(quiet) as progress:
        studies = run_study(asked, case, designs, progress)
    try:
        saved = save_studies(asked, studies)
    finally:
        if as_json:
            sys.stdout.write(studies_json(studies))
        elif not quiet:
            print_studies(open_console(), studies)
    if studies.exit_code and (as_json or quiet):
        print_remarks(open_console(stderr=True), studies)
    print_saved(saved, "study.html or study.xlsx", quiet or as_json)
    raise typer.Exit(studies.exit_code)
