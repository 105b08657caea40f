"""A record as the reports show it, in which each storage plant is one site at its home, and its lines are no lines.

A plant has a row for what the plan adds to it, and another for what the case gives, where it has both.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from essdesign.report.run.plants import Plants, Row
from essdesign.report.totals import with_plants_as_storage
from essdesign.result.outcome import Outcome
from essdesign.result.plant_parts import ratings_of, storage_mw
from essdesign.result.record import Record
from essdesign.result.years import outcome_in, runs_by_year

STANDING = ", as it stands"  # ends the name of what the case gives of a plant, where the plan adds to it
_Key = tuple[int, bool]  # a plant's place, and whether the case gives this much of it


def folded(outcome: Outcome, record: Record, plants: Plants) -> Record:
    return _Folder(outcome, record, plants).record() if plants and outcome.best else record


def sites_and_lines(saved: Record) -> list[Row]:
    """Each with the kind and the name that its builds have."""
    sites = [row | {"kind": "site", "asset": f"{row['node']}/{row['type']}"} for row in saved["sites"]]
    return sites + [row | {"kind": "line", "asset": row["line"], "given": False} for row in saved["line_upgrades"]]


class _Folder:
    def __init__(self, outcome: Outcome, saved: Record, plants: Plants) -> None:
        self.outcome, self.saved, self.plants, self.case = outcome, saved, plants, outcome.case
        self.others, self.parts = self._sorted(sites_and_lines(saved))
        capacity = self.case.lines.capacity_mw
        self.standing_mw = np.where(np.isfinite(capacity) & plants.is_line, capacity, 0.0)
        for at, _ in list(self.parts):
            if self.standing_mw[self._lines(at)].any():
                self.parts.setdefault((at, True), [])

    def record(self) -> Record:
        saved = self.saved
        sites = [row for row in self.others if row["kind"] == "site"]
        record = saved | {
            "sites": sites + [self._site(key, parts) for key, parts in self.parts.items()],
            "line_upgrades": [row for row in self.others if row["kind"] == "line"],
            "builds": self._builds(saved["builds"]),
            "costs": with_plants_as_storage(saved, saved["costs"]),
            "earnings": self._earnings(),
            "years": self._years(),
            **{key: list(map(self._at_home, saved[key])) for key in ("sites_not_built", "sites_to_try")},
        }
        if other := saved["without_storage"]:
            record["without_storage"] = other | {"builds": self._builds(other["builds"])}
        if operated := saved.get("operated"):
            record["operated"] = operated | {"costs": with_plants_as_storage(saved, operated["costs"])}
        return record

    def _sorted(self, rows: Iterable[Row]) -> tuple[list[Row], dict[_Key, list[Row]]]:
        """The rows of no plant, and those of each."""
        others: list[Row] = []
        parts: dict[_Key, list[Row]] = {}
        for row in rows:
            at = self.plants.of(row["kind"], row["asset"])
            (others if at is None else parts.setdefault((at, row["given"]), [])).append(row)
        return others, parts

    def _lines(self, at: int) -> list[int]:
        return list(self.plants.all[at].lines)

    def _name(self, at: int, given: bool) -> str:
        return self.plants.names[at] + STANDING * (given and (at, False) in self.parts)

    def _joined(self, key: _Key, parts: list[Row]) -> Row:
        """What a site's row and a build's have in common."""
        (at, given), plant = key, self.plants.all[key[0]]
        stores, line_mw = [row for row in parts if row["kind"] == "site"], self.standing_mw * given
        for row in parts:
            if row["kind"] == "line":
                line_mw[self.plants.place("line", row["asset"])] = row["added_mw"]
        takes, gives = ratings_of(self.case, plant, line_mw, sum(row["power_mw"] for row in stores))
        return {
            "charger_mw": takes,
            "discharger_mw": gives,
            "kind": "site",
            "asset": self._name(at, given),
            "node": self.case.nodes.ids[plant.home],
            "type": self.plants.types[at],
            "plant": at,
            "energy_mwh": sum((row["energy_mwh"] for row in stores), 0.0),
            "power_mw": None,
            "modules": stores[0]["modules"] if len(stores) == 1 else None,
            "given": given,
            "price": sum((row["price"] for row in parts), 0.0),
        }

    def _site(self, key: _Key, parts: list[Row]) -> Row:
        row, stores = self._joined(key, parts), [row for row in parts if row["kind"] == "site"]
        lives, saved = [one["lifetime_years"] for one in parts if one["price"]], [one["yearly_saving"] for one in parts]
        drawn = sum(one["cycles_a_year"] * one["energy_mwh"] for one in stores)
        return row | {
            "lifetime_years": None if None in lives else min(lives, default=None),
            "mixes_prices": len({life is None for life in lives}) > 1,
            "yearly_cost": sum(one["yearly_cost"] for one in parts),
            "yearly_saving": None if None in saved or not parts else sum(saved),
            "cycles_a_year": drawn / row["energy_mwh"] if stores else None,
            "unpriced_power_mw": None,
            "limits": [*dict.fromkeys(limit for one in stores for limit in one["limits"]), *self._at_most(key)],
        }

    def _at_most(self, key: _Key) -> list[str]:
        plant, most = self.plants.all[key[0]], self.case.lines.max_upgrade_mw
        full = (most > 0) & (self.outcome.audited.plan.added_mw >= (1 - 1e-4) * most)
        roles = {"largest charger": plant.chargers, "largest discharger": plant.dischargers}
        return [words for words, lines in roles.items() if full[lines].any() and not key[1]]

    def _builds(self, builds: list[Row]) -> list[Row]:
        rows = []
        for year in sorted({row["year"] for row in builds}):
            others, plants = self._sorted(row for row in builds if row["year"] == year)
            for key, parts in plants.items():
                again = sorted({each for row in parts for each in row["renewed_in"]})
                rows.append(self._joined(key, parts) | {"year": year, "added_mw": None, "renewed_in": again})
            rows += others
        return rows

    @cached_property
    def _given(self) -> set[str]:
        return {row["asset"] for parts in self.parts.values() for row in parts if row["given"]}

    def _earnings(self) -> list[Row]:
        """A store earns at its own node's prices, and the rest of the plant's margin falls to its lines."""
        rows = []
        for row in self.saved["earnings"]:
            if (at := self.plants.of(row["kind"], row["asset"])) is not None:
                given = row["kind"] == "site" and row["asset"] in self._given
                row = row | {"kind": "site", "asset": self._name(at, given)}
            rows.append(row)
        if not self.standing_mw.any():
            return rows
        year = outcome_in(self.outcome, self.saved["detail_year"])
        months, value = year.case.timeline.months, year.audited.schedule.line_value
        for at in (at for at, given in self.parts if given):
            lines = self._lines(at)
            amounts = months.expected(value[:, lines] @ self.standing_mw[lines])
            own = {
                "asset": self._name(at, True),
                "kind": "site",
                "source": "energy",
                "service": None,
                "basis": "prices",
            }
            rows += [
                own | {"month": month, "amount": amount}
                for month, amount in zip(months.month_labels, amounts.tolist(), strict=True)
            ]
        return rows

    def _years(self) -> list[Row]:
        """A plant's power is what its discharger gives."""
        plants, rows = self.plants, []
        for row, (_, case, run) in zip(self.saved["years"], runs_by_year(self.case, self.outcome.audited), strict=True):
            plan = run.plan
            power_mw, added_mw = storage_mw(case, plan, plan.built), plan.added_mw[~plants.is_line].sum()
            rows.append(row | {"power_mw": float(power_mw), "added_mw": float(added_mw)})
        return rows

    def _at_home(self, row: Row) -> Row:
        """A site that is not built. The rating of a plant's store is not the plant's power."""
        at = self.plants.of("site", f"{row['node']}/{row['type']}")
        if at is None:
            return row
        return row | {"node": self.case.nodes.ids[self.plants.all[at].home], "power_mw": None, "plant": at}
