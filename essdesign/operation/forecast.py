"""Forecasts from the past alone: the usual day of its kind, moved by how far the last hours were from it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from essdesign.case.tariffs.times import MINUTES, Calendar
from essdesign.case.types import Floats, Timeline
from essdesign.operation.known import Known
from essdesign.operation.tuning import Tuning

SATURDAY = 5
_MEMORIES_HOURS = (0.0, 3.0, 24.0)  # a surprise is remembered as it is, and as its means over about so long
_OUTLIER = 4.0  # standard deviations


class Forecaster:
    """Where the user has a forecast of their own, it is that forecast's error that is forecast."""

    def __init__(self, known: Known, timeline: Timeline, calendar: Calendar, tuning: Tuning) -> None:
        self.known, self._tuning, self._weekday = known, tuning, calendar.day
        slots = max(round(24 / timeline.step_hours), 1)
        self._slots, self._slot = slots, calendar.minute * slots // MINUTES
        self._date = timeline.local_time.astype("datetime64[D]").astype(np.int64)
        self._rates = np.minimum(timeline.step_hours / np.maximum(_MEMORIES_HOURS, 1e-9), 1.0)[:, None]
        self.forget()

    def forget(self) -> None:
        self._days: list[tuple[int, Floats]] = []  # a step of each past day, and its values by (slot, column)
        self._surprises: list[Floats] = []  # for each past day: its memories by (step, memory, column)
        self._today = range(0)

    def start_day(self, today: range, stop: int) -> None:
        """Learns from the day before, for forecasts up to the step ``stop``."""
        if self._today:
            self._learn()
        self._today, self._stop = today, stop
        self._usual, self._spread = self._usual_days(today.start, stop)
        self._own = self._spread + self._tuning.least_spread * self._spread.mean(axis=0) + 1e-300
        self._carry, self._unexplained = self._persistence(stop - today.start)
        width = self._usual.shape[1]
        last = self._surprises[-1][-1] if self._surprises else np.zeros((len(self._rates), width))
        self._memories = np.repeat(last[None], len(today) + 1, axis=0)
        self._observed = 0

    def ahead(self, step: int) -> tuple[Floats, Floats]:
        """From this step on, by (step, column): the expected values, and their standard deviations."""
        at, count = step - self._today.start, self._stop - step
        self._observe(at + 1)
        own = self._own[at:]
        expected = self._usual[at:] + own * np.einsum("hmc,mc->hc", self._carry[:count], self._memories[at + 1])
        return self._with_known(step, expected, self._spread[at:] * self._unexplained[:count])

    def usual(self, stop: int) -> tuple[Floats, Floats]:
        """As ``ahead``, from the start of the day and further out, with no regard to the last hours."""
        return self._with_known(self._today.start, *self._usual_days(self._today.start, stop))

    def _observe(self, count: int) -> None:
        if count > self._observed:
            first, memories = self._observed, self._memories
            seen = self._seen(slice(self._today.start + first, self._today.start + count))
            surprises = (seen - self._usual[first:count]) / self._own[first:count]
            for at, surprise in enumerate(np.clip(surprises, -1e3, 1e3), first):
                memories[at + 1] = memories[at] + self._rates * (surprise - memories[at])
            self._observed = count

    def _seen(self, steps: slice) -> Floats:
        values = self.known.values[steps, self.known.uncertain]
        if not self._forecast_given:
            return values
        return np.hstack([values, np.nan_to_num(values - self.known.forecast[steps, self.known.uncertain])])

    def _learn(self) -> None:
        today, days = self._today, self._tuning.history_days
        self._observe(len(today))
        seen, slot = self._seen(slice(today.start, today.stop)), self._slot[today.start : today.stop]
        by_slot = np.full((self._slots, seen.shape[1]), np.nan)
        by_slot[slot] = seen
        self._days = [*self._days[1 - days :], (today.start, by_slot)]
        self._surprises = [*self._surprises[1 - days :], np.clip(self._memories[1:], -_OUTLIER, _OUTLIER)]

    def _usual_days(self, start: int, stop: int) -> tuple[Floats, Floats]:
        """The weighted mean and spread of past days at each step's time of day. Recent days of its kind count most."""
        tuning = self._tuning
        if not self._days:
            self._forecast_given = bool(np.isfinite(self.known.forecast[start]).any())
        now = self._seen(slice(start, start + 1))
        steps = np.array([step for step, _ in self._days] + [start])
        past = np.stack([values for _, values in self._days] + [np.repeat(now, self._slots, axis=0)])
        weekday, target = self._weekday[steps], np.arange(7)[:, None]
        same_kind = (weekday >= SATURDAY) == (target >= SATURDAY)
        weights = np.where(
            same_kind, np.where(target >= SATURDAY, tuning.other_weekend, tuning.other_weekday), tuning.other_kind
        )
        weights = np.where(weekday == target, 1.0, weights)
        weights = weights * 0.5 ** (np.arange(len(steps))[::-1] / tuning.half_life_days)
        weights[:, -1] = 1e-9  # this step's value stands in for a time of day that has not been seen
        seen = np.isfinite(past)
        past = np.where(seen, past - now, 0.0)

        def mean(values: Floats) -> Floats:
            return (weights @ values.reshape(len(steps), -1)).reshape(7, *past.shape[1:])

        total = mean(seen * 1.0)
        usual = mean(past) / total
        prior = (
            tuning.prior_days
            * (tuning.prior_spread * np.abs(usual + now).max(axis=(0, 1))) ** 2
            * 0.5 ** (len(self._days) / 3)
        )
        variance = (np.maximum(mean(past**2) - total * usual**2, 0) + prior) / (total + tuning.prior_days)
        at = self._weekday[start:stop], self._slot[start:stop]
        self._least = np.where((past + now).min(axis=(0, 1)) >= 0, 0.0, -np.inf)
        return usual[at] + now, np.sqrt(variance[at])

    def _persistence(self, leads: int) -> tuple[Floats, Floats]:
        """By least squares: what each memory carries over to each lead, and the share of the spread that is left."""
        width, count = self._usual.shape[1], len(self._rates)
        carry, left = np.zeros((leads, count, width)), np.ones((leads, width))
        hours = np.arange(leads) * 24 / self._slots
        carry[:, 0] = np.exp(-hours / self._tuning.prior_hours)[:, None]
        past = np.concatenate(self._surprises[1:] or [np.zeros((0, count, width))])
        strength = self._tuning.prior_strength * self._slots
        if len(past) > leads:
            for column in range(width):
                memories = past[: len(past) - leads + 1, :, column]
                later = sliding_window_view(np.ascontiguousarray(past[:, 0, column]), leads)
                together = np.array([np.correlate(past[:, 0, column], each, "valid") for each in memories.T])
                gram = memories.T @ memories
                fit = np.linalg.solve(gram + strength * np.eye(count), together + strength * carry[..., column].T)
                total = later[:, 0] @ later[:, 0] + 1e-300
                carry[..., column] = fit.T
                left[:, column] = 1 - ((2 * together - gram @ fit) * fit).sum(axis=0) / total
        else:
            left -= carry[:, 0] ** 2
        return carry, np.sqrt(np.maximum(left, 0))

    def _with_known(self, start: int, expected: Floats, spread: Floats) -> tuple[Floats, Floats]:
        known, steps = self.known, slice(start, start + len(expected))
        at, count = known.uncertain, len(known.uncertain)
        if self._forecast_given:
            given = known.forecast[steps, at]
            spread = np.where(np.isnan(given), spread[:, :count], spread[:, count:])
            expected = np.where(np.isnan(given), expected[:, :count], given + expected[:, count:])
        values = known.values[steps].copy()
        spreads, own = np.zeros(values.shape), values[:, at]
        unknown = np.isnan(own)
        values[:, at], spreads[:, at] = (
            np.where(unknown, np.maximum(expected, self._least[:count]), own),
            spread * unknown,
        )
        return values, spreads
