"""The work on one case of a batch. It runs in a pool's process, so the heavy imports are made there, and late."""

import hashlib
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from essdesign._errors import EssdesignError, Fault, InputError
from essdesign._version import __version__
from essdesign.case.units import MEGA, Units

if TYPE_CHECKING:
    from essdesign.case.options import Options
    from essdesign.case.types import Case


@dataclass(frozen=True)
class Job:
    path: Path
    changes: tuple[str, ...]  # --set texts
    flags: dict[str, Any]  # named as the fields of Options
    wants_files: bool


@dataclass(frozen=True)
class Survey:
    """What a file turned out to be."""

    key: str | None = None  # of a sound case: it changes with the inputs, the options and essdesign's version
    uses: frozenset[str] = frozenset()  # the real paths of the other files that it reads
    error: EssdesignError | None = None
    bad_usage: bool = False  # the error is in the flags, and would be the same for every case
    is_case: bool = True
    has_network: bool = True  # False where it may be only a base for other cases to extend
    size: int = 0  # of its model
    solver: str = ""
    units: Units = MEGA


@dataclass(frozen=True)
class Solved:
    key: str
    record: dict[str, Any]
    files: list[tuple[str, bytes]]  # sent back, so that a cluster needs no shared disk


def survey(job: Job, threads: int) -> Survey:
    from essdesign.case.changes import parse_change
    from essdesign.case.load import files_read, load_with_sources, options_for
    from essdesign.model.size import model_size

    try:
        for change in job.changes:
            parse_change(change)
    except InputError as error:
        return Survey(error=error, bad_usage=True)
    try:
        loaded = load_with_sources(job.path, job.changes)
    except InputError as error:
        return _broken(job.path, error)
    try:
        options = options_for(loaded.case, **job.flags)
    except InputError as error:
        return Survey(error=error, bad_usage=True)
    uses = {os.path.realpath(path) for path in files_read(loaded.document)} - {os.path.realpath(job.path)}
    case, size = loaded.case, model_size(loaded.case).nonzeros
    return Survey(_key(case, options), frozenset(uses), size=size, solver=options.solver, units=case.units)


def _broken(path: Path, error: InputError) -> Survey:
    """A file that cannot be read at all counts as a broken case, so that none is passed over by mistake."""
    from essdesign.formats.case_files.read import YAML_SUFFIXES, read_case_file

    faults: list[Fault] = []
    try:
        document = read_case_file(path, faults)
    except InputError:
        return Survey(error=error, is_case=not _holds_only_data(path))
    tables = {*document.tables, *document.unread}
    has_network = "nodes" in tables or document.top.has("extends")
    # A workbook's format is implied, so it says nothing of whether that is a case.
    is_case = has_network or bool(document.settings.values)
    if path.suffix.lower() in YAML_SUFFIXES:
        # Another program's file has only keys of its own.
        is_case = is_case or document.top.has("format") or bool(tables) or not faults
    else:
        is_case = is_case or len(tables) > 2 or bool(document.top.places)
    return Survey(error=error, is_case=is_case, has_network=has_network)


def _holds_only_data(path: Path) -> bool:
    from essdesign.formats.case_files.workbook_case import case_sheets
    from essdesign.formats.sheets import Workbook, is_workbook

    try:
        return is_workbook(path) and not case_sheets(Workbook(path).names)
    except InputError:
        return False


def load(job: Job) -> tuple["Case", "Options", bool]:
    from essdesign.case.load import load_case, options_for

    case = load_case(job.path, job.changes)
    return case, options_for(case, **job.flags), job.wants_files


def solve(loaded: tuple["Case", "Options", bool], threads: int) -> Solved:
    from essdesign.result.record import record_of
    from essdesign.runs.saving import result_files
    from essdesign.runs.solve import solve_case

    case, options, wants_files = loaded
    # Only a case's own report shows the further solves, such as of the next size up.
    outcome = solve_case(case, replace(options, threads=threads), alternatives=wants_files)
    if options.operate:
        from essdesign.runs.operate import with_operation

        outcome = with_operation(outcome)
    record = record_of(outcome)
    files = result_files(outcome, record) if wants_files else ()
    whole = [(name, content if isinstance(content, bytes) else b"".join(content)) for name, content in files]
    return Solved(_key(case, options), record, whole)


def _key(case: "Case", options: "Options") -> str:
    return hashlib.sha256(ascii((__version__, case.inputs_sha256, options)).encode()).hexdigest()
