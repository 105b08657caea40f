"""Cases whose best operation follows by arithmetic from what is known."""

import numpy as np
import pytest

from essdesign.case.plan import Plan
from essdesign.operation.run import operate
from tests.random_cases import loaded

STORE = {"id": "Battery", "max_energy_mwh": 100, "initial_fill": 1, "ends": "free"}


def site(load, hours=1, tariff=None, grid=None, store=None, series=(), settings=None, **tables):
    """From a Monday. Its store is lossless, starts full, and has 2 MWh and 1 MW."""
    return {
        "format": 1,
        "settings": {"start": "2025-03-03 00:00", "step_minutes": 60 * hours} | (settings or {}),
        "series": [{"id": "load", "values": load} if isinstance(load, list) else load, *series],
        "nodes": [{"id": "Site", "demand_profile": "load"}],
        "tariffs": [{"id": "Rate", "buy_price": 0} | (tariff or {})],
        "grid": [{"node": "Site", "tariff": "Rate"} | (grid or {})],
        "storage_types": [STORE | (store or {})],
        "sites": [{"node": "Site", "type": "Battery", "energy_mwh": 2, "power_mw": 1}],
    } | tables


@pytest.fixture
def run(tmp_path):
    def operated(data):
        case = loaded(data, tmp_path)
        return operate(case, Plan.nothing_new(case))

    return operated


def day(base, top, hours=4):
    return [base] * 10 + [top] * hours + [base] * (14 - hours)


@pytest.mark.parametrize("minutes", [60, 15])
def test_once_it_has_learnt_the_day_it_holds_the_lowest_peak(run, minutes):
    load = np.repeat(day(1, 3) * 8, 60 // minutes).tolist()
    tariff, start = {"peak_charge_per_mw_month": 1000}, {"start": "2025-03-26 00:00"}
    found = run(site(load, minutes / 60, tariff, settings=start))
    april = found.priced.schedule.import_mw[len(load) * 6 // 8 :]
    assert april.max() == pytest.approx(3 - 2 / 4, abs=0.02)


def test_a_true_forecast_warns_of_a_day_like_no_other(run):
    load = day(1, 1) * 3 + day(1, 3)
    given = {"id": "load", "values": load, "forecast": "plan"}
    found = run(site(given, tariff={"peak_charge_per_mw_month": 1000}, series=[{"id": "plan", "values": load}]))
    assert found.priced.schedule.import_mw.max() == pytest.approx(2.5, abs=1e-4)


def test_it_pays_for_a_higher_peak_where_a_month_of_cheap_nights_is_worth_more(run):
    """2 MWh a day at a spread of 100 earn 1,400 in the week. Charging in 2 hours raises the peak by 1 MW, for 500."""
    bands = [{"tariff": "Rate", "hours": "2-4", "buy_price": 0}]
    tariff = {"buy_price": 100, "peak_charge_per_mw_month": 500 * 31 / 7}
    found = run(site([1] * 168, tariff=tariff, store={"initial_fill": 0}, tariff_bands=bands))
    assert found.priced.schedule.discharge_mw.sum() == pytest.approx(14, rel=0.01)


def test_it_keeps_the_cycles_of_a_day_that_it_decides_in_two_windows(run):
    prices = [{"id": "price", "values": np.tile(np.repeat([10, 90], 12), 8).tolist()}]
    found = run(site([5] * 192, 0.25, {"buy_price": "price"}, store={"max_cycles_per_day": 1.5}, series=prices))
    assert found.priced.schedule.discharge_mw.reshape(2, -1).sum(axis=1) / 4 == pytest.approx([3, 3])


def test_a_load_past_the_limit_and_the_store_is_drawn_billed_and_named(run):
    found = run(site(day(1, 1) + day(1, 3.5, 1) + day(1, 1), tariff={"buy_price": 10}, grid={"import_mw": 2}))
    (breach,) = found.breaches
    assert (breach.kind, breach.time, breach.steps) == ("limit", "2025-03-04 10:00", 1)
    assert breach.most == pytest.approx(3.5 - 2 - 1)
    assert found.priced.schedule.import_mw.max() == pytest.approx(2.5)


def test_it_trades_no_energy_away_that_a_rare_load_may_need_at_the_limit(run):
    """The store would earn most by emptying at 8:00, just before the hours in which the limit was once passed."""
    load = [mw for top in (2.3, *[1] * 13, 2.3) for mw in day(1, top, 2)]
    bands = [{"tariff": "Rate", "hours": "8-10", "buy_price": 100}]
    found = run(site(load, tariff={"buy_price": 10}, grid={"import_mw": 2}, tariff_bands=bands))
    assert [breach for breach in found.breaches if breach.time > "2025-03-05"] == []
    assert found.priced.schedule.stored_mwh[14 * 24 + 9] >= 0.6 - 1e-6


def test_on_its_first_day_it_keeps_its_energy_for_a_limit_that_is_not_far_off(run):
    bands = [{"tariff": "Rate", "hours": "8-10", "buy_price": 100}]
    data = site(day(1, 2.5) * 2, tariff={"buy_price": 10}, grid={"import_mw": 2}, tariff_bands=bands)
    assert run(data).breaches == ()


def test_the_step_that_is_carried_out_goes_the_way_that_pays(run):
    """The plant costs 60. It loses against buying at 50, but 3 MW sold at 100 pay for the site's own 1 MW too."""
    plant = [{"id": "Gas", "node": "Site", "capacity_mw": 4, "cost_per_mwh": 60}]
    sell = [{"id": "sell", "values": [100, 61] * 3}]
    tariff, store = {"buy_price": 50, "sell_price": "sell"}, {"min_fill": 1}
    found = run(site([1] * 6, 4, tariff, store=store, series=sell, generators=plant))
    assert found.priced.schedule.generation_mw[:, 0] == pytest.approx([4, 0] * 3)


@pytest.mark.parametrize(
    "changes",
    [
        {"generators": [{"id": "Gas", "node": "Site", "capacity_mw": 1e9, "cost_per_mwh": 100}]},
        {"store": {"self_discharge_per_hour": 0.01, "min_fill": 0.2, "max_charge_mw": 0}},
        {"store": {"self_discharge_per_hour": 0.05, "ends": "cyclic", "round_trip_efficiency": 0.8}},
        {
            "generators": [{"id": "Gas", "node": "Site", "cost_per_mwh": "fuel"}],
            "tariff": {"buy_price": 600, "sell_price": "price"},
        },
    ],
    ids=[
        "a plant with no limit",
        "a store that leaks",
        "a cyclic one that leaks",
        "a sale forecast to pay without end",
    ],
)
def test_an_awkward_case_runs_with_no_breach(run, changes):
    price = [500] * 6 + [20, 30] * 12
    series = [
        {"id": "price", "values": price},
        {"id": "fuel", "values": [each + 1 for each in price], "known": "always"},
    ]
    found = run(site([1, 2, 1.5] * 10, 4, **{"tariff": {"buy_price": "price"}, "series": series} | changes))
    assert found.breaches == ()
