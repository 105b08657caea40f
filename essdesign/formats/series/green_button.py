"""Green Button XML: the intervals of real electric energy in it, apart from gas, daily sums and register reads."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from essdesign._errors import InputError, Place
from essdesign.formats.series.espi import Resource, parent_of, resources_of, type_of
from essdesign.formats.series.intervals import interval_table
from essdesign.formats.series.registers import EXPORT, IMPORT, NET
from essdesign.formats.series.table import Table
from essdesign.formats.series.types import DAY, HOUR
from essdesign.formats.series.units import to_mw
from essdesign.formats.series.zones import Zone, find_zone, fixed_zone

# ESPI's codes
_UNITS = {"72": "Wh", "38": "W"}
_FLOWS = {"0": IMPORT, "1": IMPORT, "4": NET, "19": EXPORT}
_ELECTRICITY = ("0", "1", "2")
_RUNNING_TOTALS = ("1", "2", "3", "9")

_ZONES = ("St_Johns", "Halifax", "New_York", "Chicago", "Denver", "Los_Angeles", "Anchorage")


class _Interval(NamedTuple):
    point: str
    flow: str
    start: int
    seconds: int
    mw: float
    line: int
    meter_reading: str
    unit: str
    is_total: bool  # its type says that it is a running total


def green_button_table(text: str, place: Place) -> Table | None:
    """None for any other text."""
    if text.lstrip()[:1] != "<" or not re.search(r"<(?:\w+:)?(?:IntervalBlock|UsagePoint)\b|naesb\.org/espi", text):
        return None
    feed = resources_of(text, place)
    every = list(_intervals(feed, place))
    kept = _finest(every, place)
    zone, doubts = _clock(feed, kept, place)
    if zone is not None:  # on the wall clock, a repeat may be the hour that comes twice in autumn
        kept = list({one[:5]: one for one in kept}.values())
    points, flows, start, seconds, mw, lines, readings, units, _ = zip(*kept, strict=True)
    labels = {"UsagePoint": points, "Flow": flows}
    if len({one[:3] for one in kept}) < len({(*one[:3], one.meter_reading) for one in kept}):
        labels["MeterReading"] = readings
    arrays = np.array(lines), np.array(start), np.array(seconds), np.array(mw)
    table = interval_table(place, "Green Button XML", labels, *arrays, zone, tuple(sorted(set(units))))
    if left := sum(len(block.readings) for block in feed["IntervalBlock"]) - len(kept):
        note = f"{left:,} other readings are left out, such as gas, daily sums, register reads or repeats"
        table = table.noting(note)
    return table.doubting(*doubts).knowing(local_time=zone is None)


def _intervals(feed: dict[str, list[Resource]], place: Place) -> Iterator[_Interval]:
    points, readings = _names(feed["UsagePoint"]), _names(feed["MeterReading"])
    for block in (block for block in feed["IntervalBlock"] if block.readings):
        reading = parent_of(block, feed["MeterReading"])
        point, kind = parent_of(reading or block, feed["UsagePoint"]), type_of(block, reading, feed, place)
        unit, flow = _UNITS.get(kind.fields.get("uom", "")), _FLOWS.get(kind.fields.get("flowDirection", "1"))
        is_electric = kind.fields.get("commodity", "1") in _ELECTRICITY
        if not (unit and flow and is_electric) or (point and point.fields.get("kind", "0") != "0"):
            continue
        factor = 10.0 ** _number(kind, "powerOfTenMultiplier", place, 0, 20)
        is_total = kind.fields.get("accumulationBehaviour") in _RUNNING_TOTALS
        end, usual = _number(block, "start", place, np.nan), _number(kind, "intervalLength", place, np.nan)
        for one in block.readings:
            start, seconds = _number(one, "start", place, end), _number(one, "duration", place, usual, 1e9)
            value, end = _number(one, "value", place, np.nan, 1e30) * factor, start + seconds
            if not seconds and (is_total or not value):
                continue
            if not (start >= 0 and seconds > 0):
                raise InputError("this reading has no start, or no duration.", replace(place, line=one.line))
            mw = value * float(to_mw(unit, int(max(seconds, 1))))
            names = points.get(point, ""), flow
            yield _Interval(*names, int(start), int(seconds), mw, one.line, readings.get(reading, ""), unit, is_total)


def _number(resource: Resource, name: str, place: Place, default: float, most: float = 1e10) -> float:
    if (text := resource.fields.get(name)) is None:
        return default
    if not re.fullmatch(r"[-+]?[0-9]*\.?[0-9]+(?:[eE][-+]?[0-9]+)?", text) or abs(float(text)) > most:
        raise InputError(f"{text[:40]!r} is not a number that {name} can be.", replace(place, line=resource.line))
    return float(text)


def _names(resources: Sequence[Resource]) -> dict[Resource | None, str]:
    """The last part of each one's address, where that tells them apart. A feed may repeat a resource."""
    addresses = [next(iter(one.entry.hrefs("self")), one.entry.title) for one in resources]
    short = [address.rpartition("/")[2] for address in addresses]
    names = short if len(set(short)) == len(set(addresses)) else addresses
    return {one: name or str(at) for at, (one, name) in enumerate(zip(resources, names, strict=True), 1)}


def _finest(intervals: Sequence[_Interval], place: Place) -> list[_Interval]:
    """The same energy may be given several times over: by the quarter-hour, the hour and the day, and as demand."""
    channels: dict[tuple[str, str], list[_Interval]] = {}
    for one in intervals:
        channels.setdefault((one.point, one.flow), []).append(one)
    kept: list[_Interval] = []
    for every in channels.values():
        # Some utilities call their intervals totals, so those are given up only if there are others, or if they rise.
        best = min(map(_rank, every))
        own = [one for one in every if _rank(one) == best]
        energy = np.array([one.mw * one.seconds for one in sorted(own, key=lambda one: one.start)])
        if own[0].is_total and (np.diff(energy) >= 0).all() and (len(own) == 1 or energy[-1] > energy[0]):
            continue
        covered = np.zeros(0, np.int64)
        for seconds in sorted({min(one.seconds, DAY - HOUR) for one in own}):
            alike = [one for one in own if min(one.seconds, DAY - HOUR) == seconds]
            start = np.array([one.start for one in alike])
            free = np.searchsorted(covered, start) == np.searchsorted(covered, start + seconds)
            kept += [one for one, is_free in zip(alike, free.tolist(), strict=True) if is_free]
            covered = np.union1d(covered, start[free])
    if not kept:
        problem = "it holds no intervals of electric energy, though it may hold gas, bills or register reads."
        raise InputError(f"{problem} Download the electric meter's interval data.", place)
    if (shortest := min(one.seconds for one in kept)) > DAY + HOUR:
        problem = f"its readings each last {shortest // DAY} days or more, as a bill's do."
        raise InputError(f"{problem} Download the meter's interval data.", place)
    return kept


def _rank(one: _Interval) -> tuple[bool, ...]:
    return one.seconds > DAY + HOUR, one.seconds >= DAY - HOUR, one.is_total, one.unit != "Wh"


def _clock(feed: dict[str, list[Resource]], kept: Sequence[_Interval], place: Place) -> tuple[Zone | None, list[str]]:
    """The zone to show its times in, or None where they are not in UTC as they should be, but on the wall clock."""
    for local in feed["LocalTimeParameters"]:
        if offset := int(_number(local, "tzOffset", place, 0, 14 * HOUR)):
            zones = (find_zone(f"America/{name}") for name in _ZONES if _number(local, "dstOffset", place, 0))
            fitting = (zone for zone in zones if zone.standard_offset(kept[0].start) == -abs(offset))
            return next(fitting, fixed_zone(offset)), []
    first, last = min(one.start for one in kept), max(one.start + one.seconds for one in kept)
    blocks = [_number(block, "start", place, 1) % DAY == 0 for block in feed["IntervalBlock"]]
    if first % DAY == 0 or last % DAY == 0 or 2 * sum(blocks) > len(blocks):
        return None, [
            "it gives no offset from UTC and its days begin at 00:00, so its times are taken as local time. If they "
            "are in UTC, set timezone: UTC"
        ]
    in_american_days = all(3 * HOUR <= edge % DAY <= 10 * HOUR for edge in (first, last))
    if feed["LocalTimeParameters"] and not in_american_days:
        return fixed_zone(0), ["its tzOffset is 0, and its times are taken as UTC. Check the hours of its daily peak"]
    return fixed_zone(0), []
