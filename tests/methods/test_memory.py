"""The estimate of a run's memory, against the peaks in docs/benchmarks.md."""

from types import SimpleNamespace

import pytest
import yaml

from benchmarks.jobs import CASES, example
from benchmarks.memory import estimated_megabytes, with_futures
from essdesign.formats.series.read import SeriesReader


def hourly_factory(tmp_path, futures):
    factory = example("factory")
    factory["settings"]["step_minutes"] = 60
    factory["series"] = [{"id": "meter", "file": str(CASES / "profiles.csv"), "column": "solar"}]
    path = tmp_path / "factory.yaml"
    path.write_text(yaml.safe_dump(with_futures(factory, futures)), encoding="utf-8")
    return path


def test_the_peaks_of_a_meters_futures_are_not_counted_as_stores(tmp_path):
    assert 1 / 3 < estimated_megabytes(hourly_factory(tmp_path, 13), "decompose") / 893 < 3


@pytest.mark.parametrize(
    ("name", "method", "peak"),
    [
        ("grid118-year", "decompose", 1193),
        ("rts24-year", "decompose", 2435),
        ("grid500-weeks", "decompose", 602),
        ("grid500-weeks", "milp", 2607),
    ],
)
def test_a_grids_estimate_is_within_three_times_its_peak(shared, name, method, peak):
    assert 1 / 3 < estimated_megabytes(shared / "cases" / f"{name}.yaml", method) / peak < 3


@pytest.mark.parametrize(
    ("command", "memory", "advice"),
    [("run", 8e8, "Use --method decompose"), ("run", 3e8, "Use fewer"), ("evaluate", 3e8, "Use fewer")],
)
def test_a_refusal_advises_only_what_would_fit(cli, tmp_path, monkeypatch, command, memory, advice):
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=memory))
    (tmp_path / "plan.json").write_text('{"sites": []}')
    flags = ("--method", "milp") if command == "run" else ("--plan", tmp_path / "plan.json")
    ran = cli(command, CASES / "rts24-weeks.yaml", *flags)
    assert (ran.code, f"room for {0.8 * memory / 1e9:.1f} GB. {advice}" in ran.err) == (2, True)


def test_too_many_futures_are_refused_before_their_series_are_read(cli, tmp_path, monkeypatch):
    read, requests = SeriesReader.read, []
    monkeypatch.setattr(SeriesReader, "read", lambda reader, request: requests.append(request) or read(reader, request))
    path = hourly_factory(tmp_path, 126)
    ran = cli("run", path)
    assert (ran.code, "1,103,760 steps over its 126 futures" in ran.err, len(requests)) == (2, True, 2)
