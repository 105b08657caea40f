"""A Scope tells the one compiler which program is wanted: the whole MILP, its relaxation, or one window."""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from essdesign.case.types import Case, Floats, Ints
from essdesign.model.choices import Choices, Ratings

# Which way a store or a grid connection may run in a step. IN is charging or importing.
# A SHARED store may run both ways, as if for part of the step each.
FREE, IN, OUT, BINARY, SHARED = 0, 1, 2, 3, 4
Directions = NDArray[np.int8]


_PRICE_UNITS: WeakKeyDictionary[Case, float] = WeakKeyDictionary()


def price_unit(case: Case) -> float:
    """The money that solvers count a MWh's price in. Their tolerances suit prices of 1 to 10,000, where it is 1."""
    if case not in _PRICE_UNITS:
        prices = (case.grid.buy_price, case.grid.sell_price, case.generators.cost_per_mwh)
        highest = np.concatenate([np.maximum(price.max(axis=0), -price.min(axis=0)) for price in prices])
        highest = highest[highest > 0] if highest.any() else np.array([case.unserved_cost_per_mwh or 1.0])
        # One token cost, or one penalty, must not set the unit for all the rest.
        typical = float(highest.max() if highest.max() < 1 else max(np.median(highest), 1.0))
        _PRICE_UNITS[case] = 1.0 if 1 <= typical <= 1e4 else typical / 100
    return _PRICE_UNITS[case]


@dataclass(frozen=True, eq=False)
class Window:
    """Some steps of one period, run with given ratings between given levels. Arrays are over all the case's sites."""

    start: int
    stop: int
    ratings: Ratings
    first_mwh: Floats
    last_mwh: Floats
    peak_mw: Floats  # by (billing month, connection): the highest import outside the window, already paid for


@dataclass(frozen=True, eq=False)
class Scope:
    case: Case
    choices: Choices
    sites: Ints  # those that get columns
    window: Window | None = None  # None: every period, with the sizes to be chosen
    relaxed: bool = False  # yes/no decisions may take any value from 0 to 1
    storage_directions: Directions | None = None  # by (step, site) of this scope; None is FREE
    grid_directions: Directions | None = None  # by (step, connection); FREE is BINARY where selling pays more
    slack_cost_per_mwh: float | None = None  # lets nodes go unbalanced at this price
    idle_on_ties: bool = False  # a trace of wear, so that no store cycles or burns energy for nothing

    @staticmethod
    def whole(case: Case, choices: Choices, *, relaxed: bool = False) -> "Scope":
        return Scope(case, choices, np.flatnonzero(choices.may_build), relaxed=relaxed)

    @cached_property
    def span(self) -> slice:
        return slice(0, len(self.case.timeline)) if self.window is None else slice(self.window.start, self.window.stop)

    @cached_property
    def steps(self) -> Ints:
        return np.arange(self.span.start, self.span.stop)

    @cached_property
    def hours(self) -> Floats:
        """As a column: what a MW in each step counts for in a year."""
        return self.case.timeline.hours_a_year[self.span, None]

    @cached_property
    def firsts(self) -> Ints:
        """The places in ``steps`` where a store starts afresh."""
        return np.array([0] if self.window else [period.start for period in self.case.timeline.periods])

    @cached_property
    def lasts(self) -> Ints:
        return np.append(self.firsts[1:], len(self.steps)) - 1
