"""Other controllers for one store at one meter: a simple rule, and SAM. Their flows are priced by essdesign's bill.

Each takes a plain case and its optimised run, of which it reads only the plan, and gives the store's MW by step, above
0 where it discharges. Neither is held to a level at the year's end.
"""

import json
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from essdesign.case.types import Case, Floats
from essdesign.result.costs import price_schedule
from essdesign.result.outcome import INVESTMENT_PARTS, Audited

SAM_KWH = 1000  # every case is scaled to a store of this size, so that whole strings of SAM's cells come near it


@dataclass(frozen=True)
class Meter:
    case: Case
    run: Audited

    @property
    def obstacle(self) -> str:
        """Why neither can run it, or ""."""
        case, timeline = self.case, self.case.timeline
        reasons = {
            "reserves": len(case.services.ids) > 0,
            "not one whole year": len(timeline.periods) > 1 or len(timeline) * timeline.step_hours != 8760,
            "not one store at one meter": (len(case.nodes.ids), len(case.grid.node), self.run.plan.built.sum())
            != (1, 1, 1),
            "plant with a running cost": case.generators.cost_per_mwh.any() or not np.isfinite(self.generation).all(),
        }
        return ", ".join(reason for reason, holds in reasons.items() if holds)

    @property
    def load(self) -> Floats:
        return self.case.nodes.demand_mw[:, 0]

    @property
    def available(self) -> Floats:
        return self.case.generators.available_mw + self.case.generators.profile * self.run.plan.new_mw

    @property
    def generation(self) -> Floats:
        return self.available.sum(axis=1)

    def site(self, field: str) -> float:
        return float(getattr(self.case.sites, field)[self.run.plan.built][0])

    @property
    def store(self) -> "Store":
        site, plan = self.site, self.run.plan
        size, rating, given_out = plan.energy_mwh.sum(), plan.power_mw.sum(), site("discharge_efficiency")
        fastest = size / site("min_duration_hours") if site("min_duration_hours") else np.inf
        span = site("max_fill") - site("min_fill")
        return Store(
            float(size * span * given_out),
            (site("initial_fill") - site("min_fill")) / span,
            float(min(rating, site("max_charge_mw"), fastest)),
            float(min(rating, site("max_discharge_mw"), fastest * given_out)),
            site("charge_efficiency") * given_out,
            self.case.timeline.step_hours,
        )

    def running_cost(self, store_mw: Floats) -> float:
        """Output is left unused where it cannot be sold, or where that pays, as in essdesign's own schedules."""
        grid, generation = self.case.grid, self.generation
        need = self.load - store_mw
        sold = np.where(grid.sell_price[:, 0] < 0, 0, grid.export_mw[0])
        output = np.where(grid.buy_price[:, 0] < 0, need - grid.import_mw[0], need + sold).clip(0, generation)
        flows = {
            "import_mw": need - output,
            "export_mw": output - need,
            "charge_mw": -store_mw,
            "discharge_mw": store_mw,
        }
        arrays: dict[str, Any] = {name: np.maximum(mw, 0)[:, None] for name, mw in flows.items()}
        arrays["export_mw"] = np.minimum(arrays["export_mw"], grid.export_mw)
        arrays["generation_mw"] = self.available * (output / np.where(generation > 0, generation, 1))[:, None]
        arrays["unserved_mw"] = np.zeros_like(self.run.schedule.unserved_mw)
        costs, _ = price_schedule(self.case, self.run.plan, replace(self.run.schedule, **arrays))
        return sum(cost for part, cost in costs.items() if part not in INVESTMENT_PARTS)


@dataclass(frozen=True)
class Store:
    """Its energy is counted as what it can give out."""

    usable_mwh: float
    first_share: float
    charge_mw: float
    discharge_mw: float
    round_trip: float
    hours: float

    def toward(self, level: float, load: float, held: float) -> tuple[float, float]:
        """The MW that bring the import nearest to the level, and what it then holds."""
        if load > level:
            mw = min(load - level, self.discharge_mw, held / self.hours)
            return mw, held - mw * self.hours
        mw = min(level - load, self.charge_mw, (self.usable_mwh - held) / self.round_trip / self.hours)
        return -mw, held + mw * self.round_trip * self.hours

    def lowest_level(self, loads: Floats, held: float) -> float:
        low, high = max(loads.max() - self.discharge_mw, 0), max(loads.max(), 0)
        for _ in range(14):
            level, left, holds = (low + high) / 2, held, True
            for load in loads.tolist():
                mw, left = self.toward(level, load, left)
                holds &= load - mw <= level * (1 + 1e-9)
            low, high = (low, level) if holds else (level, high)
        return float(high)


def hold_a_level(meter: Meter) -> Floats:
    """Keeps the import to a level, and refills below it. It reads no price and no weekday.

    The level is never under the month's peak so far, nor under what the middle one of the last 14 days would have
    needed. Above it, the three nearest of the last 21 days, moved to the last two hours' load, stand for the rest of
    today, and may show that it must rise.
    """
    store, day_steps = meter.store, round(24 / meter.store.hours)
    days = (meter.load - meter.generation).reshape(-1, day_steps)
    months = meter.case.timeline.months.of_step[::day_steps]
    flows, needed, held, peak = np.zeros(days.shape), list[float](), store.first_share * store.usable_mwh, 0.0
    for day, loads in enumerate(days):
        peak = peak if day and months[day] == months[day - 1] else 0.0
        usual, past = float(np.median(needed[-14:] or [0])), days[max(day - 21, 0) : day]
        for step, load in enumerate(loads.tolist()):
            level = max(peak, usual)
            if load > level:
                nearest = np.square(past[:, : step + 1] - loads[: step + 1]).sum(axis=1).argsort()[:3]
                shape = past[nearest].mean(axis=0) if day else np.zeros(day_steps)
                shift = (loads - shape)[: step + 1][-day_steps // 12 :].mean()
                level = max(level, store.lowest_level(np.append(load, shape[step + 1 :] + shift), held))
            flows[day, step], held = store.toward(level, load, held)
            peak = max(peak, load - flows[day, step])
        needed.append(store.lowest_level(loads, store.usable_mwh))
    return flows.ravel()


def sam_dispatches(meter: Meter) -> list[str]:
    """Those of SAM's automatic dispatches that suit the case."""
    if not meter.load.any():
        return [f"market, {hours} h" for hours in (6, 12, 18, 24)]
    suits = {"peak shaving": meter.case.grid.peak_charges, "self-consumption": meter.generation.any()}
    return [*(name for name, holds in suits.items() if holds), "retail rates"]


def by_sam(meter: Meter, python: str, dispatch: str, *, look_behind: bool) -> Floats:
    """It knows the prices. It is told the coming load and sun, or with ``look_behind`` takes them to be yesterday's."""
    grid, store = meter.case.grid, meter.store
    kw = SAM_KWH / store.usable_mwh
    job = {
        "dispatch": dispatch,
        "look_behind": int(look_behind),
        "usable_kwh": SAM_KWH,
        "first_share": store.first_share,
        "kw": kw * store.discharge_mw,
        "charge_kw": kw * store.charge_mw,
        "wear": meter.site("wear_cost_per_mwh") / 1000,
        "load": (kw * meter.load).tolist(),
        "generation": (kw * meter.generation).tolist(),
        "buy": (grid.buy_price[:, 0] / 1000).tolist(),
        "sell": (grid.sell_price[:, 0] / 1000).tolist(),
        "may_import": int(grid.import_mw[0] > 0),
        "export_kw": min(kw * grid.export_mw[0], 1e30),
        **_peak_prices(meter.case),
    }
    command = [python, str(Path(__file__).with_name("sam_side.py"))]
    ran = subprocess.run(command, input=json.dumps(job), stdout=subprocess.PIPE, text=True, check=True)
    return np.array(json.loads(ran.stdout.splitlines()[-1])) / kw


def _peak_prices(case: Case) -> dict[str, Any]:
    """For a kW: by month, and by month and hour. SAM's year starts on a Monday, so a window is told for all days."""
    times, whole, windowed = case.timeline.local_time, np.zeros(12), np.zeros((12, 24))
    month, hour = (times.astype(f"datetime64[{unit}]").astype(int) % count for unit, count in (("M", 12), ("h", 24)))
    for charge in case.grid.peak_charges:
        covered = np.zeros((12, 24), bool)
        covered[month[charge.covered], hour[charge.covered]] = True
        price = charge.price_per_mw / (12_000 if charge.per_year else 1000)
        if charge.covered.all():
            whole += price
        else:
            windowed += covered * price[:, None]
    return {"peak_prices": whole.tolist(), "window_prices": windowed.tolist()}
