"""Gives the interior point method the programs that ask for it, and another solver the rest."""

from essdesign.model.program import Program
from essdesign.solvers.interior.method import interior_point
from essdesign.solvers.protocol import Request, Solution, Solver


class Interior:
    def __init__(self, solver: Solver) -> None:
        self._solver = solver

    @property
    def name(self) -> str:
        return self._solver.name

    def solve(self, program: Program, request: Request) -> Solution:
        """An infeasible or unbounded program also goes on to the other solver, whose verdict is the one that counts."""
        if request.interior and not program.integer.any():
            solution = interior_point(program, request)
            if solution.values is not None or request.limit.reached:
                return solution
        return self._solver.solve(program, request)
