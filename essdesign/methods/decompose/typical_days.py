"""A few days that stand for a long horizon. The first, wildest rounds are run on them, where they are cheap."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from essdesign.case.subset import as_a_year
from essdesign.case.types import Case, Floats, Ints, Period
from essdesign.methods.decompose.column_generation import ActiveSet, Relaxation, generate_columns, stand_ins
from essdesign.methods.decompose.primal_recovery import run_in_weeks, size_and_dispatch
from essdesign.methods.decompose.restricted_master import RestrictedMaster
from essdesign.methods.decompose.rounding import round_off
from essdesign.methods.decompose.weeks import suits_weeks
from essdesign.methods.parameters import Parameters
from essdesign.methods.search import Infeasible
from essdesign.solvers.protocol import SolverGaveUp


def locate_on_typical_days(master: RestrictedMaster, first: Relaxation) -> ActiveSet | None:
    """The active set that they end with. None where the first round's fleets have settled where to build.

    Their sites are also sized and run on the whole horizon, so that a long run has a plan in hand.
    """
    search, table, parameters, solution = master.search, master.table, master.parameters, first.solution
    settled = first.converged or stand_ins(master, solution) < solution.spent / 2
    proven = search.within_gap and search.cannot_gain_from(solution.cost)
    if search.case.life or settled or proven or len(solution.point.values) < parameters.typical_columns:
        return None
    if (found := _on_typical_days(master)) is None:
        return None
    sample, active, sites = found

    def on_the_horizon(active: ActiveSet) -> ActiveSet:
        """The two tables differ only in their peaks."""
        return ActiveSet(np.append(active.sites[sample.table.invested], table.must[~table.invested]), active.fleets)

    size_and_dispatch(master, on_the_horizon(sites), parameters.coarse * master.allowed_gap(solution))
    return on_the_horizon(active)


def plan_on_typical_days(master: RestrictedMaster) -> Relaxation | None:
    """Their own plan, run in all weeks, with the active set that they end with."""
    if (found := _on_typical_days(master)) is None:
        return None
    sample, active, sites = found
    with suppress(SolverGaveUp):
        if (sized := size_and_dispatch(sample, sites, master.parameters.fine * master.search.allowed_gap)) and (
            run := run_in_weeks(master, sized)
        ):
            return replace(run, active=active)
    return None


def _on_typical_days(master: RestrictedMaster) -> tuple[RestrictedMaster, ActiveSet, ActiveSet] | None:
    """Their master, their last active set, and the sites that they would open."""
    search, parameters = master.search, master.parameters
    if (found := typical_days(search.case, parameters)) is None:
        return None
    days, steps = found
    sample = RestrictedMaster(search.subsearch(master.table.on(days), show_stages=True), "Typical days, round")
    sample.only_steers, sample.in_weeks = True, master.in_weeks and suits_weeks(sample.table, parameters)
    if search.baseline:
        sample.start_from(search.baseline.schedule.price[steps], search.baseline.schedule.flow_mw[steps])
    try:
        for relaxation in generate_columns(sample, ActiveSet.first(sample.search)):
            if relaxation.stalled and not stand_ins(sample, relaxation.solution):
                break
    except (Infeasible, SolverGaveUp):  # that says nothing of the whole horizon
        return None
    return sample, relaxation.active, round_off(sample, relaxation.solution, min(parameters.slope_scaling_passes, 1))


def typical_days(case: Case, parameters: Parameters) -> tuple[Case, Ints] | None:
    """Typical stretches, each weighted by those that are like it, and their steps.

    None where the horizon is too short to gain.
    """
    timeline = case.timeline
    length = max(round(parameters.typical_hours / timeline.step_hours), 2)
    count = max(round(parameters.typical_share * len(timeline) / length), 3)
    day = max(round(24 / timeline.step_hours), 1)
    starts = np.concatenate([np.arange(each.start, each.stop - length + 1, day) for each in timeline.periods])
    if count * length > len(timeline) / 3 or len(starts) < 2 * count:
        return None
    traits, weight = _traits(case, starts, length), timeline.hours_a_year[starts] + 1e-12
    stretches = []
    for group in _alike(traits, weight, count):
        middle = np.average(traits[group], axis=0, weights=weight[group])
        start = int(starts[group[((traits[group] - middle) ** 2).sum(axis=1).argmin()]])
        stretches.append(Period(start, start + length, float(weight[group].sum())))
    stretches.sort(key=lambda period: period.start)
    return as_a_year(case, stretches), np.concatenate([np.arange(each.start, each.stop) for each in stretches])


def _traits(case: Case, starts: Ints, length: int) -> Floats:
    """What storage lives on, by stretch: the level and swing of the net demand, and of the price."""
    available = case.generators.available_mw
    net = case.nodes.demand_mw.sum(axis=1) - available.sum(axis=1, where=np.isfinite(available))
    net -= case.generators.profile @ np.minimum(case.generators.max_new_mw, np.abs(net).max())
    steps = starts[:, None] + np.arange(length)
    columns = []
    for series, importance in ((net, 1.0), (case.grid.buy_price.sum(axis=1), 0.5)):
        # A swing of a given size matters more to a store than a shift in level does.
        scale = importance / max(float(series.std()), 1e-9 * float(np.abs(series).max()), 1e-12)
        columns += [series[steps].mean(axis=1) * scale, 2 * series[steps].std(axis=1) * scale]
    return np.column_stack(columns)


def _alike(traits: Floats, weight: Floats, count: int) -> list[Ints]:
    """Halves the most varied group along its most varied trait, until there are enough groups."""

    def spread(group: Ints) -> Floats:
        return weight[group] @ (traits[group] - np.average(traits[group], axis=0, weights=weight[group])) ** 2

    groups = [np.arange(len(traits))]
    while len(groups) < count:
        groups.sort(key=lambda group: (len(group) > 1, spread(group).sum()))
        group = groups.pop()
        groups += np.array_split(group[np.argsort(traits[group, spread(group).argmax()], kind="stable")], 2)
    return groups
