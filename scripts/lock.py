"""Write constraints.txt: the version of each library for each system and Python that we claim.

    python -m scripts.lock [--upgrade]

Versions stay as they are unless pyproject.toml forces a change, or --upgrade asks for the newest.
Every system gets the versions of Linux on the oldest Python, where they have wheels for it.
It needs uv (pip install uv), and fails if any library would have to be built from source.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Collection, Mapping
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, TypeAlias

from packaging.requirements import Requirement

from scripts.prepare import LOCK, ROOT, SYSTEMS, System

EXTRAS = ["bundle", "cluster", "dev"]
_HEADER = "# The tested versions, which ./launch and ./check install. Written by scripts/lock.py.\n"

Pins: TypeAlias = dict[str, str]


class Target(NamedTuple):
    system: System
    python: str

    @property
    def environment(self) -> dict[str, str]:
        return {
            "sys_platform": self.system.sys_platform,
            "platform_machine": self.system.machine,
            "python_version": self.python,
        }


TARGETS = [Target(system, python) for system in SYSTEMS for python in system.pythons]


def pins_for(target: Target, lock: str) -> Pins:
    pins: Pins = {}
    for pin in (Requirement(line) for line in lock.splitlines() if not line.startswith("#")):
        if pin.marker is None or pin.marker.evaluate(target.environment):
            pins[pin.name] = str(pin.specifier).removeprefix("==")
    return pins


def lock_text(solutions: Mapping[Target, Pins]) -> str:
    lines = []
    for name in sorted(set[str]().union(*solutions.values())):
        users: dict[str, list[Target]] = {}
        for target, pins in solutions.items():
            if name in pins:
                users.setdefault(pins[name], []).append(target)
        for version, targets in users.items():
            where = f" ; {_marker(targets)}" if len(users) > 1 else ""
            lines.append(f"{name}=={version}{where}\n")
    return _HEADER + "".join(lines)


def _marker(targets: Collection[Target]) -> str:
    clauses = []
    for system in SYSTEMS:
        terms = [f"sys_platform == '{system.sys_platform}'"]
        if system.sys_platform != "win32":  # an x64 Python may report an Arm processor there
            terms.append(f"platform_machine == '{system.machine}'")
        used = {target.python for target in targets if target.system == system}
        for is_used, run in groupby(system.pythons, used.__contains__):
            pythons = list(run)
            limits = (
                [f"python_version >= '{pythons[0]}'"] if pythons[0] != system.pythons[0] else []
            )
            if pythons[-1] != system.pythons[-1]:
                limits.append(f"python_version <= '{pythons[-1]}'")
            if is_used:
                clauses.append(f"({' and '.join(terms + limits)})")
    return " or ".join(clauses)


def resolve(target: Target, preferred: Pins) -> Pins:
    system = target.system
    machine = {"amd64": "x86_64", "arm64": "aarch64"}.get(system.machine, system.machine)
    kind = {
        "linux": f"manylinux_{system.oldest.replace('.', '_')}",
        "win32": "pc-windows-msvc",
        "darwin": "apple-darwin",
    }[system.sys_platform]
    command = ["uv", "pip", "compile", "pyproject.toml", "--quiet", "--no-header", "--no-annotate"]
    command += ["--python-platform", f"{machine}-{kind}", "--python-version", target.python]
    command += ["--python", sys.executable, "--no-python-downloads"]
    command += ["--only-binary", ":all:", "--prerelease", "disallow"]
    command += [f"--extra={extra}" for extra in EXTRAS]
    oldest = {"MACOSX_DEPLOYMENT_TARGET": system.oldest} if system.sys_platform == "darwin" else {}
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "pins.txt")  # uv keeps what it finds there, where it can
        output.write_text(lock_text({target: preferred}))
        if subprocess.call([*command, "-o", str(output)], cwd=ROOT, env=os.environ | oldest):
            sys.exit(f"There is no set of wheels for Python {target.python} on {system.name}.")
        return pins_for(target, output.read_text())


def main(*, upgrade: bool) -> None:
    old = "" if upgrade or not LOCK.exists() else LOCK.read_text()
    common = resolve(TARGETS[0], pins_for(TARGETS[0], old))
    solutions = {target: resolve(target, common | pins_for(target, old)) for target in TARGETS}
    LOCK.write_text(lock_text(solutions), newline="\n")
    print(f"{LOCK.name} resolves to wheels for all {len(TARGETS)} pairs of system and Python.")


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["--upgrade"]) or not shutil.which("uv"):
        sys.exit(__doc__)
    main(upgrade=bool(sys.argv[1:]))
