"""The lists from which a plot's content is chosen."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QPaintEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QMenu,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QWidgetAction,
)

from widgets.finder import Entry, pop_up
from widgets.icons import swatch
from widgets.parts import column, fit_popup, panel
from widgets.text import caption

if TYPE_CHECKING:
    from engine.analyses.priced import ModelPrices

_ALL, _SEVERAL, _BETWEEN = "", "\t", "\n"


class ChoiceBox(QComboBox):
    """A list that can shrink in a narrow dock, and keeps its choice when it is refilled."""

    def __init__(self, name: str, tooltip: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setToolTip(tooltip)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.setMinimumWidth(60)
        self.setMaximumWidth(60 * self.fontMetrics().averageCharWidth())
        self.setMaxVisibleItems(24)

    def offer(self, choices: Iterable[tuple[str, Any]], default: int = 0) -> None:
        """Each choice is a text and a value. This sends no signal."""
        previous = self.currentData()
        with QSignalBlocker(self):
            self.clear()
            for text, value in choices:
                self.addItem(text, value)
            kept = -1 if previous is None else self.findData(previous)
            self.setCurrentIndex(default if kept < 0 else kept)

    def select(self, value: Any) -> None:
        """If it is offered. This sends no signal."""
        if (index := self.findData(value)) >= 0:
            with QSignalBlocker(self):
                self.setCurrentIndex(index)

    def paintEvent(self, event: QPaintEvent) -> None:
        """As Qt does, but a text that does not fit ends in an ellipsis."""
        option, combo = QStyleOptionComboBox(), QStyle.ComplexControl.CC_ComboBox
        self.initStyleOption(option)
        field = self.style().subControlRect(
            combo, option, QStyle.SubControl.SC_ComboBoxEditField, self
        )
        elide = self.fontMetrics().elidedText
        option.currentText = elide(
            self.currentText(), Qt.TextElideMode.ElideRight, field.width() + 1
        )
        painter = QStylePainter(self)
        with painter:
            painter.drawComplexControl(combo, option)
            painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)

    def showPopup(self) -> None:
        fit_popup(self)
        super().showPopup()


class FinderBox(ChoiceBox):
    """A long list, which opens in groups and can be searched."""

    entries: Sequence[Entry] = ()
    """One for each choice."""

    def showPopup(self) -> None:
        finder = pop_up(self, "Figures", self.entries, self.setCurrentIndex)
        finder.select(self.currentIndex())


class ModelsBox(ChoiceBox):
    """One model, all of them, or a few that are ticked. Left alone, it follows the leader."""

    chosen_changed = Signal()

    def __init__(self, tooltip: str) -> None:
        super().__init__("Models", tooltip)
        self.ticks: dict[str, QCheckBox] = {}
        self._models: Sequence[ModelPrices] = ()
        self._wanted: str | None = None
        self.currentIndexChanged.connect(self._adopt)
        self.activated.connect(self._ask_if_wanted)

    @property
    def chosen(self) -> list[str]:
        """The chosen models' ids, the best first."""
        ids = [model.id for model in self._models]
        if self._wanted == _ALL:
            return ids
        return [name for name in ids if name in (self._wanted or "").split(_BETWEEN)] or ids[:1]

    def offer_models(self, best_first: Sequence["ModelPrices"]) -> None:
        self._models = best_first
        chosen, choices = self.chosen, [(model.name, model.id) for model in best_first]
        if 1 < len(chosen) < len(best_first):
            choices.append((f"{len(chosen)} models", _BETWEEN.join(chosen)))
        if len(best_first) > 1:
            choices.append(("All models", _ALL))
        if len(best_first) > 2:
            choices.append(("Choose several…", _SEVERAL))
        self.offer(choices)
        self.select(_ALL if len(chosen) == len(best_first) > 1 else _BETWEEN.join(chosen))
        self.setVisible(bool(best_first))

    def choose(self, ids: Iterable[str]) -> None:
        self._wanted = _BETWEEN.join(ids) or None
        self.offer_models(self._models)
        self.chosen_changed.emit()

    def _adopt(self) -> None:
        if self.currentData() != _SEVERAL:
            self._wanted = self.currentData()
            self.chosen_changed.emit()

    def _ask_if_wanted(self) -> None:
        if self.currentData() != _SEVERAL:
            return
        self.offer_models(self._models)
        self.ticks = {model.id: QCheckBox(caption(model.name)) for model in self._models}
        for model in self._models:
            tick = self.ticks[model.id]
            tick.setIcon(swatch(model.colour))
            tick.setChecked(model.id in self.chosen)
            tick.clicked.connect(self._adopt_ticks)
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        holder = QWidgetAction(menu)  # so that the menu stays open while several are ticked
        holder.setDefaultWidget(panel(column(*self.ticks.values(), margin=8)))
        menu.addAction(holder)
        menu.popup(self.mapToGlobal(self.rect().bottomLeft()))

    def _adopt_ticks(self) -> None:
        self.choose(name for name, tick in self.ticks.items() if tick.isChecked())
