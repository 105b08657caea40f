"""The Benders master: the model's own investment rows, with the running cost held up by cuts. It knows no asset.

Every plan among its candidates is feasible in it at no more than its true cost, so its bound is a bound on them,
however few were in the restricted master that the prices came from.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from essdesign._errors import EssdesignError
from essdesign.case.types import Floats, Ints
from essdesign.methods.decompose.cuts import CONSTANT, AnyCut, Cut, by_year, highest_first
from essdesign.methods.decompose.pricing import Pricer
from essdesign.model.assets.ratings import SIZE, YES
from essdesign.model.builder import Builder
from essdesign.model.candidates import Candidates
from essdesign.model.compile import add_investment, compile_builds, over_the_years
from essdesign.model.investment import NO_COLUMN, read_sizes, size_columns
from essdesign.model.life import LifeCandidates
from essdesign.model.program import ASSETS, ONE, Program, owners
from essdesign.model.scope import Scope
from essdesign.model.stack import stack
from essdesign.solvers.highs import Highs
from essdesign.solvers.protocol import Request, Solution
from essdesign.solvers.scaling import HUGE_LIMIT, Scaled

STEEPEST = 1e3  # times the first cut's slope


@dataclass(frozen=True, eq=False)
class Proposal:
    bound: float
    sizes: Floats | None = None
    running_cost: float = math.inf  # what the cuts expect of these sizes
    net_cost: Floats | None = None  # by candidate, under the first cut: what it costs less what it earns


def solve_benders_master(
    pricer: Pricer,
    table: Candidates,
    cuts: Sequence[AnyCut],
    tolerance: float,
    *,
    goal: float = math.inf,
    whole: bool = False,
) -> Proposal:
    """Adds planes where its plan lies, until they overrate that by no more than ``tolerance``, or it proves ``goal``.

    The bound holds after every pass; more passes only raise it. With ``whole``, so are the yes/no decisions.
    """
    parameters, best = pricer.search.parameters, Proposal(-math.inf)
    request = pricer.search.request(gap=tolerance / 2, node_limit=parameters.benders_nodes)
    for cut in cuts:
        pricer.price(cut, table.may)
    for _ in range(parameters.branching_passes if whole else parameters.pricing_passes):
        found = solve_over_planes(Scope.whole(table, relaxed=not whole), cuts, request)
        if found.sizes is None:
            return replace(best, bound=max(best.bound, found.bound))
        best = replace(found, bound=max(best.bound, found.bound))
        if best.bound >= goal:
            break
        for cut in highest_first(cuts, found.sizes)[: parameters.sharpened_cuts]:
            pricer.sharpen(cut, found.sizes)
        if highest_first(cuts, found.sizes)[0].running_cost(found.sizes) <= found.running_cost + tolerance:
            break
    return best


def bound_if_built(pricer: Pricer, table: Candidates, cut: AnyCut) -> Floats:
    """By candidate: the least that a plan which builds it can cost. That takes each to stand alone."""
    pricer.price(cut, table.may)
    scope = replace(
        Scope.whole(table.deciding(table.must | (table.may & table.is_asset), table.may), relaxed=True), apart=True
    )
    found = solve_over_planes(scope, [cut], pricer.search.request())
    if found.net_cost is None:
        return np.where(table.may, -math.inf, math.inf)
    avoidable = np.maximum(found.net_cost, 0) * table.undecided
    return np.where(table.may, found.bound - avoidable.sum() + avoidable[table.asset_of], math.inf)


def solve_over_planes(scope: Scope, cuts: Sequence[AnyCut], request: Request) -> Proposal:
    """With the planes that the cuts have now. Over a project's life, each year's running cost has its own cuts."""
    table, finite = scope.candidates, [[cut for cut in own if math.isfinite(cut.network_cost)] for own in by_year(cuts)]
    if not finite or not all(finite):
        return Proposal(-math.inf)
    if not isinstance(table, LifeCandidates):
        program, level = _over_planes(scope, finite[0]), finite[0][0].network_cost
    else:
        # One year alone may have to pay for a size, though its first cut, at a size that is just enough, is flat.
        dearest = float(table.yearly_cost[table.row_of, SIZE:].sum(axis=1).max(initial=0.0))
        years = list(map(_over_planes, scope.years, finite, [dearest / year.weight for year in table.years]))
        unit = sum(year.weight * own.cost_unit for year, own in zip(table.years, years, strict=True)) / len(years)
        program = stack(table, replace(compile_builds(scope), cost_unit=unit), years)
        level = sum(year.weight * own[0].network_cost for year, own in zip(table.years, finite, strict=True))
    solution = solve_small(program, request)
    if (values := solution.values) is None:
        return Proposal(solution.bound + level)
    # Branching on huge numbers proves nothing.
    sizes = size_columns(program, len(table))
    sound = scope.relaxed or (np.abs(values / program.unit)[sizes[sizes != NO_COLUMN]] <= HUGE_LIMIT).all()
    spent, running = program.cost * values, level
    for name, block in program.columns.items():
        if name.startswith("running_cost"):
            running += float(spent[block.start])
            if first := program.columns.get(name.replace("running_cost", "asset_cost_0")):
                first.of(spent)[:] = program.cost[block.start] * first.of(values)
    owner = np.append(table.asset_of, -1)[owners(program.columns)]
    return Proposal(
        solution.bound + level if sound else -math.inf,
        read_sizes(scope, program, values),
        running,
        np.bincount(owner + 1, spent, len(table) + 1)[1:].astype(float),
    )


def _over_planes(scope: Scope, cuts: Sequence[Cut], usual_slope: float = 0.0) -> Program:
    """Its running cost is counted from the first cut's cost of the network."""
    level = cuts[0].network_cost
    unit = max(1e-5 * abs(level), 10 * scope.units.cost)
    # A cut that was taken at a penalty's prices is so steep that the solver would lose the others beside it. So only a
    # small share of it is taken, and the rest from the first cut: a mean of two cuts is a cut.
    steepest = STEEPEST * max(cuts[0].steepness, unit / scope.units.power, usual_slope)
    shares = np.array([steepest / max(cut.steepness, steepest) for cut in cuts])
    builder = Builder(scope.units.power, unit)
    sizes = add_investment(builder, scope)
    running = builder.columns("running_cost", "", None, ONE, -np.inf, np.inf, 1.0, unit=unit)
    above = shares * np.array([cut.network_cost - level for cut in cuts])
    rows = builder.rows("cut", "", None, np.arange(len(cuts)), above, np.inf, unit=unit)
    builder.add(rows, running)
    costs = [_add_planes(builder, scope, sizes, cut, at, unit, shares[at]) for at, cut in enumerate(cuts)]
    builder.add(rows[:, None], costs, -1)
    builder.add(rows[shares < 1, None], costs[0], shares[shares < 1, None] - 1)
    return builder.finish()


def _add_planes(builder: Builder, scope: Scope, sizes: Ints, cut: Cut, number: int, unit: float, share: float) -> Ints:
    """An asset that is not built does not run, so a plane's constant goes with the yes/no."""
    cost = builder.columns(f"asset_cost_{number}", ASSETS, None, scope.assets, -np.inf, unit=unit)
    chosen = scope.candidates.may[cut.asset]
    asset, slopes = cut.asset[chosen], cut.planes[chosen, :CONSTANT].copy()
    slopes[:, YES] += cut.planes[chosen, CONSTANT]
    row = builder.rows(f"plane_{number}", ASSETS, None, asset, unit=unit)
    builder.add(row, cost[np.searchsorted(scope.assets, asset)], -1)
    plane, slot = np.nonzero((sizes[asset] != NO_COLUMN) & (scope.candidates.upper[asset] > 0))
    builder.add(row[plane], sizes[asset[plane], slot], share * slopes[plane, slot])
    return cost


def investment_of(scope: Scope, sizes: Floats, request: Request) -> Solution:
    """The yearly cost of these sizes, and the values of a program's first columns that go with them."""
    program = over_the_years(scope, _investment)
    columns = size_columns(program, len(sizes))
    has = columns != NO_COLUMN
    program.lower[columns[has]] = program.upper[columns[has]] = sizes[has]
    solution = solve_small(program, request)
    request.limit.check()
    return solution


def _investment(scope: Scope) -> Program:
    builder = Builder(scope.units.power, scope.units.cost)
    add_investment(builder, scope)
    return builder.finish()


def solve_small(program: Program, request: Request) -> Solution:
    """These go to HiGHS, on this machine. One that fails just goes unanswered.

    Among planes that are nearly parallel, HiGHS 1.16's presolve can cut off the optimum and call the rest proven.
    """
    try:
        return Scaled(Highs()).solve(program, replace(request, threads=1, presolve=False))
    except EssdesignError:
        return Solution("stopped")
