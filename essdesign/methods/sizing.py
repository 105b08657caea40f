"""The paper's RelModel: with every yes/no settled, the best sizes and operation are one linear program."""

from dataclasses import dataclass, replace

import numpy as np

from essdesign.case.plan import Plan, Schedule
from essdesign.case.types import Case, Flags
from essdesign.methods.one_way import Solved, directed, directed_by_binaries, solve_scope
from essdesign.model.choices import Choices
from essdesign.model.investment import read_sizes
from essdesign.model.scope import Scope
from essdesign.solvers.basis import Basis
from essdesign.solvers.protocol import LARGE, Request, Solver


@dataclass(frozen=True, eq=False)
class Sized:
    cost: float
    plan: Plan
    schedule: Schedule


class Sizer:
    """Sizes one set of open sites after another, each from the last one's basis."""

    def __init__(self, case: Case, choices: Choices, solver: Solver, request: Request) -> None:
        self.case, self.choices, self.solver, self.request = case, choices, solver, request
        self.basis: Basis | None = None
        self._last_open = np.zeros(len(case.sites), bool)

    def size(self, sites: Flags, lines: Flags) -> Sized | None:
        """None where these sites and upgrades cannot run the case, or break its budget or ``max_sites``."""
        choices = self.choices.opening(sites, lines)
        # A site that has just closed keeps its columns, at size 0, so that the basis still fits.
        members = np.flatnonzero(choices.may_build | self._last_open)
        scope = Scope(self.case, choices, members, relaxed=True, idle_on_ties=True)
        solved = solve_scope(scope, self.solver, replace(self.request, basis=self.basis))
        if solved is None:
            return None
        self.basis, self._last_open = solved.solution.basis, choices.may_build
        return finish(solved, self.solver, self.request)


def finish(solved: Solved, solver: Solver, request: Request) -> Sized | None:
    """The plan and schedule of a linear program with whole yes/no decisions, made to run one way only."""
    one_way = directed(solved, solver, request)
    if one_way is None and solved.program.matrix.nnz < LARGE:
        one_way = directed_by_binaries(solved, solver, request)
    if one_way is None:
        return None
    scope, case = one_way.scope, one_way.scope.case
    sizes = read_sizes(scope, one_way.program, one_way.values)
    plan = scope.choices.plan(case, sizes)
    # A site that was opened and given no size is not built, and its fixed cost is not paid.
    unspent = (sizes.built - plan.built) @ (case.sites.fixed_cost * case.sites.yearly_rate)
    unspent += (sizes.upgraded - (plan.added_mw > 0)) @ (case.lines.upgrade_fixed_cost * case.lines.upgrade_yearly_rate)
    return Sized(one_way.solution.objective - float(unspent), plan, one_way.operation.schedule(scope.sites, plan))
