"""Runs every case under a folder. Only this process writes files, each case's folder whole or not at all."""

import hashlib
import json
import math
import os
import time
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from essdesign._errors import EssdesignError, InputError, Place
from essdesign._writing import free_name
from essdesign.report.batch import SUMMARY_NAMES, Entry, Summary, summary_files
from essdesign.report.batch_progress import BatchProgress
from essdesign.report.folder import Saved, check_folder, keep_folder, write_folder
from essdesign.tools.batch import jobs as batch_jobs
from essdesign.tools.batch.files import find_candidates, result_folders
from essdesign.tools.batch.jobs import Job, Solved, Survey
from essdesign.tools.pool import Pool, open_pool

STAMP = ".essdesign-batch.json"  # in a result folder: what it was solved from
_SECONDS_BETWEEN_SUMMARIES = 30.0


@dataclass(frozen=True)
class Batch:
    folder: Path
    out: Path | None = None
    changes: Sequence[str] = ()
    flags: dict[str, Any] = field(default_factory=dict)  # named as the fields of Options
    force: bool = False
    at_once: int | None = None
    threads: int | None = None
    scheduler: str | None = None

    @property
    def operates(self) -> bool:
        return bool(self.flags.get("operate"))

    def job(self, case: str) -> Job:
        return Job(self.folder / case, tuple(self.changes), self.flags, self.out is not None)


def run_batch(batch: Batch, progress: BatchProgress) -> Summary:
    """Ctrl-C ends it early, with the cases that were not finished marked so. ``save_summary`` comes next."""
    candidates = find_candidates(batch.folder)
    if batch.out is not None:
        check_folder(batch.out, SUMMARY_NAMES, force=batch.force)
    with ExitStack() as stack:
        pool = stack.enter_context(open_pool(batch.at_once, batch.threads, batch.scheduler))
        if batch.scheduler is None:
            surveys = _survey(batch, candidates, pool, progress)
        else:
            with open_pool() as here:
                surveys = _survey(batch, candidates, here, progress)
        summary = _sort_out(batch, surveys)
        try:
            _solve(batch, summary, surveys, pool, progress)
        except KeyboardInterrupt:
            summary.interrupted = True
    if summary.interrupted and batch.out is not None:
        # --force had set these results aside, but they were not replaced and so still stand.
        for entry in (entry for entry in summary.entries if entry.status == "not_run" and entry.folder):
            entry.record = _earlier_record(batch, batch.out / str(entry.folder), surveys[entry.case].key)
            entry.reused = entry.record is not None
    return summary


def save_summary(batch: Batch, summary: Summary) -> Saved | None:
    """A batch that was stopped before it solved anything leaves an earlier summary as it is."""
    out = batch.out
    solved = any(entry.record and not entry.reused for entry in summary.entries)
    if out is None or (summary.interrupted and not solved and _has_summary(out)):
        return None
    try:
        saved = write_folder(out, summary_files(summary), force=batch.force)
    except InputError as error:
        other = keep_folder(free_name(out, "summary-new"), summary_files(summary, "../")).folder
        saved = Saved(other, (str(error), f"So the summary is saved in {other}."))
    return Saved(saved.folder, (*summary.notes, *saved.notes))


def _has_summary(out: Path) -> bool:
    return (out / SUMMARY_NAMES[-1]).exists()


def _survey(batch: Batch, candidates: list[str], pool: Pool, progress: BatchProgress) -> dict[str, Survey]:
    progress.begin("Reading", len(candidates))
    surveys = {}
    for done in pool.run(batch_jobs.survey, [batch.job(name) for name in candidates]):
        found = done.value or Survey(error=done.error)
        if found.bad_usage and found.error:
            raise found.error
        surveys[candidates[done.index]] = found
        progress.advance()
    return dict(sorted(surveys.items()))


def _sort_out(batch: Batch, surveys: dict[str, Survey]) -> Summary:
    """A row for each case. Those that are broken, up to date or could not be saved are settled here."""
    used = {path for found in surveys.values() for path in found.uses}
    unused = {name for name in surveys if os.path.realpath(batch.folder / name) not in used}
    cases = [name for name, found in surveys.items() if found.is_case and (found.has_network or name in unused)]
    if not cases:
        raise InputError("there is no .yaml or .xlsx case in this folder or below it.", Place(str(batch.folder)))
    folders = result_folders(cases, SUMMARY_NAMES)
    entries = [
        Entry(name, folders[name] if batch.out else None, error=surveys[name].error, units=surveys[name].units)
        for name in cases
    ]
    for entry in entries:
        if batch.out is not None and entry.error is None:
            _resume(batch, entry, batch.out / folders[entry.case], surveys[entry.case].key)
    return Summary(batch.folder.resolve().name, entries, sorted(unused - set(cases)), operated=batch.operates)


def _resume(batch: Batch, entry: Entry, folder: Path, key: str | None) -> None:
    from essdesign.runs.saving import check_writable

    entry.record = None if batch.force else _earlier_record(batch, folder, key)
    entry.reused = entry.record is not None
    if not entry.reused:
        try:
            check_writable(folder, force=batch.force, operate=batch.operates)
        except InputError as error:
            entry.error = EssdesignError(str(error))


def _solve(batch: Batch, summary: Summary, surveys: dict[str, Survey], pool: Pool, progress: BatchProgress) -> None:
    pending = [entry for entry in summary.entries if entry.status == "not_run"]
    progress.begin("Solving", len(pending))
    pool.prepare_solvers({surveys[entry.case].solver for entry in pending})
    if batch.out is not None and not _has_summary(batch.out):
        _save_so_far(batch, summary, batch.out)
    # An earlier summary goes with the first result, so that after a kill it does not describe results that have gone.
    saved_at = -math.inf
    for done in pool.run(
        batch_jobs.solve,
        [batch.job(entry.case) for entry in pending],
        sizes=[surveys[entry.case].size for entry in pending],
        prepare=batch_jobs.load,
        started=lambda index: progress.start(pending[index]),
    ):
        entry = pending[done.index]
        entry.error = done.error
        if done.value is not None:
            if batch.out is not None:
                summary.notes += _save(done.value, entry, batch.out, batch.force)
            entry.record = done.value.record
        progress.finish(entry)
        if batch.out is not None and done.value and time.monotonic() - saved_at > _SECONDS_BETWEEN_SUMMARIES:
            _save_so_far(batch, summary, batch.out)
            saved_at = time.monotonic()


def _save_so_far(batch: Batch, summary: Summary, out: Path) -> None:
    with suppress(InputError):  # someone may be reading it in Excel; the last save will say so
        summary.notes += write_folder(out, summary_files(summary), force=batch.force).notes


def _save(solved: Solved, entry: Entry, out: Path, force: bool) -> tuple[str, ...]:
    """Notes in the entry where its result went, or why it could not be saved. Gives what the user must be told."""
    stamp = {"key": solved.key, "record": _digest(solved.record), "files": [name for name, _ in solved.files]}
    files = [(STAMP, json.dumps(stamp, indent=1).encode() + b"\n"), *solved.files]
    try:
        saved = keep_folder(out / str(entry.folder), files, force=force)
    except InputError as error:
        entry.error = EssdesignError(str(error))
        return ()
    entry.folder = saved.folder.relative_to(out).as_posix()
    return saved.notes


def _earlier_record(batch: Batch, folder: Path, key: str | None) -> dict[str, Any] | None:
    """The result in the folder, if it is whole and still stands. Notes that a user added to a report do no harm."""
    try:
        stamp = json.loads((folder / STAMP).read_bytes())
        record = json.loads((folder / "result.json").read_bytes())
        whole = stamp["record"] == _digest(record) and all((folder / name).stat().st_size for name in stamp["files"])
        finished = record["status"] != "no_plan" and record["stopped_by"] != "interrupt"
        if batch.operates and record["total_cost"] is not None:
            finished = finished and record["operated"] is not None
        return record if whole and finished and stamp["key"] == key else None
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return None


def _digest(record: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()
