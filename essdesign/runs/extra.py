"""The runs that follow a plan to explain it. Ctrl-C or the time limit costs only those not yet made, never the plan."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Protocol, TypeVar

from essdesign._errors import EssdesignError, Fault
from essdesign.case.plan import Plan
from essdesign.case.types import Case
from essdesign.methods.blackouts import lasts_when_full
from essdesign.model.candidates import Candidates
from essdesign.model.life import candidates_of
from essdesign.result.outcome import Outcome
from essdesign.result.years import outcome_in

BRIEF_SECONDS = 10.0  # a run that only explains the plan may take this long, or as long as finding it took
Given = Plan | Candidates | None  # one plan to price, or some to find the best of exactly, or all that the case allows
Remark = TypeVar("Remark", str, Fault)
_CAUSES = {"interrupt": "Ctrl-C", "time_limit": "The time limit"}


class Run(Protocol):
    def __call__(self, part: Case, plan: Given, near: Plan | None, share: float, title: str = "") -> Outcome:
        """Prices ``plan``, or finds one starting from ``near``, within this share of the time that is left."""


def in_the_first_year(outcome: Outcome, remarks: Callable[[Outcome], Iterable[Remark]]) -> list[Remark]:
    """Over a project's life, the remarks on the first year that calls for any."""
    if outcome.case.life is None:
        return list(remarks(outcome))
    for year in outcome.case.life.operated:
        if found := list(remarks(outcome_in(outcome, year))):
            return [_dated(each, year) for each in found]
    return []


def _dated(remark: Remark, year: int) -> Remark:
    if isinstance(remark, Fault):
        return replace(remark, message=f"in year {year}, {remark.message}")
    return f"In year {year}, {remark[0].lower()}{remark[1:]}"


class _Stopped(Exception):
    pass


class ExtraRuns:
    """Shares the time that is left among ``count`` runs."""

    def __init__(self, main: Outcome, run: Run, count: int) -> None:
        self._main, self._run, self._left = main, run, count
        self._started = time.monotonic() - main.seconds
        self.cut_short = "Ctrl-C" if main.stopped_by == "interrupt" else None  # its cause, to start a sentence

    @property
    def seconds(self) -> float:
        """Since the main run began."""
        return time.monotonic() - self._started

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        try:
            yield
        except _Stopped:
            pass
        except KeyboardInterrupt:  # between two runs, where nothing else is listening for it
            self.cut_short = "Ctrl-C"

    def attempt(self, case: Case, plan: Given, title: str) -> Outcome | None:
        """One run by itself, for which the answer can do without: None if it is stopped, fails or finds no plan."""
        self._left = max(self._left, 2)  # some time is always kept for the reports
        with self.until_stopped(), suppress(EssdesignError):
            found = self.next(case, plan, f"The plan is found. {title}")
            return found if found.best else None
        return None

    def next(self, case: Case, plan: Given, title: str) -> Outcome:
        """Prices ``plan``, or finds one starting from the main run's. Call it inside ``until_stopped``."""
        late = self.seconds >= (self._main.options.time_limit_s or math.inf)
        if late or self.cut_short == "Ctrl-C":
            self.cut_short = self.cut_short or _CAUSES["time_limit"]
            raise _Stopped
        near = self._main.best.plan if not isinstance(plan, Plan) and self._main.best else None
        if isinstance(plan, Plan) and case.has_guarantee and not lasts_when_full(candidates_of(case, plan)):
            found = Outcome(case, self._main.options, "evaluate", self._main.solver, 0.0, "infeasible")
        else:
            found = self._run(case, plan, near, 1 / self._left, title)
        self._left -= 1
        self.cut_short = _CAUSES.get(found.stopped_by or "", self.cut_short)
        return found
