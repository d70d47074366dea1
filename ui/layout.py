"""Where the window and its docks stand: at first, as they were left, and on a smaller screen."""

from collections.abc import Sequence
from itertools import pairwise

from PySide6.QtCore import QMargins, Qt
from PySide6.QtWidgets import QMainWindow, QTabWidget, QWidget

from ui.docks.dock import Dock
from ui.preferences import Preferences

_VERSION = 3
_LEFT, _BOTTOM = Qt.DockWidgetArea.LeftDockWidgetArea, Qt.DockWidgetArea.BottomDockWidgetArea
_FRAME = QMargins(5, 35, 5, 5)
"""Room for a title bar and borders, which a window that is not yet shown cannot tell."""


class DockArrangement:
    def __init__(
        self,
        window: QMainWindow,
        preferences: Preferences,
        set_up: Sequence[Dock],
        explore: Sequence[Dock],
    ) -> None:
        self._window, self._preferences = window, preferences
        self._set_up, self._explore = set_up, explore
        window.setDockNestingEnabled(True)
        window.setCorner(Qt.Corner.BottomLeftCorner, _LEFT)
        window.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.North)

    def reset(self) -> None:
        for dock in (*self._set_up, *self._explore):
            dock.hide()  # until they are tabbed they stand side by side, and would widen the window
            dock.setFloating(False)
        for area, docks in ((_LEFT, self._set_up), (_BOTTOM, self._explore)):
            for dock in docks:
                self._window.addDockWidget(area, dock)
            for first, second in pairwise(docks):
                self._window.tabifyDockWidget(first, second)
            for dock in docks:
                dock.show()
            docks[0].raise_()
        self._share_out()

    def restore(self) -> None:
        window, room = self._window, self._window.screen().availableSize()
        window.resize(room * 0.85 if room.width() > 1600 else room)
        self.reset()
        if not (layout := self._preferences.layout):
            if room.width() <= 1600:
                window.setWindowState(Qt.WindowState.WindowMaximized)
            return
        window.restoreGeometry(layout[0])
        if not window.restoreState(layout[1], _VERSION):
            self._share_out()
        room, before = window.screen().availableSize(), self._preferences.window_size
        if before.boundedTo(room) != before:
            _bring_on_screen(window)
            self._share_out()
            window.setWindowState(Qt.WindowState.WindowMaximized)
        for dock in (*self._set_up, *self._explore):
            if dock.isFloating():
                _bring_on_screen(dock)

    def keep(self) -> None:
        self._preferences.window_size = self._window.size()
        self._preferences.keep_layout(self._window.saveGeometry(), self._window.saveState(_VERSION))

    def _share_out(self) -> None:
        window = self._window
        line, height = window.fontMetrics().height(), window.height()
        width = max(23 * line, window.width() // 5)
        foot = max(height * 3 // 8, min(26 * line, height // 2))
        window.resizeDocks([self._set_up[0]], [width], Qt.Orientation.Horizontal)
        window.resizeDocks([self._explore[0]], [foot], Qt.Orientation.Vertical)


def _bring_on_screen(window: QWidget) -> None:
    room, box = window.screen().availableGeometry().marginsRemoved(_FRAME), window.geometry()
    box.setSize(box.size().boundedTo(room.size()))
    box.moveLeft(max(min(box.left(), room.right() + 1 - box.width()), room.left()))
    box.moveTop(max(min(box.top(), room.bottom() + 1 - box.height()), room.top()))
    window.setGeometry(box)
