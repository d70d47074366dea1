"""Which quotes the study keeps, with a live count of what each step removes."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHeaderView, QSplitter, QTableWidget, QTableWidgetItem

from ui.docks.dock import Dock
from ui.docks.study_form import section, study_form
from ui.state import State
from widgets.forms.editors import TextEditor
from widgets.parts import STRETCH, column, label, panel, say, scrolling
from widgets.text import literal

_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class FiltersDock(Dock):
    def __init__(self, state: State) -> None:
        super().__init__("Filters", "Which quotes the study keeps")
        self._state = state
        self.dates = study_form(state, "dates")
        self.paper_span = label(tone="muted")
        self.pricing = study_form(state, "pricing")
        self.filters = study_form(state, "filters")
        self.naming = study_form(state, "market")
        forms = column(
            section("Dates", self.dates, self.paper_span),
            section("Filters", self.filters),
            section("Price and forward", self.pricing),
            section("Names", self.naming),
            STRETCH,
        )
        self.kept = label(tone="heading")
        self.problem = label(tone="error")
        self.funnel = _funnel_view()
        halves = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=8)
        halves.addWidget(scrolling(forms))
        halves.addWidget(panel(column(self.kept, self.problem, self.funnel, spacing=4)))
        halves.setSizes([700, 300])
        self.setWidget(panel(column(halves, margin=8)))
        state.study_changed.connect(self._offer_paper_dates)
        state.study_changed.connect(self._await_count)
        state.previewed.connect(self._count)
        self._offer_paper_dates()
        self._count()

    def _offer_paper_dates(self) -> None:
        paper, tick = self._state.study.paper, self.dates.editors["paper_dates"]
        tick.setEnabled(paper is not None)
        span = f"It studies {paper.first} to {paper.last}." if paper else "This study has no paper."
        tick.setToolTip(literal(f"{tick.setting.tooltip} {span}"))
        study = self._state.study
        is_used, used = study.dates.paper_dates, study.span
        for name, date in (("first", used.first), ("last", used.last)):
            editor = self.dates.editors[name]
            assert isinstance(editor, TextEditor)
            editor.box.setPlaceholderText(str(date) if is_used else "YYYY-MM-DD")
        lines = [f"Pricing {used.first} to {used.last}, as the paper's dates allow."]
        lines += [f"{period.name}: {period.first} to {period.last}" for period in used.periods]
        say(self.paper_span, "\n".join(lines) if is_used else "")

    def _await_count(self) -> None:
        if self._state.has_quotes:
            self.kept.setText("Counting…")
            self.funnel.setEnabled(False)

    def _count(self) -> None:
        preview = self._state.preview
        steps = preview.funnel
        if steps:
            self.kept.setText(f"{steps[-1].left:,} of {steps[0].left:,} quotes are kept")
        elif self._state.has_quotes and not preview.problem:
            self.kept.setText("Counting…")
        else:
            self.kept.setText("No quotes to count")
        say(self.problem, preview.problem)
        self.funnel.setRowCount(len(steps[1:]))
        for line, step in enumerate(steps[1:]):
            for place, item in enumerate(_items(step.name, f"{step.removed:,}", f"{step.left:,}")):
                self.funnel.setItem(line, place, item)
        self.funnel.setEnabled(True)


def _items(*texts: str) -> list[QTableWidgetItem]:
    items = [QTableWidgetItem(text) for text in texts]
    for item in items:
        item.setTextAlignment(_LEFT if item is items[0] else _RIGHT)
    return items


def _funnel_view() -> QTableWidget:
    view = QTableWidget(0, 3)
    view.setAccessibleName("What each step removes")
    view.setAlternatingRowColors(True)
    view.setShowGrid(False)
    # Qt sizes a row as if it had no padding, and would cut short a step that just fails to fit.
    view.setStyleSheet("QTableView::item { padding: 0; }")
    view.setTabKeyNavigation(False)
    view.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
    view.setSelectionMode(QTableWidget.SelectionMode.NoSelection)
    view.setVerticalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
    for place, item in enumerate(_items("Step", "Removes", "Leaves")):
        view.setHorizontalHeaderItem(place, item)
    for header in (view.horizontalHeader(), view.verticalHeader()):
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setMinimumSectionSize(view.fontMetrics().height() + 4)
    view.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
    view.horizontalHeader().sectionResized.connect(view.resizeRowsToContents)
    view.verticalHeader().hide()
    return view
