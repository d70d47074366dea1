"""The light and the dark look."""

from dataclasses import asdict, dataclass
from typing import Literal, TypeAlias

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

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
    button="#3a4048",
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

_STYLE_SHEET = """
QToolBar { border: none; border-bottom: 1px solid %(line)s; padding: 4px 6px; spacing: 4px;
    background: %(window)s; }
QToolBar::separator { background: %(line)s; width: 1px; margin: 4px 6px; }
QToolBar > QToolButton { border: none; border-radius: 4px; padding: 5px 8px; }
QToolBar > QToolButton:hover { background: %(selection)s; }
QToolBar > QToolButton#primary, QPushButton#primary { background: %(accent)s; color: white;
    border: none; border-radius: 4px; font-weight: 600; padding: 5px 14px; }
QPushButton#primary { padding: 7px 16px; }
QToolBar > QToolButton#primary:hover, QPushButton#primary:hover, QPushButton#primary:focus {
    background: #1c83d6; }
QToolBar > QToolButton#primary:disabled, QPushButton#primary:disabled {
    background: %(line)s; color: %(disabled)s; }
QMainWindow::separator { background: %(window)s; width: 5px; height: 5px; }
QMainWindow::separator:hover, QSplitter::handle:hover { background: %(selection)s; }
QMainWindow > QTabBar { qproperty-drawBase: 0; }
QMainWindow > QTabBar::tab { border: none; border-bottom: 2px solid %(line)s; padding: 6px 14px;
    color: %(muted)s; }
QMainWindow > QTabBar::tab:hover { color: %(text)s; }
QMainWindow > QTabBar::tab:selected { border-bottom-color: %(link)s; color: %(text)s; }
QStatusBar { border-top: 1px solid %(line)s; }
QStatusBar::item { border: none; }
QHeaderView::section { background: %(window)s; border: none; padding: 3px 6px;
    border-right: 1px solid %(line)s; border-bottom: 1px solid %(line)s; }
QTableView, QListWidget, QTreeWidget, QTextBrowser, QPlainTextEdit {
    border: 1px solid %(line)s; }
QTextBrowser#notes { border: none; background: transparent; color: %(muted)s; }
QTableView::item { padding: 0 4px; }
QTableView::item:selected { background: %(selection)s; color: %(text)s; }
QTreeWidget::item { padding: 1px 2px; }
QScrollBar { background: transparent; width: 12px; height: 12px; }
QScrollBar::handle { background: %(grip)s; border-radius: 4px; margin: 2px; }
QScrollBar::handle:vertical { min-height: 28px; }
QScrollBar::handle:horizontal { min-width: 28px; }
QScrollBar::handle:hover { background: %(muted)s; }
QScrollBar::add-line, QScrollBar::sub-line { width: 0; height: 0; }
QScrollBar::add-page, QScrollBar::sub-page { background: none; }
QProgressBar { background: %(line)s; border: none; border-radius: 4px; }
QProgressBar::chunk { background: %(link)s; border-radius: 4px; }
QListWidget::item { padding: 4px 6px; }
QListWidget::item:selected, QTreeWidget::item:selected { background: %(selection)s;
    color: %(text)s; }
QPushButton#several { text-align: left; padding: 3px 6px; }
QFrame#card { background: %(base)s; border: 1px solid %(line)s; border-radius: 5px; }
QFrame#notice { background: %(notice)s; border-radius: 4px; }
QLabel[tone="muted"] { color: %(muted)s; }
QLabel[tone="warning"] { color: %(warning)s; }
QLabel[tone="error"] { color: %(error)s; }
QLabel[tone="heading"] { font-weight: 600; }
QLabel:disabled { color: %(disabled)s; }
"""


def apply_theme(application: QApplication, theme: Theme) -> None:
    scheme = {"light": Qt.ColorScheme.Light, "dark": Qt.ColorScheme.Dark}
    hints = application.styleHints()
    hints.setColorScheme(scheme.get(theme, Qt.ColorScheme.Unknown))
    dark = scheme.get(theme, hints.colorScheme()) == Qt.ColorScheme.Dark
    colours = _DARK if dark else _LIGHT
    if not application.styleSheet():
        application.setStyle("Fusion")
    application.setPalette(_palette(colours))
    application.setStyleSheet(_STYLE_SHEET % asdict(colours))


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
