"""The rows of the case as they are made. Each has an id of its own, and says which component it came from."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from essdesign.formats.pypsa import CONSTANT
from essdesign.formats.pypsa.components import Components, Differences, Floats, Tables, free_name
from essdesign.formats.pypsa.series import SeriesFiles
from essdesign.formats.pypsa.snapshots import Steps
from essdesign.formats.schema import usual_prices

Fields = dict[str, Any]

_TABLE_OF = {"Bus": "nodes", "Generator": "generators", "Line": "lines", "Transformer": "lines", "Link": "lines"}


class CaseDraft:
    def __init__(self, every: Sequence[Components], steps: Steps, series: SeriesFiles, told: Differences) -> None:
        self.steps, self.series, self.told = steps, series, told
        self.tables: Tables = {"series": series.rows, "nodes": [], "generators": [], "lines": []}
        self.constants: dict[str, float] = defaultdict(float)  # a year's costs that no decision changes, by their cause
        self._owners: dict[str, dict[str, str]] = {table: {} for table in _TABLE_OF.values()}  # each id's first claim
        self.coordinates: dict[str, Fields] = {}  # by bus
        self.carriers: dict[str, str] = {}  # by pypsa_name
        for parts in every:
            for at, carrier in enumerate(parts.by_scenario("carrier")[0] if "carrier" in parts.columns() else ()):
                if isinstance(carrier, str) and carrier not in ("", "AC"):
                    self.carriers[parts.pypsa_name(at)] = carrier
            for at, name in enumerate(parts.names if parts.kind in _TABLE_OF else ()):
                self._owners[_TABLE_OF[parts.kind]].setdefault(name, parts.pypsa_name(at))

    def add(self, table: str, source: str, part: str, fields: Fields, is_odd: bool = False) -> str:
        """Returns the row's id. ``source`` is a ``pypsa_name``, and ``part`` tells that component's rows apart.

        A row that ``is_odd``, or has a price that could pass for a slip, says its source so that it gets no warning.
        """
        (kind, _, name), owners = source.partition(":"), self._owners[table]
        if part or owners.get(name) != source:
            own = free_name(f"{name} {part}" if part else f"{kind} {name}", owners)
            owners[own] = source
        else:
            own = name
        evident = {"nodes": "Bus", "generators": "Generator", "lines": "Line" if "reactance_pu" in fields else "Link"}
        is_odd = is_odd or any(_is_unusual(*field) for field in fields.items())
        named = None if (kind, name) == (evident[table], own) and not is_odd else source
        self.tables[table].append(
            {"id": own, **fields, "pypsa_name": named, "pypsa_carrier": self.carriers.get(source)}
        )
        return own

    def note_renamed(self, parts: Components) -> None:
        owners = self._owners[_TABLE_OF[parts.kind]]
        taken = np.array([owners[name] != parts.pypsa_name(at) for at, name in enumerate(parts.names)], bool)
        parts.note(
            taken, f"The name is that of another branch too, so it became {parts.kind} NAME. Its pypsa_name keeps it"
        )

    def cost(self, name: str, values: Floats) -> float | str | None:
        return self.series.number_or_id("cost", name, values) or None

    def one_way(self, source: str, part: str, ends: tuple[str, str], cost: Floats, fields: Fields) -> None:
        price = self.cost(f"{source.partition(':')[2]} {part}", cost)
        self.add(
            "lines", source, part, {"from": ends[0], "to": ends[1], "one_way": True, **fields, "cost_per_mwh": price}
        )

    def node_beside(self, source: str, part: str, bus: str) -> str:
        return self.add("nodes", source, part, self.coordinates.get(bus, {}))

    def toll(self, source: str, bus: str, cost: Floats) -> str:
        """A new node, from which a MWh pays ``cost`` to reach ``bus``, and earns as much on its way back."""
        node = self.node_beside(source, "node", bus)
        self.one_way(source, "out", (node, bus), cost, {})
        self.one_way(source, "in", (bus, node), -cost, {})
        return node

    def limit(
        self, name: str, share: Floats, size: float, new: float = 0, price: float = 0, endless: Any = False
    ) -> Fields:
        """Of a line that may use ``share`` of its size."""
        if not share.any() and np.isinf(size):
            return {"capacity_mw": 0}
        fields: Fields = {"capacity_mw": size if np.isfinite(size) else None}
        fields["capacity_profile"] = None if (share == 1).all() else self.series.id_of("limit", name, share)
        if new:
            fields |= {"max_upgrade_mw": new, "upgrade_cost_per_mw": price}
            fields["stand_in"] = "max_upgrade_mw" if endless else None
        return fields

    def output(self, name: str, available: Floats, least: float, rating: float = 0) -> Fields:
        """Of a generator that stands."""
        if (available == available[0]).all() and (rating in (0, available[0]) or (available[0], least) == (0, -rating)):
            return {"capacity_mw": available[0], "min_mw": least or None}
        rating = rating or abs(available).max()
        profile = self.series.id_of("profile", name, available / rating)
        return {"capacity_mw": rating, "profile": profile, "min_mw": least or None}

    def inject(self, source: str, part: str, node: str, mw: Floats, **fields: Any) -> None:
        """A generator whose output is fixed, and may be below 0."""
        output = self.output(f"{source.partition(':')[2]} {part}", mw, mw.max())
        self.add("generators", source, part, {"node": node, **output, **fields})

    def any_node(self) -> str:
        return next((row["id"] for row in self.tables["nodes"] if row["id"] != "all"), "all")

    def charge_constants(self) -> Fields:
        """A case's one cost that no decision changes is a fixed charge, here on 0 MW. Gives the case's setting."""
        if not (total := sum(self.constants.values())):
            return {}
        terms = " and ".join(f"{yearly:,.2f} a year for {cause}" for cause, yearly in self.constants.items() if yearly)
        self.told.notes.append(
            f"PyPSA's objective counts {terms}. That is the fixed charge of a grid connection of 0 MW here. It changes "
            "no plan and no saving."
        )
        self.tables["tariffs"] = [{"id": CONSTANT, "fixed_charge_per_month": total / 12}]
        self.tables["grid"] = [{"node": self.any_node(), "tariff": CONSTANT, "import_mw": 0, "export_mw": 0}]
        return {"pypsa_constant": CONSTANT}


def _is_unusual(name: str, value: Any) -> bool:
    least = usual_prices()[name].usual["least"] if name in usual_prices() else 0
    return bool(least and value) and (isinstance(value, str) or value < least)
