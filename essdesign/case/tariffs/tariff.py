"""A tariff with all that belongs to it, and its prices step by step."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from essdesign._errors import Fault
from essdesign.case.columns import priced
from essdesign.case.fields import ids_of, like
from essdesign.case.origins import Series
from essdesign.case.tariffs.bands import Band, read_bands
from essdesign.case.tariffs.peak_windows import PeakRow, PeakWindow, every_step, read_peak_windows
from essdesign.case.tariffs.rate_tiers import rate_tiers
from essdesign.case.tariffs.scaling import with_peak_times
from essdesign.case.tariffs.tiers import TierRow, energy_tiers, read_tiers
from essdesign.case.tariffs.times import Calendar, calendar_of, month_days
from essdesign.case.tariffs.usual_import import UsualImport
from essdesign.case.tariffs.utility_rates import DAILY, rate_bands, rate_of, rate_windows
from essdesign.case.tariffs.window_tiers import with_tiers
from essdesign.case.types import Floats, PeakCharge, Timeline, WholeBill
from essdesign.formats.document import Document, Row
from essdesign.formats.schema import tables
from essdesign.formats.urdb.rate import Rate


@dataclass(frozen=True, eq=False)
class Tariff:
    row: Row
    bands: tuple[Band, ...]  # where two overlap, the later one holds
    windows: tuple[PeakWindow, ...]
    tiers: tuple[TierRow, ...]  # those typed, on energy
    rate: Rate | None  # the record that its `urdb` names
    factor: float = 1.0  # a year's trend of all that it charges and pays

    @property
    def timed_rows(self) -> list[Band | PeakRow]:
        return [*self.bands, *(each for window in self.windows for each in window.rows)]

    @property
    def netting(self) -> str:
        return self.row.values.get("netting", "")

    @property
    def tiered_rate(self) -> Rate | None:
        """Its record, unless one tier of that prices all use."""
        return None if self.row.has("tier") else self.rate

    def minimum_per_month(self, days_a_year: float) -> float:
        """Its own replaces the record's. Only yearly netting settles a year as one, as a yearly minimum needs."""
        rate, yearly = self.rate, self.netting == "year"
        recorded = max(rate.minimum.a_month(days_a_year), yearly * rate.minimum_a_year / 12, 0.0) if rate else 0.0
        return self.factor * self.row.values.get("minimum_per_month", recorded)

    def fixed_charge_per_month(self, days_a_year: float) -> float:
        recorded = self.rate.fixed.a_month(days_a_year) if self.rate else 0.0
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
        leap = month_days(calendar.february_days) / month_days()
        for window in self.windows:
            tiers = (replace(each, times=leap) if each.row.values.get(DAILY) else each for each in window.tiers)
            charge = with_peak_times(replace(window, tiers=tuple(tiers)).charge(calendar), self.factor)
            if window.rows[0].row.values.get(DAILY):
                charge = replace(charge, price_per_mw=charge.price_per_mw * leap)
            if charge.price_per_mw.any() or charge.tiers:
                names = (charge.name, *(f"{charge.name} ({number})" for number in range(2, len(charges) + 2)))
                name = next(name for name in names if name not in charges)
                charges[name] = replace(charge, name=name)
        return list(charges.values())

    def whole_bill(self, calendar: Calendar, usual: UsualImport, days_a_year: float) -> WholeBill:
        recorded = rate_tiers(self.tiered_rate, calendar, usual) if self.tiered_rate else ()
        return WholeBill(
            connection=usual.connection,
            netting=self.netting,
            minimum_per_month=self.minimum_per_month(days_a_year),
            buy_fee_per_mwh=self.factor * self.row.values.get("buy_fee_per_mwh", 0.0),
            tiers=energy_tiers([*recorded, *self.tiers], self.factor),
        )


@dataclass(frozen=True, eq=False)
class Tariffs:
    by_id: dict[str, Tariff]
    holidays: list[str]
    notes: tuple[Fault, ...]  # what their records hold that is not modelled

    def calendar(self, timeline: Timeline) -> Calendar:
        return calendar_of(timeline, self.holidays)


def read_tariffs(document: Document, faults: list[Fault], rates_of: Tariffs | None = None) -> Tariffs:
    """With ``rates_of``, which are the same tariffs with other figures, no record is read again."""
    bands, tiers = read_bands(document.rows("tariff_bands"), faults), read_tiers(document.rows("tariff_tiers"), faults)
    windows = read_peak_windows(document.rows("peak_charges"), faults)
    # A row at fault may be the very window that a tier names.
    sound = sum(len(window.rows) for own in windows.values() for window in own) == len(document.rows("peak_charges"))
    found, notes = {}, list[Fault]()
    for name, row in ids_of(document, "tariffs").items():
        own_bands, own_windows = bands.get(name, []), windows.get(name, [])
        on_peaks = [each for each in tiers.get(name, []) if each.on_peak]
        if (monthly := row.values.get("peak_charge_per_mw_month")) or (monthly == 0 and on_peaks):
            own_windows.insert(0, every_step(row))
        if rate := rates_of.by_id[name].rate if rates_of else rate_of(row, faults, notes):
            own_bands, own_windows = [*rate_bands(rate, row), *own_bands], [*rate_windows(rate, row), *own_windows]
        known = sound and "peak_charges" not in document.unread and not row.faulty and (rate or not row.has("urdb"))
        if on_peaks and known:
            own_windows = with_tiers(own_windows, on_peaks, faults)
        on_energy = tuple(each for each in tiers.get(name, []) if not each.on_peak)
        found[name] = Tariff(row, tuple(own_bands), tuple(own_windows), on_energy, rate)
        faults += _surplus_prices(found[name]) if found[name].netting else ()
    return Tariffs(found, document.settings.values.get("holidays", []), tuple(notes))


def _surplus_prices(tariff: Tariff) -> Iterator[Fault]:
    """A surplus is what is left of a whole month or year, so it has no time of day to be priced by."""
    row = tariff.row
    name = like(row, tables()["tariffs"], "sell_price").name
    why = f"Under netting an export earns the buying price, and only a surplus earns {name}, which is one number."
    for field in ("price", "sell_price"):
        if isinstance(row.values.get(field), str):
            cure = " Give the series as buy_price." * (field == "price")
            yield row.fault(field, f"{row.spelling(field)} is a series. {why}{cure}")
    for band in tariff.bands:
        if band.typed and "sell_price" in band.row.values:
            yield band.row.fault("sell_price", f"this band has a {band.row.spelling('sell_price')}. {why}")
    if len({band.row.values.get("sell_price", 0.0) for band in tariff.bands if not band.typed}) > 1:
        message = f"the record's sell prices change with the time. {why}"
        yield row.fault("netting", f"{message} Add what the utility pays for a surplus, such as sell_price_per_kwh: 0.")
