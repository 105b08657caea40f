"""The plan that was found, run with no foresight; and then the same at a few other sizes."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from essdesign._stopping import stop
from essdesign.case.knowledge import ALWAYS, knowledge_of
from essdesign.case.plan import Plan
from essdesign.case.types import Case
from essdesign.operation.run import operate
from essdesign.result.life import usable_in
from essdesign.result.operated_life import operation_over_life, years_to_operate
from essdesign.result.outcome import Audited, Operated, Operation, Outcome
from essdesign.runs.resizing import resized, without_new_stores
from essdesign.runs.supervise import limit_for
from essdesign.solvers.protocol import OutOfTime

MOST_NODES, LEAST_HOURS = 10, 4 * 168  # of a case that is operated without being asked
SIZES = (0.75, 1.25, 0.5)  # of the plan's new stores
Tell = Callable[[str, float], None]  # a stage in words, and the share of all the work that is done


def operates_by_default(case: Case) -> bool:
    timeline = case.timeline
    unbroken = len(timeline.periods) == len(timeline.probabilities)
    hours = len(timeline) / len(timeline.probabilities) * timeline.step_hours
    return len(case.nodes.ids) <= MOST_NODES and unbroken and hours >= LEAST_HOURS - 1  # the clocks may go forward


def with_operation(outcome: Outcome, tell: Tell | None = None) -> Outcome:
    """The time limit and Ctrl-C cost only the runs that are not finished."""
    if outcome.best is None:
        return outcome
    case, best, baseline, started = outcome.case, outcome.best, outcome.baseline, time.monotonic()
    plan = best.plan
    years = years_to_operate(case, plan) if case.life else ()
    seconds = outcome.options.time_limit_s
    limit = limit_for(seconds)
    limit = replace(limit, deadline=limit.deadline - outcome.seconds)

    def each_day(steps: int) -> None:
        if stop.signal or limit.reached:
            raise OutOfTime

    def run(plan: Plan, like: Audited, years: Sequence[int], baseline: Operation | None = None) -> Operation:
        if not case.life:
            return operate(case, knowledge_of(case), plan, each_day)
        cases = dict(zip(case.life.operated, case.life.cases, strict=True))
        ran = {
            year: operate(cases[year], knowledge_of(cases[year]), usable_in(case, plan, year), each_day)
            for year in years
        }
        return operation_over_life(case, like, plan, ran, baseline)

    if all(
        (reach == ALWAYS).all()
        for own in (case.life.cases if case.life else [case])
        for reach in knowledge_of(own).reach.values()
    ):
        return replace(outcome, operated=Operated(Operation(best), baseline and Operation(baseline), (), years, True))
    operated = None
    try:
        nothing = baseline and (
            run(baseline.plan, baseline, years) if baseline.plan.built.any() else Operation(baseline)
        )
        main = run(plan, best, years, nothing)
        operated = Operated(main, main if baseline is best else nothing, (), years)
        if (plan.built & ~case.sites.given).any():
            others = [resized(case, plan, factor) for factor in SIZES]
            if np.any(plan.new_mw) or np.any(plan.added_mw):
                others.append(without_new_stores(case, plan))
            for other in filter(None, others):
                operated = replace(
                    operated, sizes=(*operated.sizes, run(other, main.priced, years[len(years) // 2 :][:1], nothing))
                )
    except (OutOfTime, KeyboardInterrupt):
        pass
    took = time.monotonic() - started
    return replace(outcome, operated=operated and replace(operated, seconds=took), seconds=outcome.seconds + took)
