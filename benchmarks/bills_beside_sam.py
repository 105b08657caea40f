"""Sets 50 seeded years of bills beside those of Utilityrate5 in NREL's SAM, and shows where the two rules differ.

    python -m benchmarks.bills_beside_sam --sam PYTHON [--record]

The exit code is 1 if a bill is half a cent apart where the rules are the same. --record keeps SAM's for the tests.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from benchmarks.measure import print_header, print_row
from tests.reference_sam_bills import RECORDED, SEEDS, apart, differing, our_bills, random_meter, sam_inputs

HALF_A_CENT = 0.005
# It imports only PySAM, so that can have an environment of its own.
_SAM_SIDE = """
import json, sys
from importlib.metadata import version
from PySAM import Utilityrate5

bills = []
for inputs in json.load(sys.stdin):
    model = Utilityrate5.new()
    for name, value in inputs.items():
        model.value(name, value)
    model.execute()
    bills.append([round(bill, 4) + 0.0 for bill in model.Outputs.year1_monthly_utility_bill_w_sys])
print(json.dumps({"nrel-pysam": version("nrel-pysam"), "bills": bills}))
"""


def by_sam(python: str, meters: list[Any]) -> Any:
    job = json.dumps([sam_inputs(meter) for meter in meters])
    ran = subprocess.run([python, "-c", _SAM_SIDE], input=job, stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(ran.stdout.splitlines()[-1])


def same_rules(python: str, folder: Path, *, record: bool) -> bool:
    kinds, meters = zip(*map(random_meter, SEEDS), strict=True)
    sam, by_kind = by_sam(python, list(meters)), dict[str, list[float]]()
    for kind, meter, bills in zip(kinds, meters, sam["bills"], strict=True):
        by_kind.setdefault(kind, []).append(apart(meter, our_bills(meter, folder), bills))
    print_header("Rate", "Years", f"Most apart from PySAM {sam['nrel-pysam']}")
    for kind, found in by_kind.items():
        print_row(kind, str(len(found)), f"{max(found):.4f}")
    if record:
        RECORDED.write_text(json.dumps(sam).replace("], [", "],\n[") + "\n", encoding="utf-8")
    return max(map(max, by_kind.values())) < HALF_A_CENT


def other_rules(python: str, folder: Path) -> None:
    meters = differing()
    print_header("Where the rules differ", "Our year", "SAM's")
    for (name, meter), bills in zip(meters.items(), by_sam(python, list(meters.values()))["bills"], strict=True):
        print_row(name, f"{sum(row['total'] for row in our_bills(meter, folder)):.2f}", f"{sum(bills):.2f}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    here = sys.executable if find_spec("PySAM") else None
    parser.add_argument("--sam", metavar="PYTHON", default=here, required=not here, help="a Python with nrel-pysam 7.1")
    parser.add_argument("--record", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        met = same_rules(arguments.sam, Path(folder), record=arguments.record)
        print()
        other_rules(arguments.sam, Path(folder))
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
