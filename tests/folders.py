"""For tests of what is saved."""

import errno
from pathlib import Path
from types import SimpleNamespace

from essdesign import _writing
from essdesign.report.manifest import is_as_written, read_manifest


def is_intact(folder):
    known = read_manifest(folder)
    return bool(known) and all(is_as_written(folder, name, known) for name in known)


def refuse_to_move(monkeypatch, held, times=10**9):
    """As Windows does with a file that is open. ``held`` is asked about both paths of each rename."""
    replace, refusals = Path.replace, iter(range(times))

    def refusing(source, target):
        if (held(source) or held(target)) and next(refusals, None) is not None:
            raise PermissionError(errno.EACCES, "in use")
        return replace(source, target)

    monkeypatch.setattr(_writing, "time", SimpleNamespace(sleep=lambda _: None))
    monkeypatch.setattr(Path, "replace", refusing)
