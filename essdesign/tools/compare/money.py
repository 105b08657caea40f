"""What one plan gains against another, over a term that is the same for every quote."""

from dataclasses import replace
from typing import Any

import numpy as np

from essdesign.case.annuity import annuity
from essdesign.case.life.money import present_value_factor
from essdesign.case.types import Case, Floats
from essdesign.result.assets import new_assets
from essdesign.result.finance import finance, years_of
from essdesign.result.outcome import Audited, Outcome
from essdesign.result.pro_forma import Lines, lines_against, paybacks_of
from essdesign.result.returns import rate_of_return

_LINES = ("investment", "running_saving", "upkeep", "residual_value")


def common_term(case: Case, runs: list[Audited]) -> float | None:
    """The project's length, or else the longest life of all that is built. None where every price is a rent."""
    return years_of(case, [asset for run in runs for asset in new_assets(case, run.plan)])


def present_worth(case: Case, years: float | None) -> float | None:
    """Of 1 a year."""
    if case.life:
        return present_value_factor(case)
    return None if years is None else 1 / annuity(case.discount_rate, years)


def gain(outcome: Outcome, run: Audited, other: Audited | None, years: float | None) -> dict[str, Any]:
    figures: dict[str, Any] = dict.fromkeys(("saving", "npv", "irr", "payback_years", "cash_flow"))
    if other is None:
        return figures
    case, saving = outcome.case, other.total_cost - run.total_cost
    worth = present_worth(case, years)
    figures |= {"saving": saving, "npv": worth and saving * worth}
    lines = lines_against(case, run, other) if case.life else _plain_lines(outcome, run, other, years)
    if lines is None:
        return figures
    flow, bought = lines["cash_flow"], lines["investment"] + lines["grant"]
    figures["cash_flow"] = flow.tolist()
    first = next((amount for amount in bought if amount), 0.0)
    if first > 0:  # it costs less to begin with, so there is nothing to earn a return on
        return figures | {"payback_years": 0.0 if saving > 0 else None}
    return figures | {"irr": rate_of_return(flow, case.discount_rate), "payback_years": paybacks_of(case, lines)[0]}


def _plain_lines(outcome: Outcome, run: Audited, other: Audited, years: float | None) -> Lines | None:
    """``finance`` counts all that a plan buys, so what the other plan buys is taken off. None where one is rented."""
    # A lifetime, and so the term, need not be whole.
    case = replace(outcome.case, project_years=years, loan_share=0.0)  # type: ignore[arg-type]

    def of(plan: Audited) -> Floats | None:
        money = finance(replace(outcome, case=case, best=plan, baseline=other))
        return np.array([[row[name] for row in money["by_year"]] for name in _LINES]) if money else None

    own = of(run)
    theirs = of(other) if any(asset.price for asset in new_assets(case, other.plan)) else 0.0
    if own is None or theirs is None:
        return None
    # What both plans buy alike leaves only a solver's rounding.
    lines = np.where(np.abs(own - theirs) > 1e-9 * np.abs(own), own - theirs, 0.0)
    return dict(zip(_LINES, lines, strict=True)) | {"cash_flow": lines.sum(axis=0), "grant": np.zeros(lines.shape[1])}
