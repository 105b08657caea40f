"""Gathers the rows of ``peak_charges`` into windows, each of which has one peak."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from essdesign._errors import Fault
from essdesign.case.fields import value_of
from essdesign.case.tariffs.tiers import TierRow, peak_tiers
from essdesign.case.tariffs.times import ALWAYS, MONTHS, Calendar, Times, read_range, read_times
from essdesign.case.types import Flags, Floats, PeakCharge
from essdesign.formats.document import Row
from essdesign.formats.names import quoted
from essdesign.formats.schema import tables

_TABLE = "peak_charges"


@dataclass(frozen=True, eq=False)
class PeakRow:
    row: Row
    times: Times
    ratchet_from: Flags
    typed: bool = True  # False where it comes from a utility rate's record

    def __getitem__(self, name: str) -> object:
        if name == "ratchet_from":
            return self.ratchet_from.tolist()
        return value_of(self.row, "peak_charges", name)


@dataclass(frozen=True, eq=False)
class PeakWindow:
    name: str
    rows: tuple[PeakRow, ...]
    tiers: tuple[TierRow, ...] = ()

    @property
    def per_year(self) -> bool:
        return self.rows[0]["per"] == "year"

    @property
    def months(self) -> Flags:
        """Those that it bills."""
        return np.logical_or.reduce([each.times.months for each in self.rows]) | self.per_year

    def by_month(self, name: str) -> Floats:
        """A field's value in each month of the year, and 0 in those that no row covers."""
        values = np.zeros(12)
        for each in self.rows:
            if name in each.row.values:
                values[slice(None) if self.per_year else each.times.months] = each.row.values[name]
        return values

    def looks_back(self) -> tuple[int, Flags]:
        """How many months its ratchet looks back, and to which months of the year. Any of its rows may say so."""
        months, among = (
            next((each for each in self.rows if each.row.has(name)), self.rows[0])
            for name in ("ratchet_months", "ratchet_from")
        )
        return value_of(months.row, _TABLE, "ratchet_months"), among.ratchet_from

    def charge(self, calendar: Calendar) -> PeakCharge:
        """The charge on the first connection."""
        months, among = self.looks_back()
        return PeakCharge(
            connection=0,
            name=self.name,
            covered=np.logical_or.reduce([each.times.covers(calendar) for each in self.rows]),
            per_year=self.per_year,
            price_per_mw=self.by_month("price_per_mw"),
            ratchet=self.by_month("ratchet"),
            ratchet_months=months,
            ratchet_from=among,
            tiers=peak_tiers(self.tiers),
        )


def every_step(tariff: Row) -> PeakWindow:
    """What a tariff's ``peak_charge_per_mw_month`` stands for."""
    name = "peak_charge_per_mw_month"
    row = Row({"price_per_mw": tariff.values[name]}, tariff.place_of(name))
    return PeakWindow(str(ALWAYS), (PeakRow(row, ALWAYS, ALWAYS.months),))


def read_peak_windows(rows: list[Row], faults: list[Fault]) -> dict[str, list[PeakWindow]]:
    """The sound windows of each tariff. A row with no ``window`` is one by itself, named by its times."""
    groups: dict[tuple[str, str | int], list[PeakRow]] = {}
    for at, row in enumerate(rows):
        times, looks_to = read_times(row, faults), read_range(row, "ratchet_from", "months", faults)
        if row.values.get("per") == "year" and row.values.get("ratchet"):
            faults.append(row.fault("ratchet", "a ratchet looks back from month to month, so it needs per: month."))
        if times is None or looks_to is None or row.faulty or not all(map(row.has, tables()[_TABLE].required)):
            continue
        own = PeakRow(row, times, looks_to)
        others = groups.setdefault((row.values["tariff"], row.values.get("window", at)), [])
        if clash := next((fault for other in others for fault in _clashes(own, other)), None):
            faults.append(clash)
        else:
            others.append(own)
    windows: dict[str, list[PeakWindow]] = {}
    for (tariff, name), group in groups.items():
        yearly = ", yearly" * (group[0]["per"] == "year")
        title = name if isinstance(name, str) else f"{group[0].times}{yearly}"
        windows.setdefault(tariff, []).append(PeakWindow(title, tuple(group)))
    return windows


def _clashes(own: PeakRow, other: PeakRow) -> Iterator[Fault]:
    """What two rows of one window cannot both say."""
    row = own.row
    shared = own.times.months & other.times.months
    reasons = {"per": "", "ratchet_months": "", "ratchet_from": ""}
    if own["per"] == "year":
        reasons["price_per_mw"] = " for the year"
    elif shared.any():
        reasons |= dict.fromkeys(("price_per_mw", "ratchet"), f" in {MONTHS[shared.argmax()]}")
    for name, when in reasons.items():
        both_give = row.has(name) and other.row.has(name)
        if own[name] != other[name] and (both_give or not name.startswith("ratchet")):
            yield row.fault(
                name,
                f"the window {quoted(row.values['window'])} has one peak, so it has one {row.spelling(name)}{when}, "
                f"but this row differs from the one at {other.row.place}. Make them agree, or give this row a window "
                "of its own, which is then charged as well.",
            )
