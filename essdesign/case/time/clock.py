"""The case's clock: its zone and step, its periods with their weights, and its futures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from essdesign._errors import Fault, InputError
from essdesign.case.types import Floats, Future, Ints, Period, Timeline
from essdesign.formats.document import Row
from essdesign.formats.series.types import HOUR, MAX_STEPS
from essdesign.formats.series.zones import Zone, find_zone, time_text
from essdesign.formats.typed_dates import read_time

_YEAR_HOURS = (8760, 8784)
_LAST_TIME = int(datetime(9000, 1, 1, tzinfo=UTC).timestamp())


@dataclass(frozen=True)
class Clock:
    """Times on it are seconds since 1970: in UTC where it has a zone, and otherwise on its own fixed wall clock."""

    step: int  # seconds
    zone: Zone | None = None

    def text(self, time: int) -> str:
        return time_text(time, self.zone)

    def wall(self, times: Ints) -> Ints:
        return times + self.zone.offsets(times) if self.zone else times

    def at_wall(self, wall: int) -> int:
        return int(self.zone.to_utc(np.array([wall]))[0][0]) if self.zone else wall

    def time_of(self, row: Row) -> int:
        """The row's ``start``. Of a time that comes twice in autumn it is the first, unless an offset says which."""
        text = str(row.values["start"]).strip()
        try:
            moment = read_time(text)
        except ValueError:
            raise row.error("start", f"start is {text!r}, which is not a time. Write it as 2025-01-31 18:00.") from None
        wall = int(moment.replace(tzinfo=UTC).timestamp())
        if moment.tzinfo is not None:
            if self.zone is None:
                message = f"start is a local time, and {text!r} has a zone. Leave that out, and set settings.timezone."
                raise row.error("start", message)
            return int(moment.timestamp())
        if self.zone is not None and not self.zone.to_utc(np.array([wall]))[2][0]:
            raise row.error("start", f"there is no {text} in {self.zone.name}: the clocks go forward over it.")
        return self.at_wall(wall)


@dataclass(frozen=True)
class Stretch:
    """A run of steps to be studied, before it is laid out for each future."""

    start: int
    steps: int
    weight: float = 1.0


def zone_of(row: Row) -> Zone | None:
    if "timezone" not in row.values:
        return None
    try:
        return find_zone(str(row.values["timezone"]))
    except ValueError as error:
        raise row.error("timezone", f"timezone {error}") from None


def read_clock(settings: Row) -> Clock:
    seconds = settings.values.get("step_minutes", 60) * 60
    if not 1 <= seconds <= 8784 * HOUR or not math.isclose(seconds, round(seconds), rel_tol=1e-4):
        raise settings.error("step_minutes", "step_minutes must be a whole number of seconds, and at most a year.")
    return Clock(round(seconds), zone_of(settings))


def read_futures(rows: Sequence[Row]) -> tuple[Future, ...]:
    total = math.fsum(row.values["probability"] for row in rows)
    # Three futures at 0.333 each are meant as thirds, but 0.33 each leaves a hundredth of all running costs out.
    if rows and abs(total - 1) > 1.0001e-3:
        raise rows[-1].error("probability", f"the futures' probabilities add up to {total:.6g}, and must add up to 1.")
    return tuple(Future(row.values["id"], row.values["probability"] / total) for row in rows)


def read_period(row: Row, clock: Clock) -> Stretch:
    hours = row.values["hours"]
    steps = hours * HOUR / clock.step
    if steps > MAX_STEPS:
        raise row.error("hours", f"this period has {steps:,.0f} steps, and the limit is {MAX_STEPS:,}.")
    if round(steps) < 1 or abs(steps - round(steps)) > 1e-3:
        message = f"hours is {hours:g}, which is not a whole number of steps of {clock.step / 60:g} minutes."
        raise row.error("hours", message)
    return Stretch(clock.time_of(row), round(steps), row.values.get("weight", 1.0))


def overlaps(rows: Sequence[Row], stretches: Sequence[Stretch], clock: Clock) -> list[Fault]:
    ordered = sorted(zip(stretches, rows, strict=True), key=lambda pair: pair[0].start)
    return [
        row.fault("start", f"this period overlaps the one from {clock.text(one.start)}, so those hours count twice.")
        for (one, _), (other, row) in pairwise(ordered)
        if other.start < one.start + one.steps * clock.step
    ]


def refuse_too_many_steps(each_future: int, futures: int, where: Row) -> None:
    if (steps := each_future * max(futures, 1)) > MAX_STEPS:
        across = f" over its {futures} futures" if futures > 1 else ""
        raise where.error("steps", f"the case has {steps:,} steps{across}, and the limit is {MAX_STEPS:,}.")


def step_times(stretches: Sequence[Stretch], clock: Clock, futures: int, where: Row) -> Ints:
    """The start of each step of one future."""
    refuse_too_many_steps(sum(stretch.steps for stretch in stretches), futures, where)
    if max(stretch.start + stretch.steps * clock.step for stretch in stretches) > _LAST_TIME:
        raise where.error("steps", "the horizon runs past the year 9000. Check steps and step_minutes.")
    return np.concatenate([stretch.start + np.arange(stretch.steps) * clock.step for stretch in stretches])


def build_timeline(times: Ints, stretches: Sequence[Stretch], clock: Clock, futures: tuple[Future, ...]) -> Timeline:
    copies = max(len(futures), 1)
    weights = yearly_weights(stretches, clock.step / HOUR)
    edges = np.cumsum([0, *(stretch.steps for stretch in stretches)]).tolist()
    wall = clock.wall(times)
    return Timeline(
        step_hours=clock.step / HOUR,
        local_time=np.tile(wall, copies).astype("datetime64[s]"),
        utc_offset_minutes=np.tile((wall - times) // 60, copies) if clock.zone else None,
        month_hours=np.tile(_month_hours(wall, clock), copies),
        periods=tuple(
            Period(future * len(times) + start, future * len(times) + stop, weight, future)
            for future in range(copies)
            for start, stop, weight in zip(edges, edges[1:], weights, strict=False)
        ),
        futures=futures,
    )


def yearly_weights(stretches: Sequence[Stretch], step_hours: float) -> list[float]:
    """W: how many times a year each period's running costs count. A calendar year counts once, leap or not."""
    hours = math.fsum(stretch.weight * stretch.steps * step_hours for stretch in stretches)
    if not 1e-100 < hours < 1e100:
        raise InputError("the periods' weights are too small or too large to calculate with. Use numbers near 1.")
    is_a_year = any(math.isclose(hours, year, rel_tol=1e-9) for year in _YEAR_HOURS)
    return [float(stretch.weight) if is_a_year else stretch.weight * 8760 / hours for stretch in stretches]


def _month_hours(wall: Ints, clock: Clock) -> Floats:
    months, month_of_step = np.unique(wall.astype("datetime64[s]").astype("datetime64[M]"), return_inverse=True)
    first, following = (edge.astype("datetime64[s]").astype(np.int64) for edge in (months, months + 1))
    if clock.zone is not None:
        first, following = clock.zone.to_utc(first)[0], clock.zone.to_utc(following)[0]
    return ((following - first) / HOUR)[month_of_step]
