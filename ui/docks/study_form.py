"""Forms that edit one part of the study."""

from functools import partial

from PySide6.QtWidgets import QWidget

from ui.state import State
from widgets.forms.form import SettingsForm
from widgets.parts import column, label, panel

_LABEL_LINES = 9.5


def study_form(state: State, part: str) -> SettingsForm:
    form = SettingsForm(getattr(state.study, part), _LABEL_LINES)
    form.edited.connect(lambda settings: state.edit_study(**{part: settings}))
    state.study_replaced.connect(lambda: form.set_settings(getattr(state.study, part)))
    form.offer_variants()
    form.variant_wanted.connect(partial(state.variant_wanted.emit, part))
    return form


def section(title: str, *parts: QWidget) -> QWidget:
    return panel(column(label(title, "heading"), *parts, margin=8), "card")
