import errno
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from essdesign import InputError
from essdesign.report.folder import check_folder, keep_folder, write_folder
from essdesign.report.manifest import MANIFEST
from tests.folders import is_intact, refuse_to_move

OLD = {"data/a.csv": b"old a", "data/stale.csv": b"old stale", "page.html": b"old page", "result.json": b"old"}
NEW = {"data/a.csv": b"new a", "more/b.csv": b"new b", "page.html": b"new page", "result.json": b"new"}


def everything(folder):
    return {path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def files(folder):
    return {name: content for name, content in everything(folder).items() if content and name != MANIFEST}


@pytest.fixture
def out(tmp_path):
    write_folder(tmp_path / "deep" / "out", OLD)
    return tmp_path / "deep" / "out"


def test_a_second_run_replaces_the_first_and_keeps_the_users_files(out):
    (out / "data" / "notes.txt").write_bytes(b"mine")
    write_folder(out, NEW)
    assert files(out) == NEW | {"data/notes.txt": b"mine"}
    assert is_intact(out)


@pytest.mark.parametrize("name", ["page.html", "data", "data/a.csv"])
def test_a_file_of_the_users_is_never_replaced(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(b"mine")
    before = everything(tmp_path)
    for attempt in (check_folder, write_folder):
        with pytest.raises(InputError, match="will not replace"):
            attempt(tmp_path, NEW)
    assert everything(tmp_path) == before


def test_a_file_that_the_user_edited_is_neither_replaced_nor_removed(out):
    (out / "data" / "stale.csv").write_bytes(b"edited")
    assert not is_intact(out)
    write_folder(out, NEW)
    (out / "page.html").write_bytes(b"edited")
    with pytest.raises(InputError, match=r"page\.html: this was changed"):
        write_folder(out, OLD | {"data/stale.csv": b""})
    assert files(out) == NEW | {"page.html": b"edited", "data/stale.csv": b"edited"}


def test_line_ends_changed_by_git_are_no_edit(tmp_path):
    write_folder(tmp_path, {"a.csv": b"1\n2\n"})
    (tmp_path / "a.csv").write_bytes(b"1\r\n2\r\n")
    assert is_intact(tmp_path)


def test_nothing_outside_the_folder_is_reached(out, tmp_path):
    elsewhere = tmp_path / "elsewhere"
    (out / "data").rename(elsewhere)
    (out / "data").symlink_to(elsewhere)
    listed = json.loads((out / MANIFEST).read_text())
    (out / MANIFEST).write_text(json.dumps(listed | {"../../elsewhere/a.csv": listed["data/a.csv"]}))
    with pytest.raises(InputError, match="needs a folder"):
        write_folder(out, NEW)
    write_folder(out, {"result.json": b"new"})
    assert files(elsewhere) == {"a.csv": b"old a", "stale.csv": b"old stale"}
    with pytest.raises(ValueError, match="inside"):
        write_folder(out, {"../x": b""})


def test_the_check_leaves_nothing_and_finds_what_would_fail(tmp_path):
    check_folder(tmp_path / "a" / "b", NEW)
    assert everything(tmp_path) == {}
    with pytest.raises(InputError, match="MB free"):
        check_folder(tmp_path, NEW, least_bytes=10**18)
    (tmp_path / "a").write_bytes(b"mine")
    with pytest.raises(InputError, match="not a folder"):
        check_folder(tmp_path / "a" / "b", NEW)


@pytest.mark.parametrize("name", ["out", "new/folder"])
def test_a_full_disk_changes_nothing(out, name):
    def filling():
        yield "page.html", b"new"
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    before = everything(out.parent)
    with pytest.raises(InputError, match="No space left"):
        write_folder(out.parent / name, filling())
    assert everything(out.parent) == before


@pytest.mark.parametrize("failing", range(10))
def test_whichever_rename_is_refused_the_folder_is_as_it_was(out, monkeypatch, failing):
    """Windows refuses to move a workbook that is open in Excel."""
    before, replace, calls = everything(out), Path.replace, iter(range(100))

    refused = set()
    monkeypatch.setattr(time, "sleep", lambda _: None)

    def refusing(source, target):
        if next(calls) == failing or (source, target) in refused:
            refused.add((source, target))
            raise PermissionError(errno.EACCES, "in use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    with pytest.raises(InputError, match="open in Excel"):
        write_folder(out, NEW)
    assert everything(out) == before


@pytest.mark.parametrize("renames", [2, 7])
def test_after_a_kill_there_is_no_result_and_the_next_run_mends_the_folder(out, renames):
    script = f"""
import os, pathlib
from essdesign.report.folder import write_folder
replace, calls = pathlib.Path.replace, iter(range(100))
pathlib.Path.replace = lambda *paths: os._exit(9) if next(calls) == {renames} else replace(*paths)
write_folder(pathlib.Path({str(out)!r}), {NEW!r})
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 9
    assert not (out / "result.json").exists()
    assert not is_intact(out)
    write_folder(out, NEW)
    assert files(out) == NEW


def test_a_rename_that_is_refused_for_a_moment_is_tried_again(out, monkeypatch):
    refuse_to_move(monkeypatch, lambda path: path.name == "page.html", times=3)
    assert keep_folder(out, NEW).notes == ()
    assert files(out) == NEW


@pytest.mark.parametrize("held", ["the old file", "the new file", "everything"])
def test_work_that_cannot_be_moved_in_is_kept_beside_the_folder(out, monkeypatch, held):
    tests = {
        "the old file": lambda path: path == out / "page.html",
        "the new file": lambda path: path.name == "new" or path.parts[-2:] == ("new", "page.html"),
        "everything": lambda path: True,
    }
    refuse_to_move(monkeypatch, tests[held])
    first, second = keep_folder(out, NEW), keep_folder(out, NEW)
    assert (first.folder.name, second.folder.name) == ("out-new", "out-new-2")
    assert str(first.folder) in first.notes[-1]
    assert (files(out), files(first.folder), is_intact(out), is_intact(first.folder)) == (OLD, NEW, True, True)


def test_a_folder_with_no_name_keeps_an_interrupted_run_inside_it(out, monkeypatch):
    monkeypatch.chdir(out)
    assert keep_folder(Path(), NEW, interrupted=True).folder == Path("interrupted")
    assert (files(out / "interrupted"), (out / "result.json").read_bytes(), is_intact(out)) == (NEW, b"old", True)


def test_force_keeps_an_edited_file_under_another_name(out):
    (out / "page.html").write_bytes(b"edited")
    assert "page-edited.html" in write_folder(out, NEW, force=True).notes[0]
    assert files(out) == NEW | {"page-edited.html": b"edited"}


def test_a_file_may_come_in_chunks(tmp_path):
    write_folder(tmp_path, {"a.csv": iter([b"1\r", b"\n2\n"])})
    assert (files(tmp_path), is_intact(tmp_path)) == ({"a.csv": b"1\r\n2\n"}, True)
