"""A schedule written by hand passes. Broken in any one way, or set against a stricter case, it does not."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from essdesign.case.plan import Plan, Schedule
from essdesign.result.audit import AuditFailure, audit
from tests.random_cases import loaded
from tests.solving import TIMES, line, town

CASE = town(
    {"everywhere": False, "charge_efficiency": 0.8, "fixed_cost": 500, "power_cost_per_mw": 30, "wear_cost_per_mwh": 2},
    {"unserved_cost_per_mwh": 900},
    {"sell_price": 4, "peak_charge_per_mw_month": 744},
    {"node": "A"},
    nodes=[{"id": "A"}, {"id": "B", "demand_mw": 10}],
    generators=[{"id": "Plant", "node": "A", "capacity_mw": 9, "cost_per_mwh": 7}],
    lines=[line("AB1", 9, 0.1, max_upgrade_mw=5, upgrade_fixed_cost=40, upgrade_cost_per_mw=3), line("BA2", 9, 0.2)],
    sites=[{"node": "B", "type": "Battery"}],
)
PLAN = {"energy_mwh": [6], "power_mw": [5], "added_mw": [1, 0], "new_mw": [0]}
SCHEDULE = {
    "charge_mw": [[5], [0]],
    "discharge_mw": [[0], [4]],
    "stored_mwh": [[4], [0]],
    "generation_mw": [[9], [5]],
    "import_mw": [[6], [0]],
    "export_mw": [[0], [2]],
    "flow_mw": [[10, -5], [2, -1]],
    "unserved_mw": [[0, 0], [0, 3]],
    "price": [[0, 0], [0, 0]],
    "reserve_mw": [[[]], [[]]],
    "peak_price": [[0], [0]],
}


def audited(case, **changes):
    def arrays(figures):
        return {name: np.array(changes.get(name, values), float) for name, values in figures.items()}

    return audit(case, Plan(**arrays(PLAN)), Schedule(**arrays(SCHEDULE), line_value=sparse.csc_array((2, 2))))


def test_every_part_of_the_cost(tmp_path):
    assert audited(loaded(CASE, tmp_path)).costs == pytest.approx(
        {
            "storage": 500 + 6000 + 150,
            "line_upgrades": 43,
            "purchases": TIMES * 60,
            "sales": TIMES * -8,
            "peak_charges": TIMES * 2 * 6,
            "generation": TIMES * 14 * 7,
            "wear": TIMES * 8,
            "unserved": TIMES * 2700,
        }
        | dict.fromkeys(["new_generators", "fixed_charges", "carbon", "services", "capacity_payments"], 0)
        | dict.fromkeys(["tiers", "net_metering", "minimum_bills", "line_costs"], 0)
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"energy_mwh": [101]}, "the size is too high"),
        ({"stored_mwh": [[6.1], [0]]}, "the stored energy is too high"),
        ({"power_mw": [4.9]}, "the charge is too high"),
        ({"added_mw": [0, 0]}, "AB1 at 2025-01-01 00:00: the flow is too high"),
        ({"added_mw": [1, 1]}, "the upgrade is too high"),
        ({"charge_mw": [[5], [-1]]}, "the charge is too low"),
        ({"charge_mw": [[5], [1]], "discharge_mw": [[0], [4.8]]}, "charges and discharges at once"),
        ({"stored_mwh": [[4.001], [0]]}, "against the step before"),
        ({"stored_mwh": [[4], [1]], "discharge_mw": [[0], [3]]}, "at the period's end"),
        ({"generation_mw": [[10], [5]], "import_mw": [[5], [0]]}, "the output is too high"),
        ({"import_mw": [[6], [1]], "export_mw": [[0], [3]]}, "imports and exports at once"),
        ({"export_mw": [[0], [9.5]]}, "more is sold"),
        ({"unserved_mw": [[1, 0], [0, 3]], "import_mw": [[5], [0]]}, "the unserved demand is too high"),
        ({"import_mw": [[5.999], [0]]}, "A at 2025-01-01 00:00: the supply, against the demand, is too low"),
        ({"flow_mw": [[10, -5], [1, -2]]}, "disagrees with the angles"),
        ({"flow_mw": [[10, -5], [np.nan, -1]]}, "flow_mw holds a value that is not a number"),
    ],
)
def test_a_tampered_schedule_fails(changes, words, tmp_path):
    with pytest.raises(AuditFailure, match=words):
        audited(loaded(CASE, tmp_path), **changes)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("storage_types.*.min_energy_mwh=7", "the size is too low"),
        ("sites.*.energy_mwh=7", "the size is too low"),
        ("storage_types.*.module_mwh=4", "no whole number of modules"),
        ("storage_types.*.max_charge_mw=4", "the charge is too high"),
        ("storage_types.*.max_discharge_mw=3", "the discharge is too high"),
        ("storage_types.*.min_duration_hours=2", "faster than its duration"),
        ("storage_types.*.self_discharge_per_hour=0.01", "against the step before"),
        ("storage_types.*.discharge_efficiency=0.99", "against the step before"),
        ("storage_types.*.initial_fill=0.1", "against the step before"),
        ("settings.budget=6692", "budget is overspent"),
        ("settings.max_sites=0", "too many sites"),
        ("settings.max_angle_deg=0.28", "angles pass their limit"),  # 0.01 rad across, so 0.286° either way
        ("generators.*.min_mw=6", "the output is too low"),
        ("grid.*.import_mw=5", "the import is too high"),
        ("grid.*.export_mw=1", "the export is too high"),
        ("lines.BA2.capacity_mw=4", "the flow is too low"),
        ("lines.BA2.phase_shift_deg=0.01", "disagrees with the angles"),
    ],
)
def test_it_fails_against_a_stricter_case(change, words, tmp_path):
    with pytest.raises(AuditFailure, match=words):
        audited(loaded(CASE, tmp_path, change))


@pytest.mark.parametrize("changes", [["sites.*.module_mwh=0.1"], ["sites.*.module_mwh=4", "sites.*.energy_mwh=6"]])
def test_whole_modules_pass_and_so_does_a_given_size(changes, tmp_path):
    assert audited(loaded(CASE, tmp_path, *changes)).costs["storage"] == pytest.approx(6650)


def test_demand_may_go_unserved_only_at_a_price(tmp_path):
    with pytest.raises(AuditFailure, match="the unserved demand is too high"):
        audited(replace(loaded(CASE, tmp_path), unserved_cost_per_mwh=None))
