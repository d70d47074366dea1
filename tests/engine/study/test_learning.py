"""Learners, the corrected model and the average, in a study."""

from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pandas as pd
import pytest

import engine
from engine import InputError, run_study, sample_market
from engine.analyses.learning.arbitrage import arbitrage_in
from engine.models.learning import Boosting, Network
from engine.models.registry import MODELS
from engine.models.source import LOADED
from tests.builders import study_of

MODELS_RACED = [
    "walk",
    "bs",
    "adhoc",
    {"id": "boosting", "settings": {"trees": 20, "leaf_size": 20}},
    {"id": "network", "settings": {"epochs": 5, "seeds": 2}},
    {"id": "corrected", "settings": {"model": "adhoc"}},
    {"id": "average", "settings": {"models": ["bs", "boosting"]}},
]
LEARNERS = ("boosting", "network", "corrected")
TEN_LINES = """
from sklearn.linear_model import Ridge

from engine import Learner


class Mine(Learner, frozen=True, kw_only=True):
    id = "ridge"

    def estimator(self, seed):
        return Ridge(alpha=10)
"""


@cache
def market():
    """The last 27 days."""
    whole = sample_market()
    return replace(whole, quotes=whole.quotes.query("date > '2024-03-23'").reset_index(drop=True))


def study(models=MODELS_RACED, **parts):
    return study_of(
        models,
        ["features"],
        schedule={"rule": "forecast", "leverage": True, "train_days": 14, "refit_days": 6},
        filters={"min_days": 7, "max_days": 100, "out_of_the_money": True, "with_volatility": True},
    ).replace(**parts)


@cache
def results():
    return run_study(market(), study())


def ahead(run, model):
    return run.priced.model(model).prices["out-of-sample"]


@pytest.mark.parametrize("model", [Boosting(depth=4, leaf_size=60), Network(epochs=3)])
@pytest.mark.filterwarnings("ignore")
def test_the_arrays_predict_as_the_estimator_does(model):
    features = np.random.default_rng(0).normal(size=(400, 3))
    estimator = model.estimator(0).fit(features[:300], np.sin(features[:300]).sum(axis=1) + 5)
    found = model.from_arrays(model.to_arrays(estimator), features)
    assert found == pytest.approx(estimator.predict(features), abs=1e-12)


def test_a_learner_has_no_price_until_it_has_ten_dates_and_the_ranking_says_so():
    dates = np.unique(results().priced.contracts.date)
    for name in LEARNERS:
        priced = results().priced.contracts.date[np.isfinite(ahead(results(), name))]
        assert list(np.unique(priced)) == list(dates[13:])  # the estimate of the 13th day is first
    wanted = f"All are compared on {len(dates) - 13} dates, from {dates[13]} to {dates[-1]}."
    assert any(note.startswith(wanted) for note in results().ranking.notes)


def test_a_corrected_model_learns_its_errors():
    rmse = dict(zip(results().ranking["Model"], results().ranking["RMSE"], strict=True))
    flat = run_study(market(), study(["bs", {"id": "corrected", "settings": {"model": "bs"}}]))
    assert flat.ranking["Name"][0] == "Corrected Black-Scholes"
    assert flat.ranking["RMSE"][0] < 2 / 3 * rmse["bs"]


def test_the_average_is_the_mean_of_the_prices_that_its_members_are_judged_by():
    for rule in ("as-fitted", "forecast", "level"):
        own, *members = (
            results().priced.model(m).by_rule[rule] for m in ("average", "bs", "boosting")
        )
        np.testing.assert_allclose(own, np.mean(members, axis=0))


def test_a_late_start_trains_on_the_same_dates():
    late = run_study(market(), study(dates={"first": date(2024, 4, 29)}))
    for name in (*LEARNERS, "average"):
        prices = ahead(late, name)
        np.testing.assert_array_equal(prices, ahead(results(), name)[-len(prices) :])


def test_two_workers_and_the_store_repeat_every_price(tmp_path, monkeypatch):
    monkeypatch.setenv("SMILEBENCH_CACHE", str(tmp_path))
    first, again = (run_study(market(), study(), workers=count) for count in (2, 1))
    assert not first.priced.fits["reused"].any()
    assert again.priced.fits["reused"].all()
    for name in (*LEARNERS, "average"):
        np.testing.assert_array_equal(ahead(first, name), ahead(results(), name))
        np.testing.assert_array_equal(ahead(again, name), ahead(results(), name))


def test_a_project_prices_with_them_again(tmp_path):
    engine.save_project(engine.Project(market(), study(), (results(),)), tmp_path / "a.smilebench")
    (reopened,) = engine.load_project(tmp_path / "a.smilebench").runs
    for name in (*LEARNERS, "average"):
        before, after = (run.fit(name).price(5000, "2024-06-21") for run in (results(), reopened))
        assert after["price"].notna().all()
        pd.testing.assert_frame_equal(before, after)


def test_seeds_are_averaged_and_their_spread_is_shown():
    table = results().table("Training of the learners").to_frame().set_index("Model")
    alone = [{"id": "network", "settings": {"epochs": 5, "seed": seed}} for seed in (0, 1)]
    scores = run_study(market(), study(alone)).ranking["RMSE"]
    row = table.loc["Neural network"]
    assert [row["Best seed"], row["Worst seed"]] == pytest.approx(scores)
    ranking = results().ranking.to_frame().set_index("Name")
    assert list(table["Averaged"]) == pytest.approx(list(ranking["RMSE"][table.index]))


def test_a_feature_matters_only_where_the_model_has_it_and_is_told_it():
    table = results().table("Feature importance").to_frame().set_index("Feature")
    assert table["corrected"].drop("Days elapsed, up to five").abs().min() > 0
    assert table["boosting"].isna().sum() == 2
    told_nothing = study(MODELS_RACED[3:4], schedule={"train_days": 14, "refit_days": 6})
    table = run_study(market(), told_nothing).table("Feature importance").to_frame()
    assert table.set_index("Feature")["boosting"]["Forward's log return"] == 0


def test_arbitrage_is_found_where_it_is_planted():
    priced = results().priced
    clean = priced.model("bs").prices["in-sample"]
    chain = priced.quotes.groupby(["date", "expiry"]).get_group(
        tuple(priced.quotes.iloc[-1][["date", "expiry"]])
    )
    rows, prices = chain.sort_values("strike").index.to_numpy(), clean.copy()
    assert not arbitrage_in(priced, clean, rows).any()
    prices[rows[-1]], prices[rows[3]] = -0.01, clean[rows[4]]
    bounds, spreads, butterflies = arbitrage_in(priced, prices, rows)
    assert (list(np.flatnonzero(bounds)), spreads.sum(), butterflies[4]) == (
        [len(rows) - 1],
        0,
        True,
    )


def test_the_export_and_a_model_file_of_ten_lines_give_the_same_prices(tmp_path):
    """So the export's features, weights and training dates are the learners' own."""
    from sklearn.linear_model import Ridge

    (tmp_path / "mine.py").write_text(TEN_LINES)
    assert engine.load_model(tmp_path / "mine.py").notices == ()
    try:
        run = run_study(market(), study(["ridge"]))
    finally:
        del MODELS.classes["ridge"], LOADED["ridge"]
    rows = run.table("Features").to_frame()
    judged = rows[rows["train_to"] == rows["train_to"].max()]
    assert (judged["train_to"] <= judged["known_on"]).all()
    train = rows[rows["date"].between(*judged[["train_from", "train_to"]].iloc[0])]
    columns = rows.loc[:, "moneyness":"target"].columns
    mean, spread = train[columns].mean(), train[columns].std(ddof=0)
    seen, later = (((each[columns] - mean) / spread).to_numpy() for each in (train, judged))
    ridge = Ridge(alpha=10).fit(seen[:, :-1], seen[:, -1], train["weight"] / train["weight"].mean())
    volatility = (
        judged["walk_volatility"] + mean["target"] + spread["target"] * ridge.predict(later[:, :-1])
    )
    options = run.priced.contracts[-len(judged) :]
    assert ahead(run, "ridge")[-len(judged) :] == pytest.approx(
        options.black_price(volatility.to_numpy())
    )


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"id": "corrected", "settings": {"model": "corrected"}}, "cannot be made of"),
        ({"id": "average", "settings": {"models": ["bs", "average"]}}, "cannot be made of"),
        ({"id": "corrected", "settings": {"model": "hesten"}}, "no model called 'hesten'"),
        ({"id": "corrected", "settings": {"model": "heston[kappa=2]"}}, "which the study lacks"),
    ],
)
def test_a_member_that_cannot_be_is_refused(choice, message):
    with pytest.raises(InputError, match=message):
        run_study(market(), study([choice]))
