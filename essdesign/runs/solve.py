"""One run: the baseline, then the method asked for, all within the time limit and all through the audit."""

import math
import time
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from essdesign._errors import EssdesignError
from essdesign.case.options import Options
from essdesign.case.plan import Plan
from essdesign.case.subset import without_guarantee
from essdesign.case.types import Case
from essdesign.methods.choose import Method, choose_method, refuse_heuristics
from essdesign.methods.exact import solve_exactly
from essdesign.methods.incumbent import Incumbent
from essdesign.methods.memory import require_room
from essdesign.methods.parameters import DEFAULTS, Parameters
from essdesign.methods.progress import Watcher
from essdesign.methods.search import LEAST_GAP, PRICING_GAP_PERCENT, Infeasible, Search, Unbounded
from essdesign.methods.shortfall import least_shortfall
from essdesign.methods.tighten import affordable, loose_limits
from essdesign.model.candidates import Candidates
from essdesign.model.life import candidates_of
from essdesign.model.size import model_size
from essdesign.report.views.table import figure
from essdesign.result.audit import AuditFailure, audit
from essdesign.result.outcome import Audited, Doubt, Outcome
from essdesign.runs.alternatives import with_alternatives
from essdesign.runs.backup_cost import with_backup_cost
from essdesign.runs.break_even import with_break_evens
from essdesign.runs.causes import FalseVerdict, contradiction, why_infeasible, why_unbounded
from essdesign.runs.deferral import with_deferral
from essdesign.runs.extra import BRIEF_SECONDS, Given, in_the_first_year
from essdesign.runs.hindsight import with_hindsight
from essdesign.runs.plant_remarks import unbacked_offers, wasted_both_ways
from essdesign.runs.prices import with_prices_explained
from essdesign.runs.sites_to_try import sites_to_try
from essdesign.runs.stand_ins import stand_in_warnings, token_builds
from essdesign.runs.standing_ready import curtailed_for_reserves, stranded_firm_power
from essdesign.runs.supervise import limit_for, supervise
from essdesign.runs.trimming import with_least_ratings, without_specks
from essdesign.solvers.choose import open_solver
from essdesign.solvers.protocol import Limit, OutOfTime, SolverGaveUp
from essdesign.solvers.remote import ClusterLost

_libraries = cache(ThreadpoolController)
LOST_ACCURACY = "The solver lost its accuracy, perhaps on numbers many orders of magnitude apart."


def solve_case(
    case: Case,
    options: Options,
    watch: Watcher | None = None,
    start: Plan | None = None,
    *,
    alternatives: bool = False,
    parameters: Parameters = DEFAULTS,
) -> Outcome:
    """Finds a plan. ``start`` is one that is thought to be near the best, such as a similar case's."""
    if case.life:
        refuse_heuristics(options)
    limit, regret = limit_for(options.time_limit_s), options.regret and bool(case.timeline.futures)
    outcome = _Run(case, options, watch, limit.share(0.5) if regret else limit, parameters=parameters).outcome(
        None, start
    )
    return _explained(outcome, watch, limit, parameters, regret=regret, alternatives=alternatives)


def evaluate_plan(
    case: Case,
    plan: Plan,
    options: Options,
    watch: Watcher | None = None,
    *,
    alternatives: bool = False,
    parameters: Parameters = DEFAULTS,
) -> Outcome:
    """Prices a given plan. Ratings that it leaves open are chosen at their best."""
    limit = limit_for(options.time_limit_s)
    outcome = _Run(case, options, watch, limit, parameters=parameters).outcome(plan, None)
    return _explained(outcome, watch, limit, parameters, alternatives=alternatives)


def solve_among(
    table: Candidates, options: Options, watch: Watcher | None, limit: Limit, before: Outcome | None, title: str
) -> Outcome:
    """The best of these candidates, untrimmed. A run ``before`` it has priced the case with nothing new built."""
    run = _Run(table.case, options, _titled(watch, title), limit, before.baseline if before else None)
    run.found["baseline_infeasible"] = bool(before and before.baseline_infeasible)
    return run.outcome(None, None, table)


def _explained(
    main: Outcome,
    watch: Watcher | None,
    limit: Limit,
    parameters: Parameters,
    *,
    alternatives: bool,
    regret: bool = False,
) -> Outcome:
    def run(part: Case, plan: Given, near: Plan | None, share: float, title: str = "") -> Outcome:
        return _Run(part, main.options, _titled(watch, title), limit.share(share), None, parameters).outcome(plan, near)

    def briefly(part: Case, plan: Given, near: Plan | None, share: float, title: str = "") -> Outcome:
        most = replace(
            limit, deadline=min(limit.share(share).deadline, time.monotonic() + max(BRIEF_SECONDS, main.seconds))
        )
        # The other runs change only what new things cost, or a hair of the demand.
        baseline = main.baseline if part.sales_limit == main.case.sales_limit else None
        brief = _Run(part, main.options, _titled(watch, title), most, baseline, parameters)
        brief.cause_is_shown = False
        brief.found["baseline_infeasible"] = main.baseline_infeasible and part.sales_limit == main.case.sales_limit
        return brief.outcome(plan, near)

    case, outcome = main.case, with_least_ratings(without_specks(main, briefly), briefly if alternatives else None)
    outcome = with_prices_explained(outcome, briefly) if alternatives else outcome
    if best := outcome.best:
        curtailed = in_the_first_year(outcome, lambda year: curtailed_for_reserves(year.case, year.audited))
        stranded = in_the_first_year(outcome, lambda year: stranded_firm_power(year.case, year.audited))
        stranded += in_the_first_year(outcome, lambda year: unbacked_offers(year.case, year.audited))
        curtailed += in_the_first_year(outcome, lambda year: wasted_both_ways(year.case, year.audited))
        outcome = replace(
            outcome,
            near_misses={} if case.life else sites_to_try(case, best),
            notes=(*outcome.notes, *curtailed),
            warnings=(*in_the_first_year(outcome, stand_in_warnings), *stranded, *token_builds(outcome)),
        )
    outcome = with_deferral(with_hindsight(outcome, run) if regret else outcome, run)
    outcome = with_backup_cost(outcome, briefly) if alternatives else outcome
    return with_break_evens(with_alternatives(outcome, briefly), briefly) if alternatives else outcome


def _titled(watch: Watcher | None, title: str) -> Watcher | None:
    if watch is None or not title:
        return watch
    return lambda progress: watch(replace(progress, stage=f"{title}: {progress.stage}"))


class _Run:
    def __init__(
        self,
        case: Case,
        options: Options,
        watch: Watcher | None,
        limit: Limit,
        baseline: Audited | None = None,
        parameters: Parameters = DEFAULTS,
    ) -> None:
        self.known_baseline, self.parameters = baseline, parameters
        self.case, self.options, self.watch, self.limit = case, options, watch, limit
        self.started = time.monotonic()
        self.found: dict[str, Any] = {}  # fields of the Outcome, filled in as they become known
        self.bounded = False  # the baseline is, and nothing that can be built is without limit
        self.cause_is_shown = True  # where there is no plan
        self.out_of_time = False  # a method may stop just short of the limit, to price its last plan

    def outcome(self, plan: Given, start: Plan | None, among: Candidates | None = None) -> Outcome:
        case, options = self.case, self.options
        table = plan if isinstance(plan, Candidates) else among or candidates_of(case, plan)
        incumbent = Incumbent(case, self.watch, self.started)
        size = model_size(case, table)
        name, method = ("evaluate", solve_exactly) if plan else choose_method(size, options, self.parameters)
        if case.life and table.settled:  # one year at a time
            method = solve_exactly
        require_room(table, size, name)
        with ExitStack() as stack:
            # BLAS's idle threads spin, on the cores that the windows need.
            stack.enter_context(_libraries().limit(limits=1, user_api="blas"))
            solver, threads = stack.enter_context(open_solver(options, size, name))
            search = Search(
                table,
                _for_pricing(options) if plan else options,
                solver,
                self.limit,
                threads,
                incumbent,
                None,
                start,
                self.parameters,
            )
            if message := contradiction(table):
                self.found |= {"status": "infeasible", "message": message}
            else:
                supervise(lambda: self._search(search, method), self.limit)
            incumbent.watch = None
            found = dict(self.found) if "status" in self.found else self.found | self._verdict(search)
            found["given"] = plan if isinstance(plan, Plan) else None
            return Outcome(case, options, name, solver.name, time.monotonic() - self.started, **found)

    def _search(self, search: Search, method: Method) -> None:
        """Each verdict is noted before its cause is looked for, since time may run out on the cause."""
        incumbent = search.incumbent
        try:
            search = replace(search, baseline=self._price_baseline(search))
            if not (search.candidates.settled and search.within_gap):
                method(replace(search, candidates=affordable(search)))
        except OutOfTime:
            self.out_of_time = True
        except (ClusterLost, SolverGaveUp) as loss:
            incumbent.fall_back()
            if incumbent.best is None:
                raise
            incumbent.notes.append(f"{loss} This is the best plan found until then.")
        except Infeasible as verdict:
            if incumbent.best is not None:
                incumbent.distrust("The solver called the case infeasible, yet a plan passed the audit")
                return
            self.found |= {"status": "infeasible", "message": "No plan can run this case."}
            try:
                self.found |= why_infeasible(search, verdict, shown=self.cause_is_shown)._asdict()
            except FalseVerdict:
                message = f"No plan was found, though a check shows no shortfall anywhere. {LOST_ACCURACY}"
                self.found |= {"status": "no_plan", "message": message, "stopped_by": "stall"}
        except Unbounded:
            if self.bounded:
                incumbent.distrust(LOST_ACCURACY.removesuffix("."))
                return
            self.found |= {"status": "infeasible", "message": "The case is unbounded.", "is_unbounded": True}
            if incumbent.best is None and (nearest := least_shortfall(search)):
                # A trade without end can show before anything has shown that the case runs at all.
                with suppress(FalseVerdict):
                    self.found |= why_infeasible(search, Infeasible(nearest))._asdict()
                    return
            self.found |= why_unbounded(search)._asdict()

    def _price_baseline(self, search: Search) -> Audited | None:
        """Nothing new built, and no guarantee. Where the case allows that, it is the search's first plan."""
        table, incumbent = candidates_of(without_guarantee(self.case), Plan.nothing_new(self.case)), search.incumbent
        if self.known_baseline is not None or self.found.get("baseline_infeasible"):
            self.found["baseline"] = self.known_baseline
            return self.known_baseline
        # Where it is the only plan, this is the whole search.
        alone = table.case is self.case and search.candidates.settled and (search.candidates.upper == table.upper).all()
        limit = self.limit.share(0.4) if self.case.sites.given.any() and not alone else self.limit
        baseline = search.subsearch(table, options=_for_pricing(self.options), limit=limit)
        found = baseline.incumbent
        found.watch = lambda _: incumbent.report("Pricing the case with nothing new built")
        try:
            with suppress(OutOfTime):
                solve_exactly(baseline)
        except Infeasible:
            self.found["baseline_infeasible"] = found.best is None
        except SolverGaveUp as failure:
            incumbent.notes.append(f"In the case with nothing new built: {failure}")
        incumbent.rejected += found.rejected
        if found.best is None:
            return None
        self.found["baseline"], self.bounded = found.best, baseline.within_gap
        if search.candidates.allows(found.best.plan):
            with suppress(AuditFailure):  # it may fail a blackout
                same = table.case is self.case
                incumbent.keep(found.best if same else audit(self.case, found.best.plan, found.best.schedule))
        if alone:
            incumbent.prove(found.bound)
        elif found.gap > baseline.with_gap(max(self.options.gap_percent, 0.01)).allowed_gap:
            doubt = f"by up to {figure(found.gap, 'money_at_most')} a year" if math.isfinite(found.gap) else "somewhat"
            incumbent.notes.append(
                Doubt(
                    f"The cost with nothing new built is that of the best schedule found. It, and so the saving, "
                    f"may be too high {doubt}."
                )
            )
        return found.best

    def _verdict(self, search: Search) -> dict[str, Any]:
        incumbent = search.incumbent
        late = self.limit.reached or (self.out_of_time and self.limit.deadline < math.inf)
        if late:
            incumbent.fall_back()
        best, bound, notes = incumbent.best, incumbent.bound, list(incumbent.notes)
        stopped_by = "interrupt" if self.limit.interrupt.is_set() else "time_limit" if late else None
        if best is None:
            if incumbent.rejected:
                raise EssdesignError(f"The schedule that was found failed its audit: {incumbent.rejected[-1]}")
            cause = {"interrupt": "before Ctrl-C", "time_limit": "within the time limit"}.get(stopped_by or "")
            message = f"No plan was found {cause or 'by this method; try --method milp'}."
            return {"status": "no_plan", "message": message, "stopped_by": stopped_by or "stall", "notes": tuple(notes)}
        if incumbent.rejected:
            notes.append(f"A schedule failed the audit and was not used: {incumbent.rejected[-1]}")
        # The incumbent has thrown away any bound that is above the cost by more than rounding.
        lower_bound = min(bound, best.total_cost) if math.isfinite(bound) else None
        gap = None if lower_bound is None else best.gap_percent(lower_bound)
        optimal = gap is not None and gap <= max(self.options.gap_percent, 100 * LEAST_GAP)
        if gap is not None and not optimal and not stopped_by and loose_limits(affordable(search)).any():
            notes.append(
                "A max_energy_mwh, max_new_mw or max_upgrade_mw is far above anything else in the case, which weakens "
                "the proof. A realistic limit may close the gap."
            )
        others = sum(map(abs, best.costs.values())) - best.costs["unserved"]
        if search.allowed_gap > others > 0:
            notes.append(
                "Demand goes unserved whatever is built, and at this unserved_cost_per_mwh the gap is larger than all "
                "other costs together. The plan says nothing of those: type what unserved demand really costs."
            )
        heuristic = self.options.method in ("anneal", "three-stage")
        return {
            "baseline": self._baseline(best),
            "status": "optimal" if optimal else "feasible",
            "best": best,
            "lower_bound": lower_bound,
            "stopped_by": stopped_by or (None if optimal or heuristic else "stall"),
            "notes": tuple(notes),
        }

    def _baseline(self, best: Audited) -> Audited | None:
        """A better way to run the case with nothing new is a better baseline, and no saving."""
        baseline: Audited | None = self.found.get("baseline")
        nothing_new = candidates_of(self.case, Plan.nothing_new(self.case)).allows(best.plan)
        if baseline is None:
            return best if nothing_new and not self.case.has_guarantee else None
        return best if nothing_new and best.total_cost < baseline.total_cost else baseline


def _for_pricing(options: Options) -> Options:
    return replace(options, gap_percent=min(options.gap_percent, PRICING_GAP_PERCENT))
