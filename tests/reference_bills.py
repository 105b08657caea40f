"""The reference model's whole bill: tiers, net metering and the minimum. It reads the plain data of a case.

No bill falls as a peak or a part of it rises: an extra by hours of use is negative, and no peak's price is. So a
variable that is at least each of several things stands for their highest. Only what is paid back needs a binary.

Rows are written for an average hour, in MW and in money an hour, which keeps them near the size of all the others.
"""

import calendar
import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime

from tests.reference_tariffs import in_months, month_of, peak_costs, times_a_year, year_of


@dataclass
class Reading:
    """One step at a meter."""

    time: datetime
    hours: float  # in a year
    bought: object
    sold: object
    buy_price: float  # without the fee
    sell_price: float


def bill(model, connection, readings):
    """The terms of one connection's yearly bill in one future, but for its fixed charge."""
    meter = _Meter(model, connection, readings)
    return [*meter.peaks[None], *(cost for span in meter.spans() for cost in meter.span(span))]


class _Meter:
    def __init__(self, model, connection, readings):
        self.model, self.tariff, self.netting = model, connection["tariff"], connection["tariff"].get("netting")
        self.tiers = [row for row in model.data["tariff_tiers"] if row["tariff"] == self.tariff["id"]]
        self.most_mw = max(min(connection.get(name, math.inf), model.far_mw) for name in ("import_mw", "export_mw"))
        self.times, self.months, self.peaks = times_a_year(model, readings), defaultdict(list), defaultdict(list)
        for reading in readings:
            self.months[month_of(reading.time)].append(reading)
        for month, cost in peak_costs(model, self.tariff, readings, self.tiers, self.most_mw):
            self.peaks[month].append(cost)

    def spans(self):
        firsts = {month: min(each.time for each in readings) for month, readings in self.months.items()}
        spans = defaultdict(list)
        for month, first in firsts.items():
            spans[year_of(first, min(firsts.values())) if self.netting == "year" else month].append(month)
        return spans.values()

    def used(self, reading):
        return reading.bought - reading.sold if self.netting else reading.bought

    def span(self, months):
        model, readings = self.model, [reading for month in months for reading in self.months[month]]
        hours = sum(each.hours for each in readings)

        def mean(of):
            return model.total(each.hours / hours * of(each) for each in readings)

        energy = mean(lambda each: each.buy_price * self.used(each))
        energy += model.total(cost for month in months for cost in self.energy_tiers(month)) * (1 / hours)
        if self.netting:
            energy = model.above(-energy, "a credit left over") + energy
            price, surplus = self.tariff.get("sell_price", 0), -mean(self.used)
            kind = "a paid surplus" if price > 0 else "a surplus that costs" if price else "an unpaid surplus"
            yield -price * hours * model.above(surplus, kind, self.most_mw if price > 0 else None)
        else:
            yield -hours * mean(lambda each: each.sell_price * each.sold)
        charges = energy + self.tariff.get("buy_fee_per_mwh", 0) * mean(lambda each: each.bought)
        charges += model.total(cost for month in months for cost in self.peaks[month]) * (1 / hours)
        yield hours * charges
        if minimum := self.tariff.get("minimum_per_month"):
            times = sum(self.times[month] for month in months)
            times *= 12 / sum(self.times.values()) if self.netting == "year" else 1
            least = times * (minimum - self.tariff.get("fixed_charge_per_month", 0)) / hours
            yield hours * model.above(least - charges, f"a top-up to a {self.netting or 'plain'} minimum")

    def energy_tiers(self, month):
        model, readings = self.model, self.months[month]
        time, hours = readings[0].time, sum(each.hours for each in readings)
        for row in self.tiers:
            if "extra_per_mwh" not in row or not in_months(row.get("months"), time.month):
                continue
            days = calendar.monthrange(time.year, time.month)[1] if row.get("per") == "day" else 1
            limit = self.times[month] * row.get("above_mwh", 0) * days / hours
            share = self.times[month] * row.get("above_hours", 0) / hours
            excess = model.total(each.hours / hours * self.used(each) for each in readings) - limit
            if share:
                excess -= share * model.highest([each.bought for each in readings])
            falls = row["extra_per_mwh"] < 0
            kind = "hours of use" if share else "a falling block" if falls else "a rising block"
            reach = limit + (1 + share) * self.most_mw if falls else None
            yield row["extra_per_mwh"] * hours * model.above(excess, f"use past {kind}", reach)
