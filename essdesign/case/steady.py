"""An array that is the same in every step is held as a broadcast view of one row, and should stay that small."""

import numpy as np


def is_steady(by_step: np.ndarray) -> bool:
    """Whether it is held so. One that is spelt out step by step is not, whatever its values."""
    return not (by_step.size and by_step.strides[0])


def distinct_steps(by_step: np.ndarray) -> np.ndarray:
    """One row where it is steady, and else all."""
    return by_step[:1] if is_steady(by_step) else by_step


def compact(array: np.ndarray) -> np.ndarray:
    """A broadcast view without its repeats, along any axis."""
    return array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]
