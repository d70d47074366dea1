"""What the window keeps between runs, projects and starts."""

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QDialog

from engine.study.files import load_study
from engine.study.spec import Choice
from tests.ui.user import column


def named(name):
    def answer(dialog):
        dialog.setTextValue(name)
        dialog.accept()

    return answer


def test_named_runs_are_compared_by_rank_and_reopen_without_a_refit(
    store, finished, open_window, tmp_path
):
    study, runs = finished.state.study, finished.window.runs
    finished.menu("View", "Runs")
    with finished.answering(named("Every term")):
        finished.click(runs.rename_button)
    finished.state.replace_study(study.replace(models=(*study.models, Choice(id="cev"))))
    finished.run()
    finished.click(runs.compare_button)
    finished.wait()
    dialog = finished.window.findChild(QDialog)
    assert dialog.windowTitle() == "Every term against Run 2"
    dialog.browser.show_table("Changes of rank")
    assert "Every term" in " ".join(each.title for each in dialog.browser.page.grid.table.columns)
    dialog.close()
    finished.save_as(tmp_path / "kept")

    second = open_window(tmp_path / "kept.smilebench")
    second.run()
    second.menu("View", "Runs")
    assert column(second.window.runs.grid, "Name") == ["Every term", "", ""]
    timings = [user.state.run.results.priced.fits["seconds"] for user in (finished, second)]
    assert timings[0].sum() > 0
    assert timings[0].equals(timings[1])


def test_the_papers_dates_are_shown_when_they_are_used(user):
    dock, paper = user.window.filters, load_study("square-root-cev").paper
    user.choose_study("square-root-cev")
    user.menu("View", "Filters")
    assert not dock.paper_span.isVisible()
    user.click(dock.dates.editors["paper_dates"].box)
    assert f"{paper.first} to {paper.last}" in dock.paper_span.text()
    assert dock.dates.editors["last"].box.placeholderText() == str(paper.last)


def test_the_log_belongs_to_the_open_project(finished):
    log = finished.window.log.text
    assert "quotes.csv" in log.toPlainText()
    with finished.answering("Don't save"):
        finished.menu("File", "New")
    assert "quotes.csv" not in log.toPlainText()


def test_a_window_restored_on_a_smaller_screen_fits_it(open_window):
    first = open_window().window
    room = first.screen().availableGeometry()
    first.resize(room.size() * 3)
    first.fit.setFloating(True)
    first.fit.setGeometry(room.width() * 2, 0, room.width() * 2, 400)
    first.shut_down()
    second = type(first)(first.preferences)
    second.show()
    try:
        smallest = second.minimumSizeHint()
        assert second.size().boundedTo(room.size().expandedTo(smallest)) == second.size()
        assert smallest.boundedTo(QSize(1366, 700)) == smallest
        assert room.contains(second.fit.geometry())
    finally:
        second.shut_down()
        second.deleteLater()
