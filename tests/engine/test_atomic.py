import errno
import os
import sys

import pytest

from engine.core.errors import CancelledError, InputError
from engine.runtime.atomic import check_writable, replacing, replacing_together


@pytest.mark.parametrize(
    ("trouble", "raised", "words"),
    [
        (OSError(errno.ENOSPC, "No space"), InputError, "disk is full"),
        (PermissionError(errno.EACCES, "Denied"), InputError, "open in another program"),
        (CancelledError("stop"), CancelledError, "stop"),
    ],
)
def test_trouble_part_way_leaves_the_old_file_and_nothing_else(trouble, raised, words, tmp_path):
    path = tmp_path / "report.xlsx"
    path.write_text("old")

    def write():
        with replacing(path) as temporary:
            temporary.write_text("half of the new")
            raise trouble

    with pytest.raises(raised, match=words):
        write()
    assert [(found.name, found.read_text()) for found in tmp_path.iterdir()] == [(path.name, "old")]


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def write_together(folder, names):
    with replacing_together() as draft_of:
        for name in names:
            draft_of(folder / name).write_text("new")


@pytest.fixture
def old_set(tmp_path):
    for name in "acd":
        (tmp_path / name).write_text(f"old {name}")
    return contents(tmp_path)


def refuse(monkeypatch, function, chosen, trouble):
    real = getattr(os, function)

    def call(source, target, **options):
        if chosen(os.fspath(source), os.fspath(target)):
            raise trouble
        real(source, target, **options)

    monkeypatch.setattr(os, function, call)


def test_a_set_is_replaced_and_nothing_else_is_left(old_set, tmp_path):
    write_together(tmp_path, "abc")
    assert contents(tmp_path) == {"a": "new", "b": "new", "c": "new", "d": "old d"}


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize("held", "acd")
def test_a_file_that_is_held_open_is_named_and_the_old_set_stays(
    held, has_links, old_set, tmp_path, monkeypatch
):
    denied = PermissionError(errno.EACCES, "Access is denied")
    refuse(monkeypatch, "replace", lambda _, target: target == str(tmp_path / held), denied)
    refuse(monkeypatch, "link", lambda *_: not has_links, OSError(errno.EPERM, "No links"))
    with pytest.raises(InputError, match="open in another program") as refusal:
        write_together(tmp_path, "abcd")
    assert str(refusal.value).startswith(f"{tmp_path / held} could not")
    assert contents(tmp_path) == old_set


def test_ctrl_c_among_the_renames_brings_the_old_set_back(old_set, tmp_path, monkeypatch):
    refuse(monkeypatch, "replace", lambda _, target: target.endswith("d"), KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        write_together(tmp_path, "abcd")
    assert contents(tmp_path) == old_set


def test_an_old_file_that_cannot_be_put_back_is_not_deleted(old_set, tmp_path, monkeypatch):
    def chosen(source, target):
        return target.endswith("c") or source.endswith(".old")

    refuse(monkeypatch, "replace", chosen, OSError(errno.EIO, "Input/output error"))
    with pytest.raises(InputError) as refusal:
        write_together(tmp_path, "ac")
    (kept,) = tmp_path.glob(".*.old")
    assert kept.read_text() == "old a"
    assert f"The earlier a is in {kept}." in str(refusal.value)


def test_a_file_that_windows_holds_open_leaves_no_second_name(old_set, tmp_path, monkeypatch):
    held, denied, unlink = tmp_path / "c", PermissionError(errno.EACCES, "In use"), os.unlink

    def unlink_unless_held(path):
        if held.samefile(path):
            raise denied
        unlink(path)

    refuse(monkeypatch, "replace", lambda _, target: target == str(held), denied)
    with monkeypatch.context() as windows:
        windows.setattr("engine.runtime.atomic._LOCKS_OPEN_FILES", True)
        windows.setattr(os, "unlink", unlink_unless_held)
        with pytest.raises(InputError, match="open in another program"):
            write_together(tmp_path, "abcd")
    assert contents(tmp_path) == old_set


def test_a_folder_in_a_files_place_is_refused(tmp_path):
    (tmp_path / "taken").mkdir()
    with pytest.raises(InputError, match="taken could not be written: it is a folder"):
        check_writable(tmp_path / "taken")
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes")
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_overwriting_keeps_the_permissions(mode, tmp_path):
    path = tmp_path / "report.xlsx"
    path.touch()
    path.chmod(mode)
    with replacing(path) as temporary:
        assert temporary.stat().st_mode & 0o777 == mode  # a private file is never exposed
        temporary.write_text("new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", mode)
