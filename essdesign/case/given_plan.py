"""Checks a plan that a user gave against a case. What it builds goes by id, so a plan moves between cases."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from essdesign._errors import Fault, InputError
from essdesign.case.fields import check_row, like
from essdesign.case.life.years import outside, project_year
from essdesign.case.plan import Plan
from essdesign.case.types import Case, Floats
from essdesign.formats.document import Row
from essdesign.formats.names import advice, nearest, quoted
from essdesign.formats.plan_file import PLAN, PlanTable
from essdesign.formats.typed_years import years_text

_ROUNDING = 1e-6  # a size this share past a limit is taken for the limit
_TYPED_ROUNDING = 1e-3  # 10 MWh at 3.333 MW is three hours


def with_plan(case: Case, table: PlanTable) -> tuple[Case, Plan]:
    """The case, with the table's warnings added, and the plan. Raises InputError with every fault."""
    checker = _Checker(case, list(table.faults))
    checker.add_all(table.rows)
    faults = checker.faults + [Fault(table.place, message) for message in _past_the_limits(case, checker.builds)]
    if faults:
        raise InputError(faults)
    plan = Plan.of_builds(case, checker.builds) if case.life else checker.builds[0]
    notes = (*table.notes, *checker.notes, *_doubts_on_sums(case, table, plan))
    return replace(case, warnings=(*case.warnings, *notes)), plan


class _Checker:
    def __init__(self, case: Case, faults: list[Fault]) -> None:
        self.case, self.faults = case, faults
        self.years = case.life.build_years if case.life else (1,)
        given = Plan.nothing_new(case)
        self.builds = [Plan.of_sizes(case, build.sizes) for build in given.builds] or [given]
        self.stage = 0  # the place among the builds of the year whose rows are being added
        self.nodes, self.types = dict.fromkeys(case.nodes.ids), dict.fromkeys(case.sites.type)
        self.notes: list[Fault] = []
        self.lines = {name: at for at, name in enumerate(case.lines.ids)}
        self.generators = {name: at for at, name in enumerate(case.generators.ids)}
        pairs = zip(case.sites.node, case.sites.type, strict=True)
        self.sites = {(case.nodes.ids[node], kind): site for site, (node, kind) in enumerate(pairs)}
        self.seen: dict[tuple[str, int, int], Row] = {}

    def add_all(self, typed_rows: list[Row]) -> None:
        """Year by year, since the limits hold for all builds so far."""
        by_stage: dict[int, list[Row]] = {}
        for typed in typed_rows:
            row = check_row(typed, PLAN, self.faults)
            stage = self._stage_of(row)
            if stage == 0:  # at once, so that the faults are in the file's order
                self._add_row(row)
            elif stage is not None:
                by_stage.setdefault(stage, []).append(row)
        for stage in sorted(by_stage):
            self.stage = stage
            for row in by_stage[stage]:
                self._add_row(row)

    def _stage_of(self, row: Row) -> int | None:
        life, typed, first = self.case.life, row.values.get("year", 1), self.case.sources.first_year or 1
        year = project_year(typed, first)
        if "year" in row.faulty:
            return None
        if year in self.years:
            return self.years.index(year)
        if reason := outside(typed, first, life.length if life else None):
            message = f"which is {reason}"
        else:
            builds = f"only in {'years' if len(self.years) > 1 else 'year'} {years_text(self.years)}"
            wanted = years_text(sorted({*self.years, year}))
            message = (
                f"{f'which is year {year}, ' * (typed != year)}but the case builds {builds}. Under settings, give it "
                f'build_years: [{wanted}], or add --set "settings.build_years={wanted}".'
            )
        self.faults.append(row.fault("year", f"year is {typed}, {message}"))
        return None

    def _add_row(self, row: Row) -> None:
        # A generator's node says nothing new, but may well stand beside it.
        if any(map(row.has, ("type", "energy_mwh", "power_mw"))) or (row.has("node") and not row.has("generator")):
            self._add_site(row)
        if any(map(row.has, ("line", "generator", "added_mw"))):
            self._add_capacity(row)

    def _before(self, sizes: str, place: int) -> float:
        """What the earlier years have built."""
        return sum(getattr(build, sizes)[place] for build in self.builds[: self.stage])

    def _add_site(self, row: Row) -> None:
        if len(self.nodes) == 1 and not row.has("node"):  # a report names no node where there is only one
            row = row.with_value("node", next(iter(self.nodes)), row.place)
        if self.stage and row.has("power_mw") and not row.has("energy_mwh"):
            row = row.with_value("energy_mwh", 0.0, row.place)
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
        low, high, before = sites.min_energy_mwh[site], sites.max_energy_mwh[site], self._before("energy_mwh", site)
        if self.stage and not energy and not row.values.get("power_mw"):
            return
        if sites.given[site] and self.stage:
            message = f"the case itself builds {name} in year 1, at a given size, so it cannot be enlarged."
            self.faults.append(row.fault("year", f"{message} To top it up, add a store of another type."))
            return
        if module := 0.0 if sites.given[site] else sites.module_mwh[site]:
            count = energy / module
            if abs(count - round(count)) > _TYPED_ROUNDING * min(count, 1):
                self.faults.append(row.fault("energy_mwh", _between_modules(row, name, count, module)))
                return
            energy = round(count) * module
        if sites.given[site]:
            low = high = sites.energy_mwh[site]
            limit = f"the case itself builds {name} at {_amount(row, 'energy_mwh', low)}"
        elif before + energy == 0:
            if self.stage:
                message = f"this row adds only a rating, but nothing of {name} stands in that year. Give it a size."
                self.faults.append(row.fault("power_mw", message))
            return
        elif before + energy < low:
            limit = f"the min_energy_mwh of {name} is {_amount(row, 'energy_mwh', low)}"
        elif module:
            most = f"{sites.max_modules[site]:,.0f} of {_amount(row, 'energy_mwh', module)}"
            limit = f"{name} may have at most {most}. To allow more modules, raise its max_modules or largest size"
        else:
            limit = f"the max_energy_mwh of {name} is {_amount(row, 'energy_mwh', high)}"
        if low * (1 - _ROUNDING) <= before + energy <= high * (1 + _ROUNDING):
            build = self.builds[self.stage]
            build.energy_mwh[site] = np.clip(energy, low - before, max(high - before, 0))
            build.power_mw[site] = self._rating(row, site)
        else:
            self.faults.append(row.fault("energy_mwh", f"{_typed(row, 'energy_mwh', before)}, but {limit}."))

    def _rating(self, row: Row, site: int) -> float:
        """The case's own where it fixes one, else the row's, else nan."""
        sites, name = self.case.sites, quoted(self.case.site_ids[site])
        energy, typed = self.builds[self.stage].energy_mwh[site], row.values.get("power_mw", np.nan)
        fixed = np.fmin(sites.power_mw[site], energy / sites.duration_hours[site])
        before, whole = self._before("power_mw", site), self._before("energy_mwh", site) + energy
        hours = sites.min_duration_hours[site]
        if abs(typed - fixed) > _TYPED_ROUNDING * fixed:
            why = f"the case itself rates {name} at"
            if np.isnan(sites.power_mw[site]) and sites.module_mw[site] > 0:
                why = f"each module of {name} has {_amount(row, 'power_mw', sites.module_mw[site])}, which makes"
            elif np.isnan(sites.power_mw[site]):
                why = f"the duration_hours of {name} is {sites.duration_hours[site]:g}, which at this size is"
            message = f"{_typed(row, 'power_mw')}, but {why} {_amount(row, 'power_mw', fixed)}."
            self.faults.append(row.fault("power_mw", f"{message} Leave it out, or change the case."))
        elif np.isnan(before) and typed > 0:
            message = f"{_typed(row, 'power_mw')}, but an earlier build of {name} leaves its rating to be chosen."
            self.faults.append(row.fault("power_mw", f"{message} Give that a rating too, or leave this one out."))
        elif np.isnan(fixed) and (before + typed) * hours > whole * (1 + _TYPED_ROUNDING):
            message = (
                f"{_typed(row, 'power_mw', before)}, but the min_duration_hours of {hours:g} holds {name} to "
                f"{_amount(row, 'power_mw', whole / hours)}. To let it run at its rating, give its type "
                "min_duration_hours: 0."
            )
            self.notes.append(row.fault("power_mw", message))
        return typed if np.isnan(fixed) else fixed

    def _add_capacity(self, row: Row) -> None:
        if row.has("line") and row.has("generator"):
            self.faults.append(row.fault("generator", "a row adds to a line or to a generator. Give each its own row."))
        elif row.has("generator"):
            self._add(row, "generator", self.generators, self.case.generators.max_new_mw, "new_mw")
        else:
            self._add(row, "line", self.lines, self.case.lines.max_upgrade_mw, "added_mw")

    def _add(self, row: Row, kind: str, index: dict[str, int], limits: Floats, sizes: str) -> None:
        what, field = ("an upgrade", "max_upgrade_mw") if kind == "line" else ("a new generator", "max_new_mw")
        complete = self._has(row, what, kind, "added_mw")
        name = self._id(row, kind, index, f"{kind}s")
        if not complete or name is None or not self._is_first(row, kind, index[name], name):
            return
        added, most, before = row.values["added_mw"], limits[index[name]], self._before(sizes, index[name])
        if before + added <= most * (1 + _ROUNDING):
            getattr(self.builds[self.stage], sizes)[index[name]] = min(added, max(most - before, 0))
            return
        limit = f"has no {field}, so it cannot be {'upgraded' if kind == 'line' else 'enlarged'}"
        if most:
            limit = f"may gain at most {_amount(row, 'added_mw', most)}"
        message = f"{_typed(row, 'added_mw', before)}, but the {kind} {quoted(name)} {limit}."
        self.faults.append(row.fault("added_mw", message))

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
        first = self.seen.setdefault((field, place, self.stage), row)
        if first is not row:
            when = f" for year {self.years[self.stage]}" * (len(self.years) > 1)
            message = f"{quoted(name)} is given twice{when}, first at {first.place}. Keep one."
            self.faults.append(row.fault(field, message))
        return first is row


def _between_modules(row: Row, name: str, count: float, module: float) -> str:
    nearest = (_amount(row, "energy_mwh", whole * module) for whole in (int(count), int(count) + 1) if whole)
    return (
        f"{_typed(row, 'energy_mwh')}, but {name} comes in whole modules of {_amount(row, 'energy_mwh', module)}. "
        f"Give {' or '.join(nearest)}."
    )


def _typed(row: Row, name: str, before: float = 0.0) -> str:
    told = row.told(name, ",.12g")
    return f"{told}, which is added to the earlier {_amount(row, name, before)}" if before else told


def _amount(row: Row, name: str, size: float) -> str:
    """A size in the unit in which the row gives this field."""
    return f"{size / 10 ** row.places_moved(name):,.12g} {like(row, PLAN, name).unit}"


def _past_the_limits(case: Case, builds: list[Plan]) -> Iterator[str]:
    added = np.nan_to_num([build.sizes for build in builds])
    stands = added[:, :, 0].cumsum(axis=0) > 0
    if case.max_sites is not None and (count := stands[-1, : len(case.sites)].sum()) > case.max_sites:
        yield f"the plan has {count:,} sites, and the case's max_sites is {case.max_sites:,}."
    price = (_prices(case) * np.dstack([np.diff(stands, axis=0, prepend=False), added])).sum()
    if case.budget is not None and price > case.budget * (1 + _ROUNDING):
        yield f"the plan's price is at least {price:,.2f}, and the case's budget is {case.budget:,.2f}."


def _prices(case: Case) -> Floats:
    """By (build year, asset, part), as in Terms."""
    if case.life:
        return case.life.terms.price[np.array(case.life.build_years) - 1]
    sites, lines, plants = case.sites, case.lines, case.generators
    fixed = np.concatenate([sites.fixed_cost, lines.upgrade_fixed_cost, plants.fixed_cost])
    each = Plan(
        sites.energy_cost_per_mwh, sites.power_cost_per_mw, lines.upgrade_cost_per_mw, plants.capacity_cost_per_mw
    )
    return np.column_stack([fixed, each.sizes])[None]


def _doubts_on_sums(case: Case, table: PlanTable, plan: Plan) -> Iterator[Fault]:
    """A life's result lists its builds, and adds them up beside them. Only the builds are the plan."""
    if table.summed and len(plan.builds) > 1:
        yield Fault(
            table.summed[0],
            "these sizes are a project's builds added up, so each is taken to be built at once. To keep their years, "
            "give the result's builds as the plan.",
        )
    if table.sums:
        sums = _Checker(replace(case, life=None), [])
        sums.add_all(table.sums)
        if sums.faults or not np.allclose(sums.builds[0].sizes[:, 0], plan.sizes[:, 0], rtol=1e-6, atol=1e-9):
            yield Fault(
                table.sums[0].place,
                "the plan is read from the builds, year by year, and they no longer add up to the totals beside them. "
                "If you changed these totals, change the builds instead.",
            )
