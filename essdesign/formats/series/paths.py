"""The files that a series' ``file`` stands for: one, a list, a pattern such as 2025-*.csv, or a.zip/b.csv."""

import os
import re
import zipfile
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PurePath

from essdesign.formats.words import month_number

_MOST_FOLDERS = 200


def paths_typed(folder: Path, typed: str | Sequence[str]) -> list[Path]:
    """A case written on Windows must open anywhere."""
    return [folder / text.replace("\\", "/") for text in ([typed] if isinstance(typed, str) else typed)]


def files_named(folder: Path, typed: str | Sequence[str]) -> list[Path]:
    """The files on disk. A name that leads to none is given as it is."""
    found = (located(path) or [(path, "")] for path in paths_typed(folder, typed))
    return list(dict.fromkeys(file for files in found for file, _ in files))


def located(path: Path) -> list[tuple[Path, str]]:
    """Each file that it matches, in order, with the rest of the path where that leads on into an archive."""
    if os.path.lexists(path):
        return [(path, "")]
    if path == path.parent or len(path.parts) > _MOST_FOLDERS:
        return []
    found = []
    for parent, inside in located(path.parent):
        if parent.is_file() and zipfile.is_zipfile(parent):
            found.append((parent, f"{inside}/{path.name}".lstrip("/")))
        elif os.path.lexists(parent / path.name):
            found.append((parent / path.name, ""))
        elif is_pattern(path.name):
            found += [(parent / name, "") for name in matching(_names_in(parent), path.name)]
    return found


def is_pattern(name: str) -> bool:
    return bool(re.search(r"[*?]|\[.+\]", name))


def matching(names: Iterable[str], pattern: str) -> list[str]:
    """Capitals do not count, so that a case reads the same files on every system."""
    return in_order(name for name in names if fnmatchcase(name.casefold(), pattern.casefold()) and not is_litter(name))


def is_litter(name: str) -> bool:
    """What a Mac or an open spreadsheet leaves beside a file."""
    return any(part.startswith((".", "~$", "__MACOSX")) for part in PurePath(name).parts)


def in_order(names: Iterable[str]) -> list[str]:
    """As a person would sort them: 2 before 10, and January before February."""

    def key(name: str) -> list[tuple[int, str]]:
        words = re.findall(r"[0-9]{1,18}|[^\W\d_]+", name.casefold())
        return [
            (int(word), "") if word.isdecimal() else (n, "") if (n := month_number(word)) else (-1, word)
            for word in words
        ]

    return sorted(sorted(names), key=key)


def _names_in(folder: Path) -> list[str]:
    try:
        return [path.name for path in folder.iterdir()]
    except OSError:
        return []
