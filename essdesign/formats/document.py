"""The Document: a case's sections and tables as typed, each value with the place where it was typed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from essdesign._errors import Fault, Place

_NOWHERE = Place("the case")


@dataclass(frozen=True)
class Row:
    """One row of a table, or one section such as ``settings``. A field that was left empty is not in ``values``.

    As read, a value is the text typed, a workbook's number, date or flag, or a list or mapping of those. Once checked
    against the schema, numbers are ``float`` or ``int``, flags are ``bool``, and ids and times are text.
    """

    values: dict[str, Any] = field(default_factory=dict)
    place: Place = _NOWHERE
    source: Path = Path()  # the case file that named the row: its relative paths, and a bare `sheet`, go by it
    places: Mapping[str, Place] = field(default_factory=dict)  # of the fields whose place is not the row's own
    faulty: frozenset[str] = frozenset()  # fields left out of `values` for a fault that has been reported

    def has(self, name: str) -> bool:
        """Whether the field was given, rightly or not, so that one slip is not reported as several."""
        return name in self.values or name in self.faulty

    def place_of(self, name: str) -> Place:
        return self.places.get(name, self.place)

    def fault(self, name: str, message: str) -> Fault:
        return Fault(self.place_of(name), message)

    def with_value(self, name: str, value: Any, place: Place) -> "Row":
        """A copy with one field changed, or with ``None`` left out."""
        values = {key: item for key, item in {**self.values, name: value}.items() if item is not None}
        return replace(self, values=values, places={**self.places, name: place}, faulty=self.faulty - {name})


@dataclass(frozen=True)
class Change:
    """An entry of ``set``, or a ``--set`` flag. An empty ``value`` leaves the field out."""

    key: str
    value: Any
    place: Place
    source: Path = Path()  # as in Row


@dataclass(frozen=True)
class Document:
    top: Row = field(default_factory=Row)  # format, name, description and extends
    settings: Row = field(default_factory=Row)
    solve: Row = field(default_factory=Row)
    tables: dict[str, list[Row]] = field(default_factory=dict)  # only those given; an empty one replaces a base's
    changes: tuple[Change, ...] = ()  # its `set`, until that has been applied
    files: tuple[Path, ...] = ()  # the case files and CSV tables that it was read from
    unread: frozenset[str] = frozenset()  # tables whose rows are not known, for a fault that has been reported
    notes: tuple[Fault, ...] = ()  # the columns and sheets that were passed over

    def rows(self, table: str) -> list[Row]:
        return self.tables.get(table, [])

    def sections(self) -> Iterator[tuple[str, Row]]:
        yield from (("top", self.top), ("settings", self.settings), ("solve", self.solve))
