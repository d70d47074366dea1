"""Run a study and the tests with Windows' own Python, on Linux under Wine.

    python -m scripts.wine [--folder FOLDER] [--no-study] [--no-tests] [PYTEST ARGUMENT ...]

It needs wine (Debian's wine, wine64 and fonts-wine), xvfb-run and micromamba. The first start
downloads Python from conda-forge and the libraries' Windows wheels, into a folder that is kept.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from packaging.requirements import Requirement

from scripts.prepare import LOCK, ROOT, requirements
from scripts.trial import OUTPUTS, call, faults_in, require

PYTHON = "3.12"
_WINDOWS = {"sys_platform": "win32", "platform_machine": "AMD64", "python_version": PYTHON}
_ONLY_ON_WINDOWS = ["colorama", "tzdata"]  # pip judges markers by the system that it runs on
_LINTERS = ("import-linter", "mypy", "ruff")
_QT = "6.9.3"  # later ones need icuuc.dll, which Wine 8 lacks
_STUDY = ["run", "--study=league", "--sample", "--from=2024-04-15", "--workers=2"]
_SAME_PRICE = 1e-3  # of the forward; optimisers stop at slightly different points

# Each makes up for a part of Windows that Wine 8 lacks.
_SITECUSTOMIZE = """\
import _winapi

del _winapi.CopyFile2
"""
_PYTEST_PLUGIN = """\
from PySide6.QtGui import QGuiApplication

QGuiApplication.setDesktopSettingsAware(False)  # that would ask WinRT
"""


class Wine:
    """A Windows of our own, with Python and the libraries, all inside one folder."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._python = folder, folder / "python"
        self._site = self._python / "Lib/site-packages"
        self._variables = os.environ | {
            "WINEPREFIX": str(folder / "prefix"),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": "mscoree,mshtml=",  # or it asks to download Mono and Gecko
            "WINEPATH": ";".join(map(_on_windows, [self._python, self._python / "Library/bin"])),
            "NUMBA_CACHE_DIR": _on_windows(folder / "kernels"),
            "PYTHONPYCACHEPREFIX": _on_windows(folder / "bytecode"),
            "PYTHONDONTWRITEBYTECODE": "",
            "LC_ALL": "C.UTF-8",  # for Chinese file names; Windows' code page stays 1252
        }
        if data := os.environ.get("SMILEBENCH_DATA"):
            self._variables["SMILEBENCH_DATA"] = _on_windows(Path(data).resolve())

    def set_up(self) -> None:
        if not (self._site / "sitecustomize.py").exists():
            print(f"Setting up Wine and Python in {self.folder}", flush=True)
            self._install_windows()
        self._variables["WINEDLLOVERRIDES"] += ";ucrtbase=n,b"
        self._install_libraries()
        self._mend_calamine()

    def python(self, *arguments: str, cwd: Path = ROOT) -> tuple[int, str]:
        """The exit status and the output, which is also shown. Wine wants pipes, not a terminal."""
        said = b""
        with subprocess.Popen(
            ["xvfb-run", "--auto-servernum", "wine", self._python / "python.exe", *arguments],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            cwd=cwd,
            env=self._variables,
        ) as process:
            assert process.stdout is not None
            while part := os.read(process.stdout.fileno(), 4096):
                said += part
                sys.stdout.buffer.write(part)
                sys.stdout.flush()
        return process.returncode, said.decode(errors="replace")

    def _install_windows(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        steps = "wineboot --init && winecfg -v win10 && wineserver --wait"
        call("xvfb-run", "--auto-servernum", "sh", "-c", steps, env=self._variables)
        create = ["create", "--yes", "--prefix", self._python, "--platform", "win-64"]
        call("micromamba", *create, "--channel", "conda-forge", f"python={PYTHON}", "pip")
        (self._python / "DLLs/_wmi.pyd").unlink()  # Python hangs in it
        # Wine's own lacks the complex functions that numpy calls.
        shutil.copy(self._python / "ucrtbase.dll", self.folder / "prefix/drive_c/windows/system32")
        self._site.mkdir(exist_ok=True)
        (self._site / "wine_qt.py").write_text(_PYTEST_PLUGIN)
        (self._site / "sitecustomize.py").write_text(_SITECUSTOMIZE)

    def _install_libraries(self) -> None:
        wanted = sorted(each for each in requirements(["dev"]) if not each.startswith(_LINTERS))
        pins, record = self.folder / "constraints.txt", self.folder / "installed.txt"
        pins.write_text("\n".join(windows_pins()))
        edition = "\n".join([*wanted, pins.read_text()])
        if record.exists() and record.read_text() == edition:
            return
        print("Installing the libraries' Windows wheels", flush=True)
        call(
            *(sys.executable, "-m", "pip", "install", "--upgrade", "--no-compile"),
            *("--target", self._site, "--platform=win_amd64", f"--python-version={PYTHON}"),
            *("--only-binary=:all:", "--constraint", pins, *wanted, *_ONLY_ON_WINDOWS),
        )
        record.write_text(edition)

    def _mend_calamine(self) -> None:
        """Wine 8 lacks the call that seeds Rust's hash tables, so it gets one that does nothing."""
        for library in self._site.glob("python_calamine/*.pyd"):
            code = library.read_bytes()
            for lacked, given in (
                (b"bcryptprimitives.dll", b"kernel32.dll"),
                (b"ProcessPrng", b"GetACP"),
            ):
                code = code.replace(lacked, given.ljust(len(lacked), b"\0"))
            library.write_bytes(code)


def windows_pins() -> list[str]:
    lines = (line for line in LOCK.read_text().splitlines() if not line.startswith("#"))
    return [
        f"{pin.name}=={_QT}"
        if pin.name.startswith(("pyside6", "shiboken6"))
        else f"{pin.name}{pin.specifier}"
        for pin in map(Requirement, lines)
        if pin.marker is None or pin.marker.evaluate(_WINDOWS)
    ]


def try_study(wine: Wine) -> None:
    """With two workers and every export, in a folder whose name is outside the code page."""
    with tempfile.TemporaryDirectory(prefix="選擇權 ", dir=wine.folder) as name:
        out = Path(name)
        status, said = wine.python(_on_windows(ROOT / "main.py"), *_STUDY, *OUTPUTS, cwd=out)
        require(status == 0, f"The study ended with status {status}.")
        require(not (faults := faults_in(out, said)), "\n".join(faults))
        call(sys.executable, ROOT / "main.py", *_STUDY, "--csv", out / "linux")
        found, due = (pd.read_csv(out / each / "quotes.csv") for each in ("tables", "linux"))
    numbers = due.select_dtypes("float").columns
    require(found.isna().equals(due.isna()), "Windows and Linux price different quotes.")
    gaps = (found[numbers] - due[numbers]).abs().div(due["forward"], axis=0).max()
    print(f"Windows and Linux differ by at most {gaps.max():.0e} of the forward ({gaps.idxmax()}).")
    require(gaps.max() < _SAME_PRICE, "That is too much.")


def _on_windows(path: Path) -> str:
    return "Z:" + str(path).replace("/", "\\")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter, allow_abbrev=False
    )
    usual = Path(tempfile.gettempdir(), "wine-smilebench")
    parser.add_argument("--folder", type=Path, default=usual, help="for Wine and Python")
    parser.add_argument("--no-study", action="store_true")
    parser.add_argument("--no-tests", action="store_true")
    options, for_pytest = parser.parse_known_args()
    missing = [name for name in ("wine", "xvfb-run", "micromamba") if not shutil.which(name)]
    require(not missing, f"Install {', '.join(missing)} first.")
    wine = Wine(options.folder.resolve())
    wine.set_up()
    if not options.no_study:
        try_study(wine)
    if options.no_tests:
        return 0
    return wine.python("-m", "pytest", "-p", "wine_qt", "-p", "no:cacheprovider", *for_pytest)[0]


if __name__ == "__main__":
    sys.exit(main())
