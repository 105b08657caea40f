"""A fleet is many like stores that run as one, spread evenly over their nodes.

That restricts the model, so a fleet only steers. Where prices hardly differ between nodes it gives, for the work of one
store, nearly the prices that all of them would.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from essdesign.case.plan import Plan, Schedule
from essdesign.case.types import Flags, Floats, Ints
from essdesign.model.candidates import STORE, Candidates
from essdesign.model.program import Program, owners

Fleets = Sequence[Ints]  # the first site of each stands for it in a program


def fleets_among(table: Candidates, chosen: Flags, fewest: int) -> Fleets:
    """A store's services and firm power have limits that do not grow with its fleet, and its backup and inflow are
    its own."""
    case, stores = table.case, table.kind == STORE
    at = np.flatnonzero((chosen & ~table.backs_up)[stores] & (case.sites.capacity_payment_per_mw_year == 0))
    at = np.setdiff1d(at, case.inflows.site)
    if len(case.services.ids) or not len(at):
        return []
    versions = dict.fromkeys([case.sites, *(year.sites for year in (case.life.cases if case.life else ()))])
    columns = [column for sites in versions for name, column in vars(sites).items() if name != "node"]
    columns += [case.life.terms.fade_per_year[: len(case.sites)]] if case.life else []
    figures: list[np.ndarray] = [np.unique(column, return_inverse=True)[1] for column in columns]
    for values in (table.lower, table.upper, *([table.price, table.yearly_cost] if case.life else [])):
        figures.append(values[table.row_of[: len(case.sites)]].reshape(len(case.sites), -1))
    like = np.unique(np.column_stack(figures)[at], axis=0, return_inverse=True)[1].ravel()
    return [fleet for kind in np.unique(like) if len(fleet := at[like == kind]) >= fewest]


def with_stages(table: Candidates, fleets: Fleets) -> Fleets:
    """Over a project's life, a fleet's stages of each build year are a fleet too."""
    return [rows for fleet in fleets for rows in table.row_of[fleet].T]


def members(fleets: Fleets, count: int) -> Flags:
    return np.isin(np.arange(count), np.concatenate([[], *fleets]))


def followers(fleets: Fleets, count: int) -> Flags:
    """The sites that have no columns of their own."""
    follows = np.zeros(count, bool)
    for fleet in fleets:
        follows[fleet[1:]] = True
    return follows


def with_fleets(table: Candidates, program: Program, fleets: Fleets) -> Program:
    """Each fleet's first site becomes as large as all of them, and its injection is shared among their nodes."""
    if not fleets:
        return program
    pairs, row_owner, entries = program.one_way, owners(program.rows), []
    matrix, balance, owner = program.matrix, program.rows.get("balance"), owners(program.columns)
    for fleet in fleets:
        own = owner == fleet[0]
        program.lower[own] *= len(fleet)
        program.upper[own] *= len(fleet)
        for most in (pairs.most_in, pairs.most_out):
            most[own[pairs.inward]] *= len(fleet)
        program.row_upper[row_owner == fleet[0]] *= len(fleet)
        program.row_lower[row_owner == fleet[0]] *= len(fleet)
        if balance is None:
            continue
        moved, nodes = matrix[:, own].tocoo(), table.case.sites.node[fleet]
        inside = (moved.row >= balance.start) & (moved.row < balance.start + balance.size)
        rows = moved.row[inside, None] + nodes - nodes[0]
        columns = np.broadcast_to(np.flatnonzero(own)[moved.col[inside], None], rows.shape)
        shares = moved.data[inside, None] * (1 / len(fleet) - (np.arange(len(fleet)) == 0))
        entries.append((shares.ravel(), rows.ravel(), columns.ravel()))
    if not entries:
        return program
    data, *places = (np.concatenate(each) for each in zip(*entries, strict=True))
    return replace(program, matrix=matrix + sparse.csc_array((data, tuple(np.array(places, np.int32))), matrix.shape))


def shared_sizes(sizes: Floats, fleets: Fleets) -> Floats:
    for fleet in fleets:
        sizes[fleet] = sizes[fleet[0]] / len(fleet)
    return sizes


def shared_schedule(schedule: Schedule, plan: Plan, fleets: Fleets) -> Schedule:
    """Gives each site of a fleet its share of what the first one does."""
    column = np.cumsum(plan.built) - 1
    for values in (schedule.charge_mw, schedule.discharge_mw, schedule.stored_mwh):
        for fleet in fleets:
            values[:, column[fleet]] = values[:, column[fleet[:1]]] / len(fleet)
    return schedule


def split(fleets: Fleets, prices: Floats, weight: Floats, count: int) -> Fleets:
    """Halves the fleet whose members' prices differ most, ``count`` times. Both arrays are by site."""

    def halves(fleet: Ints) -> tuple[float, list[Ints]]:
        apart = prices[fleet] - prices[fleet].mean(axis=0)
        distance = np.abs(apart).sum(axis=1)
        axis = apart[distance.argmax()]
        for _ in range(4):
            side = apart @ axis > 0.25 * axis @ axis
            if side.all() or not side.any():
                return 0.0, [fleet]
            axis = apart[side].mean(axis=0) - apart[~side].mean(axis=0)
        return float(distance @ weight[fleet]), [fleet[side], fleet[~side]]

    parts = [(*halves(fleet), fleet) for fleet in fleets]
    for _ in range(count if parts else 0):
        parts.sort(key=lambda part: part[0])
        if parts[-1][0] <= 0:
            break
        parts += [(*halves(half), half) for half in parts.pop()[1]]
    return sorted((fleet for *_, fleet in parts if len(fleet) > 1), key=lambda fleet: fleet[0])
