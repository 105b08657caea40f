"""The whole bill: tiers, netting and a minimum, worked out from each month's totals and peaks."""

from dataclasses import replace

import numpy as np

from essdesign.case.types import Flags, Floats, Ints
from essdesign.model.builder import Builder
from essdesign.model.meter import Meter, with_room
from essdesign.model.peaks import add_ratchets, billed_columns
from essdesign.model.scope import Scope
from essdesign.model.tiers import Amount, Tier


def add_whole_bills(builder: Builder, scope: Scope, sizes: Ints) -> None:
    """A span's energy, fees and peak tiers are paid, or more if its peak charges leave it short of the minimum."""
    if not scope.case.grid.whole_bills:
        return
    add_ratchets(builder, scope.candidates.peaks, sizes)  # here, since the bill turns on the MW billed
    bills = _Bills(builder, scope, sizes)
    paid, owed = bills.at_least("paid", cost=bills.terms.probability)
    builder.add(owed, bills.energy_charge())
    bills.add_fees(owed)
    bills.add_peak_tiers(owed)
    bills.top_up(paid)
    bills.pay_for_surplus()


class _Bills:
    def __init__(self, builder: Builder, scope: Scope, sizes: Ints) -> None:
        self.builder, self.case, self.peaks, self.relaxed = builder, scope.case, scope.candidates.peaks, scope.relaxed
        self.meter = meter = Meter(builder, scope)
        self.terms = terms = meter.terms
        self.surplus_price = terms.by_bill(self.case.grid.sell_price[0, terms.connection] * terms.nets)
        self.use, self.made_up = meter.use(terms.extra_per_mwh.any(axis=0) | (self.surplus_price > 0), sizes)
        most = np.zeros(len(self.case.grid.node))
        most[terms.connection] = with_room(meter.most_mw["import_mw"].max(axis=0), scope.units.power)
        peak, column, most = *billed_columns(builder, self.peaks, sizes), most[self.peaks.connection]
        self.billed = Amount("peaks", scope.units.power, peak, column, np.ones(len(peak)), 0 * most, most)

    def at_least(self, name: str, lower: Floats | float = -np.inf, cost: Floats | float = 0.0) -> tuple[Ints, Ints]:
        """By span: a sum of money, and the row of the terms that it is at least. A span is named by its first bill."""
        place, unit = ("bills", None, self.terms.first_bill), self.meter.money_unit
        columns = self.builder.columns(name, *place, lower, np.inf, cost, unit=unit)
        rows = self.builder.rows(f"parts_of_{name}", *place, unit=unit)
        self.builder.add(rows, columns, -1)
        return columns, rows

    def energy_charge(self) -> Ints:
        """By span: its energy at each step's price, with its tiers. Under netting it is never below 0."""
        builder, meter, terms, every = self.builder, self.meter, self.terms, self.terms.span >= 0
        energy, rows = self.at_least("energy_charge", np.where(terms.by_bill(terms.nets)[terms.first_bill], 0, -np.inf))
        price = self.case.grid.buy_price[:, terms.connection] - terms.fee_per_mwh * terms.nets - terms.falls_per_mwh
        charge = meter.total("charge", every, meter.money_unit, import_mw=price, export_mw=-price * terms.nets)
        charge.add_to(builder, rows := rows[terms.span], every)
        highest = meter.highest_import(terms.has_hours)
        tiers, before = zip(terms.extra_per_mwh, terms.limit_mwh, terms.limit_hours, strict=True), None
        for at, (extra, limit, hours) in enumerate(tiers, 1):
            rising = Tier(builder, f"tier{at}", self.use, extra > 0, limit)
            builder.add(rows[extra > 0], rising.excess(), extra[extra > 0])
            falling = Tier(builder, f"block{at}", self.use, extra < 0, limit)
            growth = replace(highest, coefficient=hours[highest.member], most=hours * highest.most)
            capped = falling.capped(relaxed=self.relaxed, growth=growth)
            builder.add(rows[extra < 0], capped, -extra[extra < 0])
            if not self.relaxed:
                falling.hold_up(capped, self.made_up, meter.need)
            if before and not self.relaxed:
                falling.follow(before, (limit >= before.limit) & (hours >= terms.limit_hours[at - 2]))
            before = falling
        return energy

    def add_fees(self, owed: Ints) -> None:
        """They are not netted. With no netting they are in the energy charge."""
        terms, where = self.terms, self.terms.by_bill(self.terms.nets & (self.terms.fee_per_mwh != 0))
        fees = self.meter.total("fees", where, self.meter.money_unit, import_mw=terms.fee_per_mwh)
        fees.add_to(self.builder, owed[terms.span[where]], where)

    def add_peak_tiers(self, owed: Ints) -> None:
        """A monthly peak's are part of its bill, and a yearly peak's are paid apart."""
        builder, peaks, unit = self.builder, self.peaks, self.meter.money_unit
        tiered = np.flatnonzero(peaks.extra_per_mw.any(axis=0))
        place, span, rows = ("peaks", None, tiered), self._span_of_peak()[tiered], np.zeros(len(peaks), np.int64)
        cost = peaks.probability[tiered] * (span < 0)
        charged = builder.columns("peak_tiers", *place, -np.inf, np.inf, cost, unit=unit)
        rows[tiered] = builder.rows("parts_of_peak_tiers", *place, unit=unit)
        builder.add(rows[tiered], charged, -1)
        builder.add(owed[span[span >= 0]], charged[span >= 0])
        for at, (extra, limit) in enumerate(zip(peaks.extra_per_mw, peaks.above_mw, strict=True), 1):
            rises, falls = extra > 0, extra < 0
            builder.add(rows[rises], Tier(builder, f"peak_tier{at}", self.billed, rises, limit).excess(), extra[rises])
            capped = Tier(builder, f"peak_block{at}", self.billed, falls, limit).capped(relaxed=self.relaxed)
            builder.add(rows[falls], capped, -extra[falls])
            self.billed.add_to(builder, rows[falls], falls, extra[falls])

    def top_up(self, paid: Ints) -> None:
        """What is paid and the monthly peak charges come to at least the minimum."""
        builder, terms, span = self.builder, self.terms, self._span_of_peak()
        where, rows = np.isfinite(terms.minimum), np.zeros(len(paid), np.int64)
        place = "bills", None, terms.first_bill[where]
        rows[where] = builder.rows("minimum", *place, upper=-terms.minimum[where], unit=self.meter.money_unit)
        builder.add(rows[where], paid[where], -1)
        counts = np.append(where, False)[span]
        self.billed.add_to(builder, rows[span[counts]], counts, -self.peaks.price_per_mw[counts])

    def pay_for_surplus(self) -> None:
        """A price for a surplus is a falling tier whose limit is 0. A charge for one is a rising tier on the export."""
        builder, meter, terms, price = self.builder, self.meter, self.terms, self.surplus_price
        first, nil, worth = terms.first_bill[terms.span], 0 * price, np.abs(price) * terms.probability[terms.span]
        leads: Flags = first == np.arange(len(first))
        paid = Tier(builder, "nil", self.use.gathered(first), leads & (price > 0), nil)
        builder.add_cost(capped := paid.capped(relaxed=self.relaxed), worth[paid.where])
        if not self.relaxed:
            paid.hold_up(capped, self.made_up.gathered(first), np.bincount(first, meter.need, len(first)).astype(float))
        given = meter.total("given_mwh", price < 0, meter.mwh_unit, import_mw=-np.ones(1), export_mw=np.ones(1))
        charged = Tier(builder, "surplus", given.gathered(first), leads & (price < 0), nil)
        builder.add_cost(charged.excess(), worth[charged.where])

    def _span_of_peak(self) -> Ints:
        """-1 for a yearly peak, and for one of a connection with no whole bill."""
        terms, peaks, whole = self.terms, self.peaks, np.full(len(self.case.grid.node), -1)
        whole[terms.connection] = np.arange(len(terms.connection))
        own = whole[peaks.connection]
        return np.where((own < 0) | peaks.per_year, -1, terms.span[terms.of_step[peaks.first_step, own]])
