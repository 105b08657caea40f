"""The jobs that people bring, each with the gap and time that it should meet. The series are synthetic.

    python -m benchmarks.jobs [NAME ...] [--urdb RECORD.json] [--keep DIR]

The exit code is 1 if a job is not proven within its gap and time. Run nothing else on the machine meanwhile.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from benchmarks.measure import measure_run, print_header, print_row
from essdesign._files import bundled

Data = dict[str, Any]
CASES = bundled("cases")
NEGATIVE_SHARE = 0.1
OF_A_LIFE = {
    "trends",
    "project_years",
    "years",
    "build_years",
    "inflation",
    "tax_rate",
    "fade_per_year",
    "depreciation",
}
OF_A_LIFE |= {"loan_share", "loan_rate", "loan_years"}


def example(name: str) -> Data:
    """As one year that repeats."""
    data = yaml.safe_load((CASES / f"{name}.yaml").read_text(encoding="utf-8"))
    for row in (data, data["settings"], *data["storage_types"]):
        for field in OF_A_LIFE & row.keys():
            del row[field]
    for series in data.get("series", []):
        series["file"] = str(CASES / series["file"])
    return data


def with_negative_prices(data: Data, seed: int) -> Data:
    """The cheapest tenth of the hours, give or take some noise, are paid for: down to twice the usual price."""
    random, spot = np.random.default_rng(seed), pd.read_csv(CASES / "profiles.csv")["spot"].to_numpy()
    rank = (spot + np.convolve(random.normal(0, spot.std(), len(spot)), np.ones(6) / 3, "same")).argsort().argsort()
    depth = 1 - rank / (NEGATIVE_SHARE * len(spot))
    price = np.where(depth > 0, -spot.mean() * (0.1 * depth + 1.9 * depth**6), spot)
    others = [series for series in data["series"] if series["id"] != "spot"]
    return data | {"series": [*others, {"id": "spot", "values": price.round(2).tolist()}]}


def jobs(urdb: Path | None) -> Iterator[tuple[str, Data, float]]:
    """Each with its time limit."""
    factory, merchant = example("factory"), example("merchant")
    hourly = factory | {"settings": factory["settings"] | {"step_minutes": 60}}
    yield "meter-hourly", hourly, 15
    rate = {
        "tariffs": [{"id": "Industry", "urdb": str(urdb and urdb.resolve())}],
        "tariff_bands": [],
        "peak_charges": [],
    }
    yield "meter-15-minutes", factory | (rate if urdb else {}), 60

    sun = {"id": "sun", "file": str(CASES / "profiles.csv"), "column": "solar"}
    solar = {"id": "Solar", "node": "Substation", "profile": "sun", "max_new_mw": 150}
    solar |= {"capacity_cost_per_mw": 480_000, "lifetime_years": 30}
    yield "project-year", merchant | {"periods": [], "series": [*merchant["series"], sun], "generators": [solar]}, 60

    weeks = example("rts24-year") | {"periods": yaml.safe_load((CASES / "rts24-weeks.yaml").read_text())["periods"]}
    yield "rts24-weeks", weeks, 300
    cycles = [kind | {"max_cycles_per_day": 1} for kind in weeks["storage_types"]]
    yield "rts24-weeks-cycles", weeks | {"storage_types": cycles}, 300
    wind = [
        {"id": f"New{at}", "node": node["id"], "profile": f"wind{1 + at % 4}", "max_new_mw": 400}
        | {"fixed_cost": 500_000, "capacity_cost_per_mw": 95_000}
        for at, node in enumerate(weeks["nodes"][::5])
    ]
    reserve = [{"id": "Up", "direction": "up", "price": 6, "duration_hours": 1, "max_mw": 200}]
    yield "rts24-weeks-project", weeks | {"generators": weeks["generators"] + wind, "services": reserve}, 300

    yield "negative-network", with_negative_prices(weeks, 0), 300
    spot = {
        "tariffs": [{"id": "Industry", "price": "spot", "peak_charge_per_kw_month": 8}],
        "tariff_bands": [],
        "peak_charges": [],
    }
    cheap = [factory["storage_types"][0] | {"energy_cost_per_kwh": 150}]
    yield "negative-factory", with_negative_prices(hourly | spot | {"storage_types": cheap}, 1), 300


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--urdb", type=Path, help="a rate record for the 15-minute meter")
    parser.add_argument("--keep", type=Path, help="only write the cases, into this folder")
    arguments, met = parser.parse_args(), True
    print_header("Job", "Limit", "Seconds", "MB", "Cost", "Saving", "Gap %", "Status")
    with tempfile.TemporaryDirectory() as folder:
        for name, data, limit in jobs(arguments.urdb):
            path = Path(arguments.keep or folder) / f"{name}.yaml"
            path.write_text(yaml.safe_dump(data), encoding="utf-8")
            if not arguments.keep and name in (arguments.names or [name]):
                run = measure_run(path, "--time-limit", str(limit))
                figures = (
                    run.figure("total_cost", ",.0f"),
                    run.figure("saving", ",.0f"),
                    run.figure("gap_percent", ".3f"),
                )
                print_row(
                    name, str(limit), f"{run.seconds:.1f}", f"{run.megabytes:.0f}", *figures, run.figure("status", "")
                )
                met &= run.printed.get("status") == "optimal"
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
