"""Outer approximation with a cut for each billing month, for bills that are not convex.

The months share only a few columns: the sizes, the bills' totals and the levels at their ends. With those in the master,
the duals of any solution give each month a cut of its own, and the months' cuts go together in any mix. So a few linear
programs tell of every way to take the sides of the falling tiers. It all follows from the compiled matrix.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from essdesign.case.types import Floats, Ints
from essdesign.methods.decompose.benders_master import solve_small
from essdesign.methods.decompose.primal_recovery import recover
from essdesign.methods.decompose.restricted_master import MasterSolution, RestrictedMaster
from essdesign.methods.lagrangian import Lagrangian
from essdesign.methods.lazy_constraints import Point
from essdesign.methods.search import Infeasible
from essdesign.model.builder import Builder
from essdesign.model.candidates import Candidates
from essdesign.model.compile import compile_lazily, compile_program
from essdesign.model.life import LifeCandidates
from essdesign.model.market import boundless_mw
from essdesign.model.program import NO_PAIRS, Program
from essdesign.model.scope import Scope
from essdesign.model.tiers import Decisions, side_blocks
from essdesign.model.units import units_of
from essdesign.solvers.protocol import Request, Solution

SHARED = -1  # in place of a month


def has_falling_tiers(table: Candidates) -> bool:
    """Whether some plan's bill could lie on either side of one, or of a surplus that is paid for."""
    if isinstance(table, LifeCandidates):
        return any(map(has_falling_tiers, table.tables))
    return bool(table.case.grid.whole_bills and side_blocks(compile_program(Scope(table, np.zeros(0, np.int64), True))))


def prove_month_by_month(master: RestrictedMaster) -> MasterSolution | None:
    """The master names every whole decision, and the linear program with those gives a plan and more cuts."""
    search, incumbent, parameters, table = master.search, master.search.incumbent, master.parameters, master.table
    cuts, tried, best = MonthlyCuts(master), set(), None
    if (solution := master.solve(table, 0.0)) is None:
        raise Infeasible
    allowed, dispatched = master.allowed_gap(solution), None
    while True:
        cuts.add(solution.point)
        incumbent.report("Branching over the months' cuts")
        found = cuts.solve(search.request(gap=parameters.coarse * allowed, node_limit=parameters.benders_nodes))
        incumbent.prove(found.bound)
        print("DBG", solution.cost, found.bound, found.objective, allowed) if DEBUG else None
        cost = min(incumbent.cost, best.cost if best else math.inf)
        enough = (1 - 2 * parameters.coarse) * (master.negligible(best) if best else search.negligible)
        if found.values is None or cost - found.bound <= enough:
            break
        decisions = {
            name: values for name, values in cuts.decisions(found.values).items() if name in solution.point.columns
        }
        if not tried:
            decisions |= solution.sides | {
                name: np.ceil(block.of(solution.point.values) - 1e-4)
                for name, block in solution.point.columns.items()
                if name in ("built", "expanded", "upgraded")
            }
        key = b"".join(values.tobytes() for values in decisions.values())
        if key in tried or len(tried) >= parameters.most_rounds:
            break
        tried.add(key)
        precision = parameters.fine * master.negligible(solution)
        if (solution := master.solve(table, precision, overloads=precision, decisions=decisions)) is None:
            break
        best = solution if best is None or solution.cost < best.cost else best
        allowed = master.allowed_gap(best)
        if dispatched is None and search.limit.deadline < math.inf:
            _dispatch(master, dispatched := best)
    if best and best is not dispatched:
        _dispatch(master, best)
    return best


import os

DEBUG = os.environ.get("DBG")


def _dispatch(master: RestrictedMaster, solution: MasterSolution) -> None:
    gain = master.search.incumbent.cost - solution.cost
    if gain > master.parameters.fine * master.negligible(solution) and not solution.uses_slack:
        recover(master, replace(solution, sizes=solution.sizes * solution.in_use[:, None]))


class MonthlyCuts:
    def __init__(self, master: RestrictedMaster) -> None:
        self.table = master.table
        scope = replace(master.scope(self.table.may, master.slack_cost), relaxed=False)
        self.lazy = compile_lazily(scope, master.limits)
        self._month_of_step = _month_of_step(scope)
        self._cuts: list[tuple[sparse.csr_array, Floats, Ints]] = []

    def add(self, point: Point) -> None:
        """Each month costs at least its part of the Lagrangian, which is linear in the shared columns."""
        prices = point.over(self.lazy.program).prices
        program = self.lazy.written_out(prices.enforced)
        duals = self.lazy.written_duals(program, prices.rows, prices.enforced, prices.limits)
        of_row, of_column = _months_in(program, self._month_of_step)
        found, count = Lagrangian.of(self.table, program, duals), int(self._month_of_step.max()) + 1
        constants = np.bincount(np.append(of_row, of_column) + 1, np.append(found.by_row, found.by_column), count + 1)
        own = np.flatnonzero(of_row != SHARED)
        priced = sparse.csr_array((found.duals[own], (of_row[own], own)), (count, len(of_row)))
        self._shared = np.flatnonzero(of_column == SHARED)
        self._alone = program.part(self._shared, np.flatnonzero(of_row == SHARED), one_way=NO_PAIRS)
        months = np.flatnonzero(np.isfinite(constants[1:]))
        self._cuts.append(((priced @ program.matrix[:, self._shared])[months], constants[1:][months], months))

    def solve(self, request: Request) -> Solution:
        """Its values are those of the whole program's columns, with 0 for the months' own."""
        slopes, constants, months = zip(*self._cuts, strict=True)
        entries, month, alone = sparse.vstack(slopes).tocoo(), np.concatenate(months), self._alone
        each = np.arange(self._month_of_step.max() + 1)
        unit = 100 * alone.cost_unit
        # A slope that is only a solver's rounding must not run without end.
        most = boundless_mw(self.table) / units_of(self.table.case).power * alone.unit
        lower, upper = (np.where(np.isinf(side), np.sign(side) * most, side) for side in (alone.lower, alone.upper))
        builder = Builder.extending(replace(alone, lower=lower, upper=upper), 1.0)
        cost = builder.columns("month_cost", "", None, each, -np.inf, np.inf, 1.0, unit=unit)
        rows = builder.rows("cut", "", None, np.arange(len(month)), np.concatenate(constants), np.inf, unit=unit)
        builder.add(rows, cost[month])
        builder.add(rows[entries.row], entries.col, entries.data)
        found = solve_small(builder.finish(), request)
        if found.values is None:
            return Solution("stopped", bound=found.bound)
        values = np.zeros(len(self.lazy.program.cost))
        values[self._shared] = found.values[: len(self._shared)]
        return replace(found, values=values)

    def decisions(self, values: Floats) -> Decisions:
        program = self.lazy.program
        whole = {name: block for name, block in program.columns.items() if block.of(program.integer).any()}
        return {name: block.of(values).round() + 0.0 for name, block in whole.items()}


def _month_of_step(scope: Scope) -> Ints:
    """Over a project's life, the years' steps and months follow each other."""
    own = scope.case.timeline.months.bill_of_step
    return (np.arange(max(len(scope.years), 1))[:, None] * (own.max() + 1) + own).ravel()


def _months_in(program: Program, month_of_step: Ints) -> tuple[Ints, Ints]:
    """By row and by column. A row goes with most of its steps, and a column of another month in it is shared."""
    entries = program.matrix.tocoo()
    row, column, of_column = entries.row, entries.col, np.append(month_of_step, SHARED)[program.step]
    timed = of_column[column] != SHARED
    order = np.lexsort((of_column[column[timed]], row[timed]))
    rows, first, counts = np.unique(row[timed][order], return_index=True, return_counts=True)
    of_row = np.full(len(program.row_lower), SHARED)
    of_row[rows] = of_column[column[timed][order][first + counts // 2]]
    of_column[column[of_column[column] != of_row[row]]] = SHARED
    own = np.bincount(row, of_column[column] != SHARED, len(of_row))
    return np.where(own > 0, of_row, SHARED), of_column
