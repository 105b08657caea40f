"""The page's bar charts, each drawn from a table that the page also shows."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

from essdesign.report.run.subject import Subject
from essdesign.report.run.tables import bills
from essdesign.report.views.colours import BLUE, GREY, INK, ORANGE, PALETTE, PURPLE, RED, TEAL
from essdesign.report.views.page import Chart, chart_text
from essdesign.report.views.table import Column, Table

_BILL_COLOURS = {"energy": TEAL, "peak": ORANGE, "fixed": PURPLE, "minimum": RED, "sales": BLUE}
_Trace = dict[str, Any]


def with_and_without(table: Table, label: str, before: str, after: str) -> Chart | None:
    """Bars of a table's rows and total: grey without the plan, and green with it."""
    rows = table.rows_and_total
    columns = [column for column in table.columns if column.key in (before, after)]
    if not table.rows or not columns:
        return None
    traces = [
        {"orientation": "h", "y": list(range(len(rows))), "x": [column.of(row) for row in rows]}
        | bar(column.title, TEAL if column.key == after else GREY)
        for column in columns
    ]
    layout = {
        "showlegend": True,
        "xaxis": _money_axis(columns[0].unit),
        "yaxis": {
            "tickvals": list(range(len(rows))),
            "ticktext": [chart_text(row[label]) for row in rows],
            "ticklabelstandoff": 8,
            "autorange": "reversed",
            "fixedrange": True,
            "showgrid": False,
            "zeroline": False,
        },
        "bargap": 0.3,
    }
    return Chart("", traces, layout, height=min(100 + len(rows) * (10 + 12 * len(columns)), 700))


def monthly_bills(run: Subject) -> Chart | None:
    """Each month's bill stacked by its parts: pale without the plan, and solid with it."""
    sides = {side: bills.by_month(run, side) for side in bills.sides(run)}
    if len(sides[""]) < 2:
        return None
    traces = [
        bar(part.title, _BILL_COLOURS[part.key])
        | {"x": [row["month"] for row in rows], "y": [row[part.key] for row in rows], "offsetgroup": side or "plan"}
        | {"opacity": 0.4 if side else 1, "showlegend": not side, "legendgroup": part.key}
        for side, rows in sides.items()
        for part in bills.parts(run)
    ]
    note = f"In each month, the pale bar is {run.without.lower()} and the solid one with the plan." * (len(sides) > 1)
    return Chart("", traces, _by_month([row["month"] for row in sides[""]], run.case.currency), note, 300)


def stacked(table: Table, label: str, columns: Sequence[Column]) -> Chart | None:
    if len(table.rows) < 2 or not columns:
        return None
    traces = [
        bar(column.title, colour) | {"x": table.values(label), "y": [column.of(row) for row in table.rows]}
        for column, colour in zip(columns, cycle(PALETTE))
    ]
    return Chart("", traces, _by_month(table.values(label), columns[0].unit), height=300)


def cash_flow(table: Table, title: str = "") -> Chart | None:
    if not table.rows:
        return None
    of = {column.key: [column.of(row) for row in table.rows] for column in table.columns}
    traces = [
        bar("Cash flow", TEAL) | {"x": of["year"], "y": of["cash_flow"]},
        {"name": "Running total", "x": of["year"], "y": of["running_total"], "mode": "lines", "line": {"color": INK}},
    ]
    return Chart(title, traces, upright(year_axis(len(table.rows)), table.columns[-1].unit), height=300)


def year_axis(years: int) -> dict[str, Any]:
    return {"title": {"text": "Year"}, "zeroline": False, "showgrid": False, "dtick": 1 if years < 12 else 5}


def bar(name: str, colour: str) -> _Trace:
    return {"type": "bar", "name": chart_text(name), "marker": {"color": colour}}


def _money_axis(unit: str) -> dict[str, Any]:
    return {"title": {"text": chart_text(unit)}, "fixedrange": True, "hoverformat": ",.6~r"}


def _by_month(months: list[str], unit: str) -> dict[str, Any]:
    """The year is named only where it changes, so that the months fit side by side."""
    pairs = zip(months, ["", *months], strict=False)
    names = [month[:3] if month[4:] == before[4:] else month.replace(" ", "<br>") for month, before in pairs]
    return upright({"type": "category", "tickvals": months, "ticktext": names}, unit)


def upright(x_axis: dict[str, Any], unit: str) -> dict[str, Any]:
    axes = {"xaxis": x_axis | {"fixedrange": True}, "yaxis": _money_axis(unit)}
    return {"barmode": "relative", "showlegend": True, "bargap": 0.25, **axes}
