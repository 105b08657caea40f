"""Net metering is not modelled, and following what the warnings say of it gives no plan that is too large."""

import json
import re

import pytest

import essdesign
from tests.case.helpers import case_from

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


def test_the_advice_errs_on_the_safe_side(shop):
    (warning,) = shop().warnings
    assert re.search("not modelled.* generation saves more .* Add sell_price_per_kwh .* a few cents", warning.message)
    followed = shop("tariffs.T.sell_price_per_kwh=3 ct/kWh")
    result = essdesign.solve(followed).to_dict()
    assert followed.warnings == ()
    assert result["new_generators"][0]["added_mw"] == pytest.approx(0.01)
    # Under real net metering 20 kW would cancel the whole bill, and save twice as much.
    assert result["saving"] == pytest.approx(10 * (4380 * 0.2 - 200))


def test_selling_at_the_buying_price_is_warned_of_where_the_year_can_end_in_surplus(shop):
    (warning,) = shop("tariffs.T.sell_price_per_kwh=0.2").warnings
    assert "too large and its saving too high" in warning.message
    assert shop("tariffs.T.sell_price_per_kwh=0.2", "generators.Roof.max_new_kw=19").warnings == ()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("sell_price", "is_warned_of"), [(0, False), (200, True)])
def test_a_surplus_with_no_limit_is_judged_by_its_prices(tmp_path, sell_price, is_warned_of):
    text = CASE.replace("urdb: rate.json", f"buy_price: 200, sell_price: {sell_price}")
    case = case_from(tmp_path, text.replace("generators: [", "generators: [{id: River, node: Shop}, "))
    assert any("net metering" in warning.message for warning in case.warnings) == is_warned_of
