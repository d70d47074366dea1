"""The first page of a run: its verdict, the ranking and a chart. The rest is a click away."""

from dataclasses import replace
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QBoxLayout, QToolButton, QWidget

from engine.core.figure_edits import Plot
from widgets.notices import NoticeList
from widgets.parts import STRETCH, FillButton, clear, column, label, panel, row, say, scrolling
from widgets.plots.own import OwnFigureView
from widgets.tables.fitted import FittedView

if TYPE_CHECKING:
    from engine.study.results import Results

_CHART_LINES = 16
_MARGIN = 4


class FindingsPage(QWidget):
    def __init__(self, open_label: str) -> None:
        super().__init__()
        self.setWindowTitle("Findings")
        self.heading = label(tone="heading", scale=1.15, wrap=False)
        self.subject = label(tone="muted")
        self.ranking, self.left_out = FittedView(open_label), label(tone="muted")
        self.ranking.setAccessibleName("Ranking")
        self.ranking.left_out.connect(lambda text: say(self.left_out, text))
        self.fill_button, self.chart_button = FillButton(), FillButton()
        self.chart_button.setToolTip("Fill the window with this figure")
        self.notes = label(tone="muted")
        self.serious, self.warnings = NoticeList(), NoticeList()
        self.chart, self.caption = OwnFigureView(), label(tone="muted")
        self.chart_title = ""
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
        title = row(self.heading, self.subject, self.fill_button, spacing=12)
        title.setStretch(1, 1)
        beneath_chart = row(self.caption, self.chart_button)
        beneath_chart.setStretch(0, 1)
        content = column(
            title,
            self.serious,
            self._verdict,
            column(self.ranking, self.left_out, spacing=2),
            self.warnings,
            column(self.chart, beneath_chart, spacing=0),
            row(self.details_button, STRETCH),
            self.details,
            STRETCH,
            spacing=8,
        )
        content.setContentsMargins(0, 0, _MARGIN, 0)
        self._area = scrolling(content)
        self.setLayout(column(self._area))

    def set_results(self, results: "Results") -> None:
        self.heading.setText(results.title)
        self.subject.setText(_subject(results))
        _fill(self._verdict, results.verdict)
        _fill(self._others, results.findings[len(results.verdict) :])
        self.ranking.set_table(results.first_table)
        figure = next((figure for figure in results.figures if figure.headline), None)
        self.chart_title = figure.title if figure else ""
        plot = Plot("series", figure.id) if figure else None
        self.chart.set_figure(figure and replace(figure, notes=()), results.simulated, plot=plot)
        for widget in (self.chart, self.chart_button):
            widget.setVisible(figure is not None)
        say(self.caption, figure.notes[0] if figure and figure.notes else "")
        say(self.notes, " ".join([*results.first_table.notes, *results.conventions]))
        self.serious.set_notices(results.serious)
        self.warnings.set_notices(results.notices[len(results.serious) :])
        self.scroll_to_verdict()

    def height_lacking(self) -> int:
        """For the verdict and the whole ranking to show at once."""
        return self.ranking.geometry().bottom() + 1 - self._area.viewport().height()

    def scroll_to_verdict(self) -> None:
        self._area.verticalScrollBar().setValue(0)

    def scroll_to_ranking(self) -> None:
        self._area.verticalScrollBar().setValue(min(self.height_lacking(), self.ranking.y()))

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
