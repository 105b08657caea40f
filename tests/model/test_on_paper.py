"""A case for each constraint, with its best cost worked out by hand."""

import math

import pytest

from tests.reference_model import best_cost
from tests.solving import TIMES, each_solver, line, network, solved, town, two_futures

NOTHING_BUILT = TIMES * (10 * 10 + 10 * 50)
TRADING = {"tariff": {"sell_price": "price"}, "settings": {"sales_limit": "none"}}
SITE = {"node": "Town", "type": "Battery"}
ONE_CENTIRADIAN = math.degrees(0.01)


def shifting(mwh):
    """The purchases when so much of the dear hour's demand is bought in the cheap one."""
    return TIMES * ((10 + mwh) * 10 + (10 - mwh) * 50)


def sending(mw):
    """The cost when so much of C's demand comes from A."""
    return 8760 * (mw * 10 + (40 - mw) * 50)


def generator(**fields):
    return [{"id": "Plant", "node": "Town", **fields}]


def hour(at, weight):
    return {"start": f"2025-01-01 {at:02}:00", "hours": 2, "weight": weight}


CASES = {
    "energy cost": (town(), shifting(10) + 10_000),
    "fixed cost": (town({"fixed_cost": 5000}), shifting(10) + 15_000),
    "fixed cost above the gain": (town({"fixed_cost": 1_750_000}), NOTHING_BUILT),
    "power cost": (town({"power_cost_per_mw": 700}), shifting(10) + 17_000),
    "annuity and upkeep": (
        town({"lifetime_years": 2, "upkeep_rate": 0.02}, {"discount_rate": 0.1}),
        shifting(10) + 10_000 * (0.121 / 0.21 + 0.02),
    ),
    "annuity with no interest": (town({"lifetime_years": 4}), shifting(10) + 2500),
    "largest size": (town({"max_energy_mwh": 4}), shifting(4) + 4000),
    "smallest size": (town({"min_energy_mwh": 25}), shifting(10) + 25_000),
    "given site": (town({"fixed_cost": 3e6}, sites=[SITE | {"energy_mwh": 4}]), shifting(4) + 3_004_000),
    "forbidden site": (town(sites=[SITE | {"allowed": False}]), NOTHING_BUILT),
    "budget, before the annuity": (town({"lifetime_years": 2}, {"budget": 6000}), shifting(6) + 3000),
    "max_sites": (
        town(
            {"max_energy_mwh": 4},
            {"max_sites": 1},
            nodes=[{"id": "Town", "demand_mw": 10}, {"id": "Hill"}],
            lines=[{"id": "Link", "from": "Hill", "to": "Town"}],
        ),
        shifting(4) + 4000,
    ),
    "charge efficiency": (town({"charge_efficiency": 0.8}), TIMES * 225 + 12_500),
    "charge efficiency, any pace": (town({"charge_efficiency": 0.8, "min_duration_hours": 0}), TIMES * 225 + 10_000),
    "discharge efficiency": (town({"discharge_efficiency": 0.8, "min_duration_hours": 0}), TIMES * 225 + 12_500),
    "self-discharge": (town({"self_discharge_per_hour": 0.2}), TIMES * 225 + 12_500),
    "initial fill": (town({"initial_fill": 0.5}), shifting(10) + 20_000),
    "duration": (town({"min_duration_hours": 4}), shifting(10) + 40_000),
    "short steps make no store faster": (town(settings={"step_minutes": 30}), shifting(10) + 10_000),
    "short steps move less energy": (town({"min_duration_hours": 0}, {"step_minutes": 30}), shifting(10) + 5000),
    "charge limit": (town({"max_charge_mw": 3}), shifting(3) + 3000),
    "discharge limit": (town({"max_discharge_mw": 2, "max_charge_mw": 7}), shifting(2) + 2000),
    "a limit of zero": (town({"max_discharge_mw": 0}), NOTHING_BUILT),
    "wear": (town({"wear_cost_per_mwh": 5}), shifting(10) + TIMES * 50 + 10_000),
    # Both steps are paid 10 a MWh. It takes 20 MW and gives back 10; running both ways, it would burn more.
    "never both ways": (
        town({"charge_efficiency": 0.5, "energy_cost_per_mwh": 0}, prices=(-10, -10)),
        TIMES * -10 * 30,
    ),
    "import limit": (town(connection={"import_mw": 14}), shifting(4) + 4000),
    "export limit": (town(connection={"export_mw": 2}, **TRADING), TIMES * (220 - 100) + 12_000),
    "a roof that draws power at night still lets none be sold": (
        town(
            settings={"sales_limit": "output"},
            series=[{"id": "price", "values": [10, 50]}, {"id": "sun", "values": [-0.02, 1]}],
            generators=[{"id": "Roof", "node": "Town", "capacity_mw": 5, "profile": "sun"}],
            storage_types=[],
        ),
        TIMES * (10.1 * 10 + 5 * 50),
    ),
    "no limit on sales": (town(**TRADING), TIMES * (1100 - 4500) + 100_000),
    "sales within the generators' output, and a total of only investment": (
        town(tariff={"sell_price": "price"}, generators=generator(capacity_mw=5, cost_per_mwh=999)),
        TIMES * (250 - 250) + 15_000,
    ),
    "never buying to sell": (
        town(settings={"sales_limit": "none"}, tariff={"sell_price": 99}, storage_types=[]),
        NOTHING_BUILT,
    ),
    "peak charge": (town(tariff={"peak_charge_per_mw_month": 20_000}), NOTHING_BUILT + 200_000 * 8760 / 744),
    "peak charge over a month's end": (
        town(settings={"start": "2025-01-31 23:00"}, tariff={"peak_charge_per_mw_month": 100}),
        shifting(10) + 10_000 + 20 * 100 * TIMES / 744,
    ),
    "band": (
        town(tariff_bands=[{"tariff": "Market", "hours": "23-1", "buy_price": 20}]),
        TIMES * 20 * 20 + 10_000,
    ),
    "unserved demand": (town(settings={"unserved_cost_per_mwh": 30}, storage_types=[]), TIMES * (100 + 300)),
    "must run": (
        town(generators=generator(capacity_mw=9, min_mw=4, cost_per_mwh=70), storage_types=[]),
        TIMES * (2 * 4 * 70 + 6 * 10 + 6 * 50),
    ),
    "pump": (
        town(generators=generator(capacity_mw=0, min_mw=-4, cost_per_mwh=30), storage_types=[]),
        NOTHING_BUILT + TIMES * 4 * (10 - 30),
    ),
    # 8760 / (3 × 2 + 1 × 2) = 1095. No energy passes from the cheap period to the dear one.
    "periods": (
        town(prices=(10, 10, 50, 50), periods=[hour(0, 3), hour(2, 1)]),
        1095 * (3 * 200 + 1000),
    ),
    "futures": (two_futures(), TIMES * 600),
    "islands": (network(), sending(0)),
    "line capacity": (network(line("AC", 12, 0.1)), sending(12)),
    "a line that carries nothing": (network(line("CA", 0)), sending(0)),
    "a loop sends two thirds the short way": (
        network(line("AC", 10, 0.1), line("AB", None, 0.1), line("CB", None, 0.1)),
        sending(15),
    ),
    "controllable line": (network(line("AC", 10), line("AB", 8, 0.1), line("BC", None, 0.1)), sending(18)),
    "phase shift": (
        network(line("AC1", 10, 0.1, phase_shift_deg=ONE_CENTIRADIAN), line("AC2", None, 0.1)),
        sending(10 + 20),
    ),
    "negative reactance": (network(line("AC1", 12, 0.1), line("AC2", None, -0.3)), sending(12 - 4)),
    "angle limit, with no reference node": (
        network(line("AC", None, 0.1), settings={"max_angle_deg": ONE_CENTIRADIAN}),
        sending(20),
    ),
    "connections share the central grid's angle": (
        network(
            line("AC", None, 0.1),
            generators=[],
            tariffs=[{"id": "Cheap", "buy_price": 10}, {"id": "Dear", "buy_price": 50}],
            grid=[
                {"node": "A", "tariff": "Cheap", "reactance_pu": 0.2},
                {"node": "C", "tariff": "Dear", "reactance_pu": 0.1},
            ],
        ),
        sending(10),
    ),
    "upgrade": (
        network(line("CA", 10, 0.1, max_upgrade_mw=15, upgrade_fixed_cost=5000, upgrade_cost_per_mw=1000)),
        sending(25) + 20_000,
    ),
    "upgrade within the budget": (
        network(
            line("AC", 10, max_upgrade_mw=15, upgrade_fixed_cost=5000, upgrade_cost_per_mw=1000),
            settings={"budget": 8000},
        ),
        sending(13) + 8000,
    ),
    "nothing at all": ({"format": 1, "settings": network()["settings"], "nodes": [{"id": "A"}]}, 0),
}
each_case = pytest.mark.parametrize(("data", "cost"), CASES.values(), ids=CASES)


@each_solver
@each_case
def test_milp(data, cost, solver, tmp_path):
    outcome = solved(data, tmp_path, solver)
    assert (outcome.status, outcome.notes) == ("optimal", ())
    assert outcome.best.total_cost == pytest.approx(cost, rel=1e-7)


@pytest.mark.parametrize(("data", "cost"), list(CASES.values())[::4], ids=list(CASES)[::4])
def test_decompose(data, cost, tmp_path):
    outcome = solved(data, tmp_path, method="decompose", gap_percent=0.01)
    assert (outcome.status, outcome.notes) == ("optimal", ())
    assert outcome.best.total_cost == pytest.approx(cost, rel=1e-4)


@each_case
def test_the_reference_model(data, cost):
    assert best_cost(data) == pytest.approx(cost, rel=1e-7)


@each_solver
def test_prices_and_line_values_are_per_mwh(solver, tmp_path):
    data = network(line("AC", 10, 0.1), line("AB", None, 0.1), line("CB", None, 0.1), settings={"step_minutes": 15})
    schedule = solved(data, tmp_path, solver).best.schedule
    assert schedule.flow_mw[0] == pytest.approx([10, 5, -5])
    assert schedule.price[0] == pytest.approx([10, 30, 50])
    assert schedule.line_value.toarray()[0] == pytest.approx([1.5 * 40, 0, 0], abs=1e-6)
