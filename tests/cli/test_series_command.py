import json

import pytest


@pytest.fixture
def meter(tmp_path):
    rows = ["01.07.2025 00:15;1,5", "01.07.2025 00:30;-", "01.07.2025 00:45;2,5"]
    (tmp_path / "meter.csv").write_text("\n".join(["Zeit;[red]\x1bLast", *rows]))
    return tmp_path / "meter.csv"


def test_json_reports_a_gap_and_exits_0(cli, meter):
    ran = cli("series", meter, "--json")
    expected = {
        "steps": 3,
        "step_minutes": 15,
        "start": "2025-07-01 00:15",
        "missing": 1,
        "sum": 4,
        "min": 1.5,
        "max": 2.5,
    }
    assert ran.code == 0
    assert json.loads(ran.out).items() >= expected.items()


def test_the_fields_are_flags(cli, meter):
    flags = ["--stamps", "end", "--timezone", "CET", "--unit", "kwh", "--fill", "interpolate", "--scale", "1000"]
    record = json.loads(cli("series", meter, *flags, "--json").out)
    assert (record["start"], record["missing"], record["sum"]) == ("2025-07-01 00:00+02:00", 0, pytest.approx(24))


def test_the_view_shows_what_was_understood(cli, meter):
    out = cli("series", meter).out
    for words in ("3 steps of 15 minutes", "1.5 to 2.5", "▁ █", "(line 3)", "Assumed", "[red]\\x1bLast"):
        assert words in out
    assert max(map(len, out.splitlines())) <= 80


def test_every_bad_flag_is_listed(cli, meter):
    ran = cli("series", meter, "--unit", "hp", "--timezone", "Mars", "--scale", "nan")
    assert ran.code == 2
    assert [line.split(":")[0] for line in ran.err.splitlines()] == ["--timezone", "--scale", "--unit"]


def test_real_downloads(cli, shared):
    for export in json.loads((shared / "exports" / "expected.json").read_text(encoding="utf-8")):
        record = json.loads(cli("series", shared / "exports" / export["file"], *export["flags"], "--json").out)
        for key in ("steps", "step_minutes", "missing", "sum", "min", "max"):
            assert record[key] == pytest.approx(export[key], abs=1e-5, rel=0), (export["file"], key)
        assert record["warnings"] == []


def test_a_date_with_no_year_is_shown_in_words(cli, tmp_path):
    (tmp_path / "year.csv").write_text("Month,Day,Hour,Load\n3,9,0,1\n3,9,1,2\n3,9,2,4\n")
    assert "9 Mar 00:00 to 9 Mar 03:00" in cli("series", tmp_path / "year.csv").out
