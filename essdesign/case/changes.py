"""Applies ``set`` and ``--set``: SECTION.FIELD or TABLE.ROW.FIELD, to a new value or to x a factor."""

import re
from contextlib import suppress
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from essdesign._errors import Fault, InputError, Place
from essdesign.case.fields import key_of, lacking, plain_value, with_price_periods
from essdesign.case.values import BadValue, checked, composed
from essdesign.formats.document import Change, Document, Row, collecting
from essdesign.formats.field_names import meant, unknown_field
from essdesign.formats.names import advice, nearest, quoted, shortened
from essdesign.formats.numbers import read_number, shifted
from essdesign.formats.schema import NUMERIC_KINDS, Field, Section, sections, tables
from essdesign.formats.typed_money import typed_like

_FIELDS = {name for section in sections().values() for name in section.spellings}


def parse_change(text: str) -> Change:
    """A ``--set KEY=VALUE``. Ids and values may hold "=" too, so the key ends at the first field's name."""
    place = Place(f"--set {shortened(text)}")
    cuts = [sign.start() for sign in re.finditer("=", text)]
    if not cuts:
        raise InputError("a change is written KEY=VALUE, such as lines.Main.capacity_mw=50.", place)
    cut = next((at for at in cuts if text[:at].rpartition(".")[2].strip() in _FIELDS), cuts[0])
    value = text[cut + 1 :].strip()
    return Change(text[:cut].strip(), None if value in ("", "~", "null") else value, place, Path("--set"))


def apply_changes(document: Document, changes: tuple[Change, ...], faults: list[Fault]) -> Document:
    """The checked document after each change in turn. One that is at fault changes nothing."""
    for change in changes:
        with collecting(faults):
            document = _apply(document, change)
    return replace(with_price_periods(document, faults) if changes else document, changes=())


def target_of(change: Change) -> tuple[Section, str, Field]:
    """The section, the key of the rows (empty outside a table) and the field. Raises InputError."""
    first, _, rest = change.key.partition(".")
    if change.key in ("name", "description"):
        return sections()["top"], "", sections()["top"].fields[change.key]
    names = [name for name in sections() if name != "top"]
    if first not in names:
        home = next((f"{name}.{first}" for name in ("settings", "solve") if first in sections()[name].fields), None)
        hint = advice(home or meant(first, names), names, "parts that can be changed")
        raise InputError(f"{quoted(first)} is not a part of a case that can be changed. {hint}", change.place)
    section = sections()[first]
    key, _, name = rest.rpartition(".") if first in tables() else ("", "", rest)
    if first in tables() and not key:
        raise InputError(
            f"a key names the table, the row and the field: {first}.ROW.FIELD, with * for every row.", change.place
        )
    if name not in section.spellings:
        raise InputError(unknown_field(name, section)[0], change.place)
    return section, composed(key), section.spellings[name]


def factor_of(change: Change, field: Field) -> float | None:
    """The 1.2 of ``x1.2``, in a field that holds numbers."""
    text = change.value
    if (
        isinstance(text, str)
        and text.startswith(("x", "X", "×"))
        and field.kind in (*NUMERIC_KINDS, "price", "numbers")
    ):
        with suppress(ValueError):
            number, percent = read_number(text[1:])
            return shifted(number, -2) if percent else number
    return None


def _apply(document: Document, change: Change) -> Document:
    section, key, field = target_of(change)
    if section.name in document.unread:
        return document
    in_table = section.name in tables()
    rows = list(document.rows(section.name)) if in_table else [getattr(document, section.name)]
    chosen = RowKeys(rows, section).required(key, change.place) if in_table else [0]
    factor = factor_of(change, field)
    if factor is not None:
        # A default such as a scale of 1 is a value like any other. No limit, and a cost of 0, cannot be scaled.
        name = field.plain.name
        chosen = [at for at in chosen if rows[at].has(name) or (field.default and not lacking(rows[at], section, name))]
        if not chosen:
            raise InputError(f"{change.key} has no value to scale. Give a number instead.", change.place)
    try:
        for index in chosen:
            row = rows[index]
            if factor is None:
                value, row = _new_value(row, field, change), row.with_spelling(field)
            else:
                value = _scaled(row, field.plain, factor)
            rows[index] = row.with_value(field.plain.name, value, change.place)
    except BadValue as error:
        raise InputError(f"{field.name} {error}", change.place) from None
    if in_table:
        return replace(document, tables={**document.tables, section.name: rows})
    return replace(document, **dict.fromkeys([section.name], rows[0]))  # type: ignore[arg-type]


class RowKeys:
    """Finds a table's rows by their key, or their number where they have none."""

    def __init__(self, rows: list[Row], section: Section) -> None:
        self._table = section.name
        self._keys = [key_of(row, section) if section.key else str(index + 1) for index, row in enumerate(rows)]
        self._named: dict[str | None, list[int]] = {}
        for index, row in enumerate(rows):
            # A series' id stands for its rows in every future and year.
            for name in {self._keys[index], row.values.get("id")}:
                self._named.setdefault(name, []).append(index)

    def matching(self, key: str) -> list[int]:
        if key in self._named or "*" not in key:
            return self._named.get(key, [])
        pattern = key.replace("[", "[[]").replace("?", "[?]")  # only * is wild
        return [index for index, name in enumerate(self._keys) if fnmatchcase(name, pattern)]

    def required(self, key: str, place: Place) -> list[int]:
        """Raises InputError where none matches."""
        if chosen := self.matching(key):
            return chosen
        hint = advice(nearest(key, self._keys), dict.fromkeys(self._keys), f"rows of {self._table}")
        raise InputError(f"no row of {self._table} matches {quoted(key)}. {hint}", place)


def _new_value(row: Row, field: Field, change: Change) -> Any:
    if change.value is None or (isinstance(change.value, str) and not change.value.strip()):
        return None
    value = plain_value(field, change.value)
    if field.kind not in ("path", "paths") or change.source.parent == row.source.parent:
        return value
    paths = [
        (change.source.parent / path).absolute().as_posix() for path in ([value] if isinstance(value, str) else value)
    ]
    return paths[0] if isinstance(value, str) else paths


def _scaled(row: Row, field: Field, factor: float) -> Any:
    value = row.values.get(field.name, field.default)
    if isinstance(value, str):
        raise BadValue(f"is the series {quoted(value)} here. Scale that instead: series.{value}.scale=x{factor:g}")
    if value is None:
        return None
    # Fifteen digits make 100 x1.1 the 110 that could have been typed.
    if isinstance(value, list):
        return checked(field, [float(f"{item * factor:.15g}") for item in value])
    return typed_like(value, checked(field, float(f"{value * factor:.15g}")))
