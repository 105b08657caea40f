"""A schedule as users see it: one table a quantity, with a column for each id and a row for each step."""

import numpy as np

from essdesign.case.types import Case, Floats, Timeline
from essdesign.result.outcome import Audited

QUANTITIES = (
    "charge_mw",
    "discharge_mw",
    "stored_mwh",
    "reserve_mw",
    "generation_mw",
    "import_mw",
    "export_mw",
    "flow_mw",
    "unserved_mw",
    "price",
)


def quantities(case: Case, audited: Audited) -> dict[str, tuple[list[str], Floats]]:
    """Each quantity's ids, and its array by step and id."""
    sites = [case.site_ids[site] for site in np.flatnonzero(audited.plan.built)]
    connected = [case.nodes.ids[node] for node in case.grid.node]
    offers = [f"{site}/{service}" for site in sites for service in case.services.ids]
    nodes, steps = case.nodes.ids, len(case.timeline)
    ids = (sites, sites, sites, offers, case.generators.ids, connected, connected, case.lines.ids, nodes, nodes)
    return {
        name: (list(of), getattr(audited.schedule, name).reshape(steps, len(of)))
        for name, of in zip(QUANTITIES, ids, strict=True)
    }


def future_of_step(timeline: Timeline) -> list[str]:
    """The id of each step's future; empty where the case has none."""
    return [timeline.futures[future].id for future in timeline.future_of_step.tolist()] if timeline.futures else []
