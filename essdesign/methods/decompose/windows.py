"""Cuts windows of a few steps out of a whole program. They follow from its matrix, and know no kind of asset."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from essdesign.case.types import Floats, Ints, Timeline
from essdesign.model.limits import LazyProgram


class Windows:
    def __init__(self, whole: LazyProgram) -> None:
        self.whole, program = whole, whole.program
        self._by_row = program.matrix.tocsr()
        self._by_step = np.argsort(program.step, kind="stable")
        self._starts = np.searchsorted(program.step[self._by_step], np.arange(whole.stop + 1))
        self._pair = np.full(len(program.cost), -1, np.int32)
        self._pair[program.one_way.inward] = np.arange(len(program.one_way))
        # By row: the first and last step of its columns, or a last step of -1 where it has sizes only.
        steps, starts = np.append(program.step[self._by_row.indices], -1), self._by_row.indptr[:-1]
        empty = np.diff(self._by_row.indptr) == 0
        self.last = np.where(empty, -1, np.maximum.reduceat(steps, starts))
        self.first = np.minimum.reduceat(np.where(steps < 0, whole.stop, steps), starts)
        self.first[: whole.count] = self.last[: whole.count] = np.arange(whole.count) // max(whole.limits.carriers, 1)
        self._open = np.flatnonzero((program.step < 0) & (program.lower < program.upper))
        self._peaks = (
            np.intersect1d(self._open, program.columns["peak_mw"].index)
            if "peak_mw" in program.columns
            else self._open[:0]
        )

    @property
    def steps_stand_alone(self) -> bool:
        return not len(self._open) and not (self.first < self.last).any()

    @property
    def holds_without_columns(self) -> bool:
        """Whether the rows that no window touches are met: a node with a demand and nothing else is not."""
        program, idle = self.whole.program, np.diff(self._by_row.indptr) == 0
        idle[: self.whole.count] = False
        return bool(((program.row_lower <= 0) & (program.row_upper >= 0))[idle].all())

    def cut(self, span: range, values: Floats, *, open_ends: bool = False) -> tuple[LazyProgram, Ints, Ints]:
        """The window, with its columns and rows in the whole. All other columns keep their values.

        With ``open_ends``, rows that reach other steps are left out instead. A peak may always rise, at its price.
        """
        whole, program = self.whole, self.whole.program
        columns = np.sort(self._by_step[self._starts[span.start] : self._starts[span.stop]])
        carriers = np.arange(span.start * whole.limits.carriers, span.stop * whole.limits.carriers)
        rows = np.union1d(carriers, program.matrix[:, columns].indices)
        if open_ends:
            rows = rows[(self.first[rows] >= span.start) & (self.last[rows] < span.stop)]
        touching = self._by_row[rows]
        if len(self._peaks):
            columns = np.union1d(
                columns, np.intersect1d(self._peaks, touching.indices[program.step[touching.indices] < 0])
            )
        step = program.step[touching.indices]
        touching.data[((step >= span.start) & (step < span.stop)) | np.isin(touching.indices, self._peaks)] = 0
        pairs = self._pair[columns]
        part = program.part(columns, rows, touching @ values, one_way=program.one_way.only(pairs[pairs >= 0]))
        part.lower[part.step < 0] = values[columns[part.step < 0]]
        return whole.part(part, columns, values, span.start, span.stop), columns, rows

    def colours(self, spans: Sequence[range]) -> Ints:
        """Windows of one colour share no row, so they can be solved at once. The spans tile the horizon."""
        window = np.repeat(np.arange(len(spans)), [len(span) for span in spans])
        shared = np.flatnonzero(self.first < self.last)
        shared = shared[window[self.first[shared]] != window[self.last[shared]]]
        neighbours: list[set[int]] = [set() for _ in spans]
        touching = self._by_row[shared]
        steps = self.whole.program.step[touching.indices]
        for group in {frozenset(window[each[each >= 0]].tolist()) for each in np.split(steps, touching.indptr[1:-1])}:
            for each in group:
                neighbours[each] |= group
        colour = np.full(len(spans), -1)
        for at, others in enumerate(neighbours):
            colour[at] = min(set(range(len(others) + 1)) - set(colour[list(others)].tolist()))
        return colour


def lay_windows(timeline: Timeline, steps: int) -> list[range]:
    """Spans of about so many steps, which tile each period."""
    spans = []
    for period in timeline.periods:
        count = max(round((period.stop - period.start) / steps), 1)
        spans += [
            range(*ends) for ends in pairwise([*range(period.start, period.start + count * steps, steps), period.stop])
        ]
    return spans
