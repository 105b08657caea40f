"""Leaves out the load shedding that PyPSA-Eur puts on a store's own bus too, so that the store is a storage plant.

A MWh shed there is of use only once it has passed the discharger, and shedding at the store's home gives as much for no
more. So the optimum is the same, unless the home's shedding reaches its limit, and a result that does gets a warning.
"""

from collections import defaultdict

from essdesign.formats.pypsa.components import counted
from essdesign.formats.pypsa.draft import CaseDraft, Fields

_PLAIN = {"id", "node", "capacity_mw", "cost_per_mwh", "stand_in", "pypsa_name", "pypsa_carrier", "pypsa_scale"}


def drop_needless_shedding(draft: CaseDraft, no_limit_mw: float) -> None:
    """A generator of ``no_limit_mw`` or more is taken to have no limit."""
    tables, dropped = draft.tables, set()
    generators, sites, lines = (defaultdict[str, list[Fields]](list) for _ in range(3))
    types = {row["id"]: row for row in tables.get("storage_types", ())}
    for row in tables["generators"]:
        generators[row["node"]].append(row)
    for row in tables.get("sites", ()):
        sites[row["node"]].append(types[row["type"]] | row)
    for row in tables["lines"]:
        lines[row["from"]].append(row)
        lines[row["to"]].append(row)
    for node in (row["id"] for row in tables["nodes"] if not row.get("demand_mw")):
        own, out = generators[node], [line for line in lines[node] if line["from"] == node]
        homes = {line[end] for line in lines[node] for end in ("from", "to")} - {node}
        if not (own and out and sites[node] and len(homes) == 1 and all(line.get("one_way") for line in lines[node])):
            continue
        if not (all(map(_is_plain, own)) and all(map(_may_stay_empty, sites[node])) and all(map(_earns_nothing, out))):
            continue
        delivered = min(row["cost_per_mwh"] for row in own) / max(line.get("efficiency") or 1 for line in out)
        for other in filter(_is_plain, generators[homes.pop()]):
            if other["cost_per_mwh"] <= delivered and other["capacity_mw"] >= no_limit_mw:
                other["stand_in"] = "capacity_mw"
                dropped |= {row["id"] for row in generators.pop(node)}
                break
    if names := [row["id"] for row in tables["generators"] if row["id"] in dropped]:
        tables["generators"] = [row for row in tables["generators"] if row["id"] not in dropped]
        draft.told.needless = counted("Generator", names)
        draft.told.notes.append(
            "Left out from a store's own bus, as a generator at the other end of its links gives the same for no "
            f"more: {draft.told.needless}."
        )


def _is_plain(generator: Fields) -> bool:
    """It stands, may give anything up to one size at one cost above 0, and emits nothing."""
    cost = generator.get("cost_per_mwh")
    said = {name for name, value in generator.items() if value is not None}
    return said <= _PLAIN and isinstance(cost, float) and cost > 0


def _may_stay_empty(site: Fields) -> bool:
    return site.get("ends") in ("cyclic", "free") and not site.get("min_fill")


def _earns_nothing(line: Fields) -> bool:
    cost = line.get("cost_per_mwh") or 0
    return not isinstance(cost, str) and cost >= 0
