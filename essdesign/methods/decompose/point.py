"""Solves the relaxed operation for some of the candidates: as one program, or in windows with the sizes given."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from essdesign.case.types import Floats, Ints
from essdesign.methods.decompose.windows import Windows, lay_windows
from essdesign.methods.lazy_constraints import Near, Solved, solve_lazily
from essdesign.methods.search import Search
from essdesign.model.limits import LazyProgram
from essdesign.model.program import Blocks, carried_over
from essdesign.model.readback import Prices
from essdesign.solvers.protocol import Request

MARGIN = 1 / 14  # of a window, on each side


@dataclass(frozen=True, eq=False)
class Point:
    """Values and prices over a whole program's columns and rows."""

    columns: Blocks
    rows: Blocks
    values: Floats
    prices: Prices
    vertex: Solved | None = None  # where the simplex method found it

    def over(self, columns: Blocks, rows: Blocks) -> "Point":
        prices = replace(self.prices, rows=carried_over(self.prices.rows, self.rows, rows, 0.0))
        return Point(columns, rows, carried_over(self.values, self.columns, columns, 0.0), prices)


def in_one(
    search: Search, whole: LazyProgram, enforced: Ints, request: Request, overload: float, last: Point | None
) -> Point | None:
    program, near = whole.program, None
    if last is not None and last.vertex is not None:
        request = replace(request, basis=last.vertex.solution.basis)
    elif last is not None:
        last = last.over(program.columns, program.rows)
        near = Near(last.values, last.prices)
    solved = solve_lazily(whole, enforced, search.solver, request, overload=overload, near=near)
    if solved is None:
        return None
    return Point(program.columns, program.rows, solved.values, solved.prices, solved if solved.solution.basis else None)


def by_windows(
    search: Search,
    whole: LazyProgram,
    enforced: Ints,
    request: Request,
    overload: float,
    last: Point | None,
    sizes: Floats,
    steps: int,
) -> Point | None:
    """Each window has a margin on both sides, in which the effect of its open ends dies away.

    ``sizes`` are the program's first values. The cores need not join exactly: any prices give a valid cut.
    """
    program, timeline, limits = whole.program, search.case.timeline, whole.limits
    windows, given = Windows(whole), np.append(sizes, np.zeros(len(program.cost) - len(sizes)))
    given[: len(sizes)] = np.clip(
        sizes, program.lower[: len(sizes)], program.upper[: len(sizes)]
    )  # a fleet's are larger
    values, duals, margin = given.copy(), np.zeros(len(program.row_lower)), max(round(MARGIN * steps), 1)
    last = last and last.over(program.columns, program.rows)

    def solve(core: range) -> tuple[Ints, Floats, Ints, Floats] | None:
        period, share = timeline.periods[timeline.period_of_step[core.start]], len(core) / len(timeline)
        span = range(max(core.start - margin, period.start), min(core.stop + margin, period.stop))
        window, columns, rows = windows.cut(span, given, open_ends=True)
        near = Near(last.values[columns], replace(last.prices, rows=last.prices.rows[rows])) if last else None
        own_request = replace(request, threads=1, gap=request.gap * share)
        own_enforced = enforced[limits.between(enforced, span.start, span.stop)]
        solved = solve_lazily(window, own_enforced, search.solver, own_request, overload=overload * share, near=near)
        if solved is None:
            return None
        step, ends, prices = window.program.step, windows.last[rows], solved.prices
        inside, own = (step >= core.start) & (step < core.stop), (ends >= core.start) & (ends < core.stop)
        values[columns[inside]], duals[rows[own]] = solved.values[inside], prices.rows[own]
        kept = limits.between(prices.enforced, core.start, core.stop)
        return columns[step < 0], solved.values[step < 0], prices.enforced[kept], prices.limits[kept]

    with ThreadPoolExecutor(search.threads) as pool:
        parts = list(pool.map(solve, lay_windows(timeline, steps)))
    if any(part is None for part in parts):
        return None
    peaks, highest, enforced, limit_duals = (np.concatenate(each) for each in zip(*filter(None, parts), strict=True))
    np.maximum.at(values, peaks, highest)
    return Point(program.columns, program.rows, values, Prices(duals, enforced, limit_duals))
