"""Drafts the whole network, has PyPSA write it, and has PyPSA solve what it wrote."""

import math
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from essdesign.case.types import Timeline
from essdesign.tools.pypsa_out.branches import add_links, add_passive_branches, links_of
from essdesign.tools.pypsa_out.connections import add_connections
from essdesign.tools.pypsa_out.draft import Attributes, NetworkDraft, Typed
from essdesign.tools.pypsa_out.sites import stores_of
from essdesign.tools.pypsa_out.storage import add_storage
from essdesign.tools.pypsa_out.supply import add_buses, add_carriers, add_fixed_costs, add_generators, add_unserved


@dataclass(frozen=True, eq=False)
class Written:
    draft: NetworkDraft
    content: bytes  # of the file
    objective: float | None  # None where PyPSA found no optimum...
    condition: str  # ...and what it said


def share_of_a_year(timeline: Timeline, typed: Typed) -> float:
    """The snapshots keep the periods' weights as typed, so that a network from PyPSA has its own weightings again."""
    weights = math.fsum(row.values.get("weight", 1.0) for row in typed.document.rows("periods")) or 1.0
    return weights / math.fsum(period.weight for period in timeline.periods if period.future == 0)


def fill(draft: NetworkDraft, fixed_cost: float) -> NetworkDraft:
    """``fixed_cost`` is for a year. Components that had a name come before those made here, so that they keep it."""
    case, stores, links = draft.case, stores_of(draft), links_of(draft)
    add_buses(draft)
    add_generators(draft)
    add_passive_branches(draft)
    add_links(draft, links)
    add_storage(draft, stores)
    add_connections(draft)
    add_unserved(draft)
    add_fixed_costs(draft, fixed_cost / case.timeline.hours_a_year.sum())
    add_carriers(draft)
    if case.max_co2_tonnes is not None:
        most = case.max_co2_tonnes * share_of_a_year(case.timeline, draft.typed)
        cap = {"type": "primary_energy", "carrier_attribute": "co2_emissions", "sense": "<=", "constant": most}
        draft.add("GlobalConstraint", draft.typed.document.settings.values.get("pypsa_cap") or "co2_limit", **cap)
    return draft


def written(pypsa: Any, draft: NetworkDraft, seconds: float | None) -> Written:
    """The file is read again and solved as its user would, so that what is checked is what is handed over."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "network.nc")
        _export(_network(pypsa, draft), path)
        content, network = path.read_bytes(), pypsa.Network(path)
        options = {"output_flag": False} | ({} if seconds is None else {"time_limit": float(seconds)})
        _, condition = network.optimize(solver_name="highs", solver_options=options, progress=False)
    return Written(draft, content, float(network.objective) if condition == "optimal" else None, condition)


def _export(network: Any, path: Path) -> None:
    """PyPSA leaves out a scenario's series that is all at the default. It reads back as NaN, and so as no limit."""
    dataset = network.export_to_netcdf()
    for part in network.components.values():
        for attribute, default in part.defaults["default"].items():
            if (name := f"{part.list_name}_t_{attribute}") in dataset:
                dataset[name] = dataset[name].fillna(default)
    with pd.option_context("future.infer_string", False):  # as PyPSA writes it
        dataset.to_netcdf(path)


def _network(pypsa: Any, draft: NetworkDraft) -> Any:
    timeline = draft.case.timeline
    network = pypsa.Network(name=draft.case.name)
    network.set_snapshots(_snapshots(timeline))
    hours = timeline.hours_in_its_future[timeline.future_of_step == 0] * share_of_a_year(timeline, draft.typed)
    for weighting, values in {"objective": hours, "generators": hours, "stores": timeline.step_hours}.items():
        network.snapshot_weightings[weighting] = values
    series = {kind: _add(network, kind, parts) for kind, parts in draft.parts.items() if parts}
    futures = {future.id: future.probability for future in timeline.futures}
    if futures:
        network.set_scenarios(futures)
    for kind, attributes in series.items():
        for attribute, by_name in attributes.items():
            columns = pd.Index(list(by_name), name="name")
            if futures:
                columns = pd.MultiIndex.from_product([list(futures), columns], names=["scenario", "name"])
            values = np.hstack(np.split(np.column_stack(list(by_name.values())), len(timeline.probabilities)))
            network.c[kind].dynamic[attribute] = pd.DataFrame(values, network.snapshots, columns)
    return network


def _add(network: Any, kind: str, parts: dict[str, Attributes]) -> dict[str, Attributes]:
    """Adds all that is constant, and gives the rest by attribute and name."""
    static, series, defaults = {}, {}, network.c[kind].defaults["default"]
    for attribute in dict.fromkeys(name for part in parts.values() for name in part):
        column, varying = [], {}
        for name, part in parts.items():
            value = part.get(attribute, defaults[attribute])
            if np.ndim(value) and np.array_equal(value[1:], value[:-1], equal_nan=True):
                value = value[0]
            elif np.ndim(value):
                varying[name], value = value, defaults[attribute]
            column.append(value)
        static[attribute] = column
        if varying:
            series[attribute] = varying
    names = pd.Index(list(parts))
    network.add(kind, names, **{attribute: pd.Series(column, names) for attribute, column in static.items()})
    return series


def _snapshots(timeline: Timeline) -> pd.Index:
    """PyPSA's have no time zone, and none may come twice. Its dates end in the year 2262."""
    first = timeline.future_of_step == 0
    times = timeline.local_time[first]
    if timeline.utc_offset_minutes is not None:
        times = times - timeline.utc_offset_minutes[first].astype("timedelta64[m]")
    dated = np.datetime64("1678") < times.min() and times.max() < np.datetime64("2262")
    if dated and len(np.unique(times)) == len(times):
        return pd.DatetimeIndex(times.astype("datetime64[ns]"))
    return pd.RangeIndex(len(times))
