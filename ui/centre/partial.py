"""The ranking so far, while a run's fits go on."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from engine.core.values import Table
from widgets.parts import STRETCH, button, column, label, row
from widgets.tables.view import TableView


class PartialPage(QWidget):
    dismissed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.heading, self.note = label(tone="heading", scale=1.15), label(tone="muted")
        self.back_button = button(
            "Back to the last run", "Go on reading it while this one works.", self._dismiss
        )
        self.ranking = TableView()
        self.ranking.setAccessibleName("Partial ranking")
        top = row(self.heading, STRETCH, self.back_button)
        self.setLayout(column(top, self.note, self.ranking, margin=8))
        self.is_wanted = False
        self._shown: Table | None = None

    def set_ranking(self, ranking: Table | None, *, can_go_back: bool) -> None:
        """A run's first ranking asks to be shown, and None ends that run."""
        self.back_button.setVisible(can_go_back)
        earlier, self._shown = self._shown, ranking
        self.is_wanted = ranking is not None and (self.is_wanted or earlier is None)
        if ranking is not None and ranking is not earlier:
            self.heading.setText(ranking.title)
            self.note.setText(" ".join(ranking.notes))
            self.ranking.set_table(ranking)

    def _dismiss(self) -> None:
        self.is_wanted = False
        self.dismissed.emit()
