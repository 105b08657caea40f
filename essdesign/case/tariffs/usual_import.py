"""What a connection imports with nothing built, as far as that can be told without solving."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from essdesign.case.types import Floats, Generators, Grid, Nodes, Timeline


@dataclass(frozen=True, eq=False)
class UsualImport:
    timeline: Timeline
    nodes: Nodes
    generators: Generators
    grid: Grid
    connection: int

    @cached_property
    def mw(self) -> Floats:
        """By step: the demand, less what is generated for less. One of several connections serves only its node."""
        plants, node, alone = self.generators, self.grid.node[self.connection], len(self.grid.node) == 1
        demand = self.nodes.demand_mw.sum(axis=1) if alone else self.nodes.demand_mw[:, node]
        own = np.flatnonzero(alone | (plants.node == node))
        runs = plants.cost_per_mwh[:, own] <= np.maximum(self.grid.buy_price[:, [self.connection]], 0)
        return np.maximum(demand - plants.available_mw[:, own].sum(axis=1, where=runs), 0)

    @cached_property
    def peak_mw(self) -> Floats:
        """By month of the year, from January; 0 in one that the case does not reach."""
        return self._highest(self.timeline.months.highest(self.mw))

    @cached_property
    def month_mwh(self) -> Floats:
        """Likewise, what a whole month takes."""
        months = self.timeline.months
        return self._highest(months.sums(self.mw) / np.where(months.times_a_year > 0, months.times_a_year, 1))

    def _highest(self, by_bill: Floats) -> Floats:
        highest = np.zeros(12)
        np.maximum.at(highest, self.timeline.months.number % 12, by_bill.max(axis=0))
        return highest
