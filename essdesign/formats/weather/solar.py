"""A series with ``tilt_deg`` and ``azimuth_deg``: from the weather in its file to the output of a unit of capacity."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from essdesign._errors import InputError
from essdesign.formats.schema import tables
from essdesign.formats.series.read import SeriesReader
from essdesign.formats.series.summary import duration_text, step_text
from essdesign.formats.series.types import DAY, HOUR, Floats, Panels, Reading, Request, Solar
from essdesign.formats.weather.read import Weather, read_weather
from essdesign.formats.weather.site import Site

PANEL_FIELDS = ("tilt_deg", "azimuth_deg", "dc_ac_ratio", "losses")
_KNOWN_BY_FORMAT = "its columns and times are known from its format"
_PER_UNIT = "the series is the output of a unit of capacity already, and the size goes in the generator"
_CLASHES = {
    "values": "the weather comes from a file",
    **dict.fromkeys(("column", "time_column", "where", "stamps", "flow"), _KNOWN_BY_FORMAT),
    **dict.fromkeys(("unit", "normalize"), _PER_UNIT),
    "timezone": "a weather file names its own, and the site's goes in settings.timezone",
}
_STAND_INS = {"temperature": (20.0, "°C"), "wind": (1.0, "m/s")}  # those at which modules are rated


def unsound_panels(given: Collection[str]) -> Iterator[tuple[str, str]]:
    """Of the fields that a series has: each that is at fault, and why."""
    if "tilt_deg" not in given:
        if "azimuth_deg" in given:
            yield "azimuth_deg", "azimuth_deg needs tilt_deg: 0 is flat, and 90 is upright."
        return
    if "azimuth_deg" not in given:
        yield "tilt_deg", "tilt_deg needs azimuth_deg, the way that the panels face: 180 is south, and 0 is north."
    for name in (name for name in _CLASHES if name in given):
        yield name, f"with tilt_deg, leave out {name}: {_CLASHES[name]}."


def panels_of(fields: Mapping[str, Any]) -> Panels:
    values = {**tables()["series"].defaults, **fields}
    return Panels(*(float(values[name]) for name in PANEL_FIELDS))


def read_solar(reader: SeriesReader, request: Request, panels: Panels) -> Reading:
    weather = read_weather(reader, request)
    steps, site = weather.steps, weather.site
    try:
        from essdesign.formats.weather.panels import ac_output
        from essdesign.formats.weather.sky import sky_of
    except ImportError:
        message = 'solar output needs pvlib. Install it with: python -m pip install "essdesign[solar]"'
        raise InputError(message, steps.place) from None
    sky = sky_of(weather)
    values = ac_output(panels, sky, _without_gaps(weather, "temperature"), _without_gaps(weather, "wind"))
    steps = steps.noting(*sky.notes).doubting(*sky.doubts, *_doubts(weather, panels))
    if abs(early := weather.step / 2 - sky.moment) > 60:
        values = _moved(values, early / weather.step)
        when = duration_text(round(sky.moment / 60) * 60) + " into" if sky.moment >= 30 else "at the start of"
        steps = steps.noting(f"its light is that of a moment {when} each step, and is interpolated to the middle")
    first, last = (int(step_text(steps, step)[:4]) if steps.has_year else 0 for step in (0, len(values) - 1))
    guess = round(site.longitude / 15) * HOUR
    solar = Solar(
        panels,
        site.text,
        site.latitude,
        site.longitude,
        guess if site.winter_offset is None else site.winter_offset,
        site.winter_offset is not None,
        *_yield(values, weather.step),
        (first, last) if steps.has_year else None,
    )
    return replace(steps, values=values, column="", solar=solar, any_year=True, rating_mw=0.0, is_weather=False)


def _without_gaps(weather: Weather, name: str) -> Floats:
    """Warmth and wind move the output by a few percent, so a gap in them need not be one in it."""
    rows = np.arange(len(weather.steps.values))
    values = weather.columns.get(name, np.full(len(rows), _STAND_INS[name][0]))
    return np.interp(rows, rows[~np.isnan(values)], values[~np.isnan(values)])


def _moved(values: Floats, steps: float) -> Floats:
    """The values so many steps later, with their sum kept. A gap does not spread."""
    rows = np.arange(len(values))
    moved = np.interp(rows + steps, rows, values)
    return np.where(np.isnan(moved + values), values, moved)


def _yield(values: Floats, step: int) -> tuple[float, float | None]:
    """kWh a kW, and in how many days; None for a year, which is the mean one of a longer file."""
    total, days = float(np.nansum(values)) * step / HOUR, len(values) * step / DAY
    years = round(days / 365.25)
    return (total / years, None) if years and abs(days - years * 365.25) < 2 else (total, days)


def _doubts(weather: Weather, panels: Panels) -> Iterator[str]:
    site = weather.site
    for name, (value, unit) in _STAND_INS.items():
        if name not in weather.columns:
            yield f"it gives no {name}, so {value:g} {unit} is taken. A download with it is more exact"
        elif (share := np.isnan(weather.columns[name]).mean()) > 0.03:
            yield f"{share:.0%} of its rows give no {name}, which is interpolated there"
    if _faces_the_pole(site, panels):
        way, other, cure = ("north", "south", 180) if site.latitude > 0 else ("south", "north", 0)
        yield (
            f"azimuth_deg is {panels.azimuth_deg:g}, so the panels face {way}, away from the sun at {site.text}. "
            f"It counts clockwise from north{', where PVGIS counts from south' * (site.latitude > 0)}. To face "
            f"{other}, write {cure}"
        )
    if site.plane and site.plane[0] > 0 and _degrees_apart(site.plane, panels) > 15:
        yield (
            f"its light is on a plane with tilt_deg {site.plane[0]:g} and azimuth_deg {site.plane[1]:g}, from which "
            "that on the panels is an estimate. A typical year (TMY), or a download with a slope of 0, is more exact"
        )


def _faces_the_pole(site: Site, panels: Panels) -> bool:
    """Near the equator, or nearly flat, either way is as good."""
    polewards = math.cos(math.radians(panels.azimuth_deg)) * math.copysign(1, site.latitude)
    return polewards > 0.7 and abs(site.latitude) >= 10 and panels.tilt_deg >= 5


def _degrees_apart(plane: tuple[float, float], panels: Panels) -> float:
    one, other, turn = map(math.radians, (plane[0], panels.tilt_deg, plane[1] - panels.azimuth_deg))
    cosine = math.cos(one) * math.cos(other) + math.sin(one) * math.sin(other) * math.cos(turn)
    return math.degrees(math.acos(min(cosine, 1)))
