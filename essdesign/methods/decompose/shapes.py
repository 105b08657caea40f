"""The sizes of each site that are worth pricing, and worth offering to the master."""

import numpy as np

from essdesign.case.types import Case, Floats
from essdesign.model.choices import Choices, Sizes, full_rating_mw, holding_mw_per_mwh

REMEMBERED = 3  # how many of each site's best answers to recent prices are kept
# Multiples of a site's likeliest size. The tiny one keeps the planes from promising a profit to a store of no size.
IF_BUILT = (1.0, 0.001, 0.25, 0.55, 0.8, 0.93, 1.07, 1.25, 1.8)
IF_NOT = (1.0, 0.001, 0.15, 0.4, 0.7, 1.4, 2.5, 1.0, 1.0)
USUAL_HOURS = 4.0  # the first guess at a site's duration, where its converter is priced


class Shapes:
    """Sizes come as two arrays by (site, candidate): the energy and the rating of a site that is wholly built."""

    def __init__(self, case: Case, choices: Choices) -> None:
        self.case, self.choices = case, choices
        energy = choices.max_energy_mwh[:, None]
        self._energy, self._power = (np.tile(each, REMEMBERED) for each in self._allowed(energy, energy / USUAL_HOURS))

    def remember(self, best: Sizes) -> None:
        """Notes the sizes that earned most at some prices."""
        sites = np.flatnonzero((best.built > 1e-9) & (best.energy_mwh > 0))
        for known, size in ((self._energy, best.energy_mwh), (self._power, best.power_mw)):
            known[sites] = np.column_stack([size[sites] / best.built[sites], known[sites, :-1]])

    def around(self, sizes: Sizes) -> tuple[Floats, Floats]:
        """Close about the size of a site that is built, and wider about the likeliest size of one that is not."""
        choices, is_open = self.choices, (sizes.built > 1e-9) & (sizes.energy_mwh > 0)
        share = np.where(is_open, sizes.built, 1.0)
        energy = np.where(is_open, sizes.energy_mwh / share, self._energy[:, 0])[:, None]
        power = np.where(is_open, sizes.power_mw / share, self._power[:, 0])[:, None]
        factors = np.where(is_open[:, None], IF_BUILT, IF_NOT)
        energies = [energy * factors, energy * share[:, None], self._energy, choices.max_energy_mwh[:, None]]
        powers = [power * np.ones_like(factors), power * share[:, None], self._power, choices.max_power_mw[:, None]]
        energy, power = self._allowed(np.hstack(energies), np.hstack(powers))
        return energy, power

    def with_multiples(self, energy: Floats, power: Floats) -> tuple[Floats, Floats]:
        """Adds the smallest size and, where the rating is a choice too, each shape at its smallest and largest.

        Profit grows in step with a shape until it meets a limit, so these need no pricing of their own.
        """
        choices = self.choices
        low, high = choices.min_energy_mwh[:, None], choices.max_energy_mwh[:, None]
        ratio = np.divide(power, energy, out=np.zeros_like(power), where=energy > 0)
        energies, powers = [energy, low], [power, low * ratio[:, :1]]
        if (free := choices.rated & (choices.min_power_mw < choices.max_power_mw)).any():
            most = choices.max_power_mw[:, None]
            largest = np.minimum(high, np.divide(most, ratio, out=np.full_like(ratio, np.inf), where=ratio > 0))
            for multiple in (largest, low + 0 * ratio):
                energies.append(np.where(free[:, None], multiple, energy))
                powers.append(np.where(free[:, None], multiple * ratio, power))
        return self._allowed(np.hstack(energies), np.hstack(powers))

    def _allowed(self, energy: Floats, power: Floats) -> tuple[Floats, Floats]:
        """The nearest size that the choices allow. Where the size had to move, the shape is kept."""
        choices = self.choices
        allowed = np.clip(energy, choices.min_energy_mwh[:, None], choices.max_energy_mwh[:, None])
        power = power * np.divide(allowed, energy, out=np.ones_like(allowed), where=energy > 0)
        full = full_rating_mw(self.case, allowed.T).T
        power = np.maximum(np.minimum(power, full), holding_mw_per_mwh(self.case)[:, None] * allowed * (1 + 1e-9))
        power = np.clip(power, choices.min_power_mw[:, None], choices.max_power_mw[:, None])
        return allowed, np.where(choices.rated[:, None], power, full)
