"""What is built, and how it all runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from essdesign.case.types import Case, Flags, Floats, Ints

if TYPE_CHECKING:
    from scipy import sparse


@dataclass(frozen=True, eq=False)
class Plan:
    """A size for each of the case's sites, lines and generators, 0 where nothing is built.

    In a plan that a user gave, ``power_mw`` is nan where the rating is left for essdesign to choose.
    """

    energy_mwh: Floats
    power_mw: Floats
    added_mw: Floats  # by line
    new_mw: Floats  # by generator
    builds: tuple["Plan", ...] = ()  # over a project's life: what each of its build years adds. The rest is their sum

    @property
    def built(self) -> Flags:
        return self.energy_mwh > 0

    @property
    def sizes(self) -> Floats:
        """By asset, as in Terms: its MWh or MW, and a store's MW."""
        size = np.concatenate([self.energy_mwh, self.added_mw, self.new_mw])
        return np.column_stack([size, np.pad(self.power_mw, (0, len(size) - len(self.power_mw)))])

    def changed(self, change: Callable[["Plan"], "Plan"]) -> "Plan":
        """With the same change to each of its builds."""
        return replace(change(self), builds=tuple(map(change, self.builds)))

    @staticmethod
    def of_sizes(case: Case, sizes: Floats) -> "Plan":
        stores, lines, plants = np.split(sizes, np.cumsum([len(case.sites), len(case.lines.ids)]))
        return Plan(stores[:, 0], stores[:, 1], lines[:, 0], plants[:, 0])

    @staticmethod
    def of_builds(case: Case, builds: Sequence["Plan"]) -> "Plan":
        return replace(Plan.of_sizes(case, np.sum([build.sizes for build in builds], axis=0)), builds=tuple(builds))

    @staticmethod
    def nothing_new(case: Case) -> "Plan":
        """Only the sites that the case itself builds, with any ratings that it leaves open."""
        sites = case.sites
        energy, power = (np.where(sites.given, size, 0.0) for size in (sites.energy_mwh, sites.power_mw))
        plan = Plan(energy, power, np.zeros(len(case.lines.ids)), np.zeros(len(case.generators.ids)))
        if case.life is None:
            return plan
        nothing = Plan.of_sizes(case, np.zeros(plan.sizes.shape))
        return Plan.of_builds(case, [plan, *[nothing] * (len(case.life.build_years) - 1)])


@dataclass(frozen=True, eq=False)
class OutageValues:
    """An entry for each step in which a line's limit binds after the loss of another."""

    step: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    lost: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    line: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    value: Floats = field(default_factory=lambda: np.zeros(0))  # what one more MW of that limit saves in an hour


@dataclass(frozen=True, eq=False)
class Schedule:
    """Arrays by (step, id). The storage arrays have a column for each site built, in the case's order."""

    charge_mw: Floats
    discharge_mw: Floats
    stored_mwh: Floats  # at the end of the step
    generation_mw: Floats  # of old and new capacity together
    import_mw: Floats  # by grid connection
    export_mw: Floats
    flow_mw: Floats
    unserved_mw: Floats  # by node
    price: Floats  # by node: the marginal cost of one more MWh there
    line_value: "sparse.csc_array"  # by line: what one more MW of its capacity saves in an hour, outages included
    reserve_mw: Floats  # by (step, site built, service)
    peak_price: Floats  # by grid connection: the part of its node's price that is due to peak charges
    outage_values: OutageValues = field(default_factory=OutageValues)
    spill_mw: Floats = field(default_factory=lambda: np.zeros((1, 0)))  # by site with an inflow
    # By future, under max_co2_tonnes: what one more tonne a year there would save on average, over its probability.
    cap_price: Floats = field(default_factory=lambda: np.zeros(0))
    years: tuple["Schedule", ...] = ()  # over a project's life: one for each year operated, and the rest is empty

    @staticmethod
    def of_years(years: Sequence["Schedule"]) -> "Schedule":
        empty: dict[str, Any] = {name: np.zeros(0) for name, value in vars(years[0]).items() if hasattr(value, "shape")}
        return Schedule(**empty, outage_values=OutageValues(), years=tuple(years))
