"""Decides each step by a plan for the next days, made on forecasts and made again as soon as anything differs."""

import math

import numpy as np

from essdesign.case.plan import Plan
from essdesign.case.tariffs.times import calendar_of
from essdesign.case.types import Case, Floats, Period
from essdesign.model.assets.generator import generation_cost
from essdesign.model.market import import_cost
from essdesign.operation.forecast import Forecaster
from essdesign.operation.known import POWERS, Known, with_inputs
from essdesign.operation.rolling import Rolling
from essdesign.operation.tuning import Tuning
from essdesign.operation.window import Window


class Controller:
    def __init__(self, blind: Case, plan: Plan, power: Known, prices: Known, tuning: Tuning) -> None:
        self.case, self.plan, self.tuning = blind, plan, tuning
        self.rolling = rolling = Rolling(blind, plan)
        timeline = blind.timeline
        calendar = calendar_of(timeline, blind.sources.holidays)
        self.power, self.prices = (Forecaster(known, timeline, calendar, tuning) for known in (power, prices))
        self.done = np.zeros(len(rolling.cost))
        self.price = np.zeros((len(timeline), len(blind.nodes.ids)))
        self.days = np.append(np.flatnonzero(timeline.starts_block(24)), len(timeline))
        peaks = rolling.peaks
        self.reached, self.level = np.zeros(len(peaks)), np.zeros(len(peaks))
        self.peak_columns = rolling.columns.get("peak_mw", np.zeros(0, np.int64))
        self.covers = peaks.covers[np.argsort(peaks.covers[:, 0], kind="stable")]
        built = rolling.built
        self.store_mw = float(np.minimum(plan.power_mw, plan.energy_mwh / timeline.step_hours).sum())
        hours = (plan.energy_mwh[built] / np.maximum(plan.power_mw[built], 1e-300)).max(initial=0)
        self.window_days = min(7, 1 + math.ceil(min(hours, 100) / 12)) if len(built) else 2
        self.largest = 0.0
        self.limited = bool(np.isfinite(blind.lines.capacity_mw).any())
        self.import_mw = blind.grid.import_mw.sum()

    def begin(self, period: Period) -> None:
        self.period, self.today, self.outlook_day = period, range(period.start, period.start), -math.inf

    def decide(self, step: int) -> None:
        if step == self.today.stop:
            self._start_day(step)
        window = self.window
        if self.power.known.news != self.power_news:
            self.power_news = self.power.known.news
            self._set_power(window, step, *self._ahead(self.power, step), self.tuning.caution, self.ceiling)
        if self.prices.known.news != self.price_news:
            self.price_news = self.prices.known.news
            self._set_costs(window, step, self._ahead(self.prices, step)[0])
        window.solve(step)
        window.fix(step)
        self.price[step] = window.solver.duals[window.balance[step - window.start] - len(window.cost)] * self.cost_unit
        if step + 1 == self.today.stop:
            window.keep(self.done, step + 1)
            own = self._covers(self.today.start, step + 1)
            if len(own):
                imports = self.done[
                    self.rolling.columns["import_mw"][own[:, 0], self.rolling.peaks.connection[own[:, 1]]]
                ]
                np.maximum.at(self.reached, own[:, 1], imports)

    def _ahead(self, forecaster: Forecaster, step: int) -> tuple[Floats, Floats]:
        if len(forecaster.known.uncertain):
            return forecaster.ahead(step)
        values = forecaster.known.values[step : self.window.stop]
        return values, np.zeros(values.shape)

    def _usual(self, forecaster: Forecaster, stop: int) -> tuple[Floats, Floats]:
        if len(forecaster.known.uncertain):
            return forecaster.usual(stop)
        values = forecaster.known.values[self.today.start : stop]
        return values, np.zeros(values.shape)

    def _covers(self, start: int, stop: int) -> np.ndarray:
        return self.covers[slice(*np.searchsorted(self.covers[:, 0], [start, stop]))]

    def _after_days(self, day: int, count: int) -> int:
        return min(int(self.days[min(day + count, len(self.days) - 1)]), self.period.stop)

    def _start_day(self, step: int) -> None:
        day = int(np.searchsorted(self.days, step))
        self.today, stop = range(step, self._after_days(day, 1)), self._after_days(day, self.window_days)
        for forecaster in (self.power, self.prices):
            if len(forecaster.known.uncertain):
                forecaster.start_day(self.today, stop)
        seen = np.abs(self.power.known.values[max(step - 100, self.period.start) : step + 1])
        columns = self.power.known.columns
        seen[:, columns[POWERS[2]]] *= self.plan.new_mw
        self.largest = max(self.largest, seen.max(initial=0, where=np.isfinite(seen)))
        sizes = [size for size in (self.largest, self.store_mw) if size > 0] or [1.0]
        self.unit = max(min(sizes), 1e-4 * self.largest) / 50
        month = self.case.timeline.months.of_step
        if len(self.level) and (
            day - self.outlook_day >= self.tuning.outlook_every
            or month[step] != month[step - 1]
            or len(self.power._days) < 4
        ):
            self.outlook_day = day
            self._set_levels(step, self._after_days(day, 7))
        self.window = window = self._window(step, stop, np.maximum(self.reached, self.level))
        self.ceiling = np.full(stop - step, -np.inf if self.limited else self.import_mw)
        own = self._covers(step, stop)
        np.minimum.at(self.ceiling, own[:, 0] - step, window.lower[self.peak_columns[own[:, 1]]])
        self.peak_share = np.ones(len(self.level))
        self.power_news = self.price_news = -1

    def _window(self, start: int, stop: int, least_peaks: Floats) -> Window:
        window = Window(self.rolling, self.case, self.done, start, stop, self.unit)
        window.lower[self.peak_columns] = np.minimum(least_peaks, window.upper[self.peak_columns])
        built = self.rolling.built
        aim, free = (self.rolling.start_fill * self.plan.energy_mwh)[built], self.case.sites.ends[built] == "free"
        window.aim_at(np.where(free & (stop == self.period.stop), -np.inf, aim), np.where(free, np.inf, aim))
        return window

    def _set_levels(self, start: int, stop: int) -> None:
        count = len(self.level)
        inside, left = (
            np.bincount(self._covers(start, end)[:, 1], minlength=count) for end in (stop, self.period.stop)
        )
        self.peak_share = np.where(inside > 0, inside / np.maximum(left, 1), 1.0)
        window = self._window(start, stop, self.reached)
        self._set_power(
            window, start, *self._usual(self.power, stop), self.tuning.level_caution, np.full(stop - start, -np.inf)
        )
        self._set_costs(window, start, self._usual(self.prices, stop)[0])
        found = window.solver.solve()[self.peak_columns]
        charge = self.rolling.peaks.charge
        for peak in np.flatnonzero(inside):
            self.level[(charge == charge[peak]) & (left > 0) & (inside == 0)] = found[peak]
            self.level[peak] = found[peak]

    def _set_power(
        self, window: Window, step: int, values: Floats, spread: Floats, caution: float, ceiling: Floats
    ) -> None:
        demand, standing, profile = (self.power.known.columns[key] for key in POWERS)
        new_mw = self.plan.new_mw
        if caution and len(self.power.known.uncertain):
            bad = values - caution * spread
            bad[:, demand.stop :] = np.maximum(bad[:, demand.stop :], np.minimum(values[:, demand.stop :], 0))
            bad[:, demand] = 2 * values[:, demand] - bad[:, demand]
            net = bad[:, demand].sum(axis=1)
            if len(new_mw):
                net -= bad[:, standing].sum(axis=1) + bad[:, profile] @ new_mw
            values = np.where((net > ceiling[step - window.start :])[:, None], bad, values)
        available = values[:, standing] + np.maximum(values[:, profile], 0) * new_mw
        window.set_power(step, values[:, demand], values[:, standing], available)

    def _set_costs(self, window: Window, step: int, values: Floats) -> None:
        case = with_inputs(self.case, {key: values[:, at] for key, at in self.prices.known.columns.items()})
        at, cost, hours = step - window.start, window.cost.copy(), self.case.timeline.step_hours
        buy = import_cost(case)
        cost[window.columns("import_mw")[at:]] = buy
        cost[window.columns("export_mw")[at:]] = -np.minimum(case.grid.sell_price, buy)
        cost[window.columns("generation_mw")[at:]] = generation_cost(case, np.arange(len(case.generators.ids)))
        for service in range(len(case.services.ids)):
            cost[window.columns(f"reserve_mw:{service}")[at:]] = -case.services.price[:, [service]]
        timeless = window.step < 0
        cost[timeless] /= self.case.timeline.hours_a_year[step]
        cost[self.peak_columns] *= self.peak_share
        unserved = window.columns("unserved_mw")
        cost[unserved] = 0
        dearest, peak = np.abs(cost[~timeless]).max(initial=0), cost[timeless].max(initial=0)
        price = max(dearest, peak * hours / 730) or case.unserved_cost_per_mwh or 1.0
        breach = 10 * (10 * price + 12 * peak + (case.unserved_cost_per_mwh or 0))
        lead = np.linspace(0, 1, window.stop - window.start)[:, None]
        cost[unserved] = (8 * breach if case.unserved_cost_per_mwh is None else case.unserved_cost_per_mwh) * (
            1 - 1e-3 * lead
        )
        for name in ("short_mw", "surplus_mw"):
            cost[window.columns(name)] = 16 * breach * (1 - 1e-3 * lead)
        for name in self.rolling.columns:
            if name.startswith("withdrawn"):
                cost[window.some_columns(name)] = 2 * breach
        for name in ("below_aim", "above_aim"):
            cost[window.some_columns(name)] = (breach if window.stop == self.period.stop else 2 * price) / hours
        for name in ("charge_mw", "discharge_mw"):
            cost[window.columns(name)] += 1e-4 * price * (1 + lead)
        cost[window.columns("export_mw")] += 1e-5 * price
        if len(self.level) or self.limited:
            cost[window.columns("stored_mwh")] -= self.tuning.holding * price * hours
        self.cost_unit = price / 100
        window.solver.set_costs(cost / self.cost_unit)
