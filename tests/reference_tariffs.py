"""The reference model's tariffs: prices by the calendar, and peak charges. It reads the plain data of a case."""

import calendar
from collections import defaultdict

ALL_MONTHS = "Jan-Dec"


def covers(row, time, holidays):
    first, stop = map(int, row.get("hours", "0-24").split("-"))
    weekday = 6 if f"{time:%Y-%m-%d}" in holidays else time.weekday()
    return (
        (time.hour - first) % 24 < ((stop - first) % 24 or 24)
        and _within(row.get("days", "Mon-Sun"), weekday, calendar.day_abbr[:])
        and _in_months(row.get("months", ALL_MONTHS), time.month)
    )


def _in_months(text, month):
    return _within(text, month - 1, calendar.month_abbr[1:])


def _within(text, place, names):
    first, last = (names.index(name) for name in text.split("-"))
    return (place - first) % len(names) <= (last - first) % len(names)


def prices(tariff, bands, value):
    """The buying and the selling price, given the bands that cover the step and a way to look up series."""
    buy, sell = value(tariff.get("buy_price", 0)), value(tariff.get("sell_price", 0))
    if "price" in tariff:
        price = value(tariff["price"])
        buy = price + tariff.get("buy_markup", 0) * abs(price)
        sell = price - tariff.get("sell_markdown", 0) * abs(price)
    for band in bands:
        buy, sell = band.get("buy_price", buy), band.get("sell_price", sell)
    return buy + tariff.get("buy_fee_per_mwh", 0), sell


def peak_costs(model, tariff, imports):
    """The terms of one connection's yearly peak charges in one future. ``imports``: each step's time, W and import."""
    rows = [row for row in model.data["peak_charges"] if row["tariff"] == tariff["id"]]
    if "peak_charge_per_mw_month" in tariff:
        rows.append({"price_per_mw": tariff["peak_charge_per_mw_month"]})
    windows = defaultdict(list)
    for place, row in enumerate(rows):
        windows[row.get("window", place)].append(row)
    times_a_year = defaultdict(float)
    for time, weight, _ in imports:
        times_a_year[_month(time)] += weight * model.hours / model.month_hours(time)
    start, in_year = min(time for time, _, _ in imports), defaultdict(float)
    for time, weight, _ in imports:
        in_year[_year(time, start)] += weight
    for window in windows.values():
        peaks, row_of = {}, {}
        for time, _, bought in imports:
            for row in window:
                if covers(row, time, model.holidays):
                    month = _year(time, start) if row.get("per") == "year" else _month(time)
                    if month not in peaks:
                        peaks[month], row_of[month] = model.at_least(0), row
                    model.require(bought <= peaks[month])
        for month, row in row_of.items():
            if row.get("per") == "year":
                yield row["price_per_mw"] * in_year[month] / sum(in_year.values()) * peaks[month]
            else:
                billed = _billed(model, row, month, peaks, min(times_a_year))
                yield row["price_per_mw"] * times_a_year[month] * billed


def _year(time, start):
    return time.year - start.year - (time.timetuple()[1:5] < start.timetuple()[1:5])


def _month(time):
    return 12 * time.year + time.month - 1


def _billed(model, row, month, peaks, first_month):
    billed = model.at_least(0)
    model.require(billed >= peaks[month])
    for back in range(1, row.get("ratchet_months", 11) + 1):
        earlier = month - back
        while earlier < first_month:
            earlier += 12
        if earlier in peaks and _in_months(row.get("ratchet_from", ALL_MONTHS), earlier % 12 + 1):
            model.require(billed >= row.get("ratchet", 0) * peaks[earlier])
    return billed
