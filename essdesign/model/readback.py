"""Between a program's values and the planner's terms."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from essdesign.case.plan import OutageValues, Plan, Schedule
from essdesign.case.types import Floats, Ints
from essdesign.model.assets.ratings import SIZE
from essdesign.model.candidates import PEAK, UPGRADE, Candidates
from essdesign.model.carbon import cap_prices
from essdesign.model.investment import NO_COLUMN, size_columns
from essdesign.model.life import LifeCandidates
from essdesign.model.limits import LazyProgram, Limits
from essdesign.model.peaks import highest_imports, peak_duals
from essdesign.model.program import Program
from essdesign.model.scope import Scope

_STORE_COLUMNS = ("charge_mw", "discharge_mw", "stored_mwh")


@dataclass(frozen=True, eq=False)
class Prices:
    """The duals of a program's rows and of its enforced limits, in money a year."""

    rows: Floats
    enforced: Ints
    limits: Floats  # by enforced limit, never above 0

    def of_lines(self, limits: Limits) -> "Prices":
        """Without the blackouts' cuts."""
        chosen = limits.of_lines(self.enforced)
        return Prices(self.rows, self.enforced[chosen], self.limits[chosen])


def with_lazy_limits(scope: Scope, program: Program, limits: Limits) -> LazyProgram:
    """The scope's whole program, ready for its lazy constraints."""
    table, lines = scope.candidates, len(scope.case.lines.ids)
    added = np.full(lines, NO_COLUMN)
    added[table.member[table.kind == UPGRADE]] = size_columns(program, len(table))[table.kind == UPGRADE, SIZE]
    return LazyProgram(program, limits, scope.steps, added, np.zeros(lines))


def by_member(scope: Scope, program: Program, values: Floats, name: str, members: Ints) -> Floats:
    """A block's values by (step, member), with zeros for the members that it lacks. Unwritten zeros take no memory."""
    found = np.zeros((len(scope.steps), len(members)))
    if (block := program.columns.get(name)) and block.of(values).any():
        has = np.isin(members, block.members)
        found[:, has] = block.of(values)[:, np.searchsorted(block.members, members[has])]
    return found


def slack_mw(scope: Scope, program: Program, values: Floats) -> Floats:
    """By (step, node): above 0 where it is short, and below where it has too much."""
    nodes = np.arange(len(scope.case.nodes.ids))
    return by_member(scope, program, values, "short_mw", nodes) - by_member(scope, program, values, "surplus_mw", nodes)


def netted(net: Floats) -> tuple[Floats, Floats]:
    """Its two directions, of which at most one is above zero."""
    return np.maximum(net, 0) + 0.0, np.maximum(-net, 0) + 0.0


def read_schedule(scope: Scope, lazy: LazyProgram, values: Floats, prices: Prices, plan: Plan) -> Schedule:
    """For the sites built, with what is left of running both ways netted out."""
    case, program = scope.case, lazy.program
    values, built = np.clip(values, program.lower, program.upper) + 0.0, np.flatnonzero(plan.built)

    def read(name: str, members: Ints | int) -> Floats:
        return by_member(scope, program, values, name, np.arange(members) if isinstance(members, int) else members)

    generation, flow = read("generation_mw", len(case.generators.ids)), read("flow_mw", len(case.lines.ids))
    if block := program.columns.get("new_generation_mw"):
        generation[:, scope.candidates.member[block.members]] += block.of(values)
    if scope.shift_factors:
        flow[:, lazy.limits.lines] = lazy.flows(values)
    reserve = np.zeros((len(scope.steps), len(built), len(case.services.ids)))
    for service in range(reserve.shape[2]):
        reserve[..., service] = read(f"reserve_mw:{service}", built)
    charge, discharge, stored = (read(name, built) for name in _STORE_COLUMNS)
    imports, exports = netted(read("import_mw", len(case.grid.node)) - read("export_mw", len(case.grid.node)))
    line_value, outage_values = _line_values(scope, lazy, prices)
    price = _an_hour(scope, program.rows["balance"].of(prices.rows))
    return Schedule(
        *netted(charge - discharge),
        stored_mwh=stored,
        generation_mw=generation,
        import_mw=imports,
        export_mw=exports,
        flow_mw=flow,
        unserved_mw=read("unserved_mw", len(case.nodes.ids)),
        price=price,
        line_value=line_value,
        reserve_mw=reserve,
        peak_price=_an_hour(scope, peak_duals(scope.candidates.peaks, program, prices.rows, imports.shape)),
        outage_values=outage_values,
        spill_mw=case.inflows.inflow_mw - read("inflow_mw", case.inflows.site),
        cap_price=cap_prices(case, program, values, prices.rows, scope.units),
    )


def _an_hour(scope: Scope, duals: Floats, steps: Ints | None = None) -> Floats:
    """For a MW and an hour. What an interior point leaves on a row that does not bind is no price."""
    hours = scope.hours if steps is None else scope.hours[steps, 0]
    price = np.divide(duals, hours, out=np.zeros(duals.shape), where=hours > 0)
    price[~(np.abs(price) > 1e-3 * scope.units.price)] = 0
    return price


def _line_values(scope: Scope, lazy: LazyProgram, prices: Prices) -> tuple[sparse.csc_array, OutageValues]:
    program, limits, prices = lazy.program, lazy.limits, prices.of_lines(lazy.limits)
    lines = scope.case.lines
    step, outage, line, _ = limits.decode(prices.enforced)
    shape = len(scope.steps), len(lines.ids)
    value = sparse.csc_array((-prices.limits, (step, limits.lines[line])), shape)

    def of(members: Ints, by_step: Floats) -> sparse.csc_array:
        at, member = np.nonzero(by_step)
        return sparse.csc_array((by_step[at, member], (at, members[member])), shape)

    if flow := program.columns.get("flow_mw"):
        columns = slice(flow.start, flow.start + flow.size)
        gain = (program.matrix[:, columns].T @ prices.rows - program.cost[columns]).reshape(flow.shape)
        value += of(flow.members, np.where(lines.one_way[flow.members], np.maximum(gain, 0), np.abs(gain)))
    for name in ("forward_limit", "backward_limit"):
        if limit := program.rows.get(name):
            value += of(limit.members, np.abs(limit.of(prices.rows)))
    value.data = _an_hour(scope, value.data * lines.capacity_profile[value.tocoo().coords], value.indices)
    value.eliminate_zeros()
    each = _an_hour(scope, -prices.limits, step)
    after = (outage > 0) & (each > 0)
    lost = limits.lines[limits.lost[outage[after] - 1]]
    return value, OutageValues(step[after], lost, limits.lines[line[after]], each[after])


def sizes_with_peaks(table: Candidates, plan: Plan, schedule: Schedule) -> Floats:
    sizes, runs = table.sizes_of(plan), [(table, schedule)]
    if isinstance(table, LifeCandidates):
        runs = [(year.table, schedule.years[year.operated[0]]) for year in table.years]
    sizes[table.kind == PEAK, SIZE] = np.concatenate([highest_imports(own.peaks, run) for own, run in runs])
    return sizes


def start_values(scope: Scope, program: Program, plan: Plan, schedule: Schedule) -> Floats:
    """For a solver to start from. What a schedule does not hold, such as angles, is nan, and the solver fills it in."""
    values, columns = np.full(len(program.cost), np.nan), size_columns(program, len(scope.candidates))
    sizes = sizes_with_peaks(table := scope.candidates, plan, schedule)
    values[columns[columns != NO_COLUMN]] = sizes[columns != NO_COLUMN]
    if isinstance(table, LifeCandidates):
        for year, own, usable, part in zip(
            table.years, scope.years, table.usable_plans(sizes), program.parts, strict=True
        ):
            start = start_values(own, part.program, usable, schedule.years[year.operated[0]])
            values[part.columns] = start[part.sizes.shape[0] :]
        pairs = program.one_way
        for name, is_store in (("charging", True), ("importing", False)):
            if block := program.columns.get(name):
                ways = pairs.only((pairs.is_store == is_store) & (values[pairs.outward] > 0))
                out = program.step[ways.outward].astype(np.int64) * 2**32 + ways.member
                block.of(values)[:] = ~np.isin(np.asarray(block.steps) * 2**32 + block.members, out)
        return values
    known = {name: getattr(schedule, name) for name in ("import_mw", "export_mw", "flow_mw", "unserved_mw")}
    if not scope.case.generators.max_new_mw.any():
        known["generation_mw"] = schedule.generation_mw
    for name in _STORE_COLUMNS:
        known[name] = np.zeros((len(scope.steps), len(plan.built)))
        known[name][:, plan.built] = getattr(schedule, name)
    known |= {"charging": known["discharge_mw"] <= 0, "importing": schedule.export_mw <= 0}
    for name, block in program.columns.items():
        if name in known:
            whole = known[name]
            block.of(values)[...] = whole[block.steps, block.members] if block.paired else whole[:, block.members]
    return values
