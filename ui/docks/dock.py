"""What all docks share."""

from collections.abc import Callable

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QCloseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QApplication, QDockWidget, QSizePolicy, QWidget

from widgets.icons import icon
from widgets.parts import STRETCH, FillButton, column, icon_button, label, panel, row

_GREY = "#848d97"


class Dock(QDockWidget):
    """A dock's tab gives its name, so its title bar says what it is for. A wide dock, short of
    height, has only a grip at its side."""

    floated = Signal(QWidget)
    wanted = Signal()
    """It is about to be revealed."""
    fill_wanted = Signal()
    leaving = Signal()
    """The user is closing it, or setting it afloat."""
    keys = ""
    """Its shortcut, if that is not Ctrl and its number."""

    def __init__(self, title: str, caption: str, *, wide: bool = False) -> None:
        super().__init__(title)
        self.caption = caption
        self.in_view = False
        self._deferred: dict[Callable[[], None], None] = {}
        self.fill_button = FillButton()
        self.fill_button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.fill_button.clicked.connect(self.fill_wanted)
        self.setObjectName(title.lower())
        self.setTitleBarWidget(self._grip() if wide else self._caption_bar())
        self.visibilityChanged.connect(self._note_visibility)
        self.topLevelChanged.connect(lambda: self._note_visibility(self.in_view))

    def reveal(self) -> None:
        self.wanted.emit()
        self.show()
        self.raise_()
        self._note_visibility(True)

    def when_in_view(self, update: Callable[[], None]) -> None:
        """Do this now, or put it off for as long as the dock is closed or behind another."""
        if self.in_view:
            update()
        else:
            self._deferred[update] = None

    def show_filled(self, is_filled: bool) -> None:
        self.fill_button.show_filled(is_filled)

    def closeEvent(self, event: QCloseEvent) -> None:
        self.leaving.emit()
        super().closeEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.isFloating():
            with QPainter(self) as painter:
                painter.setPen(_GREY)
                painter.drawRect(self.rect().adjusted(0, 0, -1, -1))

    def _note_visibility(self, visible: bool) -> None:
        self.in_view = visible = visible or (self.isFloating() and not self.isHidden())
        if not self.window().isMinimized():
            self._take_keys(visible)
        if visible and self.isFloating():
            self.floated.emit(self)
        while visible and self._deferred:
            update = next(iter(self._deferred))
            del self._deferred[update]
            update()

    def _take_keys(self, wanted: bool) -> None:
        """Qt only moves a dock off screen to put it behind another, and would still type in it."""
        focused = QApplication.focusWidget()
        if focused and not wanted and self.isAncestorOf(focused):
            self.window().setFocus()  # with none, Qt would soon pick the toolbar's list of studies
        self.widget().setEnabled(wanted)

    def _toggle_floating(self) -> None:
        self.leaving.emit()
        home = self.window().geometry()
        self.setFloating(not self.isFloating())
        if self.isFloating():
            wide = self.features() & QDockWidget.DockWidgetFeature.DockWidgetVerticalTitleBar
            self.resize(home.size() * 0.7 if wide else self.size())
            self.move(home.center() - self.rect().center())

    def _caption_bar(self) -> QWidget:
        caption = label(self.caption, "muted", wrap=False)
        caption.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        bar = row(caption, self.fill_button, *self._buttons(), spacing=0)
        bar.setContentsMargins(8, 4, 2, 0)
        bar.setStretch(0, 1)
        return panel(bar)

    def _grip(self) -> QWidget:
        self.setFeatures(self.features() | QDockWidget.DockWidgetFeature.DockWidgetVerticalTitleBar)
        grip = panel(column(self.fill_button, *self._buttons(), STRETCH, margin=1, spacing=0))
        grip.setToolTip(f"{self.caption}. Drag here to move it.")
        return grip

    def _buttons(self) -> list[QWidget]:
        detach = icon_button(icon("float", _GREY), "Float this dock, or put it back")
        detach.clicked.connect(self._toggle_floating)
        close = icon_button(icon("close", _GREY), "Close this dock. The View menu brings it back")
        close.clicked.connect(self.close)
        for button in (detach, close):
            button.setIconSize(QSize(12, 12))
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        return [detach, close]
