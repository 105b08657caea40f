"""Saves a run: result.json, report.html, report.xlsx, schedule/ and, where it was operated, operated/."""

from collections.abc import Iterator
from pathlib import Path

from essdesign._stopping import uninterrupted
from essdesign._writing import Content
from essdesign.report.folder import Saved, check_folder, keep_folder, refuse_others_files
from essdesign.report.run.tables.steps import schedule_files
from essdesign.result.outcome import Outcome
from essdesign.result.record import Record, record_json, record_of
from essdesign.result.schedule import OPERATED, OPTIMISED, QUANTITIES

FILE_NAMES = (*(f"{OPTIMISED}/{name}.csv" for name in QUANTITIES), "report.html", "report.xlsx", "result.json")
_IF_OPERATED = tuple(f"{OPERATED}/{name}.csv" for name in QUANTITIES)
_LEAST_BYTES = 5_000_000  # the page's chart library alone


def check_writable(folder: Path, *, force: bool = False, operate: bool = False) -> None:
    """Raises InputError now for whatever would stop ``save`` after the solve."""
    check_folder(folder, FILE_NAMES + _IF_OPERATED * operate, _LEAST_BYTES, force=force)


def save(
    outcome: Outcome, folder: Path, record: Record | None = None, *, checked: bool = False, force: bool = False
) -> Saved:
    """Saves in ``folder``, or beside it if the run was interrupted and a result is there, or if a file there is held.

    A file of the user's that is in the way raises InputError, unless the folder was ``checked`` before the solve.
    """
    if not checked:
        refuse_others_files(folder, FILE_NAMES + _IF_OPERATED * bool(outcome.operated), force=force)
    interrupted = outcome.stopped_by == "interrupt"
    with uninterrupted():
        return keep_folder(folder, result_files(outcome, record), force=force, interrupted=interrupted)


def result_files(outcome: Outcome, record: Record | None = None) -> Iterator[tuple[str, Content]]:
    """Each file's name and content. result.json is last, so that a folder that has it has them all."""
    from essdesign.report.run.page import run_page
    from essdesign.report.run.workbook import run_workbook

    record = record or record_of(outcome)
    yield from schedule_files(outcome)
    yield "report.html", run_page(outcome, record)
    yield "report.xlsx", run_workbook(outcome, record)
    yield "result.json", record_json(record).encode()
