"""The first page of a run: its verdict, the ranking and a chart. The rest is a click away."""

from dataclasses import replace
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QBoxLayout, QToolButton, QWidget

from widgets.notices import NoticeList
from widgets.parts import STRETCH, clear, column, label, panel, row, say, scrolling
from widgets.plots import FigureView
from widgets.tables.view import TableView

if TYPE_CHECKING:
    from engine.study.results import Results

_CHART_LINES = 16


class FindingsPage(QWidget):
    def __init__(self, open_label: str) -> None:
        super().__init__()
        self.setWindowTitle("Findings")
        self.heading = label(tone="heading", scale=1.15, wrap=False)
        self.subject = label(tone="muted")
        self.ranking = TableView(open_label)
        self.ranking.setAccessibleName("Ranking")
        self.ranking.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        # Close rows, so that a small screen shows the whole league beneath its verdict.
        self.ranking.verticalHeader().setMinimumSectionSize(0)
        self.ranking.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        self.notes = label(tone="muted")
        self.serious, self.warnings = NoticeList(), NoticeList()
        self.chart, self.caption = FigureView(), label(tone="muted")
        self.chart.setFixedHeight(_CHART_LINES * self.fontMetrics().height())
        self.chart.setEnabled(False)  # or it would take the wheel from the page
        self._verdict, self._others = column(spacing=3), column(spacing=3)
        self.details = panel(column(self._others, self.notes, spacing=8))
        self.details_button = QToolButton()
        self.details_button.setText("Other findings and conventions")
        self.details_button.setCheckable(True)
        self.details_button.setAutoRaise(True)
        self.details_button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.details_button.toggled.connect(self._show_details)
        self._show_details(False)
        title = row(self.heading, self.subject, spacing=12)
        title.setStretch(1, 1)
        content = column(
            title,
            self.serious,
            self._verdict,
            self.ranking,
            self.warnings,
            column(self.chart, self.caption, spacing=0),
            row(self.details_button, STRETCH),
            self.details,
            STRETCH,
            spacing=8,
        )
        content.setContentsMargins(0, 0, 6, 0)
        self._area = scrolling(content)
        self.setLayout(column(self._area))

    def set_results(self, results: "Results") -> None:
        self.heading.setText(results.title)
        self.subject.setText(_subject(results))
        _fill(self._verdict, results.verdict)
        _fill(self._others, results.findings[len(results.verdict) :])
        self.ranking.set_table(results.first_table)
        self.ranking.setFixedHeight(self.ranking.full_height())
        figure = next((figure for figure in results.figures if figure.headline), None)
        self.chart.set_figure(figure and replace(figure, notes=()), results.simulated)
        self.chart.setVisible(figure is not None)
        say(self.caption, figure.notes[0] if figure and figure.notes else "")
        say(self.notes, " ".join([*results.first_table.notes, *results.conventions]))
        self.serious.set_notices(results.serious)
        self.warnings.set_notices(results.notices[len(results.serious) :])
        self._area.verticalScrollBar().setValue(0)

    def _show_details(self, is_open: bool) -> None:
        self.details.setVisible(is_open)
        arrow = Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow
        self.details_button.setArrowType(arrow)


def _subject(results: "Results") -> str:
    if not (scope := results.scope).quotes:
        return results.market_name
    return f"{results.market_name} · {scope.span} · {scope.quotes:,} quotes"


def _fill(sentences: QBoxLayout, findings: tuple[str, ...]) -> None:
    clear(sentences)
    for finding in findings:
        sentences.addWidget(_bullet(finding))


def _bullet(text: str) -> QWidget:
    mark, sentence = label("•", "muted", wrap=False), label(text)
    mark.setAlignment(Qt.AlignmentFlag.AlignTop)
    sentence.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    line = row(mark, sentence)
    line.setStretch(1, 1)
    return panel(line)
