"""Puts the reason for an infeasible or unbounded case into words."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from essdesign.case.types import Case
from essdesign.methods.search import Infeasible, Search
from essdesign.methods.shortfall import endless_trade, least_unbalanced, shortfall_mw
from essdesign.model.choices import Choices, holding_mw_per_mwh, largest_held_mwh
from essdesign.model.readback import TRICKLE_MW
from essdesign.result.outcome import Shortfall
from essdesign.solvers.protocol import OutOfTime

MOST_SHORTFALLS = 20


def contradiction(case: Case, choices: Choices) -> str | None:
    """What makes the sites that must be built impossible, before any solving."""
    must = choices.must_build
    leaky = must & (choices.min_energy_mwh > largest_held_mwh(case) * (1 + 1e-9))
    leaky |= must & (choices.max_power_mw < holding_mw_per_mwh(case) * choices.min_energy_mwh * (1 - 1e-6))
    if leaky.any():
        site = int(leaky.argmax())
        needed = holding_mw_per_mwh(case)[site] * choices.min_energy_mwh[site]
        return (
            f"{case.site_ids[site]} cannot charge fast enough to make up for its self-discharge, so it cannot end a "
            f"period at its initial_fill. That takes {needed:,.6g} MW."
        )
    if case.max_sites is not None and must.sum() > case.max_sites:
        return f"{must.sum()} sites have a given size, but max_sites is {case.max_sites}. Given sites count toward it."
    price = choices.least(case).price(case)
    if case.budget is not None and price > case.budget * (1 + 1e-7):
        return (
            f"What must be built costs {price:,.2f}, which is {price - case.budget:,.2f} over the budget of "
            f"{case.budget:,.2f}. Sites with a given size count toward it."
        )
    return None


def why_infeasible(search: Search, verdict: Infeasible) -> tuple[str, tuple[Shortfall, ...]]:
    case, nearest = search.case, verdict.nearest
    try:
        nearest = nearest or least_unbalanced(search)
    except OutOfTime:
        return "No plan can run this case. The time ran out before the cause was found.", ()
    if nearest is None:
        return (
            "No flow can obey the lines' limits, whatever the demand. Look at phase_shift_deg, max_angle_deg and "
            "the capacities of the lines round each loop.",
            (),
        )
    missing = shortfall_mw(case, nearest)
    count = int((np.abs(missing) > TRICKLE_MW).sum())
    worst = np.argsort(-np.abs(missing).round(6), axis=None, kind="stable")[: min(count, MOST_SHORTFALLS)]
    shortfalls = tuple(
        Shortfall(case.nodes.ids[node], *_when(case, step), float(missing[step, node]))
        for step, node in zip(*np.unravel_index(worst, missing.shape), strict=True)
    )
    if not shortfalls:
        return "No plan can run this case, though it misses by too little to say where.", ()
    first = shortfalls[0]
    when = first.time + (f" in the future {first.future}" if first.future else "")
    if first.mw > 0:
        fault = f"{first.node} is short of {first.mw:,.6g} MW at {when}"
        remedy = "Add supply, line capacity or storage, or set unserved_cost_per_mwh to put a price on the shortfall."
    else:
        fault = f"{first.node} has {-first.mw:,.6g} MW with nowhere to go at {when}"
        remedy = "Lower a generator's min_mw, or add export, line capacity or storage."
    built = _what_was_tried(case, search.choices)
    if verdict.nearest is not None and search.choices.may_build.any():
        built = "No plan can run this case. In the nearest schedule found"
    others = f" It is the largest of {count:,} such gaps." if count > 1 else ""
    return f"{built}, {fault}.{others} {remedy}", shortfalls


def _what_was_tried(case: Case, choices: Choices) -> str:
    """A shortfall is proven only for the plans that the search could choose, so no more than that is claimed."""
    if not ((choices.may_build & ~case.sites.given).any() or choices.may_upgrade.any()):
        return "With nothing new built"
    if replace(choices, rated=np.zeros_like(choices.rated)).settled:  # a given plan may leave its ratings open
        return "With this plan"
    limits = [name for name, limit in (("budget", case.budget), ("max_sites", case.max_sites)) if limit is not None]
    return f"Whatever is built within the {' and '.join(limits)}" if limits else "Whatever is built"


def why_unbounded(search: Search) -> str:
    case, where = search.case, "power can be bought or generated, and sold for more, without limit"
    with suppress(OutOfTime):
        if found := endless_trade(search):
            step, solved = found
            connection = int(solved.operation.export_mw[step - solved.scope.span.start].argmax())
            time, future = _when(case, step)
            node = case.nodes.ids[case.grid.node[connection]]
            where = (
                f"at {time}{f' in the future {future}' if future else ''}, {node} "
                f"can sell any amount at {case.grid.sell_price[step, connection]:,.6g} a MWh, and get it for less"
            )
    return (
        f"The case is unbounded: {where}. Give the connections an import_mw or export_mw, or the generators and "
        "lines a capacity_mw."
    )


def _when(case: Case, step: int) -> tuple[str, str | None]:
    timeline = case.timeline
    future = timeline.futures[timeline.periods[timeline.period_of_step[step]].future].id if timeline.futures else None
    return timeline.labels(slice(step, step + 1))[0], future
