"""What ``run`` and ``evaluate`` do around the solve: what goes to which stream and folder, and the exit code."""

import os
import sys
import traceback
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import typer

from essdesign._errors import EssdesignError
from essdesign._stopping import stop
from essdesign.case.types import Case
from essdesign.cli.messages import print_saved, print_warnings, quieten
from essdesign.methods.progress import Watcher
from essdesign.report.progress import progress_bar, watching
from essdesign.report.run.terminal import print_first_headline, print_report
from essdesign.report.views.terminal import open_console, print_text
from essdesign.result.outcome import EXIT_CODES, Outcome
from essdesign.result.record import Record, record_json, record_of
from essdesign.runs.operate import operates_by_default, with_operation
from essdesign.runs.saving import check_writable, save


def deliver(
    case: Case,
    solve: Callable[[Watcher | None], Outcome],
    out: Path | None,
    as_json: bool,
    quiet: bool,
    force: bool,
    asked: bool | None,
) -> None:
    """Whatever can be said before a long solve is said then. ``asked`` is --operate or --no-operate."""
    operates = operates_by_default(case) if asked is None else asked
    if out is not None:
        check_writable(out, force=force, operate=operates)
    quieten(quiet)
    print_warnings(case, quiet)
    with watching(quiet) as watch:
        outcome = solve(watch)
    record = record_of(outcome)
    if outcome.best is not None and operates:
        outcome, record = _operated(replace(outcome, options=replace(outcome.options, operate=True)), record, quiet)
    try:
        saved = save(outcome, out, record, checked=True, force=force) if out else None
    except Exception as fault:
        if out is None or outcome.operated is None or isinstance(fault, EssdesignError | OSError):
            raise
        outcome, record = _without_operation(outcome, fault)
        saved = save(outcome, out, record, checked=True, force=force)
    finally:
        # After saving, so that a closed pipe costs no files; and always, so that a full disk costs no answer.
        if as_json:
            sys.stdout.write(record_json(record))
        if outcome.best is None or not (as_json or quiet):
            print_report(open_console(stderr=outcome.best is None), outcome, record)
    print_saved(saved, "report.html or report.xlsx", quiet or as_json)
    raise typer.Exit(EXIT_CODES[outcome.status])


def _operated(plan: Outcome, record: Record, quiet: bool) -> tuple[Outcome, Record]:
    """The optimised answer is told at once, and is kept whatever becomes of the operation."""
    if not (quiet or stop.signal):
        print_first_headline(open_console(stderr=True), plan, record)
    try:
        with progress_bar(quiet) as tell:
            outcome = with_operation(plan, tell)
        if stop.signal and outcome.status == "optimal":  # so that it is saved beside a whole result, and not over it
            outcome = replace(outcome, stopped_by="interrupt")
        return outcome, record_of(outcome)
    except Exception as fault:
        return _without_operation(plan, fault)


def _without_operation(outcome: Outcome, fault: Exception) -> tuple[Outcome, Record]:
    """The fault is told even when quiet, since the exit code is the plan's."""
    if os.environ.get("ESSDESIGN_DEBUG"):
        traceback.print_exception(fault)
    note = (
        "The operation without foresight failed, so there are no figures as operated. The plan does not depend on it. "
        f"Please report this fault in essdesign: {type(fault).__name__}: {fault}"
    )
    print_text(open_console(stderr=True), note)
    plan = replace(outcome, operated=None, notes=(*outcome.notes, note))
    return plan, record_of(plan)
