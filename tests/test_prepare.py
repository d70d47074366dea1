"""The set-up behind ./launch and ./check, with the installers replaced by a recorder."""

import pytest

from scripts import prepare


@pytest.fixture
def commands(monkeypatch, tmp_path):
    called = []
    monkeypatch.setattr(prepare, "INSTALLED", tmp_path / "installed.txt")
    monkeypatch.setattr(prepare.subprocess, "call", lambda command, **_: called.append(command))
    return called


def test_packages_are_installed_once_and_again_for_more(commands):
    for extras in ([], [], ["dev"], [], ["dev"]):
        prepare.install_packages(extras)
    assert ["pytest" in command for command in commands] == [False, True]


def test_a_failed_install_is_tried_again(commands, monkeypatch):
    monkeypatch.setattr(prepare.subprocess, "call", lambda command: 1)
    with pytest.raises(SystemExit, match="could not be installed"):
        prepare.install_packages([])
    assert not prepare.INSTALLED.exists()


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
