"""What every method is given: the question, the means, and where to put its answers."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

from essdesign.case.options import Options
from essdesign.case.plan import OutageValues, Plan
from essdesign.case.types import Case, Floats
from essdesign.methods.incumbent import Incumbent
from essdesign.methods.parameters import DEFAULTS, Parameters
from essdesign.model.candidates import Candidates
from essdesign.model.size import model_size
from essdesign.model.units import units_of
from essdesign.result.outcome import Audited
from essdesign.solvers.protocol import Limit, Request, Solver

Found = TypeVar("Found")
SAVING_SHARE = 0.01  # a gap that is small beside the total cost can still hide more than this share of the saving
LEAST_GAP = 1e-8
PRICING_GAP_PERCENT = 0.005  # how nearly a given plan, or the baseline, is run at its best


@dataclass(frozen=True)
class ShortBlackout:
    """The worst of a node's blackouts."""

    node: int
    start: int  # its first step
    short_mwh: float


@dataclass(frozen=True, eq=False)
class Nearest:
    """The schedule that comes nearest to running a case."""

    shortfall_mw: Floats  # by (step, node): above 0 where demand goes unmet, below 0 where power has nowhere to go
    outages: OutageValues  # the limits after outages that it is up against
    blackouts: tuple[ShortBlackout, ...] = ()  # of the nodes that fall short in one
    year: int | None = None  # of a project's life: the first that falls short

    @property
    def worst(self) -> float:
        return max([float(abs(self.shortfall_mw).max()), *(each.short_mwh for each in self.blackouts)])


class Infeasible(Exception):
    """No plan among the candidates can run."""

    def __init__(self, nearest: Nearest | None = None) -> None:
        self.nearest = nearest


class Unbounded(Exception):
    """The cost can be made as low as one likes."""


@dataclass(frozen=True, eq=False)
class Search:
    candidates: Candidates
    options: Options
    solver: Solver
    limit: Limit
    threads: int
    incumbent: Incumbent
    baseline: Audited | None = None  # nothing new built and no guarantee, where that can run the case
    start: Plan | None = None  # a plan that is thought to be near the best
    parameters: Parameters = DEFAULTS

    @property
    def case(self) -> Case:
        return self.candidates.case

    @cached_property
    def nonzeros(self) -> int:
        """Of the whole model."""
        return model_size(self.case, self.candidates).nonzeros

    def request(self, **changes: Any) -> Request:
        return replace(Request(self.limit, self.threads, self.options.seed), **changes)

    def subsearch(self, candidates: Candidates, *, show_stages: bool = False, **changes: Any) -> "Search":
        """A search of other candidates, or of another case, whose plans and bounds stay its own."""
        watch = (lambda progress: self.incumbent.report(progress.stage)) if show_stages else None
        fresh = replace(
            self, candidates=candidates, incumbent=Incumbent(candidates.case, watch), baseline=None, start=None
        )
        return replace(fresh, **changes)

    def for_one_of(self, years: int) -> "Search":
        """Years are solved side by side, and share out the threads, which on a cluster are its workers'."""
        return replace(self, threads=max(self.threads // years, 1))

    def over(self, work: Callable[..., Found], *by_year: Sequence[Any]) -> list[Found]:
        """``work`` for each year. It must go by a search that is ``for_one_of`` them."""
        with ThreadPoolExecutor(self.threads // self.for_one_of(len(by_year[0])).threads) as pool:
            return list(pool.map(work, *by_year))

    def with_gap(self, percent: float) -> "Search":
        return replace(self, options=replace(self.options, gap_percent=percent))

    def gap_allowed_at(self, cost: float, investment: float) -> float:
        """In money a year, for a plan of this yearly cost and investment."""
        share = max(self.options.gap_percent / 100, LEAST_GAP)
        return max(share * max(abs(cost), investment), 1e-6 * units_of(self.case).cost)

    def negligible_at(self, cost: float, investment: float) -> float:
        """Money that is too little to go on for: within the gap allowed, and within a hundredth of the saving."""
        allowed = self.gap_allowed_at(cost, investment)
        saving = math.inf if self.baseline is None else self.baseline.total_cost - cost
        if self.case.has_guarantee:  # a saving near 0 is then no close call between building and not
            return min(allowed, max(SAVING_SHARE * abs(saving), 0.1 * allowed))
        return min(allowed, max(SAVING_SHARE * saving, 1e-3 * allowed))

    @property
    def allowed_gap(self) -> float:
        best = self.incumbent.best
        return self.gap_allowed_at(best.total_cost, best.investment_cost) if best else 0.0

    @property
    def negligible(self) -> float:
        best = self.incumbent.best
        return self.negligible_at(best.total_cost, best.investment_cost) if best else 0.0

    def cannot_gain_from(self, cost: float) -> bool:
        """Whether a plan of this cost would save too little more than the best so far."""
        return self.incumbent.cost - cost <= 2 * self.negligible

    @property
    def within_gap(self) -> bool:
        return self.incumbent.gap <= self.allowed_gap
