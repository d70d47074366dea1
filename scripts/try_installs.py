"""Install Smilebench away from the checkout in each way, and use it as a new user would.

    python scripts/try_installs.py [wheel] [git] [bundle]

Each copy makes a shortcut, opens its window, and runs every preset on the sample market with two
workers. It must then do the same from another folder without compiling anything again.
This takes many minutes, and needs Linux with xdotool and a screen: `xvfb-run` gives one.
"""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from zipfile import ZipFile

ROOT = Path(__file__).resolve().parent.parent
PRESETS = sorted(path.stem for path in (ROOT / "resources" / "studies").glob("*.toml"))
PATIENCE_SECONDS = 180


def call(*command: object, **options: Any) -> str:
    words = [str(word) for word in command]
    done = subprocess.run(words, capture_output=True, text=True, check=False, **options)
    require(done.returncode == 0, f"{shlex.join(words)} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def require(condition: object, failure: str) -> None:
    if not condition:
        sys.exit(failure)


def install(folder: Path, requirement: object) -> Path:
    call(sys.executable, "-m", "venv", folder / "venv")
    call(folder / "venv/bin/pip", "install", requirement, cwd=folder)
    return folder / "venv/bin/smilebench"


def from_wheel(folder: Path) -> Path:
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
    return install(folder, next(folder.glob("*.whl")))


def from_git(folder: Path) -> Path:
    """What is committed, which may not be what is in the working tree."""
    commit = call("git", "rev-parse", "HEAD", cwd=ROOT).strip()
    return install(folder, f"git+{ROOT.as_uri()}@{commit}")


def from_bundle(folder: Path) -> Path:
    call(sys.executable, ROOT / "scripts/bundle.py", "--distpath", folder / "dist")
    return Path(shutil.move(folder / "dist/Smilebench", folder / "moved here"), "smilebench")


def use(program: Path, folder: Path) -> None:
    home, first, second = (folder / name for name in ("home", "first", "second folder"))
    for each in (home, first, second):
        each.mkdir()
    # With nothing on the PATH, a bundle cannot lean on a Python that happens to be installed.
    kept = {name: os.environ[name] for name in ("DISPLAY", "XAUTHORITY") if name in os.environ}
    environment = kept | {"HOME": str(home), "PATH": str(home), "LANG": "C.UTF-8"}
    require(list(folder.rglob("resources/manual/install.md")), "The manual is missing.")
    call(program, "shortcut", env=environment, cwd=first)
    entry = (home / "Desktop/smilebench.desktop").read_text().splitlines()
    shortcut = shlex.split(next(line[5:] for line in entry if line.startswith("Exec=")))[:-1]

    for preset in PRESETS:
        run_preset(program, preset, first, environment)
    open_window([str(program)], first, environment)
    compiled = kernels_in(folder)
    require(compiled, "No compiled kernel was kept.")
    run_preset(program, "league", second, environment)
    open_window(shortcut, second, environment)
    require(kernels_in(folder) == compiled, "The second start compiled kernels again.")


def kernels_in(folder: Path) -> dict[Path, float]:
    return {path: path.stat().st_mtime for path in folder.rglob("*.nbc")}


def run_preset(program: Path, preset: str, folder: Path, environment: dict[str, str]) -> None:
    started, report = time.monotonic(), folder / f"{preset}.xlsx"
    options = ["--sample", "--workers", 2, "--out", report.name, "--csv", preset]
    call(program, "run", "--study", preset, *options, env=environment, cwd=folder)
    with ZipFile(report) as workbook:
        require("xl/charts/chart1.xml" in workbook.namelist(), f"{report.name} has no chart.")
    # A run survives a model or a table that breaks, so a missing library would show only here.
    for table in (folder / preset).glob("*.csv"):
        require("Error:" not in table.read_text(), f"{table.name} says:\n{table.read_text()[:600]}")
    print(f"  ran {preset} in {folder.name}: {time.monotonic() - started:.0f} s", flush=True)


def open_window(command: list[str], folder: Path, environment: dict[str, str]) -> None:
    with subprocess.Popen(
        command, env=environment, cwd=folder, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            search = ["search", "--sync", "--all", "--onlyvisible", "--pid", process.pid]
            found = call("xdotool", *search, "--name", "Smilebench", timeout=PATIENCE_SECONDS)
            time.sleep(5)
            call("xdotool", "windowfocus", "--sync", found.split()[0], "key", "ctrl+q")
            complaints = process.communicate(timeout=PATIENCE_SECONDS)[1]
        finally:
            process.kill()
    require(not process.returncode and "Traceback" not in complaints, f"The window: {complaints}")
    print(f"  opened and closed the window in {folder.name}", flush=True)


WAYS = {"wheel": from_wheel, "git": from_git, "bundle": from_bundle}

if __name__ == "__main__":
    require(set(sys.argv[1:]) <= set(WAYS) and "DISPLAY" in os.environ, __doc__)
    for way in sys.argv[1:] or WAYS:
        print(way, flush=True)
        with tempfile.TemporaryDirectory(prefix="smilebench-") as temporary:
            use(WAYS[way](Path(temporary)), Path(temporary))
    print("Every way works.")
