"""A Program is a sparse minimisation with named blocks of rows and columns. It knows no solver."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from essdesign.case.types import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Block:
    """One family of rows or columns, by the case's own step and member (site, line, node...) numbers.

    It has an entry for each step and member, or for each member where ``steps`` is None. A ``paired`` block has
    only the entries (steps[i], members[i]).
    """

    start: int
    steps: Ints | None
    members: Ints
    paired: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.members),) if self.steps is None or self.paired else (len(self.steps), len(self.members))

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    @property
    def index(self) -> Ints:
        return np.arange(self.start, self.start + self.size).reshape(self.shape)

    def of(self, values: np.ndarray) -> np.ndarray:
        """This block's part of a vector over all rows or all columns, as a view."""
        return values[self.start : self.start + self.size].reshape(self.shape)


@dataclass(frozen=True, eq=False)
class Program:
    matrix: sparse.csc_array
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    row_lower: Floats
    row_upper: Floats
    columns: dict[str, Block]
    rows: dict[str, Block]
    cost_unit: float = 1.0  # solvers work in this much money, which keeps their tolerances meaningful

    def senses(self) -> tuple[np.ndarray, Floats]:
        """Each row as "<", "=" or ">" and its right side. No row of ours has two different sides."""
        above = np.isinf(self.row_upper)
        senses = np.where(self.row_lower == self.row_upper, "=", np.where(above, ">", "<"))
        return senses, np.where(above, self.row_lower, self.row_upper)


class Builder:
    """Collects blocks and coefficients as whole arrays."""

    def __init__(self) -> None:
        self._columns: dict[str, Block] = {}
        self._rows: dict[str, Block] = {}
        self._column_data: list[list[np.ndarray]] = [[], [], [], []]
        self._row_data: list[list[np.ndarray]] = [[], []]
        self._entries: list[list[np.ndarray]] = [[], [], []]

    def columns(
        self,
        name: str,
        steps: Ints | None,
        members: Ints,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        cost: ArrayLike = 0.0,
        *,
        integer: bool = False,
        paired: bool = False,
    ) -> Ints:
        return _append(self._columns, name, steps, members, paired, self._column_data, (cost, lower, upper, integer))

    def rows(
        self,
        name: str,
        steps: Ints | None,
        members: Ints,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = 0.0,
        *,
        paired: bool = False,
    ) -> Ints:
        """Rows that read "the sum of my terms ≤ 0" unless given other sides."""
        return _append(self._rows, name, steps, members, paired, self._row_data, (lower, upper))

    def add(self, rows: ArrayLike, columns: ArrayLike, coefficient: ArrayLike = 1.0) -> None:
        """Adds coefficient × column to each row; the three broadcast together."""
        for parts, values in zip(self._entries, np.broadcast_arrays(rows, columns, coefficient), strict=True):
            parts.append(values.ravel())

    def finish(self, cost_unit: float = 1.0) -> Program:
        cost, lower, upper, integer = (_joined(parts, float) for parts in self._column_data)
        row_lower, row_upper = (_joined(parts, float) for parts in self._row_data)
        rows, columns = (_joined(parts, np.int32) for parts in self._entries[:2])
        matrix = sparse.csc_array((_joined(self._entries[2], float), (rows, columns)), (len(row_lower), len(cost)))
        matrix.eliminate_zeros()
        return Program(
            matrix, cost, lower, upper, integer > 0, row_lower, row_upper, self._columns, self._rows, cost_unit
        )


def _append(
    blocks: dict[str, Block],
    name: str,
    steps: Ints | None,
    members: Ints,
    paired: bool,
    store: list[list[np.ndarray]],
    data: tuple[ArrayLike, ...],
) -> Ints:
    block = blocks[name] = Block(sum(map(len, store[0])), steps, members, paired)
    for parts, values in zip(store, data, strict=True):
        parts.append(np.full(block.shape, values, float).ravel())
    return block.index


def _joined(parts: list[np.ndarray], kind: type) -> np.ndarray:
    return np.concatenate(parts, dtype=kind, casting="unsafe") if parts else np.zeros(0, kind)
