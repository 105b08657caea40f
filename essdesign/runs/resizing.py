"""A plan at other sizes."""

import math
from dataclasses import replace

import numpy as np

from essdesign.case.plan import Plan
from essdesign.case.storage_plants import storage_plants
from essdesign.case.types import Case, Floats
from essdesign.result.assets import budget_spent
from essdesign.result.outcome import Operation
from essdesign.result.plant_parts import builds_storage, plant_lines

_FEW_MODULES = 12  # up to here, the next size is one module more or fewer
_ONE_STEP = 4 / 3  # about the factor from one size to the next


def resized(case: Case, plan: Plan, factor: float, figures: int = 2) -> Plan | None:
    """Its new storage, or else its new generators, at about ``factor`` times their size. None where a limit forbids."""
    sites, new = case.sites, plan.built & ~case.sites.given
    if builds_storage(case, plan):
        energy = np.array([build.energy_mwh[new] for build in plan.builds or [plan]])
        first, whole = energy[(energy > 0).argmax(axis=0), np.arange(new.sum())], plan.energy_mwh[new]
        # The least size holds from a site's first build, and the largest for all of them together.
        least, most = sites.min_energy_mwh[new] * (whole / first), sites.max_energy_mwh[new]
        wanted = plan.energy_mwh.copy()
        wanted[new] = np.clip(_round(factor * whole, figures), least, most)
        other = _in_whole_modules(case, plan, _with_stores(case, plan, wanted), factor)
        other = _with_plants_lines(case, plan, other, factor)
    else:
        other = replace(plan, new_mw=np.minimum(_round(factor * plan.new_mw, figures), case.generators.max_new_mw))
    sizes, before = (each.sizes[:, 0] for each in (other, plan))
    rated = other.changed(lambda build: replace(build, power_mw=np.nan_to_num(build.power_mw)))
    affordable = case.budget is None or budget_spent(case, rated) <= case.budget
    return other if affordable and not np.allclose(sizes, before, rtol=1e-3, atol=0) else None


def share_short(case: Case, size: Operation) -> float:
    """The most that a blackout lacked, as a share of its node's new stores. Infinite if another limit broke too."""
    plan, shares = size.priced.plan, [0.0]
    for breach in (breach for breach in size.breaches if breach.is_grave):
        if breach.kind != "backup":
            return math.inf
        here = (case.sites.node == case.nodes.ids.index(breach.id)) & ~case.sites.given
        has = (plan.power_mw if breach.unit == "MW" else plan.energy_mwh)[here].sum()
        shares.append(breach.most / has if has > 0 else math.inf)
    return max(shares)


def without_new_stores(case: Case, plan: Plan) -> Plan:
    """And with nothing added to a charger or a discharger."""
    return _with_lines(
        _with_stores(case, plan, plan.energy_mwh * case.sites.given), np.where(plant_lines(case), 0.0, 1.0)
    )


def _with_plants_lines(case: Case, plan: Plan, other: Plan, factor: float) -> Plan:
    """What is added to a charger or a discharger changes as its plant's new stores did, or with none by ``factor``."""
    scale, added = np.ones(len(plan.added_mw)), plan.added_mw
    for plant in storage_plants(case):
        before, after = (each.energy_mwh[plant.sites] @ ~case.sites.given[plant.sites] for each in (plan, other))
        scale[plant.lines] = after / before if before else factor
    room = np.divide(case.lines.max_upgrade_mw, added, out=np.ones(len(added)), where=added > 0)
    return _with_lines(other, np.minimum(scale, np.maximum(room * (1 - 1e-12), 1)))


def _with_lines(plan: Plan, scale: Floats) -> Plan:
    return plan.changed(lambda build: replace(build, added_mw=build.added_mw * scale))


def _with_stores(case: Case, plan: Plan, energy_mwh: Floats) -> Plan:
    """Each build keeps its share of its site, and its duration unless the case fixes the rating."""
    whole = np.where(plan.built, plan.energy_mwh, 1.0)
    rating = np.where(np.isnan(case.sites.power_mw), energy_mwh / whole, 1.0)

    def scaled(build: Plan) -> Plan:
        power = np.where(energy_mwh > 0, build.power_mw * rating, 0.0)
        return replace(build, energy_mwh=energy_mwh * (build.energy_mwh / whole), power_mw=power)

    return plan.changed(scaled)


def _in_whole_modules(case: Case, plan: Plan, other: Plan, factor: float) -> Plan:
    """``other``, with the sites that come in modules resized anew from ``plan``. Each build has whole ones."""
    sites, builds = case.sites, plan.builds or [plan]
    at = np.flatnonzero(plan.built & ~sites.given & (sites.module_mwh > 0))
    if not len(at):
        return other
    module, before = sites.module_mwh[at], np.array([build.sizes[at] for build in builds])
    so_far = (before[..., 0].cumsum(axis=0) / module).round()
    count, steps = so_far[-1], max(round(abs(math.log(factor, _ONE_STEP))), 1)
    change = np.where((count <= _FEW_MODULES) & (steps == 1), 1, np.maximum((abs(factor - 1) * count).round(), steps))
    fewest = np.maximum(np.ceil((sites.min_energy_mwh[at] / module).round(6)), 1)
    wanted = np.clip(count + np.sign(factor - 1) * change, fewest, sites.max_modules[at])
    energy = module * np.diff(np.maximum((so_far * wanted / count).round(), fewest * (so_far > 0)), axis=0, prepend=0)
    scale = np.divide(energy, before[..., 0], out=np.tile(wanted / count, (len(builds), 1)), where=before[..., 0] > 0)
    sizes = np.array([build.sizes for build in other.builds or [other]])
    sizes[:, at, 0], sizes[:, at, 1] = energy, before[..., 1] * scale
    plans = [Plan.of_sizes(case, each) for each in sizes]
    return Plan.of_builds(case, plans) if plan.builds else plans[0]


def _round(sizes: Floats, figures: int) -> Floats:
    """To a few figures, as a catalogue has them. A solver's last digits must not tip 7.5 either way."""
    return np.array([float(f"{float(f'{size:.6g}'):.{figures}g}") for size in sizes])
