"""Keeps stores and connections to one direction a step, without a binary for every one of them.

Running both ways pays only now and then, as at a negative price. So a program is first solved without the ban, and
only the steps that break it are given a direction, which is quick, or a binary, which is exact.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from essdesign.case.types import Flags
from essdesign.methods.search import Unbounded
from essdesign.model.compile import compile_program
from essdesign.model.market import boundless_mw, selling_pays_more
from essdesign.model.program import Program
from essdesign.model.readback import Operation, read_operation
from essdesign.model.scope import BINARY, FREE, IN, OUT, Directions, Scope
from essdesign.model.storage import lossy
from essdesign.solvers.protocol import OutOfTime, Request, Solution, Solver

GENTLE_PASSES = 4  # after so many, every step is given its direction, which is sure to end


@dataclass(frozen=True, eq=False)
class Solved:
    scope: Scope
    program: Program
    solution: Solution

    @property
    def values(self) -> np.ndarray:
        assert self.solution.values is not None
        return self.solution.values

    @cached_property
    def operation(self) -> Operation:
        return read_operation(self.scope, self.program, self.values, self.solution.row_duals)

    @cached_property
    def overlaps(self) -> tuple[Flags, Flags]:
        return self.operation.overlaps(self.scope.case, self.scope.sites, self.scope.span)

    @property
    def one_way(self) -> bool:
        return not any(where.any() for where in self.overlaps)


def solve_scope(scope: Scope, solver: Solver, request: Request) -> Solved | None:
    """None where it is infeasible."""
    program = compile_program(scope)
    solution = solver.solve(program, request)
    if solution.status == "unbounded":
        raise Unbounded
    if solution.status == "infeasible":
        return None
    if solution.values is None:
        raise OutOfTime
    solved = Solved(scope, program, solution)
    # A binary needs a cap on each direction, so there a trade without end shows only as a flow at that cap.
    if "importing" in program.columns:
        net = np.abs(solved.operation.import_mw - solved.operation.export_mw)
        if net.max() > boundless_mw(scope) / 2:
            raise Unbounded
    return solved


def directed(solved: Solved, solver: Solver, request: Request) -> Solved | None:
    """Re-solves a linear program until it runs one way only. None where the directions chosen cannot work."""
    current: Solved | None = solved
    passes = 0
    while current is not None and not current.one_way:
        passes += 1
        everywhere = passes > GENTLE_PASSES
        scope = _with_directions(current, *(where | everywhere for where in current.overlaps))
        current = solve_scope(scope, solver, replace(request, basis=current.solution.basis))
    return current


def with_more_binaries(solved: Solved) -> Scope | None:
    """The scope with binaries in the steps that broke the ban, for all sites. None if there are none to add."""
    scope = solved.scope
    given = _or_free(scope.storage_directions, solved.overlaps[0])
    wanted = solved.overlaps[0].any(axis=1, keepdims=True) & lossy(scope.case)[scope.sites] & (given != BINARY)
    return replace(scope, storage_directions=np.where(wanted, BINARY, given)) if wanted.any() else None


def as_decided(solved: Solved) -> Scope:
    """A MILP's scope as a linear program, with the direction that it chose wherever it had a binary."""
    scope = solved.scope
    had_binary = _or_free(scope.storage_directions, solved.overlaps[0]) == BINARY
    return replace(_with_directions(solved, had_binary, selling_pays_more(scope.case, scope.span)), relaxed=True)


def _with_directions(solved: Solved, storage: Flags, grid: Flags) -> Scope:
    """A store keeps the way that its level moved, and a connection the way of its net flow."""
    scope, operation = solved.scope, solved.operation
    sites = scope.case.sites
    round_trip = (sites.charge_efficiency * sites.discharge_efficiency)[scope.sites]
    filling = np.where(operation.charge_mw * round_trip >= operation.discharge_mw, IN, OUT)
    importing = np.where(operation.import_mw >= operation.export_mw, IN, OUT)
    return replace(
        scope,
        storage_directions=np.where(storage, filling, _or_free(scope.storage_directions, storage)).astype(np.int8),
        grid_directions=np.where(grid, importing, _or_free(scope.grid_directions, grid)).astype(np.int8),
    )


def _or_free(directions: Directions | None, like: Flags) -> Directions:
    return np.full(like.shape, FREE, np.int8) if directions is None else directions


def directed_by_binaries(solved: Solved, solver: Solver, request: Request) -> Solved | None:
    """Like ``directed``, but lets a MILP choose the directions. Slower, and finds better ones."""
    scope: Scope | None = with_more_binaries(solved) or solved.scope
    decided = solved
    for _ in range(GENTLE_PASSES):
        if scope is None:
            break
        program = compile_program(scope := replace(scope, relaxed=False))
        solution = solver.solve(program, replace(request, basis=None, relative_gap=1e-6, node_limit=200))
        if solution.values is None:
            request.limit.check()
            break
        decided = Solved(scope, program, solution)
        scope = with_more_binaries(decided)
    linear = solve_scope(as_decided(decided), solver, replace(request, basis=solved.solution.basis))
    return linear and directed(linear, solver, request)
