"""Bands, peak charges and holidays that do less, or more, than they seem to."""

from collections.abc import Iterator
from datetime import date
from itertools import combinations

import numpy as np

from essdesign._errors import Fault
from essdesign.case.loaded import Loaded
from essdesign.case.tariffs.bands import Band
from essdesign.case.tariffs.times import Times, range_text
from essdesign.formats.names import quoted
from essdesign.formats.schema import tables
from essdesign.formats.typed_times import MINUTES, MONTHS, SIZES, likely_range

_MOST_WINDOWS_COMPARED = 100


def _cuts_a_step(loaded: Loaded, times: Times) -> bool:
    minute = loaded.calendar.minute
    edges = np.flatnonzero(times.minutes != np.roll(times.minutes, 1))
    off_step = ((edges - minute[0]) % (loaded.case.timeline.step_hours * 60)).any()
    return bool(off_step and not np.bincount(minute, minlength=MINUTES)[edges].all())


def _span(loaded: Loaded) -> str:
    times = loaded.case.timeline.local_time
    first, last = (f"{time.item():%a %Y-%m-%d %H:%M}" for time in (times.min(), times.max()))
    return f"The case's steps are from {first} to {last}: see settings.start."


def _idle_rows(loaded: Loaded) -> Iterator[Fault]:
    for tariff in loaded.tariffs_used:
        for each in (each for each in tariff.timed_rows if each.typed):
            what = "band" if isinstance(each, Band) else "peak charge"
            if not each.times.covers(loaded.calendar).any():
                yield Fault(each.row.place, f"no step starts in this {what}, so it has no effect. {_span(loaded)}")
            elif _cuts_a_step(loaded, each.times):
                message = f"this {what} starts or ends inside a step. It covers the steps that start within it."
                yield each.row.fault("hours", message)


def _lists_like_ranges(loaded: Loaded) -> Iterator[Fault]:
    for table, section in tables().items():
        for name in (name for name, field in section.fields.items() if field.kind == "ranges"):
            for row in (row for row in loaded.document.rows(table) if name in row.values):
                text = row.values[name]
                if found := likely_range(text, name if name in SIZES else "months"):
                    meant, sure = found
                    read = (
                        f"runs past midnight, as {sure}" if ":" in sure else f"is read as {sure}, and nothing between"
                    )
                    message = f"{name} is {quoted(text)}, which {read}. If {meant} is meant, write {name}: {meant}."
                    yield row.fault(name, f"{message} If not, write {name}: {sure}.")
                elif "holiday" in text.casefold() and not loaded.tariffs.holidays:
                    yield row.fault(
                        name, f"{name} names holidays, but the case has none. List them in settings.holidays."
                    )


def _sales_at_the_buying_price(loaded: Loaded) -> Iterator[Fault]:
    """That is how net metering is often typed, but it pays for a surplus too, and the plan then fills the roof."""
    case = loaded.case
    if not case.generators.max_new_mw[loaded.free_plants].any():
        return
    hours, demand, supply = case.timeline.hours_a_year, case.nodes.demand_mw.sum(axis=1), loaded.free_supply_mw
    for at, _, tariff in loaded.connected:
        row, sold = tariff.row, hours * np.clip(supply - demand, 0, case.grid.export_mw[at])
        on_a_market = row.has("price") or isinstance(row.values.get("sell_price"), str)
        if on_a_market or not demand.any() or sold.sum() <= hours @ np.maximum(demand - supply, 0):
            continue
        if np.isinf(sold).any():  # nothing limits the surplus, so only the steps without a limit count
            sold = hours * np.isinf(sold)
        buy, sell = (sold @ price[:, at] for price in (case.grid.buy_price, case.grid.sell_price))
        if 0 < 0.9 * (buy - sold.sum() * row.values.get("buy_fee_per_mwh", 0)) <= sell <= 1.1 * buy:
            cure = "Netting gives that credit already, so" if tariff.netting else "Then add netting: month or year, and"
            yield row.fault(
                "sell_price",
                f"{quoted(row.values['id'])} pays as much for exports as imports cost, and the plan may export more in "
                "a year than it imports. If this stands for net metering, which credits only up to what is bought, the "
                f"plan is too large and its saving too high. {cure} make "
                f"{loaded.spelling(row, 'tariffs', 'sell_price')} what the utility pays for a surplus.",
            )


def _split_windows(loaded: Loaded) -> Iterator[Fault]:
    """A bill's morning and evening, or weekday and Saturday, most often share one peak."""
    for tariff in loaded.tariffs_used:
        firsts = (window.rows[0] for window in tariff.windows)
        alone = [each for each in firsts if each.typed and not each.row.has("window")]
        for first, second in combinations(alone[:_MOST_WINDOWS_COMPARED], 2):
            together = first["per"] == "year" or (first.times.months & second.times.months).any()
            if together and all(first[name] == second[name] for name in ("price_per_mw", "per")):
                yield Fault(
                    second.row.place,
                    f"this peak charge has the price of the one at {first.row.place}, and each is billed on its own "
                    "peak. If the bill has one peak for both, give both rows window: peak. If it has two, give each "
                    "row a window of its own.",
                )


def _partial_ratchets(loaded: Loaded) -> Iterator[Fault]:
    for tariff in loaded.tariffs_used:
        for window in (each for each in tariff.windows if each.rows[0].typed and each.by_month("ratchet").any()):
            for each in window.rows:
                if each.row.has("ratchet_from") and (outside := each.ratchet_from & ~window.months).any():
                    yield each.row.fault(
                        "ratchet_from",
                        f"the ratchet looks back to {range_text(outside, MONTHS)}, which this charge does not cover, "
                        "so it finds no peak there. Give this row a window, and add a row of that window for those "
                        "months, at a price of 0 if they have none.",
                    )
                elif not each.row.has("ratchet") and not window.by_month("ratchet")[each.times.months].all():
                    yield Fault(
                        each.row.place,
                        "another row of this window has a ratchet, but this row's months are billed with none. Give "
                        f"it ratchet: {window.by_month('ratchet').max():g}, or ratchet: 0 if that is meant.",
                    )


def _utility_rates(loaded: Loaded) -> Iterator[Fault]:
    case, months = loaded.case, np.bincount(loaded.calendar.month, minlength=12) > 0
    for tariff in loaded.tariffs_used:
        if (rate := tariff.rate) is None:
            continue
        row, title, step = tariff.row, f"the rate {quoted(rate.name)}", case.timeline.step_hours * 60
        charges = [charge for charge in (rate.energy, rate.timed_demand, rate.flat_demand) if charge.periods]
        if any(not np.isin(list(charge.used()), charge.when[:, months]).all() for charge in charges):
            yield row.fault(
                "urdb",
                f"{title} has other prices in {range_text(~months, MONTHS)}, which the case does not reach. Its "
                "year is priced from the months that it has. Give it a whole year, or periods in every season.",
            )
        if any(_cuts_a_step(loaded, each.times) for each in tariff.timed_rows if not each.typed):
            yield row.fault("urdb", f"{title} changes inside a step. Set settings.step_minutes to 60 or less.")
        elif rate.demand_window_minutes not in (0, step) and (rate.timed_demand.periods or rate.flat_demand.periods):
            yield row.fault(
                "urdb",
                f"{title} bills the peak of {rate.demand_window_minutes:g} minutes (demandwindow), and this case that "
                f"of {step:g}. If the meter allows, set settings.step_minutes to {rate.demand_window_minutes:g}.",
            )
        if rate.ends and rate.ends < max(date.today(), case.timeline.local_time.max().item().date()):
            yield row.fault(
                "urdb",
                f"{title} {'ended' if rate.ends < date.today() else 'ends'} on {rate.ends} (enddate), so these are not "
                "the prices that a new store will meet. Take the rate that follows it in the database.",
            )
        if rate.in_dollars and case.currency.upper() not in ("", "USD", "$", "US$"):
            yield row.fault("urdb", f"{title} is in USD, and the case is in {case.currency}. Nothing is converted.")
        if row.values.get("fixed_charge_per_month") and rate.fixed.size:
            yield row.fault("fixed_charge_per_month", f"{title} has a fixed charge already, and this is added to it.")
        if row.values.get("peak_charge_per_mw_month") and rate.flat_demand.periods:
            yield row.fault("peak_charge_per_mw_month", f"{title} has such a charge already, and this is added to it.")


def _idle_holidays(loaded: Loaded) -> Iterator[Fault]:
    days, holidays = loaded.case.timeline.local_time.astype("datetime64[Y]"), loaded.tariffs.holidays
    if holidays and not np.isin(np.array(holidays, "datetime64[D]").astype("datetime64[Y]"), days).any():
        message = f"no holiday falls in {days[0]}, the case's year, so they have no effect. Give that year's dates."
        yield loaded.document.settings.fault("holidays", message)


def _free_purchases(loaded: Loaded) -> Iterator[Fault]:
    for tariff in dict.fromkeys(tariff for _, row, tariff in loaded.connected if row.values.get("import_mw") != 0):
        row = tariff.row
        if not any(map(row.has, ("price", "buy_price", "buy_fee_per_mwh"))):
            free = np.ones(len(loaded.case.timeline), dtype=bool)
            for band in tariff.bands:
                free &= ~(band.times.covers(loaded.calendar) & band.row.has("buy_price"))
            if free.any():
                lack = "a record with no energy prices" if tariff.rate else "no price or buy_price"
                message = f"{quoted(row.values['id'])} has {lack}, so buying is free in {free.sum():,} of the steps."
                yield Fault(row.place, message)


CHECKS = (
    _idle_rows,
    _lists_like_ranges,
    _sales_at_the_buying_price,
    _split_windows,
    _partial_ratchets,
    _utility_rates,
    _idle_holidays,
    _free_purchases,
)
