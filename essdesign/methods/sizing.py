"""The paper's RelModel: with every yes/no settled, the best sizes and operation are one linear program."""

from dataclasses import dataclass, replace

import numpy as np

from essdesign.case.plan import Plan, Schedule
from essdesign.case.types import Flags, Floats, Ints
from essdesign.methods.lagrangian import Lagrangian
from essdesign.methods.lazy_constraints import Solved, solve_lazily
from essdesign.methods.one_way import directed, directed_by_binaries
from essdesign.methods.search import Infeasible, Unbounded
from essdesign.model.assets.ratings import YES
from essdesign.model.candidates import Candidates
from essdesign.model.compile import compile_lazily
from essdesign.model.investment import read_sizes
from essdesign.model.life import LifeCandidates
from essdesign.model.limits import NO_LIMITS, LazyProgram, Limits
from essdesign.model.market import boundless_mw
from essdesign.model.meter import is_at_a_cap, sides_of
from essdesign.model.one_way import idle_on_ties
from essdesign.model.program import Program
from essdesign.model.readback import read_schedule
from essdesign.model.scope import Scope
from essdesign.model.tiers import with_decisions
from essdesign.solvers.basis import Basis
from essdesign.solvers.protocol import LARGE, Request, Solver


@dataclass(frozen=True, eq=False)
class Sized:
    cost: float
    plan: Plan
    schedule: Schedule


class Sizer:
    """Sizes one open set after another, each from the last one's basis."""

    def __init__(self, candidates: Candidates, solver: Solver, request: Request) -> None:
        self.candidates, self.solver, self.request = candidates, solver, request
        self.basis: Basis | None = None
        self.limits, self.enforced = Limits(candidates.case, shift_factors=False), NO_LIMITS
        self._whole: tuple[Flags, Scope, Solved] | None = None  # a large relaxation that needs no rounding
        self._last_open = np.zeros(len(candidates), bool)

    def compiled(self, scope: Scope) -> LazyProgram:
        return compile_lazily(scope, self.limits)

    def relax(self) -> tuple[float, Floats]:
        """The bound that the relaxation's duals prove, and its sizes."""
        scope = Scope.whole(self.candidates, relaxed=True)
        solved = self._solve(self.compiled(scope))
        if solved is None:
            raise Infeasible
        table, sizes = self.candidates, read_sizes(scope, solved.program, solved.values)
        is_whole = ((sizes[:, YES] == 1) | table.free_yes)[table.used(sizes)].all() and not table.modules_to_choose
        if solved.program.matrix.nnz > LARGE and is_whole:
            self._whole = table.used(sizes), scope, solved
        assert solved.solution.row_duals is not None
        return Lagrangian.of(table, solved.written, solved.solution.row_duals).bound, sizes

    def size(self, is_open: Flags) -> Sized | None:
        """None where this set cannot run the case, or breaks its budget or ``max_sites``."""
        if self._whole is not None and (is_open == self._whole[0]).all():
            return finish(self._whole[1], self._whole[2], self.solver, self.request)
        return self._size(self.candidates.opening(is_open))

    def _size(self, opened: Candidates) -> Sized | None:
        # A site that has just closed keeps its columns, at size 0, so that the basis still fits.
        scope = Scope(opened, np.flatnonzero(opened.may | self._last_open), relaxed=True)
        lazy = self.compiled(scope)
        solved = self._solve(replace(lazy, program=idle_on_ties(lazy.program)))
        if solved is None:
            return None
        self._last_open = opened.may
        if opened.modules_to_choose:
            roundings = opened.roundings(read_sizes(scope, solved.program, solved.values))
            return next(filter(None, map(self._size, roundings)), None)
        return finish(scope, solved, self.solver, self.request)

    def _solve(self, lazy: LazyProgram) -> Solved | None:
        solved = solve_lazily(lazy, self.enforced, self.solver, replace(self.request, basis=self.basis))
        if solved is not None:
            self.basis, self.enforced = solved.solution.basis, solved.enforced
        return solved


def finish(scope: Scope, solved: Solved, solver: Solver, request: Request) -> Sized | None:
    """The plan and schedule of a linear program with whole yes/no decisions, made to run one way only.

    It is held to the sides of the falling tiers that it takes.
    """
    if sides := sides_of(solved.program, solved.values):
        lazy = replace(solved.lazy, program=with_decisions(solved.program, sides))
        solved = solve_lazily(lazy, solved.enforced, solver, replace(request, basis=solved.solution.basis)) or solved
    one_way = directed(solved, solver, request)
    if one_way is None and solved.program.matrix.nnz < LARGE:
        one_way = directed_by_binaries(solved, solver, request)
    if one_way is None:
        return None
    table = scope.candidates
    raise_if_boundless(table, one_way.program, one_way.values)
    sizes = read_sizes(scope, one_way.program, one_way.values)
    # What was opened and given no size is not built, and its fixed cost is not paid.
    plan = table.plan(sizes)
    unspent = (sizes - table.sizes_of(plan))[:, YES] @ table.yearly_cost[:, YES]
    return Sized(one_way.cost - float(unspent), plan, _schedule(scope, one_way, plan))


def _schedule(scope: Scope, solved: Solved, plan: Plan) -> Schedule:
    if isinstance(table := scope.candidates, LifeCandidates):
        return table.schedule(list(map(_schedule, scope.years, solved.years, table.usable_plans(table.sizes_of(plan)))))
    return read_schedule(scope, solved.lazy, solved.values, solved.prices, plan)


def raise_if_boundless(candidates: Candidates, program: Program, values: Floats) -> None:
    """The ban needs a cap on each direction, so there a trade without end shows only as a flow at that cap."""
    if isinstance(candidates, LifeCandidates):
        for table, part in zip(candidates.tables, program.parts, strict=True):
            raise_if_boundless(table, part.program, part.values(values))
        return
    pairs = program.one_way.only(~program.one_way.is_store)
    flows: Ints = np.append(pairs.inward, pairs.outward)
    if candidates.case.grid.whole_bills and is_at_a_cap(program, values, boundless_mw(candidates) / 2):
        raise Unbounded
    if len(flows) and values[flows].max() > boundless_mw(candidates) / 2:
        raise Unbounded
