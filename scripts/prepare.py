"""Make .venv and install what Smilebench needs. Does nothing if that is already done.

    prepare.py [--qt] [EXTRA...]

EXTRA names optional dependencies in pyproject.toml. --qt also sees to Qt's Linux libraries.
It needs only the standard library.
"""

import ctypes
import os
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
INSTALLED = VENV / "smilebench-requirements.txt"

INSTALLERS = {
    "apt-get": "apt-get install -y --no-install-recommends",
    "dnf": "dnf install -y",
    "pacman": "pacman -S --needed --noconfirm",
}
# Each library, and its package under each installer in turn.
QT_LIBRARIES = {
    "libEGL.so.1": "libegl1 libglvnd-egl libglvnd",
    "libGL.so.1": "libgl1 libglvnd-glx libglvnd",
    "libglib-2.0.so.0": "libglib2.0-0 glib2 glib2",
    "libdbus-1.so.3": "libdbus-1-3 dbus-libs dbus",
    "libfontconfig.so.1": "libfontconfig1 fontconfig fontconfig",
    "libX11-xcb.so.1": "libx11-xcb1 libX11-xcb libx11",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0 libxkbcommon-x11 libxkbcommon-x11",
    "libxcb-cursor.so.0": "libxcb-cursor0 xcb-util-cursor xcb-util-cursor",
    "libxcb-icccm.so.4": "libxcb-icccm4 xcb-util-wm xcb-util-wm",
    "libxcb-keysyms.so.1": "libxcb-keysyms1 xcb-util-keysyms xcb-util-keysyms",
    "libxcb-randr.so.0": "libxcb-randr0 libxcb libxcb",
    "libxcb-shape.so.0": "libxcb-shape0 libxcb libxcb",
    "libxcb-sync.so.1": "libxcb-sync1 libxcb libxcb",
    "libxcb-xfixes.so.0": "libxcb-xfixes0 libxcb libxcb",
}


def main(arguments: list[str]) -> None:
    make_environment()
    install_packages([name for name in arguments if name != "--qt"])
    if "--qt" in arguments and sys.platform == "linux":
        install_qt_libraries()


def make_environment() -> None:
    if PYTHON.exists() and any(PYTHON.parent.glob("pip*")):
        return
    print(f"Making a Python environment in {VENV}", flush=True)
    if subprocess.call([sys.executable, "-m", "venv", "--clear", VENV]):
        sys.exit(
            "Python could not make an environment. On Debian and Ubuntu, run:\n"
            "    sudo apt-get install python3-venv"
        )


def install_packages(extras: list[str]) -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = set(project["dependencies"]).union(
        *(project["optional-dependencies"][extra] for extra in extras)
    )
    present = set(INSTALLED.read_text().splitlines()) if INSTALLED.exists() else set()
    if wanted <= present:
        return
    print("Installing packages. That takes a few minutes, once.", flush=True)
    install = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*install, *sorted(wanted)]):
        sys.exit("The packages could not be installed. Check the connection, and try again.")
    INSTALLED.write_text("\n".join(sorted(wanted | present)))


def install_qt_libraries() -> None:
    missing = [library for library in QT_LIBRARIES if not can_load(library)]
    if not missing:
        return
    installer = next(filter(shutil.which, INSTALLERS), None)
    if installer is None:
        print(f"Qt needs these libraries. Install the packages that hold them: {' '.join(missing)}")
        return
    column = list(INSTALLERS).index(installer)
    packages = sorted({QT_LIBRARIES[library].split()[column] for library in missing})
    commands = [["apt-get", "update"]] * (installer == "apt-get")
    commands.append([*INSTALLERS[installer].split(), *packages])
    print(f"Installing Qt's system libraries: {' '.join(packages)}", flush=True)
    for command in commands:
        run_as_root(command)
    if not all(map(can_load, missing)):
        exact = " && ".join(shlex.join(["sudo", *command]) for command in commands)
        sys.exit(f"Qt needs some system libraries. Run this, and try again:\n    {exact}")


def can_load(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def run_as_root(command: list[str]) -> None:
    """Only where that needs no password."""
    if os.geteuid() != 0:
        if not shutil.which("sudo"):
            return
        command = ["sudo", "--non-interactive", *command]
    subprocess.call(command, env=os.environ | {"DEBIAN_FRONTEND": "noninteractive"})


if __name__ == "__main__":
    main(sys.argv[1:])
