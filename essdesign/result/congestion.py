"""The lines and the outages whose limits add to the cost."""

from typing import Any

import numpy as np

from essdesign.case.types import Case, Floats
from essdesign.result.assets import line_ends
from essdesign.result.lines import most_flow_mw
from essdesign.result.outcome import Audited
from essdesign.result.plant_parts import plant_lines
from essdesign.result.scale import price_scale, tidy

_MOST_LINES = 10


def _worthless(case: Case) -> float:
    """A MW of capacity that saves less than this in an hour is a solver's rounding."""
    return 1e-6 * price_scale(case)


def hours_congested(case: Case, audited: Audited) -> Floats:
    """By line: the hours a year in which its limit adds to the cost. A line can be full without that."""
    return case.timeline.hours_a_year @ (audited.schedule.line_value > _worthless(case))


def hours_full(case: Case, audited: Audited) -> Floats:
    """By line: the hours a year in which it carries all that it can. One of no capacity counts only while needed."""
    schedule, capacity = audited.schedule, most_flow_mw(case, case.lines.capacity_mw + audited.plan.added_mw)
    at_limit = np.abs(schedule.flow_mw) >= capacity * (1 - 1e-6)
    needed = (schedule.line_value > _worthless(case)).toarray()
    return case.timeline.hours_a_year @ (at_limit & ((capacity > 0) | needed))


def congested_lines(case: Case, best: Audited, baseline: Audited | None) -> list[dict[str, Any]]:
    """The lines that are ever full, with or without the plan: those where one more MW is worth most, first.

    A storage plant's charger and discharger are no part of the network.
    """
    lines, hours = case.lines, hours_full(case, best)
    before = np.zeros_like(hours) if baseline is None else hours_full(case, baseline)
    value = tidy((case.timeline.hours_a_year @ best.schedule.line_value) * (hours_congested(case, best) > 0))
    ranked = sorted(
        np.flatnonzero((hours + before > 0) & ~plant_lines(case)),
        key=lambda line: (-value[line], -hours[line], -before[line]),
    )
    return [
        {
            "line": lines.ids[line],
            **line_ends(case, int(line)),
            "capacity_mw": lines.capacity_mw[line] + best.plan.added_mw[line],
            "hours_full": hours[line],
            "no_storage_hours_full": None if baseline is None else before[line],
            "yearly_value_per_mw": value[line],
        }
        for line in ranked[:_MOST_LINES]
    ]


def binding_outages(case: Case, best: Audited) -> list[dict[str, Any]]:
    """Each line that is at its limit after the loss of another, and at a cost. The dearest pair comes first."""
    found, lines = best.schedule.outage_values, case.lines
    binds = found.value > _worthless(case)
    pairs, pair = np.unique(found.lost[binds] * len(lines.ids) + found.line[binds], return_inverse=True)
    lost, line = np.divmod(pairs, max(len(lines.ids), 1))
    weight = case.timeline.hours_a_year[found.step[binds]]
    left = np.where(lost == line, 1 - 1 / lines.circuits[line], 1.0)  # of a line that loses one of its own circuits
    worth = (found.value * lines.capacity_profile[found.step, found.line])[binds]  # of a MW of the rating
    hours, value = np.bincount(pair, weight), np.bincount(pair, weight * worth) / left
    limit = left * (lines.emergency_capacity_mw[line] + best.plan.added_mw[line])
    return [
        {
            "lost": lines.ids[lost[at]],
            "line": lines.ids[line[at]],
            "hours": hours[at],
            "limit_mw": limit[at],
            "yearly_value_per_mw": value[at],
            "yearly_cost": value[at] * limit[at],
        }
        for at in np.argsort(-tidy(value * limit), kind="stable")
    ]
