"""``study --plan``, against arithmetic. The plan moves 10 MWh from a dear hour to a cheap one, 4,380 times a year."""

import csv
import json
import pickle
from types import SimpleNamespace

import openpyxl
import pytest

import essdesign
from essdesign.tools.study.held import pricing
from essdesign.tools.study.held.crossing import crossing, next_value
from essdesign.tools.study.held.run import held_plan
from essdesign.tools.study.points import Axis
from tests.random_cases import write
from tests.solving import TIMES, town

SAVED = TIMES * 10 * (50 - 10)
PRICE = 10 * 400_000
BATTERY = {"energy_cost_per_mwh": PRICE / 10, "lifetime_years": 3}
PLAN = "node,type,energy_mwh\nTown,Battery,10\n"


def worth(rate, years=3):
    return sum((1 + rate) ** -year for year in range(1, years + 1))


@pytest.fixture
def study(cli, in_this_process, tmp_path):
    def run(data, *arguments, plan=PLAN, code=0, as_json=True):
        (tmp_path / "plan.csv").write_text(plan)
        flags = "--plan", tmp_path / "plan.csv", "--solver", "highs", "--threads", 1, *["--json"] * as_json
        ran = cli("study", write(data, tmp_path), *arguments, *flags)
        assert ran.code == code, ran.err
        return json.loads(ran.out) if as_json and ran.out else ran

    return run


def by_name(found):
    return {each["assumption"]: each for each in found["assumptions"]}


def ends(assumption):
    return assumption["at_low"], assumption["at_high"]


def test_each_assumption_is_ranked_and_its_crossing_is_run(study, tmp_path):
    out = tmp_path / "out"
    printed = study(town(BATTERY, {"discount_rate": 0.1, "budget": PRICE}), "--out", out, as_json=False).out
    found, earned = json.loads((out / "study.json").read_text()), SAVED * worth(0.1)
    each = by_name(found)
    assert (found["measure"], found["against"]) == ("npv", "nothing")
    assert list(each) == ["Battery lifetime", "Energy prices", "Battery price", "Demand", "Discount rate"]
    assert ends(each["Battery price"]) == pytest.approx((earned - 0.8 * PRICE, earned - 1.2 * PRICE))
    assert ends(each["Energy prices"]) == pytest.approx((0.8 * earned - PRICE, 1.2 * earned - PRICE))
    assert ends(each["Demand"]) == pytest.approx((0.9 * earned - PRICE, earned - PRICE))  # the store grows no larger
    assert ends(each["Discount rate"]) == pytest.approx([SAVED * worth(rate) - PRICE for rate in (0.08, 0.12)])
    assert each["Battery price"]["crossing"]["from"] == pytest.approx(earned / PRICE, abs=1e-3)
    assert SAVED * worth(each["Discount rate"]["crossing"]["from"]) == pytest.approx(PRICE, rel=1e-3)
    run = {(row["assumption"], row["value"]) for row in found["rows"]}
    assert all((name, one["crossing"]["from"]) in run for name, one in each.items())

    assert f"at x{earned / PRICE:.3g}" in printed
    assert '"orientation": "h", "name": "Lower"' in (out / "study.html").read_text(encoding="utf-8")
    assert openpyxl.load_workbook(out / "study.xlsx").sheetnames == ["Plan", "Runs"]
    assert len(list(csv.DictReader((out / "study.csv").read_text().splitlines()))) == len(found["rows"])


def test_over_a_life_money_is_priced_again_and_the_rest_is_run_again(study, monkeypatch):
    runs, evaluate = [], pricing.evaluate_plan
    monkeypatch.setattr(pricing, "evaluate_plan", lambda *given: runs.append(1) or evaluate(*given))
    data = town(BATTERY | {"fade_per_year": 0.1, "lifetime_years": 2}, {"tax_rate": 0.25, "inflation": 0.02})
    data["trends"] = [{"of": "tariffs.Market", "per_year": 0.3}]

    def npv(tax=0.25, inflation=0.02, fade=0.1, trend=0.3):
        """With no discounting, all of the price is set against tax in the end."""
        return (1 - tax) * (SAVED * (1 + (1 - fade) * (1 + inflation) * (1 + trend)) - PRICE)

    found = study(data)
    each = by_name(found)
    assert ends(each["Tax rate"]) == pytest.approx((npv(tax=0.2), npv(tax=0.3)))
    assert ends(each["Inflation"]) == pytest.approx((npv(inflation=0.01), npv(inflation=0.03)), abs=1)
    assert ends(each["Battery fade"]) == pytest.approx((npv(fade=0.05), npv(fade=0.15)))
    assert ends(each["Trend of tariffs.Market"]) == pytest.approx((npv(trend=0.29), npv(trend=0.31)), abs=1)
    assert npv(trend=each["Trend of tariffs.Market"]["crossing"]["from"]) == pytest.approx(0, abs=100)
    assert each["Tax rate"]["crossing"]["found"] == "none"
    varied = [row for row in found["rows"][1:] if row["value"] != each[row["assumption"]]["value"]]
    assert {row["assumption"] for row in varied if row["repriced"]} >= {"Battery price", "Tax rate", "Inflation"}
    assert len(runs) == 1 + sum(not row["repriced"] for row in varied)


def test_a_plan_from_a_lifes_workbook_can_go_to_another_process(tmp_path):
    data = town(BATTERY, {"inflation": 0.02})
    essdesign.solve(write(data, tmp_path), out=tmp_path / "out", solver="highs")
    held = held_plan(SimpleNamespace(plan=tmp_path / "out/report.xlsx"), essdesign.load(write(data, tmp_path)))
    assert pickle.loads(pickle.dumps(held))[1].energy_mwh == pytest.approx([10])


def test_a_rating_that_the_plan_leaves_open_is_chosen_once(study):
    data = town({"power_cost_per_mw": 100_000})
    rows = study(data, "--vary", "storage_types.Battery.power_cost_per_mw=x1,x2")["rows"]
    # At twice the price no converter would pay, but the design has its 10 MW. Its prices are yearly, so it has no NPV.
    assert [row["saving"] for row in rows[1:3]] == pytest.approx([SAVED - 10_000 - 1e6, SAVED - 10_000 - 2e6])
    assert (rows[3]["value"], rows[3]["npv"]) == (pytest.approx((SAVED - 10_000) / 1e6), None)


def test_named_sweeps_hold_the_plan_too(study):
    found = study(town(BATTERY | {"energy_cost_per_mwh": 700_000}), "S2")
    assert [row["npv"] for row in found["rows"][1:12]] == pytest.approx(
        [3 * SAVED - 7e6 * (1 - h / 15) for h in range(11)]
    )
    assert found["crossings"]["S2"]["from"] == pytest.approx(3 * SAVED / 7e6)


def behind_a_weak_line(**line):
    """The town needs 4 MW and then 12, and its line carries 10."""
    data = town(BATTERY, prices=(10, 10), connection={"node": "Source"})
    data["series"].append({"id": "load", "values": [4, 12]})
    nodes = [{"id": "Source"}, {"id": "Town", "demand_profile": "load"}]
    return data | {"nodes": nodes, "lines": [{"id": "Main", "from": "Source", "to": "Town", "capacity_mw": 10, **line}]}


def test_where_nothing_is_infeasible_the_plan_is_set_against_the_line(study):
    data = behind_a_weak_line(max_upgrade_mw=9, upgrade_cost_per_mw=1e6, upgrade_lifetime_years=3)
    data["settings"]["inflation"] = 0.01
    found = study(data, "--vary", "nodes.Town.demand_mw=0.95,1.1", plan=PLAN.replace("10", "2"))
    assert (found["against"], found["measure"]) == ("no_storage", "npv")
    assert [row["npv"] for row in found["rows"]] == pytest.approx([2e6 - 8e5, 1.4e6 - 8e5, None])
    assert found["rows"][2]["status"] == "infeasible"


def test_with_nothing_to_set_it_against_the_cost_is_followed(study):
    plan = PLAN.replace("10", "2")
    printed = study(behind_a_weak_line(), plan=plan, as_json=False).out
    assert f"total cost is {TIMES * 160 + 8e5 / 3:,.0f} a year" in printed
    assert ("infeasible" in printed.partition("Demand  ")[2].partition("\n")[0], "crosses" in printed) == (True, False)
    assert (
        "cannot run this case" in study(behind_a_weak_line(), plan=PLAN.replace("10", "1"), code=3, as_json=False).out
    )


def test_what_cannot_hold_a_plan_is_refused(study):
    assert "budget would need others" in study(town(), "budget", code=2).err
    assert "builds nothing new" in study(town(), plan=PLAN.replace("10", "0"), code=2).err


@pytest.mark.parametrize(
    ("figure", "whole", "expected"),
    [
        (lambda x: 400 - x * x, False, ("at", 20, 20)),
        (lambda x: x - 3.5, True, ("between", 3, 4)),
        (lambda x: 1 / x, False, ("none", 8, 30)),
        (lambda x: 5.0, False, ("none", 8, 12)),
        (lambda x: 20 - x if x <= 16 else None, False, ("none", 8, 16)),
    ],
)
def test_a_crossing_is_never_extrapolated(figure, whole, expected):
    axis = Axis(None, (10, 8, 12), "number", 1, 30, whole)
    tried = {value: figure(value) for value in axis.values}
    while (value := next_value(axis, tried)) is not None:
        tried[value] = figure(value)
    found, *span = crossing(axis, tried).values()
    assert (found, span) == (expected[0], pytest.approx(expected[1:], rel=1e-3))
