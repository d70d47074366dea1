"""Which models the study fits, with what settings, and on what schedule."""

from typing import TYPE_CHECKING

from PySide6.QtWidgets import QCheckBox

from engine.study.spec import Choice
from ui.docks.card import Card
from ui.docks.dock import Dock
from ui.docks.study_form import study_form
from ui.state import State
from widgets.icons import swatch
from widgets.parts import STRETCH, button, column, label, order_tabs, panel, row, say, scrolling

if TYPE_CHECKING:
    from engine.models.base import Model

_SCHEDULES_THAT_USE = {
    "weekday": ("weekly",),
    "window": ("in-sample", "hold-out"),
    "held_out_days": ("hold-out",),
}


class ModelCard(Card):
    def __init__(self, name: str, declared: "type[Model] | None") -> None:
        tick = QCheckBox(declared.name if declared else name)
        is_plain = name in tick.text().lower().split()
        short_name = label("" if is_plain else name, "muted", wrap=False)
        short_name.setContentsMargins(0, 0, 2, 0)
        short_name.setToolTip("What tables, warnings and study files call this model.")
        heading = panel(row(tick, STRETCH, short_name, spacing=0))
        super().__init__(Choice(id=name), declared, heading)
        self.tick, self.short_name = tick, short_name
        tick.setMinimumWidth(100)
        tick.setToolTip(tick.text())
        if declared:
            tick.setIcon(swatch(declared.colour))
        tick.clicked.connect(self.edited)

    def set_missing(self, missing: str) -> None:
        """One that is already ticked steps aside in a run, and can still be unticked."""
        say(self.remark, missing)
        self.tick.setStyleSheet("QCheckBox { color: gray; }" if missing else "")
        self.tick.setEnabled(not missing or self.tick.isChecked())


class ModelsDock(Dock):
    def __init__(self, state: State) -> None:
        super().__init__("Models", "What is fitted, and when it is judged")
        self._state = state
        self.cards: dict[str, ModelCard] = {}
        self.schedule = study_form(state, "schedule")
        self.count = label("Loading the models…", "heading", wrap=False)
        self.none_button = button("Untick all", "Leave every model out.", self._untick_all)
        self._list = column(spacing=4)
        content = column(
            panel(column(self.schedule, margin=8), "card"),
            row(self.count, STRETCH, self.none_button),
            self._list,
            STRETCH,
        )
        self.setWidget(panel(column(scrolling(content), margin=8)))
        for signal in (state.catalogue_loaded, state.study_replaced):
            signal.connect(lambda: self.when_in_view(self._list_models))
        state.changed.connect(lambda: self.when_in_view(self._describe))
        self._describe()

    def _list_models(self) -> None:
        """The study's own models come first."""
        if self._state.catalogue is None:
            return
        declared = self._state.catalogue.models
        chosen = {choice.id: choice for choice in self._state.study.models}
        for place, name in enumerate({**chosen, **declared}):
            if name not in self.cards:
                self.cards[name] = ModelCard(name, declared.get(name))
                self.cards[name].edited.connect(self._adopt)
            card = self.cards[name]
            card.set_choice(chosen.get(name, Choice(id=name)))
            card.tick.setChecked(name in chosen)
            self._list.removeWidget(card)
            self._list.insertWidget(place, card)
        order_tabs(self.widget())
        self._describe()

    def _describe(self) -> None:
        study = self._state.study
        for name, kinds in _SCHEDULES_THAT_USE.items():
            self.schedule.set_relevant(name, study.schedule.kind in kinds)
        for name, card in self.cards.items():
            card.set_missing(self._state.preview.missing.get(name, ""))
        if self.cards:
            self.count.setText(f"{len(study.models)} of {len(self.cards)} models")
        self.none_button.setEnabled(bool(self.cards and study.models))

    def _adopt(self) -> None:
        cards = sorted(self.cards.values(), key=self._list.indexOf)
        self._state.edit_study(models=[card.choice for card in cards if card.tick.isChecked()])

    def _untick_all(self) -> None:
        for card in self.cards.values():
            card.tick.setChecked(False)
        self._adopt()
