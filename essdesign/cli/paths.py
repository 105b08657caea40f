"""Results and folders that are given in place of a case or a plan. Read as one, they would give a page of faults."""

from contextlib import suppress
from pathlib import Path

from essdesign._errors import InputError, Place
from essdesign.report.manifest import read_manifest


def case_file(path: Path) -> Path:
    place = Place(str(path))
    if _is_ours(path) or read_manifest(path):
        raise InputError("this is a result, not a case. Give the .yaml or .xlsx file that was solved.", place)
    with suppress(OSError):  # the reader explains a path that cannot be opened
        if path.is_dir():
            raise InputError("this is a folder, not a file. To run every case in it: essdesign batch DIR", place)
    return path


def plan_file(path: Path) -> Path:
    """An --out folder stands for its result.json. Of its reports, the workbook holds the plan too."""
    if path.suffix == ".xlsx":
        return path
    return path / "result.json" if "result.json" in read_manifest(path) else not_a_report(path)


def not_a_report(path: Path) -> Path:
    if path.stem == "report" and _is_ours(path):
        raise InputError(f"a report is only for reading. Give {path.with_name('result.json')}", Place(str(path)))
    return path


def _is_ours(path: Path) -> bool:
    return path.name in read_manifest(path.parent)
