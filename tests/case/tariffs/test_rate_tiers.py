"""A record's tiers and minimums. The records are synthetic, and the load is 100 kW by day and 50 kW by night."""

import json

import pytest

from tests.case.helpers import case_from, faults_of

CASE = f"""
settings: {{start: 2025-06-01, step_minutes: 720}}
series: [{{id: load, values: {[0.05, 0.1] * 30}}}]
nodes: [{{id: Works, demand_profile: load}}]
tariffs: [{{id: T, urdb: rate.json}}]
grid: [{{node: Works, tariff: T}}]
"""
JUNE, KWH = 5, 54_000
BY_HALF_DAYS = [[0] * 12 + [1] * 12] * 12
BY_SEASON = [[int(month == JUNE)] * 24 for month in range(12)]


def ladder(*tiers):
    """Each is a rate, and perhaps a max and a unit."""
    return [dict(zip(("rate", "max", "unit"), tier, strict=False)) for tier in tiers]


def save(folder, *periods, when=BY_SEASON, **fields):
    days = {f"energyweek{part}schedule": when for part in ("day", "end") if len(periods) > 1}
    (folder / "rate.json").write_text(json.dumps({"energyratestructure": periods or [ladder([0.1])], **days, **fields}))
    return folder


def june(case):
    """The energy charge of its 30 days."""
    mw, cost = case.nodes.demand_mw[:, 0], 0.0
    for tier in (tier for bill in case.grid.whole_bills for tier in bill.tiers):
        limit = tier.above_mwh * (30 if tier.per_day else 1) + tier.above_hours * mw.max()
        cost += tier.extra_per_mwh[JUNE] * max(12 * mw.sum() - limit, 0)
    return cost + 12 * mw @ case.grid.buy_price[:, 0]


NESTED = [(None, 200, "kWh/kW"), (0.13, 3000, "kWh"), (0.12, 10_000, "kWh"), (0.1, 200_000, "kWh"), (0.08, None, "kWh")]
NESTED += [(0.02, 400, "kWh/kW"), (0.01, None, "kWh/kW")]


@pytest.mark.parametrize(
    ("tiers", "cost", "words"),
    [
        ([(0.1, 4000), (0.2,)], 400 + 10_000, ""),
        ([(0.1, 4000), (0.2, 1e38), (0.9,)], 400 + 10_000, ""),
        ([(0.1, 4000), (0.2,), (None, None, "kWh")], 400 + 10_000, ""),
        ([(0.1, 4000), (0.2, 9000)], 400 + 10_000, "last tier at 9,000 kWh"),
        ([(0.1, 800, "kWh daily"), (0.2, None, "kWh")], 2400 + 6000, ""),
        ([(0.1, 800, "kWh daily"), (0.2, 1000), (0.3,)], 2400 + 1200 + 7200, "no unit"),
        ([(0.2, 200, "kWh/kW"), (0.1, None, "kWh")], 4000 + 3400, ""),
        ([(0.2, 10, "kWh/kW daily"), (0.1,)], 6000 + 2400, ""),
        ([(0.2, 200, "kWh/kVA"), (0.1,)], 4000 + 3400, "power factor"),
        ([(0.2, 74.57, "kWh/hp"), (0.1,)], 2000 + 4400, "horsepower"),
        ([(0.1, 200, "kWh/kW"), (0.2,)], 2000 + 6800, "rises with the hours"),
        (NESTED, 390 + 840 + 1000 + 400 + 140, "past 15, 50 or 1,000 kW"),
        ([(0.5, 200, "kWh/kW"), *NESTED[1:]], 390 + 840 + 1000 + 400 + 140, "its own rate is not used"),
        ([(0.3, 1000, "kWh"), (0.2, 200, "kWh/kW"), (0.1,)], 300 + 3800 + 3400, "past 5 kW"),
        ([(0.3, 30_000, "kWh"), (0.2, 200, "kWh/kW"), (0.1,)], 9000 + 2400, "past 150 kW"),
    ],
)
def test_the_units_of_a_limit(tmp_path, tiers, cost, words):
    case = case_from(save(tmp_path, ladder(*tiers)), CASE)
    assert june(case) == pytest.approx(cost)
    assert any(words in each.message for each in case.warnings) == bool(words)
    assert all(tier.extra_per_mwh.max() <= 0 for tier in case.grid.whole_bills[0].tiers if tier.above_hours)


def test_steps_that_differ_by_the_hour_are_weighted_by_the_import(tmp_path):
    night, day = ladder((0.1, 9000), (0.13,)), ladder((0.2, 24_000), (0.26,))
    case = case_from(save(tmp_path, night, day, when=BY_HALF_DAYS), CASE)
    assert june(case) == pytest.approx(1800 + 7200 + 45_000 * 0.03 / 3 + 30_000 * 0.06 * 2 / 3)
    assert "differ by the hour" in case.warnings[0].message
    roof = "generators: [{id: Roof, node: Works, capacity_kw: 50}]"
    (tier,) = (each for each in case_from(tmp_path, CASE + roof).grid.whole_bills[0].tiers if each.extra_per_mwh[JUNE])
    assert (tier.above_mwh, tier.extra_per_mwh[JUNE]) == (24, 60)


def test_steps_that_differ_only_by_season_are_exact(tmp_path):
    save(tmp_path, ladder((0.1, 500), (0.13,)), ladder((0.2, 500), (0.26,)))
    case = case_from(tmp_path, CASE)
    assert case.grid.whole_bills[0].tiers[0].extra_per_mwh.tolist() == [30] * 5 + [60] + [30] * 6
    assert not any("tier" in each.message for each in case.warnings)


@pytest.mark.parametrize(
    ("tiers", "words"),
    [
        ([(0.1,), (0.2,)], "no max before"),
        ([(0.1, 3000), (0.2, 200), (0.3,)], "a max of 200 after one of 3,000"),
        ([(0.1, 30, "therm"), (0.2,)], "a limit in 'therm'"),
    ],
)
def test_unclear_tiers_are_refused_unless_one_prices_all(tmp_path, tiers, words):
    (fault,) = faults_of(save(tmp_path, ladder(*tiers)), CASE)
    assert words in fault.message and "such as tier:" in fault.message
    assert june(case_from(tmp_path, CASE, "tariffs.T.tier=2")) == pytest.approx(0.2 * KWH)


@pytest.mark.parametrize(("unit", "mw", "extra"), [("kW", 0.02, 9000), ("hp", 0.014914, 9000 / 0.7457)])
def test_demand_has_tiers(tmp_path, unit, mw, extra):
    tiers, days = ladder((0, 20), (9,)), {f"demandweek{part}schedule": BY_HALF_DAYS for part in ("day", "end")}
    save(tmp_path, flatdemandstructure=[tiers], demandratestructure=[ladder([0]), tiers], demandunits=unit, **days)
    flat, timed = case_from(tmp_path, CASE).grid.peak_charges
    assert timed.covered.sum() == 30 and flat.covered.all()
    for (tier,) in (flat.tiers, timed.tiers):
        assert (tier.above_mw, tier.extra_per_mw[JUNE]) == pytest.approx((mw, extra))


def test_daily_demand_tiers_count_a_leap_day(tmp_path):
    save(tmp_path, flatdemandstructure=[ladder((1, 20), (0,))], flatdemandunit="kW daily")
    (charge,) = case_from(tmp_path, CASE, "settings.start=2024-02-01").grid.peak_charges
    assert charge.tiers[0].extra_per_mw[:2] == pytest.approx([-31_000, -29_000])


@pytest.mark.parametrize(
    ("fields", "changes", "minimum", "warns"),
    [
        ({"mincharge": 10}, [], 10, False),
        ({"mincharge": 1.2, "minchargeunits": "$/day"}, [], 36.5, False),
        ({"minmonthlycharge": 7}, ["tariffs.T.tier=1"], 7, False),
        ({"mincharge": 10, "minmonthlycharge": 7}, [], 10, True),
        ({"mincharge": 10}, ["tariffs.T.minimum_per_month=0"], 0, False),
        ({"mincharge": 600, "minchargeunits": "$/year"}, [], 0, True),
        ({"annualmincharge": 600, "minmonthlycharge": 7}, ["tariffs.T.netting=year"], 50, False),
    ],
)
def test_minimums(tmp_path, fields, changes, minimum, warns):
    case = case_from(save(tmp_path, **fields), CASE, *changes)
    assert sum(bill.minimum_per_month for bill in case.grid.whole_bills) == pytest.approx(minimum)
    assert any("minimum" in each.message for each in case.warnings) == warns


def test_exports_earn_the_first_tiers_price(tmp_path):
    case = case_from(save(tmp_path, [{"rate": 0.1, "max": 500, "sell": 0.05}, {"rate": 0.2, "sell": 0.02}]), CASE)
    assert set(case.grid.sell_price.flat) == {50} and "differ by tier" in case.warnings[0].message
