"""A date to type, and a slider through all the dates."""

from contextlib import suppress
from datetime import datetime

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QLineEdit, QSlider, QWidget

from engine.core.arrays import Dates, as_days
from widgets.parts import row


class DateScrubber(QWidget):
    moved = Signal(int)
    """The user chose the date at this position."""

    def __init__(self) -> None:
        super().__init__()
        self._dates = as_days([])
        self.box = QLineEdit()
        self.box.setAccessibleName("Go to a date")
        self.box.setToolTip("Type a date, as in 2024-01-31, to go to the nearest with quotes.")
        self.box.setFixedWidth(self.fontMetrics().horizontalAdvance("0000-00-00") + 20)
        self.box.editingFinished.connect(self._on_typed)
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setAccessibleName("Date")
        self.slider.setToolTip("Drag through the dates, or step with the arrow keys.")
        self.slider.valueChanged.connect(self._on_slide)
        self.setLayout(row(self.box, self.slider))

    @property
    def date(self) -> np.datetime64:
        return self._dates[self.slider.value()]

    def offer(self, dates: Dates, position: int) -> None:
        self._dates = dates
        with QSignalBlocker(self.slider):
            self.slider.setRange(0, len(dates) - 1)
        self.slider.setEnabled(len(dates) > 1)
        self.select(position)

    def select(self, position: int) -> None:
        """This sends no signal."""
        with QSignalBlocker(self.slider):
            self.slider.setValue(position)
        self.box.setText(str(self.date))

    def _on_slide(self, position: int) -> None:
        self.box.setText(str(self.date))
        self.moved.emit(position)

    def _on_typed(self) -> None:
        if not len(self._dates):
            return
        with suppress(ValueError):
            date = np.datetime64(datetime.strptime(self.box.text().strip(), "%Y-%m-%d"), "D")
            self.slider.setValue(int(np.abs(self._dates - date).argmin()))
        self.box.setText(str(self.date))
