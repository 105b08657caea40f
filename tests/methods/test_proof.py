"""Each step of the proof on its own, against linear programs that SciPy solves, at random sizes and prices."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from essdesign.case.options import Options
from essdesign.methods.decompose import cuts as cuts_module
from essdesign.methods.decompose import fast_path
from essdesign.methods.decompose.benders_master import (
    bound_if_built,
    investment_of,
    solve_benders_master,
    solve_over_planes,
)
from essdesign.methods.decompose.outer_approximation import outer_approximation
from essdesign.methods.decompose.restricted_master import RestrictedMaster
from essdesign.methods.incumbent import Incumbent
from essdesign.methods.lagrangian import Lagrangian
from essdesign.methods.parameters import Parameters
from essdesign.methods.search import Search
from essdesign.methods.sizing import Sizer
from essdesign.model.assets.ratings import RATING, SIZE, YES
from essdesign.model.candidates import Candidates
from essdesign.model.compile import compile_assets, compile_program
from essdesign.model.investment import size_columns
from essdesign.model.limits import Limits
from essdesign.model.market import boundless_mw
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


def master_of(table, **parameters):
    search = Search(table, Options(), Scaled(Highs()), Limit(), 1, Incumbent(table.case))
    return RestrictedMaster(replace(search, parameters=Parameters(**parameters)))


@pytest.fixture
def started(tmp_path):
    def start(seed, groups):
        data = random_case(seed, groups)
        data["settings"] = {key: value for key, value in data["settings"].items() if key not in ("budget", "max_sites")}
        data["settings"].setdefault("unserved_cost_per_mwh", 900)
        table = Candidates.of(loaded(data, tmp_path))
        return master_of(table, shift_factor_lines=1, interior_steps=1, interior_nonzeros=10**9), np.random.default_rng(
            seed
        )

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


def cut_at(master, sizes):
    solution = master.solve(master.table.pinned(sizes), 0.0, overloads=0.0)
    assert solution is not None
    master.pricer.price(solution.cut, master.table.may)
    return solution


def slack_for(cost):
    return 1e-6 * abs(cost) + 1e-3


@pytest.mark.parametrize(("seed", "groups"), MIXES)
def test_a_cut_touches_its_own_plan_and_lies_under_every_other(seed, groups, started):
    master, random = started(seed, groups)
    table, found = master.table, []
    for _ in range(2):
        solution = cut_at(master, random_sizes(table, random))
        assert invested(table, solution.sizes) + solution.cut.running_cost(solution.sizes) == pytest.approx(
            solution.cost, rel=1e-6
        )
        found.append(solution.cut)
    for _ in range(3):
        sizes = random_sizes(table, random)
        cost = relaxed_cost(table, sizes)
        for cut in found:
            master.pricer.price(cut, table.may)
            master.pricer.sharpen(cut, sizes)
            assert -np.inf < invested(table, sizes) + cut.running_cost(sizes) <= cost + slack_for(cost)
    assert master.search.incumbent.trusted


def at_random_prices(master, random, lowest):
    cut = cut_at(master, master.table.least()).cut
    cut = replace(cut, prices=cut.prices.copy(), asset=cut.asset[:0], planes=cut.planes[:0], priced=set(), touched={})
    cut.node_prices[:] = master.table.case.timeline.hours_a_year[:, None] * random.uniform(
        lowest, 100, cut.node_prices.shape
    )
    return cut


def running_cost_alone(master, cut, asset, sizes):
    table = master.table
    program = compile_assets(replace(master.pricer.scope, assets=np.array([asset])), cut.rows, cut.prices)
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
    master, random = started(seed, groups)
    table, cut = master.table, at_random_prices(master, random, lowest)
    master.pricer.price(cut, table.may)
    master.pricer.sharpen(cut, random_sizes(table, random))
    for _ in range(2):
        sizes = random_sizes(table, random)
        for asset in np.flatnonzero(sizes[:, YES] * table.invested):
            cost = running_cost_alone(master, cut, asset, sizes)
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
    master = master_of(table)
    cut, assets = at_random_prices(master, random, 5), np.array([0])
    program = compile_assets(replace(master.pricer.scope, assets=assets), cut.rows, cut.prices, fast_path.KNOWN_ROWS)
    assert fast_path.understood(table, program, assets) == ([True], [True])
    for size in (3.0, 20.0, 90.0):
        sizes = table.whole(np.array([[1, size, size * random.uniform(0.1, 0.6)]]))
        fast = fast_path.kernel_planes(table, program, assets, sizes[:, None])[0, 0]
        general = master.pricer.solve(cut, assets, sizes)[0][0]
        alone = running_cost_alone(master, cut, 0, sizes)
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
    master, random = started(seed, groups)
    table = master.table
    found = [cut_at(master, random_sizes(table, random)).cut for _ in range(2)] + [
        master.solve(table, 0.0, overloads=0.0).cut
    ]
    bounds = [solve_benders_master(master.pricer, table, found, 1e-3, whole=whole).bound for whole in (False, True)]
    if_built = bound_if_built(master.pricer, table, found[-1])
    for _ in range(4):
        is_open = (random.random(len(table)) < 0.5) & table.may | table.must
        cost = master.solve(table.opening(is_open), 0.0, overloads=0.0).cost
        assert max(*bounds, *if_built[is_open]) <= cost + slack_for(cost)
        assert solve_over_planes(Scope.whole(table.opening(is_open)), found, Request()).bound <= cost + slack_for(cost)


def three_types(tmp_path, fixed_costs, settings=None, **parameters):
    """Each can move the whole 120 MWh of a day's dear hours, so the best plan builds only the first."""
    data = town({"max_energy_mwh": 500}, settings, prices=[10] * 12 + [50] * 12)
    data["storage_types"] = [
        data["storage_types"][0] | {"id": f"T{at}", "fixed_cost": cost} for at, cost in enumerate(fixed_costs)
    ]
    table = Candidates.of(loaded(data, tmp_path))
    master = master_of(table, **parameters)
    return master, master.solve(table, 0.0, overloads=0.0)


ALL_BUT_THE_FIXED_COST = 120 * 1000 + 365 * 240 * 10


@pytest.mark.parametrize("settings", [{}, {"max_sites": 1}])
def test_the_bound_of_a_candidate_charges_for_no_other(settings, tmp_path):
    fixed = np.array([50_000, 200_000, 400_000])
    master, relaxed = three_types(tmp_path, fixed.tolist(), settings)
    if_built = bound_if_built(master.pricer, master.table, relaxed.cut)[:3]
    assert (if_built <= ALL_BUT_THE_FIXED_COST + fixed + 1).all()
    assert (if_built >= ALL_BUT_THE_FIXED_COST + fixed - 50_000 - 1).all()


def test_branching_claims_nothing_of_the_sites_that_it_leaves_out(tmp_path):
    master, relaxed = three_types(tmp_path, [50_000, 200_000, 400_000], benders_sites=0)
    master.solve(master.table.pinned(master.table.least()), 0.0, overloads=0.0)
    outer_approximation(master, relaxed, relaxed.cut, None)
    assert ALL_BUT_THE_FIXED_COST <= master.search.incumbent.bound <= ALL_BUT_THE_FIXED_COST + 50_001


@pytest.mark.parametrize("steeper", [1, 1e9])
def test_a_flattened_cut_and_a_loose_tolerance_leave_the_bound_valid(steeper, tmp_path):
    master, relaxed = three_types(tmp_path, [50_000, 200_000, 400_000])
    steep = cut_at(master, master.table.least()).cut
    steep.planes[:, SIZE] *= steeper  # they only fall, so they still hold
    steep.priced.update(range(len(master.table)))
    bound = solve_benders_master(master.pricer, master.table, [relaxed.cut, steep], 100_000).bound
    assert bound == pytest.approx(ALL_BUT_THE_FIXED_COST + 50_000 * 120 / 500)


def test_a_planes_constant_counts_only_where_its_asset_is_built(tmp_path):
    master, relaxed = three_types(tmp_path, [50_000, 200_000, 400_000])
    master.pricer.price(relaxed.cut, master.table.may)
    lowered = replace(relaxed.cut, planes=relaxed.cut.planes - [0, 0, 0, 1000])
    first = master.table.opening(np.arange(len(master.table)) == 0)
    before, after = (solve_over_planes(Scope.whole(first), [cut], Request()).bound for cut in (relaxed.cut, lowered))
    assert before - after == pytest.approx(1000)


def test_a_reduced_cost_that_is_wrong_by_a_tolerance_is_charged_for(tmp_path):
    """With no store, the cost is 10 MW at each price. The prices are a hair above those, and imports have no limit."""
    table = Candidates.of(loaded(town(storage_types=[]), tmp_path))
    program = compile_program(Scope.whole(table))
    duals, hair = np.zeros(len(program.row_lower)), 1e-6
    program.rows["balance"].of(duals)[:, 0] = TIMES * (np.array([10, 50]) + hair)
    bound = Lagrangian.of(table, program, duals).bound
    assert bound == pytest.approx(TIMES * (600 + 2 * hair * (10 - boundless_mw(table))), rel=1e-12)
    assert bound < TIMES * 600
    assert Lagrangian.of(table, program, 1.01 * duals).bound == -np.inf


def test_the_relaxation_s_bound_is_what_its_duals_prove_and_not_its_cost(tmp_path):
    class Overstating(Scaled):
        def solve(self, program, request):
            found = super().solve(program, request)
            return replace(found, objective=found.objective + 1000, bound=found.bound + 1000)

    bound, _ = Sizer(Candidates.of(loaded(town(), tmp_path)), Overstating(Highs()), Request()).relax()
    assert bound == pytest.approx(TIMES * 200 + 10 * 1000, rel=1e-9)


def day():
    return town({"max_energy_mwh": 500, "fixed_cost": 50_000}, prices=([10] * 12 + [50] * 12) * 3)


def test_a_cut_above_its_own_dispatch_is_caught(monkeypatch, tmp_path):
    planes = cuts_module.running_cost_planes

    def too_high(*given):
        *others, network_cost = planes(*given)
        return *others, network_cost + 5000

    monkeypatch.setattr(cuts_module, "running_cost_planes", too_high)
    outcome = solve_by(loaded(day(), tmp_path), "large")
    assert (outcome.status, outcome.lower_bound) == ("feasible", None)
    assert "A cut was above the cost of the dispatch that it came from" in " ".join(outcome.notes)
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
