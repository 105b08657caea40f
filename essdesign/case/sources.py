"""Puts into words where a case's tariffs and series came from, for the reports' assumptions."""

from collections.abc import Iterator
from dataclasses import asdict

from essdesign.case.fields import key_of, value_of
from essdesign.case.known import forecast_ids
from essdesign.case.loaded import Loaded
from essdesign.case.series import Resolved
from essdesign.case.sites import site_rows
from essdesign.case.tariffs.grid import connections, days_a_year
from essdesign.case.tariffs.tariff import Tariff
from essdesign.case.tariffs.times import MONTHS, Times, range_text, times_text
from essdesign.case.tariffs.words import whole_bill_terms
from essdesign.case.types import Case, SeriesSource, Sources, TariffSource, WholeBill
from essdesign.case.units import Units
from essdesign.formats.document import Document, Row
from essdesign.formats.schema import tables

_LAID = {"position": "laid by position on", "weekday": "moved by whole weeks on to", "date": "laid by date on"}
_ADJUSTMENTS = ("sheet", "where", "flow", "unit", "normalize", "scale", "fill", "known", "forecast")


def sources_of(loaded: Loaded) -> Sources:
    case, document = loaded.case, loaded.document
    tariff_ids = [row.values["tariff"] for _, row in connections(document)]
    first_bills = {tariff_ids[bill.connection]: bill for bill in reversed(case.grid.whole_bills)}
    tariffs = {tariff.row.values["id"]: tariff for tariff in loaded.tariffs_used}
    described = {name: _tariff(tariff, case, first_bills.get(name)) for name, tariff in tariffs.items()}
    sites = zip(case.site_ids, site_rows(document), strict=True)
    constant = value_of(document.settings, "settings", "pypsa_constant")
    return Sources(
        tuple(described[name] for name in tariff_ids),
        tuple(_series(loaded.time)),
        tuple(loaded.tariffs.holidays),
        forecasts=tuple(forecast_ids(document).items()),
        first_year=loaded.time.horizon.first_year,
        sales_limit_typed=document.settings.has("sales_limit"),
        default_durations=frozenset(site for site, (_, row) in sites if not row.has("min_duration_hours")),
        stand_ins=frozenset(
            (*key, field) for key, fields in _by_row(document, "stand_in").items() for field in fields.split(" and ")
        ),
        pypsa_names=_by_row(document, "pypsa_name"),
        pypsa_constant=tuple(at for at, name in enumerate(tariff_ids) if name == constant),
        pypsa_not_modelled=document.settings.values.get("pypsa_not_modelled", ""),
    )


def _by_row(document: Document, name: str) -> dict[tuple[str, str], str]:
    """A text field, by the table and the id of each row that has it."""
    return {
        (table, key_of(row, tables()[table])): row.values[name]
        for table, rows in document.tables.items()
        for row in rows
        if row.has(name)
    }


def _series(time: Resolved) -> Iterator[SeriesSource]:
    timeline = time.timeline
    first, last = timeline.labels(timeline.local_time.argsort(kind="stable")[[0, -1]])
    periods = sum(period.future == 0 for period in timeline.periods)
    span = f"{periods} periods from {first} to {last}" if periods > 1 else f"{first} to {last}"
    for read, (source, _) in zip(time.summaries, time.placed, strict=True):
        row = source.row
        typed = row.values.get("file", "" if row.has("values") else row.source.name)
        if read.start is None:
            dates = f"in row order, on {span}"
        elif source.read_from is not None and source.by_time:
            dates = f"from {time.horizon.clock.text(source.read_from)}, {_LAID['date']} {span}"
        else:
            align = row.values.get("align", "date" if read.start.startswith("--") else "time")
            dates = f"from {read.start}, {_LAID[align]} {span}" if align in _LAID else span
        adjusted = ", ".join(f"{name}: {_plain(row.values[name])}" for name in _ADJUSTMENTS if row.has(name))
        column = read.column
        if read.solar:
            column = f"solar output in the weather of {read.solar.site}: {read.solar.yield_text}"
            panels = (f"{name}: {_plain(value)}" for name, value in asdict(read.solar.panels).items())
            adjusted = ", ".join(filter(None, (*panels, adjusted)))
        yield SeriesSource(read.id, read.future, _plain(typed), column, dates, read.step_minutes, adjusted, read.year)


def _plain(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(value)
    return f"{value:,.10g}" if isinstance(value, float) else str(value)


def _tariff(tariff: Tariff, case: Case, bill: WholeBill | None) -> TariffSource:
    """Its whole bill is told as its first connection has it."""
    name, rate = tariff.row.values["id"], tariff.rate
    terms = [*_energy_terms(tariff, case.units), *_peak_terms(tariff, case.units)]
    if fixed := tariff.fixed_charge_per_month(days_a_year(case.timeline)):
        terms.append(f"Fixed charge: {fixed:,.2f} a month")
    whole = whole_bill_terms(case, bill) if bill else ()
    if rate is None:
        return TariffSource(name, (*terms, *whole))
    if tariff.row.has("tier"):
        terms.insert(0, f"All use is priced at tier {tariff.row.values['tier']}")
    if rate.remarks:
        terms.append(f"The record's free text is not read: {', '.join(rate.remarks)}")
    return TariffSource(name, (*terms, *whole), rate.name, rate.utility, tariff.row.values["urdb"])


def _price(row: Row, name: str, units: Units) -> str:
    value = row.values.get(name, 0.0)
    if isinstance(value, str):
        return f"the series {value}, per {'kWh' if row.places_moved(name) else 'MWh'}"
    return f"{_plain(value / units.per_mw)} a {units.energy}"


def _energy_terms(tariff: Tariff, units: Units) -> Iterator[str]:
    row = tariff.row
    if row.has("price"):
        margins = [
            f"{what} {100 * abs(share):.6g}% {'more' if sign * share > 0 else 'less'}"
            for what, name, sign in (("buying costs", "buy_markup", 1), ("selling pays", "sell_markdown", -1))
            if (share := row.values.get(name))
        ]
        yield "; ".join([f"Energy at {_price(row, 'price', units)}", *margins])
    elif row.has("buy_price") or row.has("sell_price"):
        yield f"Energy: {both_prices(row, units)}"
    by_prices: dict[tuple[bool, str], list[Times]] = {}
    for band in tariff.bands:
        by_prices.setdefault((band.typed, both_prices(band.row, units)), []).append(band.times)
    for (typed, prices), times in by_prices.items():
        yield f"{'Band' if typed else 'Energy'} ({times_text(times)}): {prices}"
    if row.values.get("buy_fee_per_mwh"):
        yield f"A fee of {_price(row, 'buy_fee_per_mwh', units)} on all that is bought"


def both_prices(row: Row, units: Units) -> str:
    sides = {"buy_price": "bought", "sell_price": "a surplus sold" if row.has("netting") else "sold"}
    return "; ".join(f"{word} at {_price(row, name, units)}" for name, word in sides.items() if row.has(name))


def _peak_terms(tariff: Tariff, units: Units) -> Iterator[str]:
    for window in (window for window in tariff.windows if window.by_month("price_per_mw").any()):
        by_price: dict[float, list[Times]] = {}
        for each in window.rows:
            by_price.setdefault(each.row.values["price_per_mw"], []).append(each.times)
        period = "year" if window.per_year else "month"
        parts = [
            f"{_plain(price / units.per_mw)} a {units.power} and {period} ({times_text(times)})"
            for price, times in by_price.items()
        ]
        term = f"Peak charge: {', '.join(parts)}"
        if (ratchet := window.by_month("ratchet")).any():
            shares = " or ".join(f"{100 * share:.6g}%" for share in sorted(set(ratchet[ratchet > 0])))
            months, among = window.looks_back()
            term += f", on at least {shares} of the highest peak of the {months} month{'s' * (months > 1)} before"
            term += f" that fell in {range_text(among, MONTHS)}" * (not among.all())
        yield term
