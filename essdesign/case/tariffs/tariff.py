"""A tariff with all that belongs to it, and its prices step by step."""

from dataclasses import dataclass, replace

import numpy as np

from essdesign._errors import Fault
from essdesign.case.columns import priced
from essdesign.case.fields import ids_of
from essdesign.case.origins import Series
from essdesign.case.tariffs.bands import Band, read_bands
from essdesign.case.tariffs.peak_windows import PeakRow, PeakWindow, every_step, read_peak_windows
from essdesign.case.tariffs.scaling import with_tiers_times
from essdesign.case.tariffs.tiers import TierRow, energy_tiers, read_tiers
from essdesign.case.tariffs.times import Calendar, calendar_of
from essdesign.case.tariffs.utility_rates import DAILY, rate_bands, rate_of, rate_windows
from essdesign.case.types import Floats, PeakCharge, Timeline, WholeBill
from essdesign.formats.document import Document, Row
from essdesign.formats.urdb.rate import Rate


@dataclass(frozen=True, eq=False)
class Tariff:
    row: Row
    bands: tuple[Band, ...]  # where two overlap, the later one holds
    windows: tuple[PeakWindow, ...]
    tiers: tuple[TierRow, ...]  # on energy
    rate: Rate | None  # the record that its `urdb` names
    factor: float = 1.0  # a year's trend of all that it charges and pays

    @property
    def timed_rows(self) -> list[Band | PeakRow]:
        return [*self.bands, *(each for window in self.windows for each in window.rows)]

    def fixed_charge_per_month(self, days_a_year: float) -> float:
        recorded = self.rate.fixed_a_month + self.rate.fixed_a_day * days_a_year / 12 if self.rate else 0.0
        return self.factor * (self.row.values.get("fixed_charge_per_month", 0.0) + recorded)

    def prices(self, series: Series, calendar: Calendar) -> tuple[Floats, Floats]:
        """What buying costs and what selling pays, by step."""

        def by_step(row: Row, name: str) -> Floats:
            factor, shape = priced(row, name)
            return np.full(len(calendar.month), float(factor)) if shape is None else factor * series[shape]

        given = self.row.values
        if "price" in given:
            # On the absolute price, or selling would beat buying whenever the price is negative.
            price = by_step(self.row, "price")
            buy = price + given.get("buy_markup", 0) * abs(price)
            sell = price - given.get("sell_markdown", 0) * abs(price)
        else:
            buy, sell = by_step(self.row, "buy_price"), by_step(self.row, "sell_price")
        for band in self.bands:
            covered = band.times.covers(calendar)
            buy = np.where(covered, by_step(band.row, "buy_price"), buy) if band.row.has("buy_price") else buy
            sell = np.where(covered, by_step(band.row, "sell_price"), sell) if band.row.has("sell_price") else sell
        return self.factor * (buy + given.get("buy_fee_per_mwh", 0)), self.factor * sell

    def peak_charges(self, calendar: Calendar) -> list[PeakCharge]:
        """Those that cost something, each with a name of its own."""
        charges: dict[str, PeakCharge] = {}
        for window in self.windows:
            charge = with_tiers_times(window.charge(calendar), self.factor)
            charge = replace(charge, price_per_mw=self.factor * charge.price_per_mw)
            if window.rows[0].row.values.get(DAILY):
                leap = np.where(np.arange(12) == 1, calendar.february_days / 28, 1)
                charge = replace(charge, price_per_mw=charge.price_per_mw * leap)
            if charge.price_per_mw.any() or charge.tiers:
                names = (charge.name, *(f"{charge.name} ({number})" for number in range(2, len(charges) + 2)))
                name = next(name for name in names if name not in charges)
                charges[name] = replace(charge, name=name)
        return list(charges.values())

    def whole_bill(self, charges: list[PeakCharge]) -> WholeBill | None:
        """That of the first connection, if the bill is more than a sum over its steps and peaks."""
        given = self.row.values
        bill = WholeBill(
            connection=0,
            netting=given.get("netting", ""),
            minimum_per_month=self.factor * given.get("minimum_per_month", 0.0),
            buy_fee_per_mwh=self.factor * given.get("buy_fee_per_mwh", 0.0),
            tiers=energy_tiers(self.tiers, self.factor),
        )
        whole = bill.netting or bill.minimum_per_month or bill.tiers or any(charge.tiers for charge in charges)
        return bill if whole else None


@dataclass(frozen=True, eq=False)
class Tariffs:
    by_id: dict[str, Tariff]
    holidays: list[str]
    notes: tuple[Fault, ...]  # what their records hold that is not modelled

    def calendar(self, timeline: Timeline) -> Calendar:
        return calendar_of(timeline, self.holidays)


def read_tariffs(document: Document, faults: list[Fault], rates_of: Tariffs | None = None) -> Tariffs:
    """With ``rates_of``, which are the same tariffs with other figures, no record is read again."""
    bands = read_bands(document.rows("tariff_bands"), faults)
    windows = read_peak_windows(document.rows("peak_charges"), faults)
    tiers = read_tiers(document.rows("tariff_tiers"), faults)
    found, notes = {}, list[Fault]()
    for name, row in ids_of(document, "tariffs").items():
        own_bands, own_windows = bands.get(name, []), windows.get(name, [])
        if row.values.get("peak_charge_per_mw_month"):
            own_windows.insert(0, every_step(row))
        if rate := rates_of.by_id[name].rate if rates_of else rate_of(row, faults, notes):
            own_bands, own_windows = [*rate_bands(rate, row), *own_bands], [*rate_windows(rate, row), *own_windows]
        own_tiers = tiers.get(name, [])
        own_windows = [
            replace(window, tiers=tuple(each for each in own_tiers if each.row.values.get("window") == window.name))
            for window in own_windows
        ]
        on_energy = tuple(each for each in own_tiers if not each.on_peak)
        found[name] = Tariff(row, tuple(own_bands), tuple(own_windows), on_energy, rate)
    return Tariffs(found, document.settings.values.get("holidays", []), tuple(notes))
