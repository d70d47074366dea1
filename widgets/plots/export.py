"""A plot as a PNG or SVG file: always the same size and on white, whatever the window is like."""

import os
from dataclasses import replace
from pathlib import Path

import pyqtgraph as pg
from PySide6.QtCore import QBuffer, QRectF, QSize
from PySide6.QtGui import QFont, QImage, QImageWriter, QPaintDevice, QPainter
from PySide6.QtSvg import QSvgGenerator

from engine.core.errors import InputError
from engine.runtime.atomic import replacing
from widgets.plots.canvas import Canvas
from widgets.plots.inks import PRINT

_SIZE = QSize(860, 500)
_PNG_ZOOM = 2.5
_FONT_PIXELS = 14
_DOTS_A_METRE = round(_SIZE.width() * _PNG_ZOOM / 0.16)
"""So that a word processor makes the picture 16 cm wide, as a page's text is."""


def export_plot(shown: Canvas, path: str | os.PathLike[str], font: QFont) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in (".png", ".svg"):
        raise InputError(f"A plot cannot be saved as {Path(path).name}. End it in .png or .svg.")
    if shown.content.figure is None:
        raise InputError("There is no plot to export. Load data or run a study first.")
    buffer = QBuffer()
    if suffix == ".png":
        QImageWriter(buffer, b"png").write(plot_image(shown, font))
    else:
        drawing = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)  # the first with clipping
        drawing.setOutputDevice(buffer)
        drawing.setSize(_SIZE)
        drawing.setResolution(96)
        drawing.setViewBox(QRectF(0, 0, _SIZE.width(), _SIZE.height()))
        drawing.setTitle(shown.content.figure.title)
        drawing.setDescription("Drawn by Smilebench")
        _paint(shown, drawing, font)
    with replacing(path) as temporary:
        temporary.write_bytes(buffer.data().data())


def plot_image(shown: Canvas, font: QFont) -> QImage:
    image = QImage(_SIZE * _PNG_ZOOM, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(_PNG_ZOOM)
    _paint(shown, image, font)
    image.setDotsPerMeterX(_DOTS_A_METRE)
    image.setDotsPerMeterY(_DOTS_A_METRE)
    return image


def _paint(shown: Canvas, device: QPaintDevice, font: QFont) -> None:
    page, font = QRectF(0, 0, _SIZE.width(), _SIZE.height()), QFont(font)
    font.setPixelSize(_FONT_PIXELS)
    view = pg.GraphicsView(background=PRINT.paper)  # pyqtgraph's items measure themselves by it
    view.resize(_SIZE)
    view.setRange(page, padding=0)
    canvas = Canvas(view.scene(), for_file=True)
    canvas.dress(replace(PRINT, pixel=device.devicePixelRatioF()), font)
    canvas.arrange(page.adjusted(8, 8, -8, -4))
    canvas.show(shown.content, shown.ranges)
    with QPainter(device) as painter:
        painter.fillRect(page, PRINT.paper)
        view.scene().prepareForPaint()
        view.scene().render(painter, page, page)
    view.deleteLater()
