"""An outcome worked out on paper, so that reports are tested against arithmetic and need no solver.

Four hours stand for a year, so each counts 2,190 times. Hill has 10 MW of wind in the first two. Port needs 4 MW,
buys at 100, and is reached by a line of 6 MW. A battery of 4 MWh and 2 MW at Port takes what the line has to spare.

    no storage   8 MWh × 100 × 2,190                         1,752,000
    purchases    4 MWh × 100 × 2,190                           876,000
    wear         4 MWh × 1 × 2,190                               8,760
    battery      (1,000 + 4 × 50,000 + 2 × 10,000) × 0.12       26,520
    saving                                                     840,720

The battery holds 0, 2, 4 and 2 MWh as the four hours start. So it carries half of Port through a blackout of 0, 1, 2
and 1 hours.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from essdesign.case.options import Options
from essdesign.case.plan import Plan, Schedule
from essdesign.case.types import Backup, Case, Future, Generators, Grid, Lines, Nodes, Period, Services, Sites, Timeline
from essdesign.result.costs import COST_PARTS
from essdesign.result.outcome import Audited, Outcome

TOTAL, BASELINE, SAVING = 911_280.0, 1_752_000.0, 840_720.0
HOSTILE = {"hill": "=1+2", "port": "<script>alert(1)</script>", "kind": "[/bold]\x1b[2J", "line": "../x", "wind": "@A1"}
CASE = """
format: 1
name: Hill and Port
settings: {currency: EUR}
series: [{id: wind, values: [1, 1, 0, 0]}]
nodes: [{id: Hill}, {id: Port, demand_mw: 4}]
generators: [{id: Wind, node: Hill, capacity_mw: 10, profile: wind}]
lines: [{id: Main, from: Hill, to: Port, reactance_pu: 0.1, capacity_mw: 6}]
tariffs: [{id: Flat, buy_price: 100}]
grid: [{node: Port, tariff: Flat, export_mw: 0}]
storage_types:
  - {id: Battery, max_energy_mwh: 4, fixed_cost: 1000, energy_cost_per_mwh: 50000, power_cost_per_mw: 10000,
     lifetime_years: 10, upkeep_rate: 0.02, wear_cost_per_mwh: 1, initial_fill: 0, everywhere: false}
sites: [{node: Port, type: Battery}]
"""


def floats(*values):
    return np.array(values, dtype=float)


def made_outcome(
    hill="Hill", port="Port", kind="Battery", line="Main", wind="Wind", futures=(), backup_hours=None, **changes
):
    """With ``futures``, each has the same four hours. With ``backup_hours``, even 0, half of Port is backed up."""
    times = max(len(futures), 1)

    def by_step(*columns):
        return np.tile(np.array(columns, dtype=float).reshape(-1, 4).T, (times, 1))

    none, windy, calm = floats(0, 0, 0, 0), floats(1, 1, 0, 0), floats(0, 0, 1, 1)
    timeline = Timeline(
        1.0,
        np.tile(np.datetime64("2025-01-01T00:00:00") + np.arange(4) * 3600, times),
        None,
        np.full(4 * times, 744.0),
        tuple(Period(4 * place, 4 * place + 4, 2190.0, place) for place in range(times)),
        tuple(Future(name, 1 / times) for name in futures),
    )
    battery = {
        "energy_mwh": np.nan,
        "min_energy_mwh": 0,
        "max_energy_mwh": 4,
        "fixed_cost": 1000,
        "energy_cost_per_mwh": 50_000,
        "power_cost_per_mw": 10_000,
        "yearly_rate": 0.12,
        "upkeep_rate": 0.02,
        "lifetime_years": 10,
        "wear_cost_per_mwh": 1,
        "max_charge_mw": np.inf,
        "max_discharge_mw": np.inf,
        "min_duration_hours": 1,
        "charge_efficiency": 1,
        "discharge_efficiency": 1,
        "self_discharge_per_hour": 0,
        "initial_fill": 0,
        "min_fill": 0,
        "max_fill": 1,
        "power_mw": np.nan,
        "duration_hours": np.nan,
        "max_cycles_per_day": np.inf,
        "capacity_payment_per_mw_year": 0,
        "capacity_hours": 4,
        "module_mwh": 0,
        "module_mw": np.nan,
        "module_cost": np.nan,
        "max_modules": np.nan,
    }
    at_hill, at_port, unknown = np.array([0]), np.array([1]), floats(np.nan, np.nan)
    case = Case(
        f"{hill} and {port}",
        "",
        "EUR",
        timeline,
        Nodes((hill, port), by_step(none, none + 4), unknown, unknown),
        Generators(
            (wind,),
            at_hill,
            by_step(10 * windy),
            floats(0),
            *[by_step(none)] * 3,
            *map(floats, (0, 0, 0, 1, 0, np.nan)),
        ),
        Lines(
            (line,),
            at_hill,
            at_port,
            *map(floats, (0.1, 6, 0, 0, 0, 0, 1, np.nan)),
            np.array([True]),
            floats(6),
            floats(1),
            by_step(none + 1),
            np.array([False]),
            floats(1),
            by_step(none),
        ),
        Grid(at_port, by_step(none + 100), by_step(none), *map(floats, (np.inf, 0, np.nan, 0)), by_step(none), ()),
        Sites(
            np.array([0, 1]),
            (kind, kind),
            ends=np.array(["fixed"] * 2),
            initial_loss=np.ones(2, bool),
            **{name: floats(value, value) for name, value in battery.items()},
        ),
        Services((), *[np.zeros(0, bool)] * 2, np.zeros((4 * times, 0)), *[np.zeros(0)] * 3),
    )
    if backup_hours is not None:
        case = replace(case, backup=Backup(at_port, *map(floats, (backup_hours, 0.5, np.nan))))

    def audited(plan, stores, flow, bought, port_price, **costs):
        operation = [flow], [bought], [none], [flow], [none, none], [100 * calm, port_price]
        schedule = Schedule(
            *(by_step(*columns) for columns in (*stores, *operation)),
            sparse.csc_array(by_step(port_price * windy)),
            np.zeros((4 * times, plan.built.sum(), 0)),
            by_step(none),
        )
        parts = {name: 0.0 for name, _ in COST_PARTS} | costs
        return Audited(plan, schedule, parts, (sum(parts.values()),) * len(futures))

    plan = Plan(floats(0, 4), floats(0, 2), floats(0), floats(0))
    storage = [2 * windy], [2 * calm], [floats(2, 4, 2, 0)]
    costs = {"storage": 26_520.0, "purchases": 876_000.0, "wear": 8760.0}
    best = audited(plan, storage, 6 * windy, 2 * calm, 20 * windy + 100 * calm, **costs)
    baseline = audited(Plan.nothing_new(case), ([], [], []), 4 * windy, 4 * calm, 100 * calm, purchases=BASELINE)
    return replace(Outcome(case, Options(), "milp", "highs", 1.0, "optimal", best, TOTAL, baseline), **changes)
