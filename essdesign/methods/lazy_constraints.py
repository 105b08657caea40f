"""Solves a program with lazy constraints: a line's limit, or a blackout's cut, is enforced only once it is reached."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from essdesign.case.types import Flags, Floats, Ints
from essdesign.methods.blackouts import NewCuts, separate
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
    prices: Prices
    disagreement: float = 0.0  # of parts that were solved apart: what the rows between them miss, at their prices
    spread: float = 0.0  # about what one size for all of them would add to the cost
    _separated: list[NewCuts] = field(default_factory=list)  # once they are, which a copy need not do again

    @staticmethod
    def of(lazy: LazyProgram, written: Program, solution: Solution, enforced: Ints) -> "Solved":
        """The prices need the duals of a linear program; without them they are 0."""
        duals = np.zeros(len(written.row_lower)) if solution.row_duals is None else solution.row_duals
        rows, limits = lazy.duals(written, duals)
        return Solved(lazy, written, solution, Prices(rows, enforced, limits))

    @property
    def enforced(self) -> Ints:
        return self.prices.enforced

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
            years.append(Solved.of(year, part.program, solution, lazy.in_year(at, self.enforced)[0]))
        return years

    @cached_property
    def _flows(self) -> tuple[Floats, Ints, Floats]:
        return self.lazy.flows(self.values), self.lazy.steps, self.lazy.upgrades(self.values)

    @property
    def _new_cuts(self) -> NewCuts:
        if not self._separated:
            self._separated.append(separate(self.lazy, self.values, self.enforced, NEARLY_FULL))
        return self._separated[0]

    @property
    def fails_a_blackout(self) -> bool:
        if not self.lazy.state_count:
            return False
        return any(len(year._new_cuts.broken) for year in self.years or [self])

    def loading(self, codes: Ints) -> Floats:
        """Of lines' limits."""
        return self.lazy.limits.loading(codes, *self._flows) if len(codes) else np.zeros(0)

    def loaded(self, *, nearly: bool = False) -> Ints:
        """The limits that are not enforced, and that it passes or ``nearly`` reaches."""
        lazy, share = self.lazy, NEARLY_FULL if nearly else 1.0
        if isinstance(lazy, LazyStack) and lazy.is_lazy:
            return lazy.joined([year.loaded(nearly=nearly) for year in self.years])
        lines = lazy.limits.loaded(*self._flows, share, A_PASS, self.enforced) if lazy.count else NO_LIMITS
        if not lazy.state_count:
            return lines
        return np.union1d(lines, self._new_cuts.codes if nearly else self._new_cuts.broken)

    def cost_of_overloads(self, codes: Ints) -> float:
        """An estimate of what it would cost to keep to the limits that it passes. Those of lines are among these."""
        if isinstance(lazy := self.lazy, LazyStack):
            costs = [year.cost_of_overloads(lazy.in_year(at, codes)[0]) for at, year in enumerate(self.years)]
            return float(np.dot(costs, [part.weight for part in self.written.parts]))
        usual, of_lines = 100 * units_of(lazy.limits.case).price, lazy.limits.of_lines
        cost = self._cost_on_lines(codes[of_lines(codes)], usual) if lazy.count else 0.0
        if lazy.state_count:  # as if all cuts asked for so much more, and a MWh held back lost at least a cycle a day
            a_mwh = max(-self.prices.limits[~of_lines(self.enforced)].sum(), 365 * usual)
            cost += float(a_mwh * self._new_cuts.short_mwh.max(initial=0.0))
        return cost

    def _cost_on_lines(self, codes: Ints, usual: float) -> float:
        """Each step's worst MW too many, at the usual value of a limit that binds."""
        limits, hours = self.lazy.limits, self.lazy.limits.case.timeline.hours_a_year
        step, prices = limits.decode(codes)[0], self.prices.of_lines(limits)
        capacity = limits.limit(codes, self._flows[2]) + 1e-3 * limits.unit
        worst = np.zeros(len(hours))
        np.maximum.at(worst, step, (self.loading(codes) - 1) * capacity)
        values = -prices.limits / np.maximum(hours[limits.decode(prices.enforced)[0]], 1e-300)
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
    *,
    only_steers: bool = False,
) -> Solved | None:
    """Until the limits that are passed would cost no more than ``overloads``. None where it is infeasible.

    A window can mend an overload, but not a size, so every blackout is survived unless the answer ``only_steers``.
    ``binaries`` are the pairs of columns that get one.
    """
    while solved := _solve_once(lazy, enforced, solver, request, start, binaries):
        if only_steers or not solved.fails_a_blackout:
            if overloads == np.inf or not len(more := solved.loaded()):
                break
            if overloads and solved.cost_of_overloads(more) <= overloads:
                break
        # Without a basis each pass is dear, so it is worth enforcing what is nearly full too.
        enforced = np.union1d(solved.enforced, solved.loaded(nearly=not solved.solution.basis))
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
        if found.values is not None and len(more := Solved.of(lazy, written, found, enforced).loaded()):
            return _solve_once(lazy, np.union1d(enforced, more), solver, request, start, binaries)
    if solution.status == "unbounded":
        raise Unbounded
    if solution.status == "infeasible":
        return None
    if solution.values is None:
        raise OutOfTime
    return Solved.of(lazy, written, solution, enforced)
