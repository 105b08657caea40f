from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from essdesign._errors import InputError
from essdesign.formats.series.resample import means
from essdesign.formats.series.summary import summarise
from essdesign.formats.series.zones import find_zone

ZONES = st.sampled_from(["Europe/Berlin", "Europe/London", "America/Chicago", "Australia/Sydney", "Asia/Kolkata"])
rewriting_one_file = settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=100)


@rewriting_one_file
@given(
    zone=ZONES,
    day=st.sampled_from([(2, 28), (3, 9), (3, 30), (4, 6), (10, 5), (10, 26), (11, 2), (12, 31)]),
    minutes=st.sampled_from([15, 30, 60]),
    form=st.sampled_from(
        ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%d %b %Y %I:%M %p", "%Y-%m-%dT%H:%M%z", "%Y%m%d:%H%M"]
    ),
    separator=st.sampled_from(";\t|"),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    stamps=st.sampled_from(["start", "end"]),
    newest_first=st.booleans(),
    title=st.sampled_from([[], ["Zählerstand, 2024", ""], ["# a;b;c", "Capacity: 5"]]),
)
def test_any_style_reads_as_the_clean_file(
    read, zone, day, minutes, form, separator, mark, encoding, stamps, newest_first, title
):
    start = datetime(2024, *day, tzinfo=ZoneInfo(zone)).astimezone(UTC)
    values = np.arange(48 * 60 // minutes) * 1.25 - 7
    times = (start + timedelta(minutes=minutes * (n + (stamps == "end"))) for n in range(len(values)))
    rows = [
        f"{time.astimezone(ZoneInfo(zone)):{form}}{separator}{str(value).replace('.', mark)}"
        for time, value in zip(times, values, strict=True)
    ]
    lines = [*title, f"Zeit{separator}Größe", *(rows[::-1] if newest_first else rows)]

    reading = read(lines, encoding, column="Größe", timezone=zone, stamps=stamps)

    assert (reading.start, reading.step, reading.values.tolist()) == (start.timestamp(), minutes * 60, values.tolist())


CELLS = st.sampled_from(
    [
        *(
            "",
            "-",
            '"',
            "0",
            "1",
            "24",
            "25",
            "1.234",
            "1,5",
            "1e308",
            "02X",
            "Total",
            "# x",
            "²",
            "45000.5",
            "1700000000",
        ),
        *(
            "time",
            "Date",
            "Hour",
            "Period",
            "Year",
            "Month",
            "Day",
            "Minute",
            "Hour Ending",
            "Time (CET)",
            "DSTFlag",
            "EST",
        ),
        *(
            "2025-03-30 02:00",
            "2025-10-26 02:00",
            "2025-10-26T02:00+01:00",
            "2025-01-01",
            "0000-00-00",
            "9999-12-31 24:00",
        ),
        *("01/02/25", "Feb 29 01:00", "00:00", "24:00", "23:00 - 00:00", "2025-02", "20250101", "2025"),
    ]
)


@rewriting_one_file
@given(st.lists(st.lists(CELLS, max_size=4), max_size=6), st.sampled_from(",;\t "), st.sampled_from([None, "CET"]))
def test_no_table_ends_in_a_traceback(read, rows, separator, zone):
    try:
        summary = summarise(read([separator.join(row) for row in rows], **({"timezone": zone} if zone else {})))
    except InputError as error:
        assert "series.csv" in str(error)
    else:
        assert summary.steps > summary.missing


@given(
    st.lists(st.integers(-1000, 1000), min_size=1, max_size=9),
    st.sampled_from([300, 900, 1800, 3600]),
    st.sampled_from([300, 600, 1200, 2700, 3600, 7200]),
)
def test_resampling_is_the_mean_of_the_minutes(values, step, length):
    values = np.repeat(np.array(values, float), 24)[::-1] + np.arange(24 * len(values))
    by_minute = np.repeat(values, step // 60)
    edges = np.arange(0, len(values) * step + 1, length)
    expected = [by_minute[first // 60 : last // 60].mean() for first, last in pairwise(edges)]
    assert means(values, step, edges[:-1], length) == pytest.approx(expected, abs=1e-9)


@given(ZONES, st.integers(0, 2_000_000_000))
def test_offsets_agree_with_the_standard_library(zone, first):
    times = first + np.arange(0, 400 * 86400, 86400 + 1234)
    expected = [datetime.fromtimestamp(time, ZoneInfo(zone)).utcoffset().total_seconds() for time in times.tolist()]
    assert find_zone(zone).offsets(times).tolist() == expected
