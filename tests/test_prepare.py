"""The set-up behind ./launch and ./check, with the installers replaced by a recorder."""

import io
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from scripts import prepare
from ui.cli import main

NO_WHEEL = "ERROR: No matching distribution found for llvmlite"
OFFLINE = (
    "WARNING: Retrying (Retry(total=0)) after connection broken by 'NewConnectionError'\n"
    + NO_WHEEL
)
needs_a_shell = pytest.mark.skipif(sys.platform == "win32", reason="needs sh and symbolic links")


@pytest.fixture
def complaints():
    """What the installers say, in turn. After these they succeed."""
    return []


@pytest.fixture
def commands(complaints, monkeypatch, tmp_path):
    def record(command, **_):
        called.append(command)
        return complaints.pop(0) if complaints else ""

    called, folder = [], tmp_path / "venv"
    folder.mkdir()
    monkeypatch.setattr(prepare, "PYTHON", folder / prepare.PYTHON.relative_to(prepare.VENV))
    monkeypatch.setattr(prepare, "VENV", folder)
    monkeypatch.setattr(prepare, "INSTALLED", folder / "installed.txt")
    monkeypatch.setattr(prepare, "LOCK", Path(shutil.copy(prepare.LOCK, tmp_path)))
    monkeypatch.setattr(prepare, "failure_of", record)
    monkeypatch.setattr(prepare, "compile_bytecode", lambda: None)
    monkeypatch.setattr(prepare.subprocess, "call", record)
    return called


def test_packages_are_installed_once_and_again_for_more(commands):
    for extras in ([], [], ["dev"], [], ["dev"]):
        prepare.install_packages(extras)
    assert ["pytest" in command for command in commands] == [False, True]


def test_bytecode_is_made_for_the_packages_but_not_for_their_tests(monkeypatch, tmp_path):
    package = tmp_path / "tests/venv/lib/site-packages/package"
    (package / "tests").mkdir(parents=True)
    for name, text in (("used.py", "a = 1"), ("old.py", "print 1"), ("tests/own.py", "")):
        (package / name).write_text(text)
    monkeypatch.setattr(prepare, "VENV", tmp_path / "tests/venv")
    monkeypatch.setattr(prepare, "PYTHON", sys.executable)
    prepare.compile_bytecode()
    assert [path.name.partition(".")[0] for path in package.rglob("*.pyc")] == ["used"]


def test_kernels_are_compiled_once_by_a_study_that_runs_and_again_after_an_install(commands):
    prepare.install_packages([])
    for _ in range(2):
        prepare.compile_kernels()
    os.utime(prepare.INSTALLED, (2**31 - 1, 2**31 - 1))
    prepare.compile_kernels()
    assert [tuple(command[2:]) for command in commands[1:]] == [prepare.WARM_UP] * 2
    assert main(prepare.WARM_UP) == 0


def test_only_wheels_of_the_locked_versions_are_installed_and_again_when_those_change(commands):
    prepare.install_packages([])
    prepare.LOCK.write_text("numpy==9")
    prepare.install_packages([])
    assert len(commands) == 2
    assert {"--only-binary", "--constraint", str(prepare.LOCK)} <= set(commands[0])


@pytest.mark.parametrize(
    ("said", "remedy"),
    [
        (OFFLINE, "Check the connection"),
        (f"[SSL: CERTIFICATE_VERIFY_FAILED] {OFFLINE}", "PIP_CERT"),
        ("due to an OSError: [Errno 28] No space left on device", "disk is full"),
        ("HINT: this system does not have Windows Long Path support enabled.", "too long"),
        ("due to an OSError: [WinError 5] Access is denied", "Close Smilebench"),
        ("Something new", "reason is above"),
    ],
)
def test_a_failed_install_names_its_cause_and_is_tried_again(said, remedy, commands, complaints):
    complaints.append(said)
    with pytest.raises(SystemExit, match=remedy) as refusal:
        prepare.install_packages([])
    assert str(refusal.value).startswith(said)
    assert len(commands) == 1
    assert not prepare.INSTALLED.exists()


def test_a_machine_that_the_lock_misses_gets_other_wheels_and_is_told(commands, complaints, capsys):
    complaints.append(NO_WHEEL)
    prepare.install_packages([])
    assert "--constraint" not in commands[1]
    assert "--only-binary" in commands[1]
    assert "not been tested" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("system", "build", "machine", "python", "remedy"),
    [
        ("darwin", "macosx-10.15-universal2", "x86_64", "3.14", "Intel Mac, install Python 3.13"),
        ("darwin", "macosx-10.15-universal2", "arm64", "3.14", "system may be too old"),
        ("win32", "win-amd64", "ARM64", "3.99", "On Windows, install Python"),
        ("win32", "win-arm64", "ARM64", "3.13", "the x64 one"),
        ("win32", "win32", "AMD64", "3.13", "64-bit"),
    ],
)
def test_where_there_are_no_wheels_it_says_which_python_has_them(
    system, build, machine, python, remedy, commands, complaints, monkeypatch
):
    complaints += [NO_WHEEL, NO_WHEEL]
    monkeypatch.setattr(sys, "platform", system)
    monkeypatch.setattr(sysconfig, "get_platform", lambda: build)
    monkeypatch.setattr(sysconfig, "get_python_version", lambda: python)
    monkeypatch.setattr(prepare.platform, "machine", lambda: machine)
    with pytest.raises(SystemExit, match=remedy):
        prepare.install_packages([])


@needs_a_shell
@pytest.mark.parametrize("fate", ["none", "removed", "cannot start", "replaced by a later one"])
def test_an_environment_is_rebuilt_only_if_its_python_has_gone(fate, commands):
    venv.create(prepare.VENV, symlinks=True)
    (packages,) = prepare.VENV.glob("lib/python*/site-packages")
    (packages / "pip.py").touch()
    prepare.INSTALLED.touch()
    if fate == "replaced by a later one":
        packages.parent.rename(packages.parent.with_name("python3.9"))
    elif fate != "none":
        prepare.PYTHON.unlink()
    if fate == "cannot start":  # on Windows the program stays, and says "No Python at ..."
        prepare.PYTHON.write_text("#!/bin/sh\nexit 103")
        prepare.PYTHON.chmod(0o755)
    prepare.make_environment()
    assert ["--clear" in command for command in commands] == [True] * (fate != "none")


def test_an_environment_that_never_got_its_packages_gives_way_to_another_python(
    commands, monkeypatch
):
    monkeypatch.setattr(prepare, "environment_version", lambda: "3.99.0")
    prepare.make_environment()
    assert len(commands) == 1


@needs_a_shell
@pytest.mark.parametrize(("covered", "chosen"), [("python3.13", "python3.13"), ("", "python3")])
def test_a_python_that_the_lock_covers_is_preferred(covered, chosen, tmp_path):
    for name in ("python3", "python3.13"):
        (tmp_path / name).write_text("#!/bin/sh\n" + ("" if name == covered else '[ "$1" = -c ]'))
        (tmp_path / name).chmod(0o755)
    (tmp_path / "dirname").symlink_to(shutil.which("dirname"))
    command = [shutil.which("sh"), prepare.ROOT / "scripts" / "find-python"]
    assert subprocess.check_output(command, env={"PATH": str(tmp_path)}, text=True) == f"{chosen}\n"


@needs_a_shell
def test_the_launcher_for_macos_works_from_the_folder_that_finder_starts_in(tmp_path):
    (folder := tmp_path / "My Studies").mkdir()
    (folder / "launch").write_text("echo launched")
    launcher = shutil.copy(prepare.ROOT / "launch.command", folder)
    assert subprocess.check_output([launcher], cwd=os.sep, text=True) == "launched\n"


@needs_a_shell
@pytest.mark.parametrize(("user", "attempts"), [(0, 2), (1000, 0)])
def test_a_library_that_stays_missing_gives_the_exact_command(
    user, attempts, commands, monkeypatch
):
    monkeypatch.setattr(prepare, "can_load", lambda library: "cursor" not in library)
    monkeypatch.setattr(prepare.shutil, "which", lambda program: program == "apt-get")
    monkeypatch.setattr(prepare.os, "geteuid", lambda: user, raising=False)
    with pytest.raises(SystemExit) as refusal:
        prepare.install_qt_libraries()
    assert str(refusal.value).endswith(
        "sudo apt-get update && sudo apt-get install -y --no-install-recommends libxcb-cursor0"
    )
    assert len(commands) == attempts


def test_a_pipe_gets_a_folder_name_from_outside_its_code_page(commands, monkeypatch, tmp_path):
    monkeypatch.setattr(prepare, "VENV", tmp_path / "選擇權")
    written = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written, "cp1252"))
    prepare.main([])
    assert "選擇權" in written.getvalue().decode("utf-8")
