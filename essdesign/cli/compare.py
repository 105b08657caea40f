"""essdesign compare"""

import sys
from dataclasses import replace
from typing import Annotated

import typer

from essdesign.cli import flags

Method = Annotated[str | None, flags.option("--method", "NAME", "auto (default), milp or decompose.")]


def compare(
    case_path: flags.CasePath,
    out: flags.Out = None,
    as_json: flags.Json = False,
    method: Method = None,
    solver: flags.Solver = None,
    gap: flags.Gap = None,
    time_limit: flags.TimeLimit = None,
    threads: flags.Threads = None,
    seed: flags.Seed = None,
    changes: flags.Set = None,
    operate: flags.Operate = None,
    force: flags.Force = False,
    quiet: flags.Quiet = False,
) -> None:
    """Set the storage types side by side as quotes, ranked by NPV.

    Each is built alone, at its best size, even if it does not pay. --time-limit holds for the whole comparison.
    Since quotes may differ by little, the gap here is 0.01 unless --gap is given.
    """
    from essdesign._stopping import uninterrupted
    from essdesign.case.load import load_case, options_for
    from essdesign.case.options import Options
    from essdesign.cli.messages import print_saved, print_warnings, quieten
    from essdesign.cli.paths import case_file
    from essdesign.report.compare.output import FILE_NAMES, comparison_files, comparison_json, print_comparison
    from essdesign.report.compare.words import failures
    from essdesign.report.folder import check_folder, keep_folder
    from essdesign.report.progress import progress_bar, watching
    from essdesign.report.views.terminal import open_console, print_text
    from essdesign.runs.operate import operates_by_default
    from essdesign.runs.supervise import limit_for
    from essdesign.tools.compare.operation import operate_all
    from essdesign.tools.compare.run import GAP_PERCENT, check_comparable, comparison_of, find_plans

    case = load_case(case_file(case_path), changes or ())
    options = options_for(
        case, method=method, solver=solver, gap_percent=gap, time_limit_s=time_limit, threads=threads, seed=seed
    )
    if gap is None and options.gap_percent == Options.gap_percent:
        options = replace(options, gap_percent=GAP_PERCENT)
    check_comparable(case, options)
    if out is not None:
        check_folder(out, FILE_NAMES, force=force)
    quieten(quiet)
    print_warnings(case, quiet)
    limit = limit_for(options.time_limit_s)
    with watching(quiet) as watch:
        plans = find_plans(case, options, watch, limit)
    if operates_by_default(case) if operate is None else operate:
        with progress_bar(quiet) as tell:
            plans = operate_all(*plans, tell, limit)
    found = comparison_of(*plans)
    try:
        with uninterrupted():
            files = comparison_files(found)
            saved = keep_folder(out, files, force=force, interrupted=found.interrupted) if out else None
    finally:  # a full disk must not cost the answer
        if as_json:
            sys.stdout.write(comparison_json(found))
        elif not quiet:
            print_comparison(open_console(), found)
    if found.exit_code and (as_json or quiet):
        print_text(open_console(stderr=True), "\n".join(failures(found)))
    print_saved(saved, "compare.html or compare.xlsx", quiet or as_json)
    raise typer.Exit(found.exit_code)
