"""What the answer says of a whole bill: where its minimum or its net metering leaves nothing more to earn."""

from collections.abc import Iterator

import numpy as np

from essdesign.case.types import Flags, Floats, WholeBill
from essdesign.report.run.subject import Subject, capital
from essdesign.report.views.table import count, figure
from essdesign.result.whole_bill import Statement, statement

# The best plan often stops just where a floor is reached, to within its gap. A share of the minimum, or of the credit.
_AT_THE_FLOOR = 1e-3
_DUST = 100  # times the rounding of a cost
_MOST_TOLD = 2  # connections


def floors(run: Subject) -> list[str]:
    """A paragraph for each connection that has something to say. Of a project's life, it is of the year in detail."""
    year, told = run.detail, []
    for bill in year.case.grid.whole_bills:
        own = statement(year.case, year.best.schedule, bill)
        if words := " ".join([*_minimum(year, bill, own), *_credit(year, bill, own), *_no_shift(run, bill, own)]):
            node = year.case.nodes.ids[year.case.grid.node[bill.connection]]
            scope = (f"at {node}" * (len(run.case.grid.node) > 1) + year.in_year).strip()
            told.append(capital(f"{scope}, {words[0].lower()}{words[1:]}") if scope else words)
    more = len(told) - _MOST_TOLD
    return told[:_MOST_TOLD] + [f"Such terms also limit what is earned at {count(more, 'more connection')}."] * (
        more > 0
    )


def _minimum(run: Subject, bill: WholeBill, own: Statement) -> Iterator[str]:
    least = bill.minimum_per_month * run.case.timeline.months.times_a_year @ own.together
    if (reached := own.over_minimum <= _AT_THE_FLOOR * least).any():
        top_up, grid = _expected(run, own.minimum), run.case.grid
        topped = f", and is topped up by {_yearly(run, top_up)}" * (top_up > _DUST * run.negligible)
        yield f"The bill{' with the plan' * run.builds} is at its minimum {_when(reached, bill)}{topped}."
        sells = grid.export_mw[bill.connection] > 0 and (grid.sell_price[:, bill.connection] > 0).any()
        yearly = any(charge.per_year and charge.connection == bill.connection for charge in grid.peak_charges)
        sales = "what a surplus earns" if bill.netting else "sales"
        apart = " and ".join([sales] * bool(sells) + ["yearly peak charges"] * yearly)
        yield f"More generation or storage saves nothing on such a bill{f', but for {apart}' * bool(apart)}."


def _credit(run: Subject, bill: WholeBill, own: Statement) -> Iterator[str]:
    credit = -own.export_credit @ own.together
    if (reached := (credit > _DUST * run.negligible) & (own.span_energy <= _AT_THE_FLOOR * credit)).any():
        lapsed, price = _expected(run, own.credit_lapsed), run.case.grid.sell_price[0, bill.connection]
        lost = f", and {_yearly(run, lapsed)} of it lapses" * (lapsed > _DUST * run.negligible)
        yield f"Export credit cancels the whole energy charge {_when(reached, bill)}{lost}."
        each = figure(abs(price) / run.units.per_mw, unit=run.per(run.units.energy))
        surplus = f"{'earns only' if price > 0 else 'costs'} {each}" if price else "earns nothing"
        yield f"Past that point an export earns no credit, and a surplus of energy {surplus}."


def _no_shift(run: Subject, bill: WholeBill, own: Statement) -> Iterator[str]:
    """Where no store is built beside exports that are credited at a price that is the same all month."""
    year = run.detail
    months, price = year.case.timeline.months, year.case.grid.buy_price[:, bill.connection]
    is_flat = not np.diff(price)[np.diff(months.bill_of_step) == 0].any()
    if is_flat and not run.new_sites and not run.case.sites.given.all() and own.export_credit.sum() < -run.negligible:
        gain = "at most the fee" if bill.buy_fee_per_mwh > 0 else "nothing"
        yield f"Under net metering an export cancels an import at the same price, so storing that energy saves {gain}."


def _when(reached: Flags, bill: WholeBill) -> str:
    months = reached.any(axis=0)
    if months.all():
        when = "for the year" if bill.netting == "year" else "in every month"
    else:
        when = f"in {months.sum()} of the {months.size} months"
    return when + " in at least one future" * bool((reached != months).any())


def _yearly(run: Subject, amount: float) -> str:
    return run.money(amount) + " a year" * (not run.whole) + " on average" * (len(run.case.timeline.futures) > 1)


def _expected(run: Subject, money: Floats) -> float:
    return float(run.case.timeline.probabilities @ money.sum(axis=1))
