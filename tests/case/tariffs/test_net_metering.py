"""What may stand for net metering is offered ``netting``, and a surplus has one price."""

import json

import pytest

from tests.case.helpers import case_from, faults_of

# A kW of roof gives 4,380 kWh a year for 200. So 10 kW meet the day's demand, and each further kW only exports.
CASE = f"""
settings: {{start: 2025-06-02, currency: USD}}
series: [{{id: sun, values: {[0, 1] * 3}}}]
nodes: [{{id: Shop, demand_kw: 10}}]
generators: [{{id: Roof, node: Shop, profile: sun, max_new_kw: 100, capacity_cost_per_kw: 200}}]
tariffs: [{{id: T, urdb: rate.json}}]
grid: [{{node: Shop, tariff: T}}]
"""


@pytest.fixture
def shop(tmp_path):
    rate = {"energyratestructure": [[{"rate": 0.2}]], "dgrules": "Net Metering"}
    (tmp_path / "rate.json").write_text(json.dumps(rate))
    return lambda *changes: case_from(tmp_path, CASE, *changes)


def test_a_record_that_names_it_is_offered_netting(shop):
    (warning,) = shop().warnings
    assert "netting: month" in warning.message
    assert shop("tariffs.T.netting=year").warnings == shop("grid.Shop.export_kw=0").warnings == ()


def test_selling_at_the_buying_price_is_warned_of_where_the_year_can_end_in_surplus(shop):
    def warned(*changes):
        return [
            each for each in shop("tariffs.T.sell_price_per_kwh=0.2", *changes).warnings if "too large" in str(each)
        ]

    assert "add netting" in warned()[0].message
    assert not warned("generators.Roof.max_new_kw=19")
    assert "gives that credit already" in warned("tariffs.T.netting=month")[0].message


@pytest.mark.parametrize(
    ("terms", "bands", "words"),
    [
        ("buy_price: 200, sell_price: sun", "", "sell_price is a series"),
        ("price: sun", "", "Give the series as buy_price"),
        ("buy_price: 200", "{tariff: T, hours: 9-17, sell_price_per_kwh: 0.1}", "band has a sell_price_per_kwh"),
        ("urdb: rate.json", "", "record's sell prices change"),
    ],
)
def test_a_surplus_has_one_price(tmp_path, terms, bands, words):
    days = {f"energyweek{part}schedule": [[0] * 12 + [1] * 12] * 12 for part in ("day", "end")}
    rate = {"energyratestructure": [[{"rate": 0.2, "sell": 0.1}], [{"rate": 0.2, "sell": 0.05}]], **days}
    (tmp_path / "rate.json").write_text(json.dumps(rate))
    text = CASE.replace("urdb: rate.json", f"{terms}, netting: month") + f"tariff_bands: [{bands}]"
    (fault,) = faults_of(tmp_path, text)
    assert words in fault.message and "one number" in fault.message
    if "urdb" in terms:
        assert set(case_from(tmp_path, text, "tariffs.T.sell_price=30").grid.sell_price.flat) == {30}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("sell_price", "is_warned_of"), [(0, False), (200, True)])
def test_a_surplus_with_no_limit_is_judged_by_its_prices(tmp_path, sell_price, is_warned_of):
    text = CASE.replace("urdb: rate.json", f"buy_price: 200, sell_price: {sell_price}")
    case = case_from(tmp_path, text.replace("generators: [", "generators: [{id: River, node: Shop}, "))
    assert any("net metering" in warning.message for warning in case.warnings) == is_warned_of
