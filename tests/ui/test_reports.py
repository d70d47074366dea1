import threading
import time

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QApplication, QMenu

from engine.runtime.progress import checkpoint
from engine.study.spec import Choice
from tests.engine.report.printed import word_tables


def line_of(dialog, title):
    return dialog.list.findItems(title, Qt.MatchFlag.MatchStartsWith)[0]


def test_a_report_holds_what_was_ticked_and_the_choice_is_remembered(finished, tmp_path):
    def choose(dialog):
        dialog.none_button.click()
        line_of(dialog, "Fits by model").setCheckState(Qt.CheckState.Checked)
        dialog.accept()

    def as_latex(dialog):
        assert dialog.keys == {"table:ranking", "table:sample-funnel", "table:fits-by-model"}
        dialog.latex.click()
        dialog.accept()

    for answer in (choose, as_latex):
        with finished.answering(answer, tmp_path / "chapter"):
            finished.press(finished.window.commands.export_report)
        finished.wait()
    tables = set(word_tables(tmp_path / "chapter.docx")) - {"Data files"}
    assert tables == {"Ranking", "Sample funnel", "Fits by model"}
    assert r"\caption{Fits by model}" in (tmp_path / "chapter.tex").read_text("utf-8")


def test_an_export_runs_in_the_worker_and_a_cancel_keeps_the_old_file(
    finished, tmp_path, monkeypatch
):
    threads = []

    def until_cancelled(*_):
        threads.append(threading.current_thread())
        while True:
            checkpoint()
            time.sleep(0.005)

    monkeypatch.setattr("engine.report.word.report.table_parts", until_cancelled)
    (folder := tmp_path / "thesis").mkdir()
    (folder / "chapter.docx").write_text("old")
    monkeypatch.setattr("ui.dialogs.Dialogs.new_file", lambda *_: folder / "chapter.docx")
    with finished.answering(lambda dialog: dialog.accept()):
        finished.press(finished.window.commands.export_report)
    finished.wait(lambda: bool(threads))
    finished.press(finished.window.commands.cancel)
    finished.wait()
    assert threads[0] is not threading.main_thread()
    assert {path.name: path.read_text() for path in folder.iterdir()} == {"chapter.docx": "old"}


def test_leaving_the_dialog_writes_nothing(finished):
    with finished.answering(lambda dialog: dialog.reject()):
        finished.press(finished.window.commands.export_report)
    assert finished.window.jobs.idle


def test_every_command_is_in_a_menu(user):
    window = user.window
    listed = {action for menu in window.findChildren(QMenu) for action in menu.actions()}
    commands = [each for each in vars(window.commands).values() if isinstance(each, QAction)]
    assert [command.text() for command in commands if command not in listed] == []


def test_the_file_menu_exports_all_figures(finished, tmp_path):
    finished.state.edit_study(analyses=(Choice(id="smile-figure"),))
    finished.run()
    with finished.answering(tmp_path):
        finished.menu("File", "Export all figures")
    finished.wait()
    assert {".pdf", ".svg", ".png"} <= {path.suffix for path in tmp_path.rglob("*")}


def test_a_copied_table_calls_models_by_their_names(finished):
    finished.state.edit_study(analyses=(Choice(id="diebold-mariano"),))
    finished.run()
    finished.table("Diebold-Mariano p-values").copy_latex()
    rows = [line.split("&")[0].strip() for line in QApplication.clipboard().text().splitlines()]
    assert "Ad hoc Black-Scholes" in rows
