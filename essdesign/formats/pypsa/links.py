"""Links, as rows of ``lines`` with no reactance.

A link takes p from bus0, gives efficiency × p to bus1 and costs marginal_cost × p, whatever the sign of p. So one that
runs backwards earns its cost, and gains what it would lose on its way forwards.
"""

import re

import numpy as np

from essdesign.formats.pypsa.components import Components, Flags, Floats, ever, varies
from essdesign.formats.pypsa.draft import CaseDraft
from essdesign.formats.pypsa.sizes import Sizes, set_dispatch, sizes_of, times


def add_links(links: Components, draft: CaseDraft, ample_mw: float) -> None:
    sizes = sizes_of(links, draft, ample_mw, may_be_endless=True)
    fixed_mw, ahead, back = _flows(links, sizes)
    forwards, backwards = ever(ahead), ever(back)
    links.only_while((ahead > 0) | (back > 0) | (fixed_mw != 0), "efficiency")
    efficiency, works = _efficiencies(links, forwards, backwards)
    _check_further_ports(links)
    cost = links.by_snapshot("marginal_cost") * draft.steps.column(draft.steps.cost_factor)
    both = forwards & backwards
    one_size = both & (sizes.price > 0) & sizes.extendable
    unequal = (ahead != back).any(axis=0)
    links.unmodelled(one_size & unequal, "unequal limits each way on new capacity", "The larger limit holds both ways")
    priced = cost.any(axis=0) & ~links.idle
    loops = links.static("bus0") == links.static("bus1")
    acts = priced | (links.by_snapshot("efficiency") != 1).any(axis=0)
    links.unmodelled(loops & acts, "one bus at both ends", "They are left out")
    links.note(loops & ~acts, "Left out, as they lead from a bus to itself")
    kept = works & ~loops
    split = kept & both & ~one_size & (unequal | priced) & ~links.idle

    for at in np.flatnonzero(kept).tolist():
        name, source, gain = links.names[at], links.pypsa_name(at), efficiency[at]
        start, end = links.static("bus0")[at], links.static("bus1")[at]
        size = sizes.standing[at], sizes.new[at], sizes.price[at], sizes.endless[at]
        if both[at] and not split[at]:
            limit = draft.limit(name, np.maximum(ahead[:, at], back[:, at]), *size)
            reached = draft.toll(source, end, cost[:, at]) if priced[at] else end
            draft.add("lines", source, "", {"from": start, "to": reached} | limit)
        else:
            if forwards[at] or not backwards[at]:
                own = draft.limit(name, ahead[:, at], *size) | {"efficiency": gain if gain < 1 else None}
                draft.one_way(source, "", (start, end), cost[:, at], own)
            if backwards[at]:
                own = draft.limit(f"{name} back", back[:, at] * gain, *size)
                own |= {"efficiency": 1 / gain if gain > 1 else None, "pypsa_scale": None if both[at] else -1}
                draft.one_way(source, "back" if both[at] else "", (end, start), -cost[:, at] / gain, own)
        if (fixed := fixed_mw[:, at]).any():
            draft.inject(source, "sent", start, -fixed, cost_per_mwh=draft.cost(f"{name} sent", -cost[:, at]))
            draft.inject(source, "received", end, fixed * gain)
    draft.note_renamed(links)
    links.note(split, "Its cost or its limit differs by direction, so the way back is a second line, NAME back")
    links.note(
        kept & one_size & priced,
        "One size serves both ways, so the line ends at a new node, NAME node, and the lines NAME out and NAME in "
        "carry its marginal_cost from there",
    )
    links.note(kept & backwards & ~forwards, "It runs only backwards, so its line leads from bus1 to bus0")
    links.note(
        kept & fixed_mw.any(axis=0),
        "A flow that is set or is the least became two generators, NAME sent and NAME received. The line has the rest",
    )


def _flows(links: Components, sizes: Sizes) -> tuple[Floats, Floats, Floats]:
    """By snapshot: the MW that must flow, and the shares of the size that may flow on top, forwards and backwards."""
    least, most = np.broadcast_arrays(links.by_snapshot("p_min_pu"), links.by_snapshot("p_max_pu"))
    links.refuse((least > most + 1e-9).any(axis=0) & ~links.idle, "a p_min_pu above the p_max_pu")
    links.check_ramps(least, most)
    links.check_commitment(least, most)
    firm = np.clip(0, least, most)
    links.unmodelled(sizes.extendable & firm.any(axis=0), "a least flow on new capacity", "They may stand idle")
    firm = np.where(sizes.extendable, 0, firm)
    links.refuse(np.isinf(sizes.standing) & firm.any(axis=0), "a least flow that is infinite")
    set_mw = set_dispatch(links, sizes, times(least, sizes.standing), times(most, sizes.standing))
    free = np.isnan(set_mw)
    fixed_mw = np.where(free, firm * np.nan_to_num(sizes.standing, posinf=0), set_mw)
    return fixed_mw, (most - firm).clip(0) * free, (firm - least).clip(0) * free


def _efficiencies(links: Components, forwards: Flags, backwards: Flags) -> tuple[Floats, Flags]:
    """And which links have one above 0."""
    given = links.by_snapshot("efficiency")
    efficiency = np.where(varies(given), given.mean(axis=0), given[0])
    efficiency = np.where(np.isclose(efficiency, 1, rtol=1e-12, atol=0), 1, efficiency)
    works = efficiency > 0
    links.unmodelled(~works, "an efficiency of 0 or less", "They are left out")
    lossy = works & forwards & backwards & (efficiency != 1)
    links.unmodelled(lossy, "losses and a flow both ways, which in PyPSA makes energy one way", "They lose nothing")
    gains = works & ~lossy & ((forwards & (efficiency > 1)) | (backwards & (efficiency < 1)))
    links.unmodelled(gains, "more arriving than is sent (efficiency)", "All that is sent arrives")
    for which, instead in (
        (works & ~(lossy | gains), "Its mean is used"),
        (lossy | gains, "It is taken as 1"),
        (~works, "They are left out"),
    ):
        links.unmodelled(varies(given) & which, "efficiency varying in time", instead)
    return np.where(lossy | gains, 1, efficiency), works


def _check_further_ports(links: Components) -> None:
    columns = links.columns()
    for port in [name for name in columns if re.fullmatch(r"bus([2-9]|\d\d+)", name)]:
        used = np.array([isinstance(bus, str) and bus != "" for bus in links.static(port)], bool)
        if used.any() and (share := f"efficiency{port[3:]}") in columns:
            used &= (links.by_snapshot(share, may_be_empty=True) != 0).any(axis=0)
        instead = f"The link is kept from bus0 to bus1, and gives and takes nothing at {port}"
        links.unmodelled(used, f"a further port ({port})", instead)
        links.count_as_read(*(f"{name}{port[3:]}" for name in ("efficiency", "delay", "cyclic_delay")))
