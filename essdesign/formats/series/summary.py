"""What was understood of a series, ready to show."""

from dataclasses import dataclass

import numpy as np

from essdesign.formats.series.types import DAY, HOUR, Flags, Reading, Solar, line_text
from essdesign.formats.series.zones import time_text

_OUTLINE_POINTS = 48
_GAPS_NAMED = 5


@dataclass(frozen=True)
class Summary:
    """Figures are at the series' own step. ``start`` is where its first step starts, ``end`` where its last ends."""

    id: str
    future: str | None
    source: str
    column: str
    layout: str
    time_source: str
    steps: int
    step_minutes: float | None
    start: str | None
    end: str | None
    zone: str | None
    missing: int
    gaps: str
    sum: float
    min: float | None
    max: float | None
    outline: tuple[float, ...]  # the means of up to 48 equal parts; nan for a part with no value
    notes: tuple[str, ...]
    doubts: tuple[str, ...]
    year: int | None = None  # the project year from which a case uses it
    solar: Solar | None = None


def summarise(reading: Reading, name: str = "", future: str | None = None) -> Summary:
    values, place = reading.values, reading.place
    gaps = np.isnan(values)
    known = values[~gaps]
    parts = [part[~np.isnan(part)] for part in np.array_split(values, min(len(values), _OUTLINE_POINTS))]
    dated = reading.start is not None
    minutes = reading.step / 60 if reading.step else None
    return Summary(
        id=name,
        future=future,
        source="typed values" if reading.lines is None else str(place),
        column=reading.column,
        layout=reading.layout,
        time_source=reading.time_source,
        steps=len(values),
        step_minutes=int(minutes) if minutes and minutes.is_integer() else minutes,
        start=step_text(reading, 0) if dated else None,
        end=step_text(reading, len(values)) if dated else None,
        zone=reading.zone.name if reading.zone else None,
        missing=int(gaps.sum()),
        gaps=gaps_text(reading, gaps),
        sum=float(known.sum()),
        min=float(known.min()) if len(known) else None,
        max=float(known.max()) if len(known) else None,
        outline=tuple(float(part.mean()) if len(part) else float("nan") for part in parts),
        notes=reading.notes,
        doubts=reading.doubts,
        solar=reading.solar,
    )


def step_text(reading: Reading, step: int) -> str:
    """The time at which one of its steps starts."""
    if reading.start is None:
        return f"step {step + 1:,}"
    text = time_text(reading.start + step * (reading.step or 0), reading.zone)
    return text if reading.has_year else "-" + text[4:]  # ISO 8601 writes a date with no year as --MM-DD


def duration_text(seconds: int) -> str:
    sizes = ((DAY, "day"), (HOUR, "hour"), (60, "minute"), (1, "second"))
    size, unit = next((size, unit) for size, unit in sizes if seconds % size == 0)
    return f"{seconds // size:,} {unit}{'s' * (seconds != size)}"


def gaps_text(reading: Reading, gaps: Flags) -> str:
    """Names the first few runs of these steps by their times and rows."""
    edges = np.flatnonzero(np.diff(gaps, prepend=False, append=False))
    runs = edges.reshape(-1, 2)
    named = [_run_text(reading, first, stop - 1) for first, stop in runs[:_GAPS_NAMED].tolist()]
    return "; ".join(named) + (f"; and {len(runs) - _GAPS_NAMED:,} more" if len(runs) > _GAPS_NAMED else "")


def _run_text(reading: Reading, first: int, last: int) -> str:
    when = step_text(reading, first) + (f" to {step_text(reading, last)}" if last > first else "")
    if reading.lines is None:
        return when
    if (own := reading.lines[first : last + 1]).any():
        return f"{when} ({rows_text(reading, int(own[own > 0].min()), int(own.max()))})"
    lines = sorted(reading.lines[[max(first - 1, 0), min(last + 1, len(reading.lines) - 1)]].tolist())
    around = [line_text(line, reading.files) for line in lines]
    return f"{when} (no row, between {reading.place.line_word}s {around[0]} and {around[1]})"


def rows_text(reading: Reading, first: int, last: int) -> str:
    word = reading.place.line_word
    low, high = (line_text(line, reading.files) for line in sorted((first, last)))
    return f"{word} {low}" if first == last else f"{word}s {low} to {high}"
