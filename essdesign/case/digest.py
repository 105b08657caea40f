"""The hash of what a case says. A field that was added after 0.1 counts only where it is used, so old hashes hold."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from essdesign.case.steady import compact
from essdesign.formats.schema import Field, fields_of

_NOT_SAID = ("options", "warnings", "sources", "typed_in_kw")
# Released hashes fix both tables below, so a new field has no entry in either.
# By part of the Case: the last of the fields that always count.
_LAST_ALWAYS = {
    "Nodes": "longitude",
    "Generators": "cost_per_mwh",
    "Lines": "upgrade_yearly_rate",
    "Grid": "reactance_pu",
    "PeakCharge": "ratchet_from",
    "Services": "block_hours",
    "Sites": "initial_fill",
    "Case": "max_sites",
}
# Whether a later field is unused, where the schema does not say.
_UNUSED: dict[tuple[str, str], Callable[[Any], bool]] = {
    **{
        ("Generators", name): lambda part: not part.max_new_mw.any()
        for name in ("max_new_mw", "profile", "yearly_rate")
    },
    ("Lines", "emergency_capacity_mw"): lambda part: np.array_equal(part.emergency_capacity_mw, part.capacity_mw),
    ("Lines", "upgrade_lifetime_years"): lambda _: True,  # upgrade_yearly_rate follows from it
    ("Case", "services"): lambda case: not case.services.ids,
    ("Case", "outages"): lambda case: not case.outages,
    ("Case", "backup"): lambda case: not len(case.backup),
    ("Case", "inflows"): lambda case: not len(case.inflows),
    ("Case", "life"): lambda case: case.life is None,
}


def digest(case: Any) -> str:
    found = hashlib.sha256()
    for chunk in _bytes_of(case):
        found.update(chunk)
    return found.hexdigest()


def _bytes_of(value: Any) -> Iterator[bytes]:
    if isinstance(value, np.ndarray) and value.dtype.kind == "U":
        yield ascii(value.tolist()).encode()
    elif isinstance(value, np.ndarray):
        yield repr(value.shape).encode()
        # Adding 0.0 makes -0.0 and 0.0 one value.
        yield (value + 0.0 if value.dtype.kind == "f" else value.astype("<i8")).tobytes()
    elif is_dataclass(value):
        for item in _said(value):
            yield from _bytes_of(item)
    elif isinstance(value, tuple):
        yield repr(len(value)).encode()
        for item in value:
            yield from _bytes_of(item)
    else:
        yield ascii(float(value) if isinstance(value, int | float) else value).encode()


def _said(part: Any) -> Iterator[Any]:
    kind, names = type(part).__name__, [each.name for each in fields(part)]
    last = _LAST_ALWAYS.get(kind, names[-1])
    for at, name in enumerate(names):
        value = getattr(part, name)
        if name in _NOT_SAID:
            continue
        if name == "sales_limit":
            yield {"generation": True, "none": False}.get(value, value)
        elif name == "origins":
            if value.typed:
                yield from (name, tuple(value.reach_by_input().items()), tuple(value.forecast_by_input().items()))
        elif name in ("tiers", "whole_bills"):
            yield from (name, value) if value else ()
        elif name == "peak_charges":
            yield from _peak_charges(part)
        elif (kind, name) == ("Life", "cases"):
            yield tuple(case.inputs_sha256 for case in value)  # years that are alike are one object, which keeps it
        elif (kind, name) in _UNUSED:
            yield from () if _UNUSED[kind, name](part) else (name, value)
        elif at <= names.index(last):
            yield value
        elif not _is_left_out(value, fields_of(part).get(name)):
            # With its name, so that it cannot pass for its neighbour.
            yield from (name, value)


def _is_left_out(value: Any, field: Field | None) -> bool:
    """A field with no default holds None, nan or inf."""
    value = compact(value) if isinstance(value, np.ndarray) else value
    if value is None or (field is not None and np.all(value == field.left_out)):
        return True
    return (field is None or field.default is None) and not np.isfinite(value).any()


def _peak_charges(grid: Any) -> tuple[Any, ...]:
    """First each connection's plain monthly charge, which was once the only kind, and then any others."""
    plain, others = np.zeros(len(grid.node)), []
    for charge in grid.peak_charges:
        special = charge.per_year or charge.tiers or charge.ratchet.any() or np.ptp(charge.price_per_mw)
        if charge.covered.all() and not special:
            plain[charge.connection] += charge.price_per_mw[0]
        else:
            others.append(replace(charge, name=""))
    return (plain, *others)
