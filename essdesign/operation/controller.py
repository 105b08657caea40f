"""Decides each step by a plan for the next days, which is made on forecasts and changed as they change."""

import math

import numpy as np

from essdesign.case.plan import Plan
from essdesign.case.types import Case, Flags, Floats, Period
from essdesign.operation.forecast import Forecast, Forecaster
from essdesign.operation.known import POWERS, with_inputs
from essdesign.operation.levels import Levels
from essdesign.operation.objective import running_costs, with_penalties
from essdesign.operation.rolling import Rolling
from essdesign.operation.tuning import T
from essdesign.operation.window import Window

WEEK = 7


class Controller:
    """It has a case with no series, and forecasters that have only what is known."""

    def __init__(self, blind: Case, plan: Plan, power: Forecaster, prices: Forecaster) -> None:
        self.case, self.plan, self._power, self._prices = blind, plan, power, prices
        self.rolling = rolling = Rolling(blind, plan)
        self.done = np.zeros(len(rolling.cost))  # by column of the rolling program
        self.price = np.zeros((len(blind.timeline), len(blind.nodes.ids)))
        self._levels, self._largest_mw, self._bases = Levels(rolling.peaks), 0.0, {}
        self._outlook_due = 0
        self._store_mw = float(np.minimum(plan.power_mw, plan.energy_mwh / blind.timeline.step_hours).sum())
        # By (column of the powers, node): the MW that one of it adds to the node's demand.
        nodes = np.eye(len(blind.nodes.ids))
        plants = nodes[blind.generators.node]
        self._draws = np.vstack([nodes, -plants, -plants * plan.new_mw[:, None]])
        self._draws_squared, self._net = self._draws**2, self._draws.sum(axis=1)

    def start_day(self, days: list[int], stop: int, period: Period) -> None:
        """``days`` are the first steps of today and of the days after it, up to the period's end."""
        start, self._period = days[0], period
        self._set_unit(start)
        month = self.case.timeline.months.of_step
        is_due = start == period.start or month[start] != month[start - 1] or start >= self._outlook_due
        if len(self.rolling.peaks) and (is_due or 0 < self._power.days_seen < 4):
            self._outlook_due = days[min(T.outlook_every, len(days) - 1)]
            self._look_a_week_ahead(start, days[min(WEEK, len(days) - 1)])
        self._window = window = self._new_window(start, stop, self._levels.least_mw)
        self._ceiling_mw = self._levels.ceiling_mw(start, stop)
        self._scarce = self._may_run_short(window)
        self._caution = np.where(self._scarce, T.shortage, T.caution)[:, None]
        self._ceiling_mw[self._scarce] = -np.inf
        self._is_wary = bool(len(self._power.known.uncertain) and self._store_mw and (self._ceiling_mw < np.inf).any())
        self._power_news = self._price_news = -1
        self._key = (window.solver.shape, self._power._weekday[start])
        if self._key in self._bases:
            window.solver.start_from(self._bases[self._key])

    def decide(self, step: int) -> None:
        window, power, prices = self._window, self._power, self._prices
        if power.known.news != self._power_news:
            self._power_news, forecast = power.known.news, power.ahead(step)
            self._set_power(window, step, forecast.expected, self._margin_mw(step, forecast) if self._is_wary else None)
        if prices.known.news != self._price_news:
            self._price_news = prices.known.news
            self._set_costs(window, step, power.ahead(step), prices.ahead(step), self._scarce)
        window.solve(step)
        if step == window.start:
            self._bases[self._key] = window.solver.basis
        self.price[step] = window.fix(step)

    def end_day(self, stop: int) -> None:
        window = self._window
        window.keep(self.done, stop)
        self._levels.note(window.start, window.lower[window.columns("import_mw")[: stop - window.start]])

    def _set_unit(self, step: int) -> None:
        """The solver's tolerances follow the powers seen so far, since no figure of a whole series is known."""
        seen = self._power.known.values[max(step - 100, self._period.start) : step + 1] * self._net
        self._largest_mw = max(self._largest_mw, np.abs(seen).max(initial=0, where=np.isfinite(seen)))
        smallest = min((mw for mw in (self._largest_mw, self._store_mw) if mw > 0), default=1.0)
        self._unit = max(smallest, 1e-4 * self._largest_mw) / 50

    def _new_window(self, start: int, stop: int, least_peaks_mw: Floats) -> Window:
        """It aims to end at the level that the period began with. With free ends, more will do, and at last any."""
        window, built = Window(self.rolling, self.case, self.done, start, stop, self._unit), self.rolling.built
        window.lower[window.peaks] = np.minimum(least_peaks_mw, window.upper[window.peaks])
        aim, free = self.rolling.start_mwh, self.case.sites.ends[built] == "free"
        window.aim_at(np.where(free & (stop == self._period.stop), -np.inf, aim), np.where(free, np.inf, aim))
        window.loose = T.loose * self._store_mw
        return window

    def _look_a_week_ahead(self, start: int, stop: int) -> None:
        """A peak is paid once, but limits every day. So a usual week, which bears its share, says what level pays."""
        levels = self._levels
        window, power = self._new_window(start, stop, levels.reached_mw), self._power.usual(stop)
        share = levels.share_within(start, stop, self._period.stop)
        window.cost[window.peaks] *= np.where(share > 0, share, 1.0)
        self._set_power(window, start, power.expected + T.level_caution * power.spread * np.sign(self._net))
        self._set_costs(window, start, power, self._prices.usual(stop), np.zeros(stop - start, bool))
        levels.expect(window.solver.solve()[window.peaks], share)

    def _may_run_short(self, window: Window) -> Flags:
        """By step: whether a bad day would leave demand unmet with no store. An end level must be reached too."""
        case, start, stop = self.case, window.start, window.stop
        if not (len(self._power.known.uncertain) and self._store_mw):
            return np.zeros(stop - start, bool)
        power = self._power.ahead(start)
        margin = self._doubt_mw(power, 1.5 * T.shortage)
        spare = case.grid.import_mw.sum() - (stop == self._period.stop) * self._store_mw
        short = self._net_mw(power.expected) + margin.sum(axis=1) > spare + self._unit / 1000
        if len(case.nodes.ids) > 1:
            trial = self._new_window(start, stop, self._levels.least_mw)
            self._set_power(trial, start, power.expected, margin)
            short |= trial.short_with_no_store()
        return short

    def _net_mw(self, powers: Floats) -> Floats:
        """By step: the demand less all that is available."""
        return powers @ self._net

    def _doubt_mw(self, power: Forecast, caution: Floats | float) -> Floats:
        """By (step, node): so many standard deviations of its net demand. A generator can lose only what it gives."""
        doubt, plants = caution * power.spread, np.s_[:, len(self.case.nodes.ids) :]
        np.minimum(doubt[plants], np.abs(power.expected[plants]), out=doubt[plants])
        return np.sqrt(doubt**2 @ self._draws_squared)

    def _margin_mw(self, step: int, power: Forecast) -> Floats:
        """By (step, node): the further demand to be ready for, where it would pass a peak's level or run short."""
        at = step - self._window.start
        margin = self._doubt_mw(power, self._caution[at:])
        margin[self._net_mw(power.expected) + margin.sum(axis=1) <= self._ceiling_mw[at:]] = 0
        return margin

    def _set_power(self, window: Window, step: int, powers: Floats, margin_mw: Floats | None = None) -> None:
        demand, standing, profile = self._power.known.columns.values()
        window.set_power(step, powers[:, demand], powers[:, standing], powers[:, profile], self.plan.new_mw, margin_mw)

    def _set_costs(self, window: Window, step: int, power: Forecast, prices: Forecast, scarce: Flags) -> None:
        priced = with_inputs(self.case, {key: prices.expected[:, at] for key, at in self._prices.known.columns.items()})
        cost = running_costs(window, priced, step, self._sells(priced, power))
        window.set_costs(cost, with_penalties(window, cost, scarce, window.stop == self._period.stop))

    def _sells(self, priced: Case, power: Forecast) -> Flags | bool:
        """By (step, connection): there is a surplus to sell, or the stores could make one at a good price."""
        sell, net = priced.grid.sell_price, self._net_mw(power.expected)[:, None]
        if not (sell > priced.grid.buy_price).any():
            return False
        from_stores = (net < self._store_mw) & (sell > priced.grid.buy_price.min(axis=0)) & (sell >= sell.mean(axis=0))
        return (self.case.grid.export_mw > 0) & ((net < 0) | (from_stores & (self.case.sales_limit == "none")))


def days_ahead(plan: Plan) -> int:
    """A window has today and tomorrow, and up to a week for a store that lasts longer than a night."""
    hours = plan.energy_mwh[plan.built] / np.maximum(plan.power_mw[plan.built], 1e-300)
    return 1 + math.ceil(np.clip(hours.max(initial=0) / 12, 1, WEEK - 1))
