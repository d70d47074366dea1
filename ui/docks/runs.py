"""The runs so far, to go back to and to compare."""

from collections.abc import Sequence

from PySide6.QtWidgets import QInputDialog, QTableView

from engine.core.values import Column, Table
from engine.runtime.progress import Progress
from ui.docks.dock import Dock
from ui.state import Run, State
from ui.worker import Job, Jobs
from widgets.parts import button, column, label, panel, row
from widgets.tables.browser import TablesDialog
from widgets.tables.view import TableView

_CHANGES = {
    "": "Up to date",
    "data": "Other data",
    "settings": "Other settings",
    "model": "Other model file",
}
_LONGEST_NAME = 60


class RunsDock(Dock):
    def __init__(self, state: State, jobs: Jobs) -> None:
        super().__init__("Runs", "Earlier runs, to show or compare", wide=True)
        self._state, self._jobs = state, jobs
        self._listed: object = None
        self.grid = TableView("Show this run")
        self.grid.setAccessibleName("Runs")
        self.grid.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.grid.setSelectionMode(QTableView.SelectionMode.ExtendedSelection)
        self.show_button = button(
            "Show", "Show this run's tables and plots.", lambda: state.show_run(self._chosen()[0])
        )
        self.compare_button = button(
            "Compare", "Set two runs' settings, ranks and errors side by side.", self._compare
        )
        self.rename_button = button("Rename…", "Give this run a name.", self._rename)
        self.remove_button = button(
            "Remove", "Forget the selected runs.", lambda: state.remove_runs(self._chosen())
        )
        hint = label("Double-click a run to show it. Ctrl-click two to compare them.", "muted")
        tools = self.show_button, self.rename_button, self.compare_button, self.remove_button
        heading = row(hint, *tools)
        heading.setStretch(0, 1)
        self.setWidget(panel(column(heading, self.grid, margin=6, spacing=4)))
        self.grid.opened.connect(lambda index, _: state.show_run(state.runs[index]))
        self.grid.selectionModel().selectionChanged.connect(self._enable)
        self.grid.model().modelReset.connect(self._enable)
        state.changed.connect(lambda: self.when_in_view(self._update))
        self._update()

    def _chosen(self) -> list[Run]:
        places = [index.row() for index in self.grid.selectionModel().selectedRows()]
        return [self._state.runs[index] for index in sorted(self.grid.rows[places])]

    def _enable(self) -> None:
        count = len(self.grid.selectionModel().selectedRows())
        self.show_button.setEnabled(count == 1)
        self.rename_button.setEnabled(count == 1 or len(self._state.runs) == 1)
        self.compare_button.setEnabled(count == 2 or len(self._state.runs) == 2)
        self.remove_button.setEnabled(count > 0)

    def _update(self) -> None:
        state = self._state
        standing = [
            _CHANGES[state.out_of_date(run)] + (", shown" if run is state.run else "")
            for run in state.runs
        ]
        if (state.runs, standing) != self._listed:
            self._listed = state.runs, standing
            self.grid.set_table(_list_runs(state.runs, standing))

    def _rename(self) -> None:
        (run,) = self._chosen() or self._state.runs
        title, question = "Rename the run", f"A name for {self._state.name_of(run)}:"
        name, accepted = QInputDialog.getText(self.window(), title, question, text=run.name)
        if accepted and run in self._state.runs:
            self._state.rename_run(run, " ".join(name.split())[:_LONGEST_NAME])

    def _compare(self) -> None:
        first, second = self._state.runs if len(self._state.runs) == 2 else self._chosen()
        names = self._state.name_of(first), self._state.name_of(second)
        if names[0] == names[1]:
            names = names[0], f"{names[1]} (2)"

        def work(progress: Progress) -> Sequence[Table]:
            from engine.study.comparison import compare_ranks, compare_runs

            settings, *rest = compare_runs(first.results, second.results, names)
            return settings, compare_ranks(first.results, second.results, names), *rest

        def done(tables: Sequence[Table]) -> None:
            TablesDialog(f"{names[0]} against {names[1]}", tables, self.window()).show()

        self._jobs.submit(Job("Comparing the runs", work, done, lane="grid"))


def _list_runs(runs: Sequence[Run], standing: Sequence[str]) -> Table:
    results = [run.results for run in runs]
    return Table(
        "Runs",
        [
            Column.of("Run", range(1, len(runs) + 1), "integer"),
            Column.of("Name", [run.name for run in runs], "text"),
            Column.of("Standing", standing, "text"),
            Column.of("Finished", [f"{r.finished:%Y-%m-%d %H:%M}" for r in results], "text"),
            Column.of("Study", [r.study.title for r in results], "text"),
            Column.of("Data", [r.market_name for r in results], "text"),
            Column.of("Quotes", [len(r.priced.quotes) for r in results], "integer"),
            Column.of(
                "Models", [", ".join(m.id for m in r.priced.models) for r in results], "text"
            ),
        ],
    )
