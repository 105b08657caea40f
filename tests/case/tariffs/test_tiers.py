"""Typed tiers, minimums and netting, on a steady 1 kW."""

import pytest

from essdesign.case.conversion import convert_case
from essdesign.case.load import load_case
from essdesign.case.tariffs.scaling import with_terms_times
from essdesign.tools.study import variants
from tests.case.helpers import case_from, faults_of, write_case

PEAK = "peak_charges: [{tariff: T, price_per_kw: 10}]"
TERMS = ", buy_fee_per_kwh: 0.01, minimum_per_month: 20, peak_charge_per_kw_month: 10"
BOTH = "above_kwh: 500, extra_per_kwh: 0.05; above_kw: 0.5, extra_per_kw: -4"


def text(tiers="", more="", terms=""):
    rows = ", ".join(f"{{tariff: T, {row}}}" for row in tiers.split(";") if row)
    return f"""
settings: {{start: 2025-01-01, step_minutes: 1440, steps: 365}}
nodes: [{{id: Home, demand_kw: 1}}]
tariffs: [{{id: T, buy_price_per_kwh: 0.1{terms}}}]
tariff_tiers: [{rows}]
grid: [{{node: Home, tariff: T}}]
{more}"""


def prices(grid):
    """The energy tier's extra, the fee, the minimum, and the peak's price and extra."""
    (bill,), (charge,) = grid.whole_bills, grid.peak_charges
    peak = charge.price_per_mw[0], charge.tiers[0].extra_per_mw[0]
    return pytest.approx([bill.tiers[0].extra_per_mwh[0], bill.buy_fee_per_mwh, bill.minimum_per_month, *peak])


def test_rows_with_one_limit_add_up_in_any_order_and_unit(tmp_path):
    rows = ["above_kwh: 500, extra_per_kwh: 0.05", "above_mwh: 500 kWh, extra_per_mwh: 1 ct/kWh, months: Jan"]
    rows += ["above_hours: 200 kWh/kW, extra_per_mwh: -20, above_mw: 0, extra_per_mw: 0"]
    case = case_from(tmp_path, text(";".join(rows)))
    plain, hours = case.grid.whole_bills[0].tiers
    assert (plain.above_mwh, plain.extra_per_mwh.tolist()) == (0.5, [60] + [50] * 11)
    assert (hours.above_mwh, hours.above_hours, case.warnings) == (0, 200, ())
    assert case_from(tmp_path, text(";".join(rows[::-1]))).inputs_sha256 == case.inputs_sha256


def test_only_what_has_an_effect_changes_the_case(tmp_path):
    def digest(tiers="", terms=""):
        return case_from(tmp_path, text(tiers, PEAK, terms)).inputs_sha256

    assert (
        digest("above_kwh: 500, extra_per_kwh: 0; above_kw: 1, extra_per_kw: 0", ", minimum_per_month: 0") == digest()
    )
    tiers = ("", *BOTH.split(";"), "above_kwh: 500, extra_per_kwh: 0.05, per: day")
    terms = (", netting: month", ", netting: year", ", minimum_per_month: 5")
    assert len({*map(digest, tiers), *(digest(terms=each) for each in terms)}) == 7


@pytest.mark.parametrize(
    ("more", "terms", "window"),
    [
        ("", ", peak_charge_per_kw_month: 0", ""),
        ("peak_charges: [{tariff: T, price_per_kw: 3, months: Jan}]", ", peak_charge_per_kw_month: 0", "all hours"),
        ("peak_charges: [{tariff: T, price_per_kw: 0, window: free}]", "", "free"),
    ],
)
def test_a_free_window_may_have_a_tier(tmp_path, more, terms, window):
    grid = case_from(tmp_path, text(f"window: '{window}', above_kw: 0.5, extra_per_kw: 4", more, terms)).grid
    charge = grid.peak_charges[0]
    assert not charge.price_per_mw.any() and charge.tiers[0].extra_per_mw.tolist() == [4000] * 12
    assert len(grid.whole_bills) == 1


@pytest.mark.parametrize(
    ("tiers", "more", "words"),
    [
        ("above_kw: 5, extra_per_kwh: 0.02", PEAK, "both extra_per_kwh and above_kw"),
        ("above_kwh: 500", "", "needs extra_per_kwh"),
        ("extra_per_kwh: 0.02", "", "needs above_kwh or above_hours"),
        ("months: Jan", "", "needs an extra"),
        ("above_kwh: 10 kWh/day, extra_per_kwh: 0.02", "", "per: day"),
        ("above_hours: 200, extra_per_kwh: 0.02", "", "must be negative"),
        ("above_kw: 5, extra_per_kw: 2", "", "no peak charge"),
        ("above_kw: 5, extra_per_kw: 2, window: peak", PEAK, "It may be 'all hours'"),
        (
            "above_kw: 5, extra_per_kw: 2",
            PEAK[:-1] + ", {tariff: T, price_per_kw: 1, window: b}]",
            "'all hours' or 'b'",
        ),
        ("above_kw: 5, extra_per_kw: -6; above_kw: 9, extra_per_kw: -6, months: May", PEAK, "to -2 in May"),
        ("above_kw: 5, extra_per_kw: 2, months: Jan", PEAK.replace("10", "10, per: year"), "cannot have months"),
        ("above_kw: 5, extra_per_kw: 2 EUR/kW/a", PEAK, "is a price per year"),
    ],
)
def test_a_bad_tier_is_refused_at_its_line(tmp_path, tiers, more, words):
    (fault,) = faults_of(tmp_path, text(tiers, more))
    assert fault.place.line == 4 and words in fault.message


@pytest.mark.parametrize(
    ("tiers", "more", "terms", "words"),
    [
        ("above_kwh: 500, extra_per_kwh: 0.15", "", "", "the step from the tier before: 0.05"),
        ("above_kwh: 500, extra_per_kwh: 5", "", "", "in cents"),
        ("above_kwh: 500, extra_per_mwh: 0.05", "", "", "name the field extra_per_kwh"),
        ("above_kwh: 500, extra_per_kwh: -0.15", "", "", "to -0.05"),
        ("above_mwh: 500, extra_per_mwh: 50", "", "", "744 kWh, so this tier is not reached. If it is in kWh"),
        ("above_kw: 2, extra_per_kw: 5", PEAK, "", "at most 1 kW"),
        ("above_kwh: 10, extra_per_kwh: 0.05", "", "", "per: day"),
        ("above_kwh: 500, extra_per_kwh: 0.02;" * 2, "", "", "both are charged"),
        ("above_kw: 0.5, extra_per_kw: 5, months: Jul", PEAK.replace("10", "10, months: Jan"), "", "bills none"),
        ("", "", ", minimum_per_month: 5, fixed_charge_per_month: 10", "give their sum"),
        ("", "set: {grid.Home.export_kw: 0}", ", netting: month", "no export to net"),
        ("", "", ", netting: month", "sales_limit"),
    ],
)
def test_a_likely_slip_is_warned_of(tmp_path, tiers, more, terms, words):
    (warning,) = case_from(tmp_path, text(tiers, more, terms)).warnings
    assert words in warning.message


def test_the_terms_are_told_as_a_bill_lists_them(tmp_path):
    tiers = f"above_kwh: 20, per: day, extra_per_kwh: 0.02, months: Jun-Sep; {BOTH}"
    terms = case_from(tmp_path, text(tiers, terms=TERMS)).sources.tariffs[0].terms
    assert terms[-6:] == (
        "Tier 1 of a month's use (Jun-Sep): up to 500 kWh, at 0.1 a kWh before the fee",
        "Tier 2 of a month's use (Jun-Sep): 500 kWh to 20 kWh a day, at 0.15 a kWh before the fee",
        "Tier 3 of a month's use (Jun-Sep): above 20 kWh a day, at 0.17 a kWh before the fee",
        "Tier 1 of the peak charge 'all hours': up to 0.5 kW, at 10 a kW and month",
        "Tier 2 of the peak charge 'all hours': above 0.5 kW, at 6 a kW and month",
        "Minimum bill: 20.00 a month, with the fixed charge and before sales",
    )


@pytest.mark.parametrize(
    ("of", "expected"),
    [
        ("tariffs.T", [55, 11, 22, 11_000, -4400]),
        ("tariffs.T.minimum_per_month", [50, 10, 22, 10_000, -4000]),
        ("tariff_tiers.1.extra_per_kwh", [55, 10, 20, 10_000, -4000]),
    ],
)
def test_a_trend_reaches_them(tmp_path, of, expected):
    more = f"trends: [{{of: {of}, per_year: 10%}}]\nset: {{settings.project_years: 2}}"
    assert prices(case_from(tmp_path, text(BOTH, more, TERMS)).life.cases[1].grid) == expected


def test_a_trend_of_the_price_alone_is_said_to_leave_the_tiers(tmp_path):
    more = "trends: [{of: tariffs.T.buy_price, per_year: 2%}]\nset: {settings.project_years: 2}"
    assert any("leaves the tiers" in each.message for each in case_from(tmp_path, text(BOTH, more, TERMS)).warnings)


def test_studies_and_inflation_scale_what_belongs_to_them(tmp_path):
    case = case_from(tmp_path, text(BOTH, terms=TERMS))
    assert prices(variants.with_energy_prices(case, 2).grid) == [100, 20, 20, 10_000, -4000]
    assert prices(variants.with_peak_charges(case, 2).grid) == [50, 10, 20, 20_000, -8000]
    assert prices(variants.with_minimum_bills(case, 2).grid) == [50, 10, 40, 10_000, -4000]
    assert prices(with_terms_times(case.grid, 2)) == [100, 20, 40, 10_000, -8000]


def test_a_workbook_keeps_them(tmp_path):
    path = write_case(tmp_path, text(f"{BOTH}, months: 5-8", terms=f"{TERMS}, netting: year"))
    convert_case(path, tmp_path / "case.xlsx")
    assert load_case(tmp_path / "case.xlsx").inputs_sha256 == load_case(path).inputs_sha256


@pytest.mark.parametrize(("days", "words"), [(270, "only year has 270 days"), (396, "last year has 31"), (365, None)])
def test_netting_over_part_of_a_year_is_warned_of(tmp_path, days, words):
    typed = text(terms=", netting: year").replace("steps: 365", f"steps: {days}")
    told = [each.message for each in case_from(tmp_path, typed).warnings if "by the year" in each.message]
    assert [words in message for message in told] == [True] * bool(words)
