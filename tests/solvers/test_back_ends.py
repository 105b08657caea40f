import contextlib
import itertools
import json
import os
import subprocess
import sys
from dataclasses import replace

import gurobipy
import highspy
import numpy as np
import pytest

from essdesign._errors import EssdesignError
from essdesign.methods.construct import construct
from essdesign.methods.sizing import Sizer
from essdesign.model.builder import Builder
from essdesign.model.candidates import Candidates
from essdesign.model.compile import compile_program
from essdesign.model.readback import start_values
from essdesign.model.scope import Scope
from essdesign.model.size import ModelSize
from essdesign.solvers import highs
from essdesign.solvers.gurobi import Gurobi
from essdesign.solvers.protocol import LARGE, Limit, Request, SolverGaveUp
from tests.random_cases import loaded, random_case, write
from tests.solving import TIMES, choose_solver, each_solver, needs_gurobi, town

TINY = ModelSize(1, 1, 0, 1)


def program(cost, matrix, lower, upper, *, most=np.inf, integer=False):
    builder = Builder(3.0, 7.0)
    columns = builder.columns(
        "x", "", None, np.arange(len(cost)), 0, most, cost, integer=integer, unit=1 if integer else None
    )
    builder.add(builder.rows("row", "", None, np.arange(len(matrix)), lower, upper)[:, None], columns, matrix)
    return builder.finish()


def market_split():
    """Small, and far too hard to finish: split 50 items in half by six measures at once, as nearly as can be."""
    weights = np.random.default_rng(0).integers(1, 100, (6, 50))
    half = weights.sum(axis=1) // 2
    matrix = np.hstack([weights, np.eye(6), -np.eye(6)])
    return program([0] * 50 + [1] * 12, matrix, half, half, most=[1] * 50 + [5000] * 12, integer=True)


@each_solver
def test_optimal_with_duals_in_money_and_a_basis_to_start_from(solver):
    back_end, linear = choose_solver(solver, TINY), program([2, 5], [[1, 1]], 3, 3, most=2)
    first = back_end.solve(linear, Request())
    assert (first.status, first.objective, *first.values, *first.row_duals) == pytest.approx(("optimal", 9, 2, 1, 5))
    again = back_end.solve(replace(linear, upper=np.array([4.0, 2.0])), Request(basis=first.basis))
    assert (again.objective, *again.row_duals) == pytest.approx((6, 2))


@each_solver
@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize(
    ("status", "matrix", "sides"),
    [("infeasible", [[0, 1]], [-1]), ("unbounded", [[0, 1]], [1]), ("infeasible", [[0, 0]], [-1])],
)
def test_infeasible_is_told_from_unbounded(solver, integer, status, matrix, sides):
    hopeless = program([-1, 0], matrix, -np.inf, sides, integer=integer)
    assert choose_solver(solver, TINY).solve(hopeless, Request()).status == status


@each_solver
@pytest.mark.parametrize("stop", ["nodes", "time", "interrupt"])
def test_a_stopped_milp_keeps_its_solution_and_bound(solver, stop):
    hard, limit = market_split(), Limit.after(0.3 if stop == "time" else None)
    start = np.concatenate([np.zeros(50), hard.row_lower, np.zeros(6)])
    on_bound = (lambda _: limit.interrupt.set()) if stop == "interrupt" else None
    request = Request(limit, start=start, node_limit=1 if stop == "nodes" else None, on_bound=on_bound)
    solution = choose_solver(solver, TINY).solve(hard, request)
    assert solution.status == "stopped"
    assert hard.matrix @ solution.values == pytest.approx(hard.row_lower)
    assert solution.bound < solution.objective <= hard.row_lower.sum()


@each_solver
def test_nothing_is_solved_after_the_limit(solver):
    solution = choose_solver(solver, TINY).solve(market_split(), Request(Limit.after(0)))
    assert (solution.status, solution.values) == ("stopped", None)


@each_solver
@pytest.mark.parametrize("settings", [{}, {"max_angle_deg": 30}])
def test_the_warm_start_is_accepted(solver, settings, tmp_path):
    """Told that any plan will do, a solver that has taken the start ends at least as well, and elsewhere without it."""
    back_end, anything, differs = choose_solver(solver, TINY), Request(gap=1e15, relative_gap=1e9, node_limit=0), []
    for seed in (0, 1, 5, 7):
        data = random_case(seed)
        data["settings"] |= settings
        scope = Scope.whole(Candidates.of(loaded(data, tmp_path)))
        sizer, whole = Sizer(scope.candidates, back_end, Request()), compile_program(scope)
        *_, constructed = construct(sizer, sizer.relax()[1], 5)
        warm = back_end.solve(
            whole, replace(anything, start=start_values(scope, whole, constructed.plan, constructed.schedule))
        )
        assert warm.objective <= constructed.cost + 1e-7 * abs(constructed.cost)
        differs.append(warm.objective != pytest.approx(back_end.solve(whole, anything).objective))
    assert any(differs)


@pytest.mark.parametrize("seed", [0, 1, 2, 5, 6, 7])
def test_a_start_obeys_every_row_that_has_no_angle(seed, tmp_path):
    case = loaded(random_case(seed), tmp_path)
    scope = Scope.whole(Candidates.of(case))
    sizer = Sizer(scope.candidates, choose_solver("highs", TINY), Request())
    for sized in construct(sizer, sizer.relax()[1], 5):
        whole = compile_program(scope)
        start = start_values(scope, whole, sized.plan, sized.schedule)
        activity = whole.matrix @ start
        assert not ((activity < whole.row_lower - 1e-6) | (activity > whole.row_upper + 1e-6)).any()
        assert whole.cost @ np.nan_to_num(start) == pytest.approx(sized.cost, rel=1e-5)


@needs_gurobi
def test_gurobi_tries_again_with_care_and_then_gives_up(monkeypatch):
    focus = []

    def leave_unsolved(self, model, *_):
        focus.append(model.Params.NumericFocus)

    monkeypatch.setattr(Gurobi, "_optimize", leave_unsolved)
    with pytest.raises(EssdesignError, match="Gurobi gave up"):
        Gurobi().solve(program([1], [[1]], 1, 1), Request())
    assert focus == [0, 3]


@pytest.mark.parametrize("trouble", ["expired", "not installed"])
def test_without_a_licence_gurobi_is_refused_and_auto_takes_highs(cli, monkeypatch, trouble, tmp_path):
    def expired(**_):
        raise gurobipy.GurobiError(gurobipy.GRB.Error.NO_LICENSE, "License expired 2020-01-01")

    monkeypatch.setattr(gurobipy, "Env", expired)
    if trouble == "not installed":
        monkeypatch.setitem(sys.modules, "gurobipy", None)
    case = write(town(), tmp_path)
    ran = cli("run", case, "--solver", "gurobi")
    assert (ran.code, ran.out, trouble in ran.err, "--solver highs" in ran.err) == (4, "", True, True)
    assert json.loads(cli("run", case, "--json").out)["solver"] == "highs"


def run_apart(case, *flags, **environment):
    command = [sys.executable, "-m", "essdesign", "run", case, "--json", "--threads", "1", *flags]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, check=False)


def test_no_banner_from_a_broken_licence_file_or_a_large_interior_point_solve(tmp_path):
    data = town(prices=(10, 50) * 1700)
    case = loaded(data, tmp_path)
    assert compile_program(Scope.whole(Candidates.of(case))).matrix.nnz > LARGE
    (tmp_path / "broken.lic").write_text("TYPE=NODE\nEXPIRATION=2020-01-01\n")
    ran = run_apart(tmp_path / "case.yaml", "--method", "milp", GRB_LICENSE_FILE=str(tmp_path / "broken.lic"))
    record = json.loads(ran.stdout)
    assert (record["solver"], record["total_cost"]) == ("highs", pytest.approx(TIMES * 200 + 10_000))


class Doubting:
    """A HiGHS that calls its first program infeasible, and answers none but the ``answered``-th of the others."""

    def __init__(self, real, number, answered):
        self.real, self.number, self.answered = real, number, answered

    def __getattr__(self, name):
        return getattr(self.real, name)

    def getModelStatus(self):
        if self.number == self.answered:
            return self.real.getModelStatus()
        return highspy.HighsModelStatus.kUnknown if self.number else highspy.HighsModelStatus.kInfeasible


@pytest.mark.parametrize(
    ("need", "answered", "status"), [(1, None, None), (1, 1, None), (9, 1, "infeasible"), (1, 2, "optimal")]
)
def test_a_verdict_of_infeasible_counts_only_once_it_is_confirmed(need, answered, status, monkeypatch):
    load, numbers = highs._load, itertools.count()
    monkeypatch.setattr(highs, "_load", lambda *given: Doubting(load(*given), next(numbers), answered))
    two_of_at_most_2 = program([1, 1], [[1, 1]], [need], [np.inf], most=2)
    with contextlib.nullcontext() if status else pytest.raises(SolverGaveUp):
        assert highs.Highs().solve(two_of_at_most_2, Request()).status == status


@each_solver
def test_a_linear_program_that_outruns_its_budget_is_given_up(solver, monkeypatch, tmp_path):
    module = sys.modules[f"essdesign.solvers.{solver}"]
    monkeypatch.setattr(module, "most_pivots", lambda _: 0)
    monkeypatch.setattr(highs, "_attempts", lambda *_: [({"solver": "simplex", "presolve": "off"}, False)])
    whole = compile_program(
        Scope.whole(Candidates.of(loaded(town(prices=(10, 50, 20, 70) * 6), tmp_path)), relaxed=True)
    )
    with pytest.raises(SolverGaveUp):
        choose_solver(solver, TINY).solve(whole, Request())
