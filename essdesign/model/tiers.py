"""A price that changes at a limit: of a month's use, of a billed peak, or at the 0 where a surplus begins.

A rising tier is convex. A falling one is written as its lower price on everything, plus the difference on the lesser of
the amount and the limit, and a binary says which that is. So every row reads "at most", and no bill falls as it grows.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from essdesign.case.types import Flags, Floats, Ints
from essdesign.model.builder import Builder
from essdesign.model.program import Blocks, Program

_PAST, _AMOUNT, _LIMIT = "past_", "amount_of_", "limit_of_"  # before a falling tier's name: its binary and its rows
Decisions = Mapping[str, Floats]  # by the name of a block of columns: their values, or nan where they stay free


@dataclass(frozen=True, eq=False)
class Amount:
    """By member, a sum of columns, and the range that any plan keeps it in. A column below 0 is left out."""

    kind: str
    unit: float
    member: Ints  # by term
    column: Ints
    coefficient: Floats
    least: Floats
    most: Floats

    def add_to(self, builder: Builder, rows: Ints, where: Flags, times: Floats | float = 1.0) -> None:
        """The rows, and ``times``, are for the members that are chosen."""
        terms = where[self.member] & (self.column >= 0)
        place = (np.cumsum(where) - 1)[self.member[terms]]
        builder.add(
            rows[place], self.column[terms], np.broadcast_to(times, rows.shape)[place] * self.coefficient[terms]
        )

    def gathered(self, into: Ints) -> "Amount":
        """With each member added to the one that this names."""
        least, most = (np.bincount(into, each, len(into)).astype(float) for each in (self.least, self.most))
        return replace(self, member=into[self.member], least=least, most=most)


@dataclass(frozen=True, eq=False)
class Tier:
    """One tier of the members that have it. The other arrays are for all members."""

    builder: Builder
    name: str
    amount: Amount
    where: Flags
    limit: Floats

    def excess(self) -> Ints:
        """For a rising tier: columns that are at least what lies above the limit."""
        excess, row = self._columns("above_"), self._rows(_LIMIT, self.limit[self.where])
        self.amount.add_to(self.builder, row, self.where)
        self.builder.add(row, excess, -1)
        return excess

    def capped(self, *, relaxed: bool, growth: Amount | None = None) -> Ints:
        """For a falling tier: columns that are at least the lesser of the amount and the limit, with any growth.

        Where the amount's range lies on one side of the limit, the binary is fixed.
        """
        add, where = self.builder.add, self.where
        limit, least, most = self.limit[where], self.amount.least[where], self.amount.most[where]
        over, under = np.maximum(most - limit, 0), np.maximum(limit + (growth.most[where] if growth else 0) - least, 0)
        capped = self._columns("up_to_", np.minimum(least, limit))
        past = self._binaries(_PAST, (under == 0) & (over > 0), over > 0, relaxed)
        by_amount, by_limit = self._rows(_AMOUNT, 0.0), self._rows(_LIMIT, under - limit)
        self.amount.add_to(self.builder, by_amount, where)
        if growth:
            growth.add_to(self.builder, by_limit, where)
        add([by_amount, by_limit], capped, -1)
        add([by_amount, by_limit], past, [-over, under])
        return capped

    def follow(self, lower: "Tier", where: Flags) -> None:
        """Valid inequalities: where the other falling tier's limit is the lower, it is passed first."""
        where = where & self.where & lower.where
        row = replace(self, where=where)._rows("order_of_", 0.0)
        for tier, sign in ((self, 1), (lower, -1)):
            past = self.builder.columns_named(_PAST + tier.name).index[where[tier.where]]
            self.builder.add(row, past, sign * self.amount.unit)

    def hold_up(self, capped: Ints, made_up: Amount, need: Floats) -> None:
        """Valid inequalities: the amount is at least the ``need``, less what the sizes built could make up.

        They change no answer. But a branch on one month's binary here splits the sizes, and so settles other months.
        """
        where = self.where & (need - made_up.most < self.limit) & (made_up.most > 0)
        own, add, need, limit = replace(self, where=where), self.builder.add, need[where], self.limit[where]
        over, under = np.maximum(need - limit, 0), limit - need + made_up.most[where]
        surely = own._binaries("surely_past_", 0, over > 0, False)
        for name, most, of_floor, of_capped, of_binary in (
            ("floor_of_", 0.0, 1, -1, -over),
            ("least_of_", under - limit, 0, -1, under),
            ("floor_below_", limit, 1, 0, -over),
            ("floor_above_", under - limit, -1, 0, under),
        ):
            row = own._rows(name, most - of_floor * need)
            made_up.add_to(self.builder, row, where, -of_floor)
            add(row, capped[where[self.where]], of_capped)
            add(row, surely, of_binary)

    @property
    def _place(self) -> tuple[str, None, Ints]:
        return self.amount.kind, None, np.flatnonzero(self.where)

    def _columns(self, prefix: str, lower: Floats | float = 0.0) -> Ints:
        return self.builder.columns(prefix + self.name, *self._place, lower, unit=self.amount.unit)

    def _binaries(self, prefix: str, lower: Flags | int, upper: Flags, relaxed: bool) -> Ints:
        return self.builder.columns(prefix + self.name, *self._place, lower, upper, integer=not relaxed, unit=1)

    def _rows(self, prefix: str, upper: Floats | float) -> Ints:
        return self.builder.rows(prefix + self.name, *self._place, upper=upper, unit=self.amount.unit)


def side_blocks(program: Program) -> Blocks:
    """The binaries of its falling tiers, unless they are all fixed."""
    blocks = {name: block for name, block in program.columns.items() if name.startswith(_PAST)}
    return blocks if any((block.of(program.lower) < block.of(program.upper)).any() for block in blocks.values()) else {}


def sides_taken(program: Program, values: Floats) -> Decisions:
    """For each falling tier: whether these values are past its limit."""
    blocks, misses, sides = side_blocks(program), [], {}
    for side in (0, 1):
        values = values.copy()
        for block in blocks.values():
            block.of(values)[:] = side
        misses.append(program.matrix @ values - program.row_upper)
    for name in blocks:
        amount, limit = (program.rows[kind + name.removeprefix(_PAST)] for kind in (_AMOUNT, _LIMIT))
        sides[name] = (amount.of(misses[0]) > limit.of(misses[1])).astype(float)
    return sides


def with_decisions(program: Program, decisions: Decisions | None) -> Program:
    """Any side of a falling tier can be taken by any schedule, at no less than its true cost."""
    if not decisions:
        return program
    lower, upper = program.lower.copy(), program.upper.copy()
    for name, values in decisions.items():
        block = program.columns[name]
        held = np.clip(values, block.of(lower), block.of(upper))
        for side in (lower, upper):
            np.copyto(block.of(side), held, where=~np.isnan(values))
    return replace(program, lower=lower, upper=upper)
