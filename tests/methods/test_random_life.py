"""The reference model of a project's life, and a few of the seeds that benchmarks/random_cases.py runs with --life."""

import json
import math
from collections import Counter
from functools import cache

import pytest
import yaml

from tests.cross_check import WAYS, check, check_export
from tests.random_cases import GROUPS, loaded, random_case, random_units
from tests.random_life import random_life, what_matters
from tests.reference_life import level_cost
from tests.reference_model import best_cost
from tests.reference_money import Money
from tests.solving import town

STAGED, WITH_A_BASELINE, INFEASIBLE = 13, 3, 50


@cache
def expected(seed):
    return level_cost(random_life(seed)), level_cost(random_life(seed), build=False)


def test_the_reference_has_the_worked_answers(shared):
    folder = shared / "wanted/life"
    for name, answer in json.loads((folder / "expected.json").read_text(encoding="utf-8")).items():
        data = yaml.safe_load((folder / name).read_text(encoding="utf-8"))
        assert level_cost(data) == pytest.approx(answer["total_cost"], abs=0.01)


def test_the_reference_has_the_cash_flow_that_sam_gives(shared):
    data = yaml.safe_load((shared / "wanted/life/after-tax.yaml").read_text(encoding="utf-8"))
    money, years, gained = Money(data["settings"], 15), range(1, 16), Counter()
    store = money.owning(dict.fromkeys(years, data["storage_types"][0]), "fixed_cost", 15, 1)
    for year, paid in (*store, *(money.running(-150_000, year) for year in years)):
        gained[year] -= paid
    assert (gained[0], gained[1]) == pytest.approx((-1_000_000, 438_400))
    assert sum(amount / 1.08**year for year, amount in gained.items()) == pytest.approx(437_342.68, abs=0.01)


def test_the_reference_gives_years_that_are_alike_the_cost_of_one():
    data = random_case(2)
    life = data | {"settings": data["settings"] | {"project_years": 2}}
    assert level_cost(life) == pytest.approx(best_cost(data))


def test_a_seed_turns_on_staging_fade_and_an_infeasible_baseline():
    assert what_matters(random_life(STAGED), *expected(STAGED)) == ["an infeasible baseline", "staging", "fade"]


@pytest.mark.parametrize(
    ("seed", "way"), [*((STAGED, way) for way in WAYS), (WITH_A_BASELINE, "decompose"), (INFEASIBLE, "milp")]
)
def test_every_way_agrees_with_the_reference_in_any_units(seed, way, tmp_path):
    mw, money = random_units(seed)
    case = loaded(random_life(seed, GROUPS, mw, money), tmp_path)
    assert check(case, way, "highs", *(cost * mw * money for cost in expected(seed)), evaluate=True).faults == []


@pytest.mark.parametrize("seed", [STAGED, INFEASIBLE])
def test_the_exported_model_has_the_optimum(seed, tmp_path):
    assert check_export(loaded(random_life(seed), tmp_path), expected(seed)[0], tmp_path).faults == []


@pytest.mark.parametrize("way", WAYS)
def test_a_life_that_is_unbounded_only_in_its_last_year(way, tmp_path):
    data = town(settings={"project_years": 3, "sales_limit": "none"}, tariff={"sell_price": 8})
    data["generators"] = [{"id": "Plant", "node": "Town", "cost_per_mwh": 9}]
    data["trends"] = [{"of": "tariffs.Market.sell_price", "per_year": 0.1}]  # 8, 8.8 and 9.68
    assert level_cost(data) == -math.inf
    assert check(loaded(data, tmp_path), way, "highs", -math.inf, -math.inf).faults == []
