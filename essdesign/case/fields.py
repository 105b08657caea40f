"""Checks each field of a Document against the schema."""

from dataclasses import replace
from typing import Any

from essdesign._errors import Fault
from essdesign.case.values import BadValue, checked
from essdesign.formats.document import Document, Row
from essdesign.formats.names import quoted, unknown_field
from essdesign.formats.schema import Section, sections


def check_fields(document: Document, faults: list[Fault]) -> Document:
    """The document with each value in its field's kind. A value at fault is left out, and named in ``Row.faulty``."""
    top, settings, solve = (check_row(row, sections()[name], faults) for name, row in document.sections())
    tables = {
        name: [check_row(row, sections()[name], faults) for row in rows] for name, rows in document.tables.items()
    }
    return replace(document, top=top, settings=settings, solve=solve, tables=tables)


def check_row(row: Row, section: Section, faults: list[Fault]) -> Row:
    values, faulty = {}, row.faulty
    for name, typed in row.values.items():
        if name not in section.fields:
            faults.append(row.fault(name, unknown_field(name, section)[0]))
        elif typed is not None and not (isinstance(typed, str) and not typed.strip()):
            try:
                values[name] = checked(section.fields[name], typed)
            except BadValue as error:
                faults.append(Fault(error.place or row.place_of(name), f"{name} {error}"))
                faulty |= {name}
    return Row(values, row.place, row.source, row.places, faulty)


def check_complete(document: Document, faults: list[Fault]) -> None:
    """The schema's required fields, and those that have no effect without another."""
    for name, rows in document.tables.items():
        section = sections()[name]
        for row in rows:
            for field in section.required:
                if not row.has(field):
                    faults.append(
                        row.fault(field, f"{label(row, section)} needs {field}. {section.fields[field].description}")
                    )
            for field, others in section.needs.items():
                # A 0 asks for no effect, and is what a filled-in column holds in the rows that it does not concern.
                if field in row.values and row.values[field] != section.defaults.get(field):
                    faults += [
                        row.fault(field, f"{field} has no effect without {other}. Give both, or neither.")
                        for other in others
                        if not row.has(other)
                    ]


def key_of(row: Row, section: Section) -> str:
    """What names the row in ``set``, such as ``Main`` or ``Port/Battery``. Empty in a table that goes by number."""
    return "/".join(row.values[name] for name in section.key if name in row.values)


def label(row: Row, section: Section) -> str:
    key = key_of(row, section)
    return f"the {section.name} row {quoted(key)}" if key else f"this {section.name} row"


def value_of(row: Row, section: str, name: str) -> Any:
    """The field's value, else its default, else None."""
    return row.values.get(name, sections()[section].defaults.get(name))
