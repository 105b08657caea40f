"""The record of a project's life, and its loan."""

import json

import jsonschema
import numpy as np
import numpy_financial as npf
import pytest

from essdesign import Result
from essdesign._files import bundled
from essdesign.result.costs import price_schedule
from essdesign.result.record import record_json
from essdesign.result.returns import paybacks, rate_of_return
from essdesign.result.years import outcome_in
from tests.report.worked import solved
from tests.result.lives import FEEDER, LATER, LOAN, MIXED, PRICE, SAVED, TAXED, TOWN

SCHEMA = json.loads((bundled("schemas") / "result.schema.json").read_text(encoding="utf-8"))
FADING = [f"storage_types.Battery.{term}" for term in ("fade_per_year=0.05", "grant=0.1", "tax_credit=0.2")]
FADING += ["settings.budget=240000", "settings.project_years=3"]
LIVES = {"taxed": (TOWN, *TAXED), "later": (LATER, *LOAN), "feeder": (FEEDER,), "mixed": (MIXED,)}


def column(rows, key):
    return [row[key] for row in rows]


def worth(rate, years):
    return -npf.pv(rate, years, 1)


@pytest.mark.parametrize("name", LIVES)
def test_the_record_has_the_schema_s_keys_and_no_others(name):
    record = json.loads(record_json(solved(*LIVES[name])[1]))
    jsonschema.Draft202012Validator(SCHEMA).validate(record)
    for key in ("sites", "line_upgrades", "new_generators", "years"):
        assert all(list(row) == list(SCHEMA["properties"][key]["items"]["properties"]) for row in record[key])
    assert set(record["finance"] or ()) <= set(SCHEMA["properties"]["finance"]["properties"])
    rows = (record["finance"] or record["without_storage"])["by_year"]
    assert set(rows[0]) <= set(SCHEMA["$defs"]["year_of_cash"]["properties"])


def test_every_line_of_a_taxed_life():
    record = solved(TOWN, *TAXED)[1]
    money, index = record["finance"], np.append(0, 1.02 ** np.arange(6))
    paid, again = 0.9 * PRICE, PRICE * 1.02**4
    lines = {
        "investment": [-PRICE, 0, 0, 0, -again, 0, 0],
        "grant": [0.1 * PRICE, 0, 0, 0, 0, 0, 0],
        "tax_credit": [0, 0.2 * paid, 0, 0, 0, 0, 0],
        "running_saving": SAVED * index,
        "upkeep": -0.01 * PRICE * index,
        "residual_value": [0] * 6 + [again * worth(0.1, 2) / worth(0.1, 4)],
    }
    written_off = np.array([0, *[0.9 * paid / 4] * 4, again / 4, 3 * again / 4])
    lines["tax"] = -0.25 * (lines["running_saving"] + lines["upkeep"] + lines["residual_value"] - written_off)
    flows = np.sum(list(lines.values()), axis=0)
    for name, line in (lines | {"depreciation": -written_off, "cash_flow": flows}).items():
        assert column(money["by_year"], name) == pytest.approx(list(line)), name
    assert (money["npv"], money["irr"]) == pytest.approx((npf.npv(0.1, flows), npf.irr(flows)))
    assert money["residual_value"] == pytest.approx(0.75 * lines["residual_value"][-1])

    interest = np.array([0, *npf.ipmt(0.05, [1, 2, 3], 3, paid / 2), 0, 0, 0])
    payment = -npf.pmt(0.05, 3, paid / 2)
    equity = flows + np.array([paid / 2, *[-payment] * 3, 0, 0, 0]) - 0.25 * interest
    assert money["equity_cash_flow"] == pytest.approx(list(equity))
    assert (money["equity_npv"], money["equity_irr"]) == pytest.approx((npf.npv(0.1, equity), npf.irr(equity)))
    covers = (SAVED - 0.01 * PRICE) * index[1:4] / payment
    assert column(money["by_year"], "debt_cover") == pytest.approx([None, *covers, None, None, None])
    assert money["min_dscr"] == pytest.approx(covers[0])

    assert [(row["year"], row["last_year"]) for row in record["years"]] == [(1, 1), (2, 4), (5, 6)]
    assert column(record["years"], "running_saving") == pytest.approx(list(SAVED * index[[1, 2, 5]]))
    assert [(row["year"], row["renewed_in"]) for row in record["builds"]] == [(1, [5])]


def test_a_payback_that_a_renewal_undoes_is_not_the_payback():
    money = solved(TOWN, "settings.project_years=8", "storage_types.Battery.tax_credit=0.1")[1]["finance"]
    assert (money["first_payback_years"], money["payback_years"]) == pytest.approx(
        (0.9 * PRICE / SAVED, 1.9 * PRICE / SAVED)
    )
    assert paybacks(np.array([-3.0, 0, -9, 0]), np.array([0, 2.0, 2, 2])) == (1.5, None)
    assert paybacks(np.array([-3.0, 0]), np.array([0, 2.0])) == (None, None)


@pytest.mark.parametrize("name", ["taxed", "later", "mixed"])
def test_the_npv_is_the_saving_after_tax_and_the_assets_share_it(name):
    outcome, record = solved(*LIVES[name])
    money, case = record["finance"], outcome.case
    factor = (1 - case.tax_rate) * worth(case.discount_rate, money["years"])
    assert (money["npv"], record["present_cost"]) == pytest.approx(
        (factor * record["saving"], factor * record["total_cost"])
    )
    new = [row for row in record["sites"] + record["new_generators"] if not row.get("given")]
    assert sum(row["yearly_saving"] - row["yearly_cost"] for row in new) == pytest.approx(record["saving"])
    assert sum(column(new, "price")) == pytest.approx(record["price"])
    for row in record["years"] + money["by_year"]:
        assert sum(row["earnings"].values()) == pytest.approx(row["running_saving"])
        assert sum(row["service_earnings"].values()) == pytest.approx(row["earnings"]["service"])


def test_a_later_build_counts_from_its_purchase_and_has_no_loan():
    outcome, record = solved(LATER, *LOAN)
    money, (site,) = record["finance"], record["sites"]
    assert money["cash_flow"] == pytest.approx([0, 0, -PRICE, *[SAVED] * 4])
    assert money["irr"] == pytest.approx(npf.irr([-PRICE, *[SAVED] * 4]))
    assert [money["payback_years"], site["payback_years"]] == pytest.approx([PRICE / SAVED] * 2)
    assert [money[key] for key in ("loan", "equity_npv", "equity_irr", "min_dscr", "equity_cash_flow")] == [None] * 5
    assert (record["detail_year"], site["first_year"], site["limits"]) == (3, 3, ["max_energy_mwh"])
    assert site["yearly_saving"] == pytest.approx(SAVED * worth(0.1, 4) / 1.1**2 / worth(0.1, 6))
    assert (site["cycles_a_year"], record["energy"]["discharge_mwh"]) == pytest.approx((365, 4380))
    stored = Result(outcome).schedule["stored_mwh"]
    assert stored.index.names == ["year", "time"]
    assert stored["Town/Battery"].groupby("year").max().tolist() == pytest.approx([0, 0, 12, 12, 12, 12])


def test_a_year_is_in_its_own_money_with_every_price_inflated():
    outcome, record = solved(MIXED)
    year, before = outcome_in(outcome, 4), outcome.best.years[3]
    costs, _ = price_schedule(year.case, year.best.plan, year.best.schedule)
    assert costs == pytest.approx(year.best.costs)
    assert all(
        costs[part] for part in ("peak_charges", "fixed_charges", "wear", "carbon", "services", "capacity_payments")
    )
    assert year.best.total_cost == pytest.approx(1.1**3 * before.running_cost)
    assert year.saving == pytest.approx(record["years"][3]["running_saving"])
    prices = Result(outcome).schedule["price"].loc[4].to_numpy()
    assert prices == pytest.approx(1.1**3 * before.schedule.price)
    assert year.best.schedule.price == pytest.approx(prices)


def test_limits_go_by_the_size_that_is_bought_and_not_by_what_has_faded():
    record = solved(TOWN, *FADING)[1]
    assert record["sites"][0]["limits"] == ["max_energy_mwh", "budget"]
    assert column(record["years"], "usable_mwh") == pytest.approx(list(12 * 0.95 ** np.arange(3)))


def test_the_residual_value_is_that_of_the_price_less_its_grant_and_credit():
    left = 0.9 * 0.8 * PRICE * worth(0.1, 1) / worth(0.1, 4)
    assert solved(TOWN, *FADING)[1]["finance"]["residual_value"] == pytest.approx(left)


def test_where_doing_nothing_is_infeasible_the_plan_is_set_against_the_line_alone():
    record = solved(FEEDER)[1]
    other = record["without_storage"]
    assert [(row["year"], row["kind"]) for row in record["builds"]] == [(1, "site"), (3, "line")]
    assert (record["finance"], record["price"], other["price"]) == (None, pytest.approx(1_080_000), 900_000)
    # The store costs 180,000, and the line is used for one of its three years and not for all.
    assert other["npv"] == pytest.approx(0.8 * (600_000 - 180_000))
    assert other["present_cost"] - record["present_cost"] == pytest.approx(other["npv"])
    assert column(other["by_year"], "investment") == pytest.approx([720_000, 0, -900_000, 0])
    assert sum(column(other["by_year"], "cash_flow")) == pytest.approx(other["npv"])


def test_a_price_with_no_lifetime_leaves_the_present_cost_but_no_finance():
    changes = "storage_types.Battery.lifetime_years=", "storage_types.Battery.energy_cost_per_mwh=1000"
    record = solved(TOWN, *changes, "settings.tax_rate=0.5")[1]
    assert (record["finance"], record["sites"][0]["payback_years"]) == (None, None)
    assert record["present_cost"] == pytest.approx(0.5 * (12_000 + 43_800) * worth(0.1, 4))


def test_a_loan_changes_no_other_figure_of_a_plain_case():
    (_, plain), (outcome, lent) = solved(TOWN), solved(TOWN, *LOAN)
    assert (outcome.case.life, plain["detail_year"], plain["price"], len(plain["years"])) == (None, None, None, 1)
    assert all(lent["finance"][key] == value for key, value in plain["finance"].items() if key != "by_year")
    payment = -npf.pmt(0.05, 3, PRICE / 2)
    assert lent["finance"]["equity_cash_flow"] == pytest.approx([-PRICE / 2, *[SAVED - payment] * 3, SAVED])
    assert lent["finance"]["min_dscr"] == pytest.approx(SAVED / payment)


def test_what_is_owed_when_the_project_ends_is_repaid_then_and_is_no_part_of_the_cover():
    text = TOWN.replace("project_years: 4, ", "").replace("lifetime_years: 4", "lifetime_years: 3.5")
    text = text.replace(
        "storage_types: [", "storage_types: [{id: Dear, fixed_cost: 1e7, max_energy_mwh: 1, lifetime_years: 9}, "
    )
    money = solved(text, *LOAN[:2], "settings.loan_years=8")[1]["finance"]
    payment = -npf.pmt(0.05, 8, PRICE / 2)
    owed = 1.05 * npf.fv(0.05, 3, payment, -PRICE / 2)
    lent = np.subtract(money["equity_cash_flow"], money["cash_flow"])
    assert [*lent, money["loan"]["owed_at_end"]] == pytest.approx([PRICE / 2, *[-payment] * 3, -owed, owed])
    assert column(money["by_year"], "debt_cover") == pytest.approx([None, *[SAVED / payment] * 3, None])


@pytest.mark.parametrize(
    ("flows", "rate"),
    [
        ([0, 0, -100, 150], 0.5),
        ([-100, 80], -0.2),
        ([-100, 290, -180], 1.0),  # also worth 0 at -10 %, which is nearer to 0, though it gains at 10 %
        ([100, -150], None),
        ([0, 10, 10], None),
        ([-10, -10], None),
        ([0, 0], None),
    ],
)
def test_the_rate_of_return_agrees_with_the_npv(flows, rate):
    assert rate_of_return(np.array(flows, float), 0.1) == pytest.approx(rate)
