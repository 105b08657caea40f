"""A loan for a share of year 0's purchases, and what it leaves for the equity."""

import math
from typing import Any

import numpy as np

from essdesign.case.annuity import annuity
from essdesign.case.types import Case, Floats
from essdesign.result.returns import present_value, rate_of_return

_FIGURES = ("equity_npv", "equity_irr", "min_dscr", "equity_cash_flow", "loan")


def with_loan(case: Case, lines: dict[str, Floats], years: float) -> tuple[dict[str, Any], dict[str, Floats]]:
    """The equity's figures, and the loan's lines of the pro forma. With nothing to lend on, there are neither.

    What is still owed when the project ends is repaid then. A year's cover is that of its level payment alone.
    """
    amount = -case.loan_share * (lines["investment"][0] + lines["grant"][0])
    if amount <= 0:
        return dict.fromkeys(_FIGURES), {}
    year, rate, term = np.arange(len(lines["cash_flow"])), case.loan_rate, case.loan_years or math.ceil(years)
    payment, last = amount * annuity(rate, term), min(term, len(year) - 1)
    balance = np.array([payment / annuity(rate, term - at) if at < last else 0.0 for at in year.tolist()])
    owed = np.append(0.0, balance[:-1])
    loan = {
        "loan": amount * (year == 0),
        "interest": -rate * owed,
        "repayment": (balance - owed) * (year > 0),
        "interest_tax_saving": case.tax_rate * rate * owed,
    }
    equity = lines["cash_flow"] + np.sum(list(loan.values()), axis=0)
    equity[0] = (1 - case.loan_share) * lines["cash_flow"][0]  # so that a loan of the whole price leaves exactly 0
    covered = (year > 0) & (year <= min(term, years))
    cover = np.where(covered, lines["operating_income"] / payment, np.nan)
    terms = {"amount": amount, "share": case.loan_share, "rate": rate, "years": term, "payment": payment}
    terms["owed_at_end"] = owed[-1] * (1 + rate) - payment * covered[-1] if term > years else 0.0
    figures = (
        present_value(equity, case.discount_rate),
        rate_of_return(equity, case.discount_rate),
        cover[covered].min() if covered.any() else None,
        equity.tolist(),
        terms,
    )
    more = {"equity_cash_flow": equity, "loan_balance": balance, "debt_cover": cover}
    return dict(zip(_FIGURES, figures, strict=True)), loan | more
