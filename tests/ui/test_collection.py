from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication, QDialog, QMenu, QPushButton

from tests.ui.user import column


def test_a_variant_is_added_from_a_setting_and_its_run_can_be_shown(ready):
    window, state = ready.window, ready.state
    assert not window.plan.isVisible()
    ready.menu("View", "Filters")
    window.filters.filters.editors["min_days"].box.customContextMenuRequested.emit(QPoint())
    menu = QApplication.activePopupWidget()

    def answer(dialog):
        dialog.accept()
        assert "already has" in dialog.problem.text()
        dialog.editor.box.setText("45")
        dialog.accept()

    with ready.answering(answer):
        menu.actions()[-1].trigger()
        menu.close()
    ready.wait()
    assert "Also trying Minimum days: 45. 2 runs: " in window.plan.text.text()
    ready.run()
    assert column(ready.table("Models by variant"), "Rank, Minimum days: 45") == ["1", "2"]
    ready.pick(window.results.members, "Minimum days")
    ready.wait()
    assert state.shown.priced.quotes["days"].min() >= 45
    assert not window.results.notice.isVisible()
    ready.menu("Edit", "Undo")
    assert not window.plan.isVisible()


def test_the_menu_offers_each_setting_once_as_a_variant(user):
    (menu,) = (each for each in user.window.findChildren(QMenu) if each.title() == "&Try also")
    filters = next(action.menu() for action in menu.actions() if action.text() == "Filters")
    for _ in range(2):
        filters.aboutToShow.emit()
    assert [action.text() for action in filters.actions()].count("Minimum days…") == 1


def test_all_symbols_run_together_and_an_earlier_run_runs_again(finished, quotes_file, tmp_path):
    window, state, study = finished.window, finished.state, finished.state.study
    header, *lines = quotes_file.read_text().splitlines()
    rows = [f"{line},{symbol}" for symbol in ("AAA", "BBB") for line in lines]
    (tmp_path / "two.csv").write_text("\n".join([f"{header},symbol", *rows]))
    window.bench.data.remove(state.market.sources)
    finished.wait()

    def answer(dialog):
        choices = dialog.findChild(type(window.results.browser.contents))
        choices.setCurrentRow(0)
        dialog.accept()

    with finished.answering(answer):
        finished.drop(tmp_path / "two.csv")
    finished.choose_study("league")
    assert window.results.restore_button.isVisible()
    finished.click(window.results.again_button)
    finished.wait()
    assert (state.study, state.run.results.symbols) == (study, ("AAA", "BBB"))
    for dock in window.docks:
        dock.reveal()
        finished.wait()
    finished.menu("View", "Runs")
    assert column(window.runs.grid, "Changed from the run before") == ["", "the data"]
    finished.click(window.runs.compare_button)
    finished.wait()
    (dialog,) = (each for each in window.findChildren(QDialog) if each.isVisible())
    with finished.answering(tmp_path / "compared.xlsx"):
        next(b for b in dialog.findChildren(QPushButton) if b.text() == "Export…").click()
    finished.wait()
    assert (tmp_path / "compared.xlsx").exists()
