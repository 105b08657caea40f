"""The DC power flow as linear maps: shift factors (PTDF), and line outage distribution factors (LODF)."""

from dataclasses import dataclass, field
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import SuperLU, splu

from essdesign._errors import InputError
from essdesign.case.types import Case, Floats, Ints, Lines
from essdesign.model.loops import loop_matrix

_STEPS = 64  # whose flows are found at a time, which keeps their angles in the processor's cache
_BRANCHES: WeakKeyDictionary[Lines, tuple[tuple, "Branches"]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Branches:
    """All that obeys the flow law: lines with a reactance, then connections with one, from the central grid."""

    lines: Ints
    connections: Ints
    start: Ints
    end: Ints
    reactance: Floats
    shift: Floats  # in radians × base MVA, the unit of flow × reactance
    nodes: int  # the central grid is one more
    _known: dict[int, Floats] = field(default_factory=dict)

    @cached_property
    def ends(self) -> tuple[tuple[int, int], ...]:
        return tuple(zip(self.start.tolist(), self.end.tolist(), strict=True))

    @cached_property
    def island(self) -> Ints:
        """By node: its part of the network, as far as branches join it."""
        return _islands(self.start, self.end, self.nodes + 1)[: self.nodes]

    @cached_property
    def _incidence(self) -> sparse.csr_array:
        """By (branch, node), without each island's reference node."""
        each, count = np.arange(len(self.start)), self.nodes + 1
        places = np.tile(each, 2), np.append(self.start, self.end)
        incidence = sparse.csr_array((np.repeat([1.0, -1.0], len(each)), places), (len(each), count))
        return incidence[:, self._free]

    @cached_property
    def _free(self) -> Ints:
        island = _islands(self.start, self.end, self.nodes + 1)
        return np.delete(np.arange(len(island)), len(island) - 1 - np.unique(island[::-1], return_index=True)[1])

    @cached_property
    def _to_flows(self) -> sparse.csr_array:
        return sparse.diags_array(1 / self.reactance) @ self._incidence

    @cached_property
    def _factors(self) -> SuperLU | None:
        """None where negative reactances cancel round a loop, so that injections do not settle the flows."""
        try:
            factors = splu((self._incidence.T @ self._to_flows).tocsc())
        except RuntimeError:
            return None
        pivots = np.abs(factors.U.diagonal())
        return factors if pivots.min() > 1e-9 * np.abs(1 / self.reactance).min() else None

    @property
    def has_shift_factors(self) -> bool:
        return bool(len(self.start)) and self._factors is not None

    def _angles(self, injections: Floats) -> Floats:
        if self._factors is None:
            raise InputError(
                "outages cannot be studied on this network: its negative reactances cancel the others round a loop, "
                "so the flows do not follow from the injections. Look at reactance_pu."
            )
        return self._factors.solve(np.asfortranarray(injections))

    @cached_property
    def circulating_mw(self) -> Floats:
        """By branch: what phase shifts drive with no injection anywhere."""
        driven = self.shift / self.reactance
        return self._to_flows @ self._angles(self._incidence.T @ driven) - driven

    def flows(self, injection_mw: Floats) -> Floats:
        """By (step, branch), from injections by (step, node) that add up to zero in each island."""
        flows = np.empty((len(injection_mw), len(self.start)))
        for start in range(0, len(flows), _STEPS):
            some = slice(start, start + _STEPS)
            flows[some] = (self._to_flows @ self._angles(injection_mw[some, self._free].T)).T + self.circulating_mw
        return flows

    def shift_factors(self, branches: Ints) -> Floats:
        """By (branch, node): the share of an injection at the node that the branch carries to the reference.

        Each is solved alone. In a batch its last digits would depend on the others, and so on which thread asked first.
        """
        for branch in branches.tolist():
            if branch not in self._known:
                factors = np.zeros(self.nodes + 1)
                factors[self._free] = self._angles(self._to_flows[[branch]].toarray()[0])
                self._known[branch] = factors[: self.nodes]
        return np.array([self._known[branch] for branch in branches.tolist()]).reshape(-1, self.nodes)

    @cached_property
    def in_a_loop(self) -> Ints:
        """The branches that are lines, and whose loss would not split the lines into more parts."""
        return np.unique(loop_matrix(self.ends[: len(self.lines)]).col).astype(np.int64)

    def outage_factors(self, lost: Ints, circuits: Floats) -> Floats:
        """By (branch, lost branch): the share of the lost one's flow that the branch takes over.

        Of several circuits, one is lost. The branch's own factor then raises its flow to what all of them would carry
        if each were loaded as those that are left, so that it is still held to the whole rating.
        """
        moved = self._to_flows @ self._angles(self._incidence[lost].T.toarray()) / circuits
        own = np.arange(len(lost))
        factors = moved / (1 - moved[lost, own])
        factors[lost[circuits == 1], own[circuits == 1]] = -1
        factors[np.abs(factors) < 1e-11] = 0
        return factors


def branches_of(case: Case) -> Branches:
    """Kept with the lines, which a case's samples and futures share."""
    key = case.grid.reactance_pu.tobytes(), case.grid.node.tobytes(), case.base_mva, len(case.nodes.ids)
    if _BRANCHES.get(case.lines, (None,))[0] != key:
        _BRANCHES[case.lines] = key, _branches(case)
    return _BRANCHES[case.lines][1]


def _branches(case: Case) -> Branches:
    lines, grid, count = case.lines, case.grid, len(case.nodes.ids)
    wires, ties = np.flatnonzero(~np.isnan(lines.reactance_pu)), np.flatnonzero(~np.isnan(grid.reactance_pu))
    start = np.append(lines.from_node[wires], np.full(len(ties), count))
    end = np.append(lines.to_node[wires], grid.node[ties])
    shift = _modulo_360(start, end, np.append(lines.phase_shift_deg[wires], np.zeros(len(ties))), count + 1)
    reactance = np.append(lines.reactance_pu[wires], grid.reactance_pu[ties])
    return Branches(wires, ties, start, end, reactance, np.radians(shift) * case.base_mva, count)


def _islands(start: Ints, end: Ints, count: int) -> Ints:
    graph = sparse.csr_array((np.ones(len(start)), (start, end)), (count, count))
    return connected_components(graph, directed=False)[1]


def _modulo_360(start: Ints, end: Ints, shift_deg: Floats, count: int) -> Floats:
    """Takes whole turns off each shift, and then off each loop: vector groups of 330° and −30° are the same."""

    def wrapped(degrees: Floats) -> Floats:
        return 180 - (180 - degrees) % 360

    if np.abs(shift_deg).sum() < 180:
        return shift_deg
    shift_deg, angle = wrapped(shift_deg), np.zeros(count)
    drop = {(one, other): shift for one, other, shift in zip(start.tolist(), end.tolist(), shift_deg, strict=True)}
    graph = sparse.csr_array((np.ones(len(start)), (start, end)), (count, count))
    for root in start[np.unique(_islands(start, end, count)[start], return_index=True)[1]]:
        order, parent = breadth_first_order(graph, root, directed=False)
        for node, above in zip(order[1:].tolist(), parent[order[1:]].tolist(), strict=True):
            angle[node] = angle[above] + (-drop[above, node] if (above, node) in drop else drop[node, above])
    along_tree = angle[start] - angle[end]
    return along_tree + wrapped(shift_deg - along_tree)
