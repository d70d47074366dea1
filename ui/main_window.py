"""The main window: docks around the results."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QAction, QCloseEvent, QShowEvent
from PySide6.QtWidgets import QApplication, QMainWindow

from engine.report.edited import periods_of
from ui.actions import Actions
from ui.centre.elsewhere import found_elsewhere
from ui.centre.plan import PlanBar
from ui.centre.results import ResultsArea
from ui.commands.base import Desk
from ui.commands.workbench import Workbench
from ui.dialogs import Dialogs
from ui.docks.data import DataDock
from ui.docks.dock import Dock
from ui.docks.errors import ErrorsDock
from ui.docks.filters import FiltersDock
from ui.docks.fit import FitDock
from ui.docks.log import LogDock
from ui.docks.models import ModelsDock
from ui.docks.quotes import QuotesDock
from ui.docks.runs import RunsDock
from ui.docks.series import SeriesDock
from ui.docks.smile import SmileDock
from ui.docks.tables import TablesDock
from ui.drops import FileDrops
from ui.layout import DockArrangement
from ui.menus import add_menus, choose_theme
from ui.navigation import Navigation
from ui.preferences import Preferences
from ui.process import Collector
from ui.room import Room
from ui.state import State
from ui.status import StatusBar
from ui.toolbar import Toolbar
from ui.worker import Jobs
from widgets.parts import column, panel
from widgets.plots.own import OwnFigureView
from widgets.theme import Theme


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
        self._run_count = 0

        self.toolbar = Toolbar(self.state, self.commands, preferences)
        self.results = ResultsArea(self.bench, self.commands)
        self.status = StatusBar(self.state, self.jobs)
        self.addToolBar(self.toolbar)
        self.plan = PlanBar(self.bench)
        self._make_docks()
        centre = column(self.plan, self.results, self.room.tabs, spacing=0)
        centre.setStretch(1, 1)
        self.setCentralWidget(panel(centre))
        self.setStatusBar(self.status)
        add_menus(self, self.commands, self.bench, self.docks, self._view_actions())
        self._connect()
        self._layout.restore()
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
        choose_theme(self.preferences, theme)

    def reset_layout(self) -> None:
        self.room.restore()
        self._layout.reset()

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
            self.room.restore()
            self._layout.keep()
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
        self.runs = RunsDock(self.bench)
        self.log = LogDock(self.state)
        self.fit = FitDock(self.state, self.jobs)
        set_up: list[Dock] = [self.data, self.filters, self.models, self.tables]
        explore: list[Dock] = [self.smile, self.errors, self.series, self.fit]
        explore += [self.quotes, self.runs, self.log]
        self.docks = [*set_up, *explore]
        self._layout = DockArrangement(self, self.preferences, set_up, explore)
        self.room = Room(self, self.docks, self.results.findings)
        self._navigation = Navigation(self.state, self.smile, self.quotes, self.fit)

    def _view_actions(self) -> list[QAction]:
        make = self.commands.make
        about = "Give the whole window to the results or the dock in use, or take it back."
        return [
            make("&Fill the window", about, self._fill_with_focus, "F11"),
            make("&Reset layout", "Put every dock back in its place.", self.reset_layout),
        ]

    def _fill_with_focus(self) -> None:
        """A plot takes no focus, so the pointer counts too."""
        focus = QApplication.focusWidget()
        in_use = [d for d in self.docks if d.in_view and d.underMouse()]
        if not self.results.underMouse():
            in_use += [d for d in self.docks if focus and d.isAncestorOf(focus)]
        self.room.toggle_fill(next(iter(in_use), None))

    def _fill_with_chart(self) -> None:
        self.series.show_figure(self.results.findings.chart_title)
        self.room.toggle_fill(self.series)

    def _follow_runs(self) -> None:
        """A run that has just ended, or been opened, is read from its verdict."""
        earlier, self._run_count = self._run_count, len(self.state.runs)
        if self._run_count > earlier:
            self.room.show_verdict()
        elif self.state.run is None:
            self.room.restore()

    def _start_afresh(self) -> None:
        self._run_count = 0
        self.room.unfill()

    def _connect(self) -> None:
        self.state.opened.connect(self._start_afresh)
        self.state.runs_changed.connect(self._follow_runs)
        self.results.browser.cover_chosen.connect(self.room.show_verdict)
        self.results.elsewhere = lambda: found_elsewhere(self.state, self.series, self.tables)
        self.results.findings.chart_button.clicked.connect(self._fill_with_chart)
        for button in self.results.fill_buttons:
            button.clicked.connect(lambda: self.room.toggle_fill())
            self.room.filled.connect(button.show_filled)
        self.jobs.failed.connect(self.report_failure)
        self.state.changed.connect(self._name_window)
        self._drops.dropped.connect(self.bench.open)
        self.results.cell_opened.connect(self._navigation.open_cell)
        self.results.fit_wanted.connect(self._navigation.open_fit)
        for asking in (self.smile.panel, self.series.panel, self.quotes):
            asking.fit_wanted.connect(self.fit.show_fit)
        self.fit.in_use.connect(lambda is_used: self.room.lend(self.fit, is_used))
        for source in (self.errors, self.series, self.quotes):
            source.quote_chosen.connect(self.smile.show_quote)
        for plots in (self.smile, self.errors, self.series, self.fit):
            plots.panel.view.folder = lambda: self.preferences.last_folder
        holders = self.results, *self.docks
        self._plots = [view for part in holders for view in part.findChildren(OwnFigureView)]
        for view in self._plots:
            view.own_changed.connect(self.state.set_figures)
            view.periods = lambda: periods_of(self.state.study)
        self.state.changed.connect(self._show_own_figures)
        self.state.exported.connect(self._remember_folder)
        self.status.warnings_clicked.connect(self.log.reveal)
        self.log.read.connect(self.status.forget_warnings)
        for dock in self.docks:
            dock.floated.connect(self._drops.watch)

    def _show_own_figures(self) -> None:
        run = self.state.run
        of_study = frozenset(figure.id for figure in (run.results.figures if run else ()))
        for view in self._plots:
            view.set_own(self.state.figures, of_study)

    def _remember_folder(self, exported: Path) -> None:
        self.preferences.last_folder = exported.parent

    def _name_window(self) -> None:
        name = self.state.path.stem if self.state.path else "Untitled"
        self.setWindowTitle(f"{name}[*] – Smilebench")
        self.setWindowModified(self.state.unsaved)
