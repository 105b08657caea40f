"""Writes a case in another form or another folder, and reads it back to prove that nothing was lost."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path, PureWindowsPath
from typing import Any

from essdesign._errors import Fault, InputError, Place
from essdesign._writing import ALREADY_THERE, write_files
from essdesign.case.changes import factor_of, target_of
from essdesign.case.fields import check_fields
from essdesign.case.load import load_case, refusal
from essdesign.case.slips.magnitudes import mixed_currencies
from essdesign.case.values import BadValue, checked
from essdesign.formats.case_files.read import YAML_SUFFIXES, read_case_file
from essdesign.formats.case_files.yaml_writer import yaml_text
from essdesign.formats.document import Change, Document, Row
from essdesign.formats.schema import sections, tables
from essdesign.formats.series.paths import files_named
from essdesign.formats.sheets import is_workbook
from essdesign.formats.text import read_text
from essdesign.formats.typed_money import Money

_PATH_KINDS = ("path", "paths")


def convert_case(source: Path, target: Path, force: bool = False, approximate: bool = False) -> list[str]:
    """Returns what the user should know of the result. ``extends`` and ``set`` are carried over, not applied.

    ``approximate`` lets a PyPSA network through whose answer the case will not give.
    """
    wants_workbook(target)
    from_pypsa = source.suffix.lower() == ".nc" or source.is_dir()
    if from_pypsa:
        from essdesign.formats.pypsa.read import read_pypsa

        document, beside, notes = read_pypsa(source, target, approximate)
        document = typed(document, [])
    else:
        (document, notes), beside = _read(source), {}
        for used in (source, *document.files, *_paths_named(document)):
            if os.path.realpath(used) == os.path.realpath(target):
                raise InputError("the case is read from this file, so it cannot be written to it.", Place(str(target)))
        document = _moved(document, target.parent)
    files = {**beside, target.name: case_bytes(document, target)}
    taken = [
        Fault(Place(str(path)), ALREADY_THERE)
        for name, content in files.items()
        if os.path.lexists(path := target.parent / name) and not force and not _holds(path, content)
    ]
    if taken:
        raise InputError(taken)

    def check(drafts: Path) -> None:
        _confirm(document, drafts / target.name)
        if from_pypsa:
            _confirm_valid(drafts / target.name, source)

    write_files(target.parent, files, check)
    return [f"Its series are beside it: {', '.join(beside)}."] * bool(beside) + notes


def case_bytes(document: Document, target: Path) -> bytes:
    if not wants_workbook(target):
        return yaml_text(document).encode()
    from essdesign.formats.case_files.workbook_writer import workbook_bytes

    return workbook_bytes(document)


def wants_workbook(target: Path) -> bool:
    if target.suffix.lower() not in (*YAML_SUFFIXES, ".xlsx"):
        raise InputError("the name of a case must end in .yaml or .xlsx.", Place(str(target)))
    return target.suffix.lower() == ".xlsx"


def _read(source: Path) -> tuple[Document, list[str]]:
    faults: list[Fault] = []
    try:
        if source.suffix.lower() == ".m":
            from essdesign.formats.matpower.read import read_matpower

            document, notes = read_matpower(source)
        else:
            document = read_case_file(source, faults)
            notes = _left_behind(document, source)
    except InputError as error:
        raise refusal([*faults, *error.faults]) from None
    document = typed(document, faults)
    return document, notes + [f"{fault} The signs are not carried over." for fault in mixed_currencies(document)]


def _left_behind(document: Document, source: Path) -> list[str]:
    notes = list(map(str, document.notes))
    if is_workbook(source):
        notes.append("Formulas are carried over as their values. Your own notes and sheets are not carried over.")
        if any(map(_reads_own_sheet, document.rows("series"))):
            notes.append(f"The series on sheets of {source} are still read from there, so keep that file.")
    elif re.search(r"(?m)(^|\s)# ", read_text(source)):
        notes.append("Comments are not carried over.")
    return notes


def typed(document: Document, faults: list[Fault]) -> Document:
    """The file's own content in one spelling, whichever form it came in. Raises these faults with any that it finds."""
    document = check_fields(document, faults)
    changes = []
    for change in document.changes:
        try:
            field = target_of(change)[2]
            as_typed = change.value in (None, "") or factor_of(change, field) is not None
            value = change.value or None if as_typed else checked(field, change.value)
            # The period of 110 EUR/kW/a bears on its row, which may be in another file.
            changes.append(replace(change, value=change.value if isinstance(value, Money) and value.period else value))
        except InputError as error:
            faults += error.faults
        except BadValue as error:
            faults.append(Fault(change.place, f"{change.key} {error}"))
    if faults:
        raise refusal(faults)
    # An empty table says something only where it replaces a base's.
    kept = {name: rows for name, rows in document.tables.items() if rows or document.top.has("extends")}
    top = replace(document.top, values={"format": 1, **document.top.values})
    return replace(document, top=top, tables=kept, changes=tuple(changes))


def _reads_own_sheet(row: Row) -> bool:
    return row.has("sheet") and not row.has("file") and not row.has("values") and is_workbook(row.source)


def _is_path(change: Change) -> bool:
    return change.value is not None and target_of(change)[2].kind in _PATH_KINDS


def _path_fields(section: str) -> list[str]:
    return [name for name, field in sections()[section].fields.items() if field.kind in _PATH_KINDS]


def _paths_named(document: Document) -> Iterator[Path]:
    for section, rows in {"top": [document.top], **document.tables}.items():
        for name in _path_fields(section):
            yield from (path for row in rows for path in files_named(row.source.parent, row.values.get(name, [])))
    for change in filter(_is_path, document.changes):
        yield from files_named(change.source.parent, change.value)


def _moved(document: Document, folder: Path) -> Document:
    """With each relative path leading to the same file from ``folder``."""

    def path_from(source: Path, given: Any) -> Any:
        if isinstance(given, list):
            return [path_from(source, each) for each in given]
        here, there = os.path.realpath(source.parent), os.path.realpath(folder)
        if here == there or Path(given).is_absolute() or PureWindowsPath(given).is_absolute():
            return given
        path = Path(here, given)
        path = Path(os.path.realpath(path.parent), path.name)
        return (Path(os.path.relpath(path, there)) if path.drive == Path(there).drive else path).as_posix()

    def moved(row: Row, section: str) -> Row:
        for name in _path_fields(section):
            given = row.source.name if name == "file" and _reads_own_sheet(row) else row.values.get(name)
            if given is not None:
                row = row.with_value(name, path_from(row.source, given), row.place_of(name))
        return row

    rows = {name: [moved(row, name) for row in rows] for name, rows in document.tables.items()}
    changes = tuple(
        replace(change, value=path_from(change.source, change.value)) if _is_path(change) else change
        for change in document.changes
    )
    return replace(document, top=moved(document.top, "top"), tables=rows, changes=changes)


def _confirm(document: Document, written: Path) -> None:
    faults: list[Fault] = []
    again = typed(read_case_file(written, faults), faults)
    for meant, found in zip_longest(_content(document), _content(again)):
        if meant is None or found is None or meant[1] != found[1]:
            raise InputError(
                "this cannot be written without change, so nothing was written. A row must have a field, a cell holds "
                "at most 32,767 characters, and a sheet 1,048,575 values a series.",
                meant[0] if meant else None,
            )


def _confirm_valid(written: Path, source: Path) -> None:
    try:
        load_case(written)
    except InputError as error:
        # The places are in a draft that the user never sees.
        messages = (fault.message.replace(f"{written.parent}{os.sep}", "") for fault in error.faults)
        raise InputError(Fault(Place(str(source)), f"as a case, {message}") for message in messages) from None


def _content(document: Document) -> Iterator[tuple[Place, Any]]:
    yield from ((row.place, row.as_typed()) for _, row in document.sections())
    for name in tables():
        yield from ((row.place, row.as_typed()) for row in document.rows(name))
        yield document.top.place, name in document.tables
    yield from ((change.place, (change.key, change.value)) for change in document.changes)


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content
    except OSError:
        return False
