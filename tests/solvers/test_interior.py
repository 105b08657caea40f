"""The interior point against HiGHS, and its factorisation against a dense solve."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from essdesign.model.candidates import Candidates
from essdesign.model.compile import compile_program
from essdesign.model.scope import Scope
from essdesign.solvers.highs import Highs
from essdesign.solvers.interior.frontal import Frontal
from essdesign.solvers.interior.halves import Halves
from essdesign.solvers.interior.method import interior_point
from essdesign.solvers.interior.ordering import elimination_order
from essdesign.solvers.protocol import Request
from essdesign.solvers.scaling import Scaled
from tests.random_cases import GROUPS, loaded, random_case
from tests.solving import town


class OnlyInterior:
    name = "interior"
    solve = staticmethod(interior_point)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("a_step", [1, 4, 30])
def test_the_factors_solve_a_staircase_with_a_border(a_step, threads):
    random, steps = np.random.default_rng(a_step), 9
    step = np.append(np.repeat(np.arange(steps), 2 * a_step), [-1] * a_step)
    row_step = np.append(np.repeat(np.arange(steps), a_step), [-5] * 2)
    touches = (np.isin(row_step[:, None] - step, (0, 1)) | (step < 0)) & (
        random.random((len(row_step), len(step))) < 0.4
    )
    touches[np.arange(steps * a_step), 2 * np.arange(steps * a_step)] = touches[-2:, -1] = True
    matrix = touches * random.normal(size=touches.shape)
    equality, signed = random.random(len(matrix)) < 0.5, random.random(len(step)) < 0.3
    order, groups, lanes = elimination_order(sparse.csr_array(matrix), step, signed, equality)
    whole = np.block(
        [
            [-np.diag(random.uniform(0.1, 9, len(step))), matrix.T],
            [matrix, np.diag(random.uniform(0.1, 9, len(matrix)))],
        ]
    )
    whole, side = whole[np.ix_(order, order)], random.normal(size=len(order))
    frontal = Frontal(sparse.csc_array(np.tril(whole, -1)), groups, lanes, Halves(threads))
    frontal.factorise(whole.diagonal().copy())
    frontal.solve(found := np.append(side, np.zeros(frontal.length - len(side))))
    assert found[: len(side)] == pytest.approx(np.linalg.solve(whole, side), abs=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_it_finds_the_optimum_of_highs_or_says_that_it_failed(seed, tmp_path):
    program = compile_program(Scope.whole(Candidates.of(loaded(random_case(seed, GROUPS[:3]), tmp_path)), relaxed=True))
    exact, found = (
        Scaled(Highs()).solve(program, Request()),
        Scaled(OnlyInterior()).solve(program, Request(relative_gap=1e-7)),
    )
    assert found.status == ("optimal" if exact.status == "optimal" else "stopped")
    if exact.status == "optimal":
        assert found.objective == pytest.approx(exact.objective, rel=1e-5)
        near = Scaled(OnlyInterior()).solve(
            program, Request(relative_gap=1e-7, start=exact.values, start_duals=exact.row_duals)
        )
        assert near.objective == pytest.approx(exact.objective, rel=1e-5)


def test_a_row_that_became_a_bound_gets_its_dual_back(tmp_path):
    """The store is fixed at 4 MWh, and one more would move a MWh from a price of 10 to one of 50."""
    program = compile_program(
        Scope.whole(
            Candidates.of(
                loaded(town({"min_duration_hours": 0, "round_trip_efficiency": 1}, prices=(10, 11, 50, 49)), tmp_path)
            ),
            relaxed=True,
        )
    )
    lower, upper = program.lower.copy(), program.upper.copy()
    for name, value in (("built", 1), ("energy_mwh", 4)):
        program.columns[name].of(lower)[:] = program.columns[name].of(upper)[:] = value
    found = Scaled(OnlyInterior()).solve(replace(program, lower=lower, upper=upper), Request(relative_gap=1e-8))
    reduced = program.columns["energy_mwh"].of(program.cost - program.matrix.T @ found.row_duals)
    assert reduced == pytest.approx([1000 - 2190 * 40], rel=1e-5)


@pytest.mark.parametrize("steps", [20, 25])
def test_the_chains_of_many_stores_are_taken_apart_and_the_factors_still_solve(steps):
    """Each of 24 stores has a flow and a level in each step, and one balance ties the flows together."""
    stores, random = 24, np.random.default_rng(steps)
    each, earlier = np.eye(steps * stores), np.eye(steps * stores, k=-stores)
    balance = np.kron(np.eye(steps), np.ones(stores))
    matrix = np.block([[-each, each - earlier], [balance, 0 * balance]])
    step = np.tile(np.repeat(np.arange(steps), stores), 2)
    order, groups, lanes = elimination_order(sparse.csr_array(matrix), step, step < 0, np.ones(len(matrix), bool))
    weights = random.uniform(0.1, 9, sum(matrix.shape))
    whole = np.block([[-np.diag(weights[: len(step)]), matrix.T], [matrix, np.diag(weights[len(step) :])]])
    whole, side = whole[np.ix_(order, order)], random.normal(size=len(order))
    frontal = Frontal(sparse.csc_array(np.tril(whole, -1)), groups, lanes, Halves(1))
    frontal.factorise(whole.diagonal().copy())
    frontal.solve(found := np.append(side, np.zeros(frontal.length - len(side))))
    assert found[: len(side)] == pytest.approx(np.linalg.solve(whole, side), abs=1e-9)
    assert (np.diff(groups) >= stores).sum() <= steps // 2 + 2  # not a dense block for each step
