"""What one design is worth in one case. Where only money has changed, its schedules are priced again, not run again."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from essdesign.case.given_plan import with_plan
from essdesign.case.life.money import present_value_factor
from essdesign.case.options import Options
from essdesign.case.plan import Plan
from essdesign.case.subset import without_guarantee, year_cases
from essdesign.case.types import Case, Floats
from essdesign.formats.plan_file import PlanTable
from essdesign.methods.search import PRICING_GAP_PERCENT
from essdesign.report.study.findings import Row
from essdesign.report.study.held import Against
from essdesign.result.audit import audit
from essdesign.result.finance import finance
from essdesign.result.life import usable_in
from essdesign.result.outcome import Alternatives, Doubt, Outcome
from essdesign.result.plant_parts import builds_storage
from essdesign.runs.solve import evaluate_plan, solve_case
from essdesign.tools.study.variants import without_new_storage

# With its sizes fixed, how a plan runs depends on none of these.
_MONEY_OF_CASE: dict[str, Any] = {
    **dict.fromkeys(("discount_rate", "inflation", "tax_rate", "loan_share", "loan_rate"), 0.0),
    **dict.fromkeys(("project_years", "loan_years", "budget")),
    "residual_value": "annuity",
}
_MONEY_OF_ASSETS = (
    *("fixed_cost", "energy_cost_per_mwh", "module_cost", "power_cost_per_mw", "capacity_cost_per_mw"),
    *("yearly_rate", "upkeep_rate", "lifetime_years"),
    *("upgrade_fixed_cost", "upgrade_cost_per_mw", "upgrade_yearly_rate", "upgrade_lifetime_years"),
)


@dataclass(frozen=True)
class Held:
    """A design, and how it did in the case as it is."""

    table: PlanTable
    outcome: Outcome
    against: Against
    operation: tuple[object, ...] | None  # all that its schedules depend on; None where prices are among that


Job = tuple[Callable[[], Case], Options, Held]


def price_base(job: tuple[Case, Plan, PlanTable, Options], threads: int) -> tuple[Held, Row]:
    case, plan, table, options = job
    outcome = evaluate_plan(replace(case, budget=None), plan, _finely(options, threads))
    if outcome.best is None:
        return Held(table, outcome, None, None), _figures(outcome, None)
    against: Against = "nothing"
    if outcome.baseline_infeasible:
        if case.life is None and builds_storage(case, plan):
            outcome = _with_no_storage(outcome)
        against = "no_storage" if outcome.alternatives.without_storage else None
    held = Held(table, outcome, against, None)
    return replace(held, operation=_operation(*_in_case(held, case))), _figures(outcome, against)


def load(job: Job) -> tuple[Case, Plan, Options, Held]:
    make, options, held = job
    return *_in_case(held, make()), options, held


def price(job: tuple[Case, Plan, Options, Held], threads: int) -> Row:
    case, plan, options, held = job
    base, options = held.outcome, _finely(options, threads)
    if repriced := held.operation is not None and held.operation == _operation(case, plan):
        runs = (case, base.best), (without_guarantee(case), base.baseline)
        best, baseline = (each and audit(own, each.plan, each.schedule) for own, each in runs)
        outcome = replace(base, case=case, options=options, best=best, baseline=baseline, lower_bound=None)
    else:
        outcome = evaluate_plan(case, plan, options)
    # A run of a life finds that plan itself, where it is needed.
    if held.against == "no_storage" and outcome.best and (repriced or not (case.life and outcome.baseline_infeasible)):
        outcome = _with_no_storage(outcome)
    return _figures(outcome, held.against) | {"repriced": repriced}


def _finely(options: Options, threads: int) -> Options:
    """As finely as a given plan is priced anyway. All the gap of a plan with no storage would go into the NPV."""
    return replace(options, threads=threads, gap_percent=min(options.gap_percent, PRICING_GAP_PERCENT))


def _in_case(held: Held, case: Case) -> tuple[Case, Plan]:
    """A design that is dearer than was thought is still that design, so the budget is set aside.

    A rating that the plan left open keeps the size that the base case chose, unless it cost nothing there.
    """
    case, plan = with_plan(replace(case, budget=None), held.table)
    base = held.outcome
    assert base.best is not None
    chosen = {
        (year, site): mw
        for year, build in _by_year(base.case, base.best.plan).items()
        for site, mw, free in zip(base.case.site_ids, build.power_mw, base.case.sites.free_rating, strict=True)
        if not free
    }
    builds = []
    for year, build in _by_year(case, plan).items():
        ratings = np.array([chosen.get((year, site), np.nan) for site in case.site_ids])
        builds.append(replace(build, power_mw=np.where(np.isnan(build.power_mw), ratings, build.power_mw)))
    return case, Plan.of_builds(case, builds) if case.life else builds[0]


def _by_year(case: Case, plan: Plan) -> dict[int, Plan]:
    return dict(zip(case.life.build_years, plan.builds, strict=True)) if case.life else {1: plan}


def _operation(case: Case, plan: Plan) -> tuple[object, ...] | None:
    """Each year is run at its best on its own, so the weights that money gives the years change no schedule."""
    sites = case.sites
    if (sites.given & ~sites.free_rating & np.isnan(sites.power_mw) & np.isnan(sites.duration_hours)).any():
        return None  # the baseline chooses that rating by its price
    sizes: list[Floats] = [build.sizes for build in _by_year(case, plan).values()]
    if life := case.life:
        sizes += [usable_in(case, plan, year).sizes for year in life.operated]
    years = year_cases(case)
    hashes = {year: _without_money(year).inputs_sha256 for year in dict.fromkeys(years)}
    calendar = life and (life.build_years, life.operated)
    return calendar, [hashes[year] for year in years], sites.free_rating.tolist(), np.nan_to_num(sizes, nan=-1).tolist()


def _without_money(case: Case) -> Case:
    def stripped(part: Any) -> Any:
        return replace(part, **{name: np.zeros(0) for name in _MONEY_OF_ASSETS if hasattr(part, name)})

    assets = {name: stripped(getattr(case, name)) for name in ("sites", "generators", "lines")}
    return replace(case, **_MONEY_OF_CASE, **assets)


def _with_no_storage(outcome: Outcome) -> Outcome:
    """With the best plan that has no new storage, which is sized afresh for each case."""
    found = solve_case(without_new_storage(outcome.case), outcome.options)
    other = Alternatives(without_storage=found.best, without_storage_infeasible=found.status == "infeasible")
    doubt = Doubt("The plan with no storage is not proven the best, so the saving may be too high.")
    return replace(outcome, alternatives=other, notes=(*outcome.notes, *[doubt] * (found.status == "feasible")))


def _figures(outcome: Outcome, against: Against) -> Row:
    case, best, others = outcome.case, outcome.best, outcome.alternatives
    row: Row = {"status": outcome.status, "message": outcome.message or None, "repriced": False}
    if best is None:
        return row
    row |= {"total_cost": best.total_cost, "gap_percent": outcome.gap_percent}
    if case.life:
        row["present_cost"] = best.total_cost * present_value_factor(case)
    doubts = [str(note) for note in outcome.notes if isinstance(note, Doubt)]
    doubts += ["The plan's schedule is not proven the best, so its cost may be too high."] * (
        row["status"] != "optimal"
    )
    row |= {"status": "feasible", "message": " ".join(doubts)} if doubts else {}
    if against is None:
        return row
    reference, infeasible, without = {
        "nothing": (outcome.baseline, outcome.baseline_infeasible, "nothing new built"),
        "no_storage": (others.without_storage, others.without_storage_infeasible, "no new storage"),
    }[against]
    if reference is None:
        verdict = "the case is infeasible" if infeasible else "no schedule was found in time"
        message = f"The plan runs, but with {without} {verdict}, so there is nothing to set it against."
        return row | {"message": message} | ({} if infeasible else {"status": "no_plan"})
    row["saving"] = reference.total_cost - best.total_cost
    if against == "nothing" or case.life is None:
        figures = finance(replace(outcome, baseline=reference)) or {}
        row |= {key: figures.get(key) for key in ("npv", *("irr", "equity_npv", "min_dscr") * (against == "nothing"))}
    return row | ({"npv": row["saving"] * present_value_factor(case)} if case.life else {})
