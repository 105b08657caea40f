"""Mehrotra's predictor-corrector method, with Gondzio's centrality correctors. The program must be scaled."""

import math
from collections.abc import Callable
from contextlib import closing
from typing import Any

import numpy as np
from scipy import sparse

from essdesign.case.types import Floats
from essdesign.model.program import Program
from essdesign.solvers.interior import newton
from essdesign.solvers.interior.frontal import Frontal
from essdesign.solvers.interior.halves import Halves
from essdesign.solvers.interior.newton import CENTRE, CORRECT, PREDICT, TYPICAL
from essdesign.solvers.interior.ordering import elimination_order
from essdesign.solvers.interior.presolve import Presolved
from essdesign.solvers.protocol import MOST_BARRIER_ITERATIONS, Request, Solution

PATIENCE = 25
MOST_WIDTH = 2500  # of the front: past this the program is no staircase, and another method is quicker
TWO_CORES = 30_000  # nonzeros, from which a second core gains
WARM_CENTRES = 1.0, TYPICAL**2  # the range of each slack × its multiplier, in a start from a similar program's answer
DUAL_RESIDUAL = 2e-6
LEAST_SHARE = 0.1  # of the gap allowed
PIVOT_ROUNDING = 1e-14
NEAR_ENOUGH = 30  # times the tolerances, where rounding lets it come no nearer


def interior_point(program: Program, request: Request) -> Solution:
    """Within ``request.gap`` of money, or ``request.relative_gap``. "stopped" says only that it failed."""
    reduced = Presolved(program)
    if not (reduced.feasible and reduced.matrix.shape[0]):
        return Solution("stopped")
    with closing(Halves(request.threads if reduced.matrix.nnz > TWO_CORES else 1)) as halves:
        iterate, found = _Iterate(reduced, halves), None
        if iterate.frontal.width > MOST_WIDTH:
            return Solution("stopped")
        if request.start is not None and request.start_duals is not None:
            iterate.start_near(*reduced.reduced(request.start, request.start_duals))
            found = _converge(iterate, reduced.offset, request)
        if found is None and not request.limit.reached:
            iterate.start_afresh()
            found = _converge(iterate, reduced.offset, request)
    if found is None:
        return Solution("stopped")
    values, duals = reduced.restored(*found)
    return Solution("optimal", values, float(program.cost @ values), row_duals=duals)


def _converge(iterate: "_Iterate", offset: float, request: Request) -> tuple[Floats, Floats] | None:
    found, least, mark, since = None, math.inf, math.inf, 0
    for _ in range(MOST_BARRIER_ITERATIONS):
        cost, gap, primal, dual = iterate.measure()
        size = max(abs(cost + offset), 1.0)
        allowed = max(request.gap, request.relative_gap * size, 1e-7)
        residual = min(max(allowed / size, 1e-7), 1e-4)
        error = max(
            gap / allowed,
            *(
                (primal / 1e3 / residual, dual / 1e2 / residual)
                if request.rough
                else (primal / residual, dual / DUAL_RESIDUAL)
            ),
        )
        if error < min(least, NEAR_ENOUGH):
            found = iterate.values[: iterate.columns].copy(), iterate.duals.copy()
        least = min(least, error)
        mark, since = (error, 0) if error < 0.9 * mark else (mark, since + 1)
        if not 1 < error < 1e5 * least or since > PATIENCE or request.limit.reached:
            break
        iterate.advance(LEAST_SHARE * allowed)
    return found


class _Step:
    def __init__(self, count: int, rows: int) -> None:
        self.values, self.duals, self.targets = np.zeros(count), np.zeros(rows), np.zeros((2, count))
        self.primal = self.dual = 0.0  # how far it can go


class _Iterate:
    def __init__(self, program: Presolved, halves: Halves) -> None:
        self.matrix, self.cost, self.lower, self.upper = program.matrix, program.cost, program.lower, program.upper
        self.halves, (rows, self.columns) = halves, self.matrix.shape
        self.fixed = self.lower == self.upper
        signed = ((self.lower < 0) & (self.upper > 0))[: self.columns]
        order, groups, lanes = elimination_order(self.matrix, program.step, signed, self.fixed[self.columns :])
        count, self.plain = len(order), (program.step >= 0) & ~signed
        self.place = np.empty(count, np.int32)
        self.place[order] = np.arange(count)
        self.frontal = Frontal(self._below_diagonal(), groups, lanes, halves)
        self.correctors = 1 if self.frontal.operations < 100 * self.frontal.entries else 2

        self.values, self.lower_dual, self.upper_dual, self.gradient, self.weight = np.zeros((5, count))
        self.duals, self.side = np.zeros(rows), np.zeros(self.frontal.length)
        self.step, self.other = _Step(count, rows), _Step(count, rows)
        self.bounds = max(int((np.isfinite([self.lower, self.upper]) & ~self.fixed).sum()), 1)

    def _below_diagonal(self) -> sparse.csc_array:
        row, column = (
            np.repeat(self.place[self.columns :], np.diff(self.matrix.indptr)),
            self.place[self.matrix.indices],
        )
        return sparse.csc_array(
            (self.matrix.data, (np.maximum(row, column), np.minimum(row, column))), self.place.shape * 2
        )

    def start_afresh(self) -> None:
        reach = np.minimum(TYPICAL, (self.upper - self.lower) / 2)
        self.values[:], self.duals[:] = np.clip(0.0, self.lower + reach, self.upper - reach), 0
        self._centre(TYPICAL**2)
        for dual, sign in ((self.lower_dual, 1), (self.upper_dual, -1)):
            dual[: self.columns] += np.maximum(sign * self.cost, 0) * (dual[: self.columns] > 0)

    def start_near(self, values: Floats, duals: Floats) -> None:
        """What was on a bound is lifted off it by as much as its reduced cost allows, and the rest stays.

        The further the start is from this program's optimum, the more it is lifted.
        """
        self.duals[:], lower, upper = duals, self.lower, self.upper
        values, gradient = np.append(values, self.matrix @ values), np.append(self.cost - self.matrix.T @ duals, duals)
        centre = float(np.clip(np.abs(values - np.clip(values - gradient, lower, upper)).max() ** 2, *WARM_CENTRES))
        aim = np.where((values - lower > gradient) & (upper - values > -gradient), values, values - gradient)
        from_lower, free = aim - lower <= upper - aim, np.isinf(lower) & np.isinf(upper)
        inside = np.where(free, 0.0, np.where(from_lower, aim - lower, upper - aim))
        larger = (np.abs(inside) + np.hypot(inside, 2 * centre**0.5)) / 2
        slack = np.minimum(np.where(inside > 0, larger, centre / larger), (upper - lower) / 2)
        self.values[:] = np.where(free, values, np.where(from_lower, lower + slack, upper - slack))
        self._centre(centre)

    def _centre(self, product: float) -> None:
        for dual, slack in ((self.lower_dual, self.values - self.lower), (self.upper_dual, self.upper - self.values)):
            np.divide(product, slack, out=dual, where=~self.fixed)

    def _each_half(self, loop: Callable[..., Any], *arguments: Any) -> tuple[Any, Any]:
        ends = 0, len(self.values) // 2, len(self.values)
        state = self.values, self.lower, self.upper, self.lower_dual, self.upper_dual
        return self.halves.run(lambda half: loop(ends[half], ends[half + 1], *state, *arguments))

    def measure(self) -> tuple[float, float, float, float]:
        """The cost, the duality gap, and the largest primal and dual residuals."""
        values = self.values[: self.columns]
        activity, paid = self.halves.run(lambda half: self.matrix.T @ self.duals if half else self.matrix @ values)
        self.residual = self.values[self.columns :] - activity
        self.gradient[: self.columns], self.gradient[self.columns :] = self.cost - paid, self.duals
        gaps, duals = zip(
            *self._each_half(newton.weigh, self.gradient, self.cost, self.place, self.weight, self.side), strict=True
        )
        self.gap, self.primal = sum(gaps), float(np.abs(self.residual).max())
        return float(self.cost @ values), self.gap + abs(self.duals @ self.residual), self.primal, max(duals)

    @property
    def is_near_the_end(self) -> bool:
        return self.gap < 0.1 * self.bounds

    def advance(self, least_gap: float) -> None:
        """Nearer than is asked, the point would lose its digits, and be too near its bounds to mend what it misses."""
        if self.is_near_the_end:
            # A row that only a size can still move has a pivot below the rounding in it. This keeps it above.
            spread = self.matrix.power(2) @ (self.plain / self.weight[: self.columns])
            self.side[self.place[self.columns :]] += PIVOT_ROUNDING * spread
        self.frontal.factorise(self.side)
        step, other = self.step, self.other
        other.targets[:] = 0
        self._solve(other, refine=False)
        reached = self._aim(other, other.primal, other.dual, 0.0, step, PREDICT)
        centre = max(max((reached / self.gap) ** 3, 1e-4) * self.gap, min(least_gap, self.gap)) / self.bounds
        self._aim(other, other.primal, other.dual, centre, step, CORRECT)
        self._solve(step)
        for _ in range(self.correctors):
            if min(step.primal, step.dual) > 0.8:
                break
            self._aim(step, min(1.0, 1.5 * step.primal + 0.15), min(1.0, 1.5 * step.dual + 0.15), centre, other, CENTRE)
            self._solve(other)
            if other.primal * other.dual < 1.02 * step.primal * step.dual:
                break
            step, other = other, step
        # Staying well clear of the bounds pays here, until the steps are long.
        primal, dual = (length * (0.88 + 0.11 * length**4) for length in (step.primal, step.dual))
        self._each_half(newton.move, step.values, step.targets, primal, dual)
        self.duals += dual * step.duals

    def _aim(self, step: _Step, primal: float, dual: float, centre: float, aimed: _Step, how: int) -> float:
        return sum(self._each_half(newton.aim, step.values, step.targets, primal, dual, centre, aimed.targets, how))

    def _solve(self, step: _Step, *, refine: bool = True) -> None:
        """Newton's step toward the step's targets."""
        given = step.targets, self.gradient, self.weight
        self._each_half(newton.right_side, *given, self.residual, self.place, self.side)
        self.frontal.solve(self.side)
        lengths = self._each_half(newton.read_step, *given, self.place, self.side, step.values, step.duals)
        if refine and self.is_near_the_end:
            # Near the end the factors lose digits. One more solve takes out what the step misses in the rows.
            missed = self.residual + step.values[self.columns :] - self.matrix @ step.values[: self.columns]
            if np.abs(missed).max() > max(0.1 * self.primal, 2e-8):
                more = np.zeros(len(self.side))
                more[self.place[self.columns :]] = missed
                self.frontal.solve(more)
                lengths = self._each_half(
                    newton.read_step, *given, self.place, self.side + more, step.values, step.duals
                )
        step.primal, step.dual = map(min, zip(*lengths, strict=True))
