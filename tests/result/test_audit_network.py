"""Loops, phase shifts and outages, against arithmetic and against load flows of the network with a line taken out."""

from dataclasses import replace

import numpy as np
import pytest

from essdesign.case.plan import OutageValues
from essdesign.result.audit import AuditFailure
from essdesign.result.record import record_of
from essdesign.result.rules.network import angle_rules, balance_rules
from essdesign.result.rules.outages import outage_rules
from tests.random_cases import loaded
from tests.result.by_hand import audited, outcome_of
from tests.solving import line, network

OUTAGES = {"outages": "lines"}


def sending(case, *flows, **more):
    """A gives all of C's 40 MW."""
    return audited(case, generation_mw=[[40], [0]], flow_mw=[[mw] for mw in flows], **more)


@pytest.mark.parametrize("shifts", [(330, -30), (180, -180), (-210, 150)])
def test_shifts_a_whole_turn_apart_drive_no_flow(shifts, tmp_path):
    case = loaded(
        network(*(line(f"AC{at}", None, 0.1, phase_shift_deg=each) for at, each in enumerate(shifts))), tmp_path
    )
    sending(case, 20, 20)
    turn = 100 * 2 * np.pi / 0.2
    with pytest.raises(AuditFailure, match="disagrees with the angles"):
        sending(case, 20 - turn, 20 + turn)


def test_a_loop_s_shifts_count_together(tmp_path):
    shifts = {"AB": 120, "BC": 120, "CA": 121}
    case = loaded(network(*(line(name, None, 0.1, phase_shift_deg=each) for name, each in shifts.items())), tmp_path)
    driven = 100 * np.radians(1) / 0.3
    sending(case, 40 / 3 - driven, 40 / 3 - driven, -80 / 3 - driven)
    with pytest.raises(AuditFailure, match="disagrees with the angles"):
        sending(case, 40 / 3, 40 / 3, -80 / 3)


def test_a_double_circuit_must_carry_all_on_one(tmp_path):
    first = line("AC1", 30, 0.1, emergency_capacity_mw=38, max_upgrade_mw=5)
    data = network(first, line("AC2", 40, 0.1), line("AB", 5, 0.1), settings=OUTAGES)
    case = loaded(data, tmp_path)
    with pytest.raises(AuditFailure, match=r"AC1, with AC2 lost, at 2025-01-01 00:00: .* \(40 against 38\)"):
        sending(case, 20, 20, 0)
    sending(loaded(data, tmp_path, "lines.AC2.outage=false"), 20, 20, 0)

    values = OutageValues(*np.array([[0, 0], [1, 0], [0, 1]]), np.array([40.0, 1e-9]))
    record = record_of(outcome_of(case, sending(case, 20, 20, 0, added_mw=[2, 0, 0], outage_values=values)))
    assert record["lines_left_out"] == ["AB"]
    assert record["binding_outages"] == [
        {
            "lost": "AC2",
            "line": "AC1",
            "hours": 8760,
            "limit_mw": 40,
            "yearly_value_per_mw": 8760 * 40,
            "yearly_cost": 8760 * 40 * 40,
        }
    ]


def test_a_controllable_line_keeps_its_flow_and_backs_up_nothing(tmp_path):
    case = loaded(network(line("AC1", 20, 0.1), line("AC2", 20), settings=OUTAGES), tmp_path)
    assert record_of(outcome_of(case, sending(case, 20, 20)))["lines_left_out"] == ["AC1"]


def test_the_central_grid_takes_a_share_of_a_lost_line_s_flow(tmp_path):
    """Three equal paths carry 40 MW, and then two do."""
    grid = [{"node": node, "tariff": "Flat", "reactance_pu": 0.05} for node in "AC"]
    tables = {"tariffs": [{"id": "Flat", "buy_price": 1}], "grid": grid, "settings": OUTAGES}
    data, third = network(line("AC1", 20, 0.1), line("AC2", 20, 0.1), **tables), 40 / 3
    trade = {"export_mw": [[third], [0]], "import_mw": [[0], [third]]}
    sending(loaded(data, tmp_path), third, third, **trade)
    with pytest.raises(AuditFailure, match="AC2, with AC1 lost"):
        sending(loaded(data, tmp_path, "lines.AC2.capacity_mw=19.9"), third, third, **trade)


def load_flow(ends, reactance, injections):
    incidence = np.eye(len(injections))[ends[:, 0]] - np.eye(len(injections))[ends[:, 1]]
    weighted = incidence / reactance[:, None]
    return weighted @ np.linalg.pinv(incidence.T @ weighted, 1e-10) @ injections


@pytest.mark.parametrize("seed", range(3))
def test_every_outage_in_every_step_against_load_flows(seed, tmp_path):
    """Two islands, each a ring with chords. Every line is rated at exactly its worst flow, and then a little less."""
    random, size, steps = np.random.default_rng(seed), 5, 7
    ring = [(node, (node + 1) % size) for node in range(size)]
    ends = np.array(
        [
            (a + first, b + first)
            for first in (0, size)
            for a, b in [*ring, *(random.choice(size, 2, False) for _ in "ab")]
        ]
    )
    reactance, injections = random.uniform(0.05, 0.4, len(ends)), random.normal(0, 10, (2, size, steps))
    injections = (injections - injections.mean(axis=1, keepdims=True)).reshape(-1, steps)
    flows, worst = load_flow(ends, reactance, injections), np.zeros(len(ends))
    for lost in range(len(ends)):
        left = np.arange(len(ends)) != lost
        worst[left] = np.maximum(worst[left], np.abs(load_flow(ends[left], reactance[left], injections)).max(axis=1))
    data = {
        "format": 1,
        "settings": OUTAGES,
        "series": [{"id": f"N{node}", "values": (-mw).tolist()} for node, mw in enumerate(injections)],
        "nodes": [{"id": f"N{node}", "demand_profile": f"N{node}"} for node in range(2 * size)],
        "lines": [
            {"id": f"L{at}", "from": f"N{a}", "to": f"N{b}", "reactance_pu": x}
            for at, ((a, b), x) in enumerate(zip(ends.tolist(), reactance.tolist(), strict=True))
        ],
    }
    case = loaded(data, tmp_path)

    def rated(mw):
        return replace(case, lines=replace(case.lines, emergency_capacity_mw=mw))

    def assert_refused(mw, flows, words):
        """By the audit, and as well when it takes a few steps and lines at a time, as on a large network."""
        with pytest.raises(AuditFailure, match=words):
            audited(rated(mw), flow_mw=flows)
        assert words in breaches_in_chunks(mw, flows)[0]

    def breaches_in_chunks(mw, flows):
        run = rated(mw), best.plan, replace(best.schedule, flow_mw=flows.T)
        rules = [rule for family in (balance_rules, angle_rules, outage_rules) for rule in family(*run, chunk=40)]
        return [breach for rule in rules if (breach := rule.breach(case.timeline, 100))]

    best = audited(rated(worst), flow_mw=flows)
    assert breaches_in_chunks(worst, flows) == []
    for weak, less in enumerate(np.eye(len(ends)) * 1e-3):
        assert_refused(worst - less, flows, f"L{weak}, with")
    flows[:size, -1] += 0.01
    assert_refused(worst + 1, flows, "at 2025-01-01 06:00: the flow disagrees")
