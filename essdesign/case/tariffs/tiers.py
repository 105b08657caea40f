"""Reads the rows of ``tariff_tiers``, and adds up those that share a limit."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from essdesign._errors import Fault
from essdesign.case.columns import frozen
from essdesign.case.tariffs.times import read_range
from essdesign.case.types import EnergyTier, Flags, Floats, PeakTier
from essdesign.formats.document import Row


@dataclass(frozen=True, eq=False)
class TierRow:
    row: Row
    months: Flags

    @property
    def on_peak(self) -> bool:
        return self.row.has("extra_per_mw")

    @property
    def extra(self) -> Floats:
        """By month of the year."""
        return self.months * self.row.values["extra_per_mw" if self.on_peak else "extra_per_mwh"]


def read_tiers(rows: list[Row], faults: list[Fault]) -> dict[str, list[TierRow]]:
    """The sound tiers of each tariff."""
    tiers: dict[str, list[TierRow]] = {}
    for row in rows:
        months = read_range(row, "months", "months", faults)
        if months is not None and not row.faulty and "tariff" in row.values:
            tiers.setdefault(row.values["tariff"], []).append(TierRow(row, months))
    return tiers


def energy_tiers(rows: Iterable[TierRow], factor: float) -> tuple[EnergyTier, ...]:
    def limit(values: dict[str, Any]) -> tuple[float, bool, float]:
        above = values.get("above_mwh", 0.0)
        return values.get("above_hours", 0.0), bool(above) and values.get("per") == "day", above

    added = _added(rows, limit)
    return tuple(frozen(EnergyTier(above, daily, hours, factor * extra)) for (hours, daily, above), extra in added)


def peak_tiers(rows: Iterable[TierRow]) -> tuple[PeakTier, ...]:
    return tuple(frozen(PeakTier(*each)) for each in _added(rows, lambda values: values["above_mw"]))


def _added(rows: Iterable[TierRow], limit: Callable[[dict[str, Any]], Any]) -> list[tuple[Any, Floats]]:
    """Each limit that changes a price, from the lowest, with its extra by month."""
    extras: dict[Any, Floats] = {}
    for each in rows:
        extras[limit(each.row.values)] = extras.get(limit(each.row.values), np.zeros(12)) + each.extra
    return [(key, extras[key]) for key in sorted(extras) if extras[key].any()]
