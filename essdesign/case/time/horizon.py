"""Where each series lies on the case's clock, and the horizon that they give a case which names none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from essdesign._errors import Fault, InputError
from essdesign.case.time.clock import Clock
from essdesign.case.types import Ints
from essdesign.formats.document import Row
from essdesign.formats.series.summary import duration_text, rows_text, step_text
from essdesign.formats.series.types import DAY, HOUR, Reading
from essdesign.formats.series.zones import Zone, fixed_zone, time_text

_DEFAULT_START = 1735689600  # 2025-01-01 00:00
_DEFAULT_STEPS = 24


@dataclass(frozen=True, eq=False)
class Horizon:
    clock: Clock
    start: int
    times: Ints  # the start of each step of one future

    @property
    def first_year(self) -> int:
        """The calendar year of its start."""
        return int(self.clock.wall(np.array([self.start])).astype("datetime64[s]").astype("datetime64[Y]").item().year)


@dataclass(frozen=True, eq=False)
class Source:
    """A series row, read and adjusted."""

    row: Row
    reading: Reading
    shift: int = 0  # added to a time on the case's clock, it gives that time as the reading counts it
    has_own_year: bool = False  # its dates are real ones, though their year is passed over
    days_late: int | None = None  # once placed: from 0 to 6, by which its weekdays are moved; None if it has none
    year: int | None = None  # the project year from which its row holds; None for a plain row
    read_from: int | None = None  # where it is read at that year's own dates: the start of that year
    whole: Reading | None = None  # where the reading is the first of several years of weather: all of them

    @property
    def name(self) -> str:
        values = self.row.values
        future = f" of future {values['future']}" if "future" in values else ""
        return f"series {values['id']}{future}" + (f" for year {values['year']}" if "year" in values else "")

    @property
    def by_position(self) -> bool:
        return self.reading.start is None or self.row.values.get("align") == "position"

    @property
    def by_time(self) -> bool:
        return not self.by_position and not self.by_weekday and self.reading.has_year

    @property
    def by_weekday(self) -> bool:
        return self.row.values.get("align") == "weekday"

    @property
    def rows(self) -> str:
        """Its file and lines, in brackets after a space. Empty for values typed in the case."""
        reading, lines = self.reading, self.reading.lines
        return "" if lines is None else f" ({reading.place}, {rows_text(reading, int(lines[0]), int(lines[-1]))})"

    def step(self, clock: Clock) -> int:
        return self.reading.step or clock.step

    def seconds(self, clock: Clock) -> int:
        return len(self.reading.values) * self.step(clock)

    def span(self, clock: Clock) -> tuple[int, int]:
        """Of a series with dates, on the case's clock."""
        start = (self.reading.start or 0) - self.shift
        end = start + self.seconds(clock)
        return (start, end) if self.reading.zone else (clock.at_wall(start), clock.at_wall(end))

    def own_times(self, times: Ints, clock: Clock) -> Ints:
        """Times on the case's clock, as the reading counts them."""
        return times + self.shift if self.reading.zone else clock.wall(times)

    def noting(self, note: str) -> "Source":
        return replace(self, reading=self.reading.noting(note))

    def doubting(self, doubt: str) -> "Source":
        return replace(self, reading=self.reading.doubting(doubt))


def on_fixed_clock(sources: Sequence[Source], start: int | None, settings: Row, warnings: list[Fault]) -> list[Source]:
    """Lines series up in real time where the case has no zone. Its clock is then the one that the first series in
    local time shows at the case's start, and it never changes. Failing that, it is the weather's site's."""
    zoned = [(source, zone) for source in sources if (zone := source.reading.zone) and not source.reading.solar]
    if not zoned:
        return _at_the_site(sources, None, 0)

    def offset_at_start(source: Source, zone: Zone) -> int:
        first = source.reading.start or 0
        return zone.offset(first if start is None or source.by_position else int(zone.to_utc(np.array([start]))[0][0]))

    lead, lead_zone = min(
        zoned, key=lambda pair: (pair[0].by_position, not pair[0].by_time, not pair[1].located, pair[1].name == "UTC")
    )
    offset = offset_at_start(lead, lead_zone)
    shifts = {
        source: -(offset if zone.located and not lead.by_position else offset_at_start(source, zone))
        for source, zone in zoned
    }
    dated = [source for source in sources if not source.by_position and not source.reading.solar]
    if not lead.by_position and (doubt := _fixed_clock_doubt(dated, lead, offset)):
        warnings.append(settings.fault("timezone", doubt))
    shifted = [replace(source, shift=shifts.get(source, 0)) for source in sources]
    if lead.by_position:
        return _at_the_site(shifted, None, 0)
    summer = offset - lead_zone.standard_offset(lead.reading.start or 0)
    return _at_the_site(shifted, offset if lead_zone.located else None, summer)


def _at_the_site(sources: Sequence[Source], offset: int | None, summer: int) -> list[Source]:
    """Puts solar output on a clock with this offset, or else on its first site's, which is ``summer`` seconds ahead."""
    first = next((source.reading.solar for source in sources if source.reading.solar), None)
    if first is None:
        return list(sources)
    shift = -(first.winter_offset + summer if offset is None else offset)
    return [replace(source, shift=shift) if source.reading.solar else source for source in sources]


def _fixed_clock_doubt(dated: Sequence[Source], lead: Source, offset: int) -> str | None:
    def keeps_the_clock(reading: Reading) -> bool:
        days = (reading.start or 0) + np.linspace(0, (len(reading.values) - 1) * (reading.step or 0), 50).astype(int)
        return reading.zone is None or bool((reading.zone.offsets(days) == offset).all())

    located = bool(lead.reading.zone and lead.reading.zone.located)
    unplaced = [source.name for source in dated if not (source.reading.zone and source.reading.zone.located)]
    others = located and unplaced
    if not others and all(keeps_the_clock(source.reading) for source in dated):
        return None
    clock = f" at {fixed_zone(offset).name}" if located else ""
    also = f" So does {', '.join(unplaced[:3])}, which names no zone." if others else ""
    return (
        f"the case has no timezone, so its clock is fixed{clock}, where that of {lead.name} stands at the start. "
        f"Periods, tariff bands and results go by that clock, with no summer time.{also} "
        "Set settings.timezone to use local time."
    )


def snapped(sources: Sequence[Source], start: int | None, clock: Clock) -> list[Source]:
    """Weather data is stamped in the middle of its hour. Stamps that lie between the case's steps, and not because
    of their zone, are moved back to the start of their step."""

    def past(source: Source) -> int:
        reading = source.reading
        if reading.start is None or reading.step is None or HOUR % reading.step:
            return 0
        return reading.wall(reading.start) % reading.step

    starts = [source.span(clock)[0] for source in sources if source.by_time and not past(source)]
    origin = start if start is not None else next(iter(starts), None)

    def snap(source: Source) -> Source:
        late, reading = past(source), source.reading
        if source.by_time and origin is None:  # its own stamps then set the steps
            on_the_steps = late % 900 == 0
        else:
            on_the_steps = source.by_time and (source.span(clock)[0] - (origin or 0)) % source.step(clock) == 0
        if not late or on_the_steps:
            return source
        moved = replace(source, reading=replace(reading, start=(reading.start or 0) - late))
        return moved.noting(f"stamps lie {duration_text(late)} into each step, and stand for that whole step")

    return [snap(source) for source in sources]


def default_start(sources: Sequence[Source], clock: Clock) -> int:
    """The first time that all the series have."""
    if starts := [source.span(clock)[0] for source in sources if source.by_time]:
        return max(starts)
    for source in sources:
        if source.reading.start is not None and source.reading.has_year:
            return source.span(clock)[0]
    for source in sources:
        if source.reading.start is not None:
            date = step_text(source.reading, 0)[1:13]
            year = 2024 if source.seconds(clock) == 366 * DAY or date.startswith("-02-29") else 2025
            return clock.at_wall(int(np.datetime64(f"{year}{date}", "s").astype(np.int64)))
    return clock.at_wall(_DEFAULT_START)


def default_steps(sources: Sequence[Source], start: int, clock: Clock, settings: Row, warnings: list[Fault]) -> int:
    """The series' length. Where they differ one may have been cut short, so only whole years are trimmed unasked."""
    dated = any(source.by_time for source in sources)
    spans = {
        source: source.span(clock) if source.by_time else (start, start + source.seconds(clock)) for source in sources
    }
    # Another year's data and a typical year are laid on a horizon: they set it only where nothing else does.
    spans = {
        source: span
        for source, span in spans.items()
        if source.by_time or source.reading.start is None or (not dated and source.by_position)
    } or spans
    if not spans:
        return _DEFAULT_STEPS
    if "start" in settings.values:
        spans = {source: (start, end) for source, (_, end) in spans.items()}
    end = min(last for _, last in spans.values())
    steps = (end - start) // clock.step
    if steps < 1 and len(set(spans.values())) == 1 and end <= start:
        return 1  # placing the series then says what it covers
    if len({((first - start) // -clock.step, (last - start) // clock.step) for first, last in spans.values()}) > 1:
        _spans_differ(spans, start, steps, clock, settings, warnings)
    elif steps >= 1 and (rest := (end - start) % clock.step):
        message = f"the last {duration_text(rest)} of the series do not fill a step, and are left out."
        warnings.append(settings.fault("step_minutes", message))
    return max(steps, 1)


def _spans_differ(
    spans: dict[Source, tuple[int, int]], start: int, steps: int, clock: Clock, settings: Row, warnings: list[Fault]
) -> None:
    examples = list({span: source for source, span in reversed(spans.items())}.values())[::-1]
    listed = "; ".join(_span_text(source, clock) for source in examples[:4])
    if steps * clock.step >= 364 * DAY and all(source.seconds(clock) >= 365 * DAY for source in spans):
        message = f"the series' spans differ ({listed}). The {steps:,} steps that they share are used."
        warnings.append(settings.fault("steps", message))
        return
    shortest = min(spans, key=lambda source: spans[source][1] - spans[source][0])
    wall = time_text(int(clock.wall(np.array([start]))[0]))
    remedy = (
        f"Complete the shorter, or set start: {wall} and steps: {steps} in settings to study what they share."
        if steps >= 1
        else "They share no step. To lay another year's data on this case, give that series align: position."
    )
    raise InputError(f"the series do not all cover one horizon: {listed}. {remedy}", shortest.row.place)


def _span_text(source: Source, clock: Clock) -> str:
    if not source.by_time:
        count = len(source.reading.values)
        return f"{source.name} has {count:,} value{'s' * (count != 1)}"
    first, last = source.span(clock)
    return f"{source.name} runs from {clock.text(first)} to {clock.text(last)}{source.rows}"
