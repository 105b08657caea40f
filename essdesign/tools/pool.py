"""Runs many jobs at once, on this machine's cores or on a dask cluster. A job that fails or crashes costs only itself.

    with open_pool(at_once=4) as pool:
        for done in pool.run(work, jobs):  # work(job, threads) is a module's function; jobs and values pickle
            ...

Ctrl-C raises KeyboardInterrupt in the loop, but on the command line never inside its body. Leaving the ``with``, for
any reason, ends the jobs still running.
"""

import math
import pickle
import time
import uuid
from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from essdesign._cluster import connect
from essdesign._errors import EssdesignError
from essdesign._machine import usable_cores
from essdesign._stopping import stop
from essdesign._workers import CrashError, as_our_error, call_in_worker, stop_workers

if TYPE_CHECKING:
    from distributed import Client

Value = TypeVar("Value")

NO_WORKERS_SECONDS = 120.0  # how long a cluster that has lost every worker is given to find another
_LOST = "The cluster's scheduler or all of its workers were lost."


@dataclass(frozen=True)
class Done(Generic[Value]):
    index: int  # the job's place among those given
    value: Value | None  # None where it failed
    error: EssdesignError | None = None


class Pool:
    """What one machine and a cluster have in common. ``open_pool`` makes one."""

    _retries_a_crash = False

    def __init__(self, executor: Executor, at_once: int | None) -> None:
        self._executor, self._at_once = executor, at_once
        self._most_threads = math.inf  # of all running jobs together
        self._id = uuid.uuid4().hex

    def run(
        self,
        work: Callable[[Any, int], Value],
        jobs: Sequence[Any],
        *,
        sizes: Sequence[float] | None = None,
        prepare: Callable[[Any], Any] | None = None,
        started: Callable[[int], None] | None = None,
    ) -> Iterator[Done[Value]]:
        """Calls ``work(job, threads)`` for each job, and yields each as it finishes.

        By their ``sizes``, the largest start first and get the most threads, so that none is left alone on one core.
        ``prepare`` first turns a job into what ``work`` takes, always on this machine, so it may read files.
        ``started`` is told each job's index as it is handed out.
        """
        sizes = [max(size, 1) for size in sizes or [1] * len(jobs)]
        total = sum(sizes)
        waiting = deque(sorted(range(len(jobs)), key=lambda index: -sizes[index]))
        running: dict[Future[bytes], int] = {}
        retried: set[int] = set()
        threads = [self._threads_for(size / total, len(jobs)) for size in sizes]
        stop.defer()
        while waiting or running:
            if stop.signal:
                raise KeyboardInterrupt
            slots = self._slots()
            if slots is None:
                yield from (Done(index, None, EssdesignError(_LOST)) for index in (*running.values(), *waiting))
                return
            while waiting and len(running) < slots:
                if sum(threads[each] for each in (*running.values(), waiting[0])) > self._most_threads:
                    break
                index = waiting.popleft()
                if started and index not in retried:
                    started(index)
                try:
                    running[self._submit(work, prepare, jobs[index], threads[index])] = index
                except Exception as error:
                    yield Done(index, None, as_our_error(error))
            if waiting and not running:
                time.sleep(0.5)
            for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
                done = _done(running.pop(future), future)
                if self._retries_a_crash and isinstance(done.error, CrashError) and done.index not in retried:
                    retried.add(done.index)
                    waiting.append(done.index)
                else:
                    yield done

    def prepare_solvers(self, names: Collection[str]) -> None:
        """To be called before jobs that solve, with the names of the solvers that they ask for."""

    def _submit(self, work: Any, prepare: Any, job: Any, threads: int) -> "Future[bytes]":
        request = pickle.dumps((_prepare_and_work, (work, prepare, job, threads)))
        return self._executor.submit(call_in_worker, self._id, request)

    def _slots(self) -> int | None:
        """How many jobs may run now; None when none ever will again."""
        raise NotImplementedError

    def _threads_for(self, share: float, jobs: int) -> int:
        """For a job that is this share of the work of so many."""
        raise NotImplementedError


class _Machine(Pool):
    def __init__(self, at_once: int | None, threads: int | None) -> None:
        self._cores = threads or usable_cores()
        super().__init__(ThreadPoolExecutor(at_once or self._cores), at_once)
        self._most_threads = threads or math.inf

    def prepare_solvers(self, names: Collection[str]) -> None:
        from essdesign.solvers.choose import takes_a_seat

        if takes_a_seat(names):
            self._at_once = self._at_once or 1

    def _slots(self) -> int:
        return self._at_once or self._cores

    def _threads_for(self, share: float, jobs: int) -> int:
        even = max(1, self._cores // min(self._slots(), jobs))
        if self._most_threads < math.inf:
            return max(even, round(self._cores * share))
        # A run cannot be given threads once it has begun. So where the whole machine is ours, it begins with twice its
        # share: the system divides the cores meanwhile, and it takes up those that other jobs leave.
        return max(even, min(self._cores, math.ceil(2 * self._cores * share - 1e-9)))

    def close(self) -> None:
        stop_workers(self._id)
        self._executor.shutdown(cancel_futures=True)


class _Cluster(Pool):
    """Each thread of a dask worker runs one job. When a worker dies, dask gives its jobs to another."""

    # Where a whole machine is shut down, a job's process may die a moment before its worker does.
    _retries_a_crash = True

    def __init__(self, client: "Client", at_once: int | None, threads: int | None) -> None:
        super().__init__(client.get_executor(pure=False), at_once)
        self._client, self._threads = client, threads or 1
        self._last_worker_seen = time.monotonic()

    def _submit(self, work: Any, prepare: Any, job: Any, threads: int) -> "Future[bytes]":
        return super()._submit(work, None, prepare(job) if prepare else job, threads)

    def _slots(self) -> int | None:
        try:
            slots = sum(self._client.nthreads().values())
        except Exception:  # dask has no one kind of error for a scheduler that has gone
            return None
        if slots:
            self._last_worker_seen = time.monotonic()
        elif time.monotonic() - self._last_worker_seen > NO_WORKERS_SECONDS:
            return None
        return min(slots, self._at_once or slots)

    def _threads_for(self, share: float, jobs: int) -> int:
        return self._threads

    def close(self) -> None:
        with suppress(Exception):
            self._client.run(stop_workers, self._id, on_error="ignore")


@contextmanager
def open_pool(at_once: int | None = None, threads: int | None = None, scheduler: str | None = None) -> Iterator[Pool]:
    """A pool that runs at most ``at_once`` jobs together: by default one a core, or one a thread of the cluster.

    On one machine, ``threads`` is the cores that all jobs share. On a cluster it is the cores of each job.
    """
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connect(scheduler))
        pool = _Machine(at_once, threads) if client is None else _Cluster(client, at_once, threads)
        stack.callback(pool.close)
        yield pool


def _prepare_and_work(work: Any, prepare: Any, job: Any, threads: int) -> Any:
    return work(prepare(job) if prepare else job, threads)


def _done(index: int, future: "Future[bytes]") -> Done[Any]:
    try:
        reply = future.result()
    except CancelledError:
        return Done(index, None, EssdesignError(_LOST))
    except Exception as error:
        return Done(index, None, EssdesignError(f"It could not be run: {type(error).__name__}: {error}"))
    return Done(index, *pickle.loads(reply))
