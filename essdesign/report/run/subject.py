"""What a report is about: one run, with the units and names in which every part of the report speaks of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, wraps
from typing import Any, Concatenate, ParamSpec

from essdesign.case.tariffs.times import MONTHS
from essdesign.case.types import Case
from essdesign.case.units import Units
from essdesign.report.run.folded import folded
from essdesign.report.run.plants import Plants, is_plant
from essdesign.report.views.table import Column, Kind, Table, count, figure, size_kind
from essdesign.result.costs import pypsa_constant
from essdesign.result.outcome import Audited, Outcome
from essdesign.result.record import Record
from essdesign.result.years import outcome_in

Row = dict[str, Any]
LINE_COLUMNS = (Column("line", "Line"), Column("from", "From"), Column("to", "To"))
MODULES = Column("modules", "Modules", "integer")
FORESIGHT, AS_OPERATED = "with perfect foresight", "as operated"
_DUST = 1e-6
_ONE_YEAR_DUST = 100  # times the rounding of a cost
_P = ParamSpec("_P")


@dataclass(frozen=True)
class Subject:
    outcome: Outcome
    saved: Record  # as in result.json
    whole: "Subject | None" = None  # the project's life, where the outcome is one year of it. The record is the life's
    year: int = 1

    @cached_property
    def plants(self) -> Plants:
        return self.whole.plants if self.whole else Plants(self.case)

    @cached_property
    def record(self) -> Record:
        """With each storage plant as one site."""
        return self.whole.record if self.whole else folded(self.outcome, self.saved, self.plants)

    @cached_property
    def is_network(self) -> bool:
        """A storage plant's own node is no place."""
        return bool((~self.plants.is_node).sum() > 1)

    @cached_property
    def has_lines(self) -> bool:
        return not self.plants.is_line.all()

    @cached_property
    def detail(self) -> "Subject":
        """The year that the bills, the energy and the steps are shown for. A plain run is its own."""
        return self.in_detail(self.record["detail_year"]) if self.case.life and self.outcome.best else self

    @cached_property
    def with_storage(self) -> "Subject":
        """The year in detail, or the first with storage where that is built later."""
        first = next((build["year"] for build in self.new_builds if build["kind"] == "site"), None)
        return self.in_detail(first) if first and not self.detail.best.plan.built.any() else self.detail

    def in_detail(self, year: int) -> "Subject":
        return Subject(outcome_in(self.outcome, year), self.saved, self, year)

    @cached_property
    def operated(self) -> Row | None:
        """The figures with no foresight, where there is something for it to change."""
        found: Row | None = self.record.get("operated")
        if not found or found["all_known"]:
            return None
        differs = found["breaches"] or abs(found["total_cost"] - self.record["total_cost"]) > self.negligible
        return found if differs or self.best.plan.built.any() else None

    @cached_property
    def as_operated(self) -> "Subject":
        """For money alone: the schedule and the rest of the record stay those with foresight."""
        assert self.operated is not None
        keys = ("total_cost", "no_storage_cost", "saving", "costs", "finance")
        return replace(self, saved=self.saved | {key: self.saved["operated"][key] for key in keys} | {"operated": None})

    @cached_property
    def constant(self) -> float:
        """The part of the yearly cost that only makes it match PyPSA's objective. Nobody pays or earns it."""
        return pypsa_constant(self.case)

    def costs_or_earns(self, total: float) -> str:
        """Such as "costs 500 EUR", without PyPSA's constant."""
        cost = total - self.constant
        return f"earns {self.money(-cost)}" if cost < -self.negligible else f"costs {self.money(cost)}"

    def marked(self, table: Table, basis: str = FORESIGHT) -> Table:
        """Beside figures as operated, a title must say which it has."""
        return replace(table, title=f"{table.title}, {basis}") if self.operated and table.title else table

    @property
    def in_year(self) -> str:
        """What a title ends with, to tell one year from the whole life."""
        return f" in year {self.year}" if self.whole else ""

    @property
    def case(self) -> Case:
        return self.outcome.case

    @property
    def best(self) -> Audited:
        assert self.outcome.best is not None
        return self.outcome.best

    @cached_property
    def new_sites(self) -> list[Row]:
        return [site for site in self.record["sites"] if not site["given"]]

    @cached_property
    def new_plants(self) -> list[Row]:
        """The new sites with a charger and a discharger of their own."""
        return list(filter(is_plant, self.new_sites))

    @cached_property
    def new_stores(self) -> list[Row]:
        """The other new sites."""
        return [site for site in self.new_sites if not is_plant(site)]

    def ratings(self, plants: list[Row]) -> list[str]:
        """Such as "charger 30 MW", of these plants together."""
        sums = {role: sum(row[f"{role}_mw"] for row in plants) for role in ("charger", "discharger")}
        several = len({row["asset"] for row in plants}) > 1
        return [f"{role}{'s' * several} {self.size_mw(mw)}" for role, mw in sums.items() if mw]

    @property
    def plants_resized(self) -> list[str]:
        """For a table of other sizes."""
        return ["A plant's charger and discharger are resized with its store."] * bool(self.new_plants)

    @property
    def generator_noun(self) -> str:
        return "generator" if self.plants else "plant"

    def part_name(self, row: Row) -> str:
        """For a table that keeps the parts of a plant apart, as each has its own lifetime."""
        return self.plants.part_name(row["kind"], row["asset"]) or asset_name(row)

    @property
    def modules(self) -> list[str]:
        """Their number in words, where all new stores are of one type that comes in modules."""
        sites = self.new_stores
        alike = len({site["type"] for site in sites}) == 1 and all(site["modules"] for site in sites)
        return [count(sum(site["modules"] for site in sites), "module")] if alike else []

    @cached_property
    def new_assets(self) -> list[Row]:
        return [*self.new_sites, *self.record["new_generators"], *self.record["line_upgrades"]]

    @cached_property
    def purchases(self) -> list[Row]:
        """Each new build. A plain case has all in year 1."""
        return [build for build in self.record["builds"] if not build["given"]]

    @property
    def new_builds(self) -> list[Row]:
        """Only a project's life has stages to tell."""
        return self.purchases if self.case.life else []

    @property
    def has_price_per_year(self) -> bool:
        return any(asset["price"] and asset["lifetime_years"] is None for asset in self.new_assets)

    @property
    def fades(self) -> bool:
        return bool(self.case.life and self.case.life.terms.fade_per_year[self.best.plan.sizes[:, 0] > 0].any())

    @property
    def years_left_out(self) -> bool:
        return bool(self.case.life and len(self.case.life.operated) < self.case.life.length)

    @property
    def without_storage(self) -> Row | None:
        """The best plan with no storage, where one was looked for and found."""
        other: Row | None = self.record["without_storage"] if self.case.life else None
        return other if other and other["feasible"] else None

    @property
    def taxed(self) -> str:
        """Of the cash flow and its present value. A yearly cost or saving is always before tax."""
        return "after tax" if self.case.tax_rate else "before tax"

    @property
    def yearly_cost_of_new(self) -> float:
        return float(sum(asset["yearly_cost"] for asset in self.new_assets))

    @property
    def builds(self) -> bool:
        return bool(self.new_assets)

    @property
    def compares(self) -> bool:
        return self.builds and self.outcome.baseline is not None

    @property
    def sales_cap_decides(self) -> bool:
        return bool(self.record["without_sales_cap"] and self.record["without_sales_cap"]["decides"])

    @property
    def value_left_matters(self) -> bool:
        """Whether the NPV is more than a twentieth lower without what the assets are worth in the last year."""
        money = self.record["finance"]
        return bool(money) and money["npv"] - money["npv_without_residual_value"] > 0.05 * abs(money["npv"])

    @property
    def one_meter(self) -> bool:
        return not self.is_network and len(self.connections) == 1

    @property
    def has_tiers(self) -> bool:
        """On energy."""
        return any(bill.tiers for bill in self.case.grid.whole_bills)

    @cached_property
    def connections(self) -> list[int]:
        """Those that can carry power. A converted network keeps a constant cost on one that cannot."""
        grid = self.case.grid
        return [place for place in range(len(grid.node)) if grid.import_mw[place] or grid.export_mw[place]]

    @property
    def offers_more_than_storage(self) -> bool:
        return bool(self.case.lines.max_upgrade_mw[~self.plants.is_line].any() or self.case.generators.max_new_mw.any())

    @cached_property
    def baseline_name(self) -> str:
        """The baseline keeps the case's own sites and builds nothing else, so "no storage" is not always true of it."""
        if self.whole:
            return self.whole.baseline_name
        return "nothing new" if self.case.sites.given.any() or self.offers_more_than_storage else "no storage"

    @property
    def without(self) -> str:
        return f"With {self.baseline_name}"

    @property
    def baseline_words(self) -> str:
        """What follows "against" or "more than". Under a guarantee the baseline is no plan that the case allows."""
        if self.case.has_guarantee:
            return f"{self.baseline_name} and no guarantee"
        return "no storage" if self.baseline_name == "no storage" else "building nothing new"

    @property
    def backup_unpriced(self) -> str:
        """What follows a return on the price, so that a poor one is not taken for advice against the backup."""
        return " These figures count what the backup costs, and put no value on having it." * self.case.has_guarantee

    @property
    def cannot_serve(self) -> str:
        """Why another plan has no figures. With a baseline, only the guarantee can be what stops it."""
        if not self.case.has_guarantee:
            return "cannot serve the case"
        return "would not last the blackout" + ", or cannot serve the case" * (self.outcome.baseline is None)

    @property
    def with_plan(self) -> str:
        return "With the plan" if self.builds else self.without

    @cached_property
    def negligible(self) -> float:
        """The money a year that counts as 0 beside the plan's costs. The baseline's may hold a penalty of any size."""
        return self.outcome.best.rounding if self.outcome.best else 0.0

    @property
    def _own_dust(self) -> float:
        """For a year's own money. A solver's tolerance holds for a whole life, so one year may be off by far more."""
        return self.negligible * (_ONE_YEAR_DUST if self.whole or self.case.life else 1)

    @property
    def _yearly_dust(self) -> float:
        return self._own_dust if self.whole else self.negligible

    @cached_property
    def _dust(self) -> float:
        """The MW or MWh that count as 0 beside this case's mean power."""
        return _DUST * max(map(abs, self.record["energy"].values()), default=0.0) / 8760

    def remarks(self, skip: int = 0) -> list[str]:
        """The run's notes, and the warnings but for the first ``skip``."""
        warnings = self.record["warnings"][skip:]
        return [*(f"Note: {text}" for text in self.record["notes"]), *(f"Warning: {text}" for text in warnings)]

    @property
    def units(self) -> Units:
        return (self.whole or self).case.units

    @property
    def a_year(self) -> str:
        if self.whole:
            return f"{self.case.currency}{self.in_year}".strip()
        return (f"{self.case.currency} a year" if self.case.currency else "per year") + ", level" * bool(self.case.life)

    def per(self, unit: str) -> str:
        return f"{self.case.currency} per {unit}".strip()

    def money(self, amount: float) -> str:
        return figure(amount if abs(amount) > self._yearly_dust else 0.0, "money", self.case.currency)

    def saves(self, saving: float) -> str:
        """What is paid for a guarantee is a cost, and no loss."""
        if saving < 0 and self.case.has_guarantee:
            return f"costs {self.money(-saving)} a year more than {self.baseline_words}"
        return f"{'saves' if saving >= 0 else 'loses'} {self.money(abs(saving))} a year"

    def at_most(self, amount: float) -> str:
        """Beside costs that are shown in whole units, a part of a cent is a cent."""
        is_tiny = 0 < amount < 0.01 and abs(self.record["total_cost"]) >= 100
        return figure(0.01 if is_tiny else amount, "money_at_most", self.case.currency)

    def mw(self, mw: float) -> str:
        return figure(mw * self.units.per_mw, unit=self.units.power)

    def mwh(self, mwh: float) -> str:
        return figure(mwh * self.units.per_mw, unit=self.units.energy)

    @property
    def size_kind(self) -> Kind:
        return size_kind(self.case.has_guarantee)

    def size_mw(self, mw: float) -> str:
        """Of something to buy."""
        return figure(mw * self.units.per_mw, self.size_kind, self.units.power)

    def size_mwh(self, mwh: float) -> str:
        return figure(mwh * self.units.per_mw, self.size_kind, self.units.energy)

    def size(self, key: str, title: str) -> Column:
        return (self.energy if key.endswith("_mwh") else self.power)(key, title, self.size_kind)

    @property
    def plant_columns(self) -> list[Column]:
        return [self.size("charger_mw", "Charger"), self.size("discharger_mw", "Discharger")]

    @property
    def node_column(self) -> list[Column]:
        """None where there is only one node to name."""
        return [Column("node", "Node")] if self.is_network else []

    def power(self, key: str, title: str, kind: Kind = "number") -> Column:
        return Column(key, title, kind, self.units.power, self.units.per_mw, dust=self._dust * (kind != "exact"))

    def energy(self, key: str, title: str, kind: Kind = "number", per: str = "") -> Column:
        return Column(key, title, kind, f"{self.units.energy} {per}".strip(), self.units.per_mw, dust=self._dust)

    def amount(self, key: str, title: str, kind: Kind = "money") -> Column:
        return Column(key, title, kind, self.case.currency, dust=self._own_dust)

    def yearly(self, key: str, title: str, kind: Kind = "money") -> Column:
        return Column(key, title, kind, self.a_year, dust=self._yearly_dust)

    def unit_price(self, key: str, title: str, unit: str, kind: Kind = "exact") -> Column:
        """For a figure that is held per MW or per MWh."""
        return Column(key, title, kind, self.per(unit), 1 / self.units.per_mw)


def of_one_year(make: Callable[Concatenate[Subject, _P], Table]) -> Callable[Concatenate[Subject, _P], Table]:
    """For a table of one year. Of a project's life it shows the year in detail, and its title says which that is."""

    @wraps(make)
    def table(run: Subject, /, *args: _P.args, **options: _P.kwargs) -> Table:
        made = make(run.detail, *args, **options)
        return replace(made, title=made.title + run.detail.in_year)

    return table


def month_name(month: str) -> str:
    """``2025-01`` as ``Jan 2025``."""
    return f"{MONTHS[int(month[-2:]) - 1][:3].title()} {month[:-3]}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def asset_name(row: Row) -> str:
    return f"Line {row['asset']}" if row["kind"] == "line" else str(row["asset"])


def used(columns: list[Column], rows: Sequence[Row]) -> list[Column]:
    return [column for column in columns if any(column.of(row) for row in rows)]


def total_of(rows: list[Row], label: str, *keys: str) -> Row | None:
    return {label: "Total"} | {key: sum(row.get(key) or 0 for row in rows) for key in keys} if len(rows) > 1 else None
