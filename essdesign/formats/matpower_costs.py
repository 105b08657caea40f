"""Turns a generator's cost curve into blocks that each have one price per MWh."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

MOST_SEGMENTS = 20
TOLERANCE = 0.0005  # segments are added until the error is below this share of the cost at full output


@dataclass(frozen=True)
class Block:
    min_mw: float
    max_mw: float
    cost_per_mwh: float


@dataclass(frozen=True)
class Curve:
    """Blocks whose outputs add up to the generator's. Their prices rise, so a dispatch fills them in order."""

    blocks: list[Block]
    constant_an_hour: float = 0.0  # the part of the cost that no block carries
    error_an_hour: float = 0.0  # the most by which the blocks can be dearer than the curve
    convex: bool = True


def polynomial_curve(coefficients: Sequence[float], low_mw: float, high_mw: float) -> Curve:
    """The coefficients come highest power first."""
    *varying, constant = [0.0, 0.0, *coefficients]
    if not any(varying[:-1]):
        return Curve([Block(low_mw, high_mw, varying[-1])], constant)

    def cost(mw: float) -> float:
        return float(np.polyval([*varying, 0.0], mw))

    allowed = TOLERANCE * max(abs(cost(low_mw)), abs(cost(high_mw)))
    for segments in range(1, MOST_SEGMENTS + 1):
        corners = np.linspace(low_mw, high_mw, segments + 1).tolist()
        errors = [(cost(left) + cost(right)) / 2 - cost((left + right) / 2) for left, right in pairwise(corners)]
        if max(map(abs, errors)) <= allowed:
            break
    blocks, convex = _blocks(cost, corners)
    return Curve(blocks, constant, max(0.0, *errors), convex and min(errors) >= -1e-9 * allowed)


def piecewise_curve(mw: Sequence[float], costs: Sequence[float], low_mw: float, high_mw: float) -> Curve:
    """The points' MW rise. As in MATPOWER, the first and last pieces run on past them."""

    def whole_cost(at: float) -> float:
        piece = min(max(int(np.searchsorted(mw, at)), 1), len(mw) - 1)
        slope = (costs[piece] - costs[piece - 1]) / (mw[piece] - mw[piece - 1])
        return costs[piece - 1] + slope * (at - mw[piece - 1])

    # A unit that must run carries its whole cost in its minimum block. No block can carry a cost at 0 MW.
    constant = whole_cost(0) if low_mw <= 0 <= high_mw else 0.0
    corners = [low_mw, *(at for at in mw[1:-1] if low_mw < at < high_mw), high_mw]
    blocks, convex = _blocks(lambda at: whole_cost(at) - constant, corners)
    return Curve(blocks, constant, convex=convex)


def _blocks(cost: Callable[[float], float], corners: list[float]) -> tuple[list[Block], bool]:
    """A fixed block for the output nearest to 0, and segments from there: up for output, down for a load."""
    low, high = corners[0], corners[-1]
    hull = _lower_hull([(at, cost(at)) for at in sorted(set(corners))])
    hull_mw, hull_cost = zip(*hull, strict=True)
    convex = all(math.isclose(np.interp(at, hull_mw, hull_cost), cost(at), abs_tol=1e-6) for at in corners)
    anchor = min(max(0.0, low), high)
    blocks = [Block(anchor, anchor, cost(anchor) / anchor)] if anchor else []
    for (left, left_cost), (right, right_cost) in pairwise(hull):
        price = (right_cost - left_cost) / (right - left)
        blocks.append(Block(min(left, anchor) - min(right, anchor), max(right, anchor) - max(left, anchor), price))
    return blocks or [Block(0, 0, 0)], convex


def _lower_hull(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    hull: list[tuple[float, float]] = []
    for mw, cost in points:
        while len(hull) > 1:
            (first_mw, first_cost), (last_mw, last_cost) = hull[-2:]
            if (last_cost - first_cost) * (mw - first_mw) < (cost - first_cost) * (last_mw - first_mw):
                break
            hull.pop()
        hull.append((mw, cost))
    return hull
