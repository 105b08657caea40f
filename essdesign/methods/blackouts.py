"""Finds the blackouts that a solution would not survive, or only just, and the prices that give their cuts.

The cuts are valid at any prices. So a mistake here can miss a blackout, which the audit then finds, but never rule
out a sound plan.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from essdesign.case.types import Flags, Floats, Ints
from essdesign.model.assets.ratings import IN, OUT, RATING, SIZE
from essdesign.model.backup.blackouts import run_on_the_stores
from essdesign.model.backup.cuts import CutPool, cuts_at_prices
from essdesign.model.backup.island import LEVEL, Island
from essdesign.model.builder import Builder
from essdesign.model.candidates import GENERATOR, Candidates
from essdesign.model.life import LifeCandidates
from essdesign.model.limits import NO_LIMITS, LazyProgram, Limits
from essdesign.model.units import units_of
from essdesign.solvers.warm import WarmProgram

ROUNDING = 2e-7  # power units: a smaller shortfall is a solver's
OF_SIZES_ALONE = 6  # such cuts are added so many at once: mending the worst few mends the others
CHUNK = 200_000  # steps of blackouts that are worked out together

Cuts = tuple[Ints, Floats, Floats]  # the place of each among the states, its weights, and their least sum


@dataclass(frozen=True, eq=False)
class NewCuts:
    """Those that are tighter at a solution than any that it was held to."""

    codes: Ints
    short_mwh: Floats  # 0 where the solution keeps to it

    @property
    def broken(self) -> Ints:
        return self.codes[self.short_mwh > 0]


def separate(lazy: LazyProgram, values: Floats, enforced: Ints, share: float) -> NewCuts:
    """The cuts that are broken, and those that take more than this share of what the stores can hold."""
    limits, rounding, first = lazy.limits, ROUNDING * lazy.limits.unit, int(lazy.steps[0])
    states, known = lazy.states(values), enforced[~limits.of_lines(enforced)]
    worst = np.full((len(limits.cuts.islands), len(states)), -np.inf)
    step, number = limits.decode_cuts(known)
    np.maximum.at(worst, (limits.cuts.island_of(number), step - first), lazy.short_mwh(known, states))
    codes, shorts = [NO_LIMITS], [np.zeros(0)]
    for at, island in enumerate(limits.cuts.islands):
        node = _Node(island, states[:, limits.cuts.firsts[at] : limits.cuts.firsts[at + 1]], first, rounding)
        place, weights, least = node.cuts((1 - share) * node.usable_mwh.sum(), np.maximum(worst[at], 0))
        short = node.short_mwh((place, weights, least))
        # Between two cuts that both hold, a hair's difference is not worth a row.
        tighter = short > worst[at, place] + rounding + 0.5 * np.maximum(-short, 0)
        alone = np.flatnonzero(tighter & ~island.parts(weights)[0][..., LEVEL].any(axis=1))
        tighter[alone[np.argsort(-short[alone], kind="stable")[OF_SIZES_ALONE:]]] = False
        numbers = limits.cuts.add(at, weights[tighter], least[tighter])
        codes.append(limits.cut_code(first + place[tighter], numbers))
        shorts.append(np.where(short > rounding, short, 0.0)[tighter])
    order = np.argsort(np.concatenate(codes))
    return NewCuts(np.concatenate(codes)[order], np.concatenate(shorts)[order])


def first_cuts(table: Candidates, limits: Limits) -> Ints:
    """One for each start, at the largest sizes. A solve with none would say nothing of the backup."""
    codes = [NO_LIMITS]
    for at, island in enumerate(limits.cuts.islands):
        node = _at_its_largest(table, island, island.min_fill)
        place, weights, least = node.cuts(np.inf)
        needed = least > 0
        codes.append(limits.cut_code(place[needed], limits.cuts.add(at, weights[needed], least[needed])))
    return np.sort(np.concatenate(codes))


def lasts_when_full(table: Candidates) -> bool:
    """Whether every blackout is survived with all at its largest, and full. If not, a cut proves that no plan can."""
    if isinstance(table, LifeCandidates) and table.case.has_guarantee:
        return all(map(lasts_when_full, table.tables))
    for island in CutPool.of(table.case).islands:
        node = _at_its_largest(table, island, island.max_fill)
        cuts = node.cuts(0.0, np.zeros(len(node.states)))
        # A store that leaks can cost the others more than it gives, and is then best at its smallest.
        stores, leeway = island.parts(cuts[1])[0], (table.most() - table.lower * table.must[:, None])[island.sites]
        burden = np.maximum(-stores[..., SIZE] - island.max_fill * stores[..., LEVEL], 0) @ leeway[:, SIZE]
        if (node.short_mwh(cuts) - burden).max() > node.rounding:
            return False
    return True


def _at_its_largest(table: Candidates, island: Island, fill: Floats) -> "_Node":
    state, most = np.zeros((1, island.width)), table.most()
    stores, new = island.parts(state)
    stores[0, :, :LEVEL], stores[0, :, LEVEL] = most[island.sites], fill * most[island.sites, SIZE]
    stores[0, ~table.rated[island.sites], RATING] = np.finfo(np.float32).max
    new[0] = most[(table.kind == GENERATOR) & np.isin(table.member, island.plants), SIZE]
    return _Node(island, np.repeat(state, len(table.case.timeline), axis=0), 0, ROUNDING * units_of(table.case).power)


class _Node:
    """An island at one solution. Its ``states`` are those at the ends of the steps from ``start`` on."""

    def __init__(self, island: Island, states: Floats, start: int, rounding: float) -> None:
        self.island, self.states, self.start, self.rounding = island, states, start, rounding
        stores, new = island.parts(np.maximum(states, 0))
        sizes, limited = stores[0, :, :LEVEL, None], np.isfinite(island.limits)
        allowed = np.multiply(island.limits, sizes, out=island.limits.copy(), where=limited)
        # On a tie the rating counts, since a size mostly allows more than is worth paying for.
        self.tightest, self.most_mw = RATING - allowed[:, ::-1].argmin(axis=1), allowed.min(axis=1)
        self.least, self.most = (fill * stores[0, :, SIZE] for fill in (island.min_fill, island.max_fill))
        self.level, self.slack, self._new_mw = stores[..., LEVEL], float(states[0, -1]), new[0]
        self.usable_mwh = island.discharge_efficiency * (self.most - self.least)
        self.used = np.flatnonzero(np.maximum(self.most, self.most_mw[:, OUT]) > rounding / 10)

    @cached_property
    def net_mw(self) -> Floats:
        """By step of the case. A surplus counts up to a little more than the stores can take."""
        net = self.island.net_mw - self.island.profile @ self._new_mw
        return np.maximum(net, -2 * self.most_mw[:, IN].sum() - 1e6 * self.rounding)

    def short_mwh(self, cuts: Cuts) -> Floats:
        place, weights, least = cuts
        return least - (weights * self.states[place]).sum(axis=1)

    def cuts(self, spare_mwh: float, known_mwh: Floats | None = None) -> Cuts:
        """Of the blackouts that leave less to spare. ``known_mwh`` is by how much each breaks a cut that it has.

        Only with that is it exact for several stores.
        """
        found = [self._for_power()]
        has_power = known_mwh is not None and self.short_mwh(found[0]).max() <= known_mwh.max() + self.rounding
        each = np.arange(len(self.states) if len(self.island.sites) else 0)
        for place in np.array_split(each, len(each) * len(self.island.hours) // CHUNK + 1) if len(each) else ():
            steps = self.island.steps_after(self.start + place)
            found.append(merged := self._as_one_store(place, steps, spare_mwh))
            if len(self.used) > 1 and known_mwh is not None and has_power:
                failed = merged[0][self.short_mwh(merged) > known_mwh[merged[0]] + self.rounding]
                doubtful = ~np.isin(place, failed) & ~self._plainly_survives(place, steps, known_mwh[place])
                found += self._by_linear_program(place[doubtful], steps[:, doubtful])
        place, weights, least = map(np.concatenate, zip(*found, strict=True))
        return place, weights, least

    def _priced(self, place: Ints, steps: Ints, price: Floats, value: Floats) -> Cuts:
        return place, *cuts_at_prices(self.island, steps, price, value, self.tightest)

    def _for_power(self) -> Cuts:
        """The steps with the most need. Each is the first of some blackout."""
        steps = self.island.steps_after(self.start + np.arange(len(self.states)), 1)
        place = np.argsort(-self.net_mw[steps[0]], kind="stable")[:OF_SIZES_ALONE]
        price = (self.net_mw[steps[:, place]] > 0) / self.island.hours[0]
        return self._priced(place, steps[:, place], price, np.zeros((1, len(place), len(self.island.sites))))

    def _as_one_store(self, place: Ints, steps: Ints, spare_mwh: float) -> Cuts:
        """The stores run as one, like the largest. With one store that is exact.

        It may pass its top here: a blackout that fills it goes on as one that starts then, and has its own cut.
        Back from the moment when it is emptiest, a MWh is worth what is left of it by then.
        """
        island, largest, net = self.island, int(self.usable_mwh.argmax()), self.net_mw[steps]
        out, kept = island.discharge_efficiency, island.retention[:, largest]
        round_trip, most_in = island.charge_efficiency[largest] * out[largest], self.most_mw[:, IN].sum()
        left, held = np.maximum(net, round_trip * np.maximum(net, -most_in)), self.level[place] @ out
        for step, hours in enumerate(island.hours):
            left[step] = held = kept[step] * held - hours * left[step]
        near = left.min(axis=0) + self.slack < self.least @ out + spare_mwh + self.rounding
        net, ends = net[:, near], np.cumsum(island.hours)
        before = ends[left[:, near].argmin(axis=0)] - ends[:, None]
        worth = (1 - island.self_discharge_per_hour[largest]) ** np.maximum(before, 0) * (before >= 0)
        price = worth * np.where(net > 0, 1.0, round_trip * (net > -most_in))
        return self._priced(place[near], steps[:, near], price, worth[..., None] * out)

    def _plainly_survives(self, place: Ints, steps: Ints, known_mwh: Floats) -> Flags:
        """By a simple rule: the store that would last longest goes first, and the one that would not is refilled."""
        island, at = self.island, self.used
        into, out, least, most = (
            each[at] for each in (island.charge_efficiency, island.discharge_efficiency, self.least, self.most)
        )
        (most_in, most_out), level, short = self.most_mw[at].T, self.level[place][:, at], np.zeros(len(place))
        for net, hours, kept in zip(self.net_mw[steps], island.hours, island.retention[:, at], strict=True):
            spare = (kept * level - least) / hours
            forced = np.maximum(-spare, 0) / into  # the charge that holds a leaking store at its least
            can_give = np.clip(spare * out, 0, most_out)
            can_take = np.maximum(np.minimum((most - kept * level) / (into * hours), most_in) - forced, 0)
            net, order = net + forced.sum(axis=1), np.argsort(-spare * out / np.maximum(most_out, 1e-300), axis=1)
            given, taken = _in_turn(net, can_give, order), _in_turn(-net, can_take, order[:, ::-1])
            short += hours * (np.maximum(net - given.sum(axis=1), 0) + np.maximum(forced - most_in, 0).sum(axis=1))
            level = kept * level + hours * (into * (taken + forced) - given / out)
        return short <= self.slack + known_mwh + self.rounding

    def _by_linear_program(self, place: Ints, steps: Ints) -> Iterator[Cuts]:
        """The least MWh that go unserved. Its duals are the prices, and the water values of the stores in use."""
        if not len(place):
            return
        island, at, builder = self.island, self.used, Builder()
        run = run_on_the_stores(builder, island, at, place[:1], np.zeros(1))
        for name, rows, mwh in (("unserved", run.need.ravel(), island.hours), ("lent", run.level.ravel(), -1.0)):
            builder.add(rows, builder.columns(name, "", None, rows, cost=np.abs(mwh)), np.sign(mwh))
        program = builder.finish()
        lower, upper = np.append(program.lower, program.row_lower), np.append(program.upper, program.row_upper)
        upper[run.charge], upper[run.discharge] = self.most_mw[at].T
        lower[run.stored], upper[run.stored] = self.least[at], self.most[at]
        solver = WarmProgram(program.matrix.tocsr(), lower, upper, self.rounding / ROUNDING / 10)
        solver.set_costs(program.cost, 0.01)
        level, need = run.level[0] + len(program.cost), run.need[0] + len(program.cost)
        price, value = np.zeros(steps.shape), np.zeros((*steps.shape, len(island.sites)))
        # At one time of day the blackouts are much alike, and one basis serves many.
        for cut in np.argsort(place % max(round(24 / island.hours[0]), 1), kind="stable"):
            before = np.minimum(self.level[place[cut], at], self.most[at])
            lower[level[0]] = upper[level[0]] = island.retention[0, at] * before
            lower[need] = self.net_mw[steps[:, cut]]
            solver.solve()
            if solver.objective > self.slack + self.rounding / 2:
                price[:, cut], value[:, cut, at] = solver.duals[need] / island.hours, -solver.duals[level]
        price[price < 1e-9] = 0
        # A store that is not built would keep its energy for the dearest step to come.
        idle = np.setdiff1d(np.arange(len(island.sites)), at)
        value[..., idle] = np.maximum.accumulate(price[::-1])[::-1, :, None] * island.discharge_efficiency[idle]
        short = value.any(axis=(0, 2)) | price.any(axis=0)
        yield self._priced(place[short], steps[:, short], price[:, short], value[:, short])


def _in_turn(wanted: Floats, most: Floats, order: Ints) -> Floats:
    """By (start, store): each gives up to its most, in this order, until what is wanted is met."""
    ranked, shares = np.take_along_axis(most, order, 1), np.empty(most.shape)
    np.put_along_axis(shares, order, np.clip(wanted[:, None] - np.cumsum(ranked, axis=1) + ranked, 0, ranked), 1)
    return shares
