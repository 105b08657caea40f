"""The business case of each asset over a project's life: its rows of the single years, brought together."""

from typing import Any

import numpy as np

from essdesign.case.life.money import level_weights, life_of
from essdesign.case.types import Case
from essdesign.result.assets import Asset, assets_of, modules
from essdesign.result.earnings import earnings_of
from essdesign.result.investments import KEYS, in_order, investment_rows, size_limits
from essdesign.result.outcome import Outcome
from essdesign.result.pro_forma import flows_of, lines_of, paybacks_of
from essdesign.result.years import every_year, runs_beside_baseline

Row = dict[str, Any]
_MEANS = {
    "site": ["cycles_a_year", "inflow_mwh", "spilt_mwh"],
    "generator": ["generation_mwh", "curtailed_mwh"],
    "line": [],
}
_SIZE_LIMITS = ("max_energy_mwh", "min_energy_mwh", "max_new_mw", "budget", "max_sites")


def life_investment_rows(outcome: Outcome) -> dict[str, list[Row]]:
    """As ``investment_rows``, with nominal sizes and level money."""
    case, best = outcome.case, outcome.audited
    years, assets = _rows_by_year(outcome), assets_of(case, best.plan)
    flows, limits = flows_of(case, best.plan), size_limits(case, best.plan)
    rows: dict[str, list[Row]] = {key: [] for key in KEYS.values()}
    for asset in assets:
        own = [year.get(asset.index) for year in years]
        last = next(row for row in reversed(own) if row)
        row = (
            last | _sizes(outcome, asset) | _running(case, asset, own) | _money(case, asset, own, flows[:, asset.index])
        )
        if "limits" in row:
            running = {name for each in own if each for name in each["limits"] if name not in _SIZE_LIMITS}
            row["limits"] = in_order(running | {name for name, binds in limits.items() if binds[asset.index]})
        rows[KEYS[asset.kind]].append(row)
    return rows


def _rows_by_year(outcome: Outcome) -> list[dict[int, Row]]:
    """By year operated and by the index of each asset that stands in it, before inflation."""
    runs, free = runs_beside_baseline(outcome), outcome.free_ratings
    once = {}
    for case, run, other in set(runs):
        earnings = earnings_of(case, run, other)
        rows = investment_rows(case, run, earnings, free)
        in_turn = [row for kind in ("site", "generator", "line") for row in rows[KEYS[kind]]]
        once[case, run, other] = {each.asset.index: row for each, row in zip(earnings, in_turn, strict=True)}
    return [once[key] for key in runs]


def _sizes(outcome: Outcome, asset: Asset) -> Row:
    size, mw = outcome.audited.plan.sizes[asset.index]
    if asset.kind != "site":
        line = {"capacity_mw": outcome.case.lines.capacity_mw[asset.place] + size} if asset.kind == "line" else {}
        return {"added_mw": size} | line
    unpriced = mw if outcome.free_ratings[asset.place] else None
    row = {"energy_mwh": size, "power_mw": mw, "unpriced_power_mw": unpriced, "hours": size / mw if mw > 0 else None}
    return row | {"modules": modules(outcome.case, asset.place, size)}


def _running(case: Case, asset: Asset, own: list[Row | None]) -> Row:
    """Over the years in which it stands: the mean of what it does, the least that is firm, and the highest peak."""
    lengths = life_of(case).spans[[row is not None for row in own]]
    rows = [row for row in own if row]
    figures: Row = {key: np.average([row[key] for row in rows], weights=lengths) for key in _MEANS[asset.kind]}
    if asset.kind == "site":
        figures |= {key: min(row[key] for row in rows) for key in ("firm_mw", "paid_firm_mw")}
    if asset.kind == "generator":
        figures["peak_available_mw"] = max(row["peak_available_mw"] for row in rows)
    return figures


def _money(case: Case, asset: Asset, own: list[Row | None], flows: Any) -> Row:
    weights, shares = level_weights(case), all(row["yearly_saving"] is not None for row in own if row)
    value, earned = (
        [row[key] if row else 0.0 for row in own]
        for key in ("yearly_value", "yearly_saving" if shares else "yearly_value")
    )
    return {
        "first_year": asset.first_year,
        "price": asset.price,
        "yearly_cost": asset.yearly_cost,
        "yearly_value": weights @ value,
        "yearly_saving": weights @ earned if shares else None,
        "payback_years": paybacks_of(case, lines_of(case, flows, every_year(case, earned)))[1],
    }
