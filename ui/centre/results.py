"""The tables of the run that is shown, marked when they no longer match the settings."""

from collections.abc import Callable
from datetime import date
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget

from ui.actions import Actions
from ui.centre.findings import FindingsPage
from ui.centre.guide import Guide
from ui.centre.partial import PartialPage
from ui.commands.workbench import Workbench
from ui.state import Run
from widgets.notices import NoticeList
from widgets.parts import (
    STRETCH,
    ComboBox,
    FillButton,
    action_button,
    button,
    column,
    label,
    panel,
    row,
)
from widgets.tables.browser import Elsewhere, TableBrowser
from widgets.tables.view import TableView

_OPEN = "Show what is behind this cell"
_CHANGES = {
    "data": "Out of date: the data has changed since this run on {market}.",
    "settings": "Out of date: the settings have changed since this run.",
    "model": "Out of date: your model's file has changed since this run.",
}
_ABBREVIATIONS = {
    "RMSE": "root mean squared error",
    "MAE": "mean absolute error",
    "MAPE": "mean absolute percentage error",
    "MPE": "mean percentage error",
    "PE": "percentage error",
    "IV": "implied volatility",
}


class ResultsArea(QStackedWidget):
    cell_opened = Signal(object, int, int)
    """A grid, and a row and a column of its table."""
    fit_wanted = Signal(object, int, int)

    def __init__(self, bench: Workbench, commands: Actions) -> None:
        super().__init__()
        self._state = state = bench.desk.state
        self._run: Run | None = None
        self.guide = Guide(bench, commands)
        self.findings = FindingsPage(_OPEN)
        self.browser = TableBrowser(_OPEN, self.findings)
        self.elsewhere: Callable[[], Elsewhere] = tuple
        self.fill_buttons = [self.findings.fill_button, FillButton()]
        self.browser.page.heading.addWidget(self.fill_buttons[1])
        self.change = label()
        self.restore_button = button(
            "Restore its settings", "Go back to the study as this run had it.", self._restore
        )
        self.again_button = button(
            "Run again",
            "Run the study that is shown, with its own settings, on the data that is loaded.",
            lambda: bench.running.run_again(state.run) if state.run else None,
        )
        commands.run.enabledChanged.connect(self.again_button.setEnabled)
        self.again_button.setEnabled(commands.run.isEnabled())
        self.new_button = action_button(commands.run, "Run with the new settings")
        self.members = ComboBox()
        self.members.setAccessibleName("Show")
        self.members.setToolTip("All the runs together, or one with its own tables and plots.")
        self.members.setMinimumContentsLength(24)
        self.members.activated.connect(lambda place: bench.running.show_member(place - 1))
        self._chooser = panel(row(label("Show", wrap=False), self.members, STRETCH))
        self.preview_button = button(
            "Show the new data",
            "Put this run aside. It stays in the Runs dock.",
            lambda: state.show_run(None),
        )
        buttons = self.restore_button, self.preview_button, self.again_button, self.new_button
        line = row(self.change, *buttons)
        line.setContentsMargins(10, 3, 4, 3)
        line.setStretch(0, 1)
        self.notice = panel(line, "notice")
        self.missing = NoticeList()
        page = column(self.notice, self.missing, self._chooser, self.browser, margin=8)
        page.setStretch(3, 1)
        self.addWidget(self.guide)
        self.addWidget(panel(page))
        self.partial = PartialPage()
        self.addWidget(self.partial)
        self.partial.dismissed.connect(self._update)
        for grid in (self.findings.ranking, self.browser.page.grid):
            grid.opened.connect(partial(self.cell_opened.emit, grid))
            grid.addAction("Open this model's fit", partial(self._ask_for_fit, grid))
        self._offer_exclusion(self.browser.page.grid)
        for notices in (self.missing, self.findings.serious, self.findings.warnings):
            notices.fix_wanted.connect(state.fix_wanted)
        self._chooser.hide()
        state.changed.connect(self._update)

    def _update(self) -> None:
        run = self._state.run
        earlier, self._run = self._run, run
        if (run and run.results) is not (earlier and earlier.results):
            self.browser.set_tables(run.tables if run else (), self.elsewhere())
            if not (run and earlier and run.results.study.name == earlier.results.study.name):
                self.browser.show_table("")
            self._list_members(run)
            if run:
                self.findings.set_results(run.results)
                models = {model.id: model.name for model in run.results.priced.models}
                for grid in (self.findings.ranking, self.browser.page.grid):
                    grid.set_glossary(_ABBREVIATIONS | models)
                    grid.model_names = models
        self.partial.set_ranking(self._state.partial, can_go_back=run is not None)
        self.setCurrentIndex(2 if self.partial.is_wanted else int(run is not None))
        change = self._state.out_of_date(run) if run else ""
        market = run.results.market_name if run else ""
        self.change.setText(_CHANGES.get(change, "").format(market=market))
        has_other_settings = run is not None and self._state.study_change(run) == "settings"
        self.restore_button.setVisible(has_other_settings)
        self.new_button.setVisible(change == "settings")
        self.again_button.setVisible(change != "settings")
        self.preview_button.setVisible(change == "data")
        self.notice.setVisible(bool(change))
        self.missing.set_notices(self._state.missing_models.values())

    def _list_members(self, run: Run | None) -> None:
        self.members.clear()
        if run:
            from engine.study.collection.values import members_of

            if members := members_of(run.listed.results):
                self.members.addItems([f"All {len(members):,} runs together", *members])
                self.members.setCurrentIndex(list(members).index(run.name) + 1 if run.whole else 0)
        self._chooser.setVisible(self.members.count() > 0)

    def _offer_exclusion(self, grid: TableView) -> None:
        """In the menu of a row that stands for one date's quotes, such as a worst day."""

        def exclude() -> None:
            self._state.exclude("excluded_dates", [_current_date(grid)], "date")

        action = grid.addAction("Exclude this date", exclude)
        grid.menu_opening.connect(lambda: action.setVisible(_current_date(grid) is not None))

    def _restore(self) -> None:
        if self._run:
            self._state.restore(self._run)

    def _ask_for_fit(self, grid: TableView) -> None:
        if (index := grid.currentIndex()).isValid():
            self.fit_wanted.emit(grid, int(grid.rows[index.row()]), index.column())


def _current_date(grid: TableView) -> date | None:
    index = grid.currentIndex()
    where = grid.where(int(grid.rows[index.row()]), index.column()) if index.isValid() else None
    return date.fromisoformat(where["date"]) if where and "date" in where else None
