"""Makes the schedule of one plan by the simplex method, window by window, on all cores.

It starts from a point that is nearly right, which gives the levels between the windows. Each window makes its part
exact: within every line's limit, and running one way only.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from essdesign.case.types import Floats, Ints
from essdesign.methods.decompose.windows import Windows, lay_windows
from essdesign.methods.lazy_constraints import Solved, solve_lazily
from essdesign.methods.one_way import directed, directed_by_binaries, runs_one_way
from essdesign.methods.search import Search
from essdesign.model.limits import LazyProgram
from essdesign.model.one_way import both_ways, idle_on_ties
from essdesign.model.program import owners
from essdesign.model.readback import Prices
from essdesign.solvers.basis import Basis
from essdesign.solvers.protocol import SolverGaveUp

WINDOW_COLUMNS, MOST_WIDENED = 4000, 150_000
SHORTEST_HOURS = 24  # with stores
A_RUN = 24  # windows that one core takes in a row, each starting from the last one's limits and basis
PRICED_OUT = 0.5  # price units: a column with a larger reduced cost is first held at its bound
BOXES = ((0.02, 0.02), (0.5, 10.0))  # how far the network's columns may first rise: by a share, and by power units
MOST_BINARIES = 60


@dataclass(frozen=True, eq=False)
class Dispatch:
    """The prices are the windows' own, which are the whole program's only where the steps stand alone."""

    values: Floats
    prices: Prices
    relaxed_prices: Prices  # before the ban on running both ways


@dataclass(frozen=True, eq=False)
class _Answer:
    columns: Ints
    rows: Ints
    dispatch: Dispatch
    basis: Basis | None = None


class Dispatcher:
    """``gap`` is the money that all windows together may leave. ``thorough`` lets binaries choose the directions."""

    def __init__(
        self,
        search: Search,
        windows: Windows,
        values: Floats,
        prices: Prices | None,
        enforced: Ints,
        gap: float,
        thorough: bool,
    ) -> None:
        self.search, self.windows, self.values, self.enforced = search, windows, values.copy(), enforced
        program, timeline = windows.whole.program, search.case.timeline
        self.stand_alone, self.network = windows.steps_stand_alone, (owners(program.columns) < 0) & (program.step >= 0)
        self.held_at: Floats | None = None  # by column: a bound, or nan
        if prices is not None:
            reduced = (program.cost - program.matrix.T @ prices.rows) * program.unit / program.cost_unit
            bound = np.where(reduced > 0, program.lower, program.upper)
            held = self.network & (np.abs(reduced) > PRICED_OUT) & (np.abs(values - bound) < 0.01 * program.unit)
            self.held_at = np.where(held, bound, np.nan)
        steps = max(WINDOW_COLUMNS * len(timeline) // max(len(values), 1), 1)
        day = max(round(SHORTEST_HOURS / timeline.step_hours), 1)
        self.spans = lay_windows(timeline, steps if self.stand_alone else max(steps // day, 1) * day)
        self.gap_a_step, self.thorough = gap / len(timeline), thorough
        self.written: list[tuple[Ints, Prices, Prices]] = []

    def run(self) -> Dispatch | None:
        """None where some steps cannot be run with these sizes."""
        if not self.windows.holds_without_columns:
            return None
        colours, failed = self.windows.colours(self.spans), []
        with ThreadPoolExecutor(self.search.threads) as pool:
            for colour in range(colours.max() + 1):
                batch = [self.spans[at] for at in np.flatnonzero(colours == colour)]
                length = min(A_RUN, max(len(batch) // 4, 1))
                # Nothing is written until the colour is done, so the result does not depend on who finishes first.
                runs = list(pool.map(self._run, [batch[at : at + length] for at in range(0, len(batch), length)]))
                for span, answer in zip(batch, [answer for run in runs for answer in run], strict=True):
                    self._write(answer) if answer else failed.append(span)
        if (failed and self.stand_alone) or not all(map(self._widen, failed)):
            return None
        rows, prices, relaxed_prices = zip(*self.written, strict=True)
        return Dispatch(self.values, self._joined(rows, prices), self._joined(rows, relaxed_prices))

    def _joined(self, rows: Sequence[Ints], parts: Sequence[Prices]) -> Prices:
        duals = np.zeros(len(self.windows.whole.program.row_lower))
        for own, part in zip(rows, parts, strict=True):
            duals[own] = part.rows
        enforced, last = np.unique(np.concatenate([part.enforced for part in parts[::-1]]), return_index=True)
        return Prices(duals, enforced, np.concatenate([part.limits for part in parts[::-1]])[last])

    def _widen(self, span: range) -> bool:
        """The levels at a window's ends may be out of each other's reach. It then takes in its neighbours."""
        timeline = self.search.case.timeline
        period = timeline.periods[timeline.period_of_step[span.start]]
        while True:
            wider = range(max(span.start - len(span), period.start), min(span.stop + len(span), period.stop))
            if wider == span or len(wider) * len(self.values) > MOST_WIDENED * len(timeline):
                return False
            if answer := self._run([span := wider])[0]:
                self._write(answer)
                return True

    def _write(self, answer: _Answer) -> None:
        found, peaks = answer.dispatch, self.windows.whole.program.step[answer.columns] < 0
        self.values[answer.columns] = np.where(
            peaks, np.maximum(found.values, self.values[answer.columns]), found.values
        )
        self.written.append((answer.rows, found.prices, found.relaxed_prices))

    def _run(self, spans: Sequence[range]) -> list[_Answer | None]:
        answers: list[_Answer | None] = []
        limits = self.windows.whole.limits
        for span in spans:
            self.search.limit.check()
            window, columns, rows = self.windows.cut(span, self.values)
            window, last = replace(window, program=idle_on_ties(window.program)), answers[-1] if answers else None
            enforced, gap = (
                self.enforced[limits.between(self.enforced, span.start, span.stop)],
                self.gap_a_step * len(span),
            )
            if last is not None and self.stand_alone:
                prices = last.dispatch.prices
                binding = prices.enforced[(prices.limits < 0) & (prices.enforced >= (span.start - 1) * limits.a_step)]
                enforced = np.union1d(enforced, np.array(span)[:, None] * limits.a_step + binding % limits.a_step)
            found, enforced = self._near_the_point(window, enforced, columns, gap)
            try:
                found, basis = (
                    (found, None) if found else self._solve(window, enforced, gap, last.basis if last else None)
                )
            except SolverGaveUp:  # its ends leave it no room, so it is widened
                if self.stand_alone:
                    raise
            answers.append(_Answer(columns, rows, found, basis) if found else None)
        return answers

    def _near_the_point(
        self, window: LazyProgram, enforced: Ints, columns: Ints, gap: float
    ) -> tuple[Dispatch | None, Ints]:
        """Among plants or nodes that tie, a vertex would put everything on a few, and overload line after line.

        So the network is first kept near the point, which will do if that costs no more than the gap.
        """
        if self.held_at is None:
            return None, enforced
        program, before, held = window.program, self.values[columns], ~np.isnan(self.held_at[columns])
        boxed, request = (
            self.network[columns] & (program.lower >= 0) & bool(window.count),
            self.search.request(threads=1),
        )
        for share, units in BOXES[: 1 + bool(window.count)]:
            upper = np.minimum(program.upper, np.where(boxed, before * (1 + share) + units * program.unit, np.inf))
            values, free, solved = np.where(held, self.held_at[columns], 0.0), np.flatnonzero(~held), None
            part = program.part(free, np.arange(len(program.row_lower)), program.matrix @ values, upper=upper[free])
            with suppress(SolverGaveUp):
                solved = solve_lazily(
                    window.part(part, free, values, window.start, window.stop), enforced, self.search.solver, request
                )
            if solved is not None:
                enforced, values[free] = solved.enforced, solved.values
                if both_ways(program, values).any():
                    break
                reduced = program.cost - program.matrix.T @ solved.prices.rows
                withheld = np.maximum(-reduced, 0) @ np.where(upper < program.upper, upper, 0.0)
                if program.cost @ (values - before) <= gap or (not held.any() and withheld <= gap):
                    return Dispatch(values, solved.prices, solved.prices), enforced
            held = np.zeros_like(held)
        return None, enforced

    def _solve(
        self, window: LazyProgram, enforced: Ints, gap: float, basis: Basis | None
    ) -> tuple[Dispatch | None, Basis | None]:
        program, request = window.program, self.search.request(threads=1)
        if basis and not window.count and (len(basis.row_status), len(basis.column_status)) == program.matrix.shape:
            # Another window's basis is a better start than none.
            request = replace(request, basis=replace(basis, columns=program.columns, rows=program.rows))
        solved = solve_lazily(window, enforced, self.search.solver, request)
        one_way = solved if solved is None or runs_one_way(solved) else self._mend(solved, gap)
        if solved is None or one_way is None:
            return None, None
        return Dispatch(one_way.values, one_way.prices, solved.prices), solved.solution.basis

    def _mend(self, solved: Solved, gap: float) -> Solved | None:
        """Binaries find the best directions, but are slow, so they are kept for where the quick way loses much."""
        solver, request = self.search.solver, self.search.request(threads=1)
        quick, few = directed(solved, solver, request), both_ways(solved.program, solved.values).sum() <= MOST_BINARIES
        if quick and not (self.thorough and few and quick.cost - solved.cost > gap):
            return quick
        found = filter(None, (quick, directed_by_binaries(solved, solver, replace(request, gap=gap))))
        return min(found, key=lambda each: each.cost, default=None)
