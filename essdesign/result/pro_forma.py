"""A life's cash flow, line by line: the flows of another plan less those of the plan, from ``case/life/money.py``."""

from dataclasses import fields
from typing import Any

import numpy as np

from essdesign.case.life.money import CashFlows, life_of
from essdesign.case.plan import Plan
from essdesign.case.types import Case, Floats
from essdesign.result.earnings import saved_by_source
from essdesign.result.life import purchases_of
from essdesign.result.outcome import Audited
from essdesign.result.returns import paybacks
from essdesign.result.years import every_year

Lines = dict[str, Floats]  # each by year from 0, in that year's money. What goes out is below 0


def flows_of(case: Case, plan: Plan) -> Floats:
    """By (field of CashFlows, asset, year): all of a plan's builds together."""
    flows = np.zeros((len(fields(CashFlows)), len(plan.sizes), life_of(case).length + 1))
    for each in purchases_of(case, plan):
        flows[:, each.assets] += list(vars(each.flows).values())
    return flows


def flows_against(case: Case, plan: Plan, other: Plan) -> Floats:
    """As ``flows_of``, less the other plan's. What both have, such as a site that the case gives, drops out."""
    own = flows_of(case, plan)
    more = own - flows_of(case, other)
    return np.where(np.abs(more) > 1e-9 * own, more, 0.0)


def lines_against(case: Case, best: Audited, other: Audited) -> Lines:
    saved = [theirs.running_cost - own.running_cost for own, theirs in zip(best.years, other.years, strict=True)]
    real = np.abs(saved) > [own.rounding for own in best.years]
    return lines_of(case, flows_against(case, best.plan, other.plan).sum(axis=1), every_year(case, saved * real))


def lines_of(case: Case, by_field: Floats, saved: Floats) -> Lines:
    """``by_field`` is by (field of CashFlows, year), and ``saved`` the running costs saved in each year."""
    flows = CashFlows(*by_field)
    after_tax = flows.after_tax(case.tax_rate) + (1 - case.tax_rate) * saved
    return {
        "investment": -flows.purchases,
        "running_saving": saved,
        "upkeep": -flows.upkeep,
        "residual_value": flows.residual_value,
        "rent": -flows.rent,
        "operating_income": saved - flows.upkeep - flows.rent,
        "depreciation": -flows.depreciation,
        "tax": flows.after_tax(case.tax_rate) - flows.after_tax(0.0) - case.tax_rate * saved,
        "tax_credit": flows.tax_credits,
        "grant": flows.grants,
        "cash_flow": after_tax,
    }


def paybacks_of(case: Case, lines: Lines) -> tuple[float | None, float | None]:
    """The first and the lasting one, after tax. No one may be there to pay the residual value: it is left out."""
    bought = lines["investment"] + lines["grant"]
    return paybacks(bought, lines["cash_flow"] - bought - (1 - case.tax_rate) * lines["residual_value"])


def rows_of(lines: Lines) -> list[dict[str, Any]]:
    return [{"year": at} | {name: line[at] for name, line in lines.items()} for at in range(len(lines["investment"]))]


def with_earnings(case: Case, best: Audited, other: Audited, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The rows of all years, with the running costs saved by source and by service."""
    runs = list(zip(life_of(case).cases, best.years, other.years, strict=True))
    once = {key: saved_by_source(*key) for key in set(runs)}
    for name, parts in once[runs[0]].items():
        amounts = every_year(case, [list(once[key][name].values()) for key in runs]).tolist()
        rows = [row | {name: dict(zip(parts, own, strict=True))} for row, own in zip(rows, amounts, strict=True)]
    return rows
