"""Solves a case one way, and lists how the outcome differs from what the reference model says it must be."""

import math
from dataclasses import dataclass, field, replace

import highspy

from essdesign.case.options import Options
from essdesign.methods.parameters import Parameters
from essdesign.model.market import selling_pays_more
from essdesign.runs.solve import evaluate_plan, solve_case
from essdesign.tools.export import export_model

# "large" sends a small case down the path of a large network. It may not hand over to the MILP, so the ban on running
# both ways can leave it with a gap, which it must then report. Its plan must still be near the best.
WAYS = ("milp", "decompose", "large")
MOST_PLAN_PERCENT = {"milp": 0.001, "decompose": 0.5, "large": 1.0}
ROUNDING_PERCENT = 2e-4
TIME_LIMIT_S = 60  # a run that meets it is taken not to end


@dataclass
class Checked:
    status: str
    seconds: float = 0.0
    plan_percent: float = 0.0
    bound_percent: float = 0.0
    faults: list[str] = field(default_factory=list)


ALONE = Parameters(handover_nonzeros=0)


def as_if_large(case):
    sizes = {"interior_nonzeros": 0, "interior_steps": 1, "shift_factor_lines": 1, "milp_nonzeros": 0}
    candidates = {"fleet_sites": 2, "all_active": 0, "entering": 1, "discount_candidates": 0}
    if case.life and case.life.length % 2:  # half of the lives are first planned on typical years
        sizes |= {"typical_years_nonzeros": 0, "typical_years_share": 1, "typical_years": 3}
    return replace(ALONE, **sizes, **candidates, window_columns=1, window_hours=3 * case.timeline.step_hours)


def solve_by(case, way, solver="highs", plan=None):
    name, gap = ("milp", 0.0001) if way == "milp" else ("decompose", 0.1)
    parameters = as_if_large(case) if way == "large" else Parameters()
    options = Options(name, solver, gap, TIME_LIMIT_S, threads=1)
    if plan is None:
        return solve_case(case, options, parameters=parameters)
    return evaluate_plan(case, plan, options, parameters=parameters)


def check(case, way, solver, optimum, baseline, *, evaluate=False):
    """With ``evaluate``, the plan found is then given back to be priced."""
    try:
        outcome = solve_by(case, way, solver)
    except Exception as error:
        return Checked("error", faults=[repr(error)])
    result = Checked(outcome.status, outcome.seconds)
    result.faults += [note for note in outcome.notes if "audit" in note]
    if outcome.stopped_by == "time_limit":
        result.faults.append("it did not end")
    # With no MILP to fall back on, a case that only the ban or the yes/no decisions make infeasible has no verdict.
    undecided = way == "large" and outcome.status == "no_plan"
    if optimum == math.inf and undecided:
        return result
    if not math.isfinite(optimum):
        if outcome.status != "infeasible":
            result.faults.append(f"{outcome.status}, but the optimum is {optimum}")
        elif ("unbounded" in outcome.message) != (optimum < 0):
            result.faults.append(f"the optimum is {optimum}, but: {outcome.message}")
    elif outcome.best is None:
        result.faults.append(f"the optimum is {optimum:.9g}, but: {outcome.message}")
    else:
        _compare(result, outcome, way, optimum, baseline)
        if evaluate:
            result.faults += _evaluation_faults(outcome, way, solver, optimum)
    return result


def check_export(case, optimum, folder):
    """Solves the exported file. That is not scaled, so give it a case in ordinary MW and money."""
    highs = highspy.Highs()
    highs.silent()
    try:
        highs.readModel(str(export_model(case, folder / "model.mps")[0]))
    except Exception as error:
        return Checked("error", faults=[repr(error)])
    for name, value in {"mip_rel_gap": 1e-8, "threads": 1, "time_limit": float(TIME_LIMIT_S)}.items():
        highs.setOptionValue(name, value)
    highs.resetThreadScheduler(True)
    highs.run()
    highs.resetThreadScheduler(True)
    result = Checked(highs.modelStatusToString(highs.getModelStatus()).lower(), highs.getRunTime())
    verdict = "optimal" if math.isfinite(optimum) else "infeasible" if optimum > 0 else "unbounded"
    if verdict not in result.status:
        result.faults.append(f"{result.status}, but the optimum is {optimum:.9g}")
    elif verdict == "optimal":
        result.plan_percent = result.bound_percent = 100 * (highs.getObjectiveValue() - optimum) / (abs(optimum) or 1)
        if abs(result.plan_percent) > ROUNDING_PERCENT:
            result.faults.append(f"its optimum is {highs.getObjectiveValue():.9g}, not {optimum:.9g}")
    return result


def _scale(outcome, optimum):
    return max(abs(optimum), outcome.best.investment_cost, 1e3 * outcome.best.rounding) or 1.0


def _evaluation_faults(outcome, way, solver, optimum):
    found, percent = outcome.best.total_cost, _scale(outcome, optimum) / 100
    try:
        priced = solve_by(outcome.case, way, solver, outcome.best.plan)
    except Exception as error:
        return [f"evaluate: {error!r}"]
    if priced.best is None:
        return [f"evaluate: {priced.status}, for a plan that costs {found:.9g}: {priced.message}"]
    faults = [f"evaluate: {note}" for note in priced.notes if "audit" in note]
    cost = priced.best.total_cost
    if not optimum - ROUNDING_PERCENT * percent <= cost <= found + MOST_PLAN_PERCENT[way] * percent:
        faults.append(f"evaluate: {cost:.9g}, for a plan that costs {found:.9g}")
    if priced.lower_bound is not None and priced.lower_bound > found + ROUNDING_PERCENT * percent:
        faults.append(f"evaluate: a bound of {priced.lower_bound:.9g}, for a plan that costs {found:.9g}")
    return faults


def _compare(result, outcome, way, optimum, baseline):
    scale = _scale(outcome, optimum)
    result.plan_percent = 100 * (outcome.best.total_cost - optimum) / scale
    must_prove = way in ("milp", "decompose")
    most = MOST_PLAN_PERCENT["decompose" if way == "large" and outcome.status == "optimal" else way]
    if not -ROUNDING_PERCENT <= result.plan_percent <= most:
        result.faults.append(f"the plan is {result.plan_percent:.3g} % above the optimum of {optimum:.9g}")
    if outcome.lower_bound is None:
        result.faults.append("there is no bound")
    else:
        result.bound_percent = 100 * (outcome.lower_bound - optimum) / scale
        if result.bound_percent > ROUNDING_PERCENT:
            result.faults.append(f"the bound is {result.bound_percent:.3g} % above the optimum of {optimum:.9g}")
    if must_prove and outcome.status != "optimal":
        result.faults.append(f"the gap is left at {outcome.gap_percent} %")
    found = outcome.baseline.total_cost if outcome.baseline else math.inf
    right = math.isclose(found, baseline, rel_tol=1e-4, abs_tol=1e-6 * scale)
    if way == "large" and selling_pays_more(outcome.case).any() and baseline < found < math.inf:
        # Only the MILP closes this gap. One that is wider than the gap asked must be owned up to.
        right |= found - baseline <= 1e-3 * abs(found) or any("may be too high" in note for note in outcome.notes)
    if not right or outcome.baseline_infeasible != (baseline == math.inf):
        result.faults.append(f"the baseline is {found:.9g}, not {baseline:.9g}")
