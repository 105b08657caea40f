"""Solves a long horizon's linear program in parts of a few weeks each, side by side: Lagrangian decomposition.

Each row goes to the part that holds its last step. A column that rows of several parts touch, such as a size or the
level at a week's end, has a copy in each, and the last duals say how its cost is shared among them. So the parts'
duals together are duals of the whole program. Like all prices, they only steer.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from essdesign._machine import usable_memory
from essdesign.case.types import Case, Flags, Floats, Ints, Timeline
from essdesign.methods.lazy_constraints import Point, Solved, solve_lazily
from essdesign.methods.parameters import Parameters
from essdesign.methods.search import Search
from essdesign.model.candidates import Candidates
from essdesign.model.limits import LazyProgram
from essdesign.model.program import ASSETS, NO_PAIRS, Blocks, Program, owners
from essdesign.model.readback import Prices
from essdesign.solvers.protocol import Request, Solution

GOLDEN = (3 - 5**0.5) / 2  # of a week: moved by this in each turn, its ends never fall near where they have been
BYTES_A_NONZERO = 200  # of a part that is being solved
EVEN = 0.01  # of a size's cost: what is shared by the hours, so that no part gets it for nothing


def suits_weeks(table: Candidates, parameters: Parameters) -> bool:
    """A bill, a cap or a backup ties whole months together, as do dams and the stores that are sized in concert."""
    case = table.case
    billed = case.grid.whole_bills or not table.invested.all() or case.max_co2_tonnes is not None
    if billed or case.has_guarantee or case.life or len(case.inflows) or table.in_concert.any():
        return False
    least = parameters.weeks_from * (parameters.given_weeks if table.settled else 1)
    large = len(case.timeline) * (len(case.nodes.ids) + len(table)) > least
    return bool(large and table.may.any()) and part_count(case, parameters) > 2


def part_count(case: Case, parameters: Parameters) -> int:
    """An even number, whatever the number of cores, so that the answer is the same on all machines."""
    hours = len(case.timeline) * case.timeline.step_hours
    return 2 * round(hours / (2 * parameters.week_hours * parameters.weeks_a_part))


def deal_weeks(steps: int, length: int, count: int, turn: int) -> list[Ints]:
    """The steps of each part. Weeks are dealt like cards, so that each part is a sample of the seasons.

    Every turn deals them anew, with other ends. That is what moves a size's cost from part to part, and settles the
    water values at the ends.
    """
    week, random = (np.arange(steps) + round(turn * GOLDEN * length) % length) // length, np.random.default_rng(turn)
    hands = np.concatenate([random.permutation(count) for _ in range(week[-1] // count + 1)])[week]
    return [np.flatnonzero(hands == hand) for hand in np.unique(hands)]


def with_overlap(timeline: Timeline, steps: Ints, more: int) -> Ints:
    """A run of steps, with so many more on either side. As for a cyclic store, a period's start follows its end."""
    edges = steps[np.isin(steps, [steps[0], steps[-1], *timeline.firsts, *timeline.lasts]), None]
    period = timeline.period_of_step[edges]
    first, length = timeline.firsts[period], (timeline.lasts + 1 - timeline.firsts)[period]
    return np.union1d(steps, first + (edges + np.arange(-more, more + 1) - first) % length)


def shared_cost(cost: Floats, earned: Floats, even: Floats) -> Floats:
    """By (part, size): what it ``earned`` there, cut down where that adds up to more than its ``cost``.

    Those that earned most for their ``even`` share of the hours are cut most: theirs are the high prices that a little
    more of it would flatten. So each gain g becomes g / (1 + ease × g / even), and Newton's method finds the ease.
    """
    gains, ease = np.maximum(earned, 0), np.zeros(len(cost))
    target = np.maximum(cost - (earned - gains).sum(axis=0), 1e-3 * gains.sum(axis=0))
    for _ in range(30):
        eased = gains / (1 + ease * gains / even)
        slope = (eased**2 / even).sum(axis=0)
        ease += np.maximum(eased.sum(axis=0) - target, 0) / np.where(slope > 0, slope, np.inf)
    return earned + eased - gains


@dataclass(frozen=True, eq=False)
class _Found:
    """A part's answer for its own steps."""

    columns: Ints
    values: Floats
    rows: Ints
    prices: Prices
    sizes: Floats  # its copies of the columns that have no step
    size_duals: Floats  # of the rows that have no step


class Weeks:
    """``start`` is the answer to a like program, whose duals share the costs out."""

    def __init__(self, search: Search, whole: LazyProgram, enforced: Ints, start: Point | None) -> None:
        self.search, self.whole, self.enforced, program = search, whole, enforced, whole.program
        self.by_row = program.matrix.tocsr()
        self.row_step = _last_steps(self.by_row, program.step)
        self.row_step[: whole.count] = np.repeat(whole.steps, whole.limits.carriers)
        self.sizes, self.size_rows = np.flatnonzero(program.step < 0), np.flatnonzero(self.row_step < 0)
        limiting = self.sizes[abs(program.matrix[:, self.sizes]).T @ (self.row_step >= 0) > 0]
        limiting = np.append(limiting, whole.added_column[whole.added_column >= 0])
        self.given = bool((program.lower[limiting] == program.upper[limiting]).all())
        self.near = start and start.over(program)
        self.duals = self.near.prices.rows if self.near else np.zeros(len(self.row_step))
        if start and not self.given:
            self._price_alone(np.array(sorted(_assets_of(program.rows) - _assets_of(start.rows))))
        self.duals[self.size_rows] = 0
        self.reduced = program.cost - program.matrix.T @ self.duals
        # A line's limit has a term for most that is free to move in its step.
        self.nonzeros = program.matrix.nnz + len(enforced) * int(
            (program.lower < program.upper).sum() / len(whole.steps)
        )

    def _price_alone(self, assets: Ints) -> None:
        """An asset that is new to the program has no duals yet. It gets those of its own best run at these prices."""
        if not len(assets):
            return
        program, search = self.whole.program, self.search
        column_owner, row_owner = owners(program.columns), owners(program.rows)
        paid = program.cost - program.matrix.T @ self.duals

        def price(some: Ints) -> None:
            columns, rows = np.flatnonzero(np.isin(column_owner, some)), np.flatnonzero(np.isin(row_owner, some))
            alone = program.part(columns, rows, one_way=NO_PAIRS, cost=paid[columns])
            duals = search.solver.solve(alone, search.request(threads=1, interior=True, relative_gap=1e-3)).row_duals
            self.duals[rows] = 0.0 if duals is None else duals

        chunks = math.ceil(len(assets) * len(self.whole.steps) / search.parameters.pricing_chunk)
        with ThreadPoolExecutor(search.threads) as pool:
            list(pool.map(price, np.array_split(assets, min(chunks, len(assets)))))

    def solve(self, request: Request, overloads: float, turn: int) -> Solved | None:
        """None where a part is infeasible, and so the whole."""
        own, steps = self._parts(turn)
        costs, weights = self._size_costs(own)
        request, overloads = replace(request, threads=1, gap=request.gap / len(own)), overloads / len(own)
        room = int(usable_memory() / 2 * len(own) / (BYTES_A_NONZERO * self.nonzeros + 1))
        with ThreadPoolExecutor(min(self.search.threads, max(room, 1))) as pool:
            parts = list(pool.map(partial(self._solve, request, overloads), own, steps, costs))
        return self._joined(found, weights) if len(found := list(filter(None, parts))) == len(own) else None

    def _parts(self, turn: int) -> tuple[list[Ints], list[Ints]]:
        """Each part's own steps, and all that it solves.

        With the sizes given, the parts overlap. They then agree on the levels between them, and make one schedule.
        """
        parameters, timeline = self.search.parameters, self.search.case.timeline
        count = part_count(self.search.case, parameters)
        if self.given:
            own, more = np.array_split(self.whole.steps, count), round(parameters.overlap_hours / timeline.step_hours)
            return own, [with_overlap(timeline, steps, more) for steps in own]
        own = deal_weeks(len(timeline), round(parameters.week_hours / timeline.step_hours), count, turn)
        return own, own

    def _size_costs(self, parts: list[Ints]) -> tuple[Floats, Floats]:
        """By (part, column with no step): its share of the cost, and its weight in the mean of the copies.

        Each part pays what the size earned there. What is left goes by what its whole asset earned.
        """
        program, hours = self.whole.program, self.search.case.timeline.hours_a_year
        terms, cost = program.matrix[:, self.sizes].T, program.cost[self.sizes]
        earned = np.array([terms @ (self.duals * self._marked(steps)[self.row_step]) for steps in parts])
        if self.near:
            earned += [self._relief(self.near.prices, steps) for steps in parts]
        even = (np.array([hours[steps].sum() for steps in parts])[:, None] + 1e-9) / hours.sum()
        earned = shared_cost(cost, earned, even)
        asset = np.unique(owners(program.columns)[self.sizes], return_inverse=True)[1]
        most = np.nan_to_num(np.abs(program.upper[self.sizes]), posinf=0.0)
        worth = np.array([np.bincount(asset, each * most) for each in np.abs(earned)], float)[:, asset]
        worth += even * np.where(worth.any(axis=0), EVEN * worth.sum(axis=0), 1.0)
        weights = worth / worth.sum(axis=0)
        return earned + weights * (cost - earned.sum(axis=0)), weights

    def _relief(self, prices: Prices, steps: Ints) -> Floats:
        """By column with no step: what an upgrade earns in these steps on the lazy constraints, which are no rows."""
        relief, limits, codes = np.zeros(len(self.sizes)), self.whole.limits, prices.enforced
        column = self.whole.added_column[limits.lines[limits.decode(codes)[2]]]
        at = limits.within(codes, steps) & (column >= 0)
        np.subtract.at(relief, np.searchsorted(self.sizes, column[at]), prices.limits[at] * limits.profile(codes[at]))
        return relief

    def _solve(self, request: Request, overloads: float, own: Ints, steps: Ints, size_costs: Floats) -> _Found | None:
        self.search.limit.check()
        part, columns, rows = self._cut(steps, size_costs)
        lazy, start = self.whole.part(part, columns, np.zeros(0), steps), None
        if self.near:
            prices = replace(self.near.prices, rows=self.duals[rows])
            start = Point(part.columns, part.rows, self.near.values[columns], prices)
        enforced = self.enforced[lazy.limits.within(self.enforced, steps)]
        if not (solved := solve_lazily(lazy, enforced, self.search.solver, request, overloads, start)):
            return None
        mine, prices = self._marked(own), solved.prices
        own_columns, own_rows = mine[self.whole.program.step[columns]], mine[self.row_step[rows]]
        own_limits = lazy.limits.within(prices.enforced, own)
        return _Found(
            columns[own_columns],
            solved.values[own_columns],
            rows[own_rows],
            Prices(prices.rows[own_rows], prices.enforced[own_limits], prices.limits[own_limits]),
            solved.values[part.step < 0],
            prices.rows[self.row_step[rows] < 0],
        )

    def _cut(self, steps: Ints, size_costs: Floats) -> tuple[Program, Ints, Ints]:
        """The program of these steps, with its columns and rows in the whole."""
        program, inside = self.whole.program, self._marked(steps, sizes=True)
        rows, used = np.flatnonzero(inside[self.row_step]), inside[program.step]
        used[self.by_row[rows].indices] = True
        columns = np.flatnonzero(used & ((program.lower != 0) | (program.upper != 0) | (program.step < 0)))
        part = program.part(columns, rows, one_way=NO_PAIRS)
        # A copy pays what its rows here paid it, and a share of its reduced cost.
        here, everywhere = np.diff(part.matrix.indptr), np.diff(program.matrix.indptr)[columns]
        copies = np.flatnonzero(here < everywhere)
        paid = part.matrix[:, copies].T @ self.duals[rows]
        part.cost[copies] = paid + here[copies] / everywhere[copies] * self.reduced[columns[copies]]
        part.cost[part.step < 0] = size_costs
        # The interior point wants steps that follow each other.
        part.step[part.step >= 0] = np.unique(part.step[part.step >= 0], return_inverse=True)[1]
        return part, columns, rows

    def _joined(self, parts: list[_Found], weights: Floats) -> Solved:
        program = self.whole.program
        values, duals = np.zeros(len(program.cost)), np.zeros(len(program.row_lower))
        for part in parts:
            values[part.columns], duals[part.rows] = part.values, part.prices.rows
        sizes = np.array([part.sizes for part in parts])
        values[self.sizes] = (weights * sizes).sum(axis=0)
        duals[self.size_rows] = np.sum([part.size_duals for part in parts], axis=0)
        enforced = np.concatenate([part.prices.enforced for part in parts])
        order = np.argsort(enforced)
        prices = Prices(duals, enforced[order], np.concatenate([part.prices.limits for part in parts])[order])

        rows = self.whole.count + np.flatnonzero(duals[self.whole.count :])
        side = np.where(duals[rows] > 0, program.row_lower[rows], program.row_upper[rows])
        missed = np.where(np.isfinite(side), side - (self.by_row @ values)[rows], 0.0)
        apart = np.abs(program.cost[self.sizes]) @ (weights * np.abs(sizes - values[self.sizes])).sum(axis=0)
        relief = np.array([self._relief(part.prices, self.whole.steps) for part in parts])
        disagreement = float(duals[rows] @ missed + (relief * (sizes - values[self.sizes])).sum())
        solution = Solution("optimal", values, float(program.cost @ values))
        spread = self.search.parameters.spread_cost * float(apart)
        return Solved(self.whole, program, solution, prices, disagreement, spread)

    def _marked(self, steps: Ints, *, sizes: bool = False) -> Flags:
        """By step, and last for the step -1 of a size."""
        return np.append(np.isin(self.whole.steps, steps), sizes)


def _assets_of(rows: Blocks) -> set[int]:
    return {asset for block in rows.values() if block.kind == ASSETS for asset in block.members.tolist()}


def _last_steps(by_row: sparse.csr_array, step: np.ndarray) -> np.ndarray:
    """By row; -1 where it has only sizes."""
    filled, last = np.diff(by_row.indptr) > 0, np.full(by_row.shape[0], -1, np.int32)
    last[filled] = np.maximum.reduceat(step[by_row.indices], by_row.indptr[:-1][filled])
    return last
