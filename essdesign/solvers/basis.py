"""A simplex basis that can be carried to a program with other sites or steps."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from essdesign.model.program import Block, Program

LOWER, BASIC, UPPER, ZERO = 0, 1, 2, 3
Statuses = NDArray[np.int8]


@dataclass(frozen=True, eq=False)
class Basis:
    column_status: Statuses
    row_status: Statuses
    columns: dict[str, Block]
    rows: dict[str, Block]

    def laid_over(self, program: Program) -> tuple[Statuses, Statuses]:
        """Statuses for the program's columns and rows. A new column rests on a bound, and a new row is slack."""
        columns = _carry(self.column_status, self.columns, program.columns, len(program.cost), LOWER)
        rows = _carry(self.row_status, self.rows, program.rows, len(program.row_lower), BASIC)
        return _on_bounds(columns, program.lower, program.upper), _on_bounds(rows, program.row_lower, program.row_upper)


def _carry(status: Statuses, old: dict[str, Block], new: dict[str, Block], count: int, default: int) -> Statuses:
    carried = np.full(count, default, np.int8)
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
