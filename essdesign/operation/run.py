"""Runs a plan through a case step by step, with the series on one side and the controller on the other."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from essdesign.case.knowledge import inputs_of, knowledge_of
from essdesign.case.plan import Plan, Schedule
from essdesign.case.subset import one_future
from essdesign.case.types import Case, Floats
from essdesign.model.readback import netted
from essdesign.operation.controller import Controller
from essdesign.operation.days import days_of
from essdesign.operation.known import LIMITS, POWERS, Feed, blinded
from essdesign.result.breaches import operation_of
from essdesign.result.outcome import Operation

Tick = Callable[[int], None]  # hears of so many more steps, and may raise to stop the run


def operate(case: Case, plan: Plan, tick: Tick = lambda _: None) -> Operation:
    """For a plain case. Each future has a controller of its own, which does not know which future it is in."""
    knowledge, timeline, runs, starts = knowledge_of(case), case.timeline, [], []
    for future in range(len(timeline.probabilities)):
        steps, blind = np.flatnonzero(timeline.future_of_step == future), blinded(one_future(case, future))
        groups = list(POWERS), list(LIMITS), [key for key in inputs_of(case) if key not in POWERS + LIMITS]
        controller = _run(blind, plan, [Feed(case, knowledge, inputs, steps) for inputs in groups], tick)
        runs.append(_quantities(blind, controller))
        starts += [controller.rolling.start_mwh] * len(blind.timeline.periods)
    joined: dict[str, Any] = {name: np.concatenate([run[name] for run in runs]) for name in runs[0]}
    schedule = Schedule(**joined, line_value=sparse.csc_array(joined["flow_mw"].shape))
    return operation_of(case, plan, schedule, np.array(starts))


def _run(blind: Case, plan: Plan, feeds: list[Feed], tick: Tick) -> Controller:
    timeline, controller = blind.timeline, Controller(blind, plan, *(feed.known for feed in feeds))
    for period in sorted(timeline.periods, key=lambda period: timeline.local_time[period.start]):
        for feed in feeds:
            feed.begin(timeline, period)
        for day in days_of(blind, plan, period, controller.half_days):
            for steps, stop in day.windows:
                for step in steps:
                    for feed in feeds:
                        feed.advance(step)
                    if step == day.steps.start:
                        controller.start_day(day)
                    if step == steps.start:
                        controller.start_window(step, stop)
                    controller.decide(step)
                controller.end_window(steps.stop)
                tick(len(steps))
    return controller


def _quantities(case: Case, controller: Controller) -> dict[str, Floats]:
    """What a node cannot balance goes through its connection, past the limit, if it has one. Else demand is shed."""
    grid = case.grid

    def read(name: str) -> Floats:
        return controller.rolling.read(controller.done, name)

    allowed = read("unserved_mw") * (case.unserved_cost_per_mwh is not None)
    short, surplus = netted(read("unserved_mw") - allowed + read("short_mw") - read("surplus_mw"))
    controllable = np.isnan(grid.reactance_pu)
    overdrawn = short[:, grid.node] * (controllable & (grid.import_mw > 0))
    short[:, grid.node] -= overdrawn
    imports, exports = netted(read("import_mw") - read("export_mw") + overdrawn - surplus[:, grid.node] * controllable)
    charge, discharge = netted(read("charge_mw") - read("discharge_mw"))
    reserve = np.zeros((*charge.shape, len(case.services.ids)))
    for service in range(len(case.services.ids)):
        reserve[..., service] = read(f"reserve_mw:{service}")
    return {name: read(name) for name in ("stored_mwh", "generation_mw", "flow_mw")} | {
        "charge_mw": charge,
        "discharge_mw": discharge,
        "import_mw": imports,
        "export_mw": exports,
        "unserved_mw": allowed + short,
        "reserve_mw": reserve,
        "spill_mw": controller.spill_mw(),
        "price": controller.price,
        "cap_price": np.zeros(int(case.max_co2_tonnes is not None)),  # what it steered by is no shadow price
        "peak_price": 0 * imports,
    }
