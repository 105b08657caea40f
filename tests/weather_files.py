"""pvlib's samples, and a synthetic cloudless sky written in each weather format.

The sun's place is by the textbook formulas here, so it owes nothing to the code under test.
"""

import json
import math
from datetime import datetime, timedelta
from importlib.util import find_spec
from pathlib import Path

import numpy as np

SAMPLES = ("723170TYA.CSV", "703165TY.csv")  # Greensboro and Sand Point
RECORDED = Path(__file__).parent / "data" / "pvwatts8.json"
EVERY = 53  # hours between those that are recorded


def sample(name):
    return Path(find_spec("pvlib").origin).parent / "data" / name


def by_month(hours):
    days = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
    return np.add.reduceat(hours, 24 * days)


def solar_noon(day, longitude):
    """In hours of UTC."""
    angle = 2 * math.pi * (day.timetuple().tm_yday - 81) / 364
    return 12 - longitude / 15 - (9.87 * math.sin(2 * angle) - 7.53 * math.cos(angle) - 1.5 * math.sin(angle)) / 60


def light(utc, site):
    """GHI, DNI and DHI."""
    north = math.radians(site[0])
    declination = math.radians(23.45) * math.sin(2 * math.pi * (284 + utc.timetuple().tm_yday) / 365)
    angle = math.radians(15 * (utc.hour + utc.minute / 60 - solar_noon(utc, site[1])))
    height = math.sin(north) * math.sin(declination) + math.cos(north) * math.cos(declination) * math.cos(angle)
    dni, dhi = (1000 * math.exp(-0.16 / height), 100 * height**0.5) if height > 0 else (0, 0)
    return round(dni * height + dhi), round(dni), round(dhi)


def _rows(site, start, days, zone, minute, step=60):
    """Each step's start on the file's clock, and the light so many minutes later."""
    starts = (datetime.fromisoformat(start) + timedelta(minutes=at) for at in range(0, days * 1440, step))
    return [(time, *light(time + timedelta(hours=-zone, minutes=minute), site)) for time in starts]


def tmy3(site, start, days=2):
    latitude, longitude, zone = site
    header = "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),GHI source,DNI (W/m^2),DHI (W/m^2),Dry-bulb (C),Wspd (m/s)"
    rows = _rows(site, start, days, zone, 30)
    lines = (f"{t:%m/%d/%Y},{t.hour + 1:02}:00,{ghi},1,{dni},{dhi},15.0,2.0" for t, ghi, dni, dhi in rows)
    return [f'1,"TOWN, WEST",XX,{zone},{latitude},{longitude},10', header, *lines]


def epw(site, start, days=2, from_pvgis=False):
    latitude, longitude, zone = site
    place, comment = ("unknown,-,unknown", "Irradiance Time Offset (h):-0.8333") if from_pvgis else ("Town,-,-", "")
    rows = _rows(site, start, days, *((0, 10) if from_pvgis else (zone, 30)))
    lines = (
        f"{t.year},{t.month},{t.day},{t.hour + 1},0,?,15.0,9,70,99000,0,0,300,{ghi},{dni},{dhi},0,0,0,0,180,2.0"
        for t, ghi, dni, dhi in rows
    )
    heading = [f"LOCATION,{place},made up,0,{latitude},{longitude},{zone},10", f"COMMENTS 2,{comment}"]
    return [*heading, "DATA PERIODS,1,1,Data,Sunday,1/1,12/31", *lines]


def nsrdb(site, start, days=2, minute=30, step=60, in_utc=False, lit=None):
    """``lit`` is the minute of the light, where that is not the stamp's."""
    latitude, longitude, local = site
    zone = 0 if in_utc else local
    rows = _rows(site, start, days, zone, minute if lit is None else lit, step)
    return [
        "Source,Location ID,City,State,Country,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,GHI Units",
        f"NSRDB,1,-,-,-,{latitude},{longitude},{zone},10,{local},w/m2",
        "Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,DNI,DHI,Temperature,Wind Speed",
        *(f"{t.year},{t.month},{t.day},{t.hour},{t.minute + minute},0,{g},{b},{d},15,2" for t, g, b, d in rows),
    ]


def _pvgis(site, facts, hours, as_json, inputs):
    if as_json:
        inputs = {**inputs, "location": {"latitude": site[0], "longitude": site[1], **inputs.get("location", {})}}
        return [json.dumps({"inputs": inputs, "outputs": {"hourly" if "time" in hours[0] else "tmy_hourly": hours}})]
    heading = [f"Latitude (decimal degrees):\t{site[0]}", f"Longitude (decimal degrees):\t{site[1]}", *facts]
    lines = (",".join(map(str, hour.values())) for hour in hours)
    return [*heading, ",".join(hours[0]), *lines, "", "T2m: 2-m air temperature (degree Celsius)"]


def pvgis_tmy(site, start, days=2, as_json=False):
    hours = [
        {"time(UTC)": f"{t:%Y%m%d:%H}00", "T2m": 15.0, "G(h)": ghi, "Gb(n)": dni, "Gd(h)": dhi, "WS10m": 2.0}
        for t, ghi, dni, dhi in _rows(site, start, days, 0, 10)
    ]
    facts = ["Irradiance Time Offset (h): 0.1667", "month,year", "1,2018", "2,2007"]
    return _pvgis(site, facts, hours, as_json, {"location": {"irradiance_time_offset": 0.1667}})


def pvgis_hourly(site, start, days=2, as_json=False):
    """On the horizontal."""
    hours = [
        {"time": f"{t:%Y%m%d:%H}10", "Gb(i)": ghi - dhi, "Gd(i)": dhi, "Gr(i)": 0.0, "T2m": 15.0, "WS10m": 2.0}
        for t, ghi, _, dhi in _rows(site, start, days, 0, 10)
    ]
    plane = {"fixed": {"slope": {"value": 0}, "azimuth": {"value": 0}}}
    return _pvgis(site, ["Slope: 0 deg. ", "Azimuth: 0 deg. "], hours, as_json, {"mounting_system": plane})


def written(folder, lines, name="weather.txt", encoding="utf-8"):
    path = folder / name
    path.write_text("\n".join(lines) + "\n", encoding=encoding)
    return path
