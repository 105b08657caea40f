import csv
import io
import json
import re

import pytest

from essdesign.case.load import files_read, load_case, load_document
from tests.case.helpers import case_from, faults_of, write_case
from tests.case.tariffs.bills import bill

_AFTERNOONS = [[int(month in (5, 6) and 12 <= hour < 18) for hour in range(24)] for month in range(12)]
_NEVER = [[0] * 24] * 12
# A synthetic rate. June and July 2025 have 21 + 23 weekdays, so 264 hours are dear.
RATE = {
    "name": "Works TOU",
    "utility": "Example Power",
    "energyratestructure": [[{"rate": 0.08, "adj": 0.02, "sell": 0.03, "unit": "kWh"}], [{"rate": 0.3}]],
    "energyweekdayschedule": _AFTERNOONS,
    "energyweekendschedule": _NEVER,
    "demandratestructure": [[{"rate": 0}], [{"rate": 7}]],
    "demandweekdayschedule": _AFTERNOONS,
    "demandweekendschedule": _NEVER,
    "flatdemandstructure": [[{"rate": 2}], [{"rate": 4, "adj": 1}]],
    "flatdemandmonths": [0] * 9 + [1] * 3,
    "fixedchargefirstmeter": 1.5,
    "fixedchargeunits": "$/day",
}
BILL = (100 * (8760 * 0.1 + 264 * 0.2), 100 * (2 * 7 + 9 * 2 + 3 * 5), 365 * 1.5)
CASE = """
settings: {start: 2025-01-01, steps: 8760}
nodes: [{id: Works, demand_kw: 100}]
tariffs: [{id: T, urdb: rate.json}]
grid: [{node: Works, tariff: T}]
"""
TIERS = [[{"rate": 0.1, "max": 500, "unit": "kWh"}, {"rate": 0.15}], [{"rate": 0.3}]]


def save(folder, record, encoding="utf-8"):
    (folder / "rate.json").write_text(record if isinstance(record, str) else json.dumps(record), encoding)


def rated(folder, *changes, **fields):
    save(folder, RATE | fields)
    return case_from(folder, CASE, *changes)


def as_export(separator):
    cells = {}
    for key, value in RATE.items():
        if key.endswith("structure"):
            cells |= {
                f"{key}/period{at}/tier0{part}": v for at, (tier,) in enumerate(value) for part, v in tier.items()
            }
        elif key == "flatdemandmonths":
            cells |= {f"flatdemandmonth{month}": period for month, period in enumerate(value, 1)}
        else:
            cells[key] = value
    text = io.StringIO()
    rows = [cells, [str(v).replace(".", ",") if separator == ";" else v for v in cells.values()]]
    csv.writer(text, delimiter=separator, lineterminator="\n\n").writerows(rows)
    return text.getvalue()


def as_bulk_download():
    names = {"structure": "Strux", "schedule": "Sched", "^name": "rateName", "^utility": "utilityName"}
    record = {"_id": {"$oid": "5cef"}, "effectiveDate": {"$date": 1556690400000}, "eiaId": 14328}
    for key, value in RATE.items():
        wrapped = [{"someTiers": tiers} for tiers in value] if key.endswith("structure") else value
        for old, new in names.items():
            key = re.sub(old, new, key)
        record[key] = wrapped
    return [record]


@pytest.mark.parametrize(
    ("record", "encoding"),
    [
        (RATE, "utf-8"),
        ({"items": [RATE]}, "utf-8-sig"),
        ({"ElectricTariff": {"urdb_response": RATE}}, "utf-16"),
        ({"Site": {"latitude": 34.5}, "ElectricTariff": {"urdb_label": "5c", "urdb_response": RATE}}, "utf-8"),
        ({"Scenario": {"Site": {"ElectricTariff": {"urdb_response": json.dumps({"items": [RATE]})}}}}, "utf-8"),
        (
            json.dumps({"items": [RATE | {"mincharge": 0, "enddate": None}]}, indent=2).upper().replace("NULL", "null"),
            "utf-8",
        ),
        (re.sub(r"(\d\.\d+)", r'"\1"', json.dumps(RATE)), "utf-8"),
        (json.dumps(json.dumps({"items": [RATE]})), "utf-8"),
        (as_bulk_download(), "utf-8"),
        (as_export(","), "utf-8"),
        (as_export(";"), "cp1252"),
    ],
    ids=[
        "bare",
        "wrapped",
        "REopt",
        "REopt 3",
        "REopt 2",
        "capitals",
        "text",
        "PySAM",
        "bulk",
        "CSV",
        "CSV with semicolons",
    ],
)
def test_a_record_gives_the_same_bill_however_it_is_saved(tmp_path, record, encoding):
    save(tmp_path, record, encoding)
    case = case_from(tmp_path, CASE)
    assert bill(case) == pytest.approx(BILL)
    assert (case.grid.sell_price.max(), case.warnings) == (30, ())
    source = case.sources.tariffs[0]
    assert (source.rate.lower(), source.utility.lower(), source.file) == ("works tou", "example power", "rate.json")


@pytest.mark.parametrize(
    "name", ["consumers-rsp", "fpl-gsld1", "made-ratchet-range", "pge-e19", "psco-rd", "sce-tou-gs2"]
)
def test_the_bills_of_real_rates_agree_to_the_cent(shared, name):
    path = shared / "worked" / "tariffs" / f"urdb-{name}.yaml"
    stated = [float(part.replace(",", "")) for part in re.findall(r"[\d,]+\.\d\d", path.read_text().split("\n")[0])]
    assert bill(load_case(path)) == pytest.approx(stated, abs=0.0051)


def test_one_tier_may_price_all_use(tmp_path):
    save(tmp_path, RATE | {"energyratestructure": TIERS})
    (fault,) = faults_of(tmp_path, CASE, "tariffs.T.tier=3")
    assert "tier 1 is 0.1 a kWh up to 500 kWh, tier 2 is 0.15 a kWh" in fault.message
    assert "has only 2" in fault.message
    case = case_from(tmp_path, CASE, "tariffs.T.tier=2")
    assert bill(case)[0] == pytest.approx(100 * (8496 * 0.15 + 264 * 0.3))
    assert "priced at tier 2" in case.warnings[0].message and not case.grid.whole_bills


def test_tiers_of_one_price_are_none(tmp_path):
    case = rated(tmp_path, flatdemandstructure=[[{"rate": 9, "max": 20}, {"rate": 9}]] * 2)
    assert case.warnings == () and case.grid.whole_bills == ()


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"annualmincharge": 900}, "minimum yearly"),
        ({"coincidentratestructure": [[{"rate": 3}]], "coincidentrateschedule": _AFTERNOONS}, "coincident"),
        ({"demandReactPwrCharge": 0.4}, "reactive"),
        ({"fuelAdjustmentsMonthly": [0.01] * 12}, "fuel"),
        ({"demandratchetpercentage": [0.8] * 12}, "ratchet"),
        ({"lookbackPercent": 0.8}, "no months to look back to"),
        ({"flatDemandUnits": "kVA"}, "kVA"),
        ({"demandunits": "kVA"}, "power factor"),
        ({"flatdemandunit": "kW", "flatDemandUnits": "kVA"}, "power factor"),
        ({"coincidentratestructure": [[{"rate": 3}]], "coincidentRateUnits": "kVA daily"}, "in kVA daily"),
        ({"energyrateunit": "MWh"}, "the unit 'MWh'"),
        ({"enddate": 1561874400}, "ended on 2019-06-30"),
        ({"endDate": {"$date": 1561874400000}}, "ended on 2019-06-30"),
        ({"enddate": "2019-06-30 23:00:00"}, "ended on 2019-06-30"),
        ({"enddate": "6/30/2019 23:00"}, "ended on 2019-06-30"),
        ({"enddate": "43646.96"}, "ended on 2019-06-30"),
        ({"enddate": "6/1/2019"}, "no clear date"),
        ({"servicetype": "Delivery"}, "lacks the energy itself"),
        ({"standbycharge": 12}, "'standbycharge'"),
        ({"fixedmonthlycharge": 99}, "two fixed charges"),
    ],
)
def test_what_is_not_modelled_is_named_and_leaves_the_bill_alone(tmp_path, fields, words):
    case = rated(tmp_path, **fields)
    assert case.warnings and all(words in warning.message and warning.place.line == 3 for warning in case.warnings)
    assert bill(case) == pytest.approx(BILL)


def test_a_period_with_no_rate_is_named(tmp_path):
    (warning,) = rated(tmp_path, energyratestructure=[[{"rate": 0.1}], [{"rate": None, "adj": 0.01}]]).warnings
    assert "no rate in period 1" in warning.message


def test_a_broken_character_in_a_name_cannot_stop_a_report(tmp_path):
    assert rated(tmp_path, name="Works \ud83d").sources.tariffs[0].rate == "Works ?"


def test_a_ratchet_is_on_the_flat_charge_alone(tmp_path):
    summer = [month in (5, 6, 7) for month in range(12)]
    flat, timed = rated(tmp_path, lookbackpercent=0.75, lookbackmonths=summer, lookbackrange=0).grid.peak_charges
    assert (set(flat.ratchet), flat.ratchet_months, flat.ratchet_from.tolist()) == ({0.75}, 11, summer)
    assert not timed.ratchet.any()


@pytest.mark.parametrize(
    ("stem", "first", "kept"),
    [("lookbackmonth", 0, range(12)), ("lookbackMonth", 1, range(12)), ("lookbackmonth", 0, range(5, 9))],
    ids=["as exported", "from 1 to 12", "empty columns dropped"],
)
def test_the_export_counts_lookback_months_from_january(tmp_path, stem, first, kept):
    cells = {"flatdemandstructure/period0/tier0rate": 20, "lookbackpercent": 0.8}
    cells |= {f"{stem}{first + month}": 5 <= month <= 8 for month in kept}
    save(tmp_path, f"{','.join(cells)}\n{','.join(map(str, cells.values()))}")
    (flat,) = case_from(tmp_path, CASE).grid.peak_charges
    assert flat.ratchet_from.nonzero()[0].tolist() == [5, 6, 7, 8]  # June to September


@pytest.mark.parametrize("name", ["flatdemandmonth{0}", "flatdemandmonth{1}", "flatdemandmonth{1:02}"])
def test_the_months_of_flat_demand_may_count_from_0_or_1(tmp_path, name):
    cells = {"flatdemandstructure/period0/tier0rate": 2, "flatdemandstructure/period1/tier0rate": 5}
    cells |= {name.format(month, month + 1): int(month in (0, 8)) for month in range(12)}
    save(tmp_path, f"{','.join(cells)}\n{','.join(map(str, cells.values()))}")
    (flat,) = case_from(tmp_path, CASE).grid.peak_charges
    assert (flat.price_per_mw == 5000).nonzero()[0].tolist() == [0, 8]


def test_with_a_range_and_months_only_the_range_applies(tmp_path):
    case = rated(tmp_path, lookbackpercent=0.75, lookbackmonths=[1] + [0] * 11, lookbackrange=3)
    flat = case.grid.peak_charges[0]
    assert (flat.ratchet_months, flat.ratchet_from.all()) == (3, True)
    assert "Only the range of 3 months" in case.warnings[0].message


@pytest.mark.parametrize(
    ("fields", "timed", "flat"),
    [
        ({"demandRateUnits": "kW daily"}, 7 * 61, 9 * 2 + 3 * 5),
        ({"demandunits": "kVA daily"}, 7 * 61, 273 * 2 + 92 * 5),
        ({"demandunits": "kW daily", "flatdemandunit": "kW", "demandrateunit": "kW"}, 7 * 2, 9 * 2 + 3 * 5),
        ({"flatdemandunit": "hp daily"}, 7 * 2, (273 * 2 + 92 * 5) / 0.7457),
        ({"flatdemandstructure": [[{"rate": 2, "unit": "kW daily"}]] * 2}, 7 * 2, 365 * 2),
    ],
)
def test_a_unit_of_demand_counts_under_any_key_and_is_named(tmp_path, fields, timed, flat):
    case = rated(tmp_path, **fields)
    assert bill(case)[1] == pytest.approx(100 * (timed + flat))
    assert case.warnings and all("daily" in warning.message for warning in case.warnings)


def test_a_rate_in_force_has_no_warning_and_a_reopt_inputs_other_prices_do(tmp_path):
    assert rated(tmp_path, enddate=7_000_000_000).warnings == ()
    save(tmp_path, {"ElectricTariff": {"urdb_response": RATE, "wholesale_rate": 0.04}})
    assert "also gives wholesale_rate" in case_from(tmp_path, CASE).warnings[0].message


def test_daily_charges_count_the_days(tmp_path):
    assert bill(rated(tmp_path, flatdemandunit="kW daily"))[1] == pytest.approx(100 * (14 + 273 * 2 + 92 * 5))
    leap = rated(tmp_path, "settings.start=2024-01-01", "settings.steps=8784", flatdemandunit="kW daily")
    assert bill(leap)[1:] == pytest.approx((100 * (14 + 274 * 2 + 92 * 5), 366 * 1.5))


def test_the_tariff_may_add_to_its_record(tmp_path):
    own = ("tariffs.T.buy_fee_per_kwh=0.01", "tariffs.T.sell_price_per_kwh=0.05", "settings.holidays=2025-07-04")
    case = rated(tmp_path, *own)
    assert bill(case)[0] == pytest.approx(BILL[0] + 8760 - 100 * 6 * 0.2)
    assert set(case.grid.sell_price[:, 0]) == {50}
    assert "cannot also have buy_price" in faults_of(tmp_path, CASE, "tariffs.T.buy_price=9")[0].message
    assert tmp_path / "rate.json" in files_read(load_document(write_case(tmp_path, CASE)))


@pytest.mark.parametrize(
    ("record", "words"),
    [
        ("", "empty"),
        ("<!DOCTYPE html><html>", "web page"),
        (json.dumps(RATE)[:200], "not whole JSON"),
        ("[" * 100_000, "not a rate's record"),
        ("rate,0.12", "neither JSON nor"),
        ({"items": []}, "0 rates"),
        ({"Site": {}, "ElectricTariff": {"urdb_label": "5ed6c1a1"}}, "only names its rate, '5ed6c1a1'"),
        ({"ElectricTariff": {"blended_annual_energy_rate": 0.1}}, "no urdb_response"),
        ("flatdemandstructure/period0/tier0rate,lookbackmonth0,lookbackmonth12\n1,1,1", "more than twelve months"),
        (RATE | {"demandunits": "therm"}, "demandunits is 'therm'"),
        (RATE | {"fixedchargeunits": "cents/day"}, "cents/day"),
        ({"items": [RATE, RATE | {"name": "Other"}]}, "2 rates: 'Works TOU', 'Other'"),
        ({"error": {"message": "An invalid api_key was supplied"}}, "api_key"),
        ({"items": [{"name": "Works TOU"}]}, "detail=full"),
        (RATE | {"energyweekendschedule": None}, "no energyweekendschedule"),
        (RATE | {"energyweekendschedule": [[2] * 24] * 12}, "names the period 2"),
        (RATE | {"demandweekdayschedule": [[0] * 23, *_NEVER[1:]]}, "12 months of 24 hours"),
        (RATE | {"flatdemandstructure": [[{"rate": "two"}]]}, "holds 'two'"),
        (RATE | {"flatdemandstructure": [[{"rate": float("nan")}]]}, "holds 'nan'"),
        (RATE | {"flatdemandstructure": [[{"price": 2}]]}, "has 'price'"),
        (RATE | {"flatdemandstructure": [2, 5]}, "where a tier"),
        (RATE | {"fixedchargeunits": "$/week"}, "$/week"),
        (RATE | {"Flat_Demand_Structure": [[{"rate": 1}]]}, "given twice"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_bad_record_is_refused_at_the_line_that_names_it(tmp_path, record, words):
    save(tmp_path, record)
    (fault,) = faults_of(tmp_path, CASE)
    assert fault.place.line == 3 and "rate.json" in fault.message and words in fault.message
