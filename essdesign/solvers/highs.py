"""HiGHS, which needs no licence."""

import math
import threading
from dataclasses import replace
from functools import cache
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from essdesign._errors import EssdesignError
from essdesign.case.types import Floats
from essdesign.model.program import Program
from essdesign.solvers.basis import BASIC, LOWER, UPPER, Basis, Statuses
from essdesign.solvers.protocol import (
    LARGE,
    MOST_BARRIER_ITERATIONS,
    Request,
    Solution,
    SolverGaveUp,
    infeasible_or_unbounded,
    most_pivots,
)

_Status = highspy.HighsModelStatus
_STOPPED = {getattr(_Status, name) for name in ("kTimeLimit", "kInterrupt", "kHighsInterrupt", "kSolutionLimit")}
_INFEASIBLE = {_Status.kInfeasible, _Status.kUnboundedOrInfeasible}
_ANSWERED = {
    _Status.kOptimal,
    _Status.kInfeasible,
    _Status.kUnbounded,
    _Status.kUnboundedOrInfeasible,
}
_BASIS_STATUSES = np.array([highspy.HighsBasisStatus(code) for code in range(4)], object)
_this_thread = threading.local()

WARM_PIVOTS = 12_000
VIOLATION = 1e-5  # of all rows together, well clear of the tolerances
_SIMPLEX: dict[str, Any] = {"solver": "simplex", "simplex_dual_edge_weight_strategy": 1}
_INTERIOR_POINT = {"solver": "ipx"}
_CAREFUL = {"solver": "simplex", "presolve": "off"}


class Highs:
    name = "highs"

    def solve(self, program: Program, request: Request) -> Solution:
        if not len(program.cost):
            feasible = (program.row_lower <= 0).all() and (program.row_upper >= 0).all()
            duals = np.zeros(len(program.row_lower))
            return Solution("optimal", np.zeros(0), 0.0, 0.0, duals) if feasible else Solution("infeasible")

        def solve_part(part: Program) -> Basis | None:
            return self.solve(part, Request(request.limit, request.threads)).basis

        violated = cache(lambda: self._must_violate_a_row(program, request))
        for options, warm in _attempts(program, request):
            if request.limit.reached:
                return Solution("stopped")
            statuses = request.basis.laid_over(program, solve_part) if warm and request.basis else None
            highs = _load(program, request, options)
            warm = statuses is not None and _set_basis(highs, *statuses)
            highs.run()
            status = highs.getModelStatus()
            if status == _Status.kMemoryLimit:
                raise MemoryError
            # Presolve and the interior point both give false verdicts of infeasible, so theirs need a second opinion.
            plain = warm or (options.get("presolve") == "off" and options.get("solver") != "ipx")
            if status in _INFEASIBLE and not plain and violated():
                return Solution("infeasible")
            if (status in _ANSWERED and (plain or status not in _INFEASIBLE)) or status in _STOPPED:
                break
        else:
            raise SolverGaveUp(
                f"HiGHS gave up on this model ({highs.modelStatusToString(status)}). "
                "Look for numbers in the case that are many orders of magnitude apart."
            )
        if status == _Status.kInfeasible:
            return Solution("infeasible")
        if status in (_Status.kUnbounded, _Status.kUnboundedOrInfeasible):
            return infeasible_or_unbounded(self, program, request) if program.cost.any() else Solution("infeasible")
        if program.integer.any():
            return _read_milp(highs, program, finished=status == _Status.kOptimal)
        return _read_lp(highs, program, warm) if status == _Status.kOptimal else Solution("stopped")

    @staticmethod
    def _must_violate_a_row(program: Program, request: Request) -> bool:
        """Phase one, on the relaxation. It always has an optimum, whereas the simplex method can wander for hours in
        a program that is only just infeasible."""
        rows, columns = program.matrix.shape
        each, none = sparse.eye_array(rows), np.zeros(2 * rows)
        elastic = replace(
            program,
            matrix=sparse.hstack([program.matrix, each, -each], "csc"),
            cost=np.append(np.zeros(columns), none + 1),
            lower=np.append(program.lower, none),
            upper=np.append(program.upper, none + np.inf),
            integer=np.zeros(columns + 2 * rows, bool),
        )
        highs = _load(
            elastic, replace(request, start=None), _INTERIOR_POINT if program.matrix.nnz > LARGE else _SIMPLEX
        )
        highs.run()
        return highs.getModelStatus() == _Status.kOptimal and highs.getInfo().objective_function_value > VIOLATION


def _attempts(program: Program, request: Request) -> list[tuple[dict[str, Any], bool]]:
    """Options to try in turn until one gives an answer, each with whether it starts from the basis."""
    large = program.matrix.nnz > LARGE
    if program.integer.any():
        options: dict[str, Any] = {
            "mip_abs_gap": request.gap,
            "mip_rel_gap": request.relative_gap,
            "mip_lp_solver": "ipm" if program.matrix.nnz > 10 * LARGE else "choose",
        }
        if request.node_limit is not None:
            options["mip_max_nodes"] = request.node_limit
        return [(options, False)] * request.presolve + [(options | {"presolve": "off"}, False)]
    cold = [_INTERIOR_POINT if large else _SIMPLEX, _CAREFUL, _INTERIOR_POINT | {"presolve": "off"}]
    attempts = [(options, False) for options in cold]
    if request.basis is not None:
        # After a large change, starting afresh is quicker than finishing from the old basis.
        patience = {"simplex_iteration_limit": min(len(program.row_lower) // 2, WARM_PIVOTS)}
        attempts.insert(0, (_SIMPLEX | patience if large else _SIMPLEX, True))
    return attempts


def new_highs(threads: int) -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    # HiGHS keeps a pool of workers for each calling thread, and refuses to run with another number of them.
    if getattr(_this_thread, "threads", None) != threads:
        highs.resetThreadScheduler(True)
        _this_thread.threads = threads
    highs.setOptionValue("threads", threads)
    return highs


def _load(program: Program, request: Request, options: dict[str, Any]) -> Any:
    highs, common = new_highs(request.threads), {"random_seed": request.seed % 2**31}
    if not program.integer.any():
        common |= {"simplex_iteration_limit": most_pivots(program), "ipm_iteration_limit": MOST_BARRIER_ITERATIONS}
    for name, value in (common | {"time_limit": request.limit.seconds_left} | options).items():
        highs.setOptionValue(name, value)
    matrix = program.matrix
    shape = matrix.shape[1], matrix.shape[0], matrix.nnz
    by_column, minimise = 1, 1
    loaded = highs.passModel(
        *(*shape, by_column, minimise, 0.0),
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data, program.integer.astype(np.int32)),
    )
    if loaded == highspy.HighsStatus.kError:
        raise EssdesignError("HiGHS refused this model. Look for extremely large numbers in the case.")
    if request.start is not None and program.integer.any():
        known = np.flatnonzero(~np.isnan(request.start))
        highs.setSolution(
            len(known), known.astype(np.int32), np.clip(request.start, program.lower, program.upper)[known]
        )
    _watch(highs, program, request)
    return highs


def _watch(highs: Any, program: Program, request: Request) -> None:
    def stop_if_asked(event: Any) -> None:
        if request.limit.reached:
            event.interrupt()

    # HiGHS completes a start that lacks a yes/no by a search of its own, and reports that search's bounds too.
    completes = request.start is not None and np.isnan(request.start[program.integer]).any()

    def report_bound(event: Any) -> None:
        if request.on_bound and not completes and math.isfinite(event.data_out.mip_dual_bound):
            request.on_bound(event.data_out.mip_dual_bound)
        stop_if_asked(event)

    if program.integer.any():
        highs.cbMipInterrupt.subscribe(report_bound)
    elif program.matrix.nnz > 4 * LARGE:
        highs.cbSimplexInterrupt.subscribe(stop_if_asked)
        highs.cbIpmInterrupt.subscribe(stop_if_asked)


def _set_basis(highs: Any, columns: Statuses, rows: Statuses) -> bool:
    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status = _BASIS_STATUSES[columns].tolist(), _BASIS_STATUSES[rows].tolist()
    # An alien basis is one that HiGHS must first complete or trim.
    basis.alien = bool((columns == BASIC).sum() + (rows == BASIC).sum() != len(rows))
    return bool(highs.setBasis(basis) != highspy.HighsStatus.kError)


def _read_lp(highs: Any, program: Program, warm: bool) -> Solution:
    solution = highs.getSolution()
    values, duals = _array(solution.col_value), _array(solution.row_dual)
    statuses = _read_statuses(highs, program, values, warm)
    basis = statuses and Basis(*statuses, program.columns, program.rows, duals)
    objective = float(program.cost @ values)
    return Solution("optimal", values, objective, objective, duals, basis)


def _read_statuses(highs: Any, program: Program, values: Floats, warm: bool) -> tuple[Statuses, Statuses] | None:
    """From the list of basic variables, which is many times quicker to fetch than each one's status."""
    if not program.matrix.nnz or highs.getInfo().basis_validity != 1:
        return None
    if not warm:
        # The quick way crashes HiGHS unless the simplex method has factorised this very model.
        basis = highs.getBasis()
        columns, rows = (
            np.array([code.value for code in part], np.int8) for part in (basis.col_status, basis.row_status)
        )
        return columns, rows
    status, basic = highs.getBasicVariables()
    if status != highspy.HighsStatus.kOk:
        return None
    activity = program.matrix @ values
    columns = np.where(program.upper - values < values - program.lower, UPPER, LOWER).astype(np.int8)
    rows = np.where(program.row_upper - activity < activity - program.row_lower, UPPER, LOWER).astype(np.int8)
    columns[basic[basic >= 0]] = BASIC
    rows[-1 - basic[basic < 0]] = BASIC
    return columns, rows


def _read_milp(highs: Any, program: Program, *, finished: bool) -> Solution:
    info = highs.getInfo()
    bound = info.mip_dual_bound if info.valid and math.isfinite(info.mip_dual_bound) else -math.inf
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Solution("stopped", bound=bound)
    values = _array(highs.getSolution().col_value)
    return Solution("optimal" if finished else "stopped", values, float(program.cost @ values), bound)


def _array(values: list[float]) -> Floats:
    return np.fromiter(values, float, len(values))
