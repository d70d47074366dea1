"""What Run will do, where that is more than one run. Otherwise it takes no room."""

from functools import partial

from PySide6.QtWidgets import QFrame, QMenu, QPushButton

from engine.presentation.prose import abridged, counted, joined
from ui.commands.workbench import Workbench
from widgets.parts import label, row
from widgets.text import caption, literal

_MOST_NAMED = 3


class PlanBar(QFrame):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.setObjectName("card")
        self._state, self._variants = bench.desk.state, bench.variants
        self.text = label()
        self.menu = QMenu(self, toolTipsVisible=True)
        self.menu.aboutToShow.connect(self._list_variants)
        self.remove_button = QPushButton("Remove a variant")
        self.remove_button.setMenu(self.menu)
        line = row(self.text, self.remove_button)
        line.setContentsMargins(10, 3, 4, 3)
        line.setStretch(0, 1)
        self.setLayout(line)
        self._state.changed.connect(self._update)
        self._update()

    def _update(self) -> None:
        state = self._state
        names = [variant.name for variant in state.study.variants]
        symbols = list(state.library.markets) if state.library else []
        parts = [f"On {counted(len(symbols), 'underlying')}."] if len(symbols) > 1 else []
        if names:
            parts.append(f"Also trying {abridged(names, _MOST_NAMED)}.")
        self.setVisible(bool(parts))
        self.text.setText(joined(*parts, state.cost))
        self.text.setToolTip(literal("\n".join(names)))
        self.remove_button.setVisible(bool(names))

    def _list_variants(self) -> None:
        self.menu.clear()
        variants = self._state.study.variants
        for variant in variants:
            remove = partial(self._variants.remove, variant.name)
            action = self.menu.addAction(caption(variant.name), remove)
            action.setToolTip(literal(", ".join(variant.changes)))
        self.menu.addSeparator()
        every = (variant.name for variant in variants)
        self.menu.addAction("All of them", partial(self._variants.remove, *every))
