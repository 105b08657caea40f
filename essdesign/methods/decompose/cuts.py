"""A cut is a set of prices, and what they prove about the running cost of every plan.

For any prices and any plan:  running cost ≥ the network's cost at those prices − what the plan's sites and upgrades
earn at them. Periods are independent, so a cut holds for each group of them on its own.
"""

from dataclasses import dataclass

import numpy as np

from essdesign.case.types import Case, Floats, Ints
from essdesign.methods.decompose.dispatch import Prices
from essdesign.methods.decompose.trading import tangents
from essdesign.model.choices import Choices, Sizes

MOST_GROUPS = 8  # more groups teach the master more in a round, and make it slower


@dataclass(eq=False)
class Cut:
    price: Floats  # by (step, node)
    network_cost: Floats  # by group
    line_value: Floats  # by (group, line)
    planes: Floats  # by (site, plane, group, 3): each site's profit lies under all of its planes
    idle: int = 0  # how many masters in a row have had no use for it

    def profit(self, sites: Ints, energy: Floats, power: Floats, built: Floats | float = 1.0) -> Floats:
        """By (entry, group), never below the true profit."""
        sizes = np.stack(np.broadcast_arrays(energy, power, built), axis=1)
        return np.einsum("npgk,nk->npg", self.planes[sites], sizes).min(axis=1)

    def running_cost(self, sizes: Sizes) -> Floats:
        profit = self.profit(np.arange(len(sizes.built)), sizes.energy_mwh, sizes.power_mw, sizes.built)
        return self.network_cost - profit.sum(axis=0) - self.line_value @ sizes.added_mw


class Cutter:
    def __init__(self, case: Case, choices: Choices) -> None:
        self.case, self.choices = case, choices
        count = len(case.timeline.periods)
        self.group_of_period = np.arange(count) * min(count, MOST_GROUPS) // count
        self.group_of_step = self.group_of_period[case.timeline.period_of_step]
        self.groups = int(self.group_of_period[-1]) + 1

    def cut(self, prices: Prices, energy: Floats, power: Floats) -> Cut:
        """With planes that touch at the sizes given, which are by (site, plane)."""
        starts = np.searchsorted(self.group_of_step, np.arange(self.groups))
        line_value = np.add.reduceat(prices.line_value * self.case.timeline.hours_a_year[:, None], starts)
        planes = self.planes(prices.price, energy, power)
        return Cut(prices.price, np.add.reduceat(prices.network_cost, starts), line_value, planes)

    def mix(self, cuts: list[Cut], weights: Floats, energy: Floats, power: Floats) -> Cut:
        """The cut of the mixed prices. The network's cost is concave in the prices, so mixing it is safe.

        ``weights`` is by (cut, group), and each group's add up to 1.
        """
        used = [(cut, weight) for cut, weight in zip(cuts, weights, strict=True) if weight.any()]
        price = np.zeros(cuts[0].price.shape)
        for cut, weight in used:
            price += weight[self.group_of_step, None] * cut.price
        network_cost = np.sum([weight * cut.network_cost for cut, weight in used], axis=0)
        line_value = np.sum([weight[:, None] * cut.line_value for cut, weight in used], axis=0)
        return Cut(price, network_cost, line_value, self.planes(price, energy, power))

    def sharpen(self, cut: Cut, sizes: Sizes) -> None:
        """Adds a plane at these sizes for each site that they build."""
        sites = np.flatnonzero(sizes.built > 1e-9)
        energy, power = sizes.energy_mwh[sites] / sizes.built[sites], sizes.power_mw[sites] / sizes.built[sites]
        fresh = cut.planes[:, :1].copy()
        fresh[sites, 0] = self._tangents(cut.price, sites, energy, power)
        cut.planes = np.concatenate([cut.planes, fresh], axis=1)

    def planes(self, price: Floats, energy: Floats, power: Floats) -> Floats:
        """Each distinct size of a site is priced once."""
        sites = np.flatnonzero(self.choices.may_build)
        count = energy.shape[1]
        triples = np.column_stack([np.repeat(sites * 1.0, count), energy[sites].ravel(), power[sites].ravel()])
        distinct, which = np.unique(triples, axis=0, return_inverse=True)
        found = self._tangents(price, distinct[:, 0].astype(np.int64), *distinct[:, 1:].T)
        planes = np.zeros((len(self.case.sites), count, self.groups, 3))
        planes[sites] = found[which.ravel()].reshape(len(sites), count, self.groups, 3)
        return planes

    def _tangents(self, price: Floats, sites: Ints, energy: Floats, power: Floats) -> Floats:
        return tangents(self.case, price, self.group_of_period, self.choices.rated, sites, energy, power)
