"""Times a project's life against its one year, as a ratio within this run.

    python -m benchmarks.life [LIFE:YEAR:MOST ...]

Each argument names a case with a life, its one-year case, and the ratio that it should meet. With none, the bundled
factory's hourly meter and the 24-node network are each given a life. The exit code is 1 if a life is not proven to
0.1 % within its ratio and 2 GB. Run nothing else on the machine meanwhile.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import yaml

from benchmarks.jobs import Data, jobs
from benchmarks.measure import measure_run, print_header, print_row

MOST_MEGABYTES = 2000


def lives() -> Iterator[tuple[str, Data, Data, float]]:
    """Each one's name, its one year, what its life changes, and its ratio."""
    years = {name: data for name, data, _ in jobs(None)}
    meter, network = years["meter-hourly"], years["rts24-weeks"]
    settings = {"project_years": 25, "build_years": [1, 6, 11], "inflation": 0.025, "tax_rate": 0.21}
    trends = [{"of": "nodes.*", "per_year": 0.015}, {"of": "storage_types.*", "year": 11, "factor": 0.6}]
    fading = [kind | {"fade_per_year": 0.02} for kind in meter["storage_types"]]
    yield "meter", meter, {"settings": meter["settings"] | settings, "trends": trends, "storage_types": fading}, 15
    settings = {"project_years": 15, "years": [1, 6, 11], "build_years": [1, 6, 11]}
    yield "rts24", network, {"settings": network["settings"] | settings, "trends": trends}, 8


def written(folder: Path) -> Iterator[tuple[Path, Path, float]]:
    for name, year, changes, most in lives():
        paths = folder / f"{name}-life.yaml", folder / f"{name}.yaml"
        for path, data in zip(paths, (year | changes, year), strict=True):
            path.write_text(yaml.safe_dump(data), encoding="utf-8")
        yield *paths, most


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("pairs", nargs="*")
    named, met = [pair.split(":") for pair in parser.parse_args().pairs], True
    print_header("Life", "Seconds", "Its one year's", "Ratio", "Target", "MB", "Gap %", "Status")
    with tempfile.TemporaryDirectory() as folder:
        for life, year, most in [(Path(a), Path(b), float(c)) for a, b, c in named] or written(Path(folder)):
            one, whole = measure_run(year), measure_run(life)
            ratio = whole.seconds / one.seconds
            times = f"{whole.seconds:.0f}", f"{one.seconds:.1f}", f"{ratio:.1f}", f"{most:g}", f"{whole.megabytes:.0f}"
            print_row(life.stem, *times, whole.figure("gap_percent", ".3f"), whole.figure("status", ""))
            met &= whole.printed.get("status") == "optimal" and ratio <= most and whole.megabytes < MOST_MEGABYTES
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
