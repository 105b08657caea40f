"""Downloads that have been joined, pasted beside each other, or written out by another program."""

import pytest

from essdesign._errors import InputError
from essdesign.formats.series.adjust import adjust
from essdesign.formats.series.summary import summarise

HOURS = [*range(24)]


def day(number, form):
    """A row for each hour: ``{t}`` is its time and ``{n}`` its number."""
    return [form.format(t=f"2024-01-{number} {hour:02}:00", n=hour) for hour in HOURS]


@pytest.mark.parametrize("header", ["time,a,,time,b", "time,a,x,time.1,b", "Date,a,,When,b"])
@pytest.mark.parametrize(("column", "start"), [("a", "2024-01-20 00:00"), ("b", "2024-01-23 00:00")])
def test_tables_side_by_side_keep_their_own_times(read, header, column, start):
    rows = [f"{left},,{right}" for left, right in zip(day(20, "{t},{n}"), day(23, "{t},{n}"), strict=True)]
    reading = read([header, *rows], column=column)
    assert (summarise(reading).start, reading.values.tolist()) == (start, HOURS)


@pytest.mark.parametrize("where", [(), "zone=N"])
def test_joined_files_whose_columns_moved_are_refused(read, where):
    lines = ["time,zone,a,b", *day(20, "{t},N,{n},7"), "time,zone,b,a", *day(21, "{t},N,7,{n}")]
    with pytest.raises(InputError, match=r"line 26.*'a' in another column"):
        read(lines, column="a", where=where)


@pytest.mark.parametrize(
    ("again", "form", "words"),
    [
        ("time (CET),a [MW]", "{t},{n}", "'time (CET)' in place of 'time (UTC)'"),
        ("time (UTC),a [kW]", "{t},{n}", "'a [kW]' in place of 'a [MW]'"),
        ("time (UTC),zone,a [MW]", "{t},N,{n}", "above its header"),
    ],
)
def test_joined_files_whose_headers_differ_are_doubted(read, again, form, words):
    assert words in read(["time (UTC),a [MW]", *day(20, "{t},{n}"), again, *day(21, form)]).doubts[0]


@pytest.mark.parametrize(
    "lines", [["time a b", *day(20, "{t} 7 {n}")], ['"time","a","b"', *day(20, '"{n}","{t}",7,{n}')]]
)
def test_a_header_one_name_short_is_lined_up(read, lines):
    reading = read(lines, column="b")
    assert (reading.values.tolist(), reading.doubts) == (HOURS, ())


def test_a_short_header_that_cannot_be_lined_up_is_doubted(read):
    assert "2 names for 3 columns" in read(["a\tb", *day(20, "{t}\t7\t{n}")], column="b").doubts[0]


@pytest.mark.parametrize("foot", [["276"], ["", "276"]])
def test_a_sum_with_no_label_is_no_step(read, foot):
    reading = read(["load", *map(str, HOURS), *foot])
    assert reading.values.tolist() == HOURS
    assert "sum of the others" in reading.doubts[0]


@pytest.mark.parametrize(("name", "each", "step"), [("minute", 15, 900), ("time (s)", 1800, 1800), ("hour", 1, None)])
def test_the_time_since_the_start_gives_the_step(read, name, each, step):
    reading = read([f"{name},load", *(f"{n * each},{n}" for n in HOURS)])
    assert (reading.step, reading.values.tolist(), reading.doubts) == (step, HOURS, ())


def test_several_places_with_no_times_are_doubted(read):
    lines = ["hour,zone,load", *(f"{n},{zone},{n}" for zone in "NS" for n in HOURS)]
    assert "where: zone=N" in read(lines).doubts[0]
    assert read(lines, where="zone=S").doubts == ()


@pytest.mark.parametrize(
    ("name", "cell", "offset"),
    [
        ("timezone", "America/Chicago", "-06:00"),
        ("zone", "UTC", "+00:00"),
        ("utc_offset", "-05:00", "-05:00"),
        ("zone", "WEST", ""),
    ],
)
def test_a_column_beside_the_stamps_gives_the_zone(read, name, cell, offset):
    reading = read([f"time,{name},load", *day(20, f"{{t}},{cell},{{n}}")])
    assert summarise(reading).start == f"2024-01-20 00:00{offset}"


def test_a_unit_in_a_column_of_its_own_is_warned_of(read):
    assert "unit: kWh" in adjust(read(["time,usage,UNITS", *day(20, "{t},{n},kWh")])).doubts[0]


@pytest.mark.parametrize(
    ("title", "doubted"),
    [
        ("All times are hour ending", 1),
        ("# Stamps mark the end of each interval", 1),
        ("For the period ending 20 May", 0),
    ],
)
def test_a_title_that_speaks_of_ends_is_doubted(read, title, doubted):
    assert len(read([title, "time,load", *day(20, "{t},{n}")]).doubts) == doubted


def test_the_time_of_a_forecasts_run_is_not_its_time(read):
    rows = [f"{run},{rest}" for run, rest in zip(day(19, "{t}"), day(20, "{t},{n}"), strict=True)]
    assert summarise(read(["run,valid,load", *rows])).start == "2024-01-20 00:00"
