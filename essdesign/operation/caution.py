"""Where a forecast that is too low would be dear, the plan is made ready for more."""

import numpy as np

from essdesign.case.plan import Plan
from essdesign.case.types import Case, Flags, Floats
from essdesign.operation.forecast import Forecast

# In standard deviations of the forecast. A shortage is looked for further out than it is provided for.
PEAK_MARGIN, SHORTAGE_MARGIN, SHORTAGE_SEARCH = 1.5, 2.5, 4.0
NEW_DAY = 5.0  # times the demand seen so far: what a meter's limit is guarded against, on the first day of a kind
# A peak that is raised stays so. A full store can afford to wait and see, and an empty one cannot.
LEAN_FULL, LEAN_EMPTY = -0.1, 0.4


def above_mw(demand_mw: Floats, power: Forecast) -> Floats:
    """By (step, node): how far a demand lies above the forecast, where that is not known."""
    nodes = np.s_[:, : demand_mw.shape[1]]
    return np.where(power.spread[nodes] > 0, demand_mw - power.expected[nodes], 0.0)


class Caution:
    """For the inputs of ``POWERS``, side by side."""

    def __init__(self, blind: Case, plan: Plan) -> None:
        nodes = np.eye(len(blind.nodes.ids))
        plants = nodes[blind.generators.node]
        draws = np.vstack([nodes, -plants, -plants * plan.new_mw[:, None]])  # the MW that one of each asks of a node
        self.net, self._squares, self._plants = draws.sum(axis=1), draws**2, np.s_[:, len(nodes) :]

    def watch(self, ceiling_mw: Floats, scarce: Flags, highest_mw: Floats) -> None:
        """By step of a window: the level of its peaks, whether supply may run short, and each node's highest demand."""
        self._highest_mw = np.where(scarce[:, None], highest_mw, -np.inf) if scarce.any() else None
        self._ceiling_mw = np.where(scarce, -np.inf, ceiling_mw)
        self._deviations, self._leans = np.where(scarce, SHORTAGE_MARGIN, PEAK_MARGIN)[:, None], ~scarce[:, None]
        self.is_needed = bool((self._ceiling_mw < np.inf).any())

    def is_passed(self, at: int, present: Forecast) -> bool:
        return bool(present.expected[0] @ self.net > self._ceiling_mw[at])

    def doubt_mw(self, power: Forecast, deviations: Floats | float) -> Floats:
        """By (step, node), of its net demand. A generator can lose only what it gives."""
        doubt, plants = deviations * power.spread, self._plants
        np.minimum(doubt[plants], np.abs(power.expected[plants]), out=doubt[plants])
        return np.sqrt(doubt**2 @ self._squares)

    def added_mw(self, power: Forecast, fill: float, soon: int) -> tuple[Floats, Floats]:
        """By (step, node), to the window's end: what to add to the demand, and the margin to keep on top of that.

        The first ``soon`` steps may run on this forecast, so they keep a margin only against a shortage.
        """
        later = slice(-len(power.expected), None)
        margin, leans = self.doubt_mw(power, self._deviations[later]), self._leans[later]
        margin[power.expected @ self.net + margin.sum(axis=1) <= self._ceiling_mw[later]] = 0
        added = margin * leans * ((LEAN_EMPTY + (LEAN_FULL - LEAN_EMPTY) * fill) / PEAK_MARGIN)
        if self._highest_mw is not None:  # a rare load, such as a depot's, lies far outside the spread
            margin = np.maximum(margin, above_mw(self._highest_mw[later], power))
        margin[:soon] *= ~leans[:soon]
        return added, margin
