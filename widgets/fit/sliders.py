"""A slider for each parameter, above the loss that follows them."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QGridLayout, QLineEdit, QSizePolicy, QSlider, QWidget

from widgets.parts import STRETCH, button, clear, column, label, order_tabs, row, say, scrolling
from widgets.plots.boxes import ChoiceBox
from widgets.text import literal

if TYPE_CHECKING:
    from engine.inspection.inspector import View
    from engine.inspection.sliders import Slider

_STEPS = 400
_REFIT = "Calibrate again, starting from these values. The run stays as it was."
_NO_REFIT = "This model's fit has no starting point, so it would only give the run's values."


class _Handle(QSlider):
    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setMaximum(_STEPS)
        self.setPageStep(_STEPS // 20)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMinimumWidth(70)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # the wheel scrolls the list


class SliderRow:
    def __init__(self, slider: "Slider", moved: "SlidersPanel") -> None:
        self.slider, self._panel = slider, moved
        self._value = slider.fitted
        name, bounds = slider.key.name, slider.parameter
        self.name = label(name, wrap=False)
        self.handle = _Handle()
        self.handle.setAccessibleName(name)
        self.handle.setToolTip(literal(f"{name} was fitted at {slider.fitted:.6g}."))
        self.box = QLineEdit(alignment=Qt.AlignmentFlag.AlignRight)
        self.box.setAccessibleName(f"Value of {name}")
        self.box.setToolTip(f"Type a value from {bounds.lower:g} to {bounds.upper:g}.")
        self.box.setFixedWidth(self.box.fontMetrics().horizontalAdvance("-0.000e-00") + 14)
        self.remark = label(slider.in_brief, "warning" if slider.remark else "muted", wrap=False)
        self.remark.setToolTip(literal(f"{name}: {slider.remark or 'its standard error'}"))
        self.show(slider.fitted)
        self.handle.valueChanged.connect(self._on_slide)
        self.box.editingFinished.connect(self._on_typed)

    def show(self, value: float) -> None:
        self._value = value
        self.box.setText(f"{value:.4g}")
        with QSignalBlocker(self.handle):
            self.handle.setValue(round(self.slider.share(value) * _STEPS))

    def _on_slide(self, step: int) -> None:
        self._adopt(self.slider.value(step / _STEPS))

    def _on_typed(self) -> None:
        if not self.box.isModified():
            return
        bounds = self.slider.parameter
        try:
            value = float(self.box.text().replace("−", "-"))
        except ValueError:
            value = math.nan
        if math.isfinite(value) and bounds.lower <= value <= bounds.upper:
            self._adopt(value)
            return
        problem = f"{bounds.name} must be a number from {bounds.lower:g} to {bounds.upper:g}."
        say(self._panel.problem, problem)
        self.show(self._value)

    def _adopt(self, value: float) -> None:
        self.show(value)
        say(self._panel.problem, "")
        self._panel.moved.emit(self.slider.key, value)


class SlidersPanel(QWidget):
    moved = Signal(object, float)
    refit_wanted = Signal()
    reset_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.rows: dict[str, SliderRow] = {}
        self._sliders: Sequence[Slider] = ()
        self.group_box = ChoiceBox("Group", "The expiry or class whose parameters are shown.")
        self.loss, self.findings = label(tone="heading"), label(tone="muted")
        self.loss.setToolTip("The root of the loss, over the quotes that were fitted.")
        self.loss.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.problem = label(tone="error")
        self.refit_button = button("Refit", _REFIT, self.refit_wanted.emit)
        self.reset_button = button("Reset", "Go back to the run's fit.", self.reset_wanted.emit)
        self._grid = QGridLayout()
        self._grid.setHorizontalSpacing(6)
        self._grid.setVerticalSpacing(2)
        self._grid.setColumnStretch(1, 1)
        self._area = scrolling(
            column(self.group_box, self._grid, self.findings, STRETCH, spacing=4)
        )
        self._area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        foot = row(self.loss, self.refit_button, self.reset_button, spacing=4)
        foot.setStretch(0, 1)
        self.setLayout(column(self._area, self.problem, foot, margin=4, spacing=3))
        say(self.problem, "")

    def show_view(self, view: "View", *, is_latest: bool) -> None:
        """The sliders may already be further on than a view that is not the latest."""
        request = view.request
        if view.sliders is not self._sliders:
            self._make_rows(view.sliders)
            self.group_box.offer((group, group) for group in view.groups)
            self.group_box.select(request.group)
            self.group_box.setVisible(len(view.groups) > 1)
        for each in self.rows.values() if is_latest else ():
            if not each.box.isModified():
                each.show(request.values.get(each.slider.key, each.slider.fitted))
        self.loss.setText(view.loss.replace(" (", "\n("))
        self.findings.setText("\n".join(view.findings))
        self.refit_button.setEnabled(view.can_refit and bool(request.values))
        self.refit_button.setToolTip(_REFIT if view.can_refit else _NO_REFIT)
        self.reset_button.setEnabled(bool(request.values or request.refit))

    def _make_rows(self, sliders: Sequence["Slider"]) -> None:
        self._sliders = sliders
        for old in self.rows.values():
            old.box.blockSignals(True)
        clear(self._grid)
        self.rows = {slider.key.name: SliderRow(slider, self) for slider in sliders}
        for line, each in enumerate(self.rows.values()):
            for place, widget in enumerate((each.name, each.handle, each.box, each.remark)):
                self._grid.addWidget(widget, line, place)
                widget.show()  # or it would have no size until the next turn of the event loop
        scroll_bar = self._area.verticalScrollBar().sizeHint().width()
        self._area.setMinimumWidth(self._grid.minimumSize().width() + scroll_bar)
        say(self.problem, "")
        order_tabs(self)
