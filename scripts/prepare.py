"""Make .venv and install what Smilebench needs. Does nothing if that is already done.

    prepare.py [--qt] [--compile] [EXTRA...]
    prepare.py --suits

EXTRA names optional dependencies in pyproject.toml. --qt also sees to Qt's Linux libraries.
--compile runs a small study, so that the first real one does not wait for its kernels.
--suits only tells, by its exit status, whether constraints.txt covers this Python.
It needs only the standard library.
"""

import ctypes
import hashlib
import io
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
LOCK = ROOT / "constraints.txt"
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
INSTALLED = VENV / "smilebench-requirements.txt"
WARM_UP = ("run", "--study", "league", "--sample", "--from", "2024-04-29", "--workers", "1")


class System(NamedTuple):
    name: str
    sys_platform: str
    machine: str
    oldest: str
    """The oldest macOS or glibc for which every library in the lock has a wheel."""
    pythons: tuple[str, ...] = ("3.11", "3.12", "3.13", "3.14", "3.15")


SYSTEMS = (
    System("Linux on x86-64", "linux", "x86_64", "2.34"),
    System("Linux on Arm", "linux", "aarch64", "2.39"),
    System("Windows", "win32", "amd64", ""),
    System("a Mac with Apple silicon", "darwin", "arm64", "14.0"),
    System("an Intel Mac", "darwin", "x86_64", "12.0", ("3.11", "3.12", "3.13")),
)

# What pip says, and what to do. A lost connection also ends in NO_WHEEL's words, so these go first.
REMEDIES = {
    r"\[Errno (28|69|122)\]|\[WinError 112\]": ("The disk is full. Free 2 GB, and try again."),
    r"Long Path|\[WinError 206\]": (
        "The path of this folder is too long for Windows. Move it, say to C:\\Smilebench."
    ),
    r"\[Errno (13|30)\]|\[WinError (5|32)\]": (
        "A file is in use or read-only. Close Smilebench, or move its folder to one of your own."
    ),
    r"CERTIFICATE_VERIFY_FAILED": (
        "The package server's certificate was refused, as happens behind a company's proxy. "
        "Ask for the proxy's certificate file, and set the variable PIP_CERT to its path."
    ),
    r"connection broken|Connection broken|ConnectionError|ProxyError|[Tt]imed out": (
        "The package server cannot be reached. Check the connection, and try again. "
        "Behind a proxy, set the variable HTTPS_PROXY."
    ),
}
NO_WHEEL = "No matching distribution|ResolutionImpossible"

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
    for stream in (sys.stdout, sys.stderr):  # on Windows, a pipe has only the code page's letters
        if isinstance(stream, io.TextIOWrapper) and not stream.isatty():
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    if arguments == ["--suits"]:
        sys.exit(0 if is_covered() else 1)
    make_environment()
    install_packages([name for name in arguments if not name.startswith("--")])
    if "--qt" in arguments and sys.platform == "linux":
        install_qt_libraries()
    if "--compile" in arguments:
        compile_kernels()


def this_system() -> System | None:
    # Windows on Arm also runs an x64 Python, so there the build counts and not the processor.
    is_windows = sys.platform == "win32"
    machine = sysconfig.get_platform().removeprefix("win-") if is_windows else platform.machine()
    here = (sys.platform, machine)
    return next((each for each in SYSTEMS if (each.sys_platform, each.machine) == here), None)


def is_covered() -> bool:
    system = this_system()
    return system is not None and sysconfig.get_python_version() in system.pythons


def make_environment() -> None:
    version = environment_version()
    # One that never got its packages is not kept from a Python that may suit them better.
    if version and (INSTALLED.exists() or version == sys.version):
        return
    print(f"Making a Python environment in {VENV}", flush=True)
    if not (said := failure_of([sys.executable, "-m", "venv", "--clear", str(VENV)])):
        return
    remedy = remedy_for(said)
    if "ensurepip" in said:
        remedy = "On Debian and Ubuntu, run:\n    sudo apt-get install python3-venv"
    sys.exit(f"{said}\n\nPython could not make an environment. {remedy}")


def environment_version() -> str:
    """Empty if its Python has gone, or is now another, which finds none of its packages."""
    probe = "import importlib.util, sys; importlib.util.find_spec('pip') and print(sys.version)"
    try:
        done = subprocess.run([PYTHON, "-I", "-c", probe], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return ""
    return done.stdout.decode(errors="replace").strip()


def requirements(extras: list[str]) -> set[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    optional = project["optional-dependencies"]
    return set(project["dependencies"]).union(*(optional[extra] for extra in extras))


def install_packages(extras: list[str]) -> None:
    wanted = requirements(extras)
    edition = f"# {LOCK.name} {hashlib.sha256(LOCK.read_bytes()).hexdigest()}"
    present = set(INSTALLED.read_text().splitlines()) if INSTALLED.exists() else set()
    if edition not in present:
        present = {edition}
    if wanted <= present:
        return
    print("Installing packages. That takes a few minutes, once.", flush=True)
    install = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    install += ["--no-compile"]  # pip would do that on one core, and to the packages' tests too
    install += ["--only-binary", ":all:", *sorted(wanted)]  # building numba's LLVM takes hours
    said = failure_of([*install, "--constraint", str(LOCK)])
    if lacks_a_wheel(said):
        print(
            "The tested versions are not all to be had for this machine. "
            "Trying the newest that are, which have not been tested together.",
            flush=True,
        )
        said = failure_of(install)
    if said:
        remedy = which_python() if lacks_a_wheel(said) else remedy_for(said)
        sys.exit(f"{said}\n\nThe packages could not be installed. {remedy}")
    compile_bytecode()
    INSTALLED.write_text("\n".join(sorted(wanted | present)))


def compile_bytecode() -> None:
    """On every core. A file that fails, or is left out, is compiled if it is ever imported."""
    quietly = ("-qq", "-j", "0", "-x", r"site-packages.*[/\\]tests[/\\]")
    failure_of([str(PYTHON), "-m", "compileall", *quietly, *map(str, VENV.glob("[Ll]ib"))])


def compile_kernels() -> None:
    """Again whenever the engine or its libraries change. A failure is left for a run to explain."""
    stamp, sources = VENV / "smilebench-compiled.txt", [INSTALLED, *ROOT.glob("engine/**/*.py")]
    edition = str(max(source.stat().st_mtime_ns for source in sources))
    if stamp.exists() and stamp.read_text() == edition:
        return
    print("Compiling numerical kernels. That takes half a minute, once.", flush=True)
    command = [str(PYTHON), str(ROOT / "main.py"), *WARM_UP]
    unstored = os.environ | {"SMILEBENCH_CACHE": "off"}
    subprocess.call(command, env=unstored, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    with suppress(OSError):
        stamp.write_text(edition)


def failure_of(command: list[str]) -> str:
    """What the command said if it failed, and otherwise nothing."""
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if not done.returncode:
        return ""
    return (done.stdout + done.stderr).strip() or f"It stopped with status {done.returncode}."


def remedy_for(said: str) -> str:
    known = (remedy for sign, remedy in REMEDIES.items() if re.search(sign, said))
    return next(known, "The reason is above.")


def lacks_a_wheel(said: str) -> bool:
    return bool(re.search(NO_WHEEL, said)) and not re.search("|".join(REMEDIES), said)


def which_python() -> str:
    cause = f"A library has no build for Python {sysconfig.get_python_version()} on this machine."
    if (system := this_system()) is None:
        return f"{cause} It needs a 64-bit Python; on Windows, the x64 one, even on Arm."
    if not is_covered():
        return f"{cause} On {system.name}, install Python {system.pythons[-1]}, and try again."
    return (
        f"{cause} The system may be too old (see docs/install.md), or pip may be set to use a "
        "package server that lacks the library."
    )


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
    commands = [["apt-get", "update"]] if installer == "apt-get" else []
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
    if sys.platform != "win32" and os.geteuid() != 0:
        if not shutil.which("sudo"):
            return
        command = ["sudo", "--non-interactive", *command]
    subprocess.call(command, env=os.environ | {"DEBIAN_FRONTEND": "noninteractive"})


if __name__ == "__main__":
    main(sys.argv[1:])
