"""From a case's settings, series, periods and futures to its timeline, and each series' value in each step."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from essdesign._errors import Fault, InputError
from essdesign.case.time.clock import (
    Clock,
    Stretch,
    build_timeline,
    overlaps,
    read_clock,
    read_futures,
    read_period,
    step_times,
    zone_of,
)
from essdesign.case.time.horizon import Horizon, Source, default_start, default_steps, on_fixed_clock, snapped
from essdesign.case.time.placing import aligned, place_on
from essdesign.case.types import Floats, Future, Timeline
from essdesign.formats.document import Row, collecting
from essdesign.formats.series.adjust import adjust
from essdesign.formats.series.paths import paths_typed
from essdesign.formats.series.read import SeriesReader
from essdesign.formats.series.summary import Summary, summarise
from essdesign.formats.series.types import Reading, Request
from essdesign.formats.sheets import is_workbook

_AS_TYPED = ("sheet", "column", "time_column", "stamps", "date_order", "decimal", "flow")  # in a Request
_FILE_FIELDS = (
    "file",
    "sheet",
    "column",
    "time_column",
    "where",
    "stamps",
    "date_order",
    "decimal",
    "timezone",
    "flow",
)
_MAX_VALUES = 250_000_000  # 2 GB


@dataclass(frozen=True, eq=False)
class Resolved:
    timeline: Timeline
    values: dict[str, Floats]  # by series id, and then by step of the timeline
    summaries: tuple[Summary, ...]  # one for each series row
    warnings: tuple[Fault, ...]
    horizon: Horizon
    placed: tuple[tuple[Source, Floats], ...]  # each series row, and its values in the steps of one future


def resolve_time(
    settings: Row, series: Sequence[Row], periods: Sequence[Row], futures: Sequence[Row], faults: list[Fault]
) -> Resolved | None:
    """Appends every fault that it finds to ``faults``, and returns None if there was one."""
    known = len(faults)
    clock, start, stretches = Clock(3600), None, []
    cases: tuple[Future, ...] = ()
    with collecting(faults):
        cases = read_futures(futures)
    with collecting(faults):
        clock = read_clock(settings)
        for row in periods:
            with collecting(faults):
                stretches.append(read_period(row, clock))
        start = clock.time_of(settings) if "start" in settings.values else None
    faults.extend(_unserved_futures(series, futures))
    sources = _read_all(series, clock, faults)
    if len(faults) > known:
        return None

    warnings = overlaps(periods, stretches, clock)
    if clock.zone is None:
        sources = on_fixed_clock(sources, start, settings, warnings)
    sources = snapped(sources, stretches[0].start if stretches and start is None else start, clock)
    start = default_start(sources, clock) if start is None else start
    with collecting(faults):
        faults.extend(_outside_horizon(periods, stretches, start, clock, settings))
        if not stretches:
            steps = settings.values.get("steps") or default_steps(sources, start, clock, settings, warnings)
            stretches = [Stretch(start, int(steps))]
        times = step_times(stretches, clock, len(cases), settings)
        if (count := len(times) * max(len(cases), 1) * len(sources)) > _MAX_VALUES:
            raise InputError(f"the series hold {count:,} values, and the limit is {_MAX_VALUES:,}.", series[0].place)
        timeline = build_timeline(times, stretches, clock, cases)
        placed = []
        for source in sources:
            with collecting(faults):
                placed.append(place_on(source, times, start, clock))
    return None if len(faults) > known else _gather(timeline, Horizon(clock, start, times), placed, warnings)


def _unserved_futures(series: Sequence[Row], futures: Sequence[Row]) -> Iterator[Fault]:
    given = {(row.values["id"], row.values.get("future")) for row in series}
    for name, row in {row.values["id"]: row for row in series}.items():
        lacking = [future.values["id"] for future in futures if (name, future.values["id"]) not in given]
        if lacking and (name, None) not in given:
            yield row.fault(
                "future",
                f"series {name} has no row for the future {', '.join(lacking)}. Add one, or a row with no future.",
            )


def _outside_horizon(
    rows: Sequence[Row], stretches: Sequence[Stretch], start: int, clock: Clock, settings: Row
) -> Iterator[Fault]:
    steps = settings.values.get("steps")
    for row, stretch in zip(rows, stretches, strict=True):
        if stretch.start < start and (steps or "start" in settings.values):
            yield row.fault("start", f"this period starts before the case does, at {clock.text(start)}.")
        elif steps and stretch.start + stretch.steps * clock.step > start + steps * clock.step:
            end = clock.text(start + steps * clock.step)
            yield row.fault("hours", f"this period runs past {end}, where settings.steps ends the case.")


def _read_all(series: Sequence[Row], clock: Clock, faults: list[Fault]) -> list[Source]:
    reader, sources, reported = SeriesReader(), [], set()
    for row in series:
        fields = row.values
        with collecting(faults):
            request = None if "values" in fields else _request(row, clock)
            if request is None and (extra := [name for name in _FILE_FIELDS if name in fields]):
                message = f"series {fields['id']} has values, so it cannot also have {', '.join(extra)}."
                raise row.error(extra[0], message)
            try:
                reading = _typed(row) if request is None else reader.read(request)
                unit, fill, normalize = (fields.get(name) for name in ("unit", "fill", "normalize"))
                sources.append(aligned(row, adjust(reading, unit, fill, normalize, fields.get("scale", 1), clock.step)))
            except InputError as error:
                # Many rows may name one file, and its fault is told once.
                for fault in (fault for fault in error.faults if fault not in reported):
                    reported.add(fault)
                    told = fault.message if request is None else fault
                    faults.append(row.fault("file", f"series {fields['id']}: {told}"))
    return sources


def _typed(row: Row) -> Reading:
    values = np.array(row.values["values"], dtype=np.float64).reshape(-1)
    if not len(values):
        raise row.error("values", "values is empty.")
    return Reading(values, row.place_of("values"))


def _request(row: Row, clock: Clock) -> Request:
    fields = row.values
    if "file" in fields:
        path, *more = paths_typed(row.source.parent, fields["file"])
    elif "sheet" in fields and is_workbook(row.source):
        path, more = row.source, []
    else:
        raise InputError(f"series {fields['id']} needs values, or a file to read them from.", row.place)
    where = fields.get("where", ())
    return Request(
        path,
        where=(where,) if isinstance(where, str) else tuple(where),
        timezone=zone_of(row),
        # By position, the hours of one year are laid on those of another, and no clock has to agree.
        case_zone=None if fields.get("align") == "position" else clock.zone,
        more_paths=tuple(more),
        **{name: fields.get(name) for name in _AS_TYPED},
    )


def _gather(
    timeline: Timeline, horizon: Horizon, placed: Sequence[tuple[Source, Floats]], warnings: list[Fault]
) -> Resolved:
    by_row = {(source.row.values["id"], source.row.values.get("future")): values for source, values in placed}
    names: list[str | None] = [future.id for future in timeline.futures] or [None]
    values = {
        name: np.concatenate([by_row[name, future if (name, future) in by_row else None] for future in names])
        for name in dict.fromkeys(name for name, _ in by_row)
        # A row for a future that does not exist is reported with the other unknown names.
        if all((name, future) in by_row or (name, None) in by_row for future in names)
    }
    doubts: dict[tuple[str, str], Fault] = {}
    summaries = []
    for source, _ in placed:
        fields, reading = source.row.values, source.reading
        # Its doubts become the case's warnings, so they are not shown twice.
        summaries.append(summarise(replace(reading, doubts=()), fields["id"], fields.get("future")))
        for doubt in reading.doubts:
            doubts.setdefault((str(reading.place), doubt), Fault(source.row.place, f"{source.name}: {doubt}."))
    return Resolved(timeline, values, tuple(summaries), (*warnings, *doubts.values()), horizon, tuple(placed))
