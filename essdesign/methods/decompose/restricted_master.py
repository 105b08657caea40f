"""The restricted master: one linear program over the whole horizon, for only some candidates. Its prices give a cut."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from essdesign.case.types import Case, Flags, Floats, Ints
from essdesign.methods.blackouts import first_cuts
from essdesign.methods.decompose.cuts import AnyCut, Cut, cut_from
from essdesign.methods.decompose.fleets import Fleets, followers, shared_sizes, with_fleets, with_stages
from essdesign.methods.decompose.pricing import Pricer
from essdesign.methods.decompose.weeks import Weeks
from essdesign.methods.lagrangian import running_cost
from essdesign.methods.lazy_constraints import A_PASS, NEARLY_FULL, Point, Solved, solve_lazily
from essdesign.methods.parameters import Parameters
from essdesign.methods.search import LEAST_GAP, Nearest, Search, Unbounded
from essdesign.methods.shortfall import nearest_of
from essdesign.model.assets.ratings import SIZE
from essdesign.model.backup.blackouts import SLACK
from essdesign.model.candidates import STORE, Candidates
from essdesign.model.compile import compile_program
from essdesign.model.investment import NO_COLUMN, read_sizes, size_columns
from essdesign.model.limits import NO_LIMITS, LazyProgram, Limits
from essdesign.model.meter import sides_of
from essdesign.model.one_way import meter_directions
from essdesign.model.program import Program, owners
from essdesign.model.readback import slack_mw, with_lazy_limits
from essdesign.model.scope import Scope
from essdesign.model.shift_factors import branches_of
from essdesign.model.tiers import Decisions, with_decisions
from essdesign.model.units import units_of
from essdesign.solvers.protocol import Request

CUT_ROUNDING = 1e-5  # of all the money that changes hands


@dataclass(frozen=True, eq=False)
class MasterSolution:
    """Its operation is relaxed: it may run both ways in a step, overload a line, or use slack."""

    table: Candidates
    active: Flags  # the candidates that were in it
    fleets: Fleets
    sizes: Floats
    point: Point
    cost: float
    precision: float  # how near its program's optimum it is; 0 for a vertex
    overloads: float  # about what the limits that were not enforced would add to its cost
    cut: AnyCut
    uses_slack: bool
    nearest: Nearest | None  # where it could
    slopes: Floats  # by (candidate, size): what one more would add to the running cost, at its prices
    sides: Decisions  # that it takes of the falling tiers
    directions: Decisions  # of its connections, where a minimum tempts them to run both ways
    years: tuple["MasterSolution", ...] = ()  # over a project's life
    spread: float = 0.0  # in weeks: about what one size for all would add to its cost

    @property
    def spent(self) -> float:
        return self.table.spent(self.sizes, yearly=True)

    @property
    def in_use(self) -> Flags:
        """An interior point leaves a trace of every candidate, and that must not become a site."""
        table = self.table
        spent = table.spending(self.sizes)[:, SIZE:].sum(axis=1)
        trace = min(3 * self.precision, 0.002 * spent[table.is_asset].sum())
        # Hundreds of traces share the precision, and many a size with no fixed cost is small and yet needed.
        trace *= np.where(table.free_yes, min(10 / max(self.active.sum(), 1), 1.0), 1.0)
        for fleet in with_stages(table, self.fleets):
            spent[fleet] *= len(fleet)
        free = ~table.yearly_cost[table.asset_of, SIZE:].any(axis=1)
        return table.must | (table.used(self.sizes) & (free | (spent > trace)))


class RestrictedMaster:
    """Holds what one solve leaves to the next: the cuts, the lazy constraints that are enforced, and a start."""

    only_steers = False  # its plans are sized, and never dispatched
    in_weeks = False  # its programs are solved in parts, which each choose their own sizes...
    nonzeros = 0  # ...and the largest of them had about so many in all
    years: tuple["RestrictedMaster", ...] = ()  # over a project's life

    def __init__(self, search: Search, title: str = "Round", shift_factors: bool = True) -> None:
        self.search, self.table, self.parameters = search, search.candidates, search.parameters
        self.title, self.rounds = title, 0
        self.limits = Limits(search.case, shift_factors and suits_shift_factors(self.table, self.parameters))
        self.slack_cost = _first_slack_cost(self.table, self.limits)
        self.blackout_cost = _first_blackout_cost(self.table)
        self.pricer = Pricer(search, self.scope(self.table.may))
        self.cuts: tuple[AnyCut, ...] = ()
        self.enforced, self._dropped = first_cuts(self.table, self.limits), NO_LIMITS
        self._start: Point | None = None
        self._may_shed: Flags | None = None  # by (step, node); None is everywhere
        if search.baseline is not None:
            self.start_from(search.baseline.schedule.price, search.baseline.schedule.flow_mw)

    def start_from(self, price: Floats, flow_mw: Floats) -> None:
        """Where the case runs with nothing new it needs no slack, and that schedule shows which limits matter."""
        self.slack_cost = None
        if (penalty := self.search.case.unserved_cost_per_mwh) is not None:
            self._may_shed = np.maximum(price, 0) >= self.parameters.shedding_price * penalty
        if self.limits.carriers:
            flows, added_mw = flow_mw[:, self.limits.lines], np.zeros(flow_mw.shape[1])
            near = self.limits.loaded(flows, np.arange(len(flows)), added_mw, NEARLY_FULL, 3 * A_PASS, NO_LIMITS)
            self.enforced = np.union1d(self.enforced, near)

    def scope(self, assets: Flags, *, with_slack: bool = False) -> Scope:
        scope = Scope(self.table, np.flatnonzero(assets), True, self.limits.shift_factors)
        if not with_slack:
            return scope
        return replace(scope, slack_cost_per_mwh=self.slack_cost, blackout_cost_per_mwh=self.blackout_cost)

    def make_slack_dearer(self) -> None:
        """The cuts stay valid, since this makes no plan cheaper."""
        self.slack_cost = self.slack_cost and self.slack_cost * self.parameters.slack_factor
        self.blackout_cost = self.blackout_cost and self.blackout_cost * self.parameters.slack_factor

    def solve(
        self,
        ranges: Candidates,
        precision: float,
        *,
        fleets: Fleets = (),
        overloads: float = math.inf,
        surcharge: Floats | None = None,
        decisions: Decisions | None = None,
    ) -> MasterSolution | None:
        """The best sizes within these ranges, to ``precision`` of money. None where nothing can run, even with slack.

        It is solved again while lines are overloaded by more than ``overloads`` of money. ``surcharge`` is a false
        cost by (candidate, size), which steers the solution and is no part of its cost. Its cut holds whatever
        the ``decisions`` that it is held to.
        """
        self.rounds += 1
        self.search.incumbent.report(f"{self.title} {self.rounds}")
        scope = self.scope(ranges.may & ~followers(fleets, len(ranges)), with_slack=True)
        program = with_fleets(self.table, within(compile_program(scope), ranges, self.parameters.margins[0]), fleets)
        lazy, request = with_lazy_limits(scope, program, self.limits), self._request(program, ranges, precision)
        held = with_decisions(self.shedding_only_where_dear(program), decisions)
        steered = replace(lazy, program=surcharged(held, surcharge))
        solved = self._solve_lazily(steered, self.enforced, request, overloads, ranges, decisions)
        if solved is None and self.shed_anywhere():
            return self.solve(
                ranges, precision, fleets=fleets, overloads=overloads, surcharge=surcharge, decisions=decisions
            )
        if solved is None:
            return None
        gap = max(request.gap, request.relative_gap * abs(float(program.cost @ solved.values)))
        return self.read(scope, ranges.may, fleets, replace(solved, lazy=lazy), gap)

    def _solve_lazily(
        self,
        lazy: LazyProgram,
        enforced: Ints,
        request: Request,
        overloads: float,
        ranges: Candidates,
        decisions: Decisions | None,
    ) -> Solved | None:
        """A relaxation is never dispatched."""
        if self.in_weeks:
            with suppress(Unbounded):  # that is a part's verdict, at its share of the costs, and not the whole's
                weeks = Weeks(self.search, lazy, enforced, self._start)
                self.nonzeros = max(self.nonzeros, weeks.nonzeros)
                return weeks.solve(request, overloads, self.rounds)
        relaxed = bool(ranges.undecided.any()) and decisions is None
        return solve_lazily(lazy, enforced, self.search.solver, request, overloads, self._start, only_steers=relaxed)

    def allowed_gap(self, solution: MasterSolution) -> float:
        return self.search.gap_allowed_at(solution.cost, solution.spent)

    def negligible(self, solution: MasterSolution) -> float:
        return self.search.negligible_at(solution.cost, solution.spent)

    def suits_interior_point(self, program: Program) -> bool:
        """All the peaks of a future that ratchets tie together stay in its front, which is dense."""
        timeline, parameters = self.search.case.timeline, self.parameters
        tied = len(np.unique(self.table.peaks.ratchets)) / max(len(timeline.futures), 1)
        steps = len(timeline) * max(len(self.years), 1)
        large = steps >= parameters.interior_steps and program.matrix.nnz >= parameters.interior_nonzeros
        return large and tied <= parameters.tied_peaks * len(program.cost) / steps

    def _request(self, program: Program, ranges: Candidates, precision: float) -> Request:
        # Prices that are a little off give a bound only where no column of the network is without limit.
        limited = np.isfinite(program.upper - program.lower)[owners(program.columns) < 0].all()
        # Before the first solve the size of the cost may not be known, nor in phase one, where the last may be 0.
        unknown = self._start is None or not precision or not self.table.yearly_cost.any()
        share = self.parameters.fine * self.search.options.gap_percent / 100 * unknown
        return self.search.request(
            interior=self.suits_interior_point(program),
            rough=bool(limited and ranges.undecided.any()) and self.parameters.inexact,
            gap=precision,
            relative_gap=max(share, LEAST_GAP),
        )

    def shedding_only_where_dear(self, program: Program) -> Program:
        """Most unserved demand is never near paying, and only slows the solve. The cut still counts all of it."""
        if self._may_shed is None or not (block := program.columns.get("unserved_mw")):
            return program
        block.of(upper := program.upper.copy())[~self._may_shed[:, block.members]] = 0
        return replace(program, upper=upper)

    def shed_anywhere(self) -> bool:
        """What must be built may need more demand to go unserved. False if it could already."""
        limited, self._may_shed = self._may_shed is not None, None
        return limited

    def read(
        self, scope: Scope, active: Flags, fleets: Fleets, solved: Solved, precision: float, weight: float = 1.0
    ) -> MasterSolution:
        """``precision`` is that of the whole solve, in which this program's costs had this ``weight``."""
        program, values = solved.program, solved.values
        sizes, cost = (
            shared_sizes(read_sizes(scope, program, values), fleets),
            float(program.cost @ values) + solved.disagreement,
        )
        alone = np.setdiff1d(scope.assets, [fleet[0] for fleet in fleets])
        # A small saving needs a precise solution, but its bound is wanted only to the gap.
        tolerance = max(precision, self.parameters.fine * self.search.gap_allowed_at(cost, 0.0))
        cut = cut_from(self.table, alone, solved.lazy, solved.prices, tolerance)
        self.pricer.sharpen(cut, sizes, fast_only=True)
        rounding = CUT_ROUNDING * float(np.abs(program.cost) @ np.abs(values)) + precision / weight
        # Parts that disagree make no dispatch. Their cut is checked against the plans that are audited.
        if not solved.disagreement and cut.running_cost(sizes, active) > running_cost(program, values) + rounding:
            self.search.incumbent.distrust("A cut was above the cost of the dispatch that it came from")
        slack_paid = (scope.slack_cost_per_mwh or 0.0) * (scope.hours * np.abs(slack_mw(scope, program, values))).sum()
        if short := program.columns.get(SLACK):
            # In one column an interior point leaves only a trace of its precision, and the sizes' margin covers that.
            covered = 0.1 * self.parameters.margins[0] * sizes[self.table.backs_up, SIZE].sum()
            slack_paid += 100 * short.of(program.cost) @ np.maximum(short.of(values) - covered, 0)
        uses_slack = bool(weight * slack_paid > precision)
        nearest = nearest_of(scope, solved.lazy, values, solved.prices) if scope.slack_cost_per_mwh else None

        # A cut holds a price for every node and step. In weeks, only the one that proves most is kept.
        self.cuts, self._start = self.cuts if self.in_weeks else (*self.cuts, cut), solved.point
        if self._may_shed is not None:
            dear = self.parameters.shedding_price * (scope.case.unserved_cost_per_mwh or 0.0)
            self._may_shed = self._may_shed | (cut.node_prices > dear * scope.hours)
        precision *= solved.point.basis is None
        return MasterSolution(
            self.table,
            active,
            fleets,
            sizes,
            solved.point,
            cost,
            precision,
            self._enforce(solved),
            cut,
            uses_slack,
            nearest,
            _slopes(self.table, solved, cut),
            sides_of(program, values),
            meter_directions(program, values, tolerance),
            spread=solved.spread,
        )

    def _enforce(self, solved: Solved) -> float:
        """A line that is far from full is dropped, and what has come near is enforced. Gives the overloads' cost."""
        if not solved.lazy.is_lazy:
            return 0.0
        # A limit is dropped only once, or flows that tie would swing between two sets of them for ever.
        keep = ~self.limits.of_lines(solved.enforced) | np.isin(solved.enforced, self._dropped)
        keep[~keep] = solved.loading(solved.enforced[~keep]) > self.parameters.keep_loading
        near = solved.loaded(nearly=True)
        self.enforced = np.union1d(solved.enforced[keep], near)
        self._dropped = np.union1d(self._dropped, solved.enforced[~keep])
        return solved.cost_of_overloads(near)


def _slopes(table: Candidates, solved: Solved, cut: Cut) -> Floats:
    columns = size_columns(solved.program, len(table))
    slopes = np.zeros(columns.shape)
    slopes[columns != NO_COLUMN] = -solved.program.matrix[:, columns[columns != NO_COLUMN]].T @ solved.prices.rows
    slopes[:, SIZE] -= cut.relief * (columns[:, SIZE] != NO_COLUMN)
    return slopes


def within(program: Program, ranges: Candidates, margin: float) -> Program:
    """Only the sizes' bounds are narrowed, so that the rows, and with them the cut, hold for all candidates.

    Under a guarantee the budget keeps room for the sizes to grow by this margin, but not in phase one.
    """
    if ranges.case.has_guarantee and ranges.yearly_cost.any() and (budget := program.rows.get("budget")):
        budget.of(program.row_upper)[:] -= 2 * margin * (budget.of(program.row_upper) - ranges.spent(ranges.least()))
    columns = size_columns(program, len(ranges))
    has = columns != NO_COLUMN
    program.lower[columns[has]] = (ranges.lower * ranges.must[:, None])[has]
    program.upper[columns[has]] = ranges.upper[has]
    return program


def surcharged(program: Program, surcharge: Floats | None) -> Program:
    if surcharge is None:
        return program
    cost, columns = program.cost.copy(), size_columns(program, len(surcharge))
    cost[columns[columns != NO_COLUMN]] += surcharge[columns != NO_COLUMN]
    return replace(program, cost=cost)


def suits_shift_factors(table: Candidates, parameters: Parameters) -> bool:
    """Angle limits, and connections with a reactance, bind in most steps, so they keep the flows as columns."""
    case, branches = table.case, branches_of(table.case)
    if len(case.timeline) < parameters.interior_steps or len(branches.lines) < parameters.shift_factor_lines:
        return False
    few = len(branches.lines) <= parameters.clustered_lines
    if few and Candidates.of(case).in_concert.sum() > parameters.concert_share * len(branches.lines):
        return False  # where so much may be built, most lines fill up, and each pass for their limits is a whole solve
    if not table.may.any() and len(case.grid.node) > parameters.connected_share * len(case.nodes.ids):
        return False  # the simplex method would put all trade on a few connections, and overload line after line
    return case.max_angle_deg is None and not len(branches.connections) and branches.has_shift_factors


def _first_slack_cost(table: Candidates, limits: Limits) -> float | None:
    """Dearer than any price, and than what is built for one step's need."""
    if table.settled and not table.may[table.kind == STORE].any() and not limits.shift_factors:
        return None  # without it, presolve sees the imports that leave no choice, and a bill is arithmetic
    a_mw = 4 * table.yearly_cost[:, SIZE:].sum(axis=1).max(initial=0.0) / table.case.timeline.hours_a_year.mean()
    return float(10 * _dearest(table.case) + a_mw)


def _first_blackout_cost(table: Candidates) -> float | None:
    """Dearer than what is built for a MWh, and than all that it could have earned in a year."""
    if not table.case.has_guarantee:
        return None
    built = table.yearly_cost[table.invested, SIZE:].sum(axis=1).max(initial=0.0)
    return float(10 * built + table.yearly_cost[~table.invested].sum() + 1000 * _dearest(table.case))


def _dearest(case: Case) -> float:
    prices = [case.grid.buy_price, case.grid.sell_price, case.generators.cost_per_mwh, case.sites.wear_cost_per_mwh]
    prices.append(case.lines.cost_per_mwh)
    typical = 100 * units_of(case).price
    return max(float(np.abs(price).max(initial=typical)) for price in prices) + (case.unserved_cost_per_mwh or 0.0)
