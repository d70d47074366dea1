import pytest

from engine.analyses.registry import ANALYSES
from engine.core.errors import InputError
from engine.models.registry import MODELS
from engine.sample.dates import Schedule, StudyDates
from engine.sample.rules import Classes, Filters, Pricing
from engine.sample.training import TRAINING_SETTINGS

DECLARED = [Pricing, Filters, StudyDates, Classes, Schedule]
DECLARED += [*MODELS.classes.values(), *ANALYSES.classes.values()]


def test_every_field_has_a_label_and_a_sentence_for_its_tooltip():
    for declared in DECLARED:
        settings = declared.describe()
        fields = set(declared.__struct_fields__)
        if declared in MODELS.classes.values() and not declared().takes_window:
            fields -= set(TRAINING_SETTINGS)
        assert {setting.name for setting in settings} == fields, declared
        assert all(setting.label and setting.tooltip.endswith(".") for setting in settings), (
            declared
        )


def test_a_field_that_may_be_none_defaults_to_it_because_toml_has_no_null():
    optional = [s for declared in DECLARED for s in declared.describe() if s.optional]
    assert {setting.default for setting in optional} == {None}


def test_choices_keep_their_declared_order():
    assert Filters.describe()[0].type.values[:2] == ("monday", "tuesday")


def test_replace_checks_limits_and_can_clear_a_value():
    filters = Filters(max_days=60)
    assert filters.replace(max_days=None) == Filters()
    with pytest.raises(InputError, match="max_days"):
        filters.replace(max_days=0)
