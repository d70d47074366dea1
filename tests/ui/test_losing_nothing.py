"""Two windows on one project, closing while a file is written, and exporting over the data."""

import shutil
import threading

import pytest

from engine.core.errors import InputError
from engine.runtime.progress import checkpoint
from engine.study.project import load_project


def retitle_and_save(user, title):
    user.state.edit_study(title=title)
    user.menu("File", "Save project")
    user.wait()


@pytest.mark.parametrize(
    ("answer", "kept"), [("Save a copy…", "First"), ("Cancel", "First"), ("Replace it", "Second")]
)
def test_a_second_window_does_not_undo_the_firsts_save_unasked(answer, kept, open_window, tmp_path):
    first, path, copy = open_window(), tmp_path / "a.smilebench", tmp_path / "b.smilebench"
    first.save_as(path)
    second = open_window(path)
    retitle_and_save(first, "First")
    with second.answering(answer, *([copy] if "copy" in answer else [])):
        retitle_and_save(second, "Second")
    assert load_project(path).study.title == kept
    assert second.window.isWindowModified() == (answer == "Cancel")
    if "copy" in answer:
        assert (second.state.path, load_project(copy).study.title) == (copy, "Second")


@pytest.mark.usefixtures("prompt_recovery")
def test_recovered_work_does_not_undo_a_later_save(user, open_window, tmp_path):
    user.save_as(path := tmp_path / "a.smilebench")
    user.state.edit_study(title="Saved after the crash")
    copies = tmp_path / "home" / "recovery"
    user.wait(lambda: any(copies.glob("*/study.toml")))
    shutil.copytree(next(copies.glob("*/")), copies / "crashed")
    retitle_and_save(user, "Saved after the crash")
    with user.answering("Recover"):
        recovered = open_window()
    with recovered.answering("Cancel"):
        retitle_and_save(recovered, "Recovered")
    assert load_project(path).study.title == "Saved after the crash"


@pytest.fixture
def slow_disk(monkeypatch):
    """No file is put in place until the event is set."""
    go_on = threading.Event()

    def flush(draft):
        while not go_on.wait(0.005):
            checkpoint()
        if draft.target.stem == "failing":
            raise InputError("The disk is full.")

    monkeypatch.setattr("engine.runtime.atomic._Draft.flush", flush)
    return go_on


def start_saving(user, path):
    with user.answering(path):
        user.menu("File", "Save project as")


def test_closing_waits_for_a_save(user, slow_disk, tmp_path):
    start_saving(user, path := tmp_path / "a.smilebench")
    assert not user.window.close()
    slow_disk.set()
    user.wait(user.window.isHidden)
    assert load_project(path).study == user.state.study


def test_closing_waits_for_an_export(finished, slow_disk, tmp_path):
    with finished.answering(path := tmp_path / "a.xlsx"):
        finished.window.commands.export.trigger()
    assert not finished.window.close()
    with finished.answering("Don't save"):
        slow_disk.set()
        finished.wait(finished.window.isHidden)
    assert path.exists()


def test_a_failure_while_closing_stays_on_screen(user, slow_disk, tmp_path):
    start_saving(user, tmp_path / "failing.smilebench")
    assert not user.window.close()
    slow_disk.set()
    user.wait()
    assert "disk is full" in user.message()
    assert user.window.isVisible()


@pytest.mark.parametrize("answer", ["Stop it", "Let it finish", "Cancel"])
def test_closing_again_asks_whether_to_stop_the_save(answer, user, slow_disk, tmp_path):
    start_saving(user, path := tmp_path / "a.smilebench")
    user.window.close()
    with user.answering(answer):
        user.window.close()
    slow_disk.set()
    user.wait()
    user.wait(lambda: user.window.isVisible() == (answer == "Cancel"))
    assert path.exists() == (answer != "Stop it")


def test_an_export_does_not_replace_the_data(open_window, quotes_file, study_file, tmp_path):
    shutil.copy(quotes_file, data := tmp_path / "quotes.csv")
    user = open_window(data, study_file)
    user.run()
    with user.answering(tmp_path, "Export"):
        user.window.commands.export_csv.trigger()
    user.wait()
    assert "quotes.csv is a data file" in user.message()
    assert data.read_bytes() == quotes_file.read_bytes()
