"""The plan's sites, gathered as the components that they came from.

The conversion from PyPSA says with further rows of the same ``pypsa_name`` what a site's own fields cannot. Here those
rows are taken back into the component, wherever they are still as it made them.
"""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from essdesign.case.types import Floats
from essdesign.model.line_limit import limit_mw
from essdesign.tools.pypsa_out.draft import APART, Name, NetworkDraft, alike

_SIZES = ("energy_mwh", "power_mw", "charge_mw", "discharge_mw", "initial_mwh", "inflow_mw")
# Sites that agree in these can be one component.
_SHARED = (
    "node",
    "charge_efficiency",
    "discharge_efficiency",
    "wear_cost_per_mwh",
    "self_discharge_per_hour",
    "min_fill",
    "max_fill",
)


@dataclass(frozen=True, eq=False)
class Built:
    """One or more sites at their sizes. An array goes by step."""

    site: int  # the first
    node: int
    energy_mwh: float
    power_mw: float
    charge_mw: Floats | float  # the most, by all its limits
    discharge_mw: Floats | float
    charge_efficiency: float
    discharge_efficiency: float
    cost: Floats | float  # of a MWh discharged
    initial_mwh: float
    inflow_mw: Floats
    bare: bool  # it has no converter: no losses, no wear, and no limit or price on its power
    brought_mwh: float = 0.0  # added at the very start, with no loss
    nominal_mw: float = 0.0  # a StorageUnit's p_nom, where its line out has it
    name: str = ""
    form: str = ""  # "StorageUnit", "Store", or "" for a Store behind two Links

    def plus(self, other: "Built") -> "Built":
        sizes = {name: getattr(self, name) + getattr(other, name) for name in _SIZES}
        return replace(self, **sizes, bare=self.bare and other.bare)


def stores_of(draft: NetworkDraft) -> list[Built]:
    """A site that came from PyPSA is kept at any size, and any other only if it is built."""
    case, built, found = draft.case, draft.plan.built, []
    for (kind, name), rows in draft.groups("sites").items():
        if not (kind or built[rows].any()):
            continue
        parts = [_built(draft, row) for row in rows if built[row]] or [_built(draft, rows[0])]
        if len(parts) > 1 and not draft.literal and all(_can_join(draft, parts[0].site, part.site) for part in parts):
            draft.took_liberties = True  # together they can do more, unless they are alike in all but size
            parts = [reduce(Built.plus, parts)]
        parts = [replace(part, name=case.site_ids[part.site], form=_form(draft, kind, part)) for part in parts]
        parts[0] = replace(parts[0], name=name, nominal_mw=_line_out_mw(draft, (kind, name), parts[0].node))
        if len(parts) > 1:
            draft.changed[APART].append(name)
        elif kind and parts[0].form == kind and not draft.literal:
            parts[0] = _with_lines(draft, (kind, name), _with_generators(draft, (kind, name), parts[0]))
        found += parts
    return found


def _line_out_mw(draft: NetworkDraft, name: Name, node: int) -> float:
    lines, rows = draft.case.lines, draft.groups("lines").get(name, [])
    sizes = (lines.capacity_mw + draft.plan.added_mw)[rows][lines.from_node[rows] == node]
    return float(sizes[np.isfinite(sizes)].sum())


def _built(draft: NetworkDraft, at: int) -> Built:
    sites, inflows = draft.case.sites, draft.case.inflows
    energy, power, hours = draft.plan.energy_mwh[at], draft.plan.power_mw[at], sites.min_duration_hours[at]
    into, out_of, wear = sites.charge_efficiency[at], sites.discharge_efficiency[at], sites.wear_cost_per_mwh[at]
    pace = energy / hours if hours else np.inf
    charge, discharge = min(sites.max_charge_mw[at], pace), min(sites.max_discharge_mw[at], pace * out_of)
    return Built(
        site=at,
        node=int(sites.node[at]),
        energy_mwh=energy,
        power_mw=power,
        charge_mw=min(charge, power),
        discharge_mw=min(discharge, power),
        charge_efficiency=into,
        discharge_efficiency=out_of,
        cost=wear,
        initial_mwh=sites.initial_fill[at] * energy,
        inflow_mw=np.zeros(len(draft.case.timeline)) + inflows.inflow_mw[:, inflows.site == at].sum(axis=1),
        bare=bool(sites.free_rating[at] and min(charge, discharge) == np.inf and into == out_of == 1 and not wear),
    )


def _can_join(draft: NetworkDraft, one: int, other: int) -> bool:
    sites = draft.case.sites
    same_ends = sites.ends[one] == sites.ends[other] and sites.initial_loss[one] == sites.initial_loss[other]
    return same_ends and all(alike(*getattr(sites, name)[[one, other]]) for name in _SHARED)


def _form(draft: NetworkDraft, kind: str, part: Built) -> str:
    sites = draft.case.sites
    if kind != "Store":
        return "StorageUnit" if sites.min_fill[part.site] == 0 and sites.max_fill[part.site] == 1 else ""
    if not part.bare or part.inflow_mw.any() or (draft.literal and part.energy_mwh):
        return ""
    draft.took_liberties |= bool(part.energy_mwh)  # the plan's rating is only what its schedule used
    return "Store"


def _with_generators(draft: NetworkDraft, name: Name, part: Built) -> Built:
    """They may bring its first level, be what flows in or out, or stand for charging that stores nothing."""
    plants, timeline = draft.case.generators, draft.case.timeline
    free_start = draft.case.sites.ends[part.site] == "free" and len(timeline.periods) == len(timeline.probabilities)
    for row in draft.groups("generators").get(name, []):
        most = plants.available_mw[:, row]
        least, by_future = np.minimum(plants.min_mw[row], most), most.reshape(len(timeline.probabilities), -1)
        priced = plants.cost_per_mwh[:, row].any() or plants.co2_per_mwh[:, row].any() or plants.max_new_mw[row]
        if priced or plants.node[row] != part.node:
            continue
        if part.form == "StorageUnit" and part.bare and alike(least, most.clip(max=0)):
            part = replace(part, inflow_mw=part.inflow_mw + most)
            draft.took_liberties = True  # what flows out lessens what can be spilt
        elif free_start and part.bare and by_future[0, 0] and alike(least, most) and alike(by_future, by_future[0]):
            part = replace(part, brought_mwh=by_future[0].sum() * timeline.step_hours)
            draft.took_liberties = True  # it may have come over several steps
        elif part.form == "StorageUnit" and part.energy_mwh and not (most.any() or np.any(part.charge_mw)):
            part = replace(part, charge_mw=-least, charge_efficiency=0.0)
        else:
            continue
        draft.taken["generators"].add(row)
    return part


def _with_lines(draft: NetworkDraft, name: Name, part: Built) -> Built:
    """It may stand at a node of its own, behind a line out and perhaps a line in."""
    lines, node = draft.case.lines, part.node
    rows = draft.groups("lines").get(name, [])
    ins, outs = ([row for row in rows if end[row] == node] for end in (lines.to_node, lines.from_node))
    alone = draft.only_holds(node, rows, draft.groups("sites")[name])
    if not (alone and part.bare and len(outs) == 1 and len(ins) == len(rows) - 1 <= 1 and lines.one_way[rows].all()):
        return part
    out, home = outs[0], int(lines.to_node[outs[0]])
    size = lines.capacity_mw + draft.plan.added_mw
    cost, back = lines.cost_per_mwh[:, out] / lines.efficiency[out], lines.cost_per_mwh[:, ins].sum(axis=1)
    if (lines.from_node[ins] != home).any():
        return part
    if part.form == "Store":
        wide_open = np.isinf(size[rows]).all() and lines.capacity_profile[:, rows].all()
        if not (ins and wide_open and (lines.efficiency[rows] == 1).all() and alike(cost, -back)):
            return part
    elif back.any() or not (np.isfinite(size[rows]).all() and size[out] and part.energy_mwh):
        return part
    else:
        sent = {row: limit_mw(size[row], lines.capacity_profile[:, row]) for row in rows}
        part = replace(part, discharge_mw=sent[out] * lines.efficiency[out], charge_mw=0.0)
        for row in ins:
            part = replace(part, charge_mw=sent[row], charge_efficiency=lines.efficiency[row])
        draft.took_liberties = True  # the site's own rating is dropped
    draft.taken["lines"].update(rows)
    draft.taken["nodes"].add(node)
    return replace(part, node=home, cost=cost, discharge_efficiency=lines.efficiency[out])
