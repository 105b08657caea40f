"""One-way lines, limits that vary, inflow and the cap on carbon, from the file to the Case."""

import numpy as np
import pytest

from essdesign.case.knowledge import knowledge_of
from essdesign.case.load import load_case, load_with_sources
from essdesign.case.origins import DAY_AHEAD, NOW
from essdesign.case.slips.graph import negative_loop
from essdesign.case.subset import average_future, one_future, without_prices
from essdesign.formats.case_files.headers import read_header
from essdesign.formats.field_names import unknown_field
from essdesign.formats.schema import sections
from essdesign.report.check.facts import case_facts
from essdesign.report.check.record import check_record
from essdesign.report.data_sheets import network, settings
from tests.case.helpers import case_from, faults_of, write_case

# A day in hours, since the defaults of a shorter case are taken as meant.
SERIES = f"""
series:
  - {{id: river, values: {[4, 8] * 12}}}
  - {{id: rating, values: {[1, 0.5] * 12}}}
  - {{id: toll, values: {[2, 6] * 12}}}
"""
REST = """
settings: {max_co2_tonnes: 20000, discount_rate: 0}
nodes: [{id: Town, demand_mw: 20}, {id: Hill}, {id: H2}]
generators: [{id: Gas, node: Town, capacity_mw: 30, cost_per_mwh: 70, co2_per_mwh: 0.5}]
lines:
  - {id: Main, from: Hill, to: Town, reactance_pu: 0.1, capacity_mw: 12, capacity_profile: rating}
  - {id: In, from: Town, to: H2, one_way: true, efficiency: 0.7, cost_per_mwh: toll,
     capacity_mw: 0, max_upgrade_mw: 9, upgrade_cost_per_mw: 40000}
  - {id: Out, from: H2, to: Town, one_way: true, efficiency: 0.5, capacity_mw: 5}
storage_types:
  - {id: Tank, max_energy_mwh: 900, energy_cost_per_mwh: 2000, ends: cyclic, everywhere: false}
  - {id: Dam, max_energy_mwh: 500, max_charge_mw: 0, discharge_efficiency: 0.9, ends: cyclic, everywhere: false}
sites:
  - {node: H2, type: Tank}
  - {node: Hill, type: Dam, energy_mwh: 500, power_mw: 10, inflow_mw: river}
"""
CASE = SERIES + REST
DAM = "sites.Hill/Dam"
MARKET = "tariffs: [{id: T, price: 50, co2_per_mwh: 0.3}]\ngrid: [{node: Town, tariff: T, export_mw: 0}]\n"
LIFE = "settings.project_years=3"


def test_a_sound_case_has_no_warning(tmp_path):
    assert case_from(tmp_path, CASE).warnings == case_from(tmp_path, CASE + MARKET).warnings == ()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ("lines.Main.efficiency=0.97", "efficiency has no effect without one_way. Only a line with one_way: true"),
        ("lines.Main.cost_per_kwh=0.1", "cost_per_kwh has no effect without one_way"),
        ("lines.Out.one_way=false", "efficiency has no effect without one_way"),
        ("lines.Main.one_way=true", "cannot be one_way"),
        ("lines.Out.efficiency=0", "above 0 and at most 1"),
        ("lines.Out.efficiency=50", "write 50% or 0.5"),
        ("lines.In.capacity_mw=", "still to be built, write capacity_mw: 0"),
        ("series.rating.scale=-1", "at least 0, but series rating goes down to -1, at 2025-01-01 00:00"),
        ("series.river.scale=-1", "at least 0, but series river goes down to -8, at 2025-01-01 01:00"),
        ("lines.Main.capacity_mw=; series.rating.scale=12", "If it is the limit in MW, add capacity_mw: 1"),
        (f"{DAM}.inflow_mw=-1", "must be at least 0"),
        (f"{DAM}.inflow_mw=5 MWh", "neither converts"),
        (f"{DAM}.inflow_mw=20 m3/s", "If it is an amount, convert it to MW"),
        (f"{DAM}.inflow_kw=river; series.river.unit=kW", "Write inflow_mw: river"),
        ("sites.H2/Tank.inflow_mw=3", "Only a store of a given size"),
        ("settings.max_co2_tonnes=-1", "at least 0"),
        ("settings.max_co2_tonnes=2 Mt", "convert it"),  # megatonnes to some, metric tons to others
    ],
)
def test_a_wrong_question_is_one_fault(tmp_path, changes, words):
    (fault,) = faults_of(tmp_path, CASE, *changes.split("; "))
    assert words in fault.message


@pytest.mark.parametrize("own", ["future: dry", "year: 2"])
def test_a_series_is_held_to_0_in_every_future_and_year(tmp_path, own):
    futures = "futures: [{id: wet, probability: 0.5}, {id: dry, probability: 0.5}]\n"
    (fault,) = faults_of(tmp_path, f"{SERIES}  - {{id: river, {own}, values: {[-2] * 24}}}{REST}{futures}", LIFE)
    assert ("goes down to -2" in fault.message, fault.place.line) == (True, 19)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ("generators.Gas.co2_per_mwh=", "max_co2_tonnes has no effect"),
        ("settings.max_co2_tonnes=20", "would emit 87,600 tonnes. It is in tonnes"),  # 20 MW x 8,760 h x 0.5
        ("settings.max_co2_tonnes=2e7", "write max_co2_tonnes: 20000000 kg"),
        ("series.rating.scale=100", "scale: 0.01"),
        ("lines.Main.capacity_mw=", "no limit to multiply"),
        ("series.toll.scale=0.01", "per kWh"),
        ("series.toll.unit=GW", "unit is for power"),
        ("series.river.scale=1000", "averages 6,000 MW, but 'Hill/Dam' can give 10 MW"),
        ("series.river.scale=0.01", "If it is a share"),
        ("lines.Out.capacity_mw=0", "a store at 'H2' can never be discharged"),
        ("lines.In.max_upgrade_mw=0", "a store at 'H2' can never be charged"),
        ("lines.Out.capacity_mw=", "To have it sized, give it capacity_mw: 0"),
        ("lines.Out.cost_per_mwh=-3", "through 'In' and 'Out', whose costs add up to -1 a MWh"),
        ("generators.Gas.cost_per_mwh=-5", "paid to waste it"),
        ("storage_types.Tank.everywhere=", "both at 'H2', behind a converter, and at 'Town'"),
        ("storage_types.Dam.everywhere=", "so also at 'Town', with no inflow"),
        ("storage_types.Dam.max_charge_mw=; storage_types.Dam.charge_efficiency=0.9", "If it has no pumps"),
        (f"{DAM}.power_mw=", "all its 500 MWh in an hour"),
        (f"{DAM}.round_trip_efficiency=0.81", "gives 90.0% of what flows in"),
        ("storage_types.Tank.ends=", "'H2/Tank' must start and end 50% full"),
        ("storage_types.Dam.ends=", "'Hill/Dam' must start and end 50% full"),
        ("storage_types.Tank.round_trip_efficiency=0.4", "which makes 14%"),
        ("sites.H2/Tank.capacity_payment_per_mw_year=9000; sites.H2/Tank.capacity_hours=4", "whatever 'Out' can carry"),
    ],
)
def test_a_likely_slip_is_one_warning(tmp_path, changes, words):
    (warning,) = case_from(tmp_path, CASE, *changes.split("; ")).warnings
    assert words in warning.message


@pytest.mark.parametrize(
    ("more", "changes", "words"),
    [
        (MARKET, ["tariffs.T.co2_per_mwh="], "imports do not count toward max_co2_tonnes"),
        (MARKET, ["grid.Town.export_mw=5"], "set settings.sales_limit to none"),
        ("services: [{id: Up, direction: up, price: 5, max_mw: 2, duration_hours: 1}]", [], "paid for reserves"),
        ("backup: [{node: Town, hours: 2}]", [], "the store at 'H2' gives no backup"),
        ("periods: [{start: 2025-01-01 00:00, hours: 12}, {start: 2025-01-01 12:00, hours: 12}]", [], "seasons"),
        ("trends: [{of: settings.max_co2_tonnes, per_year: -10%}]", [LIFE, "settings.years=1"], "19% tighter"),
    ],
)
def test_other_tables_can_make_a_slip(tmp_path, more, changes, words):
    warnings = case_from(tmp_path, CASE + more, *changes).warnings
    assert {words in warning.message for warning in warnings} == {True}


@pytest.mark.parametrize(
    "changes",
    [
        "lines.Out.cost_per_mwh=-2",  # the loop costs 0 at the least
        "lines.Main.capacity_mw=1; series.rating.scale=12",
        f"lines.Main.capacity_mw=; series.rating.values={[1, 0] * 12}",
        "storage_types.Tank.everywhere=true",
        "storage_types.Tank.lifetime_years=30; lines.In.upgrade_lifetime_years=30",  # its losses are the lines'
        "settings.max_co2_tonnes=0",
    ],
)
def test_what_may_well_be_meant_has_no_warning(tmp_path, changes):
    assert case_from(tmp_path, CASE, *changes.split("; ")).warnings == ()


TWO_ENDS = """
series: [{id: open, values: [1, 0]}]
nodes: [{id: A}, {id: B, demand_mw: 5}]
generators: [{id: G, node: A, capacity_mw: 9, profile: open}, {id: H, node: A, cost_per_mwh: 50}]
lines: [{id: L, from: A, to: B, capacity_mw: 9, one_way: true, efficiency: 0.97}]
"""


def test_a_link_that_points_the_wrong_way(tmp_path):
    assert case_from(tmp_path, TWO_ENDS).warnings == ()
    supply, demand = case_from(tmp_path, TWO_ENDS, "lines.L.from=B", "lines.L.to=A").warnings
    assert "what is supplied at 'A' can reach no demand" in supply.message
    assert "no supply can reach the demand at 'B'" in demand.message


def test_a_cable_between_two_systems_needs_its_way_back(tmp_path):
    both = "nodes.A.demand_mw=5", "generators.H.node=B"
    (warning,) = case_from(tmp_path, TWO_ENDS, *both).warnings
    assert "nothing back from 'B' to 'A'" in warning.message
    back = TWO_ENDS.replace("0.97}", "0.97}, {id: M, from: B, to: A, capacity_mw: 0, one_way: true}")
    assert case_from(tmp_path, back, *both).warnings == ()


def test_a_profile_of_0_does_not_open_a_loop(tmp_path):
    alone = TWO_ENDS.replace("one_way: true, efficiency: 0.97", "reactance_pu: 0.1, capacity_profile: open")
    assert case_from(tmp_path, alone).warnings == ()
    twin = alone.replace("lines: [", "lines: [{id: M, from: A, to: B, reactance_pu: 0.1}, ")
    (warning,) = case_from(tmp_path, twin).warnings
    assert "does not switch 'L' out" in warning.message


def test_a_dam_alone_is_a_supply_and_its_water_is_no_power(tmp_path):
    (tmp_path / "flow.csv").write_text("Flow (m3/s)\n3\n4\n")
    text = """
    series: [{id: flow, file: flow.csv}]
    nodes: [{id: Valley, demand_mw: 1}]
    storage_types: [{id: Dam, max_energy_mwh: 9}]
    sites: [{node: Valley, type: Dam, energy_mwh: 9, inflow_mw: flow}]
    """
    (warning,) = case_from(tmp_path, text).warnings
    assert "times the head" in warning.message
    assert case_from(tmp_path, text, "series.flow.scale=0.5").warnings == ()


def test_a_negative_loop_is_found_where_an_enumeration_finds_one():
    random = np.random.RandomState(1)
    for _ in range(200):
        starts, ends, costs = *random.randint(0, 4, (2, 6)), random.randint(-3, 8, 6).astype(float)
        least = np.full((4, 4), np.inf)
        np.minimum.at(least, (starts, ends), costs)
        for via in range(4):  # Floyd and Warshall
            least = np.minimum(least, least[:, [via]] + least[[via]])
        loop = negative_loop(starts, ends, costs)
        assert bool(loop) == (least.diagonal().min() < 0)
        assert not loop or (costs[loop].sum() < 0 and sorted(starts[loop]) == sorted(ends[loop]))


@pytest.mark.parametrize(
    ("change", "mw"),
    [("inflow_mw=500 kW", 0.5), ("inflow_mw=500kW", 0.5), ("inflow_kw=500", 0.5), ("inflow_kw=river", 0.004)],
)
def test_an_inflow_in_kw(tmp_path, change, mw):
    assert case_from(tmp_path, CASE, f"{DAM}.{change}").inflows.inflow_mw[0, 0] == mw


@pytest.mark.parametrize("typed", ["1200 t", "1.2 kt", "1200000 kg", "1200 tCO2/a", "100 t/month"])
def test_the_cap_with_a_unit(tmp_path, typed):
    assert case_from(tmp_path, CASE, f"settings.max_co2_tonnes={typed}").max_co2_tonnes == 1200


def test_a_factor_on_every_line_s_efficiency_passes_over_those_that_have_none(tmp_path):
    assert case_from(tmp_path, CASE, "lines.*.efficiency=x0.5").lines.efficiency.tolist() == [1, 0.35, 0.25]


def test_trends_and_no_inflation_in_a_year_s_own_figures(tmp_path):
    trends = f"""trends:
      - {{of: settings.max_co2_tonnes, year: 3, factor: 0}}
      - {{of: lines.*.efficiency, per_year: -50%}}
      - {{of: lines.In.cost_per_mwh, year: 3, factor: 4}}
      - {{of: lines.Main.capacity_profile, year: 3, factor: 2}}
      - {{of: {DAM}.inflow_mw, per_year: 2%}}
    """
    case = case_from(tmp_path, CASE + trends, LIFE, "settings.inflation=2%", "settings.discount_rate=5%")
    assert [year.max_co2_tonnes for year in case.life.cases] == [20000, 10000, 0]
    last = case.life.cases[-1]
    assert last.lines.efficiency.tolist() == [1, 0.175, 0.125]
    assert (last.lines.cost_per_mwh[1].tolist(), last.lines.capacity_profile[1].tolist()) == ([0, 24, 0], [1, 1, 1])
    assert last.inflows.inflow_mw[0, 0] == pytest.approx(4 * 1.02**2)
    assert not any("max_co2_tonnes" in warning.message for warning in case.warnings)  # a straight line to 0 is meant


def test_an_inflow_that_dries_up_is_listed_in_every_year(tmp_path):
    trend = f"trends: [{{of: {DAM}.inflow_mw, year: 3, factor: 0}}]"
    life = case_from(tmp_path, CASE + trend, LIFE, f"{DAM}.inflow_mw=6").life
    assert [year.inflows.inflow_mw[0].tolist() for year in life.cases] == [[6], [3], [0]]


def test_series_by_future_and_by_year(tmp_path):
    rows = f"  - {{id: river, future: dry, values: {[2] * 24}}}\n  - {{id: toll, year: 2, values: {[9] * 24}}}"
    futures = "futures: [{id: wet, probability: 0.75}, {id: dry, probability: 0.25}]"
    case = case_from(tmp_path, SERIES + rows + REST + futures, LIFE)
    assert [year.lines.cost_per_mwh[0, 1] for year in case.life.cases] == [2, 9, 9]
    assert one_future(case, 1).life.cases[1].inflows.inflow_mw[:2, 0].tolist() == [2, 2]
    assert average_future(case).inflows.inflow_mw[:2, 0].tolist() == [3.5, 6.5]


def test_a_line_s_cost_is_a_price(tmp_path):
    case = case_from(tmp_path, CASE)
    assert {key: reach[0].min() for key, reach in knowledge_of(case).reach.items()} == {
        ("lines", "capacity_profile"): NOW,
        ("lines", "cost_per_mwh"): DAY_AHEAD,
        ("inflows", "inflow_mw"): NOW,
    }
    free = without_prices(case)
    assert (free.lines.cost_per_mwh.any(), free.max_co2_tonnes, free.inflows.inflow_mw[0, 0]) == (False, 20000, 4)


def test_each_field_changes_the_hash_but_for_a_name_from_pypsa(tmp_path):
    changes = [
        *("settings.max_co2_tonnes=", "settings.max_co2_tonnes=0", "lines.Main.capacity_profile="),
        *("lines.Out.efficiency=1", "lines.Out.efficiency=1; lines.Out.one_way=", "lines.In.cost_per_mwh="),
        *(f"{DAM}.inflow_mw=", f"{DAM}.inflow_mw=4", "name=case"),
    ]
    hashes = [case_from(tmp_path, CASE, *each.split("; ")).inputs_sha256 for each in changes]
    names = f"{DAM}.pypsa_name=StorageUnit:lake", "lines.In.pypsa_scale=-1", "settings.pypsa_cap=CO2Limit"
    named = case_from(tmp_path, CASE, *names)
    assert (len(set(hashes)), named.inputs_sha256) == (len(changes), hashes[-1])


def test_to_a_workbook_and_back(tmp_path, cli):
    text = CASE.replace("type: Tank}", "type: Tank, pypsa_name: 'Store:=H2'}").replace("inflow_mw", "inflow_kw")
    first = write_case(tmp_path, text + "name: Valley")
    assert cli("convert", first, tmp_path / "a.xlsx").code == 0
    assert cli("convert", tmp_path / "a.xlsx", tmp_path / "b.yaml").code == 0
    cases = [load_case(path) for path in (first, tmp_path / "a.xlsx", tmp_path / "b.yaml")]
    assert len({case.inputs_sha256 for case in cases}) == 1
    assert "Store:=H2" in (tmp_path / "b.yaml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("table", "typed", "words"),
    [
        ("lines", "loss", "Did you mean 'efficiency'? It is the share that arrives"),
        ("lines", "losses", "lines. Did you mean 'efficiency'?"),
        ("lines", "unidirectional", "Did you mean 'one_way'?"),
        ("lines", "marginal_cost", "Did you mean 'cost_per_mwh'?"),
        ("lines", "profile", "Did you mean 'capacity_profile'?"),
        ("settings", "co2_cap", "Did you mean 'max_co2_tonnes'?"),
        ("settings", "carbon_limit", "Did you mean 'max_co2_tonnes'?"),
        ("sites", "inflow", "Did you mean 'inflow_mw'?"),
        ("storage_types", "inflow", "It belongs in sites."),
        ("storage_types", "efficiency", "storage_types. Did you mean 'round_trip_efficiency'?"),
    ],
)
def test_the_words_that_users_type(table, typed, words):
    assert words in unknown_field(typed, sections()[table])[0]


def test_headers_in_a_unit_that_does_not_convert_are_refused():
    for table, header in (("settings", "max_co2_tonnes (Mt)"), ("sites", "inflow_mw (cfs)")):
        assert "gives another unit" in read_header(header, sections()[table], ()).fault


def test_a_column_of_losses_is_not_read_and_names_the_field(tmp_path):
    (tmp_path / "lines.csv").write_text("id,from,to,Losses (%)\nL,A,B,3\n")
    (warning,) = case_from(tmp_path, TWO_ENDS.partition("lines:")[0] + "lines: lines.csv").warnings
    assert "the field is efficiency" in warning.message


def test_check_and_the_data_sheets_tell_of_it_all(tmp_path):
    loaded = load_with_sources(write_case(tmp_path, CASE))
    facts, record = dict(case_facts(loaded)), check_record(loaded)
    assert facts["Plants"] == "H2/Tank is a plant at Town: in by In, out by Out, round trip 35%"
    assert facts["Carbon cap"] == "20,000 tonnes a year, which is 54.8 in the case's 24 h"
    assert settings(loaded.case, "report") == {"Carbon cap": "20,000 tonnes a year"}
    assert [record[key] for key in ("one_way_lines", "storage_plants", "inflows", "max_co2_tonnes")] == [2, 1, 1, 20000]
    assert [[list(row.values()) for row in table.rows] for table in network(loaded.case)] == [
        [["In", "Town", "H2", 0.7, 0, 4], ["Out", "H2", "Town", 0.5, 5, 0]],
        [["In", 9, 40000]],
        [["Main", 12, 0.5, 0.75, 1]],
        [["Hill/Dam", 4, 6, 8, 6 * 8760]],
    ]
