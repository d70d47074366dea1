"""What all docks share."""

from collections.abc import Callable

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import QDockWidget, QSizePolicy, QWidget

from widgets.icons import icon
from widgets.parts import STRETCH, column, icon_button, label, panel, row

_GREY = "#848d97"


class Dock(QDockWidget):
    """Its tab gives its name, so its title bar says what it is for. A wide dock, short of
    height, has only a grip at its side."""

    floated = Signal(QWidget)

    def __init__(self, title: str, caption: str, *, wide: bool = False) -> None:
        super().__init__(title)
        self.caption = caption
        self.in_view = False
        self._deferred: dict[Callable[[], None], None] = {}
        self.setObjectName(title.lower())
        self.setTitleBarWidget(self._grip() if wide else self._caption_bar())
        self.visibilityChanged.connect(self._note_visibility)

    def reveal(self) -> None:
        self.show()
        self.raise_()
        self._note_visibility(True)

    def when_in_view(self, update: Callable[[], None]) -> None:
        """Do this now, or put it off for as long as the dock is closed or behind another."""
        if self.in_view:
            update()
        else:
            self._deferred[update] = None

    def _note_visibility(self, visible: bool) -> None:
        self.in_view = visible
        if visible and self.isFloating():
            self.floated.emit(self)
        while visible and self._deferred:
            update = next(iter(self._deferred))
            del self._deferred[update]
            update()

    def _caption_bar(self) -> QWidget:
        caption = label(self.caption, "muted", wrap=False)
        caption.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        bar = row(caption, *self._buttons(), spacing=0)
        bar.setContentsMargins(8, 4, 2, 0)
        bar.setStretch(0, 1)
        return panel(bar)

    def _grip(self) -> QWidget:
        self.setFeatures(self.features() | QDockWidget.DockWidgetFeature.DockWidgetVerticalTitleBar)
        grip = panel(column(*reversed(self._buttons()), STRETCH, margin=1, spacing=0))
        grip.setToolTip(f"{self.caption}. Drag here to move it.")
        grip.setObjectName("grip")
        return grip

    def _buttons(self) -> list[QWidget]:
        detach = icon_button(icon("float", _GREY), "Float this dock, or put it back")
        detach.clicked.connect(lambda: self.setFloating(not self.isFloating()))
        close = icon_button(icon("close", _GREY), "Close this dock. The View menu brings it back")
        close.clicked.connect(self.close)
        for button in (detach, close):
            button.setIconSize(QSize(12, 12))
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        return [detach, close]
