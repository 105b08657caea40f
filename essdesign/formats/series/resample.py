"""A series' mean over other steps, so that energy is kept both ways."""

import numpy as np

from essdesign.formats.series.types import Flags, Floats, Ints


def steps_used(count: int, step: int, starts: Ints, length: int) -> Flags:
    """Which of a series' ``count`` steps the spans touch. ``starts`` are in seconds from the series' start."""
    opened = np.bincount(starts // step, minlength=count + 1)
    closed = np.bincount(-(-(starts + length) // step), minlength=count + 1)
    return np.cumsum(opened - closed)[:count] > 0


def means(values: Floats, step: int, starts: Ints, length: int) -> Floats:
    """The mean over each span, with every value held through its own step. The spans must touch no gap."""
    first = starts // step
    if np.array_equal(first, (starts + length - 1) // step):
        return values[first]
    if length % step == 0 and not (starts % step).any() and len(starts) * (length // step) <= 4 * len(values):
        return values[first[:, None] + np.arange(length // step)].mean(axis=1)
    padded = np.append(np.nan_to_num(values), 0.0).astype(np.longdouble)
    before = np.concatenate([[0], np.cumsum(padded)]) * step

    def integral(until: Ints) -> np.ndarray:
        return before[until // step] + padded[until // step] * (until % step)

    return ((integral(starts + length) - integral(starts)) / length).astype(np.float64)
