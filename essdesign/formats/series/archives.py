"""Takes the data files out of a .zip or .gz download. All is done in memory, and within the limits on size."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from essdesign._errors import InputError, Place
from essdesign.formats.names import listed
from essdesign.formats.series.paths import in_order, is_litter, matching
from essdesign.formats.series.table import choices_text
from essdesign.formats.text import MAX_FILE_BYTES, read_bytes

MAX_FILES = 10_000
MAX_TOTAL_BYTES = 1_000_000_000
_MAX_DEPTH = 3  # some portals zip a zip for each day
_WORKBOOK_PARTS = frozenset(["[Content_Types].xml", "xl/workbook.xml", "mimetype"])
# Of what an archive holds, only the first of these groups that it has is taken for its data.
_DATA_SUFFIXES = (
    (".csv", ".tsv", ".epw", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".zip", ".gz"),
    (".txt", ".dat", ".htm", ".html", ".json", ".xml", ""),
)


@dataclass(frozen=True, eq=False)
class Download:
    path: Path  # for a file in an archive, that of the archive and then its own
    content: bytes
    is_one_of_many: bool = False  # it lies in an archive beside others, and was not asked for by name


class Unpacker:
    """Counts what it has read, so make one for each series."""

    def __init__(self, file_bytes: int = MAX_FILE_BYTES, total_bytes: int = MAX_TOTAL_BYTES) -> None:
        self.file_bytes, self.total_bytes = file_bytes, total_bytes
        self.files = self.size = 0

    def downloads(self, path: Path, inside: str) -> list[Download]:
        """The file itself, or the data files in it. ``inside`` names some of those, and may be a pattern."""
        return list(self._opened(Download(path, self._counted(read_bytes(path), path)), inside, 0))

    def _opened(self, file: Download, inside: str, depth: int) -> Iterator[Download]:
        place = Place(str(file.path))
        if depth > _MAX_DEPTH:
            raise InputError(f"archives lie within each other here, and the limit is {_MAX_DEPTH} deep.", place)
        try:
            if file.content.startswith(b"\x1f\x8b"):
                with gzip.GzipFile(fileobj=io.BytesIO(file.content)) as packed:
                    content = self._read(packed, file.path)
                if content[257:262] == b"ustar":
                    raise InputError("this is a tar archive. Unpack it, and name the files inside.", place)
                yield from self._opened(Download(file.path, content, file.is_one_of_many), inside, depth + 1)
            elif (archive := _archive(file)) is not None:
                names = _data_names(archive, inside, place)
                for name in names:
                    path = Path(f"{file.path}/{name}")
                    with archive.open(name) as packed:
                        member = Download(path, self._read(packed, path), len(names) > 1 and not inside)
                    yield from self._opened(member, "", depth + 1)
            elif inside:
                raise InputError(f"this is a workbook, and no archive. For its sheet {inside}, set sheet.", place)
            else:
                yield file
        except NotImplementedError:
            message = "it is packed in a way that cannot be read. Unpack it, and name the files."
            raise InputError(message, place) from None
        except RuntimeError:
            raise InputError("the archive has a password. Unpack it, and name the files inside.", place) from None
        except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError):
            raise InputError("the archive is damaged or cut short. Download it again.", place) from None

    def _read(self, packed: IO[bytes] | gzip.GzipFile, path: Path) -> bytes:
        """The size that an archive states may be false, so the reading itself stops at the limit."""
        content = io.BytesIO()
        while block := packed.read(1 << 20):
            if content.write(block) and content.tell() > self.file_bytes:
                message = f"it unpacks to more than the limit of {self.file_bytes / 1e6:,.0f} MB a file."
                raise InputError(message, Place(str(path)))
        return self._counted(content.getvalue(), path)

    def _counted(self, content: bytes, path: Path) -> bytes:
        self.files, self.size = self.files + 1, self.size + len(content)
        if self.files > MAX_FILES or self.size > self.total_bytes:
            message = f"with this file the series passes the limit of {MAX_FILES:,} files, or of 1 GB unpacked."
            raise InputError(message, Place(str(path)))
        return content


def _archive(file: Download) -> zipfile.ZipFile | None:
    """None for any other file. A workbook is a zip archive too, and is not taken apart."""
    if not file.content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    if file.path.suffix.lower() != ".zip" and not zipfile.is_zipfile(io.BytesIO(file.content)):
        return None  # more likely a damaged workbook, which has a message of its own
    archive = zipfile.ZipFile(io.BytesIO(file.content))
    return archive if _WORKBOOK_PARTS.isdisjoint(archive.namelist()) else None


def _data_names(archive: zipfile.ZipFile, inside: str, place: Place) -> list[str]:
    names = in_order({name for name in archive.namelist() if not name.endswith("/") and not is_litter(name)})
    if inside:
        if found := [inside] if inside in names else matching(names, inside) or matching(names, f"*/{inside}"):
            return found
        raise InputError(f"it holds no {inside}. {choices_text(inside, names, 'Its files are')}", place)
    for suffixes in _DATA_SUFFIXES:
        if found := [name for name in names if PurePosixPath(name).suffix.lower() in suffixes]:
            return found
    if len(names) != 1:
        held = f", only {listed(names, 8)}" if names else ""
        raise InputError(f"the archive holds no CSV, text file or workbook{held}.", place)
    return names
