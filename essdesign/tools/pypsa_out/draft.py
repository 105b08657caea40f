"""The network as plain values, before PyPSA is given it, and the names that its components had."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from essdesign.case.fields import key_of
from essdesign.case.plan import Plan
from essdesign.case.types import Case, Floats
from essdesign.formats.document import Document
from essdesign.formats.pypsa.components import free_name
from essdesign.formats.schema import tables

Attributes = dict[str, Any]  # an array goes by step, with the futures end to end
Name = tuple[str, str]  # a kind of component, and its name

APART = "These have rows that one component cannot state together, so each row is a component of its own"


class Typed:
    """What the rows say and the Case does not keep."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self._rows = {
            (table, key_of(row, tables()[table])): row.values
            for table in ("nodes", "generators", "lines", "sites")
            for row in document.rows(table)
        }

    def value(self, table: str, key: str, name: str, default: Any = None) -> Any:
        return self._rows.get((table, key), {}).get(name, default)

    def carrier(self, table: str, key: str, default: str = "") -> str:
        return str(self.value(table, key, "pypsa_carrier", default))

    def scale(self, table: str, key: str) -> float:
        """The row's size for each unit of its component's nominal size. Below 0, a Link runs the other way."""
        return float(self.value(table, key, "pypsa_scale") or 1.0)

    def name(self, table: str, key: str) -> Name:
        """With no kind where the row does not give one."""
        kind, colon, name = self.value(table, key, "pypsa_name", "").partition(":")
        return (kind, name) if colon and name else ("", kind or key)


@dataclass
class NetworkDraft:
    case: Case  # a plain one, or a year of a life
    plan: Plan
    typed: Typed
    literal: bool  # each site is stated apart with all its limits, even if its component cannot then be as it was
    took_liberties: bool = False  # a literal draft would differ
    taken: dict[str, set[int]] = field(default_factory=lambda: defaultdict(set))  # by table: rows now part of another
    buses: dict[int, str] = field(default_factory=dict)  # by node
    parts: dict[str, dict[str, Attributes]] = field(default_factory=lambda: defaultdict(dict))  # by kind and name
    tonnes: dict[str, Floats] = field(default_factory=dict)  # by Generator that emits, and step: for a MWh
    changed: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))  # names, by what was done

    def groups(self, table: str) -> dict[Name, list[int]]:
        """The rows of each component, in generators, lines or sites."""
        return self._groups[table]

    @cached_property
    def _groups(self) -> dict[str, dict[Name, list[int]]]:
        case, groups = self.case, defaultdict[str, dict[Name, list[int]]](dict)
        evident = {
            "generators": dict.fromkeys(case.generators.ids, "Generator"),
            "lines": dict(
                zip(case.lines.ids, np.where(np.isnan(case.lines.reactance_pu), "Link", "Line"), strict=True)
            ),
            "sites": dict.fromkeys(case.site_ids, ""),
        }
        for table, kinds in evident.items():
            for at, (key, kind) in enumerate(kinds.items()):
                own, name = self.typed.name(table, key)
                groups[table].setdefault((own or str(kind), name), []).append(at)
        return groups

    def only_holds(self, node: int, lines: Sequence[int], sites: Sequence[int] = ()) -> bool:
        """Whether a node that was no Bus has nothing but these, and generators that are taken."""
        case, ends = self.case, (self.case.lines.from_node == node) | (self.case.lines.to_node == node)
        return (
            self.typed.name("nodes", case.nodes.ids[node])[0] not in ("", "Bus")
            and not (case.nodes.demand_mw[:, node].any() or node in case.grid.node)
            and set(np.flatnonzero(ends)) <= set(lines)
            and set(np.flatnonzero((case.sites.node == node) & self.plan.built)) <= set(sites)
            and set(np.flatnonzero(case.generators.node == node)) <= self.taken["generators"]
        )

    def add(self, kind: str, name: str, **attributes: Any) -> str:
        """Gives the name, which is another if that was taken."""
        name = free_name(name, self.parts[kind])
        self.parts[kind][name] = attributes
        return name

    def add_bus_beside(self, bus: str, name: str, carrier: str) -> str:
        place = {axis: value for axis, value in self.parts["Bus"][bus].items() if axis in ("x", "y")}
        return self.add("Bus", name, carrier=carrier, **place)

    def add_supply(self, name: str, cost: Floats, tonnes: Floats, **attributes: Any) -> None:
        """A Generator, whose cost includes that of its carbon."""
        name = self.add("Generator", name, marginal_cost=cost + self.case.co2_price * tonnes, **attributes)
        if tonnes.any():
            self.tonnes[name] = tonnes


def rated(least: Floats | float, most: Floats | float, nominal: float | None = None) -> Attributes:
    """Limits in MW as PyPSA has them: shares of ``nominal``, where that can state them."""
    sizes = np.abs(np.append(least, most))
    largest = float(sizes[np.isfinite(sizes)].max(initial=0))
    if not largest and sizes.any():  # PyPSA takes an infinite p_nom times 0 for 0
        return {"p_nom": np.inf, "p_min_pu": np.sign(least), "p_max_pu": np.sign(most)}
    if nominal is None or not 0 < nominal < np.inf:
        nominal = largest
    if not nominal:
        return {"p_nom": 0.0}
    return {"p_nom": nominal, "p_min_pu": least / nominal + 0.0, "p_max_pu": most / nominal + 0.0}


def alike(first: Floats | float, second: Floats | float) -> bool:
    return bool(np.allclose(first, second, rtol=1e-10, atol=0))
