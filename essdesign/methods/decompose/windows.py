"""Cuts the horizon into overlapping windows, and settles the stores' levels where they meet."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from essdesign.case.types import Case, Floats, Ints, Period
from essdesign.model.choices import Choices, Ratings, retention
from essdesign.model.market import billing

CORE_HOURS, MARGIN_HOURS = 48, 12
QUICK_WINDOW = 4000  # columns: a network that is too small to fill so many gets longer windows
SLOW_WINDOW, SLOW_NETWORK = 100_000, 16_000  # columns, with stores and without: past this, windows are shorter


@dataclass(frozen=True)
class Span:
    """A window's steps. The cores tile the horizon; the margins keep the fixed end levels away from them.

    Windows of one colour never overlap, so they can be solved at once.
    """

    start: int
    stop: int
    core: range
    colour: int


def windows_for(case: Case, choices: Choices, stretch: int) -> list[Span]:
    """Whole multiples and halves keep the windows at the same hours of the day, so that one's basis suits the next."""
    core, columns, stores = CORE_HOURS / case.timeline.step_hours, _columns(case, choices), choices.may_build.any()
    halvings = int(is_slow(case, choices)) if stores else max(math.ceil(math.log2(columns / SLOW_NETWORK)), 0)
    scale = stretch / 2**halvings
    core *= scale * max(QUICK_WINDOW // (scale * columns), 1)
    return lay_windows(case, max(round(core), 1), round(core * MARGIN_HOURS / CORE_HOURS) if stores else 0)


def is_slow(case: Case, choices: Choices) -> bool:
    return _columns(case, choices) > SLOW_WINDOW


def _columns(case: Case, choices: Choices) -> float:
    """Roughly, in a core of the usual length with every site built."""
    a_step = len(case.generators.ids) + len(case.lines.ids) + 2 * len(case.grid.node) + 3 * choices.may_build.sum()
    return max(int(a_step), 1) * CORE_HOURS / case.timeline.step_hours


def lay_windows(case: Case, core_steps: int, margin_steps: int) -> list[Span]:
    spans = []
    for period in case.timeline.periods:
        cores = [range(start, stop) for start, stop in pairwise(_cuts(case, period, core_steps))]
        for number, core in enumerate(cores):
            before = min(margin_steps, len(cores[number - 1]) // 2) if number else 0
            after = min(margin_steps, len(cores[number + 1]) // 2) if number + 1 < len(cores) else 0
            spans.append(Span(core.start - before, core.stop + after, core, number % 2))
    return spans


def _cuts(case: Case, period: Period, core_steps: int) -> list[int]:
    count = max(math.ceil((period.stop - period.start) / core_steps - 0.5), 1)
    cuts = np.append(period.start + core_steps * np.arange(count), period.stop)
    if case.grid.peak_charge_per_mw_month.any():
        # A peak ties a month's steps together, so a month's prices must all come from one window.
        months = np.append(billing(case.timeline).starts, len(case.timeline))
        cuts = np.unique(months[np.abs(months[:, None] - cuts).argmin(axis=0)])
    return cuts.tolist()


def reachable_levels(case: Case, ratings: Ratings, period: Period, times: Ints, wanted: Floats) -> Floats:
    """The levels nearest to those wanted that each store can pass through in turn, and still end the period right.

    ``times`` rise, and count steps as a Period does; ``wanted`` is by (time, site).
    """
    sites, hours, kept = case.sites, case.timeline.step_hours, retention(case)
    rise = ratings.charge_mw * sites.charge_efficiency * hours
    fall = ratings.discharge_mw * hours / sites.discharge_efficiency
    fill = sites.initial_fill * ratings.energy_mwh

    def over(steps: int) -> tuple[Floats, Floats]:
        """What is left of a level after so many steps, and of a MWh added in each."""
        left = np.maximum(kept**steps, 1e-100)
        return left, np.divide(1 - left, 1 - kept, out=np.full(len(kept), float(steps)), where=kept < 1)

    levels, level, now = np.empty_like(wanted), fill, period.start
    for number, time in enumerate(times.tolist()):
        (left, added), (left_at_end, added_at_end) = over(time - now), over(period.stop - time)
        low = np.maximum(level * left - fall * added, (fill - rise * added_at_end) / left_at_end)
        high = np.minimum(level * left + rise * added, (fill + fall * added_at_end) / left_at_end)
        level = np.clip(np.minimum(np.maximum(wanted[number], low), high), 0, ratings.energy_mwh)
        levels[number], now = fill if time in (period.start, period.stop) else level, time
    return levels
