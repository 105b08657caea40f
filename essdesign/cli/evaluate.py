"""essdesign evaluate"""

from pathlib import Path
from typing import Annotated

from essdesign.cli import flags

PlanPath = Annotated[
    Path,
    flags.option(
        "--plan",
        "FILE",
        "A result.json, report.xlsx or their folder, or a table of node, type, energy_mwh (CSV, Excel, YAML).",
    ),
]


def evaluate(
    case_path: flags.CasePath,
    plan_path: PlanPath,
    out: flags.Out = None,
    as_json: flags.Json = False,
    solver: flags.Solver = None,
    gap: flags.Gap = None,
    time_limit: flags.TimeLimit = None,
    threads: flags.Threads = None,
    seed: flags.Seed = None,
    changes: flags.Set = None,
    operate: flags.Operate = None,
    scheduler: flags.Scheduler = None,
    force: flags.Force = False,
    quiet: flags.Quiet = False,
) -> None:
    """Price a given plan on a case, and print the report."""
    from essdesign.case.given_plan import with_plan
    from essdesign.case.load import load_case, options_for
    from essdesign.cli.delivery import deliver
    from essdesign.cli.paths import case_file, plan_file
    from essdesign.formats.plan_file import read_plan
    from essdesign.methods.progress import Watcher
    from essdesign.result.outcome import Outcome

    case, plan = with_plan(load_case(case_file(case_path), changes or ()), read_plan(plan_file(plan_path)))
    options = options_for(
        case,
        solver=solver,
        gap_percent=gap,
        time_limit_s=time_limit,
        threads=threads,
        seed=seed,
        scheduler=scheduler,
        operate=operate,
    )

    def solve(watch: Watcher | None) -> Outcome:
        from essdesign.runs.solve import evaluate_plan

        return evaluate_plan(case, plan, options, watch, alternatives=True)

    deliver(case, solve, out, as_json, quiet, force, options.operate)
