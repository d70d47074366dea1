"""Choose one of the files' underlyings, several, or all."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QListWidget, QListWidgetItem, QWidget

from engine.presentation.prose import abridged
from widgets.parts import ComboBox, column, fit_screen

if TYPE_CHECKING:
    from engine.data.library import Library

_SEVERAL = "Several…"
_ON, _OFF = Qt.CheckState.Checked, Qt.CheckState.Unchecked


class SymbolBox(ComboBox):
    chosen = Signal(str)
    """As the command line has it: "BTC", "BTC,ETH" or "all"."""

    def __init__(self) -> None:
        super().__init__()
        self.setToolTip("The files hold several underlyings. Each that you choose has its own run.")
        self._library: Library | None = None
        self.activated.connect(self._choose)

    def show_choice(self, library: "Library | None") -> None:
        if library is not self._library:
            self._library = library
            self.clear()
            if library:
                self._offer(library)
        if library:
            self.setCurrentIndex(self.findData(library.several or library.market.symbol))

    def _offer(self, library: "Library") -> None:
        from engine.data.underlyings import ALL_SYMBOLS

        self.addItem(f"All {len(library.symbols):,}", ALL_SYMBOLS)
        if len(library.symbols) > 2:
            self.addItem(_SEVERAL, "")
        if library.several not in ("", ALL_SYMBOLS):
            self.addItem(abridged(list(library.markets), 3), library.several)
        for symbol in library.symbols:
            self.addItem(symbol, symbol)

    def _choose(self, place: int) -> None:
        library, answer = self._library, self.itemData(place)
        if library and not answer:
            dialog = SymbolsDialog(sorted(library.symbols), library.markets, self)
            answer = ",".join(dialog.ticked) if dialog.exec() else ""
            dialog.deleteLater()
        if answer:
            self.chosen.emit(answer)
        else:
            self.show_choice(library)


class SymbolsDialog(QDialog):
    def __init__(self, symbols: Sequence[str], ticked: Collection[str], parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Choose the underlyings")
        self.list = QListWidget()
        self.list.setAccessibleName("Symbols")
        for symbol in symbols:
            QListWidgetItem(symbol, self.list).setCheckState(_ON if symbol in ticked else _OFF)
        buttons = QDialogButtonBox.StandardButton
        answers = QDialogButtonBox(buttons.Ok | buttons.Cancel)
        answers.accepted.connect(self.accept)
        answers.rejected.connect(self.reject)
        self.setLayout(column(self.list, answers, margin=12, spacing=8))
        fit_screen(self, 320, 480)

    @property
    def ticked(self) -> list[str]:
        items = map(self.list.item, range(self.list.count()))
        return [item.text() for item in items if item.checkState() == _ON]
