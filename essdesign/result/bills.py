"""Each grid connection's bill, month by month, and the peaks that it is charged for."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from essdesign.case.plan import Schedule
from essdesign.case.types import Case, Floats, Ints
from essdesign.result.peaks import billed_peaks, in_blocks, peak_charges_by_month
from essdesign.result.whole_bill import sold_mw, statement

_SAME_PEAK = 1 - 1e-7  # a store shaves many steps to one level, and the first of them is the one to name
# The keys of a bill that add up to its energy charge.
ENERGY_PARTS = (
    *("energy_at_prices", "fees", "tiers", "export_credit"),
    *("credit_brought", "credit_carried", "credit_lapsed", "true_up"),
)


def bills(case: Case, schedule: Schedule) -> list[dict[str, Any]]:
    """A row for each connection and month. The rows add up to the yearly costs, futures weighted by probability."""
    grid, months, peak = case.grid, case.timeline.months, peak_charges_by_month(case, schedule)
    parts = {name: np.zeros(peak.shape) for name in (*ENERGY_PARTS, "surplus_mwh", "surplus", "minimum")}
    parts["energy_at_prices"] = months.expected(grid.buy_price * schedule.import_mw)
    tier_mwh = {}
    for bill in grid.whole_bills:
        own = statement(case, schedule, bill)
        for name, part in parts.items():
            part[:, bill.connection] = months.probabilities @ getattr(own, name)
        blocks = months.probabilities @ in_blocks(own.use_mwh, own.limits_mwh)
        tier_mwh[bill.connection] = blocks.T.tolist() if bill.tiers else [[]] * len(months)
    money = {
        "energy": np.sum([parts[name] for name in ENERGY_PARTS], axis=0),
        "peak": peak,
        "fixed": np.outer(12 * months.share, grid.fixed_charge_per_month),
        "minimum": parts.pop("minimum"),
        "sales": parts.pop("surplus") - months.expected(grid.sell_price * sold_mw(case, schedule)),
    }
    found = [_peak(case, schedule.import_mw, np.flatnonzero(months.of_step == at)) for at in range(len(months))]
    columns = money | {
        "total": np.sum(list(money.values()), axis=0),
        "peak_mw": np.array([mw for mw, _ in found]),
        "peak_time": np.array([times for _, times in found], object),
        "import_mwh": months.expected(schedule.import_mw),
        "export_mwh": months.expected(schedule.export_mw),
        "times_a_year": np.broadcast_to((months.probabilities @ months.times_a_year)[:, None], peak.shape),
        **parts,
    }
    values = {name: column.tolist() for name, column in columns.items()}
    in_use = (grid.import_mw > 0) | (grid.export_mw > 0) | (grid.fixed_charge_per_month != 0)
    in_use[list(tier_mwh)] = True
    labels = months.month_labels
    return [
        {"node": case.nodes.ids[grid.node[connection]], "month": month}
        | {name: column[at][connection] for name, column in values.items()}
        | ({"tier_mwh": tier_mwh[connection][at]} if connection in tier_mwh else {"fees": None, "tier_mwh": []})
        for connection in np.flatnonzero(in_use).tolist()
        for at, month in enumerate(labels)
    ]


def peak_rows(case: Case, schedule: Schedule) -> Iterator[dict[str, Any]]:
    """A row for each peak that is billed: by connection, window, future, and month or year."""
    futures: list[str | None] = [future.id for future in case.timeline.futures] or [None]
    for charge in case.grid.peak_charges:
        peaks = billed_peaks(case, schedule, charge)
        periods, cost, imports = peaks.periods, peaks.cost, schedule.import_mw[:, [charge.connection]]
        blocks = in_blocks(peaks.billed_mw, peaks.limits_mw)
        for bill, (future, period) in zip(np.flatnonzero(peaks.billed), np.argwhere(peaks.billed), strict=True):
            (peak_mw,), (time,) = _peak(case, imports, np.flatnonzero(charge.covered & (periods.bill_of_step == bill)))
            yield {
                "node": case.nodes.ids[case.grid.node[charge.connection]],
                "window": charge.name,
                "per": "year" if charge.per_year else "month",
                "future": futures[future],
                "month": None if charge.per_year else periods.month_labels[period],
                "year": periods.number[period] + 1 if charge.per_year else None,
                "peak_mw": peak_mw,
                "peak_time": time,
                "billed_mw": peaks.billed_mw[future, period],
                "price_per_mw": peaks.price_per_mw[period],
                "times_a_year": periods.times_a_year[future, period],
                "cost": cost[future, period],
                "tiers": peaks.extra[future, period] * periods.times_a_year[future, period],
                "tier_mw": blocks[:, future, period].tolist() if charge.tiers else [],
            }


def _peak(case: Case, import_mw: Floats, steps: Ints) -> tuple[Floats, list[str | None]]:
    """By column: the highest import in these steps, and when it first fell. With no import there is no such time."""
    among = import_mw[steps]
    highest = np.maximum(among.max(axis=0), 0.0)
    times = case.timeline.labels(steps[(among >= _SAME_PEAK * highest).argmax(axis=0)])
    return highest, [time if mw > 0 else None for time, mw in zip(times, highest.tolist(), strict=True)]
