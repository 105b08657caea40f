"""Stores and grid connections run one way in a step: by a bound where the way is given, else by a binary."""

import numpy as np

from essdesign.case.types import Flags, Floats, Ints
from essdesign.model.program import Builder
from essdesign.model.scope import IN, OUT, Directions, Scope


def open_limits(
    directions: Directions | None, most_in: Floats | float, most_out: Floats | float
) -> tuple[Floats | float, Floats | float]:
    if directions is None:
        return most_in, most_out
    return np.where(directions == OUT, 0.0, most_in), np.where(directions == IN, 0.0, most_out)


def add_one_way(
    builder: Builder,
    scope: Scope,
    name: str,
    where: Flags,
    members: Ints,
    inward: tuple[Ints, Floats],
    outward: tuple[Ints, Floats],
) -> None:
    """Where asked, a binary opens one direction and shuts the other. Each comes as its columns and their limit."""
    step, member = np.nonzero(where)
    pairs = scope.steps[step], members[member]
    most_in, most_out = (np.broadcast_to(most, where.shape)[where] for _, most in (inward, outward))
    is_in = builder.columns(name, *pairs, 0, 1, integer=not scope.relaxed, paired=True)
    row = builder.rows(f"only_if_{name}", *pairs, paired=True)
    builder.add(row, inward[0][where])
    builder.add(row, is_in, -most_in)
    row = builder.rows(f"only_if_not_{name}", *pairs, upper=most_out, paired=True)
    builder.add(row, outward[0][where])
    builder.add(row, is_in, most_out)
