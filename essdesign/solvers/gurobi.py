"""Gurobi, through gurobipy's matrix interface."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse

from essdesign._errors import SolverError
from essdesign.model.program import Program
from essdesign.solvers.basis import BASIC, LOWER, UPPER, Basis
from essdesign.solvers.gurobi_licence import OTHERWISE, Licence
from essdesign.solvers.protocol import (
    LARGE,
    MOST_BARRIER_ITERATIONS,
    Request,
    Solution,
    SolverGaveUp,
    infeasible_or_unbounded,
    most_pivots,
)

FREE_LICENCE_SIZE = 2000  # the most columns, and the most rows, under the licence that comes with gurobipy
_UNDEFINED = 1e101  # GRB.UNDEFINED


class Gurobi:
    name = "gurobi"

    def __init__(self) -> None:
        try:
            import gurobipy
        except ImportError as error:
            raise SolverError(f"Gurobi is not installed: {error}. {OTHERWISE}") from None
        self._gp = gurobipy
        self.licence = Licence(gurobipy)

    def check_licence(self, columns: int, rows: int) -> None:
        """Raises SolverError unless there is a licence that admits a model of this size."""
        with self._model() as model:
            free = model.addMVar(min(columns, FREE_LICENCE_SIZE + 1))
            count = min(rows, FREE_LICENCE_SIZE + 1)
            if columns and count:
                model.addMConstr(sparse.csr_array((count, free.shape[0])), free, "<", np.ones(count))
            model.optimize()

    def check_own_licence(self, columns: int, rows: int) -> None:
        """As ``check_licence``, and refuses the licence that comes with gurobipy, which is not for production use."""
        self.check_licence(columns, rows)
        if not self.licence.numbered:
            # A licence server's client may have no number either, but it has no limit on size.
            self.check_licence(FREE_LICENCE_SIZE + 1, 1)

    def solve(self, program: Program, request: Request) -> Solution:
        if request.limit.reached:
            return Solution("stopped")
        codes = self._gp.GRB.Status
        stopped = (codes.TIME_LIMIT, codes.INTERRUPTED, codes.NODE_LIMIT, codes.WORK_LIMIT, codes.SOLUTION_LIMIT)
        with self._model() as model:
            columns, rows = _load(model, program, request)
            for careful in (False, True):
                model.Params.TimeLimit = min(request.limit.seconds_left, 1e100)
                if careful:
                    model.reset()
                    model.Params.NumericFocus, model.Params.Method = 3, 1
                self._optimize(model, program, request)
                if model.Status == codes.INFEASIBLE and not careful:
                    model.Params.Presolve = 0  # a verdict of infeasible is checked before it is passed on
                    continue
                if model.Status == codes.INFEASIBLE:
                    return Solution("infeasible")
                if model.Status in (codes.INF_OR_UNBD, codes.UNBOUNDED):
                    break
                if model.Status == codes.MEM_LIMIT:
                    raise MemoryError
                if model.Status == codes.OPTIMAL or model.Status in stopped:
                    return _read(model, columns, rows, program, finished=model.Status == codes.OPTIMAL)
            else:
                raise SolverGaveUp(
                    f"Gurobi gave up on this model (status {model.Status}). "
                    "Look for numbers in the case that are many orders of magnitude apart."
                )
        return infeasible_or_unbounded(self, program, request) if program.cost.any() else Solution("infeasible")

    def _optimize(self, model: Any, program: Program, request: Request) -> None:
        callback = self._gp.GRB.Callback

        def watch(model: Any, where: int) -> None:
            if request.limit.reached:
                model.terminate()
            elif where == callback.MIP and request.on_bound and abs(bound := model.cbGet(callback.MIP_OBJBND)) < 1e99:
                request.on_bound(bound)

        model.optimize(watch if model.IsMIP or program.matrix.nnz > 4 * LARGE else None)

    @contextmanager
    def _model(self) -> Iterator[Any]:
        """A model in an environment that no other thread is using, with Gurobi's errors put in users' words."""
        gp = self._gp
        try:
            with self.licence.environment() as environment, gp.Model(env=environment) as model:
                yield model
        except gp.GurobiError as error:
            if error.errno == gp.GRB.Error.OUT_OF_MEMORY:
                raise MemoryError from None
            if error.errno == gp.GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise SolverError(
                    f"This model is too large for the Gurobi licence in use, which admits about "
                    f"{FREE_LICENCE_SIZE:,} variables. {OTHERWISE}"
                ) from None
            raise SolverError(f"Gurobi could not run this case: {error} {OTHERWISE}") from None


def _load(model: Any, program: Program, request: Request) -> tuple[Any, Any]:
    kinds = np.where(program.integer, "I", "C")
    columns = model.addMVar(len(kinds), program.lower, program.upper, program.cost, kinds)
    senses, sides = program.senses()
    rows = model.addMConstr(program.matrix.tocsr(), columns, senses, sides)
    model.update()
    settings = model.Params
    settings.Threads, settings.Seed = request.threads, request.seed % 2_000_000_000
    settings.FeasibilityTol = settings.OptimalityTol = 1e-7
    if not program.integer.any():
        settings.IterationLimit, settings.BarIterLimit = most_pivots(program), MOST_BARRIER_ITERATIONS
    if program.integer.any():
        settings.MIPGapAbs, settings.MIPGap = request.gap, request.relative_gap
        settings.IntegralityFocus = 1
        if request.node_limit is not None:
            settings.NodeLimit = request.node_limit
        if request.start is not None:
            columns.Start = np.nan_to_num(request.start, nan=_UNDEFINED)
    elif request.basis is not None and len(senses):
        column_status, row_status = request.basis.laid_over(program)
        columns.VBasis = np.array([-1, 0, -2, -3])[column_status]
        rows.CBasis = np.where(row_status == BASIC, 0, -1)
        settings.Method = 1
    else:
        settings.Method = 2 if program.matrix.nnz > LARGE else 1
    return columns, rows


def _read(model: Any, columns: Any, rows: Any, program: Program, *, finished: bool) -> Solution:
    if program.integer.any():
        bound = getattr(model, "ObjBound", -math.inf)
        bound = bound if abs(bound) < 1e99 else -math.inf
        if not model.SolCount:
            return Solution("stopped", bound=bound)
        return Solution("optimal" if finished else "stopped", columns.X, float(program.cost @ columns.X), bound)
    if not finished:
        return Solution("stopped")
    values = columns.X
    objective = float(program.cost @ values)
    column_status = np.select([columns.VBasis == 0, columns.VBasis == -2], [BASIC, UPPER], LOWER).astype(np.int8)
    row_status = np.where(rows.CBasis == 0, BASIC, LOWER).astype(np.int8)
    basis = Basis(column_status, row_status, program.columns, program.rows)
    return Solution("optimal", values, objective, objective, rows.Pi, basis)
