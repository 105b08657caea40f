"""What a meter's owner, a developer and a planner read in the report."""

import json
import re
from base64 import b64decode

import numpy as np
import pytest

from essdesign.report.run.dispatch import dispatch_data, usual_range
from essdesign.report.run.network_map import network_map
from essdesign.report.run.page import run_page
from essdesign.report.run.subject import Subject
from essdesign.report.run.tables import steps
from tests.report.worked import CIRCUITS, FARM, SHOP, page, solved, terminal, workbook


def test_a_small_case_is_told_in_kw_everywhere():
    run = solved(SHOP)
    assert "builds 1 storage site (24 kWh, 2 kW), for 120 EUR a year" in terminal(run)
    assert "MW" not in terminal(run)
    assert "MW" not in page(run).replace("in MW and MWh", "")  # which is said of the schedule's files
    panels = dispatch_data(Subject(*run))["views"][0]["panels"]
    assert [panel["unit"] for panel in panels] == ["EUR per kWh", "kW", "kW", "kWh"]
    assert [cell.value for cell in workbook(run)["Sites"][3]][:3] == ["Battery", pytest.approx(24), pytest.approx(2)]


def test_the_bill_can_be_checked_line_by_line():
    text = page(solved(SHOP))
    assert "Jan 2025 660.20 640.20 20.00 6.00 4.00" in text
    assert "Jan 2025 2,976.0 6.0000 2025-01-01 12:00 595.20 60.00 5.00 660.20" in text
    assert "Total 35,040.0 7,008.00 480.00 60.00 7,548.00" in text
    assert "falls by 240 EUR. What is built costs 120 EUR a year, which leaves the saving of 120 EUR." in text


def test_a_ratchet_shows_what_is_billed_beside_the_peak():
    # Only mornings are charged in January, so its peak is 2 kW, and it is billed on half of the others' 6.
    rows = "price_per_kw: 10, window: W, ratchet: 0.5, tariff: Business"
    charges = f"peak_charges: [{{{rows}, months: Jan, hours: 0-12}}, {{{rows}, months: Feb-Dec}}]"
    text = page(solved(SHOP.replace("peak_charge_per_kw_month: 10, ", "") + charges))
    assert "Jan 2025 W 2.0000 2025-01-01 00:00 3.0000 10 30.00" in text


def test_the_next_sizes_and_the_one_payback_agree_with_the_headline():
    text = page(solved(SHOP))
    assert "Next size down 18.0 1.50 900 90 -30 5.0 The plan 24.0 2.00 1,200 120 0 5.0" in text
    assert "Next size up 30.0 2.50 1,500 90 -30 6.2" in text
    assert "paid back in 5.0 years, not discounted. Over 10 years at 0 %, its net present value is 1,200 EUR" in text
    assert set(re.findall(r"Payback (?:\(years\) )?([\d.]+)", text)) == {"5.0"}


def test_the_assumptions_name_the_tariff_the_limits_the_file_and_the_data_sheet():
    fields = ("min_fill=0.1", "initial_fill=0.1", "max_fill=0.9", "max_cycles_per_day=2", "ends=free")
    text = page(solved(SHOP, *(f"storage_types.Battery.{field}" for field in fields)))
    for words in (
        "Business Energy: bought at 0.2 a kWh",
        "Shop Business 17 0",
        "meter meter.csv kW",
        "Energy price EUR per kWh 50",
        "Duration hours 12 Least fill % 10 Most fill % 90 Most cycles a day 2 Starts at % full 10 Ends at any level",
        "Size kWh Usable kWh",
    ):
        assert words in text


def test_one_meter_has_no_map_and_no_network():
    run = solved(SHOP)
    assert not re.search("Node|\\b[Ll]ines?\\b|etwork", page(run))
    assert not {"Lines", "Outages"} & set(workbook(run).sheetnames)


def test_a_developer_reads_what_each_part_earns_and_adds():
    text = terminal(solved(FARM))
    assert "builds 1 storage site (4 MWh, 4 MW) and adds 8 MW of generation (Panels), for 300,000 EUR a year" in text
    assert "in advance, and calls on reserves move no energy, so earnings are an upper estimate" in text[:700]
    assert "Total 1,051,200 52,560 1,103,760 300,000 803,760" in text
    assert "The storage alone 200,000 -200,000 1,003,760 The generation alone -75,200 75,200 728,560" in text
    assert "Sold 0 35,040 35,040" in text
    assert "CO2 0 17,520 17,520" in text
    assert "There is no cash flow, NPV, IRR or payback: a price with no lifetime_years" in page(solved(FARM))


def test_reserve_offers_are_in_the_dispatch_chart():
    panels = dispatch_data(Subject(*solved(FARM)))["views"][0]["panels"]
    (offer,) = [curve for panel in panels for curve in panel["curves"] if curve["name"] == "Reserve: Down"]
    assert offer["low"] == pytest.approx(-4)


def test_the_headline_names_the_cap_on_sales_where_it_decides():
    capped = FARM.replace(", sales_limit: none", "").replace("services:", "#")
    standing = terminal(solved(capped.replace("max_new_mw: 8, fixed_cost: 100000", "capacity_mw: 10")))
    assert standing.startswith("Farm The cap on sales is why nothing is built.")
    assert "4 MWh of storage saves 676,000 EUR a year" in standing
    assert "sales_limit: none" in standing
    assert "worth building" not in standing
    assert "Sold 17,520 Curtailed 26,280" in standing
    assert "75,200 EUR a year against building nothing new. The cap on sales holds it back." in terminal(solved(capped))


def test_what_is_new_stands_apart_from_what_the_case_gives():
    stores = """
storage_types:
  - {id: Lake, max_energy_mwh: 900, everywhere: false}
  - {id: Battery, max_energy_mwh: 2, energy_cost_per_mwh: 1000, initial_fill: 0, everywhere: false}
sites: [{node: Mine, type: Lake, energy_mwh: 900}, {node: City, type: Battery}]
series: [{id: load, values: [1, 9]}]
"""
    run = solved(CIRCUITS.replace("demand_mw: 9", "demand_profile: load") + stores)
    assert re.search(
        "Storage sites [^/]* City Battery 2.00 .* Sites that the case gives .* Mine Lake 900", terminal(run)
    )
    assert "902" not in terminal(run)
    drawing = network_map(Subject(*run))
    assert "the largest is 2 MWh" in drawing.note
    assert "Lake" not in [trace["name"] for trace in drawing.traces]


def test_a_planner_reads_which_outage_binds_and_which_lines_are_left_out():
    run = solved(CIRCUITS)
    for text in (terminal(run), page(run)):
        assert "South North 6.00 8,760 262,800 1,576,800" in text
        assert "any one of 2 lines, and 1 of those outages limits it. Left out, as losing one would split" in text
        assert "the network: Spur." in text
    traces = {trace["name"]: trace for trace in network_map(Subject(*run)).traces}
    assert (len(traces["Outage that binds"]["x"]), len(traces["At its limit after an outage"]["x"])) == (1, 3)
    assert "Spur" in [cell.value for cell in workbook(run)["Outages"]["A"]]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            (
                "tariffs.Business.peak_charge_per_kw_month=1e-5",
                "storage_types.Battery.energy_cost_per_kwh=5e-5",
                "tariffs.Business.buy_price_per_kwh=2e-7",
                "tariffs.Business.fixed_charge_per_month=0",
            ),
            "0.000120 EUR",
        ),
        (
            (
                "tariffs.Business.peak_charge_per_kw_month=1e10",
                "storage_types.Battery.energy_cost_per_kwh=5e10",
                "tariffs.Business.buy_price_per_kwh=2e8",
            ),
            "120,000,000,000 EUR",
        ),
    ],
)
def test_money_of_any_size_reads_well(changes, words):
    assert f"The plan saves {words} a year (1.6 %) against no storage. It is proven" in terminal(solved(SHOP, *changes))


def test_a_huge_penalty_in_the_baseline_hides_none_of_the_plans_costs():
    text = terminal(solved(SHOP, "settings.unserved_cost_per_mwh=1e12", "grid.Shop.import_kw=4"))
    assert "(24 kWh, 2 kW), for 120 EUR a year" in text
    assert "Storage 0 120 120" in text


@pytest.mark.parametrize(
    ("prices", "usual"),
    [
        ([40, 60] * 11 + [9000, 50], [40, 60]),
        ([40, 60] * 11 + [-5000, 90], [40, 90]),
        ([100] * 23 + [300], None),
        ([0] * 23 + [300], None),
        ([80, 40, 10, 200], None),
    ],
)
def test_only_a_spike_is_left_off_the_price_axis(prices, usual):
    assert usual_range(np.array(prices, dtype=float)) == usual


def test_a_spike_costs_the_other_prices_no_digits():
    run = solved(FARM.replace("[10, 50]", "[10.25, 5e7]"))
    data = json.loads(run_page(*run).decode().partition('id="page-data">')[2].partition("</script>")[0])["data"]
    price = data["views"][0]["panels"][0]["curves"][0]
    assert np.frombuffer(b64decode(data["arrays"][price["array"]]), "<f4").tolist() == [10.25, 5e7]


def test_a_schedule_too_large_for_a_sheet_is_in_the_files_that_the_report_names():
    texts = [cell.value for cell in workbook(solved(SHOP))["Dispatch"]["A"] if cell.value]
    assert "schedule/import_mw.csv" in texts[1]
    assert (texts[2], len(texts[4:])) == ("Every step", 730)
    table = steps.totals(Subject(*solved(SHOP)), most_cells=999)
    assert (table.title, len(table.rows)) == ("The first 14 of 730 steps", 14)
