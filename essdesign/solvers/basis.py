"""A simplex basis that can be carried to a program with other sites or steps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from essdesign.case.types import Flags, Floats
from essdesign.model.program import Block, Program

LOWER, BASIC, UPPER, ZERO = 0, 1, 2, 3
_NEW = -1
Statuses = NDArray[np.int8]


@dataclass(frozen=True, eq=False)
class Basis:
    column_status: Statuses
    row_status: Statuses
    columns: dict[str, Block]
    rows: dict[str, Block]
    row_duals: Floats | None = None  # in units of the program's cost_unit

    def laid_over(
        self, program: Program, solve: Callable[[Program], "Basis | None"] | None = None
    ) -> tuple[Statuses, Statuses]:
        """Statuses for the program's columns and rows. A new column rests on a bound, and a new row is slack.

        With ``solve``, what is new is instead solved alone, at the old prices. For a store that has just opened,
        that small program saves three quarters of the pivots in the large one.
        """
        columns = _carry(self.column_status, self.columns, program.columns, len(program.cost), _NEW)
        rows = _carry(self.row_status, self.rows, program.rows, len(program.row_lower), _NEW)
        new_columns, new_rows = columns == _NEW, rows == _NEW
        columns[new_columns], rows[new_rows] = LOWER, BASIC
        if solve and self.row_duals is not None and new_rows.any() and new_columns.any():
            duals = _carry(self.row_duals, self.rows, program.rows, len(rows), 0)
            if alone := solve(_part(program, new_columns, new_rows, duals * program.cost_unit)):
                columns[new_columns], rows[new_rows] = alone.column_status, alone.row_status
        return _on_bounds(columns, program.lower, program.upper), _on_bounds(rows, program.row_lower, program.row_upper)


def _part(program: Program, columns: Flags, rows: Flags, duals: Floats) -> Program:
    """These columns and rows alone, paying the duals for what they do to the other rows."""
    matrix = program.matrix[:, columns]
    bounds = program.lower[columns], program.upper[columns], program.integer[columns]
    sides = program.row_lower[rows], program.row_upper[rows]
    cost = program.cost[columns] - matrix.T @ duals
    return Program(matrix[rows].tocsc(), cost, *bounds, *sides, {}, {}, program.cost_unit)


def _carry(status: np.ndarray, old: dict[str, Block], new: dict[str, Block], count: int, default: int) -> np.ndarray:
    carried = np.full(count, default, status.dtype)
    for name, block in new.items():
        before = old.get(name)
        if before is None:
            continue
        if block.paired:
            _, here, there = np.intersect1d(_pairs(block), _pairs(before), assume_unique=True, return_indices=True)
        else:
            _, here, there = np.intersect1d(block.members, before.members, assume_unique=True, return_indices=True)
        known = before.of(status)[..., there]
        if known.size:
            # Over more steps than it had, a basis repeats.
            block.of(carried)[..., here] = np.resize(known, (*block.shape[:-1], len(here)))
    return carried


def _pairs(block: Block) -> np.ndarray:
    assert block.steps is not None
    return block.steps * 2**32 + block.members


def _on_bounds(status: Statuses, lower: np.ndarray, upper: np.ndarray) -> Statuses:
    """Moves each nonbasic entry to a bound that it has."""
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    resting = np.where(has_upper & ((status == UPPER) | ~has_lower), UPPER, np.where(has_lower, LOWER, ZERO))
    return np.where(status == BASIC, BASIC, resting).astype(np.int8)
