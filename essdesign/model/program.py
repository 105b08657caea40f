"""A Program is a sparse minimisation with named blocks of rows and columns. It knows no solver."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from essdesign.case.types import Flags, Floats, Ints

ASSETS = "assets"  # a block of these belongs to its members, which are rows of the table of candidates
YEAR_MARK = "@"  # in a program of many years, it stands between a block's name and its year
ONE = np.zeros(1, np.int64)  # the members of a block that has no members of its own


@dataclass(frozen=True, eq=False)
class Block:
    """One family of rows or columns, by the case's own step and member numbers.

    It has an entry for each step and member, or for each member where ``steps`` is None. A ``paired`` block has
    only the entries (steps[i], members[i]). ``kind`` says what the members are: ASSETS, "nodes", "lines" and so on.
    """

    start: int
    kind: str
    steps: Ints | None
    members: Ints
    paired: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.members),) if self.steps is None or self.paired else (len(self.steps), len(self.members))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def index(self) -> Ints:
        return np.arange(self.start, self.start + self.size).reshape(self.shape)

    def of(self, values: np.ndarray) -> np.ndarray:
        """This block's part of a vector over all rows or all columns, as a view."""
        return values[self.start : self.start + self.size].reshape(self.shape)


Blocks = dict[str, Block]


@dataclass(frozen=True, eq=False)
class OneWay:
    """Pairs of columns of which at most one may be above zero: a store's or a connection's two directions."""

    inward: Ints
    outward: Ints
    most_in: Floats
    most_out: Floats
    round_trip: Floats  # the share of what goes in that can come out
    is_store: Flags
    member: Ints

    def __len__(self) -> int:
        return len(self.inward)

    def only(self, chosen: np.ndarray) -> "OneWay":
        return OneWay(*(getattr(self, part.name)[chosen] for part in fields(self)))


NO_PAIRS = OneWay(*(np.zeros(0, kind) for kind in (int, int, float, float, float, bool, int)))


@dataclass(frozen=True, eq=False)
class Part:
    """Where one year's own program lies in that of a project's life."""

    program: "Program"
    weight: float  # of its costs
    sizes: sparse.csc_array  # from the whole's first columns to its own first, which have no place there
    first_column: int
    first_row: int

    @property
    def columns(self) -> slice:
        return slice(self.first_column, self.first_column + len(self.program.cost) - self.sizes.shape[0])

    @property
    def rows(self) -> slice:
        return slice(self.first_row, self.first_row + len(self.program.row_lower))

    def values(self, whole: Floats) -> Floats:
        return np.append(self.sizes @ whole[: self.sizes.shape[1]], whole[self.columns])


@dataclass(frozen=True, eq=False)
class Program:
    """Solvers work in ``unit`` by column, ``row_unit`` by row and ``cost_unit``, which suit their tolerances."""

    matrix: sparse.csc_array
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    unit: Floats
    step: NDArray[np.int32]  # by column; -1 for a size, or anything else that holds for all steps
    row_lower: Floats
    row_upper: Floats
    row_unit: Floats
    columns: Blocks
    rows: Blocks
    cost_unit: float = 1.0
    one_way: OneWay = NO_PAIRS  # a linear program relaxes this ban
    investment: frozenset[str] = field(default_factory=frozenset)  # the blocks that say what may be built
    parts: tuple[Part, ...] = ()  # by year, over a project's life

    def senses(self) -> tuple[np.ndarray, Floats]:
        """Each row as "<", "=" or ">" and its right side. No row of ours has two different sides."""
        above = np.isinf(self.row_upper)
        senses = np.where(self.row_lower == self.row_upper, "=", np.where(above, ">", "<"))
        return senses, np.where(above, self.row_lower, self.row_upper)

    def ties(self, group_of_step: Ints) -> bool:
        """Whether any row has columns in two of these groups of steps."""
        entries = self.matrix.tocoo()
        step = self.step[entries.col]
        row, group = entries.row[step >= 0], group_of_step[step[step >= 0]]
        of_row = np.zeros(len(self.row_lower), group.dtype)
        of_row[row] = group
        return bool((of_row[row] != group).any())

    def part(self, columns: Ints, rows: Ints, fixed: Floats | float = 0.0, **changes: Any) -> "Program":
        """These columns and rows alone, both in order. ``fixed`` is what the other columns add to each row."""
        tall = self.matrix[:, columns]
        row, inside = places(rows, tall.indices)
        starts = np.append(0, np.cumsum(inside))[tall.indptr].astype(np.int32)
        pairs = changes.pop("one_way", self.one_way)
        (inward, has_in), (outward, has_out) = places(columns, pairs.inward), places(columns, pairs.outward)
        part = Program(
            sparse.csc_array((tall.data[inside], row[inside].astype(np.int32), starts), (len(rows), len(columns))),
            self.cost[columns],
            self.lower[columns],
            self.upper[columns],
            self.integer[columns],
            self.unit[columns],
            self.step[columns],
            self.row_lower[rows] - fixed,
            self.row_upper[rows] - fixed,
            self.row_unit[rows],
            {"part": Block(0, "", None, columns)},
            {"part": Block(0, "", None, rows)},
            self.cost_unit,
            replace(pairs, inward=inward, outward=outward).only(has_in & has_out),
        )
        return replace(part, **changes)


def places(ordered: Ints, wanted: Ints) -> tuple[Ints, Flags]:
    """Where each wanted number is among the ordered ones, and whether it is there at all."""
    place = np.searchsorted(ordered, wanted)
    return place, np.append(ordered, -2)[place] == wanted


def owners(blocks: Blocks) -> Ints:
    """By row or column: the asset that it belongs to, or -1. A row with no owner is a linking row."""
    owner = np.full(sum(block.size for block in blocks.values()), -1)
    for block in blocks.values():
        if block.kind == ASSETS:
            block.of(owner)[...] = block.members
    return owner


def carried_over(values: np.ndarray, old: Blocks, new: Blocks, default: float) -> np.ndarray:
    """A vector over one program's rows or columns, laid over another's by their names, steps and members."""
    carried = np.full(sum(block.size for block in new.values()), default, values.dtype)
    for name, block in new.items():
        before = old.get(name)
        if before is None:
            continue
        _, here, there = np.intersect1d(_keys(block), _keys(before), assume_unique=True, return_indices=True)
        known = before.of(values)[..., there]
        if known.size:
            # Over more steps than it had, it repeats.
            block.of(carried)[..., here] = np.resize(known, (*block.shape[:-1], len(here)))
    return carried


def _keys(block: Block) -> Ints:
    return block.steps * 2**32 + block.members if block.paired and block.steps is not None else block.members
