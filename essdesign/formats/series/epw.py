"""EnergyPlus weather files, whose columns have no header and whose hours end their intervals in winter time."""

import calendar
from collections.abc import Sequence
from functools import cache

import numpy as np

from essdesign._errors import InputError
from essdesign.formats.numbers import numbers_in
from essdesign.formats.series.cutting import Rows
from essdesign.formats.series.table import Cells, Table
from essdesign.formats.series.types import HOUR, Floats, Known
from essdesign.formats.series.zones import fixed_zone

# After the five of the time and one of flags: each column's name, its short name, and the value that marks a gap.
_COLUMNS = (
    ("Dry Bulb Temperature (°C)", "temp_air", 99.9),
    ("Dew Point Temperature (°C)", "temp_dew", 99.9),
    ("Relative Humidity (%)", "", 999),
    ("Atmospheric Station Pressure (Pa)", "", 999_999),
    ("Extraterrestrial Horizontal Radiation (Wh/m2)", "", 9999),
    ("Extraterrestrial Direct Normal Radiation (Wh/m2)", "", 9999),
    ("Horizontal Infrared Radiation Intensity (Wh/m2)", "", 9999),
    ("Global Horizontal Radiation (Wh/m2)", "ghi", 9999),
    ("Direct Normal Radiation (Wh/m2)", "dni", 9999),
    ("Diffuse Horizontal Radiation (Wh/m2)", "dhi", 9999),
    ("Global Horizontal Illuminance (lux)", "", 999_900),
    ("Direct Normal Illuminance (lux)", "", 999_900),
    ("Diffuse Horizontal Illuminance (lux)", "", 999_900),
    ("Zenith Luminance (cd/m2)", "", 9999),
    ("Wind Direction (degrees)", "", 999),
    ("Wind Speed (m/s)", "", 999),
    ("Total Sky Cover (tenths)", "", 99),
    ("Opaque Sky Cover (tenths)", "", 99),
    ("Visibility (km)", "", 9999),
    ("Ceiling Height (m)", "", 99_999),
    ("Present Weather Observation", "", np.inf),
    ("Present Weather Codes", "", np.inf),
    ("Precipitable Water (mm)", "", 999),
    ("Aerosol Optical Depth", "", 0.999),
    ("Snow Depth (cm)", "", 999),
    ("Days Since Last Snowfall", "", 99),
    ("Albedo", "", 999),
    ("Liquid Precipitation Depth (mm)", "", 999),
    ("Liquid Precipitation Quantity (hours)", "", 99),
)
_FIRST_VALUE, _GHI = 6, 13
_NAMES = ("Year", "Month", "Day", "Time", "", "", *(name for name, _, _ in _COLUMNS))
_SHORT_NAMES = (*[""] * _FIRST_VALUE, *(short for _, short, _ in _COLUMNS))


def epw_table(ways: Sequence[Rows]) -> Table | None:
    """None for any other file."""
    for rows in ways:
        labels = [(rows.row(line) or [""])[0].upper() for line in range(min(rows.count, 20))]
        if "LOCATION" in labels and "DATA PERIODS" in labels and rows.separator not in ("\0", " "):
            return _table(rows, labels.index("LOCATION"), labels.index("DATA PERIODS"))
    return None


def _table(rows: Rows, location_line: int, periods_line: int) -> Table:
    location, first = rows.row(location_line), periods_line + 1
    longitude, zone_hours = _numbers([*location, *[""] * 9][7:9])
    per_hour = _numbers([*rows.row(periods_line), "", ""][2:3])[0]
    if not abs(zone_hours) <= 14:
        raise InputError("its LOCATION line must give the time zone, as its ninth cell.", rows.place)
    if per_hour not in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60):
        raise InputError("its DATA PERIODS line must give the rows an hour, as its third cell.", rows.place)
    whole = rows.columns(first, range(len(_NAMES)))
    kept = np.flatnonzero([bool(month or day) for month, day in zip(whole[1], whole[2], strict=True)])
    if not len(kept):
        raise InputError("it has no rows of weather.", rows.place)
    own = whole if len(kept) == len(whole[0]) else [[cells[row] for row in kept.tolist()] for cells in whole]
    step = 60 // int(per_hour)
    # An hour's only row has 0 or 60 for its minute. Otherwise that is where the row's interval ends.
    minutes = (_numbers(own[3]) - 1) * 60 + ((_numbers(own[4]) - step) % 60 if step < 60 else 0)
    is_one_year = len(kept) <= 8784 * per_hour

    @cache
    def cells(column: int) -> Cells:
        if column == 3:
            starts = zip(minutes.tolist(), own[3], strict=True)
            return [f"{at // 60:02.0f}:{at % 60:02.0f}" if 0 <= at < 1440 else f"hour {hour}" for at, hour in starts]
        if column in (4, 5, len(_NAMES)) or (column == 0 and is_one_year and not _is_a_real_year(own)):
            return [""] * len(kept)
        if column < _FIRST_VALUE:
            return own[column]
        gaps = _numbers(own[column]) >= _COLUMNS[column - _FIRST_VALUE][2]
        return ["" if gap else cell for cell, gap in zip(own[column], gaps.tolist(), strict=True)]

    notes: tuple[str, ...] = ()
    if zone_hours and _is_in_utc(location, longitude, zone_hours, minutes / 60, _numbers(cells(_GHI))):
        notes = (f"it is from PVGIS, whose rows are in UTC though the file names UTC{zone_hours:+g}",)
        zone_hours = 0
    heading = tuple(tuple(rows.row(line)) for line in range(location_line, periods_line))
    return Table(
        rows.place,
        _NAMES,
        kept + first + 1,
        cells,
        lambda row: [cells(column)[row] for column in range(len(_NAMES))],
        below=(_SHORT_NAMES,),
        layout="EPW weather file",
        separator=rows.separator and "\t",  # its rows are whole, so nothing need be asked of their commas
        known=Known(fixed_zone(round(zone_hours * HOUR)), any_year=is_one_year, weather="EPW", heading=heading),
        notes=notes,
    )


def _numbers(cells: Cells) -> Floats:
    return numbers_in(cells, 500)


def _is_a_real_year(columns: Sequence[Cells]) -> bool:
    """A typical year has a year for each month, or one that is made up and may lack its 29 February."""
    years, months, days = map(_numbers, columns[:3])
    if not (1900 < years[0] < 2200 and (years == years[0]).all()):
        return False
    skips_a_day = ((months == 2) & (days == 28)).any() and 3 in months and not ((months == 2) & (days == 29)).any()
    return not (calendar.isleap(int(years[0])) and skips_a_day)


def _is_in_utc(location: Cells, longitude: float, zone_hours: float, hours: Floats, sunlight: Floats) -> bool:
    """PVGIS has written its rows in UTC under the site's own zone. The hour of the day's sunlight shows if it has."""
    light = np.nan_to_num(sunlight)
    if list(location[1:4]) != ["unknown", "-", "unknown"] or not light.any():
        return False
    noon = np.angle((light * np.exp(2j * np.pi * (hours + 0.25) / 24)).sum()) * 12 / np.pi
    off_utc, off_zone = (abs((noon + longitude / 15 - ahead) % 24 - 12) for ahead in (0, zone_hours))
    return bool(off_utc < off_zone)
