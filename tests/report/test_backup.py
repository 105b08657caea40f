"""Backup in the report, on cases worked out on paper."""

from dataclasses import replace

import numpy as np
import pytest

from essdesign.report.batch import Entry, Summary
from essdesign.report.run import backup_charts
from essdesign.report.run.answer import answer_of
from essdesign.report.run.subject import Subject
from essdesign.report.run.tables import backup, operated, plan
from essdesign.report.totals import rounded_down
from essdesign.report.views.table import figure
from essdesign.result.breaches import operation_of
from essdesign.result.outcome import Operated, Operation
from essdesign.result.record import record_of
from tests.report.made import HOSTILE, made_outcome
from tests.report.worked import page, solved, terminal, workbook

# Half of 2 kW for 24 hours is 24 kWh. They cost 2,400, or 240 a year, on top of a bill of 1,752, and save nothing.
WARD = """
format: 1
name: Ward
settings: {currency: EUR, steps: 2, step_minutes: 720, discount_rate: 0}
nodes: [{id: Ward, demand_kw: 2}]
tariffs: [{id: Flat, buy_price_per_kwh: 0.1}]
grid: [{node: Ward, tariff: Flat, export_kw: 0}]
storage_types: [{id: Battery, max_energy_kwh: 99, energy_cost_per_kwh: 100, lifetime_years: 10}]
backup: [{node: Ward, hours: 24, critical_share: 0.5}]
"""
# 2 kW of panels save half the bill, 876, for 100 a year. By night 12 kWh are needed, for 120.
SUNNY = (
    WARD
    + """
series: [{id: sun, values: [0, 1]}]
generators: [{id: Roof, node: Ward, profile: sun, max_new_kw: 2, capacity_cost_per_kw: 500, lifetime_years: 10}]
"""
)


def with_backup_that_fails():
    """It gives 6 kWh in the morning and takes them back after noon, so a blackout from noon ends after 18 hours."""
    outcome = solved(WARD)[0]
    case, best = outcome.case, outcome.best
    net = np.array([[-0.0005], [0.0005]])
    flows = {"charge_mw": net.clip(0), "discharge_mw": (-net).clip(0), "stored_mwh": np.array([[0.018], [0.024]])}
    schedule = replace(best.schedule, **flows, import_mw=case.nodes.demand_mw + net)
    real = operation_of(case, best.plan, schedule, np.array([[0.024]]))
    outcome = replace(outcome, operated=Operated(real, Operation(outcome.baseline)))
    return outcome, record_of(outcome)


def subject(outcome):
    return Subject(outcome, record_of(outcome))


def test_a_battery_that_only_backs_up_is_a_cost_and_no_mistake():
    run = solved(WARD)
    answer = answer_of(Subject(*run))
    assert answer.settled
    assert answer.headline == (
        "The plan builds 24 kWh (1 kW) of storage. "
        "It carries Ward (50% of its demand) through a blackout of 24 hours, whenever it starts. "
        "In all, it costs 240 EUR a year (13.7 %) more than no storage and no guarantee."
    )
    for text in (terminal(run), page(run)):
        assert "The guarantee costs 240 EUR a year against the best plan without it, which builds nothing new." in text
        assert "proven to be the best plan that keeps the guarantee" in text
        assert "-2,400 EUR. These figures count what the backup costs, and put no value on having it." in text
        assert "leaves out a generator's fuel, the changeover when the grid fails, and surges at start-up" in text
        assert not any(words in text for words in ("Loss", "loses", "cannot serve", "share a node"))
    assert "would not last the blackout." in plan.other_sizes(Subject(*run)).note


def test_sizes_for_a_guarantee_are_rounded_up():
    """Half of 2.0002 kW is 1.0001 kW, and 24.0024 kWh in a day."""
    run = solved(WARD.replace("demand_kw: 2", "demand_kw: 2.0002"))
    for text in (terminal(run), page(run)):
        assert "24.01 kWh (1.001 kW)" in text
        assert "(24.01 kWh, 1.001 kW)" in text
    table = plan.sites(Subject(*run)).only("energy_mwh", "power_mw")
    assert [table.texts(column) for column in table.columns] == [["24.01"], ["1.001"]]
    assert [figure(size, "size") for size in (12, 12 + 1e-9, 12.00012, 1100.2)] == ["12", "12", "12.01", "1,101"]


def test_a_roof_that_pays_does_not_hide_what_the_battery_costs():
    headline = answer_of(Subject(*solved(SUNNY))).headline
    assert "costs 120 EUR a year against the best plan without it, which builds 2 kW of generation and no" in headline
    assert "saves 656 EUR a year" in headline


@pytest.mark.parametrize(
    ("other_cost", "bound", "words"),
    [
        (None, 1992, "What the guarantee itself costs is not known."),
        (1992, 1992, "No cheaper plan was found without the guarantee."),
        (1990, 1980, "is within the gaps of the two runs"),
    ],
)
def test_a_cost_that_is_not_known_well_says_so(other_cost, bound, words):
    outcome = solved(WARD)[0]
    other = other_cost and replace(outcome.alternatives.without_backup, total_cost=other_cost)
    changed = replace(outcome, lower_bound=bound, alternatives=replace(outcome.alternatives, without_backup=other))
    answer = answer_of(subject(changed))
    assert words in " ".join([answer.headline, *answer.details])


def test_a_controller_that_lets_the_store_run_down_is_told_by_its_starts():
    run = Subject(*with_backup_that_fails())
    answer = answer_of(run)
    assert not answer.settled
    assert answer.headline.startswith("The plan builds 24 kWh (1 kW) of storage. With perfect foresight, it carries")
    assert answer.headline.endswith("would have held in 1 of 2 blackouts, one starting in each time step.")
    assert answer.details[1].startswith("With perfect foresight, the guarantee costs 240 EUR")
    starts = backup.nodes(run).only("worst_start", "operated_start")
    assert [(column.title, *starts.texts(column)) for column in starts.columns] == [
        ("Its start with foresight", "2025-01-01 00:00"),
        ("Its start as operated", "2025-01-01 12:00"),
    ]
    assert answer.details[2].endswith("As operated, it costs 240 EUR a year more than no storage and no guarantee.")
    assert "would last is 18 hours, from 2025-01-01 12:00: that blackout lacks 6 kWh in all." in answer.details[0]
    assert [(row["what"], row["amount"]) for row in operated.breaches(run).rows] == [
        ("The backup falls short", "6 kWh")
    ]
    chart = backup_charts.survival(run, 0)
    assert [(trace["x"], trace["y"]) for trace in chart.traces] == [
        ([0, 24, 24], [100, 100, 0]),
        ([0, 18, 24, 24], [100, 100, 50, 0]),
    ]
    assert chart.layout["shapes"][0]["x0"] == 24


def test_with_no_hours_asked_it_says_what_would_be_survived():
    """The four starts of made.py last 0, 1, 2 and 1 hours."""
    run = subject(made_outcome(**HOSTILE, futures=("dry", "wet"), backup_hours=0))
    answer = answer_of(run)
    assert "blackout" not in answer.headline
    assert (
        "worst 0 hours, from 2025-01-01 00:00, in future 'dry'. The mean of all starts is 1 hour. That is no guar"
        in (" ".join(answer.details))
    )
    assert backup_charts.by_month(run, 0).traces[0]["z"] == [[0], [1], [2], [1]]
    assert [(row["hours"], row["share"]) for row in backup.survival(run, 0).rows] == [(1, 75), (2, 25), (3, 0)]
    book = workbook((run.outcome, run.record))
    assert [row[1] for row in book["Backup by start"].values if str(row[0]).endswith(":00")] == [0, 1, 2, 1] * 2
    assert HOSTILE["port"] in [cell.value for cell in book["Backup"]["A"]]


def test_many_nodes_that_outlast_the_count_share_one_sentence():
    nodes = ", ".join(f"{{id: N{at}, demand_mw: 1}}" for at in range(7))
    plants = ", ".join(f"{{id: G{at}, node: N{at}, capacity_mw: 1, cost_per_mwh: 9}}" for at in range(7))
    asked = ", ".join(f"{{node: N{at}, hours: {at + 1}}}" for at in range(7))
    settings = "format: 1\nsettings: {steps: 1, step_minutes: 1440}"
    run = solved(f"{settings}\nnodes: [{nodes}]\ngenerators: [{plants}]\nbackup: [{asked}]\n")
    text = terminal(run)
    assert "What stands already carries each of 7 nodes through a blackout of 1 to 7 hours, whenever it starts." in text
    assert "the first 5 of 7 rows" in text
    assert "Counting stops at 336 hours" in text
    assert backup_charts.survival(Subject(*run), 0).traces[0]["y"][-1] == 100


def test_hours_are_rounded_to_the_right_side_of_those_asked():
    assert [rounded_down(23.9999, 24), rounded_down(0.125, 0.125), rounded_down(1.239, 0)] == [23.9, 0.125, 1.23]


def test_a_batch_has_the_columns_of_backup_only_where_a_case_has_it():
    plain, backed = Entry("plain", None, record_of(made_outcome())), Entry("ward", None, solved(WARD)[1])
    assert "backup_cost" not in Summary("", [plain], []).table().rows[0]
    table = Summary("", [plain, backed], []).table()
    assert table.values("least_backup_hours") == [None, 24]
    assert table.values("backup_cost") == [None, pytest.approx(240)]
