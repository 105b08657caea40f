"""Picks the solver."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress

from essdesign._cluster import connect
from essdesign._errors import SolverError
from essdesign._machine import usable_cores
from essdesign.case.options import Options
from essdesign.model.program import Program
from essdesign.model.size import ModelSize
from essdesign.solvers.gurobi import Gurobi
from essdesign.solvers.highs import Highs
from essdesign.solvers.interior.solver import Interior
from essdesign.solvers.protocol import Request, Solution, Solver
from essdesign.solvers.remote import Remote
from essdesign.solvers.scaling import Scaled


@contextmanager
def open_solver(options: Options, size: ModelSize, method: str) -> Iterator[tuple[Solver, int]]:
    """The solver, and how many programs it can work on at once."""
    if options.scheduler is None or method == "milp":
        with local_solver(options.solver, size) as solver:
            yield (
                Scaled(Interior(solver), same_ties=method in ("anneal", "three-stage")),
                options.threads or usable_cores(),
            )
        return
    # This machine's licence says nothing of the workers', so there Gurobi is used only when asked for.
    with connect(options.scheduler) as client:
        remote = Remote(client, "highs" if options.solver == "auto" else options.solver)
        yield Scaled(remote), sum(client.nthreads().values())


def takes_a_seat(names: Collection[str]) -> bool:
    """Whether each process that solves with one of these would take a seat of a licence server.

    It shows the licence's notice on behalf of those processes.
    """
    if not set(names) - {"highs"}:
        return False
    try:
        gurobi = Gurobi()
        gurobi.check_licence(1, 1)
    except SolverError:
        return False
    if "gurobi" in names:
        gurobi.licence.show_notice()
    return gurobi.licence.served


@contextmanager
def local_solver(name: str, size: ModelSize) -> Iterator[Solver]:
    """``auto`` is Gurobi where the user has a licence of their own that admits the model, else HiGHS."""
    with ExitStack() as held:
        solver: Solver = Highs()
        if name == "gurobi":
            solver = gurobi = Gurobi()
            held.enter_context(gurobi.licence)
            gurobi.check_licence(1, 1)
            gurobi.licence.show_notice()
        elif name == "auto":
            with suppress(SolverError), ExitStack() as trial:
                gurobi = Gurobi()
                trial.enter_context(gurobi.licence)
                gurobi.check_own_licence(size.columns, size.rows)
                held.enter_context(trial.pop_all())
                solver = _WhileItLasts(gurobi)
        yield solver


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
