"""A price that changes at a limit: of a month's use, of a billed peak, or at the 0 where a surplus begins.

A rising tier is convex. A falling one is written as its lower price on everything, plus the difference on the lesser of
the amount and the limit, and a binary says which that is. So every row reads "at most", and no bill falls as it grows.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from essdesign.case.types import Flags, Floats, Ints
from essdesign.model.builder import Builder
from essdesign.model.program import Blocks, Program

PAST, _AMOUNT, _LIMIT = "past_", "amount_of_", "limit_of_"  # before a falling tier's name: its binary and its rows
Terms = Callable[[Ints, Flags], None]  # adds an expression to these rows, which are for the chosen members
Decisions = Mapping[str, Floats]  # by the name of a block of columns: their whole values


@dataclass(frozen=True, eq=False)
class Amount:
    """What a tier is counted on, by member, and the range that any plan keeps it in."""

    kind: str
    unit: float
    add_to: Terms
    least: Floats
    most: Floats


def add_excess(builder: Builder, name: str, amount: Amount, where: Flags, limit: Floats) -> Ints:
    """For a rising tier: columns that are at least what lies above the limit."""
    place = amount.kind, None, np.flatnonzero(where)
    excess = builder.columns(f"above_{name}", *place, unit=amount.unit)
    row = builder.rows(f"{_LIMIT}{name}", *place, upper=limit[where], unit=amount.unit)
    amount.add_to(row, where)
    builder.add(row, excess, -1)
    return excess


def add_capped(
    builder: Builder,
    name: str,
    amount: Amount,
    where: Flags,
    limit: Floats,
    *,
    relaxed: bool,
    growth: Amount | None = None,
) -> Ints:
    """For a falling tier: columns that are at least the lesser of the amount and the limit, which may have a growth.

    Where the amount's range lies on one side of the limit, the binary is fixed.
    """
    place, least, most = (amount.kind, None, np.flatnonzero(where)), amount.least[where], amount.most[where]
    limit = limit[where]
    highest = limit + (growth.most[where] if growth else 0.0)
    over, under = np.maximum(most - limit, 0), np.maximum(highest - least, 0)
    capped = builder.columns(f"up_to_{name}", *place, np.minimum(least, limit), unit=amount.unit)
    past = builder.columns(PAST + name, *place, (under == 0) & (over > 0), over > 0, integer=not relaxed, unit=1)
    row = builder.rows(_AMOUNT + name, *place, unit=amount.unit)
    amount.add_to(row, where)
    builder.add(row, capped, -1)
    builder.add(row, past, -over)
    row = builder.rows(_LIMIT + name, *place, upper=under - limit, unit=amount.unit)
    if growth:
        growth.add_to(row, where)
    builder.add(row, capped, -1)
    builder.add(row, past, under)
    return capped


def side_blocks(program: Program) -> Blocks:
    return {name: block for name, block in program.columns.items() if name.startswith(PAST)}


def sides_taken(program: Program, values: Floats) -> dict[str, Floats]:
    """For each falling tier whose binary is open: whether these values are past its limit."""
    blocks = side_blocks(program)
    if not any((block.of(program.lower) < block.of(program.upper)).any() for block in blocks.values()):
        return {}
    misses = []
    for side in (0, 1):
        values = values.copy()
        for block in blocks.values():
            block.of(values)[:] = side
        misses.append(program.matrix @ values - program.row_upper)
    sides = {}
    for name, block in blocks.items():
        amount, limit = (program.rows[kind + name.removeprefix(PAST)] for kind in (_AMOUNT, _LIMIT))
        past = amount.of(misses[0]) > limit.of(misses[1])
        sides[name] = np.clip(past, block.of(program.lower), block.of(program.upper))
    return sides


def with_decisions(program: Program, decisions: Decisions | None) -> Program:
    """Any side of a falling tier can be taken by any schedule, at no less than its true cost."""
    if not decisions:
        return program
    lower, upper = program.lower.copy(), program.upper.copy()
    for name, values in decisions.items():
        block = program.columns[name]
        block.of(lower)[:] = block.of(upper)[:] = np.clip(values, block.of(lower), block.of(upper))
    return replace(program, lower=lower, upper=upper)
