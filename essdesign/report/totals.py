"""A plan in a few totals, as a batch and a study give it for each of their runs, and as ``diff`` compares it."""

import math
from dataclasses import replace
from typing import Any

from essdesign.case.units import Units
from essdesign.report.views.table import Column, by_key

TOTALS = by_key(
    Column("sites", "Sites", "integer"),
    Column("energy_mwh", "Energy", "number", "MWh"),
    Column("power_mw", "Power", "number", "MW"),
    Column("added_line_mw", "Line upgrades", "number", "MW"),
    Column("added_generation_mw", "New generation", "number", "MW"),
    Column("npv", "NPV", "money"),
    Column("irr", "IRR", "rate"),
    Column("payback_years", "Payback", "years", "years"),
    Column("co2_tonnes", "CO2", "number", "t a year"),
)
LIFE_TOTALS = by_key(
    Column("first_build_year", "First build year", "integer"),
    Column("min_dscr", "Least debt cover", "number"),
    Column("equity_npv", "Equity NPV", "money"),
    Column("equity_irr", "Equity IRR", "rate"),
    Column("present_cost", "Present cost", "money"),
    Column("life_years", "Years levelled", "integer"),
    Column("detail_year", "Year of the CO2", "integer"),
)
LEVEL_NOTE = (
    "Yearly costs and savings are level figures over the project's years, before tax. Sizes add up the builds of all "
    "years. NPV, IRR and present cost are after any tax, and CO2 is that of the first year with something new."
)
OPERATED_TOTALS = by_key(
    Column("operated_cost", "Cost as operated", "money", "a year"),
    Column("operated_saving", "Saving as operated", "money", "a year"),
    Column("operated_npv", "NPV as operated", "money"),
    Column("operated_breaches", "Rules broken as operated", "integer"),
)
OPERATED_NOTE = (
    "As operated is the same plan, run by a controller with no foresight. The other figures assume perfect foresight. "
    "Where the controller breaks a rule, such as an import limit, its figures put no price on that."
)
BACKUP_TOTALS = by_key(
    Column("backup_hours", "Backup asked", "exact", "hours"),
    Column("least_backup_hours", "Lasts at least", "exact", "hours"),
    Column("backup_cost", "Cost of the guarantee", "money", "a year"),
)
BACKUP_NOTE = (
    "Where hours of backup are asked, the saving is against building nothing and having no guarantee. It puts no value "
    "on the backup, nor do the NPV and the payback, so one below 0 is what the backup costs, and no fault. Of several "
    "nodes, the hours are those of the weakest."
)


def plan_totals(record: dict[str, Any]) -> dict[str, Any]:
    """By the keys of ``TOTALS``. Each is None where there is no plan."""
    if record.get("total_cost") is None:
        return dict.fromkeys(TOTALS)
    finance, plants = record.get("finance") or {}, record.get("storage_plants", ())
    # A plant's power is what its discharger delivers.
    rated = {plant["node"]: plant["discharger_mw"] for plant in plants if plant["discharger_mw"] is not None}
    own = plant_line_roles(record)
    return {
        "sites": len(record["sites"]),
        "energy_mwh": sum(site["energy_mwh"] for site in record["sites"]),
        "power_mw": sum(site["power_mw"] for site in record["sites"] if site["node"] not in rated)
        + sum(rated.values()),
        "added_line_mw": sum(line["added_mw"] for line in record["line_upgrades"] if line["line"] not in own),
        "added_generation_mw": sum(plant["added_mw"] for plant in record.get("new_generators", ())),
        **{key: finance.get(key) for key in ("npv", "irr", "payback_years")},
        "co2_tonnes": record.get("co2_tonnes"),
    }


def plant_line_roles(record: dict[str, Any]) -> dict[str, str]:
    """By id, the lines that are a storage plant's "charger" or "discharger", and so no part of the network."""
    plants = record.get("storage_plants", ())
    return {line: role for plant in plants for role in ("charger", "discharger") for line in plant[f"{role}s"]}


def with_plants_as_storage(record: dict[str, Any], costs: dict[str, float]) -> dict[str, float]:
    """These costs of the record, with the price of its chargers and dischargers moved from lines to storage."""
    own = plant_line_roles(record)
    if not (moved := sum(row["yearly_cost"] for row in record["line_upgrades"] if row["line"] in own)):
        return costs
    return costs | {"storage": costs["storage"] + moved, "line_upgrades": costs["line_upgrades"] - moved}


def life_totals(record: dict[str, Any]) -> dict[str, Any]:
    """By the keys of ``LIFE_TOTALS``. The last three are None where all years are alike."""
    if record.get("total_cost") is None:
        return dict.fromkeys(LIFE_TOTALS)
    finance, detail_year = record.get("finance") or {}, record.get("detail_year")
    new = [build["year"] for build in record.get("builds", ()) if not build["given"]]
    return {
        "first_build_year": min(new, default=None),
        **{key: finance.get(key) for key in ("min_dscr", "equity_npv", "equity_irr")},
        "present_cost": record.get("present_cost"),
        "life_years": detail_year and record["years"][-1]["last_year"],
        "detail_year": detail_year,
    }


def operated_totals(record: dict[str, Any]) -> dict[str, Any]:
    """By the keys of ``OPERATED_TOTALS``. Each is None where the plan was not operated."""
    if not (operated := record.get("operated")):
        return dict.fromkeys(OPERATED_TOTALS)
    return {
        "operated_cost": operated["total_cost"],
        "operated_saving": operated["saving"],
        "operated_npv": operated["npv"],
        "operated_breaches": broken_rules(operated),
    }


def broken_rules(operated: dict[str, Any]) -> int:
    """One that a node, line or store breaks in several futures or years counts once."""
    return len({(each["id"], each["rule"]) for each in operated["breaches"] if not each["allowed"]})


def backup_totals(record: dict[str, Any]) -> dict[str, Any]:
    if not (rows := record.get("backup")):
        return dict.fromkeys(BACKUP_TOTALS)
    row = min(rows, key=to_spare)
    least = rounded_down(row["least_hours"], row["hours"])
    return {"backup_hours": row["hours"], "least_backup_hours": least, "backup_cost": record["backup_cost"]}


def to_spare(row: dict[str, Any]) -> tuple[bool, float]:
    """Sorts the nodes with a guarantee by how much they have to spare, and then the others."""
    return not row["hours"], row["least_hours"] / (row["hours"] or 1)


def rounded_down(hours: float, asked: float) -> float:
    """A blackout that is just missed must not read as met, nor one that is just met as missed."""
    parts = 10 if hours >= 10 else 100
    return max(math.floor(hours * parts + 1e-9) / parts, asked * (hours >= asked))


def in_units(column: Column, units: Units) -> Column:
    """A column of MW or MWh, in kW or kWh for a small case. Any other is as it was."""
    unit = {"MW": units.power, "MWh": units.energy}.get(column.unit)
    return column if unit is None else replace(column, unit=unit, scale=units.per_mw)


def rounded_up(column: Column, has_guarantee: bool) -> Column:
    """A column of what to buy, as a guarantee needs it. Any other is as it was."""
    is_size = column.key in ("energy_mwh", "power_mw", "added_generation_mw")
    return replace(column, kind="size") if is_size and has_guarantee else column


def in_currency(column: Column, currency: str) -> Column:
    return replace(column, unit=f"{currency} {column.unit}".strip()) if column.kind == "money" else column
