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


def share_step(
    builder: Builder, scope: Scope, where: Flags, inward: tuple[Ints, Floats], outward: tuple[Ints, Floats]
) -> None:
    """The shares of their limits that a store's two directions use add up to at most 1: the binary, relaxed."""
    (charge, most_in), (discharge, most_out) = inward, outward
    step, site = np.nonzero(where)
    larger = np.maximum(np.maximum(most_in, most_out), 1e-9)[site]
    per_in, per_out = most_out[site] / larger, most_in[site] / larger
    row = builder.rows("shared", scope.steps[step], scope.sites[site], upper=per_in * most_in[site], paired=True)
    builder.add(row, charge[where], per_in)
    builder.add(row, discharge[where], per_out)
