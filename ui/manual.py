"""The manual, read inside the program."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import (
    QDesktopServices,
    QImage,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextFrameFormat,
    QTextTable,
)
from PySide6.QtWidgets import QDialog, QListWidget, QListWidgetItem, QTextBrowser, QWidget

import resources
from widgets.parts import fit_screen, row

PARTS = {
    "Guide": (
        *("tutorial", "install", "data", "studies", "results", "changing", "reports"),
        *("adding-a-model", "command-line"),
    ),
    "Reference": ("glossary", "formats", "valuation", "methods", "models", "papers", "settings"),
    "For developers": ("architecture", "developing", "validation", "performance"),
}
_FILE = Qt.ItemDataRole.UserRole
_WIDEST_IMAGE = 760


class Manual(QDialog):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Smilebench manual")
        fit_screen(self, 1080, 680)
        folder = resources.manual_folder()
        self.contents = QListWidget()
        self.contents.setWordWrap(True)
        self.contents.setFixedWidth(230)
        self._items: dict[str, QListWidgetItem] = {}
        for part, pages in PARTS.items():
            self._add_heading(part)
            for path in (folder / f"{page}.md" for page in pages):
                self._items[path.name] = item = QListWidgetItem(_title(path), self.contents)
                item.setData(_FILE, path.name)
        self.page = _Page()
        self.page.anchorClicked.connect(self._follow)
        self.contents.currentItemChanged.connect(
            lambda item: self.page.read(folder / item.data(_FILE))
        )
        self.contents.setCurrentItem(self._items["tutorial.md"])
        self.setLayout(row(self.contents, self.page, margin=8))

    def _add_heading(self, text: str) -> None:
        heading, font = QListWidgetItem(text, self.contents), self.contents.font()
        font.setBold(True)
        heading.setFont(font)
        heading.setForeground(self.palette().link())
        heading.setFlags(Qt.ItemFlag.NoItemFlags)

    def _follow(self, link: QUrl) -> None:
        if link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
            return
        if link.fileName() in self._items:
            self.contents.setCurrentItem(self._items[link.fileName()])
        self.page.scrollToAnchor(link.fragment())


class _Page(QTextBrowser):
    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self._folder = Path()
        self.document().setDocumentMargin(22)

    def read(self, path: Path) -> None:
        self._folder = path.parent
        self.setMarkdown(path.read_text(encoding="utf-8"))
        self._space_paragraphs()
        self._rule_tables()
        self.verticalScrollBar().setValue(0)

    def loadResource(self, kind: int, name: QUrl | str) -> Any:
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return None
        image, ratio = QImage(self._folder / QUrl(name).path()), self.devicePixelRatioF()
        width = round(min(image.width(), _WIDEST_IMAGE) * ratio)
        image = image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        image.setDevicePixelRatio(ratio)
        return image

    def _space_paragraphs(self) -> None:
        """Qt crowds headings, and gives them no anchors for links to point at."""
        block = self.document().begin()
        while block.isValid():
            layout, cursor = block.blockFormat(), QTextCursor(block)
            if layout.headingLevel():
                layout.setTopMargin(18)
                layout.setBottomMargin(6)
                cursor.movePosition(cursor.MoveOperation.EndOfBlock, cursor.MoveMode.KeepAnchor)
                letters = cursor.charFormat()
                letters.setAnchor(True)
                letters.setAnchorNames([_anchor(block.text())])
                cursor.mergeCharFormat(letters)
            elif layout.hasProperty(QTextFormat.Property.BlockCodeLanguage):
                layout.setNonBreakableLines(False)
                layout.setBackground(self.palette().window())
            cursor.setBlockFormat(layout)
            block = block.next()

    def _rule_tables(self) -> None:
        for table in self.document().rootFrame().childFrames():
            if isinstance(table, QTextTable):
                look = table.format()
                look.setBorderCollapse(True)
                look.setBorder(1)
                look.setBorderStyle(QTextFrameFormat.BorderStyle.BorderStyle_Solid)
                look.setBorderBrush(self.palette().mid())
                look.setCellPadding(5)
                look.setTopMargin(6)
                look.setBottomMargin(8)
                table.setFormat(look)


def _title(path: Path) -> str:
    return path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ") or path.stem


def _anchor(heading: str) -> str:
    return "".join(c for c in heading.lower().replace(" ", "-") if c.isalnum() or c == "-")
