"""A comparison in the terminal, and as compare.html, compare.xlsx and compare.json."""

from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from rich.console import Console

from essdesign.report.compare import tables, words
from essdesign.report.compare.tables import Comparison, Row
from essdesign.report.data_sheets import storage_types
from essdesign.report.views.colours import GREY, TEAL
from essdesign.report.views.page import Chart, Section, chart_text, render_page
from essdesign.report.views.table import Column, Table
from essdesign.report.views.terminal import print_table, print_text
from essdesign.result.record import plain_values, record_json

FILE_NAMES = ("compare.html", "compare.xlsx", "compare.json")
_MOST_TYPES_LISTED = 12


def comparison_json(of: Comparison) -> str:
    content = of.figures | {"headline": words.headline(of), "notes": words.remarks(of), "warnings": _warnings(of)}
    return record_json(plain_values(content))


def print_comparison(console: Console, of: Comparison) -> None:
    print_text(console, _title(of), "bold")
    parts: list[str | Table] = [words.headline(of), *_answer(of), *words.remarks(of)]
    for part in parts:
        console.print()
        if isinstance(part, Table):
            print_table(console, part)
        else:
            print_text(console, part)
    if basis := words.basis(of):
        console.print()
        print_text(console, basis, "dim")


def comparison_files(of: Comparison) -> Iterator[tuple[str, bytes]]:
    from essdesign.report.views.workbook import Sheet, workbook_bytes

    views = [False, *[True] * of.is_operated]
    headline, answer = words.headline(of), _answer(of)
    warnings = [f"Warning: {warning}" for warning in _warnings(of)]
    remarks, first = [*words.remarks(of), *warnings, *filter(None, [words.basis(of)])], [*words.doubts(of), *warnings]
    flows = [table for operated in views if (table := tables.cash_flows(of, operated=operated)).rows]
    bills = [table for operated in views if (table := tables.monthly_bills(of, operated=operated)).rows]
    details = {"Cash flow": flows, "Bills": bills, "As typed": [storage_types(of.case, _MOST_TYPES_LISTED)]}
    charts = {"Cash flow": [_running_total(of, table) for table in flows[-1:]]}
    sections = [
        Section("", [headline, *first, *_ranking(of), *answer, *(text for text in remarks if text not in first)])
    ]
    sections += [Section(name, [*charts.get(name, []), *parts]) for name, parts in details.items() if parts]
    yield "compare.html", render_page(_title(of), sections, subtitle=of.case.description)
    sheets = [Sheet("Quotes", [headline, *answer, *remarks], _title(of))]
    yield "compare.xlsx", workbook_bytes(sheets + [Sheet(name, parts) for name, parts in details.items() if parts])
    yield "compare.json", comparison_json(of).encode()


def _title(of: Comparison) -> str:
    return f"Quotes for {of.case.name}"


def _answer(of: Comparison) -> list[Table]:
    if not of.quotes:
        return []
    found = [tables.sizes(of), tables.returns(of), *[tables.returns(of, operated=True)] * of.is_operated]
    return [table for table in (*found, tables.backups(of), tables.whole_plans(of)) if table.rows]


def _warnings(of: Comparison) -> list[str]:
    """With no place, since the files are handed on and must not depend on where the case was kept."""
    return [warning.message for warning in of.case.warnings]


def _axis(column: Column) -> dict[str, Any]:
    return {"title": {"text": chart_text(", ".join(filter(None, (column.title, column.unit))))}, "zerolinewidth": 2}


def _ranking(of: Comparison) -> list[Chart]:
    if of.figures["against"] is None or not of.quotes:
        return []
    views = {"With perfect foresight": of.quotes}
    views |= {"As operated": [_keeping_limits(quote) for quote in of.quotes]} if of.is_operated else {}
    places = list(range(len(of.quotes)))
    traces = [
        {"type": "bar", "orientation": "h", "name": name, "x": [row.get(of.measure) for row in rows], "y": places}
        | {"marker": {"color": colour}, "hovertemplate": "%{x:,.0f}"}
        for (name, rows), colour in zip(views.items(), (GREY, TEAL)[-len(views) :], strict=True)
    ]
    names = {"tickvals": places, "ticktext": [chart_text(quote["type"]) for quote in of.quotes]}
    layout = {"xaxis": _axis(of.measure_column), "yaxis": names | {"autorange": "reversed", "zeroline": False}}
    breaks = any(quote["operated"] and not quote["operated"]["keeps_limits"] for quote in of.quotes)
    note = "As operated, a quote that breaks a limit is drawn at the size that keeps them, if one was found." * breaks
    return [Chart("", traces, layout, note, 110 + 44 * len(places))]


def _keeping_limits(quote: Row) -> Row:
    operated = (quote["larger"] or quote)["operated"]
    return operated if operated and operated["keeps_limits"] else {}


def _running_total(of: Comparison, flows: Table) -> Chart:
    traces = [
        {"name": chart_text(column.title), "x": flows.values("year"), "y": list(accumulate(flows.values(column.key)))}
        | {"mode": "lines", "hovertemplate": "Year %{x}: %{y:,.0f}"}
        for column in flows.columns[1:]
    ]
    layout = {"xaxis": {"title": {"text": "Year"}}, "yaxis": _axis(of.money("", "Added up")), "showlegend": True}
    return Chart(f"{flows.title}, added up and not discounted", traces, layout)
