"""Seeded synthetic meters and rates, each typed as a case and as the inputs of Utilityrate5 in NREL's SAM.

PySAM is too large to install for every test run, so its bills are kept in tests/data. To make them again:

    python -m benchmarks.bills_beside_sam --sam PYTHON --record
"""

from dataclasses import dataclass, replace
from pathlib import Path
from random import Random

import numpy as np

from essdesign.result.bills import bills
from tests.random_cases import loaded
from tests.result.by_hand import written

RECORDED = Path(__file__).parent / "data" / "sam-bills.json"
SEEDS = range(50)
STEP_HOURS, STEPS = 6, 1460
SEASONS = {"Oct-May": (0, 1, 2, 3, 4, 9, 10, 11), "Jun-Sep": (5, 6, 7, 8)}
ON_PEAK = {"days": "Mon-Fri", "hours": "12-18"}
KWH_CREDITS, MONEY_CREDITS, NET_BILLING = 0, 1, 2  # SAM's ur_metering_option
_NO_LIMIT = 1e38
_UNITS = {"month": 0, "hours": 1, "day": 2}
_DAY = np.arange(STEPS) // 4


@dataclass(frozen=True)
class Meter:
    """In kW and kWh. A list of tiers has each one's limit and its extra price."""

    load: np.ndarray
    sun: np.ndarray
    prices: tuple = ((0.2, 0.2), (0.2, 0.2))  # by season: off peak and on peak
    tiers: tuple = ((), ())  # by season
    unit: str = "month"  # of their limits
    peaks: tuple = ((0, ()), (0, ()))  # the price and the tiers of the month's peak, and of that on peak
    sell: float = 0.0
    fee: float = 0.0
    fixed: float = 0.0
    minimum: float = 0.0
    netting: str = ""
    metering: int = NET_BILLING
    sells_at_buy: bool = False  # SAM's sell rate of each period is its buy rate
    by_month: bool = True  # False where only the year's total can agree, as SAM carries money that we pay at once


def random_meter(seed):
    """The name of its kind, and a meter on which the two programs' rules are the same."""
    draw = Random(seed).random  # the one stream that Python promises never to change

    def between(low, high):
        return float(f"{low + (high - low) * draw():.3g}")

    size = 10 ** between(0, 3)
    load = size * np.array([0.3 + 1.4 * draw() for _ in range(STEPS)]) * (1 + 0.3 * np.cos(_DAY / 29))
    clouds = np.tile([0, 0.8, 1, 0], 365) * [0.4 + draw() for _ in range(STEPS)]

    def sun(share, summer_day=172):
        output = clouds * (1 + 0.6 * np.cos(2 * np.pi * (_DAY - summer_day) / 365))
        return np.round(output * share * load.sum() / output.sum(), 3)

    def tiers(scale, sign, extra=0.025):
        limits = np.cumsum([between(0.15, 0.5) for _ in range(1 + int(3 * draw()))])
        return tuple((float(f"{scale * limit:.3g}"), sign * between(0.2 * extra, extra)) for limit in limits)

    def by_season(scale, sign):
        return tiers(scale, sign), tiers(scale, sign)

    def peaks():
        return tuple((between(10, 20), tiers(2 * size, 1 if draw() < 0.5 else -1, 3)) for _ in range(2))

    month, day, sell = 730 * size, 24 * size, between(0.02, 0.06)
    timed = tuple((between(0.09, 0.14), between(0.2, 0.4)) for _ in SEASONS)
    seasonal, flat = tuple((off, off) for off, _ in timed), ((timed[0][0],) * 2,) * 2
    typical = month * timed[0][0]
    meter = Meter(np.round(load, 3), sun(0), timed, fixed=round(typical * between(0, 0.1), 2))
    roof = {"sun": sun(between(0.3, 1.2) * (seed // 10 % 2)), "sell": sell, "fee": between(0, 0.02)}
    monthly, yearly = ({"netting": span, "metering": MONEY_CREDITS} for span in ("month", "year"))
    kinds = {
        "rising tiers": roof | {"tiers": by_season(month, 1)},
        "falling tiers": roof | {"tiers": by_season(month, -1)},
        "daily tiers": roof | {"tiers": by_season(day, 1), "unit": "day"},
        "hours of use": roof | {"tiers": by_season(350, -1), "unit": "hours", "peaks": ((between(5, 20), ()), (0, ()))},
        "tiers on peaks": roof | {"peaks": peaks()},
        "a minimum": roof | {"sell": 0, "tiers": by_season(month, 1), "minimum": round(typical * between(1.1, 1.6))},
        "monthly netting": monthly
        | [
            {"sun": sun(1), "prices": seasonal, "tiers": by_season(month / 3, 1), "minimum": round(typical / 4)},
            {"sun": sun(0.25), "sells_at_buy": True, "peaks": peaks()},
        ][seed // 10 % 2],
        "monthly netting, surplus paid": monthly
        | {"sun": sun(between(0.8, 1.5)), "prices": seasonal, "sell": sell, "by_month": False}
        | {"tiers": by_season(day / 3, 1), "unit": "day"},
        "yearly netting, credit in money": yearly
        | {"sells_at_buy": True}
        | [
            {"sun": sun(0.75), "prices": seasonal, "tiers": by_season(month / 3, 1), "minimum": round(typical / 2)},
            {"sun": sun(0.7, 320), "peaks": peaks()},  # it ends the year in credit, for a true-up
        ][seed // 10 % 2],
        # A large roof south of the equator is in credit from January on. A small one north of it uses its credit up.
        "yearly netting, credit in kWh": yearly
        | {"metering": KWH_CREDITS, "prices": flat, "sell": sell, "minimum": round(typical / 4)}
        | {"sun": sun(between(1.4, 2), 355) if seed // 10 % 2 == 0 else sun(0.7)},
    }
    name = list(kinds)[seed % len(kinds)]
    return name, replace(meter, **kinds[name])


def differing():
    """A home of 1 kW at 0.20 a kWh, with a roof that shines from 6 to 18, under each rule that is not the same."""
    load, daylight = np.ones(STEPS), np.tile([0, 1, 1, 0], 365)
    summer = Meter(load, 4 * daylight * ((_DAY >= 90) & (_DAY < 273)), sell=0.03)
    timed = Meter(load, 1.5 * daylight, ((0.2, 0.3),) * 2, sell=0.03, netting="month", metering=MONEY_CREDITS)
    yearly = replace(summer, netting="year", metering=KWH_CREDITS)
    return {
        "sales under a minimum": replace(summer, minimum=70),
        "a surplus in one period of the day": timed,
        "credit left at the year's end": yearly,
        "credit against tiers": replace(yearly, sun=summer.sun * 0.625, tiers=(((300, 0.1),),) * 2),
        "a true-up under a minimum": replace(
            yearly, sun=4 * daylight * (_DAY >= 273), minimum=100, metering=MONEY_CREDITS, sells_at_buy=True
        ),
        "more credit in money than the year's charges": replace(
            yearly, sun=summer.sun * 1.5, metering=MONEY_CREDITS, sells_at_buy=True
        ),
    }


def our_bills(meter, folder):
    """The rows of ``bills``, from a case as a user would type it."""
    (folder / "meter.csv").write_text("kw\n" + "\n".join(f"{kw:.4f}" for kw in meter.load - meter.sun))
    rate = {"tariff": "Rate"}
    tariff = {"id": "Rate", "buy_price_per_kwh": meter.prices[0][0], "sell_price_per_kwh": meter.sell}
    tariff |= {"buy_fee_per_kwh": meter.fee, "fixed_charge_per_month": meter.fixed, "minimum_per_month": meter.minimum}
    times = [{"days": "Sat, Sun"}, {"days": "Mon-Fri", "hours": "0-12"}, {"days": "Mon-Fri", "hours": "18-24"}, ON_PEAK]
    limit = "above_hours" if meter.unit == "hours" else "above_kwh"
    windows = [(name, *peak) for name, peak in zip(("All", "On peak"), meter.peaks, strict=True) if peak[0]]
    data = {
        "format": 1,
        "settings": {"start": "2018-01-01 00:00", "step_minutes": 60 * STEP_HOURS},  # SAM's year starts on a Monday
        "series": [{"id": "meter", "file": "meter.csv", "column": "kw", "unit": "kW"}],
        "nodes": [{"id": "Site", "demand_profile": "meter"}],
        "tariffs": [tariff | ({"netting": meter.netting} if meter.netting else {})],
        "tariff_bands": [
            rate | when | {"months": season, "buy_price_per_kwh": prices[when is ON_PEAK]}
            for season, prices in zip(SEASONS, meter.prices, strict=True)
            for when in times
            if prices[when is ON_PEAK] != meter.prices[0][0]
        ],
        "peak_charges": [
            rate | {"window": name, "price_per_kw": price} | (ON_PEAK if name == "On peak" else {})
            for name, price, _ in windows
        ],
        "tariff_tiers": [
            rate
            | {"months": season, limit: above, "extra_per_kwh": extra}
            | ({"per": "day"} if meter.unit == "day" else {})
            for season, tiers in zip(SEASONS, meter.tiers, strict=True)
            for above, extra in tiers
        ]
        + [
            rate | {"window": name, "above_kw": kw, "extra_per_kw": extra}
            for name, _, tiers in windows
            for kw, extra in tiers
        ],
        "grid": [{"node": "Site", "tariff": "Rate", "import_mw": 100, "export_mw": 100}],
    }
    case = loaded(data, folder)
    net = case.nodes.demand_mw.T
    return bills(case, written(case, import_mw=net.clip(0), export_mw=(-net).clip(0))[1])


def sam_inputs(meter):
    """SAM has no fee, so that is in its buy rates. Its periods are only the seasons and times that differ."""
    is_timed = any(off != on for off, on in meter.prices)
    is_seasonal = meter.prices[0] != meter.prices[1] or meter.tiers[0] != meter.tiers[1]
    on_peak, off_peak = np.tile(np.arange(24) // 6 == 2, (12, 1)), np.zeros((12, 24), int)
    first = 1 + off_peak + (1 + is_timed) * is_seasonal * np.isin(np.arange(12), SEASONS["Jun-Sep"])[:, None]
    periods = [
        (price, tiers)
        for prices, tiers in list(zip(meter.prices, meter.tiers, strict=True))[: 1 + is_seasonal]
        for price in prices[: 1 + is_timed]
    ]
    sell = meter.sell * (meter.metering != KWH_CREDITS)
    return {
        "analysis_period": 1,
        "inflation_rate": 0,
        "system_use_lifetime_output": 0,
        "degradation": [0],
        "en_electricity_rates": 1,
        "load": np.repeat(meter.load, STEP_HOURS).tolist(),
        "gen": np.repeat(meter.sun, STEP_HOURS).tolist(),
        "ur_metering_option": meter.metering,
        "ur_nm_yearend_sell_rate": meter.sell,
        "ur_monthly_fixed_charge": meter.fixed,
        "ur_monthly_min_charge": meter.minimum * (meter.netting != "year"),
        "ur_annual_min_charge": 12 * meter.minimum * (meter.netting == "year"),
        "ur_ec_sched_weekday": (first + is_timed * on_peak).tolist(),
        "ur_ec_sched_weekend": first.tolist(),
        "ur_ec_tou_mat": [
            [period, tier, up_to, _UNITS[meter.unit], buy + meter.fee, price if meter.sells_at_buy else sell]
            for period, (price, tiers) in enumerate(periods, 1)
            for tier, up_to, buy in _blocks(price, tiers)
        ],
        "ur_dc_enable": 1,
        "ur_dc_sched_weekday": (1 + on_peak).tolist(),
        "ur_dc_sched_weekend": (1 + off_peak).tolist(),
        "ur_dc_flat_mat": [[month, *block] for month in range(12) for block in _blocks(*meter.peaks[0])],
        # Every period must have the same tiers, so off peak has them too, at no price.
        "ur_dc_tou_mat": [
            [1 + on, tier, kw, on * price] for on in (0, 1) for tier, kw, price in _blocks(*meter.peaks[1])
        ],
    }


def _blocks(price, tiers):
    """As SAM has them: each one's number, where it ends, and its whole price."""
    ends, prices = [*(limit for limit, _ in tiers), _NO_LIMIT], np.cumsum([price, *(extra for _, extra in tiers)])
    return zip(range(1, len(ends) + 1), ends, prices.tolist(), strict=True)


def apart(meter, ours, sams):
    """The most that a month's bill, or the year's, differs from SAM's."""
    difference = np.subtract([row["total"] for row in ours], sams)
    return float(max(abs(difference.sum()), meter.by_month * np.abs(difference).max()))
