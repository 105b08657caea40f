"""The clock, and series laid on it."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from essdesign.case.series import resolve_time
from essdesign.formats.document import Row


@pytest.fixture
def attempt(tmp_path):
    """A series' ``file`` may be given as its lines."""

    def attempt(*series, periods=(), futures=(), **settings):
        rows = []
        for at, fields in enumerate(series):
            if isinstance(fields.get("file"), list):
                (tmp_path / f"{at}.csv").write_text("\n".join(fields["file"]))
                fields = {**fields, "file": f"{at}.csv"}
            rows.append(Row({"id": "abc"[at % 3], **fields}, source=tmp_path / "case.yaml"))
        faults = []
        return resolve_time(Row(settings), rows, [*map(Row, periods)], [*map(Row, futures)], faults), faults

    return attempt


@pytest.fixture
def resolve(attempt):
    def resolve(*series, **rest):
        resolved, faults = attempt(*series, **rest)
        assert faults == []
        return resolved

    return resolve


@pytest.fixture
def refusal(attempt):
    def refusal(*series, **rest):
        resolved, faults = attempt(*series, **rest)
        assert resolved is None
        return "\n".join(map(str, faults))

    return refusal


def table(first, values, minutes=60, header="time,x", form="%Y-%m-%d %H:%M"):
    start = datetime.fromisoformat(first)
    return [header, *(f"{start + timedelta(minutes=minutes * n):{form}},{value}" for n, value in enumerate(values))]


def test_with_nothing_given_the_case_is_one_day(resolve):
    timeline = resolve().timeline
    assert (timeline.labels()[0], len(timeline), timeline.periods[0].weight) == ("2025-01-01 00:00", 24, 365)


@pytest.mark.parametrize(
    ("steps", "minutes", "weight"), [(8760, 60, 1), (8784, 60, 1), (35136, 15, 1), (17520, 60, 0.5), (2, 360, 730)]
)
def test_a_calendar_year_counts_once_and_other_horizons_are_scaled(resolve, steps, minutes, weight):
    assert resolve(steps=steps, step_minutes=minutes).timeline.periods[0].weight == weight


def test_periods_are_cut_out_and_weighted(resolve):
    periods = [{"start": "2025-01-01 04:00", "hours": 2, "weight": 3}, {"start": "2025-01-01 01:00", "hours": 2}]
    resolved = resolve({"values": [0, 1, 2, 3, 4, 5], "scale": 2}, periods=periods)
    assert resolved.values["a"].tolist() == [8, 10, 2, 4]
    assert [(p.start, p.stop, p.weight) for p in resolved.timeline.periods] == [(0, 2, 3285), (2, 4, 1095)]


def test_a_month_with_a_clock_change_is_an_hour_short(resolve):
    timeline = resolve(start="2025-03-31 23:00", steps=2, timezone="Europe/Berlin").timeline
    assert timeline.month_hours.tolist() == [743, 720]


def test_the_repeated_hour_is_two_steps(resolve):
    labels = resolve(start="2025-10-26 02:00", steps=3, timezone="Europe/Berlin").timeline.labels()
    assert labels == ["2025-10-26 02:00+02:00", "2025-10-26 02:00+01:00", "2025-10-26 03:00+01:00"]


def test_futures_follow_each_other(resolve):
    futures = [{"id": "low", "probability": 0.25}, {"id": "high", "probability": 0.75}]
    resolved = resolve({"values": [1, 2]}, {"id": "a", "values": [5, 6], "future": "high"}, futures=futures)
    assert resolved.values["a"].tolist() == [1, 2, 5, 6]
    assert resolved.timeline.hours_a_year.tolist() == [1095, 1095, 3285, 3285]


ONE = [{"id": "f", "probability": 0.5}, {"id": "g", "probability": 0.5}]


@pytest.mark.parametrize(
    ("series", "rest", "words"),
    [
        ([], {"futures": [{"id": "f", "probability": 0.5}, {"id": "g", "probability": 0.4}]}, "add up to 0.9"),
        ([{"values": [1], "future": "f"}], {"futures": ONE}, "no row for the future g"),
        ([], {"futures": ONE, "steps": 600_000}, "limit is 1,100,000"),
        ([], {"steps": 10**12}, "limit is 1,100,000"),
        ([], {"steps": 10**6, "step_minutes": 10**5}, "year 9000"),
        ([], {"timezone": "Europe/Berln"}, "Did you mean Europe/Berlin"),
        ([], {"timezone": "../../etc/localtime"}, "not a time zone"),
        ([], {"start": "01/02/2025"}, "Write it as"),
        ([], {"start": "2025-03-30 02:30", "timezone": "Europe/Berlin"}, "clocks go forward"),
        ([], {"periods": [{"start": "2025-01-01", "hours": 1.5}]}, "whole number of steps"),
        ([], {"periods": [{"start": "2025-01-01", "hours": 5}], "steps": 4}, "runs past"),
        ([{"values": [1, 2], "file": "x.csv"}], {}, "cannot also have file"),
        ([{}], {}, "needs values, or a file"),
        ([{"file": "none.csv"}], {}, "no such file"),
        ([{"values": [1, 2]}], {"steps": 3}, "does not cover"),
        ([{"values": [1, 2, 3]}, {"values": [1, 2]}], {}, "series a has 3 values; series b has 2 values"),
        ([{"file": table("2025-01-01", [1, 2, 3])}, {"file": table("2025-01-01", [1, 2])}], {}, "lines 2 to 3"),
        ([{"file": table("2019-01-01", [1, 2])}], {"start": "2025-01-01", "steps": 2}, "align: position"),
        ([{"file": table("2019-01-01", [1, 2])}], {"start": "2025-01-01"}, "align: position"),
        ([{"file": table("2025-01-01", [1, "", 3])}], {}, "01:00 (line 3). Set fill"),
        ([{"file": table("2025-01-01", ["", 2, 3]), "fill": "previous"}], {}, "no earlier value"),
        ([{"values": [0, -1], "normalize": "peak"}], {}, "above 0"),
    ],
)
def test_refusals(refusal, series, rest, words):
    assert words in refusal(*series, **rest)


def test_every_fault_is_listed_but_a_shared_files_only_once(refusal):
    told = refusal({"file": "none.csv"}, {"file": "none.csv"}, {"values": []}, start="soon")
    assert [word in line for word, line in zip(("soon", "none.csv", "empty"), told.split("\n"), strict=True)] == [
        True
    ] * 3


@pytest.mark.parametrize(
    ("fields", "minutes", "expected"),
    [
        ({}, 60, [2.5, 6.5]),
        ({}, 5, np.repeat(range(1, 9), 3)),
        ({}, 20, [1.25, 2.5, 3.75, 5.25, 6.5, 7.75]),
        ({"unit": "MWh"}, 60, [10, 26]),
        ({"unit": "kWh"}, 120, [0.018]),
        ({"unit": "GW"}, 120, [4500]),
        ({"normalize": "peak", "scale": 16}, 60, [5, 13]),
    ],
)
def test_quarter_hours_keep_their_energy(resolve, fields, minutes, expected):
    resolved = resolve({"file": table("2025-01-01", range(1, 9), 15), **fields}, step_minutes=minutes)
    assert resolved.values["a"] == pytest.approx(expected)


def test_energy_in_a_header_asks_for_a_unit(resolve):
    lines = table("2025-01-01", range(4), 15, "time,Load [MWh]")
    assert "unit: MWh" in resolve({"file": lines}).warnings[0].message
    assert resolve({"file": lines, "unit": "MWh"}).warnings == ()
    assert resolve({"file": table("2025-01-01", range(4), 15, "time,Spot [EUR/MWh]")}).warnings == ()


@pytest.mark.parametrize(("fill", "expected"), [("interpolate", [2, 3]), ("previous", [1, 1]), ("zero", [0, 0])])
def test_fill(resolve, fill, expected):
    assert resolve({"file": table("2025-01-01", [1, "", "N/A", 4]), "fill": fill}).values["a"].tolist() == [
        1,
        *expected,
        4,
    ]


def test_a_gap_outside_the_horizon_does_no_harm(resolve):
    assert resolve({"file": table("2025-01-01", [1, 2, "", 4])}, steps=2).values["a"].tolist() == [1, 2]


@pytest.mark.parametrize("zone", [{"timezone": "Europe/Berlin"}, {}])
def test_zones_line_up_in_real_time(resolve, zone):
    # Each value is its hour in UTC.
    resolved = resolve(
        {"file": table("2025-07-01", range(24), header="time (UTC),x")},
        {"file": table("2025-07-01 02:00", range(24)), "timezone": "Europe/Berlin"},
        {"file": table("2025-07-01 03:00", range(24)), "timezone": "Europe/Istanbul"},
        start="2025-07-01 12:00",
        steps=2,
        **zone,
    )
    assert [values.tolist() for values in resolved.values.values()] == [[10, 11]] * 3
    assert bool(resolved.warnings) == (not zone)


def test_a_case_with_no_zone_keeps_a_fixed_clock_and_says_so(resolve):
    lines = [*table("2025-03-30", [1, 2]), *table("2025-03-30 03:00", [3, 4])[1:]]
    resolved = resolve({"file": lines})
    assert resolved.timeline.labels()[-1] == "2025-03-30 03:00"
    assert "settings.timezone" in resolved.warnings[0].message


def test_another_years_data_by_position(resolve):
    resolved = resolve(
        {"file": table("2025-01-01", [1, 2])}, {"file": table("2019-01-01", range(8), 30), "align": "position"}
    )
    assert resolved.values["b"].tolist() == [0.5, 2.5]
    assert resolved.warnings == ()


def test_position_on_another_date_is_doubted(resolve):
    resolved = resolve({"file": table("2019-01-01", [1, 2]), "align": "position"}, start="2025-07-01")
    assert "another date" in resolved.warnings[0].message


def test_whole_years_of_other_lengths_give_the_year_that_they_share(resolve):
    longer, shorter = table("2023-01-01", range(731), 1440), table("2024-01-01", range(366), 1440)
    resolved = resolve({"file": longer}, {"file": shorter}, step_minutes=1440)
    assert resolved.values["a"].tolist() == [*range(365, 731)]
    assert "366 steps that they share" in resolved.warnings[0].message


def test_a_typical_year_goes_by_date_and_winter_time(resolve):
    typical = {"file": table("2023-01-01", range(8760), form="%b %d %H:%M")}
    assert resolve(typical, start="2031-12-31 23:00", steps=2).values["a"].tolist() == [8759, 0]
    assert resolve(typical, start="2025-07-01 13:00", steps=1, timezone="Europe/Berlin").values["a"] == [181 * 24 + 12]
    leap = resolve(typical, start="2024-02-28", steps=3, step_minutes=1440)
    assert leap.values["a"].tolist() == [58 * 24 + 11.5, 58 * 24 + 11.5, 59 * 24 + 11.5]
    assert "28 February is used twice" in leap.warnings[0].message
    assert len(resolve(typical).timeline) == 8760


def test_daily_prices_follow_local_days(resolve):
    daily = {"file": table("2025-03-29", [1, 2, 3], 1440, form="%Y-%m-%d")}
    assert resolve(daily, timezone="Europe/Berlin").values["a"].tolist() == [1] * 24 + [2] * 23 + [3] * 24


@pytest.mark.parametrize("minute", [10, 30])
def test_stamps_within_the_hour_stand_for_that_hour(resolve, minute):
    resolved = resolve({"file": table(f"2025-01-01 00:{minute}", [1, 5])}, {"file": table("2025-01-01", [1, 2])})
    assert resolved.values["a"].tolist() == [1, 5]


def test_half_hour_zones_are_averaged_in_real_time(resolve):
    utc = {"file": table("2025-01-01", [2, 4, 8]), "timezone": "UTC"}
    assert resolve(utc, start="2025-01-01 06:00", steps=2, timezone="Asia/Kolkata").values["a"].tolist() == [3, 6]


def test_a_changed_file_is_read_again(resolve):
    assert [resolve({"file": ["x", value]}).values["a"][0] for value in "12"] == [1, 2]


def test_position_needs_no_clock_to_agree(resolve):
    fixed = {"file": table("2019-03-31", [1, 2, 3, 4]), "align": "position"}
    assert resolve(fixed, start="2024-03-31", timezone="Europe/Berlin").values["a"].tolist() == [1, 2, 3, 4]


def test_position_across_zones_is_doubted(resolve):
    utc = {"file": table("2019-01-01", [1, 2]), "align": "position", "timezone": "UTC"}
    local = {"file": table("2025-01-01", [1, 2]), "timezone": "Europe/Istanbul"}
    assert "3 hours from" in resolve(local, utc).warnings[0].message


def test_a_year_of_quarter_hours_with_no_times_is_doubted(resolve):
    assert "step_minutes: 15" in resolve({"file": ["load", *["1"] * 35040]}).warnings[0].message
