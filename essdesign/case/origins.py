"""Which series each of a case's inputs by step is made from, and how.

It holds no value of any series but the forecasts, so what follows from it cannot depend on what really happens.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

NOW, DAY_AHEAD, TWO_DAYS, ALWAYS = range(4)  # a series that is another's forecast is known for two days
Input = tuple[str, str]  # a part of the Case, and one of its arrays by step
Values = NDArray[np.float64]
Series = Mapping[str, Values]
Recipe = Callable[[Series], Values]  # each value comes from one series at most. It must pickle, so it is no lambda


@dataclass(frozen=True, eq=False)
class Origins:
    steps: int = 0  # of the series
    recipes: Mapping[Input, Recipe] = field(default_factory=dict)
    reach: Mapping[str, int] = field(default_factory=dict)  # by series id
    forecasts: Series = field(default_factory=dict)  # by the id of the series that is forecast
    typed: bool = False  # whether any series has `known` or `forecast`

    def reach_by_input(self) -> dict[Input, NDArray[np.int8]]:
        found: dict[Input, NDArray[np.int8]] = {}
        for reach in set(self.reach.values()):
            marked = self._ones_but({name: np.nan for name, own in self.reach.items() if own == reach})
            for key, recipe in self.recipes.items():
                if (reached := np.isnan(recipe(marked))).any():
                    found.setdefault(key, np.full(reached.shape, ALWAYS, np.int8))[reached] = reach
        return {key: found[key] for key in self.recipes if key in found}

    def forecast_by_input(self) -> dict[Input, Values]:
        marked, forecast = self._ones_but(dict.fromkeys(self.forecasts, np.nan)), self._ones_but(self.forecasts)
        return {
            key: np.where(reached, recipe(forecast), np.nan)
            for key, recipe in (self.recipes.items() if self.forecasts else ())
            if (reached := np.isnan(recipe(marked))).any()
        }

    def then(self, change: Callable[[Values], Values], only: Input | None = None) -> "Origins":
        """For a case whose arrays by step, or ``only`` one of them, went through this change. It must pickle."""
        changed = {key: partial(_then, recipe, change) for key, recipe in self.recipes.items() if only in (None, key)}
        return replace(self, recipes={**self.recipes, **changed})

    def _ones_but(self, others: Mapping[str, Values | float]) -> Series:
        return {name: np.broadcast_to(others.get(name, 1.0), self.steps) for name in self.reach}


def _then(recipe: Recipe, change: Callable[[Values], Values], series: Series) -> Values:
    return change(recipe(series))
