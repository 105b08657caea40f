"""From wall-clock labels to real time, so that each real step appears once.

Files label the days on which the clocks change in several ways, and many name no zone. So each likely zone is tried
in each way, and the one that leaves no impossible time, no repeat and the fewest holes is taken.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from essdesign.formats.series.stamps import NONE, SECOND
from essdesign.formats.series.types import DAY, HOUR, Flags, Floats, Ints, Labels, Remarks, Request
from essdesign.formats.series.zones import LOOSE_NAMES, Zone, find_zone, fixed_zone

# One zone for each set of dates and hours of change, and whether it is the only offset that changes then.
_RULES = {
    "Europe/Brussels": True,
    "Europe/London": True,
    "Europe/Athens": True,
    "America/New_York": False,
    "Australia/Sydney": False,
    "Pacific/Auckland": True,
}
_FOR_OFFSETS = (*_RULES, "America/Chicago", "America/Denver", "America/Los_Angeles", "America/Halifax")
_IF_WRONG = "; set timezone if that is wrong"


@dataclass(frozen=True, eq=False)
class RealTimes(Remarks):
    """By row: when its interval starts, in UTC if there is a ``zone``."""

    start: Ints
    exists: Flags  # False for a row in the hour skipped in spring
    zone: Zone | None
    impossible: int = 0  # values in that hour
    repeats: int = 0
    holes: int = 0

    @property
    def faults(self) -> tuple[int, int]:
        return self.impossible + self.repeats, self.holes


def real_times(labels: Labels, values: Floats, step: int, request: Request) -> RealTimes:
    """The best reading of the labels. It may still have impossible or repeated times, for the caller to report."""
    wall = labels.midnight + labels.seconds - (step if labels.ending else 0)
    trial = _Trial(labels, wall, values, step, request.timezone or labels.named_zone or request.case_zone)
    if step >= DAY and not (wall % DAY).any():
        return trial.fixed()
    if (labels.offset != NONE).all():
        return _from_offsets(trial, request)

    named, given = labels.named_zone, request.timezone
    if named is not None and named.name == "UTC" and not (found := trial.best(named)).faults[0]:
        if given is None or given.name == "UTC":
            return found
        return replace(found, zone=given, notes=(f"its stamps are in UTC, as it says, and are shown in {given.name}",))
    if given is not None:
        return min(trial.readings_of(given), key=lambda times: times.faults)

    if named is not None:
        stated = [*trial.readings_of(named), *_with_summer_time(trial, named)]
    elif request.case_zone is not None:
        note = f"it names no zone, so its times are the case's, {request.case_zone.name}{_IF_WRONG}"
        stated = [replace(times, notes=(note, *times.notes)) for times in trial.readings_of(request.case_zone)]
    else:
        stated = [trial.fixed()]
    best = min(stated, key=lambda times: times.faults)
    if best.faults == (0, 0) and best.zone is not None:
        return best
    inferred = _inferred(trial)
    # On a tie, a hole in just the hour that the clocks skip is more likely that hour than a chance gap.
    if inferred is None or inferred.faults > best.faults or (inferred.faults == best.faults and best.zone is not None):
        return best
    if named is not None:
        return inferred.doubting(f"it names {named.name}, but its clock changes do not fit that zone{_IF_WRONG}")
    return inferred


@dataclass(frozen=True, eq=False)
class _Trial:
    labels: Labels
    wall: Ints  # where each row starts, by its label
    values: Floats
    step: int
    stated: Zone | None = None  # by the series, the file or the case

    def fixed(self) -> RealTimes:
        return self.judged(self.wall, np.ones(len(self.wall), bool), None)

    def judged(self, start: Ints, exists: Flags, zone: Zone | None) -> RealTimes:
        valued = ~np.isnan(self.values)
        steps = np.diff(np.sort(start[exists & valued]))
        holes = int((np.maximum(steps // self.step, 1) - 1).sum())
        return RealTimes(start, exists, zone, int((valued & ~exists).sum()), int((steps == 0).sum()), holes)

    def readings_of(self, zone: Zone) -> Iterator[RealTimes]:
        yield self.best(zone)
        if zone.name in LOOSE_NAMES:
            winter = self.best(fixed_zone(zone.standard_offset(int(self.wall[0]))))
            yield replace(
                winter, notes=(f"its clock never changes, so {zone.name} is winter time all year{_IF_WRONG}",)
            )

    def best(self, zone: Zone) -> RealTimes:
        labels = self.labels
        ways = [self.by_clock(zone, 0)]
        if (plain := self.judged(*ways[0], zone)).faults == (0, 0):
            return plain
        # An interval's end may be labelled by the clock before the change or after it, and hours may be counted
        # from midnight. Some files do one in spring and another in autumn.
        if lead := labels.count_step or (self.step if labels.ending else 0):
            ways.append(self.by_clock(zone, lead))
        if labels.count_step or (labels.seconds >= DAY).any():
            counted = zone.to_utc(labels.midnight)[0] + self.wall - labels.midnight
            ways.append((counted, counted < zone.to_utc(labels.midnight + DAY)[0]))
        spring = zone.offsets(self.wall + 2 * DAY) > zone.offsets(self.wall - 2 * DAY)
        mixed = (
            self.judged(np.where(spring, one[0], other[0]), np.where(spring, one[1], other[1]), zone)
            for one, other in product(ways, ways)
        )
        found = min(mixed, key=lambda times: times.faults)
        return self.with_skipped_hour(found, zone) if found.impossible else found

    def with_skipped_hour(self, found: RealTimes, zone: Zone) -> RealTimes:
        """Values in the hour that the clocks skip need not mean that the file keeps one clock all year."""
        # The hour after it may be labelled by the old clock. In Europe, that is just how the next zone's file looks.
        if zone.standard_offset(int(self.wall[0])) <= -3 * HOUR:
            moved = self.judged(found.start, found.exists | ~np.isnan(self.values), zone)
            if moved.repeats == found.repeats and moved.holes < found.holes:
                return replace(moved, notes=("its rows in the hour skipped in spring stand for the hour after it",))
        # A 0 there is a filler, if the file has the autumn hour twice or seldom has a 0 elsewhere.
        seldom = zone is self.stated and (self.values[found.exists] == 0).mean() < 0.01
        if not found.repeats and not np.nansum(np.abs(self.values[~found.exists])) and (seldom or self.fixed().repeats):
            return replace(found, impossible=0, notes=("its zeros in the hour skipped in spring are no steps",))
        return found

    def by_clock(self, zone: Zone, lead: int) -> tuple[Ints, Flags]:
        """Each row's start, where the clock shows its label ``lead`` seconds after that."""
        first, last, exists = zone.to_utc(self.wall + lead)
        start = first.copy()
        twice = np.flatnonzero(first != last)
        wall, mark, offset = self.wall[twice], self.labels.mark[twice], self.labels.offset[twice]
        newest_first = np.sign(np.diff(self.wall)).sum() < 0
        order = np.lexsort((-twice if newest_first else twice, mark, wall))
        again = np.zeros(len(twice), bool)
        again[order[1:]] = wall[order[1:]] == wall[order[:-1]]
        later = np.where(offset != NONE, wall + lead - offset == last[twice], again | (mark == SECOND))
        start[twice[later]] = last[twice[later]]
        return start - lead, exists


def _with_summer_time(trial: _Trial, named: Zone) -> Iterator[RealTimes]:
    """Files say EST or GMT+1 of a clock that changes. This is that clock, where it fits and the fixed one does not."""
    if named.name.startswith("UTC") and trial.fixed().faults > (0, 0):
        for zone in map(find_zone, _FOR_OFFSETS):
            if zone.standard_offset(int(trial.wall[0])) == named.offset(0):
                note = f"it names {named.name}, but its clock changes as in {zone.name}{_IF_WRONG}"
                yield replace(trial.best(zone), notes=(note,))


def _from_offsets(trial: _Trial, request: Request) -> RealTimes:
    labels = trial.labels
    start, everywhere = trial.wall - labels.offset, np.ones(len(trial.wall), bool)
    if request.timezone is not None:
        note = f"its stamps carry their own offsets from UTC, and are shown in {request.timezone.name}"
        return replace(trial.judged(start, everywhere, request.timezone), notes=(note,))
    if (labels.offset == labels.offset[0]).all():
        return trial.judged(start, everywhere, fixed_zone(int(labels.offset[0])))
    stamped = start + (trial.step if labels.ending else 0)
    zones = (zone for zone in (request.case_zone, labels.named_zone, *map(find_zone, _FOR_OFFSETS)) if zone)
    fitting = (zone for zone in zones if (zone.offsets(stamped) == labels.offset).mean() > 0.99)
    return trial.judged(start, everywhere, next(fitting, fixed_zone(int(labels.offset[np.argmin(start)]))))


def _inferred(trial: _Trial) -> RealTimes | None:
    """The zone whose clock changes explain the file's skipped and repeated hours, if there is one."""
    valued = np.sort(trial.wall[~np.isnan(trial.values)])
    steps = np.diff(valued)
    odd = valued[:-1][(steps == 0) | ((steps > HOUR) & (steps <= 2 * HOUR))]
    if not len(odd) or trial.step > HOUR:
        return None
    fixed, found = trial.fixed(), []
    for zone in map(find_zone, _RULES):
        changing = zone.offsets(odd - DAY) != zone.offsets(odd + DAY)
        if not changing.any() or (times := trial.best(zone)).impossible:
            continue
        # It must explain something: a repeat, or a hole that now joins up.
        if times.faults < (fixed.repeats, fixed.holes + _autumns(zone, valued) * HOUR // trial.step):
            found.append(times)
    if not found:
        return None
    best = min(times.faults for times in found)
    fitting = [times for times in found if times.faults == best]
    # Half-hours counted from midnight are the British and Irish way.
    times = next(
        (one for one in fitting if trial.labels.count_step == 1800 and one.zone and "London" in one.zone.name),
        fitting[0],
    )
    assert times.zone is not None
    if len(fitting) == 1 and _RULES[times.zone.name]:
        note = f"its clock changes are those of {times.zone.name}, so that is its zone{_IF_WRONG}"
        return replace(times, notes=(note,))
    region = times.zone.name.partition("/")[0].replace("America", "North America")
    zone = Zone(f"local time, with clock changes as in {region}", times.zone.rules, located=False)
    return replace(times, zone=zone)


def _autumns(zone: Zone, wall: Ints) -> int:
    """How many times the clocks go back in this span. A file with no repeat has a hole at each."""
    days = np.arange(wall[0], wall[-1] + DAY, DAY)
    return int((np.diff(zone.offsets(days)) < 0).sum())
