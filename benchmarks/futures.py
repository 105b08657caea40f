"""Shows how time and memory grow with the number of futures, on the bundled 24-node weeks.

Usage: python -m benchmarks.futures [--futures 1 3 10]

Each synthetic future takes its wind from some days later in the year, and has its own growth in demand and price.
"""

import argparse
import csv
import tempfile
from pathlib import Path

import numpy as np
import yaml

from benchmarks.measure import measure_run, print_header, print_row
from essdesign._files import bundled

CASES = bundled("cases")
DAYS_APART = 7


def write_case(folder: Path, count: int) -> Path:
    series = yaml.safe_load((CASES / "rts24-year.yaml").read_text(encoding="utf-8"))["series"]
    with (CASES / "profiles.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    columns = {"time": [row["time"] for row in rows]}
    for future in range(count):
        for each in series:
            values = np.array([float(row[each["column"]]) for row in rows])
            windy = each["column"].startswith("wind")
            values = np.roll(values, -24 * DAYS_APART * future) if windy else values * (1 + 0.01 * future)
            columns[f"{each['id']}_{future}"] = [f"{value:.4f}" for value in values]
    with (folder / "futures.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
    case = {
        "format": 1,
        "extends": str(CASES / "rts24-weeks.yaml"),
        "futures": [{"id": f"F{future}", "probability": 1 / count} for future in range(count)],
        "series": [
            {"id": each["id"], "file": "futures.csv", "column": f"{each['id']}_{future}"}
            | ({"future": f"F{future}"} if future else {})
            for future in range(count)
            for each in series
        ],
    }
    (folder / "case.yaml").write_text(yaml.safe_dump(case), encoding="utf-8")
    return folder / "case.yaml"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--futures", type=int, nargs="+", default=[1, 3, 10])
    print_header("Futures", "Seconds", "× first", "MB", "× first", "Gap %")
    first = None
    for count in parser.parse_args().futures:
        with tempfile.TemporaryDirectory() as folder:
            run = measure_run(write_case(Path(folder), count), "--method", "decompose")
        first = first or run
        time = f"{run.seconds:.1f}", f"{run.seconds / first.seconds:.1f}"
        memory = f"{run.megabytes:.0f}", f"{run.megabytes / first.megabytes:.1f}"
        print_row(str(count), *time, *memory, run.figure("gap_percent", ".3f"))


if __name__ == "__main__":
    main()
