"""Chooses the next plan to try, against all the cuts so far.

Each site is a mix of a few candidate sizes. That restricts the choice, so the master only steers: its value is never
taken for a bound.
"""

from dataclasses import dataclass, replace

import numpy as np

from essdesign._errors import EssdesignError
from essdesign.case.types import Case, Floats, Ints
from essdesign.methods.decompose.cuts import Cut
from essdesign.model.choices import NOTHING, Choices, Sizes, full_rating_mw
from essdesign.model.investment import ONE, Investment, add_investment, read_sizes
from essdesign.model.program import Builder, Program
from essdesign.model.scope import Scope
from essdesign.solvers.highs import Highs
from essdesign.solvers.protocol import Request, Solution


@dataclass(frozen=True, eq=False)
class Proposal:
    sizes: Sizes
    cost: float  # what the cuts expect of it
    weights: Floats | None  # by (cut, group): the duals, where the master was a linear program


class Master:
    def __init__(self, case: Case, choices: Choices, cuts: list[Cut], energy: Floats, power: Floats) -> None:
        """``energy`` and ``power`` are the candidates, by (site, candidate)."""
        self.case, self.choices, self.cuts = case, choices, cuts
        sites = np.flatnonzero(choices.may_build)
        triples = np.column_stack([np.repeat(sites, energy.shape[1]), energy[sites].ravel(), power[sites].ravel()])
        site, self._energy, self._power = np.unique(triples, axis=0).T
        self._site = site.astype(np.int64)
        self._profit = np.stack([cut.profit(self._site, self._energy, self._power).T for cut in cuts])

    def solve(
        self, request: Request, near: Sizes | None, radius: float, toll: float = 0.0, whole: Choices | None = None
    ) -> Proposal | None:
        """The best plan within ``radius`` of money from ``near``; with ``whole``, a whole one of those choices."""
        scope = Scope.whole(self.case, whole or self.choices, relaxed=whole is None)
        builder = Builder()
        investment = add_investment(builder, scope)
        offered = np.flatnonzero(scope.choices.may_build[self._site])
        mix = self._add_mix(builder, scope, investment, offered)
        unit, offset = self._add_cuts(builder, investment, mix, offered)
        if near is not None:
            _stay_near(builder, scope, investment, near, radius, toll, unit)
        program = builder.finish(unit)
        solution = solve_aside(program, request)
        if solution.values is None:
            request.limit.check()
            return None
        sizes = _tidy(self.case, scope.choices, read_sizes(scope, program, solution.values), whole is not None)
        expected = (
            sizes.price(self.case, yearly=True) + offset + unit * program.columns["running"].of(solution.values).sum()
        )
        if solution.row_duals is None:
            return Proposal(sizes, expected, None)
        weights = np.maximum(program.rows["cut"].of(solution.row_duals), 0)
        weights[weights < 1e-9 * weights.max(axis=0)] = 0
        return Proposal(sizes, expected, weights / weights.sum(axis=0))

    def _add_mix(self, builder: Builder, scope: Scope, investment: Investment, offered: Ints) -> Ints:
        mix = builder.columns("mix", None, offered)
        place = np.searchsorted(scope.sites, self._site[offered])
        for name, total, each in (
            ("built", investment.built, 1.0),
            ("energy", investment.energy, self._energy[offered]),
            ("power", investment.power, (self._power * self.choices.rated[self._site])[offered]),
        ):
            row = builder.rows(f"mixed_{name}", None, scope.sites, 0, 0)
            builder.add(row, total, -1)
            builder.add(row[place], mix, each)
        return mix

    def _add_cuts(self, builder: Builder, investment: Investment, mix: Ints, offered: Ints) -> tuple[float, float]:
        """Running costs are counted from a cut's own level, in a unit that keeps the rows' numbers modest."""
        network = np.stack([cut.network_cost for cut in self.cuts])
        level, groups = network.min(axis=0), np.arange(network.shape[1])
        unit = money_unit(level)
        running = builder.columns("running", None, groups, -np.inf, np.inf, unit)
        rows = builder.rows("cut", np.arange(len(self.cuts)), groups, (network - level) / unit, np.inf)
        builder.add(rows, running)
        builder.add(rows[..., None], mix, self._profit[..., offered] / unit)
        line_value = np.stack([cut.line_value[:, investment.lines] for cut in self.cuts])
        builder.add(rows[..., None], investment.added, line_value / unit)
        return unit, float(level.sum())


def solve_aside(program: Program, request: Request) -> Solution:
    """The small programs between dispatches go to HiGHS, on this machine. One that fails just goes unanswered."""
    try:
        return Highs().solve(program, replace(request, threads=1))
    except EssdesignError:
        return Solution("stopped")


def money_unit(costs: Floats) -> float:
    return max(float(np.abs(costs).sum()) * 1e-5, 1.0)


def _moving_costs(case: Case, choices: Choices) -> tuple[Floats, ...]:
    """The yearly money that a change in each field of Sizes moves."""
    sites, lines = case.sites, case.lines
    energy, added = sites.yearly_rate * sites.energy_cost_per_mwh, lines.upgrade_yearly_rate * lines.upgrade_cost_per_mw
    built, upgraded = sites.yearly_rate * sites.fixed_cost, lines.upgrade_yearly_rate * lines.upgrade_fixed_cost
    return built, energy, sites.yearly_rate * sites.power_cost_per_mw * choices.rated, upgraded, added


def _parts(sizes: Sizes) -> tuple[Floats, ...]:
    return sizes.built, sizes.energy_mwh, sizes.power_mw, sizes.upgraded, sizes.added_mw


def money_moved(case: Case, choices: Choices, one: Sizes, other: Sizes) -> float:
    parts = zip(_moving_costs(case, choices), _parts(one), _parts(other), strict=True)
    return float(sum(cost @ np.abs(first - second) for cost, first, second in parts))


def _stay_near(
    builder: Builder, scope: Scope, investment: Investment, near: Sizes, radius: float, toll: float, unit: float
) -> None:
    """Without this the master swings between extremes, where the cuts know least.

    Many sites tie, and each needless swap is paid for in pivots, so moving also costs a ``toll``.
    The limit may be passed at a steep price, since no whole plan may lie within it.
    """
    region = builder.rows("region", None, ONE)
    builder.add(region, builder.columns("moved", None, ONE, 0, radius / unit, toll * unit), -1)
    builder.add(region, builder.columns("beyond", None, ONE, cost=1e3 * unit), -1)
    columns = investment.built, investment.energy, investment.power, investment.upgraded, investment.added
    members = (scope.sites,) * 3 + (investment.lines,) * 2
    costs = _moving_costs(scope.case, scope.choices)
    for number, (column, at, cost, centre) in enumerate(zip(columns, members, costs, _parts(near), strict=True)):
        # |x − centre| = (x − centre) + 2 × how far x is below the centre, and only what is built can fall.
        builder.add(region, column, cost[at] / unit)
        builder.add(region, builder.columns(f"centre_{number}", None, ONE, 1, 1), -(cost[at] @ centre[at]) / unit)
        falls = (centre[at] > 0) & (cost[at] > 0)
        below = builder.columns(f"below_{number}", None, at[falls])
        row = builder.rows(f"below_{number}", None, at[falls], centre[at][falls], np.inf)
        builder.add(row, column[falls])
        builder.add(row, below)
        builder.add(region, below, 2 * cost[at][falls] / unit)


def _tidy(case: Case, choices: Choices, sizes: Sizes, whole: bool) -> Sizes:
    if whole:
        return Sizes.of(case, choices.plan(case, sizes))
    used, widened = sizes.energy_mwh > NOTHING, sizes.added_mw > NOTHING
    built, upgraded = (
        np.where(share > 1 - 1e-9, 1.0, share) for share in (sizes.built * used, sizes.upgraded * widened)
    )
    energy = sizes.energy_mwh * used
    power = np.where(choices.rated, sizes.power_mw * used, full_rating_mw(case, energy))
    return Sizes(built, energy, power, upgraded, sizes.added_mw * widened)
