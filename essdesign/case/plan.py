"""What is built, and how it all runs."""

from dataclasses import dataclass

import numpy as np

from essdesign.case.types import Case, Flags, Floats


@dataclass(frozen=True, eq=False)
class Plan:
    """A size for each of the case's sites and lines, 0 where nothing is built.

    In a plan that a user gave, ``power_mw`` is nan where the rating is left for essdesign to choose.
    """

    energy_mwh: Floats
    power_mw: Floats
    added_mw: Floats

    @property
    def built(self) -> Flags:
        return self.energy_mwh > 0

    @staticmethod
    def nothing_new(case: Case) -> "Plan":
        """Only the sites that the case itself builds, with their ratings left open."""
        given = case.sites.given
        return Plan(
            np.where(given, case.sites.energy_mwh, 0.0), np.where(given, np.nan, 0.0), np.zeros(len(case.lines.ids))
        )


@dataclass(frozen=True, eq=False)
class Schedule:
    """Arrays by (step, id). The three storage arrays have a column for each site built, in the case's order."""

    charge_mw: Floats
    discharge_mw: Floats
    stored_mwh: Floats  # at the end of the step
    generation_mw: Floats
    import_mw: Floats  # by grid connection
    export_mw: Floats
    flow_mw: Floats
    unserved_mw: Floats  # by node
    price: Floats  # by node: the marginal cost of one more MWh there
    line_value: Floats  # by line: what one more MW of its capacity saves in an hour
