"""The Case: a valid, frozen study as whole arrays, with defaults filled and units settled.

Arrays by step have the shape (step, id). The steps of all periods, and then of all futures, are laid end to end, so
to the model a future is only more periods. A limit that was left out is ``inf``. Arrays are never written to, and
one that is constant in time may be a broadcast view.

An attribute with the name of a field in its class's ``SECTIONS`` of the schema is filled, hashed and shown by that
field's tags, so a new field needs only its line here, after the others of its class.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from essdesign._errors import Fault
from essdesign.case.digest import digest
from essdesign.case.options import Options
from essdesign.case.origins import Origins
from essdesign.case.time.billing import BillingPeriods
from essdesign.case.units import Units, units_for
from essdesign.formats.series.zones import offset_text

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Future:
    id: str
    probability: float


@dataclass(frozen=True)
class Period:
    """The steps ``start`` to ``stop`` (excluded). No store carries energy from one period to another."""

    start: int
    stop: int
    weight: float  # W: how many times a year its running costs count, before the future's probability
    future: int = 0  # its place in Timeline.futures; 0 where there are none


@dataclass(frozen=True, eq=False)
class Timeline:
    step_hours: float
    local_time: NDArray[np.datetime64]  # the wall clock at the start of each step, to the second
    utc_offset_minutes: Ints | None  # by step; None on a fixed clock with no zone
    month_hours: Floats  # by step: the real length of the calendar month that it starts in
    periods: tuple[Period, ...]  # they tile the steps, future by future
    futures: tuple[Future, ...] = ()

    def __len__(self) -> int:
        return len(self.local_time)

    @cached_property
    def probabilities(self) -> Floats:
        """By future. A case with none has one, which is certain."""
        return np.array([future.probability for future in self.futures] or [1.0])

    def probability(self, period: Period) -> float:
        return float(self.probabilities[period.future])

    @cached_property
    def firsts(self) -> Ints:
        """Each period's first step."""
        return np.array([period.start for period in self.periods])

    @cached_property
    def lasts(self) -> Ints:
        return np.array([period.stop - 1 for period in self.periods])

    @cached_property
    def period_of_step(self) -> Ints:
        return np.repeat(np.arange(len(self.periods)), self.lasts + 1 - self.firsts)

    @cached_property
    def future_of_step(self) -> Ints:
        return np.array([period.future for period in self.periods])[self.period_of_step]

    @cached_property
    def hours_a_year(self) -> Floats:
        """By step: the hours of an average year that it stands for, W × Δ × probability."""
        weights = np.array([period.weight * self.probability(period) for period in self.periods])
        return weights[self.period_of_step] * self.step_hours

    @cached_property
    def hours_in_its_future(self) -> Floats:
        """By step: the hours of a year that it stands for if its future comes, W × Δ."""
        return np.array([period.weight for period in self.periods])[self.period_of_step] * self.step_hours

    @cached_property
    def months(self) -> BillingPeriods:
        """The calendar months. Each counts Σ over periods of (W × the share of it that the period covers) times."""
        return self._billing_periods(self.local_time.astype("datetime64[M]").astype(np.int64), self.month_hours)

    @cached_property
    def years(self) -> BillingPeriods:
        """Each twelve months from the horizon's start. They count by their share of its weighted hours."""
        month = self.local_time.astype("datetime64[M]")
        into_month, first = self.local_time - month, self.local_time.argmin()
        year = ((month - month[first]).astype(np.int64) - (into_month < into_month[first])) // 12
        return self._billing_periods(year, np.bincount(self.future_of_step, self.hours_in_its_future)[0])

    @cached_property
    def year_of_month(self) -> Ints:
        """By billing month: the place in ``years`` of its earliest step. A true-up falls at the end of a month."""
        first = np.full(len(self.months), len(self.years))
        np.minimum.at(first, self.months.of_step, self.years.of_step)
        return np.unique(first, return_inverse=True)[1]

    def _billing_periods(self, number: Ints, whole_hours: Floats | float) -> BillingPeriods:
        numbers, of_step = np.unique(number, return_inverse=True)
        hours = self.hours_in_its_future
        return BillingPeriods(numbers, of_step, self.future_of_step, self.probabilities, hours, whole_hours)

    def starts_block(self, hours: float = 24.0) -> Flags:
        """By step: whether it is the first of a block, counted from local midnight. No block spans two periods."""
        day, period = self.local_time.astype("datetime64[D]"), self.period_of_step
        block = (self.local_time - day) // np.timedelta64(round(min(hours, 24.0) * 3600), "s")
        return np.append(True, (day[1:] != day[:-1]) | (block[1:] != block[:-1]) | (period[1:] != period[:-1]))

    def labels(self, steps: slice | Ints = slice(None)) -> list[str]:
        """Times as users see them. With a time zone they carry the offset, so that the repeated hour is told apart."""
        times = self.local_time[steps]
        whole_minutes = (times == times.astype("datetime64[m]")).all()
        clock = [text.replace("T", " ") for text in np.datetime_as_string(times, "m" if whole_minutes else "s")]
        if self.utc_offset_minutes is None:
            return clock
        offsets = (60 * self.utc_offset_minutes[steps]).tolist()
        return [text + offset_text(offset) for text, offset in zip(clock, offsets, strict=True)]


@dataclass(frozen=True, eq=False)
class Nodes:
    SECTIONS: ClassVar = ("nodes",)

    ids: tuple[str, ...]
    demand_mw: Floats  # by step
    latitude: Floats  # nan where not given
    longitude: Floats


@dataclass(frozen=True, eq=False)
class Generators:
    SECTIONS: ClassVar = ("generators",)

    ids: tuple[str, ...]
    node: Ints
    available_mw: Floats  # by step: what the capacity that stands already can give
    min_mw: Floats  # as typed: in a step with less available, it gives all of that
    cost_per_mwh: Floats  # by step
    co2_per_mwh: Floats  # by step, in tonnes
    profile: Floats  # by step: what each new MW can give. It means nothing where max_new_mw is 0
    max_new_mw: Floats  # finite; 0 where nothing can be added
    fixed_cost: Floats
    capacity_cost_per_mw: Floats
    yearly_rate: Floats  # annuity + upkeep_rate
    upkeep_rate: Floats
    lifetime_years: Floats  # nan where the prices are already per year


@dataclass(frozen=True, eq=False)
class Lines:
    SECTIONS: ClassVar = ("lines",)

    ids: tuple[str, ...]
    from_node: Ints
    to_node: Ints
    reactance_pu: Floats  # nan for a controllable line
    capacity_mw: Floats
    phase_shift_deg: Floats
    max_upgrade_mw: Floats  # finite; 0 where the line cannot be upgraded
    upgrade_fixed_cost: Floats
    upgrade_cost_per_mw: Floats
    upgrade_yearly_rate: Floats  # the share of the upgrade's price that is paid each year
    upgrade_lifetime_years: Floats  # nan where the prices are already per year
    outage: Flags  # as typed: whether its loss must be survived, where the case has outages
    emergency_capacity_mw: Floats  # capacity_mw where it is not given
    circuits: Floats  # at least 1, and an outage takes one. A line that is lost whole counts as 1
    capacity_profile: Floats  # by step: it multiplies both capacities and any upgrade. None is below 0
    one_way: Flags  # only a controllable line can be
    efficiency: Floats  # 1 unless it is one way
    cost_per_mwh: Floats  # by step, for what is sent; 0 unless it is one way


@dataclass(frozen=True, eq=False)
class PeakTier:
    """An extra price for the MW that a window bills above a limit. No sum of them takes its price below 0."""

    SECTIONS: ClassVar = ("tariff_tiers",)

    above_mw: float
    extra_per_mw: Floats  # by month of the year, from January; all twelve are the same for a yearly peak


@dataclass(frozen=True, eq=False)
class EnergyTier:
    """An extra price for what a month uses above a limit. Use is the import, less the export under netting."""

    SECTIONS: ClassVar = ("tariff_tiers",)

    above_mwh: float
    per_day: bool  # above_mwh is multiplied by the month's days
    above_hours: float  # times the month's highest import, added to the limit. Where it is above 0, no extra is
    extra_per_mwh: Floats  # by month of the year, from January; 0 where the tier does not apply


@dataclass(frozen=True, eq=False)
class WholeBill:
    """The terms of a connection whose bill is more than a sum over its steps and peaks."""

    SECTIONS: ClassVar = ("tariffs",)

    connection: int
    netting: str  # "month", "year", or "" for none. Under netting, the connection's sell_price is one number
    minimum_per_month: float  # 0 for none
    buy_fee_per_mwh: float  # the part of the connection's buy_price that is not netted
    tiers: tuple[EnergyTier, ...]


@dataclass(frozen=True, eq=False)
class PeakCharge:
    """One window of one connection's tariff: the rows of ``peak_charges`` that share a peak."""

    SECTIONS: ClassVar = ("peak_charges",)

    connection: int
    name: str
    covered: Flags  # by step
    per_year: bool  # one peak for each twelve months from the horizon's start, and not one for each calendar month
    price_per_mw: Floats  # by month of the year, from January; all twelve are the same where per_year
    ratchet: Floats  # by month of the year that is billed; 0 for none
    ratchet_months: int
    ratchet_from: Flags  # by month of the year whose peak is looked back to
    tiers: tuple[PeakTier, ...] = ()


@dataclass(frozen=True, eq=False)
class Grid:
    """The grid connections, at most one a node, with their tariffs and bands resolved into prices."""

    SECTIONS: ClassVar = ("tariffs", "grid")

    node: Ints
    buy_price: Floats  # by step, with any fee
    sell_price: Floats  # by step
    import_mw: Floats
    export_mw: Floats
    reactance_pu: Floats  # nan for a controllable connection
    fixed_charge_per_month: Floats
    co2_per_mwh: Floats  # by step, in tonnes for each MWh imported
    peak_charges: tuple[PeakCharge, ...]  # a tariff's peak_charge_per_mw_month is one of them
    whole_bills: tuple[WholeBill, ...] = ()  # of each connection with netting, a minimum or a tier, on a peak too


@dataclass(frozen=True, eq=False)
class Services:
    """The reserve markets. A symmetric one is both ``up`` and ``down``."""

    SECTIONS: ClassVar = ("services",)

    ids: tuple[str, ...]
    up: Flags
    down: Flags
    price: Floats  # by step, for a MW and an hour
    duration_hours: Floats
    max_mw: Floats
    block_hours: Floats  # nan where an offer may change in every step


@dataclass(frozen=True, eq=False)
class Sites:
    """Every node and storage type that is allowed there, by node and then by type, with overrides applied."""

    SECTIONS: ClassVar = ("sites", "storage_types")

    node: Ints
    type: tuple[str, ...]
    energy_mwh: Floats  # the size of a site that every plan has (above 0); nan where the size is to be chosen
    min_energy_mwh: Floats
    max_energy_mwh: Floats  # finite
    fixed_cost: Floats
    energy_cost_per_mwh: Floats
    power_cost_per_mw: Floats
    yearly_rate: Floats  # annuity + upkeep_rate: the share of the price that is paid each year
    upkeep_rate: Floats
    lifetime_years: Floats  # nan where the prices are already per year
    wear_cost_per_mwh: Floats
    max_charge_mw: Floats
    max_discharge_mw: Floats
    min_duration_hours: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    self_discharge_per_hour: Floats
    initial_fill: Floats  # from min_fill to max_fill
    min_fill: Floats
    max_fill: Floats
    ends: NDArray[np.str_]  # "fixed", "cyclic" or "free"
    power_mw: Floats  # the rating of a site whose row gives one; else nan
    duration_hours: Floats  # size over rating; nan where the two are chosen apart
    max_cycles_per_day: Floats
    capacity_payment_per_mw_year: Floats
    capacity_hours: Floats
    initial_loss: Flags  # whether self-discharge acts on the initial fill in a period's first step
    module_mwh: Floats  # a new size is a whole number of these; 0 for any size, and in a year of a life
    module_mw: Floats  # this and the next are as typed, or nan, and only for showing: other figures hold them
    module_cost: Floats
    max_modules: Floats  # the same as max_energy_mwh; nan for any size

    def __len__(self) -> int:
        return len(self.node)

    @property
    def given(self) -> Flags:
        """The sites that the case itself builds."""
        return ~np.isnan(self.energy_mwh)

    @property
    def free_rating(self) -> Flags:
        """The sites whose rating is left to be chosen, and has no price."""
        return (self.power_cost_per_mw == 0) & np.isnan(self.duration_hours) & np.isnan(self.power_mw)


@dataclass(frozen=True, eq=False)
class Inflows:
    """The sites that have one, in order. Each is of a given size."""

    SECTIONS: ClassVar = ("sites",)

    site: Ints
    inflow_mw: Floats  # by step; none is below 0

    def __len__(self) -> int:
        return len(self.site)


NO_INFLOWS = Inflows(np.zeros(0, np.int64), np.zeros((1, 0)))


@dataclass(frozen=True, eq=False)
class Backup:
    """The nodes that must survive a blackout, at most one row each."""

    SECTIONS: ClassVar = ("backup",)

    node: Ints
    hours: Floats  # 0 asks for no guarantee
    critical_share: Floats  # of the node's demand
    critical_mw: Floats  # in place of that; nan where it is not given

    def __len__(self) -> int:
        return len(self.node)

    @property
    def guaranteed(self) -> Ints:
        """The nodes whose row asks for some hours."""
        return self.node[self.hours > 0]


NO_BACKUP = Backup(np.zeros(0, np.int64), *np.zeros((3, 0)))


@dataclass(frozen=True)
class TariffSource:
    id: str
    terms: tuple[str, ...]  # its prices and charges in words, one a line, in the case's units and with no currency
    rate: str = ""  # the name of its record in the US Utility Rate Database; "" where it has none
    utility: str = ""
    file: str = ""  # of that record, as typed


@dataclass(frozen=True)
class SeriesSource:
    id: str
    future: str | None
    file: str  # as typed; "" for values typed in the case
    column: str
    dates: str  # the part that is used, in words
    step_minutes: float | None  # the file's own
    adjusted: str  # such as "unit: kW, scale: 1.1"; "" where it is used as it is
    year: int | None = None  # the project year from which it holds; None for a plain row


@dataclass(frozen=True)
class TrendSource:
    of: str  # as typed
    hit: str  # what it multiplies, in words, such as "demand of Town and Port"
    per_year: float | None  # None where it has points
    points: tuple[tuple[int, float], ...]  # each project year and its factor, in order
    factors: tuple[float, ...]  # by year from 1


@dataclass(frozen=True)
class Sources:
    """Where the figures came from, for a report's assumptions."""

    tariffs: tuple[TariffSource, ...] = ()  # by grid connection
    series: tuple[SeriesSource, ...] = ()
    holidays: tuple[str, ...] = ()
    sales_limit_typed: bool = False
    default_durations: frozenset[str] = frozenset()  # the ids of the sites whose min_duration_hours was left out
    stand_ins: frozenset[tuple[str, str, str]] = frozenset()  # the table, id and field of each that means "no limit"
    trends: tuple[TrendSource, ...] = ()
    first_year: int | None = None  # the calendar year of the case's start, which is the project's year 1
    forecasts: tuple[tuple[str, str], ...] = ()  # the id of each series that has one, and its forecast's
    # By table and id, for the rows that have one. A site's id is NODE/TYPE.
    pypsa_names: Mapping[tuple[str, str], str] = field(default_factory=dict, hash=False)
    pypsa_constant: tuple[int, ...] = ()  # the grid connections whose fixed charge is PyPSA's objective constant
    pypsa_not_modelled: str = ""  # what the network had, where the case's answer is not PyPSA's


@dataclass(frozen=True, eq=False)
class Terms:
    """The terms on which things are bought, with their trends. The assets are all sites, lines and generators."""

    price: Floats  # by (year from 1, asset, part): the fixed cost, and that of a MWh or MW, and of a store's MW
    upkeep_rate: Floats  # by (year from 1, asset)
    grant: Floats
    tax_credit: Floats
    lifetime_years: Floats  # by asset: whole, or nan where the prices are per year
    fade_per_year: Floats
    depreciation: NDArray[np.str_]  # a table such as "macrs5", a whole number of years, or "" for the lifetime


@dataclass(frozen=True, eq=False)
class Life:
    """A project's years, which count from 1.

    Each year that is operated is a plain Case of its own, with its trends and series, before inflation. Years that are
    alike share one. What limits or prices the builds is not a year's business: it has no budget, ``max_sites`` or least
    size, and the purchase prices as typed. Its given sites and old generators have faded, and a site that fades has no
    ``duration_hours``, since its rating does not fade with it.
    """

    length: int
    build_years: tuple[int, ...]  # in order, from 1
    operated: tuple[int, ...]  # in order, the build years among them. Each stands for those left out after it
    cases: tuple["Case", ...]  # by year operated
    terms: Terms

    @property
    def spans(self) -> Ints:
        """By year operated: how many years it stands for, itself included."""
        return np.diff([*self.operated, self.length + 1])


@dataclass(frozen=True, eq=False)
class Case:
    """A checked case. ``name``, ``description``, ``currency``, ``warnings`` and ``inputs_sha256`` are public."""

    SECTIONS: ClassVar = ("settings",)

    name: str
    description: str
    currency: str  # "" where not given
    timeline: Timeline = field(repr=False)
    nodes: Nodes = field(repr=False)
    generators: Generators = field(repr=False)
    lines: Lines = field(repr=False)
    grid: Grid = field(repr=False)
    sites: Sites = field(repr=False)
    services: Services = field(repr=False)
    discount_rate: float = 0.0
    base_mva: float = 100.0
    sales_limit: str = "generation"  # or "output", or "none"
    unserved_cost_per_mwh: float | None = None
    max_angle_deg: float | None = None
    budget: float | None = None
    max_sites: int | None = None
    outages: bool = False  # the network must survive the loss of any one line
    co2_price: float = 0.0
    project_years: int | None = None
    inflation: float = 0.0
    tax_rate: float = 0.0
    residual_value: str = "annuity"  # or "none"
    loan_share: float = 0.0
    loan_rate: float = 0.0
    loan_years: int | None = None
    backup: Backup = field(default=NO_BACKUP, repr=False)
    inflows: Inflows = field(default=NO_INFLOWS, repr=False)
    max_co2_tonnes: float | None = None
    life: Life | None = field(default=None, repr=False)  # None where all years are alike; else the rest is as typed
    options: Options = field(default=Options(), repr=False)
    warnings: tuple[Fault, ...] = field(default=(), repr=False)
    sources: Sources = field(default=Sources(), repr=False)
    typed_in_kw: bool = field(default=False, repr=False)
    origins: Origins = field(default=Origins(), repr=False)  # what changes an array by step must change them too

    @cached_property
    def units(self) -> Units:
        """Those that suit the most that it serves or sells."""
        demand = np.maximum(self.nodes.demand_mw.max(axis=0), -self.nodes.demand_mw.min(axis=0)).sum()
        plants = self.generators.available_mw.max(axis=0) + self.generators.max_new_mw
        trading = self.sites.max_energy_mwh.sum() if self.sales_limit == "none" and not demand else 0.0
        # What stands ready for an outage, or is typed for "no limit", says nothing of the size of what is served.
        sold = min(plants[np.isfinite(plants)].sum() + trading, self.grid.export_mw.sum())
        return units_for(max(demand, sold), self.typed_in_kw)

    @property
    def has_guarantee(self) -> bool:
        """Whether any node must survive a blackout. The baseline need not."""
        return bool(self.backup.hours.any())

    @property
    def most_co2_per_mwh(self) -> float:
        """Of its dirtiest generator or import, in any step. 0 where nothing emits."""
        return max(float(part.co2_per_mwh.max(initial=0.0)) for part in (self.generators, self.grid))

    @cached_property
    def site_ids(self) -> tuple[str, ...]:
        return tuple(
            f"{self.nodes.ids[node]}/{kind}" for node, kind in zip(self.sites.node, self.sites.type, strict=True)
        )

    @cached_property
    def inputs_sha256(self) -> str:
        """A hash of what the case says, series included. Its file format and layout do not change it."""
        return digest(self)
