"""The runs so far, to go back to, to run again and to compare."""

from collections.abc import Sequence
from itertools import pairwise

from PySide6.QtWidgets import QInputDialog, QTableView

from engine.core.values import Column, Table
from engine.presentation.prose import abridged
from engine.runtime.progress import Progress
from ui.commands.workbench import Workbench
from ui.docks.dock import Dock
from ui.state import Run
from ui.worker import Job
from widgets.parts import STRETCH, button, column, label, panel, row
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
    def __init__(self, bench: Workbench) -> None:
        super().__init__("Runs", "Earlier runs, to show or compare", wide=True)
        state = bench.desk.state
        self._state, self._jobs, self._exporting = state, bench.desk.jobs, bench.exporting
        self._listed: object = None
        self.grid = TableView("Show this run")
        self.grid.setAccessibleName("Runs")
        self.grid.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.grid.setSelectionMode(QTableView.SelectionMode.ExtendedSelection)
        self.show_button = button(
            "Show", "Show this run's tables and plots.", lambda: state.show_run(self._one())
        )
        self.restore_button = button(
            "Restore settings",
            "Go back to the study as this run had it.",
            lambda: state.restore(self._one()),
        )
        self.again_button = button(
            "Run again",
            "Run this study, with its own settings, on the data that is loaded.",
            lambda: bench.running.run_again(self._one()),
        )
        self.compare_button = button(
            "Compare",
            "Set the selected runs, or else all, side by side: settings, ranks and errors.",
            self._compare,
        )
        self.rename_button = button("Rename…", "Give this run a name.", self._rename)
        self.remove_button = button(
            "Remove", "Forget the selected runs.", lambda: state.remove_runs(self._chosen())
        )
        hint = label("Ctrl-click to select several.", "muted", wrap=False)
        self._for_one = self.show_button, self.restore_button, self.again_button, self.rename_button
        heading = row(hint, STRETCH, *self._for_one, self.compare_button, self.remove_button)
        self.setWidget(panel(column(heading, self.grid, margin=6, spacing=4)))
        self.grid.opened.connect(lambda index, _: state.show_run(state.runs[index]))
        self.grid.selectionModel().selectionChanged.connect(self._enable)
        self.grid.model().modelReset.connect(self._enable)
        self._jobs.changed.connect(self._enable)
        state.changed.connect(lambda: self.when_in_view(self._update))
        self._update()

    def _chosen(self) -> list[Run]:
        places = [index.row() for index in self.grid.selectionModel().selectedRows()]
        return [self._state.runs[index] for index in sorted(self.grid.rows[places])]

    def _one(self) -> Run:
        return (self._chosen() or self._state.runs)[0]

    def _enable(self) -> None:
        count, state = len(self.grid.selectionModel().selectedRows()), self._state
        is_one = count == 1 or len(state.runs) == 1
        for tool in self._for_one:
            tool.setEnabled(is_one)
        self.again_button.setEnabled(is_one and state.has_data_to_run and not self._jobs.asked)
        self.compare_button.setEnabled(len(state.runs) > 1)
        self.remove_button.setEnabled(count > 0)

    def _update(self) -> None:
        state = self._state
        shown = state.run and state.run.listed
        standing = [
            _CHANGES[state.out_of_date(run)] + (", shown" if run is shown else "")
            for run in state.runs
        ]
        if (state.runs, standing) != self._listed:
            self._listed = state.runs, standing
            self.grid.set_table(_list_runs(state.runs, standing))

    def _rename(self) -> None:
        run = self._one()
        title, question = "Rename the run", f"A name for {self._state.name_of(run)}:"
        name, accepted = QInputDialog.getText(self.window(), title, question, text=run.name)
        if accepted and run in self._state.runs:
            self._state.rename_run(run, " ".join(name.split())[:_LONGEST_NAME])

    def _compare(self) -> None:
        runs, chosen = {}, self._chosen()
        for run in chosen if len(chosen) > 1 else self._state.runs:
            name = self._state.name_of(run)
            if name in runs:
                name += f" ({self._state.runs.index(run) + 1})"
            runs[name] = run.results
        first, *others = runs
        title = f"{first} against {abridged(others, 3)}"

        def work(progress: Progress) -> Sequence[Table]:
            from engine.study.comparison import compare_runs

            return compare_runs(runs)

        def done(tables: Sequence[Table]) -> None:
            def export() -> None:
                self._exporting.tables(title, tables)

            tool = button("Export…", "Write these tables as an Excel workbook.", export)
            TablesDialog(title, tables, self.window(), tool).show()

        self._jobs.submit(Job("Comparing the runs", work, done, lane="grid"))


def _list_runs(runs: Sequence[Run], standing: Sequence[str]) -> Table:
    results = [run.results for run in runs]
    changes = [""] if runs else []
    if len(runs) > 1:
        from engine.study.comparison import changes_between

        changes += [changes_between(*pair) for pair in pairwise(results)]
    return Table(
        "Runs",
        [
            Column.of("Run", range(1, len(runs) + 1), "integer"),
            Column.of("Name", [run.name for run in runs], "text"),
            Column.of("Standing", standing, "text"),
            Column.of("Data", [r.market_name for r in results], "text"),
            Column.of("Dates", [r.scope.span for r in results], "text"),
            Column.of("Changed from the run before", changes, "text"),
            Column.of("Study", [r.study.title for r in results], "text"),
            Column.of("Quotes", [r.scope.quotes for r in results], "integer"),
            Column.of("Finished", [f"{r.finished:%Y-%m-%d %H:%M}" for r in results], "text"),
            Column.of(
                "Models", [", ".join(m.id for m in r.priced.models) for r in results], "text"
            ),
        ],
    )
