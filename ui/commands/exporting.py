"""Write the run that is on screen for others to read."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import engine
from engine.core.notices import Notice
from engine.core.values import Table
from engine.runtime.progress import Progress
from ui.commands.base import Commands, Desk
from ui.state import Run
from ui.worker import Job

if TYPE_CHECKING:
    from engine.study.results import Results

_KINDS = {".docx": "Word documents", ".tex": "LaTeX files"}


class Exporting(Commands):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._suffix = ".docx"
        self._changes: dict[str, set[str]] = {}
        """For each study, the keys in which its last report differed from the usual."""

    def workbook(self, *, per_quote: bool = False) -> None:
        if (run := self.state.run) is None:
            return
        name = f"{run.results.study.name}.xlsx"
        if path := self.dialogs.new_file("Export the workbook", "Excel workbooks", name):
            self.write_workbook(run, path, per_quote=per_quote)

    def write_workbook(self, run: Run, path: Path, *, per_quote: bool) -> None:
        def write(results: "Results", progress: Progress) -> None:
            engine.write_report(results, path, per_quote=per_quote, progress=progress)

        self._export("Writing the workbook", write, run, path)

    def report(self) -> None:
        if (run := self.state.run) is None:
            return
        from engine.report.own_figures import with_added_plots

        own = self.state.figures
        if own.added:  # some may take a calibration to draw

            def draw(_: Progress) -> tuple["Results", dict[str, Notice]]:
                return with_added_plots(run.results, own)

            self.jobs.submit(
                Job("Drawing your figures", draw, lambda found: self._ask(run, *found))
            )
        else:
            self._ask(run, run.results, {})

    def _ask(self, run: Run, results: "Results", missing: dict[str, Notice]) -> None:
        from engine.report.contents import printable
        from ui.report_dialog import ReportDialog, key_of

        name = results.study.name
        changes = self._changes.get(name, set())
        dialog = ReportDialog(self.state, results, missing, changes, self.dialogs.window)
        dialog.latex.setChecked(self._suffix == ".tex")
        is_accepted, keys, changes, suffix = (
            dialog.exec(),
            dialog.keys,
            dialog.changes,
            dialog.suffix,
        )
        dialog.deleteLater()
        if not is_accepted:
            return
        self._changes[name], self._suffix = changes, suffix
        if path := self.dialogs.new_file("Export the report", _KINDS[suffix], name + suffix):

            def write(results: "Results", progress: Progress) -> None:
                titles = [item.title for item in printable(results) if key_of(item) in keys]
                engine.write_report(results, path, include=titles, progress=progress)

            self._export("Writing the report", write, run, path)

    def figures(self) -> None:
        if (run := self.state.run) and (folder := self._folder("figures", "figure-*")):

            def write(results: "Results", progress: Progress) -> None:
                engine.write_figures(results, folder, progress=progress)

            self._export("Writing the figures", write, run, folder)

    def csv(self) -> None:
        if (run := self.state.run) and (folder := self._folder("CSV files", "*.csv")):

            def write(results: "Results", progress: Progress) -> None:
                engine.write_csv(results, folder, progress=progress)

            self._export("Writing the CSV files", write, run, folder)

    def tables(self, title: str, tables: Sequence[Table]) -> None:
        """Tables that belong to no one run."""
        if path := self.dialogs.new_file("Export the tables", "Excel workbooks", "comparison.xlsx"):

            def write(progress: Progress) -> None:
                from engine.report.workbook import write_tables

                write_tables(title, tables, path, progress)

            def done(_: None) -> None:
                self.state.note_export("the comparison", path)

            self.jobs.submit(Job("Writing the workbook", write, done, writes=True))

    def _folder(self, what: str, pattern: str) -> Path | None:
        folder = self.dialogs.folder(f"Choose a folder for the {what}")
        if folder is None or not any(folder.glob(pattern)):
            return folder
        question = f"{folder} already holds {what}. Any with the same name will be replaced."
        return folder if self.dialogs.ask(f"Export {what}", question, "Export") else None

    def _export(
        self, title: str, write: Callable[["Results", Progress], None], run: Run, path: Path
    ) -> None:
        name, own = self.state.name_of(run).lower(), self.state.figures

        def work(progress: Progress) -> dict[str, Notice]:
            from engine.report.own_figures import with_own_figures

            results, missing = with_own_figures(run.results, own)
            write(results, progress)
            return missing

        def done(missing: dict[str, Notice]) -> None:
            for notice in missing.values():
                self.state.note(notice.text, warning=True)
            self.state.note_export(name, path)

        self.jobs.submit(Job(title, work, done, writes=True))
