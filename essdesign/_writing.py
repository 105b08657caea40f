"""The one way in which essdesign writes files: as drafts on the same disk, which are then moved into place together."""

import errno
import hashlib
import os
import shutil
import socket
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from essdesign._errors import InputError, Place
from essdesign._stopping import uninterrupted

Content = bytes | Iterable[bytes]  # a large file comes in chunks
Files = Mapping[str, Content] | Iterable[tuple[str, Content]]  # by relative path, with / between its parts

PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)  # in seconds; a virus scanner lets go of a new file within a second or so
ALREADY_THERE = "this file is already there. Choose another name, or add --force to replace it."
_STAGING = ".essdesign-partial-"


def write_files(folder: Path, files: Files, check: Callable[[Path], None] | None = None) -> None:
    """Writes all of the files, in place of any that have their names, or none of them.

    ``check`` is given a folder that holds the drafts under their own names, and may raise to stop the write.
    """
    place = folder
    try:
        with staging(folder) as home:
            names = write_drafts(home / "new", files)
            place = folder / names[0] if len(names) == 1 else folder
            if check:
                check(home / "new")
            # One file is replaced in a single step. Of several, the old ones are kept until all have arrived.
            old = [name for name in names if len(names) > 1 and (folder / name).is_file()]
            out = [(folder / name, home / "old" / name) for name in old]
            move_all(out + [(home / "new" / name, folder / name) for name in names])
    except OSError as error:
        hint = " If it is open in Excel, close it." if is_held(error) and place.is_file() else ""
        raise InputError(f"the file cannot be written: {error.strerror}.{hint}", Place(str(place))) from error


def write_drafts(folder: Path, files: Files) -> list[str]:
    """Gives their names, in order."""
    folder.mkdir(exist_ok=True)
    names = []
    for name, content in files.items() if isinstance(files, Mapping) else files:
        if not is_inside(name):
            raise ValueError(f"{name!r} is not a path inside the folder")
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with (folder / name).open("wb") as file:
            file.writelines([content] if isinstance(content, bytes) else content)
        names.append(name)
    return names


def is_inside(name: str) -> bool:
    path = Path(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts and "\0" not in name


def move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    """Renames each source to its target. If one is refused, those before it are undone."""
    done: list[tuple[Path, Path]] = []
    with uninterrupted():
        try:
            for source, target in moves:
                target.parent.mkdir(parents=True, exist_ok=True)
                move(source, target)
                done.append((source, target))
        except BaseException:
            for source, target in reversed(done):
                try:
                    move(target, source)
                except OSError:
                    shutil.copyfile(target, source)  # a file that is held can still be read
            raise


def move(source: Path, target: Path) -> None:
    patiently(lambda: source.replace(target))


def patiently(action: Callable[[], object]) -> None:
    """Tries again for a moment while another program holds the file."""
    for pause in PAUSES:
        try:
            action()
            return
        except OSError as error:
            if not is_held(error):
                raise
            time.sleep(pause)
    action()


def is_held(error: OSError) -> bool:
    """Windows and network drives refuse to move a file that is open in another program."""
    return isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)


def free_name(folder: Path, stem: str, suffix: str = "") -> Path:
    """The first of ``stem``, ``stem-2`` and so on that nothing in the folder has."""
    paths = (folder / f"{stem}{f'-{number}' if number > 1 else ''}{suffix}" for number in count(1))
    return next(path for path in paths if not os.path.lexists(path))


def nearest_existing(folder: Path) -> Path:
    return next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    """A hidden folder on the same disk as ``folder``, so that files leave it by a rename.

    It is a plain folder. On Windows, one from ``tempfile`` would pass its owner-only rights to the files moved out of
    it, and making it in a read-only folder can hang.
    """
    home = nearest_existing(folder)
    prefix = f"{_STAGING}{hashlib.sha256(socket.gethostname().encode()).hexdigest()[:8]}-"
    for left in home.glob(f"{prefix}*"):
        if _is_abandoned(left.name.removeprefix(prefix).partition("-")[0]):
            shutil.rmtree(left, ignore_errors=True)
    made = home / f"{prefix}{os.getpid()}-{uuid.uuid4().hex[:8]}"
    made.mkdir()
    try:
        yield made
    finally:
        shutil.rmtree(made, ignore_errors=True)


def _is_abandoned(process: str) -> bool:
    import psutil

    return process.isdecimal() and not psutil.pid_exists(int(process))
