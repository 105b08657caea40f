"""Collects a Program's blocks and coefficients as whole arrays."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from essdesign.case.types import Floats, Ints
from essdesign.model.program import ASSETS, NO_PAIRS, Block, Blocks, OneWay, Part, Program

_Parts = list[list[np.ndarray]]


class Builder:
    """Rows and columns are in MW or MWh unless they are given another ``unit``."""

    def __init__(self, power_unit: float = 1.0, cost_unit: float = 1.0) -> None:
        self.power_unit, self.cost_unit = power_unit, cost_unit
        self._columns: Blocks = {}
        self._rows: Blocks = {}
        self._column_data: _Parts = [[] for _ in range(6)]
        self._row_data: _Parts = [[] for _ in range(3)]
        self._entries: _Parts = [[] for _ in range(3)]
        self._pairs = [NO_PAIRS]
        self.investment: frozenset[str] = frozenset()
        self._parts: tuple[Part, ...] = ()

    @classmethod
    def extending(cls, program: Program, power_unit: float) -> "Builder":
        builder = cls(power_unit, program.cost_unit)
        builder._columns, builder._rows = dict(program.columns), dict(program.rows)
        by_column = program.cost, program.lower, program.upper, program.integer, program.unit, program.step
        builder._column_data = [[values] for values in by_column]
        builder._row_data = [[program.row_lower], [program.row_upper], [program.row_unit]]
        entries = program.matrix.tocoo()
        builder._entries = [[entries.row], [entries.col], [entries.data]]
        builder._pairs, builder.investment, builder._parts = [program.one_way], program.investment, program.parts
        return builder

    @property
    def names(self) -> frozenset[str]:
        return frozenset(_filled(self._columns)) | frozenset(_filled(self._rows))

    def columns_named(self, name: str) -> Block:
        """An earlier block, for its ``index`` and its ``members``. It may have none."""
        return self._columns[name]

    def rows_named(self, name: str) -> Ints:
        return self._rows[name].index

    def columns(
        self,
        name: str,
        kind: str,
        steps: Ints | None,
        members: Ints,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        cost: ArrayLike = 0.0,
        *,
        integer: bool = False,
        unit: float | None = None,
        paired: bool = False,
    ) -> Ints:
        step = -1 if steps is None else steps if paired else steps[:, None]
        data = cost, lower, upper, integer, unit or self.power_unit, step
        return _append(self._columns, name, Block(0, kind, steps, members, paired), self._column_data, data)

    def rows(
        self,
        name: str,
        kind: str,
        steps: Ints | None,
        members: Ints,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = 0.0,
        *,
        unit: float | None = None,
        paired: bool = False,
    ) -> Ints:
        """Rows that read "the sum of my terms ≤ 0" unless given other sides."""
        data = lower, upper, unit or self.power_unit
        return _append(self._rows, name, Block(0, kind, steps, members, paired), self._row_data, data)

    def add(self, rows: ArrayLike, columns: ArrayLike, coefficient: ArrayLike = 1.0) -> None:
        """Adds coefficient × column to each row; the three broadcast together."""
        for parts, values in zip(self._entries, np.broadcast_arrays(rows, columns, coefficient), strict=True):
            parts.append(values)

    def add_cost(self, columns: ArrayLike, cost: ArrayLike) -> None:
        """Adds to the yearly cost of columns that are there already."""
        columns, cost = np.broadcast_arrays(columns, cost)
        self._column_data[0] = [costs := _joined(self._column_data[0], float)]
        np.add.at(costs, columns.ravel(), cost.ravel())

    def one_way(self, *pairs: ArrayLike) -> None:
        """Takes the fields of a OneWay, which broadcast together."""
        self._pairs.append(OneWay(*(each.ravel() for each in np.broadcast_arrays(*pairs))))

    def finish(self) -> Program:
        kinds = (float, float, float, bool, float, np.int32)
        columns = [_joined(parts, kind) for parts, kind in zip(self._column_data, kinds, strict=True)]
        rows = [_joined(parts, float) for parts in self._row_data]
        places = tuple(_joined(parts, np.int32) for parts in self._entries[:2])
        matrix = sparse.csc_array((_joined(self._entries[2], float), places), (len(rows[0]), len(columns[0])))
        matrix.eliminate_zeros()
        pairs = OneWay(*(np.concatenate([getattr(each, part.name) for each in self._pairs]) for part in fields(OneWay)))
        blocks = _filled(self._columns), _filled(self._rows)
        data: list = [matrix, *columns, *rows, *blocks, self.cost_unit, pairs, self.investment, self._parts]
        return Program(*data)


class PricedBuilder(Builder):
    """Builds assets apart from the network: a term in a linking row becomes a cost, at that row's price.

    Columns that are no asset's are left out, and so are the assets' own rows that are named in ``left_out``.
    """

    _LEFT_OUT = -1  # in place of an index. The linking row r is numbered -2 - r

    def __init__(
        self, power_unit: float, cost_unit: float, steps: Ints, rows: Blocks, prices: Floats, left_out: frozenset[str]
    ) -> None:
        super().__init__(power_unit, cost_unit)
        self._linking, self._prices, self._left_out = rows, prices, left_out
        self._no_columns = Block(0, "", steps, np.zeros(0, np.int64))
        self._unbuilt_rows: dict[str, Ints] = {}
        self._charges: list[tuple[np.ndarray, np.ndarray]] = []

    def columns_named(self, name: str) -> Block:
        """The network's blocks have no members here."""
        return self._columns.get(name, self._no_columns)

    def rows_named(self, name: str) -> Ints:
        return self._unbuilt_rows[name] if name in self._unbuilt_rows else super().rows_named(name)

    def columns(self, name: str, kind: str, steps: Ints | None, members: Ints, *data: Any, **more: Any) -> Ints:
        if kind == ASSETS:
            return super().columns(name, kind, steps, members, *data, **more)
        return np.broadcast_to(self._LEFT_OUT, Block(0, kind, steps, members, bool(more.get("paired"))).shape)

    def rows(self, name: str, kind: str, steps: Ints | None, members: Ints, *sides: Any, **more: Any) -> Ints:
        if kind == ASSETS and name not in self._left_out:
            return super().rows(name, kind, steps, members, *sides, **more)
        shape = Block(0, kind, steps, members, bool(more.get("paired"))).shape
        if kind == ASSETS or name not in self._linking:
            self._unbuilt_rows[name] = np.broadcast_to(self._LEFT_OUT, shape)
        elif self._linking[name].shape == shape:
            self._unbuilt_rows[name] = self._LEFT_OUT - 1 - self._linking[name].index
        else:
            raise AssertionError(f"the linking rows {name} must not depend on which assets are in a program")
        return self._unbuilt_rows[name]

    def add(self, rows: ArrayLike, columns: ArrayLike, coefficient: ArrayLike = 1.0) -> None:
        row, column = (np.asarray(each).flat[0] if np.size(each) else self._LEFT_OUT for each in (rows, columns))
        if self._LEFT_OUT in (row, column):
            return
        if row >= 0:
            super().add(rows, columns, coefficient)
        else:
            charge = -self._prices[self._LEFT_OUT - 1 - np.asarray(rows)] * coefficient
            columns, charge = np.broadcast_arrays(columns, charge)
            self._charges.append((columns, charge))

    def add_cost(self, columns: ArrayLike, cost: ArrayLike) -> None:
        if np.min(columns, initial=0) >= 0:
            super().add_cost(columns, cost)

    def one_way(self, *pairs: ArrayLike) -> None:
        """Prices go with the relaxed ban."""

    def finish(self) -> Program:
        for columns, charge in self._charges:
            self._column_data[0] = [cost := _joined(self._column_data[0], float)]
            cost += np.bincount(columns.ravel(), charge.ravel(), len(cost))
        return super().finish()


def _append(blocks: Blocks, name: str, block: Block, store: _Parts, data: tuple[ArrayLike, ...]) -> Ints:
    if name in blocks and blocks[name].size:
        raise AssertionError(f"there is a block {name} already")
    blocks[name] = block = replace(block, start=sum(part.size for part in store[0]))
    if block.size:
        for parts, values in zip(store, data, strict=True):
            parts.append(np.broadcast_to(values, block.shape))
    return block.index


def _filled(blocks: Blocks) -> Blocks:
    return {name: block for name, block in blocks.items() if block.size}


def _joined(parts: list[np.ndarray], kind: type) -> np.ndarray:
    joined: np.ndarray = np.empty(sum(part.size for part in parts), kind)
    start = 0
    for part in parts:
        joined[start : start + part.size].reshape(part.shape)[...] = part
        start += part.size
    return joined
