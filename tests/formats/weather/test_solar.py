import json
import sys
from functools import partial

import numpy as np
import pytest

from essdesign._errors import InputError
from essdesign.formats.series.read import SeriesReader
from essdesign.formats.series.types import Panels, Request
from essdesign.formats.weather.solar import read_solar
from tests import weather_files as files
from tests.weather_files import epw, nsrdb, pvgis_hourly, pvgis_tmy, tmy3, written

pytest.importorskip("pvlib")

ROME, LIMA = (42.0, 12.5, 1), (-12.0, -77.0, -5)
JUNE = "2019-06-10"


@pytest.fixture
def read(tmp_path):
    def run(lines, tilt=30, azimuth=90, ratio=1.2, losses=0.14, encoding="utf-8"):
        path = written(tmp_path, lines, encoding=encoding)
        return read_solar(SeriesReader(), Request(path), Panels(tilt, azimuth, ratio, losses))

    return run


@pytest.mark.parametrize(("name", "kwh"), [("723170TYA.CSV", 1355.4), ("703165TY.csv", 790.9)])
def test_the_output_is_that_of_pvwatts(name, kwh):
    reader = SeriesReader()
    for sam in (one for one in reversed(json.loads(files.RECORDED.read_text())) if one["file"] == name):
        reading = read_solar(reader, Request(files.sample(name)), Panels(*sam["plane"][:2], 1.2, 0.14))
        assert np.sqrt(np.mean((reading.values[:: files.EVERY] - sam["hours"]) ** 2)) < 0.01
        assert files.by_month(reading.values) == pytest.approx(sam["months"], abs=2.5)
        assert reading.doubts == ()
    assert (reading.solar.panels.tilt_deg, reading.solar.kwh_per_kw) == (20, pytest.approx(kwh, rel=0.02))


@pytest.mark.parametrize(
    ("site", "write"),
    [
        (LIMA, epw),
        (ROME, partial(epw, from_pvgis=True)),
        (LIMA, partial(epw, from_pvgis=True)),
        (LIMA, pvgis_tmy),
        (ROME, partial(pvgis_tmy, as_json=True)),
        (ROME, pvgis_hourly),
        (LIMA, partial(pvgis_hourly, as_json=True)),
        (LIMA, partial(nsrdb, in_utc=True)),
        (ROME, partial(nsrdb, minute=0)),
        (ROME, partial(nsrdb, minute=0, lit=30)),
        (LIMA, partial(nsrdb, minute=0, step=30)),
        (ROME, partial(nsrdb, minute=0, step=5)),
    ],
)
def test_one_sky_gives_the_same_hours_in_every_format(read, site, write):
    """Panels that face east lose or gain 2% with each ten minutes that the sun is out."""
    reading, expected = read(write(site, JUNE, 3)), read(tmy3(site, JUNE, 3))
    noon = expected.start + 36 * 3600

    def day(one):
        hours = one.values.reshape(-1, 3600 // one.step).mean(axis=1)
        return hours[(noon - one.start) // 3600 - 12 :][:24]

    assert day(reading) == pytest.approx(day(expected), abs=0.1)  # the hour of sunrise is the coarsest
    assert day(reading).sum() == pytest.approx(day(expected).sum(), rel=0.015)
    assert np.average(range(24), weights=day(reading)) == pytest.approx(
        np.average(range(24), weights=day(expected)), abs=0.08
    )
    assert (reading.solar.latitude, reading.solar.longitude, reading.doubts) == (*site[:2], ())


def test_the_inverter_clips_and_the_losses_are_taken_off(read):
    lines = tmy3(ROME, JUNE)
    assert read(lines, ratio=2).values.max() == pytest.approx(1 / 2)
    whole, half = (read(lines, ratio=0.9, losses=losses).values.max() for losses in (0, 0.5))
    assert half == pytest.approx(whole / 2, rel=0.01)


def test_light_on_a_tilted_plane_is_used_there_and_doubted_elsewhere(read):
    lines = ["Latitude (decimal degrees): 42", "Longitude (decimal degrees): 12.5", "Slope: 35 deg. (optimum)"]
    lines += ["Azimuth: -10 deg. (optimum)", "time,P,G(i),T2m,WS10m"]
    lines += [f"20190610:{hour}30,1.5,800.0,0.0,1.96" for hour in (10, 11, 12)]
    # At 800 W/m² and 1 m/s by the panels, cells are 25° × (1 - 0.19 / 0.9) above the air.
    rated = 0.8 * (1 + 0.0037 * (25 - 19.7)) * 0.86 * 0.96
    reading = read(lines, 35, 170)
    assert reading.values == pytest.approx([rated] * 3, rel=0.015)
    assert reading.doubts == ()
    assert "tilt_deg 35 and azimuth_deg 170" in read(lines, 35, 270).doubts[0]


def test_a_file_saved_again_by_a_spreadsheet(read):
    lines = nsrdb(LIMA, JUNE)
    saved = [line.replace(",", ";").replace(".", ",") + ";;\r" for line in lines]
    assert read(saved, encoding="utf-16").values == pytest.approx(read(lines).values)


def test_what_is_missing_is_worked_out_or_is_a_gap(read):
    lines = nsrdb(ROME, JUNE)
    whole = read(lines).values
    for hour, columns in ((1, (6, 7, 8)), (8, (7,)), (9, (6,)), (10, (9, 10)), (12, (6, 7, 8))):
        cells = lines[3 + hour].split(",")
        lines[3 + hour] = ",".join("-9999" if at in columns else cell for at, cell in enumerate(cells))
    whole[12] = np.nan
    assert read(lines).values == pytest.approx(whole, abs=0.005, nan_ok=True)


def test_a_leap_day_that_the_nsrdb_left_out_is_the_day_before(read):
    reading = read([line for line in nsrdb(ROME, "2020-02-28", 3) if not line.startswith("2020,2,29")])
    assert reading.values[24:48] == pytest.approx(reading.values[:24], abs=0.01)
    assert "29 February" in reading.notes[0]


def changed(lines, old, new):
    return [line.replace(old, new) for line in lines]


@pytest.mark.parametrize(
    ("lines", "plane", "words"),
    [
        (tmy3(ROME, JUNE), (20, 0), "PVGIS counts from south. To face south, write 180"),
        (tmy3(LIMA, JUNE), (20, 180), "To face north, write 0"),
        (changed(tmy3(ROME, JUNE, 3), "XX,1,", "XX,2,"), (20, 180), "fits the sun of 1 hour after"),
        (changed(nsrdb(ROME, JUNE), "DNI,DHI", "A,B"), (20, 180), "estimated from GHI"),
        (changed(nsrdb(ROME, JUNE), "Temperature", "A"), (20, 180), "no temperature, so 20 °C"),
    ],
)
def test_doubts(read, lines, plane, words):
    [doubt] = read(lines, *plane).doubts
    assert words in doubt


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["time,kW", "2019-06-10 00:00,1", "2019-06-10 01:00,2"], "must be a weather file"),
        (tmy3(ROME, JUNE)[1:], "must give the site's latitude"),
        (changed(tmy3(LIMA, JUNE), "-77", "77"), "south and west are negative"),
        (changed(tmy3(ROME, JUNE), "15.0,2.0", "288.0,2.0"), "is 288, and must be from -90 to 70 °C"),
        (changed(nsrdb(ROME, JUNE), "GHI,DNI", "A,B"), "no column of sunlight"),
        (changed(pvgis_hourly(ROME, JUNE), "Slope: 0", "Slope: -"), "tracks the sun"),
    ],
)
def test_refusals(read, lines, words):
    with pytest.raises(InputError, match=words):
        read(lines)


def test_the_series_command(cli, tmp_path):
    command = ("series", written(tmp_path, tmy3(LIMA, JUNE)), "--tilt-deg", 20, "--azimuth-deg", 0)
    record = json.loads(cli(*command, "--json").out)
    assert record["solar"]["kwh_per_kw"] == pytest.approx(record["sum"])
    shown = cli(*command).out
    assert "Town, West (12.00° S, 77.00° W)" in shown and "facing north" in shown
    assert f"{record['sum']:.1f} kWh a kW in 2 days of 2019" in shown
    refused = cli(*command[:4], "--losses", 14, "--unit", "kW")
    assert refused.code == 2
    assert [line.partition(":")[0] for line in refused.err.splitlines()] == ["--losses", "--tilt-deg", "--unit"]
    assert "--tilt-deg and --azimuth-deg" in cli(*command[:2]).err


def test_without_pvlib_one_line_says_how_to_install_it(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pvlib", None)
    monkeypatch.delitem(sys.modules, "essdesign.formats.weather.panels", raising=False)
    ran = cli("series", written(tmp_path, tmy3(ROME, JUNE)), "--tilt-deg", 20, "--azimuth-deg", 180)
    assert ran.code == 2
    [line] = ran.err.splitlines()
    assert line.endswith('pip install "essdesign[solar]"')
