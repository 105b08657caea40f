"""Lines with a reactance as Lines and Transformers, and the others as Links."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from essdesign.case.types import Floats
from essdesign.model.line_limit import limit_mw
from essdesign.model.shift_factors import branches_of
from essdesign.tools.pypsa_out.draft import APART, NetworkDraft, alike, rated


@dataclass(frozen=True, eq=False)
class Link:
    """One or more controllable lines. The limits and the cost go by step, and are of what leaves ``start``."""

    start: int
    end: int
    least: Floats
    most: Floats
    efficiency: float
    cost: Floats
    nominal: float
    row: int  # its first line
    inside: tuple[int, ...] = ()  # the nodes that it passes through

    def turned(self) -> "Link":
        share = self.efficiency
        least, most, cost = -self.most * share, -self.least * share, -self.cost / share
        return Link(self.end, self.start, least, most, 1 / share, cost, self.nominal, self.row, self.inside)

    def beside(self, other: "Link") -> "Link | None":
        """Both between the same two nodes, where they lose and cost the same."""
        other = other if other.start == self.start else other.turned()
        if not (alike(self.efficiency, other.efficiency) and alike(self.cost, other.cost)):
            return None
        nominal = max(self.nominal, other.nominal)
        return replace(self, least=self.least + other.least, most=self.most + other.most, nominal=nominal)

    def then(self, other: "Link") -> "Link":
        """``other`` starts where this ends."""
        share = self.efficiency
        return replace(
            self,
            end=other.end,
            least=np.maximum(self.least, other.least / share),
            most=np.minimum(self.most, other.most / share),
            efficiency=share * other.efficiency,
            cost=self.cost + share * other.cost,
            nominal=min(self.nominal, other.nominal / share),
            inside=(*self.inside, self.end, *other.inside),
        )


def links_of(draft: NetworkDraft) -> list[tuple[str, Link]]:
    """Rows that share a name are one Link again, where that is exact."""
    lines, links = draft.case.lines, []
    for (kind, name), rows in draft.groups("lines").items():
        rows = [row for row in rows if np.isnan(lines.reactance_pu[row]) and row not in draft.taken["lines"]]
        parts = [_link(draft, row) for row in sorted(rows, key=lambda row: bool(lines.one_way[row]))]  # from bus0 on
        helpers = {node for part in parts[1:] for node in (part.start, part.end) if draft.only_holds(node, rows)}
        if parts and kind not in ("Store", "StorageUnit") and (whole := _joined(parts, helpers)):
            links.append((name, _with_fixed_flow(draft, name, whole) if kind == "Link" else whole))
            draft.taken["nodes"].update(whole.inside)
        elif parts:
            draft.changed[APART].append(name)
            if kind == "StorageUnit" and (kind, name) not in draft.groups("sites"):
                draft.changed["These hold nothing, so there is no StorageUnit. NAME out has its p_nom"].append(name)
            links += [(lines.ids[part.row], part) for part in parts]
    return links


def _with_fixed_flow(draft: NetworkDraft, name: str, link: Link) -> Link:
    """A least or set flow came in as two fixed generators, of what is sent and of what is received."""
    plants, rows = draft.case.generators, draft.groups("generators").get(("Link", name), [])
    if len(rows) != 2:
        return link
    own = link if plants.node[rows[0]] == link.start else link.turned()
    mw, costs = plants.available_mw[:, rows], plants.cost_per_mwh[:, rows]
    fixed = (plants.min_mw[rows] >= mw).all() and not (
        plants.max_new_mw[rows].any() or plants.co2_per_mwh[:, rows].any()
    )
    same = alike(mw[:, 1], -mw[:, 0] * own.efficiency) and alike(costs[:, 0], -own.cost) and not costs[:, 1].any()
    if not (fixed and same and plants.node[rows].tolist() == [own.start, own.end]):
        return link
    draft.taken["generators"].update(rows)
    return replace(own, least=own.least - mw[:, 0], most=own.most - mw[:, 0])


def _link(draft: NetworkDraft, row: int) -> Link:
    lines = draft.case.lines
    size = lines.capacity_mw[row] + draft.plan.added_mw[row]
    most = limit_mw(size, lines.capacity_profile[:, row])
    least = np.zeros(len(most)) if lines.one_way[row] else -most
    start, end = int(lines.from_node[row]), int(lines.to_node[row])
    return Link(start, end, least, most, lines.efficiency[row], lines.cost_per_mwh[:, row], size, row)


def _joined(parts: list[Link], helpers: set[int]) -> Link | None:
    stages: dict[frozenset[int], Link] = {}
    for part in parts:
        pair = frozenset((part.start, part.end))
        if (stage := stages[pair].beside(part) if pair in stages else part) is None:
            return None
        stages[pair] = stage
    whole, *rest = stages.values()
    for stage in rest:
        if whole.end not in helpers or whole.end not in (stage.start, stage.end):
            return None
        whole = whole.then(stage if stage.start == whole.end else stage.turned())
    ends = {whole.start, whole.end}
    return whole if len(ends) == 2 and ends.isdisjoint(whole.inside) else None


def add_links(draft: NetworkDraft, links: list[tuple[str, Link]]) -> None:
    lines = draft.case.lines
    for name, link in links:
        scale = draft.typed.scale("lines", lines.ids[link.row])
        if scale < 0 and link.start == lines.from_node[link.row]:
            link = link.turned()
        size = rated(link.least, link.most, link.nominal / abs(scale))
        if not size["p_nom"] and scale < 0:
            size |= {"p_min_pu": -1.0, "p_max_pu": 0.0}
        if not size["p_nom"] and not lines.one_way[link.row]:
            size["p_min_pu"] = -1.0
        ends = {"bus0": draft.buses[link.start], "bus1": draft.buses[link.end]}
        carrier = draft.typed.carrier("lines", lines.ids[link.row])
        draft.add("Link", name, **ends, carrier=carrier, efficiency=link.efficiency, marginal_cost=link.cost, **size)


def add_passive_branches(draft: NetworkDraft) -> None:
    case, lines, branches = draft.case, draft.case.lines, branches_of(draft.case)
    # The model's own shifts, from which whole turns round a loop have been taken.
    for row, shift in zip(branches.lines.tolist(), np.degrees(branches.shift / case.base_mva), strict=False):
        kind, name = draft.typed.name("lines", lines.ids[row])
        start, end = draft.buses[lines.from_node[row]], draft.buses[lines.to_node[row]]
        size, share = lines.capacity_mw[row] + draft.plan.added_mw[row], lines.capacity_profile[:, row]
        scale = abs(draft.typed.scale("lines", lines.ids[row]))
        size, share = size / scale, share * scale
        if kind != "Transformer" and abs(shift) < 1e-9:
            carrier = draft.typed.carrier("lines", lines.ids[row], draft.parts["Bus"][start]["carrier"])
            add_line(draft, name, start, end, lines.reactance_pu[row], size, s_max_pu=share, carrier=carrier)
            continue
        if kind != "Transformer":
            draft.changed["Only a Transformer has a phase shift, so that is what these lines are"].append(name)
        if not 0 < size < np.inf:  # its reactance is on its own rating
            size, share = case.base_mva, np.where(share > 0, size, 0.0)
            what = f"A Transformer needs an s_nom, so these have {size:g} in place of 0 or no limit, and an s_max_pu"
            draft.changed[what].append(name)
        reactance = lines.reactance_pu[row] / case.base_mva * size
        draft.add("Transformer", name, bus0=start, bus1=end, x=reactance, s_nom=size, s_max_pu=share, phase_shift=shift)


def add_line(draft: NetworkDraft, name: str, start: str, end: str, reactance_pu: float, mw: float, **more: Any) -> None:
    """The Buses are at 1 kV, where an ohm is one per unit on 1 MVA. Between other than AC Buses, PyPSA goes by r."""
    ohms, is_ac = reactance_pu / draft.case.base_mva, draft.parts["Bus"][start]["carrier"] == "AC"
    draft.add("Line", name, bus0=start, bus1=end, x=ohms, r=0.0 if is_ac else ohms, s_nom=mw, **more)
