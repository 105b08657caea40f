"""What a plan keeps with no foresight, beside a simple rule and NREL's SAM, and how long that takes to find out.

    python -m benchmarks.operation [CASE[:PLAN] ...] [--buildings] [--examples] [--sam PYTHON] [--speed]
    python -m benchmarks.operation --bills [NAME ...] [--first SEED]

With none of the first three it runs the synthetic buildings and the examples. A case with no plan is solved first.

"Saving" is the result's share_kept: after paying for what is built, over the whole life, and with any new solar's part.
The other shares are of what the stores alone earn with perfect foresight, in the first year that they stand, so they
can be set side by side. SAM's is that of its best dispatch for the case, with its own battery's losses; its columns are
left out without PySAM. The exit code is 1 if a building on peak charges alone keeps under 65 %, or all under 78 %.

With --speed, each whole `run` is timed with and without --no-operate: the cases given, or else the factory. The exit
code is 1 if one takes over 4 times as long. Run nothing else on the machine meanwhile.

With --bills, synthetic years with tiers, minimums and netting are operated, and again by a controller that is not told
of those terms.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks.buildings import KINDS, TARIFFS, write_case
from benchmarks.measure import measure_run, print_header, print_row
from benchmarks.operation_bills import BILLS, whole_bills
from benchmarks.rivals import Meter, by_sam, hold_a_level, sam_dispatches
from essdesign._files import bundled
from essdesign.case.given_plan import with_plan
from essdesign.case.load import load_case, options_for
from essdesign.formats.plan_file import read_plan
from essdesign.result.outcome import Outcome
from essdesign.result.years import runs_by_year
from essdesign.runs.operate import with_operation
from essdesign.runs.solve import evaluate_plan, solve_case

EXAMPLES = [bundled("cases") / f"{name}.yaml" for name in ("factory", "household", "merchant", "solar-farm")]
LEAST_SHARE, LEAST_MEAN_SHARE, MOST_RATIO = 0.65, 0.78, 4
OURS = ("Saving", "essdesign", "Rules kept", "Seconds")
RULE = "Level rule"
SAM = ("SAM, looking behind", "SAM, looking ahead", "SAM's dispatch", "Round trip: SAM's, ours")
Row = dict[str, float | str]  # a number is a share
Job = tuple[Path, Path | None]


def optimised(path: Path, plan: Path | None) -> Outcome:
    case = load_case(path)
    options = options_for(case, solver="highs")
    return evaluate_plan(*with_plan(case, read_plan(plan)), options) if plan else solve_case(case, options)


def compared(outcome: Outcome, sam: str | None, *, ours: bool) -> Row:
    years = runs_by_year(outcome.case, outcome.audited) if outcome.best else []
    place = next((place for place, (_, _, run) in enumerate(years) if run.plan.built.any()), None)
    if place is None:
        return {RULE: "no store is built"}
    _, case, run = years[place]
    new = ~case.sites.given
    stores = {name: np.where(new, 0.0, getattr(run.plan, name)) for name in ("energy_mwh", "power_mw")}
    without = evaluate_plan(case, replace(run.plan, **stores, builds=()), outcome.options).best
    if without is None or without.running_cost - run.running_cost <= run.rounding:
        return {RULE: "no earnings of a new store to compare"}

    def kept(running_cost: float) -> float:
        return (without.running_cost - running_cost) / (without.running_cost - run.running_cost)

    row: Row = {}
    if ours and (operated := with_operation(outcome, other_sizes=False).operated):
        priced = operated.plan.priced
        row["essdesign"] = kept(runs_by_year(outcome.case, priced)[place][2].running_cost)
        row |= {"Rules kept": "yes" if operated.plan.keeps_rules else "no", "Seconds": f"{operated.seconds:.1f}"}
        if operated.baseline and (saving := outcome.saving or 0) > run.rounding:
            row["Saving"] = (operated.baseline.priced.total_cost - priced.total_cost) / saving
    meter = Meter(case, run)
    if meter.obstacle:
        return row | dict.fromkeys((RULE, SAM[0]), f"cannot: {meter.obstacle}")
    if case.grid.peak_charges:
        row[RULE] = kept(meter.running_cost(hold_a_level(meter)))
    if sam:
        for title, look_behind in zip(SAM, (True, False), strict=False):
            flows = {name: by_sam(meter, sam, name, look_behind=look_behind) for name in sam_dispatches(meter)}
            row[title], best = max((kept(meter.running_cost(mw)), name) for name, mw in flows.items())
            round_trip = flows[best].clip(min=0).sum() / (-flows[best].clip(max=0).sum() or np.nan)
            row.setdefault(SAM[2], best)
            row.setdefault(SAM[3], f"{round_trip:.0%}, {meter.store.round_trip:.0%}")
    return row


def tables(arguments: argparse.Namespace, folder: Path) -> Iterator[tuple[str, list[Job]]]:
    everything = not (arguments.cases or arguments.buildings or arguments.examples)
    if arguments.cases:
        yield "given", arguments.cases
    for tariff in arguments.tariffs if arguments.buildings or everything else ():
        seeds = range(arguments.first, arguments.first + arguments.seeds)
        step = arguments.step_minutes
        yield tariff, [write_case(folder, kind, seed, tariff, step) for kind in arguments.kinds for seed in seeds]
    if arguments.examples or everything:
        yield "examples", [(path, None) for path in EXAMPLES]


def shares(arguments: argparse.Namespace) -> bool:
    titles, met = [*(() if arguments.rivals_only else OURS), RULE, *(SAM if arguments.sam else ())], True

    def show(name: str, row: Row) -> Row:
        cells = (row.get(title, "") for title in titles)
        print_row(name, *(cell if isinstance(cell, str) else f"{100 * cell:.1f} %" for cell in cells))
        return row

    with tempfile.TemporaryDirectory() as folder:
        for name, jobs in tables(arguments, Path(folder)):
            print_header("Case", *titles)
            rows = [
                show(case.stem, compared(optimised(case, plan), arguments.sam, ours=not arguments.rivals_only))
                for case, plan in jobs
            ]
            if name in TARIFFS:
                columns = {title: [row[title] for row in rows] for title in titles if isinstance(rows[0][title], float)}
                for summary, least in ((np.min, LEAST_SHARE), (np.mean, LEAST_MEAN_SHARE)):
                    figures = {title: float(summary(np.array(column))) for title, column in columns.items()}
                    show("least" if summary is np.min else "mean", dict(figures))
                    met &= name != "peaks" or figures.get("essdesign", 1) >= least
            print()
    return met


def speed(cases: list[Job]) -> bool:
    met = True
    print_header("Case", "Seconds", "With --no-operate", "Ratio", "MB", "With --no-operate", "Plans operated")
    measure_run(bundled("cases") / "rts24-weeks.yaml")  # so that neither pays for compiling its loops
    for case, plan in cases:
        plain, whole = (measure_run(case, plan=plan, operate=operate) for operate in (False, True))
        ratio, sizes = whole.seconds / plain.seconds, (whole.printed.get("operated") or {}).get("sizes", [])
        times = f"{whole.seconds:.1f}", f"{plain.seconds:.1f}", f"{ratio:.1f}"
        print_row(case.stem, *times, f"{whole.megabytes:.0f}", f"{plain.megabytes:.0f}", str(len(sizes)))
        met &= bool(sizes) and ratio <= MOST_RATIO
    return met


def case_and_plan(text: str) -> Job:
    case, _, plan = text.partition(":")
    return Path(case), Path(plan) if plan else None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", type=case_and_plan)
    parser.add_argument("--buildings", action="store_true")
    parser.add_argument("--examples", action="store_true")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--tariffs", nargs="+", choices=TARIFFS, default=TARIFFS)
    parser.add_argument("--seeds", type=int, default=2, help="how many buildings of each kind")
    parser.add_argument("--first", type=int, default=100, help="the first seed")
    parser.add_argument("--step-minutes", type=int, choices=(15, 30, 60), default=60)
    here = sys.executable if find_spec("PySAM") else None
    parser.add_argument("--sam", metavar="PYTHON", default=here, help="a Python that has nrel-pysam 7.1")
    parser.add_argument("--rivals-only", action="store_true", help="leave out essdesign's own controller")
    parser.add_argument("--speed", action="store_true")
    parser.add_argument("--bills", nargs="*", choices=BILLS)
    arguments = parser.parse_args()
    if arguments.bills is not None:
        whole_bills(arguments.bills or list(BILLS), arguments.first)
        return 0
    met = speed(arguments.cases or [(EXAMPLES[0], None)]) if arguments.speed else shares(arguments)
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
