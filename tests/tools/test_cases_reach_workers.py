"""A case is pickled on its way to a worker, with the rows of its tariff, which know where they were typed."""

import json

import pytest

CASE = """
format: 1
nodes: [{id: Home, demand_mw: 2}]
tariffs: tariffs.csv
grid: [{node: Home, tariff: Flat}]
"""


@pytest.mark.usefixtures("in_this_process")
@pytest.mark.parametrize("name", ["case.yaml", "case.xlsx"])
def test_a_study_takes_a_tariff_from_a_csv_table_or_a_sheet(name, cli, tmp_path):
    (tmp_path / "case.yaml").write_text(CASE)
    (tmp_path / "tariffs.csv").write_text("id,buy_price\nFlat,50\n")
    assert cli("convert", tmp_path / "case.yaml", tmp_path / "case.xlsx").code == 0
    (row,) = json.loads(cli("study", tmp_path / name, "S0", "--json").out)["rows"]
    assert row["total_cost"] == pytest.approx(2 * 50 * 8760)
