import pytest

from engine.core.errors import InputError
from engine.study.files import load_study, preset_names, save_study
from engine.study.runner import check_study


def test_the_league_is_offered_first():
    first, *rest = preset_names()
    assert first == "league"
    assert len(set(rest)) == len(rest)
    assert set(rest) >= {"frontier", "heston-nandi", "structural", "volatility-forecasts"}


@pytest.mark.parametrize("name", preset_names())
def test_a_preset_is_valid_and_survives_a_round_trip(name, tmp_path):
    study = load_study(name)
    models, analyses = check_study(study)
    assert (study.name, len(models), len(analyses)) == (
        name,
        len(study.models),
        len(study.analyses),
    )
    save_study(study.replace(title="臺指選擇權"), tmp_path / "mine.toml")
    assert load_study(tmp_path / "mine.toml") == study.replace(title="臺指選擇權")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[filters\n", "not valid TOML"),
        ("format = 4", "newer Smilebench"),
        ("format = '1'", "without quotation marks"),
        ("format = 0", "whole number from 1"),
        ("[filters]\nmin_dayz = 3", "min_dayz"),
        ("[filters]\nmin_days = 'x'", "filters.min_days"),
        ("[filters]\nmin_days = 9\nmax_days = 3", "lower limit on days"),
        ("[classes]\nedges = [1.1, 0.9]", "positive and rise"),
        ("[dates]\nfirst = 2020-01-02\nlast = 2020-01-01", "is after the last"),
        ("[dates]\npaper_dates = true", "follows no paper"),
        ("models = [{id = 'bs'}, {id = 'bs'}]", "listed twice"),
        ("models = [{id = 'sobr'}]", "no model called 'sobr'. Choose from: bs"),
        ("models = [{id = 'bs', settings.loss = 'x'}]", "settings of the model 'bs'"),
        ("name = 'empty'", "has no models"),
    ],
)
def test_a_bad_study_says_what_is_wrong(text, words, tmp_path):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        check_study(load_study(tmp_path / "bad.toml"))


def test_an_unknown_name_lists_the_presets():
    with pytest.raises(InputError, match="one of: league, frontier"):
        load_study("leage")


def test_choosing_models_keeps_the_settings_of_those_that_stay():
    study = load_study("square-root-cev").with_models(["heston", "bs"])
    assert [(choice.id, choice.settings) for choice in study.models] == [
        ("heston", {}),
        ("bs", {"estimator": "at-the-money-mean"}),
    ]
