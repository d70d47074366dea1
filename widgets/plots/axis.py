"""An axis that takes its ticks from a scale, and keeps its words within the room it has."""

from html import escape
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QFont, QFontMetricsF

from engine.core.values import Axis
from widgets.plots.inks import Inks
from widgets.plots.scales import CategoryScale, DateScale, Scale

_GAP = 6


class ScaleAxis(pg.AxisItem):
    def __init__(self, side: str) -> None:
        super().__init__(side)
        self.scale_of_values = Scale(Axis(""))
        self.is_named = True
        self._is_level = side == "bottom"
        self._metrics = QFontMetricsF(QFont())
        self._words: dict[float, str] = {}
        self._shown_label: str | None = None
        self._fitted_to: object = None
        self.enableAutoSIPrefix(False)
        self.setStyle(
            autoExpandTextSpace=False, hideOverlappingLabels=False, tickLength=0, maxTickLevel=0
        )

    def dress(self, inks: Inks, font: QFont) -> None:
        self._metrics, self._fitted_to = QFontMetricsF(font), None
        self.setPen(inks.tint(inks.text, 0.4), width=inks.pixel)
        self.setTickPen(inks.text, width=inks.pixel)
        self.setTextPen(inks.text)
        self.setTickFont(font)
        self.label.setFont(font)

    def fit(self, length: float, widest_name: float, width: float = 0) -> None:
        """Take as much depth as the ticks need, along an axis of about this length.

        An upright axis takes `width` instead, if that is given.
        """
        shown = self.isVisible(), self.is_named, self.scale_of_values, tuple(self.range)
        task = shown, length, widest_name, width
        if task == self._fitted_to:
            return
        self._fitted_to = task
        self.tickValues(self.range[0], self.range[1], length)
        texts, line = self._words.values(), self._metrics.height()
        label = self._elided(
            self.scale_of_values.axis.label if self.is_named else "", length + line / 2
        )
        if label != self._shown_label:
            self._shown_label = label
            self.setLabel(escape(label))
            self.showLabel(bool(label))
        depth = _GAP + (line + 3) * bool(label)
        if self._is_level:
            self.setHeight(depth + line * max((t.count("\n") + 1 for t in texts), default=1))
        else:
            widest = max(map(self._metrics.horizontalAdvance, texts), default=0)
            # A floor, so that the plot does not jump sideways as the ticks change.
            self.setWidth(width or depth + 4 + min(max(widest, 2.2 * line), widest_name))
        self.resizeEvent()  # centres the label, and has the ticks drawn afresh
        self.update()

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        low, high = sorted((low, high))
        scale = self.scale_of_values
        ticks = scale.ticks(low, high, max(int(size / self._pitch()), 3)) if high > low else []
        if not self._is_level and 0 < len(ticks) < 3:  # closer is better than no scale at all
            ticks = scale.ticks(low, high, max(int(size / self._metrics.height()), 3))
        if isinstance(scale, CategoryScale) and self._is_level:
            ticks = [(value, self._wrapped(text, size / len(ticks) - 4)) for value, text in ticks]
        self._words = dict(ticks)
        return [(1.0, list(self._words))]

    def tickStrings(self, values: list[float], *_: Any) -> list[str]:
        room = self.width() - _GAP - 2
        texts = [self._words[value] for value in values]
        return texts if self._is_level else [self._elided(text, room) for text in texts]

    def _pitch(self) -> float:
        """The least distance between two ticks."""
        line = self._metrics.height()
        if isinstance(self.scale_of_values, CategoryScale):
            return 2.6 * line if self._is_level else 0.75 * line
        if isinstance(self.scale_of_values, DateScale):
            return self._metrics.horizontalAdvance("0000-00-00") + line
        return 3.6 * line if self._is_level else 1.5 * line

    def _wrapped(self, text: str, width: float) -> str:
        lines = [""]
        for word in text.split():
            longer = f"{lines[-1]} {word}".strip()
            crowded = self._metrics.horizontalAdvance(longer) > width - 2 * _GAP
            if lines[-1] and len(lines) < 3 and crowded:
                lines.append(word)
            else:
                lines[-1] = longer
        return "\n".join(self._elided(line, width) for line in lines)

    def _elided(self, text: str, width: float) -> str:
        return self._metrics.elidedText(text, Qt.TextElideMode.ElideRight, width)
