"""The page opens with what to build, when, what it earns and how sure that is, and folds no doubt away."""

from dataclasses import replace

import pytest

from essdesign._errors import Fault
from essdesign.result.record import record_of
from tests.report.made import BASELINE, TOTAL, made_outcome
from tests.report.test_backup import with_backup_that_fails
from tests.report.test_life import FEEDER, WAIT
from tests.report.test_operated import MID_MONTH, asleep, one_day_missed, operated
from tests.report.worked import first_screen, solved

# Each of 120 towns takes 12 MWh each evening at 30, and could buy them at 10. Its 12 MWh save 87,600 for 12,000 a year.
TYPES = {"A": 50, "B": 40, "C": 20, "D": 6, "E": 4}
KINDS = [kind for kind, sites in TYPES.items() for _ in range(sites)]
TOWNS = f"""
format: 1
settings: {{currency: EUR, step_minutes: 720}}
series: [{{id: load, values: [0, 1]}}, {{id: price, values: [10, 30]}}]
tariffs: [{{id: Spot, buy_price: price}}]
nodes: {[{"id": f"T{at}", "demand_profile": "load"} for at in range(120)]}
grid: {[{"node": f"T{at}", "tariff": "Spot"} for at in range(120)]}
sites: {[{"node": f"T{at}", "type": kind} for at, kind in enumerate(KINDS)]}
storage_types: {[{"id": kind, "max_energy_mwh": 12, "energy_cost_per_mwh": 1000, "initial_fill": 0} for kind in TYPES]}
""".replace("'initial_fill': 0", "'initial_fill': 0, 'everywhere': false")


def many_sites():
    return solved(TOWNS)


def in_stages():
    return solved(FEEDER % 10)


def of(outcome):
    return first_screen((outcome, record_of(outcome)))


def test_the_four_answers_come_first_and_in_order():
    assert of(made_outcome()).startswith(
        "Hill and Port What to build 4 MWh (2 MW) of storage The storage is Battery at Port. "
        "The whole plan has a price of 221,000 EUR. When Now, all at once"
    )
    earns, sure = of(made_outcome()).split("What it earns ")[1].split(" How sure ")
    assert earns.startswith("Saves 840,720 EUR a year That is against no storage, after paying for what is built.")
    assert sure.startswith("Proven the best plan It assumes perfect foresight")
    assert "scaled up from the 4 hours" in sure


def test_many_sites_are_told_by_type():
    text = first_screen(many_sites())
    assert "What to build 1,440 MWh (120 MW) of storage at 120 sites" in text
    assert "A at 50 sites (600 MWh), B at 40 sites (480 MWh), C at 20 sites (240 MWh) and 2 more types." in text
    assert "What is built costs 1,440,000 EUR a year." in text
    assert f"Saves {120 * (87_600 - 12_000):,} EUR a year" in text


def test_a_life_says_when():
    assert "When In year 3 of 4 The case allows a build only in years 1 and 3." in first_screen(solved(WAIT))
    text = first_screen(in_stages())
    assert "When In years 1 and 3 Year 1: 12 MWh (1 MW) of storage. Year 3:" in text
    assert "What it earns 525,594 EUR less in present cost, before tax, than the best plan found with no" in text
    assert "With no value left counted for either" in text


def test_as_operated_comes_before_foresight_and_is_not_said_to_be_proven():
    text = first_screen(one_day_missed()).replace(".00", "")
    assert "What it earns Saves 100 EUR a year as operated" in text
    assert "With perfect foresight, it saves 120 EUR a year." in text
    assert "NPV 1,000 EUR over 10 years at 0 % before tax, IRR 12.9 %, paid back in 5.5 years, as operated." in text
    assert "How sure Proven the best plan, with perfect foresight" in text
    assert "Take care" not in text


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"lower_bound": TOTAL - 200.2}, "Proven within 0.022 % of the best plan No plan is more than 201 EUR a year"),
        (
            {"status": "feasible", "lower_bound": TOTAL - 100_000, "stopped_by": "time_limit"},
            "Proven only within 11 % of the best plan No plan is more than 100,000 EUR a year cheaper. The time limit",
        ),
        ({"status": "feasible", "lower_bound": None}, "How sure Not proven: a better plan may exist"),
        ({"method": "evaluate"}, "How sure Priced as given, with no search"),
        ({"baseline": None}, "No saving can be given With the plan, the whole case costs 911,280 EUR a year. Its"),
        ({"warnings": (Fault(None, "A price looks wrong."),)}, "Warning: A price looks wrong."),
        ({"notes": ("A bound was thrown away.",)}, "Note: A bound was thrown away."),
    ],
)
def test_what_bears_on_trust_is_not_folded(changes, words):
    assert words in of(made_outcome(**changes))


def test_what_turns_the_answer_round_is_not_folded():
    assert "Take care. As operated, the backup would have held in 1 of 2" in first_screen(with_backup_that_fails())
    text = first_screen(operated(asleep(MID_MONTH[:7])))
    assert "What it earns Costs 20.00 EUR a year more as operated" in text
    assert "Take care. The plan pays only with perfect foresight." in text


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"lower_bound": BASELINE}, "Nothing is worth building at these prices."),
        ({"status": "feasible"}, "No plan was found that beats building nothing."),
    ],
)
def test_building_nothing_is_an_answer_too(changes, why):
    outcome = made_outcome(**changes)
    text = of(replace(outcome, best=outcome.baseline))
    assert f"What to build Nothing {why} When No build is planned" in text
    assert "With no storage, the whole case costs 1,752,000 EUR a year." in text
