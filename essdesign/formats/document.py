"""The Document: a case's sections and tables as typed, each value with the place where it was typed."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from essdesign._errors import Fault, InputError, Place
from essdesign.formats.numbers import shifted
from essdesign.formats.schema import Field, sections

_NOWHERE = Place("the case")


@dataclass(frozen=True)
class Row:
    """One row of a table, or one section such as ``settings``. A field that was left empty is not in ``values``.

    As read, a value is the text typed, a workbook's number, date or flag, or a list or mapping of those. Once checked
    against the schema, numbers are ``float`` or ``int``, flags are ``bool``, and ids and times are text. What was typed
    in kW or kWh is then held under the name, and in the unit, of its field in MW or MWh.
    """

    values: dict[str, Any] = field(default_factory=dict)
    place: Place = _NOWHERE
    source: Path = Path()  # the case file that named the row: its relative paths, and a bare `sheet`, go by it
    places: Mapping[str, Place] = field(default_factory=dict)  # of the fields whose place is not the row's own
    faulty: frozenset[str] = frozenset()  # fields left out of `values` for a fault that has been reported
    spelt: Mapping[str, Field] = field(default_factory=dict)  # the spellings in kW or kWh that it used, by plain name

    def has(self, name: str) -> bool:
        """Whether the field was given, rightly or not, so that one slip is not reported as several."""
        return name in self.values or name in self.faulty

    def place_of(self, name: str) -> Place:
        return self.places.get(name) or self.places.get(self.spelling(name), self.place)

    def spelling(self, name: str) -> str:
        """The name under which the field was typed."""
        return self.spelt[name].name if name in self.spelt else name

    def places_moved(self, name: str) -> int:
        return self.spelt[name].places_moved if name in self.spelt else 0

    def typed(self, name: str) -> Any:
        """The field's value in the unit of its spelling."""
        value = self.values[name]
        return shifted(value, -self.places_moved(name)) if name in self.spelt and not isinstance(value, str) else value

    def as_typed(self) -> dict[str, Any]:
        """``values`` in the spellings that were used."""
        return {self.spelling(name): self.typed(name) for name in self.values}

    def told(self, name: str, style: str = "g") -> str:
        """Such as "power_kw is 50", for a message."""
        return f"{self.spelling(name)} is {self.typed(name):{style}}"

    def error(self, name: str, message: str) -> InputError:
        return InputError(message, self.place_of(name))

    def fault(self, name: str, message: str) -> Fault:
        return Fault(self.place_of(name), message)

    def with_value(self, name: str, value: Any, place: Place) -> "Row":
        """A copy with one field changed, or with ``None`` left out."""
        values = {key: item for key, item in {**self.values, name: value}.items() if item is not None}
        return replace(self, values=values, places={**self.places, name: place}, faulty=self.faulty - {name})

    def with_spelling(self, spelling: Field) -> "Row":
        spelt = {**self.spelt, spelling.plain.name: spelling}
        return replace(self, spelt={name: each for name, each in spelt.items() if each.stands_for})

    def over(self, under: "Row", skipped: Collection[str] = ()) -> "Row":
        """This row, and from ``under`` the fields that it does not give, each with its place and spelling."""
        kept = {name: value for name, value in under.values.items() if name not in skipped and not self.has(name)}
        return replace(
            self,
            values=kept | self.values,
            places={**self.places, **{name: under.place_of(name) for name in kept}},
            faulty=self.faulty | under.faulty,
            spelt={name: each for name, each in self.spelt.items() if name not in kept}
            | {name: under.spelt[name] for name in kept if name in under.spelt},
        )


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

    @property
    def in_kilo(self) -> bool:
        """Whether more of its figures were typed in kW and kWh than in MW and MWh."""
        rows = [(sections()[name], row) for name, rows in self.tables.items() for row in rows]
        kilo = sum(len(row.spelt) for _, row in rows)
        return kilo > 0 and 2 * kilo > sum(name in section.in_kilo for section, row in rows for name in row.values)

    def sections(self) -> Iterator[tuple[str, Row]]:
        yield from (("top", self.top), ("settings", self.settings), ("solve", self.solve))


@contextmanager
def collecting(faults: list[Fault]) -> Iterator[None]:
    """An InputError ends the block and goes to ``faults``, so that all that is wrong is told in one go."""
    try:
        yield
    except InputError as error:
        faults.extend(error.faults)
