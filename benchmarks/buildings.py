"""Synthetic years of load, for buildings like the US DOE's reference ones and for noisier real meters.

The year is 2017, which starts on a Sunday. A seed draws the climate, the weather, the noise and the building's own
hours and shares, so no two are alike. The cases list no holidays, though the buildings keep them.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from numpy.typing import NDArray

Floats = NDArray[np.float64]
DAYS, QUARTERS = 365, 96
HOUR = (np.arange(QUARTERS) + 0.5) / 4
HOLIDAYS = [0, 1, 15, 50, 148, 184, 246, 281, 313, 326, 327, 358]  # days of the year, from 0
SCHOOL_BREAKS = [*range(92, 97), *range(166, 238), *range(355, 365)]


@dataclass(frozen=True)
class Kind:
    """Loads are shares of that of a busy hour in mild weather."""

    night: float
    hours: tuple[float, float]
    weekend: tuple[float, float]  # how busy Saturday is, and Sunday or a holiday
    cooling: float  # added at 15 K above the balance point
    heating: float  # added at 20 K below it
    start_up: float = 0.0
    rushes: tuple[tuple[float, float, float], ...] = ()  # each one's hour, width in hours and height
    noise: float = 0.015  # from hour to hour
    busyness: float = 0.02  # from day to day
    machines: float = 0.0  # the load of each of three that run at random
    jitter: float = 0.0  # each hour's own, which the hour before says nothing of
    breaks: bool = False


KINDS = {
    "office": Kind(0.3, (7, 18), (0.3, 0.03), 0.55, 0.25, start_up=0.2),
    "school": Kind(0.27, (7, 16), (0.03, 0.0), 0.8, 0.15, start_up=0.15, rushes=((19, 1.5, 0.2),), breaks=True),
    "hotel": Kind(0.5, (6, 23), (0.95, 0.9), 0.5, 0.1, rushes=((7.5, 1.2, 0.35), (20, 1.7, 0.5)), busyness=0.06),
    "supermarket": Kind(0.5, (6, 22), (1.03, 0.95), 0.5, 0.05, rushes=((16, 2.5, 0.1),), noise=0.025),
    "hospital": Kind(0.62, (6, 18), (0.45, 0.2), 0.22, 0.03, start_up=0.04, noise=0.01),
    "warehouse": Kind(0.2, (7, 17), (0.2, 0.0), 0.25, 0.3, start_up=0.15, noise=0.04, busyness=0.08),
    "restaurant": Kind(0.35, (7, 23), (1.1, 1.0), 0.6, 0.05, rushes=((12.3, 1, 0.4), (18.7, 1.4, 0.5)), noise=0.04),
    "apartments": Kind(0.65, (6, 23), (1.08, 1.08), 0.9, 0.3, rushes=((7.3, 1, 0.25), (19.5, 2, 0.8)), noise=0.03),
    "workshop": Kind(0.2, (6, 16), (0.25, 0.0), 0.15, 0.15, start_up=0.2, noise=0.06, busyness=0.12, machines=0.22),
    "plant": Kind(0.68, (7, 20), (0.4, 0.3), 0.15, 0.05, busyness=0.08, jitter=0.065),
}

TARIFFS: dict[str, dict[str, Any]] = {
    "peaks": {"tariffs": [{"id": "Rate", "buy_price": 0, "peak_charge_per_mw_month": 15000}]},
    "mixed": {
        "tariffs": [{"id": "Rate", "buy_price": 110}],
        "tariff_bands": [
            {"tariff": "Rate", "hours": "22-7", "buy_price": 70},
            {"tariff": "Rate", "days": "Mon-Fri", "hours": "16-21", "buy_price": 190},
        ],
        "peak_charges": [
            {"tariff": "Rate", "price_per_mw": 9000},
            {"tariff": "Rate", "price_per_mw": 12000, "days": "Mon-Fri", "hours": "16-21"},
        ],
    },
}
STORE = {"id": "Battery", "max_energy_mwh": 1, "max_charge_mw": 0.2, "max_discharge_mw": 0.2}
STORE |= {"charge_efficiency": 0.9, "discharge_efficiency": 1, "initial_fill": 1, "ends": "free"}


def drifting(random: np.random.Generator, count: int, memory: float) -> Floats:
    """Noise of deviation 1, which forgets in about ``memory`` steps."""
    weights = np.exp(-np.arange(int(6 * memory) + 1) / memory)
    return np.convolve(random.normal(size=count + len(weights) - 1), weights / np.linalg.norm(weights), "valid")


def temperature(random: np.random.Generator) -> Floats:
    """In °C by (day, quarter-hour): the season, spells of some days, and a swing that is smaller under cloud."""
    days = np.arange(DAYS * QUARTERS) / QUARTERS
    season = random.uniform(10, 21) - random.uniform(5, 13) * np.cos(2 * np.pi * (days - 20) / DAYS)
    spells, clear = (np.interp(days, np.arange(DAYS) + 0.5, drifting(random, DAYS, memory)) for memory in (3, 1.5))
    swing = np.clip(random.uniform(4, 7) + 1.5 * clear, 1, None) * np.cos(2 * np.pi * (days - 15 / 24))
    fronts = 0.8 * drifting(random, len(days), 16)
    return (season + random.uniform(2.5, 4) * spells + swing + fronts).reshape(DAYS, QUARTERS)


def busy_days(kind: Kind, random: np.random.Generator) -> Floats:
    saturday, sunday = kind.weekend
    week = np.array([sunday, 1, 1, 1, 1, 1, saturday]) * random.normal(1, kind.busyness / 2, 7)
    busy = np.resize(week, DAYS)
    if kind.breaks:
        busy[SCHOOL_BREAKS] *= random.uniform(0.25, 0.6)
    busy[HOLIDAYS] = sunday
    return (busy * (1 + kind.busyness * drifting(random, DAYS, 1.5)))[:, None]


def building(kind: str, seed: int, step_minutes: int = 60) -> Floats:
    """A year of load that peaks at 1. The step is a multiple of 15 minutes, and averages the same quarter-hours."""
    if step_minutes % 15 or 1440 % step_minutes:
        raise ValueError("the step must be a multiple of 15 minutes that divides a day")
    shape, random = KINDS[kind], np.random.default_rng([seed, *kind.encode()])

    def about(value: float) -> float:
        return value * random.uniform(0.7, 1.3)

    def rush(hour: float, width: float) -> Floats:
        return np.exp(-0.5 * ((HOUR - hour - random.normal(0, 4 * shape.noise, (DAYS, 1))) / width) ** 2)

    outside, busy = temperature(random), busy_days(shape, random)
    opens, closes = np.array(shape.hours) + random.uniform(-1, 1, 2)
    closing = closes + random.normal(0, 4 * shape.busyness, (DAYS, 1))
    in_use = busy / (1 + np.exp((opens - HOUR) / about(0.45))) / (1 + np.exp((HOUR - closing) / about(0.8)))
    night = shape.night * random.uniform(0.85, 1.15)
    load = night + (1 - night) * in_use
    for hour, width, height in shape.rushes:
        load += busy * about(height) * rush(hour + random.uniform(-0.7, 0.7), about(width))

    hot, cold = np.maximum(outside - random.uniform(13, 18), 0) / 15, np.maximum(12 - outside, 0) / 20
    heating = shape.heating * random.choice([0.3, 1, 2])  # by gas, by a heat pump, or by resistance
    load += (night + (1 - night) * in_use) * (about(shape.cooling) * hot**1.3 + heating * cold)
    # A building that stood empty yesterday, or is cold, starts harder.
    rested = 1 + 0.5 * np.maximum(busy - np.roll(busy, 1), 0)
    start_up = about(shape.start_up) * busy * rested * (1 + 2 * cold) * random.lognormal(0, 0.2, (DAYS, 1))
    load += start_up * rush(opens + 1, about(0.6))

    for _ in range(3):
        load += about(shape.machines) * in_use * (drifting(random, load.size, 5) > 0.6).reshape(load.shape)
    noise = drifting(random, load.size, 8) + 0.8 * random.normal(size=load.size)
    load *= 1 + about(shape.jitter) * random.normal(size=(DAYS, 24)).repeat(4, axis=1)
    year = (load.ravel() * np.exp(about(shape.noise) * noise)).reshape(-1, step_minutes // 15).mean(axis=1)
    return year / year.max()


def write_case(folder: Path, kind: str, seed: int, tariff: str = "peaks", step_minutes: int = 60) -> tuple[Path, Path]:
    """A building that peaks at 1 MW, and a plan of 200 kW and 320 usable kWh. Gives the paths of the two."""
    name = f"{kind}-{seed}-{tariff}-{step_minutes}"
    case, meter, plan = (Path(folder) / f"{name}{ending}" for ending in (".yaml", ".csv", "-plan.csv"))
    np.savetxt(meter, building(kind, seed, step_minutes), "%.5f", header="load", comments="")
    data = {
        "format": 1,
        "settings": {"start": "2017-01-01 00:00", "step_minutes": step_minutes},
        "series": [{"id": "load", "file": meter.name}],
        "nodes": [{"id": "Site", "demand_mw": 1, "demand_profile": "load"}],
        "grid": [{"node": "Site", "tariff": "Rate", "export_mw": 0}],
        "storage_types": [STORE],
    }
    case.write_text(yaml.safe_dump(data | TARIFFS[tariff], sort_keys=False), encoding="utf-8")
    plan.write_text("node,type,energy_mwh,power_mw\nSite,Battery,0.32,0.2\n", encoding="utf-8")
    return case, plan
