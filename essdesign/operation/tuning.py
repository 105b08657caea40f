"""The controller's constants. benchmarks/operation.py measures them on synthetic buildings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    history_days: int = 28
    half_life_days: float = 10
    other_weekday: float = 0.7
    other_weekend: float = 0.3
    other_kind: float = 0.02
    least_spread: float = 0.3
    prior_days: float = 0.3
    prior_spread: float = 0.15
    prior_hours: float = 6
    prior_strength: float = 0.5
    caution: float = 1.0
    level_caution: float = 0.0
    outlook_every: int = 7
    holding: float = 1e-3
    lock: float = 0.0
