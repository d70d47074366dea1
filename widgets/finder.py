"""A list in groups, beneath a box that searches it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QFont, QKeyEvent
from PySide6.QtWidgets import QFrame, QLineEdit, QListWidget, QListWidgetItem, QWidget

from engine.core.sections import SECTIONS, Section
from engine.presentation.search import matches
from widgets.parts import column, label
from widgets.text import literal

_PLACE = Qt.ItemDataRole.UserRole
_POPUP_LINES = 26, 28


@dataclass(frozen=True)
class Entry:
    title: str
    words: frozenset[str]
    """By which a search finds it."""
    group: str = ""
    tooltip: str = ""
    is_faint: bool = False
    only_if_sought: bool = False


def heading_of(section: Section | None) -> str:
    return SECTIONS[section or "results"]


def add_heading(contents: QListWidget, text: str) -> QListWidgetItem:
    heading, font = QListWidgetItem(text, contents), contents.font()
    font.setWeight(QFont.Weight.DemiBold)
    heading.setFont(font)
    heading.setFlags(Qt.ItemFlag.NoItemFlags)
    heading.setForeground(contents.palette().link())
    return heading


class Finder(QFrame):
    """Groups that are sections of a chapter come in its order, after the entries that have none."""

    current_changed = Signal(int)
    chosen = Signal(int)
    """By a click or by Enter. Both give a position among the entries."""

    def __init__(self, name: str, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self._entries: Sequence[Entry] = ()
        self._groups: list[tuple[QListWidgetItem | None, list[QListWidgetItem]]] = []
        self.search = QLineEdit(placeholderText="Search", clearButtonEnabled=True)
        self.search.setAccessibleName(f"Search the {name.lower()}")
        self.search.textChanged.connect(self._filter)
        self.search.installEventFilter(self)
        self.contents = contents = QListWidget()
        contents.setWordWrap(True)
        contents.setAccessibleName(name)
        contents.setTextElideMode(Qt.TextElideMode.ElideNone)
        contents.setViewportMargins(4, 3, 4, 3)
        contents.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        contents.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        contents.setResizeMode(QListWidget.ResizeMode.Adjust)
        contents.currentItemChanged.connect(lambda: self.current_changed.emit(self.current))
        contents.itemClicked.connect(self._choose)
        contents.installEventFilter(self)
        self.nothing = label("Nothing has these words.", "muted")
        self.setLayout(column(self.search, self.nothing, contents, spacing=4))
        self.nothing.hide()

    @property
    def current(self) -> int:
        """Its position among the entries, or -1."""
        item = self.contents.currentItem()
        return -1 if item is None or item.data(_PLACE) is None else int(item.data(_PLACE))

    @property
    def found(self) -> list[str]:
        return [item.text() for item in self._items() if not item.isHidden()]

    def set_entries(self, entries: Sequence[Entry]) -> None:
        """This sends no signal, and leaves no entry current."""
        self._entries, self._groups = entries, []
        self.contents.blockSignals(True)
        self.contents.clear()
        self.contents.blockSignals(False)
        order = list(dict.fromkeys(["", *SECTIONS.values(), *(each.group for each in entries)]))
        places = sorted(range(len(entries)), key=lambda place: order.index(entries[place].group))
        for group, own in groupby(places, lambda place: entries[place].group):
            heading = add_heading(self.contents, group) if group else None
            self._groups.append((heading, [self._add(place) for place in own]))
        self._filter()

    def select(self, place: int) -> None:
        for item in self._items():
            if item.data(_PLACE) == place:
                self.contents.setCurrentItem(item)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """From the box, Enter takes the first that was found, and Down goes on to it."""
        if not isinstance(event, QKeyEvent) or event.type() != QEvent.Type.KeyPress:
            return False
        is_enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if watched is self.search and (is_enter or event.key() == Qt.Key.Key_Down):
            if (first := next((i for i in self._items() if not i.isHidden()), None)) is None:
                return True
            self.contents.setFocus()
            self.contents.setCurrentItem(first)
        elif not is_enter:
            return False
        if is_enter:
            self._choose(self.contents.currentItem())
        return True

    def _items(self) -> list[QListWidgetItem]:
        return [item for _, items in self._groups for item in items]

    def _add(self, place: int) -> QListWidgetItem:
        entry = self._entries[place]
        item = QListWidgetItem(entry.title, self.contents)
        item.setData(_PLACE, place)
        item.setToolTip(literal(entry.tooltip) if entry.tooltip else "")
        if entry.is_faint:
            item.setForeground(Qt.GlobalColor.gray)
        return item

    def _choose(self, item: QListWidgetItem | None) -> None:
        if item is not None and item.data(_PLACE) is not None:
            self.chosen.emit(item.data(_PLACE))

    def _filter(self) -> None:
        query = self.search.text().strip()
        for heading, items in self._groups:
            for item in items:
                entry = self._entries[item.data(_PLACE)]
                item.setHidden(not matches(query, entry.words) if query else entry.only_if_sought)
            if heading:
                heading.setHidden(all(item.isHidden() for item in items))
        self.nothing.setVisible(bool(query) and not self.found)


def pop_up(
    anchor: QWidget, name: str, entries: Sequence[Entry], take: Callable[[int], object]
) -> Finder:
    """A finder beneath a button or a box, which closes once an entry is chosen."""
    finder = Finder(name, anchor)
    finder.setWindowFlag(Qt.WindowType.Popup)
    finder.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    finder.setObjectName("card")
    finder.setContentsMargins(5, 5, 5, 5)
    finder.set_entries(entries)
    finder.chosen.connect(finder.close)
    finder.chosen.connect(take)
    room, line = anchor.screen().availableGeometry(), anchor.fontMetrics().height()
    finder.resize(_POPUP_LINES[0] * line, min(_POPUP_LINES[1] * line, room.height()))
    corner = anchor.mapToGlobal(anchor.rect().bottomLeft())
    finder.move(
        min(corner.x(), room.right() - finder.width()),
        min(corner.y(), room.bottom() - finder.height()),
    )
    finder.show()
    finder.search.setFocus()
    return finder
