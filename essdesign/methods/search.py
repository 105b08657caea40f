"""What every method works within: the question, the means, and the best answer so far."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from essdesign._errors import EssdesignError
from essdesign.case.options import Options
from essdesign.case.plan import Plan, Schedule
from essdesign.case.types import Case
from essdesign.methods.progress import Progress, Watcher
from essdesign.model.choices import Choices
from essdesign.model.readback import Operation
from essdesign.solvers.protocol import Limit, Request, Solver

SAVING_SHARE = 0.01  # a gap that is small beside the total cost can still hide more than this share of the saving


class Infeasible(Exception):
    """Proven: no plan among the choices can run. ``nearest`` is the least unbalanced operation, if it is known."""

    def __init__(self, nearest: Operation | None = None) -> None:
        self.nearest = nearest


class Unbounded(Exception):
    """The cost can be made as low as one likes."""


class Checked(Protocol):
    """What the audit gives back."""

    @property
    def plan(self) -> Plan: ...
    @property
    def schedule(self) -> Schedule: ...
    @property
    def total_cost(self) -> float: ...
    @property
    def investment_cost(self) -> float: ...


@dataclass(eq=False)
class Search:
    """A method offers schedules and proves bounds here as it goes, so that it can be cut off at any moment."""

    case: Case
    choices: Choices
    options: Options
    solver: Solver
    limit: Limit
    threads: int
    audit: Callable[[Case, Plan, Schedule], Checked]
    watch: Watcher | None = None
    started: float = field(default_factory=time.monotonic)
    baseline_cost: float | None = None
    start: Plan | None = None  # a plan that is thought to be near the best

    best: Checked | None = field(default=None, init=False)
    bound: float = field(default=-math.inf, init=False)
    notes: list[str] = field(default_factory=list, init=False)
    rejected: list[EssdesignError] = field(default_factory=list, init=False)
    _stage: str = field(default="", init=False)
    _lock: threading.Lock = field(default_factory=threading.Lock, init=False)

    def request(self, **changes: Any) -> Request:
        return replace(Request(self.limit, self.threads, self.options.seed), **changes)

    def apart(self, **changes: Any) -> "Search":
        """A search whose plans, costs and bounds stay its own."""
        return replace(replace(self, watch=None, baseline_cost=None, start=None), **changes)

    def aside(self, case: Case, share_of_time: float = 1.0) -> "Search":
        """A search apart, of another case, whose stage is shown as this one's."""
        limit = self.limit.share(share_of_time)
        return self.apart(case=case, limit=limit, watch=lambda progress: self.report(progress.stage))

    def offer(self, plan: Plan, schedule: Schedule) -> None:
        """Audits a schedule, and keeps it if it is the cheapest yet."""
        try:
            self.keep(self.audit(self.case, plan, schedule))
        except EssdesignError as failure:
            self.rejected.append(failure)

    def keep(self, checked: Checked) -> None:
        with self._lock:
            # On a tie the earlier stays, so nothing is built for a saving that is only rounding.
            if checked.total_cost < self.cost - 1e-10 * abs(checked.total_cost):
                self.best = checked
        self.report()

    def prove(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            self.report()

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
                    100 * self.gap / self.scale if math.isfinite(self.gap) and self.scale else None,
                    int(best.plan.built.sum()) if best else 0,
                )
            )

    @property
    def cost(self) -> float:
        return self.best.total_cost if self.best else math.inf

    @property
    def gap(self) -> float:
        """In money a year."""
        return max(self.cost - self.bound, 0.0)

    @property
    def scale(self) -> float:
        """What the gap is a percentage of."""
        return max(abs(self.best.total_cost), self.best.investment_cost) if self.best else 0.0

    @property
    def allowed_gap(self) -> float:
        return max(self.scale * max(self.options.gap_percent / 100, 1e-9), 1e-6)

    @property
    def within_gap(self) -> bool:
        return self.gap <= self.allowed_gap

    @property
    def negligible(self) -> float:
        """Money that is too little to go on for once the gap is met: a hundredth of the saving so far."""
        if self.baseline_cost is None:
            return self.allowed_gap
        return max(SAVING_SHARE * (self.baseline_cost - self.cost), 1e-7 * self.scale, 1e-6)
