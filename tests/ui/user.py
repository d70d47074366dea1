"""Works the window as a person would: through its menus, boxes and dialogs."""

from contextlib import contextmanager

from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QCheckBox, QLineEdit, QMessageBox

LEFT, NO_KEY = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
PATIENCE_MS = 300_000  # the first test of a fresh checkout waits for every kernel to compile


class User:
    def __init__(self, window, qtbot):
        self.window, self.state, self._qtbot = window, window.state, qtbot

    def wait(self, condition=None):
        """By default, until the window has nothing left to do."""
        QApplication.processEvents()
        if condition:
            self._qtbot.waitUntil(condition, timeout=PATIENCE_MS)
        while not (condition or self.window.jobs.idle):
            self._qtbot.waitSignal(self.window.jobs.changed, timeout=PATIENCE_MS).wait()
            QApplication.processEvents()

    def menu(self, *path):
        widget = self.window.menuBar()
        for text in path:
            action = next(a for a in widget.actions() if a.text().replace("&", "").startswith(text))
            assert action.isEnabled(), f"{text} is disabled"
            if (widget := action.menu()) is not None:
                widget.aboutToShow.emit()
        action.trigger()
        QApplication.processEvents()

    def press(self, action):
        """Click a toolbar button."""
        self.click(self.window.toolbar.widgetForAction(action))

    def click(self, widget):
        QApplication.processEvents()
        assert widget.isVisible()
        assert widget.isEnabled()
        at = QPoint(6, widget.height() // 2) if isinstance(widget, QCheckBox) else QPoint()
        QTest.mouseClick(widget, LEFT, NO_KEY, at)

    def type(self, box, text, enter=True):
        box.setFocus()
        box.selectAll()
        QTest.keyClick(box, Qt.Key.Key_Delete)
        QTest.keyClicks(box, text)
        if enter:
            QTest.keyClick(box, Qt.Key.Key_Return)

    def pick(self, box, text):
        index = box.findText(text)
        index = box.findText(text, Qt.MatchFlag.MatchContains) if index < 0 else index
        assert index >= 0, f"{text} is not offered"
        box.setCurrentIndex(index)
        box.activated.emit(index)
        box.textActivated.emit(box.currentText())

    def click_cell(self, grid, row, column, key=NO_KEY, double=False):
        index = grid.model().index(row, column)
        grid.scrollTo(index)
        at = grid.visualRect(index).center()
        QTest.mouseClick(grid.viewport(), LEFT, key, at)
        if double:
            QTest.mouseDClick(grid.viewport(), LEFT, key, at)

    def drop(self, *paths, on=None):
        dragged = QMimeData()
        dragged.setUrls([QUrl.fromLocalFile(path) for path in paths])
        target = on or self.window.results
        at = QPointF(target.mapTo(target.window(), target.rect().center()))
        for kind in (QDragEnterEvent, QDropEvent):
            rest = Qt.DropAction.CopyAction, dragged, LEFT, NO_KEY
            try:
                event = kind(at, *rest)
            except TypeError:  # an older Qt, such as an Intel Mac's, takes whole pixels
                event = kind(at.toPoint(), *rest)
            QApplication.sendEvent(target.window().windowHandle(), event)
            assert event.isAccepted()
        self.wait()

    def choose_study(self, name):
        self.pick(self.window.toolbar.study_box, self.state.presets[name].title)

    def run(self):
        self.press(self.window.commands.run)
        self.wait()

    def table(self, title):
        """Choose a table from the list, and give its grid."""
        contents = self.window.results.browser.contents
        alike = contents.findItems(title, Qt.MatchFlag.MatchExactly)  # some only for a search
        (item,) = [each for each in alike if not each.isHidden()]
        self.click_cell(contents, contents.row(item), 0)
        return self.window.results.browser.page.grid

    def save_as(self, path):
        with self.answering(path):
            self.menu("File", "Save project as")
        self.wait()

    def message(self):
        """Read the one message on screen, and dismiss it."""
        (box,) = self.messages()
        text = box.text()
        box.accept()
        self.window.activateWindow()
        QApplication.processEvents()
        return text

    def messages(self):
        shown = (each for each in QApplication.topLevelWidgets() if isinstance(each, QMessageBox))
        return [box for box in shown if box.isVisible() and self._owns(box)]

    def _owns(self, part):
        return part is self.window or (part is not None and self._owns(part.parent()))

    @contextmanager
    def answering(self, *answers):
        """Meet each dialog with a path to type, a button's text, or a function of the dialog."""
        waiting, faults = list(answers), []

        def answer():
            if not timer.isActive() or (dialog := QApplication.activeModalWidget()) is None:
                return
            try:
                assert waiting, f"Did not expect the dialog '{dialog.windowTitle()}'"
                _answer(dialog, waiting.pop(0))
            except Exception as fault:
                faults.append(fault)
                dialog.reject()

        timer = QTimer(interval=5)
        # Not directly: a timer is silent until its slot returns, and an answer may open a dialog.
        timer.timeout.connect(lambda: QTimer.singleShot(0, timer, answer))
        timer.start()
        try:
            yield
            if waiting:
                self._qtbot.waitUntil(lambda: not waiting, timeout=20_000)
        finally:
            timer.stop()
        if faults:
            raise faults[0]
        self.window.activateWindow()


def _answer(dialog, answer):
    if callable(answer):
        answer(dialog)
    elif isinstance(dialog, QMessageBox):
        next(button for button in dialog.buttons() if button.text() == answer).click()
    else:
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(answer))
        dialog.accept()


def cells(grid):
    model = grid.model()
    return [
        [model.index(row, column).data() for column in range(model.columnCount())]
        for row in range(model.rowCount())
    ]


def headings(grid):
    """In full, where a column shows only its part of a heading that it shares."""
    return [column.title for column in grid.model().table.columns]


def column(grid, heading):
    model, place = grid.model(), headings(grid).index(heading)
    return [model.index(row, place).data() for row in range(model.rowCount())]
