"""Archives, a file for each month, weather files, and AM and PM apart. All of the data is synthetic."""

import gzip
import io
import json
import math
import zipfile
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest

from essdesign._errors import InputError
from essdesign.formats.series.adjust import adjust
from essdesign.formats.series.archives import Unpacker
from essdesign.formats.series.paths import files_named
from essdesign.formats.series.summary import summarise

DAY_1 = b"time,load\n2025-01-01 00:00,1\n2025-01-01 12:00,2\n"
DAY_2 = b"time,load\n2025-01-02 00:00,3\n2025-01-02 12:00,4\n"


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def as_workbook(content):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for line in content.decode().splitlines():
        book.active.append(line.split(","))
    book.save(saved)
    return saved.getvalue()


@pytest.fixture
def folder(tmp_path):
    def write(**files):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content)
        return tmp_path

    return write


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(DAY_1 + DAY_2[10:]),
        gzip.compress(DAY_1) + gzip.compress(DAY_2[10:]),
        zipped({"a/b.CSV": DAY_1 + DAY_2[10:], "readme.txt": "Read me", "__MACOSX/a/._b.CSV": b"\0\5"}),
        zipped({"2.csv": DAY_2, "1.csv": DAY_1}),
        zipped({"1.zip": zipped({"1.csv": DAY_1}), "2.csv.gz": gzip.compress(DAY_2)}),
        zipped({"1.xlsx": as_workbook(DAY_1), "2.xlsx": as_workbook(DAY_2)}),
    ],
    ids=range(6),
)
def test_an_archive_is_read_as_downloaded(read, content):
    reading = read(content)
    assert (reading.values.tolist(), reading.doubts) == ([1, 2, 3, 4], ())


def test_one_of_an_archives_tables_is_chosen_by_its_column_or_its_name(read, folder):
    path = folder(**{"a.zip": zipped({"x/load.csv": DAY_1, "x/price.csv": DAY_2.replace(b"load", b"price")})}) / "a.zip"
    with pytest.raises(InputError, match=r"different tables.*a\.zip/x/load\.csv or"):
        read(path)
    assert "left out: load.csv" in read(path, column="price").doubts[0]
    assert [read(path / name).values.tolist() for name in ("x/price.csv", "LOAD.*")] == [[3, 4], [1, 2]]
    assert files_named(path.parent, "a.zip/x/price.csv") == [path]
    with pytest.raises(InputError, match=r"Did you mean 'x/price\.csv'"):
        read(path / "x/prices.csv")


def with_password(content):
    flagged = bytearray(content)
    flagged[content.index(b"PK\x01\x02") + 8] |= 1
    return bytes(flagged)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (gzip.compress(DAY_1)[:-12], "cut short"),
        (zipped({"a.csv": DAY_1})[:-30], "cut short"),
        (with_password(zipped({"a.csv": DAY_1})), "password"),
        (zipped({}), "holds no CSV"),
        (zipped({"a.pdf": "", "b.png": ""}), "only a.pdf and b.png"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(DAY_1)))), "3 deep"),
        (zipped({"north.csv": DAY_1, "south.csv": DAY_1.replace(b",1\n", b",5\n")}), "name only one, such as .*north"),
    ],
    ids=range(7),
)
def test_an_archive_that_cannot_be_read_says_why(read, folder, content, words):
    with pytest.raises(InputError, match=words):
        read(folder(**{"a.zip": content}) / "a.zip")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (gzip.compress(b"1\n" * 2000), "unpacks to more than the limit"),
        (zipped({"a.csv": b"1\n" * 2000}), "unpacks to more than the limit"),
        (zipped({f"{n}.csv": b"1\n" * 1000 for n in range(3)}), "passes the limit"),
    ],
    ids=range(3),
)
def test_unpacking_stops_at_the_limits(folder, content, words):
    with pytest.raises(InputError, match=words):
        Unpacker(file_bytes=3000, total_bytes=5000).downloads(folder(**{"a.zip": content}) / "a.zip", "")


def test_a_file_a_month_is_one_series_across_the_clock_change(read, tmp_path):
    """Only March shows the zone, and April's one day fits both orders of day and month."""
    months = {}
    hours = [datetime(2025, 1, 31, 23, tzinfo=UTC) + timedelta(hours=n) for n in range(59 * 24 + 23)]
    for value, hour in enumerate(hours):
        local = hour.astimezone(ZoneInfo("Europe/Berlin"))
        months.setdefault(f"{local:%b}", []).append(f"{local:%d/%m/%Y %H:%M};{value},5")
    for month, rows in months.items():
        lines = [f"Meter 7, {month}", "Time;Load", *rows, "Total;999", "", "Printed by;the utility"]
        (tmp_path / f"meter {month}.CSV").write_text("\n".join(lines))
    (tmp_path / "~$meter Feb.csv").write_text("a lock")
    reading = read(tmp_path / "*meter *.csv")
    assert reading.values.tolist() == [value + 0.5 for value in range(len(hours))]
    assert (reading.start, reading.doubts) == (hours[0].timestamp(), ())
    assert [path.name for path in files_named(tmp_path, "*.csv")] == [f"meter {m}.CSV" for m in ("Feb", "Mar", "Apr")]


def test_files_may_overlap_and_order_their_columns_otherwise(read, folder):
    later = b"extra,Load,time\n9,2,2025-01-01 12:00\n9,3,2025-01-02 00:00\n"
    path = folder(a=DAY_1, b=later, c=DAY_2)
    reading = read(path / "a", more_paths=(path / "b", path / "c"))
    assert reading.values.tolist() == [1, 2, 3, 4]
    assert "counted once: lines 2 of b and 2 of c" in reading.notes[0]


@pytest.mark.parametrize(
    ("second", "file", "line", "words"),
    [
        (DAY_2.replace(b",4", b",x4"), "b", 3, "not a number"),
        (DAY_2.replace(b"02 00", b"01 12"), "b", 2, "repeated, on lines 3 of a and 2 of b"),
        (DAY_2.replace(b"load", b"load (kW)"), "b", None, "no column 'load'"),
        (b"", "b", None, "empty"),
    ],
)
def test_a_fault_names_its_own_file_and_line(read, folder, second, file, line, words):
    with pytest.raises(InputError, match=words) as refusal:
        read(folder(a=DAY_1, b=second) / "?")
    (fault,) = refusal.value.faults
    assert (fault.place.file[-1], fault.place.line) == (file, line)


def test_a_missing_month_is_a_gap_between_two_files(read, folder):
    summary = summarise(read(folder(a=DAY_1, c=DAY_2.replace(b"-02 ", b"-03 ")) / "*"))
    assert (summary.missing, "between lines 3 of a and 2 of c" in summary.gaps) == (2, True)


def test_files_with_no_times_are_taken_in_the_order_of_their_names(read, folder):
    reading = read(folder(m10=b"x\n5\n6", m9=b"x\n3\n4\nTotal 7", m1=b"x\n1\n2") / "m*")
    assert (reading.values.tolist(), "m1, m9 and m10" in reading.doubts[0]) == ([1, 2, 3, 4, 5, 6], True)


def test_a_pattern_that_matches_nothing_and_a_name_that_only_looks_like_one(read, folder):
    path = folder(**{"load [MW].csv": DAY_1})
    assert read(path / "load [MW].csv").values.tolist() == [1, 2]
    with pytest.raises(InputError, match="none that matches"):
        read(path / "*.txt")


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Date,Time,AM/PM,Load", "%m/%d/%Y,%I:%M,%p"),
        ("Date;Time;;Load", "%Y-%m-%d;%I:%M:%S;%p"),
        ("Stamp,Half,Load", "%m/%d/%Y %I:%M,%p"),
        ("Date,Period,Time,Load", "%d %b %Y,%p,%I:%M"),
        ("Year,Month,Day,Hour,Minute,AM/PM,Load", "%Y,%m,%d,%I,%M,%p"),
        ("Date Time Half Load", "%m/%d/%Y %I:%M %p"),
    ],
)
def test_am_and_pm_in_a_column_of_their_own(read, header, form):
    start, mark = datetime(2025, 1, 13, tzinfo=UTC), max(",; ", key=header.count)
    reading = read([header, *(f"{start + timedelta(minutes=30 * n):{form}}{mark}{n}" for n in range(96))])
    assert (reading.start, reading.step, reading.values.tolist()) == (start.timestamp(), 1800, list(range(96)))


def test_a_time_that_lacks_its_am_or_pm_is_refused(read):
    rows = [f"2025-01-01,{hour}:00,{'' if hour == 5 else 'p.m.'},1" for hour in range(1, 12)]
    with pytest.raises(InputError, match=r"line 6.*no AM or PM"):
        read(["Date,Time,,Load", *rows])


def epw(days, years=lambda day: day.year, place="Town,-,-", zone=-7, light_ahead=0, per_hour=1):
    """From 30 January 2019 at 105° west. The wind's speed counts the rows, and the sun shines from 9:00 to 15:00."""
    lines = [f"LOCATION,{place},Synthetic,0,40,-105,{zone},1600", "DESIGN CONDITIONS,0", "COMMENTS 1,1,2,3"]
    lines.append(f"DATA PERIODS,1,{per_hour},Data,Sunday, 1/ 1,12/31")
    for row in range(days * 24 * per_hour):
        day, hour = datetime(2019, 1, 30) + timedelta(days=row // (24 * per_hour)), row // per_hour % 24
        cells = ["0"] * 29
        cells[0], cells[15] = "99.9" if row == 2 else "5.5", str(row % 40)
        cells[7] = str(500 * (9 <= (hour - light_ahead) % 24 < 15))
        minute = 60 // per_hour * (row % per_hour + 1)
        lines.append(f"{years(day)},{day.month},{day.day},{hour + 1},{minute},?9?9E0,{','.join(cells)}")
    return lines


@pytest.mark.parametrize("per_hour", [1, 4])
def test_an_epw_file_has_named_columns_hours_that_end_and_a_zone(read, per_hour):
    reading = read(epw(3, per_hour=per_hour), column="wind speed")
    assert reading.values.tolist() == [row % 40 for row in range(72 * per_hour)]
    assert (summarise(reading).start, reading.step, reading.doubts) == ("2019-01-30 00:00-07:00", 3600 // per_hour, ())


def test_an_epw_file_of_a_typical_year_with_a_gap(read):
    lines = epw(3, years=lambda day: 1990 + 7 * day.month)
    assert summarise(read(lines, column="GHI")).start == "--01-30 00:00-07:00"
    assert read(lines, column="Global Horizontal Radiation").values.sum() == 3 * 6 * 500
    assert np.flatnonzero(np.isnan(read(lines, column="Dry Bulb Temperature").values)).tolist() == [2]
    with pytest.raises(InputError, match="Set column to one of 'Dry Bulb"):
        read(lines)


@pytest.mark.parametrize(("light_ahead", "zone"), [(7, "UTC"), (0, "UTC-07:00")])
def test_an_epw_file_from_pvgis_may_be_in_utc(read, light_ahead, zone):
    assert read(epw(2, place="unknown,-,unknown", light_ahead=light_ahead), column="ghi").zone.name == zone


PVGIS_HOURS = [{"time": f"20190331:0{hour}10", "P": 500.0 * hour, "G(i)": 1.5, "H_sun": 2.5} for hour in range(5)]


@pytest.mark.parametrize(
    "lines",
    [
        [
            "Latitude (decimal degrees):\t50.000",
            "Nominal power of the PV system (c-Si) (kWp):\t4.0",
            ",".join(PVGIS_HOURS[0]),
            *(",".join(map(str, hour.values())) for hour in PVGIS_HOURS),
            "",
            "P: PV system power (W)",
        ],
        [json.dumps({"inputs": {"pv_module": {"peak_power": 4.0}}, "outputs": {"hourly": PVGIS_HOURS}})],
    ],
)
def test_a_pvgis_file_is_its_plants_watts_in_utc(read, lines):
    reading = read(lines, case_zone="Europe/Berlin")
    assert (summarise(reading).start, reading.values.tolist()) == ("2019-03-31 00:10+00:00", [0, 500, 1000, 1500, 2000])
    assert "Set unit: W to convert them to MW, or scale: 0.00025 for" in adjust(reading, case_step=3600).doubts[0]
    assert math.isclose(adjust(reading, "W").values.max(), 0.002) and not adjust(reading, "W", case_step=3600).doubts


def test_a_date_that_is_printed_once_a_day_and_full_width_digits(read):
    assert read(["Date,Time,Load", "2025-01-01,00:00,１．５", ",12:00,2", "2025-01-02,00:00,3"]).values.tolist() == [
        1.5,
        2,
        3,
    ]


def test_a_web_page_with_cells_that_span_rows_and_are_never_closed(read):
    page = """<html><script>var row = "<tr><td>9";</script><table>
        <tr><th>Date<th title="a>b">Time<th>Load<br>(MW)
        <tr><td rowspan=2>2025-01-01<td>00:00<td><b>1</b>.5<!-- <td>7 -->
        <tr><td>12:00<td>2&#46;5</table>"""
    reading = read([page])
    assert (reading.column, reading.values.tolist()) == ("Load (MW)", [1.5, 2.5])
