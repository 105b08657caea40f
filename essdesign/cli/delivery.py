"""What ``run`` and ``evaluate`` do around the solve: what goes to which stream and folder, and the exit code."""

import sys
from collections.abc import Callable
from pathlib import Path

import typer

from essdesign.case.types import Case
from essdesign.cli.messages import print_saved, print_warnings, quieten
from essdesign.methods.progress import Watcher
from essdesign.report.progress import watching
from essdesign.report.run.terminal import print_report
from essdesign.report.views.terminal import open_console
from essdesign.result.outcome import EXIT_CODES, Outcome
from essdesign.result.record import record_json, record_of
from essdesign.runs.saving import check_writable, save


def deliver(
    case: Case, solve: Callable[[Watcher | None], Outcome], out: Path | None, as_json: bool, quiet: bool, force: bool
) -> None:
    """Whatever can be said before a long solve is said then."""
    if out is not None:
        check_writable(out, force=force)
    quieten(quiet)
    print_warnings(case, quiet)
    with watching(quiet) as watch:
        outcome = solve(watch)
    record = record_of(outcome)
    try:
        saved = save(outcome, out, record, checked=True, force=force) if out else None
    finally:
        # After saving, so that a closed pipe costs no files; and always, so that a full disk costs no answer.
        if as_json:
            sys.stdout.write(record_json(record))
        if outcome.best is None or not (as_json or quiet):
            print_report(open_console(stderr=outcome.best is None), outcome, record)
    print_saved(saved, "report.html or report.xlsx", quiet or as_json)
    raise typer.Exit(EXIT_CODES[outcome.status])
