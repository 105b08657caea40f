"""A connection's tiers, minimum and netting in words, with each tier from and to its limits as a bill lists it."""

from collections.abc import Iterator, Sequence

import numpy as np

from essdesign.case.tariffs.times import MONTHS, month_days, range_text
from essdesign.case.tariffs.usual_import import UsualImport
from essdesign.case.types import Case, EnergyTier, Flags, PeakCharge, WholeBill
from essdesign.case.units import Units

Ladder = tuple[tuple[str, str], ...]  # each tier's start, and its price
_SPANS = {"month": "each month", "year": "each twelve months from the start"}


def whole_bill_terms(case: Case, bill: WholeBill) -> Iterator[str]:
    units, month = case.units, case.timeline.months.number % 12
    reached = np.isin(np.arange(12), month)
    of = "a month's use, less its export" if bill.netting else "a month's use"
    yield from _lines(of, _energy_ladders(case, bill, reached), reached)
    for charge in (each for each in case.grid.peak_charges if each.connection == bill.connection):
        ladders = {at: _peak_ladder(charge, at, units) for at in np.flatnonzero(reached).tolist()}
        yield from _lines(f"the peak charge '{charge.name}'", ladders, reached)
    if bill.minimum_per_month:
        least = f"{bill.minimum_per_month:,.2f} a month"
        least = f"{12 * bill.minimum_per_month:,.2f} a year, or {least}" if bill.netting == "year" else least
        yield f"Minimum bill: {least}, with the fixed charge and before sales"
    if bill.netting:
        price = _number(case.grid.sell_price[0, bill.connection] / units.per_mw)
        yield (
            f"Net metering: exports cancel imports at the buying price within {_SPANS[bill.netting]}, and a surplus "
            f"earns {price} a {units.energy}{'. The fee is not netted' * bool(bill.buy_fee_per_mwh)}"
        )


def _lines(of: str, ladders: dict[int, Ladder], reached: Flags) -> Iterator[str]:
    for ladder in dict.fromkeys(each for each in ladders.values() if len(each) > 1):
        months = np.array([ladders.get(month) == ladder for month in range(12)])
        when = "" if (months == reached).all() else f" ({range_text(months, MONTHS)})"
        ends = [start for start, _ in ladder[1:]] + [""]
        tiers = [(start, end, price) for (start, price), end in zip(ladder, ends, strict=True) if end != "0"]
        for number, (start, end, price) in enumerate(tiers, 1):
            span = f"above {start}" if not end else f"up to {end}" if start == "0" else f"{start} to {end}"
            yield f"Tier {number} of {of}{when}: {span}, at {price}"


def _energy_ladders(case: Case, bill: WholeBill, reached: Flags) -> dict[int, Ladder]:
    if not bill.tiers:
        return {}
    units, months, days = case.units, case.timeline.months, month_days()
    peak_mw = UsualImport(case.timeline, case.nodes, case.generators, case.grid, bill.connection).peak_mw
    fee, ladders = " before the fee" * bool(bill.buy_fee_per_mwh), {}
    for month in np.flatnonzero(reached).tolist():
        limits = {
            tier: tier.above_mwh * (days[month] if tier.per_day else 1) + tier.above_hours * (peak_mw[month] or 1e6)
            for tier in bill.tiers
            if tier.extra_per_mwh[month]
        }
        tiers = sorted(limits, key=limits.__getitem__)
        extras = np.cumsum([0, *(tier.extra_per_mwh[month] for tier in tiers)]) / units.per_mw
        own = case.grid.buy_price[months.number[months.of_step] % 12 == month, bill.connection]
        if np.ptp(own):
            prices = [f"the time's price{_added(extra, units)}" for extra in extras]
        else:
            first = (own[0] - bill.buy_fee_per_mwh) / units.per_mw
            prices = [f"{_number(first + extra)} a {units.energy}{fee}" for extra in extras]
        ladders[month] = _ladder([_limit(tier, units) for tier in tiers], prices)
    return ladders


def _added(extra: float, units: Units) -> str:
    return f" {'plus' if extra > 0 else 'less'} {_number(abs(extra))} a {units.energy}" if extra else ""


def _limit(tier: EnergyTier, units: Units) -> str:
    energy = f"{_number(tier.above_mwh * units.per_mw)} {units.energy}{' a day' * tier.per_day}"
    hours = f"{_number(tier.above_hours)} hours of the month's peak"
    return " plus ".join([energy] * bool(tier.above_mwh) + [hours] * bool(tier.above_hours)) or "0"


def _peak_ladder(charge: PeakCharge, month: int, units: Units) -> Ladder:
    tiers = [tier for tier in charge.tiers if tier.extra_per_mw[month]]
    prices = np.cumsum([charge.price_per_mw[month], *(tier.extra_per_mw[month] for tier in tiers)]) / units.per_mw
    each = f"a {units.power} and {'year' if charge.per_year else 'month'}"
    limits = [f"{_number(tier.above_mw * units.per_mw)} {units.power}" if tier.above_mw else "0" for tier in tiers]
    return _ladder(limits, [f"{_number(price)} {each}" for price in prices])


def _ladder(limits: Sequence[str], prices: Sequence[str]) -> Ladder:
    return tuple(zip(("0", *limits), prices, strict=True))


def _number(value: float) -> str:
    return f"{round(float(value), 12) + 0.0:,.9g}"
