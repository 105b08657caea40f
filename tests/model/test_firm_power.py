"""A capacity payment is earned only on power that has somewhere to go."""

import numpy as np
import pytest

from essdesign.case.options import Options
from essdesign.methods.decompose.benders_master import bound_if_built
from essdesign.methods.decompose.restricted_master import RestrictedMaster
from essdesign.methods.incumbent import Incumbent
from essdesign.methods.search import Search
from essdesign.model.candidates import Candidates
from essdesign.result.record import record_of
from essdesign.solvers.highs import Highs
from essdesign.solvers.protocol import Limit
from tests.cross_check import WAYS, check
from tests.random_cases import loaded, rescaled
from tests.result.by_hand import audited
from tests.solving import TIMES, solved

# At a flat price a store earns only the payment: 80,000 a MW, for four hours that cost 60,000.
BATTERY = {
    "id": "Battery",
    "energy_cost_per_mwh": 15_000,
    "max_energy_mwh": 400,
    "duration_hours": 4,
    "capacity_payment_per_mw_year": 80_000,
    "everywhere": False,
}
SPUR = {"id": "Spur", "from": "Far", "to": "Farm", "capacity_mw": 7}


def farm(*types, demand=(0, 0), lines=(), connected=True):
    return {
        "format": 1,
        "settings": {"start": "2025-01-01 00:00", "step_minutes": 60, "steps": 2, "sales_limit": "none"},
        "series": [{"id": "shape", "values": list(demand)}],
        "nodes": [{"id": "Farm", "demand_mw": 1, "demand_profile": "shape"}, {"id": "Far"}],
        "lines": list(lines),
        "tariffs": [{"id": "Market", "price": 40}],
        "grid": [{"node": "Farm" if connected else "Far", "tariff": "Market", "export_mw": 20}],
        "storage_types": list(types or [BATTERY]),
        "sites": [{"node": "Farm", "type": kind["id"]} for kind in types or [BATTERY]],
    }


CASES = {
    "the export limit": (farm(), -20 * 20_000),
    "and the highest demand": (farm(demand=(5, 1)), -25 * 20_000 + TIMES * 6 * 40),
    "of which an injection takes nothing": (farm(demand=(-2, -2)), -20 * 20_000 - TIMES * 4 * 40),
    "and the lines": (farm(lines=[SPUR]), -27 * 20_000),
    "with their upgrades": (
        farm(lines=[SPUR | {"max_upgrade_mw": 3, "upgrade_cost_per_mw": 5000}]),
        -30 * 20_000 + 3 * 5000,
    ),
    "for all sites together": (
        farm(BATTERY, BATTERY | {"id": "Better", "capacity_payment_per_mw_year": 90_000, "max_energy_mwh": 32}),
        -8 * 30_000 - 12 * 20_000,
    ),
    "but not the size": (farm(BATTERY | {"min_energy_mwh": 100}), 100 * 15_000 - 20 * 80_000),
}


@pytest.mark.parametrize("way", WAYS[:3])
@pytest.mark.parametrize(("data", "cost"), CASES.values(), ids=CASES)
def test_firm_power_is_paid_for_up_to(data, cost, way, tmp_path):
    energy = TIMES * 40 * sum(data["series"][0]["values"])
    assert check(loaded(data, tmp_path), way, "highs", cost, energy).faults == []


@pytest.mark.parametrize("mw", [1e-6, 1, 1e3])
def test_the_result_says_how_much_is_paid_for(mw, tmp_path):
    data = rescaled(farm(BATTERY | {"min_energy_mwh": 100}), mw)
    data["storage_types"][0]["capacity_payment_per_mw_year"] = 80_000
    record = record_of(solved(data, tmp_path))
    (site,) = record["sites"]
    assert (site["firm_mw"], site["paid_firm_mw"]) == pytest.approx((25 * mw, 20 * mw))
    assert sum(row["amount"] for row in record["earnings"]) == pytest.approx(20 * 80_000 * mw)


@pytest.mark.parametrize(("capacity", "mw"), [(7, 7), (500, 20)])
def test_with_no_connection_a_warning_says_how_to_limit_it(capacity, mw, tmp_path):
    data = farm(lines=[SPUR | {"capacity_mw": capacity}], connected=False)
    (warning,) = solved(data, tmp_path).warnings
    assert "100 MW of firm power" in warning.message and f"only {mw} MW" in warning.message
    data["lines"][0]["capacity_mw"] = mw
    data["grid"].append({"node": "Farm", "tariff": "Market", "import_mw": 0, "export_mw": 0})
    followed = solved(data, tmp_path)
    assert (followed.best.total_cost, followed.warnings) == (pytest.approx(-mw * 20_000), ())


def test_a_site_is_not_ruled_out_because_another_could_take_its_room(tmp_path):
    """With both built, Dear takes all 20 MW. Yet Battery alone, for its fixed cost of 1,000, is the best plan."""
    dear = BATTERY | {"id": "Dear", "fixed_cost": 1e7, "capacity_payment_per_mw_year": 90_000}
    case = loaded(farm(BATTERY | {"fixed_cost": 1000}, dear), tmp_path)
    search = Search(Candidates.of(case), Options(), Highs(), Limit.after(None), 1, Incumbent(case))
    master = RestrictedMaster(search)
    cut = master.solve(search.candidates, 0.0).cut
    assert bound_if_built(master.pricer, search.candidates, cut)[0] <= 1000 - 20 * 20_000 + 1e-3


def test_the_audit_gives_the_outlet_to_the_best_paid_first(tmp_path):
    case = loaded(farm(BATTERY, BATTERY | {"id": "Better", "capacity_payment_per_mw_year": 90_000}), tmp_path)
    found = audited(case, energy_mwh=np.array([60, 32]), power_mw=np.array([15, 8]), stored_mwh=np.array([[30], [16]]))
    assert found.costs["capacity_payments"] == -8 * 90_000 - 12 * 80_000
