"""The plan that was found, run with no foresight; and then the same at a few other sizes."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from essdesign._errors import EssdesignError
from essdesign._stopping import stop
from essdesign.case.knowledge import knowledge_of
from essdesign.case.options import Options
from essdesign.case.origins import ALWAYS
from essdesign.case.plan import Plan
from essdesign.case.storage_plants import storage_plants
from essdesign.case.subset import without_guarantee
from essdesign.case.types import Case, Grid
from essdesign.methods.memory import require_room_to_operate
from essdesign.operation.run import Tick, operate
from essdesign.operation.terminals import Terminals
from essdesign.result.life import usable_in
from essdesign.result.operated import best_size
from essdesign.result.operated_life import operation_over_life, years_to_operate
from essdesign.result.outcome import Audited, Operated, Operation, Outcome
from essdesign.runs.extra import BRIEF_SECONDS
from essdesign.runs.resizing import resized, share_short, without_new_stores
from essdesign.runs.side_by_side import Crew, Job, crew_for
from essdesign.runs.solve import evaluate_plan
from essdesign.runs.supervise import limit_for
from essdesign.solvers.protocol import OutOfTime

MOST_NODES, LEAST_HOURS, LEAST_STEP_MINUTES = 10, 4 * 168, 5  # of a case that is operated without being asked
SEASONAL_HOURS = 168  # a store that lasts longer is run differently by one who knows the seasons
SIZES = (0.75, 1.25)  # of the new stores
# The next, where one does best. Past the first two, only while even that breaks a limit.
FURTHER_SIZES = {0.75: 0.5, 1.25: 1.6, 1.6: 2.2, 2.2: 3.0}
# After a near miss of a guarantee: the least that each try adds to the size, and the most that any does.
NEAR_STEPS, MOST_NEAR_STEP = (0.025, 0.08), 0.15
SHORT_TIMES = 3  # not all of a store can be drawn on, and the controller trades with some of what is added
WITH_FORESIGHT = 0  # in place of a year
Tell = Callable[[str, float], None]  # a stage in words, and the share of all the work that is done


def operates_by_default(case: Case) -> bool:
    timeline = case.timeline
    unbroken = len(timeline.periods) == len(timeline.probabilities)
    hours = len(timeline) / len(timeline.probabilities) * timeline.step_hours
    nodes = len(case.nodes.ids) - len(storage_plants(case))
    is_quick = nodes <= MOST_NODES and round(60 * timeline.step_hours) >= LEAST_STEP_MINUTES
    return is_quick and unbroken and hours >= LEAST_HOURS - 1  # the clocks may go forward


def with_operation(outcome: Outcome, tell: Tell | None = None, *, other_sizes: bool = True) -> Outcome:
    """The time limit, Ctrl-C and a run that fails cost only what is not finished, and a note says so."""
    if outcome.best is None:
        return outcome
    started, work = time.monotonic(), _Work(outcome, tell or (lambda *_: None))
    cause = ""
    try:
        if outcome.stopped_by == "interrupt":
            raise KeyboardInterrupt
        if not work.all_known:
            work.limit.check()
        with threadpool_limits(1, "blas"), crew_for(outcome) as crew:
            work.run(crew, other_sizes)
    except (OutOfTime, KeyboardInterrupt) as stopped:
        cause = "Ctrl-C came" if stop.signal or isinstance(stopped, KeyboardInterrupt) else "Time ran out"
    operated, seconds = work.operated(), time.monotonic() - started
    notes = [*outcome.notes, *work.notes(operated, cause)]
    operated = operated and replace(operated, seconds=seconds)
    return replace(outcome, operated=operated, notes=tuple(notes), seconds=outcome.seconds + seconds)


class _Work:
    """A job is one plan in one year. Where years are left out, another size is also priced with foresight in all."""

    def __init__(self, outcome: Outcome, tell: Tell) -> None:
        self.outcome, self.case, self.best, self._tell = outcome, outcome.case, outcome.audited, tell
        case, life, limit = self.case, self.case.life, limit_for(outcome.options.time_limit_s)
        self.limit = replace(limit, deadline=limit.deadline - outcome.seconds)
        self.cases = dict(zip(life.operated, life.cases, strict=True)) if life else {1: case}
        self.all_known = all(
            (reach == ALWAYS).all() for own in set(self.cases.values()) for reach in knowledge_of(own).reach.values()
        )
        self.years = () if self.all_known else years_to_operate(case, self.best.plan) if life else (1,)
        # The baseline has no guarantee, so it is a run of its own even where the plan builds nothing.
        self._is_baseline = outcome.baseline is self.best and not case.has_guarantee
        self._nothing = self.best.plan if self._is_baseline else outcome.baseline and replace(outcome.baseline.plan)
        self.sizes: dict[float, Plan] = {}
        self._near: list[float] = []  # the factors tried after a near miss
        self.found: dict[tuple[Plan, int], Any] = {}
        self._failures: list[EssdesignError] = []
        self._jobs, self._steps, self._told = 0, 0, 0.0

    def run(self, crew: Crew, other_sizes: bool) -> None:
        case, plan, baseline = self.case, self.best.plan, self.outcome.baseline
        if not self.all_known:
            try:
                require_room_to_operate(self.cases[self.years[-1]], self._in_year(plan, self.years[-1]))
            except EssdesignError as refusal:
                self._failures.append(refusal)
                return
        jobs = dict(self._jobs_of(plan))
        if baseline and self._nothing and _has_choices(case, baseline):
            jobs |= self._jobs_of(self._nothing)
        # Knowing all, a search has found the best size already.
        is_settled = self.all_known and self.outcome.method != "evaluate"
        if other_sizes and not is_settled and (plan.built & ~case.sites.given).any():
            for factor in (*SIZES, 0):
                jobs |= self._jobs_of_size(factor)
        self._run(crew, jobs)
        self._after_near_miss(crew)
        for tried, further in FURTHER_SIZES.items():
            if tried in self.sizes and (operated := self.operated()):
                # A near size that fails too must not end the coarse steps.
                sizes = [size for size in operated.sizes if size.keeps_limits or not self._is_near(size)]
                best = best_size([operated.plan, *sizes], operated)
                is_wanted = tried in SIZES or not best.keeps_limits
                if is_wanted and np.array_equal(self.sizes[tried].sizes, best.priced.plan.sizes):
                    self._run(crew, dict(self._jobs_of_size(further)))
                    self._after_near_miss(crew)

    def _after_near_miss(self, crew: Crew) -> None:
        """A little more than the largest size that just misses the guarantee may cost far less than the next step."""
        case, new = self.case, ~self.case.sites.given

        def factor(size: Operation) -> float:
            return float(size.priced.plan.energy_mwh[new].sum() / self.best.plan.energy_mwh[new].sum())

        for least in NEAR_STEPS[len(self._near) :]:
            if not (case.has_guarantee and self.sizes and (operated := self.operated())) or operated.plan.keeps_limits:
                return
            sizes = [operated.plan, *operated.sizes]
            held = min((size for size in sizes if size.keeps_limits), key=factor, default=None)
            ceiling = factor(held) if held else math.inf
            if (missed := max((size for size in sizes if factor(size) < ceiling), key=factor, default=None)) is None:
                return
            step = max(SHORT_TIMES * share_short(case, missed), least)
            wanted, is_beaten = factor(missed) * (1 + step), held and held.priced.total_cost <= missed.priced.total_cost
            if step > MOST_NEAR_STEP or wanted * (1 + NEAR_STEPS[0]) > ceiling or is_beaten:
                return
            self._near.append(wanted)
            self._run(crew, dict(self._jobs_of_size(wanted)))

    def _is_near(self, size: Operation) -> bool:
        plans = (self.sizes[factor] for factor in self._near if factor in self.sizes)
        return any(np.array_equal(plan.sizes, size.priced.plan.sizes) for plan in plans)

    def operated(self) -> Operated | None:
        """Of the plans whose runs are all there."""
        baseline, nothing = self.outcome.baseline, None
        if baseline and self._nothing:
            is_run = self._is_baseline or _has_choices(self.case, baseline)
            if (nothing := self._operation(self._nothing, baseline) if is_run else Operation(baseline)) is None:
                return None
        main = nothing if self._is_baseline else self._operation(self.best.plan, self.best, nothing)
        if main is None:
            return None
        sizes = [self._operation(plan, self.found.get((plan, WITH_FORESIGHT)), nothing) for plan in self.sizes.values()]
        return Operated(main, nothing, tuple(filter(None, sizes)), self.years if self.case.life else (), self.all_known)

    def notes(self, operated: Operated | None, cause: str) -> Iterator[str]:
        failures = self._failures + [found for found in self.found.values() if isinstance(found, EssdesignError)]
        lost = "some of the other sizes are not operated" if operated else "there are no figures as operated"
        if cause:
            yield f"{cause} before the operation without foresight was done, so {lost}."
        elif failures:
            yield f"A run without foresight failed, so {lost}. {failures[0]}"
        nothing = operated and operated.baseline
        if nothing and not self._is_baseline and not nothing.keeps_limits:
            yield "With nothing new and no foresight, a limit is broken. The saving as operated leaves that out."
        if operated and self.years:
            yield from _unknown_seasons(self.cases[self.years[-1]], self._in_year(self.best.plan, self.years[-1]))

    def _in_year(self, plan: Plan, year: int) -> Plan:
        return usable_in(self.case, plan, year) if self.case.life else plan

    def _jobs_of(self, plan: Plan) -> Iterator[tuple[tuple[Plan, int], Job]]:
        for year in self.years:
            case = without_guarantee(self.cases[year]) if plan is self._nothing else self.cases[year]
            yield (plan, year), partial(operate, case, self._in_year(plan, year))

    def _jobs_of_size(self, factor: float) -> Iterator[tuple[tuple[Plan, int], Job]]:
        case, plan = self.case, self.best.plan
        figures = 3 if factor in self._near else 2  # two could round a small step away
        other = resized(case, plan, factor, figures) if factor else without_new_stores(case, plan)
        is_baseline = not (factor or plan.new_mw.any() or (other and other.added_mw.any()) or case.has_guarantee)
        if other is None or is_baseline or any((other.sizes == each.sizes).all() for each in self.sizes.values()):
            return
        self.sizes[factor] = other
        if not case.has_guarantee:
            yield from self._jobs_of(other)
        if len(self.years) < len(self.cases) or case.has_guarantee:
            # Where its proof is hard, it must not take far longer than the search did.
            options = replace(self.outcome.options, time_limit_s=max(BRIEF_SECONDS, 2 * self.outcome.seconds))
            yield (other, WITH_FORESIGHT), partial(_with_foresight, case, other, options, self.limit.deadline)

    def _run(self, crew: Crew, jobs: dict[tuple[Plan, int], Job]) -> None:
        """Under a guarantee, another size is operated only once it has been shown to keep that with foresight."""
        self._jobs += len(jobs)
        crew.run(jobs, self.found, self._tick)
        allowed = [key[0] for key in jobs if key[1] == WITH_FORESIGHT and isinstance(self.found.get(key), Audited)]
        if self.case.has_guarantee and (more := dict(job for plan in allowed for job in self._jobs_of(plan))):
            self._run(crew, more)

    def _tick(self, steps: int) -> None:
        if stop.signal or self.limit.reached:
            raise OutOfTime
        self._steps = self._steps + steps if steps else 0
        self._told = max(self._told, (len(self.found) + self._steps / len(self.case.timeline)) / self._jobs)
        is_done = all((self.best.plan, year) in self.found for year in self.years)
        self._tell("Operating other sizes" if is_done else "Operating the plan without foresight", min(self._told, 1.0))

    def _operation(self, plan: Plan, optimised: Any, baseline: Operation | None = None) -> Operation | None:
        runs = {year: self.found.get((plan, year)) for year in self.years}
        ran = {year: run for year, run in runs.items() if isinstance(run, Operation)}
        if len(ran) < len(runs) or (len(ran) < len(self.cases) and not isinstance(optimised, Audited)):
            return None
        if self.all_known:
            return Operation(optimised)
        return operation_over_life(self.case, optimised or self.best, plan, ran, baseline) if self.case.life else ran[1]


def _unknown_seasons(case: Case, plan: Plan) -> Iterator[str]:
    is_slow = bool((Terminals.of(case, plan).hours > SEASONAL_HOURS).any())
    acts = ["fills and draws down a long-lasting store"] * is_slow
    acts += ["paces the cap on carbon"] * (case.max_co2_tonnes is not None)
    if acts:
        yield (
            f"As operated, the controller {' and '.join(acts)} with no knowledge of the seasons to come. "
            "An operator with records of earlier years could do better."
            + " Such a store starts at its initial_fill, so set that to its usual level at that time of year."
            * is_slow
        )


def _has_choices(case: Case, run: Audited) -> bool:
    """Whether knowing the future can help at all: with a store, or with another way to move a peak or a total."""
    generators, grid = case.generators, case.grid
    may_shave = generators.cost_per_mwh.any() or (case.co2_price and generators.co2_per_mwh.any())
    may_shave = may_shave or case.unserved_cost_per_mwh is not None or len(grid.node) > 1
    may_curtail = len(generators.ids) and ((grid.buy_price < 0).any() or _pays_to_use_more(grid))
    has_totals = grid.peak_charges or grid.whole_bills
    return bool(run.plan.built.any() or case.max_co2_tonnes is not None or (has_totals and (may_shave or may_curtail)))


def _pays_to_use_more(grid: Grid) -> bool:
    """Whether a netted surplus is charged for, or the netted part of a price or a block's may be below 0."""
    for bill in grid.whole_bills:
        lowest = grid.buy_price[:, bill.connection].min() + sum(min(tier.extra_per_mwh.min(), 0) for tier in bill.tiers)
        if bill.netting:
            lowest = min(lowest, lowest - bill.buy_fee_per_mwh, grid.sell_price[0, bill.connection])
        if lowest < 0:
            return True
    return False


def _with_foresight(case: Case, plan: Plan, options: Options, deadline: float, tick: Tick) -> Audited | None:
    """The best schedule found in time, or None where there is none. All processes share the monotonic clock."""
    seconds = max(min(options.time_limit_s or math.inf, deadline - time.monotonic()), 1e-3)
    found = evaluate_plan(case, plan, replace(options, time_limit_s=seconds, threads=1, scheduler=None))
    if found.stopped_by == "interrupt":
        raise KeyboardInterrupt
    if found.status == "no_plan":
        raise EssdesignError(found.message)
    return found.best
