"""One run: the baseline, then the method asked for, all within the time limit and all through the audit."""

import math
import time
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, cast

from essdesign._errors import EssdesignError
from essdesign.case.options import Options
from essdesign.case.plan import Plan
from essdesign.case.types import Case
from essdesign.methods.choose import Method, choose_method, price_plan
from essdesign.methods.progress import Watcher
from essdesign.methods.search import Infeasible, Search, Unbounded
from essdesign.methods.tighten import affordable, loose_limits
from essdesign.model.choices import Choices
from essdesign.model.size import model_size
from essdesign.result.audit import audit
from essdesign.result.outcome import Audited, Outcome
from essdesign.runs.causes import contradiction, why_infeasible, why_unbounded
from essdesign.runs.hindsight import with_hindsight
from essdesign.runs.supervise import limit_for, supervise
from essdesign.solvers.choose import open_solver
from essdesign.solvers.protocol import Limit, OutOfTime
from essdesign.solvers.remote import ClusterLost

PRICING_GAP_PERCENT = 0.005  # how nearly a given plan, or the baseline, is run at its best


def solve_case(case: Case, options: Options, watch: Watcher | None = None, start: Plan | None = None) -> Outcome:
    """Finds a plan. ``start`` is one that is thought to be near the best, such as a similar case's."""
    limit = limit_for(options.time_limit_s)
    if not (options.regret and case.timeline.futures):
        return _Run(case, options, watch, limit).outcome(None, start)

    def run(part: Case, plan: Plan | None, near: Plan | None, share: float, title: str = "") -> Outcome:
        return _Run(part, options, _titled(watch, title), limit.share(share)).outcome(plan, near)

    return with_hindsight(run(case, None, start, 0.5), run)


def evaluate_plan(case: Case, plan: Plan, options: Options, watch: Watcher | None = None) -> Outcome:
    """Prices a given plan. Ratings that it leaves open are chosen at their best."""
    return _Run(case, options, watch, limit_for(options.time_limit_s)).outcome(plan, None)


def _titled(watch: Watcher | None, title: str) -> Watcher | None:
    if watch is None or not title:
        return watch
    return lambda progress: watch(replace(progress, stage=f"{title}: {progress.stage}"))


class _Run:
    def __init__(self, case: Case, options: Options, watch: Watcher | None, limit: Limit) -> None:
        self.case, self.options, self.watch, self.limit = case, options, watch, limit
        self.started = time.monotonic()
        self.found: dict[str, Any] = {}  # fields of the Outcome, filled in as they become known
        self.bounded = False  # the baseline is, and nothing that can be built is without limit
        self.out_of_time = False  # a method may stop just short of the limit, to price its last plan

    def outcome(self, plan: Plan | None, start: Plan | None) -> Outcome:
        case, options = self.case, self.options
        choices = Choices.of(case, plan)
        name, method = ("evaluate", price_plan) if plan else choose_method(case, choices, options)
        with ExitStack() as stack:
            solver, threads = stack.enter_context(open_solver(options, model_size(case, choices), name))
            search = Search(case, choices, options, solver, self.limit, threads, audit, self.watch, self.started)
            search.start = start
            if plan is not None:
                search.options = _for_pricing(options)
            if message := contradiction(case, choices):
                self.found |= {"status": "infeasible", "message": message}
            else:
                supervise(lambda: self._search(search, method), self.limit)
            search.watch = None
            found = dict(self.found) if "status" in self.found else self.found | self._verdict(search)
            return Outcome(case, options, name, solver.name, time.monotonic() - self.started, **found)

    def _search(self, search: Search, method: Method) -> None:
        """Each verdict is noted before its cause is looked for, since time may run out on the cause."""
        try:
            self._price_baseline(search)
            search.choices = affordable(search)
            method(search)
        except OutOfTime:
            self.out_of_time = True
        except ClusterLost as loss:
            if search.best is None:
                raise
            search.notes.append(f"{loss} This is the best plan found until then.")
        except Infeasible as verdict:
            if search.best is not None:
                raise EssdesignError("The solver calls the case infeasible, yet a plan passed the audit.") from None
            self.found |= {"status": "infeasible", "message": "No plan can run this case."}
            self.found["message"], self.found["shortfalls"] = why_infeasible(search, verdict)
        except Unbounded:
            if self.bounded:
                search.notes.append("The solver lost its accuracy, perhaps on numbers many orders of magnitude apart.")
                return
            self.found |= {"status": "infeasible", "message": "The case is unbounded."}
            self.found["message"] = why_unbounded(search)

    def _price_baseline(self, search: Search) -> None:
        """Nothing new built. Where that is among the choices, it is also the first plan that the search holds."""
        choices = Choices.of(self.case, Plan.nothing_new(self.case))
        baseline = search.apart(choices=choices, options=_for_pricing(self.options))
        baseline.watch = lambda _: search.report("Pricing the case with no new storage")
        if self.limit.deadline < math.inf and choices.may_build.any():
            baseline.limit = self.limit.share(0.4)
        try:
            price_plan(baseline, stop_quietly=True)
        except Infeasible:
            self.found["baseline_infeasible"] = True
        search.rejected += baseline.rejected
        if baseline.best is None:
            return
        self.found["baseline"], self.bounded = baseline.best, baseline.within_gap
        search.baseline_cost = baseline.cost
        if search.choices.allows(baseline.best.plan):
            search.keep(baseline.best)
        if baseline.gap > max(baseline.scale * max(self.options.gap_percent, 0.01) / 100, 1e-6):
            doubt = f"by up to {baseline.gap:,.0f} a year" if math.isfinite(baseline.gap) else "somewhat"
            search.notes.append(
                f"The cost with no new storage is that of the best schedule found. It, and so the saving, may be "
                f"too high {doubt}."
            )

    def _verdict(self, search: Search) -> dict[str, Any]:
        best, bound, notes = cast(Audited | None, search.best), search.bound, list(search.notes)
        late = self.limit.reached or (self.out_of_time and self.limit.deadline < math.inf)
        stopped_by = "interrupt" if self.limit.interrupt.is_set() else "time_limit" if late else None
        if best is None:
            if search.rejected:
                raise EssdesignError(f"The schedule that was found failed its audit: {search.rejected[-1]}")
            cause = {"interrupt": "before Ctrl-C", "time_limit": "within the time limit"}.get(stopped_by or "")
            message = f"No plan was found {cause or 'by this method; try --method milp'}."
            return {"status": "no_plan", "message": message, "stopped_by": stopped_by or "stall", "notes": tuple(notes)}
        if search.rejected:
            notes.append(f"A schedule failed the audit and was set aside: {search.rejected[-1]}")
        if bound > best.total_cost + 1e-6 * max(search.scale, sum(map(abs, best.costs.values())), 1.0):
            notes.append("The solver's bound was above an audited plan's cost, so no bound is claimed.")
            bound = -math.inf
        lower_bound = min(bound, best.total_cost) if math.isfinite(bound) else None
        gap = None if lower_bound is None else best.gap_percent(lower_bound)
        optimal = gap is not None and gap <= max(self.options.gap_percent, 1e-6)
        if gap is not None and not optimal and any(loose.any() for loose in loose_limits(self.case, search.choices)):
            notes.append(
                "A max_energy_mwh or max_upgrade_mw is far above anything else in the case, which weakens the proof. "
                "A realistic limit may close the gap."
            )
        return {
            "baseline": self._baseline(best),
            "status": "optimal" if optimal else "feasible",
            "best": best,
            "lower_bound": lower_bound,
            "stopped_by": stopped_by
            or (None if optimal or search.options.method in ("anneal", "three-stage") else "stall"),
            "notes": tuple(notes),
        }

    def _baseline(self, best: Audited) -> Audited | None:
        """A better way to run the case with nothing new is a better baseline, and no saving."""
        baseline: Audited | None = self.found.get("baseline")
        nothing_new = Choices.of(self.case, Plan.nothing_new(self.case)).allows(best.plan)
        return best if nothing_new and (baseline is None or best.total_cost < baseline.total_cost) else baseline


def _for_pricing(options: Options) -> Options:
    return replace(options, gap_percent=min(options.gap_percent, PRICING_GAP_PERCENT))
