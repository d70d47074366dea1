"""One table under its title, with its notes."""

from PySide6.QtWidgets import QSizePolicy, QTextBrowser, QWidget

from engine.core.values import Table
from engine.report.significance import star_notes, with_error_columns
from widgets.parts import button, column, label, row
from widgets.tables.labelled import LabelledView

_MOST_NOTE_LINES = 4


class TablePage(QWidget):
    def __init__(self, open_label: str = "") -> None:
        super().__init__()
        self.title = label(tone="heading", scale=1.15)
        self.grid = LabelledView(open_label)
        self.grid.setAccessibleName("Table")
        self.reason = label(tone="muted", scale=1.1)
        self.reason.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.notes = _Notes()
        self.copy_button = button(
            "Copy", "Copy the whole table, to paste into Word or Excel.", self.grid.copy_table
        )
        self.latex_button = button(
            "Copy as LaTeX", "Copy the table's source.", self.grid.copy_latex
        )
        self._opens = bool(open_label)
        self._hint = label("Double-click a cell to open it", "muted", wrap=False)
        self.heading = heading = row(
            self.title, self._hint, self.copy_button, self.latex_button, spacing=10
        )
        heading.setStretch(0, 1)
        self.setLayout(column(heading, self.grid, self.reason, self.notes, spacing=4))
        self.set_table(Table(""))

    def set_table(self, table: Table) -> None:
        self.title.setText(table.title)
        self.grid.set_table(with_error_columns(table))
        self.grid.setHidden(bool(table.unavailable))
        self._hint.setVisible(self._opens and any(where is not None for where in table.where))
        self.copy_button.setEnabled(bool(table.columns))
        self.latex_button.setEnabled(bool(table.rows))
        self.reason.setText(f"The data cannot support this table.\n\n{table.unavailable}")
        self.reason.setVisible(bool(table.unavailable))
        notes = [*table.notes, *star_notes(table.columns)]
        self.notes.setPlainText(" ".join(notes))
        self.notes.setVisible(bool(notes))


class _Notes(QTextBrowser):
    """As tall as its text, up to a few lines, beyond which it scrolls."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("notes")
        self.setAccessibleName("Notes on the table")
        self.document().setDocumentMargin(1)
        self.document().documentLayout().documentSizeChanged.connect(self._fit)

    def _fit(self) -> None:
        most = _MOST_NOTE_LINES * self.fontMetrics().height() + 3
        self.setFixedHeight(min(int(self.document().size().height()) + 1, most))
