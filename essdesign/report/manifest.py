"""The hidden list, in an output folder, that tells the files which essdesign wrote from the user's own."""

import hashlib
import json
import zipfile
from collections.abc import Iterator
from pathlib import Path

from essdesign._writing import is_inside

MANIFEST = ".essdesign-files.json"
Manifest = dict[str, list[str]]  # each file's hashes: it is as written while it matches any one


def read_manifest(folder: Path) -> Manifest:
    """The files that essdesign wrote in this folder; none if it is no output folder."""
    try:
        listed = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return {}
    if not isinstance(listed, dict):
        return {}
    return {name: hashes for name, hashes in listed.items() if is_inside(name) and isinstance(hashes, list)}


def manifest_bytes(manifest: Manifest) -> bytes:
    return json.dumps(manifest, indent=1, sort_keys=True).encode() + b"\n"


def is_as_written(folder: Path, name: str, manifest: Manifest) -> bool:
    path = folder / name
    linked = any((folder / part).is_symlink() for part in (Path(name), *Path(name).parents[:-1]))
    return not linked and path.is_file() and any(each in manifest[name] for each in hashes_of(path))


def hashes_of(path: Path) -> Iterator[str]:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(1 << 22) + file.readline():
            # Git may change line ends on checkout, which is no edit of the user's.
            digest.update(chunk.replace(b"\r\n", b"\n"))
    yield digest.hexdigest()
    if path.suffix == ".xlsx":
        yield from _hash_of_sheets(path)


def _hash_of_sheets(path: Path) -> Iterator[str]:
    """SharePoint and OneDrive add their own properties to a workbook, and leave its sheets and charts as they were."""
    try:
        with zipfile.ZipFile(path) as archive:
            parts = [(part.filename, part.CRC, part.file_size) for part in archive.infolist() if not part.is_dir()]
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return
    content = sorted(part for part in parts if part[0].startswith("xl/") and not part[0].endswith(".rels"))
    yield hashlib.sha256(ascii(content).encode()).hexdigest()
