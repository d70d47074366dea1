import pytest

from engine import InputError, load_study
from engine.study.files import study_from_toml
from engine.study.keys import with_assignments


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
