"""Finance and earnings, on a town whose battery and solar plant are run by hand."""

import numpy as np
import numpy_financial as npf
import pytest

from essdesign.result.record import record_of
from essdesign.result.returns import internal_rate
from tests.random_cases import loaded, rescaled
from tests.result.by_hand import audited, outcome_of
from tests.solving import TIMES, town

SAVED = TIMES * 10 * 40  # 10 MWh are bought at 10, and not at 50
STORING = {"energy_mwh": 10, "power_mw": 10, "charge_mw": [10, 0], "discharge_mw": [0, 10], "stored_mwh": [10, 0]}


def battery(folder, settings=None, **kind):
    """Its price is 3,000,000. The price in the dear hour is one at which the last MWh earns less than the first."""
    kind = {"energy_cost_per_mwh": 300_000, "lifetime_years": 4} | kind
    kind = {name: value for name, value in kind.items() if value is not None}
    case = loaded(town(kind, {"discount_rate": 0.1} | (settings or {})), folder)
    best = audited(case, **STORING, import_mw=[20, 0], price=[10, 30])
    return record_of(outcome_of(case, best, audited(case, import_mw=10)))


def test_a_lender_s_figures(tmp_path):
    record = battery(tmp_path, upkeep_rate=0.01)
    flows = [-3e6, *[SAVED - 30_000] * 4]
    finance = record["finance"]
    assert (finance["price"], finance["years"], finance["cash_flow"]) == (3e6, 4, pytest.approx(flows))
    assert (finance["npv"], finance["irr"]) == pytest.approx((npf.npv(0.1, flows), npf.irr(flows)))
    assert finance["payback_years"] == pytest.approx(3e6 / (SAVED - 30_000))
    assert record["sites"][0]["payback_years"] == pytest.approx(finance["payback_years"])


def test_a_replacement_and_the_years_that_it_has_left(tmp_path):
    finance = battery(tmp_path, {"project_years": 6})["finance"]
    left = npf.pv(0.1, 2, npf.pmt(0.1, 4, 3e6))
    flows = [-3e6, SAVED, SAVED, SAVED, SAVED - 3e6, SAVED, SAVED + left]
    assert (finance["cash_flow"], finance["irr"]) == (pytest.approx(flows), pytest.approx(npf.irr(flows)))
    assert [sum(row.values()) - row["year"] for row in finance["by_year"]] == pytest.approx(flows)


@pytest.mark.parametrize("rate", [0, 0.07])
@pytest.mark.parametrize(("life", "years"), [(4, 8), (4, 3), (2.5, 7), (2.5, None), (0.3, 3), (0.5, None), (40, 25)])
def test_the_npv_is_the_present_value_of_the_saving(life, years, rate, tmp_path):
    record = battery(
        tmp_path, {"discount_rate": rate} | ({"project_years": years} if years else {}), lifetime_years=life
    )
    span = years or life
    assert record["finance"]["years"] == span
    assert record["finance"]["npv"] == pytest.approx(
        record["saving"] * ((1 - (1 + rate) ** -span) / rate if rate else span)
    )


def test_there_are_no_figures_on_a_yearly_price_and_no_payback_on_a_loss(tmp_path):
    assert battery(tmp_path, lifetime_years=None)["finance"] is None
    assert battery(tmp_path, lifetime_years=1)["finance"]["payback_years"] is None
    assert battery(tmp_path, upkeep_rate=0.9)["finance"]["irr"] is None


@pytest.mark.parametrize("seed", range(20))
def test_the_irr_is_numpy_financial_s(seed):
    random = np.random.default_rng(seed)
    flows = np.append(-10, random.uniform(0.1, 3, 30)) - 10 * (np.arange(31) % 12 == 11)
    assert internal_rate(flows) == pytest.approx(npf.irr(flows))


def project(folder, mw=1, money=1, baseline=True):
    """4 MW of solar and a battery that also sells reserve. The peak falls from 10 MW to 8, worth 744 a MW a month."""
    kind = {"lifetime_years": 10, "wear_cost_per_mwh": 1, "capacity_payment_per_mw_year": 100, "initial_fill": 0.5}
    solar = {"id": "Solar", "node": "Town", "profile": "sun", "max_new_mw": 5, "capacity_cost_per_mw": 9e4}
    data = town(
        kind,
        tariff={"peak_charge_per_mw_month": 744},
        generators=[solar | {"lifetime_years": 20}],
        services=[{"id": "Up", "direction": "up", "price": 3}],
    )
    data["series"].append({"id": "sun", "values": [1, 0]})
    case = loaded(rescaled(data, mw, money), folder)
    power = {"energy_mwh": 8, "power_mw": 3, "new_mw": 5, "generation_mw": [4, 0], "import_mw": 8, "reserve_mw": 1}
    power |= {"charge_mw": [2, 0], "discharge_mw": [0, 2], "stored_mwh": [6, 4]}
    prices = {"price": np.array([10, 52]) * money, "peak_price": np.array([0, 2]) * money}
    best = audited(case, **{name: np.array(each) * mw for name, each in power.items()}, **prices)
    return record_of(outcome_of(case, best, audited(case, import_mw=10 * mw) if baseline else None))


@pytest.mark.parametrize(("mw", "money"), [(1, 1), (1e-6, 1e-6), (1e3, 1e4)])
def test_what_each_asset_earns_adds_up_to_what_is_saved(mw, money, tmp_path):
    record = project(tmp_path, mw, money)
    earned = {(row["asset"], row["source"], row["service"]): row["amount"] / mw / money for row in record["earnings"]}
    assert earned == pytest.approx(
        {
            ("Town/Battery", "energy", None): TIMES * 2 * 40,
            ("Town/Battery", "peaks", None): TIMES * 2 * 2,
            ("Town/Battery", "service", "Up"): TIMES * 6,
            ("Town/Battery", "capacity", None): 200,
            ("Town/Battery", "running_cost", None): -TIMES * 2,
            ("Solar", "energy", None): TIMES * 40,
        }
    )
    shares = [row["yearly_saving"] for row in record["sites"] + record["new_generators"]]
    assert [sum(shares), record["finance"]["running_saving"]] == pytest.approx(
        [sum(earned.values()) * mw * money] * 2, rel=1e-9, abs=0
    )
    (solar,) = record["new_generators"]
    assert (solar["curtailed_mwh"], record["energy"]["curtailed_mwh"]) == pytest.approx(
        [TIMES * mw] * 2, rel=1e-9, abs=0
    )
    assert (solar["limits"], record["self_consumption"], record["self_sufficiency"]) == (
        ["max_new_mw"],
        pytest.approx(4 / 5),
        pytest.approx(0.2),
    )


def test_one_asset_earns_all_that_is_saved_though_its_last_mwh_earns_less(tmp_path):
    record = battery(tmp_path)
    assert (record["sites"][0]["yearly_value"], record["sites"][0]["yearly_saving"]) == pytest.approx(
        (SAVED / 2, SAVED)
    )
    assert [(row["source"], row["amount"], row["basis"]) for row in record["earnings"]] == [
        ("energy", pytest.approx(SAVED), "saving")
    ]


def test_with_no_baseline_earnings_are_at_the_plan_s_prices(tmp_path):
    record = project(tmp_path, baseline=False)
    assert ({row["basis"] for row in record["earnings"]}, record["finance"]) == ({"prices"}, None)
    assert record["sites"][0]["yearly_value"] == pytest.approx(TIMES * (80 + 4 + 6 - 2) + 200)
