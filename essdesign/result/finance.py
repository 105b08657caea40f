"""A plan restated for a lender: its cash flow, NPV, IRR and payback. These figures never change the plan."""

import math
from typing import Any

import numpy as np

from essdesign.case.types import Floats
from essdesign.result.assets import Asset, new_assets, running_saving
from essdesign.result.outcome import Outcome

_MOST_YEARS = 1000  # a lifetime typed to mean "for ever" gives no cash flow to list
_TERMS = ("kind", "price", "lifetime_years", "upkeep_rate")  # of each asset that is bought
_SAME_TIME = 1e-9  # of a lifetime: a life that ends this near a year's end ends with it


def finance(outcome: Outcome) -> dict[str, Any] | None:
    """None where nothing new has a price, a price has no lifetime, or the saving is not known."""
    if outcome.best is None or outcome.saving is None:
        return None
    case = outcome.case
    assets = [asset for asset in new_assets(case, outcome.best.plan) if asset.price > 0]
    if not assets or any(math.isnan(asset.lifetime_years) for asset in assets):
        return None
    rate, years = case.discount_rate, float(case.project_years or max(asset.lifetime_years for asset in assets))
    if years > _MOST_YEARS:
        return None
    saved, upkeep = running_saving(assets, outcome.saving), sum(asset.upkeep_rate * asset.price for asset in assets)
    lines = _cash_flow_lines(assets, saved, upkeep, rate, years)
    cash_flow = np.sum(list(lines.values()), axis=0)
    discount = (1 + rate) ** -np.arange(len(cash_flow), dtype=float)
    return {
        "price": sum(asset.price for asset in assets),
        "years": int(years) if years.is_integer() else years,
        "npv": cash_flow @ discount,
        "irr": internal_rate(cash_flow),
        "payback_years": payback_years(assets, saved),
        "residual_value": lines["residual_value"][-1],
        "npv_without_residual_value": (cash_flow - lines["residual_value"]) @ discount,
        "cash_flow": cash_flow.tolist(),
        "discount_rate": rate,
        "running_saving": saved,
        "upkeep": upkeep,
        "by_year": [{"year": at} | {name: line[at] for name, line in lines.items()} for at in range(len(cash_flow))],
        "assets": [{"asset": asset.id} | {term: getattr(asset, term) for term in _TERMS} for asset in assets],
    }


def _cash_flow_lines(assets: list[Asset], saved: float, upkeep: float, rate: float, years: float) -> dict[str, Floats]:
    """By year, from 0. A sum due inside a year is booked at its end with interest, which keeps its present value."""
    year = np.arange(math.ceil(years) + 1, dtype=float)
    last_part = _present_value(rate, years - year[-2]) * (1 + rate)  # 1, unless the project ends inside its last year
    running = np.concatenate([[0.0], np.ones(len(year) - 2), [1.0 if years == year[-1] else last_part]])
    investment, residual = np.zeros(len(year)), np.zeros(len(year))
    for asset in assets:
        life = asset.lifetime_years
        purchases = max(math.ceil(years / life - _SAME_TIME), 1)
        so_far = np.minimum(np.floor(year / life + _SAME_TIME) + 1, purchases)
        before = np.append(0.0, so_far[:-1])
        worth = _present_value(rate, (so_far - before) * life) / _present_value(rate, life)
        investment -= asset.price * worth * (1 + rate) ** np.maximum(year - before * life, 0.0)
        left = _present_value(rate, max(purchases * life - years, 0.0)) / _present_value(rate, life)
        residual[-1] += asset.price * left * (1 + rate) ** (year[-1] - years)
    return {
        "investment": investment,
        "running_saving": saved * running,
        "upkeep": -upkeep * running,
        "residual_value": residual,
    }


def _present_value(rate: float, years: Any) -> Any:
    """Of 1 a year."""
    return -np.expm1(-years * math.log1p(rate)) / rate if rate else years


def internal_rate(cash_flow: Floats) -> float | None:
    """The rate at which the flows are worth 0. Replacements can give several: then the nearest to 0, by custom."""
    roots = np.roots(cash_flow / np.abs(cash_flow).max())  # in 1 + rate
    rates = roots[(roots.imag == 0) & (roots.real > 0)].real - 1
    return float(rates[np.abs(rates).argmin()]) if len(rates) else None


def payback_years(assets: list[Asset], saved: float) -> float | None:
    """When the running costs saved, less upkeep, first cover the price and the replacements until then.

    It is not discounted. None for never, and where a price has no lifetime.
    """
    paid = [asset for asset in assets if asset.price > 0]
    prices, lives = np.array([asset.price for asset in paid]), np.array([asset.lifetime_years for asset in paid])
    returned = saved - sum(asset.upkeep_rate * asset.price for asset in paid)
    if not paid or np.isnan(lives).any() or returned < (prices / lives).sum() * (1 - _SAME_TIME):
        return None
    years = prices.sum() / returned
    while years <= _MOST_YEARS:
        needed = prices @ np.maximum(np.ceil(years / lives - _SAME_TIME), 1) / returned
        if needed <= years * (1 + _SAME_TIME):
            return float(years)
        years = needed
    return None
