"""From a case's settings, series, periods and futures to its timeline, and each series' value in each step."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from essdesign._errors import Fault, InputError
from essdesign.case.life.years import year_of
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
from essdesign.case.time.later_years import place_later
from essdesign.case.time.placing import aligned, in_own_years, place_on
from essdesign.case.types import Floats, Future, Timeline
from essdesign.formats.document import Row, collecting
from essdesign.formats.series.adjust import adjust
from essdesign.formats.series.paths import paths_typed
from essdesign.formats.series.read import SeriesReader
from essdesign.formats.series.summary import Summary, summarise
from essdesign.formats.series.types import Reading, Request
from essdesign.formats.sheets import is_workbook
from essdesign.formats.weather.solar import panels_of, read_solar, unsound_panels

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
    values: dict[str, Floats]  # in year 1: by series id, and then by step of the timeline
    summaries: tuple[Summary, ...]  # one for each series row
    warnings: tuple[Fault, ...]
    horizon: Horizon
    placed: tuple[tuple[Source, Floats], ...]  # each series row, and its values in the steps of one future

    def last_change(self, year: int) -> int:
        """The last year up to this one in which a series row takes over."""
        return max((own for source, _ in self.placed if (own := source.year or 1) <= year), default=1)

    def values_in(self, year: int, factors: Mapping[int, float]) -> dict[str, Floats]:
        """As ``values``. ``factors`` multiply the rows at those places of the table."""
        return _values_in(self.timeline, self.placed, year, factors)

    def factors_in(self, year: int, factors: Mapping[int, float]) -> dict[str, Floats]:
        """What ``values_in`` multiplies each value by."""
        ones = [(source, np.broadcast_to(1.0, values.shape)) for source, values in self.placed]
        return _values_in(self.timeline, ones, year, factors)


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
    later_rows = _of_later_years(series, futures)
    read = _read_all(series, later_rows, clock, faults)
    if len(faults) > known:
        return None

    warnings = overlaps(periods, stretches, clock)
    sources, later = ([each for each in read if (id(each.row) in later_rows) == is_later] for is_later in (False, True))
    if clock.zone is None:
        doubts: list[Fault] = []
        later = on_fixed_clock([*sources, *later], start, settings, doubts)[len(sources) :] if later else []
        sources = on_fixed_clock(sources, start, settings, warnings)
        warnings += doubts * all(fault.place != doubt.place for fault in warnings for doubt in doubts)
    sources = snapped(sources, stretches[0].start if stretches and start is None else start, clock)
    start = default_start(sources, clock) if start is None else start
    with collecting(faults):
        faults.extend(_outside_horizon(periods, stretches, start, clock, settings))
        if not stretches:
            steps = settings.values.get("steps") or default_steps(sources, start, clock, settings, warnings)
            stretches = [Stretch(start, int(steps))]
        times = step_times(stretches, clock, len(cases), settings)
        if (count := len(times) * max(len(cases), 1) * len(read)) > _MAX_VALUES:
            raise InputError(f"the series hold {count:,} values, and the limit is {_MAX_VALUES:,}.", series[0].place)
        timeline = build_timeline(times, stretches, clock, cases)
        horizon = Horizon(clock, start, times)
        placed = _place_all(sources, snapped(later, start, clock), horizon, faults)
    if len(faults) > known:
        return None
    return _gather(timeline, horizon, [placed[id(row)] for row in series], warnings)


def _of_later_years(series: Sequence[Row], futures: Sequence[Row]) -> set[int]:
    """The ``id()`` of each row that has no say in the horizon. A series with no plain row starts with its earliest."""
    by_year = sorted(
        (row for row in series if row.has("year")), key=lambda row: (row.has("future"), row.values["year"])
    )
    served = {(row.values["id"], row.values.get("future")) for row in series if not row.has("year")}
    later = set()
    for row in by_year:
        name, future = row.values["id"], row.values.get("future")
        in_every_future = futures and all((name, each.values["id"]) in served for each in futures)
        if in_every_future or served & {(name, None), (name, future)}:
            later.add(id(row))
        else:
            served.add((name, future))
    return later


def _place_all(
    sources: Sequence[Source], later: Sequence[Source], horizon: Horizon, faults: list[Fault]
) -> dict[int, tuple[Source, Floats]]:
    """By the ``id()`` of the row."""
    placed, taken, first = {}, dict[tuple[str, str | None, int], Row](), horizon.first_year
    for at, source in enumerate([*sources, *later]):
        row = source.row
        with collecting(faults):
            if row.has("year"):
                source = replace(source, year=(year := year_of(row, first)))
                if (other := taken.setdefault((row.values["id"], row.values.get("future"), year), row)) is not row:
                    raise row.error("year", f"{source.name} is for year {year}, as the row at {other.place} is.")
            if at >= len(sources):
                placed[id(row)] = place_later(source, source.year or 1, horizon)
            elif (source.year or 1) > 1:
                message = f"series {row.values['id']} has no row for the years before {row.values['year']}."
                raise row.error("year", f"{message} Add one with no year, which this row then replaces.")
            else:
                placed[id(row)] = place_on(in_own_years(source, horizon), horizon.times, horizon.start, horizon.clock)
    return placed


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


def _read_all(series: Sequence[Row], later: set[int], clock: Clock, faults: list[Fault]) -> list[Source]:
    """The ``later`` rows are aligned only once their stretch of the file is known."""
    reader, sources, reported = SeriesReader(), [], set()
    for row in series:
        fields = row.values
        if unsound := [row.fault(name, f"series {fields['id']}: {why}") for name, why in unsound_panels(fields)]:
            faults += unsound
            continue
        with collecting(faults):
            request = None if "values" in fields else _request(row, clock)
            if request is None and (extra := [name for name in _FILE_FIELDS if name in fields]):
                message = f"series {fields['id']} has values, so it cannot also have {', '.join(extra)}."
                raise row.error(extra[0], message)
            try:
                reading = _reading(row, request, reader)
                unit, fill, normalize = (fields.get(name) for name in ("unit", "fill", "normalize"))
                reading = adjust(reading, unit, fill, normalize, fields.get("scale", 1), clock.step)
                sources.append(Source(row, reading) if id(row) in later else aligned(row, reading))
            except InputError as error:
                # Many rows may name one file, and its fault is told once.
                for fault in (fault for fault in error.faults if fault not in reported):
                    reported.add(fault)
                    told = fault.message if request is None else fault
                    faults.append(row.fault("file", f"series {fields['id']}: {told}"))
    return sources


def _reading(row: Row, request: Request | None, reader: SeriesReader) -> Reading:
    if request is None:
        return _typed(row)
    return read_solar(reader, request, panels_of(row.values)) if row.has("tilt_deg") else reader.read(request)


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


def _values_in(
    timeline: Timeline, placed: Sequence[tuple[Source, Floats]], year: int, factors: Mapping[int, float]
) -> dict[str, Floats]:
    by_row = {
        (source.row.values["id"], source.row.values.get("future")): values * factors[at] if at in factors else values
        for at, (source, values) in sorted(enumerate(placed), key=lambda pair: pair[1][0].year or 0)
        if (source.year or 1) <= year
    }
    names: list[str | None] = [future.id for future in timeline.futures] or [None]
    return {
        name: np.concatenate([by_row[name, future if (name, future) in by_row else None] for future in names])
        for name in dict.fromkeys(name for name, _ in by_row)
        # A row for a future that does not exist is reported with the other unknown names.
        if all((name, future) in by_row or (name, None) in by_row for future in names)
    }


def _gather(
    timeline: Timeline, horizon: Horizon, placed: Sequence[tuple[Source, Floats]], warnings: list[Fault]
) -> Resolved:
    values = _values_in(timeline, placed, 1, {})
    doubts: dict[tuple[str, str], Fault] = {}
    summaries = []
    for source, _ in placed:
        fields, reading = source.row.values, source.reading
        # Its doubts become the case's warnings, so they are not shown twice.
        summary = summarise(replace(reading, doubts=()), fields["id"], fields.get("future"))
        summaries.append(replace(summary, year=source.year))
        for doubt in reading.doubts:
            doubts.setdefault((str(reading.place), doubt), Fault(source.row.place, f"{source.name}: {doubt}."))
    return Resolved(timeline, values, tuple(summaries), (*warnings, *doubts.values()), horizon, tuple(placed))
