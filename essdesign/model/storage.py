"""How a store runs in each step."""

import numpy as np

from essdesign.case.types import Case, Flags, Floats, Ints
from essdesign.model.choices import Ratings, duration_hours, retention
from essdesign.model.directions import add_one_way, open_limits, share_step
from essdesign.model.investment import Investment
from essdesign.model.program import Builder
from essdesign.model.scope import BINARY, SHARED, Scope, price_unit

TRACE_OF_WEAR = 2e-5  # per MWh: above the solvers' tolerances, and far below any price


def add_storage(builder: Builder, scope: Scope, balance: Ints, investment: Investment | None) -> None:
    sites, steps, at = scope.case.sites, scope.steps, scope.sites
    ratings = scope.window.ratings if scope.window else Ratings.of(scope.case, scope.choices.most())
    most_in, most_out = ratings.charge_mw[at], ratings.discharge_mw[at]
    # Where sizes are to be chosen, rows hold the limits. Bounds as well would only slow the interior point.
    bounds = (most_in, most_out) if scope.window else (np.inf, np.inf)
    charge_limit, discharge_limit = open_limits(scope.storage_directions, *bounds)
    wear = sites.wear_cost_per_mwh[at] + (TRACE_OF_WEAR * price_unit(scope.case) if scope.idle_on_ties else 0.0)

    charge = builder.columns("charge_mw", steps, at, 0, charge_limit)
    discharge = builder.columns("discharge_mw", steps, at, 0, discharge_limit, scope.hours * wear)
    stored = builder.columns("stored_mwh", steps, at, *_level_range(scope))
    builder.add(balance[:, sites.node[at]], charge, -1)
    builder.add(balance[:, sites.node[at]], discharge)
    level = _carry_energy(builder, scope, charge, discharge, stored)
    if investment is not None:
        _start_and_end_at_initial_fill(builder, scope, investment, level, stored)
        _tie_to_size(builder, scope, investment, charge, discharge, stored)
    if scope.storage_directions is not None:
        where = scope.storage_directions == BINARY
        add_one_way(builder, scope, "charging", where, at, (charge, most_in), (discharge, most_out))
        share_step(builder, scope, scope.storage_directions == SHARED, (charge, most_in), (discharge, most_out))


def lossy(case: Case) -> Flags:
    """Sites that could burn energy by charging and discharging at once. At any other, the two simply net out."""
    return case.sites.charge_efficiency * case.sites.discharge_efficiency < 1


def _level_range(scope: Scope) -> tuple[Floats | float, Floats | float]:
    if scope.window is None:
        return 0.0, np.inf
    high = np.tile(scope.window.ratings.energy_mwh[scope.sites], (len(scope.steps), 1))
    low = np.zeros_like(high)
    low[-1] = high[-1] = scope.window.last_mwh[scope.sites]
    return low, high


def _carry_energy(builder: Builder, scope: Scope, charge: Ints, discharge: Ints, stored: Ints) -> Ints:
    """A store holds what it kept from the step before, plus its charge, less its discharge (9)."""
    sites, at, hours = scope.case.sites, scope.sites, scope.case.timeline.step_hours
    kept = retention(scope.case)[at]
    brought = np.zeros(stored.shape)
    if scope.window:
        brought[0] = kept * scope.window.first_mwh[at]
    level = builder.rows("level", scope.steps, at, brought, brought)
    builder.add(level, stored)
    builder.add(level, charge, -sites.charge_efficiency[at] * hours)
    builder.add(level, discharge, hours / sites.discharge_efficiency[at])
    later = np.delete(np.arange(len(scope.steps)), scope.firsts)
    builder.add(level[later], stored[later - 1], -kept)
    return level


def _start_and_end_at_initial_fill(
    builder: Builder, scope: Scope, investment: Investment, level: Ints, stored: Ints
) -> None:
    """Every period starts and ends at the same share of the size (7, 8)."""
    fill = scope.case.sites.initial_fill[scope.sites]
    builder.add(level[scope.firsts], investment.energy, -retention(scope.case)[scope.sites] * fill)
    end = builder.rows("end_level", scope.steps[scope.lasts], scope.sites, 0, 0)
    builder.add(end, stored[scope.lasts])
    builder.add(end, investment.energy, -fill)


def _tie_to_size(
    builder: Builder, scope: Scope, investment: Investment, charge: Ints, discharge: Ints, stored: Ints
) -> None:
    """A store holds at most its size (5), and runs within its duration (3), rating and limits (12, 13).

    It never runs both ways at once, so one row can hold each pair of limits, and is the tighter for it. The limits
    are multiplied by the yes/no: otherwise the relaxation buys a tiny store its full power for a sliver of its
    fixed cost.
    """
    sites, at = scope.case.sites, scope.sites
    full = builder.rows("full", scope.steps, at)
    builder.add(full, stored)
    builder.add(full, investment.energy, -1)

    def limit(name: str, where: Flags, per_in: Floats, per_out: Floats, size: Ints, per_size: Floats) -> None:
        row = builder.rows(name, scope.steps, at[where])
        builder.add(row, charge[:, where], per_in[where])
        builder.add(row, discharge[:, where], per_out[where])
        builder.add(row, size[where], -per_size[where])

    ones, pace = np.ones(len(at)), 1 / duration_hours(scope.case)[at]
    limit("duration", ones > 0, ones, 1 / sites.discharge_efficiency[at], investment.energy, pace)
    limit("rating", scope.choices.rated[at], ones, ones, investment.power, ones)
    # A limit of 0 has no reciprocal: its row then allows only the other direction, and a second row closes this one.
    most_in, most_out = sites.max_charge_mw[at], sites.max_discharge_mw[at]
    per_in, per_out = (np.divide(1, most, out=np.zeros(len(at)), where=most > 0) for most in (most_in, most_out))
    tighter = np.maximum(per_in, per_out)
    unit = np.divide(1, tighter, out=np.ones(len(at)), where=tighter > 0)
    limit("power_limit", tighter > 0, per_in * unit, per_out * unit, investment.built, unit)
    shut_in, shut_out = most_in == 0, most_out == 0
    limit("shut", shut_in | shut_out, shut_in * ones, shut_out * ones, investment.built, 0 * ones)
