"""Tells the user what the conversion of a MATPOWER file changed or left out."""

import math
from collections.abc import Iterator, Mapping

from essdesign.formats.matpower.costs import Curve
from essdesign.formats.matpower.script import Script
from essdesign.formats.names import first_few

BUS_TIE_PU = 1e-5  # stands for a reactance of 0, which holds two buses at one angle
_NAMED = 8
_LABELS = ("version", "areas", "bus_name", "gentype", "genfuel", "gen_name", "branch_name")

# What the user is told, in this order, each followed by the items that it concerns.
_NOTES = {
    "isolated": "Left out, as isolated (type 4), with all that is connected to them: buses",
    "units off": "Left out, as out of service: generators",
    "branches off": "Left out, as out of service: branches",
    "loops": "Left out, as they start and end at one bus: branches",
    "shunts": "Shunt conductance was added to the demand of buses",
    "ties": f"A reactance of 0 became {BUS_TIE_PU:.5f} per unit on lines",
    "angles": "The limit on the angle difference is tighter than the rating, and became capacity_mw, on lines",
    "one-sided": "A line has one limit for both directions, so the looser of the two was kept on lines",
    "no emergency": "RATE_C is 0, which MATPOWER takes as no limit. After an outage, capacity_mw still holds on lines",
    "losses": "Losses were left out on DC lines",
    "unlimited": "An infinite limit became the sum of all demand and finite output, for generators",
    "not convex": "A cost curve that is not convex became the convex curve just below it, for generators",
    "start-up": "Start-up and shut-down costs were left out, as every unit is always on, for generators",
}


def conversion_notes(script: Script, concerned: Mapping[str, list[object]], curves: list[Curve]) -> Iterator[str]:
    """``concerned`` holds the buses, generators or lines that each of the notes above is about."""
    yield "Resistance, reactive power and voltage limits were left out, as in any DC power flow."
    if script.applied:
        yield f"The file's own arithmetic on its tables was applied, from lines {first_few(script.applied, _NAMED)}."
    if script.passed_over:
        yield f"The file holds code that was not run, on lines {first_few(script.passed_over, _NAMED)}."
    if others := [name for name in dict.fromkeys(script.other_fields) if name not in _LABELS]:
        yield f"These fields were left out: {first_few(others, _NAMED)}."
    for key, sentence in _NOTES.items():
        if items := concerned.get(key):
            yield f"{sentence} {first_few(items, _NAMED)}."
    if curves and not ("gencost" in script.tables and script.tables["gencost"].lines):
        yield "The file has no gencost, so every generator runs for free until you give it a cost_per_mwh."
    if constant := round(sum(curve.constant_an_hour for curve in curves), 2):
        yield f"Constant costs of {constant:,.2f} an hour were left out. They change no plan and no saving."
    if split := sum(len(curve.blocks) > 1 for curve in curves):
        error = sum(curve.error_an_hour for curve in curves)
        fit = f"is at most {math.ceil(100 * error) / 100:,.2f} an hour too high at this demand" if error else "is exact"
        yield f"Cost curves became segments, a row each, for {split} of the generators. Their total cost {fit}."
