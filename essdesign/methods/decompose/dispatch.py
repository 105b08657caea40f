"""Runs one plan over the whole horizon, window by window, each from its last basis."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields, replace

import numpy as np

from essdesign._errors import EssdesignError
from essdesign.case.types import Case, Flags, Floats, Ints
from essdesign.methods.decompose.windows import Span, is_slow, reachable_levels, windows_for
from essdesign.methods.one_way import Solved, directed, directed_by_binaries, solve_scope
from essdesign.model.choices import Choices, Ratings
from essdesign.model.market import billing, selling_pays_more
from essdesign.model.readback import STORAGE_COLUMNS, Operation, network_cost_by_step
from essdesign.model.scope import FREE, SHARED, Scope, Window
from essdesign.model.storage import lossy
from essdesign.solvers.basis import Basis
from essdesign.solvers.protocol import Request, Solver

MOST_BINARIES = 900  # for connections, in one window; past this their net flow gives the direction
SMALL_WINDOW = 8000  # columns: up to here a window is quick as a MILP too
SLOW_PIVOTS = 3000  # with stores on a very large network, so many take as long as a fresh start


@dataclass(frozen=True, eq=False)
class Prices:
    """Prices at which the network's cost is known exactly, whatever the stores do."""

    price: Floats  # by (step, node)
    network_cost: Floats  # by step: the least yearly cost when stores trade, and added capacity is hired, at them
    line_value: Floats  # by (step, line): what a MW of added capacity is hired for


@dataclass(frozen=True, eq=False)
class Dispatch:
    ratings: Ratings
    sites: Ints  # those that the operation has columns for
    operation: Operation
    prices: Prices


class Dispatcher:
    def __init__(self, case: Case, choices: Choices, solver: Solver, request: Request, slack_cost: float) -> None:
        self.case, self.choices, self.solver = case, choices, solver
        self.slack_cost = slack_cost
        self.uses_slack = False  # until some window proves to need it
        self._workers, self._request = request.threads, replace(request, threads=1)
        self._last: Dispatch | None = None
        self._bases: dict[Span, Basis | None] = {}
        self._burning: dict[Span, Flags] = {}  # the steps in which a store has been seen to run both ways
        self._stretch = 1
        self._spans = windows_for(case, choices, self._stretch)

    @property
    def exact(self) -> bool:
        """Whether each period is one window, so that no level is fixed but the model's own."""
        return len(self._spans) == len(self.case.timeline.periods)

    def lengthen(self) -> None:
        """Doubles the windows, for stores that hold energy for longer than the present ones see."""
        self._stretch *= 2
        self._spans = windows_for(self.case, self.choices, self._stretch)
        self._bases = {span: self._bases.get(span) for span in self._spans}

    def run(self, ratings: Ratings) -> Dispatch:
        """The relaxed dispatch: it may still run both ways in a step."""
        # A site that has just closed keeps its columns, at size 0, so that the bases still fit.
        in_use = ratings.energy_mwh > 0
        sites = np.flatnonzero(in_use | (self._last is not None and self._last.ratings.energy_mwh > 0))
        dispatch = self._blank(ratings, sites)

        seed = None
        if not any(self._bases.values()):
            # Another window's basis is a better start than none, and than the interior point too.
            seed = self._network_basis(dispatch, max(self._spans[:3:2], key=lambda span: span.stop - span.start), None)

        def solve(span: Span) -> Solved:
            if seed is not None:
                self._bases[span] = self._network_basis(dispatch, span, seed) if len(sites) else seed
            solved = self._solve(dispatch, span)
            self._bases[span] = solved.solution.basis
            _record_prices(dispatch, span, solved)
            return solved

        self._sweep(dispatch.operation, self._spans, solve)
        self._last = dispatch
        return dispatch

    def one_way(self, dispatch: Dispatch, gap: float | None) -> Operation | None:
        """The dispatch with the windows that run both ways solved again. None where no directions were found.

        With a ``gap``, the directions are searched for until they are within that much money of the best.
        """
        steps = np.hstack(dispatch.operation.overlaps(self.case, dispatch.sites, slice(None))).sum(axis=1)
        if not steps.any():
            return dispatch.operation
        copy = Operation(*(getattr(dispatch.operation, part.name).copy() for part in fields(Operation)))
        mended = replace(dispatch, operation=copy)

        def solve(span: Span) -> Solved:
            solved = self._solve(mended, span)
            return solved if solved.one_way else self._mend(solved, gap) or solved

        self._sweep(copy, [span for span in self._spans if steps[span.core.start : span.core.stop].any()], solve)
        return None if any(each.any() for each in copy.overlaps(self.case, dispatch.sites, slice(None))) else copy

    def _mend(self, solved: Solved, gap: float | None) -> Solved | None:
        """Binaries find the best directions, but in a large window they are slow, and gain only on connections."""
        quick = directed(solved, self.solver, self._request)
        tempted = selling_pays_more(self.case, solved.scope.span).sum()
        worthwhile = gap is not None and (tempted or len(solved.program.cost) <= SMALL_WINDOW)
        if tempted > MOST_BINARIES or (quick and not worthwhile):
            return quick
        request = replace(self._request, gap=(gap or 0.0) / len(self._spans))
        found = filter(None, (quick, directed_by_binaries(solved, self.solver, request)))
        return min(found, key=lambda each: each.solution.objective, default=None)

    def _sweep(self, operation: Operation, spans: Sequence[Span], solve: Callable[[Span], Solved]) -> None:
        """One colour, then the other, which starts and ends on the first one's levels. The whole stays feasible."""
        with ThreadPoolExecutor(self._workers) as pool:
            for colour in (0, 1):
                batch = [span for span in spans if span.colour == colour]
                # Nothing is written until the colour is done, so the result does not depend on who finishes first.
                for span, part in zip(batch, list(pool.map(lambda span: solve(span).operation, batch)), strict=True):
                    for name in (each.name for each in fields(Operation)):
                        getattr(operation, name)[span.start : span.stop] = getattr(part, name)

    def _solve(self, dispatch: Dispatch, span: Span) -> Solved:
        """Where burning energy pays, the two directions share the step. Elsewhere that row would only cost time."""
        scope = Scope(self.case, self.choices, dispatch.sites, self._window(dispatch, span), True, idle_on_ties=True)
        negative = self.case.grid.buy_price[scope.span].min(axis=1, initial=0) < 0
        burning = self._burning.setdefault(span, negative)
        basis = self._bases.get(span)
        for _ in range(2):
            shared = np.where(burning[:, None] & lossy(self.case)[scope.sites], SHARED, FREE).astype(np.int8)
            solved = self._balanced(replace(scope, storage_directions=shared) if shared.any() else scope, basis)
            fresh, basis = solved.overlaps[0].any(axis=1) & ~burning, solved.solution.basis
            if not fresh.any():
                break
            burning |= fresh
        return solved

    def _network_basis(self, dispatch: Dispatch, span: Span, start: Basis | None) -> Basis | None:
        """The basis of the window with no stores. From it, each store is first solved alone, at its prices."""
        scope = Scope(self.case, self.choices, dispatch.sites[:0], self._window(dispatch, span), True)
        return self._balanced(scope, start).solution.basis

    def _balanced(self, scope: Scope, basis: Basis | None) -> Solved:
        """With slack only if it is needed."""
        self._request.limit.check()
        request = replace(self._request, basis=basis)
        if len(scope.sites) and is_slow(self.case, self.choices):
            request = replace(request, warm_pivots=SLOW_PIVOTS)
        solved = None if self.uses_slack else solve_scope(scope, self.solver, request)
        solved = solved or solve_scope(replace(scope, slack_cost_per_mwh=self.slack_cost), self.solver, request)
        if solved is None:
            raise CannotDispatch
        return solved

    def _window(self, dispatch: Dispatch, span: Span) -> Window:
        case, operation = self.case, dispatch.operation
        period = case.timeline.periods[case.timeline.period_of_step[span.start]]
        first = case.sites.initial_fill * dispatch.ratings.energy_mwh
        last = first.copy()
        if span.start > period.start:
            first[dispatch.sites] = operation.stored_mwh[span.start - 1]
        if span.stop < period.stop:
            last[dispatch.sites] = operation.stored_mwh[span.stop - 1]
        peak = np.zeros((0, 0))
        if case.grid.peak_charge_per_mw_month.any():
            outside = operation.import_mw.copy()
            outside[span.start : span.stop] = 0
            peak = np.maximum.reduceat(outside, billing(case.timeline).starts)
        return Window(span.start, span.stop, dispatch.ratings, first, last, peak)

    def _blank(self, ratings: Ratings, sites: Ints) -> Dispatch:
        """An empty dispatch, but for the levels that the first colour starts and ends on, and the last imports."""
        case, last = self.case, self._last
        widths = {"generation_mw": len(case.generators.ids)} | dict.fromkeys(STORAGE_COLUMNS, len(sites))
        widths |= dict.fromkeys(("import_mw", "export_mw"), len(case.grid.node))
        widths |= dict.fromkeys(("flow_mw", "line_value"), len(case.lines.ids))
        steps, nodes = len(case.timeline), len(case.nodes.ids)
        operation = Operation(*(np.zeros((steps, widths.get(part.name, nodes))) for part in fields(Operation)))
        if last is not None:
            operation.import_mw[:] = last.operation.import_mw
        ends = np.unique([time for span in self._spans if span.colour == 0 for time in (span.start, span.stop)])
        for period in case.timeline.periods:
            times = ends[(ends > period.start) & (ends < period.stop)]
            wanted = self._fills_at(times) * ratings.energy_mwh
            operation.stored_mwh[times - 1] = reachable_levels(case, ratings, period, times, wanted)[:, sites]
        prices = Prices(np.zeros((steps, nodes)), np.zeros(steps), np.zeros(operation.line_value.shape))
        return Dispatch(ratings, sites, operation, prices)

    def _fills_at(self, times: Ints) -> Floats:
        """How full each site was at these times in the last dispatch. A new one is as full as all were together."""
        last, fills = self._last, np.tile(self.case.sites.initial_fill, (len(times), 1))
        if last is not None and last.ratings.energy_mwh.any():
            size, stored = last.ratings.energy_mwh[last.sites], last.operation.stored_mwh[times - 1]
            fills[:] = stored.sum(axis=1, keepdims=True) / size.sum()
            fills[:, last.sites[size > 0]] = stored[:, size > 0] / size[size > 0]
        return fills


class CannotDispatch(EssdesignError):
    """Even with slack at every node a window has no solution, so the lines' own limits contradict each other."""


def _record_prices(dispatch: Dispatch, span: Span, solved: Solved) -> None:
    """By duality, the network's part of an optimal window is also its best answer to the window's own prices."""
    scope, operation, prices = solved.scope, solved.operation, dispatch.prices
    sold = operation.price[:, scope.case.sites.node[scope.sites]] * (operation.discharge_mw - operation.charge_mw)
    hired = operation.line_value @ dispatch.ratings.added_mw
    cost = network_cost_by_step(scope, solved.program, solved.values) + scope.hours[:, 0] * (sold.sum(axis=1) + hired)
    core, inside = (
        slice(span.core.start, span.core.stop),
        slice(span.core.start - span.start, span.core.stop - span.start),
    )
    prices.price[core] = operation.price[inside]
    prices.network_cost[core] = cost[inside]
    prices.line_value[core] = operation.line_value[inside]


def running_cost(case: Case, sites: Ints, operation: Operation, slack_cost: float) -> float:
    """What the search steers by. Unlike the audit's figure, it prices slack and allows running both ways."""
    grid = case.grid
    per_hour = (
        (grid.buy_price * operation.import_mw - grid.sell_price * operation.export_mw).sum(axis=1)
        + (case.generators.cost_per_mwh * operation.generation_mw).sum(axis=1)
        + operation.discharge_mw @ case.sites.wear_cost_per_mwh[sites]
        + (case.unserved_cost_per_mwh or 0.0) * operation.unserved_mw.sum(axis=1)
        + slack_cost * np.abs(operation.slack_mw).sum(axis=1)
    )
    bills = billing(case.timeline)
    peaks = np.maximum.reduceat(operation.import_mw, bills.starts) @ grid.peak_charge_per_mw_month
    return float(per_hour @ case.timeline.hours_a_year + peaks @ bills.times_a_year)
