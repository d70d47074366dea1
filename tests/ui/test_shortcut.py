import configparser
import os
import plistlib
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from engine.core.errors import InputError
from engine.version import VERSION
from ui import shortcut
from ui.cli import main

posix_only = pytest.mark.skipif(os.name == "nt", reason="starts a shell script")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setattr(shortcut, "_standard_folder", lambda location: tmp_path / location.name)
    monkeypatch.setattr(shortcut.shutil, "which", lambda name: None)


def entry_of(path):
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(path, encoding="utf-8")
    return parser["Desktop Entry"]


@posix_only
def test_on_linux_the_desktop_and_the_menu_get_an_entry_that_starts_us(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    assert main(["shortcut"]) == 0
    path = tmp_path / "DesktopLocation" / "smilebench.desktop"
    assert os.access(path, os.X_OK)
    assert (tmp_path / "ApplicationsLocation" / path.name).read_text() == path.read_text()
    entry = entry_of(path)
    assert Path(entry["Icon"]).is_file()
    command = shlex.split(entry["Exec"].replace("%F", "--version"))
    assert subprocess.check_output(command, cwd=tmp_path, text=True) == f"Smilebench {VERSION}\n"


@posix_only
def test_an_awkward_path_is_quoted_as_desktops_expect(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(sys, "executable", '/my "論文" $1 100%/smilebench')
    entry = entry_of(shortcut.create_shortcut(tmp_path))
    assert entry["Exec"] == r'"/my \\"論文\\" \\$1 100%%/smilebench" %F'


@posix_only
def test_on_macos_it_is_an_application_that_starts_us(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    contents = shortcut.create_shortcut() / "Contents"
    about = plistlib.loads((contents / "Info.plist").read_bytes())
    assert (contents / "Resources" / about["CFBundleIconFile"]).read_bytes().startswith(b"icns")
    command = [contents / "MacOS" / about["CFBundleExecutable"], "--version"]
    assert subprocess.check_output(command, cwd=tmp_path, text=True) == f"Smilebench {VERSION}\n"
    (contents / "Frameworks").mkdir()
    with pytest.raises(InputError, match="whole copy"):
        shortcut.create_shortcut()


def test_on_windows_the_link_has_no_console_and_a_failure_gives_the_way_by_hand(monkeypatch):
    asked = {}

    def refuse(command, env, **_):
        asked.update(env)
        raise FileNotFoundError

    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(subprocess, "run", refuse)
    with pytest.raises(InputError, match=r"Right-click the desktop.*pythonw\.exe.*main\.py"):
        shortcut.create_shortcut()
    assert asked["LINK_PATH"].endswith("Smilebench.lnk")
    assert Path(asked["LINK_ICON"].removesuffix(",0")).is_file()


def test_a_folder_that_cannot_be_made_is_bad_input(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["shortcut", "--folder", str(tmp_path / "file")]) == 2
    assert "could not be written" in capsys.readouterr().err
