"""Lines and transformers, as rows of ``lines``."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from essdesign.formats.pypsa.components import Components, Flags, Floats, varies
from essdesign.formats.pypsa.draft import CaseDraft, Fields
from essdesign.formats.pypsa.sizes import Sizes, sizes_of, times

BASE_MVA = 100  # PyPSA's per-unit values are on 1 MVA
_BUS_TIE = 1e-5  # of the least reactance beside it: this stands for a reactance of 0


def add_branches(
    network: Any, buses: Components, lines: Components, transformers: Components, draft: CaseDraft, ample_mw: float
) -> None:
    for parts, reactance in zip((lines, transformers), _reactances(network, buses, lines, transformers), strict=True):
        shift = _phase_shifts(parts) if parts is transformers else np.zeros(len(parts))
        loops, endless = parts.static("bus0") == parts.static("bus1"), np.isinf(reactance)
        parts.unmodelled(loops & (shift != 0), "one bus at both ends, and a phase shift", "They are left out")
        parts.note(loops & (shift == 0), "Left out, as they lead from a bus to itself")
        parts.unmodelled(
            endless, "no finite reactance, for which PyPSA frees the flow in other lines", "They are left out"
        )
        share = parts.by_snapshot("s_max_pu")
        parts.refuse((share < 0).any(axis=0), "an s_max_pu below 0")
        sizes, share = _within_angle(parts, sizes_of(parts, draft, ample_mw, may_be_endless=True), share, shift)
        draft.note_renamed(parts)
        circuits = parts.numbers("num_parallel", may_be_empty=True)
        for at in np.flatnonzero(~loops & ~endless).tolist():
            row: Fields = {"from": parts.static("bus0")[at], "to": parts.static("bus1")[at]}
            if not np.isnan(reactance[at]):
                row |= {"reactance_pu": reactance[at] * BASE_MVA, "phase_shift_deg": shift[at] or None}
                row["circuits"] = circuits[at] if circuits[at] > 1 else None
            size = sizes.standing[at], sizes.new[at], sizes.price[at], sizes.endless[at]
            draft.add("lines", parts.pypsa_name(at), "", row | draft.limit(parts.names[at], share[:, at], *size))


def _reactances(network: Any, buses: Components, lines: Components, transformers: Components) -> list[Floats]:
    """On 1 MVA, and nan where flows are free. Where a sub-network is not AC, its flows follow the resistances."""
    both = lines, transformers
    start, end = (
        buses.names.get_indexer(pd.Index(np.concatenate([parts.static(port) for parts in both]))).clip(0)
        for port in ("bus0", "bus1")
    )
    graph = coo_array((np.ones(len(start)), (start, end)), shape=(len(buses), len(buses)))
    count, of_bus = connected_components(graph, directed=False)
    is_ac = buses.static("carrier")[np.unique(of_bus, return_index=True)[1]] == "AC"
    group = of_bus[start]
    x, r = (np.concatenate([parts.numbers(name, True) for parts in both]) for name in ("x_pu_eff", "r_pu_eff"))
    reactance = np.where(is_ac[group], x, r)
    free, finite = np.isinf(reactance), np.isfinite(reactance)
    if free.any():
        rest = coo_array((np.ones(finite.sum()), (start[finite], end[finite])), shape=graph.shape)
        loops = finite.sum() - len(buses) + connected_components(rest, directed=False)[0]
        free &= not lines.told.faults and _loops_kept(network, both, finite) == loops
    reactance[~finite] = np.inf
    least = np.full(count, np.nan)
    real = (reactance != 0) & np.isfinite(reactance) & (start != end)
    np.fmin.at(least, group[real], abs(reactance[real]))
    tie: Flags = (reactance == 0) & ~np.isnan(least[group])
    reactance = np.where(reactance == 0, _BUS_TIE * least[group], reactance)
    for parts, own in zip(both, (slice(len(lines)), slice(len(lines), None)), strict=True):
        parts.count_as_read("v_nom", "x", "type", "length", "tap_ratio", "tap_position")
        parts.count_as_read(*([] if is_ac[group[own]].all() else ["r"]))
        parts.note(tie[own], f"A reactance of 0 became {_BUS_TIE:.5f} times the least one in its network")
        parts.note(np.isnan(reactance[own]), "Made controllable, as no branch of their network has a reactance")
        parts.note(free[own], "Made controllable, as an infinite reactance ties no angles together")
    reactance[free] = np.nan
    return [reactance[: len(lines)], reactance[len(lines) :]]


def _loops_kept(network: Any, both: tuple[Components, Components], finite: Flags) -> int:
    """PyPSA drops each loop of its basis that has an infinite reactance, which may free other lines too."""
    loops = network.cycle_matrix()
    names = [(parts.kind, name) for parts in both for name in parts.names]
    endless = loops.index.isin([name for name, kept in zip(names, finite, strict=True) if not kept])
    return int((~loops.to_numpy()[endless].any(axis=0)).sum())


def _phase_shifts(transformers: Components) -> Floats:
    least, most = transformers.numbers("phase_shift_min"), transformers.numbers("phase_shift_max")
    transformers.unmodelled(least < most, "a phase shift to optimise", "It is held at phase_shift")
    shift = transformers.steady("phase_shift")
    transformers.unmodelled(abs(shift) > 180, "a phase_shift of over 180°", "It counts modulo 360°")
    return np.fmod(shift, 360)


def _within_angle(parts: Components, sizes: Sizes, share: Floats, shift: Floats) -> tuple[Sizes, Floats]:
    """A limit on the angle across a branch is a limit on its flow."""
    angle = parts.numbers("v_ang_max")
    limited = np.isfinite(angle)
    if not limited.any():
        return sizes, share
    if parts.kind == "Line":
        limited &= parts.static("carrier") == "AC"
    with np.errstate(divide="ignore", invalid="ignore"):
        reactance = abs(parts.numbers("x_pu_eff", may_be_empty=True))
        most = (abs(np.radians(angle)) - abs(np.radians(shift))) / reactance
        limited &= times(share.max(axis=0), sizes.standing + sizes.new) > most
        parts.unmodelled(limited & (shift != 0), "a v_ang_max beside a phase shift", "The limit is left out")
        moving = limited & varies(share) & sizes.extendable
        parts.unmodelled(moving, "a v_ang_max beside an s_max_pu that varies on new capacity", "The limit is left out")
        limited &= (shift == 0) & ~moving
        largest = np.where(limited, most / share.max(axis=0), np.inf)
        stands = limited & (~sizes.extendable | (sizes.standing >= largest))
        standing = np.where(stands & np.isinf(sizes.standing), most, sizes.standing)
        new = np.where(stands, 0, np.fmin(sizes.new, largest - np.where(sizes.extendable, standing, 0)))
        share = np.where(stands & (most > 0), np.fmin(times(share, sizes.standing), most) / standing, share * ~stands)
    return replace(sizes, standing=standing, new=new, endless=sizes.endless & (new == sizes.new)), share
