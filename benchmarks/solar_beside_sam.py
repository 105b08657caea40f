"""Sets the output of solar panels beside that of PVWatts 8 in NREL's SAM, hour by hour.

    python -m benchmarks.solar_beside_sam --sam PYTHON [--record] [FILE ...]

The weather is pvlib's two TMY3 samples, a synthetic southern site, and any FILE that SAM reads too. The exit code is 1
if a sample at 20° is 2% or an RMS of 0.01 apart. --record saves SAM's figures for the tests.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import print_header, print_row
from essdesign.formats.series.read import SeriesReader
from essdesign.formats.series.types import Floats, Panels, Request
from essdesign.formats.weather.solar import read_solar
from tests.weather_files import EVERY, RECORDED, SAMPLES, by_month, sample

# Tilt, azimuth from the equator, and the share of the ground that is covered. At SAM's default of 0.3 the rows shade
# each other, and at its least, 0.01, they hardly do.
PLANES = ((20, 0, 0.3), (0, 0, 0.3), (30, -90, 0.01), (30, 90, 0.01), (40, 0, 0.01), (90, 0, 0.01), (40, 0, 0.3))
# It imports only PySAM, so that can have an environment of its own.
_SAM_SIDE = """
import json, sys
from PySAM import Pvwattsv8

models = []
for file, tilt, azimuth, covered in json.load(sys.stdin):
    models.append(model := Pvwattsv8.default("PVWattsNone"))
    model.SolarResource.solar_resource_file = file
    design = {"system_capacity": 1000, "array_type": 0, "dc_ac_ratio": 1.2, "losses": 14}
    model.SystemDesign.assign(design | {"tilt": tilt, "azimuth": azimuth, "gcr": covered})
    model.execute()
print(json.dumps([model.Outputs.ac for model in models]))
"""


def by_sam(python: str, file: Path, planes: list[tuple[int, int, float]]) -> Floats:
    job = json.dumps([(str(file), *plane) for plane in planes])
    ran = subprocess.run([python, "-c", _SAM_SIDE], input=job, stdout=subprocess.PIPE, text=True, check=True)
    return np.array(json.loads(ran.stdout.splitlines()[-1])) / 1e6


def southern(folder: Path) -> Path:
    """Greensboro's weather, half a year on and as far south as it is north."""
    _, header, *lines = sample(SAMPLES[0]).read_text(encoding="utf-8").splitlines()
    rows = [line.split(",") for line in lines]
    moved = (",".join(row[:2] + rows[(at + 182 * 24) % len(rows)][2:]) for at, row in enumerate(rows))
    path = folder / "synthetic-south.csv"
    path.write_text("\n".join(["1,SOUTH,XX,10,-36.1,145.05,273", header, *moved]) + "\n", encoding="utf-8")
    return path


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sam", metavar="PYTHON", required=True, help="a Python with nrel-pysam 7.1")
    parser.add_argument("--record", action="store_true")
    parser.add_argument("files", metavar="FILE", nargs="*", type=Path)
    arguments = parser.parse_args()
    reader, record, met = SeriesReader(), [], True
    print_header("Weather", "Tilt", "Azimuth", "SAM's ground cover", "PVWatts 8", "Ours", "Apart", "RMS")
    with tempfile.TemporaryDirectory() as folder:
        for file in (*map(sample, SAMPLES), southern(Path(folder)), *arguments.files):
            solar = read_solar(reader, Request(file), Panels(0, 0, 1.2, 0.14)).solar
            equator = 180 if solar and solar.latitude > 0 else 0
            planes = [(tilt, (equator + turn) % 360, covered) for tilt, turn, covered in PLANES]
            for plane, theirs in zip(planes, by_sam(arguments.sam, file, planes), strict=True):
                ours = read_solar(reader, Request(file), Panels(*plane[:2], 1.2, 0.14)).values
                apart, rms = ours.sum() / theirs.sum() - 1, np.sqrt(np.mean((ours - theirs) ** 2))
                yields = (f"{8760 * values.mean():,.1f}" for values in (theirs, ours))
                print_row(file.name, *map(str, plane), *yields, f"{apart:+.1%}", f"{rms:.4f}")
                if (file.name in SAMPLES and plane == planes[0]) or (file.name, plane) == (SAMPLES[0], planes[2]):
                    met = met and abs(apart) < 0.02 and rms < 0.01
                    months, hours = by_month(theirs).round(1).tolist(), theirs[::EVERY].round(3).tolist()
                    record.append({"file": file.name, "plane": plane, "months": months, "hours": hours})
    if arguments.record:
        RECORDED.write_text(json.dumps(record).replace("}, {", "},\n{") + "\n", encoding="utf-8")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
