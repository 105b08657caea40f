"""How far ahead a controller knows each of a case's inputs by step."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from essdesign.case.types import Case, Floats

NOW, DAY_AHEAD, TWO_DAYS, ALWAYS = range(4)  # a series that is another's forecast is known for two days
Input = tuple[str, str]  # a part of the Case, and one of its arrays by step


@dataclass(frozen=True, eq=False)
class Knowledge:
    """Both are by (step, id), as the input is. An input that comes from no series is in neither."""

    reach: dict[Input, NDArray[np.int8]]
    forecast: dict[Input, Floats]  # the input as its series' forecast gives it; nan where there is none


def inputs_of(case: Case) -> dict[Input, Floats]:
    parts = ((name, part) for name, part in vars(case).items() if hasattr(part, "SECTIONS"))
    return {(name, key): array for name, part in parts for key, array in vars(part).items() if np.ndim(array) == 2}


def knowledge_of(case: Case) -> Knowledge:
    """For a plain case, or one year of a life."""
    varying = {key: array for key, array in inputs_of(case).items() if array.size and np.ptp(array, axis=0).any()}
    kinds = {key: DAY_AHEAD if "price" in key[1] else NOW for key in varying}
    return Knowledge({key: np.broadcast_to(np.int8(kinds[key]), varying[key].shape) for key in varying}, {})
