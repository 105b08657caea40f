"""Forecasts from the past alone: the usual day of its kind, corrected by how yesterday and today have differed from it.

The differences are taken to be a Gaussian process, whose covariance is learnt each midnight from the last weeks.
"""

from dataclasses import dataclass

import numpy as np

from essdesign.case.tariffs.times import MINUTES, calendar_of
from essdesign.case.types import Case, Floats, Ints
from essdesign.operation.known import Known

HISTORY_DAYS = 28
HALF_LIFE_DAYS, SPREAD_HALF_LIFE_DAYS = 5, 16  # of a past day's weight in the usual day, and in the spread round it
_WEEKEND = np.arange(7) >= 5
# By weekday and weekday: what a past day counts for. A listed holiday is a Sunday.
LIKENESS = np.where(np.eye(7), 1, np.where(_WEEKEND == _WEEKEND[:, None], np.where(_WEEKEND, 0.3, 0.7), 0.02))
ODD_DAY = 4.0  # a day whose squared error is so many times the median, such as an unlisted holiday, counts half
POOLED = 0.6  # each time of day has this much of the whole day's variance on top of its own
OWN_PATTERNS = 0.4  # the part of the covariance that is the past days' own; the rest depends only on the lag
WHOLE_LEVEL = 0.15  # the variance of an error in proportion to the values, as weather makes it, over the usual one
FADE_HOURS = 60  # correlations over longer lags than this rest on too few days
FIRST_SPREAD, FIRST_MEMORY_HOURS = 0.1, 12  # of errors, until there is a past: as a share of the values, and how long


@dataclass(frozen=True, eq=False)
class Forecast:
    """By (step, column of the Known). What is known has no spread."""

    expected: Floats
    spread: Floats  # one standard deviation


class Forecaster:
    """Where the user has a forecast of their own, that forecast's error is forecast too, as a further column."""

    def __init__(self, known: Known, blind: Case) -> None:
        timeline = blind.timeline
        calendar = calendar_of(timeline, blind.sources.holidays)
        self.known, self._weekday, self._hours = known, calendar.day, timeline.step_hours
        self._slots = max(round(24 / timeline.step_hours), 1)
        self._slot = calendar.minute * self._slots // MINUTES
        self._past: list[tuple[int, Floats]] = []  # each day's weekday, and its values by (column, slot)
        self._today = self._yesterday = range(0)
        self._news = -1

    @property
    def days_seen(self) -> int:
        return len(self._past)

    def start_day(self, today: range, stop: int) -> None:
        """Learns from the day before, for forecasts up to the step ``stop``."""
        self._yesterday, self._today, self._stop, self._news = self._today, today, stop, -1
        if not len(self.known.uncertain):
            return
        if yesterday := self._yesterday:
            seen = self._seen(yesterday.start, yesterday.stop)
            # A time of day that the day lacks, as the first may or one on which the clocks change, takes the next.
            slots = np.maximum.accumulate(self._slot[yesterday.start : yesterday.stop])
            by_slot = seen[:, np.minimum(np.searchsorted(slots, np.arange(self._slots)), len(slots) - 1)]
            self._past = [*self._past[1 - HISTORY_DAYS :], (self._weekday[yesterday.start], by_slot)]
        self._learn()
        first = yesterday.start if yesterday and yesterday.stop == today.start else today.start
        steps = np.arange(first, min(stop, today.stop + self._slots))
        self._first = self._next = first
        self._mean, self._spread = (each[:, self._weekday[first:stop], self._slot[first:stop]] for each in self._usual)
        # Column j of the factor is what a unit of surprise in step j adds to every later step.
        self._factor = np.linalg.cholesky(self._covariance(steps)).transpose(2, 0, 1).copy()
        self._lit = (self._mean != 0) | (not self._past)  # what has always been 0 then, as the sun at night, stays so
        self._left = np.sqrt(np.cumsum(self._factor[::-1] ** 2, axis=0)[::-1])

    def ahead(self, step: int) -> Forecast:
        """From this step on."""
        if self._news != (self.known.news, step):
            self._news = self.known.news, step
            self._last = self._ahead(step)
        return self._last

    def _ahead(self, step: int) -> Forecast:
        if not len(self.known.uncertain):
            return self._with_known(step, self._stop)
        mean, count = self._mean, len(self._factor)
        for at, seen in enumerate(self._seen(self._next, step + 1).T, self._next - self._first):
            factor = self._factor[at]
            mean[:, :count] += factor * ((seen - mean[:, at]) / factor[:, at])[:, None]
        self._next, at = step + 1, step - self._first
        self._spread[:, :count] = self._left[min(at + 1, count - 1)]
        return self._with_known(step, self._stop, mean[:, at:] * self._lit[:, at:], self._spread[:, at:])

    def usual(self, stop: int) -> Forecast:
        """From the start of today, and further out, with no regard to the last hours."""
        start = self._today.start
        if not len(self.known.uncertain):
            return self._with_known(start, stop)
        when = self._weekday[start:stop], self._slot[start:stop]
        return self._with_known(start, stop, *(each[:, *when] for each in self._usual))

    def _seen(self, start: int, stop: int) -> Floats:
        """By (column, step)."""
        known = self.known
        values = known.values[start:stop].T[known.uncertain]
        if known.forecast is None:
            return values
        return np.vstack([values, np.nan_to_num(values - known.forecast[start:stop].T[known.uncertain])])

    def _learn(self) -> None:
        """The usual day of each weekday, and the errors round it. Before any day has passed, the present goes on."""
        now = self._seen(self._today.start, self._today.start + 1)
        days = self._past or [(0, np.repeat(now, self._slots, axis=1))]
        weekday, past = np.array([day for day, _ in days]), np.stack([values for _, values in days], axis=1)
        age, trust = np.arange(len(days))[::-1], np.ones((len(past), 1, len(days)))

        def weights(half_life: float) -> Floats:
            """By (column, weekday, past day)."""
            weight = LIKENESS[:, weekday] * 0.5 ** (age / half_life) * trust
            return weight / weight.sum(axis=2, keepdims=True)

        for again in (True, True, False):
            usual = weights(HALF_LIFE_DAYS) @ past
            self._errors = errors = past - usual[:, weekday]
            if again:
                odd = (errors**2).mean(axis=2)[:, None]
                limit = ODD_DAY * np.sort(odd)[..., len(days) // 2, None] + 1e-6 * odd.max(axis=2, keepdims=True)
                trust = 1 / (1 + (odd / (limit + 1e-300)) ** 2)
        self._weights = weights(SPREAD_HALF_LIFE_DAYS)
        variance = self._weights @ errors**2
        variance += POOLED * variance.mean(axis=2, keepdims=True)
        count, size = len(now) // (1 if self.known.forecast is None else 2), np.abs(past).max(axis=(1, 2), keepdims=True)
        first = (FIRST_SPREAD * np.abs(past).mean(axis=(1, 2), keepdims=True)) ** 2 * 0.5 ** len(self._past)
        self._usual = usual, np.sqrt(variance + first + (1e-6 * size) ** 2 + 1e-200)
        self._least = np.where(past.min(axis=(1, 2)) >= 0, 0.0, -np.inf)[:count, None]
        recent = np.sqrt(trust[:, 0] * 0.5 ** (age / SPREAD_HALF_LIFE_DAYS))[..., None]
        self._standard = (errors / self._usual[1][:, weekday] * recent).reshape(len(past), -1)

    def _covariance(self, steps: Ints) -> Floats:
        """By (column, step, step)."""
        count = len(steps)
        mean, spread, hours = self._mean[:, :count], self._spread[:, :count], np.arange(count) * self._hours
        padded = 1 << (self._standard.shape[1] + count).bit_length()
        by_lag = np.fft.irfft(np.abs(np.fft.rfft(self._standard, padded)) ** 2)[:, :count]
        by_lag = by_lag * np.exp(-hours / (3 * FADE_HOURS)) + self._slots / 2 * np.exp(-hours / FIRST_MEMORY_HOURS)
        by_lag = by_lag * ((1 - OWN_PATTERNS) / by_lag[:, :1])
        by_lag[:, 0] += 0.01  # so that no step follows wholly from those before it
        covariance = _by_lag(by_lag) * _outer(spread)
        level = mean * (spread.mean(axis=1) / (np.abs(mean).mean(axis=1) + 1e-100))[:, None]
        covariance += _by_lag(WHOLE_LEVEL * np.exp(-hours / 48)[None]) * _outer(level)
        fading = _by_lag(OWN_PATTERNS * np.exp(-hours / FADE_HOURS)[None])
        edges = np.unique(np.clip([0, self._today.start - steps[0], self._today.stop - steps[0], count], 0, count))
        for start, stop in zip(edges, edges[1:], strict=False):
            errors = self._errors[..., self._slot[steps[start:stop]]]
            weighted = errors.transpose(0, 2, 1) * self._weights[:, None, self._weekday[steps[start]]]
            day = np.s_[:, start:stop, start:stop]
            covariance[day] += (weighted @ errors) * fading[day]
        return covariance

    def _with_known(self, start: int, stop: int, mean: Floats | None = None, spread: Floats | None = None) -> Forecast:
        """``mean`` and ``spread`` are by (column, step)."""
        known = self.known
        values = known.values[start:stop].copy()
        spreads, at = np.zeros(values.shape), known.uncertain
        if mean is None or spread is None:
            return Forecast(values, spreads)
        if known.forecast is not None:
            given, count = known.forecast[start:stop].T[at], len(at)
            spread = np.where(np.isnan(given), spread[:count], spread[count:])
            mean = np.where(np.isnan(given), mean[:count], given + mean[count:])
        own = values.T[at]
        unknown = np.isnan(own)
        np.copyto(own, np.maximum(mean, self._least), where=unknown)
        values.T[at], spreads.T[at] = own, spread * unknown
        return Forecast(values, spreads)


def _by_lag(values: Floats) -> Floats:
    """A Toeplitz matrix for each row, as a view."""
    both_ways = np.concatenate([values[:, :0:-1], values], axis=1)
    return np.lib.stride_tricks.sliding_window_view(both_ways, values.shape[1], axis=1)[:, ::-1]


def _outer(values: Floats) -> Floats:
    return values[:, :, None] * values[:, None, :]
