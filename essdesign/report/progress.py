"""Live progress of a long run, on standard error: one moving line in a terminal, and plain lines when piped."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from essdesign._compiled import when_compiling
from essdesign.methods.progress import Progress, Watcher
from essdesign.report.views.table import NO_USEFUL_BOUND, count, figure, gap_text, is_useful, printable
from essdesign.report.views.terminal import WIDTH, open_console

_BAR_WIDTH = 20


@contextmanager
def watching(quiet: bool = False, *, seconds_between_lines: float = 10.0) -> Iterator[Watcher | None]:
    """A run that ends before its first line is due writes nothing to a log."""
    if quiet:
        yield None
        return
    with _showing(latest := _Latest(), seconds_between_lines):
        yield latest


@contextmanager
def progress_bar(
    quiet: bool = False, *, seconds_between_lines: float = 10.0
) -> Iterator[Callable[[str, float], None] | None]:
    """For work that knows its share done, from 0 to 1."""
    if quiet:
        yield None
        return
    with _showing(bar := _Bar(), seconds_between_lines):
        yield bar


@contextmanager
def _showing(latest: "_Latest | _Bar", seconds_between_lines: float) -> Iterator[None]:
    console = open_console(stderr=True)
    display = (
        Live(latest, console=console, transient=True, refresh_per_second=5, redirect_stdout=False)
        if console.is_terminal and not console.is_dumb_terminal
        else _plain_lines(latest, seconds_between_lines)
    )
    with display, when_compiling(console.print):
        yield


def progress_text(progress: Progress, seconds: float) -> str:
    """The figures come before the stage, so that a narrow terminal cuts only words."""
    parts = [_clock(seconds)]
    if progress.total_cost is not None:
        parts.append(f"plan {figure(progress.total_cost, 'money')} ({count(progress.sites, 'site')})")
    if progress.lower_bound is not None and is_useful(progress.lower_bound, progress.gap_percent):
        parts.append(f"bound {figure(progress.lower_bound, 'money')}")
        if progress.gap_percent is not None:
            parts.append(f"gap {gap_text(progress.gap_percent)} %")
    elif progress.total_cost is not None:
        parts.append(NO_USEFUL_BOUND)
    return "  ".join([*parts, printable(progress.stage)])


def _clock(seconds: float) -> str:
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes}:{rest:02}"


class _Latest:
    """The last report. Its clock runs on between reports, so that a long solve does not look like a hang."""

    def __init__(self) -> None:
        self._progress = Progress("Starting", 0.0, None, None, None, 0)
        self._started = time.monotonic()
        self._spinner = Spinner("line")

    def __call__(self, progress: Progress) -> None:
        self._progress = progress

    def __str__(self) -> str:
        return progress_text(self._progress, time.monotonic() - self._started)

    def __rich__(self) -> Spinner:
        text = Text(str(self))
        text.truncate(WIDTH - 2, overflow="ellipsis")
        self._spinner.update(text=text)
        return self._spinner


class _Bar:
    def __init__(self) -> None:
        self._started = time.monotonic()
        self("Operating without foresight", 0.0)

    def __call__(self, stage: str, done: float) -> None:
        self._stage, self._done = stage, min(max(done, 0.0), 1.0)

    def __str__(self) -> str:
        bar = ("#" * int(_BAR_WIDTH * self._done)).ljust(_BAR_WIDTH, "-")
        clock = _clock(time.monotonic() - self._started)
        return f"{clock}  [{bar}] {int(100 * self._done):3} %  {printable(self._stage)}"

    def __rich__(self) -> Text:
        return Text(str(self), no_wrap=True, overflow="ellipsis")


@contextmanager
def _plain_lines(latest: _Latest | _Bar, seconds_between_lines: float) -> Iterator[None]:
    ended = threading.Event()

    def print_lines() -> None:
        while not ended.wait(seconds_between_lines):
            print(latest, file=sys.stderr, flush=True)

    printer = threading.Thread(target=print_lines, daemon=True)
    printer.start()
    try:
        yield
    finally:
        ended.set()
        printer.join()
