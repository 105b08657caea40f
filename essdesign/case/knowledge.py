"""How far ahead a controller knows each of a case's inputs by step."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from essdesign.case.origins import Input
from essdesign.case.types import Case, Floats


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
    return Knowledge(case.origins.reach_by_input(), case.origins.forecast_by_input())
