"""The light and the dark look."""

from dataclasses import asdict, dataclass
from string import Template
from typing import Literal, TypeAlias

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

import resources

Theme: TypeAlias = Literal["system", "light", "dark"]


@dataclass(frozen=True)
class _Colours:
    window: str
    base: str
    stripe: str
    button: str
    line: str
    grip: str
    text: str
    muted: str
    disabled: str
    link: str
    selection: str
    warning: str
    error: str
    notice: str
    accent: str = "#1670b8"


_LIGHT = _Colours(
    window="#f2f4f6",
    base="#ffffff",
    stripe="#f7f9fb",
    button="#fbfcfd",
    line="#d3d8de",
    grip="#b9c0c8",
    text="#1c232b",
    muted="#59636e",
    disabled="#9aa2ab",
    link="#1265a8",
    selection="#cfe4f7",
    warning="#955b00",
    error="#b3261e",
    notice="#fff3cf",
)
_DARK = _Colours(
    window="#292d33",
    base="#1d2025",
    stripe="#23272c",
    button="#343941",
    line="#444b54",
    grip="#5a626c",
    text="#e4e7eb",
    muted="#a2abb5",
    disabled="#6f7882",
    link="#6db8f2",
    selection="#274b6d",
    warning="#f0b849",
    error="#ff9188",
    notice="#4a3f1c",
)

_FOLDER = resources.ROOT / "theme"


def apply_theme(application: QApplication, theme: Theme) -> None:
    scheme = {"light": Qt.ColorScheme.Light, "dark": Qt.ColorScheme.Dark}
    hints = application.styleHints()
    hints.setColorScheme(scheme.get(theme, Qt.ColorScheme.Unknown))
    dark = scheme.get(theme, hints.colorScheme()) == Qt.ColorScheme.Dark
    colours = _DARK if dark else _LIGHT
    if not application.styleSheet() and application.style().name() != "fusion":
        application.setStyle("Fusion")
    application.setPalette(_palette(colours))
    sheet = Template((_FOLDER / "window.qss").read_text(encoding="utf-8"))
    application.setStyleSheet(sheet.substitute(asdict(colours), folder=_FOLDER.as_posix()))


def _palette(colours: _Colours) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(colours.button), QColor(colours.window))
    texts = (role.WindowText, role.Text, role.ButtonText, role.HighlightedText, role.ToolTipText)
    for name, colour in {
        role.Base: colours.base,
        role.AlternateBase: colours.stripe,
        role.ToolTipBase: colours.base,
        role.PlaceholderText: colours.disabled,
        role.Highlight: colours.selection,
        role.Accent: colours.accent,
        role.Link: colours.link,
        role.LinkVisited: colours.link,
        role.Mid: colours.line,
        **dict.fromkeys(texts, colours.text),
    }.items():
        palette.setColor(name, QColor(colour))
    for name in texts:
        palette.setColor(QPalette.ColorGroup.Disabled, name, QColor(colours.disabled))
    palette.setColor(QPalette.ColorGroup.Disabled, role.Base, QColor(colours.window))
    return palette
