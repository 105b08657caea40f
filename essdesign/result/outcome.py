"""The outcome of one run: everything that the record and the reports are drawn from."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from essdesign._errors import Fault
from essdesign.case.options import Options
from essdesign.case.plan import Plan, Schedule
from essdesign.case.types import Case, Flags, Floats

Status = Literal["optimal", "feasible", "infeasible", "no_plan"]
EXIT_CODES: dict[Status, int] = {"optimal": 0, "feasible": 0, "infeasible": 3, "no_plan": 4}
# Any other rule; demand unserved, priced or not; a period's end; a blackout that would not have been survived.
BreachKind = Literal["limit", "shed", "end_level", "backup"]

INVESTMENT_PARTS = ("storage", "line_upgrades", "new_generators")


class Doubt(str):
    """A note which says that what a plan is set against is not proven, so that its saving may be too high."""


@dataclass(frozen=True, eq=False)
class Audited:
    """A plan and schedule that passed the audit, with their yearly costs recomputed."""

    plan: Plan
    schedule: Schedule
    costs: dict[str, float]  # by the parts of result/costs.py; revenues are negative
    cost_by_future: tuple[float, ...]  # the whole yearly cost if that future comes; empty with no futures
    rounding: float = 0.0  # a yearly sum so small, for this case, that it is only a solver's rounding
    # Over a project's life the costs above are level ones. These are by year operated: what is usable then, on that
    # year's own case, before inflation. Only their running costs count.
    years: tuple["Audited", ...] = ()
    # Only in a year whose costs are estimated, and whose schedule is another run's: what ``fuel_and_services`` gives.
    estimate: Floats | None = None
    start_mwh: Floats | None = None  # only of a controller's schedule, as in Stores

    @property
    def total_cost(self) -> float:
        return sum(self.costs.values())

    @property
    def investment_cost(self) -> float:
        return sum(self.costs[part] for part in INVESTMENT_PARTS)

    @property
    def running_cost(self) -> float:
        return sum(cost for part, cost in self.costs.items() if part not in INVESTMENT_PARTS)

    @property
    def cost_scale(self) -> float:
        """What a share of the cost is a share of: revenues may bring the total near 0, however much is built."""
        return max(abs(self.total_cost), self.investment_cost)

    def gap_percent(self, lower_bound: float) -> float | None:
        """None where the cost's scale is 0 and the gap is not."""
        gap = max(self.total_cost - lower_bound, 0.0)
        if self.cost_scale <= self.rounding:
            return 0.0 if gap <= self.rounding else None
        return 100 * gap / self.cost_scale


@dataclass(frozen=True)
class Shortfall:
    """A step in which a node cannot be balanced, whatever is built."""

    node: str
    time: str
    future: str | None
    mw: float  # above 0: demand that cannot be met; below 0: power that has nowhere to go
    year: int | None = None  # of a project's life


@dataclass(frozen=True)
class LostBlackout:
    """Of the node whose guarantee falls furthest short, whatever is built."""

    longest_hours: float | None  # that could be met; None where the search for it did not finish
    stores_lack: Literal["energy", "power"] | None  # None where larger stores are not the remedy


@dataclass(frozen=True)
class Hindsight:
    """What knowing the future would be worth. Each figure is None where its run found no plan."""

    best_cost_by_future: tuple[float | None, ...]  # each future with its own best plan
    lower_bound_by_future: tuple[float | None, ...]
    average_plan: Plan | None  # the best plan for the probability-weighted average of the futures
    average_plan_cost: float | None  # that plan over the real futures; None too where it fails in one of them


@dataclass(frozen=True)
class Alternative:
    plan: Plan
    total_cost: float | None  # None where it cannot run the case
    no_storage_cost: float | None = None


@dataclass(frozen=True)
class NotBuilt:
    """A site that the plan leaves out, in the best plan that has it."""

    site: int
    plan: Plan
    yearly_cost: float  # its own
    yearly_value: float  # by how much all other costs are then lower than the plan's
    lines: tuple[int, ...] = ()  # the charger and discharger that come with it, and are in its cost


@dataclass(frozen=True)
class Alternatives:
    """Other plans, priced after the best was found. Each is None where it was not tried."""

    smaller: Alternative | None = None
    larger: Alternative | None = None
    storage_alone: Alternative | None = None
    generation_alone: Alternative | None = None
    without_sales_cap: Alternative | None = None  # the answer to the case with sales_limit: none
    not_built: tuple[NotBuilt, ...] = ()
    # Over a project's life, where doing nothing is infeasible: the best plan with no new storage.
    without_storage: Audited | None = None
    without_storage_infeasible: bool = False
    without_backup: Alternative | None = None  # the best plan with no guarantee


@dataclass(frozen=True)
class Breach:
    """A rule that one node, line or store broke with no foresight, in one future and year."""

    kind: BreachKind
    id: str
    rule: str  # in the audit's words
    unit: str  # of ``most``: "MW", "MWh", "t" or ""
    most: float  # by how much, at its worst
    time: str  # when that was
    first_time: str
    steps: int
    mwh: float | None  # over all those steps, where the rule is in MW
    allowed: bool = False  # demand shed at the case's own unserved_cost_per_mwh breaks no rule, but is told too
    future: str | None = None
    year: int | None = None  # of a project's life

    @property
    def is_grave(self) -> bool:
        """An end level is only a way to close the books: a real store runs on."""
        return not self.allowed and self.kind != "end_level"


@dataclass(frozen=True, eq=False)
class Operation:
    """A plan as the controller ran it. ``priced`` has been through the audit, and fails it only by the ``breaches``.

    Over a project's life, a year that the controller did not run has estimated costs and the optimised schedule.
    """

    priced: Audited
    breaches: tuple[Breach, ...] = ()
    owed: float = 0.0  # a year: the most that missing its end levels can have saved. It is in no cost

    @property
    def keeps_rules(self) -> bool:
        return all(breach.allowed for breach in self.breaches)

    @property
    def keeps_limits(self) -> bool:
        return not any(breach.is_grave for breach in self.breaches)


@dataclass(frozen=True, eq=False)
class Operated:
    """The operation with no foresight."""

    plan: Operation
    baseline: Operation | None  # nothing new built, with no foresight either. None where the Outcome has no baseline
    sizes: tuple[Operation, ...] = ()  # the plan with its new stores at other sizes, and without them
    years: tuple[int, ...] = ()  # of a project's life: those that the controller ran
    all_known: bool = False  # no series is unknown, so the optimised schedule is the controller's own
    seconds: float = 0.0


@dataclass(frozen=True, eq=False)
class Outcome:
    case: Case
    options: Options  # as asked for
    method: str  # as run: never "auto"; "evaluate" for a given plan
    solver: str  # as run: "highs" or "gurobi"
    seconds: float
    status: Status
    best: Audited | None = None  # None where the status is infeasible or no_plan
    lower_bound: float | None = None  # proven; for "evaluate" it bounds the cost of running that one plan
    baseline: Audited | None = None  # nothing new, and no guarantee; None where infeasible, or time ran out first
    baseline_infeasible: bool = False
    stopped_by: Literal["time_limit", "interrupt", "stall"] | None = None
    message: str = ""  # why there is no plan, in full sentences
    shortfalls: tuple[Shortfall, ...] = ()  # the largest first; at most 20
    notes: tuple[str, ...] = ()  # things that the reader should know, in full sentences
    given: Plan | None = None  # the plan that was priced, as it was given
    hindsight: Hindsight | None = None
    near_misses: dict[int, float] = field(default_factory=dict)  # sites not built, the best first, with a size to try
    alternatives: Alternatives = Alternatives()
    warnings: tuple[Fault, ...] = ()  # likely slips that only the run could show; the case has its own
    operated: Operated | None = None
    opening: str = ""  # the first words of the message, where they stand for all that the search could build
    lost_blackout: LostBlackout | None = None  # where a guarantee is why there is no plan
    is_unbounded: bool = False  # its status is then "infeasible"

    @property
    def gap_percent(self) -> float | None:
        if self.best is None or self.lower_bound is None:
            return None
        return self.best.gap_percent(self.lower_bound)

    @property
    def audited(self) -> Audited:
        """The plan, where there is known to be one."""
        assert self.best is not None
        return self.best

    @property
    def doubt(self) -> float:
        """How much less a better plan is known to cost at most. With no bound, only rounding is allowed for."""
        if self.best is None:
            return 0.0
        return self.best.rounding + (0.0 if self.lower_bound is None else self.best.total_cost - self.lower_bound)

    @property
    def free_ratings(self) -> Flags:
        """By site: whether its rating has no price, and neither the case nor a given plan fixes it."""
        free, given = self.case.sites.free_rating, self.given
        return free if given is None else free & (np.isnan(given.power_mw) | ~given.built)

    @property
    def open_plan(self) -> Plan:
        """The plan with those ratings left open again, since what it needs here may be too little in another run."""
        free = self.free_ratings
        return self.audited.plan.changed(
            lambda plan: replace(plan, power_mw=np.where(free & plan.built, np.nan, plan.power_mw))
        )

    @property
    def is_small(self) -> bool:
        """On a larger network, each further run takes too long for what it tells."""
        return len(self.case.nodes.ids) <= 5

    @property
    def saving(self) -> float | None:
        if self.best is None or self.baseline is None:
            return None
        return self.baseline.total_cost - self.best.total_cost

    def of_other_runs(self, best: Audited | None, baseline: Audited | None) -> "Outcome":
        """With these in their place, and without what was proven of the old ones or set against them."""
        return replace(
            self,
            best=best,
            baseline=baseline,
            lower_bound=None,
            hindsight=None,
            near_misses={},
            alternatives=Alternatives(),
            operated=None,
        )

    def with_best(self, best: Audited) -> "Outcome":
        """For a plan that builds nothing more. Where the plan was also the baseline, it stays so."""
        return replace(self, best=best, baseline=best if self.baseline is self.best else self.baseline)
