"""Where doing nothing is infeasible, a plan is set against the best one with no storage, such as a line alone."""

from dataclasses import replace

import numpy as np

from essdesign._errors import EssdesignError
from essdesign.report.views.table import figure
from essdesign.result.outcome import Doubt, Outcome
from essdesign.result.plant_parts import builds_storage, plant_lines, without_upgrades_of
from essdesign.runs.extra import ExtraRuns, Run

_TITLE = "Finding the best plan with no storage"


def with_deferral(outcome: Outcome, run: Run) -> Outcome:
    case, best = outcome.case, outcome.best
    if not (case.life and best and outcome.baseline_infeasible and builds_storage(case, best.plan)):
        return outcome
    case = without_upgrades_of(case, plant_lines(case))
    if not (case.lines.max_upgrade_mw.any() or case.generators.max_new_mw.any()):
        return replace(outcome, alternatives=replace(outcome.alternatives, without_storage_infeasible=True))
    sites = replace(case.sites, max_energy_mwh=np.where(case.sites.given, case.sites.max_energy_mwh, 0.0))
    runs, found, notes = ExtraRuns(outcome, run, 2), None, list(outcome.notes)
    try:
        with runs.until_stopped():
            found = runs.next(replace(case, sites=sites), None, f"The plan is found. {_TITLE}")
    except EssdesignError as error:  # a comparison that fails must not cost the user the plan
        notes.append(f"{_TITLE} failed. {error}")
    without, infeasible = (found.best, found.status == "infeasible") if found else (None, False)
    if not (without or infeasible):
        notes.append("The best plan with no storage was not found, so the value of deferral is not known.")
    elif found and found.status == "feasible":
        doubt = "somewhat" if found.lower_bound is None else f"by up to {figure(found.doubt, 'money_at_most')} a year"
        words = f"The plan with no storage is not proven the best, so the value of deferral may be too high {doubt}."
        notes.append(Doubt(words))
    other = replace(outcome.alternatives, without_storage=without, without_storage_infeasible=infeasible)
    return replace(outcome, alternatives=other, notes=tuple(notes), seconds=runs.seconds)
