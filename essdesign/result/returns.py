"""What a cash flow returns: its present value, its IRR and its payback. Flows are by year, from 0."""

import numpy as np

from essdesign.case.types import Floats

_SAME_RATE = 1e-7


def present_value(cash_flow: Floats, rate: float) -> float:
    return float(cash_flow @ (1 + rate) ** -np.arange(len(cash_flow), dtype=float))


def internal_rate(cash_flow: Floats) -> float | None:
    """The rate at which the flows are worth 0. Replacements can give several: then the nearest to 0, by custom."""
    return min(_rates(cash_flow), key=abs, default=None)


def rate_of_return(cash_flow: Floats, discount_rate: float) -> float | None:
    """The IRR that agrees with the NPV: the next one above the discount rate for a gain, and below it for a loss.

    A purchase late in a project gives a second rate, far below 0 however well it pays. And a flow that is paid first
    and pays later has only a rate of borrowing, which is no return.
    """
    side = np.sign(present_value(cash_flow, discount_rate))
    agreeing = [rate for rate in _rates(cash_flow) if side * (rate - discount_rate) > -_SAME_RATE]
    return min(agreeing, key=lambda rate: abs(rate - discount_rate), default=None)


def _rates(cash_flow: Floats) -> list[float]:
    roots = np.roots(cash_flow / (np.abs(cash_flow).max() or 1.0))  # in 1 + rate
    return (roots[(roots.imag == 0) & (roots.real > 0)].real - 1).tolist()


def paybacks(bought: Floats, earned: Floats) -> tuple[float | None, float | None]:
    """The years from the first purchase until the running total first reaches 0, and until it does so for good.

    What is ``bought`` is below 0 and is paid at a year's end. What is ``earned`` comes evenly through its year.
    """
    if not (bought < 0).any():
        return None, None
    start = int(np.argmax(bought < 0))
    bought, earned = bought[start:], np.append(0.0, earned[start + 1 :])
    total, dust = np.cumsum(bought + earned), 1e-9 * np.abs(bought).max()
    years = np.flatnonzero((total[:-1] < -dust) & (total[:-1] + earned[1:] >= -dust))
    times = (years + np.minimum(-total[years] / earned[years + 1], 1)).tolist()
    return (times[0], times[-1] if total[-1] >= -dust else None) if times else (None, None)
