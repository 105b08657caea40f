"""Small cases worked out on paper, and what their reports hold."""

import io
import re
from functools import cache
from html import unescape
from pathlib import Path
from tempfile import TemporaryDirectory

import openpyxl

from essdesign.case.load import load_case
from essdesign.report.run.page import run_page
from essdesign.report.run.terminal import report_text
from essdesign.report.run.workbook import run_workbook
from essdesign.result.record import record_of
from essdesign.runs.solve import solve_case

# A shop draws 2 kW until noon and 6 kW after. 24 kWh level that to 4 kW, which saves 2 x 10 x 12 = 240 a year for a
# price of 1,200 over ten years. January's energy is 31 x 96 = 2,976 kWh, at 0.20.
SHOP = """
format: 1
name: Shop
settings: {currency: EUR, step_minutes: 720, discount_rate: 0}
series: [{id: meter, file: meter.csv, column: kW, unit: kW}]
nodes: [{id: Shop, demand_profile: meter}]
tariffs: [{id: Business, buy_price_per_kwh: 0.2, peak_charge_per_kw_month: 10, fixed_charge_per_month: 5}]
grid: [{node: Shop, tariff: Business, import_kw: 17, export_kw: 0}]
storage_types:
  - {id: Battery, max_energy_kwh: 40, energy_cost_per_kwh: 50, lifetime_years: 10, initial_fill: 0,
     duration_hours: 12, round_trip_efficiency: 1}
"""
# Two hours stand for a year, so each counts 4,380 times. 8 MW of panels shine in the first and may sell 4 MW at 10;
# 4 MWh wait for the second, at 50. Panels alone sell 175,200 and cost 100,000. The battery sells
# 876,000 more and costs 200,000. While it sells it can offer those 4 MW as reserve down, at 3: 52,560.
FARM = """
format: 1
name: Farm
settings: {currency: EUR, sales_limit: none}
series: [{id: sun, values: [1, 0]}, {id: spot, values: [10, 50]}, {id: down, values: [0, 3]}]
nodes: [{id: Farm}]
generators: [{id: Panels, node: Farm, profile: sun, max_new_mw: 8, fixed_cost: 100000, co2_per_mwh: 0.5}]
tariffs: [{id: Market, price: spot}]
grid: [{node: Farm, tariff: Market, import_mw: 0, export_mw: 4}]
services: [{id: Down, direction: down, price: down}]
storage_types: [{id: Battery, max_energy_mwh: 4, energy_cost_per_mwh: 50000, initial_fill: 0}]
"""
# Either circuit alone must carry all that Mine sends, so 6 of the 10 MW come at 10 and the rest at 40. One more MW of
# that limit saves 30 x 8,760. The spur cannot be lost.
CIRCUITS = """
format: 1
name: Circuits
settings: {currency: EUR, steps: 2, outages: lines}
nodes: [{id: Mine}, {id: City, demand_mw: 9}, {id: Village, demand_mw: 1}]
generators:
  - {id: Coal, node: Mine, capacity_mw: 20, cost_per_mwh: 10}
  - {id: Gas, node: City, capacity_mw: 20, cost_per_mwh: 40}
lines:
  - {id: North, from: Mine, to: City, reactance_pu: 0.1, capacity_mw: 6}
  - {id: South, from: Mine, to: City, reactance_pu: 0.1, capacity_mw: 8}
  - {id: Spur, from: City, to: Village, reactance_pu: 0.1}
"""


@cache
def solved(text, *changes):
    """The outcome of a case, and its record."""
    with TemporaryDirectory() as folder:
        (Path(folder) / "case.yaml").write_text(text, encoding="utf-8")
        (Path(folder) / "meter.csv").write_text("kW\n" + "2\n6\n" * 365, encoding="utf-8")
        case = load_case(Path(folder) / "case.yaml", ["solve.method=milp", "solve.gap_percent=0", *changes])
    outcome = solve_case(case, case.options, alternatives=True)
    return outcome, record_of(outcome)


def terminal(run):
    text = report_text(*run)
    assert max(map(len, text.splitlines())) <= 80
    return " ".join(text.split())


def page(run):
    """The words and figures that a reader sees, but for the charts."""
    body = run_page(*run).decode().partition("<main>")[2].partition("</main>")[0]
    return " ".join(unescape(re.sub("<[^>]*>", " ", body)).split())


def first_screen(run):
    """What is not folded away."""
    return page(run).partition("The answer in full")[0]


def workbook(run, values=True):
    return openpyxl.load_workbook(io.BytesIO(run_workbook(*run)), data_only=values)
