"""A plot that the user can edit, and add to the report."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from msgspec.structs import replace
from PySide6.QtCore import Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from engine.core.figure_edits import DateMark, FigureEdit, OwnFigures, Plot, SeriesEdit
from engine.core.values import Figure
from engine.report.edited import edited
from widgets.plots.scales import CategoryScale
from widgets.plots.view import FigureView

if TYPE_CHECKING:
    from widgets.plots.canvas import Drawable


class OwnFigureView(FigureView):
    """It asks for a change with `own_changed`, and shows what `set_own` then gives it."""

    own_changed = Signal(OwnFigures)

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.periods: Callable[[], Sequence[DateMark]] = tuple
        """Those of the study, which a time plot can shade."""
        self._own, self._of_study = OwnFigures(), frozenset[str]()
        self._plain: Drawable | None = None
        self._plot: Plot | None = None
        self.edit_action = QAction("Edit…", self)
        self.edit_action.setToolTip("Change the title, axes, series and size, and mark dates.")
        self.edit_action.triggered.connect(self.ask_to_edit)
        self.report_action = QAction(self, checkable=True)
        self.report_action.triggered.connect(self._put_in_report)
        self.addActions([self.edit_action, self.report_action])
        self._enable()

    def set_figure(
        self,
        figure: "Drawable | None",
        simulated: bool = False,
        *,
        plot: Plot | None = None,
        **options: Any,
    ) -> None:
        """`plot` has the choices that made it."""
        self._plain, self._plot = figure, plot if figure else None
        super().set_figure(figure and edited(figure, self._edit), simulated, **options)
        self._enable()

    def set_figure_beneath(self, figure: Figure, above: FigureView) -> None:
        self._plain = self._plot = None
        super().set_figure_beneath(figure, above)
        self._enable()

    def set_own(self, own: OwnFigures, of_study: frozenset[str]) -> None:
        """`of_study` has the ids of the figures that the run itself gives a report."""
        before, self._own, self._of_study = self._edit, own, of_study
        if self._edit != before:
            self.canvas.forget_hidden()
            self.set_figure(self._plain, self.canvas.content.simulated, plot=self._plot)
        self._enable()

    def ask_to_edit(self) -> None:
        from widgets.plots.editing import FigureDialog

        if not (plot := self._plot) or self._plain is None:
            return
        dialog = FigureDialog(self._plain, self._as_seen(), self.periods(), self.window())
        if dialog.exec():
            self.own_changed.emit(self._own.with_edit(plot.id, dialog.edit))
        dialog.deleteLater()

    @property
    def _edit(self) -> FigureEdit:
        return self._own.edit_of(self._plot.id) if self._plot else FigureEdit()

    def _put_in_report(self, is_wanted: bool) -> None:
        assert self._plot
        assert self._plain
        if is_wanted:
            own = self._own.with_edit(self._plot.id, self._as_seen())
            self.own_changed.emit(own.with_plot(self._plot, self._plain.title))
        else:
            self.own_changed.emit(self._own.without_plot(self._plot.id))

    def _as_seen(self) -> FigureEdit:
        """Its edit, with the zoom and the series that were switched off in the legend."""
        edit, canvas = self._edit, self.canvas
        series = dict(edit.series)
        for each in self._plain.series if isinstance(self._plain, Figure) else ():
            own = series.get(each.name, SeriesEdit())
            if (own.name or each.name) in canvas.content.hidden:
                series[each.name] = replace(own, hidden=True)
        axes = {}
        for name, side, ends in zip("xy", ("bottom", "left"), canvas.ranges, strict=False):
            scale = canvas.axes[side].scale_of_values
            if self._is_zoomed and not isinstance(scale, CategoryScale):
                low, high = scale.limits(*ends)
                axes[name] = replace(getattr(edit, name), low=low, high=high)
        return replace(edit, series=series, **axes)

    def _enable(self) -> None:
        id, action = self._plot.id if self._plot else None, self.report_action
        is_given = id in self._of_study
        self.edit_action.setEnabled(id is not None)
        action.setEnabled(id is not None and not is_given)
        action.setChecked(is_given or id in self._own.added)
        action.setText("In the report" if action.isChecked() else "Add to report")
        if is_given:
            action.setToolTip("It is a figure of the study. Export report can leave it out.")
        elif action.isChecked():
            action.setToolTip("Click to take it out of the report.")
        else:
            action.setToolTip("Print this plot in the report, of this run and of later ones.")
