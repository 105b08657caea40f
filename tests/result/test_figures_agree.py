"""On solved random cases, at any scale, every figure of the record agrees with every other."""

import json
from collections import Counter
from functools import partial

import jsonschema
import pytest

from essdesign._files import bundled
from essdesign.case.options import Options
from essdesign.result.record import record_json, record_of
from essdesign.runs.solve import solve_case
from tests.random_cases import GROUPS, loaded, random_case, random_units
from tests.result.by_hand import BILLED_PARTS

SCHEMA = json.loads((bundled("schemas") / "result.schema.json").read_text(encoding="utf-8"))


def solved_record(seed, folder):
    data = random_case(seed, GROUPS, *random_units(seed))
    for row in data["storage_types"] + [row for row in data["generators"] if "max_new_mw" in row]:
        row.setdefault("lifetime_years", 1)
    outcome = solve_case(loaded(data, folder), Options("milp", "highs", 1e-4, threads=1), alternatives=True)
    return json.loads(record_json(record_of(outcome)))


def total(rows, column):
    return sum(row[column] or 0 for row in rows)


@pytest.mark.parametrize("seed", range(5))
def test_the_figures_agree(seed, tmp_path):
    record = solved_record(seed, tmp_path)
    jsonschema.validate(record, SCHEMA)
    if record["status"] == "infeasible":
        assert (record["costs"], record["bills"], record["finance"]) == ({}, [], None)
        return
    costs = record["costs"]
    near = partial(pytest.approx, rel=1e-6, abs=1e-6 * sum(map(abs, costs.values())))
    for column, parts in BILLED_PARTS.items():
        assert total(record["bills"], column) == near(sum(costs[part] for part in parts))
        assert total(record["no_storage_bills"], column) == near(
            sum(record["no_storage_costs"].get(part, 0) for part in parts)
        )
    chance = {row["future"]: row["probability"] for row in record["futures"]} or {None: 1}
    assert sum(chance[row["future"]] * row["cost"] for row in record["peaks"]) == near(costs["peak_charges"])

    earned, paid = Counter(), Counter()
    for row in record["earnings"]:
        earned[row["asset"]] += row["amount"]
        paid[row["source"]] -= row["amount"]
    assert (paid["service"], paid["capacity"]) == near((costs["services"], costs["capacity_payments"]))
    assets = {f"{row['node']}/{row['type']}": row for row in record["sites"]}
    assets |= {row.get("generator") or row["line"]: row for row in record["new_generators"] + record["line_upgrades"]}
    for name, row in assets.items():
        assert earned[name] == near(row["yearly_value"] if row["yearly_saving"] is None else row["yearly_saving"])
    new = [row for row in assets.values() if not row.get("given")]
    if record["saving"] is not None and new:
        assert total(new, "yearly_saving") - total(new, "yearly_cost") == near(record["saving"])
    if finance := record["finance"]:
        rate, years = finance["discount_rate"], finance["years"]
        assert finance["npv"] / ((1 - (1 + rate) ** -years) / rate if rate else years) == near(record["saving"])
    for row in record["other_sizes"] + record["parts_alone"]:
        assert row["total_cost"] is None or row["total_cost"] == near(max(row["total_cost"], record["lower_bound"]))
