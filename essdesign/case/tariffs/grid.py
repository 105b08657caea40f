"""Builds the grid connections, each with its tariff's prices and charges."""

from dataclasses import replace
from functools import partial

import numpy as np

from essdesign.case.columns import Columns, frozen
from essdesign.case.origins import Series
from essdesign.case.tariffs.tariff import Tariff, Tariffs
from essdesign.case.tariffs.times import Calendar, calendar_of
from essdesign.case.tariffs.usual_import import UsualImport
from essdesign.case.types import Floats, Generators, Grid, Nodes, Timeline
from essdesign.formats.document import Document, Row

EVERY_NODE = "all"


def connections(document: Document) -> list[tuple[str, Row]]:
    """Each connection's node and row, in the Case's order."""
    every = [row.values["id"] for row in document.rows("nodes")]
    return [
        (node, row)
        for row in document.rows("grid")
        for node in (every if row.values["node"] == EVERY_NODE else [row.values["node"]])
    ]


def days_a_year(timeline: Timeline) -> int:
    """366 where the horizon is a whole leap year."""
    return round(timeline.hours_a_year.sum() / 24)


def build_grid(
    document: Document, columns: Columns, timeline: Timeline, tariffs: Tariffs, nodes: Nodes, generators: Generators
) -> Grid:
    pairs, calendar = connections(document), tariffs.calendar(timeline)
    own = [tariffs.by_id[row.values["tariff"]] for _, row in pairs]
    buy_price, sell_price = _prices(own, calendar, columns.series)
    for side, name in enumerate(("buy_price", "sell_price")):
        columns.recipes["grid", name] = partial(_price_again, own, timeline, tariffs.holidays, side)
    days = days_a_year(timeline)
    charges = {tariff: tariff.peak_charges(calendar) for tariff in dict.fromkeys(own)}

    # Within twelve months, to look further back than eleven finds only the same months again.
    furthest = 11 if np.ptp(timeline.local_time.astype("datetime64[M]").astype(np.int64)) < 12 else np.inf

    grid = columns.build(
        Grid,
        [row.over(tariff.row) for (_, row), tariff in zip(pairs, own, strict=True)],
        node=np.array([columns.node_index[node] for node, _ in pairs], dtype=np.int64),
        buy_price=buy_price,
        sell_price=sell_price,
        fixed_charge_per_month=np.array([tariff.fixed_charge_per_month(days) for tariff in own], float),
        peak_charges=tuple(
            frozen(replace(charge, connection=at, ratchet_months=int(min(charge.ratchet_months, furthest))))
            for at, tariff in enumerate(own)
            for charge in charges[tariff]
        ),
    )
    tiered = {charge.connection for charge in grid.peak_charges if charge.tiers}
    bills = (
        tariff.whole_bill(calendar, UsualImport(timeline, nodes, generators, grid, at), days)
        for at, tariff in enumerate(own)
    )
    whole = (
        bill for bill in bills if bill.netting or bill.minimum_per_month or bill.tiers or bill.connection in tiered
    )
    return replace(grid, whole_bills=tuple(whole))


def _prices(own: list[Tariff], calendar: Calendar, series: Series) -> tuple[Floats, Floats]:
    """What buying costs and what selling pays, by step and connection."""
    prices, steps = {tariff: tariff.prices(series, calendar) for tariff in dict.fromkeys(own)}, len(calendar.month)

    def by_connection(side: int) -> Floats:
        if len(prices) > 1:
            return np.column_stack([prices[tariff][side] for tariff in own])
        price = prices[own[0]][side] if own else np.zeros(steps)
        return np.broadcast_to(price[:, None], (steps, len(own)))

    return by_connection(0), by_connection(1)


def _price_again(own: list[Tariff], timeline: Timeline, holidays: list[str], side: int, series: Series) -> Floats:
    return _prices(own, calendar_of(timeline, holidays), series)[side]
