"""Says why nothing allowed can last a blackout: the worst start, what it is short of, and how long could be met."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import floor, log10

import numpy as np

from essdesign.case.subset import with_backup_hours
from essdesign.case.types import Case, Floats
from essdesign.formats.names import first_few
from essdesign.methods.blackouts import lasts_when_full
from essdesign.methods.exact import can_run
from essdesign.methods.search import Nearest, Search, ShortBlackout
from essdesign.methods.shortfall import least_shortfall
from essdesign.result.outcome import LostBlackout
from essdesign.runs.no_plan import Cause, Tried
from essdesign.solvers.protocol import OutOfTime, SolverGaveUp

MINUTE = 1 / 60
MOST_NAMED = 5
_ASK_LESS = "or lower its hours or its need."

When = Callable[[Case, int, int | None], str]


def why_no_backup(search: Search, nearest: Nearest, when: When) -> Cause:
    case, (worst, *others) = search.case, sorted(nearest.blackouts, key=lambda each: -each.short_mwh)
    row, units, year = int(np.flatnonzero(case.backup.node == worst.node)[0]), case.units, nearest.year
    hours = case.backup.hours * ~np.isin(case.backup.node, [each.node for each in nearest.blackouts])
    short, lost = _amount(worst.short_mwh * units.per_mw, units.energy), LostBlackout(None, "energy")
    could = "The search for the longest blackout that could be met did not finish"
    with suppress(OutOfTime, SolverGaveUp):
        longest, moment = _longest(search, hours, row), min(MINUTE, case.timeline.step_hours)
        lost = replace(lost, longest_hours=longest)
        could = f"The longest blackout that could be met is {_hours(longest)}"
        # What is missing in the first minute is power.
        if not longest and (at_once := least_shortfall(_lasting(search, hours, row, moment))):
            for each in (each for each in at_once.blackouts if each.node == worst.node):
                worst, year, lost = each, at_once.year, replace(lost, stores_lack="power")
                short = _amount(each.short_mwh / moment * units.per_mw, units.power) + " from its first minute"
    if others:
        names = first_few([case.nodes.ids[each.node] for each in others], MOST_NAMED)
        could += f", leaving aside the backup of {names}, which falls short too"
    remedy = _other_remedy(search, worst)
    if remedy:
        lost = replace(lost, stores_lack=None)
    else:
        stores = "larger stores" if lost.stores_lack == "energy" else "stores of more power"
        remedy = f"Allow {stores} or more generation there, {_ASK_LESS}"
    remedy += " With hours: 0, this plan is priced as it is." * search.candidates.settled
    return Tried.of(search.candidates).cause(
        f"{case.nodes.ids[worst.node]} cannot last a blackout of {_hours(case.backup.hours[row])} from every start. "
        f"The worst starts at {when(case, worst.start, year)}, and is short of {short}. {could}. {remedy}",
        lost_blackout=lost,
    )


def _other_remedy(search: Search, worst: ShortBlackout) -> str:
    """Empty unless something else than the largest sizes stands in the way."""
    case = search.case
    if held := _start_level(case, worst):
        return held
    if (case.budget is not None or case.max_sites is not None) and lasts_when_full(search.candidates):
        return f"Raise {'the budget' if case.max_sites is None else 'max_sites or any budget'}, {_ASK_LESS}"
    return ""


def _lasting(search: Search, hours: Floats, row: int, own_hours: float) -> Search:
    case = with_backup_hours(search.case, np.where(np.arange(len(hours)) == row, own_hours, hours))
    return search.subsearch(search.candidates.on(case), baseline=search.baseline)


def _longest(search: Search, hours: Floats, row: int) -> float:
    """To three figures, rounded down. Mostly it is what the largest sizes last when full, so that is tried first."""
    search.incumbent.report("Looking for the longest blackout that could be met")
    lasting, asked = partial(_lasting, search, hours, row), float(search.case.backup.hours[row])

    guess = _bisect(lambda own_hours: lasts_when_full(lasting(own_hours).candidates), asked, [])
    return _bisect(lambda own_hours: can_run(lasting(own_hours)), asked, [guess, guess + _figure(guess), MINUTE])


def _bisect(holds: Callable[[float], bool], fails: float, first: list[float]) -> float:
    """Less than a minute counts as none."""
    lasts = 0.0
    while True:
        trials = [*first, _rounded((lasts + fails) / 2), _rounded(lasts + _figure(lasts))]
        if not (trials := [trial for trial in map(_rounded, trials) if max(lasts, MINUTE / 2) < trial < fails]):
            return lasts
        lasts, fails = (trials[0], fails) if holds(trials[0]) else (lasts, trials[0])
        if fails <= MINUTE:
            return lasts


def _figure(hours: float) -> float:
    """The worth of its third figure."""
    return 10.0 ** (floor(log10(max(hours, MINUTE))) - 2)


def _rounded(hours: float) -> float:
    return float(f"{floor(hours / _figure(hours) + 1e-6) * _figure(hours):.3g}")


def _start_level(case: Case, worst: ShortBlackout) -> str:
    sites = case.sites
    held = (sites.node == worst.node) & (sites.ends != "cyclic") & (sites.initial_fill < sites.max_fill)
    if worst.start not in case.timeline.firsts or not held.any():
        return ""
    return (
        f"Its stores start there at an initial_fill of {sites.initial_fill[held].min():g}. With ends: cyclic, that "
        "level is chosen."
    )


def _amount(value: float, unit: str) -> str:
    return f"{float(f'{value:.4g}'):,.12g} {unit}"


def _hours(hours: float) -> str:
    return f"{hours:,.6g} hour{'' if hours == 1 else 's'}"
