"""Solves a program with lazy constraints: a line's limit is enforced only once the flows come up against it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from essdesign.case.types import Flags, Floats, Ints
from essdesign.methods.search import Unbounded
from essdesign.model.limits import NO_LIMITS, LazyProgram
from essdesign.model.one_way import with_binaries
from essdesign.model.program import Blocks, Program, carried_over
from essdesign.model.readback import Prices
from essdesign.model.stack import LazyStack
from essdesign.model.units import LOOSE, units_of
from essdesign.solvers.basis import Basis
from essdesign.solvers.protocol import OutOfTime, Request, Solution, Solver

A_PASS = 12  # limits added to a step at once; mending the worst few mends most of the others
NEARLY_FULL = 0.85


@dataclass(frozen=True, eq=False)
class Point:
    """An answer without its program, for a like program to start from."""

    columns: Blocks
    rows: Blocks
    values: Floats
    prices: Prices
    basis: Basis | None = None  # where the simplex method found it

    def over(self, program: Program) -> "Point":
        values = carried_over(self.values, self.columns, program.columns, 0.0)
        prices = replace(self.prices, rows=carried_over(self.prices.rows, self.rows, program.rows, 0.0))
        return Point(program.columns, program.rows, values, prices, self.basis)


@dataclass(frozen=True, eq=False)
class Solved:
    lazy: LazyProgram
    written: Program
    solution: Solution
    enforced: Ints

    @property
    def program(self) -> Program:
        return self.lazy.program

    @property
    def values(self) -> Floats:
        assert self.solution.values is not None
        return self.solution.values[: len(self.program.cost)]

    @property
    def cost(self) -> float:
        return self.solution.objective

    @cached_property
    def prices(self) -> Prices:
        """They need the duals of a linear program; without them they are 0."""
        duals = self.solution.row_duals
        rows, limits = self.lazy.duals(self.written, np.zeros(len(self.written.row_lower)) if duals is None else duals)
        return Prices(rows, self.enforced, limits)

    @property
    def point(self) -> Point:
        return Point(self.program.columns, self.program.rows, self.values, self.prices, self.solution.basis)

    @cached_property
    def years(self) -> list["Solved"]:
        """Over a project's life: each year's part, as if it had been solved alone."""
        if not isinstance(lazy := self.lazy, LazyStack):
            return []
        years, duals = [], self.solution.row_duals
        for at, (year, part) in enumerate(zip(lazy.years, self.written.parts, strict=True)):
            values, own = part.values(self.values), None if duals is None else duals[part.rows] / part.weight
            solution = Solution(self.solution.status, values, float(year.program.cost @ values), row_duals=own)
            years.append(Solved(year, part.program, solution, lazy.in_year(at, self.enforced)[0]))
        return years

    @cached_property
    def _flows(self) -> tuple[Floats, int, Floats]:
        return self.lazy.flows(self.values), self.lazy.start, self.lazy.upgrades(self.values)

    def loading(self, codes: Ints) -> Floats:
        return self.lazy.limits.loading(codes, *self._flows)

    def loaded(self, share: float) -> Ints:
        """The limits that are not enforced, and of which the flows use more than this share."""
        if isinstance(self.lazy, LazyStack) and self.lazy.count:
            return self.lazy.joined([year.loaded(share) for year in self.years])
        return self.lazy.limits.loaded(*self._flows, share, A_PASS, self.enforced) if self.lazy.count else NO_LIMITS

    def cost_of_overloads(self, codes: Ints) -> float:
        """An estimate: each step's worst MW too many, at the usual value of a limit that binds."""
        if isinstance(lazy := self.lazy, LazyStack):
            costs = [year.cost_of_overloads(lazy.in_year(at, codes)[0]) for at, year in enumerate(self.years)]
            return float(np.dot(costs, [part.weight for part in self.written.parts]))
        limits, hours = self.lazy.limits, self.lazy.limits.case.timeline.hours_a_year
        step, outage, line, _ = limits.decode(codes)
        capacity = limits.capacity(outage, line) + self._flows[2][limits.lines[line]] + 1e-3 * limits.unit
        worst = np.zeros(len(hours))
        np.maximum.at(worst, step, (self.loading(codes) - 1) * capacity)
        usual = 100 * units_of(limits.case).price
        values = -self.prices.limits / np.maximum(hours[limits.decode(self.enforced)[0]], 1e-300)
        binding = values[values > 0.01 * usual]
        return float(worst @ hours) * (float(binding.mean()) if len(binding) else usual)


def solve_lazily(
    lazy: LazyProgram,
    enforced: Ints,
    solver: Solver,
    request: Request,
    overloads: float = 0.0,
    start: Point | None = None,
    binaries: Flags | None = None,
) -> Solved | None:
    """Until the limits that are passed would cost no more than ``overloads``. None where it is infeasible.

    ``binaries`` are the pairs of columns that get one.
    """
    while solved := _solve_once(lazy, enforced, solver, request, start, binaries):
        if overloads == np.inf or not len(more := solved.loaded(1.0)):
            break
        if overloads and solved.cost_of_overloads(more) <= overloads:
            break
        # Without a basis each pass is dear, so it is worth enforcing what is nearly full too.
        enforced = np.union1d(solved.enforced, more if solved.solution.basis else solved.loaded(NEARLY_FULL))
        start = solved.point
    return solved


def _solve_once(
    lazy: LazyProgram, enforced: Ints, solver: Solver, request: Request, start: Point | None, binaries: Flags | None
) -> Solved | None:
    written = lazy.written_out(enforced)
    program = written if binaries is None else with_binaries(written, binaries)
    if start is not None and start.basis is not None:
        request = replace(request, basis=start.basis)
    elif start is not None and request.interior:
        near = start.over(lazy.program)
        duals = lazy.written_duals(written, near.prices.rows, near.prices.enforced, near.prices.limits)
        request = replace(request, start=near.values, start_duals=duals)
    solution = solver.solve(program, request)
    if solution.status == "unbounded" and lazy.count:
        # A limit that is not enforced yet may be all that holds a trade.
        most = LOOSE * program.unit
        capped = replace(program, lower=np.maximum(program.lower, -most), upper=np.minimum(program.upper, most))
        found = solver.solve(capped, Request(request.limit))
        if found.values is not None and len(more := Solved(lazy, written, found, enforced).loaded(1.0)):
            return _solve_once(lazy, np.union1d(enforced, more), solver, request, start, binaries)
    if solution.status == "unbounded":
        raise Unbounded
    if solution.status == "infeasible":
        return None
    if solution.values is None:
        raise OutOfTime
    return Solved(lazy, written, solution, enforced)
