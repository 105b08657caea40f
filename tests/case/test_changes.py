"""``extends``, ``set`` and ``--set``."""

import numpy as np
import pytest

from essdesign.case.load import files_read, load_case, load_document
from tests.case.helpers import case_from, faults_in, faults_of, write_case

CASE = """
name: Base
settings: {currency: EUR, discount_rate: 0.05}
series: [{id: spot, values: [10, 20]}]
nodes: [{id: St. Ives, demand_mw: 100}, {id: =1+2}]
lines:
  - {id: A1, from: St. Ives, to: =1+2, capacity_mw: 10}
  - {id: A2, from: St. Ives, to: =1+2}
  - {id: B1, from: St. Ives, to: =1+2, capacity_mw: 30}
tariffs: [{id: T, price: spot}]
tariff_bands: [{tariff: T, hours: 1-2, buy_price: 70}]
grid: [{node: St. Ives, tariff: T}]
storage_types: [{id: Cell, max_energy_mwh: 9}]
sites: [{node: St. Ives, type: Cell}]
"""


@pytest.mark.parametrize(
    ("changes", "read", "expected"),
    [
        (["lines.*.capacity_mw=x1.2"], lambda case: case.lines.capacity_mw, [12, np.inf, 36]),
        (["lines.A*.capacity_mw=5"], lambda case: case.lines.capacity_mw, [5, 5, 30]),
        (["lines.A1.capacity_mw="], lambda case: case.lines.capacity_mw, [np.inf, np.inf, 30]),
        (["lines.A2.capacity_mw=4", "lines.*.capacity_mw=x50%"], lambda case: case.lines.capacity_mw, [5, 2, 15]),
        (["nodes.St. Ives.demand_mw=x1.1", "nodes.=1+2.demand_mw=7"], lambda case: case.nodes.demand_mw[0], [110, 7]),
        (["grid.St. Ives.import_mw=3"], lambda case: case.grid.import_mw, [3]),
        (["sites.St. Ives/Cell.max_energy_mwh=4"], lambda case: case.sites.max_energy_mwh, [4, 9]),
        (["tariff_bands.1.buy_price=x2"], lambda case: case.grid.buy_price[:, 0], [10, 140]),
        (["series.*.scale=x3"], lambda case: case.grid.sell_price[:, 0], [30, 60]),
        (["series.spot.values=[4, 5]", "series.spot.values=x2"], lambda case: case.grid.sell_price[:, 0], [8, 10]),
        (
            ["settings.discount_rate=7%", "solve.seed=3"],
            lambda case: [case.discount_rate, case.options.seed],
            [0.07, 3],
        ),
        (["name=x2"], lambda case: [case.name], ["x2"]),
    ],
)
def test_a_change(tmp_path, changes, read, expected):
    assert list(read(case_from(tmp_path, CASE, *changes))) == expected


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("lines.A1.capacity_mw", "KEY=VALUE"),
        ("line.A1.capacity_mw=1", "'lines'"),
        ("discount_rate=0.1", "'settings.discount_rate'"),
        ("lines.capacity_mw=1", "lines.ROW.FIELD"),
        ("lines.b1.capacity_mw=1", "Did you mean 'B1'?"),
        ("lines.A1.capacity=1", "Did you mean 'capacity_mw'?"),
        ("generators.*.min_mw=1", "no row of generators"),
        ("lines.A2.capacity_mw=x2", "no value to scale"),
        ("lines.A1.capacity_mw=x-1", "at least 0"),
        ("tariffs.T.price=x2", "series.spot.scale=x2"),
        ("lines.A1.to=Nowhere", "not an id in nodes"),
        ("storage_types.Cell.max_energy_mwh=", "needs max_energy_mwh"),
    ],
)
def test_a_wrong_change_is_a_fault_at_its_flag(tmp_path, change, words):
    (fault,) = faults_of(tmp_path, CASE, change)
    assert words in fault.message
    assert str(fault.place) == f"--set {change}"


def test_extends_merges_settings_replaces_tables_and_applies_each_set_in_turn(tmp_path):
    write_case(tmp_path, CASE + "set: {lines.A1.capacity_mw: x2}", "base/base.yaml")
    variant = """
        extends: ..\\base\\base.yaml
        settings: {discount_rate: 0.1}
        tariff_bands: []
        set:
          lines.A1.capacity_mw: x3
          lines.B1.capacity_mw: null
    """
    case = load_case(write_case(tmp_path, variant, "study/dear.yaml"), ["lines.A1.capacity_mw=x5"])
    assert (case.name, case.currency, case.discount_rate) == ("dear", "EUR", 0.1)
    assert case.grid.buy_price[:, 0].tolist() == [10, 20]
    assert case.lines.capacity_mw.tolist() == [300, np.inf, np.inf]


def test_a_path_goes_by_the_file_that_names_it(tmp_path, monkeypatch):
    base = "series: [{id: s, file: s.csv}]\nnodes: nodes.csv"
    write_case(tmp_path, base, "base/base.yaml")
    (tmp_path / "base/nodes.csv").write_text("id,demand_profile\nA,s\n")
    plain = write_case(tmp_path, "extends: ../base/base.yaml", "study/plain.yaml")
    own = write_case(tmp_path, "extends: plain.yaml\nset: {series.s.file: s.csv}", "study/own.yaml")
    for value, folder in enumerate(("base", "study", ".")):
        (tmp_path / folder / "s.csv").write_text(f"load\n{value}\n{value}\n")
    monkeypatch.chdir(tmp_path)
    cases = load_case(plain), load_case(own), load_case(own, ["series.s.file=s.csv"])
    assert [case.nodes.demand_mw[0, 0] for case in cases] == [0, 1, 2]
    files = [path.resolve().relative_to(tmp_path).as_posix() for path in files_read(load_document(plain))]
    assert files == ["study/plain.yaml", "base/base.yaml", "base/nodes.csv", "base/s.csv"]


def test_a_missing_base_and_a_circle_are_one_fault_each(tmp_path):
    (fault,) = faults_of(tmp_path, "extends: gone.yaml\ngenerators: [{id: G, node: A}]\nset: {nodes.A.demand_mw: 1}")
    assert (fault.place.line, "no such file" in fault.message) == (1, True)
    write_case(tmp_path, "extends: case.yaml", "other.yaml")
    (fault,) = faults_of(tmp_path, "extends: other.yaml")
    assert "circle" in fault.message


def test_extends_goes_twenty_levels_deep(tmp_path):
    write_case(tmp_path, "nodes: [{id: A}]", "0.yaml")
    for level in range(1, 22):
        write_case(tmp_path, f"extends: {level - 1}.yaml", f"{level}.yaml")
    assert load_case(tmp_path / "20.yaml").nodes.ids == ("A",)
    assert "20 levels" in faults_in(tmp_path / "21.yaml")[0].message
