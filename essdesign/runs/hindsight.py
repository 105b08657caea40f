"""What knowing the future would be worth: each future's own best plan, and the plan for their average."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

from essdesign.case.plan import Plan
from essdesign.case.subset import average_future, one_future
from essdesign.case.types import Case
from essdesign.result.outcome import Audited, Hindsight, Outcome


class Run(Protocol):
    def __call__(self, part: Case, plan: Plan | None, near: Plan | None, share: float, title: str = "") -> Outcome:
        """Prices ``plan``, or finds one starting from ``near``, within this share of the time that is left."""


def with_hindsight(outcome: Outcome, run: Run) -> Outcome:
    """Adds the comparisons. Ctrl-C or the time limit costs only those that are not yet made, never the plan."""
    if outcome.best is None:
        return outcome
    comparisons = _Comparisons(outcome, outcome.best.plan, run)
    with suppress(_Stopped):
        try:
            comparisons.make()
        except KeyboardInterrupt:  # between two runs, where nothing else is listening for it
            comparisons.cut_short = "Ctrl-C"
    return comparisons.outcome()


class _Stopped(Exception):
    pass


class _Comparisons:
    def __init__(self, main: Outcome, plan: Plan, run: Run) -> None:
        self._main, self._plan, self._run = main, plan, run
        self._started = time.monotonic() - main.seconds
        self._runs_left = len(main.case.timeline.futures) + 2
        self._own: dict[int, Outcome] = {}
        self._average: Audited | None = None
        self._average_in_use: Audited | None = None  # that plan, run over the real futures
        self.cut_short = "Ctrl-C" if main.stopped_by == "interrupt" else None

    def make(self) -> None:
        case = self._main.case
        for number, future in enumerate(case.timeline.futures):
            self._own[number] = self._next(one_future(case, number), None, f"Future {future.id} alone")
        self._average = self._next(average_future(case), None, "The average future").best
        if self._average is not None:
            self._average_in_use = self._next(case, self._average.plan, "The average's plan").best

    def _next(self, case: Case, plan: Plan | None, title: str) -> Outcome:
        if time.monotonic() - self._started >= (self._main.options.time_limit_s or math.inf):
            self.cut_short = self.cut_short or "The time limit"
            raise _Stopped
        if self.cut_short == "Ctrl-C":
            raise _Stopped
        found = self._run(case, plan, None if plan else self._plan, 1 / self._runs_left, title)
        self._runs_left -= 1
        if found.stopped_by in ("interrupt", "time_limit"):
            self.cut_short = "Ctrl-C" if found.stopped_by == "interrupt" else "The time limit"
        return found

    def outcome(self) -> Outcome:
        main = _with_plan_if_cheaper(self._main, self._average_in_use)
        assert main.best is not None
        costs, bounds = zip(*map(self._own_best, enumerate(main.best.cost_by_future)), strict=True)
        average_cost = max(self._average_in_use.total_cost, main.best.total_cost) if self._average_in_use else None
        hindsight = Hindsight(costs, bounds, self._average.plan if self._average else None, average_cost)
        notes = main.notes
        if self.cut_short:
            notes += (f"{self.cut_short} cut the comparison of the futures short, so its figures are incomplete.",)
        return replace(main, hindsight=hindsight, notes=notes, seconds=time.monotonic() - self._started)

    def _own_best(self, future: tuple[int, float]) -> tuple[float | None, float | None]:
        """The plan for all futures is one of each future's own plans, so a gap must not make it look the better."""
        number, shared_cost = future
        own = self._own.get(number)
        if own is None or own.best is None:
            return None, None
        cost = min(own.best.total_cost, shared_cost)
        return cost, None if own.lower_bound is None else min(own.lower_bound, cost)


def _with_plan_if_cheaper(main: Outcome, other: Audited | None) -> Outcome:
    """Within the gap, the average's plan may beat the one that was found. It is then the answer."""
    assert main.best is not None
    if other is None or other.total_cost >= main.best.total_cost - 1e-7 * abs(main.best.total_cost):
        return main
    bound = None if main.lower_bound is None else min(main.lower_bound, other.total_cost)
    better = replace(main, best=other, lower_bound=bound)
    gap = better.gap_percent
    optimal = gap is not None and gap <= max(main.options.gap_percent, 1e-6)
    return replace(better, status="optimal" if optimal else "feasible")
