from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from essdesign.case.known import reach_by_series
from essdesign.case.load import load_with_sources
from essdesign.case.origins import NOW
from tests.case.helpers import faults_of, write_case
from tests.weather_files import nsrdb, pvgis_hourly, pvgis_tmy, solar_noon, tmy3, written

pytest.importorskip("pvlib")

DENVER, SYDNEY, ADELAIDE, DELHI = (39.7, -105.0, -7), (-33.9, 151.2, 10), (-34.9, 138.6, 9.5), (28.6, 77.2, 5.5)
CASE = """
settings: {%s}
series:
  - {id: sun, file: weather.txt, %s}
  %s
nodes: [{id: home, demand_mw: 1}]
generators: [{id: roof, node: home, capacity_mw: 1, profile: sun}, {id: rest, node: home, capacity_mw: 1}]
"""
FLAT = "tilt_deg: 0, azimuth_deg: 180"


def load(folder, weather, settings="", more="", fields=FLAT):
    written(folder, weather)
    return load_with_sources(write_case(folder, CASE % (settings, fields, more)))


def noon_on(loaded, day):
    """The middle of that day's output, in hours of the case's clock."""
    timeline = loaded.time.timeline
    hours = (timeline.local_time - np.datetime64(day)).astype(float) / 3600 + timeline.step_hours / 2
    return np.average(hours, weights=loaded.time.values["sun"] * (abs(hours - 12) < 12))


def warnings(loaded):
    return " ".join(fault.message for fault in loaded.case.warnings)


def meter(folder, zone, start, days):
    """In local clock time, with no zone named."""
    first = datetime.fromisoformat(start).replace(tzinfo=ZoneInfo(zone)).timestamp()
    times = (datetime.fromtimestamp(first + 3600 * at, ZoneInfo(zone)) for at in range(24 * days))
    written(folder, ["time,load", *(f"{time:%Y-%m-%d %H:%M},{1 + time.hour}" for time in times)], "meter.csv")
    return "- {id: load, file: meter.csv}"


@pytest.mark.parametrize(
    ("site", "write", "day", "settings", "ahead"),
    [
        (DENVER, tmy3, "2025-07-02", "timezone: America/Denver", -6),
        (DENVER, tmy3, "2025-07-02", "step_minutes: 15", -7),
        (DENVER, lambda *given: nsrdb(*given, in_utc=True), "2025-07-02", "", -7),
        (SYDNEY, pvgis_tmy, "2025-01-12", "timezone: Australia/Sydney", 11),
        (SYDNEY, pvgis_tmy, "2025-01-12", "", 10),
        (ADELAIDE, pvgis_hourly, "2025-01-12", "timezone: Australia/Adelaide, step_minutes: 30", 10.5),
        (DELHI, pvgis_tmy, "2025-07-02", "timezone: Asia/Kolkata", 5.5),
        (DELHI, tmy3, "2025-07-02", "step_minutes: 120", 5.5),
    ],
)
def test_the_sun_is_highest_at_the_sites_noon(tmp_path, site, write, day, settings, ahead):
    before = date.fromisoformat(day).replace(year=2019) - timedelta(days=1)
    span = f"start: {day}, steps: {1440 // int(settings.partition('minutes: ')[2] or 60)}, {settings}"
    loaded = load(tmp_path, write(site, str(before), 3), span)
    assert noon_on(loaded, day) == pytest.approx(solar_noon(date.fromisoformat(day), site[1]) + ahead, abs=0.06)
    assert "sun" not in warnings(loaded)


@pytest.mark.parametrize(
    ("site", "zone", "start", "is_set", "first", "last"),
    [
        (DENVER, "America/Denver", "2023-11-03", True, -6, -7),
        # With no zone the clock stays as it is at the start, and the meter's rows stay in real time.
        (DENVER, "America/Denver", "2023-11-03", False, -6, -6),
        (DENVER, "America/Denver", "2023-03-10", False, -7, -7),
        (SYDNEY, "Australia/Sydney", "2023-03-31", False, 11, 11),
    ],
)
def test_beside_a_meter_whose_clock_changes(tmp_path, site, zone, start, is_set, first, last):
    day = date.fromisoformat(start)
    weather = pvgis_tmy(site, str(day.replace(year=2019) - timedelta(days=1)), 7)
    loaded = load(tmp_path, weather, f"timezone: {zone}" * is_set, meter(tmp_path, zone, start, 5))
    for when, ahead in ((day, first), (day + timedelta(days=3), last)):
        assert noon_on(loaded, when) == pytest.approx(solar_noon(when, site[1]) + ahead, abs=0.06)
    assert ("a guess from the longitude" in warnings(loaded)) == (not is_set)


def test_a_typical_year_goes_round_the_new_year_and_over_a_leap_day(tmp_path):
    written(tmp_path, pvgis_tmy(SYDNEY, "2019-01-01", 365))
    path = write_case(tmp_path, CASE % ("step_minutes: 1440", FLAT, ""))
    own = load_with_sources(path).time.values["sun"]
    laid = load_with_sources(path, ["settings.start=2023-07-01", "settings.steps=731"]).time.values["sun"]
    days = [*range(181, 365), *range(59), 58, *range(59, 365), *range(181)]
    assert laid == pytest.approx(own[days], rel=0.01)
    assert own[0] > 2 * own[181]


def test_several_years_are_read_at_the_cases_dates_or_else_in_the_first(tmp_path):
    lines = pvgis_hourly((51.5, 0.0, 0), "2018-06-01", 2)
    dull = [line.replace("201806", "201906").split(",") for line in lines if line.startswith("2018")]
    lines[-2:-2] = [",".join([cells[0], "0", *cells[2:]]) for cells in dull]
    loaded = {year: load(tmp_path, lines, f"start: {year}-06-01, steps: 24") for year in (2019, 2025)}
    sun = {year: one.time.values["sun"] for year, one in loaded.items()}
    assert 0 < sun[2019].sum() < sun[2025].sum() / 3
    assert ["2018 alone is used" in warnings(one) for one in loaded.values()] == [False, True]


def test_warnings_on_the_clock_and_on_weather_as_a_profile(tmp_path):
    weather = tmy3(DENVER, "2019-07-01", 3)
    far = load(tmp_path, weather, "timezone: Europe/Berlin, start: 2025-07-02, steps: 24")
    assert "about 8 hours from that at" in warnings(far)
    assert "with no summer time" in warnings(load(tmp_path, weather, "", meter(tmp_path, "UTC", "2023-07-01", 2)))
    assert "is weather, and no plant's" in warnings(load(tmp_path, weather, fields="column: GHI, scale: 0.0001"))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ("tilt_deg: 20", "needs azimuth_deg"),
        ("azimuth_deg: 180", "needs tilt_deg"),
        *((f"{FLAT}, {field}", f"leave out {field.split(':')[0]}") for field in ("unit: W", "normalize: peak")),
        *((f"{FLAT}, {field}", f"leave out {field.split(':')[0]}") for field in ("column: GHI", "timezone: UTC")),
    ],
)
def test_fields_that_clash(tmp_path, fields, words):
    [fault] = faults_of(tmp_path, CASE % ("", fields, ""))
    assert words in fault.message


def test_it_is_told_and_changed_as_any_series_is(cli, tmp_path):
    later = "- {id: sun, year: 2, file: weather.txt, tilt_deg: 90, azimuth_deg: 180}"
    loaded = load(tmp_path, tmy3(DENVER, "2019-07-01"), "project_years: 2", later)
    flat, upright = loaded.time.values["sun"], loaded.time.values_in(2, {})["sun"]
    assert upright.sum() < flat.sum() / 2  # in July
    source = loaded.case.sources.series[0]
    assert source.column.endswith(f"105.00° W): {flat.sum():.1f} kWh a kW in 2 days of 2019")
    assert source.adjusted == "tilt_deg: 0, azimuth_deg: 180, dc_ac_ratio: 1.2, losses: 0.14"

    path = write_case(tmp_path, CASE % ("", FLAT, ""))
    assert f"Yield: {flat.sum():.1f} kWh a kW" in cli("check", path).out
    changed = load_with_sources(path, ["series.sun.tilt_deg=90"])
    assert changed.time.values["sun"] == pytest.approx(upright)
    assert reach_by_series(changed.document) == {"sun": NOW}
