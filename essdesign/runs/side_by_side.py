"""Jobs that hold Python's lock, run in this process and in as many others as there are cores to spare."""

import pickle
import uuid
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from essdesign._workers import as_our_error, call_in_worker, stop_workers
from essdesign.operation.run import Tick
from essdesign.solvers.protocol import OutOfTime

Key = TypeVar("Key", bound=Hashable)
Job = Callable[[Tick], Any]  # it must pickle


class Crew:
    def __init__(self, helpers: int, pool: str, threads: ThreadPoolExecutor) -> None:
        self._helpers, self._pool, self._threads = helpers, pool, threads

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
                value, error = pickle.loads(call_in_worker(self._pool, pickle.dumps((job, (_unheard,)))))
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
def crew_of(helpers: int) -> Iterator[Crew]:
    pool = uuid.uuid4().hex
    with ThreadPoolExecutor(max(helpers, 1)) as threads:
        try:
            yield Crew(helpers, pool, threads)
        finally:
            if helpers:
                stop_workers(pool)


def _unheard(_: int) -> None:
    pass
