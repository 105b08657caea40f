"""Solves a program with lazy constraints: a line's limit is enforced only once the flows come up against it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from essdesign.case.types import Flags, Floats, Ints
from essdesign.methods.search import Unbounded
from essdesign.model.limits import NO_LIMITS, LazyProgram
from essdesign.model.one_way import with_binaries
from essdesign.model.program import Program
from essdesign.model.readback import Prices
from essdesign.model.units import LOOSE, units_of
from essdesign.solvers.protocol import OutOfTime, Request, Solution, Solver

A_PASS = 12  # limits added to a step at once; mending the worst few mends most of the others
NEARLY_FULL = 0.85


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

    def loaded(self, share: float) -> Ints:
        """The limits that are not enforced, and of which the flows use more than this share."""
        lazy = self.lazy
        if not lazy.count:
            return NO_LIMITS
        flows, added_mw = lazy.flows(self.values), lazy.upgrades(self.values)
        return lazy.limits.loaded(flows, lazy.start, added_mw, share, A_PASS, self.enforced)


@dataclass(frozen=True, eq=False)
class Near:
    """A like program's answer, laid over this one's columns and rows, for an interior point to start from."""

    values: Floats
    prices: Prices


def solve_lazily(
    lazy: LazyProgram,
    enforced: Ints,
    solver: Solver,
    request: Request,
    binaries: Flags | None = None,
    *,
    overload: float = 0.0,
    near: Near | None = None,
) -> Solved | None:
    """Until the limits that are passed would cost no more than ``overload``. None where it is infeasible.

    ``binaries`` are the pairs of columns that get one.
    """
    while (solved := _solve_once(lazy, enforced, solver, request, binaries, near)) and len(more := solved.loaded(1.0)):
        basis, values = solved.solution.basis, solved.values
        if (
            overload
            and cost_of_overloads(lazy, more, lazy.flows(values), lazy.upgrades(values), solved.prices) <= overload
        ):
            break
        # Without a basis each pass is dear, so it is worth enforcing what is nearly full too.
        enforced = np.union1d(solved.enforced, more if basis else solved.loaded(NEARLY_FULL))
        request, near = replace(request, basis=basis), Near(values, solved.prices) if request.interior else None
    return solved


def cost_of_overloads(lazy: LazyProgram, codes: Ints, flows: Floats, added_mw: Floats, prices: Prices) -> float:
    """An estimate: each step's worst MW too many, at the usual value of a limit that binds."""
    limits, hours = lazy.limits, lazy.limits.case.timeline.hours_a_year
    step, outage, line, _ = limits.decode(codes)
    capacity = limits.capacity(outage, line) + added_mw[limits.lines[line]] + 1e-3 * limits.unit
    worst = np.zeros(len(hours))
    np.maximum.at(worst, step, (limits.loading(codes, flows, lazy.start, added_mw) - 1) * capacity)
    usual = 100 * units_of(limits.case).price
    values = -prices.limits / np.maximum(hours[limits.decode(prices.enforced)[0]], 1e-300)
    binding = values[values > 0.01 * usual]
    return float(worst @ hours) * (float(binding.mean()) if len(binding) else usual)


def _solve_once(
    lazy: LazyProgram, enforced: Ints, solver: Solver, request: Request, binaries: Flags | None, near: Near | None
) -> Solved | None:
    written = lazy.written_out(enforced)
    program = written if binaries is None else with_binaries(written, binaries)
    if near is not None and request.interior:
        duals = lazy.written_duals(written, near.prices.rows, near.prices.enforced, near.prices.limits)
        request = replace(request, start=near.values, start_duals=duals)
    solution = solver.solve(program, request)
    if solution.status == "unbounded" and lazy.count:
        # A limit that is not enforced yet may be all that holds a trade.
        most = LOOSE * program.unit
        capped = replace(program, lower=np.maximum(program.lower, -most), upper=np.minimum(program.upper, most))
        found = solver.solve(capped, Request(request.limit))
        if found.values is not None and len(more := Solved(lazy, written, found, enforced).loaded(1.0)):
            return _solve_once(lazy, np.union1d(enforced, more), solver, request, binaries, near)
    if solution.status == "unbounded":
        raise Unbounded
    if solution.status == "infeasible":
        return None
    if solution.values is None:
        raise OutOfTime
    return Solved(lazy, written, solution, enforced)
