"""A project's life through every method, on cases that are worked out on paper.

In ``town``, a MWh of battery saves 40 × 4,380 = 175,200 a year, up to 10 MWh. With no battery a year costs 2,628,000.
"""

from dataclasses import replace

import numpy as np
import pytest

from essdesign._errors import InputError
from essdesign.case.options import Options
from essdesign.case.plan import Plan
from essdesign.methods import years as years_module
from essdesign.methods.decompose.fleets import fleets_among
from essdesign.model import life as life_module
from essdesign.model.compile import compile_program
from essdesign.model.life import candidates_of
from essdesign.model.one_way import with_binaries
from essdesign.model.readback import start_values
from essdesign.model.scope import Scope
from essdesign.result.audit import AuditFailure, audit
from essdesign.runs.solve import evaluate_plan, solve_case
from tests.cross_check import WAYS, as_if_large, solve_by
from tests.random_cases import loaded
from tests.solving import TIMES, line, network, town

BILL, SAVED = 600 * TIMES, 40 * TIMES
each_way = pytest.mark.parametrize("way", WAYS)


def project(years, battery=None, trends=(), **settings):
    battery = {"energy_cost_per_mwh": 100_000 * years, "lifetime_years": years} | (battery or {})
    return town(battery, {"project_years": years} | settings, trends=list(trends))


def proven(outcome, optimum):
    assert outcome.status == "optimal"
    assert outcome.best.total_cost == pytest.approx(optimum, rel=1e-3)
    assert outcome.lower_bound <= optimum + 1e-7 * abs(optimum)
    return [build.energy_mwh.sum() for build in outcome.best.plan.builds]


@each_way
def test_a_faded_battery_is_topped_up_when_that_is_cheaper_than_oversizing(way, tmp_path):
    """Half is left in year 2. A MWh more in year 1 costs 200,000 for 0.5 MWh; in year 2 it costs 100,000 for one."""
    case = loaded(project(2, {"fade_per_year": 0.5}, build_years=[1, 2]), tmp_path)
    sizes = proven(solve_by(case, way), BILL - 10 * SAVED + (10 * 200_000 + 5 * 100_000) / 2)
    assert sizes == pytest.approx([10, 5], rel=5e-3)


@each_way
def test_the_fixed_cost_is_paid_once_and_can_delay_the_first_build(way, tmp_path):
    """The spread is a tenth in year 1, where 10 MWh save 175,200 against 100,000 for them and 90,000 for the site."""
    trends = [{"of": "tariffs.Market", "year": year, "factor": factor} for year, factor in ((1, 0.1), (2, 1))]
    data = project(3, {"energy_cost_per_mwh": 30_000, "fixed_cost": 270_000}, trends, build_years=[1, 2, 3])
    sizes = proven(solve_by(loaded(data, tmp_path), way), (0.1 * BILL + 2 * (BILL - 10 * SAVED + 190_000)) / 3)
    assert sizes == pytest.approx([0, 10, 0], abs=0.02)


@each_way
def test_a_converter_of_a_fixed_duration_does_not_fade(way, tmp_path):
    """20 MWh of a two-hour battery give 10 MW, and still do in year 2, when 10 MWh are left."""
    battery = {"fade_per_year": 0.5, "duration_hours": 2, "energy_cost_per_mwh": 20_000}
    sizes = proven(solve_by(loaded(project(2, battery), tmp_path), way), BILL - 10 * SAVED + 20 * 10_000)
    assert sizes == pytest.approx([20], rel=5e-3)


@each_way
def test_the_budget_counts_each_build_at_its_years_price_and_no_renewal(way, tmp_path):
    """600,000 buy 6 MWh now, for two years, or 12 at half the price in year 2. 2 now and 8 then save most."""
    trends = [{"of": "storage_types.Battery", "year": 2, "factor": 0.5}]
    data = project(2, {"energy_cost_per_mwh": 100_000, "lifetime_years": 1}, trends, build_years=[1, 2], budget=600_000)
    optimum = BILL - (2 * (SAVED - 100_000) + 10 * (SAVED - 50_000)) / 2
    assert proven(solve_by(loaded(data, tmp_path), way), optimum) == pytest.approx([2, 8], abs=0.03)


@each_way
def test_a_huge_largest_size_is_cut_down_in_every_stage(way, tmp_path):
    battery = {"max_energy_mwh": 1e9, "fixed_cost": 200_000}
    data = project(2, battery, [{"of": "nodes.Town", "per_year": 1 / 2}], build_years=[1, 2])
    proven(solve_by(loaded(data, tmp_path), way), 1.25 * (BILL - 10 * (SAVED - 100_000)) + 100_000)


def test_a_first_build_that_only_pays_a_fixed_cost_early_is_warned_of(tmp_path):
    """The site costs 1,000 now or 900,000 in year 2, and its MWh pay only then."""
    trends = [{"of": "storage_types.Battery.fixed_cost", "year": 2, "factor": 900}]
    trends += [{"of": "storage_types.Battery.energy_cost_per_mwh", "year": 2, "factor": 0.1}]
    data = project(2, {"fixed_cost": 1000, "energy_cost_per_mwh": 1e6}, trends, build_years=[1, 2])
    outcome = solve_by(loaded(data, tmp_path), "milp")
    assert outcome.best.total_cost == pytest.approx(BILL - 10 * (SAVED - 50_000) / 2 + 500, rel=1e-5)
    assert "first built in year 1 at next to no size" in outcome.warnings[0].message


def test_a_rating_of_0_in_a_given_plan_stays_0_until_one_is_added(tmp_path):
    case = loaded(project(2, {"power_cost_per_mw": 2000}, build_years=[1, 2]), tmp_path)
    plan = Plan.of_builds(case, [Plan.of_sizes(case, np.array([sizes], float)) for sizes in ((5, 0), (0, 5))])
    cost = BILL + 5 * 100_000 - 5 * (SAVED - 1000) / 2
    assert evaluate_plan(case, plan, Options(threads=1)).best.total_cost == pytest.approx(cost)


def test_stores_that_fade_differently_are_no_fleet(tmp_path):
    data = project(2, inflation=0.02) | {"nodes": [{"id": name} for name in "ABCD"], "grid": []}
    data["sites"] = [{"node": node, "type": "Battery", "fade_per_year": 0.4} for node in "CD"]
    table = candidates_of(loaded(data, tmp_path))
    assert sorted(fleet.tolist() for fleet in fleets_among(table, table.may, 2)) == [[0, 1], [2, 3]]


def growing(years=8):
    """Demand of 10 MW gains 1 MW a year, and a MWh costs 150,000 a year. It pays while it is used in 86 % of them."""
    trends = [{"of": "nodes.Town", "year": years, "factor": 1 + (years - 1) / 10}]
    return project(years, {"energy_cost_per_mwh": 150_000 * years, "fixed_cost": 1000 * years}, trends)


def test_typical_years_find_the_plan_and_every_year_proves_it(tmp_path):
    """The 11th MWh is used in 7 years of 8, and the 12th in 6. The typical years, 3 and 7, would build 12."""
    case, stages = loaded(growing(), tmp_path), []
    parameters = replace(as_if_large(case), typical_years_nonzeros=0, typical_years=4)
    options = Options("decompose", "highs", 0.01, threads=1)
    outcome = solve_case(case, options, lambda progress: stages.append(progress.stage), parameters=parameters)
    optimum = 1.35 * BILL - (10 + 7 / 8) * SAVED + 11 * 150_000 + 1000
    assert proven(outcome, optimum) == pytest.approx([11], abs=0.1)
    assert "Typical years, round 1" in stages
    assert "Round 1" not in stages  # of all years at once


def test_years_that_are_alike_are_solved_once(tmp_path, monkeypatch):
    case = loaded(project(20, inflation=0.03, tax_rate=0.2, build_years=[1, 11]), tmp_path)
    assert [year.number for year in candidates_of(case).years] == [1, 11]
    solved, run = [], years_module.run_each_year
    counted = lambda search, table, method: run(search, table, lambda year: solved.append(method(year)))  # noqa: E731
    monkeypatch.setattr("essdesign.methods.exact.run_each_year", counted)
    assert len(evaluate_plan(case, Plan.nothing_new(case), Options(threads=1)).best.years) == 20
    assert len(solved) == 1


def feeder(most_mw):
    wire = line("AC", 41, max_upgrade_mw=most_mw, upgrade_cost_per_mw=1000, upgrade_lifetime_years=4)
    data = network(wire, settings={"project_years": 4}, trends=[{"of": "nodes.C", "year": 4, "factor": 1.3}])
    return data | {"generators": data["generators"][:1]}


@each_way
def test_an_infeasible_life_names_the_first_year_that_falls_short(way, tmp_path):
    """Demand is 40, 44, 48 and 52 MW, and the line can reach 45."""
    outcome = solve_by(loaded(feeder(4), tmp_path), way)
    assert (outcome.status, outcome.shortfalls[0].year) == ("infeasible", 3)
    assert "C is short of 3 MW at 2025-01-01 00:00 of year 3" in outcome.message


def test_where_doing_nothing_fails_the_plan_is_set_against_the_line_alone(tmp_path):
    """C needs 38 and then 44 MW behind 41. A store of 3 MWh costs 3,000 a year, and 3 MW of line 30,000."""
    wire = line("AC", 41, max_upgrade_mw=9, upgrade_cost_per_mw=20_000, upgrade_lifetime_years=2)
    data = network(wire, settings={"steps": 2, "project_years": 2, "tax_rate": 0.2})
    data["generators"].pop()
    data["nodes"][2] |= {"demand_mw": 1, "demand_profile": "load"}
    data["series"] = [{"id": "load", "values": [38, 44]}]
    store = {"id": "Battery", "max_energy_mwh": 9, "energy_cost_per_mwh": 2000, "lifetime_years": 2, "initial_fill": 0}
    outcome = solve_by(loaded(data | {"storage_types": [store]}, tmp_path), "milp")
    energy = 10 * 82 * TIMES
    assert outcome.notes == ()
    assert outcome.best.total_cost == pytest.approx(energy + 3000)
    assert outcome.alternatives.without_storage.total_cost == pytest.approx(energy + 30_000)


@each_way
def test_a_case_that_cannot_run_is_not_called_unbounded(way, tmp_path):
    """A is paid to generate and may sell without end, but C needs 40 MW behind a line of 35."""
    data = network(line("AC", 35), settings={"project_years": 2, "inflation": 0.02, "sales_limit": "none"})
    data["generators"] = [{"id": "Paid", "node": "A", "cost_per_mwh": -5}]
    data |= {"tariffs": [{"id": "Market", "buy_price": 30}], "grid": [{"node": "A", "tariff": "Market"}]}
    assert "C is short of 5 MW" in solve_by(loaded(data, tmp_path), way).message


def test_the_milps_start_has_every_yes_no(tmp_path):
    """HiGHS would search for those that it lacks, and the bounds of that search hold only near the start."""
    data = project(2, {"round_trip_efficiency": 0.8}, inflation=0.02, build_years=[1, 2])
    case = loaded(data, tmp_path)
    scope, best = Scope.whole(candidates_of(case)), solve_by(case, "milp").best
    program = compile_program(scope)
    program = with_binaries(program, program.one_way.is_store)
    start = start_values(scope, program, best.plan, best.schedule)
    assert program.columns["charging"].of(start).tolist() == [1, 0, 1, 0]
    assert not np.isnan(start[program.integer]).any()


@pytest.mark.parametrize("method", ["anneal", "three-stage"])
def test_the_papers_heuristics_refuse_a_life(method, tmp_path):
    with pytest.raises(InputError, match=r"know only one year.*--method decompose"):
        solve_case(loaded(project(2, inflation=0.02), tmp_path), Options(method))


def test_a_model_that_forgets_the_fade_fails_the_audit(tmp_path, monkeypatch):
    usable = life_module._usable
    forgetful = lambda rows, stages, kept, *more: usable(rows, stages, np.ones_like(kept), *more)  # noqa: E731
    monkeypatch.setattr(life_module, "_usable", forgetful)
    outcome = solve_by(loaded(project(2, {"fade_per_year": 0.1}), tmp_path), "milp")
    assert not outcome.best.plan.built.any()
    assert "in year 2, Town/Battery at 2025-01-01 00:00:" in outcome.notes[-1]


@pytest.mark.parametrize(
    ("settings", "sizes", "breach"),
    [
        ({}, (12, -2), "its build of year 2 is below 0"),
        ({}, (60, 60), "the size is too high"),
        ({}, (1, 9), "the size is too low"),
        ({"budget": 2_100_000}, (10, 1), "the budget is overspent"),
    ],
)
def test_the_audit_holds_the_builds_to_their_limits(settings, sizes, breach, tmp_path):
    case = loaded(project(2, {"min_energy_mwh": 2}, build_years=[1, 2], **settings), tmp_path)
    schedule = solve_by(case, "milp").best.schedule
    builds = [Plan.of_sizes(case, np.array([[size, max(size, 0)]], float)) for size in sizes]
    with pytest.raises(AuditFailure, match=breach):
        audit(case, Plan.of_builds(case, builds), schedule)


@each_way
def test_a_cost_that_the_model_overstates_is_no_bound(way, tmp_path, monkeypatch):
    weights = life_module.level_weights
    monkeypatch.setattr(life_module, "level_weights", lambda case: 1.05 * weights(case))
    outcome = solve_by(loaded(project(2, inflation=0.02), tmp_path), way)
    assert (outcome.status, outcome.lower_bound) == ("feasible", None)
    assert "thrown away" in " ".join(outcome.notes)
