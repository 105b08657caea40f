"""The lower bound: the cheapest that any plan can be, if it is to respect some cuts.

Sizes here are free within the model's own investment rows, and each site's profit is held only by planes that lie
over it. So this program relaxes the model, and its bound is a bound on every real plan.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from essdesign.case.types import Floats
from essdesign.methods.decompose.cuts import Cut, Cutter
from essdesign.methods.decompose.master import money_unit, solve_aside
from essdesign.model.choices import Sizes, holding_mw_per_mwh
from essdesign.model.investment import add_investment, read_sizes
from essdesign.model.program import Builder, Program
from essdesign.model.scope import Scope
from essdesign.solvers.protocol import Request

MOST_PASSES = 12
MOST_PLANES = 6000  # a MILP over more is slower than it is worth


@dataclass(frozen=True, eq=False)
class Proof:
    bound: float
    sizes: Sizes | None  # the plan that the cuts think cheapest


def prove(cutter: Cutter, cut: Cut, request: Request, tolerance: float) -> Proof:
    """The bound that one cut gives, with sites allowed to be part built."""
    scope = Scope.whole(cutter.case, cutter.choices, relaxed=True)
    return _sharpened(cutter, scope, [cut], request, tolerance, math.inf, MOST_PASSES)


def prove_whole(cutter: Cutter, cuts: list[Cut], request: Request, tolerance: float, goal: float) -> Proof:
    """Tries to show that no whole plan costs less than ``goal``. ``cuts`` come best first.

    Sites that the first cut alone rules out are left out, so the bound is never claimed above the goal.
    """
    choices = cutter.choices
    choices = replace(choices, may_build=choices.must_build | (_bound_if_built(cutter, cuts[0], request) < goal))
    rows = np.cumsum([cut.planes[choices.may_build].size // 3 for cut in cuts])
    chosen = cuts[: max(int((rows <= MOST_PLANES).sum()), 1)]
    return _sharpened(cutter, Scope.whole(cutter.case, choices), chosen, request, tolerance, goal, 2)


def _sharpened(
    cutter: Cutter, scope: Scope, cuts: list[Cut], request: Request, tolerance: float, goal: float, passes: int
) -> Proof:
    """Adds planes where the cheapest plan lies, until they overrate it by no more than ``tolerance``.

    The bound holds after every pass; more passes only raise it.
    """
    proof = Proof(-math.inf, None)
    for _ in range(passes):
        program, offset = _compile(scope, cuts)
        solution = solve_aside(program, replace(request, gap=tolerance, cutoff=goal - offset))
        bound = min(max(proof.bound, solution.bound + offset), goal)
        if solution.values is None:
            return Proof(bound, proof.sizes)
        proof = Proof(bound, sizes := read_sizes(scope, program, solution.values))
        for cut in cuts:
            cutter.sharpen(cut, sizes)
        running = np.max([cut.running_cost(sizes) for cut in cuts], axis=0).sum()
        if sizes.price(scope.case, yearly=True) + running <= solution.objective + offset + tolerance:
            break
    return proof


def _bound_if_built(cutter: Cutter, cut: Cut, request: Request) -> Floats:
    """By site: the least that a plan which builds it can cost. Without the limits on the whole, sites stand alone."""
    case, choices = replace(cutter.case, budget=None, max_sites=None), cutter.choices
    scope = Scope.whole(case, replace(choices, must_build=choices.may_build), relaxed=True)
    program, offset = _compile(scope, [cut])
    solution = solve_aside(program, request)
    bounds = np.where(choices.may_build, -math.inf, math.inf)
    if solution.values is not None:
        spent = program.cost * solution.values
        loss = sum(program.columns[name].of(spent) for name in ("built", "energy_mwh", "power_mw"))
        loss = loss - program.cost_unit * program.columns["profit_0"].of(solution.values)[0]
        avoidable = np.maximum(loss, 0) * ~choices.must_build[scope.sites]
        bounds[scope.sites] = solution.objective + offset - avoidable.sum() + avoidable
    return bounds


def _compile(scope: Scope, cuts: list[Cut]) -> tuple[Program, float]:
    builder = Builder()
    investment = add_investment(builder, scope)
    sizes = np.column_stack([investment.energy, investment.power, investment.built])
    # A converter too small to make up for self-discharge is no choice at all, and no plane says so.
    holding = (holding_mw_per_mwh(scope.case) * scope.choices.rated)[scope.sites]
    leaky = holding > 0
    row = builder.rows("holding", None, scope.sites[leaky])
    builder.add(row, investment.energy[leaky], holding[leaky])
    builder.add(row, investment.power[leaky], -1)

    parts = [(cut.network_cost, cut.line_value, cut.planes[scope.sites]) for cut in cuts]
    if len(cuts) == 1:  # with no choice of cut, the groups can be added up
        network, line_value, planes = parts[0]
        parts = [(network.sum(keepdims=True), line_value.sum(0, keepdims=True), planes.sum(2, keepdims=True))]
    level = np.min([part[0] for part in parts], axis=0)
    unit, groups = money_unit(level), np.arange(len(level))
    running = builder.columns("running", None, groups, -np.inf, np.inf, unit)
    for number, (network, line_value, planes) in enumerate(parts):
        profit = builder.columns(f"profit_{number}", groups, scope.sites, -np.inf)
        row = builder.rows(f"cut_{number}", None, groups, (network - level) / unit, np.inf)
        builder.add(row, running)
        builder.add(row[:, None], profit)
        builder.add(row[:, None], investment.added, line_value[:, investment.lines] / unit)
        site, _, group = np.indices(planes.shape[:3]).reshape(3, -1)
        distinct = np.unique(np.column_stack([group, site, planes.reshape(-1, 3)]), axis=0)
        group, site = distinct[:, :2].astype(np.int64).T
        under = builder.rows(f"plane_{number}", None, np.arange(len(site)))
        builder.add(under, profit[group, site])
        builder.add(under[:, None], sizes[site], -distinct[:, 2:] / unit)
    return builder.finish(unit), float(level.sum())
