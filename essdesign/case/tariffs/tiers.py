"""Reads the rows of ``tariff_tiers``, and adds up those that share a limit."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from essdesign._errors import Fault
from essdesign.case.columns import frozen
from essdesign.case.fields import like
from essdesign.case.tariffs.times import read_range
from essdesign.case.types import EnergyTier, Flags, Floats, PeakTier
from essdesign.formats.document import Row
from essdesign.formats.schema import tables

_ON_ENERGY = ("above_mwh", "above_hours", "extra_per_mwh")
_ON_PEAK = ("window", "above_mw", "extra_per_mw")
ROUNDING = 1e-9  # of a sum of prices per MW or MWh


@dataclass(frozen=True, eq=False)
class TierRow:
    row: Row
    months: Flags
    times: Floats | float = 1.0  # what its extra is multiplied by, in each month

    @property
    def typed(self) -> bool:
        """False where it comes from a utility rate's record."""
        return self.row.has("tariff")

    @property
    def on_peak(self) -> bool:
        return bool(_said(self.row, _ON_PEAK))

    @property
    def extra_name(self) -> str:
        return "extra_per_mw" if self.on_peak else "extra_per_mwh"

    @property
    def extra(self) -> Floats:
        """By month of the year."""
        return self.months * self.times * self.row.values.get(self.extra_name, 0.0)


def _said(row: Row, names: Iterable[str]) -> list[str]:
    """A 0 is what a filled-in column holds in the rows that it does not concern."""
    return [name for name in names if row.values.get(name)]


def read_tiers(rows: list[Row], faults: list[Fault]) -> dict[str, list[TierRow]]:
    """The sound tiers of each tariff."""
    tiers: dict[str, list[TierRow]] = {}
    for row in rows:
        months, own = read_range(row, "months", "months", faults), [] if row.faulty else list(_unsound(row))
        faults += own
        if months is not None and not (own or row.faulty) and "tariff" in row.values:
            tiers.setdefault(row.values["tariff"], []).append(TierRow(row, months))
    return tiers


def _unsound(row: Row) -> Iterator[Fault]:
    def spelt(name: str) -> str:
        return like(row, tables()["tariff_tiers"], name).name

    energy, peak = _said(row, _ON_ENERGY), _said(row, _ON_PEAK)
    on_energy = f"{spelt('above_mwh')} or above_hours, with {spelt('extra_per_mwh')}"
    kinds = f"A tier on energy has {on_energy}. One on a peak has {spelt('above_mw')} with {spelt('extra_per_mw')}."
    limits, extra = (("above_mw",), "extra_per_mw") if peak else (("above_mwh", "above_hours"), "extra_per_mwh")
    if energy and peak:
        yield row.fault(peak[0], f"this tier has both {spelt(energy[0])} and {spelt(peak[0])}. {kinds}")
    elif not (energy or peak):
        if not (row.has("extra_per_mwh") or row.has("extra_per_mw")):
            yield Fault(row.place, f"this tier needs an extra. {kinds}")
    elif not row.has(extra):
        yield Fault(row.place, f"this tier needs {spelt(extra)}: its price, less that of the tier before.")
    elif not any(map(row.has, limits)):
        yield Fault(row.place, f"this tier needs {' or '.join(map(spelt, limits))}: the limit at which it starts.")
    elif row.values.get("above_hours") and row.values[extra] > 0:
        yield row.fault(
            extra,
            f"{row.told(extra)}, but with above_hours it must be negative, or a higher peak would lower the bill. "
            "It is the step from the tier before, not the whole price.",
        )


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
        total = extras.get(limit(each.row.values), 0.0) + each.extra
        extras[limit(each.row.values)] = np.where(np.abs(total) > ROUNDING, total, 0.0)
    return [(key, extras[key]) for key in sorted(extras) if extras[key].any()]
