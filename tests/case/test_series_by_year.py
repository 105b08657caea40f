"""Series rows that hold from a later year on."""

import datetime as dt

import pytest

from tests.case.helpers import case_from, faults_of

CASE = """
settings: {step_minutes: 1440, steps: 3, start: START, project_years: 5}
nodes: [{id: A, demand_profile: load}]
generators: [{id: G, node: A, cost_per_mwh: 1}]
series: [ROWS]
"""
ALL = "{id: load, file: all.csv, unit: MW"


def text(*rows, start="2027-02-27"):
    return CASE.replace("START", start).replace("ROWS", ", ".join(f"{row}}}" for row in rows))


def write_days(folder, name, first, last):
    """Each day's value is its date, as in 270228."""
    days = (dt.date(first, 1, 1) + dt.timedelta(at) for at in range(366 * (last - first + 1)))
    (folder / name).write_text("date,load\n" + "".join(f"{day},{day:%y%m%d}\n" for day in days if day.year <= last))


def loads(case):
    return [year.nodes.demand_mw[:, 0].tolist() for year in case.life.cases]


@pytest.fixture
def folder(tmp_path):
    write_days(tmp_path, "all.csv", 2027, 2029)
    return tmp_path


def test_a_row_is_read_from_its_own_year_of_a_long_file(folder):
    case = case_from(folder, text(ALL, f"{ALL}, year: 2", f"{ALL}, year: 2029"))
    assert loads(case)[:2] == [[270227, 270228, 270301], [280227, 280228, 280301]]
    assert loads(case)[2:] == [[290227, 290228, 290301]] * 3
    assert [each.year for each in case.sources.series] == [None, 2, 3]
    assert not case.warnings


def test_a_first_year_with_a_leap_day(folder):
    case = case_from(folder, text(ALL, f"{ALL}, year: 2", start="2028-02-28"))
    assert loads(case)[:2] == [[280228, 280229, 280301], [290228, 290228, 290301]]


def test_local_hours_are_kept_where_the_clocks_change_on_other_dates(tmp_path):
    # Berlin's clocks go forward on 28 March 2027, and on 26 March 2028. Each hour's value is its hour in UTC.
    hours = (dt.datetime(2028, 3, 25) + dt.timedelta(hours=at) for at in range(120))
    (tmp_path / "a.csv").write_text("time,load\n" + "".join(f"{hour:%Y-%m-%dT%H:%M}Z,{hour.hour}\n" for hour in hours))
    typed = text("{id: load, values: [1, 1, 1]", "{id: load, file: a.csv, year: 2", start="2027-03-27 12:00")
    case = case_from(tmp_path, typed, "settings.step_minutes=60", "settings.timezone=Europe/Berlin")
    assert loads(case)[1] == [10, 11, 12]


def test_by_weekday_and_by_position_within_that_year(folder):
    # 27 February 2027 is a Saturday, and so is 26 February 2028.
    rows = ALL, f"{ALL}, year: 2, align: weekday", f"{ALL}, year: 3, align: position"
    assert loads(case_from(folder, text(*rows)))[1:3] == [[280226, 280227, 280228], [290227, 290228, 290301]]


def test_a_file_of_a_later_year_leaves_the_horizon_alone(folder):
    for year in (2027, 2028):
        write_days(folder, f"{year}.csv", year, year)
    rows = "{id: load, file: 2028.csv, year: 2028", "{id: load, file: 2027.csv, year: 2027"
    case = case_from(folder, text(*rows), "settings.start=", "settings.steps=")
    assert (len(case.timeline), loads(case)[0][-1], loads(case)[1][-1]) == (365, 271231, 281231)


def test_the_first_years_file_is_never_used_again_in_silence(folder):
    write_days(folder, "one.csv", 2027, 2027)
    one = "{id: load, file: one.csv"
    scaled = case_from(folder, text(one, f"{one}, year: 3, scale: 2"))
    assert (loads(scaled)[2][0], scaled.warnings) == (2 * 270227, ())
    assert "has the very values" in case_from(folder, text(one, f"{one}, year: 3")).warnings[0].message
    assert "add the same row with year: 2" in case_from(folder, text(ALL), "settings.tax_rate=0.2").warnings[0].message


@pytest.mark.parametrize(
    ("rows", "changes", "words"),
    [
        ((ALL, f"{ALL}, year: 4"), (), "but year 4 starts at 2030-02-27"),
        ((ALL, f"{ALL}, year: 2"), ("settings.steps=",), "longer than a year"),
        ((f"{ALL}, year: 2",), (), "no row for the years before 2"),
        ((ALL, f"{ALL}, year: 2", f"{ALL}, year: 2028"), (), "is for year 2, as the row"),
        ((ALL, "{id: load, values: [1, 2, 3], year: 6"), (), "past the project's end"),
        ((ALL, "{id: load, values: [1, 2], year: 2"), (), "series load for year 2 does not cover"),
    ],
)
def test_refusals(folder, rows, changes, words):
    (fault,) = faults_of(folder, text(*rows), *changes)
    assert words in fault.message


def test_a_futures_own_rows_win_and_set_finds_a_row_by_its_year(tmp_path):
    rows = "values: [1]", "values: [2], year: 2", "values: [3], future: Dry, year: 3", "values: [4], year: 4"
    futures = "futures: [{id: Wet, probability: 0.5}, {id: Dry, probability: 0.5}]"
    typed = text(*(f"{{id: load, {row}" for row in rows)) + futures
    case = case_from(tmp_path, typed, "settings.steps=1", "series.load/4.scale=10")
    assert loads(case) == [[1, 1], [2, 2], [2, 3], [40, 3], [40, 3]]
    (warning,) = case.warnings
    assert warning.message.startswith("series load for year 4 is not used in the future 'Dry'")
