"""Which files under a folder may be cases, and where each one's results go."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath

from essdesign._errors import InputError, Place
from essdesign.formats.case_files.read import WORKBOOK_SUFFIXES, YAML_SUFFIXES
from essdesign.report.manifest import read_manifest

_LONGEST_NAME_BYTES = 200


def find_candidates(folder: Path) -> list[str]:
    """YAML files and workbooks by their path inside the folder: none hidden, no lock file, and no output of ours."""
    if not folder.is_dir():
        hint = "For one case, use: essdesign run CASE" if folder.exists() else "Check its name."
        raise InputError(f"there is no such folder. {hint}", Place(str(folder)))
    return sorted(path.relative_to(folder).as_posix() for path in _walk(folder))


def _walk(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"this folder cannot be read ({error.strerror}).", Place(str(error.filename)))

    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith(".") and not _is_python(Path(parent, name))]
        ours = read_manifest(Path(parent))
        for name in names:
            wanted = Path(name).suffix.lower() in (*YAML_SUFFIXES, *WORKBOOK_SUFFIXES)
            if wanted and not name.startswith((".", "~$")) and name not in ours:
                yield Path(parent, name)


def _is_python(folder: Path) -> bool:
    """A virtual environment beside the cases holds essdesign's own examples."""
    return os.path.lexists(folder / "pyvenv.cfg")


def result_folders(cases: list[str], reserved: Iterable[str]) -> dict[str, str]:
    """``north/a.yaml`` gets ``north/a``, or ``north/a-yaml`` where that name is wanted twice.

    Names are told apart whatever their case, as on Windows and macOS, and no result lies inside another.
    """
    reserved = {name.casefold() for name in reserved}
    plain = {case: _without_suffix(case, reserved) for case in cases}
    taken = reserved | {str(parent).casefold() for path in plain.values() for parent in PurePosixPath(path).parents}
    wanted = Counter(path.casefold() for path in plain.values())
    folders = {
        case: path for case, path in plain.items() if wanted[path.casefold()] == 1 and path.casefold() not in taken
    }
    taken |= set(wanted)
    for case in cases:
        if case not in folders:
            first = f"{plain[case]}-{PurePosixPath(case).suffix[1:].lower()}"
            names = (f"{first}-{number}" if number > 1 else first for number in range(1, len(taken) + 2))
            folders[case] = next(name for name in names if name.casefold() not in taken)
            taken.add(folders[case].casefold())
    return folders


def _without_suffix(case: str, reserved: set[str]) -> str:
    """Each part is a name that any system accepts, and that none reads as a way out of the folder."""
    parts = []
    for part in PurePosixPath(case).with_suffix("").parts:
        safe = re.sub(r'[\x00-\x1f\x7f\\<>:"|?*\ud800-\udfff]|[. ]$', "_", part)
        parts.append(safe.encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore"))
    if len(parts) > 1 and parts[0].casefold() in reserved:
        parts[0] += "_"
    return "/".join(parts)
