"""Stores, generators and services that cannot do what they seem to, or that get something for nothing."""

from collections.abc import Iterator

import numpy as np

from essdesign._errors import Fault
from essdesign.case.fields import ids_of
from essdesign.case.loaded import Loaded
from essdesign.case.types import Floats, Sites
from essdesign.formats.names import quoted
from essdesign.formats.schema import tables

_USUAL_HOURS = (0.05, 200)  # from a flywheel to an iron-air battery
_DEAREST_CABINET_MWH = 3e6
_CHEAPEST_PLANT_MW = 10_000


def _free_power(loaded: Loaded) -> Iterator[Fault]:
    for row in loaded.document.rows("generators"):
        name = quoted(row.values["id"])
        if row.has("profile") or row.has("cost_per_mwh"):
            continue
        if row.values.get("max_new_mw"):
            yield Fault(
                row.place,
                f"{name} has no profile and no running cost, so what is built gives its full power day and night for "
                f"nothing. Give it a profile for sun or wind, or {loaded.spelling(row, 'generators', 'cost_per_mwh')}.",
            )
        elif not row.has("capacity_mw") and not row.has("max_new_mw"):
            yield Fault(
                row.place, f"{name} has no capacity_mw, profile or cost_per_mwh: its power is free and endless."
            )


def _least_output(loaded: Loaded) -> Iterator[Fault]:
    for row in loaded.document.rows("generators"):
        name, least = quoted(row.values["id"]), row.values.get("min_mw", 0)
        if "profile" in row.values and (lowest := loaded.time.values[row.values["profile"]].min()) < 0:
            start = f"the profile of {name} goes down to {lowest:g}."
            if row.values.get("max_new_mw"):
                yield row.fault("profile", f"{start} For the capacity that is built, a value below 0 counts as 0.")
            elif least >= 0:
                yield row.fault("profile", f"{start} In those steps the plant draws power, which the node must supply.")
        elif not row.has("profile") and least > row.values.get("capacity_mw", 0 if row.has("max_new_mw") else np.inf):
            yield row.fault(
                "min_mw",
                f"{row.told('min_mw')}, which is above the capacity that stands. So "
                f"{name} gives all of that in every step, and nothing that is built must run.",
            )


def _free_investments(loaded: Loaded) -> Iterator[Fault]:
    document = loaded.document
    for table, size, what in (("lines", "max_upgrade_mw", "upgrade"), ("generators", "max_new_mw", "new capacity")):
        prices = tables()[table].purchase_prices
        for row in document.rows(table):
            if row.values.get(size) and not any(map(row.has, prices)):
                price = loaded.spelling(row, table, next(name for name in prices if name.endswith("_per_mw")))
                message = f"the {what} of {quoted(row.values['id'])} has no price, so it is free. Give it {price}."
                yield row.fault(size, message)
    own_rows = {row.values["type"] for row in document.rows("sites")}
    for name, row in ids_of(document, "storage_types").items():
        if name in own_rows:
            continue
        if not row.values.get("everywhere", True):
            yield row.fault(
                "everywhere", f"{quoted(name)} can be built nowhere: everywhere is false, and it has no sites row."
            )
        elif not any(map(row.has, (*tables()["storage_types"].purchase_prices, "module_cost"))):
            yield Fault(row.place, f"the storage type {quoted(name)} has no price, so it is free.")


def _idle_figures(loaded: Loaded) -> Iterator[Fault]:
    sites = loaded.case.sites
    for site, row in loaded.stores:
        name, least = quoted(sites.type[site]), sites.min_duration_hours[site]
        hours = np.fmin(sites.duration_hours[site], sites.energy_mwh[site] / sites.power_mw[site])
        if sites.min_fill[site] == sites.max_fill[site]:
            field = "min_fill" if row.has("min_fill") else "max_fill"
            yield row.fault(field, f"min_fill and max_fill are the same, so {name} can store nothing.")
        if least > hours * (1 + 1e-9):
            yield row.fault(
                "min_duration_hours",
                f"{name} is rated to fill in {hours:g} h, but min_duration_hours holds it to {least:g} h, so part of "
                "its converter is never used. Leave min_duration_hours out.",
            )


def _odd_modules(loaded: Loaded) -> Iterator[Fault]:
    """A data sheet is in kWh and kW, and a field in MWh or MW takes the same figure without a word."""
    usual = tables()["storage_types"].fields["energy_cost_per_mwh"].usual
    for _, row in loaded.stores:
        values, size = row.values, row.spelling("module_mwh")
        if "module_mw" in values and not _USUAL_HOURS[0] <= values["duration_hours"] <= _USUAL_HOURS[1]:
            message = f"{row.told('module_mwh')} and {row.told('module_mw')}, so a module lasts"
            yield row.fault("module_mw", f"{message} {values['duration_hours']:,.5g} h. Look at their units.")
        elif "module_mwh" in values and "module_cost" not in values and loaded.strong_currency:
            if values.get("energy_cost_per_mwh", 0) > _DEAREST_CABINET_MWH:
                message = f"{row.told('energy_cost_per_mwh', ',.10g')}, which is very much for a battery."
                yield row.fault("energy_cost_per_mwh", f"{message} For the price of a whole module, write module_cost.")
        elif "module_cost" in values and row.has("lifetime_years") and loaded.is_study and loaded.strong_currency:
            each = values["energy_cost_per_mwh"]
            if each and not usual["least"] <= each <= usual["most"]:
                yield row.fault(
                    "module_cost",
                    f"{row.told('module_cost', ',.10g')} and {row.told('module_mwh')}, which is {each / 1000:,.3g} a "
                    f"kWh. module_cost is the price of one whole module. Look at it, and at the unit of {size}.",
                )


def _prices_per_watt(loaded: Loaded) -> Iterator[Fault]:
    """That is how solar is quoted."""
    name = "capacity_cost_per_mw"
    for row in loaded.document.rows("generators"):
        if name in row.spelt and row.has("lifetime_years") and 0 < row.values.get(name, 0) < _CHEAPEST_PLANT_MW:
            message = f"{row.told(name)}, which is very little for a kW."
            yield row.fault(name, f"{message} If it is the price of a watt, write {row.values[name]:g}.")


def _free_charge(loaded: Loaded) -> Iterator[Fault]:
    """A store of a given size has it in the baseline too, so there it is no part of the saving."""
    sites, timeline = loaded.case.sites, loaded.case.timeline
    times = sum(period.weight * timeline.probability(period) for period in timeline.periods)
    for site, row in loaded.stores if times > 1.5 else ():
        if sites.ends[site] == "free" and sites.initial_fill[site] > sites.min_fill[site] and not sites.given[site]:
            yield row.fault(
                "ends",
                f"with ends: free, {quoted(sites.type[site])} starts each period {sites.initial_fill[site]:.0%} full "
                f"and need not refill. That energy is given for nothing {times:,.0f} times a year, and counts in the "
                "saving. To pay for it, type ends: cyclic.",
            )


def _offer_cost(sites: Sites, hours: float, up: bool, down: bool) -> Floats:
    """By site: what the size and the converter behind one MW of a service cost a year."""
    with np.errstate(divide="ignore", invalid="ignore"):
        behind = hours * (up / sites.discharge_efficiency + down * sites.charge_efficiency)
        fastest = sites.min_duration_hours / (sites.discharge_efficiency if up else 1)
        energy = np.maximum(behind / (sites.max_fill - sites.min_fill), fastest)
        energy = np.fmax(energy, sites.duration_hours)
        power = np.fmax(energy / sites.duration_hours, 1)
        return sites.yearly_rate * (sites.energy_cost_per_mwh * energy + sites.power_cost_per_mw * power)


def _bottomless_markets(loaded: Loaded) -> Iterator[Fault]:
    case, units = loaded.case, loaded.case.units
    services, chosen = case.services, np.flatnonzero(~case.sites.given)
    for at, row in enumerate(loaded.document.rows("services")):
        name = quoted(row.values["id"])
        if not len(case.sites):
            yield Fault(row.place, f"only a store can offer {name}, and the case has none, so it has no effect.")
        elif len(chosen) and not row.has("max_mw"):
            pays = case.timeline.hours_a_year @ np.maximum(services.price[:, at], 0)
            costs = _offer_cost(case.sites, services.duration_hours[at], services.up[at], services.down[at])
            cheapest = chosen[np.nan_to_num(costs[chosen], nan=np.inf).argmin()]
            if pays > costs[cheapest]:
                yield row.fault(
                    "price",
                    f"{name} pays {pays / units.per_mw:,.0f} a year for a {units.power}, and one of "
                    f"{quoted(case.sites.type[cheapest])} costs {costs[cheapest] / units.per_mw:,.0f}. Its market has "
                    "no limit, so stores grow for it until their size or the connection stops them. Real reserve "
                    f"markets are shallow: give it {loaded.spelling(row, 'services', 'max_mw')}.",
                )


def _uneven_blocks(loaded: Loaded) -> Iterator[Fault]:
    step = loaded.case.timeline.step_hours
    for row in loaded.document.rows("services"):
        hours = row.values.get("block_hours")
        if hours is not None and hours < step * (1 - 1e-6):
            message = f"block_hours is {hours:g}, but an offer can change only once a step, every {step:g} h."
            yield row.fault("block_hours", f"{message} Set settings.step_minutes to {60 * hours:g}, or leave it out.")
        elif hours is not None and abs(24 / hours - round(24 / hours)) > 1e-6:
            message = f"blocks of {hours:g} h do not fill a day, so each day's last block is only {24 % hours:g} h."
            yield row.fault("block_hours", message)


CHECKS = (
    _free_power,
    _least_output,
    _free_investments,
    _idle_figures,
    _odd_modules,
    _prices_per_watt,
    _free_charge,
    _bottomless_markets,
    _uneven_blocks,
)
