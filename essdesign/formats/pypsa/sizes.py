"""The nominal size of a component: what stands in every plan, what may be added, and its price."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from essdesign.formats.pypsa.components import Components, Flags, Floats
from essdesign.formats.pypsa.snapshots import Steps

_NO_LIMIT = 100  # times the size that the rest of the network calls for


@dataclass(frozen=True, eq=False)
class Sizes:
    """By component, in PyPSA's own units."""

    standing: Floats  # p_nom, or p_nom_min where it is extendable
    new: Floats  # the most that may be added
    price: Floats  # of each unit added, a year
    endless: Flags  # what may be added, or else what stands, is a stand-in for no limit

    @property
    def extendable(self) -> Flags:
        return self.new > 0


def sizes_of(parts: Components, nominal: str, steps: Steps, ample: Floats | float, may_be_endless: bool) -> Sizes:
    """A case needs a limit where PyPSA has none, and takes one far above ``ample``, which the network calls for.

    ``may_be_endless`` is whether a size that stands already can stay infinite.
    """
    given, extendable = parts.numbers(nominal), parts.static(f"{nominal}_extendable").astype(bool)
    fixed = parts.numbers(f"{nominal}_set", may_be_empty=True)
    least, most = (
        np.where(extendable, np.where(np.isnan(fixed), parts.numbers(f"{nominal}_{end}"), fixed), given)
        for end in ("min", "max")
    )
    parts.refuse(least < 0, f"a negative {nominal} or {nominal}_min")
    parts.refuse(least > most, f"{nominal}_min above {nominal}_max")
    parts.refuse(extendable & np.isinf(least + given), f"an infinite {nominal} that is extendable")
    modular = extendable & (parts.numbers(f"{nominal}_mod") > 0)
    parts.unmodelled(modular, f"sizes in whole modules ({nominal}_mod)", "Any size may be built")

    limit = np.array([_rounded_up(size) for size in np.broadcast_to(_NO_LIMIT * ample, len(parts))])
    endless = np.isinf(most) & (extendable | (not may_be_endless))
    parts.note(
        endless,
        "A case needs a largest size, so 'no limit' became one far above all demand and finite capacity. It is marked "
        "as a stand_in, and a result that reaches it gets a warning",
    )
    standing = np.where(endless & ~extendable, limit, least)
    new = np.where(endless, limit, most - np.where(extendable, least, 0))

    price = _yearly_prices(parts, steps, extendable) if extendable.any() else np.zeros(len(parts))
    parts.constant = float(price[extendable] @ (least[extendable] - given[extendable]))
    parts.unmodelled(extendable & (price < 0) & (new > 0), "a capital cost below 0", "It is taken as 0")
    return Sizes(standing, np.where(extendable, new, 0), np.maximum(price, 0), endless)


def _yearly_prices(parts: Components, steps: Steps, extendable: Flags) -> Floats:
    from pypsa.costs import periodized_cost

    terms = {
        name: pd.Series(parts.numbers(name, may_be_empty=True))
        for name in ("capital_cost", "overnight_cost", "discount_rate", "lifetime", "fom_cost")
    }
    price = np.where(extendable, periodized_cost(**terms, nyears=steps.hours / 8760), 0)
    parts.refuse(~np.isfinite(price), "no capital_cost, or an overnight_cost with no discount_rate,")
    return price * steps.times_a_year


def _rounded_up(size: float) -> float:
    return 10.0 ** math.ceil(math.log10(size))
