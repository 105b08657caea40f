"""The business case of each site, new generator and line upgrade that a plan builds."""

from collections.abc import Collection
from typing import Any

import numpy as np

from essdesign.case.plan import Plan
from essdesign.case.types import Case, Flags, Floats
from essdesign.result.assets import budget_spent, line_ends, modules, site_names
from essdesign.result.blackouts.island import Island
from essdesign.result.earnings import Earnings
from essdesign.result.finance import payback_years
from essdesign.result.operation import curtailed_mwh, spilt_mwh
from essdesign.result.outcome import Audited
from essdesign.result.rules.supply import available_mw
from essdesign.result.stores import Stores, days, inflow_columns, paid_firm_mw

_REACHED = 1 - 1e-4  # this share of a limit counts as the limit
KEYS = {"site": "sites", "line": "line_upgrades", "generator": "new_generators"}
_LIMITS = (
    *("max_energy_mwh", "min_energy_mwh", "max_new_mw", "max_charge_mw", "max_discharge_mw", "min_duration_hours"),
    *("max_cycles_per_day", "import_mw", "export_mw", "budget", "max_sites"),
)


def investment_rows(
    case: Case, best: Audited, earnings: list[Earnings], free: Flags
) -> dict[str, list[dict[str, Any]]]:
    """By the record's keys. ``free`` marks the sites whose rating has no price."""
    return {
        "sites": _built_sites(case, best, earnings, free),
        "line_upgrades": _line_upgrades(case, best, earnings),
        "new_generators": _new_generators(case, best, earnings),
    }


def _built_sites(case: Case, best: Audited, earnings: list[Earnings], free: Flags) -> list[dict[str, Any]]:
    stores = Stores.of(case, best.plan)
    sites, firm, paid = stores.sites, stores.firm_mw, paid_firm_mw(case, best.plan)
    drawn = case.timeline.hours_a_year @ best.schedule.discharge_mw / sites.discharge_efficiency
    limits, (inflow, spilt) = _site_limits(case, best, stores), np.zeros((2, len(stores.ids)))
    if fed := inflow_columns(case, stores):
        inflow[fed], spilt[fed] = case.timeline.hours_a_year @ case.inflows.inflow_mw, spilt_mwh(case, best)
    return [
        {
            **site_names(case, each.asset.place),
            "energy_mwh": stores.energy_mwh[at],
            "power_mw": stores.power_mw[at],
            "unpriced_power_mw": stores.power_mw[at] if free[each.asset.place] else None,
            "hours": stores.energy_mwh[at] / stores.power_mw[at] if stores.power_mw[at] > 0 else None,
            "modules": modules(case, each.asset.place, stores.energy_mwh[at]),
            "firm_mw": firm[at],
            "paid_firm_mw": paid[at],
            "given": each.asset.given,
            **_business_case(each),
            "cycles_a_year": round(drawn[at] / stores.energy_mwh[at], 6),
            "limits": limits[at],
            "inflow_mwh": inflow[at],
            "spilt_mwh": spilt[at],
        }
        for at, each in enumerate(each for each in earnings if each.asset.kind == "site")
    ]


def _new_generators(case: Case, best: Audited, earnings: list[Earnings]) -> list[dict[str, Any]]:
    """A row for each generator that gains capacity. Its energy is that of the whole plant, old and new."""
    grown = [each for each in earnings if each.asset.kind == "generator"]
    if not grown:
        return []
    generators, added = case.generators, best.plan.new_mw
    peak, curtailed = available_mw(case, best.plan).max(axis=0), curtailed_mwh(case, best)
    generated = case.timeline.hours_a_year @ best.schedule.generation_mw
    limits = size_limits(case, best.plan)

    def row(each: Earnings, at: int) -> dict[str, Any]:
        return {
            "generator": each.asset.id,
            "added_mw": added[at],
            "node": case.nodes.ids[generators.node[at]],
            "peak_available_mw": peak[at],
            **_business_case(each),
            "generation_mwh": generated[at],
            "curtailed_mwh": curtailed[at],
            "limits": in_order([name for name, binds in limits.items() if binds[each.asset.index]]),
        }

    return [row(each, each.asset.place) for each in grown]


def _line_upgrades(case: Case, best: Audited, earnings: list[Earnings]) -> list[dict[str, Any]]:
    lines, added = case.lines, best.plan.added_mw
    return [
        {
            "line": each.asset.id,
            "added_mw": added[line],
            **line_ends(case, line),
            "capacity_mw": lines.capacity_mw[line] + added[line],
            **_business_case(each),
        }
        for line, each in ((each.asset.place, each) for each in earnings if each.asset.kind == "line")
    ]


def _business_case(earnings: Earnings) -> dict[str, Any]:
    asset, saved = earnings.asset, earnings.yearly_saving
    return {
        "first_year": asset.first_year,
        "price": asset.price,
        "lifetime_years": asset.lifetime_years,
        "yearly_cost": asset.yearly_cost,
        "yearly_value": earnings.yearly_value,
        "yearly_saving": saved,
        "payback_years": payback_years([asset], earnings.yearly_value if saved is None else saved),
    }


def _site_limits(case: Case, best: Audited, stores: Stores) -> list[list[str]]:
    """By site built: the fields of the case that it is up against."""
    sites, energy, schedule, grid = stores.sites, stores.energy_mwh, best.schedule, case.grid
    charge, discharge = schedule.charge_mw, schedule.discharge_mw
    drawn = discharge / sites.discharge_efficiency
    first, share = days(case.timeline)
    cycles = np.add.reduceat(drawn, first) * case.timeline.step_hours / share[:, None] / energy
    backing = _backup_mw(case, best, stores)
    fastest = np.maximum((charge + drawn).max(axis=0), backing / sites.discharge_efficiency)
    reached = {
        **{name: binds[np.flatnonzero(best.plan.built)] for name, binds in size_limits(case, best.plan).items()},
        "max_charge_mw": (charge.max(axis=0) >= _REACHED * sites.max_charge_mw) & (sites.max_charge_mw > 0),
        "max_discharge_mw": np.maximum(discharge.max(axis=0), backing) >= _REACHED * sites.max_discharge_mw,
        "min_duration_hours": fastest * sites.min_duration_hours >= _REACHED * energy,
        "max_cycles_per_day": cycles.max(axis=0) >= _REACHED * sites.max_cycles_per_day,
    }
    site, connection = np.nonzero(sites.node[:, None] == grid.node)
    for name, own in (("import_mw", charge), ("export_mw", discharge)):
        limit = getattr(grid, name)[connection]
        full = (limit > 0) & (getattr(schedule, name)[:, connection] >= _REACHED * limit)
        running = own[:, site] > (1 - _REACHED) * stores.power_mw[site]
        reached[name] = np.isin(np.arange(len(energy)), site[(full & running).any(axis=0)])
    return [in_order([name for name, binds in reached.items() if binds[at]]) for at in range(len(energy))]


def _backup_mw(case: Case, best: Audited, stores: Stores) -> Floats:
    """By site built: the most that a guaranteed blackout needs of it, when the others at its node give all they can."""
    most, needed = stores.most_discharge_mw, np.zeros(len(stores.ids))
    for row in np.flatnonzero(case.backup.hours).tolist():
        here = stores.sites.node == case.backup.node[row]
        peak = -Island.of(case, row, best.plan, best.schedule).spare_mw.min()
        needed[here] = np.maximum(peak - (most[here].sum() - most[here]), 0.0)
    return needed


def size_limits(case: Case, plan: Plan) -> dict[str, Flags]:
    """For each limit on what may be built, whether each asset, as in Plan.sizes, is up against it."""
    sites, chosen, first = case.sites, ~case.sites.given, plan.energy_mwh
    if case.life:
        so_far = np.cumsum([build.energy_mwh for build in plan.builds], axis=0)
        first = so_far.min(axis=0, initial=np.inf, where=so_far > 0)
    spent = case.budget is not None and budget_spent(case, plan) >= _REACHED * case.budget

    def by_asset(of_sites: Flags | bool, of_plants: Flags | bool = False) -> Flags:
        plants = np.broadcast_to(of_plants, plan.new_mw.shape)
        return np.concatenate([chosen & of_sites, np.zeros(len(plan.added_mw), bool), plants])

    return {
        "max_energy_mwh": by_asset(plan.energy_mwh >= _REACHED * sites.max_energy_mwh),
        "min_energy_mwh": by_asset(_REACHED * first <= sites.min_energy_mwh),
        "max_new_mw": by_asset(False, plan.new_mw >= _REACHED * case.generators.max_new_mw),
        "budget": by_asset(spent, spent),
        "max_sites": by_asset(case.max_sites is not None and plan.built.sum() >= case.max_sites),
    }


def in_order(limits: Collection[str]) -> list[str]:
    return sorted(limits, key=_LIMITS.index)
