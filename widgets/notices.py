"""A list of notices, each with a button where its remedy can be applied."""

from collections.abc import Iterable
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QPushButton, QWidget

from engine.core.notices import Notice
from widgets.parts import button, clear, column, label, panel, row


class NoticeList(QWidget):
    """It takes no room while it is empty."""

    fix_wanted = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.notices: tuple[Notice, ...] = ()
        self.buttons: list[QPushButton] = []
        self._lines = column(spacing=3)
        self.setLayout(self._lines)
        self.hide()

    def text(self) -> str:
        return "\n".join(notice.text for notice in self.notices)

    def set_notices(self, notices: Iterable[Notice]) -> None:
        if (notices := tuple(notices)) != self.notices:
            self.notices, self.buttons = notices, []
            clear(self._lines)
            for notice in notices:
                self._lines.addWidget(self._line(notice))
        self.setVisible(bool(notices))

    def _line(self, notice: Notice) -> QWidget:
        if notice.severity == "note":
            sentence = label(notice.text, "muted")
        else:
            sentence = label(
                f"⚠ {notice.text}", "warning" if notice.severity == "warning" else "error"
            )
        sentence.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        line = row(sentence)
        line.setStretch(0, 1)
        if fix := notice.fix:
            apply = partial(self.fix_wanted.emit, fix)
            self.buttons.append(button(fix.label, notice.remedy, apply))
            line.addWidget(self.buttons[-1], alignment=Qt.AlignmentFlag.AlignVCenter)
        if notice.severity != "serious":
            return panel(line)
        line.setContentsMargins(8, 4, 4, 4)
        return panel(line, "notice")
