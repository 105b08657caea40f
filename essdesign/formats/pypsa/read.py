"""Turns a PyPSA network into a case whose total cost is the objective of ``Network.optimize()``, scaled to a year."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from essdesign._errors import Fault, InputError, Place
from essdesign.formats.document import Document, Row
from essdesign.formats.pypsa.branches import add_branches
from essdesign.formats.pypsa.buses import add_nodes, check_ports, demand_of
from essdesign.formats.pypsa.cap import INITIAL, add_cap, emissions_of
from essdesign.formats.pypsa.components import Components, Differences, Flags, counted, ever
from essdesign.formats.pypsa.description import described
from essdesign.formats.pypsa.draft import CaseDraft
from essdesign.formats.pypsa.generators import add_generators
from essdesign.formats.pypsa.links import add_links
from essdesign.formats.pypsa.opening import open_network, quiet_pypsa
from essdesign.formats.pypsa.scaling import stretch_storage
from essdesign.formats.pypsa.series import SeriesFiles
from essdesign.formats.pypsa.shedding import drop_needless_shedding
from essdesign.formats.pypsa.size_limits import limit_sizes
from essdesign.formats.pypsa.sizes import NOMINAL, range_of
from essdesign.formats.pypsa.snapshots import steps_of
from essdesign.formats.pypsa.stand_ins import TYPED_FOR_NO_LIMIT, ample_sizes
from essdesign.formats.pypsa.storage import add_storage

_CARRIED = ("Bus", "Load", *NOMINAL)
_READ_BY_OTHERS = ("Carrier", "GlobalConstraint", "LineType", "TransformerType", "SubNetwork")
_WITHOUT_EFFECT = ("ShuntImpedance", "Shape")


class Converted(NamedTuple):
    document: Document
    files: dict[str, bytes]  # by name, to lie beside the case
    notes: list[str]


def read_pypsa(path: Path, target: Path, approximate: bool) -> Converted:
    """The case to be written at ``target``. One with another answer than PyPSA's is refused unless ``approximate``."""
    network, warned = open_network(path)
    place, told = Place(str(path)), Differences(notes=warned)
    with quiet_pypsa(place, "reading"):
        settings, draft = _convert(network, target.stem, place, told)
    faults = [Fault(place, fault) for fault in told.faults]
    if told.unmodelled and not approximate:
        faults += [
            Fault(place, "essdesign would not give PyPSA's answer, so nothing was written. It does not model:"),
            *(Fault(None, f"- {part}") for part, _ in told.unmodelled),
            Fault(None, "To convert the rest all the same, add --approximate."),
        ]
    if faults:
        raise InputError(faults)
    not_modelled = "; ".join(part for part, _ in told.unmodelled)
    description = described(path.resolve().name, not_modelled, told.needless)
    settings |= {"pypsa_not_modelled": not_modelled or None, "pypsa_left_out": told.needless or None}
    name = str(network.name) if network.name not in ("", "Unnamed Network") else path.resolve().stem

    def row(values: dict[str, Any]) -> Row:
        return Row({name: _tidy(value) for name, value in values.items() if value is not None}, place, target)

    document = Document(
        top=row({"format": 1, "name": name, "description": description}),
        settings=row(settings),
        tables={table: list(map(row, rows)) for table, rows in draft.tables.items() if rows},
        files=(path,),
    )
    return Converted(document, dict(draft.series.files()), told.lines())


def _convert(network: Any, stem: str, place: Place, told: Differences) -> tuple[dict[str, Any], CaseDraft]:
    futures = [str(name) for name in network.scenarios]
    scenarios = [network.get_scenario(name) for name in network.scenarios] or [network]
    weights = network.scenario_weightings["weight"].to_numpy(np.float64) if futures else np.ones(1)
    kept = _first_investment_period(network, told)
    _report_other_components(scenarios, told)
    if network.has_risk_preference and network.risk_preference["omega"] and len(scenarios) > 1:
        told.unmodelled.append(("a risk preference", "The expected cost is minimised"))
    every = [Components(scenarios, kind, kept, told) for kind in _CARRIED]
    buses, loads, plants, lines, transformers, links, units, stores = every
    limits, sized = Components(scenarios, "GlobalConstraint", kept, told), every[2:]
    check_ports(buses, every[1:])
    if not len(buses):
        raise InputError(Fault(place, fault) for fault in told.faults)
    hours = float(network.snapshot_weightings["objective"][kept].sum())
    limit_sizes(limits, buses, sized, scenarios[0].c.carriers.static.index, hours)
    for parts in (plants, links, units, stores):
        holds = ever(parts.numbers_by_scenario(INITIAL[parts.kind])) if parts.kind in INITIAL else False
        parts.idle = (range_of(parts)[1] == 0) & np.logical_not(holds)
    for parts in (plants, links):
        parts.idle |= ~(ever(parts.by_snapshot("p_min_pu")) | ever(parts.by_snapshot("p_max_pu")))

    has_stores = not (units.idle.all() and stores.idle.all())
    steps = steps_of(network.snapshot_weightings[kept], weights, has_stores, told)
    stretch_storage(units, stores, steps.stretch)
    draft = CaseDraft(every, steps, SeriesFiles(steps, futures, stem), told)
    demand = demand_of(buses, loads)
    ample_mw, ample_mwh = ample_sizes(demand, sized, steps)
    emissions = emissions_of(scenarios, limits, plants, (units, stores), draft)
    add_nodes(buses, loads, demand, network.crs, draft)
    add_generators(plants, draft, emissions, ample_mw)
    add_branches(scenarios[0], buses, lines, transformers, draft, ample_mw)
    add_links(links, draft, ample_mw)
    add_storage(units, stores, draft, emissions, ample_mw, ample_mwh)
    settings = steps.settings() | {"sales_limit": "none"} | add_cap(emissions, draft)
    drop_needless_shedding(draft, min(ample_mw, max(TYPED_FOR_NO_LIMIT, abs(demand).sum(axis=1).max())))
    settings |= draft.charge_constants()
    draft.tables["periods"] = steps.periods()
    draft.tables["futures"] = [{"id": name, "probability": weights[at]} for at, name in enumerate(futures)]
    for parts in (*every, limits):
        parts.report_unread(["efficiency"] if parts is plants and not len(limits) else [])
    return settings, draft


def _first_investment_period(network: Any, told: Differences) -> Flags:
    if not network.has_investment_periods:
        return np.ones(len(network.snapshots), bool)
    told.unmodelled.append((counted("investment period", list(network.periods)), "Only the first is converted"))
    return network.snapshots.get_level_values(0) == network.periods[0]


def _report_other_components(scenarios: list[Any], told: Differences) -> None:
    for kind in sorted(set(scenarios[0].all_components) - {*_CARRIED, *_READ_BY_OTHERS}):
        tables = [network.c[kind].static for network in scenarios]
        active = (name for table in tables for name in table.index[table.get("active", slice(None))])
        if not (names := list(dict.fromkeys(active))):
            continue
        if kind in _WITHOUT_EFFECT:
            told.without_effect.append(counted(kind, names))
        else:
            told.unmodelled.append((counted(kind, names), "That is left out"))


def _tidy(value: Any) -> Any:
    return value if isinstance(value, str | bool | int) else float(f"{value:.14g}")
