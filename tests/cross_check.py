"""Solves a case one way, and lists how the outcome differs from what the reference model says it must be."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace

import highspy

from essdesign._errors import InputError
from essdesign.case.options import Options
from essdesign.methods.parameters import Parameters
from essdesign.model.market import selling_pays_more
from essdesign.result.years import runs_by_year
from essdesign.runs.solve import evaluate_plan, solve_case
from essdesign.tools.export import export_model
from tests.cross_check_backup import message_faults, survival_faults
from tests.cross_check_networks import LEAST, cap_message_faults, cap_price_faults
from tests.random_operation import disagreements_in

# "large" sends a small case down the path of a large network. It may not hand over to the MILP, so the ban on running
# both ways can leave it with a gap, which it must then report. Its plan must still be near the best.
WAYS = ("milp", "decompose", "large")
# "alone" is the decomposition with no MILP, but none of the devices of a large network either.
# "weeks" is "large" with the horizon cut into parts of a few steps, where the case allows that.
HEURISTICS = ("anneal", "three-stage")
ALL_WAYS = (*WAYS, "weeks", "alone", *HEURISTICS)
MOST_PLAN_PERCENT = defaultdict(lambda: 1.0, {"milp": 0.001, "decompose": 0.5})
ROUNDING_PERCENT = 2e-4
TIME_LIMIT_S = 60  # a run that meets it is taken not to end


@dataclass
class Checked:
    status: str
    seconds: float = 0.0
    plan_percent: float = 0.0
    bound_percent: float = 0.0
    faults: list[str] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)  # where it falls short, and says so


ALONE = Parameters(handover_nonzeros=0)


def as_if_large(case):
    sizes = {"interior_nonzeros": 0, "interior_steps": 1, "shift_factor_lines": 1, "milp_nonzeros": 0}
    candidates = {"fleet_sites": 2, "all_active": 0, "entering": 1, "discount_candidates": 0}
    if case.life and case.life.length % 2:  # half of the lives are first planned on typical years
        sizes |= {"typical_years_nonzeros": 0, "typical_years_share": 1, "typical_years": 3}
    return replace(ALONE, **sizes, **candidates, window_columns=1, window_hours=3 * case.timeline.step_hours)


def in_weeks(case):
    hours = case.timeline.step_hours
    return replace(as_if_large(case), weeks_from=0, week_hours=2 * hours, weeks_a_part=1, overlap_hours=2 * hours)


def solve_by(case, way, solver="highs", plan=None):
    forced = {"large": as_if_large(case), "weeks": in_weeks(case), "alone": replace(ALONE, milp_nonzeros=0)}
    name, parameters = ("decompose", forced[way]) if way in forced else (way, Parameters())
    options = Options(name, solver, 0.0001 if way == "milp" else 0.1, TIME_LIMIT_S, threads=1)
    if plan is None:
        return solve_case(case, options, parameters=parameters)
    return evaluate_plan(case, plan, options, parameters=parameters)


def check(case, way, solver, optimum, baseline, *, evaluate=False):
    """With ``evaluate``, the plan found is then given back to be priced. A gap counts as a fault."""
    result = check_claims(case, way, solver, optimum, baseline, evaluate=evaluate)
    return replace(result, faults=result.faults + result.gaps, gaps=[])


def check_claims(case, way, solver, optimum, baseline, *, evaluate=False, typed=None):
    """Only what is untrue is a fault. With ``typed``, the case's data and units, its schedules are also replayed."""
    try:
        outcome = solve_by(case, way, solver)
    except Exception as error:
        refused = way in HEURISTICS and isinstance(error, InputError)
        return Checked("refused") if refused else Checked("error", faults=[repr(error)])
    result = Checked(outcome.status, outcome.seconds)
    if typed:
        result.faults += _replay_faults(outcome, *typed)
    result.faults += [note for note in outcome.notes if "audit" in note]
    if outcome.stopped_by == "time_limit":
        result.gaps.append("it did not end")
    # With no MILP to fall back on, a case that only the ban or the yes/no decisions make infeasible has no verdict.
    undecided = outcome.status == "no_plan" and (way not in ("milp", "decompose") or outcome.stopped_by == "time_limit")
    if optimum == math.inf and undecided:
        return result
    if not math.isfinite(optimum):
        if outcome.status != "infeasible":
            result.faults.append(f"{outcome.status}, but the optimum is {optimum}")
        elif ("unbounded" in outcome.message) != (optimum < 0):
            result.faults.append(f"the optimum is {optimum}, but: {outcome.message}")
        elif optimum > 0 and typed:
            result.faults += _message_faults(outcome, *typed)
    elif outcome.best is None:
        (result.gaps if undecided else result.faults).append(f"the optimum is {optimum:.9g}, but: {outcome.message}")
    else:
        _compare(result, outcome, way, optimum, baseline)
        if evaluate:
            _evaluate(result, outcome, way, solver, optimum)
    return result


def _message_faults(outcome, data, units):
    if "max_co2_tonnes" in data["settings"]:
        yield from cap_message_faults(outcome, data, units[0])
        data = data | {"settings": data["settings"] | {"max_co2_tonnes": 1e9}}  # any other cause is sought with no cap
    if "backup" in data and not LEAST.search(outcome.message):
        yield from message_faults(outcome, data)


def _replay_faults(outcome, data, units):
    for name, run in (("the plan", outcome.best), ("the baseline", outcome.baseline)):
        for year, case, priced in runs_by_year(outcome.case, run) if run else ():
            faults = disagreements_in(year if outcome.case.life else None, data, case, priced, [], units)
            yield from (f"{name}, year {year}: {fault}" for fault in faults)
    if outcome.best and "backup" in data:
        yield from survival_faults(outcome, data, units[0])
    if outcome.best and "max_co2_tonnes" in data["settings"]:
        yield from cap_price_faults(outcome, data, units)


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
    if "time limit" in result.status and case.grid.whole_bills:
        result.gaps.append("it did not end")
    elif verdict not in result.status:
        result.faults.append(f"{result.status}, but the optimum is {optimum:.9g}")
    elif verdict == "optimal":
        result.plan_percent = result.bound_percent = 100 * (highs.getObjectiveValue() - optimum) / (abs(optimum) or 1)
        if abs(result.plan_percent) > ROUNDING_PERCENT:
            result.faults.append(f"its optimum is {highs.getObjectiveValue():.9g}, not {optimum:.9g}")
    return result


def _scale(outcome, optimum):
    return max(abs(optimum), outcome.best.investment_cost, 1e3 * outcome.best.rounding) or 1.0


def _evaluate(result, outcome, way, solver, optimum):
    found, percent = outcome.best.total_cost, _scale(outcome, optimum) / 100
    try:
        priced = solve_by(outcome.case, way, solver, outcome.best.plan)
    except Exception as error:
        result.faults.append(f"evaluate: {error!r}")
        return
    if priced.best is None:
        said = f"evaluate: {priced.status}, for a plan that costs {found:.9g}: {priced.message}"
        (result.gaps if priced.status == "no_plan" else result.faults).append(said)
        return
    result.faults += [f"evaluate: {note}" for note in priced.notes if "audit" in note]
    cost = priced.best.total_cost
    too_low = cost < optimum - ROUNDING_PERCENT * percent
    if too_low or cost > found + MOST_PLAN_PERCENT[way] * percent:
        said = f"evaluate: {cost:.9g}, for a plan that costs {found:.9g}"
        (result.faults if too_low or priced.status == "optimal" else result.gaps).append(said)
    if priced.lower_bound is not None and priced.lower_bound > found + ROUNDING_PERCENT * percent:
        result.faults.append(f"evaluate: a bound of {priced.lower_bound:.9g}, for a plan that costs {found:.9g}")


def _compare(result, outcome, way, optimum, baseline):
    scale, proven = _scale(outcome, optimum), outcome.status == "optimal"
    result.plan_percent = 100 * (outcome.best.total_cost - optimum) / scale
    said = f"the plan is {result.plan_percent:.3g} % above the optimum of {optimum:.9g}"
    beyond_its_gap = result.plan_percent > 1.01 * outcome.options.gap_percent + ROUNDING_PERCENT
    if result.plan_percent < -ROUNDING_PERCENT or (proven and beyond_its_gap):
        result.faults.append(said)
    elif result.plan_percent > MOST_PLAN_PERCENT[way] and way not in HEURISTICS:
        result.gaps.append(said)
    if outcome.lower_bound is not None:
        result.bound_percent = 100 * (outcome.lower_bound - optimum) / scale
        if result.bound_percent > ROUNDING_PERCENT:
            result.faults.append(f"the bound is {result.bound_percent:.3g} % above the optimum of {optimum:.9g}")
    elif way not in HEURISTICS:
        result.gaps.append("there is no bound")
    if way in ("milp", "decompose") and not proven:
        result.gaps.append(f"the gap is left at {outcome.gap_percent} %")
    found = outcome.baseline.total_cost if outcome.baseline else math.inf
    right = math.isclose(found, baseline, rel_tol=1e-4, abs_tol=1e-6 * scale)
    # A dam stands in the baseline too, and may not run both ways.
    not_convex = outcome.case.grid.whole_bills or selling_pays_more(outcome.case).any() or len(outcome.case.inflows)
    if way in ("large", "weeks", "alone") and not_convex and baseline < found < math.inf:
        # Only the MILP closes this gap. One that is wider than the gap asked must be owned up to.
        right |= found - baseline <= 1e-3 * abs(found) or any("may be too high" in note for note in outcome.notes)
        # With nothing built no saving is claimed, and the gap is the plan's.
        right |= bool(outcome.case.grid.whole_bills) and outcome.baseline is outcome.best and not proven
    if not right or outcome.baseline_infeasible != (baseline == math.inf):
        result.faults.append(f"the baseline is {found:.9g}, not {baseline:.9g}")
