"""The licence that comes with gurobipy stands in for the others, by reporting their parameters as its own."""

import json
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import pytest

from essdesign._errors import SolverError
from essdesign.solvers.choose import takes_a_seat
from essdesign.solvers.gurobi import FREE_LICENCE_SIZE, Gurobi
from tests.random_cases import write
from tests.solving import TIMES, needs_gurobi, town

gurobipy = pytest.importorskip("gurobipy")
pytestmark = needs_gurobi
OWN = {"LicenseID": 1234}
TWO_SEATS = OWN | {"TokenServer": "licences"}


@dataclass
class Seats:
    parameters: dict = field(default_factory=dict)
    taken: int = 0
    most: int = 0


@pytest.fixture
def seats(monkeypatch):
    try:
        Gurobi().check_licence(FREE_LICENCE_SIZE + 1, 1)
    except SolverError:
        pass
    else:
        pytest.skip("this Gurobi licence has no size limit")
    seats = Seats({"LicenseID": 0})

    class Counted(gurobipy.Env):
        def __init__(self, **keywords):
            super().__init__(**keywords)
            seats.taken += 1
            seats.most = max(seats.most, seats.taken)

        def getParam(self, name):
            return seats.parameters.get(name, super().getParam(name))

        def dispose(self):
            seats.taken -= 1
            super().dispose()

    monkeypatch.setattr(gurobipy, "Env", Counted)
    return seats


@pytest.mark.parametrize(("parameters", "solver"), [({}, "highs"), (OWN, "gurobi")])
def test_auto_takes_gurobi_only_with_the_users_own_licence(cli, seats, parameters, solver, tmp_path):
    seats.parameters |= parameters
    assert json.loads(cli("run", write(town(), tmp_path), "--json").out)["solver"] == solver
    assert (seats.most, seats.taken) == (1, 0)


def test_a_licence_that_does_not_admit_the_model_is_passed_over_or_refused(cli, seats, tmp_path):
    seats.parameters |= OWN
    large = write(town(prices=(10, 50) * 400), tmp_path)
    assert json.loads(cli("run", large, "--json", "--no-operate").out)["solver"] == "highs"
    ran = cli("run", large, "--solver", "gurobi", "--method", "milp")
    assert (ran.code, "too large for the Gurobi licence" in ran.err, seats.taken) == (4, True, 0)


def test_highs_takes_over_where_a_model_outgrows_the_licence(cli, seats, monkeypatch, tmp_path):
    def outgrown(*_):
        raise SolverError("too large")

    seats.parameters |= OWN
    monkeypatch.setattr(Gurobi, "solve", outgrown)
    record = json.loads(cli("run", write(town(), tmp_path), "--json").out)
    assert (record["solver"], record["total_cost"]) == ("highs", pytest.approx(TIMES * 200 + 10_000))


def test_a_run_on_many_threads_takes_one_seat_and_gives_it_back(cli, seats, tmp_path):
    seats.parameters |= TWO_SEATS
    periods = [{"start": f"2025-01-01 0{hour}:00", "hours": 2} for hour in (0, 2, 4, 6)]
    case = write(town({"fixed_cost": 500}, prices=(10, 50) * 4, periods=periods), tmp_path)
    ran = cli("run", case, "--json", "--solver", "gurobi", "--method", "decompose", "--threads", 4)
    assert json.loads(ran.out)["total_cost"] == pytest.approx(TIMES * 200 + 10_500, rel=1e-3)
    assert (seats.most, seats.taken) == (1, 0)


@pytest.mark.parametrize(("parameters", "most"), [(TWO_SEATS, 1), ({}, 1), (OWN, 3)])
def test_threads_take_turns_unless_the_licence_has_no_seats(seats, parameters, most):
    seats.parameters |= parameters
    together = threading.Barrier(3)

    def borrow(licence):
        with licence.environment():
            try:
                together.wait(0.2 if most == 1 else 60)
            except threading.BrokenBarrierError:
                return

    with Gurobi().licence as licence, ThreadPoolExecutor(3) as threads:
        list(threads.map(borrow, [licence] * 3))
    assert (seats.most, seats.taken) == (most, 0)


def test_a_solve_that_outlives_the_run_disposes_of_its_environment(seats):
    licence = Gurobi().licence.__enter__()
    with licence.environment():
        licence.__exit__()
        assert seats.taken == 1
    assert seats.taken == 0


@pytest.mark.parametrize("batch", [False, True])
def test_the_notice_is_shown_once_and_not_among_the_json(seats, tmp_path, batch):
    case = write(town({"fixed_cost": 500}), tmp_path)
    shutil.copy(case, tmp_path / "twin.yaml")
    command = [sys.executable, "-m", "essdesign", *(("batch", tmp_path) if batch else ("run", case))]
    ran = subprocess.run([*command, "--json", "--solver", "gurobi"], capture_output=True, text=True, check=True)
    result = json.loads(ran.stdout)["rows"][1] if batch else json.loads(ran.stdout)
    assert (result["solver"], result["total_cost"]) == ("gurobi", pytest.approx(TIMES * 200 + 10_500))
    assert ran.stderr.count("non-production use only") == 1


@pytest.mark.parametrize(
    ("parameters", "name", "takes"), [(TWO_SEATS, "auto", True), (TWO_SEATS, "highs", False), (OWN, "auto", False)]
)
def test_only_a_licence_server_makes_processes_take_turns(seats, parameters, name, takes):
    seats.parameters |= parameters
    assert (takes_a_seat([name]), seats.taken) == (takes, 0)
