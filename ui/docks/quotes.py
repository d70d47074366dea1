"""Every quote with each model's price, or those behind one cell of a table, the worst first."""

from collections.abc import Callable
from datetime import datetime
from typing import TypeVar

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QPushButton

from engine.core.arrays import Ints
from engine.core.values import Table, Where
from engine.runtime.progress import Progress
from engine.sample.exclusions import ExcludedQuote
from ui.docks.dock import Dock
from ui.state import Shown, State
from ui.worker import Job, Jobs
from widgets.parts import button, column, label, panel, row, say
from widgets.plots.boxes import ChoiceBox
from widgets.tables.filtered import FilteredView

T = TypeVar("T")

_LISTING = "Listing the quotes"
_MOST_EXCLUDED = 100


class QuotesDock(Dock):
    quote_chosen = Signal(int)
    fit_wanted = Signal(str, object, int)
    """A model's id, a date, and the row of a quote."""

    def __init__(self, state: State, jobs: Jobs) -> None:
        super().__init__("Quotes", "Each quote, with each model's price", wide=True)
        self._state, self._jobs = state, jobs
        self._shown: Shown | None = None
        self._plain = Table("")
        self._where: Where | None = None
        self._origin = ""
        self.grid = FilteredView(self._arrange, "Show this day's smile", frozen_through="type")
        self.grid.setAccessibleName("Quotes")
        self.count = label()
        self.problem = label(tone="error")
        self.model_box = ChoiceBox(
            "Model", "The model whose errors are listed: it less the market."
        )
        self.open_fit = self._action("Open this day's fit", self._open_fit)
        self.exclude_quotes = self._action("Exclude the selected quotes", self._exclude_quotes)
        self.exclude_dates = self._action("Exclude their whole dates", self._exclude_dates)
        self.fit_button = button(
            "Open fit", "Look inside the fit of this quote's date.", self._open_fit
        )
        self.exclude_button = QPushButton("Exclude")
        self.exclude_button.setToolTip("Leave quotes or dates out of the next run.")
        self.exclude_button.setMenu(menu := QMenu(self))
        menu.addActions([self.exclude_quotes, self.exclude_dates])
        self.show_all = button("Show all", "Clear every filter.", self._show_all)
        tools = self.model_box, self.fit_button, self.exclude_button, self.show_all
        heading = row(self.count, self.problem, *tools, spacing=4)
        heading.setStretch(0, 1)
        heading.setStretch(1, 1)
        self.setWidget(panel(column(heading, self.grid, margin=6, spacing=4)))
        self.grid.refreshed.connect(self._describe)
        self.grid.opened.connect(lambda quote, _: self.quote_chosen.emit(quote))
        self.grid.selectionModel().selectionChanged.connect(self._enable)
        self.model_box.currentIndexChanged.connect(self._list)
        state.changed.connect(lambda: self.when_in_view(self._update))
        self._describe("")

    def show_quotes(self, where: Where, origin: str, model: str = "") -> None:
        """With the errors of a model, or of the leader."""
        self.reveal()
        self._where, self._origin = where, origin
        self.model_box.select(model or self.model_box.itemData(0))
        self._list(afresh=True)

    def _action(self, text: str, command: Callable[[], None]) -> QAction:
        action = QAction(text, self.grid)
        action.triggered.connect(command)
        self.grid.addAction(action)
        return action

    def _update(self) -> None:
        if (shown := self._state.shown) is self._shown:
            return
        self._shown, self._plain, self._where, self._origin = shown, Table(""), None, ""
        self._jobs.cancel(lambda job: job.id == "list")
        self.model_box.offer([])
        self.model_box.offer((m.name, m.id) for m in (shown.views.best_first if shown else ()))
        self.grid.set_table(Table(""))
        self._list(afresh=True)

    def _list(self, *_: object, afresh: bool = False) -> None:
        """Unless `afresh`, the filters that are typed stay."""
        shown, plain, where, run = self._shown, self._plain, self._where, self._state.run
        if shown is None:
            return
        priced, wanted = shown.priced, self.model_box.currentData()
        model = next((model for model in priced.models if model.id == wanted), None)
        stage = next(
            (s for s in priced.stages if where and s == where.get("compared")), priced.stage
        )

        def work(progress: Progress) -> tuple[Table, Table, Ints | None]:
            from engine.analyses.views.misses import with_errors, worst_first
            from engine.report.quotes import quotes_table

            table = plain if plain.columns else quotes_table(priced)
            rows = None if where is None else priced.select(where)
            if model is None or run is None:
                return table, table, rows
            if rows is not None:
                rows = worst_first(priced, model, stage, rows, run.results.study.scoring.judged_by)
            return table, with_errors(table, priced, model, stage), rows

        def done(found: tuple[Table, Table, Ints | None]) -> None:
            self._plain, table, rows = found
            typed = {} if afresh else self.grid.typed
            self.grid.set_table(table)
            self.grid.restrict(rows, typed)

        self._jobs.submit(Job(_LISTING, work, done, lane="grid", priority="background", id="list"))

    def _arrange(self, work: Callable[[], T], done: Callable[[T], None]) -> None:
        job = Job(
            "Sorting the quotes",
            lambda _: work(),
            done,
            lane="grid",
            priority="background",
            id="sort",
        )
        self._jobs.submit(job)

    def _show_all(self) -> None:
        self._where, self._origin = None, ""
        self.grid.restrict(None)

    def _selected(self) -> list[int]:
        blocks = (self.grid.rows[rows.start : rows.stop] for rows, _ in self.grid.selected_blocks())
        return list(dict.fromkeys(int(r) for rows in blocks for r in rows[: _MOST_EXCLUDED + 1]))

    def _open_fit(self) -> None:
        assert self._shown
        quote = self._selected()[0]
        date = self._shown.priced.contracts.date[quote]
        self.fit_wanted.emit(self.model_box.currentData(), date, quote)

    def _exclude_quotes(self) -> None:
        assert self._shown
        chosen = self._shown.priced.contracts[np.array(self._selected())]
        terms = (
            chosen.date,
            chosen.expiry,
            chosen.strike,
            chosen.is_call,
            chosen.time.astype("m8[s]"),
        )
        quotes = [
            ExcludedQuote(
                date=date,
                expiry=expiry,
                strike=strike,
                type="C" if is_call else "P",
                time=None if time is None else (datetime.min + time).time(),
            )
            for date, expiry, strike, is_call, time in zip(
                *(a.tolist() for a in terms), strict=True
            )
        ]
        self._state.exclude("excluded_quotes", quotes, "quote")

    def _exclude_dates(self) -> None:
        assert self._shown
        dates = self._shown.priced.contracts.date[self._selected()].tolist()
        self._state.exclude("excluded_dates", sorted(set(dates)), "date")

    def _enable(self) -> None:
        count, has_models = len(self._selected()), self.model_box.count() > 0
        for control in (self.exclude_button, self.exclude_quotes, self.exclude_dates):
            control.setEnabled(0 < count <= _MOST_EXCLUDED)
        for control in (self.fit_button, self.open_fit):
            control.setEnabled(count > 0 and has_models)
        for widget in (self.model_box, self.fit_button):
            widget.setVisible(has_models)

    def _describe(self, problem: str) -> None:
        listed, total = len(self.grid.rows), self.grid.table.rows
        simulated = " simulated" if self._shown and self._shown.simulated else ""
        if not self.grid.table.columns:
            text = (
                f"{_LISTING}…" if self._shown else "Quotes that pass the filters are listed here."
            )
        elif self._origin:
            order = ", worst first" if self.grid.query().sort_by is None else ""
            text = f"{listed:,} of {total:,}{simulated} quotes{order}: {self._origin}"
        elif listed < total:
            text = f"{listed:,} of {total:,}{simulated} quotes"
        else:
            text = f"{total:,}{simulated} quotes. Double-click one to see its smile."
        self.count.setText(text)
        say(self.problem, problem)
        self.show_all.setEnabled(listed < total or bool(problem or self._origin))
        self._enable()
