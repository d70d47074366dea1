"""Which tables and figures a run makes, and the classes that they group quotes by."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QMenu, QPushButton

from engine.core.ids import id_from
from engine.presentation.search import words_for
from engine.study.spec import Choice
from ui.docks.card import Card
from ui.docks.dock import Dock
from ui.docks.study_form import section, study_form
from ui.state import State
from widgets.finder import Entry, heading_of, pop_up
from widgets.icons import icon
from widgets.parts import (
    STRETCH,
    button,
    clear,
    column,
    icon_button,
    label,
    order_tabs,
    panel,
    row,
    scrolling,
)

if TYPE_CHECKING:
    from engine.analyses.base import Analysis


class AnalysisCard(Card):
    def __init__(self, choice: Choice, declared: "type[Analysis] | None") -> None:
        name, remove = label(), icon_button(icon("close"), "Remove from the study")
        super().__init__(choice, declared, name, remove)
        self.remove_button = remove
        self._name, self._own_name = name, declared.name if declared else choice.id
        self.edited.connect(self._show_name)
        self._show_name()

    def _show_name(self) -> None:
        self._name.setText(str(self.choice.settings.get("title") or self._own_name))


class TablesDock(Dock):
    def __init__(self, state: State) -> None:
        super().__init__("Tables", "What a run reports. Changes refit nothing")
        self._state = state
        self.cards: list[AnalysisCard] = []
        self.classes = study_form(state, "classes")
        self.add_button = button("Add…", "Find a table or a figure to add.", self._ask_to_add)
        self.preset_menu = QMenu(self)
        for study in state.presets.values():
            self.preset_menu.addAction(study.title, partial(self._take, study.analyses))
        self._menus = panel(
            row(
                self.add_button,
                _menu_button(
                    "Use a preset's",
                    "Put your models through another study's tables, in place of these.",
                    self.preset_menu,
                ),
            )
        )
        self._menus.setEnabled(False)
        self._list = column(spacing=4)
        always = "Every run also gives the ranking, the sample funnel, the fits and the parameters."
        self._area = scrolling(
            column(
                section("Classes", self.classes),
                label("Tables and figures", "heading"),
                self._menus,
                self._list,
                label(always, "muted"),
                STRETCH,
            )
        )
        self.setWidget(panel(column(self._area, margin=8)))
        state.catalogue_loaded.connect(self._offer_analyses)
        state.study_replaced.connect(self._forget_cards)
        state.study_changed.connect(self._offer_day_edges)
        self._offer_day_edges()

    def show_analysis(self, id: str) -> None:
        """Its card, which is added if the study lacks it."""
        self.reveal()
        if all(choice.id != id for choice in self._state.study.analyses):
            self._add(id)
            self._state.note("Added to the study. Run it to see the result.")

    def _ask_to_add(self) -> None:
        assert self._state.catalogue
        analyses = sorted(self._state.catalogue.analyses.values(), key=lambda each: each.name)
        entries = [_entry(analysis) for analysis in analyses]
        pop_up(self.add_button, "Analyses", entries, lambda place: self._add(analyses[place].id))

    def _offer_day_edges(self) -> None:
        self.classes.set_relevant("day_edges", self._state.study.classes.maturity != "expiry")

    def _offer_analyses(self) -> None:
        self._menus.setEnabled(True)
        self._forget_cards()

    def _forget_cards(self) -> None:
        self.cards = []
        clear(self._list)
        self.when_in_view(self._list_analyses)

    def _list_analyses(self) -> None:
        if self._state.catalogue:
            for choice in self._state.study.analyses:
                self._make_card(choice)
            order_tabs(self.widget())

    def _make_card(self, choice: Choice) -> AnalysisCard:
        assert self._state.catalogue
        card = AnalysisCard(choice, self._state.catalogue.analyses.get(choice.id))
        card.edited.connect(self._adopt)
        part = f"analyses.{choice.id}"
        card.variant_wanted.connect(partial(self._state.variant_wanted.emit, part))
        card.remove_button.clicked.connect(lambda: self._remove(card))
        self.cards.append(card)
        self._list.addWidget(card)
        return card

    def _add(self, name: str) -> None:
        card = self._make_card(Choice(id=name))
        card.settings_button.setChecked(True)
        order_tabs(self.widget())
        self._adopt()
        QTimer.singleShot(50, card, lambda: self._area.ensureWidgetVisible(card))

    def _remove(self, card: AnalysisCard) -> None:
        card.blockSignals(True)
        self.cards.remove(card)
        card.hide()
        card.deleteLater()
        self._adopt()

    def _take(self, analyses: Sequence[Choice]) -> None:
        self._state.edit_study(analyses=analyses)
        self._forget_cards()

    def _adopt(self) -> None:
        self._state.edit_study(analyses=[card.choice for card in self.cards])


def _entry(analysis: "type[Analysis]") -> Entry:
    """One that names no section reports on the stage that a study judges."""
    is_of_errors = analysis.section is None and analysis.needs_models
    group = heading_of("out-of-sample" if is_of_errors else analysis.section)
    words = words_for(id_from(analysis.name), analysis.name, analysis.summary, group)
    return Entry(analysis.name, words, group, analysis.summary)


def _menu_button(text: str, tooltip: str, menu: QMenu) -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tooltip)
    made.setMenu(menu)
    return made
