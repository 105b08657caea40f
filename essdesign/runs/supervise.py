"""Runs a search so that the time limit and Ctrl-C hold even while a solver is deaf to both."""

import threading
from collections.abc import Callable

from essdesign._stopping import stop
from essdesign.solvers.protocol import Limit, OutOfTime

GRACE_SECONDS = 3.5  # for the search to notice, and to price the plan that it was holding
_abandoned: list[threading.Thread] = []


def limit_for(seconds: float | None) -> Limit:
    """A long run is told to stop a little early, so that even its grace falls within the time asked for."""
    return Limit.after(None if seconds is None else seconds - min(GRACE_SECONDS, 0.05 * seconds))


def supervise(work: Callable[[], None], limit: Limit, grace_seconds: float = GRACE_SECONDS) -> None:
    """Returns when the work ends or, at the latest, a little after the limit. Ctrl-C brings the limit forward."""
    failures: list[BaseException] = []
    done = threading.Event()

    def run() -> None:
        try:
            work()
        except OutOfTime:
            pass
        except BaseException as failure:
            failures.append(failure)
        finally:
            done.set()

    thread = threading.Thread(target=run, name="essdesign-search", daemon=True)
    stop.defer()
    try:
        thread.start()
        while not (stop.signal or done.wait(min(0.1, limit.seconds_left)) or limit.reached):
            pass
        if stop.signal:
            limit.interrupt.set()
    except KeyboardInterrupt:  # in a program that imports essdesign
        limit.interrupt.set()
    try:
        done.wait(grace_seconds)
    except KeyboardInterrupt:
        limit.interrupt.set()
    if not done.is_set():
        _abandoned.append(thread)
    elif failures:
        raise failures[0]


def solver_still_running() -> bool:
    """A process must not shut down in the usual way under a running solver, which would crash it."""
    return any(thread.is_alive() for thread in _abandoned)
