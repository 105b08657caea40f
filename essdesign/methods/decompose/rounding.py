"""From part-built sites to whole ones."""

import numpy as np

from essdesign.case.types import Flags, Floats
from essdesign.methods.construct import rounded
from essdesign.methods.decompose.column_generation import ActiveSet, site_prices, usual_mw
from essdesign.methods.decompose.fleets import Fleets, members
from essdesign.methods.decompose.restricted_master import MasterSolution, RestrictedMaster
from essdesign.model.assets.ratings import SIZE, YES
from essdesign.model.candidates import STORE, Candidates


def round_off(master: RestrictedMaster, solution: MasterSolution, passes: int) -> ActiveSet:
    """Slope scaling: a small site is charged its fixed cost over the little that it builds, until it grows or goes."""
    table, parameters = master.table, master.parameters
    sizes, fleets = pooled(master, solution)
    for _ in range(passes):
        is_open, negligible = table.used(sizes), master.negligible(solution)
        part = is_open & table.undecided & (sizes[:, YES] < 0.5)
        unpaid = float((table.yearly_cost[:, YES] * (1 - sizes[:, YES]))[part].sum())
        if part.sum() < 2 or unpaid <= (1 - parameters.relaxation_share) * negligible:
            break
        share = np.maximum(sizes[:, YES], sizes[:, SIZE] / np.maximum(table.upper[:, SIZE], 1e-300))
        surcharge = part * table.yearly_cost[:, YES] * (0.5 / np.maximum(share, 1e-4) - 1)
        ranges = table.deciding(table.must | members(fleets, len(table)), is_open)
        precision = parameters.coarse * max(unpaid / 2, negligible)
        if not (found := master.solve(ranges, precision, fleets=fleets, surcharge=surcharge[:, None] * [1, 0, 0])):
            break
        sizes, fleets = pooled(master, solution := found)
        if (table.used(sizes) == is_open).all():
            break
    is_open = _within_limits(table, sizes)
    return ActiveSet(is_open, _among(table, fleets, is_open))


def round_up(master: RestrictedMaster, solution: MasterSolution) -> tuple[ActiveSet, float]:
    """Every part-built site opened, and the most that this can cost where the budget has room for it."""
    table, sizes = master.table, solution.sizes * solution.in_use[:, None]
    unpaid = float((table.yearly_cost[:, YES] * (1 - sizes[:, YES]))[table.used(sizes)].sum())
    is_open = _within_limits(table, sizes)
    return ActiveSet(is_open, _among(table, solution.fleets, is_open)), solution.cost + solution.spread + unpaid


def pooled(master: RestrictedMaster, solution: MasterSolution) -> tuple[Floats, Fleets]:
    """The sizes, with those of each fleet, and of like sites at like prices, poured into as few as will hold them."""
    table, parameters, sizes = master.table, master.parameters, solution.sizes * solution.in_use[:, None]
    at = np.flatnonzero(
        (sizes[:, SIZE] > 0) & table.undecided & (table.kind == STORE) & ~table.free_yes & ~table.backs_up
    )
    # The largest first and, within a fleet, those that earn most.
    at = at[np.lexsort((solution.cut.asset_costs(sizes, sizes[:, SIZE] > 0)[at], -sizes[at, YES].round(3)))]
    for fleet in solution.fleets:
        for ranked in table.row_of[at[np.isin(at, fleet)]].T:
            total = sizes[ranked].sum(axis=0)
            poured = np.clip(total[YES] - np.arange(len(ranked)), 0, 1)
            sizes[ranked] = poured[:, None] * total / max(total[YES], 1e-300)
    at = at[sizes[at, YES] > 0]
    prices, types = site_prices(table, solution.cut, at), np.array(table.case.sites.type)[at]
    for into, site in enumerate(at.tolist()):
        if 0 < sizes[site, YES] < 1 - 1e-3:
            loss = np.abs(prices - prices[into]).sum(axis=1) * usual_mw(table, sizes, at)
            fixed, spent = table.yearly_cost[table.row_of[at], YES].sum(axis=1), table.spending(sizes)[at].sum(axis=1)
            # Poured together, large stores could overload lines that no price yet shows.
            worthwhile = fixed * np.maximum(sizes[at, YES], 0.3) > parameters.fixed_share * spent
            alike = (types == types[into]) & (loss < parameters.pooling_loss * fixed) & worthwhile
            for other in at[into + 1 :][alike[into + 1 :]][::-1]:
                own, theirs = table.row_of[[site, other]]
                moved = sizes[theirs] * min((1 - sizes[site, YES]) / max(sizes[other, YES], 1e-12), 1.0)
                sizes[own], sizes[theirs] = sizes[own] + moved, sizes[theirs] - moved
    # Beside many whole sites of its type, one that is part built is simply rounded, unless its fixed cost is slight.
    for kind in np.unique(types):
        share = sizes[at[types == kind], YES]
        full = table.spending(sizes)[at[types == kind][0]]
        if (share > 0.9).sum() >= parameters.whole_sites and full[YES] > parameters.fixed_share * full.sum():
            ranked = at[types == kind][np.argsort(-share, kind="stable")]
            sizes[table.row_of[ranked[max(round(share.sum()), int((share >= 0.5).sum())) :]]] = 0
            sizes[ranked[: round(share.sum())], YES] = 1
    return sizes, _among(table, solution.fleets, np.where(table.free_yes, table.used(sizes), sizes[:, YES] >= 0.5))


def _among(table: Candidates, fleets: Fleets, chosen: Flags) -> Fleets:
    """Sites that are first built in different years no longer run as one."""
    stages = chosen[table.row_of].sum(axis=1) * chosen[: len(table.row_of)]
    counts = range(1, table.row_of.shape[1] + 1)
    return [left for fleet in fleets for count in counts if len(left := fleet[stages[fleet] == count]) > 1]


def _within_limits(table: Candidates, sizes: Floats) -> Flags:
    """What these sizes use, less the smallest where ``max_sites`` or the budget has no room for them."""
    spent = table.spending(sizes).sum(axis=1) + 1e-9 * sizes[:, SIZE]
    is_open = rounded(table, spent / max(2 * spent.max(initial=0), 1e-300) * table.used(sizes), 0.0) | table.must
    for at in np.argsort(spent, kind="stable"):
        if table.within_limits(table.opening(is_open).least()):
            break
        is_open[at] = table.must[at]
    return is_open
