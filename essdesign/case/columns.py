"""Turns a table's rows into arrays, as the schema says: one value a row, or one for each step and row."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np

from essdesign.case.annuity import annuity
from essdesign.case.origins import Input, Recipe, Series
from essdesign.case.types import Floats, Ints
from essdesign.formats.document import Row
from essdesign.formats.schema import NUMERIC_KINDS, Field, fields_of

Scaled = tuple[float, str | None]  # a number, and the series that it multiplies
Part = TypeVar("Part")


@dataclass(frozen=True)
class Columns:
    """What the rows of any table refer to."""

    series: Series
    steps: int
    node_index: dict[str, int]
    discount_rate: float
    recipes: dict[Input, Recipe]  # filled as the parts are built

    def build(self, kind: type[Part], rows: Sequence[Row], **worked_out: Any) -> Part:
        """A part of the Case. All that is not ``worked_out`` comes from the field of the same name."""
        # The sites of a large network share a few rows, and each is read once.
        _, firsts, which = np.unique([id(row) for row in rows], return_index=True, return_inverse=True)
        distinct = [rows[at] for at in firsts.tolist()]
        arrays = {
            name: self._by_step(kind, field, rows) if field.by_step else self._by_row(field, distinct)[which]
            for name, field in fields_of(kind).items()
            if name not in worked_out
        }
        return frozen(kind(**arrays, **worked_out))

    def by_step(self, key: Input, columns: Sequence[Scaled], least: float | None = None) -> Floats:
        """``least`` is the lowest value that a series counts with."""
        recipe = partial(_by_step, columns, self.steps, least)
        if any(name is not None for _, name in columns):
            self.recipes[key] = recipe
        return recipe(self.series)

    def nodes(self, rows: Sequence[Row], name: str) -> Ints:
        return np.array([self.node_index[row.values[name]] for row in rows], dtype=np.int64)

    def yearly_rates(self, rows: Sequence[Row], lifetime: str = "lifetime_years") -> Floats:
        """The share of its price that each row pays a year: the annuity, and any upkeep."""
        lives = [row.values.get(lifetime, np.nan) for row in rows]
        upkeep = np.array([row.values.get("upkeep_rate", 0.0) for row in rows])
        return np.array([annuity(self.discount_rate, years) for years in lives]) + upkeep

    def _by_row(self, field: Field, rows: Sequence[Row]) -> np.ndarray:
        if field.refers_to == "nodes":
            return self.nodes(rows, field.name)
        dtype = float if field.kind in NUMERIC_KINDS else bool if field.kind == "flag" else str
        left_out = field.left_out
        return np.array([row.values.get(field.name, left_out) for row in rows], dtype)

    def _by_step(self, kind: type, field: Field, rows: Sequence[Row]) -> Floats:
        left_out = field.left_out
        return self.by_step((kind.__name__.lower(), field.name), [priced(row, field.name, left_out) for row in rows])


def frozen(part: Part) -> Part:
    for array in vars(part).values():
        if isinstance(array, np.ndarray):
            array.flags.writeable = False
    return part


def _by_step(columns: Sequence[Scaled], steps: int, least: float | None, series: Series) -> Floats:
    factors = np.array([factor for factor, _ in columns], dtype=np.float64)
    names = {name: at for at, name in enumerate(dict.fromkeys(name for _, name in columns))}
    if not names.keys() - {None}:
        return np.broadcast_to(factors, (steps, len(columns)))
    shapes = np.column_stack([np.ones(steps) if name is None else series[name] for name in names])
    if least is not None:
        np.maximum(shapes, least, out=shapes)
    values = shapes.take([names[name] for _, name in columns], axis=1)
    values *= factors
    return values


def priced(row: Row, name: str, left_out: float = 0.0) -> Scaled:
    """A field that is a number or a series id. A series is in the unit of the spelling typed."""
    value = row.values.get(name, left_out)
    return (10.0 ** row.places_moved(name), value) if isinstance(value, str) else (value, None)
