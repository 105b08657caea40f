"""Each step of the proof on its own, against linear programs that SciPy solves, at random sizes and prices."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from essdesign.case.options import Options
from essdesign.methods.decompose import branching, fast_path, master, rounds
from essdesign.methods.decompose import cuts as cuts_module
from essdesign.methods.decompose.cuts import mixed
from essdesign.methods.decompose.master import investment_of, solve_master
from essdesign.methods.decompose.proof import bound_if_built, sharpened
from essdesign.methods.decompose.rounds import Rounds
from essdesign.methods.incumbent import Incumbent
from essdesign.methods.search import Search
from essdesign.model.assets.ratings import RATING, SIZE, YES
from essdesign.model.candidates import Candidates
from essdesign.model.compile import compile_assets, compile_program
from essdesign.model.investment import size_columns
from essdesign.model.limits import Limits
from essdesign.model.readback import with_lazy_limits
from essdesign.model.scope import Scope
from essdesign.runs.solve import solve_case
from essdesign.solvers.highs import Highs
from essdesign.solvers.protocol import Limit, Request
from essdesign.solvers.scaling import Scaled
from tests.cross_check import solve_by
from tests.random_cases import GROUPS, loaded, random_case
from tests.solving import TIMES, town

MIXES = [(seed, groups) for groups in ((), ("stores",), ("outages",), GROUPS) for seed in range(4)]


@pytest.fixture
def started(tmp_path, monkeypatch):
    monkeypatch.setattr(rounds, "FEWEST_BRANCHES", 1)

    def start(seed, groups):
        data = random_case(seed, groups)
        data["settings"] = {key: value for key, value in data["settings"].items() if key not in ("budget", "max_sites")}
        data["settings"].setdefault("unserved_cost_per_mwh", 900)
        table = Candidates.of(loaded(data, tmp_path))
        return Rounds(
            Search(table, Options(), Scaled(Highs()), Limit(), 1, Incumbent(table.case))
        ), np.random.default_rng(seed)

    return start


def random_sizes(table, random):
    """A whole plan. Sizes run from a hundredth of the largest up, and peaks are ample."""
    sizes = np.where(np.isinf(table.upper), 500.0, table.upper) * 10 ** random.uniform(-2, 0, (len(table), 1))
    sizes[:, RATING] *= random.uniform(0.1, 1, len(table))
    sizes[~table.invested, SIZE] = np.minimum(500, table.upper[~table.invested, SIZE])
    return table.whole(sizes * (random.random((len(table), 1)) < 0.6))


def optimum(program, columns, sizes):
    """With these sizes. inf where it cannot run."""
    lower, upper, has = program.lower.copy(), program.upper.copy(), columns >= 0
    lower[columns[has]] = upper[columns[has]] = sizes[has]
    rows = LinearConstraint(program.matrix, program.row_lower, program.row_upper)
    found = milp(program.cost, constraints=rows, bounds=Bounds(lower, upper))
    return found.fun if found.success else np.inf


def relaxed_cost(table, sizes):
    """The whole model in the other form, with flows as columns and every outage written out."""
    scope, limits = Scope(table, np.flatnonzero(sizes[:, YES]), True), Limits(table.case, shift_factors=False)
    program = with_lazy_limits(scope, compile_program(scope), limits).written_out(limits.every(scope.steps))
    return optimum(program, size_columns(program, len(table)), sizes)


def invested(table, sizes):
    return investment_of(Scope(table, np.flatnonzero(sizes[:, YES]), True), sizes, Request()).objective


def cut_at(solver, sizes):
    trial = solver.attempt(solver.table.pinned(sizes), 0.0, overload=0.0)
    assert trial is not None
    solver.pricer.price(trial.cut, solver.table.may)
    return trial


def slack_for(cost):
    return 1e-6 * abs(cost) + 1e-3


@pytest.mark.parametrize(("seed", "groups"), MIXES)
def test_a_cut_touches_its_own_plan_and_lies_under_every_other(seed, groups, started):
    solver, random = started(seed, groups)
    table, found = solver.table, []
    for _ in range(2):
        trial = cut_at(solver, random_sizes(table, random))
        assert invested(table, trial.sizes) + trial.cut.running_cost(trial.sizes) == pytest.approx(trial.cost, rel=1e-6)
        found.append(trial.cut)
    found.append(mixed(found, random.random(2)))
    for _ in range(3):
        sizes = random_sizes(table, random)
        cost = relaxed_cost(table, sizes)
        for cut in found:
            solver.pricer.price(cut, table.may)
            solver.pricer.sharpen(cut, sizes)
            assert -np.inf < invested(table, sizes) + cut.running_cost(sizes) <= cost + slack_for(cost)
    assert solver.search.incumbent.trusted


def at_random_prices(solver, random, lowest):
    cut = cut_at(solver, solver.table.least()).cut
    cut = replace(cut, prices=cut.prices.copy(), asset=cut.asset[:0], planes=cut.planes[:0], priced=set(), touched={})
    cut.node_prices[:] = solver.table.case.timeline.hours_a_year[:, None] * random.uniform(
        lowest, 100, cut.node_prices.shape
    )
    return cut


def running_cost_alone(solver, cut, asset, sizes):
    table = solver.table
    program = compile_assets(replace(solver.pricer.scope, assets=np.array([asset])), cut.rows, cut.prices)
    if firm := program.columns.get("firm_mw"):
        firm.of(program.cost)[:] = 0
    own = np.where(np.arange(len(table))[:, None] == asset, sizes, 0.0)
    return (
        optimum(program, size_columns(program, len(table)), own)
        - (table.yearly_cost * own).sum()
        - cut.relief[asset] * own[asset, SIZE]
    )


@pytest.mark.parametrize("lowest", [5, -60])
@pytest.mark.parametrize(("seed", "groups"), MIXES)
def test_every_plane_lies_under_its_assets_running_cost_at_every_size(seed, groups, lowest, started):
    solver, random = started(seed, groups)
    table, cut = solver.table, at_random_prices(solver, random, lowest)
    solver.pricer.price(cut, table.may)
    solver.pricer.sharpen(cut, random_sizes(table, random))
    for _ in range(2):
        sizes = random_sizes(table, random)
        for asset in np.flatnonzero(sizes[:, YES] * table.invested):
            cost = running_cost_alone(solver, cut, asset, sizes)
            assert -np.inf < cut.asset_costs(sizes, sizes[:, YES] > 0)[asset] <= cost + slack_for(cost)


@pytest.mark.parametrize("ends", ["fixed", "free"])
@pytest.mark.parametrize("seed", range(8))
def test_the_fast_and_the_general_path_give_the_same_profit(seed, ends, tmp_path):
    random = np.random.default_rng(seed)
    battery = {
        "ends": ends,
        "min_fill": 0.1,
        "max_fill": 0.85,
        "initial_fill": random.uniform(0.1, 0.85),
        "round_trip_efficiency": 0.8,
    }
    battery |= {
        "wear_cost_per_mwh": 2,
        "self_discharge_per_hour": 0.004 * (seed % 2),
        "max_charge_mw": 9,
        "max_discharge_mw": 14,
    }
    battery |= [{}, {"duration_hours": 3}, {"power_cost_per_mw": 5}, {"min_duration_hours": 0}][seed // 2]
    table = Candidates.of(loaded(town(battery, {"step_minutes": 30}, prices=[20] * 40), tmp_path))
    solver = Rounds(Search(table, Options(), Scaled(Highs()), Limit(), 1, Incumbent(table.case)))
    cut, assets = at_random_prices(solver, random, 5), np.array([0])
    program = compile_assets(replace(solver.pricer.scope, assets=assets), cut.rows, cut.prices, fast_path.KNOWN_ROWS)
    assert fast_path.understood(table, program, assets) == ([True], [True])
    for size in (3.0, 20.0, 90.0):
        sizes = table.whole(np.array([[1, size, size * random.uniform(0.1, 0.6)]]))
        fast = fast_path.kernel_planes(table, program, assets, sizes[:, None])[0, 0]
        general = solver.pricer.solve(cut, assets, sizes)[0][0]
        alone = running_cost_alone(solver, cut, 0, sizes)
        assert [plane @ np.append(sizes[0], 1) for plane in (fast, general)] == pytest.approx([alone, alone], rel=1e-7)


@pytest.mark.parametrize(
    ("change", "services", "holds", "touches"),
    [
        ({"max_cycles_per_day": 1}, [], True, False),
        ({"ends": "cyclic"}, [], True, False),
        ({}, [{"id": "Up", "direction": "up", "price": 3}], False, False),
    ],
)
def test_the_fast_path_knows_what_it_does_not_know(change, services, holds, touches, tmp_path):
    table = Candidates.of(loaded(town(change, services=services), tmp_path))
    program = compile_assets(Scope.whole(table), {}, np.zeros(0), fast_path.KNOWN_ROWS)
    assert fast_path.understood(table, program, np.array([0])) == ([holds], [touches])


@pytest.mark.parametrize(("seed", "groups"), MIXES[::2])
def test_the_master_and_the_bound_of_each_candidate_lie_under_every_plan(seed, groups, started):
    solver, random = started(seed, groups)
    table = solver.table
    found = [cut_at(solver, random_sizes(table, random)).cut for _ in range(2)] + [
        solver.attempt(table, 0.0, overload=0.0).cut
    ]
    bounds = [sharpened(solver.pricer, table, found, Request(), 1e-3, whole=whole).bound for whole in (False, True)]
    if_built = bound_if_built(solver.pricer, table, found[-1], Request())
    for _ in range(4):
        is_open = (random.random(len(table)) < 0.5) & table.may | table.must
        cost = solver.attempt(table.opening(is_open), 0.0, overload=0.0).cost
        assert max(*bounds, *if_built[is_open]) <= cost + slack_for(cost)
        assert solve_master(table.opening(is_open), found, Request()).bound <= cost + slack_for(cost)


def three_types(tmp_path, fixed_costs, settings=None):
    """Each can move the whole 120 MWh of a day's dear hours, so the best plan builds only the first."""
    data = town({"max_energy_mwh": 500}, settings, prices=[10] * 12 + [50] * 12)
    data["storage_types"] = [
        data["storage_types"][0] | {"id": f"T{at}", "fixed_cost": cost} for at, cost in enumerate(fixed_costs)
    ]
    table = Candidates.of(loaded(data, tmp_path))
    solver = Rounds(Search(table, Options(), Scaled(Highs()), Limit(), 1, Incumbent(table.case)))
    return solver, solver.attempt(table, 0.0, overload=0.0)


ALL_BUT_THE_FIXED_COST = 120 * 1000 + 365 * 240 * 10


@pytest.mark.parametrize("settings", [{}, {"max_sites": 1}])
def test_the_bound_of_a_candidate_charges_for_no_other(settings, tmp_path):
    fixed = np.array([50_000, 200_000, 400_000])
    solver, relaxed = three_types(tmp_path, fixed.tolist(), settings)
    if_built = bound_if_built(solver.pricer, solver.table, relaxed.cut, Request())[:3]
    assert (if_built <= ALL_BUT_THE_FIXED_COST + fixed + 1).all()
    assert (if_built >= ALL_BUT_THE_FIXED_COST + fixed - 50_000 - 1).all()


def test_branching_claims_nothing_of_the_sites_that_it_leaves_out(monkeypatch, tmp_path):
    monkeypatch.setattr(branching, "MOST_SURVIVORS", 0)
    monkeypatch.setattr(branching, "size_and_deliver", lambda *_: None)
    solver, relaxed = three_types(tmp_path, [50_000, 200_000, 400_000])
    solver.attempt(solver.table.pinned(solver.table.least()), 0.0, overload=0.0)
    branching.branch_over_cuts(solver, relaxed.cut, relaxed)
    assert ALL_BUT_THE_FIXED_COST <= solver.search.incumbent.bound <= ALL_BUT_THE_FIXED_COST + 50_001


@pytest.mark.parametrize("steepest", [1.0, master.STEEPEST])
def test_a_flattened_cut_and_a_loose_tolerance_leave_the_bound_valid(steepest, monkeypatch, tmp_path):
    monkeypatch.setattr(master, "STEEPEST", steepest)
    monkeypatch.setattr(master, "FLATTENED", 0.9)
    solver, relaxed = three_types(tmp_path, [50_000, 200_000, 400_000])
    steep = cut_at(solver, solver.table.least()).cut
    bound = sharpened(solver.pricer, solver.table, [relaxed.cut, steep], Request(), 100_000).bound
    assert bound == pytest.approx(ALL_BUT_THE_FIXED_COST + 50_000 * 120 / 500)


def test_a_planes_constant_counts_only_where_its_asset_is_built(tmp_path):
    solver, relaxed = three_types(tmp_path, [50_000, 200_000, 400_000])
    solver.pricer.price(relaxed.cut, solver.table.may)
    lowered = replace(relaxed.cut, planes=relaxed.cut.planes - [0, 0, 0, 1000])
    first = solver.table.opening(np.arange(len(solver.table)) == 0)
    before, after = (solve_master(first, [cut], Request()).bound for cut in (relaxed.cut, lowered))
    assert before - after == pytest.approx(1000)


def day():
    return town({"max_energy_mwh": 500, "fixed_cost": 50_000}, prices=([10] * 12 + [50] * 12) * 3)


def test_a_cut_above_its_own_dispatch_is_caught(monkeypatch, tmp_path):
    lagrangian = cuts_module.lagrangian

    def too_high(program, duals, count):
        constants, slopes = lagrangian(program, duals, count)
        return constants + 5000 * (np.arange(count + 1) == count), slopes

    monkeypatch.setattr(cuts_module, "lagrangian", too_high)
    outcome = solve_by(loaded(day(), tmp_path), "large")
    assert (outcome.status, outcome.lower_bound) == ("feasible", None)
    assert "A cut was above the cost of the dispatch that it came from" in outcome.notes[0]
    assert outcome.best.total_cost == pytest.approx(50_000 + 120 * 1000 + 365 * 240 * 10, rel=1e-3)


def test_a_kernel_that_understates_profit_is_caught(monkeypatch, tmp_path):
    slopes = fast_path.profit_slopes
    monkeypatch.setattr(fast_path, "profit_slopes", lambda *given: 0.5 * slopes(*given))
    outcome = solve_by(loaded(day(), tmp_path), "large")
    assert (outcome.status, outcome.lower_bound) == ("feasible", None)


@pytest.mark.parametrize("method", ["milp", "decompose"])
@pytest.mark.parametrize("excess", [1e-4, 1.0])
def test_a_bound_above_a_plan_is_thrown_away_and_not_clipped(excess, method, monkeypatch, tmp_path):
    prove = Incumbent.prove
    monkeypatch.setattr(Incumbent, "prove", lambda incumbent, bound: prove(incumbent, bound * (1 + excess)))
    outcome = solve_case(loaded(town(), tmp_path), Options(method, "highs"))
    assert (outcome.status, outcome.lower_bound, outcome.gap_percent) == ("feasible", None, None)
    assert "thrown away" in " ".join(outcome.notes)
    assert outcome.best.total_cost <= TIMES * 600
