"""A small linear program that HiGHS keeps, to be solved again and again as its bounds and costs move."""

import math
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from essdesign.case.types import Floats, Ints
from essdesign.solvers.highs import new_highs
from essdesign.solvers.protocol import SolverGaveUp

TOLERANCE = 1e-7  # HiGHS's own, in the program's units
_OPTIONS = {"solver": "simplex", "presolve": "off", "simplex_dual_edge_weight_strategy": 1}


class WarmProgram:
    """Its vectors are by column and then by row. The caller moves ``lower`` and ``upper`` in place.

    Most moves leave the basis optimal. The new values then follow from one solve with it, which takes a tenth of the
    time that HiGHS needs to find that it has nothing to do.
    """

    def __init__(self, matrix: sparse.csr_array, lower: Floats, upper: Floats, unit: float) -> None:
        self.lower, self.upper, self.values, self.duals = lower, upper, np.zeros(len(lower)), np.zeros(len(lower))
        self.tolerance = np.full(len(lower), TOLERANCE * unit)  # by how much a value may pass its bounds
        self.shape = rows, self._columns = matrix.shape
        self._matrix, self._transposed, self._unit = matrix, matrix.T, unit
        self._given = np.zeros((2, len(lower)))  # the bounds that HiGHS has
        self._basic: Ints | None = None
        self._highs = new_highs(1)
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        by_row, minimise, none = 2, 1, np.zeros(self._columns)
        self._highs.passModel(
            *(self._columns, rows, matrix.nnz, by_row, minimise, 0.0),
            *(none, none, none, np.zeros(rows), np.zeros(rows)),
            *(matrix.indptr, matrix.indices, matrix.data, none.astype(np.int32)),
        )

    def set_costs(self, cost: Floats, unit: float) -> None:
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost / unit)
        self.cost, self._cost_unit, self._basic = cost, unit, None

    @property
    def objective(self) -> float:
        return float(self.cost @ self.values[: self._columns])

    @property
    def basis(self) -> Any:
        return self._highs.getBasis()

    def start_from(self, basis: Any) -> None:
        """That of another program of the same shape."""
        self._highs.setBasis(basis)

    def solve(self) -> Floats:
        if not self._follow_the_basis():
            self._pivot()
        return self.values

    def _follow_the_basis(self) -> bool:
        if self._basic is None:
            return False
        lower, upper, columns = self.lower, self.upper, self._columns
        values = np.where(self._at_upper, upper, lower)
        np.copyto(values, self.values, where=self._loose)
        move = values - self.values
        if not math.isfinite(move @ move):  # a bound that it rested on is gone
            return False
        made_up = move[columns:] - self._matrix @ move[:columns] if np.count_nonzero(move[:columns]) else move[columns:]
        values[self._basic] += self._highs.getBasisSolve(made_up / self._unit)[1] * self._sign
        if np.count_nonzero(np.maximum(lower - values, values - upper) > self.tolerance):
            return False
        self.values = values
        return True

    def _pivot(self) -> None:
        highs, columns, lower, upper = self._highs, self._columns, self.lower, self.upper
        moved = np.flatnonzero((lower != self._given[0]) | (upper != self._given[1]))
        self._given[0], self._given[1], first_row = lower, upper, np.searchsorted(moved, columns)
        for change, own, first in (
            (highs.changeColsBounds, moved[:first_row], 0),
            (highs.changeRowsBounds, moved[first_row:], columns),
        ):
            change(len(own), own - first, lower[own] / self._unit, upper[own] / self._unit)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            highs.clearSolver()  # a basis from long ago can be too ill-conditioned to finish from
            highs.run()
        if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise SolverGaveUp(f"HiGHS gave up on the controller's plan ({highs.modelStatusToString(status)}).")
        solution = highs.getSolution()
        found = np.fromiter(solution.col_value, float, columns) * self._unit
        prices = np.fromiter(solution.row_dual, float, self.shape[0]) * self._cost_unit
        self.values = values = np.concatenate([found, self._matrix @ found])
        self.duals = np.concatenate([self.cost - self._transposed @ prices, prices])

        # HiGHS numbers the row r as -1 - r, and its basis holds minus the row's value.
        basic = highs.getBasicVariables()[1]
        self._basic = np.where(basic < 0, columns - 1 - basic, basic)
        self._sign = np.where(basic < 0, -self._unit, self._unit)
        self._at_upper = np.where(lower == upper, self.duals < 0, upper - values < values - lower)
        self._loose = np.isinf(np.where(self._at_upper, upper, lower))
        self._loose[self._basic] = True
