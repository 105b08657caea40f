"""What a case keeps of its conversion from PyPSA, as settings, and as the files of earlier releases have it."""

import pytest

from essdesign.case.load import load_document
from essdesign.result.costs import pypsa_constant
from tests.case.helpers import case_from, write_case

EARLIER = """
description: "Converted from the PyPSA network a.nc. It does not model ramps; a risk preference. Left out, as load
  shedding on a store's own bus that is never needed: 1 Generator (H2 load)."
nodes: [{id: A}]
"""
TWO_CHARGES = """
settings: {steps: 1, discount_rate: 0, pypsa_constant: Offset}
nodes: [{id: A}, {id: B}]
tariffs: [{id: Offset, fixed_charge_per_month: -1000}, {id: Real, fixed_charge_per_month: 500}]
grid: [{node: A, tariff: Offset}, {node: B, tariff: Real}]
"""


def test_an_earlier_description_gives_the_settings(tmp_path):
    settings = load_document(write_case(tmp_path, EARLIER)).settings.values
    assert settings == {"pypsa_not_modelled": "ramps; a risk preference", "pypsa_left_out": "1 Generator (H2 load)"}


def test_a_variant_with_its_own_description_is_still_not_pypsas_answer(tmp_path):
    write_case(tmp_path, EARLIER, "base.yaml")
    variant = "extends: base.yaml\ndescription: Dearer gas."
    assert case_from(tmp_path, variant).sources.pypsa_not_modelled == "ramps; a risk preference"
    assert case_from(tmp_path, variant, "settings.pypsa_not_modelled=").sources.pypsa_not_modelled == ""


def test_the_constant_is_the_charge_of_the_tariff_named(tmp_path):
    assert pypsa_constant(case_from(tmp_path, TWO_CHARGES)) == 12 * -1000
    assert pypsa_constant(case_from(tmp_path, TWO_CHARGES, "settings.pypsa_constant=")) == 0


def test_the_trend_of_a_real_charge_does_not_move_the_constant(tmp_path):
    life = TWO_CHARGES + "trends: [{of: tariffs.Real, year: 2, factor: 3}]"
    assert pypsa_constant(case_from(tmp_path, life, "settings.project_years=2")) == pytest.approx(12 * -1000)
    inflated = case_from(tmp_path, life, "settings.project_years=2", "settings.inflation=10%")
    assert pypsa_constant(inflated) == pytest.approx(12 * -1000 * (1 + 1.1) / 2)
