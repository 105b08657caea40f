"""The processes in which jobs run: one job at a time each, and kept for the next, so that start-up is paid once.

Each is a loky executor of its own, since an executor gives up all of its jobs when one of its processes dies.
"""

import multiprocessing
import os
import pickle
import re
import signal
import sys
import threading
import time
import traceback
import warnings
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import ExitStack
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection

import psutil
from loky import ProcessPoolExecutor

from essdesign._compiled import announce_compiling, when_compiling
from essdesign._errors import EssdesignError, SolverError
from essdesign._stopping import SIGNALS

# Jobs are given their share of the cores by number. These libraries would each take them all.
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

_lock = threading.Lock()
_idle: list[ProcessPoolExecutor] = []
_busy: dict[ProcessPoolExecutor, str] = {}  # with the pool that each is working for: a dask worker may serve several
_stopped: set[str] = set()
_for_life = ExitStack()  # of a worker
_compiling, _says_compiling = multiprocessing.Pipe(duplex=False)  # from the workers to their parent


class CrashError(EssdesignError):
    """The job's process ended with no answer."""


def call_in_worker(pool: str, request: bytes) -> bytes:
    """Runs a pickled ``(function, arguments)``, and gives the pickled ``(value, error)``."""
    with _lock:
        if pool in _stopped:
            return pickle.dumps((None, EssdesignError("The run was stopped.")))
        worker, future = _submit(request)
        _busy[worker] = pool
    while not wait([future], 0.5).done:
        _pass_on_notices()
    try:
        reply, spent = future.result()
    except BrokenExecutor as error:
        reply, spent = pickle.dumps((None, _crash(error))), True
    with _lock:
        if _busy.pop(worker, None) and not spent:
            _idle.append(worker)
        else:
            worker.shutdown(kill_workers=True)
    return reply


def stop_workers(pool: str) -> None:
    """Ends this pool's running jobs, and every idle worker."""
    with _lock:
        _stopped.add(pool)
        for worker in [worker for worker, owner in _busy.items() if owner == pool]:
            del _busy[worker]
            worker.shutdown(kill_workers=True)
        while _idle:
            _idle.pop().shutdown(kill_workers=True)


def as_our_error(error: Exception) -> EssdesignError:
    """Other libraries' errors may not survive pickling, so only their text travels."""
    if isinstance(error, EssdesignError):
        return error
    if isinstance(error, MemoryError):
        return SolverError("The machine ran out of memory.")
    if os.environ.get("ESSDESIGN_DEBUG"):
        traceback.print_exception(error)
    return EssdesignError(f"This is a fault in essdesign, not in your case: {type(error).__name__}: {error}")


def _pass_on_notices() -> None:
    with _lock:
        while _compiling.poll():
            _compiling.recv_bytes()
            announce_compiling()


def _submit(request: bytes) -> tuple[ProcessPoolExecutor, "Future[tuple[bytes, bool]]"]:
    while _idle:
        worker = _idle.pop()
        try:
            return worker, worker.submit(_answer, request)
        except BrokenExecutor:  # it died while it was idle
            worker.shutdown(kill_workers=True)
    # A dask worker is a daemon, which may have no children lest they outlive it. Ours see to that themselves.
    multiprocessing.current_process().daemon = False
    # loky replaces a process whose memory has grown, as it does after a large case, and warns of it.
    warnings.filterwarnings("ignore", "A worker (stopped|was restarted) while some jobs were given")
    # A user's own signal.py, in the folder that they work in, must not stand in for Python's: in loky's helpers either.
    os.environ["PYTHONSAFEPATH"] = "1"
    environment = dict.fromkeys(_ONE_THREAD, "1") | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    _block_signals()
    worker = ProcessPoolExecutor(1, initializer=_start, initargs=(os.getpid(), _says_compiling), env=environment)
    _block_signals()  # loky has now started its own tracker
    return worker, worker.submit(_answer, request)


def _block_signals() -> None:
    """A process inherits this thread's mask, and so is deaf to them even while Python starts."""
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
        resource_tracker.ensure_running()  # starting a tracker clears part of the mask
        signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)


def _crash(error: BrokenExecutor) -> CrashError:
    code = int(found[1]) if (found := re.search(r"\((-?\d+)\)\}", str(error))) else None
    if code == -9:
        return CrashError("Its process was killed, which most often means that the machine ran out of memory.")
    cause = "" if code is None else f" ({signal.strsignal(-code) if code < 0 else f'exit code {code}'})"
    return CrashError(f"Its process crashed{cause}.")


def _start(parent: int, says_compiling: Connection) -> None:
    from essdesign.solvers.gurobi_licence import withhold_notice

    # A console or a job scheduler signals all of its processes, and only the parent decides what that means.
    for number in SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    _for_life.enter_context(when_compiling(lambda _: says_compiling.send_bytes(b"")))
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # a solver's banner must stay out of the parent's JSON
    withhold_notice()
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """No job may outlive the process that asked for it, however that one ends."""
    try:
        watched = psutil.Process(parent)
        while watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    finally:
        os._exit(0)


def _answer(request: bytes) -> tuple[bytes, bool]:
    """The reply, and whether this process is spent: a solver given up at a time limit would slow the next job."""
    try:
        function, arguments = pickle.loads(request)
        reply = pickle.dumps((function(*arguments), None))
    except Exception as error:
        reply = pickle.dumps((None, as_our_error(error)))
    supervise = sys.modules.get("essdesign.runs.supervise")
    return reply, supervise is not None and supervise.solver_still_running()
