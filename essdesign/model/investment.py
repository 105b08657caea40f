"""What is built: sites, line upgrades, and the limits on them all together."""

from dataclasses import dataclass

import numpy as np

from essdesign.case.types import Floats, Ints
from essdesign.model.choices import Sizes, full_rating_mw
from essdesign.model.program import Builder, Program
from essdesign.model.scope import Scope

ONE = np.zeros(1, np.int64)  # the members of a block that has no members of its own


@dataclass(frozen=True)
class Investment:
    """The columns of the sizes: by the scope's sites, and by ``lines``."""

    built: Ints
    energy: Ints
    power: Ints
    lines: Ints
    upgraded: Ints
    added: Ints


def add_investment(builder: Builder, scope: Scope) -> Investment:
    built, energy, power = _add_sites(builder, scope)
    lines = np.flatnonzero(scope.choices.may_upgrade)
    investment = Investment(built, energy, power, lines, *_add_upgrades(builder, scope, lines))
    _limit_spending(builder, scope, investment)
    return investment


def _add_sites(builder: Builder, scope: Scope) -> tuple[Ints, Ints, Ints]:
    """A site costs a fixed price, and so much a MWh and a MW (1). It has a size only where it is built (4)."""
    sites, choices, at = scope.case.sites, scope.choices, scope.sites
    rate = sites.yearly_rate[at]
    must, may = choices.must_build[at], choices.may_build[at]
    built = builder.columns("built", None, at, must, may, rate * sites.fixed_cost[at], integer=not scope.relaxed)
    energy_range = choices.min_energy_mwh[at], choices.max_energy_mwh[at]
    power_range = choices.min_power_mw[at], np.where(choices.rated, choices.max_power_mw, 0.0)[at]
    energy = _add_size(builder, "energy_mwh", at, built, *energy_range, rate * sites.energy_cost_per_mwh[at])
    power = _add_size(builder, "power_mw", at, built, *power_range, rate * sites.power_cost_per_mw[at])
    return built, energy, power


def _add_upgrades(builder: Builder, scope: Scope, at: Ints) -> tuple[Ints, Ints]:
    """A line may gain capacity, for a fixed price and so much a MW."""
    lines, choices = scope.case.lines, scope.choices
    rate = lines.upgrade_yearly_rate[at]
    fixed_cost = rate * lines.upgrade_fixed_cost[at]
    upgraded = builder.columns("upgraded", None, at, choices.must_upgrade[at], 1, fixed_cost, integer=not scope.relaxed)
    added_range = choices.min_added_mw[at], choices.max_added_mw[at]
    return upgraded, _add_size(builder, "added_mw", at, upgraded, *added_range, rate * lines.upgrade_cost_per_mw[at])


def _add_size(builder: Builder, name: str, at: Ints, built: Ints, low: Floats, high: Floats, cost: Floats) -> Ints:
    size = builder.columns(name, None, at, 0, high, cost)
    largest = builder.rows(f"largest_{name}", None, at)
    builder.add(largest, size)
    builder.add(largest, built, -high)
    floored = low > 0
    smallest = builder.rows(f"smallest_{name}", None, at[floored])
    builder.add(smallest, built[floored], low[floored])
    builder.add(smallest, size[floored], -1)
    return size


def _limit_spending(builder: Builder, scope: Scope, investment: Investment) -> None:
    """At most ``max_sites`` sites are built, and all prices, before the annuity, fit the budget."""
    case, at = scope.case, scope.sites
    if case.max_sites is not None:
        builder.add(builder.rows("max_sites", None, ONE, upper=case.max_sites), investment.built)
    if case.budget is not None:
        unit = budget_unit(case.budget)
        row = builder.rows("budget", None, ONE, upper=case.budget / unit)
        builder.add(row, investment.built, case.sites.fixed_cost[at] / unit)
        builder.add(row, investment.energy, case.sites.energy_cost_per_mwh[at] / unit)
        builder.add(row, investment.power, case.sites.power_cost_per_mw[at] / unit)
        builder.add(row, investment.upgraded, case.lines.upgrade_fixed_cost[investment.lines] / unit)
        builder.add(row, investment.added, case.lines.upgrade_cost_per_mw[investment.lines] / unit)


def budget_unit(budget: float) -> float:
    """The money in which the budget's row is written, so that its numbers are of the size of the other rows'."""
    return max(1.0, min(budget / 1e3, 1e5))


def read_sizes(scope: Scope, program: Program, values: Floats) -> Sizes:
    case = scope.case

    def spread(name: str, count: int) -> Floats:
        block, whole = program.columns[name], np.zeros(count)
        whole[block.members] = np.maximum(block.of(values), 0)
        return whole

    built, energy, power = (spread(name, len(case.sites)) for name in ("built", "energy_mwh", "power_mw"))
    upgraded, added = (spread(name, len(case.lines.ids)) for name in ("upgraded", "added_mw"))
    return Sizes(built, energy, np.where(scope.choices.rated, power, full_rating_mw(case, energy)), upgraded, added)
