"""Cuts windows of a few steps out of a whole program. They follow from its matrix."""

from itertools import pairwise

import numpy as np

from essdesign.case.types import Flags, Floats, Ints, Timeline
from essdesign.model.limits import LazyProgram
from essdesign.model.meter import dear_rise, totals_of
from essdesign.model.program import ONE


class Windows:
    def __init__(self, whole: LazyProgram) -> None:
        self.whole, program = whole, whole.program
        self._by_row = program.matrix.tocsr()
        self._by_step = np.argsort(program.step, kind="stable")
        self._starts = np.searchsorted(program.step[self._by_step], np.arange(len(whole.steps) + 1))
        self._pair = np.full(len(program.cost), -1, np.int32)
        self._pair[program.one_way.inward] = np.arange(len(program.one_way))
        peaks = np.append(
            program.columns["peak_mw"].index if "peak_mw" in program.columns else ONE[:0], totals_of(program)
        )
        self._peaks = peaks[program.lower[peaks] < program.upper[peaks]]  # and a bill's totals, which are much alike
        self._knock_on = self._knock_on_costs()

    def _knock_on_costs(self) -> Floats:
        """By peak: the most that its rise can add through rows of no step, such as ratchets, which no window sees."""
        program = self.whole.program
        if "charge" in program.columns:
            return dear_rise(program, self._peaks)
        touching = self._by_row[np.unique(program.matrix[:, self._peaks].indices)]
        ties = touching[abs(touching) @ (program.step >= 0) == 0].tocoo()
        dearest = np.zeros(ties.shape[0])
        np.maximum.at(dearest, ties.row, program.cost[ties.col] / np.where(ties.data < 0, -ties.data, np.inf))
        return np.asarray(ties.tocsc()[:, self._peaks].maximum(0).T @ dearest)

    @property
    def holds_without_columns(self) -> bool:
        """Whether the rows that no window touches are met: a node with a demand and nothing else is not."""
        program, idle = self.whole.program, np.diff(self._by_row.indptr) == 0
        idle[: self.whole.count] = False
        return bool(((program.row_lower <= 0) & (program.row_upper >= 0))[idle].all())

    def cut(self, span: range, values: Floats, *, sharing: bool) -> tuple[LazyProgram, Ints, Ints]:
        """The window, with its columns and rows in the whole. Other columns keep their values, but a peak may rise.

        A row that reaches other windows, such as a store's level or a yearly cap, is never left out. With ``sharing``
        the window keeps only its own part of that row, so all windows can be solved at once and the row still holds.
        """
        whole, program = self.whole, self.whole.program
        columns = np.sort(self._by_step[self._starts[span.start] : self._starts[span.stop]])
        carriers = np.arange(span.start * whole.limits.carriers, span.stop * whole.limits.carriers)
        states = np.arange(span.start * whole.limits.cuts.width, span.stop * whole.limits.cuts.width)
        carriers = np.append(carriers, states + len(program.row_lower) - whole.state_count)
        rows = np.union1d(carriers, program.matrix[:, columns].indices)
        touching = self._by_row[rows]
        step, row = program.step[touching.indices], np.repeat(np.arange(len(rows)), np.diff(touching.indptr))
        inside = (step >= span.start) & (step < span.stop)
        columns = np.union1d(columns, np.intersect1d(self._peaks, touching.indices[step < 0]))
        terms = touching.data * values[touching.indices]
        others = np.bincount(row, terms * ~(inside | np.isin(touching.indices, self._peaks)), len(rows)).astype(float)
        if sharing:
            shared, share = _shares(row[step >= 0], step[step >= 0], inside[step >= 0])
            side = np.where(np.isinf(program.row_upper[rows]), program.row_lower[rows], program.row_upper[rows])
            others[shared] += (1 - share) * (side - touching @ values)[shared]
        pairs = self._pair[columns]
        part = program.part(columns, rows, others, one_way=program.one_way.only(pairs[pairs >= 0]))
        rising = part.step < 0
        part.lower[rising] = values[columns[rising]]
        part.cost[rising] += self._knock_on[np.searchsorted(self._peaks, columns[rising])]
        return whole.part(part, columns, values, np.array(span)), columns, rows


def _shares(row: Ints, step: Ints, inside: Flags) -> tuple[Ints, Floats]:
    """From the entries: the rows that reach other windows, and this one's share of what each has to spare, or lacks.

    A row that only looks back one step, to a level, is the later step's. Any other goes by the number of its columns.
    """
    starts = np.flatnonzero(np.diff(row, prepend=-1))
    first, last = (extreme.reduceat(step, starts) for extreme in (np.minimum, np.maximum))
    share = np.add.reduceat(inside, starts, dtype=float) / np.diff(starts, append=len(row))
    later = np.maximum.reduceat(np.where(inside, step, -1), starts) == last
    return row[starts][share < 1], np.where(last - first == 1, later, share)[share < 1]


def lay_windows(timeline: Timeline, steps: int) -> list[range]:
    """Spans of about so many steps, which tile each period."""
    spans = []
    for period in timeline.periods:
        count = max(round((period.stop - period.start) / steps), 1)
        starts = range(period.start, period.start + count * steps, steps)
        spans += [range(*ends) for ends in pairwise([*starts, period.stop])]
    return spans
