"""Better whole plans, and a bound that counts whole sites, where rounding has left a gap."""

import math

import numpy as np

from essdesign.methods.decompose.benders_master import bound_if_built, solve_benders_master
from essdesign.methods.decompose.column_generation import ActiveSet, site_prices
from essdesign.methods.decompose.cuts import AnyCut
from essdesign.methods.decompose.fleets import members, with_stages
from essdesign.methods.decompose.primal_recovery import size_and_dispatch
from essdesign.methods.decompose.restricted_master import MasterSolution, RestrictedMaster
from essdesign.methods.tighten import tightened
from essdesign.model.assets.ratings import YES
from essdesign.model.candidates import STORE


def drop_sites(master: RestrictedMaster, best: MasterSolution) -> MasterSolution:
    """The drop heuristic. The cuts know little of a plan that lacks a site, so it tries closing the smallest."""
    table, first, failures = master.table, best, 0
    untried = table.undecided & ~table.free_yes & ~members(with_stages(table, best.fleets), len(table))
    allowed, coarse = master.allowed_gap(best), master.parameters.coarse
    precision = master.parameters.fine * allowed
    while failures < master.parameters.closing_patience and not master.search.within_gap:
        spent = table.spending(best.sizes)
        small = np.flatnonzero(untried & best.active & (spent[:, YES] > precision))
        if len(small) < 2 or best.cost - master.search.incumbent.bound <= (1 - coarse) * allowed:
            break
        site, is_open = small[np.argmin(spent[small].sum(axis=1) / spent[small, YES])], best.active.copy()
        is_open[site] = untried[site] = False
        found = master.solve(table.opening(is_open), precision, fleets=best.fleets, overloads=precision / coarse)
        if found and not found.uses_slack and found.cost < best.cost:
            best, failures = found, 0
        else:
            failures += 1
    return best if best is first else size_and_dispatch(master, ActiveSet(best.active, best.fleets), precision) or best


def regional_cuts(master: RestrictedMaster, relaxed: MasterSolution, best: MasterSolution) -> list[AnyCut]:
    """For each of the plan's sites, a cut that says what it costs to build nothing near it.

    The relaxation pays only a share of a small site's fixed cost, and a cut from whole sites leaves many others
    paying. So the relaxation is solved with no fixed costs, and once without each region: the sites whose prices are
    most like that one's. Only there does anything then pay, and the Benders master must open a whole site in each.
    """
    table, parameters, active = master.table, master.parameters, relaxed.active | best.active
    sites = np.flatnonzero(active & table.undecided & ~table.free_yes & (table.kind == STORE))
    built = sites[best.active[sites]]
    if relaxed.fleets or best.fleets or len(sites) <= parameters.all_active or not 0 < len(built) <= parameters.regions:
        return []
    if table.yearly_cost[table.row_of[built], YES].sum() < master.search.incumbent.gap - master.allowed_gap(best):
        return []  # the gap is from something else
    prices = site_prices(table, relaxed.cut, sites)
    distances = [np.abs(prices - own).sum(axis=1) for own in prices[best.active[sites]]]
    region, cuts = np.argmin(distances, axis=0), []
    region[best.active[sites]] = np.arange(len(built))
    precision, free = parameters.fine * master.allowed_gap(best), -table.yearly_cost * [1, 0, 0]
    for closed in range(-1, len(built)):
        rest = ActiveSet.of_assets(table, active & ~np.isin(np.arange(len(table)), sites[region == closed]), ())
        ranges, overloads = table.deciding(table.always_open, rest.sites), precision / parameters.coarse
        if found := master.solve(ranges, precision, overloads=overloads, surcharge=free):
            cuts.append(found.cut)
    return cuts


def outer_approximation(
    master: RestrictedMaster, relaxed: MasterSolution, strongest: AnyCut, best: MasterSolution | None
) -> MasterSolution | None:
    """The Benders master, with whole yes/no decisions, proves a bound and names the next set of sites to size."""
    search, incumbent, parameters = master.search, master.search.incumbent, master.parameters
    if search.within_gap or not (master.table.undecided.any() or master.table.modules_to_choose):
        return best
    table, tried, gaps = tightened(search), set(), []
    if_built = bound_if_built(master.pricer, table, strongest)
    order = np.argsort(np.where(table.undecided & table.is_asset, if_built, np.inf), kind="stable")
    rank = np.argsort(order)[table.asset_of]
    cuts = [cut for cut in master.cuts[-parameters.first_cuts :] if cut is not strongest]
    cuts += regional_cuts(master, relaxed, best) if best else []
    while not search.within_gap and incumbent.trusted:
        cost = min(incumbent.cost, best.cost if best else math.inf)
        allowed = master.allowed_gap(best) if best else search.allowed_gap
        # Among a few sites the best plan is soon found, so the goal is set higher than the gap needs.
        few = (if_built[table.undecided & table.is_asset] < cost).sum() <= parameters.all_active
        goal = cost - (parameters.coarse if few else 1 - 2 * parameters.fine) * allowed

        # Reduced-cost fixing. Nothing is claimed above the least that a plan with a site left out may cost.
        kept = table.must | ((rank < parameters.benders_sites) & (if_built < goal))
        incumbent.report("Branching over the cuts")
        found = solve_benders_master(
            master.pricer,
            table.deciding(table.must, kept),
            [strongest, *cuts[-parameters.benders_cuts :]],
            parameters.coarse * allowed,
            goal=goal,
            whole=True,
        )
        incumbent.prove(min(found.bound, if_built[~kept].min(initial=math.inf)))

        gaps.append(cost - incumbent.bound)
        patience = parameters.benders_patience
        stalled = len(gaps) > patience and gaps[-1] > (1 - parameters.fine) * gaps[-patience]
        if found.sizes is None or search.within_gap or found.bound >= goal or stalled:
            break
        is_open = (found.sizes[:, YES] > 0.5) | table.used(found.sizes)
        if (key := (is_open.tobytes(), table.in_modules(found.sizes).lower.tobytes())) in tried:
            break
        tried.add(key)
        if not (sized := size_and_dispatch(master, ActiveSet(is_open), parameters.fine * allowed, found.sizes)):
            break
        cuts.append(sized.cut)
        best = sized if best is None or sized.cost < best.cost else best
    return best
