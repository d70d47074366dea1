"""Write the run that is on screen for others to read."""

from collections.abc import Callable
from pathlib import Path

from engine.progress import Progress
from ui.commands.base import Commands
from ui.state import Run
from ui.worker import Job


class Exporting(Commands):
    def workbook(self, *, per_quote: bool = False) -> None:
        if (run := self.state.run) is None:
            return
        name = f"{run.results.study.name}.xlsx"
        if path := self.dialogs.new_file("Export the workbook", "Excel workbooks", name):
            self.write_workbook(run, path, per_quote=per_quote)

    def write_workbook(self, run: Run, path: Path, *, per_quote: bool) -> None:
        def write(progress: Progress) -> None:
            from engine.report.workbook import write_report

            write_report(run.results, path, per_quote=per_quote, progress=progress)

        self._export("Writing the workbook", write, run, path)

    def csv(self) -> None:
        if (run := self.state.run) is None:
            return
        if (folder := self.dialogs.folder("Choose a folder for the CSV files")) is None:
            return
        question = f"{folder} already holds CSV files. Any with a table's name will be replaced."
        if any(folder.glob("*.csv")) and not self.dialogs.ask("Export as CSV", question, "Export"):
            return

        def write(progress: Progress) -> None:
            from engine.report.csv_files import write_csv

            write_csv(run.results, folder, progress=progress)

        self._export("Writing the CSV files", write, run, folder)

    def _export(self, title: str, write: Callable[[Progress], None], run: Run, path: Path) -> None:
        name = self.state.name_of(run).lower()
        self.jobs.submit(Job(title, write, lambda _: self.state.note_export(name, path)))
