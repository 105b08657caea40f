"""Cases written as PyPSA networks. The figures are worked out on paper, or are PyPSA's own."""

import sys
import warnings

import numpy as np
import pytest

from essdesign.case.load import load_with_sources
from essdesign.case.plan import Plan
from essdesign.tools.pypsa_out.draft import NetworkDraft, Typed
from essdesign.tools.pypsa_out.network import fill
from tests.random_cases import write
from tests.solving import line, network, town

pypsa = pytest.importorskip("pypsa")


@pytest.fixture(autouse=True)
def offline():
    with pypsa.option_context("general.allow_network_requests", False), warnings.catch_warnings(action="ignore"):
        yield


@pytest.fixture
def convert(cli, tmp_path):
    """Runs the command, with a battery of 10 MWh as the plan unless another is given. Its words come on one line."""

    def run(data, *flags, plan="node,type,energy_mwh\nTown,Battery,10\n", target="out.nc"):
        (tmp_path / "plan.csv").write_text(plan or "", encoding="utf-8")
        given = ["--plan", tmp_path / "plan.csv"] * bool(plan)
        ran = cli("convert", write(data, tmp_path), tmp_path / target, *given, *flags)
        assert (tmp_path / target).exists() == (ran.code == 0) or "already there" in ran.err
        return ran.code, " ".join((ran.out + ran.err).split())

    return run


@pytest.fixture
def drafted(tmp_path):
    """The components, with every size at its largest."""

    def draft(data):
        loaded = load_with_sources(write(data, tmp_path))
        case, energy = loaded.case, np.fmin(loaded.case.sites.energy_mwh, loaded.case.sites.max_energy_mwh)
        power = np.fmin(case.sites.power_mw, energy / case.sites.duration_hours)
        plan = Plan(energy, power, case.lines.max_upgrade_mw, case.generators.max_new_mw)
        return fill(NetworkDraft(case, plan, Typed(loaded.document), literal=False), 0.0).parts

    return draft


def test_a_network_gives_pypsas_objective_in_and_back_out(tmp_path):
    from tests.tools.random_pypsa import random_network
    from tests.tools.round_trip import in_and_out

    trip = in_and_out(random_network(4), tmp_path)
    assert (trip.faults, list(trip.percent)) == ([], ["milp", "decompose", "back out"])


def test_components_come_back_with_their_own_names_ends_and_nominal_sizes(cli, tmp_path):
    from tests.formats.pypsa.networks import small

    given, at = small(), {"bus": "town", "max_hours": 2, "p_nom": 5}
    given.add("Carrier", "gas", co2_emissions=0.5)
    given.add("GlobalConstraint", "CO2Limit", sense="<=", constant=3)
    given.add("Generator", "in kW", bus="town", sign=1e-3, p_nom=4000, marginal_cost=0.02, carrier="gas")
    given.add("Generator", ["shut", "pump"], bus="town", p_nom=7, p_max_pu=0, p_min_pu=[0, -0.5])
    given.add("Line", "angle", bus0="hill", bus1="town", x=0.001, s_nom=30, v_ang_max=0.5)
    given.add("Link", "backwards", bus0="town", bus1="hill", p_nom=2, p_min_pu=-0.5, p_max_pu=0)
    given.add("StorageUnit", "derated", **at, p_max_pu=0.8, p_min_pu=-0.8)
    given.add("StorageUnit", "evaporating", **at, inflow=[3, -1, 2])
    given.export_to_netcdf(tmp_path / "in.nc")
    for source, target in (("in.nc", "case.yaml"), ("case.yaml", "out.nc")):
        assert cli("convert", tmp_path / source, tmp_path / target).code == 0
    back = pypsa.Network(tmp_path / "out.nc")
    kept = {"Generator": "p_nom bus sign", "Line": "s_nom", "Link": "p_nom bus0", "StorageUnit": "p_nom bus max_hours"}
    for kind, columns in (kept | {"Load": "bus", "GlobalConstraint": "constant"}).items():
        for column in columns.split():
            assert back.c[kind].static[column].to_dict() == pytest.approx(given.c[kind].static[column].to_dict())


def test_a_future_at_pypsas_defaults_keeps_its_limits(convert, tmp_path):
    """In the usual future the line's profile is all 1 and the river all 0. The dam has no pumps, and so no ban."""
    data = {
        "format": 1,
        "futures": [{"id": "usual", "probability": 0.5}, {"id": "other", "probability": 0.5}],
        "series": [{"id": "limit", "values": [1]}, {"id": "limit", "future": "other", "values": [0.5]}],
        "nodes": [{"id": "Hill"}, {"id": "Town", "demand_mw": 10}],
        "generators": [{"id": "Wind", "node": "Hill"}, {"id": "Gas", "node": "Town", "cost_per_mwh": 50}],
        "lines": [{"id": "Cable", "from": "Hill", "to": "Town", "capacity_mw": 4, "capacity_profile": "limit"}],
        "storage_types": [{"id": "Dam", "max_energy_mwh": 9, "max_charge_mw": 0, "everywhere": False}],
        "sites": [{"node": "Town", "type": "Dam", "energy_mwh": 9, "inflow_mw": "river", "discharge_efficiency": 0.5}],
    }
    data["series"] += [{"id": "river", "values": [0]}, {"id": "river", "future": "other", "values": [2]}]
    code, said = convert(data, plan=None)
    assert (code, "the ban" in said) == (0, False)
    assert f"gives {50 * (6 + 7) // 2}," in said
    written = pypsa.Network(tmp_path / "out.nc").c
    assert written.links.dynamic["p_max_pu"]["usual", "Cable"].tolist() == [1]
    assert written.storage_units.dynamic["inflow"]["usual", "Town/Dam"].tolist() == [0]


def test_periods_futures_and_odd_ids(convert, tmp_path):
    """The first period is cheap and the second dear, so a store that ran on between them would gain."""
    tariff = {"co2_per_mwh": 0.5, "fixed_charge_per_month": 730}
    data = town({"ends": "cyclic"}, {"co2_price": 10}, tariff, prices=(10, 20, 90, 60))
    data["nodes"] += [{"id": name} for name in ("01", "nan", "=Süd/a: b")]
    data["storage_types"][0]["everywhere"] = False
    data["storage_types"].append({"id": "1e3", "max_energy_mwh": 4, "min_fill": 0.5, "initial_fill": 1, "ends": "free"})
    data["sites"] = [{"node": "Town", "type": "Battery"}]
    data["periods"] = [{"start": f"2025-01-01 0{hour}:00", "hours": 2, "weight": w} for hour, w in ((0, 3), (2, 1))]
    data["series"].append({"id": "price", "future": "flat", "values": [30] * 4})
    data["futures"] = [{"id": "spread", "probability": 0.25}, {"id": "flat", "probability": 0.75}]
    code, said = convert(data, plan="node,type,energy_mwh\nTown,Battery,10\nTown,1e3,4\n")
    # The battery moves all buying to the cheaper hour, and the other store gives 2 MWh a period. Carbon adds 5 a MWh.
    spread, flat, fixed = 3 * 18 * 15 + 18 * 65, 4 * 18 * 35, 8 * 12 * 730 / 8760
    assert (code, 0.25 * spread + 0.75 * flat + fixed) == (0, 2393)
    assert "Its optimize() gives 2,393, the running cost of its snapshots' 8 hours." in said
    written = pypsa.Network(tmp_path / "out.nc")
    written.optimize(solver_options={"output_flag": False}, io_api="direct")
    assert written.objective == pytest.approx(2393)
    assert {"Town", "01", "nan", "=Süd/a: b"} < set(written.c.buses.static.index.unique("name"))


def test_the_ban_is_a_reason_only_where_wasting_energy_pays(convert):
    """At a price of -10 the full battery can do nothing. PyPSA's takes 10 MW and gives back 2.5, which earns 75."""
    data = town({"round_trip_efficiency": 0.25, "initial_fill": 1}, connection={"export_mw": 0}, prices=(-10,))
    code, said = convert(data)
    assert code == 2
    assert "gives -175, where the running cost of these snapshots is -100." in said
    assert "the ban on charging while discharging, for 'Town/Battery'" in said


def test_a_size_that_only_just_meets_a_need_is_raised_until_pypsa_accepts_it(convert):
    data = network(line("AC", 0, max_upgrade_mw=1e5), generators=[{"id": "Cheap", "node": "A", "cost_per_mwh": 10}])
    data["nodes"][2]["demand_mw"] = 40_000
    code, said = convert(data, plan="line,added_mw\nAC,39999.999999\n")
    assert (code, "gives 400,000.00," in said, "only just meets a need" in said) == (0, True, True)


def test_a_year_of_a_life_has_its_own_prices_and_usable_sizes(convert, tmp_path):
    """In year 3 the battery has 8.1 MWh, and prices have twice risen by a tenth."""
    battery = {"fade_per_year": 0.1, "lifetime_years": 5}
    data = town(battery, {"project_years": 5, "inflation": 0.1}, {"peak_charge_per_mw_month": 1})
    code, said = convert(data, "--year", 3, "--approximate")
    assert code == 0
    assert f"gives {1.21 * (18.1 * 10 + 1.9 * 50):,g}, where" in said
    assert "Not stated: peak charges at 'Town'. They are left out." in said
    unit = pypsa.Network(tmp_path / "out.nc").c.storage_units.static.loc["Town/Battery"]
    assert unit.p_nom * unit.max_hours == pytest.approx(8.1)


def test_a_refusal_lists_every_reason_that_can_bear_on_the_plan(convert):
    tariff = {"peak_charge_per_mw_month": 5, "minimum_per_month": 9, "netting": "month"}
    settings = {"outages": "lines", "max_angle_deg": 1, "project_years": 3, "inflation": 0.1}
    data = town({"max_cycles_per_day": 1}, settings, tariff)
    data["nodes"].append({"id": "Hill"})
    data["lines"] = [{"id": name, "from": "Town", "to": "Hill", "reactance_pu": 1, "capacity_mw": 9} for name in "ab"]
    data["services"] = [{"id": "Reserve", "direction": "up", "price": 3}]
    data["backup"] = [{"node": "Town", "hours": 1}]
    of_the_case = ["life of 3 years", "peak charges", "minimum bill", "netting", "lines 'a' and 'b'", "max_angle_deg"]
    of_a_store = ["services 'Reserve'", "max_cycles_per_day of 'Town/Battery'", "the backup of 'Town'"]
    for plan, reasons in (({}, of_the_case + of_a_store), ({"plan": None}, of_the_case)):
        code, said = convert(data, **plan)
        assert (code, [reason for reason in of_the_case + of_a_store if reason in said]) == (2, reasons)


def test_rows_that_share_a_name_are_one_component_again(drafted):
    name = {"pypsa_name": "Link:DC 1", "pypsa_carrier": "DC"}
    data = network(
        line("BC", one_way=True, cost_per_mwh=3, **name),
        line("CB", one_way=True, cost_per_mwh=-3, **name),
        line("AB", 5, max_upgrade_mw=2, **name),
        line("AC", 50, 0.2, pypsa_name="Transformer:T"),
    )
    data["nodes"][1] |= name
    data["storage_types"] = [
        {"id": kind, "max_energy_mwh": 8, "duration_hours": 4, "everywhere": False} for kind in ("old", "new")
    ]
    data["sites"] = [{"node": "A", "type": kind, "pypsa_name": "StorageUnit:Lake"} for kind in ("old", "new")]
    data["sites"][0]["energy_mwh"] = 4
    parts = drafted(data)
    assert [list(parts[kind]) for kind in ("Bus", "Link", "StorageUnit")] == [["A", "C"], ["DC 1"], ["Lake"]]
    link, lake, transformer = parts["Link"]["DC 1"], parts["StorageUnit"]["Lake"], parts["Transformer"]["T"]
    figures = [link[key] for key in ("bus0", "bus1", "carrier", "p_nom", "p_min_pu", "p_max_pu", "marginal_cost")]
    assert figures == ["A", "C", "DC", 7, -1, 1, 3]
    assert (lake["p_nom"], lake["max_hours"]) == (3, 4)
    assert transformer["x"] == pytest.approx(0.2 * 50 / 100)


def test_bad_usage_says_what_to_do(convert, tmp_path, monkeypatch):
    assert "--plan is only for writing a PyPSA network" in convert(town(), target="out.xlsx")[1]
    assert "this case's years are all alike" in convert(town(), "--year", 2)[1]
    code, said = convert(town(connection={"import_mw": 9}), plan=None)
    assert (code, "cannot run with nothing new built" in said) == (3, True)
    (tmp_path / "mine.nc").write_text("mine")
    assert "add --force" in convert(town(), target="mine.nc")[1]
    assert (tmp_path / "mine.nc").read_text() == "mine"
    monkeypatch.setitem(sys.modules, "pypsa", None)
    code, said = convert(town())
    assert (code, "writing a PyPSA network needs PyPSA" in said) == (2, True)
