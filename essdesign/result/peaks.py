"""What a tariff's peak charges bill for a connection's imports."""

from dataclasses import dataclass

import numpy as np

from essdesign.case.plan import Schedule
from essdesign.case.time.billing import BillingPeriods
from essdesign.case.types import Case, Flags, Floats, PeakCharge


@dataclass(frozen=True, eq=False)
class BilledPeaks:
    """One window of one tariff. Arrays are by future and billing period."""

    periods: BillingPeriods
    billed: Flags  # whether the window covers any step of the period
    billed_mw: Floats  # the highest import in those steps, or what the ratchet makes of it
    price_per_mw: Floats  # by period alone
    extra: Floats  # what its tiers add to one bill
    limits_mw: Floats  # by tier and period; inf where it does not apply

    @property
    def cost(self) -> Floats:
        """A year."""
        return (self.billed_mw * self.price_per_mw + self.extra) * self.periods.times_a_year


def billed_peaks(case: Case, schedule: Schedule, charge: PeakCharge) -> BilledPeaks:
    periods = case.timeline.years if charge.per_year else case.timeline.months
    billed, of_year = periods.highest(charge.covered) > 0, periods.number % 12
    mw = periods.highest(np.where(charge.covered, schedule.import_mw[:, charge.connection], 0.0))
    if charge.ratchet.any() and not charge.per_year:
        earlier = (mw[:, None, :] * _looks_back_to(charge, periods)).max(axis=2)
        mw = billed * np.maximum(mw, charge.ratchet[of_year] * earlier)
    extras = (tier.extra_per_mw[of_year] * np.maximum(mw - tier.above_mw, 0.0) for tier in charge.tiers)
    limits = np.array([np.where(tier.extra_per_mw[of_year] != 0, tier.above_mw, np.inf) for tier in charge.tiers])
    return BilledPeaks(periods, billed, mw, charge.price_per_mw[of_year], sum(extras, np.zeros_like(mw)), limits)


def in_blocks(amount: Floats, limits: Floats) -> Floats:
    """The part up to the lowest limit, and then from each to the next. Limits and blocks are on the first axis."""
    above = [np.maximum(amount - limit, 0.0) for limit in np.sort(limits, axis=0) if np.isfinite(limit).any()]
    return 0.0 - np.diff([np.maximum(amount, 0.0), *above], axis=0, append=0.0)


def peak_charges_by_month(case: Case, schedule: Schedule) -> Floats:
    """By month and connection, with futures weighted by probability. A year's is spread over the months it covers."""
    months, years = case.timeline.months, case.timeline.years
    charges = np.zeros((len(months), len(case.grid.node)))
    for charge in case.grid.peak_charges:
        cost = billed_peaks(case, schedule, charge).cost
        if charge.per_year:
            spread = [_spread(charge, months, years.of_step == year) for year in range(len(years))]
            cost = np.einsum("fy,yfm->fm", cost, spread)
        charges[:, charge.connection] += months.probabilities @ cost
    return charges


def _spread(charge: PeakCharge, months: BillingPeriods, in_year: Flags) -> Floats:
    weight = months.highest(charge.covered & in_year) * months.times_a_year_of(in_year)
    return weight / np.maximum(weight.sum(axis=1, keepdims=True), 1e-300)


def _looks_back_to(charge: PeakCharge, months: BillingPeriods) -> Flags:
    """By month billed and month looked at. The months before the horizon repeat its first twelve."""
    number = months.number
    back = number[:, None] - number[None, :]
    direct = (back >= 1) & (back <= charge.ratchet_months)
    repeated = (number - 12 < number[0]) & (back + 12 >= 1) & (back + 12 <= charge.ratchet_months)
    return (direct | repeated) & charge.ratchet_from[number % 12]
