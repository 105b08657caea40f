"""Turns a record of the US Utility Rate Database into the bands and peak windows that it stands for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from essdesign._errors import Fault, InputError
from essdesign.case.tariffs.bands import Band
from essdesign.case.tariffs.peak_windows import PeakRow, PeakWindow
from essdesign.case.tariffs.tiers import TierRow
from essdesign.case.tariffs.times import ALWAYS, MONTHS, Times, month_days, range_text, times_text
from essdesign.case.types import Flags
from essdesign.formats.document import Row
from essdesign.formats.names import quoted
from essdesign.formats.urdb.blocks import Block, demand_blocks, energy_blocks, steps
from essdesign.formats.urdb.rate import Charge, Rate, read_rate
from essdesign.formats.urdb.values import BadRecord

_WEEKDAYS = np.arange(7) < 5
_MOST_PERIODS_LISTED = 8
DAILY = "daily"  # marks a peak row or tier whose price is that of a day, times its month's days in a common year


def rate_of(row: Row, faults: list[Fault], notes: list[Fault]) -> Rate | None:
    """The record that a tariff names, if it is sound."""
    if "urdb" not in row.values or "tier" in row.faulty:
        return None
    path = row.source.parent / row.values["urdb"]
    try:
        rate = read_rate(path)
    except InputError as error:
        faults += [row.fault("urdb", f"urdb: {fault}") for fault in error.faults]
        return None
    charges, title = (rate.energy, rate.timed_demand, rate.flat_demand), f"the rate {quoted(rate.name)}"
    most, tier = max(len(tiers) for charge in charges for tiers in charge.used().values()), row.values.get("tier")
    listed = [line for charge in charges for line in _tiers_listed(charge)]
    if len(listed) > _MOST_PERIODS_LISTED:
        listed[_MOST_PERIODS_LISTED:] = [f"And {len(listed) - _MOST_PERIODS_LISTED} more periods."]
    if tier is not None and tier > most:
        message = f"tier is {tier}, but {title} has only {most if most > 1 else 'one'}."
        faults.append(row.fault("tier", " ".join([message, *listed])))
        return None
    try:
        doubts = [*rate.doubts, *_price_doubts(rate, tier, row.has("sell_price"))]
    except BadRecord as error:
        message = f"{title} has {error}. Mend the record, or price all use at one tier, such as tier: {most}."
        faults.append(row.fault("urdb", " ".join([message, *listed])))
        return None
    if listed and tier:
        doubts.append(
            f"has tiers, but all use is priced at tier {tier}, unlike on a real bill. Leave tier out for that."
        )
    notes += [row.fault("urdb", f"{title} {doubt}") for doubt in doubts]
    return rate


def _tiers_listed(charge: Charge) -> Iterator[str]:
    unit = "kWh" if charge.title == "energy" else "kW"
    for period, tiers in charge.used().items():
        if len({round(tier.price, 12) for tier in tiers}) > 1:
            steps = [
                f"tier {at} is {tier.price:.6g} a {unit}"
                + (f" up to {tier.up_to:,.6g} {tier.unit or unit}" if tier.up_to and at < len(tiers) else "")
                for at, tier in enumerate(tiers, 1)
            ]
            when = times_text(_times(charge.when == period))
            yield f"{charge.title.capitalize()} ({when}): {', '.join(steps)}."


def _price_doubts(rate: Rate, tier: int | None, own_sell_price: bool) -> Iterator[str]:
    """Raises BadRecord."""
    energy = {period: _blocks(rate.energy, period, tier) for period in rate.energy.used()}
    if blank := [period for period, blocks in energy.items() if not all(each.tier.has_rate for each in blocks)]:
        yield f"has no rate in period {blank[0]} of its energyratestructure. It counts as 0, plus any adj."
    sells = ({each.sell for each in tiers} - {None} for tiers in rate.energy.used().values())
    if not (tier or own_sell_price) and any(len(own) > 1 for own in sells):
        yield "has sell prices that differ by tier. All exports earn the first. To set another, add sell_price_per_kwh."
    for charge in (rate.timed_demand, rate.flat_demand):
        if any(each.tier.price < 0 for period in charge.used() for each in _blocks(charge, period, tier)):
            yield f"has a negative {charge.title} charge. That is not modelled, so it counts as 0."


def _blocks(charge: Charge, period: int, tier: int | None) -> list[Block]:
    """With ``tier``, that one prices all. A period with fewer tiers goes on at its last."""
    tiers = charge.periods[period]
    if tier:
        tiers = [tiers[min(tier, len(tiers)) - 1]]
    return energy_blocks(tiers) if charge.title == "energy" else demand_blocks(tiers)


def _times(covered: Flags) -> list[Times]:
    """The fewest rows of months, days and hours that cover these (weekday or weekend, month, hour)."""
    months: dict[tuple[tuple[bool, ...], tuple[bool, ...]], Flags] = {}
    for month, (weekday, weekend) in enumerate(covered.transpose(1, 0, 2)):
        alike = (weekday == weekend).all()
        for days, hours in [(ALWAYS.days, weekday)] if alike else [(_WEEKDAYS, weekday), (~_WEEKDAYS, weekend)]:
            if hours.any():
                months.setdefault((tuple(days), tuple(hours)), np.zeros(12, bool))[month] = True
    return [Times(own, np.array(days), np.repeat(hours, 60)) for (days, hours), own in months.items()]


def rate_bands(rate: Rate, row: Row) -> Iterator[Band]:
    """A ``sell_price`` of the tariff's own replaces the record's."""
    for period, tiers in rate.energy.used().items():
        tier = _blocks(rate.energy, period, row.values.get("tier"))[0].tier
        prices = {"buy_price": 1000 * tier.price}
        sell = next((each.sell for each in (tier, *tiers) if each.sell is not None), None)
        if sell is not None and not row.has("sell_price"):
            prices["sell_price"] = 1000 * sell
        for times in _times(rate.energy.when == period):
            yield Band(Row(prices, row.place_of("urdb")), times, typed=False)


def rate_windows(rate: Rate, row: Row) -> Iterator[PeakWindow]:
    flat = [_window(rate.flat_demand, period, row, str(ALWAYS)) for period in rate.flat_demand.used()]
    ratchet = {"ratchet": rate.ratchet, "ratchet_months": rate.ratchet_months} if rate.ratchet else {}
    # Months with no charge stay in the window, since the ratchet looks back to their peaks too.
    rows = [
        replace(own, row=replace(own.row, values=own.row.values | ratchet), ratchet_from=rate.ratchet_from)
        for season in flat
        for own in season.rows
    ]
    if rows:
        yield PeakWindow(str(ALWAYS), tuple(rows), tuple(tier for season in flat for tier in season.tiers))
    for period in rate.timed_demand.used():
        covered = rate.timed_demand.when == period
        first, *others = _times(covered)
        name = f"demand period {period + 1}, {range_text(covered.any(axis=(0, 2)), MONTHS) or 'all year'}"
        yield _window(rate.timed_demand, period, row, name if others else str(first))


def _window(charge: Charge, period: int, tariff: Row, name: str) -> PeakWindow:
    blocks, place = _blocks(charge, period, tariff.values.get("tier")), tariff.place_of("urdb")
    scales = (month_days() if charge.daily else np.ones(12)) / charge.kw_in_unit
    rows, tiers = [], []
    for scale in np.unique(scales).tolist():
        covered = (charge.when == period) & (scales == scale)[:, None]
        row = Row({"price_per_mw": 1000 * max(blocks[0].tier.price, 0.0) * scale, DAILY: charge.daily}, place)
        rows += [PeakRow(row, times, ALWAYS.months, typed=False) for times in _times(covered)]
        for limit, *prices in steps(blocks):
            below, above = (1000 * max(price, 0.0) * scale for price in prices)
            values = {"above_mw": limit.size * charge.kw_in_unit / 1000, "extra_per_mw": above - below}
            tiers.append(TierRow(Row({**values, DAILY: charge.daily}, place), covered.any(axis=(0, 2))))
    return PeakWindow(name, tuple(rows), tuple(tiers))
