"""Where a figure crosses 0 as one number is varied: by the secant method, kept inside what the runs have shown."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from essdesign.tools.study.points import Axis

MOST_FURTHER_RUNS = 8
_NEAR_ENOUGH = 2e-3  # of how far the figure moves over the first values
Tried = Mapping[float, float | None]  # the figure at each value, in the order of their runs; None where there is none


def next_value(axis: Axis, tried: Tried) -> float | None:
    """The value to run next, or None where the search is over."""
    known = _known(tried)
    if len(known) < 2 or len(tried) >= len(axis.values) + MOST_FURTHER_RUNS or _zero(axis, tried) is not None:
        return None
    if bracket := _bracket(axis, tried):
        low, high = bracket
        value = _secant(known, *sorted(known, key=lambda each: abs(known[each]))[:2])
        if value is None or not low < value < high:
            value = _secant(known, low, high) if len(tried) % 2 else (low + high) / 2
        value = min(max(round(value), low + 1), high - 1) if axis.whole and value is not None else value
    else:
        value = _outwards(axis, tried)
    # With six digits, the value that is reported is one that can be typed.
    value = None if value is None else float(f"{value:.6g}")
    return None if value in tried else value


def crossing(axis: Axis, tried: Tried) -> dict[str, Any] | None:
    """Only what runs have shown: the value at which it is 0, or two that it lies between, or the range without one."""
    if len(known := _known(tried)) < 2:
        return None
    if (value := _zero(axis, tried)) is not None:
        return {"found": "at", "from": value, "to": value}
    if bracket := _bracket(axis, tried):
        return {"found": "between", "from": bracket[0], "to": bracket[1]}
    return {"found": "none", "from": min(known), "to": max(known)}


def _known(tried: Tried) -> dict[float, float]:
    return {value: figure for value in sorted(tried) if (figure := tried[value]) is not None}


def _zero(axis: Axis, tried: Tried) -> float | None:
    known = _known(tried)
    first = [known[value] for value in axis.values if value in known]
    first = first if len(first) > 1 else list(known.values())
    nearest = min(known, key=lambda value: abs(known[value]))
    # The steps of a whole number are too coarse for "near enough".
    allowed = (1e-9 if axis.whole else _NEAR_ENOUGH) * (max(first) - min(first)) / max(len(first) - 2, 1)
    return nearest if abs(known[nearest]) < allowed else None


def _bracket(axis: Axis, tried: Tried) -> tuple[float, float] | None:
    """Two neighbours of opposite signs. Of several such, the nearest to the case's own value."""
    known, own = _known(tried), axis.values[0]
    pairs = [pair for pair in pairwise(known) if known[pair[0]] * known[pair[1]] < 0]
    return min(pairs, key=lambda pair: min(abs(value - own) for value in pair), default=None)


def _secant(known: Mapping[float, float], a: float, b: float) -> float | None:
    return None if known[a] == known[b] else a - known[a] * (b - a) / (known[b] - known[a])


def _outwards(axis: Axis, tried: Tried) -> float | None:
    """On from an end at which the figure is still heading for 0, as far as the axis goes."""
    known = _known(tried)
    values = list(known)
    for end, inner in sorted([values[:2], values[:-3:-1]], key=lambda pair: abs(known[pair[0]])):
        if abs(known[end]) >= abs(known[inner]) * (1 - 1e-6) or (value := _secant(known, end, inner)) is None:
            continue
        value = min(max(value, axis.least), axis.most)
        if axis.whole and value != end:
            value = end + max(round(abs(value - end)), 1) * (1 if value > end else -1)
        if failed := [each for each in tried if each not in known and min(end, value) <= each <= max(end, value)]:
            # The figure may still cross before the plan stops working, so the gap is halved a few times.
            edge = min(failed, key=lambda each: abs(each - end))
            if abs(edge - end) < (max(axis.values) - min(axis.values)) / 7:
                continue
            value = (end + edge) // 2 if axis.whole else (end + edge) / 2
        if value not in tried:
            return value
    return None
