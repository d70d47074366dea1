"""The window on a laptop: what shows at once, what fills it, and what a search finds."""

from dataclasses import replace
from datetime import date

import numpy as np
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication, QToolButton

from engine.analyses.registry import ANALYSES
from engine.core.ids import id_from
from engine.presentation.search import OTHER_WORDS
from engine.report.contents import column_part
from engine.study.spec import Choice
from widgets.described_list import DETAIL


def is_whole(widget):
    return widget.isVisible() and widget.visibleRegion().boundingRect() == widget.rect()


def settle(user):
    for _ in range(4):
        user.wait()


def with_a_long_ranking(user):
    """The same run again, as if it had twelve models and a league's verdict."""
    run = user.state.run
    ranking, rows = run.results.ranking, np.arange(12) % 2
    long = replace(ranking, columns=[column_part(c, rows) for c in ranking.columns], where=())
    verdict = ("A finding that takes more than one line to state. " * 4,) * 4
    results = replace(run.results, tables=(long, *run.results.tables[1:]), verdict=verdict)
    user.state.add_run(replace(run, results=results))
    settle(user)


def test_the_verdict_and_the_whole_ranking_show_and_fit_leaves_the_ranking(finished):
    window, findings = finished.window, finished.window.results.findings
    with_a_long_ranking(finished)
    ranking = findings.ranking
    assert is_whole(findings.heading)
    assert is_whole(ranking)
    assert ranking.horizontalHeader().length() <= ranking.viewport().width()
    hidden = [c.id for i, c in enumerate(ranking.table.columns) if ranking.isColumnHidden(i)]
    assert "model" in hidden
    assert "name" not in hidden

    finished.click(window.room.tabs.buttons[window.fit])
    settle(finished)
    assert is_whole(ranking)
    assert window.fit.panel.page.height() >= 280

    finished.table("Findings")
    settle(finished)
    assert is_whole(findings.heading)
    assert is_whole(ranking)


def test_one_click_fills_the_window_and_another_puts_everything_back(finished):
    window = finished.window
    finished.menu("View", "Models")
    finished.menu("View", "Errors")
    grid = finished.table("Sample funnel")
    parts = window.models, window.errors, window.results

    def places():
        settle(finished)
        return [(part.mapTo(window, QPoint()), part.size(), part.isVisible()) for part in parts]

    before = places()
    for button, filling in (
        (window.errors.fill_button, window.errors.panel.view),
        (window.results.fill_buttons[1], grid),
    ):
        finished.click(button)
        settle(finished)
        assert filling.width() > 1100
        assert filling.height() > 520
        finished.click(button)
        assert places() == before

    finished.click(window.results.fill_buttons[1])
    finished.menu("View", "Quotes")  # whatever leads to a dock brings it back
    settle(finished)
    assert window.quotes.in_view
    assert window.models.in_view


def test_a_search_finds_tables_figures_and_analyses_by_the_readers_words(finished):
    finder, state = finished.window.results.browser.finder, finished.state

    def found(words):
        finished.type(finder.search, words, enter=False)
        return finder.found

    assert "Prices by class" in found("Descriptive statistics")
    assert "Parameter stability" in found("parameter means")
    assert "Ranking" not in finder.found
    assert found("no such thing") == []
    finished.type(finder.search, "parameter stability")
    assert state.study.analyses[-1] == Choice(id="parameter-stability")
    finished.type(finder.search, "realised implied figure")
    assert finished.window.series.panel.view.figure.title == "Realised and implied volatility"

    finished.window.series.panel.plot_box.showPopup()
    finished.type(QApplication.activePopupWidget().search, "black sigma")
    assert finished.window.series.panel.view.figure.title == "Black-Scholes: sigma"


def test_other_words_belong_to_things_that_exist():
    ids = {id_from(analysis.name) for analysis in ANALYSES.classes.values()}
    assert set(OTHER_WORDS) - ids == {"sample-funnel"}


def test_studies_are_listed_by_their_questions_and_keep_the_dates(user):
    box, state = user.window.toolbar.study_box, user.state
    assert box.itemData(box.findData("option-returns"), DETAIL) == "What did holding options earn?"
    box.showPopup()
    assert box.view().sizeHintForRow(0) > 2 * box.fontMetrics().height()
    box.hidePopup()
    dates = state.study.dates.replace(first=date(2017, 3, 1), last=date(2017, 6, 30))
    state.replace_study(state.study.replace(dates=dates))
    user.choose_study("square-root-cev")
    assert state.study == state.presets["square-root-cev"].replace(dates=dates)
    assert box.currentData() == "square-root-cev"


def test_the_start_page_opens_a_recent_project(user, open_window, tmp_path):
    user.choose_study("square-root-cev")
    for name in ("thesis", "deleted"):
        user.save_as(tmp_path / f"{name}.smilebench")
    (tmp_path / "deleted.smilebench").unlink()
    later = open_window()
    links = later.window.results.guide.recent.findChildren(QToolButton)
    (link,) = (link for link in links if link.isVisible())
    later.click(link)
    later.wait()
    assert later.state.study == user.state.study
