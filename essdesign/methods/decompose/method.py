"""``--method decompose``, from the first guess to the last word on the gap."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from essdesign.case.plan import Plan
from essdesign.methods.decompose.dispatch import CannotDispatch
from essdesign.methods.decompose.feasibility import check_early, raise_if_infeasible
from essdesign.methods.decompose.phases import part_built_phase, proof_phase, rough_phase, whole_phase
from essdesign.methods.decompose.rounds import Rounds
from essdesign.methods.decompose.sample import sample_case
from essdesign.methods.decompose.trading import warm_up
from essdesign.methods.milp import branch_and_bound
from essdesign.methods.search import Infeasible, Search
from essdesign.model.choices import Sizes, duration_hours
from essdesign.model.market import selling_pays_more
from essdesign.model.size import model_size
from essdesign.solvers.protocol import OutOfTime

HANDOVER_NONZEROS = 300_000  # a MILP up to this size takes over where the rounds stall
HANDOVER_WORK = 3e7  # its nodes × its nonzeros, so that it too comes to an end
SAMPLE_NONZEROS = 200_000  # below this a round is too quick for a sample to save anything
DIRECTION_PASSES = 4
SLACK_RAISES = 3
TINY_NONZEROS = 10_000  # a MILP this small closes any gap sooner than the remedies for large cases do


def decompose(search: Search) -> None:
    warm_up(len(search.case.timeline) * len(search.case.sites))
    nonzeros = model_size(search.case, search.choices).nonzeros
    small, tiny = nonzeros <= HANDOVER_NONZEROS, nonzeros <= min(TINY_NONZEROS, HANDOVER_NONZEROS)
    try:
        if search.best is None and not (tiny or search.choices.settled):
            check_early(search)
        rounds = first_rounds(search)
        for raises in range(SLACK_RAISES + 1):
            part_built_phase(rounds)
            if search.best is None and not (raises or tiny or rounds.centre.dispatch.operation.balanced):
                raise_if_infeasible(search, rounds.centre.sizes)
            whole_phase(rounds)
            if tiny:
                break
            _choose_directions(rounds)
            proof_phase(rounds)
            if rounds.centre.dispatch.operation.balanced or search.within_gap or raises == SLACK_RAISES:
                break
            rounds.raise_slack_cost(30)
    except CannotDispatch:
        raise Infeasible from None
    if not tiny:
        _follow_grid_directions(search)
    if small:
        branch_and_bound(search, round(HANDOVER_WORK / max(nonzeros, 3000)))


def _follow_grid_directions(search: Search) -> None:
    """Where selling pays more than buying costs, the cuts see a trade that is banned, and steer badly.

    So the search is run again with one price in each such step: that of the way the best schedule runs. This case has
    no such trade, never costs less than the real one, and costs the same for that schedule. Its bound is not kept.
    """
    case, tempted = search.case, selling_pays_more(search.case)
    for _ in range(DIRECTION_PASSES if tempted.any() else 0):
        if search.best is None or search.within_gap:
            return
        grid, before = case.grid, search.cost
        price = np.where(search.best.schedule.export_mw > 0, grid.sell_price, grid.buy_price)
        buy, sell = np.where(tempted, price, grid.buy_price), np.where(tempted, price, grid.sell_price)
        inner = search.aside(replace(case, grid=replace(grid, buy_price=buy, sell_price=sell)), 0.8)
        inner.start = search.best.plan
        with suppress(OutOfTime):
            decompose(inner)
        if inner.best is not None:
            search.offer(inner.best.plan, inner.best.schedule)
        if before - search.cost <= min(search.negligible, search.allowed_gap):
            return


def _choose_directions(rounds: Rounds) -> None:
    """Where the ban on running both ways has cost much of the gap, binaries may mend the windows more cheaply."""
    search = rounds.search
    if not search.within_gap and rounds.centre.cost < search.cost - 0.1 * search.allowed_gap:
        search.report("Choosing directions")
        rounds.offer(rounds.centre, thorough=True)


def first_rounds(search: Search, title: str = "Round") -> Rounds:
    """Rounds that start from the best guess to be had: the plan given, else the plan of some typical days."""
    start = search.start if search.start is not None else _from_sample(search)
    rounds = Rounds(search, _allowed(search, start), _slack_cost(search), title)
    if start is not None and (spent := rounds.centre.sizes.price(search.case, yearly=True)) > 0:
        rounds.radius = 0.2 * spent
    return rounds


def _from_sample(search: Search) -> Plan | None:
    if search.choices.settled or model_size(search.case, search.choices).nonzeros < SAMPLE_NONZEROS:
        return None
    case = sample_case(search.case)
    if case is None:
        return None
    inner = search.aside(case, 0.4)
    rounds = None
    with suppress(OutOfTime):
        rounds = first_rounds(inner, "Typical days, round")
        rough_phase(rounds)
    if rounds is None:
        return None
    inner.limit = search.limit
    rounded = rounds.rounded()
    return search.choices.plan(case, rounded.sizes) if rounded else None


def _allowed(search: Search, plan: Plan | None) -> Sizes:
    """The plan, brought within the choices; or only what must be built, where it breaks a limit on the whole."""
    case, choices = search.case, search.choices
    if plan is not None:
        given = Sizes.of(case, plan)
        built = np.where(choices.must_build, 1.0, given.built * choices.may_build)
        sizes = Sizes.of(case, choices.plan(case, replace(given, built=built)))
        if sizes.within_limits(case):
            return sizes
    return choices.least(case)


def _slack_cost(search: Search) -> float:
    """Dearer than any price, and than a store that is built for one step's need. It is raised if that is too little."""
    case, sites, lines = search.case, search.case.sites, search.case.lines
    prices = [case.grid.buy_price, case.grid.sell_price, case.generators.cost_per_mwh, sites.wear_cost_per_mwh]
    dearest = max([float(np.abs(price).max(initial=1.0)) for price in prices] + [case.unserved_cost_per_mwh or 0.0])
    a_mw = sites.yearly_rate * (sites.energy_cost_per_mwh * duration_hours(case) + sites.power_cost_per_mw)
    a_mw = np.append(
        a_mw, [*(lines.upgrade_yearly_rate * lines.upgrade_cost_per_mw), *case.grid.peak_charge_per_mw_month]
    )
    return 10 * dearest + float(a_mw.max(initial=0.0) / case.timeline.hours_a_year.mean())
