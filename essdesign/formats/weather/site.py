"""Where and when a weather file's light was taken, from the lines above its table."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from essdesign._errors import InputError
from essdesign.formats.numbers import numbers_in
from essdesign.formats.series.table import Cells, Table
from essdesign.formats.series.types import HOUR
from essdesign.formats.words import fold

# As SAM takes them, in the first line of its own CSV format and so of the NSRDB's.
_SAM_NAMES = (
    ("latitude", "lat"),
    ("longitude", "lon", "long", "lng"),
    ("time zone", "timezone", "tz"),
    ("local time zone",),
    ("city",),
)
_IN_UTC_BY_RIGHT = (-25, 2)  # the longitudes from Iceland to England
_SATELLITE_PASSES = 600  # seconds past the hour, for an old PVGIS year that does not say


@dataclass(frozen=True)
class Site:
    latitude: float
    longitude: float
    rows_offset: int  # seconds by which the file's clock is ahead of UTC
    winter_offset: int | None  # the same for the site's own clock, where the file says
    name: str = ""
    moment: int | None = None  # seconds into its step at which a row's light was taken, if its stamp does not say
    plane: tuple[float, float] | None = None  # the tilt and azimuth of light that is not on the horizontal

    @property
    def text(self) -> str:
        north, east = self.latitude, self.longitude
        where = f"{abs(north):.2f}° {'NS'[north < 0]}, {abs(east):.2f}° {'EW'[east < 0]}"
        return f"{self.name} ({where})" if self.name else where


def site_of(table: Table) -> Site:
    above = table.known.heading or table.above
    if table.known.weather == "PVGIS":
        return _of_pvgis(table, " ".join(cell for row in above for cell in row))
    if table.known.weather == "NSRDB":
        return _of_sam(table, above)
    if table.known.weather == "TMY3":
        _, name, _, zone, latitude, longitude = next((row[:6] for row in above if sum(map(bool, row)) >= 6), [""] * 6)
        return _site(table, "its first line", latitude, longitude, zone, zone, name)
    return _of_epw(table, above)


def _of_epw(table: Table, above: Sequence[Cells]) -> Site:
    _, name, _, _, _, _, latitude, longitude, zone = above[0][:9]
    assert table.known.zone
    rows_zone = str(table.known.zone.offset(0) / HOUR)
    # PVGIS names no place and may not know its zone, and it counts its offset from the hour's end.
    if name == "unknown":
        name, zone = "", rows_zone * bool(table.known.zone.offset(0))
    offset = _after("Time Offset (h)", ".".join(cell for row in above for cell in row))
    moment = round((1 + _number(offset)) * HOUR) if offset else None
    return _site(table, "its LOCATION line", latitude, longitude, rows_zone, zone, name, moment)


def _of_sam(table: Table, above: Sequence[Cells]) -> Site:
    given = {
        fold(name): value
        for names, values in pairwise(above)
        if not set(_SAM_NAMES[0]).isdisjoint(map(fold, names))
        for name, value in zip(names, values, strict=False)
    }
    latitude, longitude, zone, local, city = (next(filter(None, map(given.get, names)), "") for names in _SAM_NAMES)
    return _site(table, "its first two lines", latitude, longitude, zone, local or zone, city)


def _of_pvgis(table: Table, above: str) -> Site:
    latitude, longitude = (_after(f"{name} (decimal degrees)", above) for name in ("Latitude", "Longitude"))
    offset, plane = _after("Time Offset (h)", above), None
    moment = round(_number(offset) * HOUR) if offset else _SATELLITE_PASSES if table.matches("G(h)") else None
    if not table.matches("G(h)"):
        tilt, from_south = (_number(_after(name, above)) for name in ("Slope", "Azimuth"))
        if np.isnan(tilt + from_south):
            raise InputError(
                "its light is on a plane that tracks the sun, or whose slope and azimuth it does not give. From PVGIS, "
                "download a typical year (TMY), or hourly data for a fixed plane.",
                table.place,
            )
        plane = tilt, (from_south + 180) % 360
    return _site(table, "its first lines", latitude, longitude, "0", "", moment=moment, plane=plane)


def _site(
    table: Table,
    where: str,
    latitude: str,
    longitude: str,
    rows_zone: str,
    site_zone: str,
    name: str = "",
    moment: int | None = None,
    plane: tuple[float, float] | None = None,
) -> Site:
    for what, cell, most in (("latitude", latitude, 90), ("longitude", longitude, 180), ("time zone", rows_zone, 14)):
        if not abs(_number(cell)) <= most:
            found = f", and not {cell[:30]!r}" if cell else ". Use the file as it was downloaded"
            raise InputError(f"{where} must give the site's {what}, from -{most} to {most}{found}.", table.place)
    east, hours = _number(longitude), _number(site_zone)
    is_stated = abs(hours) <= 14 and (hours != 0 or _IN_UTC_BY_RIGHT[0] < east < _IN_UTC_BY_RIGHT[1])
    winter = round(hours * HOUR) if is_stated else None
    name = name.strip(" -")
    name = name.title() if name.isupper() else name
    return Site(_number(latitude), east, round(_number(rows_zone) * HOUR), winter, name[:60], moment, plane)


def _after(label: str, text: str) -> str:
    """The number that follows a label. Where its decimal comma was taken to part two cells, they are joined."""
    found = re.search(rf"{re.escape(label)}:[\s.]*(-?[0-9]+(?:[.,][0-9]+)?)", text, re.I)
    return found[1] if found else ""


def _number(cell: str) -> float:
    """No such figure reaches a thousand, so a comma is its decimal mark."""
    return float(numbers_in([cell.replace(",", ".")])[0])
