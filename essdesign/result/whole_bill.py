"""Tiers, net metering and the minimum of a bill, by plain arithmetic. Like the audit, it shares no code with the model.

Money and MWh are by future and month, and are the month's part of a year: a bill that counts twice is doubled.
"""

from dataclasses import dataclass

import numpy as np

from essdesign.case.plan import Schedule
from essdesign.case.time.billing import BillingPeriods
from essdesign.case.types import Case, Flags, Floats, Ints, WholeBill
from essdesign.result.peaks import billed_peaks


@dataclass(frozen=True, eq=False)
class Statement:
    """One connection's bills. What is settled for a span of months falls in its last."""

    use_mwh: Floats  # the import, less the export under netting
    limits_mwh: Floats  # by tier too, which comes first; inf in a month where it does not apply
    at_prices: Floats  # the import at its buying prices, without the fee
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

    @property
    def net_metering(self) -> Floats:
        return self.export_credit + self.credit_brought + self.credit_carried + self.true_up + self.credit_lapsed

    @property
    def tier_mwh(self) -> Floats:
        """By block too, which comes first: the use up to the lowest limit, and then between each and the next."""
        above = np.maximum(self.use_mwh - np.sort(self.limits_mwh, axis=0), 0.0)
        return -np.diff([np.maximum(self.use_mwh, 0.0), *above], axis=0, append=0.0)


def statement(case: Case, schedule: Schedule, bill: WholeBill) -> Statement:
    months, at, nets = case.timeline.months, bill.connection, bool(bill.netting)
    price, bought = case.grid.buy_price[:, at] - bill.buy_fee_per_mwh, schedule.import_mw[:, at]
    netted = schedule.export_mw[:, at] * nets
    bought_mwh = _sums(months, bought)
    use = bought_mwh - _sums(months, netted)
    limits, tiers = _tiers(months, bill, bought, use)
    at_prices, export_credit = _sums(months, price * bought), -_sums(months, price * netted)
    fees, energy = bill.buy_fee_per_mwh * bought_mwh, at_prices + tiers + export_credit

    span = case.timeline.year_of_month if bill.netting == "year" else np.arange(len(months))
    last = np.append(span[1:] != span[:-1], True)
    lapsed = nets * np.maximum(-_settled(energy, span, last), 0.0)
    carried = nets * np.maximum(_credit_left(energy, last) - lapsed, 0.0)
    surplus_mwh = nets * np.maximum(-_settled(use, span, last), 0.0)

    top_up = np.zeros(months.shape)
    if bill.minimum_per_month > 0:
        times = months.times_a_year
        counts = 12 * times / times.sum(axis=1, keepdims=True) if bill.netting == "year" else times
        least = counts * (bill.minimum_per_month - case.grid.fixed_charge_per_month[at])
        charged = energy + lapsed + fees + _monthly_peak_charges(case, schedule, at)
        top_up = np.maximum(_settled(least - charged, span, last), 0.0)
    return Statement(
        use_mwh=use,
        limits_mwh=limits,
        at_prices=at_prices,
        fees=fees,
        tiers=tiers,
        export_credit=export_credit,
        credit_brought=-np.roll(carried * ~last, 1, axis=1),
        credit_carried=carried,
        true_up=-carried * last,
        credit_lapsed=lapsed,
        minimum=top_up,
        surplus_mwh=surplus_mwh,
        surplus=-case.grid.sell_price[0, at] * surplus_mwh,
    )


def whole_bill_costs(case: Case, schedule: Schedule) -> dict[str, Floats]:
    """What all whole bills add to each part of the yearly cost that is not a sum over steps. Empty with none."""
    costs: dict[str, Floats] = {}
    for bill in case.grid.whole_bills:
        own = statement(case, schedule, bill)
        parts = {"tiers": own.tiers, "net_metering": own.net_metering, "minimum_bills": own.minimum}
        costs = {name: costs.get(name, 0.0) + cost for name, cost in (parts | {"sales": own.surplus}).items()}
    return costs


def netted(case: Case) -> Flags:
    """By connection: whether its exports cancel its imports."""
    nets = np.zeros(len(case.grid.node), bool)
    nets[[bill.connection for bill in case.grid.whole_bills if bill.netting]] = True
    return nets


def sold_mw(case: Case, schedule: Schedule) -> Floats:
    """By step and connection: the exports that earn their step's selling price."""
    return schedule.export_mw * ~netted(case) if case.grid.whole_bills else schedule.export_mw


def _sums(months: BillingPeriods, per_hour: Floats) -> Floats:
    return np.bincount(months.bill_of_step, months.hours * per_hour).astype(float).reshape(months.shape)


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


def _settled(by_month: Floats, span: Ints, last: Flags) -> Floats:
    """Each span's sum in its last month, and 0 in the others."""
    return by_month @ ((span[:, None] == span) & last)


def _monthly_peak_charges(case: Case, schedule: Schedule, connection: int) -> Floats | float:
    own = [charge for charge in case.grid.peak_charges if charge.connection == connection and not charge.per_year]
    return sum(billed_peaks(case, schedule, charge).cost for charge in own)
