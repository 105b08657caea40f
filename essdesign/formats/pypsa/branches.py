"""Lines, transformers and links, as rows of ``lines``."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from essdesign.formats.pypsa.components import Components, Flags, Floats, free_name
from essdesign.formats.pypsa.sizes import Sizes, sizes_of
from essdesign.formats.pypsa.snapshots import Steps

BASE_MVA = 100  # PyPSA's per-unit values are on 1 MVA
_BUS_TIE = 1e-5  # of the least reactance beside it: this stands for a reactance of 0


def line_rows(
    buses: Components, lines: Components, transformers: Components, links: Components, steps: Steps, peak_mw: float
) -> list[dict[str, Any]]:
    for parts in (lines, transformers, links):
        loops = parts.static("bus0") == parts.static("bus1")
        parts.unmodelled(loops, "one bus at both ends", "They are left out")
        parts.keep(~loops)
    for parts in (lines, transformers):
        idle = ~np.isfinite(parts.numbers("x_pu_eff", may_be_empty=True))
        parts.unmodelled(idle, "no finite reactance, as with no circuits or no rating", "They are left out")
        parts.keep(~idle)
    rows: dict[str, dict[str, Any]] = {}
    for parts, reactance in zip((lines, transformers), _reactances(buses, lines, transformers), strict=True):
        sizes = _per_mw(sizes_of(parts, "s_nom", steps, peak_mw, may_be_endless=True), _passive_share(parts))
        shift = _phase_shifts(parts) if parts is transformers else np.zeros(len(parts))
        _add(rows, parts, _within_angle(parts, sizes, shift), reactance, shift)
    sizes = _per_mw(sizes_of(links, "p_nom", steps, peak_mw, may_be_endless=True), _link_share(links))
    _add(rows, links, sizes, np.full(len(links), np.nan), np.zeros(len(links)))
    return list(rows.values())


def _add(rows: dict[str, dict[str, Any]], parts: Components, sizes: Sizes, reactance: Floats, shift: Floats) -> None:
    clashes = parts.names.isin(list(rows))
    parts.note(clashes, f"The name is that of another branch too, so it became {parts.kind} NAME")
    taken = {*rows, *parts.names}
    circuits = np.ones(len(parts)) if parts.kind == "Link" else parts.numbers("num_parallel", may_be_empty=True)
    for at, (name, start, end) in enumerate(zip(parts.names, parts.static("bus0"), parts.static("bus1"), strict=True)):
        row = {"id": free_name(f"{parts.kind} {name}", taken) if clashes[at] else name, "from": start, "to": end}
        if not np.isnan(reactance[at]):
            row |= {"reactance_pu": reactance[at] * BASE_MVA, "phase_shift_deg": shift[at] or None}
            row["circuits"] = circuits[at] if circuits[at] > 1 else None
        if np.isfinite(sizes.standing[at]):
            row["capacity_mw"] = sizes.standing[at]
        if sizes.extendable[at]:
            row |= {"max_upgrade_mw": sizes.new[at], "upgrade_cost_per_mw": sizes.price[at]}
            row["stand_in"] = "max_upgrade_mw" if sizes.endless[at] else None
        rows[row["id"]] = row


def _reactances(buses: Components, lines: Components, transformers: Components) -> list[Floats]:
    """On 1 MVA, and nan where flows are free. Where a sub-network is not AC, its flows follow the resistances."""
    both = lines, transformers
    start, end = (
        buses.names.get_indexer(pd.Index(np.concatenate([parts.static(port) for parts in both])))
        for port in ("bus0", "bus1")
    )
    graph = coo_array((np.ones(len(start)), (start, end)), shape=(len(buses), len(buses)))
    count, of_bus = connected_components(graph, directed=False)
    is_ac = buses.static("carrier")[np.unique(of_bus, return_index=True)[1]] == "AC"
    group = of_bus[start]
    x, r = (np.concatenate([parts.numbers(name) for parts in both]) for name in ("x_pu_eff", "r_pu_eff"))
    reactance = np.where(is_ac[group], x, r)
    least = np.full(count, np.nan)
    np.fmin.at(least, group[reactance != 0], abs(reactance[reactance != 0]))
    tie: Flags = (reactance == 0) & ~np.isnan(least[group])
    reactance = np.where(reactance == 0, _BUS_TIE * least[group], reactance)
    for parts, own in zip(both, (slice(len(lines)), slice(len(lines), None)), strict=True):
        parts.count_as_read("v_nom", "x", "type", "length", "tap_ratio", "tap_position")
        parts.count_as_read(*([] if is_ac[group[own]].all() else ["r"]))
        parts.note(tie[own], f"A reactance of 0 became {_BUS_TIE:.5f} times the least one in its network")
        parts.note(np.isnan(reactance[own]), "Made controllable, as no branch of their network has a reactance")
    return [reactance[: len(lines)], reactance[len(lines) :]]


def _passive_share(parts: Components) -> Floats:
    share = parts.steady("s_max_pu", np.min, "least")
    parts.refuse(share < 0, "an s_max_pu below 0")
    return share


def _per_mw(sizes: Sizes, share: Floats) -> Sizes:
    """Only a share of the nominal size may be used, so each MW that can flow costs more."""
    used = share > 0
    standing = np.where(used, sizes.standing, 0) * share
    return replace(sizes, standing=standing, new=sizes.new * share, price=sizes.price / np.where(used, share, 1))


def _phase_shifts(transformers: Components) -> Floats:
    least, most = transformers.numbers("phase_shift_min"), transformers.numbers("phase_shift_max")
    transformers.unmodelled(least < most, "a phase shift to optimise", "It is held at phase_shift")
    shift = transformers.steady("phase_shift")
    transformers.unmodelled(abs(shift) > 180, "a phase_shift of over 180°", "It counts modulo 360°")
    return np.fmod(shift, 360)


def _within_angle(parts: Components, sizes: Sizes, shift: Floats) -> Sizes:
    """A limit on the angle across a branch is a limit on its flow."""
    angle = parts.numbers("v_ang_max")
    limited = np.isfinite(angle)
    if not limited.any():
        return sizes
    if parts.kind == "Line":
        limited &= parts.static("carrier") == "AC"
    parts.unmodelled(limited & (shift != 0), "a v_ang_max beside a phase shift", "The limit is left out")
    with np.errstate(divide="ignore", invalid="ignore"):
        most = np.where(limited & (shift == 0), abs(np.radians(angle) / parts.numbers("x_pu_eff")), np.inf)
    standing = np.fmin(sizes.standing, most)
    new = np.fmin(sizes.new, most - np.where(sizes.extendable, standing, 0))
    return replace(sizes, standing=standing, new=new, endless=sizes.endless & (new == sizes.new))


def _link_share(links: Components) -> Floats:
    """The share of p_nom that may flow either way."""
    least, most = links.steady("p_min_pu", np.max, "highest"), links.steady("p_max_pu", np.min, "least")
    links.check_ramps(least[None], most[None])
    links.unmodelled(least != -most, "a flow one way only, or unequal limits", "The larger limit holds both ways")
    lossy = (links.by_snapshot("efficiency") != 1).any(axis=0)
    links.unmodelled(lossy, "losses (an efficiency that is not 1)", "They lose nothing")
    for port in [name for name in links.columns() if re.fullmatch(r"bus([2-9]|\d\d+)", name)]:
        used = np.array([isinstance(bus, str) and bus != "" for bus in links.static(port)], bool)
        links.unmodelled(used, f"a further port ({port})", "That is left out")
        links.count_as_read(*(f"{name}{port[3:]}" for name in ("efficiency", "delay", "cyclic_delay")))
    return np.maximum(abs(least), abs(most))
