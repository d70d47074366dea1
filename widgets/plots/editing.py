"""Change a figure's title, axes, series, marks and size, beside a picture of the result."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from PySide6.QtGui import QKeyEvent, Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QWidget

from engine.core.figure_edits import WIDEST_CM, AxisEdit, DateMark, FigureEdit, SeriesEdit
from engine.core.values import Figure
from engine.inspection.drawn import Cells
from engine.report.colours import series_colours
from engine.report.edited import edited, is_through_time
from widgets.parts import STRETCH, button, column, fit_screen, label, order_tabs, row, scrolling
from widgets.plots.edit_forms import (
    AxisForm,
    MarksForm,
    Part,
    SeriesForm,
    changed_series,
    read_number,
)
from widgets.plots.scales import CategoryScale, Scale, scale_for
from widgets.plots.view import FigureView

if TYPE_CHECKING:
    from widgets.plots.canvas import Drawable

_FORM_LINES = 31


class FigureForm(Part):
    """An empty box leaves things as the figure has them, which it shows in grey."""

    def __init__(self, figure: "Drawable", edit: FigureEdit, periods: Sequence[DateMark]) -> None:
        super().__init__()
        self.title = self.box("Title", figure.title, edit.title)
        self.width_box, self.height_box = (
            self.box(name, hint, f"{size:g}" if size else "", short=True)
            for name, hint, size in (
                ("Width", f"{WIDEST_CM:g}", edit.width),
                ("Height", "Automatic", edit.height),
            )
        )
        lines = QFormLayout()
        lines.addRow("Title", self.title)
        self.axes: dict[str, AxisForm] = {}
        for key, (name, scale) in _scales(figure).items():
            self.axes[key] = AxisForm(name, scale, getattr(edit, key))
            lines.addRow(name, self.axes[key])
        by, unit = label("by", wrap=False), label("cm, in print", wrap=False)
        lines.addRow("Size", row(self.width_box, by, self.height_box, unit, STRETCH))
        has_series = isinstance(figure, Figure) and not isinstance(figure, Cells)
        every = figure.series if has_series and isinstance(figure, Figure) else ()
        colours = dict(zip((each.name for each in every), series_colours(every), strict=True))
        self.series = {
            name: SeriesForm(name, colour, edit.series.get(name, SeriesEdit()))
            for name, colour in colours.items()
        }
        self._of_other_runs = {k: each for k, each in edit.series.items() if k not in colours}
        self.marks = MarksForm(edit.marks, periods)
        if isinstance(figure, Figure) and is_through_time(figure):
            lines.addRow("Periods\nand events", self.marks)
        if self.series:
            lines.addRow("Series", column(*self.series.values(), spacing=2))
        self.setLayout(column(lines, STRETCH))
        for part in (*self.axes.values(), *self.series.values(), self.marks):
            part.changed.connect(self.changed)
        order_tabs(self)

    def value(self) -> FigureEdit:
        if self.series and not any(form.shown.isChecked() for form in self.series.values()):
            raise ValueError("Tick at least one series.")
        x, y, right = (
            self.axes[key].value() if key in self.axes else AxisEdit()
            for key in ("x", "y", "right")
        )
        series = self._of_other_runs | changed_series(self.series)
        width, height = read_number(self.width_box, "cm"), read_number(self.height_box, "cm")
        title = self.title.text().strip()
        return FigureEdit(title, x, y, right, series, self.marks.value(), width, height)


class FigureDialog(QDialog):
    def __init__(
        self, figure: "Drawable", edit: FigureEdit, periods: Sequence[DateMark], parent: QWidget
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Edit the figure")
        self.edit, self._figure, self._periods = edit, figure, periods
        self.preview, self.problem = FigureView(), label(tone="error")
        self._area = scrolling(column())
        self._area.setFixedWidth(_FORM_LINES * self.fontMetrics().height())
        self.reset_button = button(
            "Reset", "Go back to the figure as the run made it.", lambda: self._fill(FigureEdit())
        )
        kinds = QDialogButtonBox.StandardButton
        answers = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        answers.accepted.connect(self.accept)
        answers.rejected.connect(self.reject)
        foot = row(self.reset_button, self.problem, answers, spacing=10)
        foot.setStretch(1, 1)
        self.setLayout(column(row(self._area, self.preview), foot, margin=12, spacing=8))
        self._fill(edit)
        fit_screen(self, 1200, 500)

    def accept(self) -> None:
        if self._adopt():
            super().accept()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter in a box shows what it does, and leaves the dialog open."""
        is_enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if not (is_enter and isinstance(self.focusWidget(), QLineEdit)):
            super().keyPressEvent(event)

    def _fill(self, edit: FigureEdit) -> None:
        self.form = FigureForm(self._figure, edit, self._periods)
        self.form.changed.connect(self._adopt)
        self._area.setWidget(self.form)
        self.form.title.setFocus()
        self._adopt()

    def _adopt(self) -> bool:
        try:
            self.edit = self.form.value()
        except ValueError as error:
            self.problem.setText(str(error))
            return False
        self.problem.clear()
        self.preview.set_figure(edited(self._figure, self.edit))
        return True


def _scales(figure: "Drawable") -> dict[str, tuple[str, Scale]]:
    """By their names in a `FigureEdit`."""
    if isinstance(figure, Cells) or not isinstance(figure, Figure):
        rows = figure.row_axis if isinstance(figure, Cells) else figure.y_axis
        return {
            "x": ("X axis", CategoryScale(figure.x_axis, ())),
            "y": ("Y axis", CategoryScale(rows, ())),
        }
    x = scale_for(figure.x_axis, [series.x for series in figure.series])
    right = {"right": ("Right axis", Scale(figure.right_axis))} if figure.right_axis else {}
    return {"x": ("X axis", x), "y": ("Y axis", Scale(figure.y_axis)), **right}
