"""The nominal size of a component: what stands in every plan, what may be added, and its price."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from essdesign.formats.pypsa.components import LARGEST, Components, Flags, Floats
from essdesign.formats.pypsa.draft import CaseDraft
from essdesign.formats.pypsa.snapshots import Steps

NOMINAL = {
    "Generator": "p_nom",
    "Line": "s_nom",
    "Transformer": "s_nom",
    "Link": "p_nom",
    "StorageUnit": "p_nom",
    "Store": "e_nom",
}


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


def is_extendable(parts: Components) -> Flags:
    return parts.flags(f"{NOMINAL[parts.kind]}_extendable")


def range_of(parts: Components) -> tuple[Floats, Floats]:
    """The least and the largest size that PyPSA may choose."""
    nominal = NOMINAL[parts.kind]
    given, fixed = parts.numbers(nominal), parts.numbers(f"{nominal}_set", may_be_empty=True)
    least, most = (
        np.where(is_extendable(parts), np.where(np.isnan(fixed), parts.numbers(f"{nominal}_{end}"), fixed), given)
        for end in ("min", "max")
    )
    return np.where(least < LARGEST, least, np.inf), np.where(most < LARGEST, most, np.inf)


def times(share: Floats, size: Floats) -> Floats:
    """A share of 0 of an infinite size is 0."""
    return share * (np.where(share == 0, 0, size) if np.isinf(size).any() else size)


def sizes_of(parts: Components, draft: CaseDraft, ample: Floats | float, may_be_endless: bool) -> Sizes:
    """A case needs a limit where PyPSA has none, and takes ``ample``.

    ``may_be_endless`` is whether a size that stands already can stay infinite.
    """
    nominal, extendable, (least, most) = NOMINAL[parts.kind], is_extendable(parts), range_of(parts)
    given = parts.numbers(nominal)
    # PyPSA-Eur's potentials can fall short of what stands by a rounding error, which solvers overlook.
    crossed = (least > most) & ~np.isclose(least, most, rtol=1e-12, atol=1e-7)
    infinite = extendable & np.isinf(least + given)
    parts.refuse(least < 0, f"a negative {nominal} or {nominal}_min")
    parts.refuse(crossed, f"{nominal}_min above {nominal}_max")
    parts.refuse(infinite, f"an infinite {nominal} that is extendable")
    least, given = np.where(infinite, 0, least.clip(0)), np.where(infinite, 0, given)
    most = np.maximum(most, least)
    module = parts.numbers(f"{nominal}_mod")
    modular = extendable & (module > 0) & (most > 0)
    parts.unmodelled(modular, f"sizes in whole modules ({nominal}_mod)", "Any size may be built", even_idle=True)

    limit = np.array([_rounded_up(size) for size in np.broadcast_to(ample, len(parts))])
    endless = np.isinf(most) & (extendable | (not may_be_endless))
    parts.note(
        endless,
        "A case needs a largest size, so 'no limit' became one far above what the network calls for. It is marked "
        "as a stand_in, and a result that reaches it gets a warning",
    )
    standing = np.where(endless & ~extendable, limit, least)
    new = np.where(endless, limit, most - np.where(extendable, least, 0))

    price = _yearly_prices(parts, draft.steps, extendable) if extendable.any() else np.zeros(len(parts))
    constant = float(price[extendable] @ (least[extendable] - given[extendable]))
    draft.constants["taking each extendable size from p_nom to p_nom_min"] += constant
    parts.unmodelled(extendable & (price < 0) & (new > 0), "a capital cost below 0", "It is taken as 0", even_idle=True)
    return Sizes(standing, np.where(extendable, new, 0), np.maximum(price, 0), endless)


def capital_costs(parts: Components, hours: float, *more: str) -> Floats:
    """By scenario, for so many hours, and nan where PyPSA has none. ``more`` may name fom_cost."""
    from pypsa.costs import periodized_cost

    if not len(parts):
        return np.zeros((1, 0))
    terms = {
        name: pd.Series(parts.numbers_by_scenario(name, may_be_empty=True).ravel())
        for name in ("capital_cost", "overnight_cost", "discount_rate", "lifetime", *more)
    }
    lacking = terms["overnight_cost"].notna() & terms["discount_rate"].isna()
    terms["overnight_cost"] = terms["overnight_cost"].mask(lacking)
    return np.where(lacking, np.nan, periodized_cost(**terms, nyears=hours / 8760)).reshape(-1, len(parts))


def _yearly_prices(parts: Components, steps: Steps, extendable: Flags) -> Floats:
    """One size serves all scenarios, so its price is the expected one."""
    price = np.where(extendable, steps.probabilities @ capital_costs(parts, steps.hours, "fom_cost"), 0)
    parts.refuse(~np.isfinite(price), "no capital_cost, or an overnight_cost with no discount_rate,")
    return np.where(np.isfinite(price), price, 0) * steps.times_a_year


def _rounded_up(size: float) -> float:
    return 10.0 ** math.ceil(math.log10(size))


def set_dispatch(parts: Components, sizes: Sizes, least: Floats, most: Floats) -> Floats:
    """By snapshot: p_set, or nan where p is free between ``least`` and ``most``."""
    given = parts.by_snapshot("p_set", may_be_empty=True)
    parts.unmodelled(sizes.extendable & ~np.isnan(given).all(axis=0), "a p_set on new capacity", "That is left out")
    given = np.where(sizes.extendable, np.nan, given)
    if not np.isnan(given).all():
        outside = np.isinf(given) | (~np.isnan(given) & ~np.isclose(np.clip(given, least, most), given))
        parts.refuse(outside.any(axis=0), "a p_set outside the limits on output")
    return np.where(np.isinf(given), np.nan, given)
