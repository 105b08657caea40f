"""Buses of any carrier, and their loads, as nodes."""

from typing import Any

import numpy as np
import pandas as pd

from essdesign.formats.pypsa.components import Components, Floats
from essdesign.formats.pypsa.draft import CaseDraft, Fields


def check_ports(buses: Components, others: list[Components]) -> None:
    used = np.zeros(len(buses), bool)
    for parts in others:
        for port in [name for name in ("bus", "bus0", "bus1") if name in parts.columns()]:
            at = pd.Index(parts.static(port))
            parts.refuse(~at.isin(buses.names), f"a {port} that is not among the buses")
            used |= buses.names.isin(at)
    buses.idle = ~used


def demand_of(buses: Components, loads: Components) -> Floats:
    """By snapshot and bus."""
    loads.refuse(np.isinf(loads.numbers("sign")), "an infinite sign")
    taken = -loads.by_snapshot("p_set") * loads.numbers("sign")
    demand = np.zeros((len(buses), len(taken)))
    for bus, own in zip(buses.names.get_indexer(pd.Index(loads.static("bus"))), taken.T, strict=True):
        demand[bus] += np.nan_to_num(own, posinf=0, neginf=0)
    return demand.T


def add_nodes(buses: Components, loads: Components, demand: Floats, crs: Any, draft: CaseDraft) -> None:
    buses.count_as_read("v_nom")
    x, y = (buses.numbers_by_scenario(axis, may_be_empty=True)[0] for axis in "xy")
    given = (np.nan_to_num(x) != 0) | (np.nan_to_num(y) != 0)
    if not crs.is_geographic:
        from pyproj import Transformer

        x, y = map(np.array, Transformer.from_crs(crs, 4326, always_xy=True).transform(x.tolist(), y.tolist()))
    on_earth = (abs(x) <= 180) & (abs(y) <= 90)
    buses.note(given & ~on_earth, "The coordinates are left out, as they are no longitude and latitude")
    shared = pd.Index(loads.static("bus")).duplicated(keep=False)
    loads.note(shared, "Summed with the other Loads of their bus, whose name the sum takes")
    load_at = dict(zip(loads.static("bus")[~shared], loads.names[~shared], strict=True))
    for at, name in enumerate(buses.names):
        row: Fields = {}
        own = demand[:, at]
        if peak := own[abs(own).argmax()]:
            row["demand_mw"] = peak
        if (own != peak).any():
            row["demand_profile"] = draft.series.id_of("demand", name, own / peak)
        if given[at] and on_earth[at]:
            draft.coordinates[name] = {"latitude": y[at], "longitude": x[at]}
        row["pypsa_load"] = load_at.get(name) if load_at.get(name) != name else None
        draft.add("nodes", buses.pypsa_name(at), "", row | draft.coordinates.get(name, {}), buses.idle[at])
