"""Solves the whole model as one MILP, from a warm start."""

import math
from dataclasses import replace

import numpy as np

from essdesign.case.types import Flags, Floats
from essdesign.methods.construct import construct, gather
from essdesign.methods.lazy_constraints import Solved, solve_lazily
from essdesign.methods.one_way import more_binaries
from essdesign.methods.search import Infeasible, Search, Unbounded
from essdesign.methods.sizing import Sizer, finish
from essdesign.methods.tighten import tightened
from essdesign.model.assets.ratings import SIZE, YES
from essdesign.model.candidates import Candidates
from essdesign.model.investment import read_sizes
from essdesign.model.one_way import idle_on_ties, with_binaries, with_directions
from essdesign.model.program import carried_over
from essdesign.model.readback import start_values
from essdesign.model.scope import Scope
from essdesign.model.tiers import side_blocks, with_decisions
from essdesign.model.units import units_of
from essdesign.solvers.protocol import LARGE, Limit, OutOfTime

POLISH_SECONDS = 3.0  # how long after a stop the solver's last plan may still be priced
EXTRA_NODES = 300  # spent on a small case that meets its gap while much of the saving is still in doubt
SAVING_IN_DOUBT = "The gap is met, but more could be saved within it"


def milp(search: Search) -> None:
    table, incumbent = search.candidates, search.incumbent
    sizer = Sizer(table, search.solver, search.request())
    incumbent.report("Solving the relaxation")
    bound, relaxed = sizer.relax()
    incumbent.prove(bound)
    incumbent.report("Rounding, and closing sites")
    if search.start is not None and (sized := sizer.size(table.sizes_of(search.start)[:, YES] > 0)):
        incumbent.offer(sized.plan, sized.schedule)
    # Where nodes tie, the relaxation spreads one store over many, and closing them one by one takes long.
    if (gathered := gather(table, relaxed)) is not None:
        sizer.basis = None
        if sized := sizer.size(gathered):
            incumbent.offer(sized.plan, sized.schedule)
        if search.within_gap:
            return
    for sized in construct(sizer, relaxed, search.options.construct_patience):
        incumbent.offer(sized.plan, sized.schedule)
        if incumbent.gap <= search.negligible:
            return
    branch_and_bound(search, sizer)


def branch_and_bound(search: Search, sizer: Sizer | None = None, node_limit: int | None = None) -> None:
    """Hands the best plan so far to the solver as its start."""
    incumbent = search.incumbent
    sizer = sizer or Sizer(search.candidates, search.solver, search.request())
    if not search.within_gap:
        incumbent.report("Branching")
        # A little inside the gap asked for, since pricing the plan anew may move its cost by a hair.
        share = 0.98 * search.options.gap_percent / 100
        _Brancher(search, sizer, node_limit, gap=0.0, relative_gap=share).run()
    small = search.nonzeros < LARGE
    if small and incumbent.best and incumbent.trusted and incumbent.gap > search.negligible:
        incumbent.report(SAVING_IN_DOUBT if search.within_gap else None)
        _Brancher(search, sizer, EXTRA_NODES, gap=0.9 * search.negligible, relative_gap=0.0).run()


class _Brancher:
    def __init__(
        self, search: Search, sizer: Sizer, node_limit: int | None, *, gap: float, relative_gap: float
    ) -> None:
        self.search, self.incumbent, self.sizer = search, search.incumbent, sizer
        self.stops = {"node_limit": node_limit, "gap": gap, "relative_gap": relative_gap}
        self.out_of_time = False

    def run(self) -> None:
        bound = self._bound(tightened(self.search), whole=True)
        if bound == math.inf and self.incumbent.best is None:
            raise Infeasible
        self.incumbent.prove(bound)
        if self.out_of_time:
            raise OutOfTime
        self.search.limit.check()

    def _bound(self, table: Candidates, *, whole: bool = False) -> float:
        """Adds binaries and limits until the ban and all limits hold. Each solve relaxes the model."""
        search, incumbent, sizer, scope = self.search, self.incumbent, self.sizer, Scope.whole(table)
        lazy, bound = sizer.compiled(scope), -math.inf
        # Under a whole bill, selling mostly pays more only in a month that may never come.
        binaries = ~lazy.program.one_way.is_store & (not table.case.grid.whole_bills)
        while True:
            written = lazy.written_out(sizer.enforced)
            program, best = with_binaries(written, binaries), incumbent.best if whole else None
            start = start_values(scope, program, best.plan, best.schedule) if best else None
            # Some of the time is kept back for pricing the plan that the solver ends with.
            limit = search.limit.share(0.93) if program.matrix.nnz > LARGE else search.limit
            request = search.request(
                limit=limit, start=start, on_bound=incumbent.prove if whole else None, **self.stops
            )
            solution = search.solver.solve(program, request)
            self.out_of_time |= solution.status == "stopped" and limit.reached
            if solution.status == "unbounded":
                raise Unbounded
            if solution.status == "infeasible":
                return math.inf
            bound = max(bound, solution.bound)
            if whole:
                incumbent.prove(bound)
            if solution.values is None:
                return bound
            solved = Solved.of(lazy, written, solution, sizer.enforced)
            sizes, overloads = read_sizes(scope, program, solved.values), solved.loaded()
            sizer.enforced = np.union1d(sizer.enforced, overloads)
            if solution.objective < incumbent.cost - 1e-9 * abs(solution.objective):
                self._price(scope, solved, sizes, binaries)
            if solution.status == "stopped" or incumbent.cost - bound <= (self.stops["gap"] or search.allowed_gap):
                return bound
            if len(leaks := _leaks(table, sizes)):
                if (narrower := tightened(replace(search, candidates=table))) is not table:
                    return max(bound, self._bound(narrower, whole=whole))
                one = np.arange(len(table)) == leaks[0]
                halves = table.deciding(table.must | one, table.may), table.deciding(table.must, table.may & ~one)
                return max(bound, min(map(self._bound, halves)))
            more = more_binaries(lazy.program, solved.values, binaries)
            if (more == binaries).all() and not len(overloads):
                return bound
            binaries = more

    def _price(self, scope: Scope, solved: Solved, sizes: Floats, binaries: Flags) -> None:
        """Solves again with the solver's decisions fixed, for clean values and for the nodes' prices."""
        search, table = self.search, scope.candidates
        is_open = sizes[:, YES] > 0.5
        is_open[_leaks(table, sizes)] = True
        scope = replace(scope, candidates=table.opening(is_open).in_modules(sizes), relaxed=True)
        lazy = self.sizer.compiled(scope)
        values = carried_over(solved.values, solved.program.columns, lazy.program.columns, 0.0)
        sides = {name: block.of(solved.values).round() for name, block in side_blocks(solved.program).items()}
        program = with_decisions(with_directions(lazy.program, binaries, values), sides)
        lazy = replace(lazy, program=idle_on_ties(program))
        overtime = search.limit.seconds_left < POLISH_SECONDS
        request = search.request(limit=Limit.after(POLISH_SECONDS) if overtime else search.limit)
        linear = solve_lazily(lazy, self.sizer.enforced, search.solver, request)
        self.sizer.enforced = linear.enforced if linear else self.sizer.enforced
        if sized := linear and finish(scope, linear, search.solver, request):
            self.incumbent.offer(sized.plan, sized.schedule)


def _leaks(table: Candidates, sizes: Floats) -> np.ndarray:
    """Beside a huge largest size, a yes/no of 0 still buys a real store. These must be settled both ways."""
    real = (sizes[:, SIZE:] > units_of(table.case).trickle).any(axis=1)
    return np.flatnonzero((sizes[:, YES] < 0.5) & real & table.undecided)
