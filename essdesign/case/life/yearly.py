"""Builds the plain Case of each year that is operated."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np

from essdesign._errors import Fault, InputError
from essdesign.case.build import build_case, check_memory
from essdesign.case.columns import frozen
from essdesign.case.contradictions import CONTRADICTIONS
from essdesign.case.known import forecast_ids
from essdesign.case.life.sharing import Pool
from essdesign.case.life.targets import WHOLE, Cell, rows_of
from essdesign.case.life.trends import Scaling, read_trends, scaled
from essdesign.case.loaded import Loaded
from essdesign.case.steady import compact
from essdesign.case.tariffs.tariff import Tariffs, read_tariffs
from essdesign.case.types import Case, Floats, Terms
from essdesign.formats.document import Document

_NOT_A_YEARS = (
    "budget",
    "max_sites",
    "project_years",
    "inflation",
    "tax_rate",
    "residual_value",
    "loan_share",
    "loan_rate",
    "loan_years",
)
_TARIFF_TABLES = {"tariffs", "tariff_bands", "tariff_tiers", "peak_charges"}


def yearly_cases(
    loaded: Loaded, scalings: dict[Cell, Scaling], terms: Terms, operated: Sequence[int], pool: Pool
) -> tuple[Case, ...]:
    """Raises InputError, for the first year in which the trends make fields contradict each other."""
    top = loaded.case
    scalings = {cell: scaling for cell, scaling in scalings.items() if not cell.in_terms}
    curves = list({id(scaling.factors): scaling.factors for scaling in scalings.values()}.values())
    inputs = {year: (loaded.time.last_change(year), *(curve[year - 1] for curve in curves)) for year in operated}
    distinct = len(operated) if terms.fade_per_year.any() else len(set(inputs.values()))
    check_memory(loaded.document, len(top.timeline), distinct)

    left_out: dict[str, Any] = {each.name: each.default for each in fields(Case) if each.name in _NOT_A_YEARS}
    unfaded: dict[tuple[float, ...], Case] = {}
    cases = []
    for year in operated:
        if inputs[year] not in unfaded:
            case = _with_trends(loaded, scalings, year)
            unfaded[inputs[year]] = pool.shared(replace(case, sources=top.sources, **left_out))
        cases.append(pool.shared(_faded(unfaded[inputs[year]], terms, year)))
    return tuple(cases)


def _with_trends(loaded: Loaded, scalings: dict[Cell, Scaling], year: int) -> Case:
    changed = {cell: scaling for cell, scaling in scalings.items() if scaling.factors[year - 1] != 1}
    if not changed and loaded.time.last_change(year) == 1:
        return loaded.case
    document = loaded.document
    whole = {cell: float(changed.pop(cell).factors[year - 1]) for cell in list(changed) if cell.field == WHOLE}
    by_row = {cell.row: by for cell, by in whole.items() if cell.table == "series"}
    series = loaded.time.values_in(year, by_row)
    forecasts, reach = _forecasts(loaded, year, by_row, series), dict(loaded.case.origins.reach)
    faults: list[Fault] = []
    if changed:
        document, multiples = _scaled_document(document, changed, year)
        for name, (typed, factor) in multiples.items():
            series[name], reach[name] = series[typed] * factor, reach[typed]
            forecasts |= {name: forecasts[typed] * factor} if typed in forecasts else {}
        faults += (fault for rule in CONTRADICTIONS for fault in rule(document))
    tariffs = loaded.tariffs
    if any(cell.table in _TARIFF_TABLES for cell in changed):
        tariffs = read_tariffs(document, faults, rates_of=tariffs)
    if faults:
        raise InputError([replace(each, message=f"in year {year}, with the trends, {each.message}") for each in faults])
    fed = set(loaded.case.inflows.site.tolist())  # every year has the same ones, though a trend dries one up
    case = build_case(document, loaded.case.timeline, series, _scaled_tariffs(tariffs, whole), fed)
    # Only a forecast differs from year to year. With none, years that come out alike are still one.
    origins = replace(case.origins, reach=reach, forecasts=forecasts) if forecasts else loaded.case.origins
    # A trend fills in initial_fill, which would pass for a typed one and stop a site under a guarantee being cyclic.
    return replace(case, origins=origins, sites=replace(case.sites, ends=loaded.case.sites.ends))


def _forecasts(loaded: Loaded, year: int, by_row: dict[int, float], series: dict[str, Floats]) -> dict[str, Floats]:
    """One with no trend of its own follows those of the series that it forecasts."""
    if not (ids := forecast_ids(loaded.document)):
        return {}
    rows, factors = loaded.document.rows("series"), loaded.time.factors_in(year, by_row)
    cells = (cell for trend in read_trends(loaded.document, []) for cell in trend.target.cells)
    own = {rows[cell.row].values["id"] for cell in cells if cell.table == "series"}
    return {name: series[forecast] * (1.0 if forecast in own else factors[name]) for name, forecast in ids.items()}


def _scaled_document(
    document: Document, changed: dict[Cell, Scaling], year: int
) -> tuple[Document, dict[str, tuple[str, float]]]:
    """A field that names a series comes to name a multiple of it. Each is given, with its series and factor."""
    multiples = {}
    tables = {table: list(rows_of(document, table)) for table in {cell.table for cell in changed}}
    for cell, scaling in changed.items():
        factor, value = float(scaling.factors[year - 1]), scaling.value
        if isinstance(value, str):
            typed, value = value, f"{value}\0{factor!r}"  # no id holds that character
            multiples[value] = typed, factor
        else:
            value = scaled(value, factor)
        rows = tables[cell.table]
        rows[cell.row] = rows[cell.row].with_value(cell.field, value, scaling.trends[0].rows[0].place)
    (settings,) = tables.pop("settings", [document.settings])
    return replace(document, settings=settings, tables=document.tables | tables), multiples


def _scaled_tariffs(tariffs: Tariffs, whole: dict[Cell, float]) -> Tariffs:
    by_id = {
        name: replace(tariff, factor=whole.get(Cell("tariffs", at, WHOLE), 1.0))
        for at, (name, tariff) in enumerate(tariffs.by_id.items())
    }
    return replace(tariffs, by_id=by_id)


def _faded(case: Case, terms: Terms, year: int) -> Case:
    return replace(case, **dict(_faded_parts(case, terms, year)))


def _faded_parts(case: Case, terms: Terms, year: int) -> Iterator[tuple[str, Any]]:
    sites, plants = case.sites, case.generators
    fade, lifetime = terms.fade_per_year[: len(sites)], terms.lifetime_years[: len(sites)]
    fades = fade > 0
    rated = fades & sites.given & ~np.isnan(sites.duration_hours)
    own = replace(
        sites,
        min_energy_mwh=np.zeros(len(sites)),
        module_mwh=np.zeros(len(sites)),
        energy_mwh=sites.energy_mwh * (1 - fade) ** np.where(fades, (year - 1) % lifetime, 0),
        power_mw=np.where(rated, sites.energy_mwh / sites.duration_hours, sites.power_mw),
        duration_hours=np.where(fades, np.nan, sites.duration_hours),
    )
    yield "sites", frozen(own)
    left = (1 - terms.fade_per_year[len(sites) + len(case.lines.ids) :]) ** (year - 1)
    if (left < 1).any():
        available = np.broadcast_to(compact(plants.available_mw) * left, plants.available_mw.shape)
        yield "generators", replace(plants, available_mw=available)
        if case.origins.forecasts:
            yield "origins", case.origins.then(partial(np.multiply, left), ("generators", "available_mw"))
