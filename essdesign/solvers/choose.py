"""Picks the solver."""

from collections.abc import Iterator
from contextlib import contextmanager

from essdesign._cluster import connect
from essdesign._cores import usable_cores
from essdesign._errors import SolverError
from essdesign.case.options import Options
from essdesign.model.program import Program
from essdesign.model.size import ModelSize
from essdesign.solvers.gurobi import Gurobi
from essdesign.solvers.highs import Highs
from essdesign.solvers.protocol import Request, Solution, Solver
from essdesign.solvers.remote import Remote


@contextmanager
def open_solver(options: Options, size: ModelSize, method: str) -> Iterator[tuple[Solver, int]]:
    """The solver, and how many programs it can work on at once."""
    if options.scheduler is None or method == "milp":
        yield choose_solver(options.solver, size), options.threads or usable_cores()
        return
    # This machine's licence says nothing of the workers', so there Gurobi is used only when asked for.
    with connect(options.scheduler) as client:
        yield Remote(client, "highs" if options.solver == "auto" else options.solver), sum(client.nthreads().values())


def choose_solver(name: str, size: ModelSize) -> Solver:
    """``auto`` is Gurobi where its licence admits the model, else HiGHS."""
    if name == "highs":
        return Highs()
    if name == "gurobi":
        gurobi = Gurobi()
        gurobi.check_licence(1, 1)
        return gurobi
    try:
        gurobi = Gurobi()
        gurobi.check_licence(size.columns, size.rows)
    except SolverError:
        return Highs()
    return _WhileItLasts(gurobi)


class _WhileItLasts:
    """Binaries added along the way can outgrow Gurobi's licence. HiGHS then takes over, and the name says so."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self.name = solver.name

    def solve(self, program: Program, request: Request) -> Solution:
        try:
            return self._solver.solve(program, request)
        except SolverError:
            self._solver, self.name = Highs(), Highs.name
            return self._solver.solve(program, request)
