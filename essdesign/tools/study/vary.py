"""``study --vary KEY=a,b,c``: a sweep of any field, or a grid of two."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise, product
from pathlib import Path
from typing import Any

from essdesign._errors import Fault, InputError, Place
from essdesign.case.changes import RowKeys, apply_changes, factor_of, parse_change, target_of
from essdesign.case.load import load_case, load_document
from essdesign.case.subset import with_backup_hours
from essdesign.case.types import Case
from essdesign.case.values import checked
from essdesign.formats.names import shortened
from essdesign.report.study.findings import Row
from essdesign.report.views.table import is_number
from essdesign.tools.study.backup import SAME_ENDS, with_cost_of_hours
from essdesign.tools.study.points import Axis, Design, Point


def vary(path: Path, changes: Sequence[str], texts: Sequence[str]) -> Design:
    """A value that its field cannot take is refused now. One that only clashes with the rest costs its own row."""
    if len(texts) > 2:
        raise InputError("this sweeps one field, or two as a grid. Fix any others with --set.", Place("--vary"))
    axes = dict(_axis(path, changes, text) for text in texts)
    if len(axes) < len(texts):
        raise InputError("the two fields of a grid must differ.", Place("--vary"))
    points: dict[tuple[int, ...], Point] = {}
    rows: list[tuple[Row, Point]] = []
    for h, at in enumerate(product(*(range(len(values)) for values in axes.values()))):
        values = {key: axes[key][index] for key, index in zip(axes, at, strict=True)}
        own = [f"{key}={value}" for key, value in values.items()]
        neighbour = (*at[:-1], at[-1] - 1) if at[-1] else (at[0] - 1, 0)
        points[at] = Point(", ".join(own), partial(_loaded, path, changes, own), points.get(neighbour))
        rows.append(({"h": h, "label": ", ".join(values.values()), "values": values}, points[at]))
    along = _numbers(path, changes, *next(iter(axes.items()))) if len(axes) == 1 else None
    design = Design("vary", f"Varying {' and '.join(axes)}", "", rows, axis=along)
    if not (of_hours := [key for key in axes if _is_backup_hours(f"{key}=0")]):
        return design
    hours = _hours(path, changes, of_hours[0], axes[of_hours[0]])
    for row, _ in rows:
        row["hours"] = hours[row["values"][of_hours[0]]]
        row["beside"] = next((f"{key}={value}" for key, value in row["values"].items() if key != of_hours[0]), None)
    return replace(design, about=SAME_ENDS * (0 in hours.values()), finish=with_cost_of_hours)


def case_with(path: Path, changes: Sequence[str], keys: Sequence[str], sign: str, value: float) -> Case:
    """With each of these keys set to the value or, after the sign x, multiplied by it."""
    return _loaded(path, changes, [f"{key}={sign}{value:.15g}" for key in keys])


def _loaded(path: Path, changes: Sequence[str], own: Sequence[str]) -> Case:
    """Where a backup's hours are varied to 0, its stores keep the default ends that they have in the other rows."""
    case = load_case(path, [*changes, *own])
    guaranteed = [f"{parse_change(text).key}=1" for text in own if _is_backup_hours(text)]
    if not guaranteed or case.backup.hours.all():
        return case
    return with_backup_hours(load_case(path, [*changes, *own, *guaranteed]), case.backup.hours)


def _is_backup_hours(text: str) -> bool:
    section, _, field = target_of(parse_change(text))
    return (section.name, field.name) == ("backup", "hours")


def _hours(path: Path, changes: Sequence[str], key: str, texts: Sequence[str]) -> dict[str, float | None]:
    """What each value comes to. A factor may give several nodes different hours, and then it is the longest."""
    document, found = load_document(path, changes), {}
    for text in texts:
        change = parse_change(f"{key}={text}")
        section, name, _ = target_of(change)
        rows = list(apply_changes(document, (change,), []).rows("backup"))
        named = [rows[at] for at in RowKeys(rows, section).matching(name)]
        found[text] = max((float(row.values["hours"]) for row in named if row.has("hours")), default=None)
    return found


def _numbers(path: Path, changes: Sequence[str], key: str, texts: Sequence[str]) -> Axis | None:
    """None unless the values are all plain numbers, or all factors."""
    asked = [parse_change(f"{key}={text}") for text in texts]
    field = target_of(asked[0])[2]
    values: list[Any] = [factor_of(change, field) for change in asked]
    if scaled := any(value is not None for value in values):
        shown_as: Any = "factor"
    else:
        values = [checked(field, change.value) if change.value else None for change in asked]
        shown_as = "rate" if all(text.endswith("%") for text in texts) else "number"
    if not all(map(is_number, values)):
        return None
    make = partial(case_with, path, changes, [key], "x" * scaled)
    whole = field.kind == "integer" and not scaled
    return Axis(make, tuple(map(float, values)), shown_as, min(values), max(values), whole)


def _axis(path: Path, changes: Sequence[str], text: str) -> tuple[str, list[str]]:
    place = Place(f"--vary {shortened(text)}")
    key = parse_change(text).key if "=" in text else text
    values = [value.strip() for value in text[text.find(key) + len(key) :].partition("=")[2].split(",")]
    if not all(values):
        raise InputError("a sweep is written KEY=a,b,c, such as lines.Main.capacity_mw=30,50,x2.", place)
    for first, second in pairwise(values):
        if re.fullmatch(r"[x-]?(0|[1-9]\d{0,2}),0\d+%?", f"{first},{second}"):
            raise InputError(
                f"{first},{second} would be two values, as commas part them. Write numbers as 100000 or 0.05.", place
            )
    document = load_document(path, changes)
    faults: list[Fault] = []
    for value in values:
        apply_changes(document, (replace(parse_change(f"{key}={value}"), place=place),), faults)
    if faults:
        raise InputError(dict.fromkeys(faults))
    return key, values
