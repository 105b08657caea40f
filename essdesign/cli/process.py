"""The life of a command's process: its signals, its streams and its exit."""

import io
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from typing import Any

from essdesign._stopping import SIGNALS, stop
from essdesign.cli.failures import explain


def run_command(arguments: list[str] | None) -> None:
    """Raises SystemExit. With no ``arguments`` they are the process's own, and the process is ours to end."""
    with _safe_streams(), stop.listening():
        if arguments is None:
            sys.unraisablehook = _unraisable
        code = _exit_code(arguments)
        if arguments is None:
            _prepare_to_exit(code)
    sys.exit(code)


def _exit_code(arguments: list[str] | None) -> int:
    try:
        from essdesign.cli.app import build_app

        build_app()(args=arguments, prog_name="essdesign")
    except SystemExit as end:
        return int(end.code or 0)
    except (Exception, KeyboardInterrupt) as error:
        return explain(error)
    return 0


def _unraisable(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops an interrupt that comes during a clean-up, with a traceback. It is noted, and so acted on later."""
    if lost.exc_type is not KeyboardInterrupt:
        sys.__unraisablehook__(lost)


def _prepare_to_exit(code: int) -> None:
    for number in SIGNALS:  # the command is over, and one more would only break into Python's own shutdown
        signal.signal(number, signal.SIG_IGN)
    supervise = sys.modules.get("essdesign.runs.supervise")
    if supervise and supervise.solver_still_running():
        try:
            sys.stdout.flush()
            sys.stderr.flush()
        finally:
            os._exit(code)


@contextmanager
def _safe_streams() -> Iterator[None]:
    """Safe for any text, and for a terminal that closes while the command runs.

    An answer that cannot be written to a file or a pipe is still an error.
    """
    with ExitStack() as stack:
        for stream, redirect in ((sys.stdout, redirect_stdout), (sys.stderr, redirect_stderr)):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
                if stream is sys.stderr or stream.isatty():
                    stack.enter_context(redirect(_Forgiving(stream)))
        yield


class _Forgiving:
    """Once a write has failed, this and all later ones go nowhere."""

    def __init__(self, stream: io.TextIOWrapper) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._try(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._try(self._stream.flush)

    def _try(self, action: Callable[..., object], *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
