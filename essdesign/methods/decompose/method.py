"""``--method decompose``, from the first guess to the last word on the gap."""

import os
from contextlib import suppress
from dataclasses import replace

import numpy as np

from essdesign.case.plan import Plan
from essdesign.methods.decompose.dispatch import CannotDispatch
from essdesign.methods.decompose.phases import part_built_phase, proof_phase, whole_phase
from essdesign.methods.decompose.rounds import Rounds
from essdesign.methods.decompose.sample import sample_case
from essdesign.methods.decompose.trading import warm_up
from essdesign.methods.milp import branch_and_bound
from essdesign.methods.search import Infeasible, Search
from essdesign.methods.shortfall import SLACK_COST, without_costs
from essdesign.model.choices import Sizes, duration_hours
from essdesign.model.size import model_size
from essdesign.solvers.protocol import OutOfTime

HANDOVER_NONZEROS = 300_000  # a MILP up to this size takes over where the rounds stall
HANDOVER_NODES = 5000
SLACK_RAISES = 3


def decompose(search: Search) -> None:
    warm_up(len(search.case.timeline) * len(search.case.sites))
    small = model_size(search.case, search.choices).nonzeros <= HANDOVER_NONZEROS
    try:
        rounds = first_rounds(search)
        for raises in range(SLACK_RAISES + 1):
            part_built_phase(rounds)
            whole_phase(rounds)
            if rounds.centre.dispatch.operation.balanced or search.within_gap or small or raises == SLACK_RAISES:
                break
            if search.best is None and not raises:
                _raise_if_infeasible(search, rounds.centre.sizes)
            rounds.raise_slack_cost(30)
    except CannotDispatch:
        raise Infeasible from None
    if small:
        branch_and_bound(search, HANDOVER_NODES)
        return
    proof_phase(rounds)
    if not search.within_gap and rounds.centre.cost < search.cost - 0.1 * search.allowed_gap:
        search.report("Choosing directions")
        rounds.offer(rounds.centre, thorough=True)


def first_rounds(search: Search) -> Rounds:
    start = search.start if search.start is not None else _from_sample(search)
    rounds = Rounds(search, _allowed(search, start), _slack_cost(search))
    if start is not None and (spent := rounds.centre.sizes.price(search.case, yearly=True)) > 0:
        rounds.radius = float(os.environ.get("R0", 0.1)) * spent
    return rounds


def _from_sample(search: Search) -> Plan | None:
    case = None if search.choices.settled else sample_case(search.case)
    if case is None:
        return None
    # The sample's costs and bound say nothing of the case, so they stay in a search of their own.
    options = replace(search.options, gap_percent=float(os.environ.get("SGAP", 0.5)))
    inner = replace(search, case=case, options=options, limit=search.limit.share(0.4), baseline_cost=None, watch=None)
    inner.watch = lambda progress: search.report(progress.stage)
    rounds = None
    with suppress(OutOfTime):
        start = _from_sample(inner)
        rounds = Rounds(inner, _allowed(inner, start), _slack_cost(inner), "Sample days, round")
        if start is not None and (spent := rounds.centre.sizes.price(case, yearly=True)) > 0:
            rounds.radius = 0.2 * spent
        part_built_phase(rounds, 1.0)
    if rounds is None:
        return None
    inner.limit = search.limit
    rounded = rounds.propose(whole=True, radius=rounds.centre.sizes.price(case, yearly=True) * 0.2 + rounds.radius)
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
    """Dearer than any price, and than a store that is built for ten steps' need. It is raised if that is too little."""
    case, sites, lines = search.case, search.case.sites, search.case.lines
    prices = [case.grid.buy_price, case.grid.sell_price, case.generators.cost_per_mwh, sites.wear_cost_per_mwh]
    dearest = max([float(np.abs(price).max(initial=1.0)) for price in prices] + [case.unserved_cost_per_mwh or 0.0])
    a_mw = sites.yearly_rate * (sites.energy_cost_per_mwh * duration_hours(case) + sites.power_cost_per_mw)
    a_mw = np.append(
        a_mw, [*(lines.upgrade_yearly_rate * lines.upgrade_cost_per_mw), *case.grid.peak_charge_per_mw_month]
    )
    return 10 * dearest + float(a_mw.max(initial=0.0) / case.timeline.hours_a_year.mean())


def _raise_if_infeasible(search: Search, start: Sizes) -> None:
    """With no costs but the slack's, a bound above zero proves that every plan needs some."""
    options = replace(search.options, gap_percent=1.0)
    inner = replace(search, case=without_costs(search.case), options=options, baseline_cost=None, watch=None)
    search.report("Looking for the cause")
    rounds = Rounds(inner, start, SLACK_COST)
    part_built_phase(rounds)
    if inner.bound > 1e-4 * float(search.case.timeline.hours_a_year.max()):
        raise Infeasible(rounds.centre.dispatch.operation)
