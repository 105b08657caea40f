"""Runs one plan over a project's life. With every size settled the years share nothing, so each is a search alone."""

import math
from collections.abc import Callable
from dataclasses import replace

from essdesign.methods.incumbent import Incumbent
from essdesign.methods.search import Infeasible, Search
from essdesign.model.life import LifeCandidates


def run_each_year(search: Search, table: LifeCandidates, method: Callable[[Search], None]) -> None:
    """Years with the same case and the same usable sizes are solved once."""
    incumbent, keys = search.incumbent, [(own.case, own.most().tobytes()) for own in table.tables]
    distinct = sorted({keys.index(key) for key in keys})

    def run(at: int) -> Incumbent:
        incumbent.report(f"Running year {table.years[at].number}")
        inner = search.for_one_of(len(distinct)).subsearch(table.tables[at])
        try:
            method(inner)
        except Infeasible as verdict:
            raise Infeasible(verdict.nearest and replace(verdict.nearest, year=table.years[at].number)) from None
        return inner.incumbent

    solved = dict(zip(distinct, search.over(run, distinct), strict=True))
    for at, found in solved.items():
        incumbent.rejected += found.rejected
        incumbent.notes += [f"In year {table.years[at].number}: {note}" for note in found.notes]
    years = [solved[keys.index(key)] for key in keys]
    if len(schedules := [found.best.schedule for found in years if found.best]) < len(years):
        return
    gap = sum(year.weight * found.gap for year, found in zip(table.years, years, strict=True))
    if (audited := incumbent.offer(table.plan(table.least()), table.schedule(schedules))) and math.isfinite(gap):
        incumbent.prove(audited.total_cost - gap)
