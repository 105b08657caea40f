"""Builds the sites: each node and storage type that is allowed there, with the type's figures and the site's own."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from essdesign.case.columns import Columns
from essdesign.case.fields import ids_of
from essdesign.case.types import Sites
from essdesign.formats.document import Document, Row
from essdesign.formats.schema import tables


def site_row(kind: Row, site: Row) -> Row:
    """What was typed for a type, after a site's overrides. Each field keeps its own place and spelling."""
    replaced = ("charge_efficiency", "discharge_efficiency") if site.has("round_trip_efficiency") else ()
    return site.over(kind, replaced)


def _settled(row: Row) -> Row:
    """A ``site_row`` with the defaults that follow from its other fields."""
    values = {**tables()["storage_types"].defaults, **row.values}
    if not row.has("min_duration_hours") and (row.has("duration_hours") or row.has("power_mw")):
        values["min_duration_hours"] = 0.0
    if row.has("power_mw"):
        values.pop("duration_hours", None)  # the two agree, but for rounding
    # One that was typed is outside the range only for a cyclic store, which has no use for it.
    values["initial_fill"] = min(max(values["initial_fill"], values["min_fill"]), values["max_fill"])
    one_way = math.sqrt(values["round_trip_efficiency"])
    values["initial_loss"] = values["initial_loss"] or values["ends"] != "free"
    return replace(row, values={"charge_efficiency": one_way, "discharge_efficiency": one_way} | values)


def site_rows(document: Document) -> list[tuple[int, Row]]:
    """Each site's node and ``site_row``, in the Case's order. The sites with no row of their own share their type's."""
    index = {name: at for at, name in enumerate(ids_of(document, "nodes"))}
    kinds = list(ids_of(document, "storage_types").values())
    kind_index = {row.values["id"]: at for at, row in enumerate(kinds)}
    chosen = {
        (node, at): kind
        for at, kind in enumerate(kinds)
        if kind.values.get("everywhere", True)
        for node in index.values()
    }
    for site in document.rows("sites"):
        at = kind_index[site.values["type"]]
        chosen[index[site.values["node"]], at] = site_row(kinds[at], site)
    return [(node, row) for (node, _), row in sorted(chosen.items()) if _possible(row.values)]


def _possible(values: dict[str, Any]) -> bool:
    return values.get("allowed", True) and values.get("energy_mwh") != 0 and values["max_energy_mwh"] > 0


def build_sites(document: Document, columns: Columns) -> Sites:
    sites = site_rows(document)
    settled = {key: _settled(row) for key, row in {id(row): row for _, row in sites}.items()}
    rows = [settled[id(row)] for _, row in sites]
    return columns.build(
        Sites,
        rows,
        node=np.array([node for node, _ in sites], dtype=np.int64),
        type=tuple(row.values["id"] for row in rows),
        yearly_rate=columns.yearly_rates(rows),
    )
