"""How one plan fares in each future, and what knowing the future would be worth."""

from typing import Any

from essdesign.result.outcome import Outcome


def future_rows(outcome: Outcome) -> list[dict[str, Any]]:
    if outcome.best is None:
        return []
    rows = []
    for place, future in enumerate(outcome.case.timeline.futures):
        cost = outcome.best.cost_by_future[place]
        baseline = outcome.baseline.cost_by_future[place] if outcome.baseline else None
        own_best = outcome.hindsight.best_cost_by_future[place] if outcome.hindsight else None
        own_bound = outcome.hindsight.lower_bound_by_future[place] if outcome.hindsight else None
        if own_best is not None:
            own_best = min(own_best, cost)  # this plan is one of that future's plans, and may beat the one found
        rows.append(
            {
                "future": future.id,
                "probability": future.probability,
                "total_cost": cost,
                "no_storage_cost": baseline,
                "saving": None if baseline is None else baseline - cost,
                "own_best_cost": own_best,
                "regret": None if own_best is None else cost - own_best,
                "regret_at_most": None if own_bound is None else max(cost - own_bound, 0.0),
            }
        )
    return rows


def gain_over_average(outcome: Outcome) -> float | None:
    """What this plan saves a year, over the real futures, against the plan made for their average."""
    if outcome.best is None or outcome.hindsight is None or outcome.hindsight.average_plan_cost is None:
        return None
    return outcome.hindsight.average_plan_cost - outcome.best.total_cost
