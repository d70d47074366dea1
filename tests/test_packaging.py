import re
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import pytest
from hatchling.builders.wheel import WheelBuilder

import resources
from ui.cli import COMMANDS

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = str(tmp_path_factory.mktemp("wheel"))
    with ZipFile(next(WheelBuilder(str(ROOT)).build(directory=folder))) as archive:
        yield archive


def files_under(folder):
    found = (path for path in (ROOT / folder).rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(ROOT).as_posix() for path in found if path.is_file()}


def test_the_wheel_holds_every_module_resource_and_page_and_nothing_else(wheel):
    wanted = set().union(*map(files_under, ["engine", "widgets", "ui", "resources"]))
    wanted |= {name.replace("docs/", "resources/manual/", 1) for name in files_under("docs")}
    assert {name for name in wheel.namelist() if ".dist-info/" not in name} == wanted


def test_the_manual_is_found_from_a_checkout_and_from_a_wheel(wheel, tmp_path):
    assert (resources.manual_folder() / "install.md").is_file()
    wheel.extractall(tmp_path)
    script = "import resources; print(*resources.manual_folder().glob('install.md'))"
    found = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert Path(found.strip()).samefile(tmp_path / "resources" / "manual" / "install.md")


def test_launch_bat_keeps_the_console_for_every_command():
    script = (ROOT / "launch.bat").read_bytes()
    assert script.count(b"\r\n") == script.count(b"\n")
    assert set(COMMANDS) <= set(re.search(r"for %%C in \((.*?)\)", script.decode())[1].split())
