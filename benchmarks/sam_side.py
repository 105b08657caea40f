"""Runs one battery for a year in NREL's SAM. It reads a job as JSON, and prints the battery's kW at its terminals.

It imports only PySAM (``pip install nrel-pysam``), so it can have an environment of its own. rivals.py writes the
job. The battery is SAM's default lithium-ion one, with its own losses, no ageing and no replacement.
"""

import json
import sys
from typing import Any

from PySAM import Battery, BatteryTools  # type: ignore[import-not-found]

NO_LIMIT = 1e38
LEAST_FILL, MOST_FILL = 10, 95  # per cent: SAM's cells give little power near either end
DISPATCH = {"peak shaving": 0, "retail rates": 4, "self-consumption": 5}


def sized(model: Any, job: dict[str, Any]) -> dict[str, Any]:
    span = MOST_FILL - LEAST_FILL
    BatteryTools.battery_model_sizing(model, job["kw"], job["usable_kwh"] * 100 / span, 500, size_by_ac_not_dc=True)
    return {
        # The sizing rounds to whole strings, and lets it charge faster than it discharges.
        "batt_power_charge_max_kwac": job["charge_kw"],
        "batt_power_discharge_max_kwac": job["kw"],
        "batt_minimum_SOC": LEAST_FILL,
        "batt_maximum_SOC": MOST_FILL,
        "batt_initial_SOC": LEAST_FILL + span * job["first_share"],
        "batt_calendar_choice": 0,
        "batt_lifetime_matrix": [[depth, cycles, 100] for depth in (20, 100) for cycles in (0, 5000, 10000)],
        "batt_replacement_option": 0,
        "batt_cycle_cost_choice": 1,
        "batt_cycle_cost": [job["wear"]],
    }


def behind_the_meter(job: dict[str, Any]) -> dict[str, Any]:
    """Each hour of each month is in the period of its windowed peak charge."""
    prices = sorted({price for month in job["window_prices"] for price in month})
    periods = [[1 + prices.index(price) for price in month] for month in job["window_prices"]]
    return {
        "load": job["load"],
        "crit_load": [0] * len(job["load"]),
        "batt_dispatch_choice": DISPATCH[job["dispatch"]],
        "batt_dispatch_wf_forecast_choice": job["look_behind"],
        "batt_dispatch_load_forecast_choice": job["look_behind"],
        "ur_metering_option": 2,
        "ur_en_ts_buy_rate": 1,
        "ur_en_ts_sell_rate": 1,
        "ur_ts_buy_rate": job["buy"],
        "ur_ts_sell_rate": job["sell"],
        "ur_ec_tou_mat": [[1, 1, NO_LIMIT, 0, 0, 0]],
        "ur_ec_sched_weekday": [[1] * 24] * 12,
        "ur_ec_sched_weekend": [[1] * 24] * 12,
        "ur_dc_flat_mat": [[month, 1, NO_LIMIT, price] for month, price in enumerate(job["peak_prices"])],
        "ur_dc_tou_mat": [[period, 1, NO_LIMIT, price] for period, price in enumerate(prices, 1)],
        "ur_dc_sched_weekday": periods,
        "ur_dc_sched_weekend": periods,
        "ur_dc_billing_demand_periods": [[period, 1] for period, _ in enumerate(prices, 1)],
    }


def on_the_market(job: dict[str, Any]) -> dict[str, Any]:
    """Its own look-behind would take yesterday's prices too, so it is given yesterday's sun as a forecast."""
    sun, day = job["generation"], len(job["generation"]) // 365
    return {
        "batt_dispatch_choice": 0,
        "batt_dispatch_wf_forecast_choice": 2,
        "batt_pv_ac_forecast": [0] * day + sun[:-day] if job["look_behind"] else sun,
        "forecast_price_signal_model": 0,
        "ppa_multiplier_model": 1,
        "ppa_price_input": [1],
        "ppa_escalation": 0,
        "dispatch_factors_ts": job["sell"],
        "batt_look_ahead_hours": int(job["dispatch"].split()[1]),
        "batt_dispatch_update_frequency_hours": 1,
        "batt_dispatch_auto_can_curtailcharge": 1,
        "enable_interconnection_limit": 1,
        "grid_interconnection_limit_kwac": job["export_kw"],
    }


def battery_kw(job: dict[str, Any]) -> list[float]:
    """By step, and above 0 where it discharges."""
    market = job["dispatch"] not in DISPATCH
    model = Battery.default("CustomGenerationBatterySingleOwner" if market else "CustomGenerationBatteryCommercial")
    inputs = {
        "analysis_period": 1,
        "system_use_lifetime_output": 1,
        "gen": job["generation"],
        "grid_curtailment": [NO_LIMIT] * len(job["load"]),
        "batt_dispatch_auto_can_charge": 1,
        "batt_dispatch_auto_can_gridcharge": job["may_import"],
    }
    for name, value in (inputs | sized(model, job) | (on_the_market if market else behind_the_meter)(job)).items():
        model.value(name, value)
    model.execute()
    return list(model.Outputs.batt_power)


if __name__ == "__main__":
    print(json.dumps(battery_kw(json.load(sys.stdin))))
