"""A few of the seeds that benchmarks/random_cases.py runs by the hundred."""

import copy
from functools import cache

import numpy as np
import pytest

from essdesign.case.conversion import convert_case
from essdesign.case.load import load_case
from essdesign.case.options import Options
from essdesign.runs.solve import solve_case
from tests.cross_check import WAYS, check, solve_by
from tests.random_cases import GROUPS, loaded, random_case, random_units, write
from tests.reference_model import best_cost
from tests.solving import each_solver, solved


@cache
def expected(seed, groups=()):
    return best_cost(random_case(seed, groups)), best_cost(random_case(seed, groups), build=False)


@each_solver
@pytest.mark.parametrize("seed", range(7))
def test_milp_agrees_with_the_reference(seed, solver, tmp_path):
    assert check(loaded(random_case(seed), tmp_path), "milp", solver, *expected(seed)).faults == []


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("seed", "groups"), [*((seed, GROUPS) for seed in range(3)), *enumerate((name,) for name in GROUPS)]
)
def test_every_way_agrees_with_the_reference_in_any_units(seed, groups, way, tmp_path):
    mw, money = random_units(seed)
    case = loaded(random_case(seed, groups, mw, money), tmp_path)
    assert check(case, way, "highs", *(cost * mw * money for cost in expected(seed, groups))).faults == []


@pytest.mark.parametrize("seed", [42, 56, 128, 160, 196])
def test_the_large_path_where_the_budget_binds_or_the_ban_costs_much(seed, tmp_path):
    assert check(loaded(random_case(seed, GROUPS), tmp_path), "large", "highs", *expected(seed, GROUPS)).faults == []


@pytest.mark.parametrize("seed", [28, 60])
def test_a_window_does_not_raise_a_peak_as_if_it_had_no_ratchet(seed, tmp_path):
    outcome = solve_by(loaded(random_case(seed, GROUPS), tmp_path), "large")
    assert outcome.baseline.total_cost == pytest.approx(expected(seed, GROUPS)[1], rel=1e-6)


@each_solver
def test_a_huge_largest_size_does_not_buy_a_site_without_its_fixed_cost(solver, tmp_path):
    def with_largest(mwh):
        data = random_case(5)
        for kind in data["storage_types"]:
            kind |= {"max_energy_mwh": mwh, "fixed_cost": 50_000}
        return data

    optimum = best_cost(with_largest(1000))
    assert best_cost(with_largest(500)) == pytest.approx(optimum)
    assert check(loaded(with_largest(1e9), tmp_path), "milp", solver, optimum, expected(5)[1]).faults == []


@pytest.mark.parametrize("seed", [0, 2, 5])
def test_allowing_one_more_site_never_raises_the_optimum(seed, tmp_path):
    data = random_case(seed)
    more = solved(data, tmp_path)
    chosen = np.flatnonzero(more.best.plan.built & ~more.case.sites.given)[0]
    node, kind = more.case.site_ids[chosen].split("/")
    fewer = copy.deepcopy(data)
    fewer["sites"] = [row for row in data.get("sites", []) if (row["node"], row["type"]) != (node, kind)]
    fewer["sites"].append({"node": node, "type": kind, "allowed": False})
    without = solved(fewer, tmp_path)
    assert without.status == "infeasible" or without.best.total_cost >= more.lower_bound - 1e-7 * abs(more.lower_bound)


@pytest.mark.parametrize("seed", [5, 7])
def test_yaml_and_excel_give_the_same_result(seed, tmp_path):
    source, workbook = write(random_case(seed), tmp_path), tmp_path / "case.xlsx"
    convert_case(source, workbook)
    first, second = (solve_by(load_case(path), "milp").best for path in (source, workbook))
    assert first.costs == second.costs
    assert first.plan.energy_mwh.tolist() == second.plan.energy_mwh.tolist()


@pytest.mark.parametrize("method", ["milp", "decompose"])
def test_one_thread_and_two_give_the_same_plan(method, tmp_path):
    case = loaded(random_case(1), tmp_path)
    one, two = (solve_case(case, Options(method, "highs", seed=3, threads=count)).best.plan for count in (1, 2))
    assert one.sizes.tolist() == two.sizes.tolist()
