"""Jobs that hold Python's lock, run in this process and in others: one for each spare core, or a cluster's workers."""

import pickle
import uuid
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from essdesign._cluster import connect
from essdesign._errors import InputError
from essdesign._machine import usable_cores
from essdesign._workers import as_our_error, call_in_worker, stop_workers
from essdesign.operation.run import Tick
from essdesign.result.outcome import Outcome
from essdesign.solvers.protocol import Limit, OutOfTime
from essdesign.solvers.remote import ClusterLost, on_cluster

Key = TypeVar("Key", bound=Hashable)
Job = Callable[[Tick], Any]  # it must pickle
WORTH_A_PROCESS = 4000  # steps times nodes: a run of fewer is over before another process has started


class Crew:
    def __init__(self, helpers: int, call: Callable[[bytes], bytes], threads: ThreadPoolExecutor) -> None:
        self._helpers, self._call, self._threads = helpers, call, threads

    def run(self, jobs: Mapping[Key, Job], found: dict[Key, Any], tick: Tick) -> None:
        """In order, into ``found``: each one's value, or its EssdesignError. So what is done outlasts a stop.

        ``tick`` hears from the jobs of this process, and hears 0 as each ends and while it waits for the others.
        """
        left = deque(jobs.items())

        def taken() -> Iterator[tuple[Key, Job]]:
            with suppress(IndexError):
                while True:
                    yield left.popleft()

        def help_out() -> None:
            for key, job in taken():
                value, error = pickle.loads(self._call(pickle.dumps((job, (_unheard,)))))
                found[key] = error or value

        own = taken()
        first = next(own, None)
        helping = [self._threads.submit(help_out) for _ in range(min(self._helpers, len(left)))]
        try:
            while first:
                try:
                    found[first[0]] = first[1](tick)
                except OutOfTime:
                    raise
                except Exception as error:
                    found[first[0]] = as_our_error(error)
                tick(0)
                first = next(own, None)
            while wait(helping, 0.1).not_done:
                tick(0)
        finally:
            left.clear()
        for each in helping:
            each.result()


@contextmanager
def crew_for(outcome: Outcome) -> Iterator[Crew]:
    """To operate its plans. A cluster that has gone leaves the work to this machine."""
    case, options, pool, client = outcome.case, outcome.options, uuid.uuid4().hex, None
    is_long = len(case.timeline) * len(case.nodes.ids) >= WORTH_A_PROCESS
    with ExitStack() as stack:
        if is_long and options.scheduler is not None:
            with suppress(InputError):
                client = stack.enter_context(connect(options.scheduler, worker_seconds=1))
        helpers = sum(client.nthreads().values()) if client else ((options.threads or usable_cores()) - 1) * is_long
        threads = stack.enter_context(ThreadPoolExecutor(max(helpers, 1)))
        if helpers:
            stack.callback(stop_workers, pool)
        if client:
            stack.callback(_stop_cluster_jobs, client, pool)
        stack.callback((limit := Limit()).interrupt.set)  # a job may still be waiting for a worker
        call = partial(_call_on_cluster, client, pool, limit) if client else partial(call_in_worker, pool)
        yield Crew(helpers, call, threads)


def _call_on_cluster(client: Any, pool: str, limit: Limit, request: bytes) -> bytes:
    with suppress(ClusterLost):
        return on_cluster(client, partial(call_in_worker, pool, request), limit)
    return call_in_worker(pool, request)


def _stop_cluster_jobs(client: Any, pool: str) -> None:
    with suppress(Exception):  # dask has no one kind of error for a scheduler that has gone
        client.run(stop_workers, pool, on_error="ignore")


def _unheard(_: int) -> None:
    pass
