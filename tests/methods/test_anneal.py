from dataclasses import replace

import numpy as np
import pytest

from essdesign.case.options import Options
from essdesign.case.plan import Plan
from essdesign.methods import choose
from essdesign.methods.heuristics.merge import opening_odds
from essdesign.methods.heuristics.moves import Moves, node_index
from essdesign.methods.heuristics.weeks import weeks_of
from essdesign.methods.milp import milp
from essdesign.methods.parameters import Parameters
from essdesign.model.candidates import Candidates
from essdesign.runs.solve import solve_case
from essdesign.solvers.protocol import Limit
from tests.case.helpers import case_from
from tests.random_cases import loaded, random_case
from tests.solving import TIMES, town

ANNEAL = Options(method="anneal", solver="highs", threads=1)
EXACT = replace(ANNEAL, method="milp", gap_percent=0.001)

THREE_NODES = """
    series: [{id: up, values: [10, 30]}, {id: down, values: [8, 0]}]
    nodes: [{id: A, demand_profile: up}, {id: B, demand_mw: 6}, {id: Alone, demand_mw: 3}]
    generators: [{id: G, node: A, profile: down}]
    lines: [{id: L, from: A, to: B, capacity_mw: 10}]
    storage_types:
      - {id: Cheap, fixed_cost: 100, energy_cost_per_mwh: 10, max_energy_mwh: 10}
      - {id: Dear, fixed_cost: 200, energy_cost_per_mwh: 20, max_energy_mwh: 20}
"""


def two_periods(first, second, **more):
    periods = [{"start": "2025-01-01 00:00", "hours": 2}, {"start": "2025-01-01 02:00", "hours": 2}]
    return town(prices=(*first, *second), periods=periods, **more)


def year(step_hours=12, **more):
    """A price of 10 and then of 50, all year long."""
    return town(prices=(10, 50) * (4380 // step_hours), settings={"step_minutes": 60 * step_hours}, **more)


def test_equation_16(tmp_path):
    # A: (|20 − 4| + 10 + 4) × (1 + |−1|) / 10. B's demand is constant. The lone node counts as the weakest joined.
    assert node_index(case_from(tmp_path, THREE_NODES)) == pytest.approx([6, 0.6, 0.3])


@pytest.mark.parametrize("change", ["lines.L.capacity_mw=", "lines.L.capacity_mw=0", "nodes.B.demand_mw=0"])
def test_every_site_can_be_drawn_whatever_the_network(tmp_path, change):
    case = case_from(tmp_path, THREE_NODES, change)
    moves, sites = Moves(Candidates.of(case), np.random.default_rng(0)), np.arange(6) < 6
    for opening in (True, False):
        odds = moves.odds(sites, opening=opening)
        assert (odds[sites] > 0).all()
        assert odds.sum() == pytest.approx(1)


def test_nodes_are_drawn_by_their_index_and_types_by_their_cost(tmp_path):
    case = case_from(tmp_path, THREE_NODES)
    moves, sites = Moves(Candidates.of(case), np.random.default_rng(0)), np.arange(6) < 6
    # The types cost 200 and 600 at their largest.
    assert moves.odds(sites, opening=True)[:2] == pytest.approx(6 / 6.9 * np.array([0.75, 0.25]))
    assert moves.odds(sites, opening=False)[:2].sum() == pytest.approx((1 / 6) / (1 / 6 + 1 / 0.6 + 1 / 0.3))


def test_the_three_moves_are_equally_likely(tmp_path):
    case = case_from(tmp_path, THREE_NODES)
    moves, is_open = Moves(Candidates.of(case), np.random.default_rng(0)), np.arange(6) < 3
    counts = np.bincount([moves.draw(is_open).sum() for _ in range(900)])
    assert counts[2:] == pytest.approx([300, 300, 300], abs=45)


def test_equation_17(tmp_path):
    case = case_from(tmp_path, THREE_NODES)
    plans = [Plan(np.array([size, 20, 0, 0, 0, 0.0]), np.zeros(6), np.zeros(1), np.zeros(1)) for size in (10, 5, 0, 0)]
    assert opening_odds(Candidates.of(case), plans)[:3] == pytest.approx([0.6 * 2 / 4 + 0.4 * 15 / 40, 1, 0])


def test_a_year_is_stood_for_by_the_papers_four_weeks(tmp_path):
    case = loaded(year(), tmp_path)
    weeks = weeks_of(case)
    mondays = ["2025-03-17 00:00", "2025-06-16 00:00", "2025-09-22 00:00", "2025-12-15 00:00"]
    assert case.timeline.labels(np.array([week.start for week in weeks])) == mondays
    assert sum(week.weight * (week.stop - week.start) * 12 for week in weeks) == pytest.approx(8760)


def test_a_year_is_priced_whole_and_its_weeks_prove_no_bound(tmp_path):
    outcome = solve_case(loaded(year(battery={"max_energy_mwh": 500}), tmp_path), ANNEAL)
    # 120 MWh carry each day's dear half, so all is bought at 10.
    assert outcome.best.total_cost == pytest.approx(10 * 8760 * 10 + 120 * 1000)
    assert len(outcome.best.schedule.stored_mwh) == 730
    assert outcome.lower_bound is None


def test_periods_share_one_size_and_their_relaxations_give_the_bound(tmp_path):
    outcome = solve_case(loaded(two_periods((10, 50), (30, 30)), tmp_path), ANNEAL)
    running = TIMES / 2 * (20 * 10 + 20 * 30)
    assert outcome.best.total_cost == pytest.approx(running + 10 * 1000)
    # On its own the flat period builds nothing, so only half of the battery is counted.
    assert outcome.lower_bound == pytest.approx(running + 10 * 1000 / 2)


@pytest.mark.parametrize("seed", [*range(3, 12), 93])
def test_random_cases_come_within_two_percent_and_the_bound_holds(tmp_path, seed):
    case = loaded(random_case(seed), tmp_path)
    exact, found = solve_case(case, EXACT), solve_case(case, ANNEAL)
    if exact.best is None:
        assert found.status == exact.status
    else:
        assert found.best.gap_percent(exact.best.total_cost) <= 2
        assert found.lower_bound <= exact.best.total_cost + 1e-6 * abs(exact.best.total_cost)


@pytest.mark.parametrize("seed", [19, 31, 33])
def test_the_way_of_large_cases_finds_as_good_a_plan(tmp_path, seed):
    case = loaded(random_case(seed), tmp_path)
    exact = solve_case(case, EXACT)
    found = solve_case(case, ANNEAL, parameters=Parameters(milp_nonzeros=0))
    assert (found.best is None) == (exact.best is None)
    if exact.best:
        assert found.best.gap_percent(exact.best.total_cost) <= 2
        assert found.lower_bound <= exact.best.total_cost + 1e-6 * abs(exact.best.total_cost)


@pytest.mark.parametrize("parameters", [Parameters(milp_nonzeros=0), Parameters()])
def test_the_plan_does_not_depend_on_the_threads(tmp_path, parameters):
    nodes = [{"id": "Town", "demand_mw": 10}, *({"id": name, "demand_mw": 10} for name in "BCD")]
    lines = [{"id": name, "from": "Town", "to": name} for name in "BCD"]
    battery = {"fixed_cost": 5000, "max_energy_mwh": 25}
    case = loaded(two_periods((10, 50), (20, 90), battery=battery, nodes=nodes, lines=lines), tmp_path)
    one, three = (
        solve_case(case, replace(ANNEAL, threads=threads, seed=7), parameters=parameters).best for threads in (1, 3)
    )
    assert one.plan.built.sum() == 2
    assert one.plan.energy_mwh.tolist() == three.plan.energy_mwh.tolist()


@pytest.mark.parametrize("method", ["anneal", "three-stage"])
def test_ctrl_c_leaves_the_best_plan_so_far(tmp_path, monkeypatch, method):
    limit = Limit()
    monkeypatch.setattr(Limit, "after", lambda seconds: limit if seconds is None else Limit())

    def watch(progress):
        if progress.sites or (method != "anneal" and progress.total_cost):
            limit.interrupt.set()

    outcome = solve_case(loaded(two_periods((10, 50), (10, 50)), tmp_path), replace(ANNEAL, method=method), watch)
    assert outcome.stopped_by == "interrupt"
    assert outcome.best.total_cost <= outcome.baseline.total_cost
    assert method != "anneal" or outcome.best.plan.energy_mwh == pytest.approx([10])


def test_the_milp_starts_from_the_annealed_plan(monkeypatch, tmp_path):
    handed_over = []
    monkeypatch.setattr(choose, "milp", lambda search: handed_over.append(search.incumbent.cost) or milp(search))
    case = loaded(two_periods((10, 50), (30, 30), battery={"fixed_cost": 500}), tmp_path)
    outcome = solve_case(case, replace(EXACT, warm_start="anneal"))
    assert outcome.best.total_cost == pytest.approx(TIMES / 2 * (20 * 10 + 20 * 30) + 10 * 1000 + 500)
    assert handed_over == [outcome.best.total_cost]
    assert (outcome.method, outcome.status) == ("milp", "optimal")
