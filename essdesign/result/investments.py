"""The business case of each site, new generator and line upgrade that a plan builds."""

from typing import Any

import numpy as np

from essdesign.case.types import Case, Flags
from essdesign.result.assets import line_ends, site_names
from essdesign.result.costs import plan_price
from essdesign.result.earnings import Earnings
from essdesign.result.finance import payback_years
from essdesign.result.operation import curtailed_mwh
from essdesign.result.outcome import Audited
from essdesign.result.rules.supply import available_mw
from essdesign.result.stores import Stores, days, paid_firm_mw

_REACHED = 1 - 1e-4  # this share of a limit counts as the limit


def built_sites(case: Case, best: Audited, earnings: list[Earnings], free: Flags) -> list[dict[str, Any]]:
    """A row for each site built, in the case's order. ``free`` marks the sites whose rating has no price."""
    stores = Stores.of(case, best.plan)
    sites, firm, paid = stores.sites, stores.firm_mw, paid_firm_mw(case, best.plan)
    drawn = case.timeline.hours_a_year @ best.schedule.discharge_mw / sites.discharge_efficiency
    limits = _site_limits(case, best, stores)
    return [
        {
            **site_names(case, each.asset.place),
            "energy_mwh": stores.energy_mwh[at],
            "power_mw": stores.power_mw[at],
            "unpriced_power_mw": stores.power_mw[at] if free[each.asset.place] else None,
            "hours": stores.energy_mwh[at] / stores.power_mw[at] if stores.power_mw[at] > 0 else None,
            "firm_mw": firm[at],
            "paid_firm_mw": paid[at],
            "given": each.asset.given,
            **_business_case(each),
            "cycles_a_year": round(drawn[at] / stores.energy_mwh[at], 6),
            "limits": limits[at],
        }
        for at, each in enumerate(each for each in earnings if each.asset.kind == "site")
    ]


def new_generators(case: Case, best: Audited, earnings: list[Earnings]) -> list[dict[str, Any]]:
    """A row for each generator that gains capacity. Its energy is that of the whole plant, old and new."""
    grown = [each for each in earnings if each.asset.kind == "generator"]
    if not grown:
        return []
    generators, added = case.generators, best.plan.new_mw
    peak, curtailed = available_mw(case, best.plan).max(axis=0), curtailed_mwh(case, best)
    generated = case.timeline.hours_a_year @ best.schedule.generation_mw

    def row(each: Earnings, at: int) -> dict[str, Any]:
        reached = {"max_new_mw": added[at] >= _REACHED * generators.max_new_mw[at], "budget": _spent(case, best)}
        return {
            "generator": each.asset.id,
            "added_mw": added[at],
            "node": case.nodes.ids[generators.node[at]],
            "peak_available_mw": peak[at],
            **_business_case(each),
            "generation_mwh": generated[at],
            "curtailed_mwh": curtailed[at],
            "limits": [name for name, binds in reached.items() if binds],
        }

    return [row(each, each.asset.place) for each in grown]


def line_upgrades(case: Case, best: Audited, earnings: list[Earnings]) -> list[dict[str, Any]]:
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
    drawn, chosen = discharge / sites.discharge_efficiency, ~sites.given
    first, share = days(case.timeline)
    cycles = np.add.reduceat(drawn, first) * case.timeline.step_hours / share[:, None] / energy
    reached = {
        "max_energy_mwh": chosen & (energy >= _REACHED * sites.max_energy_mwh),
        "min_energy_mwh": chosen & (_REACHED * energy <= sites.min_energy_mwh),
        "max_charge_mw": charge.max(axis=0) >= _REACHED * sites.max_charge_mw,
        "max_discharge_mw": discharge.max(axis=0) >= _REACHED * sites.max_discharge_mw,
        "min_duration_hours": (charge + drawn).max(axis=0) * sites.min_duration_hours >= _REACHED * energy,
        "max_cycles_per_day": cycles.max(axis=0) >= _REACHED * sites.max_cycles_per_day,
    }
    site, connection = np.nonzero(sites.node[:, None] == grid.node)
    for name, own in (("import_mw", charge), ("export_mw", discharge)):
        limit = getattr(grid, name)[connection]
        full = (limit > 0) & (getattr(schedule, name)[:, connection] >= _REACHED * limit)
        running = own[:, site] > (1 - _REACHED) * stores.power_mw[site]
        reached[name] = np.isin(np.arange(len(energy)), site[(full & running).any(axis=0)])
    reached["budget"] = chosen & _spent(case, best)
    reached["max_sites"] = chosen & (case.max_sites is not None and len(energy) >= case.max_sites)
    return [[name for name, binds in reached.items() if binds[at]] for at in range(len(energy))]


def _spent(case: Case, best: Audited) -> bool:
    return case.budget is not None and plan_price(case, best.plan) >= _REACHED * case.budget
