"""Seeded synthetic projects, and their cash flows as NREL's System Advisor Model works them out.

PySAM is too large to install for every test run, so its figures are kept in tests/data. To make them again:

    pip install nrel-pysam
    python -m tests.result.sam_projects
"""

import json
from importlib.metadata import version
from pathlib import Path

import numpy as np

RECORDED = Path(__file__).parents[1] / "data" / "sam-projects.json"
SEEDS = range(20)
_YEARS_TO_WRITE_OFF = {"macrs5": 6, "macrs7": 8, "macrs15": 16}
_MACRS_7 = (14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46)  # SAM has no such table of its own


def random_project(seed):
    """One store that lasts the project, and saves a known sum in year 1 that then follows a trend and inflation."""
    random = np.random.default_rng(seed)

    def share(low, high, chance=1.0):
        return round(float(random.uniform(low, high)), 3) * bool(random.random() < chance)

    depreciation = ("macrs5", "macrs7", "macrs15", int(random.integers(3, 13)), None)[seed % 5]
    years = int(random.integers(_YEARS_TO_WRITE_OFF.get(depreciation, depreciation or 5), 31))
    price = round(10 ** float(random.uniform(4, 8)))
    return {
        "price": price,
        "saved": round(price * share(0.08, 0.3)),
        "trend": share(-0.03, 0.03, 0.6),
        "years": years,
        "discount_rate": share(0.03, 0.12),
        "inflation": share(0.01, 0.05, 0.8),
        "tax_rate": share(0.1, 0.4, 0.9),
        "tax_credit": share(0.1, 0.5, 0.7),
        "grant": share(0.05, 0.4, 0.5),
        "upkeep_rate": share(0.005, 0.03, 0.8),
        "depreciation": depreciation,
        "loan_share": share(0.3, 0.9, 0.75),
        "loan_rate": share(0.02, 0.1),
        "loan_years": int(random.integers(3, years + 1)),
    }


def in_sam(project):
    """By the commercial owner's model: once with no loan, and once with the project's."""
    alone, borrowing = _cashloan(project | {"loan_share": 0}), _cashloan(project)
    return {
        "cash_flow": list(alone["cf_after_tax_cash_flow"]),
        "npv": alone["npv"],
        "depreciation": list(alone["cf_fed_depreciation"]),
        "equity_cash_flow": list(borrowing["cf_after_tax_cash_flow"]),
        "equity_npv": borrowing["npv"],
        "interest": list(borrowing["cf_debt_payment_interest"]),
    }


def _cashloan(project):
    from PySAM import Cashloan
    from PySAM.PySSC import PySSC

    model, years, inflation = Cashloan.default("PVWattsCommercial"), project["years"], project["inflation"]
    figures = {
        "analysis_period": years,
        "inflation_rate": 100 * inflation,
        "real_discount_rate": 100 * ((1 + project["discount_rate"]) / (1 + inflation) - 1),
        "federal_tax_rate": [100 * project["tax_rate"]],
        "state_tax_rate": [0],
        "total_installed_cost": project["price"],
        "om_fixed": [project["upkeep_rate"] * project["price"]],
        "om_capacity": [0],
        "itc_fed_percent": [100 * project["tax_credit"]],
        # A grant that is not taxed, and comes off the basis.
        "ibi_fed_percent": 100 * project["grant"],
        "ibi_fed_percent_tax_fed": 0,
        "ibi_fed_percent_deprbas_fed": 1,
        "debt_fraction": 100 * project["loan_share"],
        "loan_rate": 100 * project["loan_rate"],
        "loan_term": project["loan_years"],
        "annual_energy_value": [
            0,
            *(project["saved"] * ((1 + project["trend"]) * (1 + inflation)) ** np.arange(years)),
        ],
        "gen": [1] * 8760,
        # It wants the bills too, for figures that are not compared.
        "utility_bill_w_sys": [0] * (years + 1),
        **dict.fromkeys(("true_up_credits_ym", "charge_w_sys_ec_ym"), [[0] * 12] * (years + 1)),
        **_depreciation(project["depreciation"] or years),
    }
    for name, value in figures.items():
        model.value(name, value)
    PySSC().data_set_array(model.get_data_ptr(), b"utility_bill_wo_sys", [0] * (years + 1))  # it has no attribute
    model.execute()
    return model.Outputs.export()


def _depreciation(method):
    if method == "macrs5":
        return {"depr_fed_type": 1}
    if isinstance(method, int):
        return {"depr_fed_type": 2, "depr_fed_sl_years": method}
    return {"depr_fed_type": 3, "depr_fed_custom": _MACRS_7 if method == "macrs7" else _macrs_15()}


def _macrs_15():
    """Only SAM's model of a single owner has this table."""
    from PySAM import Singleowner

    model = Singleowner.default("PVWattsSingleOwner")
    model.value("gen", [50_000] * 8760)
    model.execute()
    written_off = np.array(model.Outputs.cf_feddepr_macrs_15[1:17])
    return (100 * written_off / written_off.sum()).tolist()


def rounded(figures):
    return {name: np.round(value, 4).tolist() for name, value in figures.items()}


if __name__ == "__main__":
    rows = [json.dumps({"project": project, "sam": rounded(in_sam(project))}) for project in map(random_project, SEEDS)]
    projects = ",\n".join(rows)
    RECORDED.write_text(
        f'{{"nrel-pysam": "{version("nrel-pysam")}", "projects": [\n{projects}\n]}}\n', encoding="utf-8"
    )
