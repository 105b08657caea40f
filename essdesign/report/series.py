"""What was understood of a series, for the terminal."""

import math
from collections.abc import Sequence
from typing import Any

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from essdesign.formats.series.summary import Summary, duration_text

_BARS, _PLAIN_BARS = "▁▂▃▄▅▆▇█", "_.-=+*#@"


def sparkline(outline: Sequence[float], width: int = 48, plain: bool = False) -> str:
    """A bar for each part of the series, and a space where it has no value. ``plain`` keeps to ASCII."""
    size = math.ceil(len(outline) / width) or 1
    parts = [[v for v in outline[at : at + size] if not math.isnan(v)] for at in range(0, len(outline), size)]
    points = [sum(part) / len(part) if part else None for part in parts]
    known = [point for point in points if point is not None]
    low, high = min(known, default=0), max(known, default=0)
    spread = high - low if not math.isclose(low, high) else math.inf
    bars = _PLAIN_BARS if plain else _BARS
    return "".join(" " if point is None else bars[round((point - low) / spread * 7)] for point in points)


def series_record(summary: Summary) -> dict[str, Any]:
    """What ``series --json`` prints."""
    keys = ("steps", "step_minutes", "start", "missing", "sum", "min", "max", "end", "column")
    record = {key: getattr(summary, key) for key in keys}
    return record | {"timezone": summary.zone, "assumed": list(summary.notes), "warnings": list(summary.doubts)}


def series_view(summary: Summary, plain: bool = False) -> RenderableType:
    """One file in full."""
    known = summary.steps - summary.missing
    facts = [
        ("File", summary.source),
        ("Format", summary.layout),
        ("Column", summary.column),
        ("Time", summary.time_source or "no time column: the rows are taken in order"),
        ("Span", _span(summary)),
        ("Steps", _steps(summary)),
        ("Zone", (summary.zone or "none named: the case's own clock") if summary.start else ""),
        (
            "Values",
            f"{_range(summary)}, mean {_figure(summary.sum / known)}, sum {_figure(summary.sum)}" if known else "",
        ),
        ("Shape", sparkline(summary.outline, plain=plain)),
        ("Missing", f"{summary.missing:,}: {summary.gaps}" if summary.missing else "none"),
        *(("Assumed", note) for note in summary.notes),
        *(("Check", doubt) for doubt in summary.doubts),
    ]
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for label, fact in facts:
        if fact.strip():
            grid.add_row(label, _text(fact, "yellow" if label == "Check" else ""))
    return grid


def series_list(summaries: Sequence[Summary], plain: bool = False) -> RenderableType:
    """A case's series, a line each. Those that were read alike share a heading, which says how."""
    alike: dict[tuple[str, ...], list[Summary]] = {}
    for summary in summaries:
        zone = summary.zone or ("no zone named" if summary.start else "")
        when = ", ".join(part for part in (_steps(summary), _span(summary), zone) if part)
        alike.setdefault((f"{summary.source}: {when}", *summary.notes), []).append(summary)
    parts: list[RenderableType] = []
    for (heading, *notes), members in alike.items():
        grid = Table.grid(padding=(0, 2))
        grid.add_column(style="bold", overflow="fold")
        grid.add_column(no_wrap=True)
        grid.add_column(overflow="fold")
        for summary in members:
            name = summary.id + (f" ({summary.future})" if summary.future is not None else "")
            missing = f", {summary.missing:,} missing" if summary.missing else ""
            grid.add_row(_text(name), sparkline(summary.outline, 24, plain), _range(summary) + missing)
        assumed = [_text(f"Assumed: {note}", "dim") for note in notes]
        parts += [_text(heading), Padding(Group(grid, *assumed), (0, 0, 0, 2), expand=False)]
    return Group(*parts)


def _text(words: str, style: str = "") -> Text:
    """Users' text is never markup, and never a control code."""
    return Text("".join(char if char.isprintable() else ascii(char)[1:-1] for char in words), style)


def _span(summary: Summary) -> str:
    return f"{summary.start} to {summary.end}" if summary.start else ""


def _steps(summary: Summary) -> str:
    length = f" of {duration_text(round(summary.step_minutes * 60))}" if summary.step_minutes else ""
    return f"{summary.steps:,} step{'s' * (summary.steps != 1)}{length}"


def _range(summary: Summary) -> str:
    return "" if summary.min is None or summary.max is None else f"{_figure(summary.min)} to {_figure(summary.max)}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value + 0.0:,.6g}"
