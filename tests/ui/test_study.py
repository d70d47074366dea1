"""Editing a study in the docks."""

from datetime import date

from PySide6.QtWidgets import QApplication

from engine.analyses.registry import ANALYSES
from engine.core.notices import Fix
from engine.models.registry import MODELS
from engine.study.files import load_study
from engine.study.spec import Choice
from tests.ui.user import column


def test_a_filter_is_counted_at_once_and_dates_the_results(finished):
    window, study = finished.window, finished.state.study
    finished.menu("View", "Filters")
    before = window.filters.kept.text()
    finished.type(window.filters.filters.editors["max_days"].box, "40")
    finished.wait()
    quotes = finished.state.run.results.priced.quotes
    assert window.filters.kept.text().startswith(f"{(quotes['days'] <= 40).sum():,} of")
    assert window.results.notice.isVisible()
    assert window.toolbar.study_box.currentText() == "A quick study"

    finished.click(window.results.restore_button)
    finished.wait()
    assert finished.state.study == study
    assert window.filters.filters.editors["max_days"].box.text() == ""
    assert window.filters.kept.text() == before
    assert not window.results.notice.isVisible()


def test_a_run_will_not_pass_over_a_setting_that_is_wrong(ready):
    ready.menu("View", "Filters")
    ready.type(ready.window.filters.filters.editors["min_days"].box, "soon", enter=False)
    ready.run()
    assert "Minimum days" in ready.message()
    assert not ready.state.runs


def test_choosing_a_preset_can_be_undone(user):
    user.menu("View", "Filters")
    box = user.window.filters.filters.editors["min_days"].box
    user.type(box, "21")
    assert user.window.toolbar.study_box.currentText().endswith("(edited)")
    user.choose_study("square-root-cev")
    assert box.text() != "21"
    user.menu("Edit", "Undo")
    assert (box.text(), user.state.study.filters.min_days) == ("21", 21)
    user.menu("Edit", "Redo")
    assert user.state.study == load_study("square-root-cev")


def test_a_model_that_lacks_history_is_greyed_out_and_says_so(ready):
    ready.menu("View", "Models")
    cards = ready.window.models.cards
    assert set(cards) == set(MODELS.classes)
    assert not cards["garch"].tick.isEnabled()
    assert "history" in cards["garch"].remark.text()
    assert cards["heston"].tick.isEnabled()


def test_a_parameter_can_be_held_and_the_schedule_changed(ready):
    models = ready.window.models
    ready.menu("View", "Models")
    ready.click(models.none_button)
    card, held = models.cards["corrado-su"], MODELS["corrado-su"].parameters[1].name
    ready.click(card.tick)
    ready.click(card.settings_button)
    ready.type(card.form.editors["fixed"].boxes[held].box, "-0.25")
    ready.pick(models.schedule.editors["kind"].box, "In sample")
    ready.run()
    priced = ready.state.run.results.priced
    assert ready.state.study.models == (Choice(id="corrado-su", settings={"fixed": {held: -0.25}}),)
    assert set(priced.parameters.query("parameter == @held")["value"]) == {-0.25}
    assert priced.stages == ("in-sample",)


def test_classes_periods_and_tables_can_be_chosen(ready):
    window, tables = ready.window, ready.window.tables
    ready.menu("View", "Filters")
    periods = window.filters.dates.editors["periods"]
    ready.click(periods.add_button)
    for name, text in {"name": "Boom", "first": "2000-1-1", "last": "2099-12-31"}.items():
        ready.type(periods.lines[0][name].box, text)
    ready.menu("View", "Tables")
    ready.type(tables.classes.editors["edges"].box, "1")
    ready.click(tables.add_button)
    ready.type(QApplication.activePopupWidget().search, ANALYSES["winners"].name)
    ready.type(tables.cards[-1].form.editors["title"].box, "Who wins")
    ready.run()
    assert ready.state.study.dates.periods[0].last == date(2099, 12, 31)
    assert len(column(ready.table("Pricing errors"), "Moneyness")) == 3
    assert ready.table("Who wins").model().rowCount()
    assert set(ready.state.run.results.priced.quotes["period"]) == {"Boom"}

    ready.click(tables.cards[0].remove_button)
    assert [choice.id for choice in ready.state.study.analyses] == ["winners"]


def test_any_models_can_be_put_through_a_papers_tables(ready):
    paper, models = load_study("square-root-cev"), ready.state.study.models
    ready.menu("View", "Tables")
    next(a for a in ready.window.tables.preset_menu.actions() if a.text() == paper.title).trigger()
    assert (ready.state.study.analyses, ready.state.study.models) == (paper.analyses, models)
    assert [card.choice for card in ready.window.tables.cards] == list(paper.analyses)


def test_a_study_is_saved_and_loaded_as_toml(user, tmp_path):
    user.menu("View", "Tables")
    user.type(user.window.tables.classes.editors["day_edges"].box, "10, 20")
    edited = user.state.study
    with user.answering(tmp_path / "mine"):
        user.menu("Study", "Save study")
    user.choose_study("mispricing")
    with user.answering(tmp_path / "mine.toml"):
        user.menu("Study", "Load study")
    user.wait()
    assert user.state.study == edited == load_study(tmp_path / "mine.toml")
    assert user.window.tables.classes.editors["day_edges"].box.text() == "10, 20"


def test_the_number_of_workers_reaches_the_runner(ready, monkeypatch):
    asked = []
    monkeypatch.setattr("engine.study.runner.Runner.set_workers", lambda _, n: asked.append(n))
    box = ready.window.toolbar.workers_box
    box.setValue(box.maximum())
    ready.run()
    assert asked == [box.maximum()]


def test_maturity_edges_are_offered_only_where_they_count(user):
    user.menu("View", "Tables")
    editors = user.window.tables.classes.editors
    assert editors["day_edges"].isVisible()
    user.pick(editors["maturity"].box, "Expiry")
    assert not editors["day_edges"].isVisible()


def test_a_remedy_changes_the_study_and_is_named_as_on_its_button(user):
    notes = []
    user.state.noted.connect(lambda text, _: notes.append(text))
    user.state.fix_wanted.emit(Fix("Keep them", "setting", "filters.standard_strikes", "true"))
    assert user.state.study.filters.standard_strikes
    assert notes == ["Applied “Keep them”. Run the study to see what it changes."]
