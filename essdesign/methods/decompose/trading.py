"""What a site earns trading alone at its node's prices, and how that changes with its size."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache

import numpy as np

from essdesign.case.types import Case, Flags, Floats, Ints
from essdesign.methods.decompose.water_values import trade
from essdesign.model.choices import duration_hours, retention

INTERPRETED_STEPS = 100_000  # for this many store-steps in all, plain Python is done before numba would have loaded
_interpreted = 0
_SIGNATURE = "void(f8[:,::1], f8[::1], i8[:,::1], i8[::1], f8[:,::1], i8[::1], f8[:,:,::1]" + ", f8[::1]" * 4 + ")"


@cache
def _compiling() -> Future[Callable[..., None]]:
    def compile_kernel() -> Callable[..., None]:
        import numba

        try:
            return numba.njit(_SIGNATURE, cache=True, nogil=True, error_model="numpy")(trade)
        except RuntimeError:  # there is no folder that numba may keep its work in
            return numba.njit(_SIGNATURE, nogil=True, error_model="numpy")(trade)

    return ThreadPoolExecutor(1).submit(compile_kernel)


def warm_up(store_steps: int) -> None:
    """Starts numba in the background, if some rounds over this many sites × steps will need it."""
    if 50 * store_steps > INTERPRETED_STEPS:
        _compiling()


def _kernel(store_steps: int) -> Callable[..., None]:
    """Both give the same figures, so the choice changes no result."""
    global _interpreted
    _interpreted += store_steps
    return trade if _interpreted <= INTERPRETED_STEPS else _compiling().result()


def tangents(
    case: Case, price: Floats, groups: Ints, rated: Flags, sites: Ints, energy_mwh: Floats, power_mw: Floats
) -> Floats:
    """For each (site, size, rating) and group of periods, a plane over its yearly profit that touches it there.

    The last axis is (per MWh, per MW, per yes): the profit of any size of that site is at most the plane's value.
    ``groups`` is by period. The rating counts only where ``rated``, which is by site.
    """
    table, hours = case.sites, case.timeline.step_hours
    pace, efficiency = 1 / duration_hours(case)[sites], table.discharge_efficiency[sites]
    # A store of no size earns nothing. Its plane is that of a very small one.
    energy = np.maximum(energy_mwh, 1e-9)
    rating = np.where(rated[sites], power_mw, np.inf)
    ones = np.ones(len(sites))
    factor_in = np.stack([pace, ones, table.max_charge_mw[sites]])
    factor_out = np.stack([pace * efficiency, ones, table.max_discharge_mw[sites]])
    sizes, each = np.stack([energy, rating, ones]), np.arange(len(sites))
    # Each direction is held by the tightest of three limits, which go with the size, the rating and the yes.
    by_in, by_out = (factor_in * sizes).argmin(axis=0), (factor_out * sizes).argmin(axis=0)
    stores = np.column_stack(
        [
            energy,
            (factor_in * sizes)[by_in, each],
            (factor_out * sizes)[by_out, each],
            table.charge_efficiency[sites] * hours,
            hours / efficiency,
            retention(case)[sites],
            table.initial_fill[sites],
            table.wear_cost_per_mwh[sites],
        ]
    )
    # Where both directions go with the same thing their ratio is fixed, and the plane may count on the ban.
    hull = ((by_in == by_out) & (stores[:, 1] + stores[:, 2] > 0)).astype(np.int64)
    periods = np.array(
        [(*(span.start, span.stop), group) for span, group in zip(case.timeline.periods, groups, strict=True)]
    )
    worth = np.zeros((len(sites), groups.max() + 1, 3))
    by_node = np.ascontiguousarray(price.T, float)
    longest = (periods[:, 1] - periods[:, 0]).max()
    room = [np.empty(count) for count in (4 * longest + 4, 4 * longest + 4, longest, longest)]
    kernel = _kernel(len(sites) * len(price))
    kernel(by_node, case.timeline.hours_a_year, periods, table.node[sites], stores, hull, worth, *room)
    planes = np.zeros_like(worth)
    planes[:, :, 0] = worth[:, :, 0]
    planes[each, :, by_in] += worth[:, :, 1] * factor_in[by_in, each, None]
    planes[each, :, by_out] += worth[:, :, 2] * factor_out[by_out, each, None]
    return planes


def trading_profit(case: Case, price: Floats, sites: Ints, energy_mwh: Floats, power_mw: Floats) -> Floats:
    """The yearly profit, after wear and before investment, of each (site, size, rating). Sites may repeat."""
    one_group, rated = np.zeros(len(case.timeline.periods), np.int64), np.ones(len(case.sites), bool)
    planes = tangents(case, price, one_group, rated, sites, energy_mwh, power_mw)[:, 0]
    rating = np.where(np.isfinite(power_mw), power_mw, 0.0)
    return planes[:, 0] * energy_mwh + planes[:, 1] * rating + planes[:, 2]
