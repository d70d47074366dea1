"""A model or an analysis, whose settings fold out beneath its name."""

from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QToolButton, QWidget

from engine.core.errors import InputError
from engine.core.settings import Settings
from engine.study.spec import Choice
from widgets.forms.form import SettingsForm
from widgets.icons import icon
from widgets.parts import column, icon_button, label, order_tabs, row, say

_LABEL_LINES = 8


class Card(QFrame):
    edited = Signal()
    variant_wanted = Signal(object, str)

    def __init__(
        self, choice: Choice, declared: type[Settings] | None, name: QWidget, *tools: QWidget
    ) -> None:
        """`declared` is None for an id that this version does not know."""
        super().__init__()
        self.setObjectName("card")
        self.choice = choice
        self.form: SettingsForm | None = None
        self.declared = declared
        self.has_settings = bool(declared and declared.describe())
        self._inherited: dict[str, Any] = {}
        self.settings_button: QToolButton = icon_button(icon("settings"), "Settings")
        self.settings_button.setCheckable(True)
        self.settings_button.toggled.connect(self._unfold)
        self.remark = label(tone="warning")
        summary = getattr(declared, "summary", "It is not built into this version of Smilebench.")
        self.summary = label(summary, "muted")
        heading = row(name, self.settings_button, *tools, spacing=0)
        heading.setStretch(0, 1)
        self._layout = column(heading, self.summary, self.remark, spacing=2)
        self._layout.setContentsMargins(8, 3, 6, 6)
        self.setLayout(self._layout)
        policy = self.settings_button.sizePolicy()
        policy.setRetainSizeWhenHidden(True)  # so that every card has the same shape
        self.settings_button.setSizePolicy(policy)
        self.settings_button.setVisible(self.has_settings)
        say(self.remark, "")

    def set_choice(self, choice: Choice) -> None:
        self.choice = choice
        if self.form:
            self.form.set_settings(self._settings())

    def inherit(self, settings: dict[str, Any]) -> None:
        """What the study sets, unless the choice says otherwise."""
        if settings != self._inherited:
            self._inherited = settings
            self.set_choice(self.choice)

    def _settings(self) -> Settings:
        assert self.declared
        try:
            return self.declared.from_mapping(self._inherited | self.choice.settings)
        except InputError:  # a run will say what is wrong, and any edit here puts it right
            return self.declared()

    def _unfold(self, wanted: bool) -> None:
        if self.form is None:
            self.form = SettingsForm(self._settings(), _LABEL_LINES)
            self.form.setContentsMargins(0, 4, 0, 0)
            self.form.edited.connect(self._adopt)
            self.form.offer_variants()
            self.form.variant_wanted.connect(self.variant_wanted)
            self.form.revealed.connect(lambda: self.settings_button.setChecked(True))
            self._layout.addWidget(self.form)
            order_tabs(self)
        self.form.setVisible(wanted)

    def _adopt(self, settings: Settings) -> None:
        defaults = type(settings)().to_mapping() | self._inherited
        values = settings.to_mapping()
        changed = {name: value for name, value in values.items() if value != defaults.get(name)}
        self.choice = Choice(id=self.choice.id, settings=changed, key=self.choice.key)
        self.edited.emit()
