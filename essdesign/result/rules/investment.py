"""What may be built."""

from collections.abc import Iterator

import numpy as np

from essdesign.case.life.money import life_of
from essdesign.case.plan import Plan, Schedule
from essdesign.case.types import Case
from essdesign.result.costs import plan_price
from essdesign.result.life import price_of_builds
from essdesign.result.rules.rule import Rule, between


def investment_rules(case: Case, plan: Plan, schedule: Schedule) -> Iterator[Rule]:
    yield from _size_rules(case, plan)
    yield from _limit_rules(case, plan, plan_price(case, plan))


def build_rules(case: Case, plan: Plan) -> Iterator[Rule]:
    """Over a project's life: nothing is taken away, and the limits hold for all builds so far."""
    ids = [*case.site_ids, *case.lines.ids, *case.generators.ids]
    for year, count in zip(life_of(case).build_years, range(1, len(plan.builds) + 1), strict=True):
        added = plan.builds[count - 1].sizes
        yield Rule(f"its build of year {year} is below 0", ids, 0.0, added.min(axis=1))
        yield from _size_rules(case, so_far := Plan.of_builds(case, plan.builds[:count]))
        if count > 1:
            enlarged = added[: len(case.sites)].max(axis=1, initial=0.0) * case.sites.given
            yield Rule("a site of a given size is enlarged", case.site_ids, enlarged, 0.0)
    for total, summed in zip(plan.sizes.T, so_far.sizes.T, strict=True):
        yield from between("its size, against its builds,", ids, total, summed, summed)
    yield from _limit_rules(case, plan, price_of_builds(case, plan))


def _size_rules(case: Case, plan: Plan) -> Iterator[Rule]:
    sites, built = case.sites, plan.built
    low = np.where(sites.given, sites.energy_mwh, sites.min_energy_mwh * built)
    high = np.where(sites.given, sites.energy_mwh, sites.max_energy_mwh)
    yield from between("the size", case.site_ids, plan.energy_mwh, low, high)

    # Over a life, this holds for all builds so far, and so for each.
    module = np.where(sites.given, 0.0, sites.module_mwh)
    count = np.divide(plan.energy_mwh, module, out=np.zeros(len(sites)), where=module > 0)
    odd = np.abs(count - count.round()).astype(float)
    yield Rule("the size is no whole number of modules", case.site_ids, odd, 0.0, count, unit="")

    rating = np.where(np.isnan(sites.power_mw), plan.energy_mwh / sites.duration_hours, sites.power_mw)
    low, high = (np.where(built, np.where(np.isnan(rating), free, rating), 0.0) for free in (0.0, np.inf))
    yield from between("the rating", case.site_ids, plan.power_mw, low, high)

    yield from between("the upgrade", case.lines.ids, plan.added_mw, 0.0, case.lines.max_upgrade_mw)
    yield from between("the new capacity", case.generators.ids, plan.new_mw, 0.0, case.generators.max_new_mw)


def _limit_rules(case: Case, plan: Plan, price: float) -> Iterator[Rule]:
    if case.max_sites is not None:
        yield Rule("too many sites are built", ["the plan"], np.array([plan.built.sum()]), case.max_sites, unit="")
    if case.budget is not None:
        yield Rule("the budget is overspent", ["the plan"], np.array([price]), case.budget, unit="")
