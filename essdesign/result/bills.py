"""Each grid connection's bill, month by month, and the peaks that it is charged for."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from essdesign.case.plan import Schedule
from essdesign.case.types import Case, Floats, Ints
from essdesign.result.peaks import billed_peaks, peak_charges_by_month

_SAME_PEAK = 1 - 1e-7  # a store shaves many steps to one level, and the first of them is the one to name


def bills(case: Case, schedule: Schedule) -> list[dict[str, Any]]:
    """A row for each connection and month. The rows add up to the yearly costs, futures weighted by probability."""
    grid, months, peak = case.grid, case.timeline.months, peak_charges_by_month(case, schedule)
    money = {
        "energy": months.expected(grid.buy_price * schedule.import_mw),
        "peak": peak,
        "fixed": np.outer(12 * months.share, grid.fixed_charge_per_month),
        "sales": -months.expected(grid.sell_price * schedule.export_mw),
    }
    found = [_peak(case, schedule.import_mw, np.flatnonzero(months.of_step == at)) for at in range(len(months))]
    columns = money | {
        "total": np.sum(list(money.values()), axis=0),
        "peak_mw": np.array([mw for mw, _ in found]),
        "peak_time": np.array([times for _, times in found], object),
        "import_mwh": months.expected(schedule.import_mw),
        "export_mwh": months.expected(schedule.export_mw),
        "times_a_year": np.broadcast_to((months.probabilities @ months.times_a_year)[:, None], peak.shape),
    }
    values = {name: column.tolist() for name, column in columns.items()}
    in_use = (grid.import_mw > 0) | (grid.export_mw > 0) | (grid.fixed_charge_per_month != 0)
    labels = months.month_labels
    return [
        {"node": case.nodes.ids[grid.node[connection]], "month": month}
        | {name: column[at][connection] for name, column in values.items()}
        for connection in np.flatnonzero(in_use).tolist()
        for at, month in enumerate(labels)
    ]


def peak_rows(case: Case, schedule: Schedule) -> Iterator[dict[str, Any]]:
    """A row for each peak that is billed: by connection, window, future, and month or year."""
    futures: list[str | None] = [future.id for future in case.timeline.futures] or [None]
    for charge in case.grid.peak_charges:
        peaks = billed_peaks(case, schedule, charge)
        periods, cost, imports = peaks.periods, peaks.cost, schedule.import_mw[:, [charge.connection]]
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
            }


def _peak(case: Case, import_mw: Floats, steps: Ints) -> tuple[Floats, list[str | None]]:
    """By column: the highest import in these steps, and when it first fell. With no import there is no such time."""
    among = import_mw[steps]
    highest = np.maximum(among.max(axis=0), 0.0)
    times = case.timeline.labels(steps[(among >= _SAME_PEAK * highest).argmax(axis=0)])
    return highest, [time if mw > 0 else None for time, mw in zip(times, highest.tolist(), strict=True)]
