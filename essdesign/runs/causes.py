"""Puts the reason for an infeasible or unbounded case into words."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph, csr_array

from essdesign.case.subset import in_every_year, with_settings, without_guarantee
from essdesign.case.types import Case, Flags
from essdesign.formats.names import first_few
from essdesign.methods.exact import can_run, suits_milp
from essdesign.methods.search import Infeasible, Nearest, Search
from essdesign.methods.shortfall import endless_trade, least_shortfall
from essdesign.model.assets.ratings import RATING, SIZE, holding_mw_per_mwh, largest_held_mwh
from essdesign.model.candidates import STORE, Candidates
from essdesign.model.life import LifeCandidates
from essdesign.model.line_limit import limit_mw
from essdesign.model.units import units_of
from essdesign.result.outcome import Shortfall
from essdesign.runs.backup_cause import why_no_backup
from essdesign.runs.carbon_cause import why_over_the_cap, without_the_cap
from essdesign.runs.no_plan import Cause, Tried
from essdesign.solvers.protocol import OutOfTime

MOST_SHORTFALLS = 20
MOST_NAMED = 5
_UNTOLD = Cause("No plan can run this case.")
_LATE = Cause("No plan can run this case. The time ran out before the cause was found.")


class FalseVerdict(Exception):
    """The case was called infeasible, but a schedule that may fall short anywhere falls short nowhere."""


def contradiction(table: Candidates) -> str | None:
    """What makes the sites that must be built impossible, before any solving."""
    case, stores = table.case, table.kind == STORE
    must, least_mwh = table.must[stores], table.lower[stores, SIZE]
    needed = holding_mw_per_mwh(case) * least_mwh
    leaky = must & (least_mwh > largest_held_mwh(case) * (1 + 1e-9))
    leaky |= must & table.rated & (table.upper[stores, RATING] < needed * (1 - 1e-6))
    if leaky.any():
        site = int(leaky.argmax())
        aim = _aim(case, site)
        return (
            f"{case.site_ids[site]} cannot charge fast enough to make up for its self-discharge, so it cannot {aim}. "
            f"That takes {_power(case, needed[site])}."
        )
    if case.max_sites is not None and must.sum() > case.max_sites:
        return f"{must.sum()} sites have a given size, but max_sites is {case.max_sites}. Given sites count toward it."
    if case.budget is not None and not table.within_limits(table.least()):
        price = table.spent(table.least())
        return (
            f"What must be built costs {price:,.2f}, which is {price - case.budget:,.2f} over the budget of "
            f"{case.budget:,.2f}. Sites with a given size count toward it."
        )
    return None


def why_infeasible(search: Search, verdict: Infeasible, *, shown: bool = True) -> Cause:
    """It also checks the verdict, and raises FalseVerdict where that does not stand. Unless ``shown``, that is all.

    Under a cap the check takes a whole search, so a verdict that is not ``shown`` is then taken as it is.
    """
    if search.case.max_co2_tonnes is not None and shown:
        try:
            if over_the_cap := why_over_the_cap(search):
                return over_the_cap
        except Infeasible as uncapped:
            search, verdict = replace(search, candidates=search.candidates.on(without_the_cap(search.case))), uncapped
        except OutOfTime:
            return _LATE
    elif search.case.max_co2_tonnes is not None:
        return _UNTOLD
    case = search.case
    # In a small case the least shortfall is worth finding exactly.
    known = None if suits_milp(search) else verdict.nearest
    try:
        nearest = known or least_shortfall(search)
    except OutOfTime:
        return _LATE
    if nearest is None:
        try:
            return Cause(_self_discharge(search) or _no_flow(case))
        except OutOfTime:
            return _LATE
    missing, units = nearest.shortfall_mw, units_of(case)
    count = int((np.abs(missing) > units.trickle / 10).sum())
    if not shown and (count or nearest.blackouts):
        return _UNTOLD
    if nearest.blackouts and (search.baseline or not count or _runs_as(search, without_guarantee(case))):
        return why_no_backup(search, nearest, _dated)
    if not count:
        raise FalseVerdict
    sizes = np.abs(missing) / min(units.power, np.abs(missing).max())
    worst = np.argsort(-sizes.round(4), axis=None, kind="stable")[: min(count, MOST_SHORTFALLS)]
    steps, nodes = np.unravel_index(worst, missing.shape)
    shortfalls = tuple(
        Shortfall(case.nodes.ids[node], *_when(case, step), float(missing[step, node]), nearest.year)
        for step, node in zip(steps, nodes, strict=True)
    )
    first = shortfalls[0]
    when = _dated(case, int(steps[0]), nearest.year)
    mw = float(f"{abs(first.mw):.{6 if known is None else 3}g}")  # a search's own nearest is rough
    if first.mw > 0:
        fault = f"{first.node} is short of {_power(case, mw)} at {when}"
        remedy = "Add supply, line capacity or storage, or set unserved_cost_per_mwh to put a price on the shortfall."
    else:
        fault = f"{first.node} has {_power(case, mw)} with nowhere to go at {when}"
        remedy = "Lower a generator's min_mw, or add export, line capacity or storage."
    remedy = _closed_lines(_in_year(case, nearest.year), int(steps[0]), int(nodes[0]), first.mw > 0) + remedy
    tried, is_proven = Tried.of(search.candidates), known is None or not search.candidates.undecided.any()
    others = f" It is the largest of {count:,} such gaps{' in that year' * bool(first.year)}." if count > 1 else ""
    cause = ""
    if case.has_guarantee:
        search = replace(search, candidates=search.candidates.on(without_guarantee(case)))
    with suppress(OutOfTime):
        cause = _outage(search, nearest, int(steps[0])) or _initial_fill(search) or _cap_on_sales(search, first.mw)
    finding = f"{fault}.{others} {cause or remedy}"
    if is_proven:
        return tried.cause(finding, shortfalls)
    return Cause(f"No plan can run this case. In the nearest schedule found, {finding}", shortfalls)


def _no_flow(case: Case) -> str:
    varies = ", capacity_profile" * bool((case.lines.capacity_profile != 1).any())
    return (
        f"No flow can obey the lines' limits{' after every outage' * case.outages}, whatever the demand. Look at "
        f"phase_shift_deg, max_angle_deg{varies} and the capacities of the lines round each loop."
    )


def _self_discharge(search: Search) -> str:
    """Of a site that must be built, and cannot keep its level though its node may take any power."""
    case, table = search.case, search.candidates
    leaky = np.flatnonzero(table.must[table.kind == STORE] & (case.sites.self_discharge_per_hour > 0))

    def runs_with(leaking: Flags) -> bool:
        def sealed(year: Case) -> Case:
            loss = year.sites.self_discharge_per_hour * leaking
            return replace(year, sites=replace(year.sites, self_discharge_per_hour=loss))

        return least_shortfall(replace(search, candidates=table.on(in_every_year(case, sealed)))) is not None

    each = np.arange(len(case.sites))
    for site in leaky.tolist() if len(leaky) and runs_with(each < 0) else ():
        if not runs_with(each == site):
            gains = "inflow_mw and charging" if site in case.inflows.site else "charging"
            return (
                f"At {case.site_ids[site]}, {gains} cannot make up for self-discharge, so it cannot {_aim(case, site)}."
            )
    return ""


def _aim(case: Case, site: int) -> str:
    return "end a period at its initial_fill" if case.sites.ends[site] == "fixed" else "stay above its min_fill"


def _closed_lines(case: Case, step: int, node: int, is_short: bool) -> str:
    """Where none of a node's lines can carry power the way that it must go."""
    lines = case.lines
    here = (lines.from_node == node) | (lines.to_node == node)
    shut = here & (lines.capacity_profile[step] == 0)
    against = here & ~shut & lines.one_way & ((lines.from_node == node) == is_short)
    if not here.any() or (here & ~shut & ~against).any():
        return ""
    reasons = [
        f"{_named(case, which)} {'is' if which.sum() == 1 else 'are'} {why}"
        for which, why in ((shut, "shut then by capacity_profile"), (against, "one_way in the other direction"))
        if which.any()
    ]
    return f"No line can {'bring it power' if is_short else 'take that away'}: {', and '.join(reasons)}. "


def _named(case: Case, lines: Flags) -> str:
    return first_few([case.lines.ids[line] for line in np.flatnonzero(lines)], MOST_NAMED)


def _in_year(case: Case, year: int | None) -> Case:
    return case.life.cases[list(case.life.operated).index(year)] if case.life and year else case


def _runs_as(search: Search, case: Case) -> bool:
    return can_run(search.subsearch(search.candidates.on(case)))


def _outage(search: Search, nearest: Nearest, step: int) -> str:
    case, outages = search.case, nearest.outages
    if not len(outages.step) or not _runs_as(search, with_settings(case, outages=False)):
        return ""
    at = np.lexsort((-outages.value, np.abs(outages.step - step)))[0]
    lost, line = case.lines.ids[outages.lost[at]], case.lines.ids[outages.line[at]]
    out, overload, lines = lost, f"{line} would then pass its", _in_year(case, nearest.year).lines
    limit = float(limit_mw(lines.emergency_capacity_mw, lines.capacity_profile[outages.step[at]])[outages.line[at]])
    if lost == line:
        out, overload = f"one circuit of {lost}", "the rest would then pass their"
        limit *= 1 - 1 / case.lines.circuits[outages.line[at]]
    return (
        f"The cause is the outage of {out}: at {_when(case, int(outages.step[at]))[0]}, {overload} limit of "
        f"{_power(case, limit)}. Raise its emergency_capacity_mw, allow an upgrade or storage behind it, or give "
        f"{lost} outage: false."
    )


def _initial_fill(search: Search) -> str:
    case, table = search.case, search.candidates
    pinned = table.may[table.kind == STORE] & (case.sites.ends != "cyclic")
    cyclic = in_every_year(
        case, lambda year: replace(year, sites=replace(year.sites, ends=np.full(len(pinned), "cyclic")))
    )
    if not pinned.any() or not _runs_as(search, cyclic):
        return ""
    fills = " or ".join(f"{fill:g}" for fill in np.unique(case.sites.initial_fill[pinned]))
    return (
        f"The cause is initial_fill, which holds the stores at {fills} of their size when a period starts"
        f"{' and ends' * bool((case.sites.ends[pinned] == 'fixed').any())}. With ends: cyclic in storage_types, "
        "which lets that level be chosen, the case can run."
    )


def _cap_on_sales(search: Search, short_mw: float) -> str:
    case = search.case
    if short_mw > 0 or case.sales_limit == "none" or not _runs_as(search, with_settings(case, sales_limit="none")):
        return ""
    return "The cause is the cap on sales. With sales_limit: none in settings, the case can run."


def why_unbounded(search: Search) -> Cause:
    return Cause(f"The case is unbounded: {_endless_gain(search)}", is_unbounded=True)


def _endless_gain(search: Search) -> str:
    case, where = search.case, "power can be bought or generated, and sold for more, without limit"
    table = search.candidates
    years = zip(table.years, table.tables, strict=True) if isinstance(table, LifeCandidates) else [(None, table)]
    with suppress(OutOfTime):
        for year, own in years:
            if not (found := endless_trade(replace(search, candidates=own))):
                continue
            (step, connection), case = found, own.case
            time, future = _when(case, step)
            time += f" of year {year.number}" if year else ""
            node = case.nodes.ids[case.grid.node[connection]]
            price = case.grid.sell_price[step, connection] / case.units.per_mw
            where = (
                f"at {time}{f' in the future {future}' if future else ''}, {node} "
                f"can sell any amount at {price:,.6g} a {case.units.energy}, and get it for less"
            )
            break
        else:
            if (loop := _endless_loops(case)).any():
                return (
                    f"power can go round the one_way lines {_named(case, loop)} without limit, "
                    "and a price or cost_per_mwh below 0 pays for it. Give them a capacity_mw."
                )
    return f"{where}. Give the connections an import_mw or export_mw, or the generators and lines a capacity_mw."


def _endless_loops(case: Case) -> Flags:
    """The one-way lines that lie on a loop of lines with no limit."""
    lines, count = case.lines, len(case.nodes.ids)
    free = np.isinf(lines.capacity_mw)
    back = free & ~lines.one_way
    ends = np.append(lines.from_node[free], lines.to_node[back]), np.append(lines.to_node[free], lines.from_node[back])
    graph = csr_array((np.ones(len(ends[0])), tuple(np.array(ends, np.int32))), (count, count))
    part = csgraph.connected_components(graph, connection="strong")[1]
    return free & lines.one_way & (part[lines.from_node] == part[lines.to_node])


def _power(case: Case, mw: float) -> str:
    return f"{mw * case.units.per_mw:,.6g} {case.units.power}"


def _dated(case: Case, step: int, year: int | None) -> str:
    time, future = _when(case, step)
    return time + (f" in the future {future}" if future else "") + (f" of year {year}" if year else "")


def _when(case: Case, step: int) -> tuple[str, str | None]:
    timeline = case.timeline
    future = timeline.futures[timeline.periods[timeline.period_of_step[step]].future].id if timeline.futures else None
    return timeline.labels(slice(step, step + 1))[0], future
