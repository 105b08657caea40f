"""Flows as columns, and shift factors with lazy constraints, are one network."""

from dataclasses import replace

import numpy as np
import pytest

from essdesign._files import bundled
from essdesign.case.load import load_case
from essdesign.methods.lazy_constraints import solve_lazily
from essdesign.model.candidates import Candidates
from essdesign.model.compile import compile_program
from essdesign.model.limits import NO_LIMITS, Limits
from essdesign.model.readback import with_lazy_limits
from essdesign.model.scope import Scope
from essdesign.model.shift_factors import branches_of
from essdesign.solvers.highs import Highs
from essdesign.solvers.protocol import Request
from essdesign.solvers.scaling import Scaled
from tests.random_cases import loaded


def random_network(seed, **settings):
    """Up to three islands, with controllable lines, phase shifts and upgrades. Nothing ties, so prices are unique."""
    random = np.random.default_rng(seed)
    count, between = int(random.integers(4, 16)), lambda low, high: float(random.uniform(low, high))
    island = np.arange(count) % random.integers(1, 4) if count > 8 else np.zeros(count, int)
    pairs = [
        (int(random.choice(np.flatnonzero(island[:node] == island[node]))), node)
        for node in range(island.max() + 1, count)
    ]
    pairs += [tuple(random.choice(count, 2, replace=False).tolist()) for _ in range(count)]
    lines = []
    for number, (start, end) in enumerate(pairs):
        line = {"id": f"L{number}", "from": f"N{start}", "to": f"N{end}", "capacity_mw": between(10, 60)}
        if island[start] == island[end] and (number < count - island.max() - 1 or random.random() < 0.8):
            line |= {"reactance_pu": between(0.02, 0.3), "emergency_capacity_mw": line["capacity_mw"] * between(1, 1.3)}
            line |= {"phase_shift_deg": between(-0.3, 0.3)} if random.random() < 0.15 else {}
        lines.append(
            line | ({"max_upgrade_mw": 20, "upgrade_cost_per_mw": between(1e4, 2e5)} if random.random() < 0.2 else {})
        )
    plants = [
        {"node": f"N{node}", "capacity_mw": between(20, 200), "cost_per_mwh": between(5, 90)}
        for node in range(0, count, 2)
    ]
    plants += [{"node": f"N{node}", "cost_per_mwh": between(200, 300)} for node in range(count)]
    return {
        "format": 1,
        "settings": settings,
        "series": [{"id": "load", "values": [between(0.4, 1) for _ in range(3)]}],
        "nodes": [{"id": f"N{node}", "demand_mw": between(5, 60), "demand_profile": "load"} for node in range(count)],
        "generators": [{"id": f"G{number}"} | plant for number, plant in enumerate(plants)],
        "lines": lines,
    }


def dispatched(case, *, shift_factors, every_outage=False):
    scope, limits = (
        replace(Scope.whole(Candidates.of(case), relaxed=True), shift_factors=shift_factors),
        Limits(case, shift_factors),
    )
    lazy = with_lazy_limits(scope, compile_program(scope), limits)
    solved = solve_lazily(lazy, limits.every(scope.steps) if every_outage else NO_LIMITS, Scaled(Highs()), Request())
    return solved.cost, solved.program.rows["balance"].of(solved.prices.rows) / scope.hours, len(solved.enforced)


def assert_same(one, other):
    assert one[0] == pytest.approx(other[0], rel=1e-8)
    assert one[1] == pytest.approx(other[1], rel=1e-6, abs=1e-5)


def test_both_forms_give_the_same_cost_and_prices(tmp_path):
    congested = 0
    for seed in range(100):
        case = loaded(random_network(seed), tmp_path)
        assert_same(found := dispatched(case, shift_factors=True), dispatched(case, shift_factors=False))
        congested += found[2] > 0
    assert congested > 80


def test_lazy_outages_give_the_cost_and_prices_of_all_written_out(tmp_path):
    dearer = 0
    for seed in range(100):
        case = loaded(random_network(seed, outages="lines"), tmp_path)
        whole = dispatched(case, shift_factors=False, every_outage=True)
        for shift_factors in (True, False):
            assert_same(dispatched(case, shift_factors=shift_factors), whole)
        dearer += whole[0] > 1.001 * dispatched(replace(case, outages=False), shift_factors=False)[0]
    assert dearer > 80


def test_both_forms_agree_on_a_line_of_no_capacity(shared):
    case = load_case(shared / "pitfalls" / "zero-capacity.yaml")
    assert_same(dispatched(case, shift_factors=True), dispatched(case, shift_factors=False))


def test_a_shift_factor_does_not_depend_on_which_were_asked_for_with_it():
    """Threads ask in any order, and a last digit can send the search to another plan."""
    together, apart = (branches_of(load_case(bundled("cases") / "rts73-weeks.yaml")) for _ in range(2))
    each = np.arange(len(together.lines))
    assert together is not apart
    assert (together.shift_factors(each) == np.vstack([apart.shift_factors(each[[at]]) for at in each])).all()
