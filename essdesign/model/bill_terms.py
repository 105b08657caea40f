"""The terms of the whole bills as arrays. A *bill* is one connection's month in one future, and counts for a year.

A *span* is the bills that are settled together: one or, under netting by the year, twelve.
"""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from essdesign.case.types import Case, Flags, Floats, Ints

_TERMS: WeakKeyDictionary[Case, "BillTerms"] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class BillTerms:
    connection: Ints  # by whole bill, of which each has its bills in a row
    nets: Flags
    fee_per_mwh: Floats
    has_minimum: Flags
    of_step: Ints  # by (step, whole bill): the bill
    extra_per_mwh: Floats  # by (tier, bill)
    limit_mwh: Floats
    limit_hours: Floats
    span: Ints  # by bill
    probability: Floats  # by span
    minimum: Floats  # less the fixed charge; -inf for none

    def by_bill(self, by_whole_bill: np.ndarray) -> np.ndarray:
        return np.repeat(by_whole_bill, len(self.span) // len(self.connection))

    @cached_property
    def first_bill(self) -> Ints:
        """By span."""
        return np.unique(self.span, return_index=True)[1]

    @property
    def has_hours(self) -> Flags:
        """By bill: whether any of its limits is in hours of use."""
        return np.asarray(((self.limit_hours > 0) & (self.extra_per_mwh < 0)).any(axis=0))

    @cached_property
    def falls_per_mwh(self) -> Floats:
        """By (step, whole bill): what all the falling tiers together take off its price."""
        return np.maximum(-self.extra_per_mwh, 0).sum(axis=0)[self.of_step]

    def total(self, by_step: Floats) -> Floats:
        """By bill, from an array by (step, whole bill)."""
        return np.bincount(self.of_step.ravel(), by_step.ravel(), len(self.span)).astype(float)


def bill_terms(case: Case) -> BillTerms:
    """For a case that has whole bills."""
    if case not in _TERMS:
        _TERMS[case] = _bill_terms(case)
    return _TERMS[case]


def bill_names(case: Case) -> list[str]:
    futures = [f".{future.id}" for future in case.timeline.futures] or [""]
    nodes = (case.nodes.ids[case.grid.node[bill.connection]] for bill in case.grid.whole_bills)
    months = case.timeline.months.month_labels
    return [f"{node}.{month}{future}" for node in nodes for future in futures for month in months]


def _bill_terms(case: Case) -> BillTerms:
    whole, months = case.grid.whole_bills, case.timeline.months
    times, shape = months.times_a_year, (len(whole), *months.shape)
    extra, limit, hours = np.zeros((3, max(len(bill.tiers) for bill in whole), *shape))
    minimum, starts_span = np.full(shape, -np.inf), np.ones(shape, bool)
    for at, bill in enumerate(whole):
        for number, tier in enumerate(bill.tiers):
            extra[number, at] = tier.extra_per_mwh[months.number % 12] * (times > 0)
            limit[number, at] = times * tier.above_mwh * (months.month_days if tier.per_day else 1)
            hours[number, at] = times * tier.above_hours
        counts = times
        if bill.netting == "year":
            starts_span[at] = np.diff(case.timeline.year_of_month, prepend=-1) != 0
            counts = 12 * times / times.sum(axis=1, keepdims=True)
        if bill.minimum_per_month > 0:
            minimum[at] = counts * (bill.minimum_per_month - case.grid.fixed_charge_per_month[bill.connection])
    extra, limit, hours = (each.reshape(-1, starts_span.size) for each in (extra, limit, hours))
    return BillTerms(
        np.array([bill.connection for bill in whole]),
        np.array([bool(bill.netting) for bill in whole]),
        np.array([bill.buy_fee_per_mwh for bill in whole]),
        np.array([bill.minimum_per_month > 0 for bill in whole]),
        months.bill_of_step[:, None] + times.size * np.arange(len(whole)),
        extra,
        limit,
        hours,
        np.cumsum(starts_span) - 1,
        np.broadcast_to(months.probabilities[:, None], shape)[starts_span],
        np.add.reduceat(minimum.ravel(), np.flatnonzero(starts_span)),
    )
