"""The best audited plan so far, and the best bound. It is all that a method may change, and it trusts neither."""

import math
import threading
import time
from collections.abc import Callable

from essdesign._errors import EssdesignError
from essdesign.case.plan import Plan, Schedule
from essdesign.case.types import Case
from essdesign.methods.progress import Progress, Watcher
from essdesign.result.audit import audit
from essdesign.result.outcome import Audited

BOUND_ROUNDING = 1e-6  # of all the money that changes hands: a bound further above a plan's cost is false


class Incumbent:
    """A method offers schedules and proves bounds here as it goes, so that it can be cut off at any moment."""

    def __init__(self, case: Case, watch: Watcher | None = None, started: float | None = None) -> None:
        self.case, self.watch = case, watch
        self.started = time.monotonic() if started is None else started
        self.best: Audited | None = None
        self.reserve: Audited | None = None  # a plan that counts only if the run is stopped
        self.bound = -math.inf
        self.trusted = True  # until a proof is found to be false
        self.notes: list[str] = []
        self.rejected: list[EssdesignError] = []
        self.on_better: Callable[[Audited], object] | None = None
        self._stage, self._lock = "", threading.RLock()

    @property
    def cost(self) -> float:
        return self.best.total_cost if self.best else math.inf

    @property
    def gap(self) -> float:
        """In money a year."""
        return max(self.cost - self.bound, 0.0)

    def offer(self, plan: Plan, schedule: Schedule) -> Audited | None:
        """Audits a schedule, and keeps it if it is the cheapest yet."""
        try:
            audited = audit(self.case, plan, schedule)
        except EssdesignError as failure:
            self.rejected.append(failure)
            return None
        self.keep(audited)
        return audited

    def keep(self, audited: Audited) -> None:
        with self._lock:
            # On a tie the earlier stays, so nothing is built for a saving that is only rounding.
            if not audited.total_cost < self.cost - 1e-10 * abs(audited.total_cost):
                return
            self.best = audited
            self._check_bound()
        if self.on_better:
            self.on_better(audited)
        self.report()

    def hold_in_reserve(self, audited: Audited) -> None:
        if self.reserve is None or audited.total_cost < self.reserve.total_cost:
            self.reserve = audited

    def set_aside(self) -> None:
        """The best plan goes into reserve, so that the next one takes its place even on a tie."""
        if self.best:
            self.hold_in_reserve(self.best)
        self.best = None

    def fall_back(self) -> None:
        if self.reserve:
            self.keep(self.reserve)

    def prove(self, bound: float) -> None:
        with self._lock:
            if not (self.trusted and bound > self.bound):
                return
            self.bound = bound
            self._check_bound()
        self.report()

    def distrust(self, why: str) -> None:
        """One false proof puts the others in doubt too, so none is kept, and none is taken later."""
        with self._lock:
            if self.trusted:
                self.notes.append(
                    f"{why}, so the proof was thrown away and no bound is claimed. The plan and its cost passed the "
                    "audit, but a cheaper plan may exist."
                )
            self.trusted, self.bound = False, -math.inf

    def _check_bound(self) -> None:
        if self.best and self.bound > self.cost + rounding_of(self.best):
            self.distrust(f"A bound of {self.bound:,.9g} was above an audited plan's cost of {self.cost:,.9g}")

    def report(self, stage: str | None = None) -> None:
        self._stage = stage or self._stage
        if self.watch:
            best, bound = self.best, min(self.bound, self.cost) if math.isfinite(self.bound) else None
            self.watch(
                Progress(
                    self._stage,
                    time.monotonic() - self.started,
                    best.total_cost if best else None,
                    bound,
                    best.gap_percent(bound) if best and bound is not None else None,
                    int(best.plan.built.sum()) if best else 0,
                )
            )


def rounding_of(audited: Audited) -> float:
    return BOUND_ROUNDING * sum(map(abs, audited.costs.values())) + audited.rounding
