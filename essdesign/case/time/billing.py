"""The one table of billing periods. The model's peaks, the audit's and the printed bills all read it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from essdesign.formats.series.types import Floats, Ints


@dataclass(frozen=True, eq=False)
class BillingPeriods:
    """The calendar months, or the years, that a horizon touches, in order. Every future has the same ones."""

    number: Ints  # by period: a month's since January 1970, or a year's since the horizon's start
    of_step: Ints  # by step: its period
    future_of_step: Ints
    probabilities: Floats  # by future
    hours: Floats  # by step: the hours of a year that it stands for if its future comes
    period_hours: Floats | float  # by step: so many of those hours make one whole bill

    def __len__(self) -> int:
        return len(self.number)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.probabilities), len(self)

    @cached_property
    def bill_of_step(self) -> Ints:
        """By step: its place in a flattened array by future and period."""
        return self.future_of_step * len(self) + self.of_step

    @cached_property
    def times_a_year(self) -> Floats:
        """By future and period: how many times a year it is billed, if that future comes."""
        return self.times_a_year_of(True)

    def times_a_year_of(self, steps: NDArray[np.bool_] | bool) -> Floats:
        """The part of that which falls on these steps."""
        return np.bincount(self.bill_of_step, steps * self.hours / self.period_hours).astype(float).reshape(self.shape)

    @property
    def share(self) -> Floats:
        """By period: its part of a sum that is paid for the year. Whole months have equal parts."""
        times = self.times_a_year.sum(axis=0)
        return times / times.sum()

    @property
    def month_labels(self) -> list[str]:
        return np.datetime_as_string(self.number.astype("datetime64[M]")).tolist()

    @property
    def month_days(self) -> Floats:
        month = self.number.astype("datetime64[M]")
        return ((month + 1).astype("datetime64[D]") - month.astype("datetime64[D]")).astype(float)

    def highest(self, by_step: NDArray[Any]) -> Floats:
        """By future and period; never below 0."""
        highest = np.zeros(self.shape)
        np.maximum.at(highest.reshape(-1), self.bill_of_step, by_step.astype(float))
        return highest

    def sums(self, per_hour: Floats) -> Floats:
        """By future and period: its part of the yearly sum of a rate, if that future comes."""
        return np.bincount(self.bill_of_step, self.hours * per_hour).astype(float).reshape(self.shape)

    def expected(self, per_hour: Floats) -> Floats:
        """By period: the yearly sum of a rate, or of each column of rates, with futures weighted by probability."""
        from scipy import sparse  # late, as `check` must feel instant

        weights, steps = self.hours * self.probabilities[self.future_of_step], np.arange(len(self.of_step))
        return sparse.csr_array((weights, (self.of_step, steps)), (len(self), len(steps))) @ per_hour
