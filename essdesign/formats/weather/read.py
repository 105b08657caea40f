"""The light, warmth and wind of a weather file, in each real step."""

import re
from dataclasses import dataclass, replace

import numpy as np

from essdesign._errors import InputError
from essdesign.formats.numbers import numbers_in
from essdesign.formats.series.read import SeriesReader
from essdesign.formats.series.summary import gaps_text
from essdesign.formats.series.table import Table
from essdesign.formats.series.types import DAY, HOUR, Floats, Reading, Request
from essdesign.formats.series.zones import fixed_zone
from essdesign.formats.weather.site import Site, site_of
from essdesign.formats.words import fold

_LIGHT = (-50, 2000, "W/m²")
# The names of each quantity in EPW, TMY3, PVGIS, the NSRDB and SAM, and the range that it has on Earth.
_QUANTITIES = {
    "ghi": (r"ghi|gh|g\(h\)|global( horizontal( radiation| irradiance)?)?", _LIGHT),
    "dni": (r"dni|dn|gb\(n\)|beam|direct normal( radiation| irradiance)?", _LIGHT),
    "dhi": (r"dhi|df|gd\(h\)|diffuse( horizontal( radiation| irradiance)?)?", _LIGHT),
    "in_plane": (r"g\(i\)", _LIGHT),
    "beam_in_plane": (r"gb\(i\)", _LIGHT),
    "sky_in_plane": (r"gd\(i\)", _LIGHT),
    "ground_in_plane": (r"gr\(i\)", _LIGHT),
    "temperature": (r"t2m|tdry|temp(erature)?|(dry[- ]bulb|ambient|air)( temp(erature)?)?", (-90, 70, "°C")),
    "wind": (r"ws10m?|wspd|wind speed", (0, 120, "m/s")),
    "albedo": (r"alb|(surface )?albedo", (-np.inf, np.inf, "")),
}
_ENOUGH_LIGHT = ({"ghi"}, {"dni", "dhi"}, {"in_plane"}, {"beam_in_plane", "sky_in_plane"})


@dataclass(frozen=True, eq=False)
class Weather:
    site: Site
    steps: Reading  # their times and lines, and all that was assumed
    start: int
    step: int
    columns: dict[str, Floats]  # those of _QUANTITIES that it has
    moment: int | None  # seconds into its step at which a row's light was taken; None where it is the step's mean


def read_weather(reader: SeriesReader, request: Request) -> Weather:
    table = reader.table(request)
    if not table.known.weather:
        raise InputError(
            "with tilt_deg it must be a weather file, and it is not EPW, TMY3, PVGIS or NSRDB as those are "
            "downloaded. If it holds the panels' output already, leave out tilt_deg and azimuth_deg.",
            table.place,
        )
    site = site_of(table)
    table = table.knowing(zone=fixed_zone(site.rows_offset), edge="end" if table.known.weather == "TMY3" else None)
    found = {name: at for name, (names, _) in _QUANTITIES.items() if (at := _column(table, names)) is not None}
    readings = {name: reader.column(table, at, request) for name, at in found.items()}
    if not (any(readings.keys() >= enough for enough in _ENOUGH_LIGHT)):
        raise InputError("it has no column of sunlight. Download it with GHI, DNI and DHI.", table.place)
    for name, reading in readings.items():
        _refuse_unearthly(reading, *_QUANTITIES[name][1])
    steps = next(iter(readings.values()))
    if steps.start is None or steps.step is None or HOUR % steps.step:
        raise InputError("the sun's place needs rows with a date and a time, an hour apart or less.", table.place)
    if len({(each.start, each.step, len(each.values)) for each in readings.values()}) > 1:
        raise InputError("its columns do not all cover the same times.", table.place)

    late = steps.wall(steps.start) % steps.step
    moment = _moment(table, site, late, steps.step)
    doubts = (doubt for name, each in readings.items() if name != "albedo" for doubt in each.doubts)
    start, step = steps.start - late, steps.step
    steps = replace(steps, start=start, notes=table.notes, doubts=tuple(dict.fromkeys(doubts)))
    steps = replace(
        steps,
        layout=table.layout
        if table.known.weather in table.layout
        else f"{table.known.weather} weather file, {table.layout}",
    )
    columns = {name: each.values for name, each in readings.items()}
    return _with_leap_days(Weather(site, steps, start, step, columns, moment))


def _moment(table: Table, site: Site, late: int, step: int) -> int | None:
    """EPW and TMY3 give each hour's mean. Satellites give a moment's light, at the minute of the stamp."""
    if (minutes := _column(table, "min(ute)?")) is not None:
        return round(np.nanmedian(numbers_in(table.cells(minutes)[:50]) * 60 % step))
    return late + (site.moment or 0) if table.known.weather == "PVGIS" else site.moment


def _column(table: Table, names: str) -> int | None:
    """The first with one of these names, with or without a unit, that is not empty."""
    named = (at for at, name in enumerate(table.names) if re.fullmatch(rf"(?:{names})(?: ?[(\[].*)?", fold(name)))
    return next((at for at in named if any(re.match(r"(?!-99)-?[.,]?\d", cell) for cell in table.cells(at))), None)


def _refuse_unearthly(reading: Reading, least: float, most: float, unit: str) -> None:
    if (wrong := (reading.values < least) | (reading.values > most)).any():
        raise InputError(
            f"{reading.column} is {reading.values[wrong][0]:,g}, and must be from {least:g} to {most:,g} {unit}: see "
            f"{gaps_text(reading, wrong)}. For a gap, leave the cell empty.",
            reading.place,
        )


def _with_leap_days(weather: Weather) -> Weather:
    """The NSRDB leaves 29 February out unless it is asked for."""
    steps = weather.steps
    rows = np.arange(len(steps.values))
    days = (steps.wall(weather.start) + rows * weather.step).astype("datetime64[s]").astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    lacking = (months.astype(np.int64) % 12 == 1) & ((days - months).astype(np.int64) == 28) & (steps.lines == 0)
    rows_a_day = DAY // weather.step
    if lacking.sum() < rows_a_day or lacking[:rows_a_day].any():
        return weather
    columns = {name: values[rows - lacking * rows_a_day] for name, values in weather.columns.items()}
    return replace(weather, columns=columns, steps=steps.noting("it leaves out 29 February, so the 28th is used twice"))
