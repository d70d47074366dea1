"""Small parts that give every panel the same look."""

from collections.abc import Callable
from itertools import pairwise
from typing import Literal, TypeVar

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QIcon, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QScrollArea,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from widgets.icons import icon
from widgets.text import Label, literal

STRETCH = None
"""In a row or a column, the place that takes up the spare room."""

Item = QWidget | QLayout | None
Box = TypeVar("Box", bound=QBoxLayout)


def label(
    text: str = "",
    tone: Literal["plain", "muted", "warning", "error", "heading"] = "plain",
    *,
    scale: float = 1,
    wrap: bool = True,
) -> QLabel:
    """Always plain text, so that a name from a user's file is never read as markup."""
    made = Label(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    made.setProperty("tone", tone)
    if scale != 1:
        font = made.font()
        font.setPointSizeF(font.pointSizeF() * scale)
        made.setFont(font)
    return made


def say(target: QLabel, text: str) -> None:
    """Set a label's text, and let it take no room while it has none."""
    target.setText(text)
    target.setVisible(bool(text))


def button(text: str, tooltip: str, clicked: Callable[[], object]) -> QPushButton:
    made = QPushButton(text, autoDefault=False)
    made.setToolTip(literal(tooltip))
    made.clicked.connect(lambda: clicked())
    return made


def action_button(action: QAction, text: str = "") -> QPushButton:
    """A button that does what a menu item does, whenever that is enabled."""
    made = button(text or action.text().replace("&", ""), action.toolTip(), action.trigger)
    made.setEnabled(action.isEnabled())
    action.enabledChanged.connect(made.setEnabled)
    return made


def icon_button(picture: QIcon, tooltip: str) -> QToolButton:
    made = QToolButton(autoRaise=True)
    made.setIcon(picture)
    made.setToolTip(tooltip)
    made.setAccessibleName(tooltip)
    return made


def row(*items: Item, margin: int = 0, spacing: int = 6) -> QHBoxLayout:
    return _filled(QHBoxLayout(), items, margin, spacing)


def column(*items: Item, margin: int = 0, spacing: int = 6) -> QVBoxLayout:
    return _filled(QVBoxLayout(), items, margin, spacing)


def _filled(box: Box, items: tuple[Item, ...], margin: int, spacing: int) -> Box:
    box.setContentsMargins(margin, margin, margin, margin)
    box.setSpacing(spacing)
    for item in items:
        if item is STRETCH:
            box.addStretch(1)
        elif isinstance(item, QLayout):
            box.addLayout(item)
        else:
            box.addWidget(item)
    return box


def panel(layout: QLayout, look: Literal["", "card", "notice"] = "") -> QFrame:
    made = QFrame()
    made.setObjectName(look)
    made.setLayout(layout)
    return made


def scrolling(layout: QLayout) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(panel(layout))
    return area


def fit_screen(window: QWidget, width: int, height: int) -> None:
    """With room for a title bar, so that the buttons at the foot stay in reach."""
    room = window.screen().availableSize() - QSize(10, 40)
    window.resize(room.boundedTo(QSize(width, height)))


def clear(layout: QLayout) -> None:
    while (item := layout.takeAt(0)) is not None:
        if (widget := item.widget()) is not None:
            widget.hide()
            widget.deleteLater()


def order_tabs(container: QWidget) -> None:
    """Make Tab follow the layout, in whatever order its widgets were made."""
    stops = _tab_stops(container)
    for earlier, later in pairwise(stops):
        QWidget.setTabOrder(earlier, later)


def _tab_stops(part: Item) -> list[QWidget]:
    if isinstance(part, QLayout):
        items = (part.itemAt(index) for index in range(part.count()))
        return [stop for i in items if i for stop in _tab_stops(i.widget() or i.layout())]
    if isinstance(part, QScrollArea):
        return _tab_stops(part.widget())
    if part is None:
        return []
    takes_tab = part.focusPolicy() & Qt.FocusPolicy.TabFocus
    return [part] if takes_tab else _tab_stops(part.layout())


def fit_popup(box: QComboBox) -> None:
    """As wide as its longest choice, with a scroll bar to show that a long list goes on."""
    widest = box.screen().availableSize().width() * 3 // 4
    box.view().setMinimumWidth(min(box.view().sizeHintForColumn(0) + 32, widest))
    box.view().setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)


class FillButton(QToolButton):
    """Gives the whole window to the part that it stands in, and takes it back."""

    def __init__(self) -> None:
        super().__init__(autoRaise=True)
        self.setAccessibleName("Fill the window")
        self.show_filled(False)

    def show_filled(self, is_filled: bool) -> None:
        self.setIcon(icon("unfill" if is_filled else "fill"))
        self.setToolTip("Bring back the rest (F11)" if is_filled else "Fill the window (F11)")


class ComboBox(QComboBox):
    """Leaves the wheel to the form around it, so that scrolling never changes a setting."""

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def showPopup(self) -> None:
        fit_popup(self)
        super().showPopup()
