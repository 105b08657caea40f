"""What a long run tells whoever is watching it."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    stage: str  # a few plain words, such as "Round 12"
    seconds: float
    total_cost: float | None  # of the best audited plan so far
    lower_bound: float | None
    gap_percent: float | None
    sites: int  # how many the best plan builds


Watcher = Callable[[Progress], None]  # may be called from any thread
