"""Checks a plan that a user gave against a case. Sites and lines go by id, so a plan moves between cases."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from essdesign._errors import Fault, InputError
from essdesign.case.fields import check_row
from essdesign.case.plan import Plan
from essdesign.case.types import Case
from essdesign.formats.document import Row
from essdesign.formats.names import advice, nearest, quoted
from essdesign.formats.plan_file import PLAN, SITE_FIELDS, UPGRADE_FIELDS, PlanTable

_ROUNDING = 1e-6  # a size this share past a limit is taken for the limit


def with_plan(case: Case, table: PlanTable) -> tuple[Case, Plan]:
    """The case, with the table's warnings added, and the plan. Raises InputError with every fault."""
    checker = _Checker(case, list(table.faults))
    for typed in table.rows:
        row = check_row(typed, PLAN, checker.faults)
        if any(name in row.values for name in SITE_FIELDS):
            checker.add_site(row)
        if any(name in row.values for name in UPGRADE_FIELDS):
            checker.add_upgrade(row)
    faults = checker.faults + [Fault(table.place, message) for message in _past_the_limits(case, checker.plan)]
    if faults:
        raise InputError(faults)
    return replace(case, warnings=(*case.warnings, *table.notes)), checker.plan


class _Checker:
    def __init__(self, case: Case, faults: list[Fault]) -> None:
        self.case, self.faults = case, faults
        self.plan = Plan.nothing_new(case)
        self.nodes, self.types = dict.fromkeys(case.nodes.ids), dict.fromkeys(case.sites.type)
        self.lines = {name: line for line, name in enumerate(case.lines.ids)}
        pairs = zip(case.sites.node, case.sites.type, strict=True)
        self.sites = {(case.nodes.ids[node], kind): site for site, (node, kind) in enumerate(pairs)}
        self.seen: dict[tuple[str, int], Row] = {}

    def add_site(self, row: Row) -> None:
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
            limit = f"the case itself builds {name} at {low:,.12g} MWh"
        elif energy == 0:
            return
        elif energy < low:
            limit = f"the min_energy_mwh of {name} is {low:,.12g}"
        else:
            limit = f"the max_energy_mwh of {name} is {high:,.12g}"
        if low * (1 - _ROUNDING) <= energy <= high * (1 + _ROUNDING):
            self.plan.energy_mwh[site] = np.clip(energy, low, high)
            self.plan.power_mw[site] = row.values.get("power_mw", np.nan)
        else:
            self.faults.append(row.fault("energy_mwh", f"energy_mwh is {energy:,.12g}, but {limit}."))

    def add_upgrade(self, row: Row) -> None:
        complete = self._has(row, "an upgrade", "line", "added_mw")
        name = self._id(row, "line", self.lines, "lines")
        if not complete or name is None or not self._is_first(row, "line", self.lines[name], name):
            return
        added, most = row.values["added_mw"], self.case.lines.max_upgrade_mw[self.lines[name]]
        if added <= most * (1 + _ROUNDING):
            self.plan.added_mw[self.lines[name]] = min(added, most)
        else:
            limit = f"may gain at most {most:,.12g} MW" if most else "has no max_upgrade_mw, so it cannot be upgraded"
            self.faults.append(
                row.fault("added_mw", f"added_mw is {added:,.12g}, but the line {quoted(name)} {limit}.")
            )

    def _has(self, row: Row, what: str, *names: str) -> bool:
        self.faults += [row.fault(name, f"{what} needs {name}.") for name in names if not row.has(name)]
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


def _past_the_limits(case: Case, plan: Plan) -> list[str]:
    sites, lines, messages = case.sites, case.lines, []
    if case.max_sites is not None and plan.built.sum() > case.max_sites:
        messages.append(f"the plan has {plan.built.sum():,} sites, and the case's max_sites is {case.max_sites:,}.")
    price = sites.fixed_cost @ plan.built + sites.energy_cost_per_mwh @ plan.energy_mwh
    price += sites.power_cost_per_mw @ np.nan_to_num(plan.power_mw)
    price += lines.upgrade_fixed_cost @ (plan.added_mw > 0) + lines.upgrade_cost_per_mw @ plan.added_mw
    if case.budget is not None and price > case.budget * (1 + _ROUNDING):
        messages.append(f"the plan's price is at least {price:,.2f}, and the case's budget is {case.budget:,.2f}.")
    return messages
