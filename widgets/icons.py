"""Line icons, in colours that read on light and on dark."""

from functools import cache

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

_BLUE = "#3b8fd4"
_SIZES = (16, 24, 32, 48)
_OUTLINES = {
    "open": "M1.5 13V3h4.5l1.5 2H13v2M1.5 13l2-6H15l-2 6z",
    "folder": "M1.5 13V3h4.5l1.5 2h7v8z",
    "run": "M4.5 2.5v11l9-5.5z",
    "stop": "M3.5 3.5h9v9h-9z",
    "export": "M8 2v8M5 7l3 3 3-3M2.5 10v3.5h11V10",
    "table": "M2 3h12v10H2zM2 6.5h12M6.5 6.5V13",
    "findings": "M2.5 4h11M2.5 8h11M2.5 12h7",
    "settings": "M2 5h6M11 5h3M9.5 3v4M2 11h3M8 11h6M6.5 9v4",
    "add": "M8 3.5v9M3.5 8h9",
    "close": "M4 4l8 8M12 4l-8 8",
    "fill": "M9.5 2.5h4v4M13.5 2.5L9 7M6.5 13.5h-4v-4M2.5 13.5L7 9",
    "unfill": "M13 7H9V3M13.5 2.5L9 7M3 9h4v4M2.5 13.5L7 9",
    "float": "M2.5 6.5h7v7h-7zM6.5 6.5v-4h7v7h-4",
}
_SOLID = {"run", "stop"}


def icon(name: str, colour: str = _BLUE) -> QIcon:
    fill = colour if name in _SOLID else "none"
    return QIcon(
        _drawn(
            f'<path d="{_OUTLINES[name]}" fill="{fill}" stroke="{colour}" stroke-width="1.3" '
            'stroke-linecap="round" stroke-linejoin="round"/>'
        )
    )


def swatch(colour: str) -> QIcon:
    return _drawn(f'<circle cx="8" cy="8" r="5" fill="{colour}"/>')


@cache
def _drawn(shape: str) -> QIcon:
    renderer = QSvgRenderer(f'<svg viewBox="0 0 16 16">{shape}</svg>'.encode())
    drawn = QIcon()
    for size in _SIZES:
        pixmap = QPixmap(size, size)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            renderer.render(painter)
        drawn.addPixmap(pixmap)
    return drawn
