"""The changed cases that studies solve. Each is the case itself with one thing different."""

from dataclasses import replace

import numpy as np

from essdesign.case.types import Case, Flags
from essdesign.result.stores import sites_where


def of_type(case: Case, kind: str | None) -> Flags:
    return np.array([each == kind for each in case.sites.type], bool)


def with_energy_cost(case: Case, kind: str | None, factor: float) -> Case:
    cost = case.sites.energy_cost_per_mwh * np.where(of_type(case, kind), factor, 1.0)
    return replace(case, sites=replace(case.sites, energy_cost_per_mwh=cost))


def with_line_capacity(case: Case, factor: float) -> Case:
    usual, emergency = case.lines.capacity_mw * factor, case.lines.emergency_capacity_mw * factor
    return replace(case, lines=replace(case.lines, capacity_mw=usual, emergency_capacity_mw=emergency))


def with_demand_swing(case: Case, factor: float) -> Case:
    """Each node's demand stretched about its yearly mean in that future. Only one that injects may go below 0."""
    timeline, demand = case.timeline, case.nodes.demand_mw
    if factor == 1:
        return case
    weights = np.array([period.weight for period in timeline.periods])[timeline.period_of_step]
    futures = max(len(timeline.futures), 1)
    by_future = demand.reshape(futures, -1, demand.shape[1])
    mean = np.average(by_future, axis=1, weights=weights[: len(weights) // futures], keepdims=True)
    swung = (mean + factor * (by_future - mean)).reshape(demand.shape)
    floor = np.where((demand < 0).any(axis=0), -np.inf, 0.0)
    return replace(case, nodes=replace(case.nodes, demand_mw=np.maximum(swung, floor)))


def with_generation(case: Case, factor: float) -> Case:
    """Each MW gives this many times as much, whether it stands or is still to be built. No pump draws beyond min_mw."""
    if factor == 1:
        return case
    plants = case.generators
    available = np.maximum(plants.available_mw * factor, np.minimum(plants.min_mw, plants.available_mw))
    return replace(case, generators=replace(plants, available_mw=available, profile=plants.profile * factor))


def with_share_of_sites(case: Case, anywhere: str | None, share: float, seed: int) -> Case:
    """Each type but ``anywhere`` keeps this share of its sites. With one seed, a smaller share is part of a larger."""
    random, kept = np.random.default_rng(seed % 2**64), np.ones(len(case.sites), bool)
    for kind in dict.fromkeys(case.sites.type):
        if kind != anywhere:
            sites = random.permutation(np.flatnonzero(of_type(case, kind) & ~case.sites.given))
            kept[sites[max(int(share * len(sites) + 0.5), 1) :]] = False
    return replace(case, sites=sites_where(case.sites, kept))


def without_new_storage(case: Case) -> Case:
    return replace(case, sites=sites_where(case.sites, case.sites.given))


def without_upgrades(case: Case) -> Case:
    return replace(case, lines=replace(case.lines, max_upgrade_mw=np.zeros(len(case.lines.ids))))


def without_new_generators(case: Case) -> Case:
    return replace(case, generators=replace(case.generators, max_new_mw=np.zeros(len(case.generators.ids))))


def with_nothing_new(case: Case) -> Case:
    return without_new_generators(without_upgrades(without_new_storage(case)))
