"""Cuts a largest size such as 1e9, which is typed to mean no limit, down to what could possibly pay.

Every yes/no is multiplied by a largest size. Beside a huge one, a yes/no that a solver takes for 0 still lets a real
store through, and the bound never closes. The choices that are left still hold every plan that is as cheap as the
best so far, so a bound on them is a bound on all.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from essdesign.case.types import Case, Flags, Floats
from essdesign.methods.search import Search
from essdesign.model.choices import Choices, full_rating_mw
from essdesign.model.compile import compile_program
from essdesign.model.market import exchange_limits
from essdesign.model.scope import Scope

LOOSE = 1000  # times the system's peak MW, past which a largest size is no real limit


def loose_limits(case: Case, choices: Choices) -> tuple[Flags, Flags]:
    """By site, and by line."""
    available = case.generators.available_mw.max(axis=0)
    peak_mw = max(np.abs(case.nodes.demand_mw).max(axis=0).sum(), available[np.isfinite(available)].sum())
    sites = choices.may_build & (choices.max_energy_mwh > np.maximum(LOOSE * peak_mw, choices.min_energy_mwh))
    return sites, choices.may_upgrade & (choices.max_added_mw > np.maximum(LOOSE * peak_mw, choices.min_added_mw))


def affordable(search: Search) -> Choices:
    """By arithmetic alone: nothing is worth a price above the budget, or above all that there is to save."""
    case, choices = search.case, search.choices
    sites, lines = _loose_and_priced(case, choices)
    if not (sites.any() or lines.any()):
        return choices
    room = 1.01 * max(search.cost - _least_running_cost(case, choices), 0.0)
    budget = np.inf if case.budget is None else 1.01 * case.budget

    def most(loose: Flags, price: Floats, yearly_rate: Floats) -> Floats:
        return np.divide(np.minimum(room / yearly_rate, budget), price, out=np.full(len(price), np.inf), where=loose)

    energy = most(sites, case.sites.energy_cost_per_mwh, case.sites.yearly_rate)
    return _within(search, energy, most(lines, case.lines.upgrade_cost_per_mw, case.lines.upgrade_yearly_rate))


def tightened(search: Search) -> Choices:
    """Much closer than ``affordable``, at the cost of a linear program over the whole case."""
    sites, lines = _loose_and_priced(search.case, search.choices)
    if search.best is None or not (sites.any() or lines.any()) or (most := _most_built(search, sites, lines)) is None:
        return search.choices
    return _within(search, np.where(sites, most, np.inf), np.where(lines, most, np.inf))


def _loose_and_priced(case: Case, choices: Choices) -> tuple[Flags, Flags]:
    sites, lines = loose_limits(case, choices)
    return sites & (case.sites.energy_cost_per_mwh > 0), lines & (case.lines.upgrade_cost_per_mw > 0)


def _within(search: Search, energy_mwh: Floats, added_mw: Floats) -> Choices:
    choices = search.choices
    if search.best is not None:
        energy_mwh = np.maximum(energy_mwh, search.best.plan.energy_mwh)
        added_mw = np.maximum(added_mw, search.best.plan.added_mw)
    energy = np.clip(energy_mwh, choices.min_energy_mwh, choices.max_energy_mwh)
    power = np.where(energy < choices.max_energy_mwh, full_rating_mw(search.case, energy), choices.max_power_mw)
    added = np.minimum(added_mw, choices.max_added_mw)
    return replace(choices, max_energy_mwh=energy, max_power_mw=power, max_added_mw=added)


def _least_running_cost(case: Case, choices: Choices) -> float:
    """As if all that earns money ran flat out, and nothing else ran at all. It may be -inf."""
    generators, grid = case.generators, case.grid
    most_in, most_out = exchange_limits(Scope.whole(case, choices))
    least = 0.0
    for price, most in (
        (grid.buy_price, most_in),
        (-grid.sell_price, most_out),
        (generators.cost_per_mwh, np.maximum(generators.available_mw, 0)),
        (-generators.cost_per_mwh, np.maximum(-generators.min_mw, 0)),
    ):
        least += float((price * np.where(price < 0, most, 0.0)).sum(axis=1) @ case.timeline.hours_a_year)
    return least


def _most_built(search: Search, sites: Flags, lines: Flags) -> float | None:
    """The most that these sizes add up to in the relaxation, at no more than the best plan's cost."""
    program = compile_program(Scope.whole(search.case, search.choices, relaxed=True))
    reward = np.zeros(len(program.cost))
    for name, chosen in (("energy_mwh", sites), ("added_mw", lines)):
        program.columns[name].of(reward)[:] = chosen[program.columns[name].members]
    affordable = replace(
        program,
        matrix=sparse.vstack([program.matrix, sparse.csc_array(program.cost[None] / program.cost_unit)], "csc"),
        row_lower=np.append(program.row_lower, -np.inf),
        row_upper=np.append(program.row_upper, (search.cost + 1e-4 * search.scale) / program.cost_unit),
        cost=-reward,
        cost_unit=1.0,
    )
    solution = search.solver.solve(affordable, search.request(limit=search.limit.share(0.3)))
    return -1.1 * solution.objective if solution.status == "optimal" else None
