"""A study of one design in the terminal, and in the files of a study."""

from collections.abc import Iterator
from typing import Any

from rich.console import Console

from essdesign.report.study import held
from essdesign.report.study.findings import Row
from essdesign.report.study.held import HeldStudy, Varied
from essdesign.report.study.output import rows_csv, warned
from essdesign.report.views.colours import INK, ORANGE, TEAL
from essdesign.report.views.page import Chart, Section, chart_text, render_page
from essdesign.report.views.table import Table
from essdesign.report.views.terminal import print_table, print_text
from essdesign.result.record import record_json

_Part = str | Table | Chart


def held_json(study: HeldStudy) -> str:
    content = {
        "case": study.case,
        "currency": study.currency,
        "measure": held.measure_of(study),
        "against": study.against,
        "assumptions": held.assumptions(study),
        "crossings": {each.study: each.crossing for each in study.varied if each.study != "assumptions"},
        "rows": study.rows,
    }
    return record_json(content)


def print_held(console: Console, study: HeldStudy) -> None:
    print_text(console, _title(study), "bold")
    for _, title, parts in _sections(study, in_full=False):
        for part in [title, *parts] if title else parts:
            if not isinstance(part, Chart):
                console.print()
            if isinstance(part, Table):
                print_table(console, part)
            elif isinstance(part, str):
                print_text(console, part, "bold" if part is title else "")


def print_held_remarks(console: Console, study: HeldStudy) -> None:
    for remark in filter(None, [study.base["message"], *held.remarks(study, study.rows)]):
        print_text(console, remark)


def held_files(study: HeldStudy) -> Iterator[tuple[str, bytes]]:
    from essdesign.report.views.workbook import Sheet, workbook_bytes

    sections = list(_sections(study, in_full=True))
    yield "study.html", render_page(_title(study), [Section(title, parts) for _, title, parts in sections])
    sheets = [
        Sheet(name, [part for part in parts if not isinstance(part, Chart)], title or _title(study))
        for name, title, parts in sections
    ]
    yield "study.xlsx", workbook_bytes(sheets)
    yield "study.csv", rows_csv(study.rows)
    yield "study.json", held_json(study).encode()


def _title(study: HeldStudy) -> str:
    return f"One plan for {study.case}, held fixed"


def _sections(study: HeldStudy, *, in_full: bool) -> Iterator[tuple[str, str, list[_Part]]]:
    """Each with its sheet's name and its title."""
    first: list[_Part] = [held.headline(study), *warned(study.warnings) * in_full]
    if study.base["total_cost"] is not None and study.base["message"]:
        first.append(study.base["message"])
    runs = [row for each in study.varied if each.study == "assumptions" for row in _by_value(each)]
    if runs:
        tables = [table for table in (held.swings_table(study), held.crossings_table(study)) if table.rows]
        first += [_tornado(study), *tables, *held.remarks(study, runs)]
    yield "Plan", "", first
    for each in (each for each in study.varied if each.study != "assumptions"):
        rows = _by_value(each)
        parts: list[_Part] = [*filter(None, [each.about]), _along(study, each, rows), held.runs_table(study, rows)]
        if each.crossing:
            where = held.crossing_text(each.crossing, each.shown_as)
            verb = "does not cross 0" if each.crossing["found"] == "none" else "crosses 0"
            parts.append(f"The {held.measure_words(study)} {verb} {where.removeprefix('not ')}.")
        yield each.study, each.name, [*parts, *held.remarks(study, rows)]
    if runs and in_full:
        yield "Runs", "Every run", [held.runs_table(study, runs)]


def _by_value(varied: Varied) -> list[Row]:
    """An assumption that is at its limit already has its own value twice."""
    if varied.rows[0]["value"] is None:
        return varied.rows
    return sorted({row["value"]: row for row in varied.rows}.values(), key=lambda row: row["value"])


def _axis_title(study: HeldStudy) -> dict[str, Any]:
    column = study.column(held.measure_of(study))
    return {"title": {"text": chart_text(", ".join(filter(None, (column.title, column.unit))))}}


def _tornado(study: HeldStudy) -> Chart:
    """Each bar runs from the figure as it is to that at the lower or the higher value."""
    rows, base = held.assumptions(study), study.base[held.measure_of(study)]
    traces = []
    for end, name, colour in (("low", "Lower", ORANGE), ("high", "Higher", TEAL)):
        figures = [row[f"at_{end}"] for row in rows]
        traces.append(
            {
                "type": "bar",
                "orientation": "h",
                "name": name,
                "base": base,
                "x": [0 if figure is None else figure - base for figure in figures],
                "y": list(range(len(rows))),
                "text": [_bar_text(row, end) for row in rows],
                "customdata": figures,
                "textposition": "outside",
                "cliponaxis": False,
                "marker": {"color": colour},
                "hovertemplate": "%{text}: %{customdata:,.0f}<extra></extra>",
            }
        )
    ends = [base, *(row[key] for row in rows for key in ("at_low", "at_high") if row[key] is not None)]
    room = 0.2 * (max(ends) - min(ends)) or 1.0  # for the labels
    names = {"tickvals": list(range(len(rows))), "ticktext": [chart_text(row["assumption"]) for row in rows]}
    layout = {
        "barmode": "group",
        "bargap": 0.2,
        "xaxis": _axis_title(study) | {"range": [min(ends) - room, max(ends) + room], "zerolinewidth": 2},
        "yaxis": names | {"autorange": "reversed", "zeroline": False, "showgrid": False},
        "shapes": [{"type": "line", "x0": base, "x1": base, "yref": "paper", "y0": 0, "y1": 1, "line": {"width": 1}}],
    }
    note = f"The bars start at the {held.measure_words(study)} of the case as it is."
    return Chart("", traces, layout, note, 110 + 36 * len(rows))


def _bar_text(row: Row, end: str) -> str:
    text = held.value_text(row[end], row["shown_as"])
    return f"{text}: {held.why_none(row[f'status_{end}'])}" if row[f"at_{end}"] is None else text


def _along(study: HeldStudy, varied: Varied, rows: list[Row]) -> Chart:
    by_number = rows[0]["value"] is not None
    trace = {
        "x": [row["value"] if by_number else chart_text(row["label"]) for row in rows],
        "y": [row[held.measure_of(study)] for row in rows],
        "mode": "lines+markers" if by_number else "markers",
        "line": {"color": INK},
        "hovertemplate": "%{x}: %{y:,.0f}<extra></extra>",
    }
    title = "Factor" if varied.shown_as == "factor" else "Value"
    along = {"title": {"text": title}, "type": "linear" if by_number else "category"}
    return Chart("", [trace], {"xaxis": along, "yaxis": _axis_title(study)})
