"""A list whose items have a name, some detail and perhaps a warning, each wrapped to fit."""

from collections.abc import Callable

from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QRect, QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter
from PySide6.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QWidget,
)

DETAIL, _WARNING = Qt.ItemDataRole.UserRole + 1, Qt.ItemDataRole.UserRole + 2
_WRAP = Qt.TextFlag.TextWordWrap.value
_MARGIN, _PADDING = 8, 5
_AMBER = {"on light": QColor("#955b00"), "on dark": QColor("#f0b849")}


class DescribedList(QListWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setItemDelegate(DescribedDelegate(self, lambda: self.viewport().width()))
        self.setAlternatingRowColors(True)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.setWordWrap(True)
        self.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def add(self, name: str, detail: str, warning: str = "") -> None:
        item = QListWidgetItem(name)
        item.setData(DETAIL, detail)
        item.setData(_WARNING, warning)
        item.setData(Qt.ItemDataRole.AccessibleDescriptionRole, f"{detail} {warning}".strip())
        self.addItem(item)


class DescribedDelegate(QStyledItemDelegate):
    def __init__(self, owner: QWidget, width: Callable[[], int]) -> None:
        super().__init__(owner)
        self._width = width

    def sizeHint(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> QSize:
        height = sum(box.height() for *_, box in self._paragraphs(option, index))
        return QSize(self._width(), height + 2 * _PADDING)

    def paint(
        self,
        painter: QPainter,
        option: QStyleOptionViewItem,
        index: QModelIndex | QPersistentModelIndex,
    ) -> None:
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(option.rect, option.palette.highlight())
        for text, font, colour, box in self._paragraphs(option, index):
            painter.setFont(font)
            painter.setPen(colour)
            painter.drawText(box.translated(option.rect.topLeft()), _WRAP, text)
        painter.restore()

    def _paragraphs(
        self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> list[tuple[str, QFont, QColor, QRect]]:
        plain, bold = QFont(option.font), QFont(option.font)
        bold.setWeight(QFont.Weight.DemiBold)
        ink, faint = option.palette.text().color(), option.palette.text().color()
        faint.setAlpha(190)
        amber = _AMBER["on dark" if ink.lightness() > 128 else "on light"]
        width, top, laid = self._width() - 2 * _MARGIN, _PADDING, []
        name = QFontMetrics(bold).elidedText(index.data(), Qt.TextElideMode.ElideMiddle, width)
        for text, font, colour in (
            (name, bold, ink),
            (index.data(DETAIL), plain, faint),
            (index.data(_WARNING), plain, amber),
        ):
            if text:
                height = QFontMetrics(font).boundingRect(0, 0, width, 0, _WRAP, text).height()
                laid.append((text, font, colour, QRect(_MARGIN, top, width, height)))
                top += height
        return laid
