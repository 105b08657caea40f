"""Runs studies of one case, and gathers their rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from essdesign._errors import Fault, InputError, Place
from essdesign.case.load import load_case, options_for
from essdesign.case.types import Case
from essdesign.formats.names import advice, nearest, quoted
from essdesign.report.batch_progress import BatchProgress
from essdesign.report.folder import Saved, check_folder, keep_folder
from essdesign.report.study.findings import FIGURES, Findings, Studies
from essdesign.report.study.output import FILE_NAMES, study_files
from essdesign.report.totals import OPERATED_TOTALS
from essdesign.tools.pool import open_pool
from essdesign.tools.study import backup, investments, paper
from essdesign.tools.study.points import Design, Point, Subject, solve_points
from essdesign.tools.study.vary import vary

DESIGNS: dict[str, Callable[[Subject], Design]] = {
    "S0": paper.base_case,
    "S1": paper.no_storage,
    "S2": paper.storage_cost,
    "S3": paper.line_capacity,
    "S4": paper.demand_swing,
    "S5": paper.generation,
    "availability": paper.availability,
    "siting": paper.siting,
    "methods": paper.methods,
    "wires": investments.wires,
    "hybrid": investments.hybrid,
    "budget": investments.budget,
    "backup": backup.backup_hours,
}
PAPERS = ("S1", "S2", "S3", "S4", "S5", "availability", "siting", "methods")
WITH_A_PLAN = ("S0", "S2", "S3", "S4", "S5", "backup")


@dataclass(frozen=True)
class Study:
    path: Path
    names: Sequence[str] = ()  # with none, and nothing to vary: the paper's, or with a plan each assumption
    varied: Sequence[str] = ()
    kind: str | None = None
    changes: Sequence[str] = ()
    flags: dict[str, Any] = field(default_factory=dict)  # named as the fields of Options
    at_once: int | None = None
    threads: int | None = None
    scheduler: str | None = None
    out: Path | None = None
    force: bool = False
    plan: Path | None = None  # a design to hold fixed


def design_study(study: Study) -> tuple[Case, list[Design]]:
    """Everything that can be refused is refused here, before anything is solved."""
    names = _known(study.names)
    if study.plan and (choosing := [name for name in names if name not in WITH_A_PLAN]):
        message = f"this holds one design fixed, but {' and '.join(choosing)} would need others."
        raise InputError(f"{message} It goes with {', '.join(WITH_A_PLAN)} and --vary, or alone.", Place("--plan"))
    if study.flags.get("operate"):
        _check_operable(study, names)
    case = load_case(study.path, study.changes)
    if not (names or study.varied or study.plan):
        names = [name for name in PAPERS if name != "methods" or case.life is None]
    subject = Subject(
        case,
        options_for(case, **study.flags),
        _kind(case, study.kind),
        Point("base case", lambda: case),
        lambda more: load_case(study.path, [*study.changes, *more]),
    )
    designs = [DESIGNS[name](subject) for name in names]
    designs += [vary(study.path, study.changes, study.varied)] if study.varied else []
    if study.out is not None:
        check_folder(study.out, FILE_NAMES, force=study.force)
    return case, designs


def _check_operable(study: Study, names: Sequence[str]) -> None:
    if study.plan:
        raise InputError(
            "with --plan, ranks and crossings follow the NPV with perfect foresight, and nothing is operated. "
            "To operate that design under another assumption, use evaluate with --operate and --set.",
            Place("--operate"),
        )
    if names and not study.varied and set(names) <= {"methods", "siting"}:
        message = "methods compares the searches and siting counts nodes, so neither has a plan's saving to operate."
        raise InputError(f"{message} Leave it out, or add a study such as S0.", Place("--operate"))


def run_study(study: Study, case: Case, designs: Sequence[Design], progress: BatchProgress) -> Studies:
    """Ctrl-C ends it early, with the points that were not finished marked so."""
    interrupted = False
    try:
        with open_pool(study.at_once, study.threads, study.scheduler) as pool:
            pool.prepare_solvers([options_for(case, **study.flags).solver])
            solve_points((point for design in designs for _, point in design.points), study.flags, pool, progress)
    except KeyboardInterrupt:
        interrupted = True
    keys = [*FIGURES, *(OPERATED_TOTALS if study.flags.get("operate") else ())]
    findings, warnings = [_findings(design, keys) for design in designs], [each.message for each in case.warnings]
    return Studies(case.name, case.currency, case.units, findings, interrupted, warnings)


def save_studies(study: Study, studies: Studies) -> Saved | None:
    if study.out is None:
        return None
    return keep_folder(study.out, study_files(studies), force=study.force, interrupted=studies.interrupted)


def _findings(design: Design, keys: Sequence[str]) -> Findings:
    blank = {"study": design.name, "h": None, "label": None} | dict.fromkeys(keys)
    rows = [blank | own | point.figures for own, point in design.points]
    return Findings(design.name, design.title, design.about, design.finish(rows))


def _known(names: Sequence[str]) -> list[str]:
    known = {name.casefold(): name for name in DESIGNS}
    if unknown := [name for name in names if name.casefold() not in known]:
        listed = ", ".join(DESIGNS)
        raise InputError(Fault(None, f"{quoted(name)} is not a study. The studies are {listed}.") for name in unknown)
    return list(dict.fromkeys(known[name.casefold()] for name in names))


def _kind(case: Case, asked: str | None) -> str | None:
    """By default the type whose MWh costs most a year, as the paper's battery does."""
    sites = case.sites
    if asked is None:
        return sites.type[int((sites.energy_cost_per_mwh * sites.yearly_rate).argmax())] if len(sites) else None
    kinds = dict.fromkeys(sites.type)
    if asked not in kinds:
        hint = advice(nearest(asked, list(kinds)), kinds, "types that can be built")
        raise InputError(f"this case has no site of the storage type {quoted(asked)}. {hint}", Place("--type"))
    return asked
