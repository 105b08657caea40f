"""Runs one plan over a project's life. With every size settled the years share nothing, so each is a search alone."""

import math
from collections.abc import Callable

from essdesign.methods.incumbent import Incumbent
from essdesign.methods.search import Search
from essdesign.model.life import LifeCandidates


def run_each_year(search: Search, table: LifeCandidates, method: Callable[[Search], None]) -> None:
    """Years with the same case and the same usable sizes are solved once."""
    incumbent, solved = search.incumbent, dict[tuple[object, bytes], Incumbent]()
    schedules, gap = [], 0.0
    for year, own in zip(table.years, table.tables, strict=True):
        if (key := (own.case, own.most().tobytes())) not in solved:
            incumbent.report(f"Running year {year.number}")
            inner = search.subsearch(own)
            solved[key] = inner.incumbent
            try:
                method(inner)
            finally:
                incumbent.rejected += inner.incumbent.rejected
                incumbent.notes += [f"In year {year.number}: {note}" for note in inner.incumbent.notes]
        if (found := solved[key]).best is None:
            return
        schedules.append(found.best.schedule)
        gap += year.weight * found.gap
    audited = incumbent.offer(table.plan(table.least()), table.schedule(schedules))
    if audited and math.isfinite(gap):
        incumbent.prove(audited.total_cost - gap)
