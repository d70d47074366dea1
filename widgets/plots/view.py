"""The widget that shows a figure, and answers the pointer."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QFont, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox, QToolTip, QWidget

from engine.core.errors import InputError
from engine.core.values import Figure
from widgets.plots.canvas import Canvas, Content, Drawable
from widgets.plots.export import export_plot, plot_image
from widgets.plots.heat import describe_cell
from widgets.plots.inks import Inks
from widgets.plots.margins import write_message
from widgets.text import literal

_FILE_TYPES = {"PNG image (*.png)": ".png", "SVG drawing (*.svg)": ".svg"}
_SETTLE_MS = 120
_RESTYLING = (QEvent.Type.PaletteChange, QEvent.Type.FontChange)


class FigureView(pg.GraphicsView):
    """The wheel zooms, dragging pans, and a double click shows everything again."""

    quote_clicked = Signal(int)
    point_clicked = Signal(object)
    """The x of a point that is no quote."""
    view_changed = Signal()
    """The user has zoomed, panned, or switched a series on or off."""
    copied = Signal()
    exported = Signal(object)
    """The path of the file that the user chose."""

    _is_zoomed = False
    _first_message = ""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.describe_quote: Callable[[int], str] | None = None
        """Names the contract in a row of the study's quotes."""
        self.folder: Callable[[], Path] = Path.home
        """Where the dialog for exporting starts."""
        self._settle = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._settle.timeout.connect(self._redraw)
        self.scene().sigMouseClicked.connect(self._on_click)
        for text, slot in (
            ("Show all", self.show_all),
            ("Copy plot", self.copy),
            ("Export plot…", self.ask_to_export),
        ):
            action = QAction(text, self)
            action.triggered.connect(slot)
            self.addAction(action)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAcceptDrops(False)  # files that are dropped here belong to the window
        self.setMinimumSize(220, 110)

    @cached_property
    def canvas(self) -> Canvas:
        """Built on first use, since plots with nothing to show would only delay the window."""
        canvas = Canvas(self.scene())
        canvas.boxes[0].sigRangeChangedManually.connect(self._on_zoom)
        self._dress(canvas)
        canvas.show(Content(message=self._first_message))
        canvas.arrange(QRectF(self.rect()))
        return canvas

    @property
    def _is_built(self) -> bool:
        return "canvas" in vars(self)

    @property
    def figure(self) -> "Drawable | None":
        return self.canvas.content.figure if self._is_built else None

    def set_figure(
        self,
        figure: "Drawable | None",
        simulated: bool = False,
        *,
        message: str = "",
        marked_quote: int | None = None,
        same_view: bool = False,
    ) -> None:
        """Without a figure, `message` stands in its place.

        In the same view the axes stay, or grow to hold the figure if the user has not zoomed.
        """
        if figure is None and not self._is_built:
            self._first_message = message
            self._name(message)
            self.viewport().update()
            return
        names = {s.name for s in figure.series} if isinstance(figure, Figure) else set()
        hidden = self.canvas.content.hidden & names
        ranges = self.canvas.ranges if same_view and self.figure else None
        self._is_zoomed &= same_view
        content = Content(figure, simulated, message, hidden, marked_quote)
        self.canvas.show(content, ranges, may_widen=not self._is_zoomed)
        self._name(figure.title if figure else message)

    def set_figure_beneath(self, figure: Figure, above: "FigureView") -> None:
        """As a strip whose points line up with another view's."""
        self.canvas.show(replace(above.canvas.content, figure=figure, above=above.canvas))
        self._name(figure.title)

    def show_all(self) -> None:
        self._is_zoomed = False
        self.canvas.show(replace(self.canvas.content, in_full=True))
        self.view_changed.emit()

    def copy(self) -> None:
        QApplication.clipboard().setImage(plot_image(self.canvas, self.font()))
        self.copied.emit()

    def export(self, path: str | os.PathLike[str]) -> None:
        """Save what is in view as .png or .svg, or raise `InputError`."""
        export_plot(self.canvas, path, self.font())

    def ask_to_export(self) -> None:
        if self.figure is None:
            return
        name = str(self.folder() / " ".join(re.findall(r"[\w.-]+", self.figure.title))[:100])
        path, kind = QFileDialog.getSaveFileName(self, "Export plot", name, ";;".join(_FILE_TYPES))
        if not path:
            return
        if Path(path).suffix.lower() not in _FILE_TYPES.values():
            path += _FILE_TYPES.get(kind, ".png")
            if Path(path).exists() and not self._may_replace(Path(path)):
                return
        try:
            self.export(path)
        except InputError as error:
            QMessageBox.warning(self, "The plot was not exported", literal(str(error)))
        else:
            self.exported.emit(Path(path))

    def tip_at(self, point: QPointF) -> str:
        """What hovering at a position in the widget says."""
        canvas, figure = self.canvas, self.figure
        if figure is None or (words := canvas.margins.text_at(point)):
            return words if figure else ""
        if not isinstance(figure, Figure):
            return describe_cell(figure, canvas.boxes[0].mapSceneToView(point))
        if not (found := canvas.nearest(point)):
            at = canvas.boxes[0].mapSceneToView(point)
            return canvas.bands.describe(at) if canvas.bands else ""
        trace, index = found
        x, y = (
            canvas.axes[s].scale_of_values for s in ("bottom", "right" if trace.right else "left")
        )
        lines = [trace.series.name]
        if trace.series.quotes is not None and self.describe_quote:
            lines = [self.describe_quote(int(trace.series.quotes[index])), *lines]
        for scale, value in ((x, trace.x[index]), (y, trace.y[index])):
            lines.append(f"{scale.axis.label}: {scale.words(value)}".removeprefix(": "))
        if trace.interval and np.isfinite(ends := [e[index] for e in trace.interval]).all():
            lines[-1] += f" ({y.words(ends[0])} to {y.words(ends[1])})"
        return "\n".join(lines)

    def close(self) -> bool:
        """As any widget does. pyqtgraph's would also destroy the scene, for good."""
        return QWidget.close(self)

    def sizeHint(self) -> QSize:
        return QSize(450, 220)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        tip = "" if event.buttons() else self.tip_at(event.position())
        # As markup of our own, so that a name from the user's files cannot pass for some.
        style = "pre" if "\n" in tip else "normal"
        markup = f"<p style='white-space:{style}'>{escape(tip)}</p>" if tip else ""
        QToolTip.showText(event.globalPosition().toPoint(), markup, self)

    def viewportEvent(self, event: QEvent) -> bool:
        # Once the pointer rests, the scene would hide our tip, having none of its own.
        return event.type() == QEvent.Type.ToolTip or super().viewportEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._is_built:
            super().paintEvent(event)
            return
        inks, font = self._style()
        with QPainter(self.viewport()) as painter:
            painter.fillRect(self.rect(), inks.paper)
            painter.setFont(font)
            write_message(painter, QRectF(self.rect()), self._first_message, inks)

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if self._is_built:
            self.canvas.arrange(QRectF(self.rect()))

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if self._is_built and event.type() in _RESTYLING:
            self._dress(self.canvas)
            self.canvas.redraw()

    def _name(self, name: str) -> None:
        self.setAccessibleName(name)
        for action in self.actions():
            action.setEnabled(self.figure is not None)

    def _style(self) -> tuple[Inks, QFont]:
        font = QFont(self.font())
        font.setPointSizeF(max(self.fontInfo().pointSizeF() * 0.92, 8))
        return Inks.of(self.palette(), self.devicePixelRatioF()), font

    def _dress(self, canvas: Canvas) -> None:
        inks, font = self._style()
        self.setBackground(inks.paper)
        canvas.dress(inks, font)

    def _on_zoom(self) -> None:
        self.canvas.follow()
        self._is_zoomed = True
        self._settle.start()
        self.view_changed.emit()

    def _redraw(self) -> None:
        self.canvas.redraw()

    def _on_click(self, click: Any) -> None:
        if click.button() != Qt.MouseButton.LeftButton:
            return
        content = self.canvas.content
        if entry := self.canvas.margins.entry_at(click.scenePos()):
            self.canvas.show(replace(content, hidden=content.hidden ^ {entry.series.name}))
            self.view_changed.emit()
        elif click.double():
            self.show_all()
        elif (found := self.canvas.nearest(click.scenePos())) is not None:
            trace, index = found
            if trace.series.quotes is not None:
                self.quote_clicked.emit(int(trace.series.quotes[index]))
            else:
                self.point_clicked.emit(trace.series.x[index])

    def _may_replace(self, path: Path) -> bool:
        question = literal(f"{path.name} exists. Replace it?")
        answer = QMessageBox.question(self, "Export plot", question)
        return answer == QMessageBox.StandardButton.Yes
