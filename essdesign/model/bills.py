"""The whole bill: tiers, netting and a minimum. Each month's steps are summed into totals, and the rest is on those.

No bill falls as one of its totals grows, so a total is held from below only, as a peak is.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from essdesign.case.types import Flags, Floats, Ints
from essdesign.model.bill_terms import bill_terms
from essdesign.model.builder import Builder
from essdesign.model.candidates import Candidates
from essdesign.model.life import LifeCandidates
from essdesign.model.market import boundless_mw, exchange_limits, least_net_import_mw
from essdesign.model.peaks import add_billed_mw, add_ratchets
from essdesign.model.program import YEAR_MARK, Program
from essdesign.model.scope import Scope
from essdesign.model.tiers import Amount, add_capped, add_excess

METERED = "metered_"  # before a total's name: its rows
TOTALS = ("charge", "fees", "use_mwh", "given_mwh", "highest_mw")
TRACE_OF_CHARGE = 2e-8  # of the prices: less than a trace of wear, so that no store cycles for a credit that lapses


def add_whole_bills(builder: Builder, scope: Scope, sizes: Ints) -> None:
    """A span's energy, fees and peak tiers are paid, or more if its peak charges leave it short of the minimum."""
    if not scope.case.grid.whole_bills:
        return
    add_ratchets(builder, scope.candidates.peaks, sizes)  # here, since the bill turns on the MW billed
    bills = _Bills(builder, scope, sizes)
    terms, use = bills.terms, bills.use()
    paid = bills.money("paid", terms.first_bill, cost=terms.probability)
    owed = bills.money_rows("owed", terms.first_bill)
    builder.add(owed, paid, -1)
    builder.add(owed, bills.energy_charge(use))
    bills.add_fees(owed)
    bills.add_peak_tiers(owed)
    bills.top_up(paid)
    bills.pay_for_surplus(use)


class _Bills:
    def __init__(self, builder: Builder, scope: Scope, sizes: Ints) -> None:
        self.builder, self.scope, self.case, self.sizes = builder, scope, scope.case, sizes
        self.terms, self.peaks, units = bill_terms(scope.case), scope.candidates.peaks, scope.units
        self.every_bill = np.ones(len(self.terms.span), bool)
        # Halfway between a step's and a month's, so that neither a row's terms nor its total are extreme.
        self.mwh = units.cost / units.price * (len(scope.steps) / self.case.timeline.months.times_a_year.size) ** 0.5
        self.cash = 100 * units.price * self.mwh
        self.boundless_mw = boundless_mw(scope.candidates)
        self.most_in, self.most_out = (
            np.minimum(most[:, self.terms.connection], self.boundless_mw) for most in exchange_limits(scope.candidates)
        )

    def money(self, name: str, members: Ints, lower: Floats | float = -np.inf, cost: Floats | float = 0.0) -> Ints:
        return self.builder.columns(name, "bills", None, members, lower, np.inf, cost, unit=self.cash)

    def money_rows(self, name: str, members: Ints, upper: Floats | float = 0.0) -> Ints:
        return self.builder.rows(name, "bills", None, members, upper=upper, unit=self.cash)

    def meter(self, name: str, where: Flags, unit: float, least: Floats | None = None, **weights: Floats) -> Ints:
        """By bill, for some: a total that is at least the sum of these flows, each times its weight by step."""
        builder, terms, members = self.builder, self.terms, np.flatnonzero(where)
        totals, rows = np.zeros((2, len(where)), np.int64)
        lower = -np.inf if least is None else least[where]
        totals[where] = builder.columns(name, "bills", None, members, lower, unit=unit)
        rows[where] = builder.rows(METERED + name, "bills", None, members, unit=unit)
        builder.add(rows[where], totals[where], -1)
        counted = where[terms.of_step]
        for flow, weight in weights.items():
            if (block := builder.columns_named(flow)).size:
                columns = block.index[:, terms.connection]
                builder.add(rows[terms.of_step[counted]], columns[counted], (self.hours * weight)[counted])
        return totals

    @property
    def hours(self) -> Floats:
        return np.broadcast_to(self.case.timeline.hours_in_its_future[:, None], self.terms.of_step.shape)

    def use(self) -> Amount:
        """The import, less the export under netting."""
        terms, nets = self.terms, self.terms.by_bill(self.terms.nets)
        by_step, with_no_store, stored_mwh = (
            each[..., terms.connection] for each in least_net_import_mw(self.scope.candidates)
        )
        by_step = np.maximum(by_step, -self.most_out * terms.nets)
        # Over each stretch of a month, the stores give no more than they held when it began.
        starts = np.diff(terms.of_step, axis=0, prepend=-1) != 0
        starts[self.case.timeline.firsts] = True
        from_stores = starts * stored_mwh / self.case.timeline.step_hours
        in_all = np.maximum(with_no_store, -2 * self.boundless_mw) - from_stores
        least = np.maximum(terms.total(self.hours * by_step), terms.total(self.hours * in_all))
        needed = terms.extra_per_mwh.any(axis=0) | (nets & (terms.by_bill(self.surplus_price) > 0))
        use = self.meter("use_mwh", needed, self.mwh, least, import_mw=np.ones(1), export_mw=-1.0 * terms.nets)
        most = terms.total(self.hours * self.most_in)
        return Amount("bills", self.mwh, lambda rows, where: self.builder.add(rows, use[where]), least, most)

    def energy_charge(self, use: Amount) -> Ints:
        """By span: its energy at each step's price, with its tiers. Under netting it is never below 0."""
        builder, terms, spans = self.builder, self.terms, self.terms.first_bill
        price = self.case.grid.buy_price[:, terms.connection] - terms.fee_per_mwh * terms.nets - terms.falls_per_mwh
        charge = self.meter("charge", self.every_bill, self.cash, import_mw=price, export_mw=-price * terms.nets)
        energy = self.money("energy_charge", spans, np.where(terms.by_span(terms.nets), 0, -np.inf))
        rows = self.money_rows("netted", spans)
        builder.add(rows, energy, -1)
        builder.add(rows[terms.span], charge)
        highest, highest_mw = self._highest_import()
        for number, (extra, limit, hours) in enumerate(
            zip(terms.extra_per_mwh, terms.limit_mwh, terms.limit_hours, strict=True), 1
        ):
            rises, falls = extra > 0, extra < 0
            builder.add(rows[terms.span[rises]], add_excess(builder, f"tier{number}", use, rises, limit), extra[rises])
            growth = replace(use, add_to=partial(self._add_hours, highest, hours), most=hours * highest_mw)
            capped = add_capped(builder, f"block{number}", use, falls, limit, relaxed=self.scope.relaxed, growth=growth)
            builder.add(rows[terms.span[falls]], capped, -extra[falls])
        return energy

    def _highest_import(self) -> tuple[Ints, Floats]:
        """By bill: its column, where a limit is in hours of use, and the most that it can be."""
        builder, terms = self.builder, self.terms
        where = ((terms.limit_hours > 0) & (terms.extra_per_mwh < 0)).any(axis=0)
        columns, most = np.zeros(len(where), np.int64), np.zeros(len(where))
        np.maximum.at(most, terms.of_step, self.most_in)
        columns[where] = builder.columns("highest_mw", "bills", None, np.flatnonzero(where), 0, most[where])
        step, whole = np.nonzero(where[terms.of_step])
        rows = builder.rows("highest", "connections", step, terms.connection[whole], paired=True)
        builder.add(rows, columns[terms.of_step[step, whole]], -1)
        if (imports := builder.columns_named("import_mw")).size:
            builder.add(rows, imports.index[step, terms.connection[whole]])
        return columns, most

    def _add_hours(self, highest: Ints, hours: Floats, rows: Ints, where: Flags) -> None:
        grows = hours[where] > 0
        self.builder.add(rows[grows], highest[where][grows], hours[where][grows])

    def add_fees(self, owed: Ints) -> None:
        """They are not netted. With no netting they are in the energy charge."""
        terms = self.terms
        where = terms.by_bill(terms.nets & (terms.fee_per_mwh != 0))
        fees = self.meter("fees", where, self.cash, import_mw=terms.fee_per_mwh)
        self.builder.add(owed[terms.span[where]], fees[where])

    def add_peak_tiers(self, owed: Ints) -> None:
        """A monthly peak's are part of its bill, and a yearly peak's are paid apart."""
        builder, peaks, span = self.builder, self.peaks, self.span_of_peak
        tiered = np.flatnonzero(peaks.extra_per_mw.any(axis=0))
        place, monthly = ("peaks", None, tiered), span[tiered] >= 0
        cost = peaks.probability[tiered] * ~monthly
        charged = builder.columns("peak_tiers", *place, -np.inf, np.inf, cost, unit=self.cash)
        builder.add(owed[span[tiered[monthly]]], charged[monthly])
        rows = np.zeros(len(peaks), np.int64)
        rows[tiered] = builder.rows("peak_tiers_charged", *place, unit=self.cash)
        builder.add(rows[tiered], charged, -1)
        most = np.zeros(len(self.case.grid.node))
        most[self.terms.connection] = self.most_in.max(axis=0)
        billed = Amount("peaks", self.scope.units.power, self._add_billed, np.zeros(len(peaks)), most[peaks.connection])
        for number, (extra, limit) in enumerate(zip(peaks.extra_per_mw, peaks.above_mw, strict=True), 1):
            rises, falls = extra > 0, extra < 0
            builder.add(rows[rises], add_excess(builder, f"peak_tier{number}", billed, rises, limit), extra[rises])
            capped = add_capped(builder, f"peak_block{number}", billed, falls, limit, relaxed=self.scope.relaxed)
            builder.add(rows[falls], capped, -extra[falls])
            self._add_billed(rows[falls], falls, extra[falls])

    def _add_billed(self, rows: Ints, where: Flags, coefficient: Floats | float = 1.0) -> None:
        add_billed_mw(self.builder, self.peaks, self.sizes, rows, np.flatnonzero(where), coefficient)

    @property
    def span_of_peak(self) -> Ints:
        """-1 for a yearly peak, and for one of a connection with no whole bill."""
        terms, peaks, whole = self.terms, self.peaks, np.full(len(self.case.grid.node), -1)
        whole[terms.connection] = np.arange(len(terms.connection))
        step = peaks.covers[np.unique(peaks.covers[:, 1], return_index=True)[1], 0]
        per_year = np.array([charge.per_year for charge in self.case.grid.peak_charges], bool)[peaks.charge]
        own = whole[peaks.connection]
        return np.where((own < 0) | per_year, -1, terms.span[terms.of_step[step, own]])

    def top_up(self, paid: Ints) -> None:
        terms, span = self.terms, self.span_of_peak
        where, rows = np.isfinite(terms.minimum), np.zeros(len(paid), np.int64)
        rows[where] = self.money_rows("minimum", terms.first_bill[where], -terms.minimum[where])
        self.builder.add(rows[where], paid[where], -1)
        counts = np.append(where, False)[span]
        self._add_billed(rows[span[counts]], counts, -self.peaks.price_per_mw[counts])

    @property
    def surplus_price(self) -> Floats:
        """By whole bill."""
        return self.case.grid.sell_price[0, self.terms.connection] * self.terms.nets

    def pay_for_surplus(self, use: Amount) -> None:
        """A price for a surplus is a falling tier whose limit is 0. A charge for one is a rising tier on the export."""
        builder, terms, first = self.builder, self.terms, np.zeros(len(self.terms.span), bool)
        price, first[terms.first_bill] = terms.by_bill(self.surplus_price), True
        worth = np.abs(price) * terms.probability[terms.span]

        def of_spans(amount: Amount) -> Amount:
            """Each span's sum stands at its first bill."""

            def add_to(rows: Ints, where: Flags) -> None:
                chosen = np.isin(terms.span, terms.span[where])
                amount.add_to(rows[np.searchsorted(terms.span[where], terms.span[chosen])], chosen)

            least, most = (np.bincount(terms.span, each)[terms.span] for each in (amount.least, amount.most))
            return replace(amount, add_to=add_to, least=least, most=most)

        paid, charged = first & (price > 0), first & (price < 0)
        builder.add_cost(
            add_capped(builder, "nil", of_spans(use), paid, 0 * price, relaxed=self.scope.relaxed), worth[paid]
        )
        given = self.meter("given_mwh", price < 0, self.mwh, import_mw=-np.ones(1), export_mw=np.ones(1))
        exported = replace(use, add_to=lambda rows, where: builder.add(rows, given[where]))
        builder.add_cost(add_excess(builder, "surplus", of_spans(exported), charged, 0 * price), worth[charged])


def has_falling_tiers(table: Candidates) -> bool:
    """Whether some plan's bill could lie on either side of one, or of a surplus that is paid for."""
    if isinstance(table, LifeCandidates):
        return any(map(has_falling_tiers, table.tables))
    if not table.case.grid.whole_bills:
        return False
    builder, scope = Builder(), Scope(table, np.zeros(0, np.int64))
    builder.columns("import_mw", "connections", scope.steps, scope.assets)
    builder.columns("export_mw", "connections", scope.steps, scope.assets)
    add_whole_bills(builder, scope, np.full((len(table), 3), -1))
    program = builder.finish()
    return bool((program.integer & (program.lower < program.upper)).any())


def dear_rise(program: Program, columns: Ints) -> Floats:
    """For a total or a peak that is held where it is: a price well above what one more is likely to add to a bill."""
    return 10 * program.unit[program.columns["charge"].start] / program.unit[columns]


def least_charge_on_ties(program: Program, duals: Floats | None = None) -> Program:
    """Where a minimum or a lapsing credit makes energy free, none is wasted for that. Its optimum is then no bound.

    With ``duals``, each total is also charged to its steps at half its price. That suits a program that holds it.
    """
    weights = np.zeros(len(program.row_lower))
    for name, block in program.rows.items():
        if name.startswith(METERED):
            trace = TRACE_OF_CHARGE * (name.partition(YEAR_MARK)[0] == f"{METERED}charge")
            block.of(weights)[:] = trace if duals is None else np.maximum(-block.of(duals) / 2, trace)
    if not weights.any():
        return program
    return replace(program, cost=program.cost + (program.matrix.T @ weights) * (program.step >= 0))
