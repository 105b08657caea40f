"""The case in a few lines: its time, network, money and limits, and the size of its model."""

from collections.abc import Iterator

import numpy as np

from essdesign.case.load import Loaded
from essdesign.case.steady import is_steady
from essdesign.case.storage_plants import storage_plants
from essdesign.case.types import Case, Floats, Period
from essdesign.formats.names import first_few, listed
from essdesign.formats.series.summary import duration_text
from essdesign.model.size import model_size
from essdesign.report.check.backup import backup_facts
from essdesign.report.check.life import life_facts
from essdesign.report.data_sheets import settings
from essdesign.report.views.table import count, figure

MOST_ROWS = 12
_SALES = {
    "generation": "sales at most the generators' available output",
    "output": "sales at most the generators' output",
}


def case_facts(loaded: Loaded) -> list[tuple[str, str]]:
    case = loaded.case
    network = [*_network_facts(case), *_outage_facts(case), *backup_facts(case)]
    return [*_time_facts(loaded), *network, *_limit_facts(case), *life_facts(case), *_model_facts(case)]


def periods_of(case: Case) -> list[Period]:
    """Every future has the same ones."""
    return [period for period in case.timeline.periods if period.future == 0]


def _time_facts(loaded: Loaded) -> Iterator[tuple[str, str]]:
    timeline, periods = loaded.case.timeline, periods_of(loaded.case)
    zone = loaded.document.settings.values.get("timezone", "a fixed clock")
    yield "Time", f"{count(periods[-1].stop, 'step')} of {duration_text(round(timeline.step_hours * 3600))}, on {zone}"
    for period in periods[:MOST_ROWS]:
        start, hours = timeline.labels(np.array([period.start]))[0], (period.stop - period.start) * timeline.step_hours
        times = "once" if period.weight == 1 else f"{period.weight:,.5g} times"
        yield "", f"{figure(hours, unit='h')} from {start}, counted {times} a year"
    if len(periods) > MOST_ROWS:
        yield "", f"and {count(len(periods) - MOST_ROWS, 'more period')}"
    if timeline.futures:
        yield "Futures", ", ".join(f"{future.id} {figure(100 * future.probability)}%" for future in timeline.futures)
    if holidays := loaded.case.sources.holidays:
        yield "Holidays", f"{first_few(holidays, MOST_ROWS)}, counted as Sundays"


def _network_facts(case: Case) -> Iterator[tuple[str, str]]:
    parts = {"node": case.nodes.ids, "line": case.lines.ids, "generator": case.generators.ids}
    counts = [count(len(ids), noun) for noun, ids in parts.items()]
    yield "Network", ", ".join([*counts, count(len(case.grid.node), "grid connection")])
    yield "Demand", _amount(case, case.nodes.demand_mw)
    if len(case.grid.node):
        limits = (
            "no limit" if np.isinf(limit := each.sum()) else f"at most {case.units.power_text(limit)}"
            for each in (case.grid.import_mw, case.grid.export_mw)
        )
        yield "Grid", "import: {}; export: {}".format(*limits)
    if case.generators.available_mw.any():
        yield "Generation", f"available: {_amount(case, case.generators.available_mw)}"
    given = f", {case.sites.given.sum():,} with a given size" if case.sites.given.any() else ""
    yield "Storage", f"{count(len(case.sites), 'possible site')}{given}" if len(case.sites) else "none may be built"
    yield from _plant_facts(case)
    if upgrades := int((case.lines.max_upgrade_mw > 0).sum()):
        most = case.units.power_text(case.lines.max_upgrade_mw.sum())
        yield "Upgrades", f"{count(upgrades, 'line')}, by up to {most} in all"


def _plant_facts(case: Case) -> Iterator[tuple[str, str]]:
    plants, lines, sites = storage_plants(case), case.lines, case.sites
    for at, plant in enumerate(plants[:MOST_ROWS]):
        stores = listed([case.site_ids[site] for site in plant.sites], 4)
        into, out_of = (listed([lines.ids[line] for line in own], 4) for own in (plant.chargers, plant.dischargers))
        best = (sites.charge_efficiency * sites.discharge_efficiency)[plant.sites].max() * plant.round_trip(case)
        at_home = f"{stores} is a plant at {case.nodes.ids[plant.home]}"
        yield "" if at else "Plants", f"{at_home}: in by {into}, out by {out_of}, round trip {figure(100 * best)}%"
    if len(plants) > MOST_ROWS:
        yield "", f"and {count(len(plants) - MOST_ROWS, 'more plant')}"


def _amount(case: Case, power_mw: Floats) -> str:
    total = power_mw[:1].sum().repeat(len(power_mw)) if is_steady(power_mw) else power_mw.sum(axis=1)
    if np.isinf(total).any():
        return "no limit"
    units, total = case.units, total * case.units.per_mw
    low, high, yearly = figure(total.min()), figure(total.max()), figure(total @ case.timeline.hours_a_year)
    return f"{low if low == high else f'{low} to {high}'} {units.power}, {yearly} {units.energy} a year"


def _outage_facts(case: Case) -> Iterator[tuple[str, str]]:
    if case.outages:
        lines, loops = case.lines, ~np.isnan(case.lines.reactance_pu)
        rated = int((loops & (lines.emergency_capacity_mw != lines.capacity_mw)).sum())
        lost = count(int((loops & lines.outage).sum()), "line")
        ratings = f"{rated:,} with an emergency rating"
        yield "Outages", f"any one of {lost} may be lost, unless that splits the network; {ratings}"


def _limit_facts(case: Case) -> Iterator[tuple[str, str]]:
    money = [case.currency, f"discounted at {figure(100 * case.discount_rate)}% a year"]
    if case.unserved_cost_per_mwh is not None:
        price = figure(case.unserved_cost_per_mwh / case.units.per_mw)
        money.append(f"unserved demand at {price} a {case.units.energy}")
    if case.project_years is not None and case.life is None:
        money.append(f"cash flow over {count(case.project_years, 'year')}")
    yield "Money", ", ".join(filter(None, money))
    emitting = {"generator": case.generators.co2_per_mwh, "grid connection": case.grid.co2_per_mwh}
    sources = [count(number, name) for name, each in emitting.items() if (number := int(each.any(axis=0).sum()))]
    if sources:
        price = f"at {figure(case.co2_price, unit=case.currency)} a tonne" if case.co2_price else "with no price"
        yield "CO2", f"from {' and '.join(sources)}, {price}"
    if (cap := case.max_co2_tonnes) is not None:
        yield "Carbon cap", f"{figure(cap, 'exact', 'tonnes')} a year{_cap_terms(case, cap)}"
    limits = [
        f"a budget of {figure(case.budget, 'money', case.currency)}" if case.budget is not None else "",
        f"at most {count(case.max_sites, 'site')}" if case.max_sites is not None else "",
        f"angles within {figure(case.max_angle_deg)} degrees" if case.max_angle_deg is not None else "",
        _SALES.get(case.sales_limit, "") if case.grid.export_mw.any() else "",
    ]
    if any(limits):
        yield "Limits", ", ".join(filter(None, limits))
    yield from settings(case, "check").items()


def _cap_terms(case: Case, cap: float) -> str:
    timeline, periods = case.timeline, periods_of(case)
    terms = " in each future" * bool(timeline.futures) + ", before trends" * bool(case.sources.trends)
    if len(periods) == 1 and periods[0].weight != 1:
        hours = figure(periods[0].stop * timeline.step_hours, unit="h")
        terms += f", which is {figure(cap / periods[0].weight)} in the case's {hours}"
    return terms


def _model_facts(case: Case) -> Iterator[tuple[str, str]]:
    size = model_size(case)
    variables = f"{size.columns:,} variables ({size.binaries:,} yes/no)"
    yield "Model", f"{variables}, {size.rows:,} constraints, {size.nonzeros:,} nonzeros"
