"""What a connection's months have drawn so far, and what the rest of them is likely to draw."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from essdesign.case.tariffs.times import MINUTES, calendar_of
from essdesign.case.types import Case, Floats, WholeBill
from essdesign.operation.margins import Totals

# Standard deviations, as shares of the power that is drawn, fed in and generated. Of one day, and of this month's rest.
DAY, MONTH = 0.25, 0.07
LATER, SEASON = 0.15, 0.3  # of a later month; and on top, for each unit by which its sun is unlike any seen so far
TIMING = 0.3  # of the doubt in the use: the further doubt in its price, as it may come at other hours
LEAST_DAYS = 14  # that a month has lasted before it may stand for another
# Pairs of independent standard normal values, which are evenly spread: a Fibonacci lattice.
_USE, _TIMING = ndtri((np.outer([1, 55], np.arange(89)) % 89 + 0.5) / 89)[..., None]


class Outlook:
    """The rest of this month repeats the last week. A later one repeats the month whose sun stood most like its own."""

    def __init__(self, blind: Case, bill: WholeBill, known_mw: Floats) -> None:
        """``known_mw`` is by step: how the series that are known in whole move the net demand."""
        timeline, self._bill, self._case = blind.timeline, bill, blind
        calendar, slots = calendar_of(timeline, blind.sources.holidays), max(round(24 / timeline.step_hours), 1)
        self._months, self._slot = timeline.months, calendar.day * slots + calendar.minute * slots // MINUTES
        # Only netting sums imports and exports alike, so that it does not matter what a store makes of each step.
        self._known_mw = known_mw * bool(bill.netting and len(blind.grid.node) == 1)
        self._week = np.full(7 * slots, np.nan)  # like all that is remembered, a net import less the known part
        self._done_mw, self._is_done = np.zeros(len(timeline)), np.zeros(len(timeline), bool)
        self._generated_mw = np.zeros(7 * slots)
        days = timeline.local_time.astype("datetime64[D]") - timeline.local_time.astype("datetime64[Y]")
        self._sun = np.cos(2 * np.pi * (days.astype(float) + 10) / 365)  # from 1 to -1 between the solstices
        self._month_sun = np.bincount(self._months.of_step, self._sun) / np.bincount(self._months.of_step)

    def expect(self, start: int, net_mw: Floats) -> None:
        """These net imports, from that step on, stand for the last week."""
        steps = slice(start, start + len(net_mw))
        self._week = self._with(self._week, steps, net_mw)

    def note(self, start: int, net_mw: Floats, generated_mw: Floats) -> None:
        """These have happened."""
        steps = slice(start, start + len(net_mw))
        self.expect(start, net_mw)
        self._done_mw[steps], self._is_done[steps] = net_mw - self._known_mw[steps], True
        self._generated_mw[self._slot[steps]] = generated_mw

    def most_export_mw(self, now: int) -> float:
        """As expected, in the day from that step."""
        day = slice(now, now + len(self._week) // 7)
        return max(-float((_filled(self._week)[self._slot[day]] + self._known_mw[day]).min()), 0.0)

    def hours_left(self) -> Floats:
        """By month, as its part of a year."""
        return self._sums(1.0 - self._is_done)

    def totals(
        self, now: int, buy_price: Floats, peak_charges: Floats, highest_mw: Floats, planned_mw: Floats | None = None
    ) -> Totals:
        """As expected. With planned net imports from now on, the rest of this month repeats those."""
        grid, bill, month = self._case.grid, self._bill, self._months.of_step[now]
        weeks = self._weeks(now)[0]
        if planned_mw is not None:
            weeks[month] = _filled(self._with(self._week, slice(now, now + len(planned_mw)), planned_mw))
        net_mw = np.where(self._is_done, self._done_mw, weeks[self._months.of_step, self._slot]) + self._known_mw
        bought = np.clip(net_mw, 0, grid.import_mw[bill.connection])
        use = np.maximum(np.minimum(net_mw, bought), -grid.export_mw[bill.connection]) if bill.netting else bought
        at_prices = self._sums((buy_price - bill.buy_fee_per_mwh) * use)
        return Totals(self._sums(use), at_prices, bill.buy_fee_per_mwh * self._sums(bought), peak_charges, highest_mw)

    def outcomes(self, now: int, buy_price: Floats, expected: Totals) -> Totals:
        """Equally likely ones, by (outcome, month). What moves one month is taken to move the others too."""
        grid, bill, timeline = self._case.grid, self._bill, self._case.timeline
        moved_mw = np.abs(_filled(self._week) + self._known_mw.mean()).mean() + self._generated_mw.mean()
        moved_mw = min(moved_mw, grid.import_mw[bill.connection] + grid.export_mw[bill.connection])
        days_left = np.bincount(self._months.of_step, ~self._is_done) * timeline.step_hours / 24
        doubt_mw = moved_mw * np.sqrt(self._weeks(now)[1] ** 2 + DAY**2 / np.maximum(days_left, 1))
        more_mwh, worth = doubt_mw * self.hours_left(), (buy_price - bill.buy_fee_per_mwh) * ~self._is_done
        return replace(
            expected,
            use_mwh=expected.use_mwh + _USE * more_mwh,
            at_prices=expected.at_prices + (_USE + TIMING * _TIMING) * doubt_mw * self._sums(worth),
            fees=expected.fees + _USE * more_mwh * bill.buy_fee_per_mwh * (0.5 if bill.netting else 1.0),
        )

    def _weeks(self, now: int) -> tuple[Floats, Floats]:
        """By month: the week that its rest repeats, and how far off that may be."""
        month, done, week = self._months.of_step, self._is_done, _filled(self._week)
        place, shape = (month * len(week) + self._slot)[done], (len(self._months), len(week))
        sums, counts = (np.bincount(place, each, np.prod(shape)).reshape(shape) for each in (self._done_mw[done], None))
        weeks = np.vstack([week, np.where(counts > 0, sums / np.maximum(counts, 1), week)])
        is_seen = counts.sum(axis=1) * self._case.timeline.step_hours >= 24 * LEAST_DAYS
        suns = np.append(self._sun[now], np.where(is_seen, self._month_sun, np.inf))
        unlike, is_now = np.abs(self._month_sun[:, None] - suns), np.arange(len(self._months)) == month[now]
        like = np.where(is_now, 0, unlike.argmin(axis=1))
        return weeks[like], np.where(is_now, MONTH, LATER + SEASON * unlike.min(axis=1))

    def _with(self, week: Floats, steps: slice, net_mw: Floats) -> Floats:
        week = week.copy()
        week[self._slot[steps]] = net_mw - self._known_mw[steps]
        return week

    def _sums(self, per_hour: Floats) -> Floats:
        return self._months.sums(per_hour)[0]


def _filled(week: Floats) -> Floats:
    """A time of the week that has not come yet is like the mean of the others."""
    is_new = np.isnan(week)
    return np.where(is_new, 0.0 if is_new.all() else week[~is_new].mean(), week)
