"""A quote typed as its data sheet reads, and sizes in whole modules."""

import numpy as np
import pytest

from essdesign._errors import InputError
from essdesign.case.given_plan import with_plan
from essdesign.case.options import Options
from essdesign.case.plan import Plan
from essdesign.formats.plan_file import read_plan
from essdesign.runs.resizing import resized
from essdesign.runs.solve import solve_case
from tests.random_cases import loaded
from tests.solving import solved, town

WALL = {"id": "Wall", "module_cost": 9000, "module_kwh": 13.5, "module_kw": 27, "lifetime_years": 10}


def home(site=None, settings=None, **more):
    sites = [{"node": "Town", "type": "Wall"} | site] if site else []
    return town(settings=settings) | {"storage_types": [WALL | more], "sites": sites}


@pytest.mark.parametrize(
    ("data", "changes", "most", "price", "hours"),
    [
        (home(), [], 1, 9000, 0.5),
        (home(max_modules=3), ["storage_types.Wall.module_cost=x0.5"], 3, 4500, 0.5),
        (home(max_energy_kwh=40.5), [], 3, 9000, 0.5),
        (home(max_energy_kwh=40), [], 2, 9000, 0.5),
        (home(min_energy_kwh=20), [], 2, 9000, 0.5),
        (home(max_energy_mwh=1e9), [], 1e9, 9000, 0.5),
        (home({"max_modules": 5, "energy_cost_per_kwh": 100, "duration_hours": 2}, max_energy_kwh=40), [], 5, 1350, 2),
        (home({"module_cost": 8000, "max_energy_kwh": 60}, max_modules=2), [], 4, 8000, 0.5),
    ],
)
def test_a_module_s_figures_become_the_type_s(data, changes, most, price, hours, tmp_path):
    sites = loaded(data, tmp_path, *changes).sites
    found = sites.max_energy_mwh / 0.0135, sites.energy_cost_per_mwh * 0.0135, sites.duration_hours
    assert np.concatenate([*found, sites.max_modules]) == pytest.approx([most, price, hours, most])


def test_a_module_gives_its_whole_power_at_the_terminals(tmp_path):
    data = home(settings={"step_minutes": 15}, round_trip_efficiency=0.81, module_cost=1, min_fill=0, ends="cyclic")
    data["series"][0]["values"], data["settings"]["steps"] = [10, 10, 500], 3
    assert solved(data, tmp_path).best.schedule.discharge_mw.max() == pytest.approx(0.027)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (home(max_energy_kwh=10), "no whole number of modules fits in the max_energy_kwh of 10"),
        (home(min_energy_kwh=15, max_energy_kwh=25), "fits between the min_energy_kwh of 15 and the max_energy_kwh"),
        (home({"min_energy_kwh": 30}, max_modules=2), "and the max_modules of 2"),
        (home({"energy_kwh": 30}, max_modules=2), "above the max_modules of 2 times the module_kwh of 13.5"),
        (home({"energy_kwh": 5}, min_energy_kwh=10), "energy_kwh is 5, which is below the min_energy_kwh of 10"),
        (home(energy_cost_per_kwh=300), "give energy_cost_per_kwh or module_cost, not both"),
        (home(duration_hours=2), "give duration_hours or module_kw, not both"),
        (home(module_kwh=None), "module_cost has no effect without module_kwh"),
        (town(sites=[{"node": "Town", "type": "Battery", "max_modules": 2}]), "without module_mwh, here or in its"),
        (town({"max_energy_mwh": None}), "needs max_energy_mwh"),
        (home(module_kwh=1e-12, max_energy_mwh=1e12), "could have over"),
    ],
)
def test_what_cannot_hold_is_a_fault(data, words, tmp_path):
    with pytest.raises(InputError, match=words):
        loaded(data, tmp_path)


def test_a_size_in_the_wrong_unit_gets_a_warning(tmp_path):
    (warning,) = loaded(home(module_kwh=None, module_mwh=13.5), tmp_path).warnings
    assert "a module lasts 500 h" in warning.message


def test_a_module_s_price_typed_for_a_kwh_and_a_roof_s_for_a_watt_get_warnings(tmp_path):
    roof = {"id": "Roof", "node": "Town", "cost_per_mwh": 1, "max_new_kw": 5, "capacity_cost_per_kw": 3.5}
    data = town({"module_mwh": 0.0135, "energy_cost_per_mwh": 11.5e6}, {"currency": "USD"})
    told = " ".join(map(str, loaded(data | {"generators": [roof | {"lifetime_years": 25}]}, tmp_path).warnings))
    assert "write module_cost" in told and "write 3500" in told


def test_a_given_plan_has_whole_modules_but_a_given_site_need_not(tmp_path):
    def given(data, kwh):
        (tmp_path / "plan.csv").write_text(f"node,type,energy_kwh\nTown,Wall,{kwh}\n")
        return with_plan(loaded(data, tmp_path), read_plan(tmp_path / "plan.csv"))[1]

    assert given(home(max_modules=3), 40.5).power_mw == pytest.approx([0.081])
    assert given(home({"energy_kwh": 20}), 20).energy_mwh == pytest.approx([0.02])
    with pytest.raises(InputError, match=r"whole modules of 13\.5 kWh\. Give 13\.5 kWh or 27 kWh"):
        given(home(max_modules=3), 20)
    with pytest.raises(InputError, match=r"at most 1 of 13\.5 kWh"):
        given(home(), 27)


def plan_of(count):
    return Plan(np.array([0.0135 * count]), np.array([0.027 * count]), np.zeros(0), np.zeros(0))


@pytest.mark.parametrize(
    ("count", "factor", "wanted"),
    [(1, 0.75, None), (1, 1.25, 2), (1, 1.6, 3), (10, 0.75, 9), (10, 1.6, 16), (40, 1.25, 50), (50, 1.25, None)],
)
def test_the_next_size_is_a_module_more_or_fewer(count, factor, wanted, tmp_path):
    other = resized(loaded(home(max_modules=50), tmp_path), plan_of(count), factor)
    assert (other and other.sizes.tolist()) == (wanted and [pytest.approx([0.0135 * wanted, 0.027 * wanted])])


def test_over_a_life_each_build_stays_whole(tmp_path):
    case = loaded(home(settings={"build_years": [1, 5]}, max_modules=9), tmp_path)
    other = resized(case, Plan.of_builds(case, [plan_of(1), plan_of(2)]), 1.25)
    assert [build.energy_mwh[0] / 0.0135 for build in other.builds] == pytest.approx([1, 3])


def test_a_module_that_is_not_built_is_valued_whole(tmp_path):
    """Two of 4 MWh spread the fixed cost best: a third would move only 2 MWh more."""
    case = loaded(town({"module_mwh": 4, "energy_cost_per_mwh": 3e5, "fixed_cost": 1e5}), tmp_path)
    (other,) = solve_case(case, Options(solver="highs", threads=1), alternatives=True).alternatives.not_built
    assert (other.plan.energy_mwh[0], other.yearly_value) == pytest.approx((8, 8 * 175_200))


@pytest.mark.parametrize("of", ["storage_types.Wall", "storage_types.Wall.module_cost", "sites.Town/Wall"])
def test_a_trend_of_a_type_s_prices_moves_a_module_s(of, tmp_path):
    data = home({"module_cost": 8000}, {"project_years": 2}) | {"trends": [{"of": of, "per_year": -0.25}]}
    assert 0.0135 * loaded(data, tmp_path).life.terms.price[:, 0, 1] == pytest.approx([8000, 6000])
