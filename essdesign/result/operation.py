"""How the system runs over a year: its energy, and its congested lines."""

from typing import Any

import numpy as np

from essdesign.case.types import Case, Floats
from essdesign.result.outcome import Audited

_MOST_LINES = 10
_WORTHLESS = 1e-5  # a MW of capacity that saves less than this in an hour is a solver's rounding


def yearly_energy(case: Case, audited: Audited) -> dict[str, float]:
    schedule, generators = audited.schedule, case.generators
    free = ~generators.cost_per_mwh.any(axis=0) & np.isfinite(generators.available_mw).all(axis=0)
    # A pump's load is not output that was turned down.
    unused = generators.available_mw[:, free] - np.maximum(schedule.generation_mw[:, free], 0.0)
    by_step = {
        "demand_mwh": case.nodes.demand_mw,
        "generation_mwh": schedule.generation_mw,
        "import_mwh": schedule.import_mw,
        "export_mwh": schedule.export_mw,
        "charge_mwh": schedule.charge_mw,
        "discharge_mwh": schedule.discharge_mw,
        "unserved_mwh": schedule.unserved_mw,
        "curtailed_mwh": np.maximum(unused, 0.0),
    }
    return {name: round(float(case.timeline.hours_a_year @ mw.sum(axis=1)), 6) for name, mw in by_step.items()}


def hours_congested(case: Case, audited: Audited) -> Floats:
    """By line: the hours a year in which its limit adds to the cost. A line can be full without that."""
    return case.timeline.hours_a_year @ (audited.schedule.line_value > _WORTHLESS)


def hours_full(case: Case, audited: Audited) -> Floats:
    """By line: the hours a year in which it carries all that it can. One of no capacity counts only while needed."""
    schedule, capacity = audited.schedule, case.lines.capacity_mw + audited.plan.added_mw
    at_limit = np.abs(schedule.flow_mw) >= capacity * (1 - 1e-6)
    return case.timeline.hours_a_year @ (at_limit & ((capacity > 0) | (schedule.line_value > _WORTHLESS)))


def congested_lines(case: Case, best: Audited, baseline: Audited | None) -> list[dict[str, Any]]:
    """The lines that are ever full, with or without the plan: those where one more MW is worth most, first."""
    lines, hours = case.lines, hours_full(case, best)
    before = np.zeros_like(hours) if baseline is None else hours_full(case, baseline)
    value = (case.timeline.hours_a_year @ best.schedule.line_value).round(2)
    ranked = sorted(np.flatnonzero(hours + before > 0), key=lambda line: (-value[line], -hours[line], -before[line]))
    return [
        {
            "line": lines.ids[line],
            "from": case.nodes.ids[lines.from_node[line]],
            "to": case.nodes.ids[lines.to_node[line]],
            "capacity_mw": lines.capacity_mw[line] + best.plan.added_mw[line],
            "hours_full": hours[line],
            "no_storage_hours_full": None if baseline is None else before[line],
            "yearly_value_per_mw": value[line],
        }
        for line in ranked[:_MOST_LINES]
    ]
