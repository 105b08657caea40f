"""Live progress of a long run, on standard error: one moving line in a terminal, and plain lines when piped."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from essdesign.methods.progress import Progress, Watcher
from essdesign.report.table import figure, gap_text, printable
from essdesign.report.terminal import WIDTH, open_console

_SILENT_SECONDS = 2.0  # a run that ends sooner writes nothing to a log
_SECONDS_BETWEEN_LINES = 10.0


@contextmanager
def watching(quiet: bool = False) -> Iterator[Watcher | None]:
    if quiet:
        yield None
        return
    console = open_console(stderr=True)
    if not console.is_terminal or console.is_dumb_terminal:
        yield PlainLines()
        return
    line = _MovingLine()
    with Live(line, console=console, transient=True, refresh_per_second=5, redirect_stdout=False):
        yield line


def progress_text(progress: Progress, seconds: float) -> str:
    """The figures come before the stage, so that a narrow terminal cuts only words."""
    minutes, rest = divmod(int(seconds), 60)
    parts = [f"{minutes}:{rest:02}"]
    if progress.total_cost is not None:
        sites = f"{progress.sites} site{'' if progress.sites == 1 else 's'}"
        parts.append(f"plan {figure(progress.total_cost, 'money')} ({sites})")
    if progress.lower_bound is not None and abs(progress.lower_bound) != float("inf"):
        parts.append(f"bound {figure(progress.lower_bound, 'money')}")
        if progress.gap_percent is not None:
            parts.append(f"gap {gap_text(progress.gap_percent)} %")
    return "  ".join([*parts, printable(progress.stage)])


class PlainLines:
    def __init__(self) -> None:
        self._next = _SILENT_SECONDS
        self._lock = threading.Lock()

    def __call__(self, progress: Progress) -> None:
        with self._lock:
            if progress.seconds >= self._next:
                self._next = progress.seconds + _SECONDS_BETWEEN_LINES
                print(progress_text(progress, progress.seconds), file=sys.stderr, flush=True)


class _MovingLine:
    """Its clock runs on between reports, so that a long solve does not look like a hang."""

    def __init__(self) -> None:
        self._latest = Progress("Starting", 0.0, None, None, None, 0)
        self._started = time.monotonic()
        self._spinner = Spinner("line")

    def __call__(self, progress: Progress) -> None:
        self._latest = progress

    def __rich__(self) -> Spinner:
        text = Text(progress_text(self._latest, time.monotonic() - self._started))
        text.truncate(WIDTH - 2, overflow="ellipsis")
        self._spinner.update(text=text)
        return self._spinner
