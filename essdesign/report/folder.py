"""Writes an output folder whole or not at all, and never replaces or removes a file that essdesign did not write.

A hidden list in the folder holds the hash of each file written. Everything is first written to a staging folder, so
a full disk changes nothing. A new folder then appears by one rename. In one that exists, which may hold the user's
own files, ours are swapped by renames that are undone if one fails.
"""

import hashlib
import json
import os
import shutil
import signal
import socket
import threading
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from essdesign._errors import Fault, InputError, Place

MANIFEST = ".essdesign-files.json"
_STAGING = ".essdesign-partial-"

Files = Mapping[str, bytes] | Iterable[tuple[str, bytes]]  # by relative path, with / between its parts


def check_folder(folder: Path, names: Iterable[str], least_bytes: int = 0) -> None:
    """Raises InputError unless these files could be written now. It leaves nothing behind."""
    with _explained(folder):
        _refuse_conflicts(folder, list(names), _read_manifest(folder))
        with _staging(folder) as staging:
            (staging / "probe").write_bytes(b"essdesign")
            free = shutil.disk_usage(staging).free
    if free < least_bytes:
        raise InputError(
            f"the disk has {free / 1e6:,.1f} MB free, and the results need at least {least_bytes / 1e6:,.1f} MB",
            Place(str(folder)),
        )


def write_folder(folder: Path, files: Files) -> None:
    """Makes ``files`` the essdesign files of ``folder``, in place of those of an earlier run.

    The last file is the first to go and the last to arrive, so wherever it is, the others are too, even after a kill.
    """
    with _explained(folder), _staging(folder) as staging:
        fresh = staging / "new"
        fresh.mkdir()
        hashes = {}
        for name, content in files.items() if isinstance(files, Mapping) else files:
            if not _is_inside(name):
                raise ValueError(f"{name!r} is not a path inside the folder")
            (fresh / name).parent.mkdir(parents=True, exist_ok=True)
            (fresh / name).write_bytes(content)
            hashes[name] = [_hash(content)]
        (fresh / MANIFEST).write_bytes(_manifest(hashes))
        with _uninterrupted():
            if folder.exists():
                _swap(folder, staging, hashes)
            else:
                folder.parent.mkdir(parents=True, exist_ok=True)
                fresh.rename(folder)


def written_names(folder: Path) -> list[str]:
    """The files that essdesign wrote in this folder; none if it is no output folder."""
    try:
        return list(json.loads((folder / MANIFEST).read_bytes()))
    except (OSError, ValueError, TypeError):
        return []


def is_intact(folder: Path) -> bool:
    """Whether essdesign wrote this folder, and every file that it wrote is still there, unchanged."""
    known = _read_manifest(folder)
    try:
        return bool(known) and all(_is_ours(folder, name, known) for name in known)
    except OSError:
        return False


def _swap(folder: Path, staging: Path, hashes: dict[str, list[str]]) -> None:
    known = _read_manifest(folder)
    _refuse_conflicts(folder, list(hashes), known)
    last = list(hashes)[-1:]
    outgoing = [name for name in known if name in hashes or _is_ours(folder, name, known)]
    outgoing = sorted((name for name in {*outgoing, *hashes} if (folder / name).exists()), key=lambda n: n not in last)
    # While files move, the list names both runs' files, so that after a kill the next run still knows them as ours.
    both = {name: known.get(name, []) + hashes.get(name, []) for name in known | hashes}
    (staging / "both").write_bytes(_manifest(both))
    had_manifest = (folder / MANIFEST).exists()
    if had_manifest:
        shutil.copyfile(folder / MANIFEST, staging / "before")
    moves = [(folder / name, staging / f"old-{number}") for number, name in enumerate(outgoing)]
    moves += [(staging / "new" / name, folder / name) for name in hashes]
    (staging / "both").replace(folder / MANIFEST)
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            done.append((source, target))
        (staging / "new" / MANIFEST).replace(folder / MANIFEST)
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        if had_manifest:
            (staging / "before").replace(folder / MANIFEST)
        else:
            (folder / MANIFEST).unlink()
        raise
    finally:
        for name in both:
            for parent in PurePosixPath(name).parents[:-1]:
                with suppress(OSError):  # it goes only if it is empty
                    (folder / parent).rmdir()


def _refuse_conflicts(folder: Path, names: list[str], known: dict[str, list[str]]) -> None:
    nearest = _nearest_existing(folder)
    if not nearest.is_dir():
        raise InputError("this is not a folder, so the results cannot go in it", Place(str(nearest)))
    problems: dict[Path, str] = {}
    for name in names:
        problems |= _conflict(folder, name, known)
    if problems:
        raise InputError(Fault(Place(str(path)), message) for path, message in problems.items())


def _conflict(folder: Path, name: str, known: dict[str, list[str]]) -> dict[Path, str]:
    advice = "Move it, or choose another folder."
    for parent in (folder / part for part in PurePosixPath(name).parents[:-1]):
        if parent.is_symlink() or (parent.exists() and not parent.is_dir()):
            return {parent: f"essdesign needs a folder of this name, and will not replace what is there. {advice}"}
        if parent.exists() and not os.access(parent, os.W_OK | os.X_OK):
            return {parent: "this folder is read-only"}
    path = folder / name
    if not os.path.lexists(path):
        return {}
    if name not in known or path.is_symlink() or not path.is_file():
        return {path: f"essdesign did not write this, and will not replace it. {advice}"}
    try:
        path.open("r+b").close()
    except PermissionError:
        return {path: "this file is read-only, or open in another program such as Excel. Close it, and run again."}
    if path.stat().st_size and not _is_ours(folder, name, known):
        return {path: f"this was changed after essdesign wrote it, so it will not be replaced. {advice}"}
    return {}


def _is_ours(folder: Path, name: str, known: dict[str, list[str]]) -> bool:
    path = folder / name
    linked = any((folder / part).is_symlink() for part in (Path(name), *Path(name).parents[:-1]))
    return not linked and path.is_file() and _hash(path.read_bytes()) in known[name]


def _hash(content: bytes) -> str:
    # Git may change line ends on checkout, which is no edit of the user's.
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _is_inside(name: str) -> bool:
    path = Path(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts and "\0" not in name


def _manifest(hashes: dict[str, list[str]]) -> bytes:
    return json.dumps(hashes, indent=1, sort_keys=True).encode() + b"\n"


def _read_manifest(folder: Path) -> dict[str, list[str]]:
    try:
        listed = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return {}
    if not isinstance(listed, dict):
        return {}
    return {name: hashes for name, hashes in listed.items() if _is_inside(name) and isinstance(hashes, list)}


def _nearest_existing(folder: Path) -> Path:
    return next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """A hidden folder on the same disk, so that files leave it by a rename."""
    home = _nearest_existing(folder)
    prefix = f"{_STAGING}{hashlib.sha256(socket.gethostname().encode()).hexdigest()[:8]}-"
    for left in home.glob(f"{prefix}*"):
        if _is_abandoned(left.name.removeprefix(prefix).partition("-")[0]):
            shutil.rmtree(left, ignore_errors=True)
    staging = home / f"{prefix}{os.getpid()}-{uuid.uuid4().hex[:8]}"
    staging.mkdir()
    try:
        yield staging
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _is_abandoned(process: str) -> bool:
    import psutil

    return process.isdecimal() and not psutil.pid_exists(int(process))


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Holds back Ctrl-C and a polite kill until the renames are over."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    numbers = [number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) is not None]
    handlers = {number: signal.signal(number, lambda caught, _: held.append(caught)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for caught in held:
            signal.raise_signal(caught)


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        hint = " If a report is open in Excel, close it." if isinstance(error, PermissionError) else ""
        reason = error.strerror or str(error)
        raise InputError(
            f"the results cannot be written here ({reason}). The folder is as it was.{hint}", Place(str(folder))
        ) from error
