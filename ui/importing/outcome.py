"""A file as the import dialog's mapping reads it: its rows, its prices and the check's result."""

from PySide6.QtWidgets import QWidget

from engine.core.values import Table
from engine.data.account import describe
from engine.data.preview import Trial
from widgets.parts import column, label, row, say
from widgets.plots.view import FigureView
from widgets.tables.view import TableView

_NOTICES_SHOWN, _LOSSES_SHOWN = 2, 1


class Outcome(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.grid, self.plot = TableView(), FigureView()
        self.problem, self.passed, self.summary = label("", "warning"), label(), label("", "muted")
        views = row(self.grid, self.plot, spacing=10)
        views.setStretch(0, 3)
        views.setStretch(1, 2)
        heading = label("As it will be read", "heading")
        layout = column(heading, self.problem, self.passed, views, self.summary)
        layout.setStretch(3, 1)
        self.setLayout(layout)

    def show_trial(self, trial: Trial) -> None:
        self.grid.set_table(trial.table)
        self.plot.set_figure(trial.figure)
        self.plot.setVisible(trial.figure is not None)
        open_points = [question.prompt for question in trial.questions]
        open_points += [f"The check fails. {trial.check}"] if trial.fails else []
        notices = [notice for notice in trial.source.notices if notice.severity != "note"]
        notes = [notice.text for notice in trial.source.notices if notice.severity == "note"]
        said = open_points or [notice.text for notice in notices[:_NOTICES_SHOWN]]
        say(self.problem, " ".join(said))
        say(self.passed, "" if trial.fails else trial.check)
        whose = "The file gives" if trial.is_whole else "A sample of the file gives"
        which = f" for one of its {len(trial.symbols):,} symbols" if len(trial.symbols) > 1 else ""
        count = f"{whose} {trial.source.rows:,} rows{which}."
        account = [f"{describe(lost)}." for lost in trial.source.dropped[:_LOSSES_SHOWN]]
        say(self.summary, " ".join([count, *account, *notes[-1:]]))

    def show_problem(self, problem: str) -> None:
        self.grid.set_table(Table(""))
        self.plot.hide()
        say(self.problem, problem)
        say(self.passed, "")
        say(self.summary, "")
