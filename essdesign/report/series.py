"""What was understood of a series, for the terminal."""

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import asdict, astuple
from typing import Any

from rich.cells import cell_len, set_cell_size
from rich.console import Group, RenderableType
from rich.text import Text

from essdesign.case.tariffs.times import MONTHS
from essdesign.formats.series.summary import Summary, duration_text
from essdesign.report.views.table import count, printable
from essdesign.report.views.terminal import WIDTH

_BARS, _PLAIN_BARS = "▁▂▃▄▅▆▇█", "_.-=+*#@"
_COMPASS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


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
    if solar := summary.solar:
        site = {"site": solar.site, "latitude": solar.latitude, "longitude": solar.longitude}
        record["solar"] = site | asdict(solar.panels) | {"kwh_per_kw": solar.kwh_per_kw, "days": solar.days}
    return record | {"timezone": summary.zone, "assumed": list(summary.notes), "warnings": list(summary.doubts)}


def series_view(summary: Summary, plain: bool = False, in_mw: bool = False) -> RenderableType:
    """One file in full. Values ``in_mw`` get their energy too, to lay beside a bill."""
    known, kwh = summary.steps - summary.missing, 1000 * summary.sum * (summary.step_minutes or 0) / 60
    values = f"{_range(summary)}, mean {_figure(summary.sum / known)}, sum {_figure(summary.sum)}" if known else ""
    facts = [
        ("File", summary.source),
        ("Format", summary.layout),
        ("Column", summary.column),
        *_solar(summary),
        ("Time", summary.time_source or "no time column: the rows are taken in order"),
        ("Span", _span(summary)),
        ("Steps", _steps(summary)),
        ("Zone", (summary.zone or "none named: the case's own clock") if summary.start else ""),
        ("Values", values),
        ("Energy", f"{kwh:,.{0 if abs(kwh) >= 1000 else 3}f} kWh; the values above are in MW" * bool(in_mw and kwh)),
        ("Shape", sparkline(summary.outline, plain=plain)),
        ("Missing", f"{summary.missing:,}: {summary.gaps}" if summary.missing else "none"),
        *(("Assumed", note) for note in summary.notes),
        *(("Check", doubt) for doubt in summary.doubts),
    ]
    return Group(*(_paragraph(f"{label:9}", fact) for label, fact in facts if fact.strip()))


def series_list(summaries: Sequence[Summary], plain: bool = False) -> RenderableType:
    """A case's series, a line each. Those that were read alike share a heading, which says how."""
    alike: dict[tuple[str, ...], list[Summary]] = {}
    for summary in summaries:
        zone = summary.zone or ("no zone named" if summary.start else "")
        when = ", ".join(part for part in (_steps(summary), _span(summary), zone) if part)
        alike.setdefault((summary.source, when, *summary.notes), []).append(summary)
    lines = []
    for (source, when, *notes), members in alike.items():
        lines += [_paragraph("", source), _paragraph("  ", when)]
        names = [printable(_name(one)) for one in members]
        width = min(max(map(cell_len, names)), 24)
        for name, summary in zip(names, members, strict=True):
            facts = [_range(summary), f"{summary.missing:,} missing" * bool(summary.missing)]
            facts.append(f"from {summary.column}" * (summary.column not in ("", summary.id)))
            label = set_cell_size(name, max(width, cell_len(name)))
            shape = sparkline(summary.outline, 24, plain)
            lines.append(_paragraph(f"  {label}  ", ", ".join(filter(None, facts)), f"{shape}  "))
            lines += [_paragraph(f"    {what}: ", fact) for what, fact in _solar(summary)]
        lines += [_paragraph("  Assumed: ", note) for note in notes]
    return Group(*lines)


def _solar(summary: Summary) -> list[tuple[str, str]]:
    if (solar := summary.solar) is None:
        return []
    tilt, azimuth, ratio, losses = astuple(solar.panels)
    plane = f"tilted {tilt:g}°, facing {_COMPASS[round(azimuth / 45) % 8]} ({azimuth:g}°)" if tilt else "flat"
    panels = f"{plane}, DC/AC ratio {ratio:g}, losses {100 * losses:.6g}%"
    return [("Site", solar.site), ("Panels", panels), ("Yield", f"{solar.yield_text}, as AC for each kW of DC")]


def _name(summary: Summary) -> str:
    when = ", ".join(filter(None, (summary.future, f"from year {summary.year}" if summary.year else None)))
    return f"{summary.id} ({when})" if when else summary.id


def _paragraph(label: str, words: str, picture: str = "") -> Text:
    """Wrapped under its label. Users' text is never markup, and never a control code."""
    indent = min(cell_len(label + picture), WIDTH - 24)
    lines = textwrap.wrap(printable(words), WIDTH - indent, break_on_hyphens=False)
    return Text.assemble((label, "bold"), picture, ("\n" + " " * indent).join(lines))


def _span(summary: Summary) -> str:
    span = f"{summary.start} to {summary.end}" if summary.start else ""
    return re.sub(r"--(\d\d)-(\d\d)", lambda day: f"{int(day[2])} {MONTHS[int(day[1]) - 1][:3]}", span)  # of no year


def _steps(summary: Summary) -> str:
    length = f" of {duration_text(round(summary.step_minutes * 60))}" if summary.step_minutes else ""
    return count(summary.steps, "step") + length


def _range(summary: Summary) -> str:
    return "" if summary.min is None or summary.max is None else f"{_figure(summary.min)} to {_figure(summary.max)}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value + 0.0:,.6g}"
