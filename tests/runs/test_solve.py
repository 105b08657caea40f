import json
import os
import signal
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from essdesign.case.options import Options
from essdesign.case.plan import Plan
from essdesign.methods import choose, sizing
from essdesign.methods import milp as milp_module
from essdesign.methods.decompose import primal_recovery
from essdesign.methods.milp import milp
from essdesign.methods.parameters import Parameters
from essdesign.runs import solve, supervise
from essdesign.solvers.protocol import Limit, Solution, SolverGaveUp
from essdesign.solvers.remote import ClusterLost
from tests.random_cases import loaded, write
from tests.solving import TIMES, each_solver, line, needs_gurobi, network, solved, town

SITE = {"node": "Town", "type": "Battery"}
each_method = pytest.mark.parametrize("method", ["milp", "decompose"])


def peaking(import_mw, **battery):
    """Demand is 10 MW and then 25."""
    nodes = [{"id": "Town", "demand_profile": "price"}]
    return town(battery, connection={"import_mw": import_mw}, prices=(10, 25), nodes=nodes)


@pytest.mark.parametrize(
    ("solver", "method"),
    [("highs", "milp"), ("highs", "decompose"), pytest.param("gurobi", "milp", marks=needs_gurobi)],
)
@pytest.mark.parametrize(
    ("data", "words"),
    [
        (peaking(20, max_energy_mwh=2), "Whatever is built, Town is short of 3 MW at 2025-01-01 01:00"),
        (
            network(line("AC", 30), generators=[{"id": "Plant", "node": "A"}]),
            "C is short of 10 MW at 2025-01-01 00:00",
        ),
        (network(generators=[{"id": "Plant", "node": "C", "min_mw": 47}]), "C has 7 MW with nowhere to go"),
        (
            network(
                line("AC1", 30, 0.1),
                line("AC2", 50, 0.1),
                settings={"outages": "lines"},
                generators=[{"id": "Plant", "node": "A"}],
            ),
            "10 MW at 2025-01-01 00:00. The cause is the outage of AC2: at 2025-01-01 00:00, AC1 would "
            "then pass its limit of 30 MW",
        ),
        (peaking(20, initial_fill=1), "The cause is initial_fill, which holds the stores at 1 of their size"),
        (network(line("AC1", 1, 0.1, phase_shift_deg=30), line("AC2", 1, 0.1)), "phase_shift_deg"),
        (town(settings={"budget": 3000}, sites=[SITE | {"energy_mwh": 4}]), "1,000.00 over the budget"),
        (town(settings={"max_sites": 0}, sites=[SITE | {"energy_mwh": 4}]), "max_sites is 0"),
        (
            town(
                {"self_discharge_per_hour": 0.5, "initial_fill": 1, "max_charge_mw": 1},
                sites=[SITE | {"energy_mwh": 4}],
            ),
            "self-discharge",
        ),
        (
            town(tariff={"sell_price": "price"}, generators=[{"id": "Plant", "node": "Town", "cost_per_mwh": 30}]),
            "unbounded: at 2025-01-01 01:00, Town can sell any amount at 50",
        ),
        (
            town(tariff={"sell_price": 60}, generators=[{"id": "Plant", "node": "Town", "cost_per_mwh": 55}]),
            "unbounded: at 2025-01-01 00:00, Town can sell any amount at 60",
        ),
    ],
)
def test_a_case_with_no_answer_says_why(data, words, solver, method, tmp_path):
    outcome = solved(data, tmp_path, solver, method)
    assert (outcome.status, outcome.best) == ("infeasible", None)
    assert words in outcome.message


def test_a_trade_without_end_is_found_by_the_windows_too(tmp_path):
    data = town(tariff={"sell_price": 60}, generators=[{"id": "Plant", "node": "Town", "cost_per_mwh": 55}])
    outcome = solve.solve_case(loaded(data, tmp_path), Options("decompose"), parameters=Parameters(milp_nonzeros=0))
    assert "unbounded" in outcome.message


@each_method
def test_a_case_that_needs_storage_has_no_baseline(method, tmp_path):
    outcome = solved(peaking(20), tmp_path, method=method)
    assert (outcome.baseline_infeasible, outcome.saving) == (True, None)
    assert outcome.best.total_cost == pytest.approx(TIMES * (20 * 10 + 15 * 25) + 10_000)


@pytest.mark.parametrize(("rating", "used_mw"), [(np.nan, 8), (3, 3)])
def test_a_given_plan_keeps_its_rating_and_an_open_one_is_chosen(rating, used_mw, tmp_path):
    case = loaded(town({"power_cost_per_mw": 100}, sites=[SITE | {"energy_mwh": 8}]), tmp_path)
    outcome = solve.evaluate_plan(
        case, Plan(np.array([8.0]), np.array([rating], float), np.zeros(0), np.zeros(0)), Options()
    )
    assert outcome.best.total_cost == pytest.approx(TIMES * (600 - 40 * used_mw) + 8000 + 100 * used_mw)


@pytest.fixture
def ctrl_c():
    """Sends this process the real signal, and waits until the run has heard it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)

    def press(limit):
        if not limit.interrupt.is_set():
            os.kill(os.getpid(), signal.SIGINT)
            assert limit.interrupt.wait(60)

    yield press
    signal.signal(signal.SIGINT, before)


@each_solver
@pytest.mark.parametrize("stop", ["time_limit", "interrupt"])
@pytest.mark.parametrize(
    ("stage", "bound"), [((choose, "milp"), None), ((milp_module, "branch_and_bound"), TIMES * 200 + 20_000)]
)
def test_a_stopped_run_gives_the_best_plan_so_far(cli, ctrl_c, monkeypatch, solver, stop, stage, bound, tmp_path):
    """The relaxation builds a tenth of the site, which rounds to none, so that is the plan until the branching."""
    work, limit = getattr(*stage), Limit.after(600)

    def stop_at_stage(search, *more):
        if search.incumbent.best and search.candidates.undecided.any():
            ctrl_c(limit) if stop == "interrupt" else object.__setattr__(limit, "deadline", 0)
        work(search, *more)

    monkeypatch.setattr(solve, "limit_for", lambda _: limit)
    monkeypatch.setattr(*stage, stop_at_stage)
    ran = cli("run", write(town({"fixed_cost": 100_000}), tmp_path), "--json", "--solver", solver, "--time-limit", 600)
    record = json.loads(ran.out)
    assert (ran.code, record["status"], record["stopped_by"]) == (0, "feasible", stop)
    assert (record["total_cost"], record["lower_bound"]) == pytest.approx((TIMES * 600, bound))


@pytest.mark.parametrize("failure", [ClusterLost, SolverGaveUp])
def test_a_lost_cluster_or_solver_does_not_lose_the_plan(failure, monkeypatch, tmp_path):
    def lose(_):
        raise failure("The connection was lost.")

    monkeypatch.setattr(choose, "milp", lambda search: lose(search) if search.incumbent.best else milp(search))
    outcome = solved(town(), tmp_path)
    assert (outcome.status, outcome.best.total_cost) == ("feasible", pytest.approx(TIMES * 600))
    assert "connection was lost" in outcome.notes[0]


def test_a_solver_that_gives_up_on_the_baseline_does_not_make_it_infeasible(monkeypatch, tmp_path):
    monkeypatch.setattr(primal_recovery, "investment_of", lambda *_: Solution("stopped"))
    outcome = solve.solve_case(loaded(town(), tmp_path), Options("milp"), parameters=Parameters(milp_nonzeros=0))
    assert (outcome.baseline, outcome.baseline_infeasible) == (None, False)
    assert outcome.best.total_cost == pytest.approx(TIMES * 200 + 10_000)
    assert "nothing new built" in outcome.notes[0]


def test_no_plan_within_the_limit_exits_4(cli, tmp_path):
    ran = cli("run", write(town(), tmp_path), "--time-limit", 1e-9)
    assert (ran.code, "time limit" in ran.err) == (4, True)


def test_a_solver_that_ignores_the_limit_is_left_behind(monkeypatch):
    release = threading.Event()
    supervise.supervise(release.wait, Limit.after(0), grace_seconds=0.01)
    assert supervise.solver_still_running()
    release.set()
    while supervise.solver_still_running():
        time.sleep(0.001)


def test_a_schedule_that_fails_its_audit_is_never_shown(cli, monkeypatch, tmp_path):
    read = sizing.read_schedule
    monkeypatch.setattr(sizing, "read_schedule", lambda *given: replace(read(*given), import_mw=np.zeros((2, 1))))
    ran = cli("run", write(town(), tmp_path))
    assert (ran.code, ran.out, "failed its audit" in ran.err) == (1, "", True)
