from datetime import date, time

import pytest
from PySide6.QtCore import Qt

from engine.analyses.registry import ANALYSES
from engine.models.registry import MODELS
from engine.sample.dates import StudyDates
from engine.sample.rules import Classes, Filters
from engine.sample.training import TRAINING_SETTINGS
from engine.study.files import load_study, preset_names
from widgets.forms.form import SettingsForm


@pytest.fixture
def form_for(qtbot):
    def make(settings):
        qtbot.addWidget(form := SettingsForm(settings))
        return form

    return make


@pytest.fixture
def enter(qtbot):
    def type_into(editor, text):
        editor.box.setText(text)
        qtbot.keyClick(editor.box, Qt.Key.Key_Return)

    return type_into


def every_group():
    yield from (declared() for declared in (*MODELS.classes.values(), *ANALYSES.classes.values()))
    for study in map(load_study, preset_names()):
        yield from (study.dates, study.pricing, study.filters, study.classes, study.schedule)
        yield from (MODELS.create(choice.id, choice.settings) for choice in study.models)
        yield from (ANALYSES.create(choice.id, choice.settings) for choice in study.analyses)


def test_every_setting_has_a_tooltip_and_reads_back_unchanged(form_for):
    for settings in every_group():
        editors = form_for(settings).editors
        unused = () if getattr(settings, "takes_window", True) else TRAINING_SETTINGS
        assert set(editors) == set(settings.__struct_fields__) - set(unused)
        assert all(editor.setting.tooltip.endswith(".") for editor in editors.values())
        assert settings.replace(**{name: e.value() for name, e in editors.items()}) == settings


@pytest.mark.parametrize(
    ("settings", "name", "text", "value"),
    [
        (Filters(), "max_days", " 90 ", 90),
        (Filters(max_days=5), "max_days", "", None),
        (Filters(), "min_price", "0", 0.0),
        (Filters(), "from_time", "9:05", time(9, 5)),
        (Filters(), "to_time", "13:29:59", time(13, 29, 59)),
        (StudyDates(), "first", "2004/3/9", date(2004, 3, 9)),
        (StudyDates(), "last", "20040309", date(2004, 3, 9)),
        (Classes(), "edges", "0.9; 1  1.1,", (0.9, 1.0, 1.1)),
        (Classes(), "day_edges", "", ()),
    ],
)
def test_what_is_typed_becomes_the_setting(form_for, enter, settings, name, text, value):
    form, announced = form_for(settings), []
    form.edited.connect(announced.append)
    enter(form.editors[name], text)
    assert [getattr(new, name) for new in announced] == [value]


@pytest.mark.parametrize(
    ("settings", "name", "text", "words"),
    [
        (Filters(), "max_days", "0", "at least 1"),
        (Filters(), "min_days", "", "whole number"),
        (Filters(), "min_days", "9" * 30, "whole number"),
        (Filters(), "min_price", "nan", "a number"),
        (Filters(), "min_price", "0,5", "a number"),
        (Filters(), "max_delta", "50", "at most 1"),
        (Filters(), "from_time", "25:00", "13:25"),
        (StudyDates(), "first", "03/04/2004", "year first"),
        (StudyDates(), "first", "2004-02-30", "year first"),
        (Classes(), "edges", "1.1, 0.9", "rise"),
    ],
)
def test_what_is_wrong_is_explained_and_changes_nothing(
    form_for, enter, settings, name, text, words
):
    form = form_for(settings)
    enter(form.editors[name], text)
    assert words in form.problem
    assert form.settings == settings


def test_excluded_dates_can_be_ranges(form_for, enter):
    editor, text = (
        form_for(Filters()).editors["excluded_dates"],
        "2008-09-15:2008-12-31, 2010-05-06",
    )
    enter(editor, text)
    filters = Filters().replace(excluded_dates=editor.value())
    assert list(map(str, filters.excluded_dates)) == ["2008-09-15 to 2008-12-31", "2010-05-06"]
    assert form_for(filters).editors["excluded_dates"].box.text() == text


def test_limits_that_cross_can_be_put_right_from_either_end(form_for, enter):
    form = form_for(Filters(max_days=30))
    enter(form.editors["min_days"], "60")
    assert "above the upper" in form.problem
    enter(form.editors["max_days"], "90")
    assert (form.problem, form.settings.min_days, form.settings.max_days) == ("", 60, 90)


def test_several_choices_keep_the_order_in_which_they_were_ticked(form_for):
    form = form_for(ANALYSES.create("error-table", {"by": ["type", "period"]}))
    ticks = {action.text(): action for action in form.editors["by"].menu.actions()}
    for text in ("Type", "Maturity", "Type"):
        ticks[text].trigger()
    assert form.settings.by == ("period", "maturity", "type")


def test_a_held_parameter_must_be_within_its_bounds(form_for, enter):
    form = form_for(MODELS["heston"]())
    enter(form.editors["fixed"].boxes["rho"], "-2")
    assert "rho" in form.problem
    enter(form.editors["fixed"].boxes["rho"], "-0.5")
    assert form.settings.fixed == {"rho": -0.5}
