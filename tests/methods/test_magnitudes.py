"""The units of a case, and numbers typed to mean "never" or "no limit", change no answer."""

import numpy as np
import pytest

from essdesign.case.options import Options
from essdesign.runs.solve import solve_case
from essdesign.solvers import highs
from essdesign.solvers.protocol import Solution
from tests.cross_check import solve_by
from tests.random_cases import GROUPS, loaded, random_case
from tests.solving import TIMES, each_solver, solved, town

each_exact_method = pytest.mark.parametrize("method", ["milp", "decompose"])


@each_solver
@pytest.mark.parametrize(
    ("method", "seed"),
    [("milp", 4), ("decompose", 4), ("milp", 1), ("decompose", 1), ("anneal", 1), ("three-stage", 1)],
)
def test_scaling_all_power_or_all_money_scales_the_answer(seed, method, solver, tmp_path):
    def run(mw, money):
        options = Options(method, solver, 1e-4, threads=1, anneal_patience=10, merge_iterations=10)
        return solve_case(loaded(random_case(seed, GROUPS[: 3 * (seed > 1)], mw, money), tmp_path), options)

    plain, factor = run(1, 1), 10 ** np.random.default_rng([seed, len(method)]).uniform(-6, 6)
    assert plain.best is not None
    for mw, money in ((1e-6, 1), (1e6, 1), (1, 1e-6), (1, 1e6), (factor, 1 / factor)):
        scaled = run(mw, money)
        assert scaled.status == plain.status
        assert scaled.best.total_cost == pytest.approx(plain.best.total_cost * mw * money, rel=1e-5)
        assert scaled.best.plan.energy_mwh.sum() == pytest.approx(plain.best.plan.energy_mwh.sum() * mw, rel=1e-3)


def clinic(settings, battery=None, repeats=1):
    """The dark hour takes 4 MWh."""
    sun = {"id": "Solar", "node": "Town", "capacity_mw": 10, "profile": "price"}
    battery = {"fixed_cost": 5000, "energy_cost_per_mwh": 100_000, "max_energy_mwh": 30} | (battery or {})
    nodes = [{"id": "Town", "demand_mw": 4}]
    return town(battery, settings, prices=(1, 0) * repeats, nodes=nodes, generators=[sun], grid=[], tariffs=[])


@each_solver
@each_exact_method
@pytest.mark.parametrize("penalty", [1e9, 1e12, 1e15])
@pytest.mark.parametrize("battery", [{}, {"max_energy_mwh": 1e9, "max_charge_mw": 1e9, "max_discharge_mw": 1e9}])
def test_a_penalty_that_means_never(battery, penalty, method, solver, tmp_path):
    outcome = solved(clinic({"unserved_cost_per_mwh": penalty}, battery), tmp_path, solver, method)
    assert (outcome.status, outcome.best.total_cost) == ("optimal", pytest.approx(405_000))


@pytest.mark.parametrize("battery", [{}, {"max_energy_mwh": 1e9}])
def test_a_penalty_that_means_never_on_a_long_horizon(battery, tmp_path):
    outcome = solve_by(loaded(clinic({"unserved_cost_per_mwh": 1e12}, battery, 100), tmp_path), "large")
    assert (outcome.status, outcome.best.total_cost) == ("optimal", pytest.approx(405_000, rel=1e-3))


@each_exact_method
def test_a_huge_penalty_that_must_be_paid_is_paid_in_full(method, tmp_path):
    outcome = solved(clinic({"unserved_cost_per_mwh": 1e12}, {"max_energy_mwh": 3}), tmp_path, method=method)
    assert (outcome.status, outcome.best.total_cost) == ("optimal", pytest.approx(TIMES * 1e12 + 305_000))
    assert outcome.best.plan.energy_mwh == pytest.approx([3])


def with_a_stopgap(cost):
    """Two types that cost only a fixed price, and a plant whose price means "never"."""
    data = clinic({}, {"energy_cost_per_mwh": 0})
    data["storage_types"].append(data["storage_types"][0] | {"id": "Dearer", "fixed_cost": 9000})
    return data | {"generators": [*data["generators"], {"id": "Never", "node": "Town", "cost_per_mwh": cost}]}


@pytest.mark.parametrize("way", ["milp", "decompose", "large"])
@pytest.mark.parametrize(
    ("data", "optimum"),
    [
        (with_a_stopgap(1e9), 5000),
        (with_a_stopgap(1e12), 5000),
        (town({"energy_cost_per_mwh": 0, "fixed_cost": 5000}, prices=(10, 1e12)), TIMES * 200 + 5000),
        (
            town(
                {"max_energy_mwh": 0},
                tariff={"buy_price": 50, "sell_price": 80},
                prices=(1, 0),
                nodes=[{"id": "Town", "demand_mw": 0.001}],
                generators=[{"id": "Farm", "node": "Town", "capacity_mw": 50, "profile": "price"}],
            ),
            TIMES * (0.001 * 50 - 49.999 * 80),
        ),
    ],
    ids=["a plant at 1e9", "a plant at 1e12", "a spike of 1e12", "a kW beside 50 MW"],
)
def test_figures_far_apart_give_no_false_proof(data, optimum, way, tmp_path):
    outcome = solve_by(loaded(data, tmp_path), way)
    assert outcome.lower_bound <= optimum + 1e-6 * abs(optimum)
    assert outcome.best.total_cost == pytest.approx(optimum, rel=1e-3)
    assert outcome.status == "optimal" or way == "large"  # which may not hand over to the MILP


def test_a_penalty_that_dwarfs_all_else_is_said_to(tmp_path):
    outcome = solved(town({}, {"unserved_cost_per_mwh": 1e12}, connection={"import_mw": 9}), tmp_path, gap_percent=0.1)
    assert "The plan says nothing of those" in " ".join(outcome.notes)


def test_a_false_verdict_of_infeasible_is_not_passed_on(monkeypatch, tmp_path):
    solve = highs.Highs.solve

    def doubting(solver, program, request):
        return solve(solver, program, request) if "short_mw" in program.columns else Solution("infeasible")

    monkeypatch.setattr(highs.Highs, "solve", doubting)
    outcome = solved(town(), tmp_path)
    assert (outcome.status, outcome.shortfalls) == ("no_plan", ())
    assert "no shortfall" in outcome.message
