"""A plan at other sizes."""

from dataclasses import replace

import numpy as np

from essdesign.case.plan import Plan
from essdesign.case.types import Case, Floats
from essdesign.result.costs import plan_price
from essdesign.result.life import price_of_builds


def resized(case: Case, plan: Plan, factor: float) -> Plan | None:
    """Its new stores, or else its new generators, at about ``factor`` times their size. None where a limit forbids."""
    sites, new = case.sites, plan.built & ~case.sites.given
    if new.any():
        energy = np.array([build.energy_mwh[new] for build in plan.builds or [plan]])
        first, whole = energy[(energy > 0).argmax(axis=0), np.arange(new.sum())], plan.energy_mwh[new]
        # The least size holds from a site's first build, and the largest for all of them together.
        least, most = sites.min_energy_mwh[new] * (whole / first), sites.max_energy_mwh[new]
        wanted = plan.energy_mwh.copy()
        wanted[new] = np.clip(_round(factor * whole), least, most)
        other = _with_stores(case, plan, wanted)
    else:
        other = replace(plan, new_mw=np.minimum(_round(factor * plan.new_mw), case.generators.max_new_mw))
    sizes, before = (np.append(each.energy_mwh, each.new_mw) for each in (other, plan))
    rated = other.changed(lambda build: replace(build, power_mw=np.nan_to_num(build.power_mw)))
    affordable = case.budget is None or (price_of_builds if case.life else plan_price)(case, rated) <= case.budget
    return other if affordable and not np.allclose(sizes, before, rtol=1e-3, atol=0) else None


def without_new_stores(case: Case, plan: Plan) -> Plan:
    return _with_stores(case, plan, plan.energy_mwh * case.sites.given)


def _with_stores(case: Case, plan: Plan, energy_mwh: Floats) -> Plan:
    """Each build keeps its share of its site, and its duration unless the case fixes the rating."""
    whole = np.where(plan.built, plan.energy_mwh, 1.0)
    rating = np.where(np.isnan(case.sites.power_mw), energy_mwh / whole, 1.0)

    def scaled(build: Plan) -> Plan:
        power = np.where(energy_mwh > 0, build.power_mw * rating, 0.0)
        return replace(build, energy_mwh=energy_mwh * (build.energy_mwh / whole), power_mw=power)

    return plan.changed(scaled)


def _round(sizes: Floats) -> Floats:
    """To two figures, as a catalogue has them. A solver's last digits must not tip 7.5 either way."""
    return np.array([float(f"{float(f'{size:.6g}'):.2g}") for size in sizes])
