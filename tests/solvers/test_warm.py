import highspy
import numpy as np
import pytest
from scipy import optimize, sparse

from essdesign.solvers.highs import new_highs
from essdesign.solvers.protocol import SolverGaveUp
from essdesign.solvers.warm import WarmProgram


@pytest.mark.parametrize("unit", [1e-6, 1, 1e4])
def test_as_its_bounds_move_it_has_the_optimum_that_scipy_finds_afresh(unit, monkeypatch):
    random, pivots, pivot = np.random.default_rng(1), [], WarmProgram._pivot
    monkeypatch.setattr(WarmProgram, "_pivot", lambda program: (pivots.append(1), pivot(program)))
    matrix, cost = random.uniform(0.1, 1, (4, 9)), random.uniform(-1, 0.3, 9)
    lower, upper = np.append(np.zeros(9), np.full(4, -np.inf)), np.append(np.ones(9), np.full(4, 2.0)) * unit
    program = WarmProgram(sparse.csr_array(matrix), lower, upper, unit)
    program.set_costs(cost, 0.01)
    for move in range(40):
        upper *= random.uniform(0.9, 1.1, len(upper))
        upper[cost.argmin()] = unit * (move % 10 > 0)  # the best column is shut, and opened again
        values = program.solve() / unit
        bounds = np.column_stack([lower[:9], upper[:9]]) / unit
        assert cost @ values[:9] == pytest.approx(optimize.linprog(cost, matrix, upper[9:] / unit, bounds=bounds).fun)
        assert values[9:] == pytest.approx(matrix @ values[:9])
        assert (values <= upper / unit + 1e-6).all()
    assert 1 < len(pivots) < 35


def test_a_program_with_no_solution_is_told():
    program = WarmProgram(sparse.csr_array([[1.0]]), np.array([0.0, 2.0]), np.array([1.0, 2.0]), 1.0)
    program.set_costs(np.ones(1), 1.0)
    with pytest.raises(SolverGaveUp, match="Infeasible"):
        program.solve()


def test_it_leaves_highs_able_to_run_on_any_number_of_threads():
    for threads in (3, 1, 3):
        other = new_highs(threads)
        other.addVar(0, 1)
        assert other.run() == highspy.HighsStatus.kOk
        program = WarmProgram(sparse.csr_array([[1.0]]), np.ones(2), np.full(2, 2.0), 1.0)
        program.set_costs(np.ones(1), 1.0)
        assert program.solve() == pytest.approx([1, 1])
