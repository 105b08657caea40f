"""Turns a record's tiers on energy into rows of ``tariff_tiers``, and says where those are not quite the same."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from essdesign.case.tariffs.tiers import TierRow
from essdesign.case.tariffs.times import Calendar, month_days
from essdesign.case.tariffs.usual_import import UsualImport
from essdesign.case.types import Floats
from essdesign.formats.document import Row
from essdesign.formats.names import listed
from essdesign.formats.urdb.blocks import Block, Limit, energy_blocks, steps
from essdesign.formats.urdb.rate import Charge, Rate
from essdesign.formats.urdb.values import KW_IN_A_HORSEPOWER, Tier

_ANY_PEAK_KW = 1e9  # where nothing is imported, the hours of use come after every block of kWh


def rate_tiers(rate: Rate, calendar: Calendar, usual: UsualImport) -> Iterator[TierRow]:
    """A month's step is the mean of its periods' steps, weighted by what is imported in each."""
    blocks = _blocks(rate.energy)
    if all(len(each) == 1 for each in blocks.values()):
        return
    shares, days = _shares(rate.energy, calendar, usual), month_days(calendar.february_days)
    for month, peak_kw in enumerate(_peaks_kw(usual)):
        extras: dict[Limit, float] = {}
        for period in np.flatnonzero(shares[month]).tolist():
            for limit, below, above in steps(blocks[period], days[month], peak_kw):
                if limit.of_peak:
                    # A dearer tier that a higher peak shrinks would pay the plan to raise its peak.
                    rises = above > below
                    limit = Limit(limit.at(days[month], peak_kw if rises else 1), of_peak=not rises)
                extras[limit] = extras.get(limit, 0.0) + shares[month, period] * (above - below)
        for limit, extra in extras.items():
            values = {"above_hours": limit.size} if limit.of_peak else {"above_mwh": limit.size / 1000}
            own = Row({**values, "per": "day" if limit.daily else "month", "extra_per_mwh": round(1000 * extra, 9)})
            yield TierRow(own, np.arange(12) == month)


def _blocks(energy: Charge) -> dict[int, list[Block]]:
    return {period: energy_blocks(tiers) for period, tiers in energy.used().items()}


def _peaks_kw(usual: UsualImport) -> list[float]:
    return [1000 * (peak or usual.peak_mw.max()) or _ANY_PEAK_KW for peak in usual.peak_mw.tolist()]


def _shares(energy: Charge, calendar: Calendar, usual: UsualImport) -> Floats:
    """By month and period. In a month with no import, every hour of the week counts the same."""
    imported, hours = np.zeros((2, 12, len(energy.periods)))
    period = energy.when[(calendar.day >= 5).astype(int), calendar.month, calendar.minute // 60]
    np.add.at(imported, (calendar.month, period), usual.timeline.hours_a_year * usual.mw)
    np.add.at(hours, (np.arange(12)[:, None], energy.when), np.array([5, 2])[:, None, None])
    weights = np.where(imported.any(axis=1, keepdims=True), imported, hours)
    return weights / weights.sum(axis=1, keepdims=True)


def tier_doubts(rate: Rate, calendar: Calendar, usual: UsualImport) -> Iterator[str]:
    """Each goes after "the rate"."""
    blocks, days, peaks = _blocks(rate.energy), month_days(calendar.february_days), _peaks_kw(usual)
    by_month = [
        {
            tuple((limit, round(above - below, 9)) for limit, below, above in steps(blocks[period], *month))
            for period in np.unique(rate.energy.when[:, at]).tolist()
        }
        for at, month in enumerate(zip(days, peaks, strict=True) if blocks else ())
    ]
    if any(len(kinds) > 1 for kinds in by_month):
        yield (
            "has tiers whose steps differ by the hour of the day. Each month takes their mean, weighted by the import "
            "with nothing built, so a plan that moves use between those hours is not billed exactly."
        )
    by_hours = [extra for kinds in by_month for own in kinds for limit, extra in own if limit.of_peak]
    if any(extra > 0 for extra in by_hours):
        yield (
            "has a price that rises with the hours of use. That limit is held where each month's peak puts it with "
            "nothing built, so a plan that lowers the peak saves less than is found here."
        )
    if by_hours and rate.ratchet:
        yield "counts its hours of use on each month's own peak here. If the bill ratchets that peak too, it is higher."
    for period, tiers in rate.energy.used().items():
        own, months = blocks[period], (rate.energy.when == period).any(axis=(0, 2))
        yield from _crossings(own)
        if len(own) > 1:
            yield from _readings(own, tiers)
        last = own[-1].up_to
        if any(last.at(days[at], peaks[at]) < 1000 * usual.month_mwh[at] for at in np.flatnonzero(months)):
            yield f"ends its last tier at {own[-1].tier.up_to:,.10g} {own[-1].unit}, which is passed. It goes on here."


def _crossings(blocks: list[Block]) -> Iterator[str]:
    """Which of a limit in kWh and one in hours comes first depends on the peak, and rows of tiers cannot say so."""
    plain = [block.up_to for block in blocks[:-1] if math.isinf(block.within.size)]
    pairs = [*((block.up_to, block.within) for block in blocks), *product(plain, plain)]
    peaks = {kwh.at(30, 1) / hours.at(30, 1) for kwh, hours in pairs if hours.of_peak and not kwh.of_peak}
    if crossings := [f"{round(kw, 1):,.10g}" for kw in sorted(peaks) if 0 < kw < math.inf]:
        yield (
            "mixes limits in kWh with hours of use, so the order of its blocks depends on the peak. Each month keeps "
            "the order that it has with nothing built. The bill is exact unless a plan takes a month's peak past "
            f"{listed(crossings, last='or')} kW."
        )


def _readings(blocks: list[Block], tiers: list[Tier]) -> Iterator[str]:
    priced = [block.tier for block in blocks]
    if any(tier.has_rate and tier.price and tier not in priced for tier in tiers[: tiers.index(priced[-1])]):
        yield "has tiers in kWh after one in kWh/kW. As in SAM, they divide it, and its own rate is not used."
    for unit in (tier.unit for tier in tiers if tier.up_to):
        if "kva" in unit.casefold():
            yield f"has limits in {unit}. A kVA is taken as a kW, so at a power factor of 0.9 they are 11% higher."
        elif "hp" in unit.casefold():
            yield f"has limits in {unit}. A horsepower is taken as {KW_IN_A_HORSEPOWER} kW of the month's peak."
    for block in blocks[:-1]:
        if not block.tier.unit and block.unit.casefold() != "kwh":
            yield f"has a tier with no unit after one in {block.unit}. It is taken to be in {block.unit} too."
