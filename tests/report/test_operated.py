"""The shop of worked.py, under controllers made by hand.

Its 24 kWh cost 120 a year, and cut each month's peak from 6 to 4 kW, at 10 a kW. So foresight saves 120 a year, and a
month in which the store sleeps through a day loses 20. Half the store saves 60.
"""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from essdesign.report.run.answer import answer_of
from essdesign.report.run.operated_charts import worst_month
from essdesign.report.run.subject import Subject
from essdesign.report.run.tables import operated as tables
from essdesign.result.breaches import operation_of
from essdesign.result.operated_life import operation_over_life
from essdesign.result.outcome import Breach, Operated, Operation
from essdesign.result.record import record_of
from tests.report.made import HOSTILE, made_outcome
from tests.report.worked import FARM, SHOP, page, solved, terminal

MARCH_10 = 68  # days into the year
MID_MONTH = [15 + 30 * month for month in range(12)]
LOAN = ("settings.loan_share=0.5", "settings.loan_rate=0", "settings.loan_years=10")


def run_by_hand(case, plan, net_kw):
    """The shop's store, charged by ``net_kw`` in each half day."""
    net, zero = np.array(net_kw, float)[:, None] / 1000, np.zeros((len(net_kw), 1))
    flows = {"charge_mw": net.clip(0), "discharge_mw": (-net).clip(0), "stored_mwh": 12 * net.cumsum(axis=0)}
    optimised = solved(SHOP)[0].best.schedule
    schedule = replace(optimised, **flows, import_mw=case.nodes.demand_mw + net, price=zero, peak_price=zero)
    return operation_of(case, plan, schedule, np.zeros((1, 1)))


def asleep(days, kw=2):
    return [0 if day in days else sign * kw for day in range(365) for sign in (1, -1)]


def operated(net_kw, *changes, half=False):
    outcome = solved(SHOP, *changes)[0]
    case, plan = outcome.case, outcome.best.plan
    smaller = replace(plan, energy_mwh=plan.energy_mwh / 2, power_mw=plan.power_mw / 2)
    sizes = (run_by_hand(case, smaller, asleep([], 1)),) if half else ()
    baseline = outcome.baseline and Operation(outcome.baseline)
    return with_record(outcome, Operated(run_by_hand(case, plan, net_kw), baseline, sizes))


def with_record(outcome, operation):
    outcome = replace(outcome, operated=operation)
    return outcome, record_of(outcome)


@cache
def one_day_missed():
    return operated(asleep([MARCH_10]), half=True)


def answer(run):
    return answer_of(Subject(*run))


def test_the_saving_npv_and_irr_come_in_pairs():
    run = one_day_missed()
    assert answer(run).settled
    assert answer(run).headline.replace(".00", "") == (
        "With perfect foresight, the plan saves 120 EUR a year (1.5 %) against no storage. "
        "As operated, it saves 100 EUR a year, or 83 % of that."
    )
    # 1,200 buys ten years of 240, or of 220: annuity factors of 5 and 5.45.
    pairs = ["Saving (EUR a year) 120 100", "NPV (EUR) 1,200 1,000", "IRR (%) 15.1 12.9", "(years) 5.0 5.5"]
    for text in (terminal(run), page(run)):
        assert all(pair in text for pair in pairs)
        assert "With perfect foresight, the plan is proven to be the best." in text
        assert "may do better or worse" in text
        assert "--operate" not in text


def test_the_page_has_a_lenders_table_for_each_and_says_what_was_known():
    text = page(one_day_missed())
    real, foresight = (text.partition(f"Cash flow, {basis}")[2] for basis in ("as operated", "with perfect foresight"))
    assert " 1 0 220 0 220 -980 220 " in real[:300]
    assert " 1 0 240 0 240 -960 240 " in foresight[:300]
    assert "Peak charges 480 500 20" in text
    assert "the controller knew the calendar, the tariffs' terms and the plan; meter up to that step." in text


def test_a_plan_that_pays_only_with_foresight_says_so_first_and_names_the_size_that_pays():
    run = operated(asleep(MID_MONTH[:7]), half=True)
    assert not answer(run).settled
    assert answer(run).headline == (
        "The plan pays only with perfect foresight. With foresight, it saves 120 EUR a year (1.5 %) against no "
        "storage. As operated, it loses 20.00 EUR a year. A size of 12 kWh (1 kW) does better as operated: it saves "
        "60.00 EUR a year."
    )
    sizes = tables.sizes(Subject(*run))
    assert sizes.values("choice") == ["Nothing new", "Other size (best)", "The plan"]
    assert sizes.values("npv") == pytest.approx([0, 600, -200])


def test_where_no_size_pays_the_headline_says_to_build_none():
    assert answer(operated(asleep(MID_MONTH))).headline.endswith("Building no storage does better as operated.")


def test_a_size_that_is_better_by_a_trifle_stays_out_of_the_headline():
    net = asleep(MID_MONTH[:3])
    net[2 * MID_MONTH[3] : 2 * MID_MONTH[3] + 2] = 1.9, -1.9  # the plan saves 59, and half of it 60
    run = operated(net, half=True)
    assert run[1]["operated"]["best_saving"] == pytest.approx(60)
    assert answer(run).headline.endswith("it saves 59.00 EUR a year, or 49 % of that.")


def test_a_broken_limit_is_on_the_first_screen_with_when_and_how_much():
    net = asleep([MARCH_10, MARCH_10 + 1])
    net[2 * MARCH_10 + 1 : 2 * MARCH_10 + 3] = 2, -2  # it charges on top of the afternoon's 6 kW
    run = operated(net, "grid.Shop.import_kw=7", half=True)
    assert not answer(run).settled
    assert answer(run).headline.endswith(
        "it saves 80.00 EUR a year, or 66 % of that. The controller breaks a limit, so the figures as operated rest on "
        "a broken rule. A size of 12 kWh (1 kW) keeps the limits as operated: it saves 60.00 EUR a year."
    )
    assert answer(run).details[0] == "As operated, the import limit is passed at Shop, by 1 kW at 2025-03-10 12:00."
    assert tables.sizes(Subject(*run)).values("keeps_limits") == [True, True, False]
    assert "Shop The import limit is passed 1 kW 2025-03-10 12:00" in page(run)


def test_with_no_baseline_the_pair_is_of_costs():
    run = operated(asleep([MARCH_10]), "grid.Shop.import_kw=5")
    # 35,040 kWh at 0.20, 60 fixed, 480 of peaks and 120 for the store.
    assert "Total cost (EUR a year) 7,668 7,688" in terminal(run)
    assert "As operated, the case costs 7,688 EUR a year. The controller breaks a limit" in page(run)


def test_a_missed_end_level_is_a_remark_and_no_alarm():
    run = operated([*asleep([])[:-1], -1.9])
    assert answer(run).settled
    assert "misses a store's level at the end of a period by at most 1.2 kWh." in terminal(run)


def test_a_loan_is_judged_as_operated():
    run = operated(asleep(MID_MONTH[:5]), *LOAN, "settings.loan_years=4")
    # 600 is repaid at 150 a year, out of 240 or 140.
    assert "Least debt cover 1.60 0.93" in terminal(run)
    assert "NPV of the equity (EUR) 1,200 200" in terminal(run)
    assert "As operated, in year 1 its earnings do not cover the loan's payment" in answer(run).headline


def test_a_life_says_which_years_the_controller_ran():
    outcome = solved(SHOP, "settings.project_years=10", "settings.years=[1, 2]", "settings.tax_rate=0.5")[0]
    first = run_by_hand(outcome.case.life.cases[0], outcome.best.years[0].plan, asleep([MARCH_10]))
    whole = operation_over_life(outcome.case, outcome.best, outcome.best.plan, {1: first})
    run = with_record(outcome, Operated(whole, Operation(outcome.baseline), years=(1,)))
    assert "As operated, it saves 100 EUR a year" in answer(run).headline.replace(".00", "")
    for text in (terminal(run), page(run)):
        assert "The controller ran year 1 of the 10. The other years as operated are estimated" in text
        assert "NPV (EUR) 600 500" in text
    assert worst_month(Subject(*run))[0].title.endswith("Mar 2025 in year 1")


def test_the_chart_shows_the_month_in_which_most_was_lost():
    month, close = worst_month(Subject(*one_day_missed()))
    assert month.title == "The month in which most was lost: Mar 2025"
    assert month.note == "That month adds 20.00 EUR to the year's running costs."
    assert "6 kW at 2025-03-10 12:00, against 4 kW with perfect foresight" in close.note
    for chart in (month, close):
        noon = chart.layout["meta"]["x"].index("2025-03-10T12:00:00")
        assert {trace["name"]: trace["y"][noon] for trace in chart.traces} == {
            "Load": 6,
            "Import with perfect foresight": 4,
            "Import as operated": 6,
            "State of charge with perfect foresight": 100,
            "State of charge as operated": 0,
        }
    assert month.layout["meta"]["x"][0::62] == ["2025-03-01T00:00:00", "2025-04-01T00:00:00"]


def test_the_close_up_is_of_a_breach_and_draws_the_limit():
    net = asleep([MARCH_10 - 8, MARCH_10, MARCH_10 + 1])
    net[2 * MARCH_10 + 1 : 2 * MARCH_10 + 3] = 2, -2
    close = worst_month(Subject(*operated(net, "grid.Shop.import_kw=7")))[1]
    assert close.note == "As operated, the import limit is passed at Shop, by 1 kW at 2025-03-10 12:00."
    noon = close.layout["meta"]["x"].index("2025-03-10T12:00:00")
    drawn = {trace["name"]: trace["y"][noon] for trace in close.traces}
    assert (drawn["Import as operated"], drawn["Import limit"]) == (8, 7)


def test_the_months_of_one_meter_have_both_peaks():
    months = tables.months(Subject(*one_day_missed()))
    assert months.values("foresight_mw")[1:3] == pytest.approx([0.004, 0.004])
    assert months.values("operated_mw")[1:3] == pytest.approx([0.004, 0.006])
    assert "scaled" not in months.note


def test_the_months_say_when_they_are_scaled_to_a_year():
    outcome, record = one_day_missed()
    bills = [row | {"times_a_year": 8.4} for row in record["operated"]["bills"]]
    scaled = record | {"operated": record["operated"] | {"bills": bills}}
    assert "scaled to a year" in tables.months(Subject(outcome, scaled)).note


def test_a_merchant_has_no_load_and_its_chart_has_the_price():
    outcome = solved(FARM)[0]
    best, idle = outcome.best, np.zeros((2, 1))
    sold = np.array([[4.0], [0.0]])
    steps = dict.fromkeys(("charge_mw", "discharge_mw", "stored_mwh"), idle) | {"reserve_mw": np.zeros((2, 1, 1))}
    schedule = replace(best.schedule, **steps, generation_mw=sold, export_mw=sold)
    real = operation_of(outcome.case, best.plan, schedule, np.zeros((1, 1)))
    (chart,) = worst_month(Subject(*with_record(outcome, Operated(real, Operation(outcome.baseline)))))
    drawn = {trace["name"]: trace["y"][:2] for trace in chart.traces}
    assert "Load" not in drawn
    assert (drawn["Import with perfect foresight"], drawn["Import as operated"]) == ([-4, -4], [-4, 0])
    assert drawn["Price"] == [10, 50]


def test_futures_show_the_one_that_lost_and_hostile_names_stay_text():
    outcome = made_outcome(**HOSTILE, futures=("calm", "<b>storm"))
    best, idle = outcome.best, outcome.baseline.schedule
    late = (np.arange(8) >= 4)[:, None]
    steps = {name: getattr(best.schedule, name) * ~late for name in ("charge_mw", "discharge_mw", "stored_mwh")}
    for name in ("generation_mw", "import_mw", "flow_mw"):
        steps[name] = np.where(late, getattr(idle, name), getattr(best.schedule, name))
    real = operation_of(outcome.case, best.plan, replace(best.schedule, **steps), np.zeros((2, 1)))
    shed = Breach("shed", HOSTILE["kind"], "", "MW", 2.0, "then", "before", 3, 5.0, future="<b>storm")
    run = with_record(outcome, Operated(replace(real, breaches=(shed,)), Operation(outcome.baseline)))
    text = terminal(run)
    assert "the worst for the saving is '<b>storm', where the plan loses 26,520 EUR a year" in text
    assert "The controller sheds load, so the figures as operated rest on a broken rule." in text
    assert "in 3 steps from before and by 5 MWh in all. The worst is 2 MW, at then." in text
    assert "\x1b" not in text
    (chart,) = worst_month(Subject(*run))
    assert chart.title.endswith("in future '<b>storm'")
    assert "in future '<b>storm'" in page(run)
    json.dumps([chart.traces, chart.layout], allow_nan=False)


def test_where_all_is_known_there_is_one_figure_and_the_report_says_why():
    outcome = solved(SHOP)[0]
    text = terminal(
        with_record(outcome, Operated(Operation(outcome.best), Operation(outcome.baseline), all_known=True))
    )
    assert "The plan saves 120 EUR a year" in text
    assert "Every series of this case is known in advance, so the figures as operated are the same." in text


def test_where_nothing_was_operated_the_report_names_the_flag():
    assert "so earnings are an upper estimate. Add --operate" in terminal(solved(SHOP))
    assert not any(table.rows for table in tables.all_tables(Subject(*solved(SHOP))))
