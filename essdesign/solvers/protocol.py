"""What a method may ask of a solver."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, Protocol

from essdesign._errors import EssdesignError
from essdesign.case.types import Floats
from essdesign.model.program import Program
from essdesign.solvers.basis import Basis

# Past this many nonzeros a first solve goes by interior point, and a solve is worth interrupting.
LARGE = 40_000
MOST_BARRIER_ITERATIONS = 300


class SolverGaveUp(EssdesignError):
    """A solver ended with no verdict."""


class OutOfTime(Exception):
    """The run's time limit has come, or Ctrl-C was pressed."""


@dataclass(frozen=True)
class Limit:
    """When work must stop."""

    deadline: float = math.inf  # on the monotonic clock
    interrupt: threading.Event = field(default_factory=threading.Event)

    @staticmethod
    def after(seconds: float | None) -> "Limit":
        return Limit(math.inf if seconds is None else time.monotonic() + seconds)

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.interrupt.is_set() else max(self.deadline - time.monotonic(), 0.0)

    @property
    def reached(self) -> bool:
        return self.seconds_left <= 0

    def check(self) -> None:
        if self.reached:
            raise OutOfTime

    def share(self, fraction: float) -> "Limit":
        """A limit that comes after this part of the time left."""
        return replace(self, deadline=time.monotonic() + fraction * self.seconds_left)


@dataclass(frozen=True, eq=False)
class Request:
    limit: Limit = field(default_factory=Limit)
    threads: int = 1
    seed: int = 0
    basis: Basis | None = None  # a linear program starts from here; it may come from a similar program
    interior: bool = False  # a point within the gap will do for a linear program, with no vertex and no basis
    start: Floats | None = None  # a MILP starts from this solution; the solver fills in any nan
    rough: bool = False  # and it may miss its rows, and its reduced costs, by a little
    start_duals: Floats | None = None  # with these and a start, an interior point begins near them
    gap: float = 0.0  # a MILP stops within this much money of its bound...
    relative_gap: float = 0.0  # ...or within this share of its cost...
    node_limit: int | None = None  # ...or after this many nodes, which unlike a time limit repeats exactly
    presolve: bool = True  # of a MILP
    on_bound: Callable[[float], None] | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    """A "stopped" MILP may still have values and a bound. A stopped linear program has neither."""

    status: Literal["optimal", "infeasible", "unbounded", "stopped"]
    values: Floats | None = None
    objective: float = math.inf
    bound: float = -math.inf
    row_duals: Floats | None = None
    basis: Basis | None = None


class Solver(Protocol):
    @property
    def name(self) -> str: ...

    def solve(self, program: Program, request: Request) -> Solution: ...


def most_pivots(program: Program) -> int:
    """Every linear program has this budget, some ten times the usual need. Unlike a clock, it repeats exactly."""
    return 5 * sum(program.matrix.shape) + 10_000


def infeasible_or_unbounded(solver: Solver, program: Program, request: Request) -> Solution:
    """Presolve may not know which. With no costs a program cannot be unbounded, so solving that settles it."""
    costless = solver.solve(replace(program, cost=0 * program.cost), Request(request.limit, request.threads))
    return Solution("unbounded" if costless.status == "optimal" else costless.status)
