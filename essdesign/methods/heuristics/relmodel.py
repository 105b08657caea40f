"""The paper's RelModel for a search that asks it of many open sets: what is the least that each can cost?

An open set is one flag for each candidate. A small case is solved as one linear program, from the last basis. A large
one is solved by the restricted master, whose cuts hold for every open set, so that most sets are turned down
with no solve at all.
"""

import math
from dataclasses import dataclass

from essdesign.case.types import Flags, Floats
from essdesign.methods import exact
from essdesign.methods.decompose.benders_master import solve_over_planes
from essdesign.methods.decompose.column_generation import ActiveSet, generate_columns
from essdesign.methods.decompose.primal_recovery import size_and_dispatch
from essdesign.methods.decompose.restricted_master import RestrictedMaster
from essdesign.methods.decompose.rounding import pooled
from essdesign.methods.search import Search
from essdesign.methods.sizing import Sizer
from essdesign.model.assets.ratings import YES
from essdesign.model.scope import Scope

MOST_CUTS = 25


@dataclass(frozen=True, eq=False)
class Priced:
    cost: float
    sizes: Floats

    @property
    def is_open(self) -> Flags:
        """A site that was opened and given no size counts as closed."""
        return self.sizes[:, YES] > 0


class RelModel:
    """Remembers its answers, and offers each plan that is the cheapest yet to the search."""

    def __init__(self, search: Search) -> None:
        self.search, self.case, self.candidates = search, search.case, search.candidates
        self.best: Priced | None = None
        self._known: dict[bytes, tuple[Priced | None, float]] = {}  # the answer, and the ceiling that it was asked for

    def relax(self) -> Floats:
        """Solves the relaxation, and proves its bound to the search."""
        raise NotImplementedError

    def _solve(self, is_open: Flags, below: float) -> tuple[Priced | None, float]:
        """The answer, and the ceiling up to which an answer of None holds."""
        raise NotImplementedError

    @property
    def tolerance(self) -> float:
        """A gain in money a year that is too small to tell from none."""
        return 1e-9 * abs(self.best.cost) if self.best else 0.0

    def within_limits(self, is_open: Flags) -> bool:
        return self.candidates.within_limits(self.candidates.opening(is_open).least())

    def size(self, is_open: Flags) -> Priced | None:
        """As Algorithm 1 asks it, which has a use only for a plan that is the cheapest yet."""
        return self.price(is_open, self.best.cost if self.best else math.inf)

    def price(self, is_open: Flags, below: float = math.inf) -> Priced | None:
        """None where the set cannot run the case, breaks a limit, or cannot cost less than ``below``."""
        self.search.limit.check()
        is_open = is_open | self.candidates.must
        priced, asked = self._known.get(is_open.tobytes(), (None, -math.inf))
        if priced is None and below > asked + self.tolerance:
            priced, asked = self._solve(is_open, below) if self.within_limits(is_open) else (None, math.inf)
            self._known[is_open.tobytes()] = priced, asked
        if priced and (self.best is None or priced.cost < self.best.cost):
            self.best = priced
        return priced if priced and priced.cost < below - self.tolerance else None


class _OneProgram(RelModel):
    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._sizer = Sizer(search.candidates, search.solver, search.request(threads=1))

    def relax(self) -> Floats:
        bound, sizes = self._sizer.relax()
        self.search.incumbent.prove(bound)
        return sizes

    def _solve(self, is_open: Flags, below: float) -> tuple[Priced | None, float]:
        sized = self._sizer.size(is_open)
        if sized is not None and sized.cost < self.search.incumbent.cost:
            self.search.incumbent.offer(sized.plan, sized.schedule)
        return Priced(sized.cost, self.candidates.sizes_of(sized.plan)) if sized else None, math.inf


class _ByCuts(RelModel):
    """Demand that a set cannot meet is priced dearly instead, so such a set is costly and not None."""

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._master = RestrictedMaster(search)

    def relax(self) -> Floats:
        *_, relaxation = generate_columns(self._master, ActiveSet.first(self.search))
        return pooled(self._master, relaxation.solution)[0]

    @property
    def tolerance(self) -> float:
        table, best = self.candidates, self.best
        return 0.1 * self.search.negligible_at(best.cost, table.spent(best.sizes, yearly=True)) if best else 0.0

    def _solve(self, is_open: Flags, below: float) -> tuple[Priced | None, float]:
        master, opened = self._master, Scope.whole(self.candidates.opening(is_open), relaxed=True)
        master.cuts = master.cuts[-MOST_CUTS:]
        if master.cuts and below < math.inf:
            for cut in master.cuts:
                master.pricer.price(cut, self.candidates.may if len(is_open) < 300 else is_open)
            bound = solve_over_planes(opened, master.cuts, self.search.request()).bound
            if bound >= below - self.tolerance:
                return None, bound
        solution = size_and_dispatch(master, ActiveSet(is_open), 0.2 * self.tolerance)
        if solution is None:
            return None, math.inf
        return Priced(solution.cost, self.candidates.whole(solution.sizes * solution.in_use[:, None])), math.inf


def rel_model(search: Search) -> RelModel:
    return _OneProgram(search) if exact.suits_milp(search) else _ByCuts(search)
