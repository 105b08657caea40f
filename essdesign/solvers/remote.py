"""A solver that does its work on a dask.distributed cluster. Programs travel whole, so no disk is shared."""

from concurrent.futures import CancelledError
from dataclasses import replace
from functools import cache
from typing import Any

from essdesign._errors import SolverError
from essdesign.model.program import Program
from essdesign.solvers.gurobi import Gurobi
from essdesign.solvers.highs import Highs
from essdesign.solvers.protocol import Limit, Request, Solution, Solver


class Remote:
    def __init__(self, client: Any, name: str) -> None:
        self._client, self.name = client, name

    def solve(self, program: Program, request: Request) -> Solution:
        from distributed import KilledWorker

        if request.limit.reached:
            return Solution("stopped")
        # Clocks, events and callbacks mean nothing on another machine.
        fields = vars(replace(request, threads=1, on_bound=None)) | {"limit": request.limit.seconds_left}
        future = self._client.submit(_Job(self.name, program, fields), pure=False)
        while not request.limit.reached:
            try:
                return future.result(timeout=0.5)
            except TimeoutError:
                if not future.done() and not self._client.nthreads():
                    return _Job(self.name, program, fields)()
            except (KilledWorker, CancelledError, OSError) as error:
                raise SolverError(f"The cluster could not finish a part of this run: {error}") from None
        future.cancel()
        return Solution("stopped")


class _Job:
    """A callable rather than arguments, which dask would search through and take apart."""

    def __init__(self, name: str, program: Program, fields: dict[str, Any]) -> None:
        self.name, self.program, self.fields = name, program, fields

    def __call__(self) -> Solution:
        fields = self.fields | {"limit": Limit.after(self.fields["limit"])}
        return _local(self.name).solve(self.program, Request(**fields))


@cache
def _local(name: str) -> Solver:
    return Gurobi() if name == Gurobi.name else Highs()
