"""What each billed peak costs at a level, with its tiers, and what one more MW of it adds."""

import numpy as np

from essdesign.case.types import Case, Floats
from essdesign.model.peaks import Peaks

_NEAR = 1e-6  # a level that was held at a limit differs from it by a solver's rounding


class PeakTiers:
    """Arrays are by peak, of a case with one future. Money is a year's."""

    def __init__(self, case: Case, peaks: Peaks) -> None:
        self._peaks, self.month, self.is_monthly = (
            peaks,
            case.timeline.months.of_step[peaks.first_step],
            ~peaks.per_year,
        )
        self._limits, self._extras = peaks.above_mw.T, peaks.extra_per_mw.T
        self.last_fall_mw = self._limits.max(axis=1, where=self._extras < 0, initial=0)

    def cost(self, level_mw: Floats) -> Floats:
        billed = self._billed_mw(level_mw)
        tiers = self._extras * np.maximum(billed - self._limits, 0)
        return self._peaks.yearly_cost_per_mw * billed[:, 0] + tiers.sum(axis=1)

    def prices(self, level_mw: Floats) -> Floats:
        """Of a MW just below the level, and of one just above it."""
        billed = self._billed_mw(level_mw)
        passed = np.array([billed > self._limits * (1 + _NEAR), billed >= self._limits * (1 - _NEAR)])
        return self._peaks.yearly_cost_per_mw + (self._extras * passed).sum(axis=2)

    def next_limit_mw(self, level_mw: Floats) -> Floats:
        """Where the price next changes, or inf."""
        ahead = self._billed_mw(level_mw) < self._limits * (1 - _NEAR)
        return self._limits.min(axis=1, where=ahead, initial=np.inf)

    def _billed_mw(self, level_mw: Floats) -> Floats:
        """As a column."""
        billed, (later, earlier) = level_mw.copy(), self._peaks.ratchets.T
        np.maximum.at(billed, later, self._peaks.ratchet_share * level_mw[earlier])
        return billed[:, None]
