"""A small linear program that HiGHS keeps, to be solved again and again as its bounds and costs move."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from essdesign.case.types import Floats
from essdesign.solvers.protocol import SolverGaveUp

TOLERANCE = 1e-7  # HiGHS's own, in the program's units
_OPTIONS = {"output_flag": False, "solver": "simplex", "presolve": "off", "simplex_dual_edge_weight_strategy": 1}


class WarmProgram:
    """``lower``, ``upper`` and ``values`` are by column and then by row. The caller moves the bounds in place.

    Most moves leave the basis optimal. The new values then follow from one solve with it, which takes a tenth of the
    time that HiGHS needs to find that it has nothing to do.
    """

    def __init__(self, matrix: sparse.csr_array, lower: Floats, upper: Floats, unit: float) -> None:
        self.lower, self.upper, self.values = lower, upper, np.zeros(len(lower))
        self._matrix, self._unit, (rows, self._columns) = matrix, unit, matrix.shape
        self._each = np.arange(max(matrix.shape), dtype=np.int32)
        self._basic: Any = None
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        by_row, minimise, none = 2, 1, np.zeros(self._columns)
        self._highs.passModel(
            *(self._columns, rows, matrix.nnz, by_row, minimise, 0.0),
            *(none, none, none, np.zeros(rows), np.zeros(rows)),
            *(matrix.indptr, matrix.indices, matrix.data, none.astype(np.int32)),
        )

    def set_costs(self, cost: Floats) -> None:
        self._highs.changeColsCost(self._columns, self._each[: self._columns], cost)
        self._basic = None

    def solve(self) -> Floats:
        if self._basic is None or not self._follow_the_basis():
            self._pivot()
        return self.values

    @property
    def duals(self) -> Floats:
        """By row."""
        if self._duals is None:
            self._duals = np.array(self._solution.row_dual)
        return self._duals

    def _follow_the_basis(self) -> bool:
        lower, upper, basic, columns = self.lower, self.upper, self._basic, self._columns
        if (lower[self._pinned] != upper[self._pinned]).any():
            return False  # which of its bounds it wants is not known
        move = np.where(self._at_upper, upper, lower)
        move -= self.values
        move[self._loose] = 0
        made_up = self._highs.getBasisSolve((move[columns:] - self._matrix @ move[:columns]) / self._unit)[1]
        move[basic] = made_up * self._sign
        move += self.values
        if not np.maximum(lower - move, move - upper).max() <= TOLERANCE * self._unit:
            return False
        self.values = move
        return True

    def _pivot(self) -> None:
        highs, columns, rows = self._highs, self._columns, self._matrix.shape[0]
        lower, upper = self.lower / self._unit, self.upper / self._unit
        highs.changeColsBounds(columns, self._each[:columns], lower[:columns], upper[:columns])
        highs.changeRowsBounds(rows, self._each[:rows], lower[columns:], upper[columns:])
        highs.run()
        if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise SolverGaveUp(f"HiGHS gave up on the controller's plan ({highs.modelStatusToString(status)}).")
        self._solution, self._duals = highs.getSolution(), None
        found = np.fromiter(self._solution.col_value, float, columns) * self._unit
        self.values = values = np.concatenate([found, self._matrix @ found])
        basic = highs.getBasicVariables()[1]
        # HiGHS numbers the row r as -1 - r, and its basis holds minus the row's value.
        self._basic, self._sign = (
            np.where(basic < 0, columns - 1 - basic, basic),
            np.where(basic < 0, -1, 1) * self._unit,
        )
        self._at_upper = self.upper - values < values - self.lower
        loose = np.isinf(np.where(self._at_upper, upper, lower))
        loose[self._basic] = True
        self._loose, self._pinned = np.flatnonzero(loose), np.flatnonzero((lower == upper) & ~loose)
