"""Keeps stores and connections to one direction a step, without a binary for every one of them.

Running both ways pays only now and then, as at a negative price. So a program is first solved without the ban, and
only the steps that break it are given a direction, which is quick, or a binary, which is exact.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from essdesign.case.types import Flags, Floats
from essdesign.methods.lazy_constraints import Solved, solve_lazily
from essdesign.model.one_way import both_ways, with_directions
from essdesign.model.program import Program
from essdesign.solvers.protocol import LARGE, OutOfTime, Request, Solver

GENTLE_PASSES = 4  # after so many, every step is given its direction, which is sure to end
DIVING_PASSES = 24
DIVES = 200  # about the most solves of one dive
NODES = 200


def runs_one_way(solved: Solved) -> bool:
    return not both_ways(solved.program, solved.values).any()


def directed(solved: Solved, solver: Solver, request: Request) -> Solved | None:
    """Re-solves a linear program until it runs one way only. None where the directions chosen cannot work."""
    current: Solved | None = solved
    passes, diving = 0, DIVING_PASSES if solved.written.matrix.nnz < 2 * LARGE else 0
    while current is not None and not runs_one_way(current):
        passes += 1
        program, where = current.program, both_ways(current.program, current.values)
        if passes <= diving:
            # In a spell of negative prices, each step's best direction follows from those before it.
            pairs = program.one_way
            key = (2 * pairs.member + pairs.is_store) * 2**32 + program.step[pairs.inward]
            where &= ~(np.isin(key - 1, key[where]) & pairs.is_store)
        where |= passes > diving + GENTLE_PASSES
        current = _with_directions(current, where, current.values, solver, request)
    return current


def directed_by_diving(solved: Solved, solver: Solver, request: Request) -> Solved | None:
    """Like ``directed``, but the worst few pairs go first, so that other stores can make up for them. Slower."""
    current: Solved | None = solved
    pairs, count = solved.program.one_way, 1 + both_ways(solved.program, solved.values).sum() // DIVES
    while current is not None and (broken := both_ways(current.program, current.values)).any():
        burnt = np.minimum(current.values[pairs.inward] * pairs.round_trip, current.values[pairs.outward])
        worst = np.isin(np.arange(len(pairs)), np.argsort(-burnt * broken, kind="stable")[:count])
        current = _with_directions(current, worst, current.values, solver, request)
    return current


def directed_by_binaries(solved: Solved, solver: Solver, request: Request) -> Solved | None:
    """Like ``directed``, but lets a MILP choose the directions. Slower, and finds better ones."""
    decided, binaries = solved, ~solved.program.one_way.is_store
    search = replace(
        request, basis=None, relative_gap=0.0 if request.gap else 1e-6, node_limit=request.node_limit or NODES
    )
    with suppress(OutOfTime):
        for _ in range(GENTLE_PASSES):
            more = more_binaries(solved.program, decided.values, binaries)
            found = solve_lazily(solved.lazy, decided.enforced, solver, search, binaries=more)
            if found is None:
                return None
            decided, binaries = found, more
            if runs_one_way(decided):
                break
    request.limit.check()
    linear = _with_directions(replace(solved, prices=decided.prices), binaries, decided.values, solver, request)
    return linear and directed(linear, solver, request)


def more_binaries(program: Program, values: Floats, binaries: Flags) -> Flags:
    """All stores get one in a step where some store broke the ban, or the others would take its place.

    So do the connections in all steps, once one has.
    """
    pairs, broken = program.one_way, both_ways(program, values)
    step = program.step[pairs.inward]
    return binaries | np.isin(step, step[broken]) | (~pairs.is_store & (broken & ~pairs.is_store).any())


def _with_directions(solved: Solved, where: Flags, values: Floats, solver: Solver, request: Request) -> Solved | None:
    lazy = replace(solved.lazy, program=with_directions(solved.program, where, values))
    return solve_lazily(lazy, solved.enforced, solver, replace(request, basis=solved.solution.basis))
