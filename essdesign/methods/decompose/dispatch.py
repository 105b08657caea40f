"""Makes the schedule of one plan by the simplex method, window by window, on all cores.

It starts from a point that is nearly right, which gives the levels between the windows. Each window makes its part
exact: within every line's limit, and running one way only.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from essdesign.case.types import Floats, Ints
from essdesign.methods.decompose.windows import Windows, lay_windows
from essdesign.methods.lazy_constraints import Solved, solve_lazily
from essdesign.methods.one_way import directed, directed_by_binaries, directed_by_diving, runs_one_way
from essdesign.methods.parameters import Parameters
from essdesign.methods.search import Search
from essdesign.model.limits import LazyProgram
from essdesign.model.meter import least_charge_on_ties
from essdesign.model.one_way import both_ways, idle_on_ties
from essdesign.model.program import Program, owners
from essdesign.model.readback import Prices
from essdesign.solvers.basis import Basis
from essdesign.solvers.protocol import SolverGaveUp


@dataclass(frozen=True, eq=False)
class Dispatch:
    """The prices are the windows' own, which are the whole program's only where the steps stand alone."""

    values: Floats
    prices: Prices
    relaxed_prices: Prices  # before the ban on running both ways


@dataclass(frozen=True, eq=False)
class _Window:
    columns: Ints
    rows: Ints
    dispatch: Dispatch
    basis: Basis | None


def steps_stand_alone(program: Program) -> bool:
    """Whether no row, and no size that is still to be chosen, ties one step to another."""
    chosen = ((program.step >= 0) | (program.lower == program.upper)).all()
    return bool(chosen) and not program.ties(np.arange(program.step.max(initial=0) + 1))


class Dispatcher:
    """``thorough`` looks for better directions in each window that loses more than its share of ``tolerance``."""

    def __init__(
        self,
        search: Search,
        whole: LazyProgram,
        values: Floats,
        prices: Prices | None,
        enforced: Ints,
        tolerance: float,
        thorough: bool,
    ) -> None:
        self.search, self.timeline, self.parameters = search, search.case.timeline, search.parameters
        metered = replace(whole, program=least_charge_on_ties(whole.program, prices.rows if prices else None))
        self.windows, self.values, self.enforced = Windows(metered), values.copy(), enforced
        self.stand_alone = steps_stand_alone(whole.program)
        self.tolerance_a_step, self.thorough = tolerance / len(self.timeline), thorough
        self.columns_a_step = max(len(self.values), 1) / len(self.timeline)
        self.near = None
        if prices and self.parameters.crossover_price and not thorough:
            self.near = _near(whole, values, prices, self.parameters)

    def run(self) -> Dispatch | None:
        """None where some steps cannot be run with these sizes."""
        if not self.windows.holds_without_columns:
            return None
        day = 1 if self.stand_alone else max(round(self.parameters.window_hours / self.timeline.step_hours), 1)
        days = max(int(self.parameters.window_columns / self.columns_a_step) // day, 1)
        spans = lay_windows(self.timeline, days * day)
        length = min(self.parameters.window_run, max(len(spans) // 4, 1))
        with ThreadPoolExecutor(self.search.threads) as pool:
            runs = list(pool.map(self._run, [spans[at : at + length] for at in range(0, len(spans), length)]))
        # Nothing is written until all are done, so the result does not depend on who finishes first.
        answers = [answer for run in runs for answer in run]
        done = [self._write(answer) for answer in answers if answer]
        for span in (span for span, answer in zip(spans, answers, strict=True) if not answer):
            if self.stand_alone or not (answer := self._widened(span)):
                return None
            done.append(self._write(answer))
        rows = [each.rows for each in done]
        prices = self._joined(rows, [each.dispatch.prices for each in done])
        return Dispatch(self.values, prices, self._joined(rows, [each.dispatch.relaxed_prices for each in done]))

    def _write(self, answer: _Window) -> _Window:
        found, peaks = answer.dispatch.values, self.windows.whole.program.step[answer.columns] < 0
        self.values[answer.columns] = np.where(peaks, np.maximum(found, self.values[answer.columns]), found)
        return answer

    def _joined(self, rows: Sequence[Ints], parts: Sequence[Prices]) -> Prices:
        duals = np.zeros(len(self.windows.whole.program.row_lower))
        for own, part in zip(rows, parts, strict=True):
            duals[own] = part.rows
        enforced, last = np.unique(np.concatenate([part.enforced for part in parts[::-1]]), return_index=True)
        return Prices(duals, enforced, np.concatenate([part.limits for part in parts[::-1]])[last])

    def _widened(self, span: range) -> _Window | None:
        """The levels at a window's ends may be out of each other's reach. It then takes in its neighbours."""
        while True:
            wider = range(max(span.start - len(span), 0), min(span.stop + len(span), len(self.timeline)))
            if wider == span or len(wider) * self.columns_a_step > self.parameters.widest_columns:
                return None
            if answer := self._solve(span := wider, None, sharing=False):
                return answer

    def _run(self, spans: Sequence[range]) -> list[_Window | None]:
        answers: list[_Window | None] = []
        for span in spans:
            answers.append(self._solve(span, answers[-1] if answers else None, sharing=True))
        return answers

    def _solve(self, span: range, last: _Window | None, *, sharing: bool) -> _Window | None:
        self.search.limit.check()
        window, columns, rows = self.windows.cut(span, self.values, sharing=sharing)
        window = replace(window, program=idle_on_ties(window.program))
        tolerance, enforced = self.tolerance_a_step * len(span), self._enforced_in(span, last)
        try:
            if sharing and (found := self._cross_over(window, columns, enforced, tolerance)):
                return _Window(columns, rows, found, None)
            request = self.search.request(threads=1, basis=_borrowed(last.basis if last else None, window))
            solved = solve_lazily(window, enforced, self.search.solver, request)
            one_way = solved and self._one_way(solved, tolerance)
        except SolverGaveUp:  # its ends leave it next to no room
            if self.stand_alone:
                raise
            return None
        if solved is None or one_way is None:
            return None
        found = Dispatch(one_way.values, one_way.prices, solved.prices)
        return _Window(columns, rows, found, solved.solution.basis)

    def _enforced_in(self, span: range, last: _Window | None) -> Ints:
        """Where nothing has shown which limits matter, those that bound the step before are a good guess."""
        limits = self.windows.whole.limits
        enforced = self.enforced[limits.within(self.enforced, np.array(span))]
        if not (last and self.stand_alone):
            return enforced
        prices = last.dispatch.prices.of_lines(limits)
        binding = prices.enforced[(prices.limits < 0) & (prices.enforced >= (span.start - 1) * limits.a_step)]
        return np.union1d(enforced, np.array(span)[:, None] * limits.a_step + binding % limits.a_step)

    def _cross_over(self, window: LazyProgram, columns: Ints, enforced: Ints, tolerance: float) -> Dispatch | None:
        """A vertex near the point is far quicker to find, and will do if it costs no more than the tolerance."""
        if self.near is None:
            return None
        program, (held_at, upper) = window.program, (each[columns] for each in self.near)
        values, free = np.nan_to_num(held_at), np.flatnonzero(np.isnan(held_at))
        part = program.part(free, np.arange(len(program.row_lower)), program.matrix @ values, upper=upper[free])
        solver, request = self.search.solver, self.search.request(threads=1)
        solved = solve_lazily(window.part(part, free, values, window.steps), enforced, solver, request)
        if not (solved := solved and directed(solved, solver, request)):
            return None
        values[free] = solved.values
        dear = program.cost @ (values - self.values[columns]) > tolerance
        return None if dear else Dispatch(values, solved.prices, solved.prices)

    def _one_way(self, solved: Solved, tolerance: float) -> Solved | None:
        """Binaries and diving find better directions, but slowly, so they are for where the quick way loses much."""
        if runs_one_way(solved):
            return solved
        solver, request = self.search.solver, self.search.request(threads=1)
        quick = directed(solved, solver, request)
        if quick and not (self.thorough and quick.cost - solved.cost > tolerance):
            return quick
        many = both_ways(solved.program, solved.values).sum() > self.parameters.window_binaries
        slowly = directed_by_diving if quick and many else directed_by_binaries
        found = filter(None, (quick, slowly(solved, solver, replace(request, gap=tolerance))))
        return min(found, key=lambda each: each.cost, default=None)


def _borrowed(basis: Basis | None, window: LazyProgram) -> Basis | None:
    """Another window's basis is a better start than none, where it fits."""
    program = window.program
    if not basis or window.is_lazy or (len(basis.row_status), len(basis.column_status)) != program.matrix.shape:
        return None
    return replace(basis, columns=program.columns, rows=program.rows)


def _near(whole: LazyProgram, values: Floats, prices: Prices, parameters: Parameters) -> tuple[Floats, Floats]:
    """By column: the bound at which the point's prices hold it, or nan; and how far it may rise.

    Among plants or nodes that tie, a vertex would put everything on a few, and overload line after line.
    """
    program = whole.program
    reduced = (program.cost - program.matrix.T @ prices.rows) * program.unit / program.cost_unit
    network = (owners(program.columns) < 0) & (program.step >= 0)
    bound = np.where(reduced > 0, program.lower, program.upper)
    held = network & (np.abs(reduced) > parameters.crossover_price) & (np.abs(values - bound) < 0.01 * program.unit)
    boxed = network & (program.lower >= 0) & bool(whole.count)
    most = np.where(boxed, values + parameters.crossover_rise * (values + 10 * program.unit), np.inf)
    return np.where(held, bound, np.nan), np.minimum(program.upper, most)
