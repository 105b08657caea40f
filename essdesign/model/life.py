"""The table of candidates over a project's life, and the matrix that turns its builds into each year's usable sizes.

An asset's own row holds all that is built of it in the end. For each earlier build year it has a *stage*: a row with
the same range, for all that is built by then. A stage costs what it costs to have those sizes one build year sooner, so
a plan's cost is still its sizes times their costs, and a later start is just a stage that is closed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from essdesign.case.life.money import cash_flows, level_cost, level_weights, life_of
from essdesign.case.plan import Plan, Schedule
from essdesign.case.types import Case, Flags, Floats, Ints
from essdesign.model.assets.ratings import (
    RATING,
    SIZE,
    YES,
    full_rating_mw,
    holding_mw_per_mwh,
    largest_held_mwh,
    needs_rating,
)
from essdesign.model.candidates import GENERATOR, PEAK, STAGE, STORE, UPGRADE, Candidates
from essdesign.model.units import units_of

TOKEN = 10  # trickles: the least size of a build that is made only for its fixed cost or its converter


@dataclass(frozen=True, eq=False)
class Year:
    """The years operated that are alike under every plan, and so are solved once."""

    number: int  # of the first of them
    operated: tuple[int, ...]  # their places in the life
    weight: float  # of its running cost, in the level cost
    table: Candidates  # its own case's: the same assets, and then its peaks
    stage: int  # the last build year so far, by its place
    kept: Floats  # by (asset, build year so far): the share that has not faded
    rows: Ints  # by row of its table: the life's row that is in force
    usable: sparse.csr_array  # from the life's sizes, flattened, to its own

    def sizes(self, sizes: Floats) -> Floats:
        return np.maximum(self.usable @ sizes.ravel(), 0).reshape(-1, 3)


def candidates_of(case: Case, plan: Plan | None = None) -> Candidates:
    """All that the case allows or, given a plan, only that plan with any ratings that it leaves open."""
    return LifeCandidates.of(case, plan) if case.life else Candidates.of(case, plan)


@dataclass(frozen=True, eq=False)
class LifeCandidates(Candidates):
    """The assets come first, then their stages, and then the peaks of each year."""

    stages: Ints  # by (asset, build year): its row. A site of a given size has only its own
    years: tuple[Year, ...]

    @staticmethod
    def of(case: Case, plan: Plan | None = None) -> "LifeCandidates":
        life = life_of(case)
        # Self-discharge limits the usable size, not the size bought, so that limit is put on below.
        lossless = replace(case, sites=replace(case.sites, self_discharge_per_hour=np.zeros(len(case.sites))))
        plans = [plan and Plan.of_builds(case, plan.builds[: at + 1]) for at in range(len(life.build_years))]
        so_far, sites = [Candidates.of(lossless, each) for each in plans], case.sites
        last, count = so_far[-1], int(so_far[-1].invested.sum())
        typed = np.column_stack(
            [np.zeros(len(sites), bool) if each is None else each.built & ~np.isnan(each.power_mw) for each in plans]
        )
        pinned = typed | ~np.isnan(sites.power_mw)[:, None]  # by (site, build year): its rating so far is given
        rated = np.logical_or.reduce([pinned.any(axis=1), *map(needs_rating, life.cases)]) & np.isnan(
            sites.duration_hours
        )

        staged = np.flatnonzero(~np.pad(case.sites.given, (0, count - len(case.sites))))
        stages = np.repeat(np.arange(count)[:, None], len(so_far), axis=1)
        stages[staged, :-1] = count + np.arange(len(staged) * (len(so_far) - 1)).reshape(len(staged), len(so_far) - 1)
        invested = int(stages.max(initial=-1)) + 1
        assets = _places_in_terms(last)
        years = _years(case, assets, stages, invested)

        rows = invested + sum(len(year.table.peaks) for year in years)
        kind, member = np.full(rows, PEAK), np.arange(rows)
        kind[:invested], member[stages] = STAGE, np.arange(count)[:, None]
        kind[:count], member[:count] = last.kind[:count], last.member[:count]
        lower, upper, price, yearly_cost = np.zeros((4, rows, 3))
        for stage, table in enumerate(so_far):
            lower[stages[:, stage]], upper[stages[:, stage]] = table.lower[:count], table.upper[:count]
        for values, by_build in zip((price, yearly_cost), _prices(case, assets, rated), strict=True):
            np.add.at(values, stages, -np.diff(by_build, axis=1, append=0))
        for year in years:
            lower[year.rows[count:]], upper[year.rows[count:]] = year.table.lower[count:], year.table.upper[count:]
        table = LifeCandidates(case, kind, member, lower, upper, price, yearly_cost, rated, last.peaks, stages, years)
        table._settle_ranges(pinned)
        return table

    def _settle_ranges(self, pinned: Flags) -> None:
        """What follows from all the years together. It writes to a table that nobody has yet seen."""
        lower, upper, stores = self.lower, self.upper, self.stages[: len(self.case.sites)]
        for year in (year for year in self.years if year.stage == stores.shape[1] - 1):
            held = largest_held_mwh(year.table.case) / year.kept[: len(stores)].min(axis=1)
            upper[stores, SIZE] = np.where(
                self.must[stores], upper[stores, SIZE], np.minimum(upper[stores, SIZE].T, held).T
            )
        upper[stores, YES] *= (upper[stores, SIZE] > 0) & (upper[stores, SIZE] >= lower[stores, SIZE])
        lower[stores, SIZE] = np.minimum(lower[stores, SIZE], upper[stores, SIZE])
        largest = (self.full_rating_mw(upper[: len(stores), SIZE]) * self.rated)[:, None]
        least = np.maximum.accumulate(lower[stores, RATING], axis=1)
        lower[stores, RATING], upper[stores, RATING] = least, np.where(pinned, least, np.maximum(largest, least))
        # Where a fixed cost or a converter is cheaper sooner, it could be bought with nothing. A build has some size.
        cheaper = (self.yearly_cost < 0) | ((self.price < 0) & (self.case.budget is not None))
        early = cheaper[:, [YES, RATING]].any(axis=1) & self.undecided
        lower[early, SIZE] = np.clip(TOKEN * units_of(self.case).trickle, lower[early, SIZE], upper[early, SIZE])

    def on(self, case: Case) -> "LifeCandidates":
        other, count = LifeCandidates.of(case), int(self.invested.sum())
        for name in ("lower", "upper", "price", "yearly_cost"):
            getattr(other, name)[:count] = getattr(self, name)[:count]
        return replace(other, rated=self.rated)

    @property
    def row_of(self) -> Ints:
        return self.stages

    @property
    def least_price(self) -> Floats:
        price = self.price.copy()
        by_build = np.cumsum((self.price[self.stages] * self._own[..., None])[:, ::-1], axis=1)[:, ::-1]
        price[self.stages] = np.minimum.accumulate(by_build, axis=1)
        return price

    @property
    def _own(self) -> Flags:
        """By (asset, build year): false where a site of a given size repeats its one row."""
        return np.diff(self.stages, axis=1, append=-1) != 0

    @cached_property
    def tables(self) -> tuple[Candidates, ...]:
        """By year: a table whose ranges hold all that is usable then, under any plan among these."""
        return tuple(map(self._table_in, self.years))

    def _table_in(self, year: Year) -> Candidates:
        count, sites = len(self.stages), self.case.sites
        lower, upper = year.sizes(self.lower), year.sizes(self.upper)
        fixed = ((self.lower == self.upper)[:, SIZE] & self.must | ~self.may)[self.stages].all(axis=1)
        exact = year.sizes(self.most())[:count, SIZE]
        for sizes, bound, kept in (
            (lower, self.lower, year.kept.min(axis=1)),
            (upper, self.upper, year.kept.max(axis=1)),
        ):
            sizes[:count, SIZE] = np.where(fixed, exact, kept * bound[year.rows[:count], SIZE])
        rated = self.rated | (np.isnan(year.table.case.sites.duration_hours) & ~np.isnan(sites.duration_hours))
        return replace(year.table, lower=lower, upper=upper, rated=rated)

    def deciding(self, must: Flags, may: Flags) -> "Candidates":
        """What stands in one year stands in the next, so a row that is closed closes the stages before it."""
        must, may = must.copy(), may.copy()
        may[self.stages] = np.logical_and.accumulate(may[self.stages][:, ::-1], axis=1)[:, ::-1]
        must[self.stages] = np.logical_or.accumulate((must & may)[self.stages], axis=1)
        return super().deciding(must, may)

    def spending(self, sizes: Floats) -> Floats:
        spent, staged = self.yearly_cost * sizes, self.kind == STAGE
        np.add.at(spent, self.member[staged], spent[staged])
        share = sizes[staged, SIZE] / np.maximum(sizes[self.member[staged], SIZE], 1e-300)
        spent[staged, SIZE:] = share[:, None] * spent[self.member[staged], SIZE:]
        return np.abs(spent)

    def whole(self, sizes: Floats) -> Floats:
        sizes = self._rounded(sizes) * (self.used(sizes) & self.may)[:, None]
        sizes[:, YES] = (sizes[:, SIZE] > 0) | ~self.invested
        stores = len(self.case.sites)
        for year in self.years:
            holding = holding_mw_per_mwh(year.table.case) * year.sizes(sizes)[:stores, SIZE]
            at = year.rows[:stores]
            sizes[at, RATING] = np.clip(holding, sizes[at, RATING], self.upper[at, RATING])
        sizes[self.stages] = np.maximum.accumulate(sizes[self.stages], axis=1)
        return self.without_builds_below(sizes, units_of(self.case).trickle / 10)

    def without_builds_below(self, sizes: Floats, least: Floats | float) -> Floats:
        """An enlargement of no more than this, which broadcasts to (asset, size), joins the build before it."""
        so_far = sizes[self.stages]
        for stage in reversed(range(so_far.shape[1] - 1)):
            later, stands = so_far[:, stage + 1], so_far[:, stage, [YES]] > 0
            so_far[:, stage] = np.where(stands & (later - so_far[:, stage] <= least), later, so_far[:, stage])
        sizes = sizes.copy()
        sizes[self.stages] = so_far
        return sizes

    def full_rating_mw(self, energy_mwh: Floats) -> Floats:
        cases = dict.fromkeys(life_of(self.case).cases)
        useful = np.max([full_rating_mw(case, energy_mwh) for case in cases], axis=0)
        return np.where(np.isnan(self.case.sites.duration_hours), useful, energy_mwh / self.case.sites.duration_hours)

    def sizes_of(self, plan: Plan) -> Floats:
        sizes, stores = np.zeros((len(self), 3)), len(self.case.sites)
        so_far = np.cumsum([build.sizes[_places_in_terms(self)] for build in plan.builds], axis=0)
        for rows, own in zip(self.stages.T, so_far, strict=True):
            size, power = own[:stores].T
            sizes[rows, SIZE] = own[:, 0]
            sizes[rows[:stores], RATING] = np.where(np.isnan(power), self.full_rating_mw(size), power) * self.rated
        sizes[:, YES] = (sizes[:, SIZE] > 0) | ~self.invested
        return sizes

    def plan(self, sizes: Floats) -> Plan:
        sizes, stores, terms = self.whole(sizes), len(self.case.sites), life_of(self.case).terms
        so_far = np.zeros((self.stages.shape[1], len(terms.lifetime_years), 2))
        so_far[:, _places_in_terms(self)] = sizes[self.stages.T, SIZE:]
        for own in so_far[:, :stores]:
            own[:, 1] = np.where(self.rated, own[:, 1], self.full_rating_mw(own[:, 0])) * (own[:, 0] > 0)
        builds = np.diff(so_far, axis=0, prepend=0)
        return Plan.of_builds(self.case, [Plan.of_sizes(self.case, build) for build in builds])

    def usable_plans(self, sizes: Floats) -> list[Plan]:
        """By year, for whole sizes."""
        pinned = self.pinned(sizes)
        assert isinstance(pinned, LifeCandidates)
        return [table.plan(table.lower) for table in pinned.tables]

    def schedule(self, by_year: Sequence[Schedule]) -> Schedule:
        """The life's, from one for each of ``years``."""
        own = {at: schedule for year, schedule in zip(self.years, by_year, strict=True) for at in year.operated}
        return Schedule.of_years([own[at] for at in range(len(own))])


def _places_in_terms(table: Candidates) -> Ints:
    """By asset."""
    sites, lines = len(table.case.sites), len(table.case.lines.ids)
    firsts = ((STORE, 0), (UPGRADE, sites), (GENERATOR, sites + lines))
    return np.concatenate([first + table.member[table.kind == kind] for kind, first in firsts])


def _prices(case: Case, assets: Ints, rated: Flags) -> tuple[Floats, Floats]:
    """By (asset, build year, size): what counts against the budget, and the level yearly cost."""
    life, stores = life_of(case), len(case.sites)
    price = life.terms.price[:, assets].copy()
    price[:, :stores, SIZE] += np.nan_to_num(price[:, :stores, RATING] / case.sites.duration_hours)
    price[:, :stores, RATING] *= rated
    costs = [
        [level_cost(case, cash_flows(case, assets, year, price[..., size])) for year in life.build_years]
        for size in (YES, SIZE, RATING)
    ]
    return price[np.array(life.build_years) - 1].transpose(1, 0, 2), np.transpose(costs)


def _years(case: Case, assets: Ints, stages: Ints, first_peak: int) -> tuple[Year, ...]:
    life, weights, built = life_of(case), level_weights(case), np.array(life_of(case).build_years)
    fade, lifetime = life.terms.fade_per_year[assets, None], life.terms.lifetime_years[assets, None]
    alike: dict[tuple[Case, int, bytes], tuple[Floats, list[int]]] = {}
    for at, (year, own_case) in enumerate(zip(life.operated, life.cases, strict=True)):
        since = year - built[built <= year]
        kept = (1 - fade) ** np.where(np.isnan(lifetime), 0, since % np.nan_to_num(lifetime, nan=1))
        alike.setdefault((own_case, len(since) - 1, kept.tobytes()), (kept, []))[1].append(at)
    tables = {own_case: Candidates.of(own_case) for own_case in dict.fromkeys(life.cases)}
    count = first_peak + sum(len(tables[own_case].peaks) for own_case, *_ in alike)
    years = []
    for (own_case, stage, _), (kept, operated) in alike.items():
        table = tables[own_case]
        rows = np.append(stages[:, stage], first_peak + np.arange(len(table.peaks)))
        # A converter of a fixed duration goes with the size that was bought, and is a size of its own once that fades.
        a_mwh = np.nan_to_num(np.isnan(own_case.sites.duration_hours) / case.sites.duration_hours)
        usable = _usable(rows, stages[:, : stage + 1], kept, a_mwh, count)
        weight = float(weights[operated].sum())
        years.append(Year(life.operated[operated[0]], tuple(operated), weight, table, stage, kept, rows, usable))
        first_peak += len(table.peaks)
    return tuple(years)


def _usable(rows: Ints, stages: Ints, kept: Floats, mw_per_mwh: Floats, count: int) -> sparse.csr_array:
    """Each build counts by the share that it has kept, and it is the difference between two stages."""
    own, assets, stores = np.arange(len(rows)), len(stages), len(mw_per_mwh)
    terms: list[tuple[ArrayLike, ...]] = [
        (3 * own + YES, 3 * rows + YES, 1.0),
        (3 * own + RATING, 3 * rows + RATING, 1.0),
        (3 * own[assets:] + SIZE, 3 * rows[assets:] + SIZE, 1.0),
        (3 * own[:assets, None] + SIZE, 3 * stages + SIZE, -np.diff(kept, axis=1, append=0)),
        (3 * own[:stores] + RATING, 3 * rows[:stores] + SIZE, mw_per_mwh),
    ]
    entries = [[part.ravel() for part in np.broadcast_arrays(*term)] for term in terms]
    row, column, data = (np.concatenate(parts) for parts in zip(*entries, strict=True))
    usable = sparse.csr_array((data, (row.astype(np.int32), column.astype(np.int32))), (3 * len(rows), 3 * count))
    usable.eliminate_zeros()
    return usable
