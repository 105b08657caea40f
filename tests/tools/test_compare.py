"""Comparisons that can be worked out on paper. A MWh that is moved from 10 to 50 saves 175,200 a year, up to 10 MWh."""

import json

import openpyxl
import pytest

from tests.solving import TIMES, town

EARNS = 40 * TIMES
A10 = (1 - 1.1**-10) / 0.1  # 1 a year for ten years at 10 %
A20 = (1 - 1.1**-20) / 0.1


def quote(name, price, mwh, years=10, **more):
    row = {"id": name, "module_cost": price, "module_mwh": mwh, "module_mw": mwh, "lifetime_years": years}
    return row | {"initial_fill": 0} | more


def case_of(*quotes, settings=None, **more):
    return town(settings={"discount_rate": 0.1} | (settings or {}), **more) | {"storage_types": list(quotes)}


@pytest.fixture
def compare(cli, tmp_path):
    def run(data, *flags, code=0):
        (tmp_path / "case.yaml").write_text(json.dumps(data))
        ran = cli("compare", tmp_path / "case.yaml", "--json", "--solver", "highs", "--threads", 1, *flags)
        assert ran.code == code, ran.err
        return json.loads(ran.out) if ran.out else ran.err

    return run


@pytest.mark.parametrize("method", ["milp", "decompose"])
def test_quotes_are_ranked_over_one_term_and_one_that_loses_is_shown(compare, method):
    data = case_of(quote("Dear", 9e6, 5), quote("Short", 2.4e6, 4, max_modules=9), quote("Long", 3e6, 5, 20))
    found = compare(data, "--method", method)
    short, long, dear = found["quotes"]
    assert (found["years"], found["against"], found["nothing"]["bill"]) == (20, "nothing", pytest.approx(600 * TIMES))
    # A third module would move only 2 MWh more. Both are bought again after ten years.
    assert (short["type"], short["modules"], short["price"]) == ("Short", 2, pytest.approx(4.8e6))
    assert short["npv"] == pytest.approx(8 * EARNS * A20 - 4.8e6 * (1 + 1.1**-10))
    assert short["payback_years"] == pytest.approx(4.8e6 / (8 * EARNS))
    assert short["bill"] == pytest.approx(600 * TIMES - 8 * EARNS)
    assert (long["modules"], long["npv"]) == (1, pytest.approx(5 * EARNS * A20 - 3e6))
    assert (1 - (1 + long["irr"]) ** -20) / long["irr"] == pytest.approx(3e6 / (5 * EARNS))
    assert (dear["npv"], dear["payback_years"]) == (pytest.approx(5 * EARNS * A20 - 9e6 * (1 + 1.1**-10)), None)
    assert dear["break_even_price"] == pytest.approx(5 * EARNS * A10)


def test_a_battery_is_not_credited_with_the_roof_s_saving(compare):
    """The roof gives 5 MW in the dear hour, which leaves 5 MWh to move."""
    roof = {"id": "Roof", "node": "Town", "profile": "sun", "max_new_mw": 5, "capacity_cost_per_mw": 1e5}
    data = case_of(quote("A", 2e6, 5, max_modules=4), generators=[roof | {"lifetime_years": 10}])
    data["series"].append({"id": "sun", "values": [0, 1]})
    found = compare(data)
    (best,), solar, battery = found["quotes"], 250 * TIMES * A10 - 5e5, 5 * EARNS * A10 - 2e6
    assert (found["against"], found["no_storage"]["whole_plan"]["npv"]) == ("no_storage", pytest.approx(solar))
    assert (best["npv"], best["whole_plan"]["npv"]) == pytest.approx((battery, solar + battery))
    assert best["cash_flow"] == pytest.approx([-2e6, *[5 * EARNS] * 10])
    assert f"with an NPV of {solar:,.0f}" in found["headline"]


@pytest.mark.parametrize(("most", "is_said"), [(5, False), (10, True)])
def test_a_roof_that_a_quote_makes_smaller_is_mentioned(cli, tmp_path, most, is_said):
    """Of the dear hour's 10 MW, the battery gives 5 for less than the roof would."""
    roof = {"id": "Roof", "node": "Town", "profile": "sun", "max_new_mw": most, "capacity_cost_per_mw": 1e5}
    data = case_of(quote("A", 2e6, 5), generators=[roof], settings={"sales_limit": "generation"})
    data["series"].append({"id": "sun", "values": [0, 1]})
    data["grid"][0]["export_mw"] = 0
    (tmp_path / "case.yaml").write_text(json.dumps(data))
    out = " ".join(cli("compare", tmp_path / "case.yaml", "--no-operate", "--solver", "highs").out.split())
    assert ("With A, the rest of the plan has another size." in out, "what the storage adds" in out) == (is_said, True)


def test_with_tax_the_break_even_price_has_an_npv_of_nothing(compare):
    """Half of the saving goes in tax, and half of a tenth of the price comes back each year."""
    (found,) = compare(case_of(quote("A", 9e6, 5), settings={"tax_rate": 0.5}))["quotes"]
    assert found["npv"] == pytest.approx(2.5 * EARNS * A10 - 9e6 * (1 - 0.05 * A10))
    assert found["break_even_price"] == pytest.approx(2.5 * EARNS * A10 / (1 - 0.05 * A10))


def test_a_type_with_no_least_size_is_shown_where_it_comes_nearest_to_paying(compare):
    """A fixed cost is spread furthest at 10 MWh, past which no more is saved."""
    kind = {"id": "Any", "fixed_cost": 2e6, "energy_cost_per_mwh": 2e6, "max_energy_mwh": 50, "lifetime_years": 10}
    (found,) = compare(case_of(kind | {"initial_fill": 0}))["quotes"]
    assert (found["nearest_to_paying"], found["energy_mwh"]) == (True, pytest.approx(10))
    assert found["npv"] == pytest.approx(10 * EARNS * A10 - 22e6)


def test_a_loser_is_put_at_its_best_node_beside_a_given_site(compare):
    """The given store moves 8 MWh, and only 1 MW can reach the town from the hill."""
    data = case_of(quote("A", 9e6, 5), quote("Old", 1, 8, everywhere=False))
    data["nodes"].insert(0, {"id": "Hill"})
    data["lines"] = [{"id": "L", "from": "Hill", "to": "Town", "capacity_mw": 1}]
    (found,) = compare(data | {"sites": [{"node": "Town", "type": "Old", "energy_mwh": 8}]})["quotes"]
    assert (found["sites"][0]["node"], found["npv"]) == ("Town", pytest.approx(2 * EARNS * A10 - 9e6))


def depot(*quotes, **upgrade):
    """It needs 2 MW and then 10, at one price, through a line of 6."""
    line = {"id": "Wire", "from": "Street", "to": "Town", "capacity_mw": 6} | upgrade
    data = case_of(*quotes, prices=(10, 10), lines=[line], connection={"node": "Street"})
    data["series"].append({"id": "load", "values": [2, 10]})
    return data | {"nodes": [{"id": "Street"}, {"id": "Town", "demand_profile": "load"}]}


def test_where_doing_nothing_fails_a_quote_is_set_against_the_larger_connection(compare):
    found = compare(depot(quote("A", 3e5, 4), max_upgrade_mw=9, upgrade_cost_per_mw=1e5, upgrade_lifetime_years=10))
    (best,) = found["quotes"]
    assert (found["nothing"], found["no_storage"]["also_built"][0]["added_mw"]) == (None, pytest.approx(4))
    assert (best["npv"], best["break_even_price"]) == pytest.approx((1e5, 4e5))
    assert (best["irr"], best["payback_years"]) == (None, 0)


def test_where_storage_is_needed_there_is_no_npv_and_one_too_small_is_told(compare):
    found = compare(depot(quote("Small", 1e5, 3), quote("Large", 3e5, 4)))
    large, small = found["quotes"]
    assert (large["npv"], large["total_cost"]) == (None, pytest.approx(120 * TIMES + 3e5 / A10))
    assert (small["status"], "Small cannot serve the case" in found["notes"][1]) == ("infeasible", True)
    assert "No quote can serve" in compare(depot(quote("Small", 1e5, 3)), code=3)["headline"]


def test_a_tie_is_not_called_proven_by_a_wide_gap(compare, monkeypatch):
    monkeypatch.setattr("essdesign.result.outcome.Outcome.doubt", 1000.0)
    notes = compare(case_of(quote("A", 1e6, 5), quote("B", 1e6 + 500, 5)))["notes"]
    assert any("The first place is not proven: B is 500 of NPV behind A" in note for note in notes)


def test_with_no_time_or_nothing_to_compare_it_says_so(compare, monkeypatch):
    assert "no quote to compare" in compare(case_of(), code=2)
    assert "cannot rank" in compare(case_of(quote("A", 1, 1)), "--method", "anneal", code=2)
    monkeypatch.setattr("essdesign.solvers.protocol.Limit.seconds_left", 0.0)
    assert compare(case_of(quote("A", 1, 1)), "--time-limit", 1, code=4)["quotes"][0]["status"] == "no_plan"


def test_it_operates_prints_and_saves_and_replaces_nothing_of_the_user_s(compare, cli, tmp_path):
    """The prices are known ahead, so nothing is lost."""
    out, data = tmp_path / "out", case_of(quote("=<b>A", 3e6, 5))
    data["series"][0]["known"] = "always"
    (found,) = compare(data, "--operate", "--out", out)["quotes"]
    assert found["operated"]["npv"] == pytest.approx(5 * EARNS * A10 - 3e6)
    cells = [cell for row in openpyxl.load_workbook(out / "compare.xlsx")["Quotes"].rows for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=<b>A"} == {"s"}
    assert b"<b>A" not in (out / "compare.html").read_bytes()
    assert "2,382,641" in cli("compare", tmp_path / "case.yaml").out
    (tmp_path / "compare.html").write_text("mine")
    assert "did not write this" in compare(data, "--out", tmp_path, code=2)
