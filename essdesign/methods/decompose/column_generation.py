"""Column generation: with assets allowed to be part built, find prices at which no candidate left out would pay."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from essdesign.case.types import Flags, Floats, Ints
from essdesign.methods.decompose.benders_master import Proposal, solve_benders_master
from essdesign.methods.decompose.cuts import AnyCut
from essdesign.methods.decompose.fleets import Fleets, fleets_among, followers, members, split
from essdesign.methods.decompose.restricted_master import MasterSolution, RestrictedMaster
from essdesign.methods.search import Infeasible, Search
from essdesign.model.assets.ratings import RATING, SIZE, YES
from essdesign.model.candidates import STAGE, STORE, Candidates


@dataclass(frozen=True, eq=False)
class ActiveSet:
    """The candidates that are in the restricted master, some of them in fleets."""

    sites: Flags
    fleets: Fleets = ()

    @staticmethod
    def first(search: Search) -> "ActiveSet":
        """What must be built, backs a node up or works in concert, and a start's sites. Other stores are in fleets."""
        table = search.candidates
        if are_few(search):
            return ActiveSet(table.may)
        alone = table.must if search.start is None else table.may & table.used(table.sizes_of(search.start))
        alone = alone | (table.may & table.backs_up) | table.in_concert
        fleets = fleets_among(table, table.undecided & ~alone, search.parameters.fleet_sites)
        return ActiveSet.of_assets(table, alone | members(fleets, len(table)), fleets)

    @staticmethod
    def of_assets(table: Candidates, sites: Flags, fleets: Fleets) -> "ActiveSet":
        """An asset enters with all its stages."""
        return ActiveSet(np.where(table.kind == STAGE, sites[table.asset_of] & table.may, sites), fleets)

    def is_all_of(self, table: Candidates) -> bool:
        return bool((self.sites == table.may).all()) and not self.fleets

    def is_within(self, other: "ActiveSet") -> bool:
        """Whether it gives no site a place of its own, or a place at all, that the other does not."""
        alone, others = (each.sites & ~followers(each.fleets, len(each.sites)) for each in (self, other))
        fewer = (self.sites <= other.sites).all() and (alone <= others).all()
        return bool(fewer and len(self.fleets) >= len(other.fleets))


@dataclass(frozen=True, eq=False)
class Relaxation:
    """Where column generation stands after a round."""

    solution: MasterSolution
    bound: float
    cut: AnyCut  # the one that proves it
    active: ActiveSet  # for the next round
    stalled: bool  # this round gained next to nothing
    converged: bool


def generate_columns(
    master: RestrictedMaster, active: ActiveSet, last: Relaxation | None = None
) -> Iterator[Relaxation]:
    """Each round solves for the active set with its sizes free, prices all candidates, and lets in those that pay."""
    table, parameters = master.table, master.parameters
    idle = np.zeros(len(table), int)  # by candidate: the rounds in a row that it has been of no use
    excess, flat = 0.0 if active.is_all_of(table) else math.inf, 0
    for _ in range(parameters.most_rounds):
        precision, discount = _precision_and_discount(master, last.solution if last else None, excess)
        ranges = table.deciding(table.always_open, active.sites | table.in_concert)
        solution = master.solve(ranges, precision, fleets=active.fleets, surcharge=-discount)
        if solution is None and active.is_all_of(table):
            raise Infeasible
        if solution is None:  # slack cannot meet a row other than a balance, but a candidate that is left out may
            active, excess = ActiveSet(table.may), 0.0
            continue
        proof = lagrangian_bound(master, solution, last.bound if last else -math.inf)
        bound, cut = (last.bound, last.cut) if last and last.bound >= proof.bound else (proof.bound, solution.cut)

        allowed, negligible = master.allowed_gap(solution), master.negligible(solution)
        stalled = last is not None and last.solution.cost - solution.cost < 2 * negligible
        idle = np.where(solution.in_use, 0, idle + 1) * active.sites
        following, excess = _next_active_set(
            master, solution, proof, active.sites & (idle < parameters.idle_rounds), stalled
        )

        # Overloads are mostly mended far more cheaply than their estimate.
        left = solution.cost + solution.spread + parameters.coarse * solution.overloads - bound
        if solution.uses_slack and left > allowed and following.is_within(active):
            # The Benders master may spend a whole budget on one site that it overrates, and name none that is needed.
            unnamed = table.may & table.is_asset & ~active.sites
            unnamed &= np.cumsum(unnamed) <= parameters.most_entering
            following = ActiveSet.of_assets(table, following.sites | unnamed, following.fleets)
        close = left <= parameters.relaxation_share * allowed and (stalled or left <= 2 * negligible)
        exact = (
            following.is_within(active)
            and max(precision / 2, solution.overloads, solution.spread) <= parameters.coarse * allowed
        )
        # Parts never quite agree, so their rounds end when they no longer raise the bound.
        flat = flat + 1 if last and bound - last.bound < parameters.coarse * allowed else 0
        exact |= master.in_weeks and flat >= parameters.idle_rounds
        located = stand_ins(master, solution) <= parameters.coarse * solution.spent
        yield (last := Relaxation(solution, bound, cut, following, stalled, located and (close or exact)))
        if last.converged or (master.search.within_gap and (stalled or master.search.cannot_gain_from(solution.cost))):
            return
        active = following


def lagrangian_bound(master: RestrictedMaster, solution: MasterSolution, known: float = -math.inf) -> Proposal:
    """Prices every candidate at the solution's prices, and proves the bound that follows. One far off may be rough."""
    fine, allowed = master.parameters.fine, master.allowed_gap(solution)
    tolerance = fine * max(allowed, solution.cost - known)
    goal = solution.cost - 2 * max(solution.precision, fine * allowed)
    proof = solve_benders_master(master.pricer, master.table, [solution.cut], tolerance, goal=goal)
    if master.in_weeks and proof.bound > master.search.incumbent.bound:
        master.cuts = (solution.cut,)
    master.search.incumbent.prove(proof.bound)
    return proof


def stand_ins(master: RestrictedMaster, solution: MasterSolution) -> float:
    """What is spent a year on thin fleets, which would be another plan once they were made whole."""
    spent = master.table.spending(solution.sizes).sum(axis=1)
    return float(spent[members(_dense_and_thin(master, solution)[1], len(spent))].sum())


def are_few(search: Search) -> bool:
    table = search.candidates
    return bool((table.may & table.is_asset & ~table.in_concert).sum() <= search.parameters.all_active)


def _precision_and_discount(
    master: RestrictedMaster, last: MasterSolution | None, excess: float
) -> tuple[float, Floats]:
    """Many sites that each pay a little can keep the bound far down. Stores that seem a little cheaper than they are
    leave prices at which none of them pays, and lower the bound by only that share of the spending."""
    table, parameters = master.table, master.parameters
    if last is None and table.in_concert.any():  # the cost with nothing built may be many times the plan's
        return 0.0, 0 * table.price
    if last is None or not last.spent:
        return parameters.coarse * (master.negligible(last) if last else master.search.allowed_gap), 0 * table.price
    precision = min(parameters.coarse * master.allowed_gap(last), master.negligible(last) / 2)
    # While sites that are left out earn well above their cost, a rough solution points to them as well.
    precision = max(precision, parameters.early_precision * min(excess / parameters.early_excess, 1) * last.spent)
    crowded = (table.undecided & table.is_asset & ~table.in_concert).sum() > parameters.discount_candidates
    share = min(parameters.discount * master.allowed_gap(last) / last.spent, parameters.most_discount) * crowded
    return precision, share * table.yearly_cost * (table.kind[table.asset_of] == STORE)[:, None]


def _dense_and_thin(master: RestrictedMaster, solution: MasterSolution) -> tuple[Fleets, Fleets]:
    dense = solution.sizes[:, YES] >= master.parameters.dense_fleet
    return [each for each in solution.fleets if dense[each[0]]], [
        each for each in solution.fleets if not dense[each[0]]
    ]


def _next_active_set(
    master: RestrictedMaster, solution: MasterSolution, proof: Proposal, kept: Flags, stalled: bool
) -> tuple[ActiveSet, float]:
    """It also gives the share by which the best site with no place of its own earns more than it costs."""
    table, parameters, count = master.table, master.parameters, len(master.table)
    if are_few(master.search):
        return ActiveSet(table.may), 0.0
    in_use = kept & ~followers(solution.fleets, count) & (table.kind != STAGE)
    batch = max(parameters.entering, int(parameters.growth * in_use.sum()))
    dense, thin = ([fleet for fleet in some if kept[fleet[0]]] for some in _dense_and_thin(master, solution))
    placed = (solution.active & ~members(solution.fleets, count)) | members(dense, count)
    entering, excess = _entering(master, solution.cut, proof, placed, batch)
    dense = list(split_by_prices(master, solution, dense, batch))
    if stalled or excess <= parameters.stand_in_excess:
        thin = []
    thin = [rest for fleet in thin if len(rest := fleet[~entering[fleet]]) > 1]
    following = table.must | table.in_concert | entering | (kept & placed) | members(thin, count)
    return ActiveSet.of_assets(table, following, [*dense, *thin]), excess


def split_by_prices(master: RestrictedMaster, solution: MasterSolution, fleets: Fleets, count: int) -> Fleets:
    if not fleets:
        return ()
    table, sites = master.table, np.arange(len(master.table.case.sites))
    return split(fleets, site_prices(table, solution.cut, sites), usual_mw(table, solution.sizes, sites), count)


def _entering(master: RestrictedMaster, cut: AnyCut, proof: Proposal, placed: Flags, count: int) -> tuple[Flags, float]:
    """One site at a bottleneck takes its neighbours' profit too, so each is ranked by no more than its prices differ
    from those of the sites chosen before it."""
    table, parameters, chosen = master.table, master.parameters, np.zeros(len(placed), bool)
    if proof.sizes is None or proof.net_cost is None:
        rest = np.flatnonzero(table.may & ~placed & table.is_asset)
        chosen[rest[:count]] = True
        return chosen, math.inf if len(rest) else 0.0
    at = np.flatnonzero(proof.sizes[:, SIZE:].any(axis=1) & ~placed & (proof.net_cost < 0))
    spent = np.maximum(table.spending(proof.sizes).sum(axis=1)[at], -1e-3 * proof.net_cost[at])
    excess, stores = -proof.net_cost[at] / spent, at[table.kind[at] == STORE]
    score, prices, types = excess.copy(), site_prices(table, cut, stores), np.array(table.case.sites.type)[stores]
    reach = parameters.likeness * usual_mw(table, proof.sizes, stores) / spent[: len(stores)]
    for number in range(min(max(count, parameters.most_entering), len(at))):
        pick = int(np.argmax(score + 1e-3 * excess))
        if number >= count and score[pick] < parameters.distinct_excess:
            break
        chosen[at[pick]], score[pick] = True, -np.inf
        if pick < len(stores):
            apart = np.where(types == types[pick], reach * np.abs(prices - prices[pick]).sum(axis=1), np.inf)
            score[: len(stores)] = np.minimum(score[: len(stores)], apart)
    return chosen, float(excess.max(initial=0.0))


def site_prices(table: Candidates, cut: AnyCut, sites: Ints) -> Floats:
    """By (site, step), in money a year for a MW. They only rank sites, so single precision will do."""
    return np.ascontiguousarray(cut.node_prices.T[table.case.sites.node[sites]], np.float32)


def usual_mw(table: Candidates, sizes: Floats, sites: Ints) -> Floats:
    """Roughly, as a four-hour store where the rating is no size."""
    return np.where(table.rated[sites], sizes[sites, RATING], sizes[sites, SIZE] / 4)
