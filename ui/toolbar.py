"""The toolbar: the main job, from left to right."""

from msgspec.structs import replace
from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QSpinBox, QToolBar

from engine.study.spec import Study
from ui.actions import Actions
from ui.preferences import CORES, Preferences
from ui.state import State
from widgets.described_list import DETAIL, DescribedDelegate
from widgets.parts import STRETCH, ComboBox, label, panel, row
from widgets.text import literal

_ARROW_WIDTH = 40
_LIST_LINES, _MOST_LISTED = 40, 14


class Toolbar(QToolBar):
    def __init__(self, state: State, commands: Actions, preferences: Preferences) -> None:
        super().__init__("Toolbar", movable=False, iconSize=QSize(16, 16))
        self._state = state
        self.setObjectName("toolbar")
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        # A button's usual padding would leave no room for the arrow that a narrow window needs.
        self.setStyleSheet("#qt_toolbar_ext_button { padding: 0; }")
        self.toggleViewAction().setVisible(False)
        self.study_box = self._study_box()
        self.workers_box = QSpinBox(minimum=1, maximum=CORES, value=preferences.workers)
        self.workers_box.setAccessibleName("Workers")
        self.workers_box.setToolTip("How many processes fit at once. Results do not depend on it.")
        self.workers_box.valueChanged.connect(lambda n: setattr(preferences, "workers", n))

        self.addAction(commands.open_data)
        self.addSeparator()
        self.addWidget(panel(row(label("Study", wrap=False), self.study_box)))
        self.addSeparator()
        self.addActions([commands.run, commands.cancel])
        self.addSeparator()
        self.addActions([commands.export_report, commands.export])
        workers = panel(row(STRETCH, label("Workers", wrap=False), self.workers_box))
        self.addWidget(workers)
        self.widgetForAction(commands.run).setObjectName("primary")
        state.study_changed.connect(self._show_study)
        self._show_study()

    def _study_box(self) -> "_StudyBox":
        box = _StudyBox()
        widths = (
            box.fontMetrics().horizontalAdvance(_edited(s.title))
            for s in self._state.presets.values()
        )
        box.setFixedWidth(max(widths) + _ARROW_WIDTH)
        box.setAccessibleName("Study")
        box.setToolTip("A ready-made study: its filters, models, schedule and tables.")
        for place, (name, study) in enumerate(self._state.presets.items()):
            box.addItem(study.title, name)
            box.setItemData(place, _question(study), DETAIL)
            box.setItemData(place, literal(study.description), Qt.ItemDataRole.ToolTipRole)
        box.activated.connect(self._choose)
        return box

    def _choose(self) -> None:
        if name := self.study_box.currentData():
            self._state.replace_study(_on_dates_of(self._state.study, self._state.presets[name]))

    def _show_study(self) -> None:
        """A study that is no preset, but for its dates, has a line of its own after them."""
        study = self._state.study
        presets = [_on_dates_of(study, preset) for preset in self._state.presets.values()]
        self.study_box.removeItem(len(presets))
        if study not in presets:
            source = self._state.presets.get(study.name)
            is_edited = source and source.title == study.title  # a new title needs no such mark
            self.study_box.addItem(_edited(study.title) if is_edited else study.title)
        self.study_box.setCurrentIndex([*presets, study].index(study))


class _StudyBox(ComboBox):
    """Its list gives the question that each study answers."""

    def __init__(self) -> None:
        super().__init__()
        self.setMaxVisibleItems(_MOST_LISTED)

    def showPopup(self) -> None:
        # Set any sooner, it would wrap every question many times over while the window opens.
        if not isinstance(self.itemDelegate(), DescribedDelegate):
            width = _LIST_LINES * self.fontMetrics().height()
            self.setItemDelegate(DescribedDelegate(self, lambda: width))
        super().showPopup()


def _question(study: Study) -> str:
    """The one that opens its description, or else all of that."""
    return "".join(study.description.partition("?")[:2])


def _on_dates_of(earlier: Study, study: Study) -> Study:
    """Dates belong to the data, and outlast a change of study. A paper's own go with the paper."""
    own = earlier.dates
    kept: dict[str, object] = {"first": own.first, "last": own.last}
    if own.periods or own.periods_by != "dates":
        kept |= {"periods": own.periods, "periods_by": own.periods_by}
    return replace(study, dates=replace(study.dates, **kept))


def _edited(title: str) -> str:
    return f"{title} (edited)"
