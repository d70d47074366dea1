import re

import pytest

from engine import load_study
from engine.analyses.registry import ANALYSES
from engine.core.settings import Settings
from engine.models.registry import MODELS
from engine.presentation.method import Method, Reference, literal, pieces
from engine.report.formula import Fraction, Root, Scripted, Symbol, read_formula

LEAGUE = load_study("league")
SECTIONS = [getattr(LEAGUE, name) for name in LEAGUE.__struct_fields__]
DESCRIBED = [
    *(declared() for declared in [*MODELS.classes.values(), *ANALYSES.classes.values()]),
    *(section for section in SECTIONS if isinstance(section, Settings)),
]


def variants(settings):
    """The settings as they are, and with each other choice of each switch and list."""
    yield settings
    for item in settings.describe():
        value = getattr(settings, item.name)
        for other in [not value] if isinstance(value, bool) else getattr(item.type, "values", ()):
            yield settings.replace(**{item.name: other})


@pytest.mark.parametrize("settings", DESCRIBED, ids=lambda settings: type(settings).__name__)
def test_every_formula_can_be_set_and_every_work_is_both_cited_and_listed(settings):
    for variant in variants(settings):
        method = variant.methodology()
        prose = ""
        for paragraph in method.paragraphs:
            parts = pieces(paragraph.replace("$$", "$"))
            assert all(map(read_formula, parts[1::2]))
            prose += " ".join(parts[::2])
        assert "$" not in prose
        assert "\\" not in prose
        years = {int(year) for year in re.findall(r"\((\d{4})\)", prose)}
        assert years == {work.year for work in method.references if work.year}
        for work in method.references:
            assert work.cited in prose.replace("'s (", " (")


@pytest.mark.parametrize("model", MODELS.classes.values(), ids=lambda model: model.id)
def test_every_setting_of_a_model_shows_in_its_method(model):
    usual = model()
    assert usual.methodology().paragraphs[0] != usual.summary
    counts = {name: value + 1 for name, value in usual.to_mapping().items() if type(value) is int}
    counts |= {"steps": 64} if "steps" in counts else {}  # which must be even
    changed = [*variants(usual), *(usual.replace(**{name: n}) for name, n in counts.items())]
    assert len({each.methodology() for each in changed}) == len({each.key for each in changed})


def test_a_formula_is_read_as_tex_reads_it():
    x, two = Symbol("x"), Symbol("2")
    assert read_formula(r"\frac{\sigma}{2} - \sqrt x_2^{x2}") == (
        Fraction((Symbol("σ"),), (two,)),
        Symbol("−"),
        Scripted((Root((x,)),), below=(two,), above=(x, two)),
    )


@pytest.mark.parametrize("source", [r"\input{x}", "x^", "{x", "x}", "a & b", r"\left x\right)"])
def test_what_is_not_understood_is_refused(source):
    with pytest.raises(ValueError, match="cannot be set"):
        read_formula(source)


def test_a_users_words_start_no_formula():
    name = r"US$ 5 to $6 \ \$"
    assert pieces(f"In {literal(name)}, $x$ rises.") == [f"In {name}, ", "x", " rises."]


def test_a_reference_is_cited_and_listed_in_the_usual_form():
    work = Reference("Black, F.; Scholes, M.", 1973, "A title", "A Journal", "81(3), 637–654")
    assert work.cited == "Black and Scholes (1973)"
    assert work.in_full == "Black, F. and Scholes, M. (1973). A title. A Journal, 81(3), 637–654."
    assert Method.of("One  two", "", work, Method.of(work)) == Method(("One two",), (work,))
