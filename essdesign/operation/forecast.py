"""Forecasts from the past alone: the usual day of its kind, corrected by how yesterday and today have differed from it.

The differences are taken to be a Gaussian process, whose covariance is learnt each midnight from the last weeks.
"""

from dataclasses import dataclass

import numpy as np

from essdesign.case.tariffs.times import MINUTES, calendar_of
from essdesign.case.types import Case, Floats
from essdesign.operation.known import Known

HISTORY_DAYS = 42
HALF_LIFE_DAYS, SPREAD_HALF_LIFE_DAYS = 7, 21  # of a past day's weight in the usual day, and in the spread round it
_WEEKEND = np.arange(7) >= 5
# By weekday and weekday: what a past day counts for. A listed holiday is a Sunday.
LIKENESS = np.where(np.eye(7), 1, np.where(np.equal.outer(_WEEKEND, _WEEKEND), np.where(_WEEKEND, 0.3, 0.7), 0.02))
ODD_DAY = 4.0  # a low day with so many times the median squared error, such as an unlisted holiday, counts half
POOLED = 1.5  # each time of day has so many times the whole day's variance on top of its own
FADE_HOURS = 180  # a correlation over a longer lag rests on too few days
WEATHER, WEATHER_HOURS = 0.15, 48  # an error in proportion to the values: its variance over the others', and its memory
# Until there is a past, errors are taken to be this share of the values, and to last so long.
FIRST_SPREAD, FIRST_HOURS = 0.4, 100
FIRST_MEMORY_HOURS = 12  # of the errors that the past shows, while it shows few


@dataclass(frozen=True, eq=False)
class Forecast:
    """By (step, column of the Known). What is known has no spread."""

    expected: Floats
    spread: Floats  # one standard deviation


class Forecaster:
    """Its own arrays are by the uncertain columns first. The errors of a user's forecast are further such columns."""

    def __init__(self, known: Known, blind: Case) -> None:
        timeline = blind.timeline
        calendar = calendar_of(timeline, blind.sources.holidays)
        self.known, self.weekday, self._hours = known, calendar.day, timeline.step_hours
        self._time = timeline.local_time
        self.is_certain = not len(known.uncertain)
        self._slots = max(round(24 / timeline.step_hours), 1)  # times of day
        self._slot = calendar.minute * self._slots // MINUTES
        self._past: list[tuple[int, Floats]] = []  # each day's weekday, and its values by slot
        self._today = range(0)

    def start_day(self, today: range, stop: int) -> None:
        """Learns from the day before, for forecasts up to the step ``stop``."""
        yesterday, self._today = self._today, today
        if self.is_certain:
            return
        if yesterday and self._time[today.start] <= self._time[yesterday[-1]]:
            self._past = []  # periods that overlap: the one would give the other away
        elif yesterday:
            self._remember(yesterday)
        self._learn()
        self._first = self._next = first = (
            yesterday.start if yesterday and yesterday.stop == today.start else today.start
        )
        self._mean, self._spread = self._usual_steps(first, stop)
        self._varies = (self._mean != 0) | (
            not self._past
        )  # what has always been 0 then, as the sun at night, stays so
        covariance = self._covariance(min(stop, today.stop + self._slots) - first)
        # By (step, column, later step): what a unit of surprise in the one adds to the other.
        self._factor = np.linalg.cholesky(covariance).transpose(2, 0, 1).copy()
        self._spread_before = np.sqrt(np.cumsum(self._factor[::-1] ** 2, axis=0)[::-1])

    def present(self, step: int) -> Forecast:
        return self._as_known(step, step + 1)

    def ahead(self, step: int, stop: int) -> Forecast:
        if self.is_certain:
            return self._as_known(step, stop)
        mean, count = self._mean, len(self._factor)
        for at, seen in enumerate(self._seen(self._next, step + 1).T, self._next - self._first):
            factor = self._factor[at]
            mean[:, :count] += factor * ((seen - mean[:, at]) / factor[:, at])[:, None]
        self._next, at = step + 1, step - self._first
        self._spread[:, :count] = self._spread_before[min(at + 1, count - 1)]
        later = np.s_[:, at : stop - self._first]
        return self._where_unknown(step, mean[later] * self._varies[later], self._spread[later])

    def usual(self, start: int, stop: int) -> Forecast:
        """For any steps, with no regard to the last hours."""
        return (
            self._as_known(start, stop)
            if self.is_certain
            else self._where_unknown(start, *self._usual_steps(start, stop))
        )

    def highest(self, start: int, stop: int) -> Floats:
        """By (step, column): the most that any day of the last weeks had at that time of day."""
        highest = self._highest[:, self._slot[start:stop]]
        return self._where_unknown(start, highest, 0 * highest).expected

    def _seen(self, start: int, stop: int) -> Floats:
        known = self.known
        values = known.values[start:stop].T[known.uncertain]
        if known.forecast is None:
            return values
        return np.vstack([values, np.nan_to_num(values - known.forecast[start:stop].T[known.uncertain])])

    def _remember(self, day: range) -> None:
        """A time of day that it lacks, as the first day may or one on which the clocks change, takes the next."""
        slots = np.maximum.accumulate(self._slot[day.start : day.stop])
        steps = np.minimum(np.searchsorted(slots, np.arange(self._slots)), len(day) - 1)
        self._past = [
            *self._past[1 - HISTORY_DAYS :],
            (self.weekday[day.start], self._seen(day.start, day.stop)[:, steps]),
        ]

    def _learn(self) -> None:
        """The usual day of each weekday, and the errors round it. Before any day has passed, the present goes on."""
        start = self._today.start
        days = self._past or [(0, np.repeat(self._seen(start, start + 1), self._slots, axis=1))]
        weekday, past = np.array([day for day, _ in days]), np.stack([values for _, values in days], axis=1)
        age, trust = np.arange(len(days))[::-1], np.ones((len(past), len(days)))

        def mean(by_day: Floats, half_life: float) -> Floats:
            """By (column, weekday, slot)."""
            weights = LIKENESS[:, weekday] * (0.5 ** (age / half_life) * trust)[:, None]
            return weights @ by_day / weights.sum(axis=2, keepdims=True)

        for _ in range(2):
            errors = past - mean(past, HALF_LIFE_DAYS)[:, weekday]
            odd = (errors**2).mean(axis=2)
            limit = ODD_DAY * np.sort(odd)[:, [len(days) // 2]] + 1e-6 * odd.max(axis=1, keepdims=True) + 1e-300
            trust = 1 / (1 + (odd / limit * (errors.mean(axis=2) < 0)) ** 2)
        usual = mean(past, HALF_LIFE_DAYS)
        errors, size = past - usual[:, weekday], np.abs(past).mean(axis=(1, 2))
        variance = mean(errors**2, SPREAD_HALF_LIFE_DAYS)
        variance += POOLED * variance.mean(axis=2, keepdims=True) + (1e-6 * size[:, None, None]) ** 2 + 1e-200
        self._usual, self._highest = (usual, np.sqrt(variance)), past.max(axis=1)
        weights = np.sqrt(trust * 0.5 ** (age / SPREAD_HALF_LIFE_DAYS))[..., None]
        self._standard_errors = (errors / np.sqrt(variance[:, weekday]) * weights).reshape(len(past), -1)
        days_like_today = LIKENESS[self.weekday[start], weekday].sum() if self._past else 0.0
        self.is_new = days_like_today < 0.25  # no weekday, or no weekend, has been seen yet
        self._first_variance = (FIRST_SPREAD * size[:, None]) ** 2 * 0.2**days_like_today
        self._least = np.where(past.min(axis=(1, 2)) >= 0, 0.0, -np.inf)[: len(self.known.uncertain), None]

    def _usual_steps(self, start: int, stop: int) -> tuple[Floats, Floats]:
        mean, spread = (each[:, self.weekday[start:stop], self._slot[start:stop]] for each in self._usual)
        return mean, spread

    def _covariance(self, count: int) -> Floats:
        """By (column, step, step), for so many steps from the first."""
        mean, spread, hours = self._mean[:, :count], self._spread[:, :count], np.arange(count) * self._hours
        padded = 1 << (self._standard_errors.shape[1] + count).bit_length()
        by_lag = np.fft.irfft(np.abs(np.fft.rfft(self._standard_errors, padded)) ** 2)[:, :count]
        by_lag = by_lag * np.exp(-hours / FADE_HOURS) + self._slots / 2 * np.exp(-hours / FIRST_MEMORY_HOURS)
        by_lag = by_lag / by_lag[:, :1] + 0.01 * (hours == 0)  # no step follows wholly from those before it
        weather = mean * (spread.mean(axis=1) / (np.abs(mean).mean(axis=1) + 1e-100))[:, None]
        covariance = _toeplitz(by_lag) * _outer(spread)
        covariance += _toeplitz(WEATHER * np.exp(-hours / WEATHER_HOURS)[None]) * _outer(weather)
        covariance += _toeplitz(self._first_variance * np.exp(-hours / FIRST_HOURS))
        return covariance

    def _as_known(self, start: int, stop: int) -> Forecast:
        values = self.known.values[start:stop]
        return Forecast(values.copy(), np.zeros(values.shape))

    def _where_unknown(self, start: int, mean: Floats, spread: Floats) -> Forecast:
        known, at, stop = self.known, self.known.uncertain, start + mean.shape[1]
        if known.forecast is not None:
            given = known.forecast[start:stop].T[at]
            spread = np.where(np.isnan(given), spread[: len(at)], spread[len(at) :])
            mean = np.where(np.isnan(given), np.maximum(mean[: len(at)], self._least), given + mean[len(at) :])
            mean = np.maximum(mean, np.where(given < 0, -np.inf, self._least))
        else:
            mean = np.maximum(mean, self._least)
        forecast = self._as_known(start, stop)
        own = forecast.expected.T[at]
        unknown = np.isnan(own)
        forecast.expected.T[at], forecast.spread.T[at] = np.where(unknown, mean, own), spread * unknown
        return forecast


def _toeplitz(by_lag: Floats) -> Floats:
    """A matrix for each row, as a view."""
    both_ways = np.concatenate([by_lag[:, :0:-1], by_lag], axis=1)
    return np.lib.stride_tricks.sliding_window_view(both_ways, by_lag.shape[1], axis=1)[:, ::-1]


def _outer(values: Floats) -> Floats:
    return values[:, :, None] * values[:, None, :]
