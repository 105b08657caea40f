"""Checks a plan that a user gave against a case. What it builds goes by id, so a plan moves between cases."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from essdesign._errors import Fault, InputError
from essdesign.case.fields import check_row, like
from essdesign.case.plan import Plan
from essdesign.case.types import Case, Floats
from essdesign.formats.document import Row
from essdesign.formats.names import advice, nearest, quoted
from essdesign.formats.plan_file import PLAN, PlanTable

_ROUNDING = 1e-6  # a size this share past a limit is taken for the limit
_TYPED_ROUNDING = 1e-3  # 10 MWh at 3.333 MW is three hours


def with_plan(case: Case, table: PlanTable) -> tuple[Case, Plan]:
    """The case, with the table's warnings added, and the plan. Raises InputError with every fault."""
    checker = _Checker(case, list(table.faults))
    for typed in table.rows:
        row = check_row(typed, PLAN, checker.faults)
        # A generator's node says nothing new, but may well stand beside it.
        if any(map(row.has, ("type", "energy_mwh", "power_mw"))) or (row.has("node") and not row.has("generator")):
            checker.add_site(row)
        if any(map(row.has, ("line", "generator", "added_mw"))):
            checker.add_capacity(row)
    faults = checker.faults + [Fault(table.place, message) for message in _past_the_limits(case, checker.plan)]
    if faults:
        raise InputError(faults)
    return replace(case, warnings=(*case.warnings, *table.notes, *checker.notes)), checker.plan


class _Checker:
    def __init__(self, case: Case, faults: list[Fault]) -> None:
        self.case, self.faults = case, faults
        self.plan = Plan.nothing_new(case)
        self.nodes, self.types = dict.fromkeys(case.nodes.ids), dict.fromkeys(case.sites.type)
        self.notes: list[Fault] = []
        self.lines = {name: at for at, name in enumerate(case.lines.ids)}
        self.generators = {name: at for at, name in enumerate(case.generators.ids)}
        pairs = zip(case.sites.node, case.sites.type, strict=True)
        self.sites = {(case.nodes.ids[node], kind): site for site, (node, kind) in enumerate(pairs)}
        self.seen: dict[tuple[str, int], Row] = {}

    def add_site(self, row: Row) -> None:
        if len(self.nodes) == 1 and not row.has("node"):  # a report names no node where there is only one
            row = row.with_value("node", next(iter(self.nodes)), row.place)
        complete = self._has(row, "a site", "node", "type", "energy_mwh")
        node, kind = self._id(row, "node", self.nodes, "nodes"), self._id(row, "type", self.types, "types allowed")
        if not complete or node is None or kind is None:
            return
        energy, site = row.values["energy_mwh"], self.sites.get((node, kind))
        if site is None:
            if energy > 0:
                self.faults.append(row.fault("type", f"the case does not allow {quoted(kind)} at {quoted(node)}."))
        elif self._is_first(row, "type", site, f"{node}/{kind}"):
            self._size_site(row, site, energy)

    def _size_site(self, row: Row, site: int, energy: float) -> None:
        sites, name = self.case.sites, quoted(self.case.site_ids[site])
        low, high = sites.min_energy_mwh[site], sites.max_energy_mwh[site]
        if sites.given[site]:
            low = high = sites.energy_mwh[site]
            limit = f"the case itself builds {name} at {_amount(row, 'energy_mwh', low)}"
        elif energy == 0:
            return
        elif energy < low:
            limit = f"the min_energy_mwh of {name} is {_amount(row, 'energy_mwh', low)}"
        else:
            limit = f"the max_energy_mwh of {name} is {_amount(row, 'energy_mwh', high)}"
        if low * (1 - _ROUNDING) <= energy <= high * (1 + _ROUNDING):
            self.plan.energy_mwh[site] = np.clip(energy, low, high)
            self.plan.power_mw[site] = self._rating(row, site)
        else:
            self.faults.append(row.fault("energy_mwh", f"{_typed(row, 'energy_mwh')}, but {limit}."))

    def _rating(self, row: Row, site: int) -> float:
        """The case's own where it fixes one, else the row's, else nan."""
        sites, energy, name = self.case.sites, self.plan.energy_mwh[site], quoted(self.case.site_ids[site])
        typed = row.values.get("power_mw", np.nan)
        fixed = np.fmin(sites.power_mw[site], energy / sites.duration_hours[site])
        if abs(typed - fixed) > _TYPED_ROUNDING * fixed:
            why = f"the case itself rates {name} at"
            if np.isnan(sites.power_mw[site]):
                why = f"the duration_hours of {name} is {sites.duration_hours[site]:g}, which at this size is"
            message = f"{_typed(row, 'power_mw')}, but {why} {_amount(row, 'power_mw', fixed)}."
            self.faults.append(row.fault("power_mw", f"{message} Leave it out, or change the case."))
        elif np.isnan(fixed) and typed * (hours := sites.min_duration_hours[site]) > energy * (1 + _TYPED_ROUNDING):
            message = (
                f"{_typed(row, 'power_mw')}, but the min_duration_hours of {hours:g} holds {name} to "
                f"{_amount(row, 'power_mw', energy / hours)}. To let it run at its rating, give its type "
                "min_duration_hours: 0."
            )
            self.notes.append(row.fault("power_mw", message))
        return typed if np.isnan(fixed) else fixed

    def add_capacity(self, row: Row) -> None:
        if row.has("line") and row.has("generator"):
            self.faults.append(row.fault("generator", "a row adds to a line or to a generator. Give each its own row."))
        elif row.has("generator"):
            self._add(row, "generator", self.generators, self.case.generators.max_new_mw, self.plan.new_mw)
        else:
            self._add(row, "line", self.lines, self.case.lines.max_upgrade_mw, self.plan.added_mw)

    def _add(self, row: Row, kind: str, index: dict[str, int], limits: Floats, sizes: Floats) -> None:
        what, field = ("an upgrade", "max_upgrade_mw") if kind == "line" else ("a new generator", "max_new_mw")
        complete = self._has(row, what, kind, "added_mw")
        name = self._id(row, kind, index, f"{kind}s")
        if not complete or name is None or not self._is_first(row, kind, index[name], name):
            return
        added, most = row.values["added_mw"], limits[index[name]]
        if added <= most * (1 + _ROUNDING):
            sizes[index[name]] = min(added, most)
            return
        limit = f"has no {field}, so it cannot be {'upgraded' if kind == 'line' else 'enlarged'}"
        if most:
            limit = f"may gain at most {_amount(row, 'added_mw', most)}"
        self.faults.append(row.fault("added_mw", f"{_typed(row, 'added_mw')}, but the {kind} {quoted(name)} {limit}."))

    def _has(self, row: Row, what: str, *names: str) -> bool:
        self.faults += [
            row.fault(name, f"{what} needs {like(row, PLAN, name).name}.") for name in names if not row.has(name)
        ]
        return all(name in row.values for name in names)

    def _id(self, row: Row, field: str, known: Collection[str], what: str) -> str | None:
        if (typed := row.values.get(field)) is None:
            return None
        # An apostrophe is how a CSV file keeps an id such as =A from being a formula.
        name = next((name for name in (typed, typed.removeprefix("'")) if name in known), None)
        if name is None:
            hint = advice(nearest(typed, known), known, what)
            self.faults.append(row.fault(field, f"{quoted(typed)} is not one of the case's {what}. {hint}"))
        return name

    def _is_first(self, row: Row, field: str, place: int, name: str) -> bool:
        first = self.seen.setdefault((field, place), row)
        if first is not row:
            self.faults.append(row.fault(field, f"{quoted(name)} is given twice, first at {first.place}. Keep one."))
        return first is row


def _typed(row: Row, name: str) -> str:
    return row.told(name, ",.12g")


def _amount(row: Row, name: str, size: float) -> str:
    """A size in the unit in which the row gives this field."""
    return f"{size / 10 ** row.places_moved(name):,.12g} {like(row, PLAN, name).unit}"


def _past_the_limits(case: Case, plan: Plan) -> list[str]:
    sites, lines, messages = case.sites, case.lines, []
    if case.max_sites is not None and plan.built.sum() > case.max_sites:
        messages.append(f"the plan has {plan.built.sum():,} sites, and the case's max_sites is {case.max_sites:,}.")
    price = sites.fixed_cost @ plan.built + sites.energy_cost_per_mwh @ plan.energy_mwh
    price += sites.power_cost_per_mw @ np.nan_to_num(plan.power_mw)
    price += lines.upgrade_fixed_cost @ (plan.added_mw > 0) + lines.upgrade_cost_per_mw @ plan.added_mw
    price += case.generators.fixed_cost @ (plan.new_mw > 0) + case.generators.capacity_cost_per_mw @ plan.new_mw
    if case.budget is not None and price > case.budget * (1 + _ROUNDING):
        messages.append(f"the plan's price is at least {price:,.2f}, and the case's budget is {case.budget:,.2f}.")
    return messages
