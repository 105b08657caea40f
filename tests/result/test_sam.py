"""The cash flows of seeded projects, against those of NREL's System Advisor Model, to the cent."""

import json

import numpy as np
import pytest

from essdesign.case.plan import Plan, Schedule
from essdesign.result.costs import price_schedule
from essdesign.result.finance import finance
from essdesign.result.life import price_life
from essdesign.result.outcome import Audited
from tests.random_cases import loaded
from tests.result.by_hand import audited, outcome_of
from tests.result.sam_projects import RECORDED, SEEDS, in_sam, random_project

PROJECTS = json.loads(RECORDED.read_text(encoding="utf-8"))["projects"]
_SETTINGS = ("discount_rate", "inflation", "tax_rate", "loan_share", "loan_rate", "loan_years")
_SHIFTING = {"energy_mwh": 12, "power_mw": 1, "charge_mw": [1, 0], "discharge_mw": [0, 1], "stored_mwh": [12, 0]}


def ours(project, folder):
    """The store moves 12 MWh a day to where they are free."""
    store = {"id": "Store", "fixed_cost": project["price"], "max_energy_mwh": 12, "initial_fill": 0}
    store |= {name: project[name] for name in ("tax_credit", "grant", "upkeep_rate", "depreciation") if project[name]}
    data = {
        "format": 1,
        "settings": {"step_minutes": 720} | {name: project[name] for name in _SETTINGS},
        "series": [{"id": "load", "values": [0, 1]}, {"id": "price", "values": [0, project["saved"] / 4380]}],
        "nodes": [{"id": "Town", "demand_profile": "load"}],
        "tariffs": [{"id": "Spot", "buy_price": "price"}],
        "grid": [{"node": "Town", "tariff": "Spot"}],
        "storage_types": [store | {"lifetime_years": project["years"]}],
        "trends": [{"of": "tariffs.Spot", "per_year": project["trend"]}] * bool(project["trend"]),
    }
    case = loaded(data, folder)

    def in_every_year(**figures):
        """Only prices differ between the years, so one audit does for all."""
        first = audited(case.life.cases[0], **figures)
        plan, run = first.plan, first.schedule
        years = tuple(Audited(plan, run, *price_schedule(year, plan, run)) for year in case.life.cases)
        whole = Plan.of_builds(case, [plan])
        return Audited(whole, Schedule.of_years([run] * len(years)), *price_life(case, whole, years), years=years)

    return finance(outcome_of(case, in_every_year(**_SHIFTING, import_mw=[1, 0]), in_every_year(import_mw=[0, 1])))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_cash_flows_are_sam_s_to_the_cent(seed, tmp_path):
    project, sam = PROJECTS[seed]["project"], PROJECTS[seed]["sam"]
    money = ours(project, tmp_path)
    found = {name: money[name] for name in ("cash_flow", "npv")}
    found |= {f"equity_{name}": money.get(f"equity_{name}", money[name]) for name in ("cash_flow", "npv")}
    found |= {name: [-row.get(name, 0) for row in money["by_year"]] for name in ("depreciation", "interest")}
    for name, figures in sam.items():
        assert found[name] == pytest.approx(figures, abs=0.005, rel=0), name


def test_the_recorded_figures_are_what_sam_gives():
    pytest.importorskip("PySAM")
    for seed, recorded in zip(SEEDS, PROJECTS, strict=True):
        assert recorded["project"] == random_project(seed)
        for name, figures in in_sam(recorded["project"]).items():
            assert np.abs(np.subtract(figures, recorded["sam"][name])).max() < 1e-3
