"""Bills of a meter with nothing built, by arithmetic."""

import numpy as np
import pytest

from essdesign.result.record import record_of
from tests.random_cases import loaded
from tests.result.by_hand import BILLED_PARTS, audited, outcome_of

JULY_10 = 190  # its day of the year, from 0


def meter(folder, load, *peak_charges, start="2025-01-01 00:00", step_minutes=1440, tariff=None, **tables):
    data = {
        "format": 1,
        "settings": {"start": start, "step_minutes": step_minutes},
        "series": [{"id": "load", "values": list(map(float, load))}, *tables.pop("series", [])],
        "nodes": [{"id": "Works", "demand_profile": "load"}],
        "tariffs": [{"id": "Rate", "buy_price": 2, "sell_price": 1} | (tariff or {})],
        "peak_charges": [{"tariff": "Rate", "price_per_mw": 1000} | row for row in peak_charges],
        "grid": [{"node": "Works", "tariff": "Rate"}],
    }
    case = loaded(data | tables, folder)
    demand = case.nodes.demand_mw.T
    record = record_of(outcome_of(case, audited(case, import_mw=demand.clip(0), export_mw=(-demand).clip(0))))
    for column, parts in BILLED_PARTS.items():
        assert sum(row[column] for row in record["bills"]) == pytest.approx(
            sum(record["costs"][part] for part in parts)
        )
    return record


def spike(days=365, at=JULY_10):
    return 1 + 9 * np.eye(days)[at]


def test_a_month_s_bill(tmp_path):
    load = spike()
    load[JULY_10 + 1] = -3
    record = meter(tmp_path, load, {}, tariff={"fixed_charge_per_month": 50})
    assert [row["month"] for row in record["bills"]] == [f"2025-{month:02}" for month in range(1, 13)]
    assert record["bills"][6].pop("tier_mwh") == []
    assert record["bills"][6] == pytest.approx(
        {
            "node": "Works",
            "month": "2025-07",
            "energy": 39 * 24 * 2,
            "peak": 10_000,
            "fixed": 50,
            "sales": -72,
            "total": 1872 + 10_000 + 50 - 72,
            "peak_mw": 10,
            "peak_time": "2025-07-10 00:00",
            "import_mwh": 39 * 24,
            "export_mwh": 72,
            "times_a_year": 1,
            "energy_at_prices": 39 * 24 * 2,
            "fees": None,
        }
        | dict.fromkeys(["minimum", "tiers", "export_credit", "true_up", "surplus_mwh"], 0)
        | dict.fromkeys(["credit_brought", "credit_carried", "credit_lapsed"], 0)
    )


@pytest.mark.parametrize(
    ("row", "billed"),
    [
        ({}, [1] * 6 + [10] + [1] * 5),
        ({"ratchet": 0.8}, [8] * 6 + [10] + [8] * 5),
        ({"ratchet": 0.8, "ratchet_months": 2}, [1] * 6 + [10, 8, 8, 1, 1, 1]),
        ({"ratchet": 0.8, "ratchet_months": 7}, [8, 8, 1, 1, 1, 1, 10, 8, 8, 8, 8, 8]),
        ({"ratchet": 0.8, "ratchet_from": "Aug-Jun"}, [1] * 6 + [10] + [1] * 5),
        ({"ratchet": 0.8, "months": "Jun-Aug"}, [8, 10, 8]),
        ({"days": "Sat-Sun"}, [1] * 12),
        ({"per": "year"}, [10]),
    ],
)
def test_the_mw_billed(row, billed, tmp_path):
    record = meter(tmp_path, spike(), row)
    assert [each["billed_mw"] for each in record["peaks"]] == pytest.approx(billed)
    assert [record["costs"]["peak_charges"], sum(each["cost"] for each in record["peaks"])] == pytest.approx(
        [1000 * sum(billed)] * 2
    )


def test_over_two_years_only_the_first_looks_round_the_year(tmp_path):
    record = meter(tmp_path, spike(730, 365 + JULY_10), {"ratchet": 0.8})
    assert [each["billed_mw"] for each in record["peaks"]] == pytest.approx([1] * 18 + [10] + [8] * 5)
    assert record["costs"]["peak_charges"] == pytest.approx(1000 * 68 / 2)


def test_sample_days_of_one_month_share_its_peak(tmp_path):
    days = [{"start": f"2025-01-0{day} 00:00", "hours": 24} for day in (1, 3)]
    (row,) = meter(tmp_path, [2, 99, 5], {}, periods=days)["peaks"]
    assert (row["peak_mw"], row["peak_time"]) == (5, "2025-01-03 00:00")
    assert (row["times_a_year"], row["cost"]) == pytest.approx((365 / 31, 5000 * 365 / 31))


def test_windows_stack_and_each_names_its_own_peak(tmp_path):
    record = meter(tmp_path, [9, 1, 4, 3], {"window": "Day", "hours": "12-24"}, {"window": "Any"}, step_minutes=360)
    assert [(row["window"], row["peak_mw"], row["peak_time"][-5:]) for row in record["peaks"]] == [
        ("Day", 4, "12:00"),
        ("Any", 9, "00:00"),
    ]
    assert record["costs"]["peak_charges"] == pytest.approx(13_000 * 365 / 31)


def test_each_future_has_its_own_peak(tmp_path):
    futures = [{"id": "calm", "probability": 0.75}, {"id": "busy", "probability": 0.25}]
    busy = {"id": "load", "future": "busy", "values": [1, 8]}
    record = meter(tmp_path, [4, 1], {"per": "year"}, futures=futures, series=[busy])
    assert [(row["future"], row["cost"]) for row in record["peaks"]] == [("calm", 4000), ("busy", 8000)]
    assert [(row["peak"], row["peak_mw"]) for row in record["bills"]] == [(pytest.approx(5000), 8)]


def test_how_far_a_site_supplies_itself_and_its_carbon(tmp_path):
    record = meter(tmp_path, [5, -2], tariff={"co2_per_mwh": 0.5})
    assert (record["self_consumption"], record["self_sufficiency"]) == (0, 0)
    assert record["co2_tonnes"] == pytest.approx(4380 * 2.5)
    assert meter(tmp_path, [5, 2])["self_sufficiency"] is None
