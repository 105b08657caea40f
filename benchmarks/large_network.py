"""Finds where the decomposition stops: a seeded, synthetic network over the four weeks of the bundled cases.

Usage: python -m benchmarks.large_network [--nodes 300] [--seed 0] [--time-limit 900]
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, distance_matrix

from benchmarks.measure import measure_run, print_header, print_row
from essdesign._files import bundled

LINES_A_NODE = 1.5
WIND_TO_DEMAND = 1.5  # installed wind over peak demand


def synthetic_network(count: int, seed: int) -> dict[str, Any]:
    """Random points, joined by their shortest spanning tree and some more near neighbours."""
    random = np.random.default_rng(seed)
    points = random.random((count, 2))
    length = distance_matrix(points, points) * np.sqrt(count)
    tree = {(min(pair), max(pair)) for pair in np.transpose(minimum_spanning_tree(length).nonzero()).tolist()}
    triangles = np.sort(Delaunay(points).simplices).tolist()
    spare = sorted({side for a, b, c in triangles for side in ((a, b), (b, c), (a, c))} - tree)
    more = random.choice(len(spare), min(round(LINES_A_NODE * count) - len(tree), len(spare)), replace=False)
    demand = (random.uniform(50, 300, count) * (random.random(count) < 0.7)).round()
    windy = np.sort(random.choice(count, max(count // 4, 1), replace=False)).tolist()
    return {
        "nodes": [
            {"id": f"N{node}", "demand_mw": mw, "demand_profile": f"load{1 + int(3 * points[node, 0])}"}
            for node, mw in enumerate(demand.tolist())
        ],
        "generators": [
            {
                "id": f"W{node}",
                "node": f"N{node}",
                "capacity_mw": round(float(WIND_TO_DEMAND * demand.sum() / len(windy))),
                "profile": f"wind{1 + int(3 * points[node, 0]) + 3 * int(2 * points[node, 1])}",
            }
            for node in windy
        ],
        "lines": [
            {
                "id": f"L{a}-{b}",
                "from": f"N{a}",
                "to": f"N{b}",
                "reactance_pu": round(float(0.01 + 0.05 * length[a, b]), 4),
                "capacity_mw": int(random.choice([175, 400, 500])),
            }
            for a, b in sorted(tree | {spare[number] for number in more})
        ],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, nargs="+", default=[300])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", default="900")
    arguments = parser.parse_args()
    print_header("Nodes", "Seconds", "MB", "Cost", "Saving", "Gap %", "Sites")
    for count in arguments.nodes:
        case = {"format": 1, "extends": str(bundled("cases") / "rts73-weeks.yaml")}
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "synthetic.yaml"
            path.write_text(yaml.safe_dump(case | synthetic_network(count, arguments.seed)), encoding="utf-8")
            run = measure_run(path, "--method", "decompose", "--time-limit", arguments.time_limit)
        figures = run.figure("total_cost", ",.0f"), run.figure("saving", ",.0f"), run.figure("gap_percent", ".3f")
        print_row(
            str(count), f"{run.seconds:.0f}", f"{run.megabytes:.0f}", *figures, str(len(run.printed.get("sites", [])))
        )


if __name__ == "__main__":
    main()
