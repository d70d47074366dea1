"""The main window: docks around the results."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent, QShowEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QTabWidget

from ui.actions import Actions
from ui.centre.results import ResultsArea
from ui.commands.base import Desk
from ui.commands.workbench import Workbench
from ui.dialogs import Dialogs
from ui.docks.data import DataDock
from ui.docks.dock import Dock
from ui.docks.errors import ErrorsDock
from ui.docks.filters import FiltersDock
from ui.docks.log import LogDock
from ui.docks.models import ModelsDock
from ui.docks.quotes import QuotesDock
from ui.docks.runs import RunsDock
from ui.docks.series import SeriesDock
from ui.docks.smile import SmileDock
from ui.docks.tables import TablesDock
from ui.drops import FileDrops
from ui.menus import add_menus
from ui.preferences import Preferences
from ui.process import Collector
from ui.state import State
from ui.status import StatusBar
from ui.toolbar import Toolbar
from ui.worker import Jobs
from widgets.theme import Theme, apply_theme

_LAYOUT_VERSION = 1
_LEFT, _BOTTOM = Qt.DockWidgetArea.LeftDockWidgetArea, Qt.DockWidgetArea.BottomDockWidgetArea


class MainWindow(QMainWindow):
    def __init__(self, preferences: Preferences) -> None:
        super().__init__()
        self.preferences = preferences
        self.state = State(self)
        self.jobs = Jobs(self)
        self.dialogs = Dialogs(self, preferences)
        self.bench = Workbench(Desk(self.state, self.jobs, self.dialogs, preferences))
        self.commands = Actions(self, self.bench)
        self._collector = Collector(self, lambda: not self.jobs.idle)
        self._drops = FileDrops(self)
        self._may_close = self._closed = False

        self.toolbar = Toolbar(self.state, self.commands, preferences)
        self.results = ResultsArea(self.bench, self.commands)
        self.status = StatusBar(self.state, self.jobs)
        self.addToolBar(self.toolbar)
        self.setCentralWidget(self.results)
        self.setStatusBar(self.status)
        self._make_docks()
        add_menus(self)
        self._connect()
        self._restore_layout()
        self._name_window()

    def start(self, files: Sequence[Path] = (), *, warm_up: bool = True) -> None:
        """Begin the slow work, once the window is on screen."""
        self.bench.running.load_engine()
        self.results.guide.open_button.setFocus()
        self.bench.recovery.offer(then=lambda: self.bench.open(files))
        if warm_up:
            self.bench.running.warm_up(then=self._collector.settle)

    def report_failure(self, activity: str, error: BaseException) -> None:
        self.dialogs.failure(activity, error)
        self.state.note(f"{activity}: {error}", warning=True)
        self.state.note(f"{activity} did not finish.")

    def set_theme(self, theme: Theme) -> None:
        self.preferences.theme = theme
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        apply_theme(application, theme)

    def reset_layout(self) -> None:
        for dock in self.docks:
            dock.hide()  # until they are tabbed they stand side by side, and would widen the window
            dock.setFloating(False)
        for area, docks in ((_LEFT, self._set_up), (_BOTTOM, self._explore)):
            for dock in docks:
                self.addDockWidget(area, dock)
            for first, second in pairwise(docks):
                self.tabifyDockWidget(first, second)
            for dock in docks:
                dock.show()
            docks[0].raise_()
        line = self.fontMetrics().height()
        self.resizeDocks(
            [self.data], [max(24 * line, self.width() // 5)], Qt.Orientation.Horizontal
        )
        self.resizeDocks([self.smile], [self.height() * 2 // 5], Qt.Orientation.Vertical)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._drops.watch(self)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._may_close:
            self.bench.projects.protecting_work(self._allow_closing)
        if not self._may_close:
            event.ignore()
            return
        self.shut_down()

    def shut_down(self) -> None:
        """Cancel all work and wait for it, with no question asked."""
        if not self._closed:
            self._may_close = self._closed = True
            self.preferences.keep_layout(self.saveGeometry(), self.saveState(_LAYOUT_VERSION))
            self.hide()  # a kernel that is compiling can take some seconds to stop
            self.bench.close()
            self._collector.close()

    def _allow_closing(self) -> None:
        self._may_close = True
        QTimer.singleShot(0, self, self.close)  # in case a save came between

    def _make_docks(self) -> None:
        self.data = DataDock(self.bench, self.commands)
        self.filters = FiltersDock(self.state)
        self.models = ModelsDock(self.state)
        self.tables = TablesDock(self.state)
        self.smile = SmileDock(self.state)
        self.errors = ErrorsDock(self.state)
        self.series = SeriesDock(self.state)
        self.quotes = QuotesDock(self.state, self.jobs)
        self.runs = RunsDock(self.state, self.jobs)
        self.log = LogDock(self.state)
        self._set_up: list[Dock] = [self.data, self.filters, self.models, self.tables]
        self._explore: list[Dock] = [self.smile, self.errors, self.series]
        self._explore += [self.quotes, self.runs, self.log]
        self.docks = [*self._set_up, *self._explore]
        self.setDockNestingEnabled(True)
        self.setCorner(Qt.Corner.BottomLeftCorner, _LEFT)
        self.setTabPosition(Qt.DockWidgetArea.AllDockWidgetAreas, QTabWidget.TabPosition.North)

    def _connect(self) -> None:
        self.jobs.failed.connect(self.report_failure)
        self.state.changed.connect(self._name_window)
        self._drops.dropped.connect(self.bench.open)
        self.results.quotes_wanted.connect(self.quotes.show_quotes)
        for source in (self.errors, self.series, self.quotes):
            source.quote_chosen.connect(self.smile.show_quote)
        for plots in (self.smile, self.errors, self.series):
            plots.panel.view.folder = lambda: self.preferences.last_folder
        self.state.exported.connect(self._remember_folder)
        self.status.warnings_clicked.connect(self.log.reveal)
        self.log.read.connect(self.status.forget_warnings)
        for dock in self.docks:
            dock.floated.connect(self._drops.watch)

    def _remember_folder(self, exported: Path) -> None:
        self.preferences.last_folder = exported.parent

    def _restore_layout(self) -> None:
        room = self.screen().availableGeometry().size()
        self.resize(room * 0.85 if room.width() > 1600 else room)
        self.reset_layout()
        if layout := self.preferences.layout:
            self.restoreGeometry(layout[0])
            self.restoreState(layout[1], _LAYOUT_VERSION)
        elif room.width() <= 1600:
            self.setWindowState(Qt.WindowState.WindowMaximized)

    def _name_window(self) -> None:
        name = self.state.path.stem if self.state.path else "Untitled"
        self.setWindowTitle(f"{name}[*] – Smilebench")
        self.setWindowModified(self.state.unsaved)
