"""A long life is planned on a few typical years, and proven by Benders cuts from every year, each solved alone."""

import math
from dataclasses import replace

import numpy as np

from essdesign.case.types import Floats
from essdesign.methods.decompose.benders_master import solve_benders_master
from essdesign.methods.decompose.life_master import LifeMaster
from essdesign.methods.decompose.pricing import Pricer
from essdesign.methods.decompose.primal_recovery import recover, whole_sizes
from essdesign.methods.decompose.restricted_master import MasterSolution
from essdesign.methods.parameters import Parameters
from essdesign.model.assets.ratings import SIZE, YES
from essdesign.model.candidates import Candidates
from essdesign.model.life import LifeCandidates, Year


def typical_years(
    table: Candidates, nonzeros: int, parameters: Parameters, *, with_last: bool = False
) -> LifeCandidates | None:
    """The middle of each few years in a row with no build or renewal among them. None where that saves little.

    Where something must be built, its size is mostly decided by the last of them, which ``with_last`` adds.
    """
    if not isinstance(table, LifeCandidates) or nonzeros <= parameters.typical_years_nonzeros:
        return None
    years, found = table.years, []
    starts = [at for at in range(1, len(years)) if _is_new(years[at], years[at - 1])]
    for run in np.split(np.arange(len(years)), starts):
        groups = np.array_split(run[: len(run) - with_last], max(math.ceil(len(run) / parameters.typical_years), 1))
        for group in filter(len, [*groups, run[len(run) - with_last :]]):
            weights = [years[at].weight for at in group]
            found.append(replace(years[round(np.average(group, weights=weights))], weight=sum(weights)))
    return replace(table, years=tuple(found)) if len(found) <= parameters.typical_years_share * len(years) else None


def _is_new(year: Year, before: Year) -> bool:
    return year.stage != before.stage or bool((year.kept > before.kept).any())


def prove_year_by_year(master: LifeMaster, typical: MasterSolution) -> MasterSolution | None:
    """Benders decomposition with a trust region, from the typical years' plan. It ends where it stops gaining."""
    search, incumbent, parameters, table = master.search, master.search.incumbent, master.parameters, master.table
    allowed, sizes = master.allowed_gap(typical), whole_sizes(typical)
    precision, pricer = parameters.fine * allowed, Pricer(search, master.pricer.scope, fast_only=True)
    best, gaps = master.run_years(sizes, precision, typical.fleets), list[float]()
    if best is None or best.uses_slack:
        return None
    first = best
    if best.cost < incumbent.cost - parameters.fine * master.negligible(best):
        recover(master, best)
    while not search.within_gap and incumbent.trusted:
        incumbent.report("Branching over the cuts")
        goal = best.cost - (1 - 2 * parameters.coarse) * allowed
        found = solve_benders_master(pricer, table, master.cuts, parameters.coarse * allowed, goal=goal, whole=True)
        incumbent.prove(found.bound)
        gaps.append(best.cost - found.bound)
        stalled = len(gaps) > parameters.years_patience and gaps[-1] > gaps[-1 - parameters.years_patience] / 2
        if found.sizes is None or search.within_gap or found.bound >= goal or stalled:
            break
        sizes = table.whole(_within_reach(found.sizes, best.sizes, parameters.trust_region))
        trial = master.run_years(sizes, precision)
        if trial and not trial.uses_slack and trial.cost < best.cost and table.within_limits(sizes):
            best = trial
    if best is not first and (not search.within_gap or not search.cannot_gain_from(best.cost)):
        recover(master, best)
    return best


def _within_reach(sizes: Floats, centre: Floats, share: float) -> Floats:
    """What both plans build differs by no more than this share."""
    both = ((sizes[:, SIZE] > 0) & (centre[:, SIZE] > 0))[:, None] & (np.arange(3) != YES)
    return np.where(both, np.clip(sizes, (1 - share) * centre, (1 + share) * centre), sizes)
