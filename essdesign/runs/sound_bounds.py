"""Holds a search's bound against the plans that later runs find."""

from dataclasses import replace

from essdesign.methods.incumbent import rounding_of
from essdesign.result.outcome import Audited, Outcome

_FALSE_BOUND = "The bound was above the cost of an audited plan, so it was thrown away and no bound is claimed."


def sound_bound(bound: float | None, cost: float, like: Audited) -> float | None:
    """A bound above an audited cost by more than rounding is false, and must not become a gap of 0."""
    return None if bound is None or bound > cost + rounding_of(like) else min(bound, cost)


def with_sound_bound(outcome: Outcome) -> Outcome:
    """For an outcome whose plan has been replaced since its bound was proven."""
    assert outcome.best is not None
    bound = sound_bound(outcome.lower_bound, outcome.best.total_cost, outcome.best)
    if bound is None and outcome.lower_bound is not None:
        return replace(outcome, lower_bound=None, status="feasible", notes=(*outcome.notes, _FALSE_BOUND))
    return replace(outcome, lower_bound=bound)
