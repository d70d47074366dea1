"""Every quote with each model's price, or those behind one cell of a table."""

from collections.abc import Callable
from typing import TypeVar

from PySide6.QtCore import Signal

from engine.arrays import Ints
from engine.progress import Progress
from engine.values import Table, Where
from ui.docks.dock import Dock
from ui.state import Shown, State
from ui.worker import Job, Jobs
from widgets.parts import button, column, label, panel, row, say
from widgets.tables.filtered import FilteredView

T = TypeVar("T")

_LISTING = "Listing the quotes"


class QuotesDock(Dock):
    quote_chosen = Signal(int)

    def __init__(self, state: State, jobs: Jobs) -> None:
        super().__init__("Quotes", "Each quote, with each model's price", wide=True)
        self._state, self._jobs = state, jobs
        self._shown: Shown | None = None
        self._origin = ""
        self.grid = FilteredView(self._arrange, "Show this day's smile")
        self.grid.setAccessibleName("Quotes")
        self.count = label()
        self.problem = label(tone="error")
        self.show_all = button("Show all", "Clear every filter.", self._show_all)
        heading = row(self.count, self.problem, self.show_all)
        heading.setStretch(0, 1)
        heading.setStretch(1, 1)
        self.setWidget(panel(column(heading, self.grid, margin=6, spacing=4)))
        self.grid.refreshed.connect(self._describe)
        self.grid.opened.connect(lambda quote, _: self.quote_chosen.emit(quote))
        state.changed.connect(lambda: self.when_in_view(self._update))
        self._describe("")

    def show_quotes(self, where: Where, origin: str) -> None:
        self.reveal()
        self._list(where, origin)

    def _update(self) -> None:
        if self._state.shown is not self._shown:
            self._list(None, "")

    def _list(self, where: Where | None, origin: str) -> None:
        shown = self._state.shown
        if shown is not self._shown:
            self._shown, self._origin = shown, ""
            self._jobs.cancel(lambda job: job.title == _LISTING)
            self.grid.set_table(Table(""))
        if shown is None:
            return
        listed = self.grid.table

        def work(progress: Progress) -> tuple[Table, Ints | None]:
            from engine.report.quotes import quotes_table

            table = listed if listed.columns else quotes_table(shown.priced)
            return table, None if where is None else shown.priced.select(where)

        def done(found: tuple[Table, Ints | None]) -> None:
            table, rows = found
            self._origin = origin
            if table is not self.grid.table:
                self.grid.set_table(table)
            if rows is not None:
                self.grid.restrict(rows)

        self._jobs.submit(Job(_LISTING, work, done, lane="grid", priority="background"))

    def _arrange(self, work: Callable[[], T], done: Callable[[T], None]) -> None:
        job = Job("Sorting the quotes", lambda _: work(), done, lane="grid", priority="background")
        self._jobs.submit(job)

    def _show_all(self) -> None:
        self._origin = ""
        self.grid.restrict(None)

    def _describe(self, problem: str) -> None:
        listed, total = len(self.grid.rows), self.grid.table.rows
        simulated = " simulated" if self._shown and self._shown.simulated else ""
        if not self.grid.table.columns:
            text = (
                f"{_LISTING}…" if self._shown else "Quotes that pass the filters are listed here."
            )
        elif self._origin:
            text = f"{listed:,} of {total:,}{simulated} quotes: {self._origin}"
        elif listed < total:
            text = f"{listed:,} of {total:,}{simulated} quotes"
        else:
            text = f"{total:,}{simulated} quotes. Double-click one to see its smile."
        self.count.setText(text)
        say(self.problem, problem)
        self.show_all.setEnabled(listed < total or bool(problem))
