"""Operations written by hand for the town of ``lives.py``, where each MWh moved a day saves 7,300 a year."""

from dataclasses import replace
from functools import cache

from essdesign.result.operated_life import operation_over_life, years_to_operate
from essdesign.result.outcome import Operated, Operation
from essdesign.result.record import record_of
from tests.report.worked import solved
from tests.result.by_hand import operation

A_MWH = 7300


def moving(case, mwh, plan=None, kept=0.0, **size):
    """It buys ``mwh`` each morning, and gives all but ``kept`` of them in the evening."""
    size = {"energy_mwh": plan.energy_mwh, "power_mw": plan.power_mw} if plan else size
    bought, given = mwh / 12, (mwh - kept) / 12
    demand = case.nodes.demand_mw[1, 0]
    figures = {"charge_mw": [bought, 0], "discharge_mw": [0, given], "stored_mwh": [mwh, kept]}
    return operation(case, **size, **figures, import_mw=[bought, demand - given])


def with_runs(outcome, plan, **more):
    outcome = replace(outcome, operated=Operated(plan, Operation(outcome.baseline), **more))
    return outcome, record_of(outcome)


@cache
def operated(text, *changes, moved=(9, 6, 3)):
    """The outcome of a case and its record, where the controller moves so many MWh in each year that it runs."""
    outcome = solved(text, *changes)[0]
    case, best = outcome.case, outcome.best
    if case.life is None:
        return with_runs(outcome, moving(case, moved[0], best.plan))
    years, run = years_to_operate(case, best.plan), {}
    for year, mwh in zip(years, moved, strict=True):
        at = case.life.operated.index(year)
        run[year] = moving(case.life.cases[at], mwh, best.years[at].plan)
    return with_runs(outcome, operation_over_life(case, best, best.plan, run), years=years)
