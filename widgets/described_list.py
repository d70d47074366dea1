"""A list whose items have a name, some detail and perhaps a warning, each wrapped to fit."""

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter
from PySide6.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
)

_DETAIL, _WARNING = Qt.ItemDataRole.UserRole, Qt.ItemDataRole.UserRole + 1
_WRAP = Qt.TextFlag.TextWordWrap.value
_MARGIN, _PADDING = 8, 5
_AMBER = {"on light": QColor("#955b00"), "on dark": QColor("#f0b849")}


class DescribedList(QListWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setItemDelegate(_Delegate(self))
        self.setAlternatingRowColors(True)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.setWordWrap(True)
        self.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def add(self, name: str, detail: str, warning: str = "") -> None:
        item = QListWidgetItem(name)
        item.setData(_DETAIL, detail)
        item.setData(_WARNING, warning)
        item.setData(Qt.ItemDataRole.AccessibleDescriptionRole, f"{detail} {warning}".strip())
        self.addItem(item)


class _Delegate(QStyledItemDelegate):
    def __init__(self, view: QListWidget) -> None:
        super().__init__(view)
        self._view = view

    def sizeHint(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> QSize:
        height = sum(box.height() for *_, box in self._paragraphs(index))
        return QSize(self._view.viewport().width(), height + 2 * _PADDING)

    def paint(
        self,
        painter: QPainter,
        option: QStyleOptionViewItem,
        index: QModelIndex | QPersistentModelIndex,
    ) -> None:
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(option.rect, option.palette.highlight())
        for text, font, colour, box in self._paragraphs(index):
            painter.setFont(font)
            painter.setPen(colour)
            painter.drawText(box.translated(option.rect.topLeft()), _WRAP, text)
        painter.restore()

    def _paragraphs(
        self, index: QModelIndex | QPersistentModelIndex
    ) -> list[tuple[str, QFont, QColor, QRect]]:
        plain, bold = self._view.font(), self._view.font()
        bold.setWeight(QFont.Weight.DemiBold)
        ink, faint = self._view.palette().text().color(), self._view.palette().text().color()
        faint.setAlpha(190)
        amber = _AMBER["on dark" if ink.lightness() > 128 else "on light"]
        width, top, laid = self._view.viewport().width() - 2 * _MARGIN, _PADDING, []
        name = QFontMetrics(bold).elidedText(index.data(), Qt.TextElideMode.ElideMiddle, width)
        for text, font, colour in (
            (name, bold, ink),
            (index.data(_DETAIL), plain, faint),
            (index.data(_WARNING), plain, amber),
        ):
            if text:
                height = QFontMetrics(font).boundingRect(0, 0, width, 0, _WRAP, text).height()
                laid.append((text, font, colour, QRect(_MARGIN, top, width, height)))
                top += height
        return laid
