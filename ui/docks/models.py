"""Which models the study fits, with what settings, on what schedule, and how they are scored."""

from contextlib import suppress
from functools import partial

from PySide6.QtWidgets import QLabel, QLineEdit, QToolButton

from engine.core.errors import InputError
from engine.models import families
from engine.study.spec import Choice
from ui.docks.dock import Dock
from ui.docks.model_card import ModelCard
from ui.docks.study_form import study_form
from ui.state import State
from widgets.notices import NoticeList
from widgets.parts import STRETCH, button, column, label, order_tabs, panel, row, say, scrolling

_SCHEDULES_THAT_USE = {
    "weekday": ("weekly",),
    "window": ("in-sample", "hold-out"),
    "held_out_days": ("hold-out",),
    "folds": ("held-out-strikes",),
    "one_date": ("next-day", "weekly", "hold-out"),
    "rule": ("next-day", "weekly", "hold-out"),
    "horizon": ("next-day",),
}
_OF_A_WINDOW = ("states", "train_", "refit_")
"""How the names start of the settings that most studies, which fit each day anew, never use."""


class ModelsDock(Dock):
    def __init__(self, state: State) -> None:
        super().__init__("Models", "What is fitted, and how it is judged")
        self._state = state
        self.cards: dict[str, ModelCard] = {}
        self.twins: list[ModelCard] = []
        """Further cards of models that the study has more than once."""
        self.headings: dict[str, QLabel] = {}
        self._in_order: list[ModelCard] = []
        """As the study lists its models."""
        self.schedule, self.scoring = study_form(state, "schedule"), study_form(state, "scoring")
        self.count = label("Loading the models…", "heading", wrap=False)
        self.none_button = button("Untick all", "Leave every model out.", self._untick_all)
        self.search = QLineEdit(placeholderText="Search the models", clearButtonEnabled=True)
        self.search.setAccessibleName("Search the models")
        self.search.textChanged.connect(self._filter)
        self.no_match = label(tone="muted")
        self._list = column(spacing=4)
        self.missing = NoticeList()
        self.missing.fix_wanted.connect(state.fix_wanted)
        self.window_button = QToolButton()
        self.window_button.setObjectName("link")
        self.window_button.setText("Estimate on a window of days…")
        self.window_button.clicked.connect(self._offer_window)
        self._is_window_wanted = False
        forms = self.schedule, self.window_button, self.scoring
        content = column(
            self.missing,
            panel(column(*forms, margin=8, spacing=4), "card"),
            row(self.count, STRETCH, self.none_button),
            self.search,
            self.no_match,
            self._list,
            STRETCH,
        )
        self.setWidget(panel(column(scrolling(content), margin=8)))
        for signal in (state.catalogue_loaded, state.study_replaced):
            signal.connect(lambda: self.when_in_view(self._list_models))
        state.changed.connect(lambda: self.when_in_view(self._describe))
        self._describe()

    def _list_models(self) -> None:
        if self._state.catalogue is None:
            return
        declared, chosen = self._state.catalogue.models, self._state.study.models
        names = [choice.id for choice in chosen]
        stale = [
            name for name, card in self.cards.items() if card.declared is not declared.get(name)
        ]
        stale += self.cards.keys() - declared.keys() - {*names, *stale}
        for card in [*self.twins, *map(self.cards.pop, stale)]:
            _discard(card)
        self.twins, self._in_order = [], []
        others = [Choice(id=name) for name in declared if name not in names]
        for place, choice in enumerate([*chosen, *others]):
            if choice.id in names[:place]:
                self.twins.append(card := self._make_card(choice.id, is_twin=True))
            else:
                card = self.cards.get(choice.id) or self._make_card(choice.id)
                self.cards[choice.id] = card
            card.set_choice(choice)
            card.tick.setChecked(place < len(chosen))
            self._in_order.append(card)
        self._arrange()

    def _make_card(self, name: str, *, is_twin: bool = False) -> ModelCard:
        assert self._state.catalogue
        card = ModelCard(name, self._state.catalogue.models.get(name), is_twin=is_twin)
        card.edited.connect(self._adopt)
        card.variant_wanted.connect(partial(self._state.variant_wanted.emit, f"models.{name}"))
        card.twin_button.clicked.connect(
            lambda: (self._remove if is_twin else self._add_twin)(card)
        )
        return card

    def _arrange(self) -> None:
        """By family. The study's own models come first, and so do their families."""
        usual = {family: place for place, family in enumerate(families.IN_ORDER)}
        names = {model.id for model in self._state.study.models}
        used = {card.family for card in self._in_order if card.choice.id in names}
        listed = dict.fromkeys(card.family for card in self._in_order)
        while self._list.takeAt(0):
            pass
        for family in sorted(listed, key=lambda name: (name not in used, usual.get(name, -1))):
            if family not in self.headings:
                self.headings[family] = label(family, "heading")
                self.headings[family].setContentsMargins(2, 6, 0, 0)
            self._list.addWidget(self.headings[family])
            for card in self._in_order:
                if card.family == family:
                    self._list.addWidget(card)
        order_tabs(self.widget())
        self._filter()
        self._describe()

    def _filter(self) -> None:
        words = self.search.text().casefold().split()
        found = [card for card in self._in_order if all(word in card.words for word in words)]
        for card in self._in_order:
            card.setVisible(card in found)
        for family, heading in self.headings.items():
            heading.setVisible(any(card.family == family for card in found))
        say(self.no_match, "No model matches." if words and not found else "")

    def _offer_window(self) -> None:
        self._is_window_wanted = True
        self._describe()

    def _describe(self) -> None:
        study = self._state.study
        of_window = [s for s in study.schedule.describe() if s.name.startswith(_OF_A_WINDOW)]
        is_used = any(getattr(study.schedule, s.name) != s.default for s in of_window)
        for setting in of_window:
            self.schedule.set_relevant(setting.name, is_used or self._is_window_wanted)
        self.window_button.setHidden(is_used or self._is_window_wanted)
        for name, kinds in _SCHEDULES_THAT_USE.items():
            self.schedule.set_relevant(name, study.schedule.kind in kinds)
        # Where a run is shown, these stand above its results.
        self.missing.set_notices(() if self._state.run else self._state.missing_models.values())
        seen = []
        for card in self._in_order:
            card.follow(study)
            is_repeat = card.tick.isChecked() and card.choice in seen
            if card.tick.isChecked():
                seen.append(card.choice)
            card.set_missing(self._state.preview.missing.get(card.choice.id, ""))
            if is_repeat:
                say(card.remark, "Change a setting, so that it differs from its twin.")
        self._name_twins()
        if self.cards:
            self.count.setText(f"{len(study.models)} of {len(self._in_order)} models")
        self.none_button.setEnabled(bool(self.cards and study.models))

    def _name_twins(self) -> None:
        names: dict[ModelCard, str] = {}
        if self.twins:
            from engine.study.entrants import entrants_of

            ticked = [card for card in self._in_order if card.tick.isChecked()]
            study = self._state.study.replace(models=[card.choice for card in ticked])
            with suppress(InputError):  # twins that are still alike, which their remark says
                entrants = zip(ticked, entrants_of(study), strict=True)
                names = {card: each.name for card, each in entrants if each.name != each.model.name}
        for card in self._in_order:
            card.set_twin_name(names.get(card, ""))

    def _add_twin(self, first: ModelCard) -> None:
        twin = self._make_card(first.choice.id, is_twin=True)
        twin.set_choice(first.choice)
        twin.tick.setChecked(True)
        self.twins.append(twin)
        self._in_order.insert(self._in_order.index(first) + 1, twin)
        self._adopt()
        self._arrange()
        first.settings_button.setChecked(False)
        twin.settings_button.setChecked(True)

    def _remove(self, twin: ModelCard) -> None:
        self.twins.remove(twin)
        self._in_order.remove(twin)
        _discard(twin)
        self._adopt()
        self._describe()

    def _adopt(self) -> None:
        self._state.edit_study(models=[c.choice for c in self._in_order if c.tick.isChecked()])

    def _untick_all(self) -> None:
        for card in self._in_order:
            card.tick.setChecked(False)
        self._adopt()


def _discard(card: ModelCard) -> None:
    card.blockSignals(True)
    card.hide()
    card.deleteLater()
