"""Runs a plan through a case step by step, with the controller on one side and the series on the other."""

from collections.abc import Callable

import numpy as np

from essdesign.case.knowledge import Knowledge, inputs_of
from essdesign.case.plan import Plan, Schedule
from essdesign.case.subset import one_future
from essdesign.case.types import Case, Floats
from essdesign.operation.controller import Controller
from essdesign.operation.known import POWERS, Feed, blinded
from essdesign.operation.tuning import Tuning
from essdesign.result.breaches import operation_of
from essdesign.result.outcome import Operation


def operate(
    case: Case, knowledge: Knowledge, plan: Plan, each_day: Callable[[int], None], tuning: Tuning = Tuning()
) -> Operation:
    timeline = case.timeline
    parts = []
    for future in range(len(timeline.probabilities)):
        steps, blind = np.flatnonzero(timeline.future_of_step == future), blinded(one_future(case, future))
        groups = list(POWERS), [key for key in inputs_of(case) if key not in POWERS]
        feeds = [Feed(case, knowledge, inputs, steps) for inputs in groups]
        controller = Controller(blind, plan, feeds[0].known, feeds[1].known, tuning)
        own = blind.timeline
        for period in sorted(own.periods, key=lambda period: own.local_time[period.start]):
            controller.begin(period)
            for feed in feeds:
                feed.begin(own, period)
            for step in range(period.start, period.stop):
                for feed in feeds:
                    feed.advance(step)
                controller.decide(step)
                if step + 1 == controller.today.stop:
                    each_day(len(controller.today))
        parts.append(_quantities(controller))
    run = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    schedule = Schedule(**run)
    start = (controller.rolling.start_fill * plan.energy_mwh)[plan.built]
    return operation_of(case, plan, schedule, np.tile(start, (len(timeline.periods), 1)))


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
