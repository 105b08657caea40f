"""How the time to read a series grows with its file: ``python benchmarks/reading_series.py``.

Each synthetic file is ten times the one before, so a ratio near 10 is growth in step with the file.
"""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from essdesign.case.series import resolve_time
from essdesign.formats.document import Row
from essdesign.formats.series.read import SeriesReader
from essdesign.formats.series.types import Request
from essdesign.formats.series.zones import find_zone

SIZES = (10_000, 100_000, 1_000_000)
START = 820_454_400  # 1996-01-01 00:00 UTC


def stamps(count: int, seconds: int, zone: str = "UTC") -> list[str]:
    times = START + seconds * np.arange(count)
    return np.datetime_as_string((times + find_zone(zone).offsets(times)).astype("datetime64[s]"), "m").tolist()


def figures(count: int) -> list[float]:
    return np.random.default_rng(0).uniform(-50, 3000, count).round(2).tolist()


def clean(rows: int) -> Iterator[str]:
    yield "time,value"
    yield from (f"{stamp},{value}" for stamp, value in zip(stamps(rows, 900), figures(rows), strict=True))


def continental(rows: int) -> Iterator[str]:
    """Local time with clock changes and no zone named, the day first, and numbers such as 1.234,56."""
    yield "Datum;Uhrzeit;value"
    marks = str.maketrans(",.", ".,")
    for stamp, value in zip(stamps(rows, 900, "Europe/Berlin"), figures(rows), strict=True):
        yield f"{stamp[8:10]}.{stamp[5:7]}.{stamp[:4]};{stamp[11:]};{f'{value:,}'.translate(marks)}"


def many_zones(rows: int) -> Iterator[str]:
    yield '"time","zone","value"'
    for stamp, value in zip(stamps(rows // 20, 3600), figures(rows // 20), strict=True):
        yield from (f'"{stamp}Z","Z{zone}",{value}' for zone in range(20))


def seconds_for(work: Callable[[], object], repeats: int) -> float:
    """Processor time, the least of several tries, so that a busy machine changes it little."""
    taken = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        taken.append(time.process_time() - started)
    return min(taken)


def growth(folder: Path, layout: Callable[[int], Iterator[str]], where: tuple[str, ...] = ()) -> None:
    request, before = Request(folder / "series.csv", "value", where=where), None
    for rows in SIZES:
        request.path.write_text("\n".join(layout(rows)), encoding="utf-8")
        seconds = seconds_for(lambda: SeriesReader().read(request), 1 if rows == SIZES[-1] else 3)
        ratio = f"{seconds / before:5.1f} x" if before else ""
        print(
            f"{layout.__name__:12} {rows:>9,} rows {request.path.stat().st_size / 1e6:6.1f} MB {seconds:6.2f} s {ratio}"
        )
        before = seconds


def one_file_many_series(folder: Path) -> None:
    names = [f"c{column}" for column in range(12)]
    rows = (stamp + f",{value}" * len(names) for stamp, value in zip(stamps(8760, 3600), figures(8760), strict=True))
    (folder / "year.csv").write_text("\n".join([",".join(["time", *names]), *rows]), encoding="utf-8")
    series = [Row({"id": name, "file": str(folder / "year.csv"), "column": name}) for name in names]
    one = seconds_for(lambda: resolve_time(Row(), series[:1], [], [], []), 3)
    every = seconds_for(lambda: resolve_time(Row(), series, [], [], []), 3)
    print(f"a year of hours: one column {one:.2f} s, all {len(names)} columns {every:.2f} s, {every / one:.1f} x")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        growth(Path(name), clean)
        growth(Path(name), continental)
        growth(Path(name), many_zones, ("zone=Z7",))
        one_file_many_series(Path(name))


if __name__ == "__main__":
    main()
