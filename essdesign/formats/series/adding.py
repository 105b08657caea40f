"""Adds the readings of a meter's registers up to the flow that was asked for."""

from collections.abc import Sequence
from dataclasses import replace
from math import gcd

import numpy as np

from essdesign._errors import InputError
from essdesign.formats.names import listed
from essdesign.formats.series.flows import Part
from essdesign.formats.series.registers import EXPORT, IMPORT, NET
from essdesign.formats.series.summary import gaps_text
from essdesign.formats.series.types import MAX_STEPS, Reading, too_many_steps
from essdesign.formats.series.units import unit_in


def flow_of(parts: Sequence[Part], readings: Sequence[Reading], flow: str | None) -> Reading:
    """With no ``flow``, a single part is as the file has it."""
    flows = [part.flow for part in parts]
    if flow is not None:
        readings = [_upright(one) if own == EXPORT else one for one, own in zip(readings, flows, strict=True)]
    whole = readings[0]
    if len(parts) > 1:
        names = [part.name or part.table.header(part.column) for part in parts]
        whole = _added(readings, names, [-1 if own == EXPORT and flow == NET else 1 for own in flows])
    if flow is None or EXPORT in flows:
        return whole if flow or flows != [NET] or not parts[0].name else whole.noting("it is the net flow")
    signed = bool((whole.values < 0).any())
    if flow == NET:
        plain = signed or NET in flows
        return whole if plain else whole.doubting("it has no export, so its net flow is taken to be its import")
    if flow == EXPORT and not signed and NET not in flows:
        raise InputError(f"it has no export, only {whole.column!r}, so it cannot have flow: export.", whole.place)
    if signed and None in flows:
        raise InputError(
            f"{whole.column!r} has values of both signs, and does not say which is the {flow}. Leave out flow.",
            whole.place,
        )
    if not signed and flow == IMPORT:
        return whole
    values = np.maximum(whole.values if flow == IMPORT else -whole.values, 0) + 0.0
    side = "above" if flow == IMPORT else "below"
    return replace(whole, values=values).noting(f"its values are net, so the {flow} is what lies {side} 0")


def _upright(export: Reading) -> Reading:
    if (export.values > 0).any() or not (export.values < 0).any():
        return export
    return replace(export, values=np.abs(export.values)).noting("its export is printed with a minus, which is dropped")


def _added(readings: Sequence[Reading], names: Sequence[str], signs: Sequence[int]) -> Reading:
    """A gap in one register is a gap in the sum. Before its first row and after its last, a register counts nothing."""
    first = readings[0]
    _refuse_unlike(readings, names)
    step = gcd(*(one.step or 1 for one in readings))
    start = min(one.start or 0 for one in readings)
    count = (max((one.start or 0) + len(one.values) * (one.step or 1) for one in readings) - start) // step
    if count > MAX_STEPS:
        raise too_many_steps(count, first.place)
    values, lines = np.zeros((len(readings), count)), np.zeros((len(readings), count), np.int64)
    spans, seconds = np.zeros(values.shape, bool), np.full(count, step)
    for at, one in enumerate(readings):
        assert one.lines is not None
        repeats, offset = (one.step or 1) // step, ((one.start or 0) - start) // step
        own = slice(offset, offset + len(one.values) * repeats)
        values[at, own], lines[at, own] = np.repeat(one.values, repeats), np.repeat(one.lines, repeats)
        spans[at, own] = True
        if one.row_seconds is not None and not first.units:
            seconds[own] = one.row_seconds
    has_row = lines > 0
    if take_turns := 2 * (has_row.sum(axis=0) > 1).sum() < has_row.sum(axis=1).min():
        values[~has_row] = 0
    total = np.where(has_row.any(axis=0), (np.array(signs)[:, None] * values).sum(axis=0), np.nan)
    formula = "".join(f" {'+' if sign > 0 else '-'} {name}" for sign, name in zip(signs, names, strict=True))[3:]
    whole = replace(
        first,
        values=total,
        lines=np.where(np.isnan(values).any(axis=0), (lines * np.isnan(values)).max(axis=0), lines.max(axis=0)),
        start=None if first.start is None else start,
        step=first.step and step,
        row_seconds=seconds if (seconds != step).any() else None,
        column=first.column.replace(names[0], formula, 1),
        notes=tuple(dict.fromkeys(note for one in readings for note in one.notes)),
        doubts=tuple(dict.fromkeys(doubt for one in readings for doubt in one.doubts)),
    )
    for name, span in zip(names, spans, strict=True):
        if not take_turns and not span.all():
            whole = whole.doubting(
                f"{name} has no rows for {gaps_text(replace(whole, lines=None), ~span)}, and counts as 0 there"
            )
    return whole


def _refuse_unlike(readings: Sequence[Reading], names: Sequence[str]) -> None:
    """Values that may be energy or power can be added only row by row. Those that are in MW already may be held."""
    first = readings[0]
    for one in readings[1:]:
        step, shift = gcd(first.step or 1, one.step or 1), (one.start or 0) - (first.start or 0)
        unlike = {
            "units": len({unit_in(first.column), unit_in(one.column)} - {None}) > 1,
            "clocks. Set timezone": (first.zone is None) != (one.zone is None),
            "steps": shift % step or not (first.units or _have_like_rows(first, one, shift // step)),
        }
        if what := next((what for what, differs in unlike.items() if differs), None):
            raise InputError(f"{listed(names)} cannot be added up, as they have different {what}.", first.place)


def _have_like_rows(one: Reading, other: Reading, shift: int) -> bool:
    if one.step != other.step or (one.start is None and len(one.values) != len(other.values)):
        return False
    early, late = (
        np.full(len(each.values), each.step or 1) if each.row_seconds is None else each.row_seconds
        for each in ((one, other) if shift >= 0 else (other, one))
    )
    shared = early[abs(shift) :][: len(late)]
    return bool((shared == late[: len(shared)]).all())
