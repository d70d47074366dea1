import pytest

from engine import InputError, load_study
from engine.study.files import study_from_toml
from engine.study.keys import with_assignments


@pytest.mark.parametrize(
    ("key", "items"),
    [
        ("models.average.models", "svi,heston"),
        ("models.average.models", "svi"),
        ("analyses.error-table.by", "type, maturity"),
        ("classes.edges", "0.95,1.05"),
        ("filters.excluded_dates", "2010-05-06"),
    ],
)
def test_a_list_needs_no_brackets(key, items):
    study = load_study("learning")
    bare = with_assignments(study, [f"{key}={items}"])
    assert bare == with_assignments(study, [f"{key}=[{items}]"]) != study


def test_a_comma_in_a_text_makes_no_list():
    study = with_assignments(load_study("league"), ["market.name=Taipei, 2006"])
    assert study.market.name == "Taipei, 2006"


@pytest.mark.parametrize("key", ["models.bs.loss=iv", "analyses.robustness.title=A"])
@pytest.mark.parametrize("spoilt", ["none", "[]", "5", "bs", "[bs]", "[{}]", "[{id=1}]", "{a=1}"])
def test_a_setting_of_a_list_that_was_emptied_or_spoilt_is_refused(spoilt, key):
    kind = key.partition(".")[0]
    with pytest.raises(InputError, match=f"has no {kind}|`{kind}"):
        with_assignments(load_study("league"), [f"{kind}={spoilt}", key])


@pytest.mark.parametrize(
    "value", ["9" * 5000, "[" * 2000 + "]" * 2000, "\udcff"], ids=["long", "deep", "not text"]
)
def test_a_value_that_cannot_be_parsed_is_refused(value):
    with pytest.raises(InputError, match=r"value of 'pricing\.price'"):
        with_assignments(load_study("league"), [f"pricing.price={value}"])
    with pytest.raises(InputError, match="not valid TOML"):
        study_from_toml(f"title = {value}")
