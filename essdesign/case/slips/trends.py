"""Trends that do less, or more, than they seem to."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from essdesign._errors import Fault
from essdesign.case.known import forecast_ids
from essdesign.case.life.money import discount_by_year, inflation_by_year, life_of
from essdesign.case.life.targets import WHOLE, Cell, Target, rows_of, value_at
from essdesign.case.life.trends import Trend
from essdesign.case.loaded import Loaded
from essdesign.case.types import Floats
from essdesign.formats.names import listed, quoted
from essdesign.formats.schema import sections

_FASTEST = 0.25  # a year
_LARGEST_FACTOR = 20
_WORST_ERROR = 0.05  # of a trend's mean over the life, where years are left out


def _factors(loaded: Loaded, trend: Trend) -> Floats:
    return trend.factors(loaded.time.horizon.first_year, life_of(loaded.case).length)


def _is_the_cap(trend: Trend) -> bool:
    return trend.target.fields == ("max_co2_tonnes",)


def _series_of(loaded: Loaded, trend: Trend) -> set[str]:
    """The ids of those that it is of."""
    cells = trend.target.cells if trend.target.table == "series" else ()
    return {loaded.document.rows("series")[cell.row].values["id"] for cell in cells}


def _users(loaded: Loaded, series: set[str]) -> Iterator[Cell]:
    """The fields that name one of these series, or a series that they forecast."""
    series = series | {name for name, forecast in forecast_ids(loaded.document).items() if forecast in series}
    for table, rows in loaded.document.tables.items() if series else ():
        for name in (name for name, field in sections()[table].fields.items() if field.by_step and table != "series"):
            yield from (Cell(table, at, name) for at, row in enumerate(rows) if row.values.get(name) in series)


def _percentages(loaded: Loaded, trend: Trend) -> Iterator[Fault]:
    for row in trend.rows if loaded.is_study else ():
        if abs(value := row.values.get("per_year", 0)) > _FASTEST:
            yield row.fault(
                "per_year",
                f"per_year is {value:g}, which is {100 * value:g}% a year, and multiplies by "
                f"{_factors(loaded, trend)[-1]:,.3g} in the last year. For {value:g}%, write {value:g}%.",
            )
        elif (value := row.values.get("factor", 1)) >= _LARGEST_FACTOR:
            yield row.fault(
                "factor",
                f"factor is {value:g}, so the value becomes {value:g} times the first year's. A factor is not the "
                f"value itself. For {value:g}% of it, write {value:g}%.",
            )


def _slopes(loaded: Loaded, trend: Trend) -> Iterator[Fault]:
    points = trend.points(loaded.time.horizon.first_year)
    later = {year: factor for year, factor in points.items() if year > 1}
    if not _is_the_cap(trend) and len(points) == 1 and (year := min(later, default=1)) > 2 and later[year] == 0:
        yield trend.rows[0].fault(
            "year",
            f"{trend.of} falls in a straight line from year 1, to nothing in year {year}. If it holds until then, as a "
            f"contract does, add a row with year: {trend.rows[0].values['year'] - 1} and factor: 1.",
        )


def _idle(loaded: Loaded, trend: Trend) -> Iterator[Fault]:
    life, cells, series = life_of(loaded.case), trend.target.cells, _series_of(loaded, trend)
    used = {tariff.row.values["id"] for tariff in loaded.tariffs_used}
    rows = [rows_of(loaded.document, cell.table)[cell.row] for cell in cells]
    first_purchase = all(cell.field in ("grant", "tax_credit") for cell in cells)
    purchase = all(cell.in_terms and cell.field != "upkeep_rate" for cell in cells)
    lifetimes = life.terms.lifetime_years
    rented = (np.isnan(lifetimes) & life.terms.price[0].any(axis=1)).any()
    bought_later = len(life.build_years) > 1 or (not first_purchase and (rented or (lifetimes < life.length).any()))
    if not any(value_at(loaded.document, cell) for cell in cells):
        why = "the value is 0"
    elif series and not any(_users(loaded, series)):
        why = "nothing uses that series"
    elif trend.target.table == "tariffs" and used.isdisjoint(row.values["id"] for row in rows):
        why = "no grid connection has that tariff"
    elif purchase and not bought_later and _factors(loaded, trend)[0] == 1:
        why = "all is bought in year 1. To let the plan wait for it, set settings.build_years"
    else:
        return
    yield trend.fault(f"the trend of {trend.of} has no effect: {why}.")


def _left_behind(loaded: Loaded, trend: Trend) -> Iterator[Fault]:
    """What stands in for the value at other times, and has no trend."""
    document, target = loaded.document, trend.target
    if target.table not in ("tariffs", "lines"):
        return
    trending = {(cell.table, cell.field) for each in loaded.trends for cell in each.target.cells}
    for cell in target.cells:
        row = document.rows(cell.table)[cell.row]
        if cell.table == "lines":
            name = "emergency_capacity_mw"
            if (
                cell.field == "capacity_mw"
                and row.has(name)
                and loaded.case.outages
                and ("lines", name) not in trending
            ):
                yield trend.fault(f"this trend leaves {row.spelling(name)} as it is. Give that a trend too.")
            continue
        tariff = loaded.tariffs.by_id[row.values["id"]]
        sides = ("buy_price", "sell_price") if cell.field == "price" else (cell.field,)
        banded = any(
            band.row.has(side) and ("tariff_bands", side) not in trending for band in tariff.bands for side in sides
        )
        peaks = cell.field == "peak_charge_per_mw_month" and len(tariff.windows) > 1
        tiered = {
            "extra_per_mwh": "buy_price" in sides and tariff.tiers,
            "extra_per_mw": cell.field == "peak_charge_per_mw_month" and any(each.tiers for each in tariff.windows),
        }
        left = {
            "bands": banded,
            "other peak charges": peaks and ("peak_charges", "price_per_mw") not in trending,
            "tiers": any(has and ("tariff_tiers", name) not in trending for name, has in tiered.items()),
        }
        if what := " and ".join(name for name, is_left in left.items() if is_left):
            yield trend.fault(
                f"this trend leaves the {what} of {quoted(row.values['id'])} "
                f"at the first year's prices. For all that the tariff charges and pays, write of: tariffs.{target.key}",
            )


def _is_a_price(cell: Cell) -> bool:
    if cell.field == WHOLE:
        return cell.table == "tariffs"
    field = cell.section.fields.get(cell.field)
    return field is not None and field.price is not None


def _inflation_twice(loaded: Loaded, trend: Trend) -> Iterator[Fault]:
    inflation, rate = loaded.case.inflation, trend.per_year
    if inflation > 0 and rate is not None and abs(rate - inflation) < 1e-9:
        cells = list(_users(loaded, _series_of(loaded, trend))) or trend.target.cells
        if all(map(_is_a_price, cells)):
            yield trend.rows[0].fault(
                "per_year",
                f"per_year is the same as inflation, and comes on top of it, so {trend.of} rises by "
                f"{100 * ((1 + rate) * (1 + inflation) - 1):.3g}% a year. If it only keeps up with inflation, remove "
                "this trend.",
            )


def _two_rates(loaded: Loaded) -> Iterator[Fault]:
    first: dict[Target, Trend] = {}
    for trend in (trend for trend in loaded.trends if trend.per_year):
        if (twin := first.setdefault(trend.target, trend)) is not trend:
            message = f"{trend.of} has another per_year at {twin.rows[0].place}, and the two multiply."
            yield trend.fault(f"{message} If one is meant to replace the other, remove that.")


def _counted_twice(loaded: Loaded, trend: Trend) -> Iterator[Fault]:
    series = _series_of(loaded, trend)
    by_year = {source.row.values["id"] for source, _ in loaded.time.placed if (source.year or 1) > 1}
    for cell in trend.target.cells if by_year and trend.target.table == "nodes" else ():
        series.add(loaded.document.rows("nodes")[cell.row].values.get("demand_profile", ""))
    if both := sorted(series & by_year):
        yield trend.fault(
            f"series {listed(both, 4)} has rows by year, and this trend multiplies those too, counted from year 1. If "
            "they hold the change already, it counts twice.",
        )


def _years_left_out(loaded: Loaded, trend: Trend) -> Iterator[Fault]:
    case, life = loaded.case, life_of(loaded.case)
    if len(life.operated) == life.length or all(cell.in_terms for cell in trend.target.cells):
        return
    factors, last = _factors(loaded, trend), life.operated[-1]
    used = np.repeat(factors[np.array(life.operated) - 1], life.spans)
    worth = (discount_by_year(case) * inflation_by_year(case))[1:]
    load = {"nodes": "demand", "backup": "the need in a blackout"}.get(trend.target.table)
    if load and factors[last - 1 :].max() > 1.05 * factors[last - 1]:
        year = last + int(factors[last - 1 :].argmax())
        yield trend.fault(
            f"{load} grows by another {factors[year - 1] / factors[last - 1] - 1:.0%} after year {last}, the last that "
            f"is operated, and the plan is not made to serve that. Add {year} to settings.years.",
        )
    elif _is_the_cap(trend) and (missed := factors < 0.95 * used).any():
        year = int(np.flatnonzero(missed)[-1]) + 1
        yield trend.fault(
            f"the cap on carbon is kept only in the years that are operated. In year {year} it is "
            f"{1 - factors[year - 1] / used[year - 1]:.0%} tighter than in the last of those before it, and the plan "
            f"is not made to meet that. Add {year} to settings.years, or all the years in which it falls.",
        )
    elif abs(worth @ (used - factors)) > _WORST_ERROR * (worth @ factors):
        yield trend.fault(
            f"the years that are not operated repeat an earlier one, so over the project the factor of {trend.of} "
            f"comes to {worth @ used / worth.sum():.3g} in place of {worth @ factors / worth.sum():.3g}. Add more "
            "years to settings.years.",
        )


def _of_each(check: Callable[[Loaded, Trend], Iterator[Fault]], loaded: Loaded) -> Iterator[Fault]:
    for trend in loaded.trends:
        yield from check(loaded, trend)


def _selling_beats_buying(loaded: Loaded) -> Iterator[Fault]:
    grid, life = loaded.case.grid, loaded.case.life
    if not loaded.trends or life is None:
        return
    sound = (grid.sell_price <= grid.buy_price).all(axis=0) & (grid.export_mw > 0)
    years = {case.grid: year for year, case in reversed(list(zip(life.operated, life.cases, strict=True)))}
    for at, _, tariff in loaded.connected:
        later = [year for own, year in years.items() if (own.sell_price[:, at] > own.buy_price[:, at] + 1e-9).any()]
        if sound[at] and later:
            yield Fault(
                tariff.row.place,
                f"in year {min(later)}, with the trends, {quoted(tariff.row.values['id'])} pays more for selling than "
                "it charges for buying. If both prices move together, give the whole tariff one trend.",
            )


_OF_EACH = (_percentages, _slopes, _idle, _left_behind, _inflation_twice, _counted_twice, _years_left_out)
CHECKS = (*(partial(_of_each, check) for check in _OF_EACH), _two_rates, _selling_beats_buying)
