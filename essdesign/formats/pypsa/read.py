"""Turns a PyPSA network into a case whose total cost is the objective of ``Network.optimize()``, scaled to a year."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from essdesign._errors import Fault, InputError, Place
from essdesign.formats.document import Document, Row
from essdesign.formats.pypsa.branches import line_rows
from essdesign.formats.pypsa.buses import demand_of, keep_electric, node_rows
from essdesign.formats.pypsa.components import Components, Differences, Flags, Floats, Tables, counted
from essdesign.formats.pypsa.generators import generator_rows
from essdesign.formats.pypsa.opening import open_network
from essdesign.formats.pypsa.series import SeriesFiles
from essdesign.formats.pypsa.snapshots import Steps, steps_of
from essdesign.formats.pypsa.storage import storage_rows

_CARRIED = ("Bus", "Load", "Generator", "Line", "Transformer", "Link", "StorageUnit", "Store")
_READ_BY_OTHERS = ("Carrier", "LineType", "TransformerType", "SubNetwork")
_WITHOUT_EFFECT = ("ShuntImpedance", "Shape")
_TYPED_FOR_NO_LIMIT = 1e6  # MW or MWh
_CONSTANT = "PyPSA's objective constant"


class Converted(NamedTuple):
    document: Document
    files: dict[str, bytes]  # by name, to lie beside the case
    notes: list[str]


def read_pypsa(path: Path, target: Path, approximate: bool) -> Converted:
    """The case to be written at ``target``. One with another answer than PyPSA's is refused unless ``approximate``."""
    network, warned = open_network(path)
    place, told = Place(str(path)), Differences(notes=warned)
    with warnings.catch_warnings(action="ignore", category=FutureWarning):  # PyPSA's, on its next version
        settings, tables, series = _convert(network, target.stem, place, told)
    if told.unmodelled and not approximate:
        raise InputError(
            [
                Fault(place, "essdesign would not give PyPSA's answer, so nothing was written. It does not model:"),
                *(Fault(None, f"- {part}") for part, _ in told.unmodelled),
                Fault(None, "To convert the rest all the same, add --approximate."),
            ]
        )
    if not tables["nodes"]:
        raise InputError("no bus carries electricity: none has the carrier AC or DC.", place)
    description = f"Converted from the PyPSA network {path.resolve().name}."
    if told.unmodelled:
        description += f" It does not model {'; '.join(part for part, _ in told.unmodelled)}."
    name = str(network.name) if network.name not in ("", "Unnamed Network") else path.resolve().stem

    def row(values: dict[str, Any]) -> Row:
        return Row({name: _tidy(value) for name, value in values.items() if value is not None}, place, target)

    document = Document(
        top=row({"format": 1, "name": name, "description": description}),
        settings=row(settings),
        tables={table: list(map(row, rows)) for table, rows in tables.items() if rows},
        files=(path,),
    )
    return Converted(document, dict(series.files()), told.lines())


def _convert(network: Any, stem: str, place: Place, told: Differences) -> tuple[dict[str, Any], Tables, SeriesFiles]:
    futures = [str(name) for name in network.scenarios]
    scenarios = [network.get_scenario(name) for name in network.scenarios] or [network]
    kept = _first_investment_period(network, told)
    _report_other_components(scenarios, told)
    if network.has_risk_preference:
        told.unmodelled.append(("a risk preference", "The expected cost is minimised"))
    every = [Components(scenarios, kind, kept, place, told) for kind in _CARRIED]
    buses, loads, plants, lines, transformers, links, units, stores = every
    keep_electric(buses, every[1:])

    steps = steps_of(network.snapshot_weightings[kept], bool(len(units) + len(stores)), place, told)
    series = SeriesFiles(steps, futures, stem)
    demand = demand_of(buses, loads)
    finite_mw = _finite_mw(plants, units, stores, (lines, transformers, links), steps)
    # A stand-in for no limit is 100 times this. All capacity seldom runs at once, so ten times that is enough.
    peak_mw = max(_peak_mw(demand, plants), finite_mw / 10) or 1.0
    emissions = scenarios[0].c.carriers.static["co2_emissions"]
    weights = network.scenario_weightings["weight"].tolist() if futures else []
    tables = {
        "series": series.rows,  # filled as the others are made
        "nodes": node_rows(buses, demand, network.crs, series),
        "generators": generator_rows(plants, emissions, steps, peak_mw, series),
        "lines": line_rows(buses, lines, transformers, links, steps, peak_mw),
        **storage_rows(units, stores, steps, peak_mw),
    }
    tables |= _constant(sum(parts.constant for parts in every), tables["nodes"], told)
    tables["periods"] = steps.periods()
    tables["futures"] = [{"id": name, "probability": weight} for name, weight in zip(futures, weights, strict=True)]
    for parts in every:
        parts.report_unread()
    return steps.settings() | {"sales_limit": "none"}, tables, series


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
            what = "global constraint" if kind == "GlobalConstraint" else kind
            told.unmodelled.append((counted(what, names), "That is left out"))


def _peak_mw(demand: Floats, plants: Components) -> float:
    """The most that loads, and generators that take power, can ask for."""
    sign, size = plants.numbers("sign"), np.nan_to_num(plants.numbers("p_nom"), posinf=0)
    taken = -np.minimum(plants.by_snapshot("p_min_pu") * sign, plants.by_snapshot("p_max_pu") * sign)
    return float((abs(demand).sum(axis=1) + taken.clip(0) @ size).max())


def _finite_mw(
    plants: Components, units: Components, stores: Components, branches: Sequence[Components], steps: Steps
) -> float:
    """All that has a limit, at its largest: what a market with no limit could be asked to take or to give."""

    def largest(parts: Components, nominal: str) -> Floats:
        sizes = np.array([parts.numbers(nominal + end, may_be_empty=True) for end in ("", "_min", "_max", "_set")])
        sizes[1:] *= np.where(parts.static(f"{nominal}_extendable").astype(bool), 1, np.nan)
        return np.nan_to_num(sizes, posinf=0).max(axis=0).clip(0, _TYPED_FOR_NO_LIMIT)

    def most_pu(parts: Components) -> Floats:
        return np.maximum(*(abs(parts.by_snapshot(f"p_{end}_pu")).max(axis=0) for end in ("min", "max")))

    power = largest(plants, "p_nom") @ (most_pu(plants) * abs(plants.numbers("sign")))
    power += largest(units, "p_nom") @ most_pu(units) + largest(stores, "e_nom").sum() * 3600 / steps.seconds
    widest = max(largest(parts, "p_nom" if parts.kind == "Link" else "s_nom").max(initial=0) for parts in branches)
    return float(power + widest)


def _constant(yearly: float, nodes: list[dict[str, Any]], told: Differences) -> Tables:
    """A case's one cost that no decision changes is the fixed charge of a connection, here of 0 MW."""
    if not yearly:
        return {}
    told.notes.append(
        f"PyPSA's objective counts {yearly:,.2f} a year for taking each extendable size from p_nom to p_nom_min. "
        "That is the fixed charge of a grid connection of 0 MW here. It changes no plan and no saving."
    )
    node = next((row["id"] for row in nodes if row["id"] != "all"), "all")
    return {
        "tariffs": [{"id": _CONSTANT, "fixed_charge_per_month": yearly / 12}],
        "grid": [{"node": node, "tariff": _CONSTANT, "import_mw": 0, "export_mw": 0}],
    }


def _tidy(value: Any) -> Any:
    return value if isinstance(value, str | bool | int) else float(f"{value:.14g}")
