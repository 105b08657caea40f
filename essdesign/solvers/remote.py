"""A solver that does its work on a dask.distributed cluster. Programs travel whole, so no disk is shared."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

from essdesign._errors import SolverError
from essdesign.model.program import Program
from essdesign.solvers.gurobi import Gurobi
from essdesign.solvers.highs import Highs
from essdesign.solvers.interior.solver import Interior
from essdesign.solvers.protocol import Limit, OutOfTime, Request, Solution, Solver

Found = TypeVar("Found")


class ClusterLost(SolverError):
    """The run cannot go on, but the plan that it holds is good."""


class Remote:
    def __init__(self, client: Any, name: str) -> None:
        self._client, self.name = client, name

    def solve(self, program: Program, request: Request) -> Solution:
        with suppress(OutOfTime):
            request.limit.check()
            return on_cluster(self._client, _Job(self.name, program, request), request.limit)
        return Solution("stopped")


def on_cluster(client: Any, job: Callable[[], Found], limit: Limit) -> Found:
    """A cluster that has lost all its workers leaves the job to this machine."""
    from distributed import KilledWorker

    try:
        future = client.submit(job, pure=False)
        while not limit.reached:
            try:
                return future.result(timeout=0.5)
            except TimeoutError:
                if not future.done() and not client.nthreads():
                    return job()
        future.cancel()
    except KilledWorker:
        raise ClusterLost("The cluster's workers died on a part of this run, perhaps short of memory.") from None
    except (CancelledError, OSError):
        raise ClusterLost("The connection to the cluster was lost.") from None
    raise OutOfTime


class _Job:
    """A callable rather than arguments, which dask would search through and take apart."""

    def __init__(self, name: str, program: Program, request: Request) -> None:
        self.name, self.program, self.seconds = name, program, request.limit.seconds_left
        # Clocks, events and callbacks mean nothing on another machine.
        self.fields: dict[str, Any] = vars(request) | {"threads": 1, "on_bound": None}
        del self.fields["limit"]

    def __call__(self) -> Solution:
        return _local(self.name).solve(self.program, Request(Limit.after(self.seconds), **self.fields))


@cache
def _local(name: str) -> Solver:
    return Interior(Gurobi() if name == Gurobi.name else Highs())
