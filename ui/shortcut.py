"""A desktop shortcut, with our icon, that starts this copy of Smilebench without a console."""

import importlib.metadata
import os
import plistlib
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QStandardPaths

import resources
from engine.core.errors import InputError
from engine.runtime.atomic import replacing, write_failure
from engine.version import VERSION

_NAME = "Smilebench"
_PURPOSE = "Compare option pricing models on your own data"
_PATIENCE_SECONDS = 30
# The values come through the environment, so that no path needs quoting.
_MAKE_LINK = (
    "$ErrorActionPreference = 'Stop'; "
    "$link = (New-Object -ComObject WScript.Shell).CreateShortcut($env:LINK_PATH); "
    "$link.TargetPath = $env:LINK_TARGET; $link.Arguments = [string]$env:LINK_ARGUMENTS; "
    "$link.IconLocation = $env:LINK_ICON; $link.Description = $env:LINK_PURPOSE; "
    "$link.WorkingDirectory = $env:USERPROFILE; $link.Save()"
)


def create_shortcut(folder: Path | None = None) -> Path:
    """On the desktop, unless `folder` is given. It replaces one that was made earlier."""
    make = {"win32": _windows_link, "darwin": _mac_application}.get(sys.platform, _desktop_entry)
    target = folder or _standard_folder(QStandardPaths.StandardLocation.DesktopLocation)
    try:
        target.mkdir(parents=True, exist_ok=True)
        if make is _desktop_entry and folder is None:
            _add_to_menu()
        return make(target.absolute(), _command())
    except OSError as error:
        raise write_failure(target, error) from error


def _command() -> list[str]:
    """What opens the window: the bundle's program, the checkout's main.py, or pip's script."""
    program, windows = Path(sys.executable), sys.platform == "win32"
    if getattr(sys, "frozen", False):
        return [str(program.with_name(f"{_NAME}.exe") if windows else program)]
    main = resources.ROOT.parent / "main.py"
    if main.exists() and main.with_name("pyproject.toml").exists():
        return [str(program.with_name("pythonw.exe") if windows else program), str(main)]
    with suppress(importlib.metadata.PackageNotFoundError):
        for file in importlib.metadata.files("smilebench") or ():
            if file.stem == "smilebench-window":
                return [os.path.abspath(file.locate())]  # noqa: PTH100
    raise InputError("The command that starts Smilebench is missing. Install Smilebench again.")


def _standard_folder(location: QStandardPaths.StandardLocation) -> Path:
    return Path(QStandardPaths.writableLocation(location))


def _windows_link(folder: Path, command: Sequence[str]) -> Path:
    link = folder / f"{_NAME}.lnk"
    values = {
        "LINK_PATH": str(link),
        "LINK_TARGET": command[0],
        "LINK_ARGUMENTS": subprocess.list2cmdline(command[1:]),
        "LINK_ICON": f"{resources.ICON.with_suffix('.ico')},0",
        "LINK_PURPOSE": _PURPOSE,
    }
    try:
        subprocess.run(
            ["powershell", "-NoProfile", "-NonInteractive", "-Command", _MAKE_LINK],
            env=os.environ | values,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            check=True,
            timeout=_PATIENCE_SECONDS,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except (OSError, subprocess.SubprocessError) as error:
        raise InputError(
            f"PowerShell could not make {link}. Right-click the desktop, choose New and then "
            f"Shortcut, and enter: {subprocess.list2cmdline(command)}"
        ) from error
    return link


def _mac_application(folder: Path, command: Sequence[str]) -> Path:
    application = folder / f"{_NAME}.app"
    if Path(command[0]).is_relative_to(application):
        return application  # this is the bundle itself, which is already there
    contents = application / "Contents"
    if (contents / "Frameworks").exists():
        raise InputError(f"{application} is a whole copy of Smilebench. Move it, and try again.")
    about = {
        "CFBundleName": _NAME,
        "CFBundleIdentifier": "smilebench.shortcut",
        "CFBundleExecutable": "start",
        "CFBundleIconFile": "smilebench.icns",
        "CFBundlePackageType": "APPL",
        "CFBundleShortVersionString": VERSION,
        "NSHighResolutionCapable": True,
    }
    _write(contents / "Info.plist", plistlib.dumps(about))
    icon = resources.ICON.with_suffix(".icns")
    _write(contents / "Resources" / icon.name, icon.read_bytes())
    script = f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n'
    _write(contents / "MacOS" / "start", os.fsencode(script), executable=True)
    return application


def _desktop_entry(folder: Path, command: Sequence[str]) -> Path:
    entry = _write_entry(folder, command)
    if gio := shutil.which("gio"):  # GNOME starts only the desktop files that are marked so
        with suppress(OSError, subprocess.SubprocessError):
            trust = [gio, "set", str(entry), "metadata::trusted", "true"]
            subprocess.run(trust, capture_output=True, timeout=2, check=False)
    return entry


def _add_to_menu() -> None:
    """Some Linux desktops show no icons at all, and all of them have a menu."""
    _write_entry(_standard_folder(QStandardPaths.StandardLocation.ApplicationsLocation), _command())


def _write_entry(folder: Path, command: Sequence[str]) -> Path:
    quoted = (re.sub(r'(["`$\\])', r"\\\1", word).replace("%", "%%") for word in command)
    values = {
        "Type": "Application",
        "Name": _NAME,
        "Comment": _PURPOSE,
        "Exec": " ".join([*(f'"{word}"' for word in quoted), "%F"]),
        "Icon": str(resources.ICON),
        "Terminal": "false",
        "Categories": "Office;Finance;",
        "StartupWMClass": _NAME,
    }
    lines = ["[Desktop Entry]", *(f"{key}={value}" for key, value in values.items())]
    text = "".join(line.replace("\\", "\\\\").replace("\n", "\\n") + "\n" for line in lines)
    entry = folder / "smilebench.desktop"
    _write(entry, os.fsencode(text), executable=True)
    return entry


def _write(path: Path, contents: bytes, *, executable: bool = False) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary:
        temporary.write_bytes(contents)
        if executable:
            temporary.chmod(0o755)
