"""One round: solve the model for a few of the candidates, and take a cut from its prices."""

import math
from dataclasses import dataclass, replace

import numpy as np

from essdesign._machine import usable_memory
from essdesign.case.plan import Schedule
from essdesign.case.types import Flags, Floats
from essdesign.methods.decompose.cuts import Cut, cut_from
from essdesign.methods.decompose.fleets import Fleets, followers, shared_sizes, with_fleets
from essdesign.methods.decompose.lagrangian import investment_cost
from essdesign.methods.decompose.master import investment_of
from essdesign.methods.decompose.point import Point, by_windows, in_one
from essdesign.methods.decompose.pricing import Pricer
from essdesign.methods.lazy_constraints import A_PASS, NEARLY_FULL, cost_of_overloads
from essdesign.methods.search import Nearest, Search
from essdesign.methods.shortfall import nearest_of
from essdesign.model.candidates import STORE, Candidates
from essdesign.model.compile import compile_program
from essdesign.model.investment import NO_COLUMN, read_sizes, size_columns
from essdesign.model.limits import NO_LIMITS, LazyProgram, Limits
from essdesign.model.peaks import peaks_of
from essdesign.model.program import Program, owners
from essdesign.model.readback import slack_mw, with_lazy_limits
from essdesign.model.scope import Scope
from essdesign.model.shift_factors import branches_of
from essdesign.model.units import units_of

FEWEST_BRANCHES = 10  # below this, flows are as quick with columns of their own
MANY_CONNECTIONS = 0.25  # of the nodes
FEWEST_STEPS = 50  # below this, the simplex method from its last basis beats the interior point
MOST_TIED_PEAKS = 100  # for each column of a step; with more, it does so too
# In the interior point's factors. A program takes about 35 bytes for each; past this the horizon is cut into windows.
MOST_ENTRIES = min(150e6, usable_memory() / 60)
WINDOW_HOURS = 504
MOST_COLUMNS = 1e6
FINEST = 1e-8  # of its cost: as near as an interior point comes
CUT_ROUNDING = 1e-5
KEEP = 0.6  # a watched limit that is used less than this is let go


@dataclass(frozen=True, eq=False)
class Trial:
    """A solution of the relaxed operation: it may run both ways in a step, overload a line, or use slack."""

    sizes: Floats
    cost: float
    gap: float  # how near its program's optimum it is; 0 for a vertex
    overloads: float  # about what the limits that were not watched would add to its cost
    cut: Cut
    offered: Flags
    fleets: Fleets
    uses_slack: bool
    nearest: Nearest | None  # where slack was offered


class Rounds:
    """Holds the cuts so far, the limits that are watched, and the last trial's point."""

    def __init__(self, search: Search, title: str = "Round") -> None:
        self.search, self.table, self.title, self.count = search, search.candidates, title, 0
        case = search.case
        self.limits = Limits(case, shift_factors=suits_shift_factors(self.table))
        self.slack_cost: float | None = slack_cost(self.table)
        self.slack_raises = 0
        self.pricer = Pricer(search, self.scope(self.table.may))
        self.cuts: list[Cut] = []
        self.enforced, self.window_steps = NO_LIMITS, max(round(WINDOW_HOURS / case.timeline.step_hours), 1)
        self._let_go = NO_LIMITS
        self.baseline: Schedule | None = None
        self.point: Point | None = None
        self._sheds: Flags | None = None  # by (step, node): where demand has come near to going unserved
        if search.baseline is not None:
            self.start_from(search.baseline.schedule)

    def start_from(self, baseline: Schedule) -> None:
        """Where the case runs with nothing new it needs no slack, and that schedule shows which limits matter."""
        self.baseline, self.slack_cost = baseline, None
        self._note_prices(baseline.price)
        if self.limits.carriers:
            flows, added_mw = baseline.flow_mw[:, self.limits.lines], np.zeros(baseline.flow_mw.shape[1])
            self.enforced = self.limits.loaded(flows, 0, added_mw, NEARLY_FULL, 3 * A_PASS, NO_LIMITS)

    def scope(self, offered: Flags, slack: float | None = None) -> Scope:
        return Scope(self.table, np.flatnonzero(offered), True, self.limits.shift_factors, slack)

    def fits(self, ranges: Candidates, fleets: Fleets = ()) -> bool:
        """Whether the whole horizon can be one linear program, by an estimate of its fronts."""
        case, steps, may = (
            self.search.case,
            len(self.search.case.timeline),
            ranges.may & ~followers(fleets, len(ranges)),
        )
        stores = int((may & (ranges.kind == STORE)).sum()) * (3 if case.services.duration_hours.any() else 1)
        sizes, lazy = int((ranges.lower < ranges.upper)[may & ranges.invested].sum()), len(self.enforced) / steps
        network = lazy + (1 if self.limits.shift_factors else len(case.nodes.ids) + len(case.lines.ids) / 2)
        plain = (len(case.generators.ids) + 2 * len(case.grid.node) + 6 * stores) * (lazy + 15)
        return bool(steps * ((stores + network) * (2 * stores + network + sizes) + plain) <= MOST_ENTRIES)

    def attempt(
        self,
        ranges: Candidates,
        gap: float,
        *,
        overload: float = math.inf,
        steer: Floats | None = None,
        fleets: Fleets = (),
        rough_ends: bool = False,
    ) -> Trial | None:
        """The best sizes within these ranges, to ``gap`` of money. None where nothing can run, even with slack.

        It is solved again while lines are overloaded by more than ``overload`` of money. ``steer`` is a false cost
        by (candidate, size). Ranges that do not fit as one program must be settled.
        """
        search, table, last = self.search, self.table, self.point
        self.count += 1
        self.point = None
        search.incumbent.report(f"{self.title} {self.count}")
        scope = self.scope(ranges.may & ~followers(fleets, len(table)), self.slack_cost)
        program = compile_program(scope)
        columns = size_columns(program, len(table))
        has, lower = columns != NO_COLUMN, ranges.lower * ranges.must[:, None]
        program.lower[columns[has]], program.upper[columns[has]] = lower[has], ranges.upper[has]
        whole = with_lazy_limits(scope, program := with_fleets(table, program, fleets), self.limits)

        steered = replace(program, cost=program.cost.copy(), upper=self._shedding_little(program))
        if steer is not None:
            steered.cost[columns[has]] += steer[has]
        # Before the first round, the size of the cost may not be known.
        relative = max(search.options.gap_percent / 5000 * (last is None or not gap), FINEST)
        request = search.request(interior=suits_interior_point(scope, program), gap=gap, relative_gap=relative)
        # Prices that are a little off give a bound only where no column of the network is without limit.
        network = owners(program.columns) < 0
        rough = ranges.undecided.any() and np.isfinite(program.upper[network] - program.lower[network]).all()
        request = replace(request, rough=bool(rough))
        given = search, replace(whole, program=steered), self.enforced, request, overload, last
        # Where the prices need not be exact, windows do as well as one long program, in far less memory.
        long = rough_ends and len(scope.steps) > 4 * self.window_steps and len(program.cost) > MOST_COLUMNS
        if joined := not ranges.settled or (self.fits(ranges, fleets) and not long):
            point = in_one(*given)
        else:
            first = investment_of(scope, ranges.lower, search.request()).values
            point = None if first is None else by_windows(*given, first, self.window_steps)
        if point is None and self._sheds is not None:
            self._sheds = self.baseline = None  # what must be built may need more demand to go unserved
            return self.attempt(ranges, gap, overload=overload, steer=steer, fleets=fleets)
        if point is None:
            return None

        sizes, cost = read_sizes(scope, program, point.values), float(program.cost @ point.values)
        gap = max(gap, relative * abs(cost))
        cut = cut_from(table, np.setdiff1d(scope.assets, [fleet[0] for fleet in fleets]), whole, point.prices, gap)
        sizes = shared_sizes(sizes, fleets)
        if joined:
            self._check(cut, sizes, ranges.may, program, point.values, gap)
        self.cuts.append(cut)
        slack, nearest = False, None
        if self.slack_cost is not None:
            slack = self.slack_cost * float((scope.hours * np.abs(slack_mw(scope, program, point.values))).sum()) > gap
            nearest = nearest_of(scope, whole, point.values, point.prices)
        overloads = self._keep_watching(whole, point)
        self._note_prices(cut.node_prices / np.maximum(scope.hours, 1e-300))
        self.point = point
        return Trial(sizes, cost, 0.0 if point.vertex else gap, overloads, cut, ranges.may, fleets, slack, nearest)

    def _check(self, cut: Cut, sizes: Floats, offered: Flags, program: Program, values: Floats, gap: float) -> None:
        """A cut may not exceed the cost of the dispatch that it came from."""
        self.pricer.sharpen(cut, sizes, fast_only=True)
        rounding = CUT_ROUNDING * float(np.abs(program.cost) @ np.abs(values)) + gap
        if cut.running_cost(sizes, offered) > program.cost @ values - investment_cost(program, values) + rounding:
            self.search.incumbent.distrust("A cut was above the cost of the dispatch that it came from")

    def _note_prices(self, price: Floats) -> None:
        penalty = self.search.case.unserved_cost_per_mwh
        if penalty is not None and self.baseline is not None:
            self._sheds = (price > 0.3 * penalty) | (False if self._sheds is None else self._sheds)

    def _shedding_little(self, program: Program) -> Floats:
        """Most unserved demand is never near paying, and only slows the solve. The cut still counts all of it."""
        upper, block = program.upper.copy(), program.columns.get("unserved_mw")
        if block is not None and self._sheds is not None:
            block.of(upper)[~self._sheds[:, block.members]] = 0
        return upper

    def _keep_watching(self, whole: LazyProgram, point: Point) -> float:
        """What is far from full is let go, and what has come near is taken on. Gives the cost of the overloads."""
        if not whole.count:
            return 0.0
        flows, added_mw, enforced = whole.flows(point.values), whole.upgrades(point.values), point.prices.enforced
        # A limit is let go only once, or flows that tie would swing between two sets of them for ever.
        keep = (self.limits.loading(enforced, flows, 0, added_mw) > KEEP) | np.isin(enforced, self._let_go)
        kept, self._let_go = enforced[keep], np.union1d(self._let_go, enforced[~keep])
        near = self.limits.loaded(flows, 0, added_mw, NEARLY_FULL, A_PASS, enforced)
        self.enforced = np.union1d(kept, near)
        return cost_of_overloads(whole, near, flows, added_mw, point.prices)

    def allowed_at(self, trial: Trial) -> float:
        return self.search.gap_allowed_at(trial.cost, self.table.spent(trial.sizes, yearly=True))

    def negligible_at(self, trial: Trial) -> float:
        return self.search.negligible_at(trial.cost, self.table.spent(trial.sizes, yearly=True))


def suits_interior_point(scope: Scope, program: Program) -> bool:
    """All the peaks of a future that ratchets tie together stay in its front, which is dense."""
    timeline = scope.case.timeline
    tied = len(np.unique(peaks_of(scope.case).ratchets)) / max(len(timeline.futures), 1)
    return len(timeline) >= FEWEST_STEPS and tied <= MOST_TIED_PEAKS * len(program.cost) / len(timeline)


def suits_shift_factors(table: Candidates) -> bool:
    """Angle limits, and connections with a reactance, would be watched in every step, so they keep flows as columns."""
    case, branches = table.case, branches_of(table.case)
    if len(case.timeline) < FEWEST_STEPS:
        return False
    if not table.may.any() and len(case.grid.node) > MANY_CONNECTIONS * len(case.nodes.ids):
        return False  # the simplex method would put all trade on a few connections, and overload line after line
    if case.max_angle_deg is not None or len(branches.connections) or len(branches.lines) < FEWEST_BRANCHES:
        return False
    return branches.has_shift_factors


def slack_cost(table: Candidates) -> float:
    """Dearer than any price, and than what is built for one step's need. It is raised if that is too little."""
    case, typical = table.case, 100 * units_of(table.case).price
    prices = [case.grid.buy_price, case.grid.sell_price, case.generators.cost_per_mwh, case.sites.wear_cost_per_mwh]
    dearest = max(float(np.abs(price).max(initial=typical)) for price in prices) + (case.unserved_cost_per_mwh or 0.0)
    a_mw = 4 * table.yearly_cost[:, 1:].sum(axis=1).max(initial=0.0) / case.timeline.hours_a_year.mean()
    return float(10 * dearest + a_mw)
