"""Links, other carriers, the cap, inflow and varying limits give PyPSA's optimum.

Each objective is what ``Network.optimize()`` gave with PyPSA 1.4.0. To find which feature of a group is at fault,
compare ``yearly_objective(with_features([name]))`` with its case.
"""

import pytest

pytest.importorskip("pypsa")

from essdesign import InputError
from essdesign.case.load import load_case
from essdesign.case.storage_plants import storage_plants
from tests.formats.pypsa.europe import europe
from tests.formats.pypsa.features import UNLIMITED, with_features
from tests.formats.pypsa.networks import small

CAPPED = ["cap with varying efficiency", "fuel store under a cap", "unit under a cap"]
TYPED = "  - {id: Mine, node: DE0 0, capacity_mw: 5, cost_per_mwh: 0.06}"


@pytest.fixture
def from_memory(monkeypatch, converted, tmp_path):
    """Converts a network with no file between, which other tests cover."""

    def convert(network, **options):
        network.calculate_dependent_values()
        monkeypatch.setattr("essdesign.formats.pypsa.read.open_network", lambda _: (network, []))
        return converted(tmp_path / "network.nc", **options)

    return convert


@pytest.mark.parametrize(
    ("names", "weighting", "scenarios", "objective"),
    [
        (UNLIMITED, "uneven", True, 194_330.550752),
        (CAPPED, "uneven", True, 35_187.282221),
        (CAPPED, "no clock", False, 6_201.676190),
        (["several caps"], "cut", False, 13_222),
        (["cap on another attribute"], "plain", False, 11_273.272727),
        (["cap below 0"], "plain", False, 22_060),
        (["no more volume", "a bus's limit"], "plain", False, 13_623),
        (["one size's limit", "no circuits"], "plain", False, 12_116 + 7_256),
    ],
)
def test_the_objective_is_pypsas(from_memory, cost_of, names, weighting, scenarios, objective):
    network = with_features(names, weighting, scenarios)
    hours = network.snapshot_weightings["objective"].sum()
    assert cost_of(from_memory(network)[0]) * hours / 8760 == pytest.approx(objective, rel=1e-7)


def test_a_limit_on_transmission_costs_counts_an_overnight_cost_and_no_upkeep(from_memory):
    network = small()
    price = {"overnight_cost": 29_200, "discount_rate": 0, "lifetime": 10, "fom_cost": 5}  # 1 for the three hours
    network.add("Link", "new", bus0="hill", bus1="town", carrier="DC", p_nom_extendable=True, **price)
    limit = {"type": "transmission_expansion_cost_limit", "carrier_attribute": "DC", "sense": "<=", "constant": 2}
    network.add("GlobalConstraint", "money", **limit)
    assert from_memory(network)[0].lines.max_upgrade_mw[1] == pytest.approx(2)
    network.add("GlobalConstraint", "later", sense="<=", constant=9, investment_period=2040)
    with pytest.raises(InputError, match=r"\(later\) with a period that the network does not have"):
        from_memory(network, name="other.yaml")


def test_what_cannot_change_the_answer_is_not_called_approximate(from_memory, cost_of):
    names = ["limits that cannot bind", "idle parts", "store's cost that cancels"]
    case, notes = from_memory(with_features(names), approximate=True)
    assert cost_of(case) / 2190 == pytest.approx(4946 + 7256 + 6984.761905)
    assert "PyPSA's answer" not in notes
    assert case.description == "Converted from the PyPSA network network.nc."
    assert "cancels in a cyclic store with no losses: 1 Store" in notes


def test_a_network_like_pypsa_eurs_keeps_its_objective_and_its_names(saved, converted, cost_of, tmp_path):
    case, notes = converted(saved(europe(4, 8, 3), ".nc"))
    assert cost_of(case) / 365 == pytest.approx(12_799_570.772337, rel=1e-7)
    assert "so it became Link NAME. Its pypsa_name keeps it: 2 Links (0, 1)" in notes
    text = (tmp_path / "case.yaml").read_text()
    for name in ("Link:0", "Store:DE0 3 H2", "StorageUnit:DE0 1 hydro", "StorageUnit:DE0 2 PHS"):
        assert name in text
    # Demand peaks at 16 to 20 GW. A store's stand-in is 100 times that for the 24 hours, up to a power of ten.
    assert case.sites.max_energy_mwh.max() == 1e8
    assert (case.warnings, len(storage_plants(case))) == ((), 8)
    assert "gives the same for no more: 8 Generators" in notes
    assert "never needed: 8 Generators" in case.description
    assert "pypsa_left_out: '8 Generators" in text

    def slips(*changes):
        return [warning for warning in load_case(tmp_path / "case.yaml", changes).warnings if "per kWh" in str(warning)]

    assert len(slips("generators.DE0 0 onwind.cost_per_mwh=0.06", "storage_types.new H2.energy_cost_per_mwh=2")) == 2
    text = text.replace("energy_cost_per_mwh: 13000", "energy_cost_per_mwh: 297, lifetime_years: 16")
    (tmp_path / "case.yaml").write_text(text.replace("generators:", "generators:\n" + TYPED))
    assert len(slips()) == 2


@pytest.mark.parametrize(
    ("at_store", "home_mw", "objective", "plants"),
    [(30, 1e6, 5 * 40, 1), (10, 1e6, 10 * 10, 0), (30, 2, 2 * 40 + 6 * 30, 0)],
)
def test_shedding_at_a_store_is_left_out_only_where_it_is_never_needed(
    from_memory, cost_of, at_store, home_mw, objective, plants
):
    """The town lacks 5 MWh. It may shed them at 40, or twice as many at the tank. The rest costs 55 x 10."""
    network = small()
    network.remove("Generator", "dear")
    network.add("Bus", "H2", carrier="H2")
    network.add("Store", "tank", bus="H2", e_nom=50, e_cyclic=True)
    network.add("Link", ["in", "out"], bus0=["town", "H2"], bus1=["H2", "town"], efficiency=[0.1, 0.5], p_nom=99)
    network.add("Generator", ["a", "b"], bus=["town", "H2"], p_nom=[home_mw, 1e6], marginal_cost=[40, at_store])
    case = from_memory(network)[0]
    assert (cost_of(case) / 2920, len(storage_plants(case))) == (pytest.approx(550 + objective), plants)
