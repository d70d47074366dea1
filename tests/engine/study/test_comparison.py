from dataclasses import replace

import numpy as np
import pytest

from engine import run_study
from engine.study.comparison import changes_between, compare_runs
from engine.study.description import describe_study
from engine.study.spec import Choice, Study
from tests.small_run import small_market, small_results


def rerun(**changes):
    study = small_results().study.replace(analyses=[], **changes)
    return run_study(small_market(), study, workers=1)


def compared(*runs, names=("Run 1", "Run 2", "Run 3")):
    return compare_runs(dict(zip(names, runs, strict=False)))


def rows_of(table):
    return list(zip(*(column.values for column in table.columns), strict=True))


def test_a_run_does_not_differ_from_itself():
    run = small_results()
    settings, _, errors = compared(run, run)
    assert (settings.rows, settings.notes) == (0, ["The runs have the same data and settings."])
    ranked = dict(zip(run.ranking["Name"], run.ranking["RMSE"], strict=True))
    assert dict(zip(errors["Model"][:2], errors["RMSE, Run 2"][:2], strict=True)) == ranked
    assert not any(column.best.any() for column in errors.columns[3:])


def test_a_model_changes_rank_only_by_passing_another():
    first = rerun(models=[Choice(id="bs"), Choice(id="corrado-su")])
    held = Choice(id="corrado-su", settings={"fixed": {"sigma": 0.9}})
    second = rerun(models=[Choice(id="bs"), held, Choice(id="adhoc")])
    table = compared(first, second, names=("Old", "New"))[1]
    assert list(table["Model"]) == ["Ad hoc Black-Scholes", "Black-Scholes", "Corrado-Su"]
    np.testing.assert_array_equal(table["Rank, Old"], [np.nan, 2, 1])
    assert list(table["Change, New"]) == ["", "up 1", "down 1"]


def test_settings_and_errors_on_the_quotes_that_both_priced():
    first = rerun()
    second = rerun(filters=first.study.filters.replace(min_days=60), models=[Choice(id="bs")])
    settings, _, errors = compared(first, second, names=("Old", "New"))
    assert changes_between(first, second) == (
        "Minimum days: 60, Volatility: least-squares and Model csr removed"
    )
    assert rows_of(settings) == [
        ("Filters", "Minimum days", "1", "60"),
        ("Model bs", "Volatility", "at-the-money-mean", "least-squares"),
        ("Model csr", "Included", "yes", "no"),
    ]
    quotes = first.priced.quotes
    missed = (first.priced.models[0].prices["out-of-sample"] - quotes["price"])[
        quotes["days"] >= 60
    ]
    assert errors["Quotes"][0] == missed.count() < len(quotes)
    assert errors["RMSE, Old"][0] == pytest.approx(np.sqrt((missed**2).mean()))
    assert errors["RMSE, New"][0] == pytest.approx(second.ranking["RMSE"][0])
    assert np.isnan(errors["RMSE, New"][1])
    old, new = errors.columns[3:5]
    assert (old.best[0], new.best[0]) == (
        old.values[0] < new.values[0],
        new.values[0] < old.values[0],
    )
    assert not old.best[1]


def test_three_runs_are_judged_on_the_quotes_that_all_of_them_share():
    filters = small_results().study.filters
    runs = [
        rerun(filters=filters.replace(**limit))
        for limit in ({}, {"min_days": 30}, {"max_days": 90})
    ]
    settings, ranks, errors = compared(*runs)
    assert [row[1:] for row in rows_of(settings)] == [
        ("Minimum days", "1", "30", "1"),
        ("Maximum days", "not set", "not set", "90"),
    ]
    assert list(ranks["Loss, Run 3"]) == pytest.approx(list(runs[2].ranking["RMSE"]))
    priced = runs[0].priced
    shared = priced.quotes["days"].between(30, 90) & priced.compared("out-of-sample")
    assert errors["Quotes"][0] == shared.sum() > 0


def test_a_twin_is_named_by_the_setting_in_which_it_differs():
    plain, twin = Choice(id="bs"), Choice(id="bs", settings={"loss": "relative"})
    settings, *_ = compared(rerun(models=[plain]), rerun(models=[twin, plain]))
    assert rows_of(settings) == [("Model bs[loss=relative]", "Included", "no", "yes")]


def test_different_market_prices_are_pointed_out():
    second = rerun(pricing=small_results().study.pricing.replace(price="mid"))
    assert "different market prices" in compared(small_results(), second)[2].notes[-1]


def test_runs_with_nothing_in_common_say_so():
    early, late = rerun(dates={"last": "2024-04-24"}), rerun(dates={"first": "2024-04-25"})
    assert compared(early, late)[2].unavailable == "No quote was priced in every run"
    assert "different markets" in compared(early, replace(early, market_name="X"))[2].unavailable


def test_a_model_that_this_version_lacks_is_still_described():
    study = Study(models=(Choice(id="gone", settings={"fixed": {"rho": -0.5}, "steps": [1, 2]}),))
    described = describe_study(study)
    assert [described["Model gone", key] for key in ("fixed", "steps")] == ["rho: -0.5", "1, 2"]
