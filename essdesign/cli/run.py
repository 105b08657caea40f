"""essdesign run"""

from typing import Annotated

from essdesign._errors import InputError
from essdesign.cli import flags

Regret = Annotated[
    bool, flags.switch("--regret", "With futures: also solve each alone, and their average, to compare.")
]


def run(
    case_path: flags.CasePath,
    out: flags.Out = None,
    as_json: flags.Json = False,
    method: flags.Method = None,
    solver: flags.Solver = None,
    gap: flags.Gap = None,
    time_limit: flags.TimeLimit = None,
    threads: flags.Threads = None,
    seed: flags.Seed = None,
    changes: flags.Set = None,
    operate: flags.Operate = None,
    regret: Regret = False,
    scheduler: flags.Scheduler = None,
    force: flags.Force = False,
    quiet: flags.Quiet = False,
) -> None:
    """Find the best plan for a case, and print the report."""
    from essdesign.case.load import load_case, options_for
    from essdesign.cli.delivery import deliver
    from essdesign.cli.paths import case_file
    from essdesign.methods.progress import Watcher
    from essdesign.result.outcome import Outcome

    case = load_case(case_file(case_path), changes or ())
    options = options_for(
        case,
        method=method,
        solver=solver,
        gap_percent=gap,
        time_limit_s=time_limit,
        threads=threads,
        seed=seed,
        operate=operate,
        regret=regret or None,
        scheduler=scheduler,
    )
    if regret and not case.timeline.futures:
        raise InputError("--regret compares a case's futures, and this case has none.")

    def solve(watch: Watcher | None) -> Outcome:
        from essdesign.runs.solve import solve_case

        return solve_case(case, options, watch, alternatives=True)

    deliver(case, solve, out, as_json, quiet, force, options.operate)
