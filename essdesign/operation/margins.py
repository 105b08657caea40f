"""What a whole bill comes to at given totals, and how fast it grows with each. A test holds it to the audit's."""

from dataclasses import dataclass

import numpy as np

from essdesign.case.types import Case, Flags, Floats, WholeBill


@dataclass(frozen=True, eq=False)
class Totals:
    """By month, or by (outcome, month). Sums are the month's part of a year."""

    use_mwh: Floats  # the import, less the export under netting
    at_prices: Floats  # that use at its buying prices, without the fee
    fees: Floats
    peak_charges: Floats  # the monthly ones
    highest_mw: Floats


@dataclass(frozen=True, eq=False)
class Margins:
    """By month: what one more of each total is expected to add to the bill."""

    use_mwh: Floats
    at_prices: Floats  # the chance that energy is paid for at all, and not by a credit that lapses or by the minimum
    charges: Floats  # for fees and monthly peak charges: the chance that the bill passes its minimum
    highest_mw: Floats


class Terms:
    """Of one connection, in a case with one future."""

    def __init__(self, case: Case, bill: WholeBill) -> None:
        months, self._nets = case.timeline.months, bool(bill.netting)
        times, is_yearly = months.times_a_year[0], bill.netting == "year"
        span = case.timeline.year_of_month if is_yearly else np.arange(len(months))
        self._same_span = (span[:, None] == span).astype(float)
        counts = 12 * times / times.sum() if is_yearly else times
        least = counts @ self._same_span * (bill.minimum_per_month - case.grid.fixed_charge_per_month[bill.connection])
        self._least = least if bill.minimum_per_month > 0 else -np.inf
        by_tier = [
            (
                tier.extra_per_mwh[months.number % 12],
                times * tier.above_mwh * (months.month_days if tier.per_day else 1.0),
                times * tier.above_hours,
            )
            for tier in bill.tiers
        ]
        # By (tier, 1, month), so that they go with any outcomes.
        self._extra, self._limit_mwh, self._hours = np.reshape(by_tier, (-1, 3, 1, len(months))).swapaxes(0, 1)
        self.falls = bool((self._extra < 0).any())
        self.most_per_highest_mw = -(self._extra * self._hours).sum(axis=(0, 1))

    def cost(self, totals: Totals, surplus_price: float) -> Floats:
        """By outcome: the year's bills, but for their fixed and peak charges."""
        energy, top_up, surplus_mwh = self._by_span(totals)
        by_span = (np.maximum(energy, 0) if self._nets else energy) + top_up - surplus_price * surplus_mwh
        return (by_span / self._same_span.sum(axis=0) + totals.fees).sum(axis=-1)

    def margins(self, totals: Totals, surplus_price: float) -> Margins:
        """The mean over outcomes that are equally likely."""
        energy, top_up, surplus_mwh = self._by_span(totals)
        is_paid = (top_up == 0) & ((energy > 0) | (not self._nets))
        use, highest = self._of_tiers((self._above_mwh(totals) > 0) & is_paid)
        use += surplus_price * (surplus_mwh > 0).mean(axis=0)
        return Margins(use, is_paid.mean(axis=0), (top_up == 0).mean(axis=0), highest)

    def in_block(self, block: int, highest_mw: Floats) -> Margins:
        """If every month were sure to pass so many of its limits, and its minimum."""
        limits = np.where(self._extra != 0, self._limit_mwh + self._hours * highest_mw, np.inf)
        use, highest = self._of_tiers(limits.argsort(axis=0).argsort(axis=0) < block)
        return Margins(use, np.ones(len(use)), np.ones(len(use)), highest)

    def energy_charge(self, totals: Totals, month: int) -> float:
        """Of that month's span, before any credit lapses."""
        return self._by_span(totals)[0][0, month].item()

    def tiers_in(self, month: int) -> int:
        return int(np.count_nonzero(self._extra[..., month]))

    def _above_mwh(self, totals: Totals) -> Floats:
        return np.maximum(totals.use_mwh - self._limit_mwh - self._hours * totals.highest_mw, 0)

    def _of_tiers(self, passed: Flags) -> tuple[Floats, Floats]:
        extra = self._extra * passed
        return extra.sum(axis=0).mean(axis=0), -(extra * self._hours).sum(axis=0).mean(axis=0)

    def _by_span(self, totals: Totals) -> tuple[Floats, Floats, Floats]:
        """In each of a span's months: its energy charge before any floor, its top-up, and its surplus."""
        energy = (totals.at_prices + (self._extra * self._above_mwh(totals)).sum(axis=0)) @ self._same_span
        charged = (np.maximum(energy, 0) if self._nets else energy) + (
            totals.fees + totals.peak_charges
        ) @ self._same_span
        return (
            energy,
            np.maximum(self._least - charged, 0),
            self._nets * np.maximum(-totals.use_mwh @ self._same_span, 0),
        )
