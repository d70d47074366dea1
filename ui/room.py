"""Who has the window's room: the results, the docks at their foot, or one of them alone."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QCoreApplication, QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QMainWindow, QStyle, QToolButton, QWidget

from ui.centre.findings import FindingsPage
from ui.docks.dock import Dock
from widgets.parts import STRETCH, row

_BOTTOM = Qt.DockWidgetArea.BottomDockWidgetArea
_NESTED_LAYOUTS = 4
_GOOD_FOOT_LINES, _LEAST_FOOT_LINES = 24, 18
"""The heights at which a plot there is easy to read, and can just be read."""


class FoldedDocks(QWidget):
    """Stands in for the tabs of the docks at the foot, while they are put away."""

    def __init__(self, docks: Sequence[Dock]) -> None:
        super().__init__()
        self.buttons = {dock: QToolButton() for dock in docks}
        for dock, button in self.buttons.items():
            button.setObjectName("folded")
            button.setText(dock.windowTitle())
            button.setToolTip(f"{dock.caption}.")
            button.clicked.connect(dock.reveal)
        self.setLayout(row(*self.buttons.values(), STRETCH, spacing=0))

    def list_docks(self, docks: Sequence[Dock]) -> None:
        for dock, button in self.buttons.items():
            button.setVisible(dock in docks)
        self.setVisible(bool(docks))


class Room(QObject):
    filled = Signal(bool)
    """Whether the results or a dock have the whole window."""

    def __init__(self, window: QMainWindow, docks: Sequence[Dock], findings: FindingsPage) -> None:
        super().__init__(window)
        self._window, self._docks, self._findings = window, docks, findings
        self.tabs = FoldedDocks(docks)
        self.is_filled = False
        self._folded: list[Dock] = []
        self._aside: list[Dock] = []
        """Put away for the sake of the verdict, and for that of what fills the window."""
        self._in_front: set[Dock] = set()
        self._widths: dict[Dock, int] = {}
        self._foot = self._foot_before_loan = 0
        # A timer waits for the page's new lines to be shown, where a queued call would come first.
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self._show_verdict)
        for dock in docks:
            dock.wanted.connect(partial(self._make_way, dock))
            dock.fill_wanted.connect(partial(self.toggle_fill, dock))
            dock.leaving.connect(self.unfill)
            self.filled.connect(dock.show_filled)
        self._list_folded()

    def toggle_fill(self, dock: Dock | None = None) -> None:
        """Give the whole window to a dock and its fellow tabs, or else to the results."""
        if dock and dock.isFloating():
            dock.setWindowState(dock.windowState() ^ Qt.WindowState.WindowMaximized)
        elif self.is_filled:
            self.unfill()
        else:
            self._note_sizes()
            staying = [dock, *self._window.tabifiedDockWidgets(dock)] if dock else []
            self._aside = self._put_away([d for d in self._docked() if d not in staying])
            self._centre.setVisible(dock is None)
            self._set_filled(True)

    def unfill(self) -> None:
        if self.is_filled:
            aside, self._aside = self._aside, []
            self._centre.show()
            self._bring_back(aside)
            self._set_filled(False)

    def restore(self) -> None:
        """Bring back whatever was put away."""
        self.unfill()
        self._unfold()

    def show_verdict(self) -> None:
        """Lower the docks at the foot until the verdict and the ranking show. If that would leave
        them useless, fold them down to their tabs."""
        self._soon.start()

    def lend(self, dock: Dock, is_needed: bool) -> None:
        """A dock at the foot has over half of the height while it needs that, if the ranking can
        spare it. It then gives it back, unless the user has chosen another height meanwhile."""
        if self.is_filled or dock not in self._at_foot():
            return
        height = self._sparing_the_ranking(self._window.height() * 11 // 20)
        if is_needed and self._foot_height() < height:
            self._foot_before_loan = self._foot_height()
            self._set_foot(height)
            self._keep_ranking_in_sight()
        elif not is_needed and self._foot_before_loan:
            if self._foot_height() == height:
                self._set_foot(self._foot_before_loan)
                self._keep_ranking_in_sight()
            self._foot_before_loan = 0

    @property
    def _centre(self) -> QWidget:
        centre = self._window.centralWidget()
        assert centre
        return centre

    def _show_verdict(self) -> None:
        for _ in range(_NESTED_LAYOUTS):  # each asks its parent only once it has been laid out
            QCoreApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        self._findings.scroll_to_verdict()
        if not (self._findings.isVisible() and self._at_foot()):
            return
        if (lacking := self._findings.height_lacking()) <= 0:
            return
        if self._foot_height() - lacking >= _GOOD_FOOT_LINES * self._line:
            before = self._foot_height()
            self._set_foot(before - lacking)
            if self._foot_height() < before:
                self._soon.start()  # the lines may have been wrapped anew
        else:
            self._note_sizes()
            self._folded = self._put_away(self._at_foot())
            self._list_folded()

    def _make_way(self, dock: Dock) -> None:
        if dock in (*self._aside, *self._folded) or (dock.isHidden() and not dock.isFloating()):
            self.unfill()
            if self._window.dockWidgetArea(dock) == _BOTTOM:
                self._in_front -= set(self._folded)
                self._unfold()

    def _unfold(self) -> None:
        if folded := self._folded:
            self._foot, self._folded = self._sparing_the_ranking(self._foot), []
            self._list_folded()
            self._bring_back(folded)
            self._keep_ranking_in_sight()

    def _keep_ranking_in_sight(self) -> None:
        QTimer.singleShot(0, self, self._findings.scroll_to_ranking)

    def _put_away(self, docks: list[Dock]) -> list[Dock]:
        self._in_front = (self._in_front - set(docks)) | {dock for dock in docks if dock.in_view}
        for dock in sorted(docks, key=lambda dock: dock.in_view):  # or each would take a turn
            dock.hide()
        return docks

    def _bring_back(self, docks: list[Dock]) -> None:
        for dock in sorted(docks, key=lambda dock: dock not in self._in_front):
            dock.show()
        for dock in self._in_front.intersection(docks):
            dock.raise_()
        if widths := {d: width for d, width in self._widths.items() if d in self._docked()}:
            self._window.resizeDocks([*widths], [*widths.values()], Qt.Orientation.Horizontal)
        self._widths = {}
        self._set_foot(self._foot)

    def _note_sizes(self) -> None:
        if self._at_foot():
            self._foot, self._foot_before_loan = self._foot_before_loan or self._foot_height(), 0
        at_sides = (dock for dock in self._docked() if dock not in self._at_foot())
        self._widths = {dock: dock.width() for dock in at_sides if dock.in_view}

    def _set_filled(self, is_filled: bool) -> None:
        self.is_filled = is_filled
        self._list_folded()
        self._keep_ranking_in_sight()
        self.filled.emit(is_filled)

    def _list_folded(self) -> None:
        self.tabs.list_docks([] if self.is_filled else self._folded)

    def _docked(self) -> list[Dock]:
        return [dock for dock in self._docks if not (dock.isHidden() or dock.isFloating())]

    def _at_foot(self) -> list[Dock]:
        return [dock for dock in self._docked() if self._window.dockWidgetArea(dock) == _BOTTOM]

    @property
    def _line(self) -> int:
        return self._window.fontMetrics().height()

    def _sparing_the_ranking(self, foot: int) -> int:
        """The same height, or less if the whole ranking could then stay above it."""
        if not self._findings.isVisible():
            return foot
        beneath = self._findings.mapTo(self._window, self._findings.rect().topLeft()).y()
        free = self._window.statusBar().y() - beneath - self._findings.ranking.height()
        return min(foot, max(free - 3 * self._gap, _LEAST_FOOT_LINES * self._line))

    @property
    def _gap(self) -> int:
        extent = QStyle.PixelMetric.PM_DockWidgetSeparatorExtent
        return self._window.style().pixelMetric(extent, None, self._window)

    def _foot_height(self) -> int:
        """As `resizeDocks` counts it, with the tabs."""
        return self._window.statusBar().y() - self._centre.geometry().bottom() - 1 - self._gap

    def _set_foot(self, height: int) -> None:
        if docks := self._at_foot():
            self._window.resizeDocks(docks[:1], [height], Qt.Orientation.Vertical)
        if layout := self._window.layout():
            layout.activate()
