"""Writes an output folder whole or not at all, and never replaces or removes a file that essdesign did not write.

A new folder appears by one rename. In one that exists, which may hold the user's own files, ours are swapped by renames
that are undone if one fails. Work that cannot go in its folder is kept in another beside it.
"""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath

from essdesign._errors import Fault, InputError, Place
from essdesign._writing import (
    Files,
    free_name,
    is_held,
    move,
    move_all,
    nearest_existing,
    patiently,
    staging,
    write_drafts,
)
from essdesign.report.manifest import MANIFEST, Manifest, hashes_of, is_as_written, manifest_bytes, read_manifest

_ADVICE = "Move it, or choose another folder."


@dataclass(frozen=True)
class Saved:
    folder: Path
    notes: tuple[str, ...] = ()  # what the user must be told: each names a place that they did not ask for


def check_folder(folder: Path, names: Iterable[str], least_bytes: int = 0, *, force: bool = False) -> None:
    """Raises InputError unless these files could be written now. It leaves nothing behind."""
    with _explained(folder):
        names = list(names)
        refuse_others_files(folder, names, force=force)
        _refuse_held_files(folder, names)
        with staging(folder) as home:
            (home / "probe").write_bytes(b"essdesign")
            free = shutil.disk_usage(home).free
    if free < least_bytes:
        message = f"the disk has {free / 1e6:,.1f} MB free, and the results need at least {least_bytes / 1e6:,.1f} MB"
        raise InputError(message, Place(str(folder)))


def write_folder(folder: Path, files: Files, *, force: bool = False) -> Saved:
    """Makes ``files`` the essdesign files of ``folder``, in place of those of an earlier run.

    The last file is the first to go and the last to arrive, so wherever it is, the others are too, even after a kill.
    One of ours that the user has changed is kept under another name if it is a workbook, or with ``force``.
    """
    with _explained(folder), staging(folder) as home:
        return _put(folder, home, _draft(home, files), force)


def keep_folder(folder: Path, files: Files, *, force: bool = False, interrupted: bool = False) -> Saved:
    """As ``write_folder``, for work that took time: what cannot or should not go in ``folder`` is saved beside it."""
    with _explained(folder), staging(folder) as home:
        drafts = _draft(home, files)
        if interrupted and (folder / list(drafts)[-1]).exists():
            other = _put_beside(folder, "interrupted", home / "new", drafts)
            return Saved(other, (f"This run was interrupted, so it is saved in {other}. {folder} is as it was.",))
        try:
            with _explained(folder):
                return _put(folder, home, drafts, force)
        except InputError as error:
            other = _put_beside(folder, "new", home / "new", drafts)
            return Saved(other, (str(error), f"So the results are saved in {other}."))


def refuse_others_files(folder: Path, names: Iterable[str], *, force: bool = False) -> None:
    with _explained(folder):
        nearest = nearest_existing(folder)
        if not nearest.is_dir():
            raise InputError("this is not a folder, so the results cannot go in it", Place(str(nearest)))
        known = read_manifest(folder)
        faults = [fault for name in names if (fault := _conflict(folder, name, known, force))]
    if faults:
        raise InputError(dict.fromkeys(faults))


def _conflict(folder: Path, name: str, known: Manifest, force: bool) -> Fault | None:
    for parent in (folder / part for part in PurePosixPath(name).parents[:-1]):
        if parent.is_symlink() or (parent.exists() and not parent.is_dir()):
            message = f"essdesign needs a folder of this name, and will not replace what is there. {_ADVICE}"
            return Fault(Place(str(parent)), message)
        if parent.exists() and not os.access(parent, os.W_OK | os.X_OK):
            return Fault(Place(str(parent)), "this folder is read-only")
    path = folder / name
    if not os.path.lexists(path):
        return None
    if name not in known or path.is_symlink() or not path.is_file():
        return Fault(Place(str(path)), f"essdesign did not write this, and will not replace it. {_ADVICE}")
    # Excel and sync clients rewrite a workbook that nobody has edited, so a changed one must not stop a run.
    if not force and path.suffix != ".xlsx" and _is_edited(folder, name, known):
        message = "this was changed after essdesign wrote it, so it will not be replaced. Move it, choose another"
        return Fault(Place(str(path)), f"{message} folder, or add --force to keep it under another name.")
    return None


def _is_edited(folder: Path, name: str, known: Manifest) -> bool:
    return bool((folder / name).stat().st_size) and not is_as_written(folder, name, known)


def _refuse_held_files(folder: Path, names: Iterable[str]) -> None:
    for path in filter(Path.is_file, (folder / name for name in names)):
        try:
            patiently(partial(_try_to_open, path))
        except PermissionError:
            message = "this file is read-only, or open in another program such as Excel. Close it before the next run."
            raise InputError(message, Place(str(path))) from None


def _try_to_open(path: Path) -> None:
    path.open("r+b").close()


def _draft(home: Path, files: Files) -> Manifest:
    drafts = {name: list(hashes_of(home / "new" / name)) for name in write_drafts(home / "new", files)}
    (home / "new" / MANIFEST).write_bytes(manifest_bytes(drafts))
    return drafts


def _put(folder: Path, home: Path, drafts: Manifest, force: bool) -> Saved:
    if not folder.exists():
        move_all([(home / "new", folder)])
        return Saved(folder)
    refuse_others_files(folder, drafts, force=force)
    _refuse_held_files(folder, drafts)
    known = read_manifest(folder)
    there = [name for name in known if (folder / name).is_file()]
    edited = {name: _aside(folder / name) for name in there if name in drafts and _is_edited(folder, name, known)}
    outgoing = [name for name in there if name in drafts or is_as_written(folder, name, known)]
    outgoing.sort(key=lambda name: name not in list(drafts)[-1:])
    # While files move, the list names both runs' files, so that after a kill the next run still knows them as ours.
    both = {name: known.get(name, []) + drafts.get(name, []) for name in known | drafts}
    (home / "both").write_bytes(manifest_bytes(both))
    before = (folder / MANIFEST).read_bytes() if (folder / MANIFEST).exists() else None
    moves = [(folder / name, edited.get(name, home / "old" / name)) for name in outgoing]
    moves += [(home / "new" / name, folder / name) for name in (*drafts, MANIFEST)]
    move(home / "both", folder / MANIFEST)
    try:
        move_all(moves)
    except OSError:
        with suppress(OSError):
            if before is None:
                (folder / MANIFEST).unlink()
            else:
                (folder / MANIFEST).write_bytes(before)
        raise
    finally:
        for name in both:
            for parent in PurePosixPath(name).parents[:-1]:
                with suppress(OSError):  # it goes only if it is empty
                    (folder / parent).rmdir()
    notes = (f"{folder / name} had been changed, so it is kept as {aside}." for name, aside in edited.items())
    return Saved(folder, tuple(notes))


def _aside(path: Path) -> Path:
    return free_name(path.parent, f"{path.stem}-edited", path.suffix)


def _put_beside(folder: Path, tag: str, fresh: Path, drafts: Manifest) -> Path:
    """Inside the folder where it has no name, as ``.`` has not, or where nothing can be written next to it."""
    if folder.name not in ("", ".."):
        with suppress(OSError):
            return _move_or_copy(fresh, free_name(folder.parent, f"{folder.name}-{tag}"), drafts)
    return _move_or_copy(fresh, free_name(folder, tag), drafts)


def _move_or_copy(fresh: Path, target: Path, drafts: Manifest) -> Path:
    try:
        move_all([(fresh, target)])
    except OSError:
        # Windows will not rename a folder while a file in it is held, and the target may be on another disk.
        target.mkdir()
        try:
            for name in (MANIFEST, *drafts):
                (target / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(fresh / name, target / name)
        except OSError:
            shutil.rmtree(target, ignore_errors=True)
            raise
    return target


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        hint = " If a report is open in Excel, close it." if is_held(error) else ""
        message = f"the results cannot be written here ({error.strerror or error}). The folder is as it was.{hint}"
        raise InputError(message, Place(str(folder))) from error
