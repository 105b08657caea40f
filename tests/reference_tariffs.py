"""The reference model's tariffs: prices by the calendar, and peak charges. It reads the plain data of a case."""

import calendar
from collections import defaultdict


def covers(row, time, holidays):
    first, stop = map(int, row.get("hours", "0-24").split("-"))
    weekday = 6 if f"{time:%Y-%m-%d}" in holidays else time.weekday()
    return (
        (time.hour - first) % 24 < ((stop - first) % 24 or 24)
        and _within(row.get("days", "Mon-Sun"), weekday, calendar.day_abbr[:])
        and in_months(row.get("months"), time.month)
    )


def in_months(text, month):
    return _within(text or "Jan-Dec", month - 1, calendar.month_abbr[1:])


def _within(text, place, names):
    first, last = (names.index(name) for name in text.split("-"))
    return (place - first) % len(names) <= (last - first) % len(names)


def prices(tariff, bands, value):
    """To buy, before fees, and to sell, given the bands that cover the step and a way to look up series."""
    buy, sell = value(tariff.get("buy_price", 0)), value(tariff.get("sell_price", 0))
    if "price" in tariff:
        price = value(tariff["price"])
        buy = price + tariff.get("buy_markup", 0) * abs(price)
        sell = price - tariff.get("sell_markdown", 0) * abs(price)
    for band in bands:
        buy, sell = band.get("buy_price", buy), band.get("sell_price", sell)
    return buy, sell


def peak_costs(model, tariff, readings, tiers, most_mw):
    """The terms of one connection's yearly peak charges in one future, each after its month, or None for a year's."""
    rows = [row for row in model.data["peak_charges"] if row["tariff"] == tariff["id"]]
    if "peak_charge_per_mw_month" in tariff:
        rows.append({"price_per_mw": tariff["peak_charge_per_mw_month"]})
    windows = defaultdict(list)
    for place, row in enumerate(rows):
        windows[row.get("window", place)].append(row)
    times, start, in_year = times_a_year(model, readings), min(each.time for each in readings), defaultdict(float)
    for reading in readings:
        in_year[year_of(reading.time, start)] += reading.hours
    for name, window in windows.items():
        yearly, covered, row_of = window[0].get("per") == "year", defaultdict(list), {}
        for reading in readings:
            for row in window:
                if covers(row, reading.time, model.holidays):
                    period = year_of(reading.time, start) if yearly else month_of(reading.time)
                    covered[period].append(reading.bought)
                    row_of.setdefault(period, row)
        peaks = {period: model.highest(imports) for period, imports in covered.items()}
        for period, row in row_of.items():
            month = None if yearly else period
            count = in_year[period] / sum(in_year.values()) if yearly else times[month]
            billed = peaks[period] if yearly else _billed(model, row, month, peaks, min(times))
            yield month, row["price_per_mw"] * count * billed
            for tier in tiers:
                if tier.get("window") == name and (yearly or in_months(tier.get("months"), month % 12 + 1)):
                    yield month, count * _peak_tier(model, tier, billed, most_mw)


def _peak_tier(model, tier, billed, most_mw):
    limit, extra = tier["above_mw"], tier["extra_per_mw"]
    kind, reach = ("falling", max(limit, most_mw)) if extra < 0 else ("rising", None)
    return extra * model.above(billed - limit, f"a peak past a {kind} tier", reach)


def times_a_year(model, readings):
    times = defaultdict(float)
    for reading in readings:
        times[month_of(reading.time)] += reading.hours / model.month_hours(reading.time)
    return times


def year_of(time, start):
    return time.year - start.year - (time.timetuple()[1:5] < start.timetuple()[1:5])


def month_of(time):
    return 12 * time.year + time.month - 1


def _billed(model, row, month, peaks, first_month):
    floors = [peaks[month]]
    for back in range(1, row.get("ratchet_months", 11) + 1):
        earlier = month - back
        while earlier < first_month:
            earlier += 12
        if earlier in peaks and in_months(row.get("ratchet_from"), earlier % 12 + 1):
            floors.append(row.get("ratchet", 0) * peaks[earlier])
    return model.highest(floors)
