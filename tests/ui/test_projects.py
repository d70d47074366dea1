import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from tests.ui.user import cells

ROOT = Path(__file__).parents[2]


def edit(user, days="40"):
    user.menu("View", "Filters")
    user.type(user.window.filters.filters.editors["max_days"].box, days)
    user.wait()


def test_a_project_opens_whole_when_its_files_are_gone(
    open_window, quotes_file, study_file, tmp_path
):
    source = Path(shutil.copy(quotes_file, tmp_path))
    first = open_window(source, study_file)
    first.run()
    tables = {t.title: cells(first.table(t.title)) for t in first.state.run.tables}
    assert first.window.isWindowModified()
    first.save_as(tmp_path / "論文")
    assert not first.window.isWindowModified()
    assert first.window.close()
    source.unlink()

    second = open_window()
    second.menu("File", "Recent projects", "1")
    second.wait()
    assert second.window.windowTitle().startswith("論文")
    assert second.state.study == first.state.study
    assert {title: cells(second.table(title)) for title in tables} == tables
    assert not second.window.results.notice.isVisible()
    assert not second.window.isWindowModified()
    second.run()
    assert cells(second.table("Pricing errors")) == tables["Pricing errors"]


def test_a_run_on_other_data_is_still_marked_when_reopened(finished, tmp_path):
    finished.type(finished.window.data.constants.editors["rate"].box, "3")
    finished.save_as(tmp_path / "a.smilebench")
    finished.drop(tmp_path / "a.smilebench")
    assert finished.window.data.constants.editors["rate"].box.text() == "3"
    assert "data has changed" in finished.window.results.change.text()


def test_unsaved_work_is_not_lost_without_asking(finished, tmp_path, open_window):
    window, work = finished.window, finished.state.work
    with finished.answering("Cancel"):
        finished.menu("File", "New project")
    with finished.answering("Save", lambda dialog: dialog.reject()):
        assert not window.close()
    assert finished.state.work == work

    with finished.answering("Save", tmp_path / "kept"):
        window.close()
    finished.wait(window.isHidden)
    assert len(open_window(tmp_path / "kept.smilebench").state.runs) == 1


def test_a_save_that_fails_keeps_the_window_open(finished, tmp_path):
    (tmp_path / "usb").mkdir()
    finished.save_as(tmp_path / "usb" / "a")
    shutil.rmtree(tmp_path / "usb")
    edit(finished)
    with finished.answering("Save"):
        finished.window.close()
    finished.wait()
    assert "could not be written" in finished.message()
    assert finished.window.isVisible()
    assert finished.window.isWindowModified()


def test_a_new_project_is_empty(finished):
    with finished.answering("Don't save"):
        finished.menu("File", "New project")
    finished.wait()
    assert finished.window.results.guide.sample_button.isVisible()
    assert finished.window.smile.panel.views is None
    assert finished.window.close()


@pytest.mark.parametrize("fault", ["damaged", "newer"])
def test_a_project_that_cannot_be_read_is_refused(finished, tmp_path, monkeypatch, fault):
    path = tmp_path / "a.smilebench"
    with monkeypatch.context() as patch:
        if fault == "newer":
            patch.setattr("engine.study.project.file.FORMAT", 99)
        finished.save_as(path)
    if fault == "damaged":
        path.write_bytes(path.read_bytes()[:-200])
    before = finished.state.work
    finished.drop(path)
    assert fault in finished.message()
    assert finished.state.work == before


@pytest.mark.usefixtures("prompt_recovery")
def test_a_living_windows_work_is_not_offered_and_a_clean_close_leaves_none(
    finished, open_window, tmp_path
):
    copies = tmp_path / "home" / "recovery"
    finished.wait(lambda: any(copies.glob("*/study.toml")))
    with finished.answering():
        open_window()
    with finished.answering("Don't save"):
        finished.window.close()
    assert not list(copies.iterdir())


def test_a_kill_during_a_save_leaves_the_old_project_and_a_copy_to_recover(
    finished, open_window, tmp_path
):
    path = tmp_path / "thesis.smilebench"
    finished.save_as(path)
    ranking, saved = cells(finished.table("Ranking")), path.read_bytes()
    finished.window.close()
    script = """
        import os, sys, time
        from pathlib import Path
        from PySide6.QtWidgets import QApplication
        from ui.commands import recovery
        from ui.main_window import MainWindow
        from ui.preferences import Preferences

        def until(condition):
            while not condition():
                application.processEvents()
                time.sleep(0.01)

        def hang(_):
            print("saving", flush=True)
            time.sleep(600)

        recovery._PAUSE_MS = 100
        home, project = map(Path, sys.argv[1:])
        application, window = QApplication(), MainWindow(Preferences(home))
        window.start([project], warm_up=False)
        until(lambda: window.state.runs)
        window.state.edit_study(filters=window.state.study.filters.replace(max_days=33))
        until(lambda: any(home.glob("recovery/*/study.toml")))
        os.fsync = hang
        window.commands.save.trigger()
        application.exec()
    """
    command = [sys.executable, "-c", textwrap.dedent(script), tmp_path / "home", path]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "saving\n"
        finally:
            process.kill()
    assert path.read_bytes() == saved

    with finished.answering("Later"):
        assert open_window().state.market is None
    with finished.answering("Recover"):
        user = open_window()
    assert (user.state.study.filters.max_days, user.state.path) == (33, path)
    assert user.window.isWindowModified()
    assert cells(user.table("Ranking")) == ranking
