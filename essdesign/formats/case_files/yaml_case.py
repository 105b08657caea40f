"""Reads a YAML case, and the CSV tables that it names, into a Document."""

import re
from pathlib import Path
from typing import Any

from essdesign._errors import Fault, InputError, Place
from essdesign.formats.case_files.table import read_table_file
from essdesign.formats.case_files.yaml_tree import Null, Pairs, parse_yaml
from essdesign.formats.document import Change, Document, Row
from essdesign.formats.field_names import meant, unknown_field
from essdesign.formats.names import advice, quoted
from essdesign.formats.schema import Section, case_schema, sections, tables
from essdesign.formats.text import read_text


def read_yaml_case(path: Path, faults: list[Fault]) -> Document:
    reader = _Reader(path, faults)
    tree = parse_yaml(read_text(path, reader.notes), str(path), faults)
    if not isinstance(tree, Pairs):
        raise InputError(
            f"this {'file is empty' if tree is None else 'is not a case'}. A case starts with 'format: 1' and has "
            "'nodes:'; essdesign new writes one to start from.",
            Place(str(path), 1),
        )
    return reader.document(tree)


class _Reader:
    def __init__(self, path: Path, faults: list[Fault]) -> None:
        self.path = path
        self.file = str(path)
        self.faults = faults
        self.files = [path]
        self.unread: set[str] = set()
        self.notes: list[Fault] = []

    def fault(self, line: int, message: str) -> None:
        self.faults.append(Fault(Place(self.file, line), message))

    def document(self, tree: Pairs) -> Document:
        top = Pairs(tree.line, False)
        for key, value in tree.items():
            if key in sections()["top"].fields:
                top[key], top.lines[key] = value, tree.lines[key]
            elif key not in case_schema()["properties"]:
                self.unknown_section(key, tree.lines[key])
        settings, solve, changes = (self.mapping(tree, name) for name in ("settings", "solve", "set"))
        found = {name: self.table(tree[name], tree.lines[name], tables()[name]) for name in tree if name in tables()}
        return Document(
            self.row(top, sections()["top"]),
            self.row(settings, sections()["settings"]),
            self.row(solve, sections()["solve"]),
            found,
            tuple(
                Change(key, None if isinstance(value, Null) else value, Place(self.file, changes.lines[key]), self.path)
                for key, value in changes.items()
            ),
            tuple(self.files),
            frozenset(self.unread),
            tuple(self.notes),
        )

    def unknown_section(self, key: str, line: int) -> None:
        names = case_schema()["properties"]
        found = meant(key, names)
        homes = [name for name, section in sections().items() if key in section.spellings]
        if homes and not (found and found.startswith(key)):
            self.fault(line, f"{quoted(key)} belongs under {' or '.join(homes)}. Put it there, indented.")
            return
        self.fault(line, f"{quoted(key)} is not a part of a case. {advice(found, names, 'parts')}")
        self.unread |= {name for name in tables() if found in (name, "extends")}

    def mapping(self, tree: Pairs, name: str) -> Pairs:
        value, line = tree.get(name, Null()), tree.lines.get(name, tree.line)
        if isinstance(value, Pairs):
            return value
        if not isinstance(value, Null):
            self.fault(line, f"{name} takes lines of 'name: value', with a space after the colon and no '-' before.")
            self.unread.add(name)
        return Pairs(line, False)

    def table(self, value: Any, line: int, section: Section) -> list[Row]:
        if isinstance(value, Null):
            return []
        if isinstance(value, str):
            return self.table_file(value, line, section)
        example = f"- {{{', '.join(f'{name}: ...' for name in section.required)}}}"
        if isinstance(value, Pairs):
            self.fault(line, f"each row of {section.name} must start with '- ', as in {example}")
            self.unread.add(section.name)
            return []
        for item, item_line in zip(value, value.lines, strict=True):
            if not isinstance(item, Pairs | Null):
                self.fault(item_line, f"a row of {section.name} must name its fields, as in {example}")
                self.unread.add(section.name)
        return [self.row(item, section) for item in value if isinstance(item, Pairs)]

    def table_file(self, name: str, line: int, section: Section) -> list[Row]:
        path = self.path.parent / name.replace("\\", "/")
        self.files.append(path)
        try:
            rows = read_table_file(path, section, self.path, self.faults, self.notes)
        except InputError as error:
            for fault in error.faults:
                if fault.place == Place(str(path)):
                    self.fault(line, f"{section.name} is to be read from {path}, but {fault.message}")
                else:
                    self.faults.append(fault)
            self.unread.add(section.name)
            return []
        if not rows:
            self.notes.append(Fault(Place(self.file, line), f"{path} has no rows, so the case has no {section.name}."))
        return rows

    def row(self, pairs: Pairs, section: Section) -> Row:
        values, faulty, before = {}, set(), ""
        for key, value in pairs.items():
            field = section.spellings.get(key)
            if field is None:
                message, found = _stray(key, value, before, pairs, section)
                self.fault(pairs.lines[key], message)
                faulty |= {found} if found and found not in pairs else set()
                continue
            before = key
            # A node may be called null, and a field that must be given cannot be meant as left out.
            if not isinstance(value, Null) or (value and field.required and field.kind == "id"):
                values[key] = value
        places = {key: Place(self.file, line) for key, line in pairs.lines.items() if line != pairs.line}
        return Row(values, Place(self.file, pairs.line), self.path, places, frozenset(faulty))


def _stray(key: str, value: Any, before: str, pairs: Pairs, section: Section) -> tuple[str, str | None]:
    """The message for a key that is no field, which is often a slip of punctuation; and the field that was meant."""
    name, *rest = re.split(r"\s*[:=]\s*|\s+", key, maxsplit=1)
    if value == "" and rest and name in section.spellings:
        return f"write {quoted(f'{name}: {rest[0]}')}, with a colon and then a space.", name
    if value == "" and before and pairs.in_braces and not meant(key, section.spellings):
        cure = "Write a number with a decimal point and no commas." if key[:1].isdigit() else "Put the text in quotes."
        if section.spellings[before].kind == "years":
            cure = f"Put the years in brackets, as in {before}: [1, 6, 11]."
        return f"a comma ends {before}, which leaves {quoted(key)} over. {cure}", None
    return unknown_field(key, section)
