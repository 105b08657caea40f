"""Bills whose best operation follows by arithmetic. A week in March stands for its month, of 744 hours."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from essdesign.case.plan import Plan
from essdesign.operation.margins import Terms, Totals
from essdesign.operation.run import operate
from essdesign.result.whole_bill import statement
from essdesign.runs.operate import _has_choices
from tests.operation.test_controller import site
from tests.random_cases import loaded

ENGINE = {"generators": [{"id": "Engine", "node": "Site", "capacity_mw": 1, "cost_per_mwh": 65}], "sites": []}
ROOF = {"generators": [{"id": "Roof", "node": "Site", "capacity_mw": 1, "profile": "sun"}]}
EVENING = {"tariff_bands": [{"tariff": "Rate", "hours": "18-24", "buy_price": 300}]}
LOSSY = {"round_trip_efficiency": 0.81, "initial_fill": 0}


def tiers(*rows):
    return {"tariff_tiers": [{"tariff": "Rate"} | row for row in rows]}


def week(load, tariff, sun=0, **more):
    """In steps of six hours."""
    series = [{"id": "sun", "values": [0, sun, sun, 0] * 7}]
    return site(load * 7, 6, {"buy_price": 100} | tariff, series=series, **more)


@pytest.fixture
def run(tmp_path):
    def operated(data):
        case = loaded(data, tmp_path)
        return operate(case, Plan.nothing_new(case)).priced.schedule

    return operated


@pytest.mark.parametrize(("above_mwh", "bought_mw"), [(250, 1), (400, 0)])
def test_it_buys_through_a_dear_block_only_where_the_cheap_one_makes_up_for_it(run, above_mwh, bought_mw):
    """The engine's month costs 48,360. The grid's costs 744 x 40 + 60 x the limit: 44,760, or 53,760."""
    found = run(week([1] * 4, {}, **ENGINE, **tiers({"above_mwh": above_mwh, "extra_per_mwh": -60})))
    assert found.import_mw == pytest.approx(bought_mw, abs=1e-6)


@pytest.mark.parametrize(
    ("tariff", "more"),
    [({"minimum_per_month": 37200}, {}), ({"buy_price": 30}, tiers({"above_mwh": 372, "extra_per_mwh": 70}))],
    ids=["a minimum", "a rising block"],
)
def test_it_buys_what_is_cheap_and_makes_the_rest(run, tariff, more):
    """Either way, that is half of the month. It decides by the day, so it may be out by one day in seven."""
    assert run(week([1] * 4, tariff, **ENGINE, **more)).import_mw.mean() == pytest.approx(0.5, abs=1 / 7)


def test_under_netting_it_stores_no_sun_that_earns_as_much_when_exported(run):
    found = run(week([1, 0.2, 0.2, 1], {"netting": "month", "sell_price": 10}, 0.6, store=LOSSY, **ROOF))
    assert found.charge_mw.max() == 0


def test_an_engine_with_no_limit_exports_only_what_is_credited(run):
    """Each MWh that it exports at 300 pays for three at 100. So a day needs 6 MWh for the evening, and 6 to export."""
    engine = {"generators": [{"id": "Engine", "node": "Site", "cost_per_mwh": 150}], "sites": []}
    found = run(week([1] * 4, {"netting": "month"}, **engine, **EVENING))
    assert 6 * found.generation_mw.sum() / 7 == pytest.approx(12, rel=0.15)


def test_where_its_credit_will_lapse_it_neither_cycles_nor_curtails(run):
    """After the first day, which starts in the dark."""
    found = run(week([0.05] * 4, {"netting": "month"}, 1, store=LOSSY, **ROOF, **EVENING))
    assert found.charge_mw[8:].max() == 0
    assert found.generation_mw.sum() == pytest.approx(14)


@pytest.mark.parametrize(
    ("more", "highest_mw"),
    [
        (tiers({"above_hours": 200, "extra_per_mwh": -50}), 2 - 2 / 6),
        (
            tiers({"window": "Any", "above_mw": 1.8, "extra_per_mw": 10000})
            | {"peak_charges": [{"tariff": "Rate", "window": "Any", "price_per_mw": 0}]},
            1.8,
        ),
    ],
    ids=["hours of use", "a peak's tier"],
)
def test_it_shaves_a_peak_that_only_a_tier_makes_dear_and_no_further(run, more, highest_mw):
    """A MW costs 10,000 a month either way, and shaving it wears the store by 31 x 6 x 5 = 930."""
    load = {"id": "load", "values": [1, 1, 2, 1] * 7, "known": "always"}
    data = site(load, 6, {"buy_price": 100}, store={"wear_cost_per_mwh": 5, "ends": "cyclic"}, **more)
    assert run(data).import_mw.max() == pytest.approx(highest_mw)


def test_it_raises_a_peak_through_its_dear_tier_to_charge_at_night(run):
    """A MW earns 31 x 6 x 100 = 18,600, less than its first price. But the third that fills the store costs 1,783."""
    more = tiers({"window": "Any", "above_mw": 1.05, "extra_per_mw": -29000}) | {
        "peak_charges": [{"tariff": "Rate", "window": "Any", "price_per_mw": 30000}],
        "tariff_bands": [{"tariff": "Rate", "hours": "0-6", "buy_price": 0}],
    }
    assert run(week([1] * 4, {}, store={"initial_fill": 0}, **more)).import_mw.max() == pytest.approx(1 + 2 / 6)


@pytest.mark.parametrize("netting", [{}, {"netting": "month"}, {"netting": "year"}])
def test_its_bill_and_its_margins_are_those_of_the_audit(tmp_path, netting):
    tariff = {"buy_price": 100, "sell_price": 20, "buy_fee_per_mwh": 7, "minimum_per_month": 9000} | netting
    rows = {"above_mwh": 4, "per": "day", "extra_per_mwh": 30}, {"above_hours": 90, "extra_per_mwh": -45}
    case = loaded(site([1] * 150, 24, tariff | {"fixed_charge_per_month": 500}, **tiers(*rows)), tmp_path)
    (bill,), months, random = case.grid.whole_bills, case.timeline.months, np.random.default_rng(0)
    terms, hours = Terms(case, bill), months.hours

    def audited(net_mw):
        flows = SimpleNamespace(import_mw=net_mw.clip(0)[:, None], export_mw=(-net_mw).clip(0)[:, None])
        own = statement(case, flows, bill)
        cost = (own.energy_at_prices + own.fees + own.tiers + own.net_metering + own.minimum + own.surplus).sum()
        return cost, Totals(own.use_mwh, own.energy_at_prices + own.export_credit, own.fees, 0, months.highest(net_mw))

    for mean_mw in np.linspace(-0.4, 0.6, 8):
        net_mw = random.normal(mean_mw + random.normal(0, 0.3, len(months))[months.of_step], 0.5)
        cost, totals = audited(net_mw)
        assert terms.cost(totals, 20) == pytest.approx(cost)
        margins = terms.margins(totals, 20)
        for step in np.flatnonzero(net_mw > 0)[::5]:
            month, more_mw = months.of_step[step], 1e-6 * (np.arange(len(net_mw)) == step)
            price = 100 * margins.at_prices + margins.use_mwh + 7 * margins.charges
            expected = hours[step] * price + margins.highest_mw * (net_mw[step] == totals.highest_mw[0])
            assert (audited(net_mw + more_mw)[0] - cost) / 1e-6 == pytest.approx(expected[month], abs=0.01)


@pytest.mark.parametrize(
    ("plant", "tariff", "has_choices"),
    [
        (ENGINE, {"minimum_per_month": 100}, True),
        (ROOF, {"netting": "month"}, False),
        (ROOF, {"netting": "month", "sell_price": -5}, True),
    ],
)
def test_a_site_with_no_store_is_operated_where_its_bill_gives_it_a_choice(tmp_path, plant, tariff, has_choices):
    case = loaded(week([1] * 4, tariff, 1, **plant | {"sites": []}), tmp_path)
    run = SimpleNamespace(plan=Plan.nothing_new(case))
    assert _has_choices(case, run) == has_choices
    assert not _has_choices(replace(case, grid=replace(case.grid, whole_bills=())), run)
