"""The decomposition alone, with no MILP to fall back on. Expected values are arithmetic or the reference model's."""

from dataclasses import replace

import numpy as np
import pytest

from essdesign.case.options import Options
from essdesign.case.plan import Plan
from essdesign.methods.decompose.typical_days import typical_days
from essdesign.methods.decompose.windows import lay_windows
from essdesign.methods.incumbent import Incumbent
from essdesign.runs import solve
from essdesign.runs.solve import evaluate_plan, solve_case
from essdesign.solvers.protocol import Limit
from tests.cross_check import ALONE, as_if_large, solve_by
from tests.random_cases import GROUPS, loaded, random_case
from tests.reference_model import best_cost
from tests.solving import town

DAY = [10] * 12 + [50] * 12


def decomposed(data, folder, **options):
    return solve_case(loaded(data, folder), Options("decompose", "highs", **options), parameters=ALONE)


def test_windows_tile_each_period(tmp_path):
    periods = [{"start": "2025-01-01 00:00", "hours": 100}, {"start": "2025-01-06 00:00", "hours": 31}]
    spans = lay_windows(loaded(town(prices=DAY * 7, periods=periods), tmp_path).timeline, 24)
    assert [step for span in spans for step in span] == list(range(131))
    assert not any(span.start < 100 < span.stop for span in spans)


def many_towns(count, battery=None, days=3):
    """Each has 10 MW of demand and its own connection, and the lines between them are ample."""
    nodes = [{"id": f"N{at}", "demand_mw": 10} for at in range(count)]
    lines = [
        {"id": f"L{at}", "from": f"N{at}", "to": f"N{(at + 1) % count}", "reactance_pu": 0.1, "capacity_mw": 500}
        for at in range(count)
    ]
    return town(battery, connection={"node": "all"}, prices=DAY * days, nodes=nodes, lines=lines)


def test_a_fleet_of_like_stores_is_made_whole(tmp_path):
    # Twelve towns move 1,440 MWh a day, which takes eight stores of 180.
    outcome = decomposed(many_towns(12, {"max_energy_mwh": 180, "fixed_cost": 300_000}), tmp_path)
    assert (outcome.status, outcome.best.plan.built.sum()) == ("optimal", 8)
    assert outcome.best.total_cost == pytest.approx(8 * 300_000 + 1440 * 1000 + 365 * 2880 * 10, rel=1e-4)


def test_typical_days_give_a_plan_before_the_bound_is_near(tmp_path):
    """Only the town at the end of a narrow line has a use for storage, so a fleet of all ten does not settle where."""
    data = town({"max_energy_mwh": 900, "fixed_cost": 100_000}, connection={"node": "N0"}, prices=DAY * 30)
    data["nodes"] = [{"id": f"N{at}"} for at in range(9)] + [{"id": "Town", "demand_mw": 10}]
    data["lines"] = [{"id": f"L{at}", "from": "N0", "to": f"N{at}", "capacity_mw": 1} for at in range(1, 9)]
    data["lines"].append({"id": "Spur", "from": "N0", "to": "Town"})
    seen, optimum = [], 100_000 + 120 * 1000 + 365 * 240 * 10
    parameters = replace(ALONE, typical_columns=0)
    outcome = solve_case(loaded(data, tmp_path), Options("decompose", "highs"), seen.append, parameters=parameters)
    first = next(progress for progress in seen if progress.sites)
    assert (first.total_cost, outcome.best.total_cost) == pytest.approx((optimum, optimum), rel=1e-3)
    assert first.lower_bound < optimum - 100_000


def test_a_plan_that_spends_the_whole_budget(tmp_path):
    data = town({"max_energy_mwh": 500}, {"budget": 70_000}, prices=DAY * 3)
    outcome = solve_by(loaded(data, tmp_path), "large")
    assert (outcome.status, outcome.best.plan.energy_mwh) == ("optimal", pytest.approx([70], rel=1e-3))
    assert outcome.best.investment_cost <= 70_000 * (1 + 1e-12)


def test_a_time_limit_that_is_not_reached_changes_nothing(tmp_path):
    case = loaded(random_case(2, GROUPS), tmp_path)
    parameters = replace(as_if_large(case), reserve_shares=(0, 0))  # a plan is put in reserve after every round
    free, limited = (
        solve_case(case, Options("decompose", "highs", time_limit_s=limit), parameters=each)
        for limit, each in ((None, as_if_large(case)), (600, parameters))
    )
    assert (limited.best.total_cost, limited.lower_bound) == (free.best.total_cost, free.lower_bound)
    assert limited.best.plan.energy_mwh.tolist() == free.best.plan.energy_mwh.tolist()


def test_a_run_that_is_stopped_gives_the_plan_in_reserve(monkeypatch, tmp_path):
    limit, hold = Limit.after(600), Incumbent.hold_in_reserve
    monkeypatch.setattr(solve, "limit_for", lambda _: limit)
    monkeypatch.setattr(Incumbent, "hold_in_reserve", lambda *given: hold(*given) or limit.interrupt.set())
    case = loaded(many_towns(12, {"max_energy_mwh": 1800, "fixed_cost": 300_000}), tmp_path)
    outcome = solve_case(case, Options("decompose", "highs"), parameters=replace(ALONE, reserve_shares=(0, 0)))
    assert outcome.stopped_by == "interrupt"
    assert outcome.best.total_cost == pytest.approx(300_000 + 1440 * 1000 + 365 * 2880 * 10, rel=1e-3)


def test_one_yes_or_no_over_many_futures_is_proven(tmp_path):
    """Demand is 10 to 20 MW. A MWh earns 14,600 where it is used, so it pays if 7 of the 11 futures use it.

    The peaks cost next to nothing, but there are 165 of them among the candidates.
    """
    data = town({"max_energy_mwh": 5000, "fixed_cost": 300_000, "energy_cost_per_mwh": 8500}, prices=DAY * 3)
    data["nodes"] = [{"id": "Town", "demand_profile": "load"}]
    data["futures"] = [{"id": f"F{at}", "probability": 1 / 11} for at in range(11)]
    data["series"] += [
        {"id": "load", "values": [10 + at] * 72} | ({"future": f"F{at}"} if at else {}) for at in range(11)
    ]
    data["peak_charges"] = [{"tariff": "Market", "price_per_mw": 1e-3, "hours": f"{at}-{at + 1}"} for at in range(15)]
    outcome, moved = decomposed(data, tmp_path), 12 * np.minimum(np.arange(10, 21), 14).mean()
    assert outcome.status == "optimal"
    assert outcome.best.total_cost == pytest.approx(300_000 + 168 * 8500 + 365 * (180 * 60 - 40 * moved), rel=1e-3)


def test_a_daily_store_is_sized_across_many_windows(tmp_path):
    outcome = decomposed(town({"max_energy_mwh": 500}, prices=DAY * 10), tmp_path)
    # 120 MWh carry each evening, so all 240 MWh a day are bought at 10.
    optimum = 120 * 1000 + 365 * 240 * 10
    assert outcome.status == "optimal"
    assert outcome.lower_bound <= optimum * (1 + 1e-9)
    assert outcome.best.total_cost == pytest.approx(optimum, rel=1e-3)


def test_a_store_that_outlasts_the_windows(tmp_path):
    battery = {"max_energy_mwh": 5000, "energy_cost_per_mwh": 100}
    outcome = decomposed(town(battery, prices=[10] * 240 + [50] * 240), tmp_path)
    assert outcome.status == "optimal"
    assert outcome.best.total_cost == pytest.approx(2400 * 100 + 8760 * 10 * 10, rel=1e-3)


def test_a_gap_left_by_one_large_fixed_cost_is_closed_by_branching_on_the_cuts(tmp_path):
    # Part built, the site would pay only 120 / 5000 of its fixed cost.
    outcome = decomposed(town({"max_energy_mwh": 5000, "fixed_cost": 1_000_000}, prices=DAY * 6), tmp_path)
    optimum = 1_000_000 + 120 * 1000 + 365 * 240 * 10
    assert outcome.status == "optimal"
    assert 0.999 * optimum <= outcome.lower_bound <= optimum * (1 + 1e-9)


def test_a_saving_far_inside_the_gap_is_still_found(tmp_path):
    # 1 MWh saves 365 x 40 - 1000 = 13,600 a year, of 263 million: a twentieth of the gap allowed.
    data = town({"max_energy_mwh": 1}, prices=DAY * 6, nodes=[{"id": "Town", "demand_mw": 1000}])
    assert decomposed(data, tmp_path).saving == pytest.approx(13_600, rel=0.01)


def needy_town(largest_mwh):
    """Demand is 14 MW for six hours a day, behind a connection of 10."""
    data = town({"max_energy_mwh": largest_mwh}, connection={"import_mw": 10}, prices=[20] * 144)
    data["series"].append({"id": "load", "values": ([2] * 18 + [14] * 6) * 6})
    return data | {"nodes": [{"id": "Town", "demand_profile": "load"}]}


def test_a_case_that_needs_storage_to_run_at_all(tmp_path):
    outcome = decomposed(needy_town(100), tmp_path)
    assert (outcome.status, outcome.baseline_infeasible) == ("optimal", True)
    assert outcome.best.total_cost == pytest.approx(24 * 1000 + 365 * 120 * 20, rel=1e-3)


def test_too_little_storage_is_proven_infeasible(tmp_path):
    outcome = decomposed(needy_town(18), tmp_path)
    assert outcome.status == "infeasible"
    assert {shortfall.node for shortfall in outcome.shortfalls} == {"Town"}
    assert sum(shortfall.mw for shortfall in outcome.shortfalls) == pytest.approx(6 * (24 - 18), rel=0.02)


def test_a_given_plan_is_priced_by_the_windows(tmp_path):
    case = loaded(town(prices=DAY * 200), tmp_path)
    outcome = evaluate_plan(
        case,
        Plan(np.array([60.0]), np.array([np.nan]), np.zeros(0), np.zeros(0)),
        Options(solver="highs"),
        parameters=ALONE,
    )
    assert outcome.best.total_cost == pytest.approx(60 * 1000 + 365 * (180 * 10 + 60 * 50), rel=1e-4)


def test_at_a_negative_price_a_store_burns_energy_only_by_turns(tmp_path):
    battery = {"round_trip_efficiency": 0.25, "max_charge_mw": 10, "max_discharge_mw": 10, "initial_fill": 0.5}
    data = town(battery, prices=[-10, -10], sites=[{"node": "Town", "type": "Battery", "energy_mwh": 100}])
    # 10 MWh go in during one hour and 2.5 come out in the other, so 27.5 are taken in all.
    assert decomposed(data, tmp_path).best.total_cost == pytest.approx(100 * 1000 - 4380 * 27.5 * 10)


def test_where_selling_pays_more_the_plan_is_still_the_best(tmp_path):
    data = random_case(126)
    assert solve_by(loaded(data, tmp_path), "large").best.total_cost == pytest.approx(best_cost(data), rel=5e-3)


def test_typical_days_stand_for_the_whole_year_and_hold_both_seasons(tmp_path):
    sample, _ = typical_days(loaded(town(prices=[10] * 24 * 30 + [90] * 24 * 30), tmp_path), ALONE)
    hours = sample.timeline.hours_a_year
    assert len(hours) <= 60 * 24 / 3
    assert hours.sum() == pytest.approx(8760)
    assert {10, 90} == set(sample.grid.buy_price[:, 0])


def villages(count, nodes):
    """Each has an engine that costs 10 and then 50, and a demand of 10 MW that any of its nodes can serve."""
    data = town({"fixed_cost": 100_000, "max_energy_mwh": 1000}, prices=(10, 50))
    names = [[f"V{village}-{node}" for node in range(nodes)] for village in range(count)]
    return {key: data[key] for key in ("format", "settings", "storage_types")} | {
        "series": [{"id": f"fuel{at}", "values": [10, 50 + at]} for at in range(count)],
        "nodes": [{"id": name, "demand_mw": 10 * (name == own[0])} for own in names for name in own],
        "generators": [{"id": f"G{at}", "node": own[0], "cost_per_mwh": f"fuel{at}"} for at, own in enumerate(names)],
        "lines": [{"id": name, "from": own[0], "to": name} for own in names for name in own[1:]],
    }


def test_each_region_that_needs_a_small_site_pays_its_whole_fixed_cost_in_the_bound(tmp_path):
    """Ten villages each build 10 MWh, a hundredth of the largest size, and then buy all their 20 MWh at 10.

    Their prices are then alike, yet no village's store can stand in for another's.
    """
    case, seen = loaded(villages(10, 3), tmp_path), []
    parameters = replace(ALONE, milp_nonzeros=0, fleet_sites=100, closing_patience=0)
    outcome = solve_case(case, Options("decompose", "highs", threads=1), seen.append, parameters=parameters)
    assert outcome.status == "optimal"
    assert outcome.best.total_cost == pytest.approx(10 * (4380 * 200 + 110_000))
    branching = [progress.lower_bound for progress in seen if "Branching" in progress.stage]
    assert branching[1] == outcome.lower_bound  # one solve of the Benders master proves it


def test_a_given_plan_of_like_stores_is_not_run_as_one_where_their_prices_differ(tmp_path):
    """Fuel is dear in the second hour in two villages, and in the first in the other two."""
    data = villages(4, 1)
    data["storage_types"][0] |= {"ends": "cyclic"}
    del data["storage_types"][0]["initial_fill"]
    data["series"] = [{"id": f"fuel{at}", "values": [10, 50][:: (-1) ** at]} for at in range(4)]
    case = loaded(data, tmp_path)
    plan = replace(Plan.nothing_new(case), energy_mwh=np.full(4, 10.0), power_mw=np.full(4, 10.0))
    outcome = evaluate_plan(case, plan, Options("decompose", "highs", threads=1), parameters=as_if_large(case))
    assert (outcome.status, outcome.best.total_cost) == ("optimal", pytest.approx(4 * (4380 * 200 + 110_000)))
