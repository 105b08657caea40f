"""Runs the plans of a comparison with no foresight, side by side."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from essdesign._stopping import stop
from essdesign.model.life import candidates_of
from essdesign.operation.run import Tick
from essdesign.result.outcome import Outcome
from essdesign.runs.operate import SIZES, Tell, with_operation
from essdesign.runs.resizing import resized
from essdesign.runs.side_by_side import crew_for
from essdesign.runs.solve import solve_among
from essdesign.solvers.protocol import Limit, OutOfTime
from essdesign.tools.compare.figures import does_anything
from essdesign.tools.compare.plans import Quote

_MOST_ENLARGED = 3
_TICKS = 100  # in one plan's operation


def operate_all(
    no_storage: Outcome, quotes: list[Quote], tell: Tell | None, limit: Limit
) -> tuple[Outcome, list[Quote]]:
    """First what the quotes are set against, and then the best of them, since time may run out on the rest."""
    everything = [Quote("", no_storage), *quotes]
    jobs = {
        at: partial(_with_a_size_that_holds, each, limit.deadline)
        for at, each in enumerate(everything)
        if does_anything(each.outcome)
    }
    found: dict[int, Any] = {}
    told = 0.0

    def tick(ticks: int) -> None:
        nonlocal told
        if stop.signal or limit.reached:
            raise OutOfTime
        if tell:
            told = max(told, (len(found) + ticks / _TICKS) / len(jobs))
            tell("Operating the plans without foresight", told)

    with suppress(OutOfTime), crew_for(no_storage) as crew:
        crew.run(jobs, found, tick)
    for at in jobs:
        if isinstance(done := found.get(at), Quote):
            everything[at] = done
        else:
            cause = f"failed. {done}" if done else f"was cut short by {'Ctrl-C' if stop.signal else 'the time limit'}."
            outcome = everything[at].outcome
            notes = (*outcome.notes, f"The operation without foresight {cause}")
            everything[at] = replace(everything[at], outcome=replace(outcome, notes=notes))
    return everything[0].outcome, everything[1:]


def _with_a_size_that_holds(quote: Quote, deadline: float, tick: Tick) -> Quote:
    """A store that only just holds a limit with foresight is seldom the one to buy. All processes share the clock."""
    limit, case = Limit(deadline), quote.outcome.case
    outcome = _operated(quote.outcome, limit, tick)
    quote = replace(quote, outcome=outcome)
    for _ in range(_MOST_ENLARGED if quote.type else 0):
        if outcome.operated is None or outcome.operated.plan.keeps_limits:
            break
        if (plan := resized(case, outcome.audited.plan, max(SIZES))) is None:
            break
        outcome = _operated(
            solve_among(candidates_of(case, plan), outcome.options, None, limit, outcome, ""), limit, tick
        )
        if outcome.operated and outcome.operated.plan.keeps_limits:
            return replace(quote, larger=outcome)
    return quote


def _operated(outcome: Outcome, limit: Limit, tick: Tick) -> Outcome:
    seconds = None if math.isinf(limit.deadline) else max(limit.seconds_left, 1e-9)
    timed = replace(outcome, options=replace(outcome.options, time_limit_s=seconds, threads=1), seconds=0.0)
    return with_operation(timed, lambda _, share: tick(int(share * _TICKS)), other_sizes=False)
