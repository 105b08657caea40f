"""Tiers, net metering and the minimum of a bill, by plain arithmetic. Like the audit, it shares no code with the model.

Money and MWh are by future and month, and are the month's part of a year: a bill that counts twice is doubled.
"""

from dataclasses import dataclass

import numpy as np

from essdesign.case.plan import Schedule
from essdesign.case.time.billing import BillingPeriods
from essdesign.case.types import Case, Flags, Floats, WholeBill
from essdesign.result.peaks import billed_peaks

_TINY = 1e-12  # MWh, so that a span with no exports is shared by its months


@dataclass(frozen=True, eq=False)
class Statement:
    """One connection's bills. What is settled for a span of months falls in its last."""

    together: Flags  # by month and month: whether they are of one span
    netted_mwh: Floats  # the export under netting
    use_mwh: Floats  # the import, less that
    limits_mwh: Floats  # by tier too, which comes first; inf in a month where it does not apply
    energy_at_prices: Floats  # the import at its buying prices, without the fee
    fees: Floats
    tiers: Floats
    export_credit: Floats  # negative, like all that lowers a bill
    credit_brought: Floats  # from the month before; negative
    credit_carried: Floats  # to the next month, or from a span's last to its true-up
    true_up: Floats  # what that credit pays back of the span's earlier bills; negative
    credit_lapsed: Floats
    minimum: Floats  # the top-up
    surplus_mwh: Floats
    surplus: Floats  # what those earn; negative
    span_energy: Floats  # in each month of a span: its energy charge with the tiers, before any credit lapses
    over_minimum: Floats  # likewise: how far its charges are above the minimum; inf with none

    @property
    def net_metering(self) -> Floats:
        return self.export_credit + self.credit_brought + self.credit_carried + self.true_up + self.credit_lapsed


def statement(case: Case, schedule: Schedule, bill: WholeBill) -> Statement:
    months, at, nets = case.timeline.months, bill.connection, bool(bill.netting)
    price, bought = case.grid.buy_price[:, at] - bill.buy_fee_per_mwh, schedule.import_mw[:, at]
    netted = schedule.export_mw[:, at] * nets
    bought_mwh, netted_mwh = months.sums(bought), months.sums(netted)
    use = bought_mwh - netted_mwh
    limits, tiers = _tiers(months, bill, bought, use)
    at_prices, export_credit = months.sums(price * bought), -months.sums(price * netted)
    fees, energy = bill.buy_fee_per_mwh * bought_mwh, at_prices + tiers + export_credit

    span = case.timeline.year_of_month if bill.netting == "year" else np.arange(len(months))
    together, last = span[:, None] == span, np.append(span[1:] != span[:-1], True)
    span_energy = energy @ together
    lapsed = nets * last * np.maximum(-span_energy, 0.0)
    carried = nets * np.maximum(_credit_left(energy, last) - lapsed, 0.0)
    surplus_mwh = nets * last * np.maximum(-use @ together, 0.0)

    over_minimum = np.full(months.shape, np.inf)
    if bill.minimum_per_month > 0:
        times = months.times_a_year
        counts = 12 * times / times.sum(axis=1, keepdims=True) if bill.netting == "year" else times
        least = counts * (bill.minimum_per_month - case.grid.fixed_charge_per_month[at])
        charged = energy + lapsed + fees + _monthly_peak_charges(case, schedule, at)
        over_minimum = (charged - least) @ together
    return Statement(
        together=together,
        netted_mwh=netted_mwh,
        use_mwh=use,
        limits_mwh=limits,
        energy_at_prices=at_prices,
        fees=fees,
        tiers=tiers,
        export_credit=export_credit,
        credit_brought=-np.roll(carried * ~last, 1, axis=1),
        credit_carried=carried,
        true_up=-carried * last,
        credit_lapsed=lapsed,
        minimum=last * np.maximum(-over_minimum, 0.0),
        surplus_mwh=surplus_mwh,
        surplus=-case.grid.sell_price[0, at] * surplus_mwh,
        span_energy=span_energy,
        over_minimum=over_minimum,
    )


def whole_bill_costs(case: Case, schedule: Schedule) -> dict[str, Floats]:
    """What all whole bills add to each part of the yearly cost that is not a sum over steps. Empty with none."""
    costs: dict[str, Floats] = {}
    for bill in case.grid.whole_bills:
        own = statement(case, schedule, bill)
        parts = {"tiers": own.tiers, "net_metering": own.net_metering, "minimum_bills": own.minimum}
        costs = {name: costs.get(name, 0.0) + cost for name, cost in (parts | {"sales": own.surplus}).items()}
    return costs


def accrued_by_month(case: Case, schedule: Schedule) -> Floats:
    """The same in all, with futures weighted by probability, in the months that cause it and not those that pay it.

    So credit counts when it is earned, and what becomes of a span's is shared by the exports.
    """
    months, costs = case.timeline.months, np.zeros(case.timeline.months.shape)
    for bill in case.grid.whole_bills:
        own = statement(case, schedule, bill)
        costs += own.tiers + own.export_credit
        by_exports = own.netted_mwh + _TINY * months.times_a_year
        for settled, weight in ((own.credit_lapsed + own.surplus, by_exports), (own.minimum, months.times_a_year)):
            costs += (settled @ own.together) * weight / np.maximum(weight @ own.together, 1e-300)
    return months.probabilities @ costs


def netted_bills(case: Case) -> list[WholeBill]:
    return [bill for bill in case.grid.whole_bills if bill.netting]


def sold_mw(case: Case, schedule: Schedule) -> Floats:
    """By step and connection: the exports that earn their step's selling price."""
    netted = [bill.connection for bill in netted_bills(case)]
    return schedule.export_mw * ~np.isin(np.arange(len(case.grid.node)), netted) if netted else schedule.export_mw


def export_prices(case: Case) -> Floats:
    """By step and connection: the selling price or, under netting, the credit for as long as none lapses."""
    prices = case.grid.sell_price.copy() if netted_bills(case) else case.grid.sell_price
    for bill in netted_bills(case):
        prices[:, bill.connection] = case.grid.buy_price[:, bill.connection] - bill.buy_fee_per_mwh
    return prices


def tier_prices(case: Case, schedule: Schedule) -> Floats:
    """By step and connection: what the tiers add to the price of its month's last MWh."""
    months, extras = case.timeline.months, np.zeros(schedule.import_mw.shape)
    for bill in case.grid.whole_bills:
        own = statement(case, schedule, bill)
        for tier, limit in zip(bill.tiers, own.limits_mwh, strict=True):
            extra = tier.extra_per_mwh[months.number % 12] * (own.use_mwh > limit)
            extras[:, bill.connection] += extra.reshape(-1)[months.bill_of_step]
    return extras


def _tiers(months: BillingPeriods, bill: WholeBill, bought: Floats, use: Floats) -> tuple[Floats, Floats]:
    """Their limits, and what they add."""
    limits, cost = np.empty((len(bill.tiers), *months.shape)), np.zeros(months.shape)
    highest = months.highest(bought) if any(tier.above_hours for tier in bill.tiers) else 0.0
    for at, tier in enumerate(bill.tiers):
        limit = tier.above_mwh * (months.month_days if tier.per_day else 1.0) + tier.above_hours * highest
        extra = tier.extra_per_mwh[months.number % 12]
        limits[at] = np.where(extra != 0, months.times_a_year * limit, np.inf)
        cost += extra * np.maximum(use - limits[at], 0.0)
    return limits, cost


def _credit_left(energy: Floats, last: Flags) -> Floats:
    """At each month's end, before any true-up."""
    left, brought = np.empty_like(energy), np.zeros(len(energy))
    for month, settles in enumerate(last):
        left[:, month] = np.maximum(brought - energy[:, month], 0.0)
        brought = left[:, month] * ~settles
    return left


def _monthly_peak_charges(case: Case, schedule: Schedule, connection: int) -> Floats | float:
    own = [charge for charge in case.grid.peak_charges if charge.connection == connection and not charge.per_year]
    return sum(billed_peaks(case, schedule, charge).cost for charge in own)
