"""Runs a plan through a case step by step, with the controller on one side and the series on the other."""

from collections.abc import Callable

import numpy as np

from essdesign.case.knowledge import Knowledge, inputs_of
from essdesign.case.plan import Plan, Schedule
from essdesign.case.subset import one_future
from essdesign.case.types import Case, Floats
from essdesign.operation.controller import Controller, days_ahead
from essdesign.operation.forecast import Forecaster
from essdesign.operation.known import POWERS, Feed, blinded
from essdesign.operation.tuning import T
from essdesign.result.breaches import operation_of
from essdesign.result.outcome import Operation


def operate(case: Case, knowledge: Knowledge, plan: Plan, each_day: Callable[[int], None]) -> Operation:
    timeline = case.timeline
    parts = []
    for future in range(len(timeline.probabilities)):
        steps, blind = np.flatnonzero(timeline.future_of_step == future), blinded(one_future(case, future))
        groups = list(POWERS), [key for key in inputs_of(case) if key not in POWERS]
        feeds = [Feed(case, knowledge, inputs, steps) for inputs in groups]
        forecasters = [Forecaster(feed.known, blind) for feed in feeds]
        controller = Controller(blind, plan, *forecasters)
        own, ahead = blind.timeline, days_ahead(plan)
        firsts = np.flatnonzero(own.starts_block(24))
        halves = np.append(np.flatnonzero(own.starts_block(12)), len(own))
        for period in sorted(own.periods, key=lambda period: own.local_time[period.start]):
            for feed in feeds:
                feed.begin(own, period)
            days = [*firsts[(firsts >= period.start) & (firsts < period.stop)].tolist(), period.stop]
            for day in range(len(days) - 1):
                today = range(days[day], days[day + 1])
                stop = int(min(halves[min(np.searchsorted(halves, today.stop) + T.halves, len(halves)-1)], period.stop))
                for step in today:
                    for feed in feeds:
                        feed.advance(step)
                    if step == today.start:
                        for forecaster in forecasters:
                            forecaster.start_day(today, stop)
                        controller.start_day(days[day:], stop, period)
                    controller.decide(step)
                controller.end_day(today.stop)
                each_day(len(today))
        parts.append(_quantities(controller))
    run = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return operation_of(case, plan, Schedule(**run), np.tile(controller.rolling.start_mwh, (len(timeline.periods), 1)))


def _quantities(controller: Controller) -> dict[str, Floats]:
    case, rolling = controller.case, controller.rolling
    steps = len(case.timeline)
    done = controller.done

    def read(name: str) -> Floats:
        return done[rolling.columns[name]] if name in rolling.columns else np.zeros((steps, 0))

    def netted(inward: str, outward: str) -> tuple[Floats, Floats]:
        net = read(inward) - read(outward)
        return np.maximum(net, 0) + 0.0, np.maximum(-net, 0) + 0.0

    charge, discharge = netted("charge_mw", "discharge_mw")
    imports, exports = netted("import_mw", "export_mw")
    offers = [read(f"reserve_mw:{service}") for service in range(len(case.services.ids))]
    return {
        "charge_mw": charge,
        "discharge_mw": discharge,
        "stored_mwh": read("stored_mwh"),
        "generation_mw": read("generation_mw"),
        "import_mw": imports,
        "export_mw": exports,
        "flow_mw": read("flow_mw"),
        "unserved_mw": read("unserved_mw") + read("short_mw"),
        "price": controller.price,
        "line_value": 0 * read("flow_mw"),
        "peak_price": 0 * imports,
        "reserve_mw": np.stack(offers, axis=2) if offers else np.zeros((*charge.shape, 0)),
    }
