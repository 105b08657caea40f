"""What a study is made of, and the solving of its points through the pool, each from its neighbour's plan."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from essdesign._errors import EssdesignError, SolverError
from essdesign.case.load import options_for
from essdesign.case.options import Options
from essdesign.case.plan import Plan
from essdesign.case.types import Case
from essdesign.report.batch import Entry
from essdesign.report.batch_progress import BatchProgress
from essdesign.report.study.findings import Row
from essdesign.report.totals import backup_totals, life_totals, operated_totals, plan_totals
from essdesign.result.assets import budget_spent
from essdesign.result.outcome import Outcome
from essdesign.tools.pool import Pool


@dataclass(frozen=True)
class Built:
    """A plan by its ids, so that it can start a case that has other candidates."""

    sites: dict[tuple[str, str], tuple[float, float]]  # by node and type: MWh and MW
    lines: dict[str, float]
    generators: dict[str, float]
    builds: dict[int, "Built"] = field(default_factory=dict)  # over a project's life, by year

    @staticmethod
    def of(case: Case, plan: Plan) -> "Built":
        sizes = zip(_site_keys(case), plan.energy_mwh.tolist(), plan.power_mw.tolist(), strict=True)
        sites = {key: (energy, power) for key, energy, power in sizes if energy > 0}
        lines = dict(zip(case.lines.ids, plan.added_mw.tolist(), strict=True))
        years = case.life.build_years if case.life and plan.builds else ()
        builds = {year: Built.of(case, build) for year, build in zip(years, plan.builds, strict=True)}
        return Built(sites, lines, dict(zip(case.generators.ids, plan.new_mw.tolist(), strict=True)), builds)

    def plan(self, case: Case) -> Plan:
        if case.life is None:
            return self._at_once(case)
        builds, nothing = self.builds or {1: self}, Built({}, {}, {})
        return Plan.of_builds(case, [builds.get(year, nothing)._at_once(case) for year in case.life.build_years])

    def _at_once(self, case: Case) -> Plan:
        energy, power = np.array([self.sites.get(key, (0.0, 0.0)) for key in _site_keys(case)]).reshape(-1, 2).T
        added = np.minimum([self.lines.get(line, 0.0) for line in case.lines.ids], case.lines.max_upgrade_mw)
        new = np.minimum([self.generators.get(plant, 0.0) for plant in case.generators.ids], case.generators.max_new_mw)
        return Plan(energy, power, added, new)


def _site_keys(case: Case) -> list[tuple[str, str]]:
    return [(case.nodes.ids[node], kind) for node, kind in zip(case.sites.node, case.sites.type, strict=True)]


@dataclass(eq=False)
class Point:
    """One case to solve. Several studies may share it."""

    name: str
    make: Callable[[], Case]  # called only once ``after`` is solved
    after: "Point | None" = None  # the neighbour whose plan it starts from
    options: dict[str, Any] = field(default_factory=dict)  # these win over the user's flags
    timed: bool = False  # solved alone and from nothing, so that its seconds can be compared
    built: Built | None = field(default=None, init=False)
    entry: Entry = field(init=False)

    def __post_init__(self) -> None:
        self.entry = Entry(self.name, None)

    @property
    def figures(self) -> dict[str, Any]:
        # That a method does not handle the case is a finding of the study that compares them, and no failure.
        status = "no_plan" if self.timed and isinstance(self.entry.error, SolverError) else self.entry.status
        return (self.entry.record or {}) | {"status": status, "message": self.entry.message or None}

    @property
    def depth(self) -> int:
        return self.after.depth + 1 if self.after else 0

    def start(self) -> Built | None:
        """The nearest plan behind it, since its neighbour may have none."""
        return (self.after.built or self.after.start()) if self.after else None


@dataclass(frozen=True)
class Axis:
    """One number that a study varies, and the case at any value of it."""

    make: Callable[[float], Case]
    values: tuple[float, ...]  # those that are asked for. A search for a crossing prefers one near the first
    shown_as: Literal["factor", "rate", "number"]
    least: float  # how far that search may go
    most: float
    whole: bool = False


@dataclass(frozen=True)
class Design:
    name: str
    title: str
    about: str
    points: Sequence[tuple[Row, Point]]  # what each row says of itself, and the case behind it
    finish: Callable[[list[Row]], list[Row]] = list  # adds what can be worked out only from the solved rows
    axis: Axis | None = None  # where the points are its values, in the same order


@dataclass(frozen=True)
class Subject:
    """The case that is studied."""

    case: Case
    options: Options
    kind: str | None  # the storage type that plays the part of the paper's battery
    base: Point
    changed: Callable[[Sequence[str]], Case]  # the case after these further --set texts


_Solved = dict[tuple[str, Options, bool], Point]  # the first point with these inputs and options, timed or not


def solve_points(points: Iterable[Point], flags: dict[str, Any], pool: Pool, progress: BatchProgress) -> None:
    """In waves, by distance from the first point, so that no start depends on which job happened to finish first."""
    needed: dict[Point, None] = {}
    for wanted in points:
        point: Point | None = wanted
        while point is not None and point not in needed:
            needed[point] = None
            point = point.after
    progress.begin("Solving", len(needed))
    waves: dict[int, list[Point]] = {}
    for point in needed:
        if not point.timed:
            waves.setdefault(point.depth, []).append(point)
    solved: _Solved = {}
    for wave in [waves[depth] for depth in sorted(waves)] + [[point] for point in needed if point.timed]:
        _solve_wave(wave, flags, solved, pool, progress)


def _solve_wave(wave: list[Point], flags: dict[str, Any], solved: _Solved, pool: Pool, progress: BatchProgress) -> None:
    fresh, jobs, twins = [], [], []
    for point in wave:
        try:
            case = point.make()
            options = replace(options_for(case, **flags), regret=False, **point.options)
        except EssdesignError as error:
            point.entry.error = error
            progress.finish(point.entry)
            continue
        first = solved.setdefault((case.inputs_sha256, options, point.timed), point)
        if first is point:
            start = point.start()
            fresh.append(point)
            jobs.append((case, options, start.plan(case) if start else None))
        else:
            twins.append((point, first))
    for done in pool.run(solve, jobs, started=lambda index: progress.start(fresh[index].entry)):
        point = fresh[done.index]
        point.entry.error = done.error
        point.entry.record, point.built = done.value or (None, None)
        progress.finish(point.entry)
    for point, first in twins:
        point.entry, point.built = replace(first.entry, case=point.name), first.built
        progress.finish(point.entry)


def solve(job: tuple[Case, Options, Plan | None], threads: int) -> tuple[dict[str, Any], Built | None]:
    """Runs in a pool's process. Only the figures come back, since a schedule is large."""
    from essdesign.runs.solve import solve_case

    case, options, start = job
    outcome = solve_case(case, replace(options, threads=threads), start=start)
    if options.operate:
        from essdesign.runs.operate import with_operation

        outcome = with_operation(outcome, other_sizes=False)
    return _figures(outcome), Built.of(case, outcome.best.plan) if outcome.best else None


def _figures(outcome: Outcome) -> dict[str, Any]:
    from essdesign.result.record import record_of

    case, best, record = outcome.case, outcome.best, record_of(outcome)
    said = [outcome.message, *outcome.notes, *(f"Warning: {each}" for each in outcome.warnings)]
    figures = {key: record[key] for key in ("status", "stopped_by", "no_storage_cost", "method", "seconds")}
    figures["message"] = " ".join(said).strip()
    if best is None:
        return figures
    plan, kinds = best.plan, np.array(case.sites.type, object)
    return figures | {
        **{key: record[key] for key in ("total_cost", "lower_bound", "gap_percent", "saving", "co2_shadow_price")},
        "investment_cost": best.investment_cost,
        "spent": budget_spent(case, plan),
        **plan_totals(record),
        **life_totals(record),
        **(operated_totals(record) if outcome.options.operate else {}),
        **backup_totals(record),
        "mean_backup_hours": min((row["mean_hours"] for row in record["backup"]), default=None),
        "curtailed_mwh": record["energy"]["curtailed_mwh"],
        "sites_by_type": {kind: int(plan.built[kinds == kind].sum()) for kind in dict.fromkeys(kinds)},
        "energy_mwh_by_type": {kind: float(plan.energy_mwh[kinds == kind].sum()) for kind in dict.fromkeys(kinds)},
    }
