import logging
import subprocess
import sys
import textwrap
from collections import Counter
from pathlib import Path

import pytest
from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QAction
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMenu

from ui.failed_start import LOG_NAME
from ui.manual import Manual
from ui.process import keep_a_log
from ui.status import time_left


def test_the_window_opens_without_the_heavy_libraries_and_outlives_a_fault(tmp_path):
    script = """
        import sys
        from PySide6.QtCore import QStandardPaths, QTimer
        from PySide6.QtWidgets import QApplication
        from ui.app import create_window

        QStandardPaths.writableLocation = lambda _: sys.argv[1]
        application = QApplication()
        window = create_window(application)
        QTimer(window, singleShot=True, timeout=lambda: 1 / 0).start()
        application.processEvents()
        print({"pandas", "scipy", "numba", "pyarrow", "statsmodels"} & set(sys.modules))
        print(application.activeModalWidget().text())
    """
    command = [sys.executable, "-c", textwrap.dedent(script), tmp_path]
    printed = subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True)
    assert printed.startswith("set()\nSmilebench met an error")
    assert "ZeroDivisionError" in (tmp_path / LOG_NAME).read_text()


def test_keys_run_a_study_and_turn_to_a_dock(ready):
    QTest.keyClick(ready.window, Qt.Key.Key_F5)
    QTest.keyClick(ready.window, Qt.Key.Key_3, Qt.KeyboardModifier.ControlModifier)
    ready.wait()
    assert len(ready.state.runs) == 1
    assert ready.window.models.in_view


def test_no_shortcut_or_menu_letter_is_used_twice(user):
    keys = Counter(k.toString() for a in user.window.findChildren(QAction) for k in a.shortcuts())
    assert max(keys.values()) == 1
    for menu in [user.window.menuBar(), *user.window.findChildren(QMenu)]:
        letters = [a.text().partition("&")[2][:1].lower() for a in menu.actions()]
        assert max(Counter(filter(None, letters)).values(), default=1) == 1


def test_tab_follows_the_forms_from_top_to_bottom(user):
    user.menu("View", "Filters")
    dock = user.window.filters
    dock.dates.editors["first"].setFocus()
    tops = []
    while dock.dates.isAncestorOf(box := QApplication.focusWidget()) or len(tops) < 27:
        tops.append(box.mapTo(dock.dates.parentWidget().parentWidget(), box.rect().topLeft()).y())
        QTest.keyClick(box, Qt.Key.Key_Tab)
    assert tops == sorted(set(tops))


def test_a_dock_that_goes_behind_another_keeps_what_was_typed_and_takes_no_more(user):
    user.menu("View", "Filters")
    box = user.window.filters.filters.editors["min_days"].box
    user.type(box, "9", enter=False)
    user.menu("View", "Data")
    assert user.state.study.filters.min_days == 9
    for _ in range(60):
        user.window.focusNextChild()
        assert not user.window.filters.isAncestorOf(QApplication.focusWidget())


def test_a_floating_dock_works_and_takes_dropped_files(user, quotes_file):
    dock = user.window.series
    dock.setFloating(True)
    user.drop(quotes_file, on=dock.panel)
    assert dock.panel.isEnabled()
    assert dock.panel.views is user.state.shown.views


def test_the_layout_is_remembered_and_can_be_reset(open_window):
    first = open_window()
    first.window.series.close()
    first.window.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, first.window.smile)
    first.window.close()
    second = open_window()
    window = second.window
    assert window.series.isHidden()
    assert window.dockWidgetArea(window.smile) == Qt.DockWidgetArea.RightDockWidgetArea
    size = window.size()
    second.menu("View", "Reset layout")
    second.wait()
    assert window.size() == size
    assert window.series in window.tabifiedDockWidgets(window.smile)
    assert window.smile.in_view


def test_every_dock_fits_a_small_screen(finished):
    for dock in finished.window.docks:
        finished.menu("View", dock.windowTitle())
        finished.wait()
        least = finished.window.minimumSizeHint()
        assert least.width() <= 1200
        assert least.height() <= 680


def test_the_theme_changes_at_once_and_is_remembered(user, open_window, qapp):
    palette = qapp.palette()
    try:
        for theme, is_dark in (("Light", False), ("Dark", True)):
            user.menu("View", "Theme", theme)
            user.wait()
            corner = user.window.smile.panel.view.grab().toImage().pixelColor(3, 3)
            assert (corner.lightness() < 80) == is_dark
        assert open_window().window.preferences.theme == "dark"
    finally:
        qapp.setStyleSheet("")
        qapp.setPalette(palette)


def test_help_opens_the_manual_whose_links_work(user):
    user.menu("Help", "Manual")
    manual = user.window.findChild(Manual)
    assert manual.page.toPlainText().startswith("Tutorial")
    assert manual.width() <= manual.screen().availableSize().width()
    assert [manual.contents.item(row).text() for row in range(3)] == [
        "Guide",
        "Tutorial",
        "Install",
    ]
    manual.page.anchorClicked.emit(QUrl("reports.md#projects"))
    assert manual.page.toPlainText().startswith(manual.contents.currentItem().text())
    assert manual.contents.currentRow() > 1


def test_a_desktop_shortcut_is_made_from_the_menu(user, tmp_path, monkeypatch):
    monkeypatch.setattr("ui.shortcut.create_shortcut", lambda: tmp_path / "Smilebench.desktop")
    user.menu("File", "Create a desktop shortcut")
    assert "Smilebench.desktop" in user.message()


def test_an_unexpected_error_gives_a_dialog_and_a_log_and_the_work_stays(
    finished, monkeypatch, tmp_path
):
    log, before = tmp_path / "home" / LOG_NAME, finished.state.work
    handler = keep_a_log(log)
    monkeypatch.setattr("engine.study.runner.Runner.run", lambda *_, **__: 1 / 0)
    try:
        finished.run()
    finally:
        logging.getLogger().removeHandler(handler)
        logging.captureWarnings(False)
        handler.close()
    assert str(log) in finished.message()
    assert "ZeroDivisionError" in log.read_text()
    assert finished.state.work == before
    assert finished.window.status.warnings.isVisible()
    finished.click(finished.window.status.warnings)
    assert "division by zero" in finished.window.log.text.toPlainText()


def test_damaged_preferences_are_ignored(open_window, tmp_path):
    (tmp_path / "home").mkdir()
    (tmp_path / "home" / "window.ini").write_text("[General]\ntheme=7\ndocks=x\ngeometry=1,2\n")
    window = open_window().window
    assert window.preferences.theme == "system"
    assert window.data.in_view


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0.2, "About 1 s left"), (42, "About 42 s left"), (200, "About 3 min left")],
)
def test_time_left(seconds, text):
    assert time_left(seconds) == text
