"""Stores and grid connections run one way in a step: by a bound where the way is given, else by a binary."""

from dataclasses import replace

import numpy as np

from essdesign.case.types import Flags, Floats
from essdesign.model.builder import Builder
from essdesign.model.meter import least_charge_on_ties
from essdesign.model.program import ASSETS, Program
from essdesign.model.tiers import Decisions

TRACE_OF_WEAR = 2e-5  # in price units: above the solvers' tolerances, and far below any price


def both_ways(program: Program, values: Floats) -> Flags:
    """By pair: whether it breaks the ban by more than a solver's rounding."""
    pairs = program.one_way
    return np.minimum(values[pairs.inward], values[pairs.outward]) > 2e-7 * program.unit[pairs.inward]


def gains_by_both(program: Program) -> Flags:
    """By pair: whether running both ways could pay at all. A store with no losses could simply net the two out."""
    pairs = program.one_way
    return (pairs.round_trip < 1) | (program.cost[pairs.inward] + program.cost[pairs.outward] < 0)


def with_directions(program: Program, where: Flags, values: Floats) -> Program:
    """A store keeps the way that its level moved, and a connection the way of its net flow."""
    pairs, upper = program.one_way.only(where), program.upper.copy()
    inward = values[pairs.inward] * pairs.round_trip >= values[pairs.outward]
    upper[np.where(inward, pairs.outward, pairs.inward)] = 0
    return replace(program, upper=upper)


def meter_directions(program: Program, values: Floats, trace: float) -> Decisions:
    """Each connection keeps the way of its net flow, where under a whole bill both ways earn more than this."""
    pairs = program.one_way.only(~program.one_way.is_store)
    if "charge" not in program.columns or not len(pairs):
        return {}
    a_mw = np.maximum(np.abs(program.cost[pairs.outward]), program.cost_unit / program.unit[pairs.outward])
    if np.minimum(values[pairs.inward], values[pairs.outward]) @ a_mw <= trace:
        return {}
    shut = np.full(len(values), np.nan)
    shut[np.where(values[pairs.inward] >= values[pairs.outward], pairs.outward, pairs.inward)] = 0
    return {name: program.columns[name].of(shut) for name in ("import_mw", "export_mw")}


def with_binaries(program: Program, where: Flags) -> Program:
    """Each binary opens one direction and shuts the other. They follow the program's own columns."""
    if not where.any():
        return program
    builder = Builder.extending(program, float(program.unit[program.one_way.inward[0]]))
    for name, kind, is_store in (("charging", ASSETS, True), ("importing", "connections", False)):
        pairs = program.one_way.only(where & (program.one_way.is_store == is_store))
        place = kind, program.step[pairs.inward].astype(np.int64), pairs.member
        is_in = builder.columns(name, *place, 0, 1, integer=True, unit=1, paired=True)
        row = builder.rows(f"only_if_{name}", *place, paired=True)
        builder.add(row, pairs.inward)
        builder.add(row, is_in, -pairs.most_in)
        row = builder.rows(f"only_if_not_{name}", *place, upper=pairs.most_out, paired=True)
        builder.add(row, pairs.outward)
        builder.add(row, is_in, pairs.most_out)
    return builder.finish()


def idle_on_ties(program: Program) -> Program:
    """With a trace of wear, so that no store cycles or burns energy for nothing. Its optimum is then no bound."""
    discharge, cost = program.one_way.outward[program.one_way.is_store], program.cost.copy()
    cost[discharge] += TRACE_OF_WEAR * program.cost_unit / program.unit[discharge]
    return least_charge_on_ties(replace(program, cost=cost))
