"""The restricted master over a project's life: the years' own programs, solved as one. Each year gives its own cut."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from essdesign.case.types import Flags, Floats
from essdesign.methods.decompose.cuts import Cut, LifeCut
from essdesign.methods.decompose.fleets import Fleets, followers, shared_sizes, with_fleets, with_stages
from essdesign.methods.decompose.pricing import Pricer
from essdesign.methods.decompose.restricted_master import (
    MasterSolution,
    RestrictedMaster,
    suits_shift_factors,
    surcharged,
    within,
)
from essdesign.methods.decompose.weeks import suits_weeks
from essdesign.methods.lazy_constraints import Point
from essdesign.methods.search import Search
from essdesign.methods.shortfall import first_shortfall
from essdesign.model.candidates import Candidates
from essdesign.model.compile import compile_builds, compile_program
from essdesign.model.investment import read_sizes
from essdesign.model.life import LifeCandidates, Year
from essdesign.model.program import YEAR_MARK
from essdesign.model.readback import with_lazy_limits
from essdesign.model.scope import Scope
from essdesign.model.stack import LazyStack
from essdesign.model.tiers import Decisions, with_decisions


def master_for(search: Search, title: str = "Round") -> RestrictedMaster:
    if isinstance(table := search.candidates, LifeCandidates):
        return LifeMaster(search, table, title)
    master = RestrictedMaster(search, title)
    master.in_weeks = suits_weeks(table, search.parameters)
    return master


class LifeMaster(RestrictedMaster):
    """Each year has a master of its own, which holds that year's lazy constraints and reads its part of a solution."""

    table: LifeCandidates

    def __init__(self, search: Search, table: LifeCandidates, title: str) -> None:
        self.search, self.table, self.parameters = search, table, search.parameters
        self.title, self.rounds = title, 0
        baselines = [search.baseline and search.baseline.years[year.operated[0]] for year in table.years]
        shifts = all(suits_shift_factors(own, self.parameters) for own in table.tables)
        each = search.for_one_of(len(table.years))
        self.years = tuple(
            RestrictedMaster(replace(each, candidates=own, baseline=baseline, start=None), shift_factors=shifts)
            for own, baseline in zip(table.tables, baselines, strict=True)
        )
        self.limits = self.years[0].limits
        self.slack_cost = max((year.slack_cost or 0.0 for year in self.years), default=0.0) or None
        self.blackout_cost = max((year.blackout_cost or 0.0 for year in self.years), default=0.0) or None
        self.pricer = Pricer(search, self.scope(table.may))
        self.cuts, self._start = (), None

    def __copy__(self) -> "LifeMaster":
        other = object.__new__(LifeMaster)
        vars(other).update(vars(self), years=tuple(map(copy.copy, self.years)))
        return other

    def of_years(self, weights: dict[int, float]) -> "LifeMaster":
        """For only some years, by their places and with these weights. It shares their lazy constraints."""
        table = replace(self.table, years=tuple(replace(self.table.years[at], weight=w) for at, w in weights.items()))
        other, search = copy.copy(self), self.search
        other.table, other.years = table, tuple(self.years[at] for at in weights)
        other.search = search.subsearch(table, show_stages=True, baseline=search.baseline, start=search.start)
        other.pricer, other.cuts, other._start = Pricer(other.search, other.scope(table.may)), (), None
        other.title, other.only_steers = "Typical years, round", True
        return other

    def solve(
        self,
        ranges: Candidates,
        precision: float,
        *,
        fleets: Fleets = (),
        overloads: float = math.inf,
        surcharge: Floats | None = None,
        decisions: Decisions | None = None,
    ) -> MasterSolution | None:
        self.rounds += 1
        self.search.incumbent.report(f"{self.title} {self.rounds}")
        table, staged = self.table, with_stages(self.table, fleets)
        scope = self.scope(ranges.may & ~followers(staged, len(ranges)), with_slack=True)
        builds = with_fleets(table, within(compile_builds(scope), ranges, self.parameters.margins[0]), staged)
        years, steered = [], []
        for master, own in zip(self.years, scope.years, strict=True):
            program = with_fleets(master.table, compile_program(own), fleets)
            years.append(with_lazy_limits(own, program, master.limits))
            steered.append(replace(years[-1], program=master.shedding_only_where_dear(program)))
        lazy = LazyStack.of(table, surcharged(builds, surcharge), steered)
        lazy = replace(lazy, program=with_decisions(lazy.program, decisions))
        request, enforced = self._request(lazy.program, ranges, precision), [year.enforced for year in self.years]
        solved = self._solve_lazily(lazy, lazy.joined(enforced), request, overloads, ranges, decisions)
        if solved is None:
            if sum(master.shed_anywhere() for master in self.years):
                return self.solve(
                    ranges, precision, fleets=fleets, overloads=overloads, surcharge=surcharge, decisions=decisions
                )
            return None

        cost = solved.cost + float((builds.cost - lazy.builds.cost) @ solved.values[: len(builds.cost)])
        gap = max(request.gap, request.relative_gap * abs(cost))
        found = [
            master.read(own, ranges.may[year.rows], fleets, replace(part, lazy=unsteered), gap, year.weight)
            for master, own, part, unsteered, year in zip(
                self.years, scope.years, solved.years, years, table.years, strict=True
            )
        ]
        self._start = solved.point
        sizes = shared_sizes(read_sizes(scope, lazy.program, solved.values), staged)
        return self._joined(found, ranges.may, fleets, sizes, solved.point, cost, gap * (solved.solution.basis is None))

    def run_years(self, sizes: Floats, precision: float, fleets: Fleets = ()) -> MasterSolution | None:
        """With these whole sizes the years share nothing, and each is solved alone."""
        self.rounds += 1
        table, sizes = self.table, np.where(self.table.invested[:, None], sizes, self.table.lower)
        ranges = table.pinned(sizes.copy())
        assert isinstance(ranges, LifeCandidates)

        def run(master: RestrictedMaster, year: Year, own: Candidates, scope: Scope) -> MasterSolution | None:
            master.title, master.rounds = f"Year {year.number}, {self.title.lower()}", self.rounds - 1
            master._start = None  # from other sizes, an interior point takes three times as long
            master.slack_cost, master.blackout_cost = scope.slack_cost_per_mwh, scope.blackout_cost_per_mwh
            standing = [fleet for fleet in fleets if own.may[fleet[0]]]
            return master.solve(own, precision, fleets=standing, overloads=precision / self.parameters.coarse)

        years = self.search.over(
            run, self.years, table.years, ranges.tables, self.scope(table.may, with_slack=True).years
        )
        if len(found := list(filter(None, years))) < len(years):
            return None
        cost = table.spent(sizes, yearly=True)
        for year, each in zip(table.years, found, strict=True):
            cost += year.weight * (each.cost - each.spent)
            sizes[year.rows[~each.table.invested]] = each.sizes[~each.table.invested]
        return self._joined(
            found, ranges.may, fleets, sizes, found[0].point, cost, max(each.precision for each in found)
        )

    def _joined(
        self,
        years: Sequence[MasterSolution],
        active: Flags,
        fleets: Fleets,
        sizes: Floats,
        point: Point,
        cost: float,
        precision: float,
    ) -> MasterSolution:
        table = self.table
        cut = LifeCut(table, tuple(each.cut for each in years if isinstance(each.cut, Cut)))
        self.cuts = (*self.cuts, cut)
        return MasterSolution(
            table,
            active,
            fleets,
            sizes,
            point,
            cost,
            precision,
            sum(year.weight * each.overloads for year, each in zip(table.years, years, strict=True)),
            cut,
            any(each.uses_slack for each in years),
            first_shortfall(table, [each.nearest for each in years]),
            np.zeros(sizes.shape),
            _stacked([each.sides for each in years]),
            _stacked([each.directions for each in years]),
            tuple(years),
        )


def _stacked(by_year: Sequence[Decisions]) -> Decisions:
    return {f"{name}{YEAR_MARK}{at}": values for at, own in enumerate(by_year) for name, values in own.items()}
