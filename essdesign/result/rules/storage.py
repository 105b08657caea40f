"""How a store may run. A new rule is a function here, listed in STORE_RULES."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from essdesign.case.plan import Plan, Schedule
from essdesign.case.types import Case, Floats
from essdesign.result.rules.rule import Rule, between, largest
from essdesign.result.stores import Stores, days


def _power(case: Case, stores: Stores, schedule: Schedule) -> Iterator[Rule]:
    ids, sites, charge, discharge = stores.ids, stores.sites, schedule.charge_mw, schedule.discharge_mw
    yield from between("the charge", ids, charge, 0.0, np.minimum(sites.max_charge_mw, stores.power_mw))
    yield from between("the discharge", ids, discharge, 0.0, np.minimum(sites.max_discharge_mw, stores.power_mw))
    needed = (charge + discharge / sites.discharge_efficiency) * sites.min_duration_hours
    yield Rule("it runs faster than its duration allows", ids, needed, stores.energy_mwh)
    both = np.minimum(charge, discharge)
    yield Rule("it charges and discharges at once", ids, both, 0.0, among=np.maximum(charge, discharge))


def _state_of_charge(case: Case, stores: Stores, schedule: Schedule) -> Iterator[Rule]:
    ids, sites, size, stored = stores.ids, stores.sites, stores.energy_mwh, schedule.stored_mwh
    hours, among = case.timeline.step_hours, _energy_in_use(case, stores, schedule)
    yield from between("the stored energy", ids, stored, sites.min_fill * size, sites.max_fill * size, among=among)

    first, before = case.timeline.firsts, _level_before(case, stores, schedule)
    kept = before * (1 - sites.self_discharge_per_hour) ** hours
    kept[first] = np.where(sites.initial_loss, kept[first], before[first])
    moved = (sites.charge_efficiency * schedule.charge_mw - schedule.discharge_mw / sites.discharge_efficiency) * hours
    yield from between("the stored energy, against the step before,", ids, stored - kept, moved, moved, among=among)

    last = case.timeline.lasts
    due = np.where(sites.ends == "fixed", sites.initial_fill * size, stored[last])
    yield from between("the stored energy at the period's end", ids, stored[last], due, due, among=among, steps=last)


def _cycles(case: Case, stores: Stores, schedule: Schedule) -> Iterator[Rule]:
    sites = stores.sites
    if np.isfinite(sites.max_cycles_per_day).any():
        first, share = days(case.timeline)
        drawn = np.add.reduceat(schedule.discharge_mw, first) * case.timeline.step_hours / sites.discharge_efficiency
        most = share[:, None] * sites.max_cycles_per_day * stores.energy_mwh
        yield Rule("it cycles more than it may in the day from then", stores.ids, drawn, most, steps=first)


def _reserves(case: Case, stores: Stores, schedule: Schedule) -> Iterator[Rule]:
    """An offer needs room in the converter, and energy or space behind it at both ends of the step."""
    services, offers, ids, sites = case.services, schedule.reserve_mw, stores.ids, stores.sites
    if not services.ids:
        return
    net, moving = schedule.discharge_mw - schedule.charge_mw, schedule.discharge_mw + schedule.charge_mw
    up, down = offers @ (services.up * 1.0), offers @ (services.down * 1.0)
    yield Rule("it offers more up than it can discharge", ids, up + net, stores.most_discharge_mw, among=moving)
    yield Rule("it offers more down than it can charge", ids, down - net, stores.most_charge_mw, among=moving)

    energy = offers @ (services.up * services.duration_hours) / sites.discharge_efficiency
    space = offers @ (services.down * services.duration_hours) * sites.charge_efficiency
    least, most = sites.min_fill * stores.energy_mwh + energy, sites.max_fill * stores.energy_mwh - space
    among = _energy_in_use(case, stores, schedule) + energy + space
    for end, level in (("start", _level_before(case, stores, schedule)), ("end", schedule.stored_mwh)):
        yield from between(
            f"the stored energy for its offers at the step's {end}", ids, level, least, most, among=among
        )


STORE_RULES: list[Callable[[Case, Stores, Schedule], Iterable[Rule]]] = [_power, _state_of_charge, _cycles, _reserves]


def store_rules(case: Case, plan: Plan, schedule: Schedule) -> Iterator[Rule]:
    stores = Stores.of(case, plan)
    for rules in STORE_RULES:
        yield from rules(case, stores, schedule)


def _level_before(case: Case, stores: Stores, schedule: Schedule) -> Floats:
    """By step: what is stored at its start."""
    sites, stored, timeline = stores.sites, schedule.stored_mwh, case.timeline
    before, initial = np.roll(stored, 1, axis=0), sites.initial_fill * stores.energy_mwh
    before[timeline.firsts] = np.where(sites.ends == "cyclic", stored[timeline.lasts], initial)
    return before


def _energy_in_use(case: Case, stores: Stores, schedule: Schedule) -> Floats:
    """The store's size, unless that is far beyond all that it moves: a huge store must not hide free energy."""
    system_mw = largest(case.nodes.demand_mw).sum() + largest(schedule.charge_mw) + largest(schedule.discharge_mw)
    return np.where(system_mw > 0, np.minimum(stores.energy_mwh, 1000 * system_mw), stores.energy_mwh)
