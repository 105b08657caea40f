"""A plan over a project's life by plain arithmetic: what of it is usable in each year, and what it costs.

Like the audit, it shares no code with the compiler, but for the cash flows of ``case/life/money.py``.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from essdesign.case.life.money import CashFlows, cash_flows, level_cost, level_weights, life_of
from essdesign.case.plan import Plan
from essdesign.case.types import Case, Floats, Ints
from essdesign.result.outcome import INVESTMENT_PARTS, Audited


@dataclass(frozen=True, eq=False)
class Purchases:
    """All that a plan builds or enlarges at the start of one year."""

    year: int
    assets: Ints  # among all sites, lines and generators, as in Terms
    sizes: Floats  # by (asset, size): whether this is its first build, its MWh or MW, and a store's MW
    price: Floats  # with its trend, before inflation and grants, as the budget counts it
    flows: CashFlows  # renewals included


def purchases_of(case: Case, plan: Plan) -> Iterator[Purchases]:
    life = life_of(case)
    standing = np.zeros(len(life.terms.lifetime_years), bool)
    for year, build in zip(life.build_years, plan.builds, strict=True):
        sizes = build.sizes
        first = (sizes[:, 0] > 0) & ~standing
        standing, sizes = standing | first, np.column_stack([first, sizes])
        assets = np.flatnonzero(sizes.any(axis=1))
        price = (life.terms.price[:, assets] * sizes[assets]).sum(axis=2)
        yield Purchases(year, assets, sizes[assets], price[year - 1], cash_flows(case, assets, year, price))


def price_of_builds(case: Case, plan: Plan) -> float:
    """As the budget counts it."""
    return float(sum(each.price.sum() for each in purchases_of(case, plan)))


def level_costs(case: Case, plan: Plan) -> Floats:
    """By asset, as in Terms: the level yearly cost of all its builds."""
    costs = np.zeros(len(plan.sizes))
    for each in purchases_of(case, plan):
        costs[each.assets] += level_cost(case, each.flows)
    return costs


def usable_in(case: Case, plan: Plan, year: int) -> Plan:
    """What stands in that year, less what has faded. A build is new again each time that its life ends."""
    life = life_of(case)
    usable, terms = np.zeros(plan.sizes.shape), life.terms
    for built, build in zip(life.build_years, plan.builds, strict=True):
        if built <= year:
            age = np.nan_to_num((year - built) % terms.lifetime_years)
            usable += build.sizes * np.column_stack([(1 - terms.fade_per_year) ** age, np.ones(len(age))])
    return Plan.of_sizes(case, usable)


def price_life(case: Case, plan: Plan, years: Sequence[Audited]) -> tuple[dict[str, float], tuple[float, ...]]:
    """The level yearly cost by its parts, and the whole of it in each future."""
    weights, built = level_weights(case), Plan.of_sizes(case, np.outer(level_costs(case, plan), [1, 0]))
    costs = {name: float(weights @ [year.costs[name] for year in years]) + 0.0 for name in years[0].costs}
    parts = built.energy_mwh, built.added_mw, built.new_mw
    invested = {name: float(part.sum()) for name, part in zip(INVESTMENT_PARTS, parts, strict=True)}
    running = weights @ [np.array(year.cost_by_future) - year.investment_cost for year in years]
    return costs | invested, tuple((running + sum(invested.values())).tolist())
